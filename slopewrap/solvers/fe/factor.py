"""The sparse Cholesky factors of many small matrices, which are solved side by side."""

import math
from collections.abc import Iterable

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from slopewrap.core.compiled import kernel
from slopewrap.core.lanes import LANES, add_product, load_flat, store_flat, zeros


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
        blocks = math.ceil(count / LANES)
        self._values = np.zeros((blocks, lower.nnz, LANES), dtype=np.float32)  # of minus L
        self._inverse_pivots = np.zeros((blocks, len(order), LANES))
        for m, matrix in enumerate(matrices):
            block, lane = divmod(m, LANES)
            factor = factorise(matrix[order][:, order], "NATURAL")
            values = sparse.csc_array(factor.L)[rows, columns]
            values[np.abs(values) < 1e-25] = 0  # subnormal numbers are slow
            self._values[block, :, lane] = -values
            self._inverse_pivots[block, :, lane] = 1 / factor.U.diagonal()
        self._pattern = order.astype(np.uint32), lower.indptr.astype(np.uint32), rows.astype(np.uint32)

    def solve(self, x: np.ndarray) -> np.ndarray:
        """Overwrite the right-hand sides `x` with the solutions."""
        _substitute(*self._pattern, self._values, self._inverse_pivots, x)
        return x

    def inverse_columns(self, size: int, mixes: np.ndarray) -> np.ndarray:
        """Return weighted sums of the matrices' inverses, in their first `size` rows and columns.

        Each row of `mixes` has the weights of one sum. A column is found only from its own place in the
        order of elimination on. Symmetry gives the rest.
        """
        order, starts, rows = self._pattern
        places = np.flatnonzero(order < size)
        sums = np.zeros((len(mixes), size, size))  # in the order of elimination
        for m in range(mixes.shape[1]):
            block, lane = divmod(m, LANES)
            lower = np.ascontiguousarray(self._values[block, :, lane])
            inverse_pivots = np.ascontiguousarray(self._inverse_pivots[block, :, lane])
            for total, weight in zip(sums, mixes[:, m].tolist(), strict=True):
                if weight:
                    _add_inverse(starts, rows, lower, weight * inverse_pivots, places, total)
        ranks = np.argsort(order[places])
        symmetric = (np.tril(total) + np.tril(total, -1).T for total in sums)
        return np.array([matrix[np.ix_(ranks, ranks)] for matrix in symmetric])


@kernel
def _substitute(
    order: np.ndarray,
    starts: np.ndarray,
    rows: np.ndarray,
    values: np.ndarray,
    inverse_pivots: np.ndarray,
    x: np.ndarray,
) -> None:
    """Overwrite x with the solutions, by forward and backward substitution in eight matrices at a time."""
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
            solved = load_flat(y, LANES * j)
            for k in range(starts[j], starts[j + 1]):
                row = LANES * rows[k]
                store_flat(y, row, add_product(load_flat(y, row), load_flat(lower, LANES * k), solved))
        for j in range(len(order) - 1, -1, -1):
            total = add_product(zeros(y), load_flat(pivots, LANES * j), load_flat(y, LANES * j))
            other = zeros(y)  # two sums in turn, so that neither waits for its last term
            for k in range(starts[j + 1] - 1, starts[j] - 1, -1):
                total = add_product(total, load_flat(lower, LANES * k), load_flat(y, LANES * rows[k]))
                total, other = other, total
            store_flat(y, LANES * j, total + other)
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
                left = load_flat(y, width * j)
                right = load_flat(y, width * j + LANES)
                for k in range(starts[j], starts[j + 1]):
                    row = width * rows[k]
                    value = np.float64(lower[k])
                    is_reached[rows[k]] = True
                    store_flat(y, row, add_product(load_flat(y, row), value, left))
                    store_flat(y, row + LANES, add_product(load_flat(y, row + LANES), value, right))
        for j in range(unknowns - 1, loaded[0] - 1, -1):
            left = add_product(zeros(y), inverse_pivots[j], load_flat(y, width * j))
            right = add_product(zeros(y), inverse_pivots[j], load_flat(y, width * j + LANES))
            for k in range(starts[j + 1] - 1, starts[j] - 1, -1):
                row = width * rows[k]
                value = np.float64(lower[k])
                left = add_product(left, value, load_flat(y, row))
                right = add_product(right, value, load_flat(y, row + LANES))
            store_flat(y, width * j, left)
            store_flat(y, width * j + LANES, right)
        for row in range(first, len(places)):
            for column in range(len(loaded)):
                total[row, first + column] += y[width * places[row] + column]
