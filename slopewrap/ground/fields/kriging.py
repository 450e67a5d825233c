"""Condition standard normal fields on data, by kriging the misfit of an unconditional sample:

    H(x | data) = H(x) + k(x)' (K + N)^-1 (data - H(at the data) - e)

K and k are the model's exact covariances, N is that of the data's errors, and e is a draw of those errors.
Cross-correlated fields share one spatial correlation, so data of one inform the others (cokriging).
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from slopewrap.ground.fields.structure import Cells, Structure, in_parts

_LEAST_NOISE = 1e-5  # a variance: a smooth correlation cannot pass through close data exactly


class Scores(NamedTuple):
    """Data, as values of the standard normal fields."""

    cells: Cells
    fields: np.ndarray  # the number of the field that each belongs to
    values: np.ndarray
    noise: np.ndarray  # the standard deviation of each one's own error
    shared: np.ndarray  # (data, errors): how far each moves with an error that many share


class Kriging:
    def __init__(self, structure: Structure, scores: Scores, cross: np.ndarray) -> None:
        """`cross` is the correlation matrix of the fields."""
        self._structure = structure
        self.scores = scores
        self._with = cross[:, scores.fields]
        matrix = structure.matrix(scores.cells, scores.cells) * self._with[scores.fields]
        matrix += scores.shared @ scores.shared.T + np.diag(scores.noise**2 + _LEAST_NOISE)
        self._factor = linalg.cholesky(matrix)
        self._noisy = np.flatnonzero(scores.noise)
        self.size = len(self._noisy) + scores.shared.shape[1]  # of the normal values that draw the errors

    @property
    def misfit(self) -> float:
        """Chi-square over the number of data: about 1 where they fit the model."""
        return float(np.mean(self.scores.values * self._solve(self.scores.values)))

    def weights(self, at_data: np.ndarray, xi: np.ndarray) -> np.ndarray:
        """For each field, what multiplies k(x). `at_data` has a row for each unconditional field.

        For many vectors, `xi` has a row for each, and `at_data` and the result have a middle axis of them.
        """
        scores = self.scores
        own = len(self._noisy)
        errors = xi[..., own:] @ scores.shared.T
        errors[..., self._noisy] += scores.noise[self._noisy] * xi[..., :own]
        drawn = np.moveaxis(at_data, 0, -2)[..., scores.fields, np.arange(len(scores.values))]
        solved = self._solve((scores.values - drawn - errors).T).T
        return np.array([row * solved for row in self._with])

    def back(self, gradient: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From a gradient by `weights` to those by its two arguments."""
        scores = self.scores
        pull = -self._solve(np.sum(self._with * gradient, axis=0))
        by_errors = np.concatenate([(scores.noise * pull)[self._noisy], pull @ scores.shared])
        return (scores.fields == np.arange(len(gradient))[:, None]) * pull, by_errors

    def moments(self, cells: Cells) -> tuple[np.ndarray, np.ndarray]:
        """The mean and the variance given the data, with a row for each field."""
        means = []
        explained = []
        inverse = linalg.solve_triangular(self._factor, np.eye(len(self._factor)))
        for part in in_parts(cells, len(inverse)):
            covariance = self._structure.matrix(part, self.scores.cells)
            whitened = np.array(
                [(covariance * row) @ inverse if row.any() else 0 * covariance for row in self._with]
            )
            means.append(whitened @ (self.scores.values @ inverse))
            explained.append(np.sum(whitened**2, axis=2))
        return np.hstack(means), np.maximum(self._structure.variance(cells) - np.hstack(explained), 0)

    def _solve(self, right: np.ndarray) -> np.ndarray:
        half = linalg.solve_triangular(self._factor, right, trans="T", check_finite=False)
        return linalg.solve_triangular(self._factor, half, check_finite=False)
