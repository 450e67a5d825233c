"""Let a slide run along the contact between two soils.

A slip surface there has the weaker soil's strength. On the grid it is a band that reaches a cell to each
side, so it would be held by the stronger soil, and a thin seam would hardly count.
"""

import numpy as np
from scipy import spatial


class Contacts:
    def __init__(self, points: np.ndarray, size: float) -> None:
        near = spatial.KDTree(points).query(points, 13, distance_upper_bound=1.01 * size)[1]
        self._own = np.arange(len(points))
        self._near = np.where(near < len(points), near, self._own[:, None])  # the nearest first

    def weaker(self, soils: np.ndarray, strengths: np.ndarray) -> np.ndarray:
        """For each particle: the nearest of another soil within a cell if that is weaker, or else itself."""
        other = self._near[self._own, np.argmax(soils[self._near] != soils[:, None], axis=1)]
        return np.where(strengths[other] < strengths, other, self._own)
