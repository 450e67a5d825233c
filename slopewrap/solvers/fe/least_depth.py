"""The weakest slide that is at least so deep.

Cohesion in the skin of the ground holds up a shallow slide more than a deep one, so more of it drives the
slide deeper. The search finds the least that makes it deep enough. That mechanism is still possible without
the cohesion, so the cohesion's share of the dissipation is then taken out of its FS.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from slopewrap.actions.strength.elastic import UNYIELDING
from slopewrap.solvers.fe.depths import Depths
from slopewrap.solvers.fe.lifting import collapse_or_lift
from slopewrap.solvers.fe.problem import CollapseProblem
from slopewrap.solvers.fe.sensitivity import sensitivity_rows, with_sensitivity
from slopewrap.solvers.fe.soil import SoilValues
from slopewrap.solvers.fe.solution import SolverResult
from slopewrap.solvers.fe.stopping import RANGE

NEAR_BASE = 0.98  # of the depth of the deepest element
MOST_SOLVES = 14  # in one search
MOST_FS = 100.0  # at which a search gives up
FIRST_COHESION = 0.05  # of the weight of the skin
CLOSE_FS = 0.01  # the gap between a slide that is too shallow and one that is not, which ends the search
CLOSE_DEPTH = 1.15  # that gap, as the ratio of their depths
CLOSE_COHESION = 1.15  # as the ratio of the added cohesions, between which the mechanism then jumps
FLOOR = 1.5  # times the least depth: the ground that may yield in the search for a slide of just that depth


class CohesionTrial(NamedTuple):
    """The slide that forms with some cohesion added to the skin of the ground."""

    added: float  # the cohesion, in kPa
    fs: float  # with the share of that cohesion taken out
    reach: float  # the slide's depth over the least that counts
    solution: SolverResult


def slide_of_least_depth(
    problem: CollapseProblem, soil: SoilValues, asked_depth: float
) -> SolverResult | None:
    """Return the weakest slide that reaches the asked depth, or None if none can be made so deep."""
    depths = problem.integrals.once(Depths)
    may_yield = soil.cohesion < UNYIELDING
    if not np.any(may_yield & (depths.share_above(NEAR_BASE * asked_depth) < 1)):
        return None
    # A slide along rigid ground shears in the elements above it, so it is measured at their middles.
    least_depth = min(asked_depth, NEAR_BASE * depths.of_elements[may_yield].max(initial=1e-9))
    skin = depths.share_above(least_depth) * may_yield
    below_floor = depths.share_above(FLOOR * least_depth) == 0
    solutions: list[SolverResult] = []

    def solve(added: float, has_floor: bool) -> CohesionTrial:
        strengthened = soil.with_more_cohesion(added * skin)
        if has_floor:
            strengthened = strengthened.unyielding_in(below_floor)
        solution = collapse_or_lift(problem, strengthened)
        solutions.append(solution)
        if solution.stands:
            return CohesionTrial(added, solution.fs, 0.0 if added else math.inf, solution)
        if not (solution.converged or added):  # a skin with no cohesion may not settle
            return CohesionTrial(added, 0.0, 0.0, solution)
        reach = depths.of_slide(solution.displacements) / least_depth
        solution = _without_added(problem, with_sensitivity(problem, solution, soil), soil, added * skin)
        return CohesionTrial(added, solution.fs, reach, solution)

    weakest: CohesionTrial | None = solve(0.0, has_floor=False)
    if weakest and weakest.reach < 1:
        unit_weight = float(np.average(soil.unit_weight, weights=skin + 1e-300))
        weakest = _deep_enough(solve, weakest, least_depth * max(unit_weight, 1.0))
    if weakest is None:
        return None
    return weakest.solution._replace(
        fs=weakest.fs,
        converged=weakest.solution.converged and all(solution.converged for solution in solutions[1:]),
        iterations=sum(solution.iterations for solution in solutions),
    )


def _deep_enough(
    solve: Callable[[float, bool], CohesionTrial], free: CohesionTrial, weight: float
) -> CohesionTrial | None:
    """Search for the least added cohesion that makes the slide deep enough. Return None if none does.

    `solve` takes the cohesion to add, and whether the ground below FLOOR may not yield. `free` is the
    slide with none added, which is too shallow. `weight` is that of the skin, in kPa.
    """
    shallow, deep = _bracket(lambda added: solve(added, False), free, FIRST_COHESION * weight, MOST_FS)
    if deep is None:
        return None
    if _is_close(shallow, deep):
        return _interpolated(shallow, deep)
    # The cohesion made a much deeper slide the weakest. That may hide one which is only just deep enough.
    shallow, nearer = _bracket(lambda added: solve(added, True), shallow, 2 * deep.added, deep.fs)
    if nearer is None:
        return deep
    if _is_close(shallow, nearer):
        nearer = _interpolated(shallow, nearer)
    return nearer if nearer.fs < deep.fs else deep


def _bracket(
    solve: Callable[[float], CohesionTrial], shallow: CohesionTrial, added: float, most_fs: float
) -> tuple[CohesionTrial, CohesionTrial | None]:
    """Return the last slide that was too shallow, and the first that was not.

    FS rises with the cohesion, so the search gives up once it passes `most_fs`.
    """
    deep = None
    for _ in range(MOST_SOLVES):
        trial = solve(added)
        if trial.reach < 1:
            shallow = trial
        else:
            deep = trial
        if deep is None:
            if shallow.fs > most_fs:
                break
            # The depth of a shallow slide goes as the cube root of the cohesion.
            added *= min(max(max(shallow.reach, 1e-9) ** -3, 1.6), 6.0)
        elif _is_close(shallow, deep) or deep.added < CLOSE_COHESION * shallow.added:
            break
        elif shallow.added:
            added = math.sqrt(shallow.added * deep.added)
        else:
            added = deep.added / 4
    return shallow, deep


def _is_close(shallow: CohesionTrial, deep: CohesionTrial) -> bool:
    return deep.fs < (1 + CLOSE_FS) * shallow.fs or deep.reach < CLOSE_DEPTH * shallow.reach


def _interpolated(shallow: CohesionTrial, deep: CohesionTrial) -> CohesionTrial:
    """Return the deeper slide, with FS interpolated to the least depth so that it varies smoothly."""
    share = (1 - shallow.reach) / (deep.reach - shallow.reach)
    return deep._replace(fs=shallow.fs + share * (deep.fs - shallow.fs))


def _without_added(
    problem: CollapseProblem, solution: SolverResult, soil: SoilValues, added: np.ndarray
) -> SolverResult:
    """Return the same mechanism, without the help of a cohesion that was added to each element."""
    step = solution.last_step
    if not (solution.exists and step and added.any()):
        return solution
    dissipation = step.dissipation()
    by_cohesion, by_friction, by_factor = dissipation[:3]
    by_added = by_cohesion * added[problem.stiffness.owners] / np.maximum(step.cohesion, 1e-300)
    kept_share = max(1 - by_added.sum() / by_factor.sum(), RANGE[0])
    forces = np.zeros(solution.displacements.shape) if problem.forces is None else problem.forces.copy()
    forces[:, 1] -= problem.integrals.weights @ soil.unit_weight
    more_friction = by_friction.sum() * (1 / kept_share - 1)
    displacements = _dilating_more(solution.displacements, forces, more_friction)
    dissipation[0] = (by_cohesion - by_added) / kept_share
    dissipation[1] = by_friction / kept_share
    sensitivity = partial(sensitivity_rows, problem, dissipation, displacements, soil)
    return solution._replace(
        fs=kept_share * solution.fs, displacements=displacements, sensitivity=sensitivity
    )


def _dilating_more(displacements: np.ndarray, forces: np.ndarray, work: float) -> np.ndarray:
    """Turn a mechanism's movement upwards, by the angle that lowers the work of the forces by `work`.

    At a lower FS more friction is mobilised, so the soil dilates more.
    """
    heading = displacements.sum(axis=0)
    heading[1] = 0
    heading /= np.linalg.norm(heading) + 1e-300
    turned = -np.outer(displacements[:, 1], heading)
    turned[:, 1] = displacements @ heading
    against = -float(np.vdot(forces, turned))
    return displacements + turned * min(work / against, 0.5) if against > 0 else displacements
