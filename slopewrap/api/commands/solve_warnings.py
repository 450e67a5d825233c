"""Reasons to doubt one analysis at the mean values."""

from collections.abc import Iterator

import numpy as np

from slopewrap.core.warning import StudyWarning
from slopewrap.failure.edges import (
    at_edges,
    at_sides,
    edge_warning,
    is_shallow,
    shallow_warning,
    side_warning,
)
from slopewrap.failure.sliding import two_means
from slopewrap.model.model import MeshedModel
from slopewrap.model.project import Project
from slopewrap.model.results import Analysed
from slopewrap.solvers.adapter import Response


def deeper_slide_warnings(result: Analysed, response: Response) -> Iterator[StudyWarning]:
    """Warn if a deeper slide fails as well as the weakest. `result` has the mass of all that fails."""
    if response.deep_fs is not None and response.deep_fs < 1:
        problem = (
            f"A deeper slide fails too, with an FS of {response.deep_fs:.3f} on this mesh and a sliding "
            f"volume of {result.sliding_volume:,.1f}."
        )
        yield StudyWarning("deeper-slide", "soils", problem, "Give the model a least_depth to see it.")


def fs_warnings(model: MeshedModel, result: Analysed) -> Iterator[StudyWarning]:
    """Warn of an FS that is only a bound, is below 1 or did not converge, and of loads with no limit."""
    place = f"models.{model.name}"
    if result.lower_bound:
        problem = "The slope did not collapse within the solver's range. FS is a lower bound."
        remedy = "Widen the range."
        if result.fs >= 1000:
            remedy = "Nothing drives it, or it is far too strong: check the units."
        yield StudyWarning("beyond-range", place, problem, remedy)
    elif result.fs < 1:
        problem = "FS is below 1: the slope cannot stand at the mean values, since its strength is too low."
        yield StudyWarning(
            "unstable", "soils", problem, "If it does stand, check the strengths and the water."
        )
    if not result.converged:
        problem = "The analysis did not converge. FS is its last estimate."
        yield StudyWarning("unconverged", place, problem, "Do not rely on it.")
    if (result.load_factor or 0) >= 1000:
        problem = "Friction alone holds the slope, so no factor on its loads makes it collapse."
        yield StudyWarning("no-load-limit", place, problem, "Use the factor of safety.")


def mass_warnings(
    project: Project, model: MeshedModel, result: Analysed, response: Response
) -> Iterator[StudyWarning]:
    """Warn of a sliding mass that is very shallow, or that reaches a side of the model."""
    if not model.adapter.needs_slope or result.sliding_depth is None:
        return
    mesh = model.mesh
    width = result.sliding_width or 0
    is_skin = response.skin_displacements is not None
    is_thin = is_skin or is_shallow(mesh, model.element_size[1], result.sliding_depth, width)
    if is_thin and not model.adapter.has_least_depth:
        yield shallow_warning("The sliding mass")
    if project.study.terrain and response.displacements is not None:
        if at_edges(mesh)[_sliding_nodes(response)].any():
            yield edge_warning("The sliding mass")
        return
    node_x = mesh.nodes[:, 0]
    sliding_x = node_x[_sliding_nodes(response)] if response.surface is None else response.surface[:, 0]
    for side in at_sides(mesh):
        if np.any(np.abs(sliding_x - side) < 1e-4 * np.ptp(node_x)):
            yield side_warning("The sliding mass", side)


def _sliding_nodes(response: Response) -> np.ndarray:
    assert response.displacements is not None
    return two_means(np.linalg.norm(response.displacements, axis=1))
