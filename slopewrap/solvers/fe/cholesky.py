"""The sparse factor of one large matrix, by the multifrontal method (Liu 1992).

A front is a run of columns that share their rows. Each is a dense panel, so LAPACK does the work.
"""

from collections import defaultdict

import numpy as np
from scipy import sparse
from scipy.linalg import blas, lapack

from slopewrap.core.compiled import kernel

PADDING = 0.04  # the share of a front that may be zeros, so that there are fewer fronts


class Factor:
    """L D L' of a symmetric positive definite matrix, with its unknowns taken in the given order.

    It is found in double precision. L is kept in single, as in `FactorStack`.
    """

    def __init__(self, matrix: sparse.sparray, order: np.ndarray) -> None:
        lower = sparse.csc_array(sparse.tril(sparse.csr_array(matrix)[order][:, order]))
        self._order = order
        columns = (lower.indptr.astype(np.int64), lower.indices.astype(np.int64))
        self._fronts = firsts, bounds, rows = _fronts(*columns)
        widths = np.diff(firsts)
        ends = np.cumsum(widths * np.diff(bounds) - widths * (widths + 1) // 2)
        self._values = np.empty(ends[-1], dtype=np.float32)
        self._inverse_pivots = np.empty(len(order))
        updates = defaultdict[int, list](list)
        place = np.empty(len(order), dtype=np.uint32)
        start = 0
        for front, (first, width) in enumerate(zip(firsts.tolist(), widths.tolist(), strict=False)):
            own = rows[bounds[front] : bounds[front + 1]]
            place[own], rest = np.arange(len(own)), len(own) - width
            head, side, update = (np.zeros(s, order="F") for s in ((width,) * 2, (rest, width), (rest,) * 2))
            _add_columns(*columns, lower.data, first, place, head.T, side.T)
            for child_rows, child in updates.pop(front, []):
                _add_update(place[child_rows], child.T, head.T, side.T, update.T)
            head, failed = lapack.dpotrf(head, lower=True, clean=False, overwrite_a=True)
            if failed:
                raise np.linalg.LinAlgError("the matrix is not positive definite")
            if rest:
                side = blas.dtrsm(1.0, head, side, side=1, lower=True, trans_a=True, overwrite_b=True)
                update = blas.dsyrk(-1.0, side, 1.0, update, lower=True, overwrite_c=True)
                updates[int(firsts.searchsorted(own[width], "right")) - 1].append((own[width:], update))
            _pack(head.T, side.T, self._values[start:], self._inverse_pivots[first:])
            start = ends[front]

    def solve(self, forces: np.ndarray) -> np.ndarray:
        x = forces[self._order]
        solution = np.empty(len(forces))
        _forward(*self._fronts, self._values, x)
        x *= self._inverse_pivots
        _backward(*self._fronts, self._values, x)
        solution[self._order] = x
        return solution


@kernel
def _fronts(starts: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The first column of each front, the bounds of its rows, and those rows in order.

    A column has the rows of the matrix's, and those of each front whose first row below itself it is.
    """
    count = len(starts) - 1
    firsts = [0]
    bounds = [0]
    found = np.empty(4 * count, dtype=np.uint32)
    child, sibling, owner, seen = np.full((4, count), -1)
    own, fresh = np.empty((2, count), dtype=np.uint32)
    height = zeros = 0
    for column in range(count + 1):
        front = len(firsts) - 1
        width = column - firsts[-1]
        size = 0
        if column < count:
            sources = [rows[starts[column] : starts[column + 1]], np.full(1, column)]
            other = child[column]
            while other >= 0:
                below = bounds[other] + firsts[other + 1] - firsts[other]
                sources.append(found[below : bounds[other + 1]].astype(np.int64))
                other = sibling[other]
            for source in sources:
                for row in source:
                    if seen[row] != column:
                        seen[row], fresh[size], size = column, row, size + 1
        continues_after_fault = column < count and owner[column] == front
        added = width * np.sum(owner[fresh[:size]] != front)
        if column and not (continues_after_fault and zeros + added <= PADDING * width * height):
            if bounds[-1] + height > len(found):
                found = np.concatenate((found, found))
            own[:height].sort()
            found[bounds[-1] : bounds[-1] + height] = own[:height]
            firsts.append(column)
            bounds.append(bounds[-1] + height)
            if height > width and not continues_after_fault:
                child[own[width]], sibling[front] = front, child[own[width]]
            height = (height - width) * continues_after_fault  # this column inherits the rest
            for k in range(height):
                own[k] = own[width + k]
                owner[own[k]] = front + 1
            front = front + 1
            zeros = 0
            added = 0
        zeros += added
        for row in fresh[:size]:
            if owner[row] != front:
                owner[row], own[height], height = front, row, height + 1
    return np.array(firsts), np.array(bounds), found[: bounds[-1]].copy()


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
    """Here and below, the dense parts of a front are indexed by column and then row."""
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
    """Each column's values below the diagonal, over that on it."""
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
    """Four columns are taken at once where there are so many. Unsigned indices need no check of sign."""
    own = np.empty(len(x))
    used = 0
    u = np.uint64
    for front in range(len(firsts) - 1):
        start = u(bounds[front])
        height = bounds[front + 1] - bounds[front]
        width = firsts[front + 1] - firsts[front]
        for k in range(u(height)):
            own[k] = x[rows[start + k]]
        for j in range(0, width - 3, 4):
            size = height - j - 4  # below all four
            a = u(used + 3)
            b = u(used + size + 5)
            c = u(used + 2 * size + 6)
            d = u(used + 3 * size + 6)
            p = own[j]
            q = own[j + 1] = own[j + 1] - values[a - u(3)] * p
            r = own[j + 2] = own[j + 2] - values[a - u(2)] * p - values[b - u(2)] * q
            s = own[j + 3] = own[j + 3] - values[a - u(1)] * p - values[b - u(1)] * q - values[c - u(1)] * r
            for k in range(u(size)):
                own[u(j + 4) + k] -= (
                    values[a + k] * p + values[b + k] * q + values[c + k] * r + values[d + k] * s
                )
            used += 4 * size + 6
        for j in range(width - width % 4, width):
            p = own[j]
            for k in range(u(height - j - 1)):
                own[u(j + 1) + k] -= values[u(used) + k] * p
            used += height - j - 1
        for k in range(u(height)):
            x[rows[start + k]] = own[k]


@kernel
def _backward(
    firsts: np.ndarray, bounds: np.ndarray, rows: np.ndarray, values: np.ndarray, x: np.ndarray
) -> None:
    own = np.empty(len(x))
    used = len(values)
    u = np.uint64
    for front in range(len(firsts) - 2, -1, -1):
        start = u(bounds[front])
        height = bounds[front + 1] - bounds[front]
        width = firsts[front + 1] - firsts[front]
        for k in range(u(height)):
            own[k] = x[rows[start + k]]
        for j in range(width - 1, width - width % 4 - 1, -1):
            p = 0.0
            used = used - (height - j - 1)
            for k in range(u(height - j - 1)):
                p += values[u(used) + k] * own[u(j + 1) + k]
            own[j] -= p
        for j in range(width - width % 4 - 4, -1, -4):
            size = height - j - 4
            used -= 4 * size + 6
            a = u(used + 3)
            b = u(used + size + 5)
            c = u(used + 2 * size + 6)
            d = u(used + 3 * size + 6)
            p = q = r = s = 0.0
            for k in range(u(size)):
                y = own[u(j + 4) + k]
                p = p + values[a + k] * y
                q = q + values[b + k] * y
                r = r + values[c + k] * y
                s = s + values[d + k] * y
            s = own[j + 3] = own[j + 3] - s
            r = own[j + 2] = own[j + 2] - r - values[c - u(1)] * s
            q = own[j + 1] = own[j + 1] - q - values[b - u(2)] * r - values[b - u(1)] * s
            own[j] -= p + values[a - u(3)] * q + values[a - u(2)] * r + values[a - u(1)] * s
        for j in range(width):
            x[firsts[front] + j] = own[j]
