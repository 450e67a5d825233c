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
    kernel: Kernel
    distance: float
    grid: np.ndarray
    vectors: np.ndarray  # phi / sqrt(lambda), a column for each term
    shares: np.ndarray  # of the variance, averaged along the axis; largest first

    def terms(self, x: np.ndarray, sides: np.ndarray, count: int | None = None) -> np.ndarray:
        """Each one's mean over each side."""
        lags = (x[:, None] - self.grid) / self.distance
        return self.kernel.between(lags, sides[:, None] / self.distance) @ self.vectors[:, :count]


def _modes(kernel: Kernel, distance: float, grid: np.ndarray, weights: np.ndarray) -> Eigenmodes:
    roots = np.sqrt(weights)[:, None]
    matrix = roots * kernel.between((grid[:, None] - grid) / distance) * roots.T
    values, vectors = linalg.eigh(matrix, driver="evd" if len(grid) > 1 else "ev")  # SciPy 1.13.0 needs that
    sound = np.flatnonzero(values > 1e-10 * values[-1])[::-1]
    # Libraries differ in the sign of an eigenvector; a seed must give the same ground everywhere.
    probe = np.exp(-np.arange(len(grid)) / 3.0) @ vectors[:, sound]
    vectors = roots * vectors[:, sound] * np.copysign(values[sound] ** -0.5, probe)
    return Eigenmodes(kernel, distance, grid, vectors, values[sound])


def eole(kernel: Kernel, distance: float, low: float, high: float, points: int) -> Eigenmodes:
    grid = np.linspace(low, high, points) if points > 1 else np.array([(low + high) / 2])
    edges = np.linspace(low, high, max(points, 2))
    return _measured(_modes(kernel, distance, grid, np.ones(points)), edges)


def karhunen_loeve(kernel: Kernel, distance: float, low: float, high: float, points: int) -> Eigenmodes:
    nodes, weights = special.roots_legendre(points)
    grid = low + (high - low) * (nodes + 1) / 2
    return _measured(_modes(kernel, distance, grid, weights), np.concatenate([[low], grid, [high]]))


def _measured(modes: Eigenmodes, edges: np.ndarray) -> Eigenmodes:
    """With the variance that each term really has between the grid's points."""
    nodes, weights = np.polynomial.legendre.leggauss(3 if len(edges) > 3 else 12)
    widths = np.diff(edges)
    parts = (widths + 1e-300) / np.sum(widths + 1e-300)
    shares = sum(
        weight / 2 * parts @ modes.terms(edges[:-1] + widths * (node + 1) / 2, 0 * widths) ** 2
        for node, weight in zip(nodes, weights, strict=True)
    )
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
        self._rates = 2 * np.pi * numbers / period
        self.shares = kernel.spectrum(self._rates * distance) * distance / period
        self._amplitudes = np.sqrt(self.shares * np.where(numbers > 0, 2, 1))

    def terms(self, x: np.ndarray, sides: np.ndarray, count: int | None = None) -> np.ndarray:
        rates = self._rates[:count]
        phases = np.outer(x - self._middle, rates) - np.pi / 2 * (np.arange(len(rates)) % 2)
        return self._amplitudes[:count] * np.cos(phases) * np.sinc(np.outer(sides, rates) / (2 * np.pi))


def wave_count(kernel: Kernel, span: float, error: float) -> int:
    """The fewest terms over `span` correlation distances that lose less than `error` of the variance."""
    count = 9
    while count < 1e6 and 1 - FourierSeries(kernel, 1.0, 0.0, span, count).shares.sum() > error:
        count += 2 * math.ceil(count / 10)
    return count


class Lattice:
    """Equal cells, each with the value at its middle or else its average."""

    def __init__(
        self, kernel: Kernel, distance: float, low: float, high: float, cells: int, averaged: bool
    ) -> None:
        self._low = low
        self._step = (high - low) / cells or 1.0
        lags = np.arange(cells) * self._step / distance
        side = averaged * self._step / distance
        self._factor = linalg.cholesky(
            linalg.toeplitz(kernel.between(lags, side, side)) + 1e-7 * np.eye(cells)
        ).T
        self.shares = np.full(cells, 1 / cells)  # all are kept, so their order does not matter

    def terms(self, x: np.ndarray, sides: np.ndarray, count: int | None = None) -> np.ndarray:
        cells = len(self.shares)
        middle = np.clip((x - self._low) / self._step, 0, cells)
        half = np.maximum(sides / self._step / 2, 1e-6)
        left = np.arange(cells)
        overlap = np.minimum((middle + half)[:, None], left + 1) - np.maximum((middle - half)[:, None], left)
        overlap = np.maximum(overlap, 0)
        return (overlap / overlap.sum(axis=1, keepdims=True)) @ self._factor[:, :count]
