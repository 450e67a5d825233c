"""Boxes and balls, and the zones to which they confine a slide. In 3D a box runs along all of z."""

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

    def holds(self, points: np.ndarray) -> np.ndarray:
        return self.distance(points[:, 0], points[:, 1]) == 0

    def overlaps(self, other: "Box") -> bool:
        is_beside = self.right < other.left or other.right < self.left
        return not (is_beside or self.top < other.bottom or other.top < self.bottom)


class Ball(NamedTuple):
    x: float
    y: float
    z: float
    radius: float

    def holds(self, points: np.ndarray) -> np.ndarray:
        return np.linalg.norm(points - self[:3], axis=1) <= self.radius


class Balls(tuple[Ball, ...]):
    """On a terrain a face may run in any direction, so a row of balls follows it."""

    def holds(self, points: np.ndarray) -> np.ndarray:
        return np.any([ball.holds(points) for ball in self], axis=0)


class Zone(NamedTuple):
    """Where the soil may yield. With the rest held, a slide shows there that a weaker one would hide."""

    within: Box | Balls | None = None
    without: tuple[Box | Ball, ...] = ()

    def unyielding(self, mesh: Mesh) -> np.ndarray | None:
        """True for each element outside the zone. None if there is no such element."""
        is_outside = np.zeros(mesh.elements, dtype=bool)
        if self.within:
            is_outside |= ~self.within.holds(mesh.centroids)
        for part in self.without:
            is_outside |= part.holds(mesh.centroids)
        return is_outside if is_outside.any() else None


EVERYWHERE = Zone()
