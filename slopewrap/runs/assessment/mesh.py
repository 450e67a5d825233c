"""The error of the mesh, found once for each kind of slide along a curve."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from slopewrap.core.warning import StudyWarning
from slopewrap.reliability.likeness import separation
from slopewrap.runs.assessment.family import StudyFamily
from slopewrap.runs.assessment.fragility import widened
from slopewrap.runs.assessment.point import Point
from slopewrap.runs.results import MeshStudy
from slopewrap.runs.stages import mesh_check
from slopewrap.runs.stages.search import is_bundled_elements

OTHER_SLIDE = 2.0  # the separation beyond which a slide needs a mesh check of its own
MOST_CHECKS = 4
NEGLIGIBLE_PF = 1e-12  # a Pf that no correction would make matter


def mesh_study(family: StudyFamily, point: Point) -> MeshStudy | None:
    """Check the mesh at one point: by its failure modes if possible, or else by its samples.

    It gives None if no check is wanted, or if no finer mesh can be solved.
    """
    project = family.project(point.value)
    if not mesh_check.is_wanted(project):
        return None
    value = point.value
    store = family.workspace.store
    prober = family.prober(value, "mesh check", point.model)
    study = None
    searched = family.search(value) if is_bundled_elements(project, project.target) else None
    if searched and mesh_check.is_by_mode(project, searched):
        _, study = mesh_check.check_modes(
            project, searched, point.model, prober, store, family.workspace.note
        )
    if not study:
        family.workspace.note("Checking the error of the mesh.")
        study = mesh_check.check_samples(project, point.model, list(point.vectors), prober, point.steepness)
    prober.finish()
    family.workspace.solves.update(dict.fromkeys(prober.seconds, "other meshes"))
    if not study:
        problem = "no finer mesh could be solved, so the figures are for this mesh."
        family.warn(
            value, StudyWarning("mesh-unchecked", "analysis", problem, "Use `slopewrap solve --refine`.")
        )
    return study


def mesh_studies_along(
    family: StudyFamily, points: Sequence[Point], governing: Point
) -> dict[float, MeshStudy]:
    """The mesh check for each point's value. It is empty if the mesh is not checked.

    The governing point is checked first. Another point gets a check of its own only if its slide is unlike
    all that were checked, and otherwise takes that of the most alike.
    """
    first = mesh_study(family, governing)
    if not first:
        return {}
    checked = [(governing, first)]
    studies = {}
    for point in sorted(points, key=lambda point: abs(point.value - governing.value)):
        separations = [_separation_of_slides(point, other) for other, _ in checked]
        study = checked[int(np.argmin(separations))][1]
        threshold = family.project(point.value).analysis.threshold
        matters = point.probability(threshold)[2] > NEGLIGIBLE_PF
        if min(separations) >= OTHER_SLIDE and matters and len(checked) < MOST_CHECKS:
            study = mesh_study(family, point) or study
            checked.append((point, study))
        studies[point.value] = study
    return studies


def _separation_of_slides(point: Point, other: Point) -> float:
    """The median separation from one point's slides to the most alike of another's. 0 if either has none."""
    slides = point.outcomes[np.isfinite(point.outcomes["sliding_volume"])]
    other_slides = other.outcomes[np.isfinite(other.outcomes["sliding_volume"])]
    if not (len(slides) and len(other_slides)):
        return 0.0
    return float(np.median(separation(slides, other_slides).min(axis=1)))


def corrected_for_mesh(study: MeshStudy, probability: Callable[[float], np.ndarray]) -> np.ndarray:
    """Pf for elements of no size, with an interval that includes the error of the mesh check.

    The function `probability` gives Pf and its interval when every FS is multiplied by a ratio.
    """
    spread = math.exp(1.96 * study.fs_ratio_std / study.fs_ratio)
    low, high = sorted(probability(study.fs_ratio * factor)[0] for factor in (spread, 1 / spread))
    pf = probability(study.fs_ratio)
    return widened(pf, [min(low, pf[0]), max(high, pf[0])])
