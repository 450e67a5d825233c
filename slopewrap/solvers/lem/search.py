"""The critical circle: trials over the section and at each feature, then the simplex method from the best."""

import math
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from slopewrap.solvers.lem.analysis import Problem, SlipSurface, SurfaceLimits, last_surface, new_problem
from slopewrap.solvers.lem.circles import FLATTEST, Outline, tangent_bulge
from slopewrap.solvers.lem.equilibrium import BISHOP, SPENCER
from slopewrap.solvers.lem.extent import distances_along
from slopewrap.solvers.lem.features import feature_trials, find_features
from slopewrap.solvers.lem.section import Section
from slopewrap.solvers.lem.simplex import (
    FINE,
    MEDIUM,
    SLICES,
    circle_fs,
    circle_points,
    coarse_fs,
    distinct_minima,
    simplex,
)

STATIONS = 20  # along the ground, besides its corners
BULGES = (0.15, 0.35, 0.6, 0.8, 1.0)
FLOOR_BULGE = 0.6  # a floor decides most of a surface, so one bulge finds its places
STARTS = 6  # of the simplex method, from the grid and again from the features
PROMISING = 1.4  # a feature is searched if its best trial is within this factor of the least FS so far
NO_FLOOR = np.empty((2, 0))


class Landmarks(NamedTuple):
    """What the trials are fitted to, besides the shape of the ground."""

    boundaries: np.ndarray  # between soils, as rows of x, y, x, y. Some trials touch them.
    marks: list[float]  # values of x at which some trials start
    loads: Sequence[tuple[float, float]]  # the range of x of each
    outcrops: np.ndarray  # the x at which each boundary meets the ground


class Minimum(NamedTuple):
    """A circle that is the weakest nearby."""

    fs: float
    trial: np.ndarray
    step: np.ndarray  # the first steps of the simplex that found it
    outline: Outline

    def points(self, problem: Problem) -> np.ndarray:
        """Return the points of the circle from left to right, with no crack."""
        circle_points(problem, self.outline, self.trial, SLICES[FINE])
        return np.column_stack([problem.xs, problem.ys])[: SLICES[FINE] + 1]


