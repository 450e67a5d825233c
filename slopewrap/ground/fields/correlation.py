"""Correlation models, as functions of r = d / l.

The scale of fluctuation is the integral of the function over all lags (Vanmarcke 1977). Each model also has
its first and second integral from 0, which give the covariance of averages in closed form.
"""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from scipy.special import erf

from slopewrap.study.correlation import Correlation

_POINT = 1e-3  # in l: a shorter interval would lose its digits in a difference


class Kernel(ABC):
    """A function of r >= 0, with its two integrals and its spectrum."""

    @abstractmethod
    def function(self, r: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def first(self, r: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def second(self, r: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def spectrum(self, w: np.ndarray) -> np.ndarray:
        """The integral of the function times cos(w r), over all lags."""

    def between(
        self, lag: np.ndarray, a: np.ndarray | float = 0.0, b: np.ndarray | float = 0.0
    ) -> np.ndarray:
        """The covariance of the averages over two intervals, `a` and `b` long, with centres `lag` apart."""
        lag = np.abs(lag)
        sizes = [np.maximum(size, _POINT) for size in (a, b) if np.max(size, initial=0) > _POINT]
        if not sizes:
            return self.function(lag)
        lag = np.minimum(lag, 40 + sum(sizes))
        if len(sizes) == 1:
            low = lag - sizes[0] / 2
            high = lag + sizes[0] / 2
            return (self.first(high) - np.sign(low) * self.first(np.abs(low))) / sizes[0]
        a, b = sizes
        outer, inner = (
            self.second(lag + h) + self.second(np.abs(lag - h)) for h in ((a + b) / 2, abs(a - b) / 2)
        )
        return (outer - inner) / (a * b)


class SquaredExponential(Kernel):
    def function(self, r: np.ndarray) -> np.ndarray:
        return np.exp(-np.square(r))

    def first(self, r: np.ndarray) -> np.ndarray:
        return math.sqrt(math.pi) / 2 * erf(r)

    def second(self, r: np.ndarray) -> np.ndarray:
        return r * self.first(r) + np.expm1(-np.square(r)) / 2

    def spectrum(self, w: np.ndarray) -> np.ndarray:
        return math.sqrt(math.pi) * np.exp(-np.square(w) / 4)


class Exponential(Kernel):
    def function(self, r: np.ndarray) -> np.ndarray:
        return np.exp(-r)

    def first(self, r: np.ndarray) -> np.ndarray:
        return -np.expm1(-r)

    def second(self, r: np.ndarray) -> np.ndarray:
        return r + np.expm1(-r)

    def spectrum(self, w: np.ndarray) -> np.ndarray:
        return 2 / (1 + np.square(w))


class SecondOrderMarkov(Kernel):
    def function(self, r: np.ndarray) -> np.ndarray:
        return (1 + r) * np.exp(-r)

    def first(self, r: np.ndarray) -> np.ndarray:
        return 2 - (2 + r) * np.exp(-r)

    def second(self, r: np.ndarray) -> np.ndarray:
        return 2 * r + 3 * np.expm1(-r) + r * np.exp(-r)

    def spectrum(self, w: np.ndarray) -> np.ndarray:
        return 4 / (1 + np.square(w)) ** 2


class CorrelationModel(NamedTuple):
    """A weighted sum of products over the axes of one kernel."""

    kernel: Kernel
    formula: str
    scale: float  # the scale of fluctuation over l
    variance_error: float  # the most by default; a rough field needs many more terms for the same error
    parts: tuple[tuple[float, float], ...] = ((1.0, 1.0),)  # the weight of each, and its own l over l


def _isotropic_parts() -> tuple[tuple[float, float], ...]:
    """exp(-r) is the integral over s > 0 of exp(-(r/s)^2) exp(-s^2/4) / sqrt(pi).

    The trapezoidal rule in ln(s) gives it within 0.002, as a sum of functions that are products.
    """
    scales = 5 / 1.8 ** np.arange(14)
    weights = math.log(1.8) * scales * np.exp(-(scales**2) / 4) / math.sqrt(math.pi)
    weights[-1] += 1 - weights.sum()
    return tuple(zip(weights.tolist(), scales.tolist(), strict=True))


MODELS = {
    "squared_exponential": CorrelationModel(SquaredExponential(), "exp(-(d/l)^2)", math.sqrt(math.pi), 0.01),
    "exponential": CorrelationModel(Exponential(), "exp(-d/l)", 2.0, 0.05),
    "second_order_markov": CorrelationModel(SecondOrderMarkov(), "(1 + d/l) exp(-d/l)", 4.0, 0.01),
    "markov": CorrelationModel(SquaredExponential(), "exp(-|d/l|)", 2.0, 0.1, _isotropic_parts()),
}


def distances(correlation: Correlation) -> np.ndarray:
    """l along the bedding, across it and along z. It is infinite where none is given."""
    lengths = np.array([length or np.inf for length in correlation.lengths])
    return lengths / (1 if correlation.distance else MODELS[correlation.model].scale)


def scales(correlation: Correlation) -> np.ndarray:
    """The scale of fluctuation along x, y and z; with a dip, that of an ellipse."""
    along, across, axial = distances(correlation) * MODELS[correlation.model].scale
    cos = math.cos(math.radians(correlation.dip))
    sin = math.sin(math.radians(correlation.dip))
    return np.array(
        [1 / math.hypot(cos / along, sin / across), 1 / math.hypot(sin / along, cos / across), axial]
    )
