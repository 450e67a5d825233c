"""The slides that a terrain's mesh cannot hold: those of its smallest faces, and those under narrow loads."""

from typing import NamedTuple

from slopewrap.core.errors import InputError
from slopewrap.core.warning import StudyWarning
from slopewrap.model.geometry.bearing import bearings
from slopewrap.model.geometry.steep_spots import Spot, crude_pf
from slopewrap.model.project import Project

COULD_GOVERN = 1.5  # a face could govern if its crude FS is within this factor of the result
ROUGHNESS_OF_BEARING = 1.1  # by which a load may carry more than its formula says
LEAST_BEARING_PF = 1e-9  # an index of 6
NARROW = 2.0  # a load is narrow if it is less than so many of the first elements wide
MOST_NAMED = 3  # faces in one warning


class LeftOut(NamedTuple):
    """The faces that a mesh cannot hold: a warning that names them, and their probability."""

    warnings: list[StudyWarning]
    pf: float  # a crude probability that one of them fails, which errs high


def left_out_faces(project: Project, name: str, fs: float) -> LeftOut:
    """The small faces that could govern, given the FS that the mesh has found at the mean values."""
    threshold = project.analysis.threshold if project.sampling else 0.0
    least_depth = _least_depth(project, name)
    spots = [spot for spot in project.geometries[name].unresolved(fs) if spot.height > least_depth]
    spots = [spot for spot in spots if spot.least_fs < COULD_GOVERN * fs or spot.weak_fs < threshold]
    if not (spots and project.survey):
        return LeftOut([], 0.0)
    faces = [_described(project, spot) for spot in spots[:MOST_NAMED]]
    if len(spots) > MOST_NAMED:
        faces.append(f"and {len(spots) - MOST_NAMED} more")
    problem = f"has elements too large for these faces, which could govern: {'; '.join(faces)}."
    pf = 0.0
    if project.sampling:
        pf = min(sum(crude_pf(project.study, project.survey, spot, threshold) for spot in spots), 1.0)
        problem += f" A crude Pf for them is {pf:.1e}, and the top of the interval holds that."
    remedy = "The result leaves their slides out. Solve a terrain.window round each."
    return LeftOut([StudyWarning("unresolved-face", "", problem, remedy).about(f"models.{name}")], pf)


def refuse_narrow_loads(project: Project, name: str, fs: float, element_width: float) -> None:
    """Refuse a load on a terrain whose bearing is plainly weaker than `fs`, or could fail in weak soil."""
    if not project.survey:
        return
    for bearing in bearings(project.study, project.survey):
        if _least_depth(project, name) >= bearing.width:
            continue
        if ROUGHNESS_OF_BEARING * bearing.fs < fs:
            finding = f"an FS of about {bearing.fs:.2f}"
        elif project.sampling and bearing.width < NARROW * element_width and bearing.pf > LEAST_BEARING_PF:
            finding = f"a Pf of about {bearing.pf:.1e}"
        else:
            continue
        raise InputError(
            f"{project.path}: loads: the load at {on_the_map(project, bearing.east, bearing.north)} has "
            f"{finding} in bearing, and a terrain's elements cannot show that failure. Check it in a "
            f"section, and give least_depth = {bearing.width:.3g} for the other slides."
        )


def on_the_map(project: Project, east: float, north: float) -> str:
    """A place as text, in the survey's own unit, as a window is given."""
    unit = project.survey.unit if project.survey else 1.0
    return f"({east / unit:.0f}, {north / unit:.0f})"


def _least_depth(project: Project, name: str) -> float:
    return getattr(project.solvers[name].options, "least_depth", 0.0)


def _described(project: Project, spot: Spot) -> str:
    place = on_the_map(project, spot.east, spot.north)
    return f"{spot.height:.1f} m high at {place}, with a crude FS of {spot.least_fs:.2f}"
