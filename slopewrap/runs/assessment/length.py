"""The whole length of a levee: from the 3D field, and by the Dutch rule for the inner slope of a dike."""

from typing import Any

from slopewrap.core.errors import InputError
from slopewrap.model.project import Project
from slopewrap.model.window import window_length

VULNERABLE_SHARE = 0.033  # of a reach: the Dutch rule's a
SECTION_LENGTH = 50  # m: its b
MOST_MESHED = 3  # times the study's own length


def dutch_sections(length: float) -> float:
    """The Dutch rule's number of independent sections in a length L, in m: N = 1 + a L / b."""
    return 1 + VULNERABLE_SHARE * length / SECTION_LENGTH


def whole_length(project: Project, length: float) -> dict[str, Any]:
    """The changes that give a 3D study this length. It refuses a study that cannot be made so long."""
    study = project.study
    if not (study.slope and study.slope.length) or any(model.file for model in study.models.values()):
        raise InputError(
            "assessment.length: needs a drawn section, and not a terrain or a 3D file. Remove it."
        )
    longer_slope = study.slope.model_copy(update={"length": length})
    longer = study.model_copy(update={"slope": longer_slope})
    if not window_length(longer) and length > MOST_MESHED * study.slope.length:
        raise InputError(
            'assessment.length: only method = "mechanisms" can take so long a slope from a part of it, in '
            "a random field with no site data, boundaries or lenses. Use that, or remove [slope] for the "
            "Dutch rule."
        )
    return {"slope.length": length}


def plane_section(project: Project) -> dict[str, Any]:
    """The changes that turn a 3D study into its section in plane strain."""
    changes: dict[str, Any] = {"slope": None}
    if project.analysis.window:
        changes["analysis.window"] = None
    for name, model in project.study.models.items():
        if isinstance(model.element_size, list):
            changes[f'models."{name}".element_size'] = model.element_size[:2]
    if isinstance(project.study.field.spacing, list):
        changes["field.spacing"] = project.study.field.spacing[:2]
    return changes
