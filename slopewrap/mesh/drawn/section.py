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
    """Linear elements of at most `size` (x, y). Boundaries closer than `tolerance` become one.

    The underside is fixed and vertical outer sides are on rollers.
    """
    corner_xs = _merged(np.concatenate([p[:, 0] for p in polygons]), tolerance)
    polygons = [np.column_stack([corner_xs[_nearest(corner_xs, p[:, 0])], p[:, 1]]) for p in polygons]
    marks = [
        x for x in needs.marks if corner_xs[0] < x < corner_xs[-1] and np.abs(corner_xs - x).min() > tolerance
    ]
    xs = _line_positions(polygons, _merged(np.append(corner_xs, marks), tolerance), size, needs)
    columns = [_trapezoids(polygons, a, b) for a, b in pairwise(xs)]
    ends = [
        [(t.region, *t.right) for t in before] + [(t.region, *t.left) for t in after]
        for before, after in pairwise([[], *columns, []])
    ]
    rows = _rows(polygons, size[1], tolerance, needs.up)
    lines = [
        _line_nodes(x, np.array(spans), rows, size[1], tolerance, needs)
        for x, spans in zip(xs, ends, strict=True)
    ]
    first = np.cumsum([0, *map(len, lines)])
    nodes = np.column_stack([np.repeat(xs, np.diff(first)), np.concatenate(lines)])

    def side(line: int, span: np.ndarray) -> range:
        bottom, top = first[line] + _nearest(lines[line], span)
        return range(bottom, top + 1)

    elements: dict[int, list[tuple[int, ...]]] = {4: [], 3: []}
    fixed = np.zeros(nodes.shape, dtype=bool)
    for i, column in enumerate(columns):
        sides = [(side(i, t.left), side(i + 1, t.right)) for t in column]
        for trapezoid, (left, right) in zip(column, sides, strict=True):
            for corners in _fill(left, right, nodes[:, 1]):
                elements[len(corners)].append((trapezoid.region, *corners))
        # A step in the underside shows as the nodes of a line below this column's lowest.
        fixed[first[i] : min(left[0] for left, _ in sides) + 1] = True
        fixed[first[i + 1] : min(right[0] for _, right in sides) + 1] = True
    fixed[: first[1], 0] = fixed[first[-2] :, 0] = True

    tables = {kind: np.array(elements[n]) for kind, n in [("quad4", 4), ("triangle3", 3)] if elements[n]}
    return Mesh(
        nodes=nodes,
        cells={kind: table[:, 1:] for kind, table in tables.items()},
        regions=np.concatenate([table[:, 0] for table in tables.values()]),
        fixed=fixed,
        depths=np.concatenate([ys[-1] - ys for ys in lines]),
    )


def _merged(values: np.ndarray, tolerance: float) -> np.ndarray:
    """Sorted values, without those that lie within `tolerance` of one that is kept."""
    kept: list[float] = []
    for value in np.unique(values):
        if not kept or value - kept[-1] > tolerance:
            kept.append(value)
    return np.array(kept)


def _nearest(ordered: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.searchsorted((ordered[1:] + ordered[:-1]) / 2, values)


def _line_positions(
    polygons: Sequence[np.ndarray], corner_xs: np.ndarray, size: Sequence[float], needs: MeshNeeds
) -> list:
    """Lines so close that no boundary rises by more than an element within a column."""
    xs = [corner_xs[0]]
    for a, b in pairwise(corner_xs):
        rise = max(np.abs(t.right - t.left).max() for t in _trapezoids(polygons, a, b))
        even = needs.across.divided([a, b], min(size[0], (b - a) / divisions(rise, size[1])))
        xs.extend(halved(even, partial(_column_width, needs.local, rise / (b - a)))[1:])
    return xs


def _column_width(local: LocalSizes, gradient: float, x: np.ndarray) -> np.ndarray:
    return local.least_at(x) / max(gradient, 1)


def _trapezoids(polygons: Sequence[np.ndarray], a: float, b: float) -> list[_Trapezoid]:
    """The pieces of the polygons between x = a and x = b, where no corner lies."""
    found = []
    middle = (a + b) / 2
    for region, start in enumerate(polygons):
        end = np.roll(start, -1, axis=0)
        crossing = (start[:, 0] < middle) != (end[:, 0] < middle)
        x0, y0 = start[crossing].T
        x1, y1 = end[crossing].T
        left, right = (y0 + (y1 - y0) * (x - x0) / (x1 - x0) for x in (a, b))
        # Going up, edges alternately enter and leave the polygon.
        for pair in np.argsort(left + right).reshape(-1, 2):
            found.append(_Trapezoid(region, left[pair], right[pair]))
    return found


def _rows(polygons: Sequence[np.ndarray], size: float, tolerance: float, grading: Grading) -> np.ndarray:
    """The heights of the rows: equal steps between the level boundaries."""
    heights = np.concatenate([p[:, 1] for p in polygons])
    level = [p[np.abs(p[:, 1] - np.roll(p[:, 1], 1)) <= tolerance, 1] for p in polygons]
    breaks = _merged(np.concatenate([*level, [heights.min(), heights.max()]]), tolerance)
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
    bottom_size, top_size = np.minimum(local(np.array(ys)), size).tolist() if local else (size, size)
    if b - a > bottom_size + top_size:
        skin = min(np.diff(grading.shrunk(rows)).max(), top_size)
        top = b - skin * np.arange(min(skins, int((b - a) / top_size) - 1), -1, -1)
        rows = (
            halved(rows[max(np.searchsorted(rows, a) - 1, 0) : np.searchsorted(rows, b) + 1], local)
            if local
            else rows
        )
        ys = [a, *rows[(a + bottom_size / 4 < rows) & (rows < top[0] - top_size / 4)], *top]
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
        skins = SKIN_ROWS if i == len(breaks) - 2 and np.isin(soils, needs.loose).any() else 1
        own = _between(a, b, rows, size, skins, needs.up, local) if len(soils) else [b]
        if len(own) < SEAM_ROWS and np.isin(soils, needs.seams).any():
            own = list(np.linspace(a, b, SEAM_ROWS + 1)[1:])
        ys.extend(own)
    return np.array(ys)


def _fill(left: range, right: range, y: np.ndarray) -> Iterator[tuple[int, ...]]:
    """Anticlockwise elements between two runs of nodes, with triangles where they keep rows most level."""
    if len(left) < len(right):
        yield from (corners[::-1] for corners in _fill(right, left, y))
        return
    b = right[0]
    for a in left[:-1]:
        spare = (left[-1] - a) > (right[-1] - b)
        if spare and (b == right[-1] or y[a + 1] - y[b] < 0.499 * (y[b + 1] - y[b])):
            yield a, b, a + 1
        else:
            yield a, b, b + 1, a + 1
            b += 1
