"""Slip circles through two points of the ground.

A trial is (start, end, bulge): two distances along the ground surface, and the angle of the arc as a share of
the greatest that stays above the base and does not overhang. So any trial in its box is a possible circle.
"""

import math
from typing import NamedTuple

import numpy as np

from slopewrap.core.compiled import inlined, inner_kernel, leaf_kernel

FLATTEST = 0.01  # the least bulge of a trial


class Outline(NamedTuple):
    """The ground, the base and the box of trials, which together bound a search."""

    ground: np.ndarray  # rows of x, y, and the distance from its left end
    base: np.ndarray  # rows of x, y, x, y: no circle goes below these
    floor: np.ndarray  # a row of x and a row of y, or nothing: a surface that dips below it runs along it
    low: np.ndarray  # the corners of the box of trials
    high: np.ndarray
    least_width: float  # of a slide, since one in sand would shrink to nothing


@inlined
def ground_point(ground: np.ndarray, distance: float) -> tuple[float, float]:
    """Return x and y of the point at a distance along the ground from its left end."""
    i = min(max(int(np.searchsorted(ground[:, 2], distance)), 1), len(ground) - 1)
    share = (distance - ground[i - 1, 2]) / (ground[i, 2] - ground[i - 1, 2])
    return (
        ground[i - 1, 0] + share * (ground[i, 0] - ground[i - 1, 0]),
        ground[i - 1, 1] + share * (ground[i, 1] - ground[i - 1, 1]),
    )


@inner_kernel
def _touching_offset(x1: float, y1: float, x2: float, y2: float, line: np.ndarray) -> float:
    """Return how far above their chord the centre lies when the arc between two points first meets a line.

    `line` is x, y, x, y of a segment. (nx, ny) is the chord's unit normal, and (lx, ly) is the line's. The
    result is minus infinity if no arc meets it.
    """
    half_chord = math.hypot(x2 - x1, y2 - y1) / 2
    middle_x = (x1 + x2) / 2
    middle_y = (y1 + y2) / 2
    nx = (y1 - y2) / (2 * half_chord)
    ny = (x2 - x1) / (2 * half_chord)
    offset = -math.inf
    for end in (0, 2):  # the circle through each end of the line
        dx = line[end] - middle_x
        dy = line[end + 1] - middle_y
        if x1 < line[end] < x2 and dx * nx + dy * ny < 0:
            offset = max(offset, (dx * dx + dy * dy - half_chord * half_chord) / (2 * (dx * nx + dy * ny)))
    # The circle that is tangent to the line, if it touches between the ends.
    length = math.hypot(line[2] - line[0], line[3] - line[1])
    lx = (line[1] - line[3]) / length
    ly = (line[2] - line[0]) / length
    above = (middle_x - line[0]) * lx + (middle_y - line[1]) * ly
    lean = nx * lx + ny * ly
    discriminant = above * above - (1 - lean * lean) * half_chord * half_chord
    if above > 0 and discriminant > -1e-9 * half_chord * half_chord:
        tangent = (half_chord * half_chord - above * above) / (
            above * lean + math.sqrt(max(discriminant, 0.0))
        )
        touch_x = middle_x + tangent * nx - (above + tangent * lean) * lx
        slack = 1e-3 * half_chord
        if max(x1 - slack, line[0] - slack) <= touch_x <= min(x2 + slack, line[2] + slack):
            offset = max(offset, tangent)
    return offset


@inlined
def _deepest_half_angle(outline: Outline, x1: float, y1: float, x2: float, y2: float) -> float:
    """Return half the angle of the deepest arc between two points that stays above the base."""
    half_chord = math.hypot(x2 - x1, y2 - y1) / 2
    offset = half_chord * abs(y2 - y1) / (x2 - x1)  # the centre is level with the upper end
    for i in range(len(outline.base)):
        offset = max(offset, _touching_offset(x1, y1, x2, y2, outline.base[i]))
    return math.atan2(half_chord, offset)


@leaf_kernel
def tangent_bulge(outline: Outline, start: float, end: float, line: np.ndarray) -> float:
    """The bulge of the circle that touches a line. It is above 1 if there is none."""
    x1, y1 = ground_point(outline.ground, start)
    x2, y2 = ground_point(outline.ground, end)
    if x2 <= x1:
        return math.inf
    half_chord = math.hypot(x2 - x1, y2 - y1) / 2
    return math.atan2(half_chord, _touching_offset(x1, y1, x2, y2, line)) / _deepest_half_angle(
        outline, x1, y1, x2, y2
    )


@leaf_kernel
def arc(
    outline: Outline, start: float, end: float, bulge: float, count: int, xs: np.ndarray, ys: np.ndarray
) -> tuple[float, float, float]:
    """Write the points of a trial's `count` slices, of equal angle, into `xs` and `ys`.

    Return the centre and the radius, or zeros if the slide is too narrow.
    """
    x1, y1 = ground_point(outline.ground, start)
    x2, y2 = ground_point(outline.ground, end)
    if x2 - x1 < outline.least_width:
        return 0.0, 0.0, 0.0
    angle = bulge * _deepest_half_angle(outline, x1, y1, x2, y2)
    offset_per_chord = 0.5 / math.tan(angle)
    x = (x1 + x2) / 2 - offset_per_chord * (y2 - y1)
    y = (y1 + y2) / 2 + offset_per_chord * (x2 - x1)
    sin = math.sin(2 * angle / count)
    cos = math.cos(2 * angle / count)
    dx = x1 - x
    dy = y1 - y
    for i in range(count + 1):
        xs[i] = x + dx
        ys[i] = y + dy
        dx, dy = dx * cos - dy * sin, dx * sin + dy * cos
    return x, y, math.hypot(dx, dy)


@inner_kernel
def within_levels(
    outline: Outline, start: float, end: float, bulge: float, levels: tuple[float, float]
) -> float:
    """The nearest bulge whose circle has its lowest point in a range, or 0 if there is none."""
    x1, y1 = ground_point(outline.ground, start)
    x2, y2 = ground_point(outline.ground, end)
    if x2 <= x1 or min(y1, y2) < levels[0]:
        return 0.0
    half_chord = math.hypot(x2 - x1, y2 - y1) / 2
    cos = (x2 - x1) / math.hypot(x2 - x1, y2 - y1)
    for side in (1, 0):  # the top of the range sets the least bulge, and its bottom the greatest
        above = (y1 + y2) / 2 - levels[side]
        if levels[side] <= min(y1, y2) and above < math.inf:
            root = math.sqrt(max(above * above - (y2 - y1) ** 2 / 4, 0.0))
            touching = math.atan2(half_chord * (above * cos + root), half_chord * half_chord - above * above)
            touching /= _deepest_half_angle(outline, x1, y1, x2, y2)
            bulge = max(bulge, touching) if side else min(bulge, touching)
    return min(bulge, 1.0) if bulge < 1 + 1e-6 else 0.0
