"""Mesh any polygons with Delaunay triangles that follow given lines, and shrink towards given points.

The inner nodes lie on nested square grids, so most triangles are halves of level squares. Those suit flow:
they have no obtuse angle, whatever the soil's anisotropy.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from slopewrap.core.errors import InputError
from slopewrap.mesh.mesh import Mesh
from slopewrap.mesh.surface import depths

GROWTH = 0.3  # of the size, with the distance from a point
_CLEAR = 0.45  # of the size: no inner node is nearer than this to a line


class Sizes(NamedTuple):
    usual: float
    points: np.ndarray = np.empty((0, 2))
    least: float = np.inf  # at those points
    skin: Sequence[float] = ()  # the depths of thin rows under the ground surface

    def at(self, places: np.ndarray) -> np.ndarray:
        from scipy.spatial import KDTree

        away = KDTree(self.points).query(places)[0] if len(self.points) else np.inf + places[:, 0]
        return np.minimum(self.usual, self.least + GROWTH * away)


def triangulate(
    polygons: Sequence[np.ndarray], lines: Sequence[np.ndarray], sizes: Sizes, gap: float
) -> Mesh:
    """A line of one point gets a node. Places closer than `gap` are one. Nothing is held."""
    origin = np.concatenate(polygons).min(axis=0)  # survey coordinates would cost digits
    shapes = [shapely.Polygon(polygon - origin) for polygon in polygons]
    sizes = sizes._replace(points=sizes.points - origin)
    body = _joined(shapes, gap)
    points, segments = _outline(shapes, [line - origin for line in lines], body, gap)
    edges = shapely.STRtree(shapely.linestrings(points[segments]))
    points, segments = _divided(points, segments, sizes)
    skin = _skin(points, segments, body, edges, sizes)
    inner = _grid(body, sizes)
    clear = _CLEAR * sizes.at(inner)
    inner = np.delete(inner, edges.query(shapely.points(inner), "dwithin", clear)[0], axis=0)
    inner = _apart(inner, np.concatenate([skin, points]), _CLEAR * sizes.at(inner))
    points, triangles = _conforming(np.concatenate([points, skin, inner]), segments)
    middles = points[triangles].mean(axis=1)
    regions = np.full(len(triangles), -1)
    for number, shape in enumerate(shapes):
        regions[shapely.contains_xy(shape, *middles.T)] = number
    lost = np.flatnonzero((regions < 0) & shapely.contains_xy(body, *middles.T))
    regions[lost] = shapely.STRtree(shapes).nearest(shapely.points(middles[lost]))
    areas = np.linalg.det(points[triangles[:, 1:]] - points[triangles[:, :1]])
    kept = (regions >= 0) & (np.abs(areas) > 1e-6 * gap**2)
    used, cells = np.unique(
        np.where(areas[:, None] > 0, triangles, triangles[:, ::-1])[kept], return_inverse=True
    )
    nodes = points[used] + origin
    table = {"triangle3": cells.reshape(-1, 3)}
    return Mesh(nodes, table, regions[kept], np.zeros(nodes.shape, dtype=bool), depths(nodes, table))


def _joined(shapes: list[shapely.Polygon], gap: float) -> shapely.Geometry:
    grown = shapely.union_all(shapely.buffer(shapes, gap / 2, join_style="mitre"))
    return grown.buffer(-gap / 2 * (1 + 1e-6), join_style="mitre")


def _outline(
    shapes: list[shapely.Polygon], lines: list[np.ndarray], body: shapely.Geometry, gap: float
) -> tuple[np.ndarray, np.ndarray]:
    """The corners, and the straight pieces between them, which meet only at their ends."""
    parts = [shape.exterior for shape in shapes]
    rim = shapely.MultiLineString(parts)
    marks = [point for line in lines for point in line]
    for line in (shapely.LineString(line) for line in lines if len(line) > 1):
        for piece in shapely.get_parts(line.intersection(body).difference(rim.buffer(gap))):
            if piece.length > 2 * gap:
                parts.append(shapely.LineString([_onto(rim, own, 2 * gap) for own in piece.coords]))
    marks = [_onto(rim, mark, gap) for mark in marks if body.dwithin(shapely.Point(mark), gap)]
    crossings = shapely.get_coordinates(shapely.union_all(parts[len(shapes) :]))
    rows = [shapely.get_coordinates(part) for part in parts]
    crossings = [*crossings, *(p for part in parts[len(shapes) :] for p in _points(part.intersection(rim)))]
    points = np.empty((0, 2))
    for point in [*np.concatenate(rows[: len(shapes)]), *marks, *crossings]:
        if not np.any(np.hypot(*(points - point).T) < gap):
            points = np.vstack([points, point])
    segments = set()
    for start, end in (pair for row in rows for pair in pairwise(row)):
        near = np.flatnonzero(shapely.dwithin(shapely.LineString([start, end]), shapely.points(points), gap))
        near = near[np.argsort(points[near] @ (end - start))].tolist()
        segments |= {(min(pair), max(pair)) for pair in pairwise(near)}
    return points, np.array(sorted(segments))


def _points(shape: shapely.Geometry) -> np.ndarray:
    return shapely.get_coordinates(shape)


def _onto(rim: shapely.Geometry, point: Sequence[float], gap: float) -> np.ndarray:
    way = shapely.shortest_line(rim, shapely.Point(point))
    return _points(way)[0] if way.length <= gap else np.array(point)


def _divided(points: np.ndarray, segments: np.ndarray, sizes: Sizes) -> tuple[np.ndarray, np.ndarray]:
    """Cut at the lines of the grid, so that rows and columns run through, and then halve where needed."""
    places = [points]
    pieces = list[tuple[int, int]]()
    count = len(points)
    for a, b in segments.tolist():
        run = points[b] - points[a]
        axis = int(abs(run[1]) > abs(run[0]))
        low, high = np.sort(points[[a, b], axis]) / sizes.usual
        shares = (np.arange(np.ceil(low + 0.3), high - 0.3) * sizes.usual - points[a, axis]) / run[axis]
        chain = [a, *range(count, count + len(shares)), b]
        places.append(points[a] + np.outer(np.sort(shares), run))
        pieces += pairwise(chain)
        count += len(shares)
    points = np.concatenate(places)
    segments = np.array(pieces)
    while True:
        ends = points[segments]
        is_long = np.abs(ends[:, 1] - ends[:, 0]).max(axis=1) > 1.42 * sizes.at(ends.mean(axis=1))
        if not is_long.any():
            return points, segments
        points, segments = _halved(points, segments, is_long)


def _halved(points: np.ndarray, segments: np.ndarray, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    a, b = segments[chosen].T
    new = len(points) + np.arange(chosen.sum())
    halves = np.column_stack([np.append(a, new), np.append(new, b)])
    return np.concatenate([points, (points[a] + points[b]) / 2]), np.concatenate([segments[~chosen], halves])


def _grid(body: shapely.Geometry, sizes: Sizes) -> np.ndarray:
    """The corners of squares, each of which is quartered while it is too large."""
    step = sizes.usual
    corners = np.array([[0, 0], [1, 0], [0, 1], [1, 1]])
    shapely.prepare(body)
    lows = np.stack(np.meshgrid(*(np.arange(end / step + 1) for end in body.bounds[2:])), axis=2).reshape(
        -1, 2
    )
    found = [lows]
    scale = 1.0
    while len(lows := lows[scale * step > 1.42 * sizes.at((lows + scale / 2) * step)]):
        scale /= 2
        lows = (lows[:, None] + scale * corners).reshape(-1, 2)
        found.append((lows[:, None] + scale * corners).reshape(-1, 2))
    points = np.unique(np.concatenate(found) @ [1, 1j]).view(float).reshape(-1, 2) * step
    return points[shapely.contains_xy(body, *points.T)]


def _skin(
    points: np.ndarray, segments: np.ndarray, body: shapely.Geometry, edges: shapely.STRtree, sizes: Sizes
) -> np.ndarray:
    """Rows of nodes under those of the ground that faces up."""
    run = points[segments[:, 1]] - points[segments[:, 0]]
    lengths = np.hypot(*run.T)[:, None]
    up = run @ [[0, 1], [-1, 0]] * np.sign(run[:, :1]) / lengths
    outside = points[segments].mean(axis=1) + 1e-3 * lengths * up
    is_ground = (up[:, 1] > 0.1) & ~shapely.contains_xy(body, *outside.T)
    normals = np.zeros(points.shape)
    np.add.at(normals, segments[is_ground], up[is_ground, None])
    own = normals[:, 1] > 0
    found = np.empty((0, 2))
    normals = normals[own] / np.hypot(*normals[own].T)[:, None]
    for depth, height in zip(sizes.skin, np.diff([0, *sizes.skin]), strict=True):
        row = points[own] - depth * normals
        row = row[(height < 0.7 * sizes.at(row)) & shapely.dwithin(body, shapely.points(row), 1e-3 * height)]
        gaps = edges.query_nearest(shapely.points(row), return_distance=True, all_matches=False)[1]
        row = row[(gaps > _CLEAR * height) | (gaps < 1e-9 * height)]
        row = _apart(row, np.concatenate([points, found]), np.full(len(row), _CLEAR * height))
        found = np.concatenate([found, row])
    return found


def _apart(points: np.ndarray, others: np.ndarray, least: np.ndarray) -> np.ndarray:
    from scipy.spatial import KDTree

    return points[KDTree(others).query(points)[0] > least]


def _conforming(points: np.ndarray, segments: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Triangulate, and divide each piece of a line that is not the side of a triangle."""
    from scipy.spatial import Delaunay, KDTree

    frame = points.max(axis=0) / 2 + np.ptp(points, axis=0).max() * np.array(
        [[-2, -2], [2, -2], [2, 2], [-2, 2]]
    )
    points = np.concatenate([frame, points])
    segments = segments.astype(np.int64) + 4
    for _ in range(30):
        triangles = Delaunay(points).simplices.astype(np.int64)
        count = len(points)
        sides = np.sort(triangles[:, [[0, 1], [1, 2], [2, 0]]], axis=2) @ [count, 1]
        missing = ~np.isin(np.sort(segments, axis=1) @ [count, 1], sides)
        if not missing.any():
            return points, triangles
        # Cut opposite the node that is in the way: halving alone can go on for ever in a sharp corner.
        ends = points[segments[missing]]
        tree = KDTree(points)
        run = ends[:, 1] - ends[:, 0]
        near = points[tree.query(ends.mean(axis=1))[1]]
        shares = np.sum((near - ends[:, 0]) * run, axis=1) / np.sum(run * run, axis=1)
        shares[np.abs(shares - 0.5) > 0.48] = 0.5
        cuts = ends[:, 0] + shares[:, None] * run
        gaps, nearest = tree.query(cuts)
        is_there = gaps < 1e-7 * np.hypot(*run.T)
        a, b = segments[missing].T
        new = np.where(is_there, nearest, count + np.cumsum(~is_there) - 1)
        points = np.concatenate([points, cuts[~is_there]])
        segments = np.concatenate(
            [segments[~missing], np.column_stack([np.append(a, new), np.append(new, b)])]
        )
    raise InputError("soils: two lines run too close together to be meshed for the flow. Join or part them.")
