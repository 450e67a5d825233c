"""What a refinement could not do within its budget."""

import math
from collections.abc import Iterator

from slopewrap.errors import InputError
from slopewrap.geometry.bearing import bearings
from slopewrap.model.project import Project
from slopewrap.model.results import Adaptation
from slopewrap.samples import COLUMNS
from slopewrap.warning import StudyWarning

FAR_FROM_LIMIT = 0.1  # an error of the mesh beyond which the extrapolation is rough
COULD_GOVERN = 1.5  # a face could, if its crude FS is within this factor of the result
ROUGHNESS_OF_BEARING = 1.1  # by which a load may carry more than its formula says
MOST_NAMED = 3  # faces in one warning


def refinement_warnings(
    project: Project, name: str, adaptation: Adaptation, outcome: tuple
) -> list[StudyWarning]:
    """`outcome` is that of the mean values."""
    fs = adaptation.extrapolated_fs or adaptation.mesh_fs
    warnings = [*_of_the_error(project, adaptation, outcome), *_of_small_faces(project, name, fs)]
    warnings += _of_narrow_loads(project, name, fs)
    return [warning.about(f"models.{name}") for warning in warnings]


def _of_the_error(project: Project, adaptation: Adaptation, outcome: tuple) -> Iterator[StudyWarning]:
    error = adaptation.error
    allowed = FAR_FROM_LIMIT if project.sampling else adaptation.tolerance  # a run corrects its Pf
    if error is not None and error <= allowed:
        return
    problem = f"stopped refining at {adaptation.steps[-1].unknowns:,} unknowns. "
    if error is None:
        problem += "The error of its mesh is not known."
    else:
        problem += f"FS is {adaptation.mesh_fs:.3f} on its mesh, and tends to "
        problem += f"{adaptation.extrapolated_fs:.3f} with elements of no size."
    east, north = (outcome[COLUMNS.index(column)] for column in ("sliding_x", "sliding_z"))
    if project.survey and (error is None or error > FAR_FROM_LIMIT) and math.isfinite(east):
        problem += f" The slide near {_on_the_map(project, east, north)} has too few elements for a sure FS."
    yield StudyWarning("tolerance-missed", "", problem, "Raise max_unknowns, or mesh less of the ground.")


def _of_small_faces(project: Project, name: str, fs: float) -> Iterator[StudyWarning]:
    threshold = project.analysis.threshold if project.sampling else -math.inf
    spots = project.geometries[name].unresolved(fs)
    spots = [spot for spot in spots if spot.least_fs < COULD_GOVERN * fs or spot.weak_fs < threshold]
    if not spots:
        return
    faces = []
    for spot in spots[:MOST_NAMED]:
        place = _on_the_map(project, spot.east, spot.north)
        faces.append(f"{spot.height:.1f} m high at {place}, with a crude FS of {spot.least_fs:.2f}")
    if len(spots) > MOST_NAMED:
        faces.append(f"and {len(spots) - MOST_NAMED} more")
    problem = f"has elements too large for these faces, which could govern: {'; '.join(faces)}."
    remedy = "The result leaves their slides out. Solve a terrain.window round each."
    yield StudyWarning("unresolved-face", "", problem, remedy)


def _of_narrow_loads(project: Project, name: str, fs: float) -> Iterator[StudyWarning]:
    """It raises for a load that is plainly weaker than what the mesh has found."""
    if not project.survey:
        return
    least_depth = getattr(project.solvers[name].options, "least_depth", 0)
    for bearing in bearings(project.study, project.survey):
        if least_depth >= bearing.width:
            continue
        load = f"the load at {_on_the_map(project, bearing.east, bearing.north)}"
        remedy = f"Check it in a section, and give least_depth = {bearing.width:.3g} for the other slides."
        if ROUGHNESS_OF_BEARING * bearing.fs < fs:
            raise InputError(
                f"{project.path}: loads: {load} has an FS of about {bearing.fs:.2f} in bearing, and a "
                f"terrain's elements cannot show that failure. {remedy}"
            )
        if project.sampling and bearing.weak_fs < project.analysis.threshold:
            problem = f"leaves out a bearing failure under {load}, which weak soil could bring."
            yield StudyWarning("unresolved-face", "", problem, remedy)


def _on_the_map(project: Project, east: float, north: float) -> str:
    """In the survey's own unit, as a window is given."""
    unit = project.survey.unit if project.survey else 1.0
    return f"({east / unit:.0f}, {north / unit:.0f})"
