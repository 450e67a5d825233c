"""The polygons that the lines and the hatches of a drawing enclose."""

from collections.abc import Sequence
from functools import reduce

import numpy as np
import shapely

Shape = tuple[str, shapely.Polygon]  # with its layer


def polygons_in(geometry: shapely.Geometry) -> list[shapely.Polygon]:
    """The parts of any geometry that have an area."""
    parts = shapely.get_parts(shapely.get_parts(geometry))  # a collection may hold a multipolygon
    return [part for part in parts if isinstance(part, shapely.Polygon) and part.area]


def hatch_polygons(rings: Sequence[np.ndarray]) -> list[shapely.Polygon]:
    """The area of a hatch. A ring inside another is a hole in it."""
    return polygons_in(reduce(shapely.symmetric_difference, map(_area_within, rings)))


def split_by_closure(
    lines: Sequence[np.ndarray], gap: float
) -> tuple[list[shapely.Polygon], list[shapely.Polygon], list[np.ndarray]]:
    """A layer's closed polylines, the areas that its open lines enclose, and the lines that enclose none."""
    closed = []
    open_lines = []
    for line in lines:
        if len(line) > 3 and np.linalg.norm(line[0] - line[-1]) < gap:
            closed += polygons_in(_area_within(line[:-1]))
        else:
            open_lines.append(line)
    enclosed = enclosed_polygons(open_lines, gap)
    edges = shapely.union_all([polygon.boundary for polygon in enclosed]).buffer(2 * gap)
    loose_lines = [line for line in open_lines if not edges.contains(shapely.LineString(line))]
    return closed, enclosed, loose_lines


def enclosed_polygons(lines: Sequence[np.ndarray], gap: float) -> list[shapely.Polygon]:
    """The spaces between some lines. An end that stops within `gap` of another line is carried on to it."""
    drawn = [shapely.LineString(line) for line in lines]
    tree = shapely.STRtree(drawn)
    links = []
    for number, line in enumerate(lines):
        for end in shapely.points(line[[0, -1]]):
            for other in set(tree.query(end, "dwithin", gap)) - {number}:
                start, nearest = shapely.get_coordinates(shapely.shortest_line(end, drawn[other]))
                if (nearest != start).any():
                    just_past = start + 1.01 * (nearest - start)  # so that rounding cannot leave it short
                    links.append(shapely.LineString([start, just_past]))
    noded = shapely.union_all([*drawn, *links], grid_size=gap * 1e-4)
    polygons = polygons_in(shapely.polygonize([noded]))
    return [polygon for polygon in polygons if not polygon.buffer(-gap / 10).is_empty]


def _area_within(ring: np.ndarray) -> shapely.Geometry:
    polygons = polygons_in(shapely.make_valid(shapely.Polygon(ring))) if len(ring) > 2 else []
    return shapely.union_all(polygons)
