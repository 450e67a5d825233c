"""The forces of reinforcement on a table of slices."""

import math

import numpy as np

from slopewrap.core.compiled import inlined, inner_kernel
from slopewrap.solvers.lem.section import IS_ACTIVE, IS_PILE, IS_TANGENT, LIMIT, Section
from slopewrap.solvers.lem.slices import COS, DOWN, FRICTION, HELD_DOWN, LENGTH, SIN, X, Y

# A force that acts on one slice would reward a search for a kink there. So while it chooses a shape, the
# force is shared by the slices within this part of the surface's length, on either side.
SPREAD = 0.125


@inner_kernel
def support(
    section: Section,
    xs: np.ndarray,
    ys: np.ndarray,
    count: int,
    way: float,
    slices: np.ndarray,
    crossings: np.ndarray,
    is_spread: bool,
) -> None:
    """Each member gives its capacity where the surface crosses it, if that helps.

    `crossings` gets that capacity, and the share of the member's length at which it is crossed.
    """
    members = section.members
    stations = section.capacities.shape[2] - 1
    for m in range(len(members)):
        x0 = members[m, 0]
        y0 = members[m, 1]
        dx = members[m, 2] - x0
        dy = members[m, 3] - y0
        crossings[m, 0], crossings[m, 1], square = 0.0, math.nan, dx * dx + dy * dy
        ax, ay = xs[0] - x0, ys[0] - y0 + 1e4  # the surface rises at both ends, as it does in a crack
        for k in range(count + 2):
            j = min(k, count)
            bx = xs[j] - x0
            by = ys[j] - y0 + 1e4 * (k > count)
            before = ax * dy - ay * dx
            after = bx * dy - by * dx
            if (before > 0) != (after > 0):
                part = before / (before - after)
                share = ((ax + part * (bx - ax)) * dx + (ay + part * (by - ay)) * dy) / square
                i = min(max(k - 1, 0), count - 1)
                out = math.copysign(1.0, before - after) / math.sqrt(square)
                sin = slices[SIN, i]
                cos = slices[COS, i]
                across = way * out * dx
                up = out * dy
                if members[m, IS_PILE]:
                    across, up = -abs(up), across * math.copysign(1.0, up)
                helps = up * sin - across * cos > (up * cos + across * sin) * slices[FRICTION, i]
                if not 0 < k <= count:
                    helps = across < 0 and (k == 0) == (way > 0) and not members[m, IS_PILE]
                if helps and 0 < share < 1:
                    station = int(share * stations)
                    force = members[m, LIMIT]
                    for end in range(2):
                        low = section.capacities[m, end, station]
                        high = section.capacities[m, end, station + 1]
                        force = min(force, low + (share * stations - station) * (high - low))
                    if members[m, IS_TANGENT]:
                        across = -cos
                        up = sin
                    row = DOWN if members[m, IS_ACTIVE] else HELD_DOWN
                    point = way * (x0 + share * dx), y0 + share * dy
                    if is_spread:
                        _spread(slices, count, i, row, point, force * across, force * up)
                    else:
                        _add(slices, i, row, point, force * across, force * up)
                    crossings[m, 0] = force
                    crossings[m, 1] = share
            ax = bx
            ay = by


@inner_kernel
def _add(slices: np.ndarray, i: int, row: int, point: tuple[float, float], across: float, up: float) -> None:
    """Put a force that acts at a point on one slice. `row` is the first of the three that take it."""
    slices[row, i] -= up
    slices[row + 1, i] += across
    slices[row + 2, i] += across * (point[1] - slices[Y, i]) - up * (point[0] - slices[X, i])


@inner_kernel
def _spread(
    slices: np.ndarray,
    count: int,
    nearest: int,
    row: int,
    point: tuple[float, float],
    across: float,
    up: float,
) -> None:
    """Share a force among the slices round its point. Its line of action stays the same."""
    reach = total = 0.0
    for i in range(count):
        reach += SPREAD * slices[LENGTH, i]
    for i in range(count):
        total += _nearness(slices, i, point, reach)
    if total == 0:  # it crosses a crack, far above the surface
        _add(slices, nearest, row, point, across, up)
        return
    for i in range(count):
        share = _nearness(slices, i, point, reach) / total
        if share > 0:
            _add(slices, i, row, point, share * across, share * up)


@inlined
def _nearness(slices: np.ndarray, i: int, point: tuple[float, float], reach: float) -> float:
    square = (slices[X, i] - point[0]) ** 2 + (slices[Y, i] - point[1]) ** 2
    return slices[LENGTH, i] * max(1 - square / reach**2, 0.0)
