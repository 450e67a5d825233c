"""From a standard normal value to a soil property."""

import math

import numpy as np
from scipy.special import ndtr, ndtri

from slopewrap.study.soil import Distribution

FLOOR = 1e-3  # of the mean: a normal variable is held here rather than go to zero or below
STEEPEST = 89.0  # degrees


def transform(name: str, law: Distribution, normal: np.ndarray) -> np.ndarray:
    if law.distribution == "lognormal":
        variance = math.log1p(law.variation**2)
        values = law.mean * np.exp(math.sqrt(variance) * normal - variance / 2)
    else:
        values = law.mean * np.maximum(1 + law.variation * normal, FLOOR)
    return np.minimum(values, STEEPEST) if name == "friction_angle" else values


def floored_share(law: Distribution) -> float:
    """The probability that a value is raised to the floor."""
    return float(ndtr((FLOOR - 1) / law.variation)) if law.distribution == "normal" else 0.0


def is_often_capped(name: str, law: Distribution) -> bool:
    """Whether more than one value in a million is lowered to the steepest friction angle."""
    return name == "friction_angle" and bool(transform(name, law, ndtri(1 - 1e-6)) >= STEEPEST)
