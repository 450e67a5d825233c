"""Standard normal fields that share a generator: cross-correlated, and perhaps conditioned on data."""

from functools import cached_property
from typing import TypeAlias

import numpy as np
from scipy.sparse.linalg import LinearOperator

from slopewrap.ground.fields.generators import Generator
from slopewrap.ground.fields.kriging import Kriging
from slopewrap.ground.fields.structure import Cells, Structure

Operator: TypeAlias = LinearOperator | np.ndarray
_MOST_ENTRIES = 40_000_000  # of a matrix that is formed for many vectors


class Fields:
    """The function from a vector to a soil's underlying fields in some cells, with a row for each field.

    The vector holds each field's terms in turn, and then the draws of the data's errors. `mixing` is the
    Cholesky factor of the fields' correlation matrix.
    """

    def __init__(
        self,
        structure: Structure,
        generator: Generator,
        mixing: np.ndarray,
        kriging: Kriging | None,
        cells: Cells,
    ) -> None:
        self._mixing = mixing
        self._kriging = kriging
        self._term_count = len(mixing) * generator.size
        self._at_cells = generator.at(cells)
        if kriging:
            self._at_data = generator.at(kriging.scores.cells)
            self._covariance = structure.operator(cells, kriging.scores.cells)

    def __call__(self, vector: np.ndarray) -> np.ndarray:
        """The fields of one vector, shaped (fields, cells)."""
        parts = self._mixing @ vector[: self._term_count].reshape(len(self._mixing), -1)
        fields = np.array([self._at_cells @ part for part in parts])
        return fields + self._kriged_misfit(parts, vector) if self._kriging else fields

    def back(self, gradient: np.ndarray) -> np.ndarray:
        """The gradient by the vector, from a gradient by the fields."""
        return self._to_vector(np.array([self._at_cells.T @ row for row in gradient]), gradient)

    def many(self, vectors: np.ndarray) -> np.ndarray:
        """The fields of many vectors, shaped (fields, vectors, cells), in single precision."""
        terms = vectors[:, : self._term_count].reshape(len(vectors), len(self._mixing), -1)
        parts = np.tensordot(self._mixing.astype(np.float32), terms, (1, 1))
        if not self._matrices:
            fields = _along_last_axis(self._at_cells, parts)
            if self._kriging:
                for number, vector in enumerate(vectors):
                    fields[:, number] += self._kriged_misfit(parts[:, number].astype(float), vector)
            return fields
        fields = parts @ self._matrices[0].T
        if self._kriging:
            at_data, covariance = self._matrices[1:]
            weights = self._kriging.weights(parts @ at_data.T, vectors[:, self._term_count :])
            fields += weights @ covariance.T
        return fields

    def back_many(self, gradients: np.ndarray) -> np.ndarray:
        """The gradients by the vectors, a row for each, from gradients that are shaped like `many`."""
        parts = (
            gradients @ self._matrices[0] if self._matrices else _along_last_axis(self._at_cells.T, gradients)
        )
        if self._kriging:
            count = gradients.shape[1]
            return np.array([self._to_vector(parts[:, k], gradients[:, k]) for k in range(count)])
        parts = np.tensordot(self._mixing.T.astype(np.float32), parts, 1)
        return parts.swapaxes(0, 1).reshape(gradients.shape[1], -1)

    def _kriged_misfit(self, parts: np.ndarray, vector: np.ndarray) -> np.ndarray:
        """What conditioning adds to each field. `parts` holds each field's mixed terms."""
        assert self._kriging
        at_data = np.array([self._at_data @ part for part in parts])
        weights = self._kriging.weights(at_data, vector[self._term_count :])
        return np.array([self._covariance @ row for row in weights])

    def _to_vector(self, parts: np.ndarray, gradient: np.ndarray) -> np.ndarray:
        """The gradient by one vector. `parts` is that by each field's terms, before conditioning."""
        by_errors = np.empty(0)
        if self._kriging:
            by_weights = np.array([self._covariance.T @ row for row in gradient])
            by_data, by_errors = self._kriging.back(by_weights)
            parts = parts + [self._at_data.T @ row for row in by_data]
        return np.append(self._mixing.T @ parts, by_errors)

    @cached_property
    def _matrices(self) -> list[np.ndarray]:
        """The operators as dense matrices, or an empty list if they would be too large.

        One product with a matrix is far quicker than an operator on each vector.
        """
        for_kriging = [self._at_data, self._covariance] if self._kriging else []
        entries = sum(operator.shape[0] * operator.shape[1] for operator in (self._at_cells, *for_kriging))
        if entries > _MOST_ENTRIES:
            return []
        # Kriging's weights are large and cancel, so they need every digit.
        return [_dense(self._at_cells, np.float32), *(_dense(operator, float) for operator in for_kriging)]


class Uniform:
    """Fields with no correlation model: each has one value everywhere."""

    def __init__(self, mixing: np.ndarray, count: int) -> None:
        self._mixing = mixing
        self._count = count

    def __call__(self, vector: np.ndarray) -> np.ndarray:
        return np.repeat((self._mixing @ vector)[:, None], self._count, axis=1)

    def back(self, gradient: np.ndarray) -> np.ndarray:
        """The gradient by the vector, from a gradient by the fields."""
        return self._mixing.T @ gradient.sum(axis=1)

    def many(self, vectors: np.ndarray) -> np.ndarray:
        """The fields of many vectors, shaped (fields, vectors, cells), in single precision."""
        return np.repeat((self._mixing @ vectors.T).astype(np.float32)[..., None], self._count, axis=2)

    def back_many(self, gradients: np.ndarray) -> np.ndarray:
        """The gradients by the vectors, a row for each, from gradients that are shaped like `many`."""
        return gradients.sum(axis=2).T @ self._mixing


def _along_last_axis(operator: Operator, rows: np.ndarray) -> np.ndarray:
    """Apply an operator along the last axis of an array, giving single precision."""
    columns = rows.reshape(-1, rows.shape[-1]).T
    products = operator @ columns if isinstance(operator, np.ndarray) else operator.matmat(columns)
    return products.T.astype(np.float32, copy=False).reshape(*rows.shape[:-1], -1)


def _dense(operator: Operator, precision: type) -> np.ndarray:
    if isinstance(operator, np.ndarray):
        return operator.astype(precision)
    columns = []
    for k in range(operator.shape[1]):
        unit = np.zeros(operator.shape[1])
        unit[k] = 1.0
        columns.append((operator @ unit).astype(precision))
    return np.array(columns).T
