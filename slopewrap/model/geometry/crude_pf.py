"""The probability that a formula fails, for slides that a terrain's mesh does not hold.

Each strength takes its value at a point, with no averaging over the slide, so the result errs high.
"""

from collections.abc import Sequence

import numpy as np

from slopewrap.core.tables.distribution import Distribution
from slopewrap.ground.marginals import Marginal
from slopewrap.model.geometry.features import mean_strength
from slopewrap.study.soil import Soil

NORMALS = np.linspace(-7, 7, 113)  # the standard normal values at which each variable is taken
WEIGHTS = np.exp(-(NORMALS**2) / 2) / np.exp(-(NORMALS**2) / 2).sum()


def values_at_normals(key: str, value: float | Distribution) -> np.ndarray:
    """The value of a property at each of the `NORMALS`. `key` is the property's name."""
    return Marginal(key, value)(NORMALS) if isinstance(value, Distribution) else np.full(len(NORMALS), value)


def strength_grid(soil: Soil) -> tuple[np.ndarray, np.ndarray]:
    """Cohesion down the rows and tan(phi) along the columns, at each of the `NORMALS`."""
    typical = mean_strength(soil)
    cohesion = typical.cohesion * _shares(soil, ["cohesion"])
    tan_phi = typical.tan_phi * _shares(soil, ["friction_angle", "tan_friction_angle"])
    return cohesion[:, None], tan_phi


def over_the_grid(probabilities: np.ndarray) -> float:
    """The mean of a probability that is given for each strength of a `strength_grid`."""
    return float(WEIGHTS @ probabilities @ WEIGHTS)


def _shares(soil: Soil, keys: Sequence[str]) -> np.ndarray:
    """A strength at each of the `NORMALS`, as a share of its typical value.

    It follows the most variable of these properties and of a strength model's own parameters.
    """
    random = [(key, value) for key, value in soil.random.items() if key in keys or "." in key]
    shares = [values_at_normals(key, value) / value.typical for key, value in random if value.typical]
    return np.maximum(min(shares, key=np.min, default=np.ones(len(NORMALS))), 1e-6)
