"""The compiled part of the polyline search: the FS of a trial, and a pattern search on its corners.

A trial is a row for each corner: x and y, or for an end, its distance along the ground. The search works
from the upper end down, and rounding decides none of its steps, so it takes the same ones on a moved or
mirrored section.
"""

import math

import numpy as np

from slopewrap.core.compiled import inner_kernel, kernel, leaf_kernel
from slopewrap.solvers.lem.analysis import Problem, analyse, level_on_line, moment_axis
from slopewrap.solvers.lem.circles import Outline, ground_point
from slopewrap.solvers.lem.distortion import distortion
from slopewrap.solvers.lem.slices import CACHE, DEPTH, LAST_THETA, START_FS, START_THETA, STATE, ground_level
from slopewrap.solvers.lem.valley import valley_penalty

# The tangents of the most that a corner may turn down or up. Beyond these the methods of slices give low
# values that mean nothing.
MOST_CONCAVE = math.tan(0.1)
MOST_CONVEX = math.tan(1.3)
THINNEST = 1e-3  # a slide's mean depth over its width. Slices weigh a thinner one badly at a corner.
_BETTER = 1 - 1e-7  # a smaller gain may be only rounding
# The four kinds of move of an inner corner, and those of an end.
_UP, _ALONG_LEFT_SIDE, _ALONG_RIGHT_SIDE, _UP_WITH_NEIGHBOURS = range(4)
_END_ALONE, _END_WITH_WEDGE, _END_WITH_HALF, _END_WITH_ALL = range(4)


@leaf_kernel
def corner(outline: Outline, trial: np.ndarray, k: int) -> tuple[float, float]:
    """Return x and y of a trial's corner `k`, which may be an end."""
    if k == 0 or k == len(trial) - 1:
        return ground_point(outline.ground, trial[k, 0])
    return trial[k, 0], trial[k, 1]


@kernel
def slice_counts(outline: Outline, trial: np.ndarray, slices: int) -> np.ndarray:
    """Share the slices among a trial's sides, by length. The counts hold for a round, so FS is smooth."""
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
    """Return a trial's FS and the number of slices that a crack leaves. `counts` has those of each side.

    The trial's corners are first moved to within the limits, in place. FS is infinite if it turns too
    sharply, passes through the air, or is too narrow or thin.
    """
    xs = problem.xs
    ys = problem.ys
    last = len(trial) - 1
    bottom, top = problem.limits.lowest
    floor_top = -math.inf
    for k in range(outline.floor.shape[1]):
        floor_top = max(floor_top, outline.floor[1, k])
    for end, k in enumerate((0, last)):
        trial[k, 0] = min(max(trial[k, 0], outline.low[end]), outline.high[end])
    for k in range(1, last):
        level = trial[k, 1]
        if ceiling.size:
            level = min(level, level_on_line(ceiling, trial[k, 0]))
        if level < floor_top:
            level = max(level, level_on_line(outline.floor, trial[k, 0]))
        trial[k, 1] = max(level, bottom)

    # Cut each side into slices, unless its shape is not allowed.
    count = np.int64(0)  # with a literal 0, every kernel that takes it would be compiled again
    run = rise = 0.0
    x1, y1 = corner(outline, trial, count)
    xs[0] = x1
    ys[0] = y1
    lowest = y1
    for k in range(1, last + 1):
        x0 = x1
        y0 = y1
        if k < last:
            x1 = trial[k, 0]
            y1 = trial[k, 1]
        else:
            x1, y1 = corner(outline, trial, k)
        # The tangent of the turn from the last side to this one is aside / ahead.
        ahead = run * (x1 - x0) + rise * (y1 - y0)
        aside = run * (y1 - y0) - rise * (x1 - x0)
        run = x1 - x0
        rise = y1 - y0
        lowest = min(lowest, y1)
        share = 1 / counts[k - 1]
        if run < outline.least_width / 100:
            return math.inf, 1
        if k > 1 and not -MOST_CONCAVE * ahead < aside < MOST_CONVEX * ahead:
            return math.inf, 1
        if (k < last and y1 > ground_level(problem.section, x1)) or _is_in_the_air(outline, x0, y0, x1, y1):
            return math.inf, 1
        for j in range(1, counts[k - 1] + 1):
            count += 1
            xs[count] = x0 + run * j * share
            ys[count] = y0 + rise * j * share
    if lowest < floor_top:
        for i in range(1, count + 1):
            ys[i] = max(ys[i], level_on_line(outline.floor, xs[i]))
    if lowest > top + 1e-6 or xs[count] - xs[0] < outline.least_width:
        return math.inf, 1

    x, y = moment_axis(xs, ys, count)
    fs, count = analyse(problem, count, x, y, method, np.bool_(False))
    area = 0.0
    for i in range(count):
        area += problem.slices[CACHE + DEPTH, i] * (xs[i + 1] - xs[i])
    is_thick_enough = area > THINNEST * (xs[count] - xs[0]) ** 2
    return fs if is_thick_enough else math.inf, count


