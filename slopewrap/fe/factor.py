"""Sparse Cholesky factors: of one matrix, and of many that are solved side by side."""

from collections.abc import Iterable

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from slopewrap.compiled import kernel


def factorise(matrix: sparse.sparray, ordering: str = "MMD_AT_PLUS_A") -> SuperLU:
    """Factorise a symmetric positive definite matrix, without pivoting."""
    options = {"SymmetricMode": True}
    return splu(sparse.csc_array(matrix), permc_spec=ordering, diag_pivot_thresh=0, options=options)


class FactorStack:
    """The factors L D L' of matrices that share a pattern; column m of a right-hand side goes with matrix m.

    The matrices run along the fastest axis, so substitution vectorises. L is kept in single precision,
    which halves the memory traffic and perturbs a solution by about 1e-7 times the root of the condition
    number; sums are in double precision.
    """

    def __init__(self, pattern: sparse.csc_array, matrices: Iterable[sparse.csc_array], count: int) -> None:
        # The factor of a barely dominant M-matrix has every entry that any of the factors can have.
        links = sparse.csc_array((-np.ones(pattern.nnz), pattern.indices, pattern.indptr), pattern.shape)
        generic = factorise(links + sparse.diags_array(1e-6 - links.sum(axis=0)))
        order = np.argsort(generic.perm_c)
        lower = sparse.tril(generic.L, k=-1, format="csc")
        lower.sort_indices()
        rows, columns = lower.indices, np.repeat(np.arange(len(order)), np.diff(lower.indptr))
        self._values = np.empty((lower.nnz, count), dtype=np.float32)
        self._inverse_pivots = np.empty((len(order), count))
        for m, matrix in enumerate(matrices):
            factor = factorise(matrix[order][:, order], "NATURAL")
            values = sparse.csc_array(factor.L)[rows, columns]
            self._values[:, m] = np.where(np.abs(values) < 1e-25, 0, values)  # subnormal numbers are slow
            self._inverse_pivots[:, m] = 1 / factor.U.diagonal()
        self._pattern = order.astype(np.uint32), lower.indptr.astype(np.uint32), order[rows].astype(np.uint32)

    def solve(self, x: np.ndarray) -> np.ndarray:
        """Overwrite the right-hand sides `x` with the solutions."""
        _substitute(*self._pattern, self._values, self._inverse_pivots, x)
        return x


@kernel
def _substitute(
    order: np.ndarray,
    starts: np.ndarray,
    rows: np.ndarray,
    values: np.ndarray,
    inverse_pivots: np.ndarray,
    x: np.ndarray,
) -> None:
    count = x.shape[1]
    own = np.empty(count)
    for j in range(len(order)):
        for m in range(count):
            own[m] = x[order[j], m]
        for k in range(starts[j], starts[j + 1]):
            row = rows[k]
            for m in range(count):
                x[row, m] -= values[k, m] * own[m]
    for j in range(len(order) - 1, -1, -1):
        for m in range(count):
            own[m] = x[order[j], m] * inverse_pivots[j, m]
        for k in range(starts[j], starts[j + 1]):
            row = rows[k]
            for m in range(count):
                own[m] -= values[k, m] * x[row, m]
        for m in range(count):
            x[order[j], m] = own[m]
