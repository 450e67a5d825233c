"""One form for a section's polygons, so that a corner which changes no shape changes no mesh."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
import shapely

Point = tuple[float, ...]


def tidied(polygons: Sequence[np.ndarray], gap: float) -> list[np.ndarray]:
    """Return polygons that share their corners where they meet, and have none in a straight edge."""
    # First each by itself, or a needless corner that is near a neighbour would become a junction.
    polygons = [_without_needless([_distinct(polygon)], gap / 10)[0] for polygon in polygons]
    corners = np.unique(np.concatenate(polygons), axis=0)
    rings = [_distinct(_with_corners(polygon, corners, gap)) for polygon in polygons]
    return _without_needless(rings, gap / 2)


def _distinct(points: Iterable[np.ndarray]) -> list[Point]:
    """Return the points in order, without repeats."""
    return list(dict.fromkeys(tuple(point) for point in points))


def _without_needless(rings: Sequence[Sequence[Point]], tolerance: float) -> list[np.ndarray]:
    needed = _needed(rings, tolerance)
    return [np.array([point for point in ring if point in needed], dtype=float) for ring in rings]


def _with_corners(polygon: np.ndarray, corners: np.ndarray, gap: float) -> list[np.ndarray]:
    """Return a polygon's corners, with those of other polygons that lie on its edges put in."""
    others = corners[shapely.distance(shapely.points(corners), shapely.MultiPoint(polygon)) > gap]
    edges = shapely.linestrings(np.stack([polygon, np.roll(polygon, -1, axis=0)], axis=1))
    near, edge = shapely.STRtree(edges).query_nearest(shapely.points(others), gap, all_matches=False)
    ring = []
    for number, start in enumerate(polygon):
        on_edge = others[near[edge == number]]
        ring += [start, *on_edge[np.argsort(np.linalg.norm(on_edge - start, axis=1))]]
    return ring


def _needed(rings: Sequence[Sequence[Point]], tolerance: float) -> set[Point]:
    """The corners where lines meet or turn. The straightest go first, and no line moves by `tolerance`."""
    # Each corner's neighbours, and how far the edge to each has moved.
    links: defaultdict[Point, dict[Point, float]] = defaultdict(dict)
    for ring in rings:
        for a, b in zip(ring, [*ring[1:], ring[0]], strict=True):
            links[a][b] = links[b][a] = 0.0
    for limit in tolerance * np.array([1e-6, 1e-2, 0.1, 0.3, 1]):
        unbranched = [point for point, neighbours in links.items() if len(neighbours) == 2]
        for point in unbranched:
            a, b = links[point]
            moved = shapely.LineString([a, b]).distance(shapely.Point(point)) + max(links[point].values())
            if moved < limit and b not in links[a]:
                del links[a][point], links[b][point], links[point]
                links[a][b] = links[b][a] = moved
    return set(links)
