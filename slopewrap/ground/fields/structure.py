"""A correlation model with its lengths and its dip: the exact covariance of any points or boxes."""

from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from slopewrap.ground.fields.correlation import CorrelationModel

# (cells, axes, 2): the centre and the side along each axis of the bedding. A point has sides of 0.
Cells = np.ndarray


class CellLayout:
    """Cells as pairs of a place on the last axis and one on the others. An extruded mesh has few of each."""

    def __init__(self, cells: Cells) -> None:
        self.sections, self._in_section = _distinct(cells[:, :-1])
        self.stations, self._at_station = _distinct(cells[:, -1:])
        self.scattered = len(self.sections) * len(self.stations) > 8 * len(cells)

    def in_cells(self, sections: np.ndarray, stations: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each cell's row of each."""
        return sections[self._in_section], stations[self._at_station]

    def combine(self, sections: np.ndarray, stations: np.ndarray) -> np.ndarray:
        """For each cell, the dot product of its row of each."""
        if self.scattered:
            return np.einsum("pt,pt->p", *self.in_cells(sections, stations))
        return (sections @ stations.T)[self._in_section, self._at_station]

    def spread(self, values: np.ndarray) -> sparse.csr_array:
        """The cells' values, in a row for each section and a column for each station."""
        return sparse.csr_array((values, (self._in_section, self._at_station)))


def _distinct(cells: Cells) -> tuple[Cells, np.ndarray]:
    flat = cells.reshape(len(cells), -1)
    order = np.lexsort(flat.T)
    new = np.append(True, np.diff(flat[order], axis=0).any(axis=1))
    numbers = np.empty(len(cells), dtype=int)
    numbers[order] = np.cumsum(new) - 1
    return cells[order[new]], numbers


class Structure(NamedTuple):
    model: CorrelationModel
    distances: np.ndarray  # l along each axis
    dip: float = 0.0

    def cells(self, points: np.ndarray, sizes: np.ndarray | None = None) -> Cells:
        turn = np.eye(points.shape[1])
        cos, sin = (f(np.radians(self.dip)) for f in (np.cos, np.sin))
        turn[:2, :2] = [[cos, sin], [-sin, cos]]
        sides = 0 * points if sizes is None else np.sqrt(sizes**2 @ turn**2)
        return np.stack([points @ turn, sides], axis=2).round(8)

    def box(self, box: np.ndarray) -> np.ndarray:
        """The low and the high corner, in the axes of the bedding, of one that holds `box`."""
        corners = np.stack(np.meshgrid(*box.T), axis=-1).reshape(-1, box.shape[1])
        turned = self.cells(corners)[..., 0]
        return np.array([turned.min(axis=0), turned.max(axis=0)])

    def variance(self, cells: Cells) -> np.ndarray:
        """Vanmarcke's variance function: 1 at a point."""
        if not cells[..., 1].any():
            return np.ones(len(cells))
        sides, numbers = _distinct(cells[..., 1:])
        total = np.zeros(len(sides))
        for weight, scale in self.model.parts:
            own = sides[..., 0].T / (scale * self.distances[:, None])
            total += weight * np.prod([self.model.kernel.between(0 * a, a, a) for a in own], axis=0)
        return total[numbers]

    def matrix(self, first: Cells, second: Cells) -> np.ndarray:
        return reduce(np.add, (weight * self._product(first, second, s) for weight, s in self.model.parts))

    def operator(self, first: Cells, second: Cells) -> LinearOperator | np.ndarray:
        """`matrix`, in far less memory if the first cells are those of an extruded mesh."""
        if first.shape[1] == 2 or (layout := CellLayout(first)).scattered:
            return np.concatenate([self.matrix(part, second) for part in in_parts(first, len(second))])
        parts = [
            (weight * self._product(layout.sections, second, s), self._product(layout.stations, second, s, 2))
            for weight, s in self.model.parts
        ]
        return LinearOperator(
            (len(first), len(second)),
            lambda weights: sum(layout.combine(plane, axial * weights) for plane, axial in parts),
            lambda values: sum(
                np.sum(plane * (layout.spread(values) @ axial), axis=0) for plane, axial in parts
            ),
            dtype=float,
        )

    def _product(self, first: Cells, second: Cells, scale: float, start: int = 0) -> np.ndarray:
        """Over the axes that `first` has, which begin at `start`."""
        product = np.ones((len(first), len(second)))
        for axis in range(start, start + first.shape[1]):
            a, rows = _distinct(first[:, axis - start])
            b, columns = _distinct(second[:, axis])
            a, b = (each / (scale * self.distances[axis]) for each in (a, b))
            product *= self.model.kernel.between(a[:, :1] - b[:, 0], a[:, 1:], b[:, 1])[:, columns][rows]
        return product


def in_parts(rows: np.ndarray, columns: int) -> list[np.ndarray]:
    """Few enough at a time that a table of them and the columns stays small."""
    return np.array_split(rows, 1 + len(rows) * columns // 4_000_000)
