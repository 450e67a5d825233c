"""The whole length of a levee: from the 3D field, and by the Dutch rule for the inner slope of a dike."""

from typing import Any

from slopewrap.core.errors import InputError
from slopewrap.model.project import Project
from slopewrap.model.window import window_length

A, B = 0.033, 50  # the share of a reach that is vulnerable, and the length of one section in m
MOST_MESHED = 3  # times the study's own length


def dutch_sections(length: float) -> float:
    return 1 + A * length / B


def whole_length(project: Project, length: float) -> dict[str, Any]:
    """The changes that make a study in 3D so long."""
    study = project.study
    if not (study.slope and study.slope.length) or any(model.file for model in study.models.values()):
        raise InputError(
            "assessment.length: needs a drawn section, and not a terrain or a 3D file. Remove it."
        )
    longer = study.model_copy(update={"slope": study.slope.model_copy(update={"length": length})})
    if not window_length(longer) and length > MOST_MESHED * study.slope.length:
        raise InputError(
            'assessment.length: only method = "mechanisms" can take so long a slope from a part of it, in '
            "a random field with no site data, boundaries or lenses. Use that, or remove [slope] for the "
            "Dutch rule."
        )
    return {"slope.length": length}


def plane_section(project: Project) -> dict[str, Any]:
    """The changes that make it plane."""
    changes: dict[str, Any] = {"slope": None} | ({"analysis.window": None} if project.analysis.window else {})
    for name, model in project.study.models.items():
        if isinstance(model.element_size, list):
            changes[f'models."{name}".element_size'] = model.element_size[:2]
    if isinstance(project.study.field.spacing, list):
        changes["field.spacing"] = project.study.field.spacing[:2]
    return changes
