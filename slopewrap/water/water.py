"""What a kind of pore water must answer.

Water acts on the soil's skeleton as the body force -grad u: buoyancy and seepage. That includes the push of
ponded water, which equals u at the surface. The stresses of a dry analysis are then effective stresses.
"""

from abc import abstractmethod

import numpy as np

from slopewrap.action import Action
from slopewrap.mesh.integrals import Integrals


class PoreWater(Action):
    """The pore pressures of several kinds add up. Suction is not counted."""

    @property
    def free_surface(self) -> tuple[np.ndarray, float] | None:
        """If its pressure is hydrostatic below a line: the points, with x rising, and the unit weight."""
        return None

    @abstractmethod
    def pressure(self, mesh: Integrals, unit_weight: np.ndarray) -> np.ndarray:
        """At each element's centroid."""

    @abstractmethod
    def face_force(self, mesh: Integrals, unit_weight: np.ndarray) -> np.ndarray:
        """-grad u just under each of the mesh's free faces."""


def wet_share(heads: np.ndarray) -> np.ndarray:
    """From the heads at each element's corners. One with all of them on the table counts as dry."""
    return np.maximum(heads, 0).sum(axis=1) / (np.abs(heads).sum(axis=1) + 1e-9)
