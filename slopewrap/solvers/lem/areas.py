"""The Uplift-Van method, with each centre in an area of its own and the bar within a range of levels."""

import math

import numpy as np

from slopewrap.solvers.lem.analysis import SlipSurface, SurfaceLimits
from slopewrap.solvers.lem.families import FamilySearch
from slopewrap.solvers.lem.section import Section
from slopewrap.solvers.lem.uplift import arc_points

_EDGE = 0.02  # a minimum within this share of the end of a range is on its edge
_ANGLES = np.linspace(0, math.pi / 2, 61)  # from an arc's lowest point up to the level of its centre


class ArcsInAreas:
    """A family of Uplift-Van surfaces. The numbers give x and y of each centre, and the bar's level."""

    size = 5
    least_m_alpha = 0.0  # an arc may leave the ground at any angle, since the method caps its strength there

    def __init__(self, ranges: np.ndarray, ground: np.ndarray, ends: np.ndarray) -> None:
        """Take the range of each of the five numbers, the ground, and the range of x of each end."""
        self._ranges = ranges
        self._ground = ground
        self._ends = ends

    def surfaces(self, numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the points and the centres of each surface. One that is not allowed has NaN points."""
        values = self._ranges[:, 0] + numbers * np.diff(self._ranges).T
        middles = values[:, [0, 2]]
        level = values[:, 4]
        radii = np.maximum(values[:, [1, 3]] - level[:, None], 1e-3)
        runs = radii * np.sin(self._angles_at_the_ground(middles, radii, level))
        ends = middles + runs * [-1, 1]
        is_allowed = np.all((self._ends[:, 0] <= ends) & (ends <= self._ends[:, 1]), axis=1)
        ends[~is_allowed] = np.nan
        return arc_points(ends, runs, radii, level)

    def _angles_at_the_ground(self, middles: np.ndarray, radii: np.ndarray, level: np.ndarray) -> np.ndarray:
        """Return the angle at which each arc first comes out, or NaN if it is never in or never leaves."""

        def is_in_air(angles: np.ndarray) -> np.ndarray:
            x = middles[..., None] + radii[..., None] * np.sin(angles) * [[-1], [1]]
            y = level[:, None, None] + radii[..., None] * (1 - np.cos(angles))
            return y > np.interp(x, *self._ground.T)

        first = is_in_air(_ANGLES).argmax(axis=2)
        inside = _ANGLES[first - 1]
        step = _ANGLES[1]
        for _ in range(12):  # bisection
            step /= 2
            is_out = is_in_air(inside[..., None] + step)[..., 0]
            inside += np.where(is_out, 0.0, step)
        return np.where(first > 0, inside, np.nan)


class AreaSearch:
    """A search of `ArcsInAreas`, whose areas may move if the weakest surface lies on their edge."""

    def __init__(
        self,
        ranges: np.ndarray,
        moves: bool,
        lines: tuple[np.ndarray, np.ndarray],
        limits: SurfaceLimits,
        ends: np.ndarray,
        effort: float,
    ) -> None:
        """Take the ground and the floor as `lines`, and `ranges` and `ends` as for `ArcsInAreas`."""
        self._ranges = ranges
        self._moves = moves
        self._ground, self._floor = lines
        self._limits = limits
        self._ends = ends
        self._effort = effort

    def critical(self, section: Section, before: Section, method: int) -> SlipSurface:
        """Return the weakest surface. If it is on an edge, the areas move once to put it in the middle."""
        best, numbers = self._search(self._ranges).evolved(section, before, method)
        shifts = np.where(np.abs(numbers - 0.5) > 0.5 - _EDGE, numbers - 0.5, 0.0)
        if not (self._moves and best.fs < math.inf and shifts.any()):
            return best
        ranges = self._ranges + shifts[:, None] * np.diff(self._ranges)
        moved = self._search(ranges).critical(section, before, method)
        return min(best, moved, key=lambda surface: surface.fs)

    def _search(self, ranges: np.ndarray) -> FamilySearch:
        family = ArcsInAreas(ranges, self._ground, self._ends)
        return FamilySearch(family, self._floor, self._limits, self._effort)
