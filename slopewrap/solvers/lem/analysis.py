"""The factor of safety of one slip surface, with all that the section has."""

import math
from typing import NamedTuple

import numpy as np

from slopewrap.core.compiled import inner_kernel, leaf_kernel
from slopewrap.solvers.lem.crack import cut_short, load_crack, weakest, without
from slopewrap.solvers.lem.drawdown import three_stage
from slopewrap.solvers.lem.equilibrium import (
    BISHOP,
    JANBU,
    JANBU_CORRECTED,
    ORDINARY,
    SPENCER,
    UPLIFT_VAN,
    balance,
    is_too_steep,
    janbu_correction,
)
from slopewrap.solvers.lem.section import Section
from slopewrap.solvers.lem.slices import (
    FRICTION,
    GUESS,
    HELD_TILT,
    HOLD,
    LENGTH,
    ROWS,
    TILT,
    Y,
    cut,
    ground_level,
)
from slopewrap.solvers.lem.supports import support

LEAST_M_ALPHA = 0.2  # Whitman and Bailey's limit, for searches of free shapes


class SurfaceLimits(NamedTuple):
    """On the surfaces that count."""

    least_depth: float = 0.0
    toward: float = 0.0  # the only direction of sliding, or 0
    lowest: tuple[float, float] = (-math.inf, math.inf)  # the range of a surface's lowest level
    least_m_alpha: float = 0.0  # above 0 in a search of free shapes
    least_strong_share: float = 0.0  # of a surface's length, that must be in soil with some strength


class Problem(NamedTuple):
    section: Section
    before: Section  # a three-stage drawdown
    limits: SurfaceLimits
    xs: np.ndarray  # the surface's points. They and the rest are overwritten.
    ys: np.ndarray
    slices: np.ndarray
    spare: np.ndarray
    crossings: np.ndarray
    arcs: np.ndarray  # the centres of the left and the right arc of Uplift-Van, or none
    is_ranking: bool  # whether a search is choosing a shape, and takes the members' forces as spread out


class SlipSurface(NamedTuple):
    fs: float
    surface: np.ndarray  # points, from left to right
    circle: tuple[float, float, float] | None  # the centre and the radius
    crossings: np.ndarray  # each member's capacity, and the share of its length at which it is crossed
    crack_depth: float
    converged: bool = True
    other_method: int | None = None  # the method that gave FS, if it is not the one that was asked for


def problem_of(section: Section, before: Section, limits: SurfaceLimits, most: int) -> Problem:
    """For surfaces of up to `most` slices."""
    xs, ys = np.zeros((2, most + 1))
    slices = np.zeros((ROWS, most))
    spare = np.zeros((ROWS, most))
    crossings = np.zeros((len(section.members), 2))
    return Problem(section, before, limits, xs, ys, slices, spare, crossings, np.zeros((0, 2)), False)


def found_in(
    problem: Problem, fs: float, count: int, circle: tuple[float, float, float] | None
) -> SlipSurface:
    """The surface that was analysed last. A crack is a part of it."""
    points = np.column_stack([problem.xs, problem.ys])[: count + 1]
    is_short = problem.section.may_crack
    end = 0 if points[0, 1] > points[-1, 1] else -1
    depth = ground_level(problem.section, points[end, 0]) - points[end, 1] if is_short else 0.0
    if depth > 1e-3:
        points = np.insert(points, end and len(points), points[end] + [1e-7 if end else -1e-7, depth], axis=0)
    other_method = JANBU if problem.slices[GUESS, 3] and fs < math.inf else None
    return SlipSurface(
        fs, points, circle, problem.crossings.copy(), depth * (depth > 1e-3), True, other_method
    )


