"""The compiled part of the circle search: the FS of a trial, and the simplex method on trials."""

import math

import numpy as np

from slopewrap.core.compiled import kernel, leaf_kernel
from slopewrap.solvers.lem.analysis import Problem, analyse, on_line
from slopewrap.solvers.lem.circles import Outline, arc, within_levels
from slopewrap.solvers.lem.equilibrium import BISHOP, SPENCER

UNLIKE = 3.1  # first steps of the simplex, between two starts
# For the grid, for each start, and for the best few. A tuple would have the kernels compiled for each count.
SLICES = np.array([20, 40, 100])


@leaf_kernel
def circle_points(
    problem: Problem, outline: Outline, trial: np.ndarray, count: int
) -> tuple[float, float, float, bool]:
    """Returns the centre, the radius or 0, and whether all of the surface is on the circle."""
    bulge = trial[2]
    levels = problem.limits.lowest
    if levels[1] < math.inf:
        bulge = within_levels(outline, trial[0], trial[1], bulge, levels)
    if bulge < 1e-3:
        return 0.0, 0.0, 0.0, False
    x, y, radius = arc(outline, trial[0], trial[1], bulge, count, problem.xs, problem.ys)
    on_arc = True
    for i in range(count + 1 if outline.floor.size else 0):
        floor = on_line(outline.floor, problem.xs[i])
        if floor > problem.ys[i]:
            problem.ys[i], on_arc, radius = (
                floor,
                False,
                radius * (0 < i < count or floor < problem.ys[i] + 1e-3),
            )
    return x, y, radius, on_arc


@leaf_kernel
def circle_fs(
    problem: Problem, outline: Outline, trial: np.ndarray, count: int, method: int
) -> tuple[float, int, tuple[float, float, float]]:
    x, y, radius, on_arc = circle_points(problem, outline, trial, count)
    fs, count = analyse(problem, count, x, y, method, on_arc) if radius else (math.inf, count)
    return fs, count, (x, y, radius)


@kernel
def rough_factors(problem: Problem, outline: Outline, trials: np.ndarray, method: int) -> np.ndarray:
    """The FS of each trial, with few slices."""
    factors = np.empty(len(trials))
    for i in range(len(trials)):
        factors[i] = circle_fs(problem, outline, trials[i], SLICES[0], method)[0]
    return factors


@kernel
def unlike_minima(
    problem: Problem, outline: Outline, trials: np.ndarray, steps: np.ndarray, starts: int, method: int
) -> tuple[float, np.ndarray, np.ndarray, np.ndarray]:
    """The least FS of the grid; and for each start, its FS, its last trial and its first steps."""
    grid = rough_factors(problem, outline, trials, np.int64(BISHOP if method >= SPENCER else method))
    rough = grid.min()
    found = np.full(starts, math.inf)
    ends = trials[:starts].copy()
    own_steps = steps[:starts].copy()
    for start in range(starts):
        i = int(np.argmin(grid))
        if grid[i] == math.inf:
            break
        end = simplex(problem, outline, trials[i], steps[i], SLICES[1], method, 1e-3)[1]
        for k in range(3):
            ends[start, k], own_steps[start, k] = end[k], steps[i, k]
        found[start] = circle_fs(problem, outline, end, SLICES[2], method)[0]
        for j in range(len(trials)):
            near = True
            for k in range(3):
                near = near and abs(trials[j, k] - trials[i, k]) < UNLIKE * steps[i, k]
            grid[j] = math.inf if near else grid[j]
    return rough, found, ends, own_steps


@kernel
def simplex(
    problem: Problem,
    outline: Outline,
    start: np.ndarray,
    step: np.ndarray,
    count: int,
    method: int,
    tolerance: float,
) -> tuple[float, np.ndarray]:
    """Nelder and Mead's method, within the box of trials."""
    low = outline.low
    high = outline.high
    points = np.empty((4, 3))
    values = np.empty(4)
    for i in range(4):
        for k in range(3):
            change = (step[k] if k == 0 else -step[k]) * (k == i - 1)  # to a smaller circle, as in a mirror
            moved = start[k] + (change if low[k] <= start[k] + change <= high[k] else -change)
            points[i, k] = min(max(moved, low[k]), high[k])
        values[i] = circle_fs(problem, outline, points[i], count, method)[0]
    trial = np.empty(3)
    kept = np.empty(3)
    for _ in range(150):
        best = np.argmin(values)
        worst = np.argmax(values)
        if values[best] == math.inf or values[worst] - values[best] <= tolerance * values[best]:
            break
        found = values[worst]
        reach = 1.0
        for attempt in range(2):  # reflect, then perhaps expand or contract
            for k in range(3):
                centre = (points[0, k] + points[1, k] + points[2, k] + points[3, k] - points[worst, k]) / 3
                trial[k] = min(max(centre + reach * (centre - points[worst, k]), low[k]), high[k])
            fs = circle_fs(problem, outline, trial, count, method)[0]
            beaten = 0
            if fs < found:
                found, kept, trial = fs, trial, kept
            for i in range(4):
                beaten += values[i] > fs
            if attempt or 1 < beaten < 4:
                break
            reach = 2.0 if beaten == 4 else 0.5 if beaten else -0.5
        if found < values[worst]:
            points[worst, 0], points[worst, 1], points[worst, 2], values[worst] = (
                kept[0],
                kept[1],
                kept[2],
                found,
            )
            continue
        for i in range(4):
            if i != best:
                for k in range(3):
                    points[i, k] = (points[i, k] + points[best, k]) / 2
                values[i] = circle_fs(problem, outline, points[i], count, method)[0]
    return values.min(), points[np.argmin(values)].copy()
