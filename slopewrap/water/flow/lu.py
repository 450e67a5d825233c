"""The sparse L U factors of matrices that share a symmetric pattern, by the multifrontal method (Liu 1992).

Newton's method factorises many times, and often only the entries near a free surface change. So the pattern
is analysed once, and a front is redone only if it has changed. There is no pivoting: each column of a flow's
matrix sums to its storage, so the diagonal dominates.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from slopewrap.core.compiled import kernel, leaf_kernel
from slopewrap.mesh.dissection import nested_dissection
from slopewrap.water.flow.fronts import find_fronts

LEAF = 27  # a part of the network with no more links than this is one front
PANEL = 32  # pivots that are taken at once
WORTH_BLAS = 12_000  # products in one update


class _Plan(NamedTuple):
    """The fronts of the factors, and where the matrix's entries go in them."""

    firsts: np.ndarray  # each front's first column
    bounds: np.ndarray  # where each front starts in `rows`
    rows: np.ndarray
    child: np.ndarray  # each front's first child, or -1
    sibling: np.ndarray  # the next child of each front's parent, or -1
    starts: np.ndarray  # where each front's square starts among the values
    entries: np.ndarray  # where each front's entries start in `sources` and `cells`
    sources: np.ndarray  # each entry's place in the diagonal followed by `off`
    cells: np.ndarray  # each entry's row and column, in the order of elimination


class SparseLU:
    """Solves any matrix with the pattern of these links between nodes at these places.

    A matrix is given as its diagonal and `off`, which has the entries [a, b] and [b, a] for each link (a,
    b).
    """

    def __init__(self, places: np.ndarray, links: np.ndarray) -> None:
        count = len(places)
        off_rows = links.ravel()
        off_columns = links[:, ::-1].ravel()
        graph = sparse.csr_array((np.ones(links.size, dtype=bool), (off_rows, off_columns)), (count, count))
        starts = graph.indptr.astype(np.int64)
        neighbours = graph.indices.astype(np.int64)
        middles = (places.take(links[:, 0], axis=0) + places.take(links[:, 1], axis=0)) / 2
        self._order, firsts = nested_dissection(links, middles, np.zeros(count, dtype=bool), LEAF)
        bounds, rows, child, sibling = find_fronts(firsts, self._order, starts, neighbours)

        rank = np.empty(count, dtype=np.uint32)
        rank[self._order] = np.arange(count)
        cells = np.array([np.append(rank, rank[off_rows]), np.append(rank, rank[off_columns])])
        # An entry belongs to the front of its row or of its column, whichever is eliminated first.
        front_of_column = np.repeat(np.arange(len(child)), np.diff(firsts))
        owners = front_of_column[np.minimum(cells[0], cells[1])]
        by_front = sparse.csr_array((np.ones(len(owners), dtype=bool), (owners, np.arange(len(owners)))))
        sources = by_front.indices.astype(np.int64)
        self._plan = _Plan(
            firsts=firsts,
            bounds=bounds,
            rows=rows,
            child=child,
            sibling=sibling,
            starts=np.append(0, np.cumsum(np.diff(bounds) ** 2)),
            entries=by_front.indptr.astype(np.int64),
            sources=sources,
            cells=cells.take(sources, axis=1),
        )
        self._values = np.empty(0)
        self._last_entries = np.empty(0)

    @property
    def memory(self) -> float:
        """The bytes that the factors take, once it has solved."""
        return 8.0 * self._plan.starts[-1]

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | dict.fromkeys(["_values", "_last_entries"], np.empty(0))

    def solve(self, diagonal: np.ndarray, off: np.ndarray, right: np.ndarray) -> np.ndarray:
        """Factorise the fronts that have changed since the last call, and solve for the right-hand side."""
        plan = self._plan
        if not len(self._values):
            self._values = np.empty(plan.starts[-1])
            self._last_entries = np.full(len(plan.sources), np.nan)
        _factorise(plan, np.concatenate([diagonal, off.ravel()]), self._last_entries, self._values)
        x = right[self._order]
        solution = np.empty(len(right))
        _substitute(plan, self._values, x, np.empty(len(x)))
        solution[self._order] = x
        return solution


@kernel
def _factorise(plan: _Plan, matrix: np.ndarray, last: np.ndarray, values: np.ndarray) -> None:
    """Update the factors in `values` for a new matrix. `last` has the entries of the one before.

    A front's square holds its rows of U, its columns of L, and what it passes on to its parent.
    """
    # Row 0 has each row's place in the current front. Row 1 has the places there of one child's rows.
    places = np.empty((2, plan.firsts[-1]), dtype=np.uint32)
    is_new = np.zeros(len(plan.child), dtype=np.bool_)
    for front in range(len(plan.child)):
        is_new[front] = _assemble(plan, front, matrix, last, values, places, is_new)
        if not is_new[front]:
            continue
        width = plan.firsts[front + 1] - plan.firsts[front]
        height = plan.bounds[front + 1] - plan.bounds[front]
        for start in range(0, width, PANEL):
            end = min(start + PANEL, width)
            base = plan.starts[front]
            is_large = (end - start) * (height - end) ** 2 > WORTH_BLAS
            _eliminate(values, base, height, start, end, is_large)
            if is_large:
                square = values[base : base + height * height].reshape(height, height)
                update = np.dot(square[end:, start:end].copy(), square[start:end, end:].copy())
                for i in range(np.uint64(height - end)):
                    for k in range(np.uint64(height - end)):
                        square[np.uint64(end) + i, np.uint64(end) + k] -= update[i, k]


