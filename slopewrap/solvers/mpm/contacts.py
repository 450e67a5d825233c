"""Let a slide run along the contact between two soils.

A slip surface there has the weaker soil's strength. On the grid it is a band that reaches a cell to each
side, so it would be held by the stronger soil, and a thin seam would hardly count.
"""

import numpy as np
from scipy import spatial


class Contacts:
    """The neighbours of each particle within one cell, among which it may touch another soil."""

    def __init__(self, points: np.ndarray, size: float) -> None:
        near = spatial.KDTree(points).query(points, 13, distance_upper_bound=1.01 * size)[1]
        self._particles = np.arange(len(points))
        self._near = np.where(near < len(points), near, self._particles[:, None])  # the nearest first

    def weaker(self, soils: np.ndarray, strengths: np.ndarray) -> np.ndarray:
        """Return the particle whose strength each one takes.

        That is its nearest neighbour of another soil if that is weaker, and otherwise itself.
        """
        is_other_soil = soils[self._near] != soils[:, None]
        other = self._near[self._particles, np.argmax(is_other_soil, axis=1)]
        return np.where(strengths[other] < strengths, other, self._particles)
