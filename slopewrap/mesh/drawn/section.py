"""Mesh a section of polygons in vertical columns.

A vertical line passes through every polygon corner, so between two lines each polygon is a stack of
trapezoids. Each trapezoid is filled with quadrilaterals, plus a triangle for each node that one side has
more than the other. The mesh therefore follows every boundary, and a thin layer gets well-aligned elements.
Away from sloping boundaries the rows are level, like the bedding of a random field.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from slopewrap.mesh.drawn.focus import NO_FOCUS, LocalSizes, halved
from slopewrap.mesh.drawn.grading import EVEN, Grading, divisions
from slopewrap.mesh.mesh import Mesh

SEAM_ROWS = 4
SKIN_ROWS = 4


class MeshNeeds(NamedTuple):
    """What a mesh must have besides its size. Soils go by the numbers of their polygons."""

    marks: Sequence[float] = ()  # each x that a line must pass through
    seams: Sequence[int] = ()  # soils that get several rows, however thin they are
    loose: Sequence[int] = ()  # soils in which several rows follow the ground surface
    across: Grading = EVEN
    up: Grading = EVEN
    local: LocalSizes = NO_FOCUS


NO_NEEDS = MeshNeeds()


class _Trapezoid(NamedTuple):
    region: int
    left: np.ndarray  # bottom and top on the column's left line
    right: np.ndarray


def mesh_section(
    polygons: Sequence[np.ndarray],
    size: Sequence[float],
    tolerance: float,
    needs: MeshNeeds = NO_NEEDS,
) -> Mesh:
    """Mesh the polygons with linear elements of at most `size` (x, y).

    Boundaries closer than `tolerance` become one. The underside is fixed and vertical outer sides are on
    rollers.
    """
    corner_xs = _merged(np.concatenate(polygons)[:, 0], tolerance)
    polygons = [_snapped(polygon, corner_xs) for polygon in polygons]
    marks = [
        x for x in needs.marks if corner_xs[0] < x < corner_xs[-1] and np.abs(corner_xs - x).min() > tolerance
    ]
    xs = _line_positions(polygons, _merged(np.append(corner_xs, marks), tolerance), size, needs)
    columns = [_trapezoids(polygons, a, b) for a, b in pairwise(xs)]
    rows = _rows(polygons, size[1], tolerance, needs.up)
    lines = []  # the heights of the nodes on each
    for x, (before, after) in zip(xs, pairwise([[], *columns, []]), strict=True):
        spans = [(trapezoid.region, *trapezoid.right) for trapezoid in before]
        spans += [(trapezoid.region, *trapezoid.left) for trapezoid in after]
        lines.append(_line_nodes(x, np.array(spans), rows, size[1], tolerance, needs))
    return _filled(xs, lines, columns)


def _filled(xs: list[float], lines: list[np.ndarray], columns: list[list[_Trapezoid]]) -> Mesh:
    """Fill each column with elements between the nodes of its two lines, and add the supports."""
    first = np.cumsum([0, *map(len, lines)])
    nodes = np.column_stack([np.repeat(xs, np.diff(first)), np.concatenate(lines)])

    def side(line: int, span: np.ndarray) -> range:
        bottom, top = first[line] + _nearest(lines[line], span)
        return range(bottom, top + 1)

    elements: dict[str, list[tuple[int, ...]]] = {"quad4": [], "triangle3": []}  # the soil, then the corners
    fixed = np.zeros(nodes.shape, dtype=bool)
    for i, column in enumerate(columns):
        sides = [(side(i, trapezoid.left), side(i + 1, trapezoid.right)) for trapezoid in column]
        for trapezoid, (left, right) in zip(column, sides, strict=True):
            for corners in _fill(left, right, nodes[:, 1]):
                kind = "quad4" if len(corners) == 4 else "triangle3"
                elements[kind].append((trapezoid.region, *corners))
        # A step in the underside shows as the nodes of a line below this column's lowest.
        fixed[first[i] : min(left[0] for left, _ in sides) + 1] = True
        fixed[first[i + 1] : min(right[0] for _, right in sides) + 1] = True
    fixed[: first[1], 0] = fixed[first[-2] :, 0] = True

    tables = {kind: np.array(rows) for kind, rows in elements.items() if rows}
    return Mesh(
        nodes=nodes,
        cells={kind: table[:, 1:] for kind, table in tables.items()},
        regions=np.concatenate([table[:, 0] for table in tables.values()]),
        fixed=fixed,
        depths=np.concatenate([ys[-1] - ys for ys in lines]),
    )


def _snapped(polygon: np.ndarray, xs: np.ndarray) -> np.ndarray:
    """Move each corner sideways to the nearest of some rising values of x."""
    return np.column_stack([xs[_nearest(xs, polygon[:, 0])], polygon[:, 1]])


def _merged(values: np.ndarray, tolerance: float) -> np.ndarray:
    """Sorted values, without those that lie within `tolerance` of one that is kept."""
    kept: list[float] = []
    for value in np.unique(values):
        if not kept or value - kept[-1] > tolerance:
            kept.append(value)
    return np.array(kept)


def _nearest(ordered: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return the index of the nearest of some rising values to each of `values`."""
    return np.searchsorted((ordered[1:] + ordered[:-1]) / 2, values)


