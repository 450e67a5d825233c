"""Correlation models. Each is a product over the axes of a function of r = d / l.

The scale of fluctuation is the integral of that function over all lags (Vanmarcke 1977).
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from slopewrap.study.soil import Correlation, Lengths


class Kernel(NamedTuple):
    function: Callable[[np.ndarray], np.ndarray]
    formula: str
    scale: float  # the scale of fluctuation over l
    variance_error: float  # the most by default; a rough field needs many more terms for the same error


def squared_exponential(r: np.ndarray) -> np.ndarray:
    return np.exp(-np.square(r))


def exponential(r: np.ndarray) -> np.ndarray:
    return np.exp(-r)


def second_order_markov(r: np.ndarray) -> np.ndarray:
    return (1 + r) * np.exp(-r)


KERNELS = {
    "squared_exponential": Kernel(squared_exponential, "exp(-(d/l)^2)", math.sqrt(math.pi), 0.01),
    "exponential": Kernel(exponential, "exp(-d/l)", 2.0, 0.05),
    "second_order_markov": Kernel(second_order_markov, "(1 + d/l) exp(-d/l)", 4.0, 0.01),
}


def distances(correlation: Correlation) -> np.ndarray:
    """l along x, y and z."""
    given = correlation.distance or correlation.scale_of_fluctuation
    lengths = (
        [given.horizontal, given.vertical, given.horizontal] if isinstance(given, Lengths) else [given] * 3
    )
    return np.array(lengths) / (1 if correlation.distance else KERNELS[correlation.model].scale)
