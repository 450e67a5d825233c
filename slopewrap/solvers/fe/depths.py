"""How deep the elements and a mechanism lie, straight down from the ground."""

import numpy as np

from slopewrap.mesh.integrals import Integrals


class Depths:
    """The depths of a mesh's elements, and of any slide through them."""

    def __init__(self, integrals: Integrals) -> None:
        self._integrals = integrals
        self._of_corners = integrals.mesh.depths[integrals.corners]
        self.of_elements = integrals.mesh.corner_mean(integrals.mesh.depths)

    def share_above(self, depth: float | np.ndarray) -> np.ndarray:
        """Return the share of each element's height that is shallower than this depth."""
        tops = self._of_corners.min(axis=1)
        bottoms = self._of_corners.max(axis=1)
        return np.clip((depth - tops) / np.maximum(bottoms - tops, 1e-9), 0, 1)

    def sliding(self, displacements: np.ndarray) -> np.ndarray:
        """Return True for each element with a corner in the slide."""
        return self._excess_speeds(displacements).max(axis=1) > 0

    def of_slide(self, displacements: np.ndarray) -> float:
        """Return the greatest depth at which the ground moves at half of the slide's typical speed."""
        excess = self._excess_speeds(displacements)
        moves = excess.max(axis=1) > 0
        excess = excess[moves]
        depths = self._of_corners[moves]
        # The slide ends where the excess falls to 0, on the line from a corner that slides to any other.
        fall = excess[:, :, None] - excess[:, None, :]
        ends_in_still_ground = excess[:, None, :] < 0
        shares = np.where(ends_in_still_ground, excess[:, :, None] / np.maximum(fall, 1e-30), 0)
        ends = depths[:, :, None] + shares * (depths[:, None, :] - depths[:, :, None])
        return float(ends[excess > 0].max(initial=0))

    def _excess_speeds(self, displacements: np.ndarray) -> np.ndarray:
        """Return the speed at each element's corners, less half of the mean speed of what moves."""
        speeds = np.linalg.norm(displacements, axis=1)[self._integrals.corners]
        means = self._integrals.mean(speeds)
        typical_speed = np.average(means, weights=means * self._integrals.mesh.volumes + 1e-300)
        return speeds - typical_speed / 2
