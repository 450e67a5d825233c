"""Measurements of a soil's properties, and the normal scores that kriging works with."""

from typing import Any, NamedTuple

import numpy as np

from slopewrap.ground.fields.kriging import Scores
from slopewrap.ground.fields.structure import Structure
from slopewrap.ground.marginals import Marginal
from slopewrap.ground.places import Places
from slopewrap.study.soil import Soil

MOST_DATA = 2000  # in one soil. Beyond that, neighbours in a sounding are averaged.


class Readings(NamedTuple):
    """Measurements of one property of one soil, with one model of their errors."""

    soil: str
    property: str
    points: np.ndarray
    depths: np.ndarray  # below the ground that the property's trend hangs from
    values: np.ndarray
    error: float  # the standard deviation of each reading's own error in the logarithm
    error_std: float  # the standard deviation of each reading's own error in the value
    shared: dict[str, float]  # by name, the standard deviation in the logarithm of errors that readings share

    def marginal(self, soil: Soil) -> Marginal:
        """The distribution of the property at the point of each reading."""
        regions = np.zeros(len(self.depths), dtype=int)
        places = Places(self.points, regions, self.depths, np.zeros_like(self.points))
        return Marginal(self.property, soil.random[self.property], places)

    def to_plain(self) -> dict[str, Any]:
        """The readings in the types that JSON has, for the store."""
        return {
            key: value.tolist() if isinstance(value, np.ndarray) else value
            for key, value in self._asdict().items()
        }

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> "Readings":
        """The readings that `to_plain` stored."""
        values = [plain.get(field) for field in cls._fields]
        return cls._make(np.array(value) if isinstance(value, list) else value for value in values)


def normal_scores(readings: list[Readings], soil: Soil, structure: Structure) -> Scores:
    """A soil's readings as values of its standard normal fields, averaged in blocks if there are many.

    An error is divided by the slope of the transform. For a lognormal with a c.o.v. that is exact.
    """
    shared_names = list(dict.fromkeys(name for series in readings for name in series.shared))
    table = np.concatenate([_score_table(series, soil, shared_names) for series in readings])
    points = np.concatenate([series.points for series in readings])
    sources = np.repeat(np.arange(len(readings)), [len(series.values) for series in readings])
    blocks = _blocks(points, sources, structure)
    counts = np.bincount(blocks)

    def block_means(columns: np.ndarray) -> np.ndarray:
        return np.column_stack([np.bincount(blocks, column) / counts for column in columns.T])

    centres = block_means(points)
    sides = np.sqrt(12 * block_means((points - centres[blocks]) ** 2))
    table = block_means(table)
    return Scores(
        cells=structure.cells(centres, sides),
        fields=table[:, 0].round().astype(int),
        values=table[:, 1],
        noise=np.sqrt(table[:, 2] / counts),
        shared=table[:, 3:],
    )


def _score_table(series: Readings, soil: Soil, shared_names: list[str]) -> np.ndarray:
    """A row for each reading: its field's number, its score, its error's variance and its shared errors."""
    marginal = series.marginal(soil)
    scores = marginal.normal(series.values)
    slope = np.maximum(marginal.slope(scores), 1e-6 * series.values)
    if soil.random[series.property].distribution == "lognormal":  # the error is a factor with a mean of 1
        scores += series.error**2 / 2 * series.values / slope
    variances = ((series.error * series.values) ** 2 + series.error_std**2) / slope**2
    shared = np.outer(series.values / slope, [series.shared.get(name, 0.0) for name in shared_names])
    field = np.full(len(scores), list(soil.random).index(series.property))
    return np.column_stack([field, scores, variances, shared])


def _blocks(points: np.ndarray, sources: np.ndarray, structure: Structure) -> np.ndarray:
    """The block of each reading. Blocks are the smallest, in correlation distances, that are few enough."""
    scaled = structure.cells(points)[..., 0] / structure.distances
    blocks = np.arange(len(points))
    step = 0.01
    while blocks.max() >= max(MOST_DATA, 2 * (sources.max() + 1)):
        keys = np.column_stack([sources, np.floor((scaled - scaled.min(axis=0)) / step)])
        blocks = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
        step = 1.2 * step
    return blocks
