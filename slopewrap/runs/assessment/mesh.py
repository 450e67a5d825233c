"""The error of the mesh, found once for each kind of slide along a curve."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from slopewrap.core.warning import StudyWarning
from slopewrap.reliability.likeness import separation
from slopewrap.runs.assessment.family import StudyFamily
from slopewrap.runs.assessment.fragility import joined
from slopewrap.runs.assessment.point import Point
from slopewrap.runs.results import MeshStudy
from slopewrap.runs.stages import mesh_check
from slopewrap.runs.stages.search import is_bundled_elements

OTHER_SLIDE = 2.0
MOST_CHECKS = 4
NEGLIGIBLE = 1e-12  # a Pf that no correction would make matter


def mesh_study(family: StudyFamily, point: Point) -> MeshStudy | None:
    project = family.project(point.value)
    if not mesh_check.is_wanted(project):
        return None
    value = point.value
    store = family.workspace.store
    prober = family.prober(value, "mesh check", point.model)
    study = None
    searched = family.search(value) if is_bundled_elements(project, project.target) else None
    if searched and mesh_check.is_by_mode(project, searched):
        study = mesh_check.check_modes(project, searched, point.model, prober, store, family.workspace.note)[
            1
        ]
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


def along_curve(family: StudyFamily, points: Sequence[Point], governing: Point) -> dict[float, MeshStudy]:
    """For each point, the study of the nearest one that fails alike. Empty if the mesh is not checked."""
    if not (first := mesh_study(family, governing)):
        return {}
    checked = [(governing, first)]
    studies = {}
    for point in sorted(points, key=lambda point: abs(point.value - governing.value)):
        gaps = [_gap(point, other) for other, _ in checked]
        study = checked[int(np.argmin(gaps))][1]
        matters = point.probability(family.project(point.value).analysis.threshold)[2] > NEGLIGIBLE
        if min(gaps) >= OTHER_SLIDE and matters and len(checked) < MOST_CHECKS:
            study = mesh_study(family, point) or study
            checked.append((point, study))
        studies[point.value] = study
    return studies


def _gap(point: Point, other: Point) -> float:
    """From a typical slide of one point to the most alike of the other. 0 if either has none."""
    slides, others = (each.outcomes[np.isfinite(each.outcomes["sliding_volume"])] for each in (point, other))
    return float(np.median(separation(slides, others).min(axis=1))) if len(slides) and len(others) else 0.0


def corrected(study: MeshStudy, probability: Callable[[float], np.ndarray]) -> np.ndarray:
    """`probability` gives Pf and its interval when every FS is times a ratio."""
    spread = math.exp(1.96 * study.fs_ratio_std / study.fs_ratio)
    others = sorted(probability(study.fs_ratio * factor)[0] for factor in (spread, 1 / spread))
    found = probability(study.fs_ratio)
    return joined(found, [min(others[0], found[0]), max(others[1], found[0])])
