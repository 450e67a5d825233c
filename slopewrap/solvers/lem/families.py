"""Slip surfaces that a few numbers describe, searched by differential evolution.

A family turns rows of numbers from 0 to 1 into the points of surfaces, and into their `Problem.arcs`.
"""

import math
from typing import Protocol

import numpy as np

from slopewrap.core.compiled import kernel
from slopewrap.solvers.lem.analysis import (
    LEAST_M_ALPHA,
    Problem,
    SlipSurface,
    SurfaceLimits,
    analyse,
    found_in,
    problem_of,
)
from slopewrap.solvers.lem.section import Section

_FIRST, _KEPT, _GENERATIONS, _SETTLED = 200, 8, 400, 1e-5  # the first two are for each number


class SurfaceFamily(Protocol):
    size: int
    least_m_alpha: float

    def surfaces(self, numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]: ...


class FamilySearch:
    def __init__(
        self, family: SurfaceFamily, floor: np.ndarray, limits: SurfaceLimits, effort: float
    ) -> None:
        self._family = family
        self._floor = floor
        self._effort = effort
        self._limits = limits._replace(least_m_alpha=family.least_m_alpha)

    def critical(self, section: Section, before: Section, method: int) -> SlipSurface:
        return self.evolved(section, before, method)[0]

    def evolved(self, section: Section, before: Section, method: int) -> tuple[SlipSurface, np.ndarray]:
        """The critical surface, and its numbers."""
        size = self._family.size
        random = np.random.default_rng(0)
        numbers = random.random((round(_FIRST * size * self._effort) + 1, size))
        points, arcs = self._family.surfaces(numbers[:1])
        problem = problem_of(section, before, self._limits, points.shape[2] - 1)._replace(arcs=arcs[0].copy())

        def tried(own: np.ndarray) -> np.ndarray:
            points, arcs = self._family.surfaces(own)
            is_above = points[:, 1] > np.interp(points[:, 0], *self._floor.T) - 1e-6
            return _each(problem, np.ascontiguousarray(points), arcs, is_above.all(axis=1), method)

        fs = tried(numbers)[:, 0]
        kept = np.argsort(fs)[: round(_KEPT * size * self._effort) + 1]
        numbers = numbers[kept]
        fs = fs[kept]
        for _ in range(_GENERATIONS):
            if fs.min() == math.inf or fs.max() <= fs.min() * (1 + _SETTLED):
                break
            leaders = numbers[random.choice(np.argsort(fs)[: len(fs) // 4], len(fs))]
            step = leaders - numbers + random.permutation(numbers) - random.permutation(numbers)
            step *= random.uniform(0.4, 0.9, (len(fs), 1)) * (random.random(step.shape) < 0.9)
            own = tried(trials := np.clip(numbers + step, 0, 1))[:, 0]
            numbers[own < fs], fs = trials[own < fs], np.minimum(own, fs)
        least, count = tried(numbers[[fs.argmin()]])[0]
        return found_in(problem, float(least), int(count), None), numbers[fs.argmin()]


class Between:
    """Each corner lies on the straight line between the like corners of two polylines."""

    least_m_alpha = LEAST_M_ALPHA

    def __init__(self, lines: np.ndarray, ground: np.ndarray) -> None:
        self._lines = np.array([line[np.argsort(line[:, 0])] for line in lines])
        self._ground = ground
        self.size = lines.shape[1]
        along = np.append(0, np.cumsum(np.hypot(*np.diff(self._lines.mean(axis=0), axis=0).T)))
        counts = np.ceil(100 * np.diff(along) / along[-1])
        places = np.hstack([*(k + np.arange(own) / own for k, own in enumerate(counts)), len(counts)])
        self._weights = np.maximum(1 - np.abs(places - np.arange(self.size)[:, None]), 0)

    def surfaces(self, numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        first, second = self._lines.transpose(0, 2, 1)
        corners = first + numbers[:, None] * (second - first)
        corners[:, 1, [0, -1]] = np.interp(corners[:, 0, [0, -1]], *self._ground.T)
        return corners @ self._weights, np.zeros((len(numbers), 0, 2))


@kernel
def _each(
    problem: Problem, points: np.ndarray, arcs: np.ndarray, is_allowed: np.ndarray, method: int
) -> np.ndarray:
    """FS, and the slices that a crack leaves."""
    found = np.ones((len(points), 2))
    count = points.shape[2] - 1
    xs = problem.xs
    ys = problem.ys
    for row in range(len(points)):
        found[row, 0], is_valid = math.inf, is_allowed[row]
        for i in range(count + 1):
            xs[i], ys[i] = points[row, 0, i], points[row, 1, i]
            is_valid = is_valid and (i == 0 or xs[i] > xs[i - 1])
        for k in range(arcs.shape[1]):
            problem.arcs[k, 0], problem.arcs[k, 1] = arcs[row, k, 0], arcs[row, k, 1]
        if is_valid:
            x = (xs[0] + xs[count]) / 2
            y = max(ys[0], ys[count]) + (xs[count] - xs[0]) / 2
            fs, left = analyse(problem, count, x, y, method, np.bool_(False))
            found[row, 0] = fs
            found[row, 1] = left
    return found
