"""Limits on the slides that count."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from slopewrap.mesh.mesh import Mesh

DIRECTIONS = {None: 0, "left": -1, "right": 1}


class SlideLimits(NamedTuple):
    """Where a slide may form, which way it may move, and how deep it must be."""

    within: Sequence[float] | None = None  # the range of x in which the soil may yield
    toward: int = 0  # the sign of x that all movement has, or 0 for either
    least_depth: float = 0.0  # of the slide's deepest point, straight down from the ground

    def outside(self, mesh: Mesh) -> np.ndarray:
        """Return True for each element whose centroid is not `within`."""
        if self.within is None:
            return np.zeros(mesh.elements, dtype=bool)
        x = mesh.centroids[:, 0]
        return (x < min(self.within)) | (x > max(self.within))


NO_LIMITS = SlideLimits()
