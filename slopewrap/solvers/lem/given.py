"""A slip surface that the user gives: a circle or a line of points."""

import math

import numpy as np
import shapely

from slopewrap.core.errors import InputError
from slopewrap.solvers.lem.analysis import (
    LEAST_M_ALPHA,
    Problem,
    SlipSurface,
    SurfaceLimits,
    analyse,
    last_surface,
    new_problem,
)
from slopewrap.solvers.lem.equilibrium import BISHOP, SPENCER
from slopewrap.solvers.lem.extent import distances_along
from slopewrap.solvers.lem.section import Section
from slopewrap.solvers.lem.slices import COS, FRICTION, INTERSLICE, LAST_THETA, SIN, STATE

SLICES = 300


class GivenSurface:
    """The part of a given line that is in the ground. Where it dips below the base, it runs along that."""

    def __init__(
        self,
        line: np.ndarray,
        circle: tuple[float, float, float] | None,
        ground: np.ndarray,
        base: np.ndarray,
        axis: list[float] | None = None,
    ) -> None:
        """Moments are about `axis`, or else the circle's centre, or else a point above the line."""
        inside = _part_in_ground(line, ground, base)
        along = distances_along(inside)
        # No slice may span a wall, or a corner of the line.
        is_wall = np.abs(np.diff(ground[:, 1])) > 5 * np.diff(ground[:, 0])
        walls = np.interp(ground[:-1, 0][is_wall], inside[:, 0], along)
        corners = np.append(along[:1] if circle else along, walls)
        shares = np.append(np.linspace(0, 1, SLICES + 1), corners / along[-1])
        cuts = np.unique(shares.round(7)) * along[-1]
        xs = np.interp(cuts, along, inside[:, 0])
        ys = np.interp(cuts, along, inside[:, 1])
        floor = np.interp(xs, *base.T)
        self._points = np.array([xs, np.maximum(ys, floor)])
        self._circle = circle
        self.span = xs[[0, -1]]
        self._is_arc = bool(circle and np.all(ys >= floor))
        if axis:
            self._axis = axis
        elif circle:
            self._axis = [circle[0], circle[1]]
        else:
            self._axis = [xs.mean(), ys.max() + np.ptp(xs) / 2]

    def critical(self, section: Section, before: Section, method: int) -> SlipSurface:
        """Analyse the surface.

        Where a rigorous method has no solution or a base locks, and its FS is well above Bishop's, the result
        is Bishop's and is marked as not converged.
        """
        problem = new_problem(section, before, SurfaceLimits(), self._points.shape[1] - 1)
        surface = self._analysed(problem, method)
        if method >= SPENCER and (surface.fs == math.inf or _locks(problem.slices, surface)):
            bishops = self._analysed(problem, BISHOP)
            if surface.fs > 1.1 * bishops.fs:
                return bishops._replace(converged=False)
        return surface

    def _analysed(self, problem: Problem, method: int) -> SlipSurface:
        problem.xs[:], problem.ys[:] = self._points
        x, y = map(float, self._axis)
        fs, count = analyse(problem, len(problem.xs) - 1, x, y, method, self._is_arc)
        return last_surface(problem, fs, count, self._circle)


def _part_in_ground(line: np.ndarray, ground: np.ndarray, base: np.ndarray) -> np.ndarray:
    """Return the longest part of a line that is under the ground, from left to right."""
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
    return inside


def _locks(slices: np.ndarray, surface: SlipSurface) -> bool:
    """Return whether m-alpha is near 0 on a rising base, whose normal force then sets FS by itself."""
    sin, cos, tan_phi, shape = slices[[SIN, COS, FRICTION, INTERSLICE], : len(surface.surface) - 1]
    friction = tan_phi / max(surface.fs, 1e-9)
    theta = slices[STATE, LAST_THETA]
    m_alpha = math.cos(theta) * (cos + friction * sin) + shape * math.sin(theta) * (sin - friction * cos)
    return bool(np.any((sin < 0) & (m_alpha < LEAST_M_ALPHA)))


def lower_half(circle: tuple[float, float, float], span: list[float] | None = None) -> np.ndarray:
    """Return closely spaced points on the lower half of a circle, or on its part between two values of x."""
    x, y, radius = circle
    ends = np.clip((np.sort(span) - x) / radius, -1, 1) if span else np.array([-1, 1])
    angles = 2 * math.pi - np.linspace(np.arccos(ends[0]), np.arccos(ends[1]), 20_001)
    return np.column_stack([x + radius * np.cos(angles), y + radius * np.sin(angles)])
