"""The factor of safety of one slip surface, with the crack, the members and any drawdown."""

import math
from typing import NamedTuple

import numpy as np

from slopewrap.core.compiled import inlined, inner_kernel, leaf_kernel
from slopewrap.solvers.lem.crack import add_crack_forces, end_at_crack, remove_slices, weakest_crack
from slopewrap.solvers.lem.drawdown import three_stage
from slopewrap.solvers.lem.equilibrium import (
    BISHOP,
    JANBU,
    JANBU_CORRECTED,
    ORDINARY,
    SPENCER,
    UPLIFT_VAN,
    is_too_steep,
    janbu_correction,
    solve_equilibrium,
)
from slopewrap.solvers.lem.section import CRACK_DEPTH, Section
from slopewrap.solvers.lem.slices import (
    COHESION_FORCE,
    FRICTION,
    LAST_THETA,
    LENGTH,
    LOAD_MOMENT,
    PASSIVE_MOMENT,
    ROWS,
    STATE,
    USED_JANBU,
    Y,
    cut_slices,
    ground_level,
)
from slopewrap.solvers.lem.supports import add_member_forces

LEAST_M_ALPHA = 0.2  # Whitman and Bailey's limit, for searches of free shapes


class SurfaceLimits(NamedTuple):
    """The limits that a slip surface must keep to. One that breaks any has an infinite FS."""

    least_depth: float = 0.0  # of the deepest base, below the ground
    toward: float = 0.0  # the only direction of sliding: 1 for right, -1 for left, or 0 for both
    lowest: tuple[float, float] = (-math.inf, math.inf)  # the range of a surface's lowest level
    least_m_alpha: float = 0.0  # above 0 in a search of free shapes
    least_strong_share: float = 0.0  # of a surface's length, that must be in soil with some strength


class Problem(NamedTuple):
    """A section and its limits, with the arrays that the analysis of each trial surface overwrites."""

    section: Section
    before: Section  # the section before a three-stage drawdown
    limits: SurfaceLimits
    xs: np.ndarray  # the surface's points, from left to right
    ys: np.ndarray
    slices: np.ndarray  # the table of slices
    scratch: np.ndarray  # a second table, for the slices before a drawdown or for `distortion`
    crossings: np.ndarray  # as in SlipSurface
    arcs: np.ndarray  # the centres of the left and the right arc of Uplift-Van, or no rows
    is_ranking: bool  # whether a search is choosing a shape, and takes the members' forces as spread out


class SlipSurface(NamedTuple):
    """A slip surface and its factor of safety, which is infinite if no surface had a solution."""

    fs: float
    surface: np.ndarray  # points, from left to right
    circle: tuple[float, float, float] | None  # the centre and the radius
    crossings: np.ndarray  # each member's capacity, and the share of its length at which it is crossed
    crack_depth: float
    converged: bool = True
    other_method: int | None = None  # the method that gave FS, if it is not the one that was asked for


def new_problem(section: Section, before: Section, limits: SurfaceLimits, most_slices: int) -> Problem:
    """Make a problem with room for surfaces of up to `most_slices` slices."""
    xs, ys = np.zeros((2, most_slices + 1))
    slices = np.zeros((ROWS, most_slices))
    scratch = np.zeros((ROWS, most_slices))
    crossings = np.zeros((len(section.members), 2))
    return Problem(section, before, limits, xs, ys, slices, scratch, crossings, np.zeros((0, 2)), False)


def last_surface(
    problem: Problem, fs: float, count: int, circle: tuple[float, float, float] | None
) -> SlipSurface:
    """Return the surface that was analysed last, with its crack as one more point."""
    points = np.column_stack([problem.xs, problem.ys])[: count + 1]
    starts_left = points[0, 1] > points[-1, 1]
    head = points[0] if starts_left else points[-1]
    depth = ground_level(problem.section, head[0]) - head[1] if problem.section.may_crack else 0.0
    if not depth > 1e-3:
        depth = 0.0
    elif starts_left:  # the crack leans a little, so that x still rises
        points = np.vstack([head + np.array([-1e-7, depth]), points])
    else:
        points = np.vstack([points, head + np.array([1e-7, depth])])
    other_method = JANBU if problem.slices[STATE, USED_JANBU] and fs < math.inf else None
    return SlipSurface(fs, points, circle, problem.crossings.copy(), depth, other_method=other_method)


