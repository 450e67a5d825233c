"""Correlation models, as functions of r = d / l.

The scale of fluctuation is the integral of the function over all lags (Vanmarcke 1977). Each model also has
its integral and its double integral from 0, which give the covariance of averages in closed form.
"""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from scipy.special import erf

from slopewrap.study.correlation import Correlation

_POINT = 1e-3  # in l: a shorter interval would lose its digits in a difference


class Kernel(ABC):
    """A correlation function rho(r) along one axis, for r >= 0, with its two integrals and its spectrum."""

    @abstractmethod
    def function(self, r: np.ndarray) -> np.ndarray:
        """The correlation rho(r) of two points that are r correlation distances apart."""

    @abstractmethod
    def integral(self, r: np.ndarray) -> np.ndarray:
        """The integral of rho from 0 to r."""

    @abstractmethod
    def double_integral(self, r: np.ndarray) -> np.ndarray:
        """The integral of `integral` from 0 to r."""

    @abstractmethod
    def spectrum(self, w: np.ndarray) -> np.ndarray:
        """The integral of rho(r) cos(w r) over all lags, positive and negative."""

    def between(
        self, lag: np.ndarray, a: np.ndarray | float = 0.0, b: np.ndarray | float = 0.0
    ) -> np.ndarray:
        """The covariance of the averages over two intervals, `a` and `b` long, with centres `lag` apart.

        All three are in correlation distances, and a length of 0 is a point. With D(r) the double integral
        at |r|, s = (a + b) / 2 and t = (a - b) / 2, it is

            (D(lag + s) + D(lag - s) - D(lag + t) - D(lag - t)) / (a b).
        """
        lag = np.abs(lag)
        sizes = [np.maximum(size, _POINT) for size in (a, b) if np.max(size, initial=0) > _POINT]
        if not sizes:
            return self.function(lag)
        lag = np.minimum(lag, 40 + sum(sizes))
        if len(sizes) == 1:
            low = lag - sizes[0] / 2
            high = lag + sizes[0] / 2
            return (self.integral(high) - np.sign(low) * self.integral(np.abs(low))) / sizes[0]
        a, b = sizes
        s = (a + b) / 2
        t = abs(a - b) / 2
        outer = self.double_integral(lag + s) + self.double_integral(np.abs(lag - s))
        inner = self.double_integral(lag + t) + self.double_integral(np.abs(lag - t))
        return (outer - inner) / (a * b)


class SquaredExponential(Kernel):
    """The Gaussian correlation function, whose field is smooth. Its scale of fluctuation is sqrt(pi) l."""

    def function(self, r: np.ndarray) -> np.ndarray:
        """exp(-r^2)."""
        return np.exp(-np.square(r))

    def integral(self, r: np.ndarray) -> np.ndarray:
        """sqrt(pi) erf(r) / 2."""
        return math.sqrt(math.pi) / 2 * erf(r)

    def double_integral(self, r: np.ndarray) -> np.ndarray:
        """r sqrt(pi) erf(r) / 2 + (exp(-r^2) - 1) / 2."""
        return r * self.integral(r) + np.expm1(-np.square(r)) / 2

    def spectrum(self, w: np.ndarray) -> np.ndarray:
        """sqrt(pi) exp(-w^2 / 4)."""
        return math.sqrt(math.pi) * np.exp(-np.square(w) / 4)


class Exponential(Kernel):
    """The first-order Markov function, whose field is rough. Its scale of fluctuation is 2 l."""

    def function(self, r: np.ndarray) -> np.ndarray:
        """exp(-r)."""
        return np.exp(-r)

    def integral(self, r: np.ndarray) -> np.ndarray:
        """1 - exp(-r)."""
        return -np.expm1(-r)

    def double_integral(self, r: np.ndarray) -> np.ndarray:
        """r - 1 + exp(-r)."""
        return r + np.expm1(-r)

    def spectrum(self, w: np.ndarray) -> np.ndarray:
        """2 / (1 + w^2)."""
        return 2 / (1 + np.square(w))


class SecondOrderMarkov(Kernel):
    """The second-order Markov function, whose field has a slope. Its scale of fluctuation is 4 l."""

    def function(self, r: np.ndarray) -> np.ndarray:
        """(1 + r) exp(-r)."""
        return (1 + r) * np.exp(-r)

    def integral(self, r: np.ndarray) -> np.ndarray:
        """2 - (2 + r) exp(-r)."""
        return 2 - (2 + r) * np.exp(-r)

    def double_integral(self, r: np.ndarray) -> np.ndarray:
        """2 r - 3 + (3 + r) exp(-r)."""
        return 2 * r + 3 * np.expm1(-r) + r * np.exp(-r)

    def spectrum(self, w: np.ndarray) -> np.ndarray:
        """4 / (1 + w^2)^2."""
        return 4 / (1 + np.square(w)) ** 2


class CorrelationModel(NamedTuple):
    """A correlation in space, as a weighted sum of parts. Each is one kernel's product over the axes."""

    kernel: Kernel
    formula: str
    scale: float  # the scale of fluctuation over l
    variance_error: float  # the most by default; a rough field needs many more terms for the same error
    parts: tuple[tuple[float, float], ...] = ((1.0, 1.0),)  # the weight of each, and its own l over l


def _isotropic_parts() -> tuple[tuple[float, float], ...]:
    """The weights and the scales of the squared exponentials that sum to the isotropic exp(-r).

    exp(-r) is the integral over s > 0 of exp(-(r/s)^2) exp(-s^2/4) / sqrt(pi). The trapezoidal rule in
    ln(s) gives it within 0.002, as a sum of functions that are products over the axes.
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
    """The correlation distance l along the bedding, across it and along z; infinite where none is given."""
    lengths = np.array([length or np.inf for length in correlation.lengths])
    return lengths / (1 if correlation.distance else MODELS[correlation.model].scale)


def scales(correlation: Correlation) -> np.ndarray:
    """The scale of fluctuation along x, y and z; with a dip, that of an ellipse."""
    along, across, axial = distances(correlation) * MODELS[correlation.model].scale
    cos = math.cos(math.radians(correlation.dip))
    sin = math.sin(math.radians(correlation.dip))
    horizontal = 1 / math.hypot(cos / along, sin / across)
    vertical = 1 / math.hypot(sin / along, cos / across)
    return np.array([horizontal, vertical, axial])
