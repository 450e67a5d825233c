"""Slip circles through two points of the ground.

A trial is (start, end, bulge): two distances along the ground surface, and the angle of the arc as a share of
the greatest that stays above the base and does not overhang. So any trial in its box is a possible circle.
"""

import math
from typing import NamedTuple

import numpy as np

from slopewrap.core.compiled import inlined, inner_kernel, leaf_kernel

FLATTEST = 0.01  # bulge


class Outline(NamedTuple):
    ground: np.ndarray  # rows of x, y, and the distance from its left end
    base: np.ndarray  # rows of x, y, x, y: no circle goes below these
    floor: np.ndarray  # a row of x and a row of y, or nothing: a surface that dips below it runs along it
    low: np.ndarray  # the corners of the box of trials
    high: np.ndarray
    least_width: float  # of a slide, since one in sand would shrink to nothing


@inlined
def ground_point(ground: np.ndarray, distance: float) -> tuple[float, float]:
    i = min(max(int(np.searchsorted(ground[:, 2], distance)), 1), len(ground) - 1)
    share = (distance - ground[i - 1, 2]) / (ground[i, 2] - ground[i - 1, 2])
    return (
        ground[i - 1, 0] + share * (ground[i, 0] - ground[i - 1, 0]),
        ground[i - 1, 1] + share * (ground[i, 1] - ground[i - 1, 1]),
    )


@inner_kernel
def _touching(x1: float, y1: float, x2: float, y2: float, line: np.ndarray) -> float:
    """How far above their chord the centre lies when the arc between two points first meets a line."""
    half = math.hypot(x2 - x1, y2 - y1) / 2
    mx = (x1 + x2) / 2
    my = (y1 + y2) / 2
    nx = (y1 - y2) / (2 * half)
    ny = (x2 - x1) / (2 * half)
    offset = -math.inf
    for end in (0, 2):
        dx = line[end] - mx
        dy = line[end + 1] - my
        if x1 < line[end] < x2 and dx * nx + dy * ny < 0:
            offset = max(offset, (dx * dx + dy * dy - half * half) / (2 * (dx * nx + dy * ny)))
    length = math.hypot(line[2] - line[0], line[3] - line[1])
    lx = (line[1] - line[3]) / length
    ly = (line[2] - line[0]) / length
    above = (mx - line[0]) * lx + (my - line[1]) * ly
    lean = nx * lx + ny * ly
    square = above * above - (1 - lean * lean) * half * half
    if above > 0 and square > -1e-9 * half * half:
        tangent = (half * half - above * above) / (above * lean + math.sqrt(max(square, 0.0)))
        touch = mx + tangent * nx - (above + tangent * lean) * lx
        slack = 1e-3 * half
        if max(x1 - slack, line[0] - slack) <= touch <= min(x2 + slack, line[2] + slack):
            offset = max(offset, tangent)
    return offset


@inlined
def _widest(outline: Outline, x1: float, y1: float, x2: float, y2: float) -> float:
    """Half the angle of the deepest arc."""
    half = math.hypot(x2 - x1, y2 - y1) / 2
    offset = half * abs(y2 - y1) / (x2 - x1)  # the centre is level with the upper end
    for i in range(len(outline.base)):
        offset = max(offset, _touching(x1, y1, x2, y2, outline.base[i]))
    return math.atan2(half, offset)


@leaf_kernel
def tangent_bulge(outline: Outline, start: float, end: float, line: np.ndarray) -> float:
    """The bulge of the circle that touches a line. It is above 1 if there is none."""
    x1, y1 = ground_point(outline.ground, start)
    x2, y2 = ground_point(outline.ground, end)
    if x2 <= x1:
        return math.inf
    half = math.hypot(x2 - x1, y2 - y1) / 2
    return math.atan2(half, _touching(x1, y1, x2, y2, line)) / _widest(outline, x1, y1, x2, y2)


@leaf_kernel
def arc(
    outline: Outline, start: float, end: float, bulge: float, count: int, xs: np.ndarray, ys: np.ndarray
) -> tuple[float, float, float]:
    """Write the ends of `count` slices of equal angle. Returns the centre and radius, or zeros."""
    x1, y1 = ground_point(outline.ground, start)
    x2, y2 = ground_point(outline.ground, end)
    if x2 - x1 < outline.least_width:
        return 0.0, 0.0, 0.0
    angle = bulge * _widest(outline, x1, y1, x2, y2)
    out = 0.5 / math.tan(angle)
    x = (x1 + x2) / 2 - out * (y2 - y1)
    y = (y1 + y2) / 2 + out * (x2 - x1)
    sin = math.sin(2 * angle / count)
    cos = math.cos(2 * angle / count)
    dx = x1 - x
    dy = y1 - y
    for i in range(count + 1):
        xs[i], ys[i] = x + dx, y + dy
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
    half = math.hypot(x2 - x1, y2 - y1) / 2
    cos = (x2 - x1) / math.hypot(x2 - x1, y2 - y1)
    for side in (1, 0):
        above = (y1 + y2) / 2 - levels[side]
        if levels[side] <= min(y1, y2) and above < math.inf:
            root = math.sqrt(max(above * above - (y2 - y1) ** 2 / 4, 0.0))
            touching = math.atan2(half * (above * cos + root), half * half - above * above)
            touching /= _widest(outline, x1, y1, x2, y2)
            bulge = max(bulge, touching) if side else min(bulge, touching)
    return min(bulge, 1.0) if bulge < 1 + 1e-6 else 0.0
