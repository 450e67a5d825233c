"""Open lines also enclose air. It is left out where that is certain, and the drawing is refused where not."""

from collections.abc import Sequence

import shapely

from slopewrap.api.imports.dxf.names import GROUND, is_named
from slopewrap.api.imports.dxf.profiles import Face, Profile, is_straight
from slopewrap.core.errors import InputError

_OVERSHOOT_IN_GAPS = 10  # how far the end of a line may pass the line that it is meant to stop at


def ground_faces(
    faces: Sequence[Face], outlined: shapely.Geometry, gap: float, notes: list[str]
) -> list[Face]:
    """The faces that are not air. The area `outlined` by closed polylines and hatches is surely soil."""
    ground = list(faces)
    while overshoots := _overshoots(ground, outlined, gap):
        for face, stratum in overshoots.items():
            ground.remove(face)
            notes.append(
                f"Left out: the air {_near(face.polygon)}, where the line on layer '{stratum.layer}' runs "
                "out past the ground. If it is soil, draw each soil as a closed polyline."
            )
    for face in _uppermost(ground, outlined):
        _check_no_crossing(face, ground, gap)
        _check_is_soil(face, ground, gap, notes)
    return ground


def check_ground_is_closed(faces: Sequence[Face], profiles: Sequence[Profile], gap: float) -> None:
    """Raise if the ground line stops short of a side, as the stratum under it would pass for the ground."""
    left, _, right, high = shapely.total_bounds([face.polygon for face in faces])
    for profile in profiles:
        is_slope = profile.width > (right - left) / 4 and not is_straight([profile], gap)
        if is_slope and profile.highest > high + 2 * gap:
            raise InputError(
                f"has a line on layer '{profile.layer}' that rises above the soils, {_near(profile.line)}, "
                "and encloses nothing there. If it is the ground, end it on another line, or make it and the "
                f"strata end at the same x (they span {left:.2f} to {right:.2f}). If not, freeze its layer."
            )


def _near(shape: shapely.Geometry) -> str:
    point = shape.representative_point()
    return f"near ({point.x:.2f}, {point.y:.2f})"


def _uppermost(faces: Sequence[Face], outlined: shapely.Geometry) -> list[Face]:
    """The faces of open lines that have nothing on them."""
    polygons = {face.polygon for face in faces}
    return [
        face
        for face in faces
        if face.top
        and not face.covers & polygons
        and not outlined.intersects(face.polygon.point_on_surface())
    ]


def _part_under(profile: Profile, other: Profile, gap: float) -> shapely.Geometry:
    """The part of a profile that lies more than `gap` under another."""
    points = shapely.get_coordinates(other.line) - [0, gap]
    low = min(profile.line.bounds[1], points[:, 1].min()) - 1
    under = shapely.Polygon([*points, (points[-1, 0], low), (points[0, 0], low)])
    return profile.line & shapely.make_valid(under)


def _overshoots(faces: Sequence[Face], outlined: shapely.Geometry, gap: float) -> dict[Face, Profile]:
    """The faces under a straight stratum line that has come out through the face of a slope."""
    overshoots = {}
    for face in _uppermost(faces, outlined):
        stratum = face.main_top
        if not is_straight([stratum], gap):
            continue
        for slope in face.bottom:
            is_slope = slope.highest > stratum.highest + gap and not is_straight([slope], gap)
            divides_soils = any(slope in other.top and stratum in other.bottom for other in faces)
            if is_slope and divides_soils and not _part_under(stratum, slope, gap).is_empty:
                overshoots[face] = stratum
    return overshoots


def _check_no_crossing(face: Face, faces: Sequence[Face], gap: float) -> None:
    surface = shapely.union_all([other.polygon for other in faces]).boundary.buffer(gap / 2)
    for upper in face.top:
        for lower in face.bottom:
            buried = shapely.line_merge(_part_under(upper, lower, gap) - surface)
            if any(part.length > _OVERSHOOT_IN_GAPS * gap for part in shapely.get_parts(buried)):
                raise InputError(
                    f"has lines on layers '{upper.layer}' and '{lower.layer}' that cross, so the space "
                    f"{_near(face.polygon)} may be soil or air. Trim the one that is not the ground where it "
                    "meets the other, or draw each soil as a closed polyline."
                )


def _check_is_soil(face: Face, faces: Sequence[Face], gap: float, notes: list[str]) -> None:
    """Water, a dimension, a load or a frame has the shape of a fill, so only its layer's name can tell."""
    layer = face.main_top.layer
    left, _, right, _ = shapely.total_bounds([other.polygon for other in faces])
    _, low, _, high = face.polygon.bounds
    whole_width = right - left - 2 * gap
    other_tops = [profile for other in faces if other is not face for profile in other.top]
    has_slope_below = any(profile.relief > 2 * gap for profile in other_tops)
    is_lid = has_slope_below and is_straight(list(face.top), gap)
    has_short_top = all(profile.width < whole_width for profile in face.top)
    has_ground_below = any(
        profile.width > whole_width and profile.relief > (high - low) / 4 for profile in face.bottom
    )
    stands_on_ground = has_short_top and has_ground_below
    if not (is_lid or stands_on_ground):
        return
    if is_named(GROUND, layer):
        notes.append(f"The space {_near(face.polygon)} is taken as soil, by the name of layer '{layer}'.")
    else:
        raise InputError(
            f"has a line on layer '{layer}' over a space {_near(face.polygon)} that may be soil, water or "
            "air. Move the line to a layer with 'soil' or 'water' in its name, or delete it if it is neither."
        )
