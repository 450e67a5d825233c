"""From the lines of a drawing to the area of each soil, before any gap or overlap is mended."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import reduce

import numpy as np
import shapely

from slopewrap.api.imports.dxf.air import check_ground_is_closed, ground_faces
from slopewrap.api.imports.dxf.profiles import Lines, faces_of, named_for_tops, profiles_of

Shape = tuple[str, shapely.Polygon]  # with its layer


def soil_shapes(
    lines: Lines, fills: Mapping[str, list[list[np.ndarray]]], gap: float, notes: list[str]
) -> list[Shape]:
    """Soils are closed outlines or hatches. Failing those, each lies under its layer's line."""
    shapes = list[Shape]()
    loose = dict[str, list[np.ndarray]]()
    outlined = list[shapely.Polygon]()
    for layer, own in lines.items():
        closed, enclosed, rest = _closed(own, gap)
        outlined += closed
        shapes += [(layer, shape) for shape in closed + enclosed]
        loose |= {layer: rest} if rest else {}
    for layer, hatches in fills.items():
        for rings in hatches:
            area = reduce(shapely.symmetric_difference, (_area(ring) for ring in rings))
            outlined += _polygons(area)
            shapes += [(layer, part) for part in _polygons(area)]
    shapes = _without_frames(shapes, loose, gap, notes)
    frame = _enclosing_rectangle(shapes, gap)
    outlined = [shape for _, shape in shapes if shape in outlined]
    profiles = profiles_of(lines, gap)
    split = _under_lines(shapes, loose, gap, notes) if len({layer for layer, _ in shapes}) < 2 else []
    if split:
        shapes = named_for_tops(faces_of(split, profiles, gap))
    if frame:
        shapes = _without_air(shapes, frame, gap, notes)
    if frame and split:
        outlined = [shape for shape in outlined if shape is not frame[1]]
    faces = faces_of([shape for _, shape in shapes], profiles, gap)
    ground = ground_faces(faces, shapely.union_all(outlined), gap, notes)
    if split:
        check_ground_is_closed(ground, profiles, gap)
        shapes = named_for_tops(ground)
    else:
        shapes = [shape for shape, face in zip(shapes, faces, strict=True) if face in ground]
    used = {layer for layer, _ in shapes}
    edges = shapely.union_all([shape.boundary for _, shape in shapes]).buffer(2 * gap)
    for layer, own in loose.items():
        if count := sum(not edges.contains(shapely.LineString(line)) for line in own):
            notes.append(
                f"Left out: {count} open {'line' if count == 1 else 'lines'} on layer "
                f"'{layer}'{'' if layer in used else ', which is no soil'}."
            )
        elif layer not in used:
            notes.append(
                f"Layer '{layer}' only follows the edges of the soils, and adds nothing. If it is a load or "
                "a member, add that to the study."
            )
    return shapes


def _polygons(shape: shapely.Geometry) -> list[shapely.Polygon]:
    return [
        part
        for part in shapely.get_parts(shapely.get_parts(shape))
        if isinstance(part, shapely.Polygon) and part.area
    ]


def _area(ring: np.ndarray) -> shapely.Geometry:
    return shapely.union_all(_polygons(shapely.make_valid(shapely.Polygon(ring))) if len(ring) > 2 else [])


def _closed(
    lines: Sequence[np.ndarray], gap: float
) -> tuple[list[shapely.Polygon], list[shapely.Polygon], list[np.ndarray]]:
    """A layer's closed polylines, the areas that its open lines enclose, and the lines that enclose none."""
    shapes = []
    rest = []
    for line in lines:
        if len(line) > 3 and np.linalg.norm(line[0] - line[-1]) < gap:
            shapes += _polygons(_area(line[:-1]))
        else:
            rest.append(line)
    faces = _faces(rest, gap)
    edges = shapely.union_all([face.boundary for face in faces]).buffer(2 * gap)
    return shapes, faces, [line for line in rest if not edges.contains(shapely.LineString(line))]


def _faces(lines: Sequence[np.ndarray], gap: float) -> list[shapely.Polygon]:
    """Each end that stops just short of another line is carried on to it."""
    drawn = [shapely.LineString(line) for line in lines]
    links = []
    tree = shapely.STRtree(drawn)
    for number, line in enumerate(lines):
        for end in shapely.points(line[[0, -1]]):
            for other in set(tree.query(end, "dwithin", gap)) - {number}:
                start, near = shapely.get_coordinates(shapely.shortest_line(end, drawn[other]))
                links += [shapely.LineString([start, start + 1.01 * (near - start)])] * bool(
                    (near != start).any()
                )
    noded = shapely.union_all([*drawn, *links], grid_size=gap * 1e-4)
    return [face for face in _polygons(shapely.polygonize([noded])) if not face.buffer(-gap / 10).is_empty]


