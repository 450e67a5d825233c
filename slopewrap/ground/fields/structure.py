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
    """Cells as pairs of a station on the last axis and a section on the others.

    An extruded mesh has few distinct ones of each. Where there are many, the layout is `scattered`.
    """

    def __init__(self, cells: Cells) -> None:
        self.sections, self._in_section = _distinct(cells[:, :-1])
        self.stations, self._at_station = _distinct(cells[:, -1:])
        self.scattered = len(self.sections) * len(self.stations) > 8 * len(cells)

    def in_cells(self, sections: np.ndarray, stations: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From tables with a row for each section and each station, to a row for each cell."""
        return sections[self._in_section], stations[self._at_station]

    def combine(self, sections: np.ndarray, stations: np.ndarray) -> np.ndarray:
        """For each cell, the dot product of its section's row and its station's row."""
        if self.scattered:
            return np.einsum("pt,pt->p", *self.in_cells(sections, stations))
        return (sections @ stations.T)[self._in_section, self._at_station]

    def spread(self, values: np.ndarray) -> sparse.csr_array:
        """The cells' values, in a row for each section and a column for each station."""
        return sparse.csr_array((values, (self._in_section, self._at_station)))


def _distinct(cells: Cells) -> tuple[Cells, np.ndarray]:
    """The distinct cells, and the number of each cell among them."""
    flat = cells.reshape(len(cells), -1)
    order = np.lexsort(flat.T)
    is_new = np.append(True, np.diff(flat[order], axis=0).any(axis=1))
    numbers = np.empty(len(cells), dtype=int)
    numbers[order] = np.cumsum(is_new) - 1
    return cells[order[is_new]], numbers


class Structure(NamedTuple):
    """A correlation model with its distances, in axes that are turned to the bedding.

    The dip is in degrees, positive where the bedding falls towards +x. The correlation is the sum over the
    model's parts of weight * prod_i rho(|d_i| / (scale * l_i)), where d_i is the lag along axis i.
    """

    model: CorrelationModel
    distances: np.ndarray  # l along each axis
    dip: float = 0.0

    def cells(self, points: np.ndarray, sizes: np.ndarray | None = None) -> Cells:
        """Points, or boxes with sides of `sizes` about them, in the axes of the bedding.

        A box is replaced by the one along the bedding that has the same second moments along those axes.
        """
        turn = np.eye(points.shape[1])
        cos = np.cos(np.radians(self.dip))
        sin = np.sin(np.radians(self.dip))
        turn[:2, :2] = [[cos, sin], [-sin, cos]]
        sides = np.zeros(points.shape) if sizes is None else np.sqrt(sizes**2 @ turn**2)
        return np.stack([points @ turn, sides], axis=2).round(8)

    def box(self, box: np.ndarray) -> np.ndarray:
        """The low and the high corner, in the axes of the bedding, of one that holds `box`."""
        corners = np.stack(np.meshgrid(*box.T), axis=-1).reshape(-1, box.shape[1])
        turned = self.cells(corners)[..., 0]
        return np.array([turned.min(axis=0), turned.max(axis=0)])

    def variance(self, cells: Cells) -> np.ndarray:
        """The variance of the field's average over each cell: Vanmarcke's variance function, 1 at a point."""
        if not cells[..., 1].any():
            return np.ones(len(cells))
        sides, numbers = _distinct(cells[..., 1:])
        total = np.zeros(len(sides))
        for weight, scale in self.model.parts:
            scaled_sides = sides[..., 0].T / (scale * self.distances[:, None])
            by_axis = [self.model.kernel.between(np.zeros_like(side), side, side) for side in scaled_sides]
            total += weight * np.prod(by_axis, axis=0)
        return total[numbers]

    def matrix(self, first: Cells, second: Cells) -> np.ndarray:
        """The covariance of each cell of `first` (rows) with each cell of `second` (columns)."""
        parts = (weight * self._product(first, second, scale) for weight, scale in self.model.parts)
        return reduce(np.add, parts)

    def operator(self, first: Cells, second: Cells) -> LinearOperator | np.ndarray:
        """The covariances that `matrix` gives, in far less memory if `first` is an extruded mesh's cells."""
        layout = CellLayout(first) if first.shape[1] == 3 else None
        if layout is None or layout.scattered:
            return np.concatenate([self.matrix(part, second) for part in in_parts(first, len(second))])
        parts = []
        for weight, scale in self.model.parts:
            in_plane = weight * self._product(layout.sections, second, scale)
            axial = self._product(layout.stations, second, scale, start=2)
            parts.append((in_plane, axial))

        def forward(weights: np.ndarray) -> np.ndarray | int:
            return sum(layout.combine(in_plane, axial * weights) for in_plane, axial in parts)

        def back(values: np.ndarray) -> np.ndarray | int:
            spread = layout.spread(values)
            return sum(np.sum(in_plane * (spread @ axial), axis=0) for in_plane, axial in parts)

        return LinearOperator((len(first), len(second)), forward, back, dtype=float)

    def _product(self, first: Cells, second: Cells, scale: float, start: int = 0) -> np.ndarray:
        """One part's covariances, as a product over the axes that `first` has, from axis `start`."""
        product = np.ones((len(first), len(second)))
        for axis in range(start, start + first.shape[1]):
            a, rows = _distinct(first[:, axis - start])
            b, columns = _distinct(second[:, axis])
            distance = scale * self.distances[axis]
            a = a / distance
            b = b / distance
            lags = a[:, :1] - b[:, 0]
            product *= self.model.kernel.between(lags, a[:, 1:], b[:, 1])[:, columns][rows]
        return product


def in_parts(rows: np.ndarray, columns: int) -> list[np.ndarray]:
    """Split rows into parts, so that a table of one part and so many columns stays small."""
    return np.array_split(rows, 1 + len(rows) * columns // 4_000_000)
