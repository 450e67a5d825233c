"""Standard normal fields that share a generator: cross-correlated, and perhaps conditioned on data."""

from functools import cached_property
from typing import Any

import numpy as np

from slopewrap.ground.fields.generators import Generator
from slopewrap.ground.fields.kriging import Kriging
from slopewrap.ground.fields.structure import Cells, Structure

_MOST_ENTRIES = 40_000_000  # of a matrix that is formed for many vectors


class Fields:
    """In some cells. The vector holds each field's terms in turn, and then the draws of the data's errors."""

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
        self._terms = len(mixing) * generator.size
        self._at_cells = generator.at(cells)
        if kriging:
            self._at_data = generator.at(kriging.scores.cells)
            self._covariance = structure.operator(cells, kriging.scores.cells)

    def __call__(self, vector: np.ndarray) -> np.ndarray:
        """A row for each field."""
        parts = self._mixing @ vector[: self._terms].reshape(len(self._mixing), -1)
        fields = np.array([self._at_cells @ part for part in parts])
        return fields + self._pull(parts, vector) if self._kriging else fields

    def back(self, gradient: np.ndarray) -> np.ndarray:
        """From a gradient by the fields to that by the vector."""
        return self._to_vector(np.array([self._at_cells.T @ row for row in gradient]), gradient)

    def many(self, vectors: np.ndarray) -> np.ndarray:
        """Shaped (fields, vectors, cells), in single precision."""
        terms = vectors[:, : self._terms].reshape(len(vectors), len(self._mixing), -1)
        parts = np.tensordot(self._mixing.astype(np.float32), terms, (1, 1))
        fields = parts @ self._matrices[0].T if self._matrices else _times(self._at_cells, parts)
        if self._kriging and not self._matrices:
            for number, vector in enumerate(vectors):
                fields[:, number] += self._pull(parts[:, number].astype(float), vector)
        elif self._kriging:  # its weights are large and cancel, so they need every digit
            at_data, covariance = self._matrices[1:]
            fields += self._kriging.weights(parts @ at_data.T, vectors[:, self._terms :]) @ covariance.T
        return fields

    def back_many(self, gradients: np.ndarray) -> np.ndarray:
        """From gradients that are shaped like `many`, to a row for each vector."""
        parts = gradients @ self._matrices[0] if self._matrices else _times(self._at_cells.T, gradients)
        if self._kriging:
            return np.array(list(map(self._to_vector, parts.swapaxes(0, 1), gradients.swapaxes(0, 1))))
        parts = np.tensordot(self._mixing.T.astype(np.float32), parts, 1)
        return parts.swapaxes(0, 1).reshape(gradients.shape[1], -1)

    def _pull(self, parts: np.ndarray, vector: np.ndarray) -> np.ndarray:
        """What the data add to each field."""
        assert self._kriging
        at_data = np.array([self._at_data @ part for part in parts])
        return np.array(
            [self._covariance @ row for row in self._kriging.weights(at_data, vector[self._terms :])]
        )

    def _to_vector(self, parts: np.ndarray, gradient: np.ndarray) -> np.ndarray:
        """`parts` is the gradient by each field's terms, without the pull of the data."""
        by_errors = np.empty(0)
        if self._kriging:
            by_data, by_errors = self._kriging.back(np.array([self._covariance.T @ row for row in gradient]))
            parts = parts + [self._at_data.T @ row for row in by_data]
        return np.append(self._mixing.T @ parts, by_errors)

    @cached_property
    def _matrices(self) -> list[np.ndarray]:
        """One product with these is far quicker than the operators on each vector. Empty if too large."""
        operators = [self._at_cells, *([self._at_data, self._covariance] if self._kriging else [])]
        if sum(each.shape[0] * each.shape[1] for each in operators) > _MOST_ENTRIES:
            return []
        return [_dense(each, float if number else np.float32) for number, each in enumerate(operators)]


class Uniform:
    """Fields with no correlation model: each has one value everywhere."""

    def __init__(self, mixing: np.ndarray, count: int) -> None:
        self._mixing = mixing
        self._count = count

    def __call__(self, vector: np.ndarray) -> np.ndarray:
        return np.repeat((self._mixing @ vector)[:, None], self._count, axis=1)

    def back(self, gradient: np.ndarray) -> np.ndarray:
        return self._mixing.T @ gradient.sum(axis=1)

    def many(self, vectors: np.ndarray) -> np.ndarray:
        return np.repeat((self._mixing @ vectors.T).astype(np.float32)[..., None], self._count, axis=2)

    def back_many(self, gradients: np.ndarray) -> np.ndarray:
        return gradients.sum(axis=2).T @ self._mixing


def _times(operator: Any, rows: np.ndarray) -> np.ndarray:
    """Applied along the last axis."""
    columns = rows.reshape(-1, rows.shape[-1]).T
    found = operator @ columns if isinstance(operator, np.ndarray) else operator.matmat(columns)
    return found.T.astype(np.float32, copy=False).reshape(*rows.shape[:-1], -1)


def _dense(operator: Any, precision: type) -> np.ndarray:
    if isinstance(operator, np.ndarray):
        return operator.astype(precision)
    columns = (operator @ (np.arange(operator.shape[1]) == k).astype(float) for k in range(operator.shape[1]))
    return np.array([column.astype(precision) for column in columns]).T