@leaf_kernel
def _assemble(
    plan: _Plan,
    front: int,
    matrix: np.ndarray,
    last: np.ndarray,
    values: np.ndarray,
    places: np.ndarray,
    is_new: np.ndarray,
) -> bool:
    """Fill a front's square from its entries and its children. If none has changed, only return False."""
    changed = False
    child = plan.child[front]
    u = np.uint64
    for k in range(plan.entries[front], plan.entries[front + 1]):
        changed |= last[k] != matrix[plan.sources[k]]
        last[k] = matrix[plan.sources[k]]
    while child >= 0:
        changed = changed or is_new[child]
        child = plan.sibling[child]
    if not changed:
        return False
    base = u(plan.starts[front])
    height = u(plan.bounds[front + 1] - plan.bounds[front])
    child = plan.child[front]
    for k in range(height * height):
        values[base + k] = 0.0
    for k in range(height):
        places[0, plan.rows[u(plan.bounds[front]) + k]] = k
    for k in range(plan.entries[front], plan.entries[front + 1]):
        values[base + places[0, plan.cells[0, k]] * height + places[0, plan.cells[1, k]]] = last[k]
    while child >= 0:
        child_width = u(plan.firsts[child + 1] - plan.firsts[child])
        child_height = u(plan.bounds[child + 1] - plan.bounds[child])
        for k in range(child_width, child_height):
            places[1, k] = places[0, plan.rows[u(plan.bounds[child]) + k]]
        for i in range(child_width, child_height):
            row = base + places[1, i] * height
            child_row = u(plan.starts[child]) + i * child_height
            for k in range(child_width, child_height):
                values[row + places[1, k]] += values[child_row + k]
        child = plan.sibling[child]
    return True


@leaf_kernel
def _eliminate(a: np.ndarray, base: int, size: int, first: int, last: int, only_panel: bool) -> None:
    """Eliminate the pivots from `first` to `last` in the square that starts at `base`.

    It goes row by row, four pivots at a time. Each pivot ends as its own inverse. With `only_panel`, the
    block beyond these pivots is left for BLAS.
    """
    u = np.uint64
    height = u(size)
    start = u(first)
    end = u(last)
    for i in range(start, height):
        row = u(base) + i * height
        j = start
        pivots = np.minimum(i, end)
        stop = end if only_panel and i >= end else height
        while j + u(4) <= pivots:
            j1 = j + u(1)
            j2 = j + u(2)
            j3 = j + u(3)
            # The four pivots' rows start at p, q, r and s. Their multipliers are f, g, h and m.
            p = u(base) + j * height
            q = p + height
            r = p + u(2) * height
            s = p + u(3) * height
            a[row + j] = f = a[row + j] * a[p + j]
            a[row + j1] = g = (a[row + j1] - f * a[p + j1]) * a[q + j1]
            a[row + j2] = h = (a[row + j2] - f * a[p + j2] - g * a[q + j2]) * a[r + j2]
            a[row + j3] = m = (a[row + j3] - f * a[p + j3] - g * a[q + j3] - h * a[r + j3]) * a[s + j3]
            j += u(4)
            if f or g or h or m:
                for k in range(j, stop):
                    a[row + k] -= f * a[p + k] + g * a[q + k] + h * a[r + k] + m * a[s + k]
        while j < pivots:
            p = u(base) + j * height
            a[row + j] = f = a[row + j] * a[p + j]
            j += u(1)
            if f:
                for k in range(j, stop):
                    a[row + k] -= f * a[p + k]
        if i < end:
            a[row + i] = 1 / a[row + i]


@leaf_kernel
def _substitute(plan: _Plan, values: np.ndarray, x: np.ndarray, front_x: np.ndarray) -> None:
    """Overwrite x with the solution, by forward and backward substitution. `front_x` is scratch space."""
    rows = plan.rows
    u = np.uint64
    for front in range(len(plan.child)):
        first = u(plan.firsts[front])
        width = u(plan.firsts[front + 1] - plan.firsts[front])
        start = u(plan.bounds[front])
        height = u(plan.bounds[front + 1] - plan.bounds[front])
        for i in range(height):
            row = u(plan.starts[front]) + i * height
            total = 0.0
            for j in range(np.minimum(i, width)):
                total += values[row + j] * x[first + j]
            x[rows[start + i]] -= total
    for front in range(len(plan.child) - 1, -1, -1):
        start = u(plan.bounds[front])
        height = u(plan.bounds[front + 1] - plan.bounds[front])
        for k in range(height):
            front_x[k] = x[rows[start + k]]
        for j in range(plan.firsts[front + 1] - plan.firsts[front] - 1, -1, -1):
            row = u(plan.starts[front]) + u(j) * height
            total = 0.0
            for k in range(u(j + 1), height):
                total += values[row + k] * front_x[k]
            x[plan.firsts[front] + j] = front_x[j] = (front_x[j] - total) * values[row + u(j)]