@inner_kernel
def _ranked_fs(
    problem: Problem,
    outline: Outline,
    ceiling: np.ndarray,
    trial: np.ndarray,
    counts: np.ndarray,
    method: int,
) -> float:
    """Return FS with the penalties that keep a search to shapes on which the mass can slide."""
    fs, count = polyline_fs(problem, outline, ceiling, trial, counts, method)
    if not 0 < fs < math.inf:
        return fs
    left_out = distortion(problem, count, fs, method) if problem.is_ranking else 0.0
    return fs * (1 + left_out) * valley_penalty(problem, count)


@inner_kernel
def _move(outline: Outline, trial: np.ndarray, k: int, kind: int, step: float) -> None:
    """Move corner `k` of a trial by `step`, in one of four kinds of way.

    An inner corner moves up, alone or with its neighbours, or along one of its sides, which keeps that
    side in its layer. An end moves along the ground: alone, with its wedge, with half of the corners or
    with all.
    """
    last = len(trial) - 1
    if k == 0 or k == last:
        trial[k, 0] += step
        inwards = 1 if k == 0 else -1
        if kind == _END_WITH_WEDGE:
            _move_along_side(outline, trial, k + inwards, inwards, step)
        elif kind == _END_WITH_HALF:
            for j in range(1, last // 2):
                trial[k + inwards * j, 0] += step
        elif kind == _END_WITH_ALL:
            for j in range(1, last):
                trial[k + inwards * j, 0] += step * (1 - j / last)
    elif kind in (_ALONG_LEFT_SIDE, _ALONG_RIGHT_SIDE):
        side = np.int64(-1 if kind == _ALONG_LEFT_SIDE else 1)
        _move_along_side(outline, trial, k, side, step)
    else:
        reach = 1 if kind == _UP else last // 4 + 1
        for j in range(max(k - reach + 1, 1), min(k + reach, last)):
            trial[j, 1] += step * math.cos(math.pi / 2 * (j - k) / reach) ** 2


@inner_kernel
def _move_mirrored(outline: Outline, trial: np.ndarray, k: int, kind: int, step: float) -> None:
    """The mirror image of `_move`, with corners counted from the right."""
    last = len(trial) - 1
    if k == 0 or k == last:
        step = -step
    elif kind in (_ALONG_LEFT_SIDE, _ALONG_RIGHT_SIDE):
        step = -step
        kind = _ALONG_RIGHT_SIDE if kind == _ALONG_LEFT_SIDE else _ALONG_LEFT_SIDE
    _move(outline, trial, last - k, kind, step)


@inner_kernel
def _move_along_side(outline: Outline, trial: np.ndarray, k: int, side: int, step: float) -> None:
    """Move corner `k` rightwards by `step`, along its left side (`side` is -1) or its right side (1)."""
    x, y = corner(outline, trial, k + side)
    share = side * step / (math.hypot(x - trial[k, 0], y - trial[k, 1]) + 1e-300)
    trial[k, 0] += share * (x - trial[k, 0])
    trial[k, 1] += share * (y - trial[k, 1])


@inner_kernel
def _copy(target: np.ndarray, source: np.ndarray) -> None:
    """Copy a trial."""
    for k in range(len(target)):
        for axis in range(2):
            target[k, axis] = source[k, axis]


@inner_kernel
def _extrapolate(target: np.ndarray, start: np.ndarray, end: np.ndarray, share: float) -> None:
    """Write the trial that lies beyond `end`, by a share of the way from `start` to it."""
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
    least_gain: float,
) -> float:
    """Improve the trial `best` in place by a pattern search, and return its FS.

    Each move has its own step, which grows if it helps and turns back if not. The search stops after four
    sweeps in a row that each gain less than a twentieth of `least_gain`.
    """
    counts = slice_counts(outline, best, slices)
    trial = best.copy()
    before_sweep = best.copy()
    fs = _ranked_fs(problem, outline, ceiling, best, counts, method)
    size = best[-1, 0] - best[0, 0]
    steps = np.full((len(best), 4), 0.15 * size / len(best))
    idle_sweeps = 0
    state = problem.slices[STATE]
    is_plain = len(problem.section.undrained) + len(problem.section.members) == 0
    if fs < math.inf and is_plain:
        state[START_FS] = fs
        state[START_THETA] = state[LAST_THETA]
    last = np.int64(len(best) - 1)
    is_leftward = corner(outline, best, last)[1] > corner(outline, best, np.int64(0))[1]
    for _ in range(120):
        fs_before = fs
        _copy(before_sweep, best)
        for k in range(len(best)):
            for kind in range(4):
                _copy(trial, best)
                if is_leftward:
                    _move_mirrored(outline, trial, k, kind, steps[k, kind])
                else:
                    _move(outline, trial, k, kind, steps[k, kind])
                moved_fs = _ranked_fs(problem, outline, ceiling, trial, counts, method)
                if moved_fs < _BETTER * fs:
                    fs = moved_fs
                    steps[k, kind] *= 1.6
                    state[START_FS] = fs if is_plain else 0.0
                    state[START_THETA] = state[LAST_THETA]
                    _copy(best, trial)
                else:
                    steps[k, kind] *= -0.6 if abs(steps[k, kind]) > 1e-4 * size else -1.0
        for _ in range(4):  # go on as the whole sweep went
            _extrapolate(trial, before_sweep, best, 1.0)
            moved_fs = _ranked_fs(problem, outline, ceiling, trial, counts, method)
            if not moved_fs < _BETTER * fs:
                break
            fs = moved_fs
            _copy(best, trial)
        idle_sweeps = 0 if fs < fs_before * (1 - least_gain / 20) else idle_sweeps + 1
        if idle_sweeps == 4:
            break
    state[START_FS] = 0.0  # so that the answer does not depend on the way to it
    return polyline_fs(problem, outline, ceiling, best, counts, method)[0]


@kernel
def farthest_points(line: np.ndarray, sides: int) -> np.ndarray:
    """Mark the points of a line that outline it with up to so many sides.

    The ends are marked first, and then each time the point that is farthest from the sides so far.
    """
    is_kept = np.zeros(len(line), np.bool_)
    is_kept[0] = is_kept[-1] = True
    for _ in range(sides - 1):
        greatest_gap = 1e-7
        chosen = 0
        start = 0
        for end in range(1, len(line)):
            if is_kept[end]:
                run = line[end, 0] - line[start, 0]
                rise = line[end, 1] - line[start, 1]
                for k in range(start + 1, end):
                    gap = abs((line[k, 0] - line[start, 0]) * rise - (line[k, 1] - line[start, 1]) * run)
                    gap /= math.hypot(run, rise)
                    if gap > greatest_gap * (1 + 1e-5):  # the points of an arc tie, and the first one counts
                        greatest_gap = gap
                        chosen = k
                start = end
        is_kept[chosen] = True
    return is_kept
