"""A slip surface that the user gives: a circle or a line of points."""

import math

import numpy as np
import shapely

from slopewrap.core.errors import InputError
from slopewrap.solvers.lem.analysis import (
    LEAST_M_ALPHA,
    SlipSurface,
    SurfaceLimits,
    analyse,
    found_in,
    problem_of,
)
from slopewrap.solvers.lem.equilibrium import BISHOP, SPENCER
from slopewrap.solvers.lem.section import Section
from slopewrap.solvers.lem.slices import COS, FRICTION, GUESS, SHAPE, SIN

SLICES = 300


class GivenSurface:
    """The part of a line that is in the ground. Where the line dips below the base, it runs along that."""

    def __init__(
        self,
        line: np.ndarray,
        circle: tuple[float, float, float] | None,
        ground: np.ndarray,
        base: np.ndarray,
        axis: list[float] | None = None,
    ) -> None:
        """Moments are about `axis`, or else the circle's centre."""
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
        steps = ground[:-1, 0][
            np.abs(np.diff(ground[:, 1])) > 5 * np.diff(ground[:, 0])
        ]  # no slice spans a wall
        corners = np.append(along[:1] if circle else along, np.interp(steps, inside[:, 0], along))
        cuts = np.unique(np.append(np.linspace(0, 1, SLICES + 1), corners / along[-1]).round(7)) * along[-1]
        xs, ys = (np.interp(cuts, along, inside[:, axis]) for axis in (0, 1))
        floor = np.interp(xs, *base.T)
        self._points = np.array([xs, np.maximum(ys, floor)])
        self._circle = circle
        self.span = xs[[0, -1]]
        self._is_arc = bool(circle and np.all(ys >= floor))
        self._pivot = axis or (circle[:2] if circle else (xs.mean(), ys.max() + np.ptp(xs) / 2))

    def critical(self, section: Section, before: Section, method: int) -> SlipSurface:
        problem = problem_of(section, before, SurfaceLimits(), slices := self._points.shape[1] - 1)

        def tried(own: int) -> SlipSurface:
            problem.xs[:], problem.ys[:] = self._points
            fs, count = analyse(problem, slices, *map(float, self._pivot), own, self._is_arc)
            return found_in(problem, fs, count, self._circle)

        found = tried(method)
        if method >= SPENCER and (found.fs == math.inf or _locks(problem.slices, found)):
            rough = tried(BISHOP)
            if found.fs > 1.1 * rough.fs:
                return rough._replace(converged=False)
        return found


def _locks(slices: np.ndarray, found: SlipSurface) -> bool:
    """Whether m-alpha is near 0 on a rising base, whose normal force then sets FS by itself."""
    sin, cos, tan_phi, shape = slices[[SIN, COS, FRICTION, SHAPE], : len(found.surface) - 1]
    friction = tan_phi / max(found.fs, 1e-9)
    theta = slices[GUESS, 2]
    m_alpha = math.cos(theta) * (cos + friction * sin) + shape * math.sin(theta) * (sin - friction * cos)
    return bool(np.any((sin < 0) & (m_alpha < LEAST_M_ALPHA)))


def lower_half(circle: tuple[float, float, float], span: list[float] | None = None) -> np.ndarray:
    """Or the part of it between two values of x."""
    x, y, radius = circle
    ends = np.clip((np.sort(span) - x) / radius, -1, 1) if span else np.array([-1, 1])
    angles = 2 * math.pi - np.linspace(np.arccos(ends[0]), np.arccos(ends[1]), 20_001)
    return np.column_stack([x + radius * np.cos(angles), y + radius * np.sin(angles)])
