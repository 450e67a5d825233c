"""The error of the mesh, found at one point and applied to all."""

import math
from collections.abc import Callable

import numpy as np

from slopewrap.assessment.family import Family
from slopewrap.assessment.fragility import joined
from slopewrap.assessment.point import Point
from slopewrap.runs.results import MeshStudy
from slopewrap.runs.stages import mesh_check
from slopewrap.runs.stages.search import is_bundled_elements
from slopewrap.warning import StudyWarning


def mesh_study(family: Family, point: Point) -> MeshStudy | None:
    project = family.project(point.value)
    if not mesh_check.is_wanted(project):
        return None
    value, store = point.value, family.workspace.store
    prober, study = family.prober(value, "mesh check", point.model), None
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


def corrected(study: MeshStudy, probability: Callable[[float], np.ndarray]) -> np.ndarray:
    """`probability` gives Pf and its interval when every FS is times a ratio."""
    spread = math.exp(1.96 * study.fs_ratio_std / study.fs_ratio)
    others = sorted(probability(study.fs_ratio * factor)[0] for factor in (spread, 1 / spread))
    found = probability(study.fs_ratio)
    return joined(found, [min(others[0], found[0]), max(others[1], found[0])])
