"""The exact likelihood of readings down soundings, at a cost that is linear in their number.

Each correlation model is a sum of complex exponentials. Its matrix is then semiseparable, and has the
Cholesky recursion of Foreman-Mackey et al. (2017), "Fast and scalable Gaussian process modeling".
"""

import math
from functools import cache

import numba
import numpy as np

MODELS = ("exponential", "squared_exponential", "second_order_markov")
JITTER = 1e-8  # of the variance; it keeps repeated depths from making the matrix singular


@cache
def terms(model: str) -> tuple[np.ndarray, np.ndarray]:
    """The weights w and the rates c in the correlation sum(w exp(-c d)), with d in scales of fluctuation.

    Each array, read backwards, is its own complex conjugate.
    """
    if model == "exponential":
        return np.array([1 + 0j]), np.array([2 + 0j])
    if model == "second_order_markov":  # its double pole, parted by a little
        split = np.array([0.003j, -0.003j])
        return (1 - 1 / split) / 2, 4 * (1 + split)
    # The spectrum exp(-s^2 / 4) as one over a Taylor series, in partial fractions. It is right to 0.001.
    series = np.polynomial.Polynomial([1 / math.factorial(k) for k in range(9)])
    roots = np.array(sorted(series.roots(), key=np.imag))
    rates = 2 * np.sqrt(-roots)
    weights = 1 / (rates * series.deriv()(roots))
    weights /= weights.sum()
    return weights, rates * 2 * (weights / rates).sum().real


def correlation(model: str, lag: np.ndarray) -> np.ndarray:
    """A model's correlation at lags that are in scales of fluctuation."""
    if model == "squared_exponential":
        return np.exp(-np.pi * lag**2)
    if model == "exponential":
        return np.exp(-2 * lag)
    return (1 + 4 * lag) * np.exp(-4 * lag)


def generalised_misfit(products: np.ndarray) -> tuple[float, float]:
    """ln det(X' C^-1 X), and the weighted sum of squares that is left when y is regressed on X.

    `products` is [X y]' C^-1 [X y], where C is the covariance of the readings y.
    """
    design = products[:-1, :-1]
    cross = products[:-1, -1]
    misfit = products[-1, -1] - cross @ np.linalg.solve(design, cross)
    return np.linalg.slogdet(design)[1], misfit


def whiten(
    model: str, gaps: np.ndarray, columns: np.ndarray, scale: float, std: float, error: float
) -> tuple[np.ndarray, float]:
    """L^-1 columns and ln det C, where C = L L' is the covariance of soil and error together.

    `gaps` is each reading's distance below the one before, and is infinite where a sounding starts.
    """
    weights, rates = terms(model)
    total = std**2 * (1 + JITTER) + error**2
    return _recursion(gaps, np.ascontiguousarray(columns), weights * std**2, rates / scale, total)


@numba.njit
def _recursion(
    gaps: np.ndarray, columns: np.ndarray, weights: np.ndarray, rates: np.ndarray, total: float
) -> tuple[np.ndarray, float]:
    """The semiseparable Cholesky recursion behind `whiten`. `total` is the variance of one reading."""
    size = len(weights)
    width = columns.shape[1]
    white = np.empty(columns.shape)
    # What the readings above explain: of the covariance, and of each column.
    explained = np.zeros((size, size), np.complex128)
    carried = np.zeros((width, size), np.complex128)
    decay = np.zeros(size, np.complex128)
    gain = np.zeros(size, np.complex128)
    log_det = 0.0
    gap = -1.0
    for n in range(len(gaps)):
        if not abs(gaps[n] - gap) < 1e-12:
            gap = gaps[n]
            for i in range(size):
                decay[i] = np.exp(-rates[i] * gap) if rates[i].real * gap < 200 else 0
        variance = total
        for i in range((size + 1) // 2):
            known = 0j
            for j in range(size):
                explained[i, j] *= decay[i] * decay[j]
                known += explained[i, j] * weights[j]
            variance -= min(size, 2) * (weights[i] * known).real
            # Rounding would grow without bound if the two halves could drift apart.
            gain[i] = 1 - known
            gain[size - 1 - i] = 1 - known.conjugate()
        variance = max(variance, total * 1e-12)
        shrink = 1 / math.sqrt(variance)
        log_det += math.log(variance)
        for i in range(size):
            gain[i] *= shrink
        for i in range((size + 1) // 2):
            for j in range(size):
                explained[i, j] += gain[i] * gain[j]
        for k in range(width):
            surprise = columns[n, k]
            for i in range(size):
                carried[k, i] *= decay[i]
                surprise -= (weights[i] * carried[k, i]).real
            white[n, k] = surprise * shrink
            for i in range(size):
                carried[k, i] += gain[i] * white[n, k]
    return white, log_det
