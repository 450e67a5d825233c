"""From a standard normal value to a soil property or a load."""

import math

import numpy as np
from scipy.special import ndtr, ndtri

from slopewrap.study.distribution import Distribution, PositiveDistribution

FLOOR = 1e-3  # of the mean: a normal variable that must be positive is held here
CAPS = {"friction_angle": 89.0, "ru": 0.99}


def transform(name: str, law: Distribution, normal: np.ndarray) -> np.ndarray:
    if law.distribution == "lognormal":
        variance = math.log1p((law.deviation / law.mean) ** 2)
        values = law.mean * np.exp(math.sqrt(variance) * normal - variance / 2)
    else:
        values = law.mean + law.deviation * normal
        values = np.maximum(values, FLOOR * law.mean) if isinstance(law, PositiveDistribution) else values
    return np.minimum(values, CAPS[name]) if name in CAPS else values


def cautions(name: str, law: Distribution) -> list[str]:
    """Each follows the key in a sentence."""
    found = []
    if law.distribution == "normal" and isinstance(law, PositiveDistribution):
        share = ndtr((FLOOR - 1) * law.mean / law.deviation)
        if share > 1e-9:
            found.append(
                f"is normal and would be negative with probability {share:.2g}. Such values are "
                f"raised to {FLOOR * law.mean:g}, a thousandth of the mean. Consider a lognormal."
            )
    if name in CAPS and transform(name, law, ndtri(1 - 1e-6)) >= CAPS[name]:
        found.append(f"can exceed {CAPS[name]:g}. Such values are lowered to that.")
    return found
