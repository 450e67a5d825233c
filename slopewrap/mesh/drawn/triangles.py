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
    """The wanted sizes of triangles: the usual one, and smaller ones near given points and the ground."""

    usual: float
    points: np.ndarray = np.empty((0, 2))
    least: float = np.inf  # at those points
    skin: Sequence[float] = ()  # the depths of thin rows under the ground surface

    def at(self, places: np.ndarray) -> np.ndarray:
        """Return the wanted size at each place, which grows with its distance from the nearest point."""
        from scipy.spatial import KDTree

        if not len(self.points):
            return np.full(len(places), float(self.usual))
        away, _ = KDTree(self.points).query(places)
        return np.minimum(self.usual, self.least + GROWTH * away)


def triangulate(
    polygons: Sequence[np.ndarray], lines: Sequence[np.ndarray], sizes: Sizes, gap: float
) -> Mesh:
    """Mesh the polygons with triangles whose sides follow their edges and the `lines`.

    A line of one point gets a node. Places closer than `gap` are one. The mesh has no supports.
    """
    origin = np.concatenate(polygons).min(axis=0)  # survey coordinates would cost digits
    shapes = [shapely.Polygon(polygon - origin) for polygon in polygons]
    sizes = sizes._replace(points=sizes.points - origin)
    body = _joined(shapes, gap)
    points, segments = _outline(shapes, [line - origin for line in lines], body, gap)
    edges = shapely.STRtree(shapely.linestrings(points[segments]))
    points, segments = _divided(points, segments, sizes)
    skin = _skin(points, segments, body, edges, sizes)
    inner = _grid(body, sizes)
    near_edges, _ = edges.query(shapely.points(inner), "dwithin", _CLEAR * sizes.at(inner))
    inner = np.delete(inner, near_edges, axis=0)
    inner = _apart(inner, np.concatenate([skin, points]), _CLEAR * sizes.at(inner))
    points, triangles = _conforming(np.concatenate([points, skin, inner]), segments)
    regions = _regions(points[triangles].mean(axis=1), shapes, body)
    areas = np.linalg.det(points[triangles[:, 1:]] - points[triangles[:, :1]])
    is_kept = (regions >= 0) & (np.abs(areas) > 1e-6 * gap**2)
    anticlockwise = np.where(areas[:, None] > 0, triangles, triangles[:, ::-1])
    used, corners = np.unique(anticlockwise[is_kept], return_inverse=True)
    nodes = points[used] + origin
    cells = {"triangle3": corners.reshape(-1, 3)}
    return Mesh(nodes, cells, regions[is_kept], np.zeros(nodes.shape, dtype=bool), depths(nodes, cells))


def _regions(middles: np.ndarray, shapes: list[shapely.Polygon], body: shapely.Geometry) -> np.ndarray:
    """Return the polygon that holds each point, or the nearest in a gap, or -1 outside the body."""
    regions = np.full(len(middles), -1)
    for number, shape in enumerate(shapes):
        regions[shapely.contains_xy(shape, *middles.T)] = number
    in_gaps = np.flatnonzero((regions < 0) & shapely.contains_xy(body, *middles.T))
    regions[in_gaps] = shapely.STRtree(shapes).nearest(shapely.points(middles[in_gaps]))
    return regions


def _joined(shapes: list[shapely.Polygon], gap: float) -> shapely.Geometry:
    """Return the polygons as one body, with any gaps between them closed."""
    grown = shapely.union_all(shapely.buffer(shapes, gap / 2, join_style="mitre"))
    return grown.buffer(-gap / 2 * (1 + 1e-6), join_style="mitre")


def _outline(
    shapes: list[shapely.Polygon], lines: list[np.ndarray], body: shapely.Geometry, gap: float
) -> tuple[np.ndarray, np.ndarray]:
    """The corners, and the straight pieces between them, which meet only at their ends."""
    rings = [shape.exterior for shape in shapes]
    rim = shapely.MultiLineString(rings)
    inner_lines = _inner_lines(lines, body, rim, gap)

    # Of candidates that lie within the gap of each other, the first is kept.
    candidates = list(shapely.get_coordinates(rings))
    for line in lines:
        candidates += [_onto(rim, point, gap) for point in line if body.dwithin(shapely.Point(point), gap)]
    candidates.extend(shapely.get_coordinates(shapely.union_all(inner_lines)))
    for inner_line in inner_lines:
        candidates.extend(shapely.get_coordinates(inner_line.intersection(rim)))
    points = np.empty((0, 2))
    for point in candidates:
        if not np.any(np.hypot(*(points - point).T) < gap):
            points = np.vstack([points, point])

    segments = set()
    for part in rings + inner_lines:
        for start, end in pairwise(shapely.get_coordinates(part)):
            side = shapely.LineString([start, end])
            near = np.flatnonzero(shapely.dwithin(side, shapely.points(points), gap))
            near = near[np.argsort(points[near] @ (end - start))].tolist()
            segments |= {(min(pair), max(pair)) for pair in pairwise(near)}
    return points, np.array(sorted(segments))


