"""The compiled part of the polyline search: the FS of a trial, and a pattern search on its corners.

A trial is a row for each corner: x and y, or for an end, its distance along the ground. The search works
from the upper end down, and rounding decides none of its steps, so it takes the same ones on a moved or
mirrored section.
"""

import math

import numpy as np

from slopewrap.core.compiled import inner_kernel, kernel, leaf_kernel
from slopewrap.solvers.lem.analysis import Problem, analyse, on_line
from slopewrap.solvers.lem.circles import Outline, ground_point
from slopewrap.solvers.lem.distortion import distortion
from slopewrap.solvers.lem.slices import DEPTH, GUESS, KEPT, ground_level
from slopewrap.solvers.lem.valley import valley_penalty

# The tangents of the most that a corner may turn down or up. Beyond these the methods of slices give low
# values that mean nothing.
MOST_CONCAVE = math.tan(0.1)
MOST_CONVEX = math.tan(1.3)
THINNEST = 1e-3  # a slide's mean depth over its width. Slices weigh a thinner one badly at a corner.
_BETTER = 1 - 1e-7  # a smaller gain may be only rounding


@leaf_kernel
def corner(outline: Outline, trial: np.ndarray, k: int) -> tuple[float, float]:
    if k == 0 or k == len(trial) - 1:
        return ground_point(outline.ground, trial[k, 0])
    return trial[k, 0], trial[k, 1]


@kernel
def slice_counts(outline: Outline, trial: np.ndarray, slices: int) -> np.ndarray:
    """The slices on each side. They stay the same through a round, so that FS is smooth."""
    lengths = np.empty(len(trial) - 1)
    for k in range(len(lengths)):
        x0, y0 = corner(outline, trial, k)
        x1, y1 = corner(outline, trial, k + 1)
        lengths[k] = math.hypot(x1 - x0, y1 - y0)
    counts = np.empty(len(lengths), np.int64)
    total = lengths.sum() + 1e-300
    for k in range(len(lengths)):
        counts[k] = int(slices * lengths[k] / total + 1e-6) + 1
    return counts


@inner_kernel
def _is_in_the_air(outline: Outline, x0: float, y0: float, x1: float, y1: float) -> bool:
    """Whether a side passes over a corner of the ground.

    Slices are weighed at their middles. In sand, a search would hide weight between those.
    """
    ground = outline.ground
    slack = 1e-7 * outline.ground[-1, 2]
    for i in range(np.searchsorted(ground[:, 0], x0 + slack), len(ground)):
        if ground[i, 0] > x1 - slack:
            break
        if y0 + (y1 - y0) * (ground[i, 0] - x0) / (x1 - x0) > ground[i, 1] + slack:
            return True
    return False


@leaf_kernel
def polyline_fs(
    problem: Problem,
    outline: Outline,
    ceiling: np.ndarray,
    trial: np.ndarray,
    counts: np.ndarray,
    method: int,
) -> tuple[float, int]:
    """The corners are first brought within the limits."""
    xs = problem.xs
    ys = problem.ys
    last = len(trial) - 1
    bottom, top = problem.limits.lowest
    highest = -math.inf
    for k in range(outline.floor.shape[1]):
        highest = max(highest, outline.floor[1, k])
    for end, k in enumerate((0, last)):
        trial[k, 0] = min(max(trial[k, 0], outline.low[end]), outline.high[end])
    for k in range(1, last):
        level = min(trial[k, 1], on_line(ceiling, trial[k, 0])) if ceiling.size else trial[k, 1]
        trial[k, 1] = max(level, on_line(outline.floor, trial[k, 0]) if level < highest else level, bottom)
    count, run, rise = np.int64(0), 0.0, 0.0  # a literal 0 would compile all anew
    xs[0], ys[0] = x1, y1 = corner(outline, trial, count)
    lowest = y1
    for k in range(1, last + 1):
        x0, y0 = (x1, y1)
        x1, y1 = (trial[k, 0], trial[k, 1]) if k < last else corner(outline, trial, k)
        ahead = run * (x1 - x0) + rise * (y1 - y0)
        aside = run * (y1 - y0) - rise * (x1 - x0)
        run = x1 - x0
        rise = y1 - y0
        lowest = min(lowest, y1)
        share = 1 / counts[k - 1]
        if run < outline.least_width / 100 or (
            k > 1 and not -MOST_CONCAVE * ahead < aside < MOST_CONVEX * ahead
        ):
            return math.inf, 1
        if (k < last and y1 > ground_level(problem.section, x1)) or _is_in_the_air(outline, x0, y0, x1, y1):
            return math.inf, 1
        for j in range(1, counts[k - 1] + 1):
            count += 1
            xs[count], ys[count] = x0 + run * j * share, y0 + rise * j * share
    if lowest < highest:
        for i in range(1, count + 1):
            ys[i] = max(ys[i], on_line(outline.floor, xs[i]))
    if lowest > top + 1e-6 or xs[count] - xs[0] < outline.least_width:
        return math.inf, 1
    x = (xs[0] + xs[count]) / 2
    y = max(ys[0], ys[count]) + (xs[count] - xs[0]) / 2
    fs, count = analyse(problem, count, x, y, method, np.bool_(False))
    area = 0.0
    for i in range(count):
        area += problem.slices[KEPT + DEPTH, i] * (xs[i + 1] - xs[i])
    return fs if area > THINNEST * (xs[count] - xs[0]) ** 2 else math.inf, count


