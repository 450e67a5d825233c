"""Slides that the limits of a model hold back: its sides, its base, or the edge of a terrain's window."""

from typing import Any

import numpy as np

from slopewrap.core.warning import StudyWarning
from slopewrap.mesh.mesh import Mesh


def at_edges(mesh: Mesh) -> np.ndarray:
    """True for each node on a side, or next to a side that is held and so cannot slide itself."""
    plan = mesh.nodes[:, ::2]
    is_edge = np.any((plan - plan.min(axis=0) < 1e-6) | (plan.max(axis=0) - plan < 1e-6), axis=1)
    if mesh.fixed[is_edge].all():
        for cells in mesh.cells.values():
            is_edge[cells[is_edge[cells].any(axis=1)]] = True
    return is_edge


def edge_warning(subject: str) -> StudyWarning:
    """The warning that a slide, which `subject` names, touches the edge of a terrain's window."""
    return StudyWarning(
        "window-edge",
        "terrain.window",
        f"{subject} touches the edge of the window. A smooth side is a mirror and a fixed one is rock, so "
        "the real slide may differ.",
        "Widen terrain.window, unless the slope goes on alike.",
    )


def share_of_failures(share: float) -> str:
    """The subject of a run's warning, which says what share of the failures it concerns."""
    return f"In {share:.0%} of the failures, the sliding mass"


def at_sides(mesh: Mesh) -> dict[float, np.ndarray]:
    """For the x of each vertical side of a section, True for the nodes on it."""
    x, y = mesh.nodes.T[:2]
    sides = {float(side): np.abs(x - side) < 1e-4 * np.ptp(x) for side in (x.min(), x.max())}
    return {side: nodes for side, nodes in sides.items() if np.ptp(y[nodes]) > 0}


def side_warning(subject: str, side: float) -> StudyWarning:
    """The warning that a slide, which `subject` names, reaches the side of the section at this x."""
    problem = f"{subject} reaches the side at x = {side:.10g}."
    return StudyWarning("narrow-section", "soils", problem, "Widen the section there.")


def at_base(mesh: Mesh) -> np.ndarray:
    """True for each node of an element that rests on the fixed base."""
    if mesh.extrusion:  # fixed ends are no base
        layer = mesh.extrusion.layer
        is_base = np.zeros(len(mesh.nodes), dtype=bool)
        is_base[mesh.extrusion.nodes[layer.fixed[:, 1]]] = True
    elif mesh.dimension == 3:
        is_base = mesh.fixed[:, 1] & ~at_edges(mesh)
    else:
        is_base = mesh.fixed[:, 1]
    nodes = np.zeros(len(is_base), dtype=bool)
    for cells in mesh.cells.values():
        nodes[cells[is_base[cells].any(axis=1)]] = True
    return nodes


def base_warning(subject: str) -> StudyWarning:
    """The warning that a slide, which `subject` names, runs along the base of the model."""
    problem = f"{subject} runs along the base of the model, which holds it up as rock would."
    remedy = "If the soil goes on below, draw it deeper: Pf may then be far higher."
    return StudyWarning("slide-on-base", "soils", problem, remedy)


def is_shallow(mesh: Mesh, element_height: float, depths: Any, widths: Any) -> Any:
    """Whether slides of these depths and widths are only a skin.

    The mesh is finer round a small feature, so a slide must also be thin beside its own width.
    """
    height = min(np.ptp(mesh.nodes[:, 1]), 3 * mesh.depths.max())
    is_thin = (depths < 0.03 * height) | (depths <= element_height)
    return is_thin & (depths < 0.4 * widths)


def shallow_warning(subject: str) -> StudyWarning:
    """The warning that a slide, which `subject` names, is only a skin."""
    problem = (
        f"{subject} is very shallow, as on a face with no cohesion or under a narrow load, so its "
        "volume says little."
    )
    return StudyWarning("shallow-slide", "soils", problem, "A least_depth shows the deeper slides.")
