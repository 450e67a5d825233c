"""How far apart the corners of a terrain's mesh are in plan."""

from typing import NamedTuple

import numpy as np

GRADE = 1.0  # the growth of the spacing with each metre from a focus


class PlanFocus(NamedTuple):
    """A disc in plan within which the spacing is closer."""

    centre: np.ndarray  # its easting and northing
    radius: float
    spacing: float


class Spacing(NamedTuple):
    """The spacing that is wanted in plan: a usual one, stretched along the strike, and closer at foci."""

    usual: np.ndarray  # along the easting and the northing
    metric: np.ndarray = np.eye(2)  # lengths are measured after this map, which shortens those on the strike
    foci: tuple[PlanFocus, ...] = ()

    def shares_at(self, plan: np.ndarray) -> np.ndarray:
        """The spacing at some places, over the usual one."""
        usual = self.usual.min()
        spacings = np.full(len(plan), usual)
        for focus in self.foci:
            distances = np.linalg.norm((plan - focus.centre) @ self.metric, axis=1)
            spacings = np.minimum(spacings, focus.spacing + GRADE * np.maximum(distances - focus.radius, 0))
        return spacings / usual
