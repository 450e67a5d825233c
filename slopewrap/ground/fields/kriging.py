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
    """Simple kriging of standard normal fields, with K + N factorised once. The module gives the formula."""

    def __init__(self, structure: Structure, scores: Scores, cross: np.ndarray) -> None:
        """`cross` is the correlation matrix of the fields."""
        self._structure = structure
        self.scores = scores
        self._cross_with_data = cross[:, scores.fields]
        matrix = structure.matrix(scores.cells, scores.cells) * self._cross_with_data[scores.fields]
        matrix += scores.shared @ scores.shared.T + np.diag(scores.noise**2 + _LEAST_NOISE)
        self._factor = linalg.cholesky(matrix)
        self._noisy = np.flatnonzero(scores.noise)
        self.size = len(self._noisy) + scores.shared.shape[1]  # of the normal values that draw the errors

    @property
    def misfit(self) -> float:
        """Chi-square over the number of data, which is about 1 where they fit the model."""
        return float(np.mean(self.scores.values * self._solve(self.scores.values)))

    def weights(self, at_data: np.ndarray, xi: np.ndarray) -> np.ndarray:
        """The vector (K + N)^-1 (data - H - e), scaled for each field to multiply the spatial part of k(x).

        `at_data` has a row for each unconditional field H at the data, and `xi` holds the normals that
        draw e. For many vectors, `xi` has a row for each, and `at_data` and the result have a middle axis
        of them.
        """
        scores = self.scores
        noisy_count = len(self._noisy)
        errors = xi[..., noisy_count:] @ scores.shared.T
        errors[..., self._noisy] += scores.noise[self._noisy] * xi[..., :noisy_count]
        drawn = np.moveaxis(at_data, 0, -2)[..., scores.fields, np.arange(len(scores.values))]
        solved = self._solve((scores.values - drawn - errors).T).T
        return np.array([row * solved for row in self._cross_with_data])

    def back(self, gradient: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The gradients by `at_data` and by `xi`, from a gradient by the result of `weights`."""
        scores = self.scores
        by_drawn = -self._solve(np.sum(self._cross_with_data * gradient, axis=0))
        by_errors = np.concatenate([(scores.noise * by_drawn)[self._noisy], by_drawn @ scores.shared])
        is_of_field = scores.fields == np.arange(len(gradient))[:, None]
        return is_of_field * by_drawn, by_errors

    def moments(self, cells: Cells) -> tuple[np.ndarray, np.ndarray]:
        """The mean and the variance in some cells given the data, with a row for each field.

        The mean is k' (K + N)^-1 data, and the variance falls by k' (K + N)^-1 k.
        """
        means = []
        explained = []
        inverse = linalg.solve_triangular(self._factor, np.eye(len(self._factor)))
        for part in in_parts(cells, len(inverse)):
            covariance = self._structure.matrix(part, self.scores.cells)
            whitened = np.zeros((len(self._cross_with_data), *covariance.shape))
            for field, cross in enumerate(self._cross_with_data):
                if cross.any():
                    whitened[field] = (covariance * cross) @ inverse
            means.append(whitened @ (self.scores.values @ inverse))
            explained.append(np.sum(whitened**2, axis=2))
        variances = np.maximum(self._structure.variance(cells) - np.hstack(explained), 0)
        return np.hstack(means), variances

    def _solve(self, right: np.ndarray) -> np.ndarray:
        half = linalg.solve_triangular(self._factor, right, trans="T", check_finite=False)
        return linalg.solve_triangular(self._factor, half, check_finite=False)
