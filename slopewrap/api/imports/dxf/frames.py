"""Tell the frame of a drawing, and the air inside it, from soil."""

import shapely

from slopewrap.api.imports.dxf.outlines import Shape, polygons_in
from slopewrap.api.imports.dxf.profiles import Lines


def without_frames(shapes: list[Shape], loose_lines: Lines, gap: float, notes: list[str]) -> list[Shape]:
    """Leave out each rectangle that stands clear of all that it holds."""
    everything = [polygon for _, polygon in shapes]
    everything += [shapely.LineString(line) for lines in loose_lines.values() for line in lines]
    kept = []
    for layer, polygon in shapes:
        is_rectangle = shapely.Polygon(polygon.exterior).area > 0.999 * polygon.envelope.area
        if (
            is_rectangle
            and _stands_clear(polygon, everything, gap)
            and not _bears_ground(polygon, shapes, gap)
        ):
            notes.append(f"Left out: the frame on layer '{layer}'.")
        else:
            kept.append((layer, polygon))
    return kept


def enclosing_rectangle(shapes: list[Shape], gap: float) -> Shape | None:
    """An outline that is the box round all the others. It may be a frame that the section touches."""
    if not shapes:
        return None
    box = shapely.box(*shapely.total_bounds([polygon for _, polygon in shapes]))
    for layer, polygon in shapes:
        if (box - polygon).buffer(-gap).is_empty:
            return layer, polygon
    return None


def without_air(shapes: list[Shape], frame: Shape, gap: float, notes: list[str]) -> list[Shape]:
    """Leave out what only the frame bounds from above, over sloping ground that stands on its base."""
    frame_layer, rectangle = frame
    left, low, right, high = rectangle.bounds
    pieces = [(layer, polygon) for layer, polygon in shapes if polygon is not rectangle]
    if len(pieces) < len(shapes):  # the soils are drawn over the frame
        drawn = shapely.union_all([polygon.buffer(gap, join_style="mitre") for _, polygon in pieces])
        uncovered = (rectangle - drawn).buffer(gap, join_style="mitre") & rectangle
        pieces += [(frame_layer, part) for part in polygons_in(uncovered)]

    top = shapely.LineString([(left, high - gap), (right, high - gap)])
    air = []
    for layer, polygon in pieces:
        if layer == frame_layer and polygon.intersects(top):
            is_rectangle = (polygon.envelope - polygon).buffer(-gap).is_empty
            if not is_rectangle:
                air.append(polygon)
    if len(air) > 1 and all(layer == frame_layer for layer, _ in pieces):  # the crest touches the frame too
        air = [polygon for polygon in air if polygon.bounds[1] > low + gap]

    ground = [(layer, polygon) for layer, polygon in pieces if not any(polygon is space for space in air)]
    stands_on_base = any(polygon.bounds[1] < low + gap for _, polygon in ground)
    if not air or not stands_on_base:
        return shapes
    notes.append(
        f"Left out: the space between the ground and the frame on layer '{frame_layer}'. If it is soil, draw "
        "it as an outline of its own."
    )
    return ground


def _stands_clear(polygon: shapely.Polygon, everything: list[shapely.Geometry], gap: float) -> bool:
    """Whether the polygon holds something large, and its outline touches none of that."""
    contents = [
        other
        for other in everything
        if other is not polygon
        and polygon.intersects(other.representative_point())
        and not other.contains(polygon)
    ]
    large = [other for other in contents if other.envelope.area > 0.02 * polygon.area]
    return bool(large) and polygon.exterior.distance(shapely.union_all(large)) > gap


def _bears_ground(polygon: shapely.Polygon, shapes: list[Shape], gap: float) -> bool:
    """Whether other ground stands on the polygon, as it may on a level layer that holds a lens."""
    for _, other in shapes:
        is_higher = other.bounds[3] > polygon.bounds[3] + gap
        if is_higher and other.distance(polygon) < gap and not other.contains(polygon):
            return True
    return False
