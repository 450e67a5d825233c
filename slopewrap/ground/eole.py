"""A standard normal field by expansion optimal linear estimation (Li and Der Kiureghian 1993).

    H(x) = sum over k of xi_k phi_k' c(x) / sqrt(lambda_k)

where lambda_k and phi_k are eigenpairs of the correlation matrix of a grid, and c(x) holds the correlations
of x with the grid. The correlation is a product over the axes, so that matrix is a Kronecker product and
each term is a product of one-dimensional ones. The full matrix is never formed.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from slopewrap.errors import InputError

Function = Callable[[np.ndarray], np.ndarray]

MOST_POINTS = 6000  # along one axis: a dense eigenproblem
MOST_TERMS = 2_000_000
_ADVICE = "Raise field.variance_error, or check the correlation lengths (m)."


class _Axis(NamedTuple):
    function: Function
    distance: float
    grid: np.ndarray
    vectors: np.ndarray  # phi / sqrt(lambda), a column for each term
    shares: np.ndarray  # of the variance, averaged along the axis; largest first

    def terms(self, x: np.ndarray, count: int | None = None) -> np.ndarray:
        return self.function(np.abs(x[:, None] - self.grid) / self.distance) @ self.vectors[:, :count]


def _axis(function: Function, distance: float, low: float, high: float, points: int) -> _Axis:
    grid = np.linspace(low, high, points) if points > 1 else np.array([(low + high) / 2])
    values, vectors = linalg.eigh(function(np.abs(grid[:, None] - grid) / distance), driver="evd")
    sound = np.flatnonzero(values > 1e-10 * values[-1])[::-1]
    # Libraries differ in the sign of an eigenvector; a seed must give the same ground everywhere.
    vectors = vectors[:, sound] * np.copysign(values[sound] ** -0.5, vectors[0, sound])
    axis = _Axis(function, distance, grid, vectors, np.empty(0))
    edges = np.linspace(low, high, max(points, 2))
    nodes, weights = np.polynomial.legendre.leggauss(3 if points > 3 else 12)
    shares = sum(
        weight / 2 * np.mean(axis.terms(edges[:-1] + np.diff(edges) * (node + 1) / 2) ** 2, axis=0)
        for node, weight in zip(nodes, weights, strict=True)
    )
    return axis._replace(shares=np.minimum.accumulate(shares))


def _grid_points(function: Function, span: float, error: float) -> int:
    """The fewest points over `span` correlation distances that lose less than `error` of the variance."""
    points = 1
    while True:
        trial = min(points, 16)
        piece = span if trial == points else span * (trial - 1) / (points - 1)
        if 1 - _axis(function, 1.0, 0.0, piece, trial).shares.sum() <= error:
            return points
        points = math.ceil(points * 1.1)


class Eole:
    """The expansion over a box, with the fewest terms that lose at most `variance_error` on average."""

    def __init__(
        self, function: Function, distances: np.ndarray, box: np.ndarray, variance_error: float
    ) -> None:
        """`box` holds the low and high corner."""
        spans = (box[1] - box[0]) / distances
        self.grid = [_grid_points(function, span, variance_error / (3 * len(spans))) for span in spans]
        if max(self.grid) > MOST_POINTS:
            raise InputError(
                f"the field needs a grid of {' x '.join(map(str, self.grid))} points and about "
                f"{32e-9 * max(self.grid) ** 2:,.1f} GB; the limit is {MOST_POINTS} along an axis. {_ADVICE}"
            )
        fewest = math.prod(max(span / 4, 1) for span in spans)  # one term for each scale of fluctuation
        _refuse_above_limit(fewest)
        self._axes = [_axis(function, *row) for row in zip(distances, *box, self.grid, strict=False)]
        if len(spans) == 2:
            self._axes.append(_axis(function, 1.0, 0.0, 0.0, 1))
        x, y, z = (axis.shares for axis in self._axes)
        plane = np.outer(x, y)
        counts = _counts(plane.ravel(), z, 1 - variance_error).reshape(plane.shape)
        self._pairs = np.nonzero(counts)  # the x and y terms that are used
        self._starts = np.concatenate([[0], np.cumsum(counts[self._pairs])])
        self.size = int(self._starts[-1])
        self._along = np.arange(self.size) - np.repeat(self._starts[:-1], counts[self._pairs])
        self._shares = np.repeat(plane[self._pairs], counts[self._pairs]) * z[self._along]
        self.variance_error = max(1 - float(self._shares.sum()), 0.0)

    def memory(self, section_elements: float) -> float:
        """Bytes that `at` needs."""
        return 24.0 * section_elements * len(self._pairs[0])

    def at(self, points: np.ndarray) -> Function:
        """The function from a vector of `size` standard normal values to the field at `points`."""
        section, in_section = np.unique(points[:, :2], axis=0, return_inverse=True)
        stations, at_station = np.unique(points[:, 2:].sum(axis=1), return_inverse=True)
        (i, j), (x, y, z) = self._pairs, self._axes
        plane = x.terms(section[:, 0], i.max() + 1)[:, i] * y.terms(section[:, 1], j.max() + 1)[:, j]
        axial = np.ascontiguousarray(z.terms(stations, self._along.max() + 1).T)
        scattered = len(section) * len(stations) > 4 * len(points)  # not the same section at each station
        place = in_section.ravel() * len(stations) + at_station
        core = sparse.csr_array((np.zeros(self.size), self._along, self._starts))

        def expand(weights: np.ndarray, plane: np.ndarray, axial: np.ndarray) -> np.ndarray:
            core.data[:] = weights
            if scattered:
                return np.einsum("pt,tp->p", plane[in_section.ravel()], (core @ axial)[:, at_station])
            return (plane @ (core @ axial)).ravel()[place]

        # What truncation drops is fine detail. Putting its variance back into the finer half of the kept
        # terms restores each point's variance, and barely changes that of an average along a slip surface.
        fine = self._shares <= np.median(self._shares) * (1 + 1e-9) if self.size >= 32 else self._shares > 0
        kept_coarse, kept_fine = (expand(part, plane**2, axial**2) for part in (~fine, fine))
        boost = np.sqrt(np.maximum(1 - kept_coarse, 0) / np.maximum(kept_fine, 1e-300))
        return lambda xi: expand(xi * ~fine, plane, axial) + boost * expand(xi * fine, plane, axial)


def _counts(plane: np.ndarray, axial: np.ndarray, wanted: float) -> np.ndarray:
    """How many axial terms each plane term keeps, when the largest products are kept up to `wanted`."""
    totals = np.concatenate([[0], np.cumsum(axial)])

    def keep(plane: np.ndarray, cut: float) -> np.ndarray:
        return np.searchsorted(-axial, -cut / plane, side="right")

    def is_enough(cut: float) -> bool:
        large = plane[plane * axial[0] >= cut]
        counts = keep(large, cut)
        kept = large @ totals[counts]
        if kept < wanted:
            _refuse_above_limit(counts.sum() + (wanted - kept) / cut)
        return kept >= wanted

    low = 1.0
    while low > 1e-30 and not is_enough(low):
        low /= 4
    high = 4 * low
    for _ in range(20):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if is_enough(middle) else (low, middle)
    return keep(plane, low)


def _refuse_above_limit(terms: float) -> None:
    if terms > MOST_TERMS:
        raise InputError(
            f"the field needs more than {terms:,.0f} terms, or {terms * 8e-6:,.0f} GB for 2,000 samples; "
            f"the limit is {MOST_TERMS:,}. {_ADVICE}"
        )
