"""What a method is told of the failure modes, so that it aims at all of them."""

from typing import NamedTuple

import numpy as np


class DesignPoints(NamedTuple):
    """The likeliest failures that matter, the likeliest first. Each has a tangent plane."""

    directions: np.ndarray  # unit vectors towards failure
    indices: np.ndarray  # the distance to the plane, which is negative if the median ground fails
    rates: np.ndarray  # the fall of ln(response) for each unit along the direction
    is_hidden: np.ndarray  # whether the response of ordinary ground gives no sign of it
    is_sudden: np.ndarray  # whether the response drops there at once, with no mechanism
    usual_rate: float  # that of the mode which ordinary ground has

    @classmethod
    def none(cls, size: int) -> "DesignPoints":
        """Return an empty set, for vectors of this size."""
        numbers = np.empty(0)
        flags = np.empty(0, dtype=bool)
        return cls(np.empty((0, size)), numbers, numbers, flags, flags, 0.0)

    @property
    def points(self) -> np.ndarray:
        """The design points in standard normal space, one in each row."""
        return (self.directions * np.maximum(self.indices, 0)[:, None]).astype(np.float32)

    def guide(self, vectors: np.ndarray, response: np.ndarray, threshold: float) -> np.ndarray:
        """Return the response, lowered for ground that is on its way to a hidden mode.

        Every mode then nears the threshold at the same rate. Only a true failure passes it.
        """
        if not self.is_hidden.any():
            return response
        distances = self.indices[self.is_hidden] - vectors @ self.directions[self.is_hidden].T
        # A smooth max(distance, 0), so that nearness alone never passes the threshold.
        least_distance = np.logaddexp(0, 3 * distances.min(axis=1)) / 3
        return np.minimum(response, threshold * np.exp(self.usual_rate * least_distance))