@leaf_kernel
def analyse(problem: Problem, count: int, x: float, y: float, method: int, on_arc: bool) -> tuple[float, int]:
    """FS of the problem's points, with moments about (x, y); and the slices that a crack leaves."""
    section = problem.section
    limits = problem.limits
    xs = problem.xs
    ys = problem.ys
    slices = problem.slices
    way, depth = cut(section, xs, ys, count, slices)
    if way == 0 or way == -limits.toward or depth < limits.least_depth:
        return math.inf, count
    if limits.least_strong_share and _strong_share(slices, count) < limits.least_strong_share:
        return math.inf, count
    head = 0 if way > 0 else count
    tension = 0.0
    start = xs[head]
    if section.crack[0] > 0:
        count = cut_short(section, xs, ys, count, way)
    elif section.may_crack:
        rough = _held(problem, count, way, x, y, BISHOP if method >= SPENCER else method, on_arc)
        if 0 < rough < math.inf:
            removed, tension = weakest(section, xs, ys, count, way, slices, rough)
            count = without(xs, ys, count, way, removed)
    if section.may_crack:
        if count < 2 or cut(section, xs, ys, count, slices)[0] != way:
            return math.inf, count
        if xs[0 if way > 0 else count] != start:
            load_crack(section, xs, ys, count, way, slices, tension)
    return _held(problem, count, way, x, y, method, on_arc), count


@inner_kernel
def _strong_share(slices: np.ndarray, count: int) -> float:
    strong = whole = 0.0
    for i in range(count):
        whole += slices[LENGTH, i]
        if slices[HOLD, i] != 0 or slices[FRICTION, i] != 0:
            strong += slices[LENGTH, i]
    return strong / whole


@inner_kernel
def on_line(line: np.ndarray, x: float) -> float:
    """The level of a line of points, which goes on level beyond its ends."""
    i = min(max(int(np.searchsorted(line[0], x)), 1), line.shape[1] - 1)
    share = min(max((x - line[0, i - 1]) / (line[0, i] - line[0, i - 1] + 1e-300), 0.0), 1.0)
    return line[1, i - 1] + share * (line[1, i] - line[1, i - 1])


@inner_kernel
def _hinge(problem: Problem, slices: np.ndarray, count: int, y: float) -> bool:
    """Van's method as Bishop's: each arm becomes what a slice's horizontal force adds to the bar's.

    An arc turns about its own centre, and meets the bar at a third of the depth. Returns False if a centre is
    in the ground.
    """
    xs = problem.xs
    ys = problem.ys
    arcs = problem.arcs
    level = ys[0]
    for i in range(count if len(arcs) else 0):
        level = min(level, ys[i + 1])
    for i in range(count if len(arcs) else 0):
        middle = (xs[i] + xs[i + 1]) / 2
        arm = 1.0
        turn = 0.0
        if not arcs[0, 0] <= middle <= arcs[1, 0]:
            k = int(middle > arcs[1, 0])
            top = ground_level(problem.section, arcs[k, 0])
            if arcs[k, 1] < top:
                return False
            turn = 1 / (arcs[k, 1] - level - (top - level) / 3)
            arm = (arcs[k, 1] - slices[Y, i]) * turn
        slices[Y, i] = y - arm
        slices[TILT, i] *= turn
        slices[HELD_TILT, i] *= turn
    return True


@inner_kernel
def _held(problem: Problem, count: int, way: float, x: float, y: float, method: int, on_arc: bool) -> float:
    section = problem.section
    xs = problem.xs
    ys = problem.ys
    slices = problem.slices
    if len(section.members):
        support(section, xs, ys, count, way, slices, problem.crossings, problem.is_ranking)
    if not _hinge(problem, slices, count, y):
        return math.inf
    if len(problem.arcs):
        method = UPLIFT_VAN
    if len(section.undrained):
        earlier = cut(problem.before, xs, ys, count, problem.spare)[0]
        if earlier and len(section.members):
            support(section, xs, ys, count, way, problem.spare, problem.crossings, problem.is_ranking)
        _hinge(problem, problem.spare, count, y)
        fs, theta = three_stage(
            problem.spare, slices, section.curves, count, (earlier, way, x, y), method, on_arc
        )
    else:
        fs, theta = balance(slices, section.curves, count, way * x, y, method, on_arc)
    least = problem.limits.least_m_alpha
    slices[GUESS, 2] = theta
    if least and method != ORDINARY and 0 < fs < math.inf and is_too_steep(slices, count, fs, theta, least):
        return math.inf
    return fs * janbu_correction(slices, count, xs, ys) if method == JANBU_CORRECTED else fs
