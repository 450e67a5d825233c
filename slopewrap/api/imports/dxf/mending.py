"""Close the gaps and the overlaps that a drawing leaves between its soils."""

from collections import defaultdict

import numpy as np
import shapely

from slopewrap.api.imports.dxf.outlines import Shape
from slopewrap.mesh.drawn.cutting import simple_pieces
from slopewrap.mesh.drawn.outline import thickness
from slopewrap.mesh.drawn.tidy import tidied

_GRID = 1e-3  # m, to which corners are rounded


def mended(shapes: list[Shape], gap: float, notes: list[str]) -> dict[str, list[np.ndarray]]:
    """The polygons of each layer, from the top down, with no overlap and no gap narrower than `gap`.

    Where two shapes overlap, the smaller is taken to lie in the other.
    """
    shapes = sorted(_main_body(shapes, gap, notes), key=_precedence)
    layers = [layer for layer, _ in shapes]
    polygons = [polygon for _, polygon in shapes]
    drawn = shapely.union_all(polygons)
    areas = _share_out(layers, _snapped(polygons, gap), gap, notes)
    changed_area = (drawn ^ shapely.union_all(list(areas.values()))).area
    if changed_area > 1e-4 * gap * drawn.length:
        notes.append(
            f"Gaps and overlaps of up to {gap:.2g} m were closed, which changed {changed_area:.2g} m2."
        )

    pieces = [(layer, piece) for layer, area in areas.items() for piece in simple_pieces(area, gap / 4)]
    tidy_pieces = tidied([piece for _, piece in pieces], 2 * _GRID)
    soils = defaultdict(list)
    for (layer, _), piece in zip(pieces, tidy_pieces, strict=True):
        soils[layer].append(piece.round(3))
    for layer in dict.fromkeys(layers):
        if layer not in soils:
            notes.append(f"Left out: layer '{layer}', which other soils cover.")
    from_the_top = sorted(soils, key=lambda layer: -areas[layer].centroid.y)
    return {layer: soils[layer] for layer in from_the_top}


def _precedence(shape: Shape) -> tuple[float, bool]:
    """The smallest shape comes first. Of two with about the same area, one on CAD's default layer is last."""
    layer, polygon = shape
    return round(np.log(polygon.area), 2), layer == "0"


def _share_out(
    layers: list[str], polygons: np.ndarray, gap: float, notes: list[str]
) -> dict[str, shapely.Geometry]:
    """The area of each layer. An overlap goes to the first of its layers, and a sliver to its neighbour."""
    grown = shapely.union_all(polygons).buffer(gap / 2, join_style="mitre")
    without_gaps = grown.buffer(-gap / 2, join_style="mitre")
    edges = shapely.union_all([*shapely.boundary(polygons), without_gaps.boundary], grid_size=_GRID)
    faces_by_layer = defaultdict(list)
    slivers = []
    for face in shapely.get_parts(shapely.polygonize([edges])):
        point = face.representative_point()
        covering = np.flatnonzero(shapely.intersects(polygons, point))
        owners = list(dict.fromkeys(layers[index] for index in covering))
        is_thin = face.buffer(-gap / 2).is_empty
        where = f"near ({point.x:.2f}, {point.y:.2f})"
        if owners:
            faces_by_layer[owners[0]].append(face)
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
    for sliver in slivers:
        rim = sliver.buffer(_GRID)
        contact = {layer: (rim & shapely.union_all(faces)).area for layer, faces in faces_by_layer.items()}
        neighbour = max(contact, key=contact.__getitem__)
        faces_by_layer[neighbour].append(sliver)
    return {layer: shapely.union_all(faces) for layer, faces in faces_by_layer.items()}


def _main_body(shapes: list[Shape], gap: float, notes: list[str]) -> list[Shape]:
    """The largest group of shapes that touch. A legend or a second section stands apart from it."""
    groups = shapely.get_parts(shapely.union_all([polygon.buffer(3 * gap) for _, polygon in shapes]))
    body = max(groups, key=lambda group: group.area)
    for layer in dict.fromkeys(layer for layer, polygon in shapes if not polygon.intersects(body)):
        notes.append(f"Left out: an outline on layer '{layer}' that does not touch the section.")
    return [(layer, polygon) for layer, polygon in shapes if polygon.intersects(body)]


def _snapped(polygons: list[shapely.Polygon], gap: float) -> np.ndarray:
    """Make the sides upright and the base level. Then move corners to those of the smaller soils."""
    left, low, right, _ = shapely.total_bounds(polygons)
    corners = shapely.get_coordinates(polygons)

    def squared_up(points: np.ndarray) -> np.ndarray:
        for axis, edge in ((0, left), (0, right), (1, low)):
            corners_on_edge = corners[np.abs(corners[:, axis] - edge) < gap]
            is_on_edge = np.abs(points[:, axis] - edge) < gap
            points[is_on_edge, axis] = np.median(corners_on_edge[:, axis])
        return points

    thinnest = min(thickness(shapely.get_coordinates(polygon.exterior)) for polygon in polygons)
    reach = min(gap, 0.8 * thinnest)
    snapped: list[shapely.Geometry] = []
    for polygon in shapely.transform(polygons, squared_up):
        if snapped:
            polygon = shapely.snap(polygon, shapely.multipoints(shapely.get_coordinates(snapped)), reach)
        snapped.append(shapely.make_valid(polygon, method="structure", keep_collapsed=False))
    return np.array(snapped)
