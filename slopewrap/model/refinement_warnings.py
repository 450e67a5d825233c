"""What a refinement could not do within its budget."""

import math

from slopewrap.core.warning import StudyWarning
from slopewrap.model.left_out import on_the_map
from slopewrap.model.project import Project
from slopewrap.model.results import Adaptation
from slopewrap.reliability.samples import COLUMNS

FAR_FROM_LIMIT = 0.1  # an error of the mesh beyond which the extrapolation is rough


def refinement_warnings(
    project: Project, name: str, adaptation: Adaptation, outcome: tuple
) -> list[StudyWarning]:
    """A warning if refining stopped short of its tolerance. `outcome` is that of the mean values."""
    error = adaptation.error
    allowed = FAR_FROM_LIMIT if project.sampling else adaptation.tolerance  # a run corrects its Pf
    if error is not None and error <= allowed:
        return []
    problem = f"stopped refining at {adaptation.steps[-1].unknowns:,} unknowns. "
    if error is None:
        problem += "The error of its mesh is not known."
    else:
        problem += f"FS is {adaptation.mesh_fs:.3f} on its mesh, and tends to "
        problem += f"{adaptation.extrapolated_fs:.3f} with elements of no size."
    east, north = (outcome[COLUMNS.index(column)] for column in ("sliding_x", "sliding_z"))
    if project.survey and (error is None or error > FAR_FROM_LIMIT) and math.isfinite(east):
        problem += f" The slide near {on_the_map(project, east, north)} has too few elements for a sure FS."
    remedy = "Raise max_unknowns, or mesh less of the ground."
    return [StudyWarning("tolerance-missed", "", problem, remedy).about(f"models.{name}")]
