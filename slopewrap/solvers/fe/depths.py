"""How deep the elements and a mechanism lie, straight down from the ground."""

import numpy as np

from slopewrap.mesh.integrals import Integrals


class Depths:
    def __init__(self, integrals: Integrals) -> None:
        self._integrals = integrals
        self._of_corners = integrals.mesh.depths[integrals.corners]
        self.of_elements = integrals.mesh.corner_mean(integrals.mesh.depths)

    def share_above(self, depth: float | np.ndarray) -> np.ndarray:
        """The part of each element that is shallower than this."""
        tops = self._of_corners.min(axis=1)
        bottoms = self._of_corners.max(axis=1)
        return np.clip((depth - tops) / np.maximum(bottoms - tops, 1e-9), 0, 1)

    def sliding(self, displacements: np.ndarray) -> np.ndarray:
        """True for each element with a corner in the slide."""
        return self._excess_speeds(displacements).max(axis=1) > 0

    def of_slide(self, displacements: np.ndarray) -> float:
        """The greatest depth at which the ground moves at half of the slide's typical speed."""
        excess = self._excess_speeds(displacements)
        moves = excess.max(axis=1) > 0
        excess = excess[moves]
        depths = self._of_corners[moves]
        # From each corner that slides towards each other corner, as far as the slide goes.
        fall = excess[:, :, None] - excess[:, None, :]
        shares = np.where(excess[:, None, :] < 0, excess[:, :, None] / np.maximum(fall, 1e-30), 0)
        ends = depths[:, :, None] + shares * (depths[:, None, :] - depths[:, :, None])
        return float(ends[excess > 0].max(initial=0))

    def _excess_speeds(self, displacements: np.ndarray) -> np.ndarray:
        """At each element's corners, over half of the mean speed of what moves."""
        speeds = np.linalg.norm(displacements, axis=1)[self._integrals.corners]
        means = self._integrals.mean(speeds)
        return speeds - np.average(means, weights=means * self._integrals.mesh.volumes + 1e-300) / 2
