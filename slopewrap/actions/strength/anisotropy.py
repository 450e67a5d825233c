"""An undrained strength that depends on the direction of shearing (Davis and Christian 1971)."""

import numpy as np

from slopewrap.actions.strength.strength import StrengthParameters
from slopewrap.core.tables.distribution import SoilProperty

KEYS = ("anisotropy.active", "anisotropy.direct", "anisotropy.passive")


class StrengthAnisotropy(StrengthParameters):
    """Factors on an undrained strength, for three directions of shearing. Between them it is an ellipse."""

    active: SoilProperty = 1.0
    """In vertical compression, as under the crest."""
    direct: SoilProperty
    """In simple shear on a level plane."""
    passive: SoilProperty
    """In vertical extension, as under the toe."""


def by_direction(factors: np.ndarray, activeness: np.ndarray) -> np.ndarray:
    """Return the factor on su, for a slip that descends at alpha. `activeness` is a = sin(2 alpha).

    With the active, direct and passive factors A, D and P in the columns of `factors`, it is

        sqrt(((A + P) a / 2)^2 + D^2 (1 - a^2)) + (A - P) a / 2.
    """
    active, direct, passive = factors.T
    even = np.hypot((active + passive) / 2 * activeness, direct * np.sqrt(np.maximum(1 - activeness**2, 0)))
    return even + (active - passive) / 2 * activeness
