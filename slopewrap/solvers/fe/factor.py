"""The sparse Cholesky factors of many small matrices, which are solved side by side."""

from collections.abc import Iterable

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from slopewrap.core.compiled import kernel
from slopewrap.solvers.fe.lanes import LANES, add_times, load, store, zeros


def factorise(matrix: sparse.sparray, ordering: str = "MMD_AT_PLUS_A") -> SuperLU:
    """Factorise a symmetric positive definite matrix, without pivoting."""
    options = {"SymmetricMode": True}
    return splu(sparse.csc_array(matrix), permc_spec=ordering, diag_pivot_thresh=0, options=options)


class FactorStack:
    """The factors L D L' of matrices that share a pattern; column m of a right-hand side goes with matrix m.

    Eight matrices at a time run along the fastest axis, so substitution vectorises. L is kept in single
    precision, which halves the memory traffic and perturbs a solution by about 1e-7 times the root of the
    condition number; sums are in the precision of the right-hand sides.
    """

    def __init__(self, pattern: sparse.csc_array, matrices: Iterable[sparse.csc_array], count: int) -> None:
        # The factor of a barely dominant M-matrix has every entry that any of the factors can have.
        links = sparse.csc_array((-np.ones(pattern.nnz), pattern.indices, pattern.indptr), pattern.shape)
        generic = factorise(links + sparse.diags_array(1e-6 - links.sum(axis=0)))
        order = np.argsort(generic.perm_c)
        lower = sparse.tril(generic.L, k=-1, format="csc")
        lower.sort_indices()
        rows = lower.indices
        columns = np.repeat(np.arange(len(order)), np.diff(lower.indptr))
        blocks = -(-count // LANES)
        self._values = np.zeros((blocks, lower.nnz, LANES), dtype=np.float32)  # of minus L
        self._inverse_pivots = np.zeros((blocks, len(order), LANES))
        for m, matrix in enumerate(matrices):
            factor = factorise(matrix[order][:, order], "NATURAL")
            values = sparse.csc_array(factor.L)[rows, columns]
            values[np.abs(values) < 1e-25] = 0  # subnormal numbers are slow
            self._values[m // LANES, :, m % LANES] = -values
            self._inverse_pivots[m // LANES, :, m % LANES] = 1 / factor.U.diagonal()
        self._pattern = order.astype(np.uint32), lower.indptr.astype(np.uint32), rows.astype(np.uint32)

    def solve(self, x: np.ndarray) -> np.ndarray:
        """Overwrite the right-hand sides `x` with the solutions."""
        _substitute(*self._pattern, self._values, self._inverse_pivots, x)
        return x

    def inverse_columns(self, size: int, mixes: np.ndarray) -> np.ndarray:
        """For each row of `mixes`, that sum of the matrices' inverses, in the first `size` rows and columns.

        Each column is found only from its own place in the order of elimination on. Symmetry gives the rest.
        """
        order, starts, rows = self._pattern
        places = np.flatnonzero(order < size)
        sums = np.zeros((len(mixes), size, size))  # in the order of elimination
        for m in range(mixes.shape[1]):
            lower = np.ascontiguousarray(self._values[m // LANES, :, m % LANES])
            inverse_pivots = np.ascontiguousarray(self._inverse_pivots[m // LANES, :, m % LANES])
            for total, weight in zip(sums, mixes[:, m].tolist(), strict=True):
                if weight:
                    _add_inverse(starts, rows, lower, weight * inverse_pivots, places, total)
        ranks = np.argsort(order[places])
        return np.array([(np.tril(total) + np.tril(total, -1).T)[np.ix_(ranks, ranks)] for total in sums])


@kernel
def _substitute(
    order: np.ndarray,
    starts: np.ndarray,
    rows: np.ndarray,
    values: np.ndarray,
    inverse_pivots: np.ndarray,
    x: np.ndarray,
) -> None:
    y = np.zeros(LANES * len(order), x.dtype)
    for block in range(len(values)):
        first = LANES * block
        lower = values[block].ravel()
        pivots = inverse_pivots[block].ravel()
        count = min(LANES, x.shape[1] - first)
        for j in range(len(order)):
            for m in range(count):
                y[LANES * j + m] = x[order[j], first + m]
        for j in range(len(order)):
            own = load(y, LANES * j)
            for k in range(starts[j], starts[j + 1]):
                row = LANES * rows[k]
                store(y, row, add_times(load(y, row), load(lower, LANES * k), own))
        for j in range(len(order) - 1, -1, -1):
            own = add_times(zeros(y), load(pivots, LANES * j), load(y, LANES * j))
            other = zeros(y)  # two sums in turn, so that neither waits for its last term
            for k in range(starts[j + 1] - 1, starts[j] - 1, -1):
                own, other = other, add_times(own, load(lower, LANES * k), load(y, LANES * rows[k]))
            store(y, LANES * j, add_times(own, 1.0, other))
            for m in range(count):
                x[order[j], first + m] = y[LANES * j + m]


@kernel
def _add_inverse(
    starts: np.ndarray,
    rows: np.ndarray,
    lower: np.ndarray,
    inverse_pivots: np.ndarray,
    places: np.ndarray,
    total: np.ndarray,
) -> None:
    """Add the lower triangle of one matrix's inverse at these places, for two lanes of columns at a time."""
    width = 2 * LANES
    unknowns = len(inverse_pivots)
    y = np.empty(width * unknowns)
    is_reached = np.empty(unknowns, np.bool_)
    for first in range(0, len(places), width):
        loaded = places[first : first + width]
        y[width * loaded[0] :] = 0.0
        is_reached[:] = False
        for column, place in enumerate(loaded):
            y[width * place + column] = 1.0
            is_reached[place] = True
        for j in range(loaded[0], unknowns):
            if is_reached[j]:  # a few loads reach few places
                left = load(y, width * j)
                right = load(y, width * j + LANES)
                for k in range(starts[j], starts[j + 1]):
                    row = width * rows[k]
                    value = np.float64(lower[k])
                    is_reached[rows[k]] = True
                    store(y, row, add_times(load(y, row), value, left))
                    store(y, row + LANES, add_times(load(y, row + LANES), value, right))
        for j in range(unknowns - 1, loaded[0] - 1, -1):
            left = add_times(zeros(y), inverse_pivots[j], load(y, width * j))
            right = add_times(zeros(y), inverse_pivots[j], load(y, width * j + LANES))
            for k in range(starts[j + 1] - 1, starts[j] - 1, -1):
                row = width * rows[k]
                value = np.float64(lower[k])
                left = add_times(left, value, load(y, row))
                right = add_times(right, value, load(y, row + LANES))
            store(y, width * j, left)
            store(y, width * j + LANES, right)
        for row in range(first, len(places)):
            for column in range(len(loaded)):
                total[row, first + column] += y[width * places[row] + column]
