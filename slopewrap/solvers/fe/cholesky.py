"""The sparse factor of one large matrix, by the multifrontal method (Liu 1992).

A front is a run of columns that share their rows. Each is a dense panel, so LAPACK does the work. Its
`head` is the square on the diagonal, its `side` is the block below that, and its `update` is the Schur
complement that it passes to its parent. The kernels index all three by column and then by row.
"""

from collections import defaultdict

import numpy as np
from scipy import sparse
from scipy.linalg import blas, lapack

from slopewrap.core.compiled import kernel

PADDING = 0.04  # the share of a front that may be zeros, so that there are fewer fronts


class Factor:
    """The factors L D L' of a symmetric positive definite matrix, with its unknowns in the given order.

    They are found in double precision. L is kept in single, as in `FactorStack`.
    """

    def __init__(self, matrix: sparse.sparray, order: np.ndarray) -> None:
        lower = sparse.csc_array(sparse.tril(sparse.csr_array(matrix)[order][:, order]))
        self._order = order
        column_starts = lower.indptr.astype(np.int64)
        entry_rows = lower.indices.astype(np.int64)
        self._fronts = _find_fronts(column_starts, entry_rows)
        firsts, bounds, rows = self._fronts
        widths = np.diff(firsts)
        ends = np.cumsum(widths * np.diff(bounds) - widths * (widths + 1) // 2)
        self._values = np.empty(ends[-1], dtype=np.float32)
        self._inverse_pivots = np.empty(len(order))
        updates: dict[int, list[tuple[np.ndarray, np.ndarray]]] = defaultdict(list)  # that await each front
        place = np.empty(len(order), dtype=np.uint32)  # of each row within the current front
        start = 0
        for front, (first, width) in enumerate(zip(firsts.tolist(), widths.tolist(), strict=False)):
            front_rows = rows[bounds[front] : bounds[front + 1]]
            place[front_rows] = np.arange(len(front_rows))
            rows_below = len(front_rows) - width
            head = np.zeros((width, width), order="F")
            side = np.zeros((rows_below, width), order="F")
            update = np.zeros((rows_below, rows_below), order="F")
            _add_columns(column_starts, entry_rows, lower.data, first, place, head.T, side.T)
            for child_rows, child_update in updates.pop(front, []):
                _add_update(place[child_rows], child_update.T, head.T, side.T, update.T)
            head, failed = lapack.dpotrf(head, lower=True, clean=False, overwrite_a=True)
            if failed:
                raise np.linalg.LinAlgError("the matrix is not positive definite")
            if rows_below:
                side = blas.dtrsm(1.0, head, side, side=1, lower=True, trans_a=True, overwrite_b=True)
                update = blas.dsyrk(-1.0, side, 1.0, update, lower=True, overwrite_c=True)
                parent = int(firsts.searchsorted(front_rows[width], "right")) - 1
                updates[parent].append((front_rows[width:], update))
            _pack(head.T, side.T, self._values[start:], self._inverse_pivots[first:])
            start = ends[front]

    def solve(self, forces: np.ndarray) -> np.ndarray:
        """Return the inverse of the matrix times the forces."""
        x = forces[self._order]
        solution = np.empty(len(forces))
        _forward(*self._fronts, self._values, x)
        x *= self._inverse_pivots
        _backward(*self._fronts, self._values, x)
        solution[self._order] = x
        return solution


@kernel
def _find_fronts(starts: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the first column of each front, the bounds of its rows, and those rows in order.

    A column of L has the rows of the matrix's column, and those of its children. A front's parent is the
    column with the number of its first row below the head.
    """
    count = len(starts) - 1
    firsts = [0]
    bounds = [0]
    all_rows = np.empty(4 * count, dtype=np.uint32)
    child = np.full(count, -1)  # for each column: a front whose parent it is
    sibling = np.full(count, -1)  # for each front: another with the same parent
    owner = np.full(count, -1)  # for each row: the last front that had it
    seen = np.full(count, -1)  # for each row: the last column that had it
    front_rows = np.empty(count, dtype=np.uint32)
    column_rows = np.empty(count, dtype=np.uint32)
    height = 0
    padding = 0  # the zeros that the current front stores
    for column in range(count + 1):
        front = len(firsts) - 1
        width = column - firsts[-1]
        size = 0
        if column < count:
            sources = [rows[starts[column] : starts[column + 1]], np.full(1, column)]
            other = child[column]
            while other >= 0:
                below = bounds[other] + firsts[other + 1] - firsts[other]
                sources.append(all_rows[below : bounds[other + 1]].astype(np.int64))
                other = sibling[other]
            for source in sources:
                for row in source:
                    if seen[row] != column:
                        seen[row] = column
                        column_rows[size] = row
                        size += 1
        is_parent = column < count and owner[column] == front
        more_padding = width * np.sum(owner[column_rows[:size]] != front)
        joins_front = is_parent and padding + more_padding <= PADDING * width * height
        if column and not joins_front:
            if bounds[-1] + height > len(all_rows):
                all_rows = np.concatenate((all_rows, all_rows))
            front_rows[:height].sort()
            all_rows[bounds[-1] : bounds[-1] + height] = front_rows[:height]
            firsts.append(column)
            bounds.append(bounds[-1] + height)
            if height > width and not is_parent:
                parent = front_rows[width]
                sibling[front] = child[parent]
                child[parent] = front
            height = height - width if is_parent else 0  # a parent inherits the rows below the front
            front += 1
            for k in range(height):
                front_rows[k] = front_rows[width + k]
                owner[front_rows[k]] = front
            padding = 0
            more_padding = 0
        padding += more_padding
        for row in column_rows[:size]:
            if owner[row] != front:
                owner[row] = front
                front_rows[height] = row
                height += 1
    return np.array(firsts), np.array(bounds), all_rows[: bounds[-1]].copy()


@kernel
def _add_columns(
    starts: np.ndarray,
    rows: np.ndarray,
    values: np.ndarray,
    first: int,
    place: np.ndarray,
    head: np.ndarray,
    side: np.ndarray,
) -> None:
    """Add the matrix's own entries to the front that starts at column `first`."""
    width = len(head)
    for j in range(width):
        for k in range(starts[first + j], starts[first + j + 1]):
            i = np.int64(place[rows[k]])
            if i < width:
                head[j, i] += values[k]
            else:
                side[j, i - width] += values[k]


@kernel
def _add_update(
    places: np.ndarray, child: np.ndarray, head: np.ndarray, side: np.ndarray, update: np.ndarray
) -> None:
    """Add a child's update to a front. `places` has the row of the front for each row of the child."""
    width = len(head)
    split = np.searchsorted(places, width)
    below = (places - width).astype(np.uint32)
    for j in range(len(places)):
        for i in range(j, split):
            head[places[j], places[i]] += child[j, i]
        target = side[places[j]] if j < split else update[below[j]]
        for k in range(np.uint64(np.maximum(j, split)), np.uint64(len(places))):
            target[below[k]] += child[j, k]


@kernel
def _pack(head: np.ndarray, side: np.ndarray, values: np.ndarray, inverse_pivots: np.ndarray) -> None:
    """Store each column's values below the diagonal, divided by the one on it."""
    for j in range(len(head)):
        scale = 1 / head[j, j]
        inverse_pivots[j] = scale * scale
        for part in (head[j, j + 1 :], side[j]):
            for k in range(len(part)):
                values[k] = part[k] * scale if abs(part[k] * scale) > 1e-25 else 0.0  # subnormals are slow
            values = values[len(part) :]


@kernel
def _forward(
    firsts: np.ndarray, bounds: np.ndarray, rows: np.ndarray, values: np.ndarray, x: np.ndarray
) -> None:
    """Overwrite x with the inverse of L times x.

    Four columns are taken at once where there are so many. Unsigned indices need no check of sign.
    """
    front_x = np.empty(len(x))
    offset = 0
    u = np.uint64
    for front in range(len(firsts) - 1):
        start = u(bounds[front])
        height = bounds[front + 1] - bounds[front]
        width = firsts[front + 1] - firsts[front]
        for k in range(u(height)):
            front_x[k] = x[rows[start + k]]
        for j in range(0, width - 3, 4):
            size = height - j - 4  # the number of rows below all four columns
            # Columns j to j + 3 reach those rows at a, b, c and d. Their unknowns are p, q, r and s.
            a = u(offset + 3)
            b = u(offset + size + 5)
            c = u(offset + 2 * size + 6)
            d = u(offset + 3 * size + 6)
            p = front_x[j]
            q = front_x[j + 1] = front_x[j + 1] - values[a - u(3)] * p
            r = front_x[j + 2] = front_x[j + 2] - values[a - u(2)] * p - values[b - u(2)] * q
            s = front_x[j + 3] = (
                front_x[j + 3] - values[a - u(1)] * p - values[b - u(1)] * q - values[c - u(1)] * r
            )
            for k in range(u(size)):
                front_x[u(j + 4) + k] -= (
                    values[a + k] * p + values[b + k] * q + values[c + k] * r + values[d + k] * s
                )
            offset += 4 * size + 6
        for j in range(width - width % 4, width):
            p = front_x[j]
            for k in range(u(height - j - 1)):
                front_x[u(j + 1) + k] -= values[u(offset) + k] * p
            offset += height - j - 1
        for k in range(u(height)):
            x[rows[start + k]] = front_x[k]


@kernel
def _backward(
    firsts: np.ndarray, bounds: np.ndarray, rows: np.ndarray, values: np.ndarray, x: np.ndarray
) -> None:
    """Overwrite x with the inverse of L' times x, by the steps of `_forward` in reverse."""
    front_x = np.empty(len(x))
    offset = len(values)
    u = np.uint64
    for front in range(len(firsts) - 2, -1, -1):
        start = u(bounds[front])
        height = bounds[front + 1] - bounds[front]
        width = firsts[front + 1] - firsts[front]
        for k in range(u(height)):
            front_x[k] = x[rows[start + k]]
        for j in range(width - 1, width - width % 4 - 1, -1):
            p = 0.0
            offset = offset - (height - j - 1)
            for k in range(u(height - j - 1)):
                p += values[u(offset) + k] * front_x[u(j + 1) + k]
            front_x[j] -= p
        for j in range(width - width % 4 - 4, -1, -4):
            size = height - j - 4
            offset -= 4 * size + 6
            a = u(offset + 3)
            b = u(offset + size + 5)
            c = u(offset + 2 * size + 6)
            d = u(offset + 3 * size + 6)
            p = q = r = s = 0.0
            for k in range(u(size)):
                y = front_x[u(j + 4) + k]
                p = p + values[a + k] * y
                q = q + values[b + k] * y
                r = r + values[c + k] * y
                s = s + values[d + k] * y
            s = front_x[j + 3] = front_x[j + 3] - s
            r = front_x[j + 2] = front_x[j + 2] - r - values[c - u(1)] * s
            q = front_x[j + 1] = front_x[j + 1] - q - values[b - u(2)] * r - values[b - u(1)] * s
            front_x[j] -= p + values[a - u(3)] * q + values[a - u(2)] * r + values[a - u(1)] * s
        for j in range(width):
            x[firsts[front] + j] = front_x[j]
