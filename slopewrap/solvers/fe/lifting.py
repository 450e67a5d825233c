"""Ground that its pore water lifts.

Where the pore pressure exceeds the weight of all that is above, the vertical effective stress would be a
tension. Soil that cannot carry it opens, and the ground over the gap has to span it as a slab.
"""

from dataclasses import replace

import numpy as np

from slopewrap.actions.strength.elastic import UNYIELDING
from slopewrap.mesh.mesh import Mesh
from slopewrap.solvers.fe.depths import Depths
from slopewrap.solvers.fe.problem import DAMPINGS, CollapseProblem
from slopewrap.solvers.fe.soil import SoilValues
from slopewrap.solvers.fe.solution import SolverResult

FADING = 0.25  # of the buoyant weight of half an element: the stress at which its top begins to open
NEARLY_OPEN = 0.05  # of the weight of the soil above: a gap spreads a little beyond the elastic tension


def collapse_or_lift(problem: CollapseProblem, soil: SoilValues) -> SolverResult:
    """Solve for collapse. Ground that water lifts has FS = 0, unless a state is found in which it stands."""
    if problem.forces is None or not (problem.loads.water or np.any(soil.ru)):
        return problem.solve(soil)
    owners = problem.stiffness.owners
    tension = _vertical_tension(problem, soil)
    may_lift = (problem.is_wet(soil) & (soil.cohesion < UNYIELDING))[owners]
    is_lifted = bool(np.any(may_lift & (tension > 0)))
    is_open = may_lift & (tension > _opening_tension(problem, soil)[owners])
    if is_open.any():
        slackened = replace(problem, stiffness=problem.stiffness.with_slack(is_open))
        with_gap = slackened.attempt(soil, DAMPINGS[1], is_lifted=is_lifted)
        solution = with_gap if with_gap.converged else problem.solve(soil).after(with_gap)
    else:
        solution = problem.solve(soil)
    if is_lifted and not solution.converged:
        return solution._replace(fs=0.0, converged=True, last_step=None)
    return solution


def with_caps_free(problem: CollapseProblem, soil: SoilValues) -> SoilValues:
    """Take the buoyant weight off loose soil just under a cap that the water lifts."""
    if problem.forces is None or not problem.loads.water:
        return soil
    mesh = problem.integrals.mesh
    owners = problem.stiffness.owners
    is_loose = _opening_tension(problem, soil) < 0
    is_wet = problem.is_wet(soil._replace(ru=None))
    if is_loose.all() or not (is_loose & is_wet).any():
        return soil
    counts = np.bincount(owners, minlength=mesh.elements)
    tension_sums = np.bincount(owners, _vertical_tension(problem, soil), mesh.elements)
    tension = tension_sums / np.maximum(counts, 1)
    is_cap = ~is_loose & (soil.cohesion < UNYIELDING)
    gaps = np.where(is_wet & (counts > 0), under_caps(mesh, is_cap), 0)
    buoyant = np.maximum(soil.unit_weight - problem.loads.water_unit_weight, 0)
    left_behind = opened_weight(buoyant, tension, gaps)
    return soil._replace(unit_weight=soil.unit_weight - left_behind) if left_behind.any() else soil


def _vertical_tension(problem: CollapseProblem, soil: SoilValues) -> np.ndarray:
    """Return each point's elastic effective vertical stress: under level ground, u less the overburden."""
    body = problem.stiffness.body
    load = problem.stiffness.load(soil.unit_weight, problem.forces)
    strain = body.strain(body.solve(load))
    return body.moduli * (strain[1] + body.lame * strain[:3].sum(axis=0))


def _opening_tension(problem: CollapseProblem, soil: SoilValues) -> np.ndarray:
    """Return the vertical tension at which each element is nearly open."""
    depths = problem.integrals.once(Depths).of_elements
    return tensile_strength(soil) - NEARLY_OPEN * soil.unit_weight * depths


def tensile_strength(soil: SoilValues) -> np.ndarray:
    """Return the tension at the apex of the yield surface, or the cut-off if that is lower."""
    apex = soil.cohesion / np.maximum(soil.tan_phi, 1e-30)
    return apex if soil.tension is None else np.minimum(apex, soil.tension)


def under_caps(mesh: Mesh, is_cap: np.ndarray) -> np.ndarray:
    """Return the height of a cap over the centroid of each buried element that touches one, and else 0."""
    y = mesh.nodes[:, 1]
    gaps = []
    on_cap = np.zeros(len(y), dtype=bool)
    for cells in mesh.cells_where(is_cap).values():
        on_cap[cells] = True
    for corners in mesh.corners():
        highest = np.where(on_cap[corners], y[corners], -np.inf).max(axis=1)
        is_buried = mesh.depths[corners].min(axis=1) > 1e-6
        gaps.append(np.where(is_buried, highest - y[corners].mean(axis=1), 0))
    return np.maximum(np.concatenate(gaps), 0) * ~is_cap


def opened_weight(buoyant: np.ndarray, tension: np.ndarray, gaps: np.ndarray) -> np.ndarray:
    """Return the part of each element's `buoyant` unit weight that a cap leaves behind as it lifts.

    An element's weight hangs from its upper nodes too. So loose soil would hold its cap down with half a
    layer of itself, which is worth half as many metres of head as the layer is thick.
    """
    half_layer = np.maximum(buoyant * gaps, 1e-30)
    stress_at_top = -tension - half_layer
    openness = np.clip(1 - stress_at_top / (FADING * half_layer), 0, 1)
    return np.where(gaps > 0, buoyant * openness, 0)
