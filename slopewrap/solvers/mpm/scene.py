"""The ground before it moves, in the grid's coordinates. The slope faces +x."""

from typing import NamedTuple

import numpy as np


class Scene(NamedTuple):
    """The slope before it moves, and the size of the grid that holds it."""

    ground: np.ndarray  # its surface, from left to right
    crest: np.ndarray
    toe: np.ndarray
    width: float  # of the grid
    size: float  # of a cell

    @property
    def height(self) -> float:
        """The height of the crest above the toe."""
        return self.crest[1] - self.toe[1]

    def depths(self, points: np.ndarray) -> np.ndarray:
        """Return how far each point lies straight below the original surface."""
        return np.interp(points[:, 0], *self.ground.T) - points[:, 1]