def _line_positions(
    polygons: Sequence[np.ndarray], corner_xs: np.ndarray, size: Sequence[float], needs: MeshNeeds
) -> list[float]:
    """Return x of lines so close that no boundary rises by more than an element within a column."""
    xs = [corner_xs[0]]
    for a, b in pairwise(corner_xs):
        rise = max(
            np.abs(trapezoid.right - trapezoid.left).max() for trapezoid in _trapezoids(polygons, a, b)
        )
        width = min(size[0], (b - a) / divisions(rise, size[1]))
        graded = needs.across.divided([a, b], width)
        local_width = partial(_column_width, needs.local, rise / (b - a))
        xs.extend(halved(graded, local_width)[1:])
    return xs


def _column_width(local: LocalSizes, gradient: float, x: np.ndarray) -> np.ndarray:
    return local.least_at(x) / max(gradient, 1)


def _trapezoids(polygons: Sequence[np.ndarray], a: float, b: float) -> list[_Trapezoid]:
    """The pieces of the polygons between x = a and x = b, where no corner lies."""
    trapezoids = []
    middle = (a + b) / 2
    for region, start in enumerate(polygons):
        end = np.roll(start, -1, axis=0)
        crossing = (start[:, 0] < middle) != (end[:, 0] < middle)
        x0, y0 = start[crossing].T
        x1, y1 = end[crossing].T
        left = y0 + (y1 - y0) * (a - x0) / (x1 - x0)
        right = y0 + (y1 - y0) * (b - x0) / (x1 - x0)
        # Going up, edges alternately enter and leave the polygon.
        for pair in np.argsort(left + right).reshape(-1, 2):
            trapezoids.append(_Trapezoid(region, left[pair], right[pair]))
    return trapezoids


def _rows(polygons: Sequence[np.ndarray], size: float, tolerance: float, grading: Grading) -> np.ndarray:
    """The heights of the rows: equal steps between the level boundaries."""
    heights = np.concatenate(polygons)[:, 1]
    levels = [np.array([heights.min(), heights.max()])]
    for polygon in polygons:
        ys = polygon[:, 1]
        levels.append(ys[np.abs(ys - np.roll(ys, 1)) <= tolerance])
    breaks = _merged(np.concatenate(levels), tolerance)
    return np.array(grading.divided(breaks, size))


def _between(
    a: float,
    b: float,
    rows: np.ndarray,
    size: float,
    skins: int,
    grading: Grading,
    local: Callable[[np.ndarray], np.ndarray] | None,
) -> list[float]:
    """A layer's nodes above height a, up to b. They lie on the rows, except where that leaves a sliver.

    `skins` rows follow the layer's top. Cut into steps, one-point elements let a sandy face ravel too soon.
    """
    ys = [a, b]
    bottom_size = top_size = size
    if local:
        bottom_size, top_size = np.minimum(local(np.array(ys)), size).tolist()
    if b - a > bottom_size + top_size:
        skin_height = min(np.diff(grading.shrunk(rows)).max(), top_size)
        skin_count = min(skins, int((b - a) / top_size) - 1)
        skin_ys = b - skin_height * np.arange(skin_count, -1, -1)
        if local:
            row_below = max(np.searchsorted(rows, a) - 1, 0)
            row_above = np.searchsorted(rows, b)
            rows = halved(rows[row_below : row_above + 1], local)
        is_clear = (a + bottom_size / 4 < rows) & (rows < skin_ys[0] - top_size / 4)
        ys = [a, *rows[is_clear], *skin_ys]
    ys = grading.divided(ys, size)
    return halved(ys, local)[1:].tolist() if local else ys[1:]


def _line_nodes(
    x: float, spans: np.ndarray, rows: np.ndarray, size: float, tolerance: float, needs: MeshNeeds
) -> np.ndarray:
    """The heights of the nodes on a line that trapezoids touch along `spans` (region, bottom, top)."""
    regions = spans[:, 0]
    spans = spans[:, 1:]
    breaks = _merged(spans, tolerance)
    covered = _nearest(breaks, spans)
    ys = [breaks[0]]
    local = needs.local.on_line(x, 2 * size)
    for i, (a, b) in enumerate(pairwise(breaks)):
        soils = regions[(covered[:, 0] <= i) & (i < covered[:, 1])]
        is_top_layer = i == len(breaks) - 2
        skins = SKIN_ROWS if is_top_layer and np.isin(soils, needs.loose).any() else 1
        layer_ys = _between(a, b, rows, size, skins, needs.up, local) if len(soils) else [b]
        if len(layer_ys) < SEAM_ROWS and np.isin(soils, needs.seams).any():
            layer_ys = list(np.linspace(a, b, SEAM_ROWS + 1)[1:])
        ys.extend(layer_ys)
    return np.array(ys)


def _fill(left: range, right: range, y: np.ndarray) -> Iterator[tuple[int, ...]]:
    """Anticlockwise elements between two runs of nodes, with triangles where they keep rows most level."""
    if len(left) < len(right):
        yield from (corners[::-1] for corners in _fill(right, left, y))
        return
    b = right[0]
    for a in left[:-1]:
        has_spare_node = (left[-1] - a) > (right[-1] - b)
        if has_spare_node and (b == right[-1] or y[a + 1] - y[b] < 0.499 * (y[b + 1] - y[b])):
            yield a, b, a + 1
        else:
            yield a, b, b + 1, a + 1
            b += 1