@inner_kernel
def _ranked_fs(
    problem: Problem,
    outline: Outline,
    ceiling: np.ndarray,
    trial: np.ndarray,
    counts: np.ndarray,
    method: int,
) -> float:
    """What the search makes least, so that it keeps to shapes on which the mass can slide."""
    fs, count = polyline_fs(problem, outline, ceiling, trial, counts, method)
    if not 0 < fs < math.inf:
        return fs
    left_out = distortion(problem, count, fs, method) if problem.is_ranking else 0.0
    return fs * (1 + left_out) * valley_penalty(problem, count)


@inner_kernel
def _move(outline: Outline, trial: np.ndarray, k: int, kind: int, step: float) -> None:
    """A corner moves up, or along one of its sides, which keeps that side in its layer; or it lifts its
    neighbours too. An end moves along the ground, alone or with its wedge."""
    last = len(trial) - 1
    if k == 0 or k == last:
        trial[k, 0] += step
        inwards = 1 if k == 0 else -1
        if kind == 1:
            _along(outline, trial, k + inwards, inwards, step)
        for j in range(1, (kind - 1) * last // 2 if kind > 1 else 0):
            trial[k + inwards * j, 0] += step * (1 - j / ((kind - 1) * last / 2)) ** (kind - 2)
    elif kind == 1 or kind == 2:
        _along(outline, trial, k, 2 * kind - 3, step)
    else:
        reach = 1 if kind == 0 else last // 4 + 1
        for j in range(max(k - reach + 1, 1), min(k + reach, last)):
            trial[j, 1] += step * math.cos(math.pi / 2 * (j - k) / reach) ** 2


@inner_kernel
def _move_mirrored(outline: Outline, trial: np.ndarray, k: int, kind: int, step: float) -> None:
    """The mirror image of `_move`, with corners counted from the right."""
    last = len(trial) - 1
    if k == 0 or k == last:
        step = -step
    elif kind == 1 or kind == 2:
        step = -step
        kind = 3 - kind
    _move(outline, trial, last - k, kind, step)


@inner_kernel
def _along(outline: Outline, trial: np.ndarray, k: int, side: int, step: float) -> None:
    x, y = corner(outline, trial, k + side)
    share = side * step / (math.hypot(x - trial[k, 0], y - trial[k, 1]) + 1e-300)
    trial[k, 0] += share * (x - trial[k, 0])
    trial[k, 1] += share * (y - trial[k, 1])


@inner_kernel
def _extend(target: np.ndarray, start: np.ndarray, end: np.ndarray, share: float) -> None:
    for k in range(len(target)):
        for axis in range(2):
            target[k, axis] = end[k, axis] + share * (end[k, axis] - start[k, axis])


@kernel
def descend(
    problem: Problem,
    outline: Outline,
    ceiling: np.ndarray,
    best: np.ndarray,
    slices: int,
    method: int,
    least: float,
) -> float:
    """Each move has its own step, which grows if it helps and turns back if not.

    `best` is overwritten, and its FS is returned.
    """
    counts = slice_counts(outline, best, slices)
    trial = best.copy()
    earlier = best.copy()
    fs = _ranked_fs(problem, outline, ceiling, best, counts, method)
    size = best[-1, 0] - best[0, 0]
    steps = np.full((len(best), 4), 0.15 * size / len(best))
    still = 0
    guess = problem.slices[GUESS]
    is_plain = len(problem.section.undrained) + len(problem.section.members) == 0
    if fs < math.inf and is_plain:
        guess[0], guess[1] = fs, guess[2]
    last = np.int64(len(best) - 1)
    is_leftward = corner(outline, best, last)[1] > corner(outline, best, np.int64(0))[1]
    for _ in range(120):
        start = fs
        _extend(earlier, best, best, 0.0)
        for k in range(len(best)):
            for kind in range(4):
                _extend(trial, best, best, 0.0)
                if is_leftward:
                    _move_mirrored(outline, trial, k, kind, steps[k, kind])
                else:
                    _move(outline, trial, k, kind, steps[k, kind])
                moved_fs = _ranked_fs(problem, outline, ceiling, trial, counts, method)
                if moved_fs < _BETTER * fs:
                    fs = moved_fs
                    steps[k, kind] *= 1.6
                    guess[0], guess[1] = fs * is_plain, guess[2]
                    _extend(best, trial, trial, 0.0)
                else:
                    steps[k, kind] *= -0.6 if abs(steps[k, kind]) > 1e-4 * size else -1.0
        for _ in range(4):  # go on as the whole sweep went
            _extend(trial, earlier, best, 1.0)
            moved_fs = _ranked_fs(problem, outline, ceiling, trial, counts, method)
            if not moved_fs < _BETTER * fs:
                break
            fs = moved_fs
            _extend(best, trial, trial, 0.0)
        still = 0 if fs < start * (1 - least / 20) else still + 1
        if still == 4:
            break
    guess[0] = 0.0  # so that the answer does not depend on the way to it
    return polyline_fs(problem, outline, ceiling, best, counts, method)[0]


@kernel
def farthest_points(line: np.ndarray, sides: int) -> np.ndarray:
    """Marks the ends, and then each time the point that is farthest from the sides so far."""
    kept = np.zeros(len(line), np.bool_)
    kept[0] = kept[-1] = True
    for _ in range(sides - 1):
        most = 1e-7
        chosen = 0
        start = 0
        for end in range(1, len(line)):
            if kept[end]:
                run = line[end, 0] - line[start, 0]
                rise = line[end, 1] - line[start, 1]
                for k in range(start + 1, end):
                    gap = abs((line[k, 0] - line[start, 0]) * rise - (line[k, 1] - line[start, 1]) * run)
                    gap /= math.hypot(run, rise)
                    if gap > most * (1 + 1e-5):  # the points of an arc tie, and the first one counts
                        most = gap
                        chosen = k
                start = end
        kept[chosen] = True
    return kept