def _inner_lines(
    lines: list[np.ndarray], body: shapely.Geometry, rim: shapely.Geometry, gap: float
) -> list[shapely.LineString]:
    """Return the parts of the lines that are in the body and do not run along the edges of its polygons."""
    inner_lines = []
    for line in lines:
        if len(line) < 2:
            continue
        inside = shapely.LineString(line).intersection(body).difference(rim.buffer(gap))
        for piece in shapely.get_parts(inside):
            if piece.length > 2 * gap:
                inner_lines.append(shapely.LineString([_onto(rim, point, 2 * gap) for point in piece.coords]))
    return inner_lines


def _onto(rim: shapely.Geometry, point: Sequence[float], gap: float) -> np.ndarray:
    """Move a point onto the rim if it is within `gap` of it."""
    shortest = shapely.shortest_line(rim, shapely.Point(point))
    return shapely.get_coordinates(shortest)[0] if shortest.length <= gap else np.array(point)


def _divided(points: np.ndarray, segments: np.ndarray, sizes: Sizes) -> tuple[np.ndarray, np.ndarray]:
    """Cut the segments at the grid's lines, so rows and columns run through, and halve any long ones."""
    places = [points]
    pieces: list[tuple[int, int]] = []
    count = len(points)
    for a, b in segments.tolist():
        run = points[b] - points[a]
        axis = int(abs(run[1]) > abs(run[0]))
        low, high = np.sort(points[[a, b], axis]) / sizes.usual
        grid_lines = np.arange(np.ceil(low + 0.3), high - 0.3) * sizes.usual
        shares = (grid_lines - points[a, axis]) / run[axis]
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
    """Put a new point in the middle of each chosen segment, and return all the points and segments."""
    a, b = segments[chosen].T
    new = len(points) + np.arange(chosen.sum())
    halves = np.column_stack([np.append(a, new), np.append(new, b)])
    return np.concatenate([points, (points[a] + points[b]) / 2]), np.concatenate([segments[~chosen], halves])


def _grid(body: shapely.Geometry, sizes: Sizes) -> np.ndarray:
    """The corners of squares, each of which is quartered while it is too large."""
    step = sizes.usual
    corners = np.array([[0, 0], [1, 0], [0, 1], [1, 1]])
    shapely.prepare(body)
    _, _, right, top = body.bounds
    grid = np.meshgrid(np.arange(right / step + 1), np.arange(top / step + 1))
    lows = np.stack(grid, axis=2).reshape(-1, 2)  # the lower left corner of each square, in steps
    all_corners = [lows]
    scale = 1.0
    while True:
        is_large = scale * step > 1.42 * sizes.at((lows + scale / 2) * step)
        if not is_large.any():
            break
        scale /= 2
        lows = (lows[is_large, None] + scale * corners).reshape(-1, 2)
        all_corners.append((lows[:, None] + scale * corners).reshape(-1, 2))
    distinct = np.unique(np.concatenate(all_corners) @ [1, 1j])  # as x + i y
    points = np.column_stack([distinct.real, distinct.imag]) * step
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
    is_on_ground = normals[:, 1] > 0
    skin = np.empty((0, 2))
    normals = normals[is_on_ground] / np.hypot(*normals[is_on_ground].T)[:, None]
    for depth, height in zip(sizes.skin, np.diff([0, *sizes.skin]), strict=True):
        row = points[is_on_ground] - depth * normals
        row = row[(height < 0.7 * sizes.at(row)) & shapely.dwithin(body, shapely.points(row), 1e-3 * height)]
        gaps = edges.query_nearest(shapely.points(row), return_distance=True, all_matches=False)[1]
        row = row[(gaps > _CLEAR * height) | (gaps < 1e-9 * height)]
        row = _apart(row, np.concatenate([points, skin]), np.full(len(row), _CLEAR * height))
        skin = np.concatenate([skin, row])
    return skin


def _apart(points: np.ndarray, others: np.ndarray, least: np.ndarray) -> np.ndarray:
    """Return the points that are further than `least` from all the others."""
    from scipy.spatial import KDTree

    return points[KDTree(others).query(points)[0] > least]


def _conforming(points: np.ndarray, segments: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Triangulate, and divide each piece of a line that is not the side of a triangle."""
    from scipy.spatial import Delaunay, KDTree

    # Four far points keep the edges of the body off the convex hull.
    reach = np.ptp(points, axis=0).max()
    frame = points.max(axis=0) / 2 + reach * np.array([[-2, -2], [2, -2], [2, 2], [-2, 2]])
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
        parts = np.column_stack([np.append(a, new), np.append(new, b)])
        segments = np.concatenate([segments[~missing], parts])
    raise InputError("soils: two lines run too close together to be meshed for the flow. Join or part them.")
