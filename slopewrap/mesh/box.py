"""Rectangles in the section, and the zones to which they confine a slide. In 3D they run along all of z."""

from typing import NamedTuple

import numpy as np

from slopewrap.mesh.mesh import Mesh


class Box(NamedTuple):
    left: float
    bottom: float
    right: float
    top: float

    @classmethod
    def around(cls, points: np.ndarray) -> "Box":
        return cls(*points[:, :2].min(axis=0).tolist(), *points[:, :2].max(axis=0).tolist())

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def height(self) -> float:
        return self.top - self.bottom

    def grown(self, sideways: float, vertically: float) -> "Box":
        return Box(
            self.left - sideways, self.bottom - vertically, self.right + sideways, self.top + vertically
        )

    def distance(self, x: np.ndarray | float, y: np.ndarray | float) -> np.ndarray:
        """0 for a point inside."""
        across = np.maximum(np.maximum(self.left - x, x - self.right), 0)
        return np.hypot(across, np.maximum(np.maximum(self.bottom - y, y - self.top), 0))

    def overlaps(self, other: "Box") -> bool:
        is_beside = self.right < other.left or other.right < self.left
        return not (is_beside or self.top < other.bottom or other.top < self.bottom)


class Zone(NamedTuple):
    """Where the soil may yield. With the rest held, a slide shows there that a weaker one would hide."""

    within: Box | None = None
    without: tuple[Box, ...] = ()

    def unyielding(self, mesh: Mesh) -> np.ndarray | None:
        """True for each element outside the zone. None if there is no such element."""
        x, y = mesh.centroids.T[:2]
        is_outside = np.zeros(mesh.elements, dtype=bool)
        if self.within:
            is_outside |= self.within.distance(x, y) > 0
        for box in self.without:
            is_outside |= box.distance(x, y) == 0
        return is_outside if is_outside.any() else None


EVERYWHERE = Zone()
