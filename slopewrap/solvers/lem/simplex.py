"""The compiled part of the circle search: the FS of a trial, and the simplex method on trials."""

import math

import numpy as np

from slopewrap.core.compiled import kernel, leaf_kernel
from slopewrap.solvers.lem.analysis import Problem, analyse, level_on_line
from slopewrap.solvers.lem.circles import Outline, arc, within_levels
from slopewrap.solvers.lem.equilibrium import BISHOP, SPENCER

START_SPACING = 3.1  # the least distance between two starts, in first steps of the simplex
# The numbers of slices: coarse for the grid, medium for each start, and fine for the best few. With a tuple
# or plain constants, the kernels would be compiled for each number.
COARSE, MEDIUM, FINE = range(3)
SLICES = np.array([20, 40, 100])


@leaf_kernel
def circle_points(
    problem: Problem, outline: Outline, trial: np.ndarray, count: int
) -> tuple[float, float, float, bool]:
    """Write a trial's points into the problem, lifted onto the floor where they dip below it.

    Return the centre, the radius, and whether all of the surface is on the circle. The radius is 0 if the
    trial is not allowed.
    """
    bulge = trial[2]
    levels = problem.limits.lowest
    if levels[1] < math.inf:
        bulge = within_levels(outline, trial[0], trial[1], bulge, levels)
    if bulge < 1e-3:
        return 0.0, 0.0, 0.0, False
    x, y, radius = arc(outline, trial[0], trial[1], bulge, count, problem.xs, problem.ys)
    on_arc = True
    if outline.floor.size:
        for i in range(count + 1):
            floor = level_on_line(outline.floor, problem.xs[i])
            if floor > problem.ys[i]:
                is_end = i == 0 or i == count
                if is_end and floor >= problem.ys[i] + 1e-3:  # the floor would lift it out of the ground
                    radius = 0.0
                problem.ys[i] = floor
                on_arc = False
    return x, y, radius, on_arc


@leaf_kernel
def circle_fs(
    problem: Problem, outline: Outline, trial: np.ndarray, count: int, method: int
) -> tuple[float, int, tuple[float, float, float]]:
    """Return a trial's FS, the number of slices that a crack leaves, and its centre and radius."""
    x, y, radius, on_arc = circle_points(problem, outline, trial, count)
    fs = math.inf
    if radius:
        fs, count = analyse(problem, count, x, y, method, on_arc)
    return fs, count, (x, y, radius)


@kernel
def coarse_fs(problem: Problem, outline: Outline, trials: np.ndarray, method: int) -> np.ndarray:
    """The FS of each trial, with few slices."""
    factors = np.empty(len(trials))
    for i in range(len(trials)):
        factors[i] = circle_fs(problem, outline, trials[i], SLICES[COARSE], method)[0]
    return factors


@kernel
def distinct_minima(
    problem: Problem, outline: Outline, trials: np.ndarray, steps: np.ndarray, starts: int, method: int
) -> tuple[float, np.ndarray, np.ndarray, np.ndarray]:
    """Run the simplex method from the weakest trials of a grid that lie apart from each other.

    Return the least FS of the grid; and for each start, its FS, its last trial and its first steps.
    """
    simple_method = np.int64(BISHOP if method >= SPENCER else method)
    grid_fs = coarse_fs(problem, outline, trials, simple_method)
    least_grid_fs = grid_fs.min()
    factors = np.full(starts, math.inf)
    last_trials = trials[:starts].copy()
    first_steps = steps[:starts].copy()
    for start in range(starts):
        i = int(np.argmin(grid_fs))
        if grid_fs[i] == math.inf:
            break
        last_trial = simplex(problem, outline, trials[i], steps[i], SLICES[MEDIUM], method, 1e-3)[1]
        for k in range(3):
            last_trials[start, k] = last_trial[k]
            first_steps[start, k] = steps[i, k]
        factors[start] = circle_fs(problem, outline, last_trial, SLICES[FINE], method)[0]
        for j in range(len(trials)):
            is_near = True
            for k in range(3):
                is_near = is_near and abs(trials[j, k] - trials[i, k]) < START_SPACING * steps[i, k]
            if is_near:
                grid_fs[j] = math.inf
    return least_grid_fs, factors, last_trials, first_steps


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
    """Return the least FS and its trial, by Nelder and Mead's method within the box of trials.

    It stops when the relative spread of FS over the simplex is within `tolerance`.
    """
    low = outline.low
    high = outline.high
    points = np.empty((4, 3))
    factors = np.empty(4)
    for i in range(4):
        for k in range(3):
            change = 0.0
            if k == i - 1:  # step to a smaller circle, so that a mirrored section is searched alike
                change = step[k] if k == 0 else -step[k]
            if not low[k] <= start[k] + change <= high[k]:
                change = -change
            moved = start[k] + change
            points[i, k] = min(max(moved, low[k]), high[k])
        factors[i] = circle_fs(problem, outline, points[i], count, method)[0]
    trial = np.empty(3)
    new_point = np.empty(3)
    for _ in range(150):
        best = np.argmin(factors)
        worst = np.argmax(factors)
        if factors[best] == math.inf or factors[worst] - factors[best] <= tolerance * factors[best]:
            break
        new_fs = factors[worst]
        reach = 1.0
        for attempt in range(2):  # reflect, then perhaps expand or contract
            for k in range(3):
                centre = (points[0, k] + points[1, k] + points[2, k] + points[3, k] - points[worst, k]) / 3
                trial[k] = min(max(centre + reach * (centre - points[worst, k]), low[k]), high[k])
            fs = circle_fs(problem, outline, trial, count, method)[0]
            beaten = 0
            if fs < new_fs:
                new_fs = fs
                new_point, trial = trial, new_point
            for i in range(4):
                beaten += factors[i] > fs
            if attempt or 1 < beaten < 4:
                break
            if beaten == 4:
                reach = 2.0  # expand
            elif beaten:
                reach = 0.5  # contract outside
            else:
                reach = -0.5  # contract inside
        if new_fs < factors[worst]:
            for k in range(3):
                points[worst, k] = new_point[k]
            factors[worst] = new_fs
            continue
        for i in range(4):  # shrink towards the best point
            if i != best:
                for k in range(3):
                    points[i, k] = (points[i, k] + points[best, k]) / 2
                factors[i] = circle_fs(problem, outline, points[i], count, method)[0]
    return factors.min(), points[np.argmin(factors)].copy()