def _without_frames(shapes: list[Shape], loose: Lines, gap: float, notes: list[str]) -> list[Shape]:
    """A frame is a rectangle that stands clear of all that it holds."""
    kept = []
    others = [
        *(shape for _, shape in shapes),
        *(shapely.LineString(line) for own in loose.values() for line in own),
    ]
    for layer, shape in shapes:
        inner = [
            other
            for other in others
            if other is not shape
            and shape.intersects(other.representative_point())
            and not other.contains(shape)
        ]
        large = [other for other in inner if other.envelope.area > 0.02 * shape.area]
        is_clear = large and shape.exterior.distance(shapely.union_all(large)) > gap
        if (
            shapely.Polygon(shape.exterior).area > 0.999 * shape.envelope.area
            and is_clear
            and not _is_a_layer(shape, shapes, gap)
        ):
            notes.append(f"Left out: the frame on layer '{layer}'.")
        else:
            kept.append((layer, shape))
    return kept


def _enclosing_rectangle(shapes: list[Shape], gap: float) -> Shape | None:
    """An outline that is the box round all the others. It may be a frame that the section touches."""
    if not shapes:
        return None
    box = shapely.box(*shapely.total_bounds([shape for _, shape in shapes]))
    return next((each for each in shapes if (box - each[1]).buffer(-gap).is_empty), None)


def _without_air(shapes: list[Shape], frame: Shape, gap: float, notes: list[str]) -> list[Shape]:
    """Air is what only the frame bounds from above, over ground that is not level and stands on its base."""
    layer, rectangle = frame
    left, low, right, high = rectangle.bounds
    top = shapely.LineString([(left, high - gap), (right, high - gap)])
    pieces = [each for each in shapes if each[1] is not rectangle]
    if len(pieces) < len(shapes):  # the soils are drawn over it
        drawn = shapely.union_all([shape.buffer(gap, join_style="mitre") for _, shape in pieces])
        rest = (rectangle - drawn).buffer(gap, join_style="mitre") & rectangle
        pieces += [(layer, part) for part in _polygons(rest)]
    air = [
        shape
        for name, shape in pieces
        if name == layer and shape.intersects(top) and not (shape.envelope - shape).buffer(-gap).is_empty
    ]
    if len(air) > 1 and all(name == layer for name, _ in pieces):  # the crest touches the frame too
        air = [shape for shape in air if shape.bounds[1] > low + gap]
    ground = [(name, shape) for name, shape in pieces if not any(shape is each for each in air)]
    if not air or not any(shape.bounds[1] < low + gap for _, shape in ground):
        return shapes
    notes.append(
        f"Left out: the space between the ground and the frame on layer '{layer}'. If it is soil, draw it "
        "as an outline of its own."
    )
    return ground


def _is_a_layer(shape: shapely.Polygon, shapes: list[Shape], gap: float) -> bool:
    """Whether other ground stands on it, as it may on a level layer that holds a lens."""
    return any(
        other.bounds[3] > shape.bounds[3] + gap and other.distance(shape) < gap and not other.contains(shape)
        for _, other in shapes
    )


def _under_lines(outlines: list[Shape], loose: Lines, gap: float, notes: list[str]) -> list[shapely.Polygon]:
    """The faces that the lines of all layers enclose together, if they add any to the outlines."""
    lines = defaultdict(list, {layer: list(own) for layer, own in loose.items()})
    for layer, shape in outlines:
        lines[layer].append(shapely.get_coordinates(shape.exterior))
    every = [line for own in lines.values() for line in own]
    if not loose:
        return []
    faces, (left, low), (right, high) = (
        _faces(every, gap),
        *(end(np.concatenate(every), axis=0) for end in (np.min, np.max)),
    )
    sides = [np.array([[x, low - (high - low) / 2], [x, high]]) for x in (left, right)]
    has_base = (
        shapely.union_all(faces).intersects(shapely.LineString([(left, low + gap), (right, low + gap)]))
        and np.ptp(shapely.total_bounds(faces)[::2]) > right - left - 2 * gap
    )
    if not outlines and not has_base:
        faces = _faces([*every, *sides, np.array([sides[0][0], sides[1][0]])], gap)
        notes += [f"The drawing has no base, so one is put at y = {sides[0][0, 1]:.3f}. Check it."] * bool(
            faces
        )
    if len(faces) <= len(outlines):
        return []
    notes.append(
        "The soils are not drawn as closed outlines, so each is named for the layer of the line on top of it."
    )
    return faces
