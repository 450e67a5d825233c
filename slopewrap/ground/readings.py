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
    """Of one property of one soil, with one model of their errors."""

    soil: str
    property: str
    points: np.ndarray
    depths: np.ndarray  # below the ground that the property's trend hangs from
    values: np.ndarray
    error: float  # the standard deviation of each one's own error: in the logarithm
    error_std: float  # and in the value
    shared: dict[str, float]  # that in the logarithm of each error that readings share, under its name

    def marginal(self, soil: Soil) -> Marginal:
        places = Places(self.points, np.zeros(len(self.depths), dtype=int), self.depths, 0 * self.points)
        return Marginal(self.property, soil.random[self.property], places)

    def to_plain(self) -> dict[str, Any]:
        return {k: v.tolist() if isinstance(v, np.ndarray) else v for k, v in self._asdict().items()}

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> "Readings":
        return cls._make(np.array(v) if isinstance(v, list) else v for v in map(plain.get, cls._fields))


def normal_scores(readings: list[Readings], soil: Soil, structure: Structure) -> Scores:
    """Errors are carried over by the slope of the transform. For a lognormal with a c.o.v. that is exact."""
    names = list(dict.fromkeys(name for each in readings for name in each.shared))
    tables = []
    for each in readings:
        marginal = each.marginal(soil)
        scores = marginal.normal(each.values)
        slope = np.maximum(marginal.slope(scores), 1e-6 * each.values)
        if soil.random[each.property].distribution == "lognormal":  # the error is a factor with a mean of 1
            scores += each.error**2 / 2 * each.values / slope
        variances = ((each.error * each.values) ** 2 + each.error_std**2) / slope**2
        shared = np.outer(each.values / slope, [each.shared.get(name, 0.0) for name in names])
        field = np.full(len(scores), list(soil.random).index(each.property))
        tables.append(np.column_stack([field, scores, variances, shared]))
    table = np.concatenate(tables)
    points = np.concatenate([each.points for each in readings])
    sources = np.repeat(np.arange(len(readings)), [len(each.values) for each in readings])
    blocks = _blocks(points, sources, structure)
    counts = np.bincount(blocks)

    def means(columns: np.ndarray) -> np.ndarray:
        return np.column_stack([np.bincount(blocks, column) / counts for column in columns.T])

    centres, table = means(points), means(table)
    cells = structure.cells(centres, np.sqrt(12 * means((points - centres[blocks]) ** 2)))
    return Scores(
        cells, table[:, 0].round().astype(int), table[:, 1], np.sqrt(table[:, 2] / counts), table[:, 3:]
    )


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