@leaf_kernel
def analyse(problem: Problem, count: int, x: float, y: float, method: int, on_arc: bool) -> tuple[float, int]:
    """Return the FS of the surface in `problem.xs` and `problem.ys`, and how many slices a crack leaves.

    The surface has `count` slices, and moments are about (x, y). `on_arc` says that all of it lies on a
    circle about that point. FS is infinite if the surface breaks a limit or has no solution.
    """
    section = problem.section
    limits = problem.limits
    xs = problem.xs
    ys = problem.ys
    slices = problem.slices
    direction, depth = cut_slices(section, xs, ys, count, slices)
    if direction == 0 or direction == -limits.toward or depth < limits.least_depth:
        return math.inf, count
    if limits.least_strong_share and _strong_share(slices, count) < limits.least_strong_share:
        return math.inf, count
    head = 0 if direction > 0 else count
    tension = 0.0
    head_x = xs[head]
    if section.crack[CRACK_DEPTH] > 0:
        count = end_at_crack(section, xs, ys, count, direction)
    elif section.may_crack:
        simple_method = BISHOP if method >= SPENCER else method
        uncracked_fs = _solve_slices(problem, count, direction, x, y, simple_method, on_arc)
        if 0 < uncracked_fs < math.inf:
            removed, tension = weakest_crack(section, xs, ys, count, direction, slices, uncracked_fs)
            count = remove_slices(xs, ys, count, direction, removed)
    if section.may_crack:
        if count < 2 or cut_slices(section, xs, ys, count, slices)[0] != direction:
            return math.inf, count
        head = 0 if direction > 0 else count
        if xs[head] != head_x:
            add_crack_forces(section, xs, ys, count, direction, slices, tension)
    return _solve_slices(problem, count, direction, x, y, method, on_arc), count


@inlined
def moment_axis(xs: np.ndarray, ys: np.ndarray, count: int) -> tuple[float, float]:
    """Return a point to take moments about, for a surface with no centre: half its width above its top."""
    x = (xs[0] + xs[count]) / 2
    y = max(ys[0], ys[count]) + (xs[count] - xs[0]) / 2
    return x, y


@inner_kernel
def _strong_share(slices: np.ndarray, count: int) -> float:
    """Return the share of the surface's length that is in soil with some strength."""
    strong_length = total_length = 0.0
    for i in range(count):
        total_length += slices[LENGTH, i]
        if slices[COHESION_FORCE, i] != 0 or slices[FRICTION, i] != 0:
            strong_length += slices[LENGTH, i]
    return strong_length / total_length


@inner_kernel
def level_on_line(line: np.ndarray, x: float) -> float:
    """Return the level at x of a line, given as a row of x and a row of y. Beyond its ends it is level."""
    i = min(max(int(np.searchsorted(line[0], x)), 1), line.shape[1] - 1)
    share = min(max((x - line[0, i - 1]) / (line[0, i] - line[0, i - 1] + 1e-300), 0.0), 1.0)
    return line[1, i - 1] + share * (line[1, i] - line[1, i - 1])


@inner_kernel
def _apply_van_arms(problem: Problem, slices: np.ndarray, count: int, y: float) -> bool:
    """Rewrite the slices of an Uplift-Van surface so that Bishop's equation solves it. Others are unchanged.

    Each arc turns about its own centre, and pushes on the bar at a third of the depth above it. A slice's
    lever arm becomes the force on the bar for each unit of its own horizontal force. Return False if a
    centre is in the ground.
    """
    xs = problem.xs
    ys = problem.ys
    arcs = problem.arcs
    if len(arcs) == 0:
        return True
    bar_level = ys[0]
    for i in range(count):
        bar_level = min(bar_level, ys[i + 1])
    for i in range(count):
        middle = (xs[i] + xs[i + 1]) / 2
        arm = 1.0
        per_lever = 0.0
        if not arcs[0, 0] <= middle <= arcs[1, 0]:
            k = 1 if middle > arcs[1, 0] else 0
            ground = ground_level(problem.section, arcs[k, 0])
            if arcs[k, 1] < ground:
                return False
            per_lever = 1 / (arcs[k, 1] - bar_level - (ground - bar_level) / 3)
            arm = (arcs[k, 1] - slices[Y, i]) * per_lever
        slices[Y, i] = y - arm
        slices[LOAD_MOMENT, i] *= per_lever
        slices[PASSIVE_MOMENT, i] *= per_lever
    return True


@inner_kernel
def _solve_slices(
    problem: Problem, count: int, direction: float, x: float, y: float, method: int, on_arc: bool
) -> float:
    """Return the FS of slices that are already cut, with the members' forces and any three-stage drawdown."""
    section = problem.section
    xs = problem.xs
    ys = problem.ys
    slices = problem.slices
    if len(section.members):
        add_member_forces(section, xs, ys, count, direction, slices, problem.crossings, problem.is_ranking)
    if not _apply_van_arms(problem, slices, count, y):
        return math.inf
    if len(problem.arcs):
        method = UPLIFT_VAN
    if len(section.undrained):
        direction_before = cut_slices(problem.before, xs, ys, count, problem.scratch)[0]
        if direction_before and len(section.members):
            add_member_forces(
                section, xs, ys, count, direction, problem.scratch, problem.crossings, problem.is_ranking
            )
        _apply_van_arms(problem, problem.scratch, count, y)
        frame = (direction_before, direction, x, y)
        fs, theta = three_stage(problem.scratch, slices, section.curves, count, frame, method, on_arc)
    else:
        fs, theta = solve_equilibrium(slices, section.curves, count, direction * x, y, method, on_arc)
    least_m_alpha = problem.limits.least_m_alpha
    slices[STATE, LAST_THETA] = theta
    is_limited = least_m_alpha != 0 and method != ORDINARY
    if is_limited and 0 < fs < math.inf and is_too_steep(slices, count, fs, theta, least_m_alpha):
        return math.inf
    return fs * janbu_correction(slices, count, xs, ys) if method == JANBU_CORRECTED else fs
