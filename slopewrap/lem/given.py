"""A slip surface that the user gives: a circle or a line of points."""

import math

import numpy as np
import shapely

from slopewrap.errors import InputError
from slopewrap.lem.equilibrium import bishop, spencer
from slopewrap.lem.search import Found
from slopewrap.lem.section import Section
from slopewrap.lem.slices import FRICTION, ROWS, cut

SLICES = 300


class GivenSurface:
    """The part of a line that is in the ground. Where the line dips below the base, it runs along that."""

    def __init__(
        self,
        line: np.ndarray,
        circle: tuple[float, float, float] | None,
        ground: np.ndarray,
        base: np.ndarray,
    ) -> None:
        low = min(line[:, 1].min(), base[:, 1].min()) - 1
        body = shapely.Polygon([(ground[0, 0], low), *ground, (ground[-1, 0], low)])
        parts = shapely.get_parts(shapely.line_merge(shapely.LineString(line).intersection(body)))
        parts = [part for part in parts if part.length > 0]
        if not parts:
            raise InputError("does not pass through the ground. Check its coordinates.")
        inside = shapely.get_coordinates(max(parts, key=lambda part: part.length))
        inside = inside[np.argsort(inside[:, 0])]
        for end in inside[[0, -1]]:
            if shapely.LineString(ground).distance(shapely.Point(end)) > 0.01:
                raise InputError(
                    f"ends inside the soil, at ({end[0]:.6g}, {end[1]:.6g}). Both ends must reach the ground "
                    "surface, and a circle's centre must be above them."
                )
        along = np.append(0, np.cumsum(np.hypot(*np.diff(inside, axis=0).T)))
        corners = along[:1] if circle else along
        cuts = np.unique(np.append(np.linspace(0, 1, SLICES + 1), corners / along[-1]).round(7)) * along[-1]
        xs, ys = (np.interp(cuts, along, inside[:, axis]) for axis in (0, 1))
        floor = np.interp(xs, *base.T)
        self._points, self._circle = np.array([xs, np.maximum(ys, floor)]), circle
        self._is_arc = bool(circle and np.all(ys >= floor))
        self._pivot = circle[:2] if circle else (xs.mean(), ys.max() + np.ptp(xs) / 2)

    def analyse(self, section: Section, by_spencer: bool) -> Found:
        count = self._points.shape[1] - 1
        slices, (x, y) = np.empty((ROWS, count)), self._pivot
        way, _ = cut(section, *self._points, count, slices)
        fs, converged = bishop(slices, count, way * x, y) if way else math.inf, True
        if by_spencer and 0 < fs < math.inf and not (self._is_arc and not slices[FRICTION].any()):
            exact = spencer(slices, count, way * x, y, fs)
            fs, converged = (exact, True) if exact < math.inf else (fs, False)
        return Found(fs, self._points.T, self._circle, converged)


def lower_half(x: float, y: float, radius: float) -> np.ndarray:
    angles = np.linspace(math.pi, 2 * math.pi, 20_001)
    return np.column_stack([x + radius * np.cos(angles), y + radius * np.sin(angles)])
