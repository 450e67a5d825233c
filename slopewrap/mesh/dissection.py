"""Nested dissection: an order of nodes that keeps the factors of a sparse matrix small.

A cell is a set of nodes that the matrix couples, such as an element or the two ends of a link. The cells are
cut into two halves. The nodes that the halves share are the separator, and come after all the others. Each
half is then cut in the same way. A cut's cost is the separator's size over the product of the halves' sizes.
"""

import math

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from slopewrap.core.compiled import inner_kernel, leaf_kernel

BAND = 0.3  # the share of a part's cells, about its middle, among which a cut is sought
NEAR = 1.1  # a minimum cut is sought across each axis whose plane cut is within this ratio of the smallest


def nested_dissection(
    cells: np.ndarray,
    centres: np.ndarray,
    is_ignored: np.ndarray,
    leaf_cells: int,
    minimum_cut_cells: float = math.inf,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the nodes in their order of elimination, and the bounds of the leaves and separators in it.

    `cells` has a row of nodes for each cell, in which a node may repeat, and `centres` has a row of
    coordinates. Nodes that are ignored, or in no cell, come first, each as a leaf of its own.

    A part of up to `leaf_cells` is not cut. One of more than `minimum_cut_cells` gets a minimum cut, which
    takes far longer than a plane cut but gives a smaller separator among tetrahedra.
    """
    cells = np.ascontiguousarray(cells, dtype=np.uint32)
    count = len(is_ignored)
    # Each node's number of entries in `cells`. It is 0 once the node has its place in the order.
    degrees = np.bincount(cells.ravel(), minlength=count).astype(np.int32)
    degrees[is_ignored] = 0
    lone_nodes = np.flatnonzero(degrees == 0)
    order = np.empty(count, dtype=np.int64)
    order[: len(lone_nodes)] = lone_nodes
    is_bound = np.zeros(count + 1, dtype=bool)
    is_bound[: len(lone_nodes) + 1] = True
    visits = np.zeros(count, dtype=np.int32)
    end = count  # the order is filled from its end
    parts = [np.arange(len(cells))]
    while parts:
        part = parts.pop()
        part_cells = cells.take(part, axis=0)  # far quicker than indexing
        by_axis = np.argsort(centres.T.take(part, axis=1), kind="stable").astype(np.uint32)
        if len(part) > minimum_cut_cells:
            is_first, separator = _best_minimum_cut(part_cells, by_axis, degrees)
            parts += [part[is_first], part[~is_first]]
            is_bound[end] = True
            order[end - len(separator) : end] = separator
            degrees[separator] = 0
            end -= len(separator)
        else:
            scratch = np.empty((4, len(part) + 1), dtype=np.uint32)
            end = _dissect_by_planes(
                part_cells, by_axis, leaf_cells, degrees, visits, order, is_bound, end, scratch
            )
    return order, np.flatnonzero(is_bound)


@leaf_kernel
def _dissect_by_planes(
    cells: np.ndarray,
    by_axis: np.ndarray,
    leaf_cells: int,
    degrees: np.ndarray,
    visits: np.ndarray,
    order: np.ndarray,
    is_bound: np.ndarray,
    end: int,
    scratch: np.ndarray,
) -> int:
    """Write the nodes of these cells into `order`, just before `end`, and return where they start.

    Each row of `by_axis` has the cells sorted along one axis. A part is a range of its columns.
    """
    part_starts = scratch[0]  # a stack of the parts that are yet to be cut
    part_stops = scratch[1]
    is_first = scratch[2]
    second_half = scratch[3]
    part_starts[0] = 0
    part_stops[0] = len(cells)
    waiting = 1
    while waiting:
        waiting -= 1
        start = np.int64(part_starts[waiting])
        stop = np.int64(part_stops[waiting])
        is_bound[end] = True
        is_leaf = stop - start <= leaf_cells
        axis = 0
        middle = stop
        if not is_leaf:
            axis, middle = _best_plane(cells, by_axis, start, stop, degrees, visits)
        first_half = by_axis[axis, start:middle]
        if not is_leaf:
            for cell in first_half:
                for corner in range(cells.shape[1]):
                    _visit(cells[cell, corner], degrees, visits)
        for cell in first_half:
            is_first[cell] = True
            for corner in range(cells.shape[1]):
                node = cells[cell, corner]
                if visits[node] or (is_leaf and degrees[node]):
                    end -= 1
                    order[end] = node
                    degrees[node] = 0
                    visits[node] = 0
        if is_leaf:
            continue
        for cell in by_axis[axis, middle:stop]:
            is_first[cell] = False
        for other_axis in range(len(by_axis)):
            if other_axis != axis:
                _partition(by_axis[other_axis, start:stop], is_first, second_half)
        part_starts[waiting] = start
        part_stops[waiting] = middle
        part_starts[waiting + 1] = middle
        part_stops[waiting + 1] = stop
        waiting += 2
    return end


@inner_kernel
def _visit(node: int, degrees: np.ndarray, visits: np.ndarray) -> int:
    """Move one of a node's cells to the first half, and return the change in the separator's size.

    `visits` goes back to 0 with the node's last cell, so it is positive just while the halves share the node.
    """
    before = visits[node]
    after = before + 1 if before + 1 < degrees[node] else 0
    visits[node] = after
    return (after > 0) - (before > 0)


@inner_kernel
def _best_plane(
    cells: np.ndarray, by_axis: np.ndarray, start: int, stop: int, degrees: np.ndarray, visits: np.ndarray
) -> tuple[int, int]:
    """Sweep a plane along each axis. Return the axis of the cheapest cut, and its column of `by_axis`."""
    size = stop - start
    smallest_half = max(int(size * (1 - BAND) / 2), 1)
    least_cost = np.inf
    best_axis = 0
    best_size = 0
    for axis in range(len(by_axis)):
        shared = 0
        for first_size, cell in enumerate(by_axis[axis, start:stop], 1):
            for corner in range(cells.shape[1]):
                shared += _visit(cells[cell, corner], degrees, visits)
            if smallest_half <= first_size <= size - smallest_half:
                cost = (shared + 0.1) / (first_size * (size - first_size))
                if cost < least_cost:
                    least_cost = cost
                    best_axis = axis
                    best_size = first_size
    return best_axis, start + best_size


@inner_kernel
def _partition(part: np.ndarray, is_first: np.ndarray, second_half: np.ndarray) -> None:
    """Move the first half's cells to the front of the part. Each half keeps its order."""
    firsts = np.uint64(0)
    seconds = np.uint64(0)
    for cell in part:  # each is written to both halves, since a branch would often be mispredicted
        part[firsts] = cell
        second_half[seconds] = cell
        firsts += np.uint64(is_first[cell])
        seconds += np.uint64(1 - is_first[cell])
    for k in range(seconds):
        part[firsts + k] = second_half[k]


def _best_minimum_cut(
    cells: np.ndarray, by_axis: np.ndarray, degrees: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return True for each cell of the first half, and the separator."""

    def separator(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        in_first = np.zeros(len(degrees), dtype=bool)
        in_first[cells[first]] = True
        nodes = cells[second].ravel()
        return np.unique(nodes[in_first[nodes] & (degrees[nodes] > 0)])

    def cost(cut: tuple[np.ndarray, np.ndarray]) -> float:
        is_first, nodes = cut
        return len(nodes) / (is_first.sum() * (~is_first).sum())

    half = len(cells) // 2
    plane_sizes = np.array([len(separator(row[:half], row[half:])) for row in by_axis])
    cuts = []
    for along_axis in by_axis[plane_sizes <= NEAR * plane_sizes.min()]:
        is_first = np.empty(len(cells), dtype=bool)
        is_first[along_axis] = _minimum_cut(cells[along_axis], degrees > 0)
        cuts.append((is_first, separator(is_first, ~is_first)))
    return min(cuts, key=cost)


def _minimum_cut(cells: np.ndarray, is_unordered: np.ndarray) -> np.ndarray:
    """Return True for the cells that go with the first ones, so as to share the fewest nodes with the last.

    This is the minimum cut of a flow from the first cells to the last, of which each node passes one unit.
    The graph's vertices are the source, the sink, the cells of the band, and each node's inlet and outlet.
    """
    source = 0
    sink = 1
    side = round(len(cells) * (1 - BAND) / 2)
    band = 2 + np.arange(len(cells) - 2 * side)
    cell_vertices = np.concatenate([np.full(side, source), band, np.full(side, sink)])
    in_band = np.zeros(len(is_unordered), dtype=bool)
    in_band[cells[side:-side]] = True
    in_band &= is_unordered
    node_count = int(in_band.sum())
    inlets = 2 + len(band) + np.arange(node_count)
    vertex_count = 2 + len(band) + 2 * node_count

    rows, corners = np.nonzero(in_band[cells])
    corner_inlets = inlets[np.cumsum(in_band)[cells[rows, corners]] - 1]
    tails = np.concatenate([inlets, cell_vertices[rows], corner_inlets + node_count], dtype=np.int32)
    heads = np.concatenate([inlets + node_count, corner_inlets, cell_vertices[rows]], dtype=np.int32)
    capacities = np.where(np.arange(len(tails)) < node_count, 1, 2).astype(np.int32)
    graph = sparse.csr_matrix((capacities, (tails, heads)), shape=(vertex_count, vertex_count))

    spare_capacity = graph - maximum_flow(graph, source, sink).flow
    spare_capacity.eliminate_zeros()
    return np.isin(cell_vertices, breadth_first_order(spare_capacity, source, return_predecessors=False))
