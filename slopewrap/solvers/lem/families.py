"""Slip surfaces that a few numbers describe, searched by differential evolution.

A family turns rows of numbers from 0 to 1 into the points of surfaces.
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
    last_surface,
    moment_axis,
    new_problem,
)
from slopewrap.solvers.lem.extent import distances_along
from slopewrap.solvers.lem.section import Section

_FIRST_TRIALS = 200  # for each of a family's numbers
_POPULATION = 8  # for each of a family's numbers
_GENERATIONS = 400
_SETTLED = 1e-5  # the relative spread of FS at which the search stops


class SurfaceFamily(Protocol):
    """A set of slip surfaces, each of which is described by a few numbers from 0 to 1."""

    size: int  # how many numbers describe one surface
    least_m_alpha: float

    def surfaces(self, numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the points, shaped (surfaces, 2, points), and the `Problem.arcs` of each row of numbers."""
        ...


class FamilySearch:
    """A search of one family by differential evolution, among its surfaces that stay above the floor."""

    def __init__(
        self, family: SurfaceFamily, floor: np.ndarray, limits: SurfaceLimits, effort: float
    ) -> None:
        self._family = family
        self._floor = floor
        self._effort = effort
        self._limits = limits._replace(least_m_alpha=family.least_m_alpha)

    def critical(self, section: Section, before: Section, method: int) -> SlipSurface:
        """Return the family's weakest surface. `before` is the section before a three-stage drawdown."""
        return self.evolved(section, before, method)[0]

    def evolved(self, section: Section, before: Section, method: int) -> tuple[SlipSurface, np.ndarray]:
        """Return the critical surface and its numbers. The seed is fixed, so the answer repeats."""
        size = self._family.size
        random = np.random.default_rng(0)
        numbers = random.random((round(_FIRST_TRIALS * size * self._effort) + 1, size))
        points, arcs = self._family.surfaces(numbers[:1])
        problem = new_problem(section, before, self._limits, points.shape[2] - 1)
        problem = problem._replace(arcs=arcs[0].copy())

        def analysed(trials: np.ndarray) -> np.ndarray:
            points, arcs = self._family.surfaces(trials)
            is_above = points[:, 1] > np.interp(points[:, 0], *self._floor.T) - 1e-6
            return _analyse_all(problem, np.ascontiguousarray(points), arcs, is_above.all(axis=1), method)

        fs = analysed(numbers)[:, 0]
        weakest = np.argsort(fs)[: round(_POPULATION * size * self._effort) + 1]
        numbers = numbers[weakest]
        fs = fs[weakest]
        for _ in range(_GENERATIONS):
            if fs.min() == math.inf or fs.max() <= fs.min() * (1 + _SETTLED):
                break
            best_quarter = np.argsort(fs)[: len(fs) // 4]
            leaders = numbers[random.choice(best_quarter, len(fs))]
            step = leaders - numbers + random.permutation(numbers) - random.permutation(numbers)
            scales = random.uniform(0.4, 0.9, (len(fs), 1))
            is_crossed = random.random(step.shape) < 0.9
            step *= np.where(is_crossed, scales, 0.0)
            trials = np.clip(numbers + step, 0, 1)
            trial_fs = analysed(trials)[:, 0]
            is_weaker = trial_fs < fs
            numbers[is_weaker] = trials[is_weaker]
            fs = np.minimum(trial_fs, fs)
        best = fs.argmin()
        least_fs, count = analysed(numbers[[best]])[0]
        return last_surface(problem, float(least_fs), int(count), None), numbers[best]


class Between:
    """The polylines whose corners each lie straight between the like corners of two given ones."""

    least_m_alpha = LEAST_M_ALPHA

    def __init__(self, lines: np.ndarray, ground: np.ndarray) -> None:
        self._lines = np.array([line[np.argsort(line[:, 0])] for line in lines])
        self._ground = ground
        self.size = lines.shape[1]
        along = distances_along(self._lines.mean(axis=0))
        counts = np.ceil(100 * np.diff(along) / along[-1])  # the slices on each side
        # A point's place is the number of its side, plus its share of the way along that.
        on_sides = [side + np.arange(count) / count for side, count in enumerate(counts)]
        places = np.hstack([*on_sides, len(counts)])
        self._weights = np.maximum(1 - np.abs(places - np.arange(self.size)[:, None]), 0)

    def surfaces(self, numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the points of each polyline, with its ends on the ground, and no arcs."""
        first, second = self._lines.transpose(0, 2, 1)
        corners = first + numbers[:, None] * (second - first)
        corners[:, 1, [0, -1]] = np.interp(corners[:, 0, [0, -1]], *self._ground.T)
        return corners @ self._weights, np.zeros((len(numbers), 0, 2))


@kernel
def _analyse_all(
    problem: Problem, points: np.ndarray, arcs: np.ndarray, is_allowed: np.ndarray, method: int
) -> np.ndarray:
    """Return a row for each surface: its FS, and the number of slices that a crack leaves."""
    results = np.ones((len(points), 2))
    count = points.shape[2] - 1
    xs = problem.xs
    ys = problem.ys
    for row in range(len(points)):
        results[row, 0] = math.inf
        is_valid = is_allowed[row]
        for i in range(count + 1):
            xs[i] = points[row, 0, i]
            ys[i] = points[row, 1, i]
            is_valid = is_valid and (i == 0 or xs[i] > xs[i - 1])
        for k in range(arcs.shape[1]):
            problem.arcs[k, 0] = arcs[row, k, 0]
            problem.arcs[k, 1] = arcs[row, k, 1]
        if is_valid:
            x, y = moment_axis(xs, ys, count)
            fs, slices_left = analyse(problem, count, x, y, method, np.bool_(False))
            results[row, 0] = fs
            results[row, 1] = slices_left
    return results
