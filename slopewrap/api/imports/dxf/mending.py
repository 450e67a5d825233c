"""Close the gaps and the overlaps that a drawing leaves between its soils."""

from collections import defaultdict

import numpy as np
import shapely

from slopewrap.api.imports.dxf.shapes import Shape
from slopewrap.mesh.drawn.cutting import simple_pieces
from slopewrap.mesh.drawn.outline import thickness
from slopewrap.mesh.drawn.tidy import tidied

_GRID = 1e-3  # m


def mended(shapes: list[Shape], gap: float, notes: list[str]) -> dict[str, list[np.ndarray]]:
    """The polygons of each layer, from the top down. Where two overlap, the smaller is taken to lie in the
    other."""
    shapes = sorted(
        _main_body(shapes, gap, notes), key=lambda own: (round(np.log(own[1].area), 2), own[0] == "0")
    )
    drawn = shapely.union_all([shape for _, shape in shapes])
    layers = [layer for layer, _ in shapes]
    areas = _snapped([shape for _, shape in shapes], gap)
    whole = shapely.union_all(areas).buffer(gap / 2, join_style="mitre").buffer(-gap / 2, join_style="mitre")
    edges = shapely.union_all([*shapely.boundary(areas), whole.boundary], grid_size=_GRID)
    faces = shapely.get_parts(shapely.polygonize([edges]))
    found = defaultdict(list)
    slivers = []
    for face in faces:
        point = face.representative_point()
        owners = list(dict.fromkeys(layers[k] for k in np.flatnonzero(shapely.intersects(areas, point))))
        is_thin = face.buffer(-gap / 2).is_empty
        where = f"near ({point.x:.2f}, {point.y:.2f})"
        if owners:
            found[owners[0]].append(face)
            if len(owners) > 1 and not is_thin:
                notes.append(
                    f"'{owners[0]}' and '{owners[1]}' overlap {where}. That part is taken as '{owners[0]}'."
                )
        elif is_thin:
            slivers.append(face)
        else:
            notes.append(
                f"There is a gap of {face.area:.3g} m2 {where}, which is too wide to close. Fill it."
            )
    for face in slivers:
        found[
            max(found, key=lambda layer: (face.buffer(_GRID) & shapely.union_all(found[layer])).area)
        ].append(face)
    joined = {layer: shapely.union_all(own) for layer, own in found.items()}
    pieces = [(layer, piece) for layer, area in joined.items() for piece in simple_pieces(area, gap / 4)]
    if (changed := (drawn ^ shapely.union_all(list(joined.values()))).area) > 1e-4 * gap * drawn.length:
        notes.append(f"Gaps and overlaps of up to {gap:.2g} m were closed, which changed {changed:.2g} m2.")
    result = defaultdict(list)
    for (layer, _), polygon in zip(pieces, tidied([piece for _, piece in pieces], 2 * _GRID), strict=True):
        result[layer].append(polygon.round(3))
    notes += [
        f"Left out: layer '{layer}', which other soils cover."
        for layer in dict.fromkeys(layers)
        if layer not in result
    ]
    return dict(sorted(result.items(), key=lambda own: -joined[own[0]].centroid.y))


def _main_body(shapes: list[Shape], gap: float, notes: list[str]) -> list[Shape]:
    """A legend or a second section stands apart from it."""
    groups = shapely.get_parts(shapely.union_all([shape.buffer(3 * gap) for _, shape in shapes]))
    main = max(groups, key=lambda group: group.area)
    for layer in dict.fromkeys(layer for layer, shape in shapes if not shape.intersects(main)):
        notes.append(f"Left out: an outline on layer '{layer}' that does not touch the section.")
    return [(layer, shape) for layer, shape in shapes if shape.intersects(main)]


def _snapped(shapes: list[shapely.Polygon], gap: float) -> np.ndarray:
    """The sides are made upright and the base level. Then corners move to those of the smaller soils."""
    left, low, right, _ = shapely.total_bounds(shapes)

    def squared(points: np.ndarray) -> np.ndarray:
        for axis, end in ((0, left), (0, right), (1, low)):
            near = np.abs(points[:, axis] - end) < gap
            points[near, axis] = np.median(corners[np.abs(corners[:, axis] - end) < gap, axis])
        return points

    corners = shapely.get_coordinates(shapes)
    done = list[shapely.Geometry]()
    reach = min(gap, *(0.8 * thickness(shapely.get_coordinates(shape.exterior)) for shape in shapes))
    for shape in shapely.transform(shapes, squared):
        moved = (
            shapely.snap(shape, shapely.multipoints(shapely.get_coordinates(done)), reach) if done else shape
        )
        done.append(shapely.make_valid(moved, method="structure", keep_collapsed=False))
    return np.array(done)
