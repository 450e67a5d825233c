"""Boxes and balls, and the zones to which they confine a slide. In 3D a box runs along all of z."""

from typing import NamedTuple

import numpy as np

from slopewrap.mesh.mesh import Mesh


class Box(NamedTuple):
    """A rectangle in x and y, with level and upright sides."""

    left: float
    bottom: float
    right: float
    top: float

    @classmethod
    def around(cls, points: np.ndarray) -> "Box":
        """Return the smallest box that holds some points."""
        left, bottom = points[:, :2].min(axis=0).tolist()
        right, top = points[:, :2].max(axis=0).tolist()
        return cls(left, bottom, right, top)

    @property
    def width(self) -> float:
        """The extent of the box along x."""
        return self.right - self.left

    @property
    def height(self) -> float:
        """The extent of the box along y."""
        return self.top - self.bottom

    def grown(self, sideways: float, vertically: float) -> "Box":
        """Return the box with a margin added on each side, and another above and below."""
        return Box(
            self.left - sideways, self.bottom - vertically, self.right + sideways, self.top + vertically
        )

    def distance(self, x: np.ndarray | float, y: np.ndarray | float) -> np.ndarray:
        """Return the distance from the box to each point, which is 0 for one inside."""
        across = np.maximum(np.maximum(self.left - x, x - self.right), 0)
        up = np.maximum(np.maximum(self.bottom - y, y - self.top), 0)
        return np.hypot(across, up)

    def holds(self, points: np.ndarray) -> np.ndarray:
        """Mark the points that are in the box or on its edge, whatever their z."""
        return self.distance(points[:, 0], points[:, 1]) == 0

    def overlaps(self, other: "Box") -> bool:
        """Return whether the two boxes share any point, even on an edge."""
        is_beside = self.right < other.left or other.right < self.left
        is_above_or_below = self.top < other.bottom or other.top < self.bottom
        return not (is_beside or is_above_or_below)


class Ball(NamedTuple):
    """The space within a radius of a centre, in 3D."""

    x: float
    y: float
    z: float
    radius: float

    def holds(self, points: np.ndarray) -> np.ndarray:
        """Mark the points that are in the ball or on its surface."""
        return np.linalg.norm(points - self[:3], axis=1) <= self.radius


class Balls(tuple[Ball, ...]):
    """A row of balls that follows a face on a terrain, where a face may run in any direction."""

    def holds(self, points: np.ndarray) -> np.ndarray:
        """Mark the points that are in any of the balls."""
        return np.any([ball.holds(points) for ball in self], axis=0)


class Zone(NamedTuple):
    """The part of the ground that may yield. Holding the rest reveals a slide that a weaker one hides."""

    within: Box | Balls | None = None
    without: tuple[Box | Ball, ...] = ()

    def unyielding(self, mesh: Mesh) -> np.ndarray | None:
        """Mark the elements whose centroids are outside the zone, or return None if there are none."""
        is_outside = np.zeros(mesh.elements, dtype=bool)
        if self.within:
            is_outside |= ~self.within.holds(mesh.centroids)
        for part in self.without:
            is_outside |= part.holds(mesh.centroids)
        return is_outside if is_outside.any() else None


EVERYWHERE = Zone()