class CircleSearch:
    """A search of the circles through two points of the ground, with one set of trials for all samples."""

    def __init__(
        self,
        ground: np.ndarray,
        base: np.ndarray,
        landmarks: Landmarks,
        effort: float,
        limits: SurfaceLimits,
        ends: np.ndarray | None = None,
        floor: np.ndarray | None = None,
    ) -> None:
        """Lay out the trials. `ends` has the range of x of each end, and circles run along any `floor`."""
        ground = np.column_stack([ground, distances_along(ground)])
        length = ground[-1, 2]
        sides = np.empty((0, 4))
        if floor is None:
            sides = np.hstack([base[:-1], base[1:]])
            sides = sides[sides[:, 2] > sides[:, 0]]
        stations = _stations(ground, landmarks.marks, round(STATIONS * effort))
        box = np.array([[0.0, 0.0, FLATTEST], [length, length, 1.0]])
        if ends is not None:  # a range takes in a vertical face at its edge
            box[:, :2] = np.interp(ends.T + np.array([[-1e-9], [1e-9]]), ground[:, 0], ground[:, 2])
            has_few = [np.sum((low <= stations) & (stations <= high)) < 6 for low, high in box.T[:2]]
            extra_stations = np.linspace(box[0, :2], box[1, :2], 6)[:, has_few]
            stations = np.union1d(stations, np.append(box[:, :2], extra_stations))
        along = NO_FLOOR if floor is None else np.ascontiguousarray(floor.T)
        self.outline = Outline(ground, sides, along, box[0], box[1], 1e-3 * length)
        self.limits = limits
        self._starts = round(STARTS * effort)
        self._trials, self._steps = _grid(self.outline, stations, landmarks.boundaries[:12], effort)

        self._features = find_features(ground, landmarks.loads, landmarks.outcrops)
        trials = [feature_trials(feature, self.outline, landmarks.boundaries) for feature in self._features]
        self._feature_trials = np.concatenate([np.empty((0, 3)), *trials])
        self._feature_numbers = np.repeat(np.arange(len(trials)), [len(rows) for rows in trials])

    def critical(self, section: Section, before: Section, method: int) -> SlipSurface:
        """Return the weakest circle. It is not converged if `method` has no solution on those that matter."""
        problem = new_problem(section, before, self.limits, SLICES[FINE])
        rough, best = self._search(problem, method)
        fs = best.fs if best else math.inf
        # Spencer's FS is close to Bishop's, unless it has no solution on the circles that matter.
        is_solved = not (method >= SPENCER and fs > 1.1 * rough)
        bishops = None if is_solved else self._search(problem, BISHOP)[1]
        if bishops:
            fs_there = circle_fs(problem, bishops.outline, bishops.trial, SLICES[FINE], method)[0]
            is_solved = fs_there < math.inf
            if not best or fs_there < fs:
                best = bishops
        if not best:
            return last_surface(problem, math.inf, 1, None)._replace(converged=is_solved)
        fs, count, circle = circle_fs(problem, best.outline, best.trial, SLICES[FINE], method)
        return last_surface(problem, fs, count, circle)._replace(converged=is_solved)

    def minima(self, problem: Problem, floor: np.ndarray, starts: int) -> list[Minimum]:
        """Return local minima by Bishop's method, weakest first.

        The circles run along `floor` where they dip below it. It has a row of x and a row of y, or is
        NO_FLOOR.
        """
        outline = self.outline._replace(floor=floor)
        if floor.size:  # the floor takes the place of the base
            outline = outline._replace(base=outline.base[:0])
        _, minima = self._grid_minima(problem, outline, starts, BISHOP)
        minima += self._feature_minima(problem, outline, starts, BISHOP, minima)
        return sorted(minima, key=_fs_of)

    def _search(self, problem: Problem, method: int) -> tuple[float, Minimum | None]:
        """The least FS of the trials, by Bishop's method in place of a rigorous one; and the best circle."""
        rough, minima = self._grid_minima(problem, self.outline, self._starts, method)
        simple = BISHOP if method >= SPENCER else method
        for minimum in self._feature_minima(problem, self.outline, self._starts, simple, minima):
            rough = min(rough, minimum.fs)
            minima.append(minimum if method == simple else _descend_by_method(problem, minimum, method))
        minima = sorted((minimum for minimum in minima if minimum.fs < math.inf), key=_fs_of)
        refined = []
        for _, trial, step, outline in minima[: self._starts // 4 + 1]:
            fs, trial = simplex(problem, outline, trial, step / 4, SLICES[FINE], method, 1e-4)
            refined.append(Minimum(fs, trial, step, outline))
        return rough, min(refined, key=_fs_of, default=None)

    def _grid_minima(
        self, problem: Problem, outline: Outline, starts: int, method: int
    ) -> tuple[float, list[Minimum]]:
        """The least FS of the grid over the whole section, and the minima that it leads to."""
        is_used = self._are_used(self._trials, outline)
        trials = self._trials[is_used]
        steps = self._steps[is_used]
        if not len(trials):
            return math.inf, []
        starts = min(starts, len(trials))
        rough, factors, last_trials, first_steps = distinct_minima(
            problem, outline, trials, steps, starts, method
        )
        minima = []
        for fs, trial, step in zip(factors, last_trials, first_steps, strict=True):
            if fs == math.inf and rough < math.inf:  # fine slices may show that it clips the air at a toe
                fs, trial = simplex(problem, outline, trial, step / 4, SLICES[FINE], method, 1e-3)
            if fs < math.inf:
                minima.append(Minimum(fs, trial, step, outline))
        return rough, minima

    def _feature_minima(
        self, problem: Problem, outline: Outline, starts: int, method: int, known: list[Minimum]
    ) -> list[Minimum]:
        """Return the minima round the features. Each gets one start, so a large one cannot take all."""
        is_used = self._are_used(self._feature_trials, outline)
        trials = self._feature_trials[is_used]
        feature_numbers = self._feature_numbers[is_used]
        narrow = outline._replace(least_width=outline.least_width / 100)
        factors = coarse_fs(problem, narrow, trials, method)
        order = np.argsort(factors.round(9), kind="stable")
        _, firsts = np.unique(feature_numbers[order], return_index=True)
        best_of_each = order[np.sort(firsts)]
        minima: list[Minimum] = []
        for row in best_of_each:
            least = min(map(_fs_of, known + minima), default=math.inf)
            if len(minima) == starts or not factors[row] < PROMISING * least:
                break
            feature = self._features[feature_numbers[row]]
            if any(
                other.fs < factors[row] and _is_near(other.trial, trials[row]) for other in known + minima
            ):
                continue
            width = np.ptp(np.interp(trials[row, :2], outline.ground[:, 2], outline.ground[:, 0]))
            local = outline._replace(least_width=float(min(feature.least_width, 0.99 * width)))
            step = np.array([feature.size / 5, feature.size / 5, 0.15])
            minimum = _descended(problem, local, trials[row], step, method)
            if minimum.fs < math.inf:
                minima.append(minimum)
        return minima

    def _are_used(self, trials: np.ndarray, outline: Outline) -> np.ndarray:
        """Mark the trials to try: all, unless the circles run along another floor than the search's."""
        is_only_a_start = outline.floor.size > 0 and outline.floor is not self.outline.floor
        if is_only_a_start:
            return trials[:, 2] == FLOOR_BULGE
        return np.ones(len(trials), dtype=bool)


def _fs_of(minimum: Minimum) -> float:
    return minimum.fs


def _is_near(trial: np.ndarray, other: np.ndarray) -> bool:
    return bool(np.abs(trial[:2] - other[:2]).max() < (other[1] - other[0]) / 10)


def _descend_by_method(problem: Problem, start: Minimum, method: int) -> Minimum:
    """Search by `method` from Bishop's minimum. Where that has no solution, a flatter circle often has."""
    for share in (1.0, 0.5, 0.1):
        minimum = _descended(problem, start.outline, start.trial * [1, 1, share], start.step / 2, method)
        if minimum.fs < math.inf:
            break
    return minimum


def _descended(
    problem: Problem, outline: Outline, start: np.ndarray, step: np.ndarray, method: int
) -> Minimum:
    """Run the simplex method with few slices, and again with fine ones if its circle clips the air."""
    trial = simplex(problem, outline, start, step, SLICES[MEDIUM], method, 1e-3)[1]
    fs = circle_fs(problem, outline, trial, SLICES[FINE], method)[0]
    if fs == math.inf:
        fs, trial = simplex(problem, outline, start, step, SLICES[FINE], method, 1e-3)
    return Minimum(fs, trial, step, outline)


def _grid(
    outline: Outline, stations: np.ndarray, boundaries: np.ndarray, effort: float
) -> tuple[np.ndarray, np.ndarray]:
    """The trials between each pair of stations, and the first steps of a simplex from each."""
    spacings = np.gradient(stations) * effort / 2
    rows = []
    for i, j in combinations(range(len(stations)), 2):
        pair = stations[i], stations[j]
        if np.all((outline.low[:2] <= pair) & (pair <= outline.high[:2])):
            touching = [tangent_bulge(outline, *pair, line) for line in boundaries]
            touching = [bulge for bulge in touching if FLATTEST < bulge < 1]
            bulges = np.unique(np.round([*BULGES, *touching], 6))
            rows += [(*pair, bulge, spacings[i], spacings[j], 0.1) for bulge in bulges]
    trials, steps = np.hsplit(np.reshape(rows, (-1, 6)), 2)
    return trials.copy(), steps.copy()


def _stations(ground: np.ndarray, marks: list[float], count: int) -> np.ndarray:
    """Distances along the ground: closest on its faces, and wider apart away from them."""
    x, y, distances = ground.T
    fine = np.linspace(0, distances[-1], 2001)
    is_steep = np.abs(np.gradient(np.interp(fine, distances, y), fine)) > 0.05
    marked = np.interp(marks, x, distances)
    centres = np.concatenate([fine[is_steep], marked])
    away = np.abs(fine[:, None] - centres).min(axis=1) if len(centres) else np.zeros_like(fine)
    density = 1 / (1 + away / max(np.ptp(y), distances[-1] / 50))
    cumulative = np.append(0, np.cumsum(density[1:] + density[:-1]))
    spread = np.interp(np.linspace(0, cumulative[-1], count), cumulative, fine)

    # The sharpest corners and the marks are stations too, in place of any others that lie close to them.
    turns = np.abs(np.diff(np.arctan2(np.diff(y), np.diff(x))))
    sharpest = np.argsort(-turns)[:count]
    corners = np.append(distances[1:-1][sharpest], marked)
    gaps = np.abs(spread[:, None] - corners).min(axis=1, initial=np.inf)
    stations = np.sort(np.concatenate([spread[gaps > np.gradient(spread) / 4], corners]))
    is_distinct = np.append(True, np.diff(stations) > 1e-7 * distances[-1])
    return stations[is_distinct]
