"""Terms along one axis. Each generator is the linear map H(x) = sum over k of xi_k term_k(x).

    EOLE (Li and Der Kiureghian 1993)   term_k(x) = c(x) . phi_k / sqrt(lambda_k)
    Karhunen-Loeve                      the same, where the grid and its weights are a Gauss rule (Nystrom)
    Spectral (Shinozuka and Deodatis 1991)  sqrt(2 S(w_k) dw) times cos(w_k x), and times sin(w_k x)
    Stepwise (Calpa et al. 2024)        column k of the Cholesky factor, in the lattice cell that holds x

c(x) holds the covariances of x with a grid, whose own matrix has the eigenpairs lambda_k and phi_k.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from slopewrap.ground.fields.correlation import Kernel


class Eigenmodes(NamedTuple):
    """The terms of EOLE or Karhunen-Loeve along one axis, from the eigenpairs of a grid's covariance."""

    kernel: Kernel
    distance: float
    grid: np.ndarray
    vectors: np.ndarray  # phi / sqrt(lambda), a column for each term
    shares: np.ndarray  # of the variance, averaged along the axis; largest first

    def terms(self, x: np.ndarray, sides: np.ndarray, count: int | None = None) -> np.ndarray:
        """The first terms' means over intervals with centres `x`, shaped (intervals, terms)."""
        lags = (x[:, None] - self.grid) / self.distance
        return self.kernel.between(lags, sides[:, None] / self.distance) @ self.vectors[:, :count]


def _modes(kernel: Kernel, distance: float, grid: np.ndarray, weights: np.ndarray) -> Eigenmodes:
    """Solve the weighted eigenproblem on a grid, and drop the modes that are only rounding."""
    roots = np.sqrt(weights)[:, None]
    matrix = roots * kernel.between((grid[:, None] - grid) / distance) * roots.T
    driver = "evd" if len(grid) > 1 else "ev"  # in SciPy 1.13.0, "evd" fails on one point
    values, vectors = linalg.eigh(matrix, driver=driver)
    kept = np.flatnonzero(values > 1e-10 * values[-1])[::-1]
    # Libraries differ in the sign of an eigenvector; a seed must give the same ground everywhere.
    probe = np.exp(-np.arange(len(grid)) / 3.0) @ vectors[:, kept]
    vectors = roots * vectors[:, kept] * np.copysign(values[kept] ** -0.5, probe)
    return Eigenmodes(kernel, distance, grid, vectors, values[kept])


def eole(kernel: Kernel, distance: float, low: float, high: float, points: int) -> Eigenmodes:
    """The terms of expansion optimal linear estimation, on evenly spaced points from `low` to `high`."""
    grid = np.linspace(low, high, points) if points > 1 else np.array([(low + high) / 2])
    edges = np.linspace(low, high, max(points, 2))
    return _with_true_shares(_modes(kernel, distance, grid, np.ones(points)), edges)


def karhunen_loeve(kernel: Kernel, distance: float, low: float, high: float, points: int) -> Eigenmodes:
    """The Karhunen-Loeve terms from `low` to `high`, by Nystrom's method on Gauss-Legendre points."""
    nodes, weights = special.roots_legendre(points)
    grid = low + (high - low) * (nodes + 1) / 2
    return _with_true_shares(_modes(kernel, distance, grid, weights), np.concatenate([[low], grid, [high]]))


def _with_true_shares(modes: Eigenmodes, edges: np.ndarray) -> Eigenmodes:
    """Replace the eigenvalues by each term's mean square, integrated between the grid's points."""
    nodes, weights = np.polynomial.legendre.leggauss(3 if len(edges) > 3 else 12)
    widths = np.diff(edges)
    width_shares = (widths + 1e-300) / np.sum(widths + 1e-300)
    shares = np.zeros(len(modes.shares))
    for node, weight in zip(nodes, weights, strict=True):
        x = edges[:-1] + widths * (node + 1) / 2
        shares += weight / 2 * width_shares @ modes.terms(x, np.zeros_like(x)) ** 2
    return modes._replace(shares=np.minimum.accumulate(shares))


def grid_points(kernel: Kernel, span: float, error: float) -> int:
    """The fewest points over `span` correlation distances that lose less than `error` of the variance."""
    points = 1
    while True:
        trial = min(points, 16)
        piece = span if trial == points else span * (trial - 1) / (points - 1)
        if 1 - eole(kernel, 1.0, 0.0, piece, trial).shares.sum() <= error:
            return points
        points = math.ceil(points * 1.1)


class FourierSeries:
    """A Fourier series with random amplitudes. Its period is so long that the two ends are not correlated."""

    def __init__(self, kernel: Kernel, distance: float, low: float, high: float, count: int) -> None:
        lags = np.arange(1, 30, 0.1)
        period = high - low + distance * lags[np.argmax(kernel.function(lags) < 1e-3)]
        numbers = np.arange(1, count + 1) // 2  # 0, 1, 1, 2, 2, ...
        self._middle = (low + high) / 2
        self._wavenumbers = 2 * np.pi * numbers / period
        self.shares = kernel.spectrum(self._wavenumbers * distance) * distance / period
        self._amplitudes = np.sqrt(self.shares * np.where(numbers > 0, 2, 1))

    def terms(self, x: np.ndarray, sides: np.ndarray, count: int | None = None) -> np.ndarray:
        """The first waves' means over intervals with centres `x`, shaped (intervals, terms)."""
        wavenumbers = self._wavenumbers[:count]
        phases = np.outer(x - self._middle, wavenumbers) - np.pi / 2 * (np.arange(len(wavenumbers)) % 2)
        return self._amplitudes[:count] * np.cos(phases) * np.sinc(np.outer(sides, wavenumbers) / (2 * np.pi))


def wave_count(kernel: Kernel, span: float, error: float) -> int:
    """The fewest terms over `span` correlation distances that lose less than `error` of the variance."""
    count = 9
    while count < 1e6 and 1 - FourierSeries(kernel, 1.0, 0.0, span, count).shares.sum() > error:
        count += 2 * math.ceil(count / 10)
    return count


class Lattice:
    """The stepwise terms along one axis: equal cells, each with its middle's value or its average."""

    def __init__(
        self, kernel: Kernel, distance: float, low: float, high: float, cells: int, averaged: bool
    ) -> None:
        self._low = low
        self._step = (high - low) / cells or 1.0
        lags = np.arange(cells) * self._step / distance
        side = self._step / distance if averaged else 0.0
        covariance = linalg.toeplitz(kernel.between(lags, side, side))
        self._factor = linalg.cholesky(covariance + 1e-7 * np.eye(cells)).T
        self.shares = np.full(cells, 1 / cells)  # all are kept, so their order does not matter

    def terms(self, x: np.ndarray, sides: np.ndarray, count: int | None = None) -> np.ndarray:
        """The first terms' means over the lattice cells that each interval overlaps, a row for each."""
        cells = len(self.shares)
        middle = np.clip((x - self._low) / self._step, 0, cells)
        half = np.maximum(sides / self._step / 2, 1e-6)
        left = np.arange(cells)
        overlap = np.minimum((middle + half)[:, None], left + 1) - np.maximum((middle - half)[:, None], left)
        overlap = np.maximum(overlap, 0)
        return (overlap / overlap.sum(axis=1, keepdims=True)) @ self._factor[:, :count]
