"""The forces of reinforcement on a table of slices."""

import math

import numpy as np

from slopewrap.core.compiled import inlined, inner_kernel
from slopewrap.solvers.lem.section import IS_ACTIVE, IS_PILE, IS_TANGENT, LIMIT, Section
from slopewrap.solvers.lem.slices import COS, FRICTION, LENGTH, LOAD_DOWN, PASSIVE_DOWN, SIN, X, Y

# A force that acts on one slice would reward a search for a kink there. So while it chooses a shape, the
# force is shared by the slices within this part of the surface's length, on either side.
SPREAD = 0.125
_HIGH = 1e4  # m, by which the surface goes on upwards at both ends, as it does in a crack


@inner_kernel
def add_member_forces(
    section: Section,
    xs: np.ndarray,
    ys: np.ndarray,
    count: int,
    direction: float,
    slices: np.ndarray,
    crossings: np.ndarray,
    is_spread: bool,
) -> None:
    """Add each member's capacity to the slices where the surface crosses it, if that force helps.

    `crossings` gets that capacity, and the share of the member's length at which it is crossed. An active
    member's force is a load, and a passive one's is divided by F.
    """
    members = section.members
    intervals = section.capacities.shape[2] - 1
    for m in range(len(members)):
        x0 = members[m, 0]
        y0 = members[m, 1]
        dx = members[m, 2] - x0
        dy = members[m, 3] - y0
        length_squared = dx * dx + dy * dy
        crossings[m, 0] = 0.0
        crossings[m, 1] = math.nan
        # Each side of the surface runs from a to b, which are measured from the member's head.
        ax = xs[0] - x0
        ay = ys[0] - y0 + _HIGH
        for k in range(count + 2):
            j = min(k, count)
            bx = xs[j] - x0
            by = ys[j] - y0 + (_HIGH if k > count else 0.0)
            side_of_a = ax * dy - ay * dx
            side_of_b = bx * dy - by * dx
            if (side_of_a > 0) != (side_of_b > 0):
                part = side_of_a / (side_of_a - side_of_b)
                share = ((ax + part * (bx - ax)) * dx + (ay + part * (by - ay)) * dy) / length_squared
                i = min(max(k - 1, 0), count - 1)
                # The unit force (across, up) points along the member, out of the sliding mass.
                outwards = math.copysign(1.0, side_of_a - side_of_b) / math.sqrt(length_squared)
                sin = slices[SIN, i]
                cos = slices[COS, i]
                across = direction * outwards * dx
                up = outwards * dy
                if members[m, IS_PILE]:  # its shear is at right angles to it, and against the slide
                    across, up = -abs(up), across * math.copysign(1.0, up)
                helps = up * sin - across * cos > (up * cos + across * sin) * slices[FRICTION, i]
                if not 0 < k <= count:  # over an end, only a pull across the crack helps
                    helps = across < 0 and (k == 0) == (direction > 0) and not members[m, IS_PILE]
                if helps and 0 < share < 1:
                    station = int(share * intervals)
                    force = members[m, LIMIT]
                    for end in range(2):
                        low = section.capacities[m, end, station]
                        high = section.capacities[m, end, station + 1]
                        force = min(force, low + (share * intervals - station) * (high - low))
                    if members[m, IS_TANGENT]:
                        across = -cos
                        up = sin
                    row = LOAD_DOWN if members[m, IS_ACTIVE] else PASSIVE_DOWN
                    point = direction * (x0 + share * dx), y0 + share * dy
                    if is_spread:
                        _spread_force(slices, count, i, row, point, force * across, force * up)
                    else:
                        _add_force(slices, i, row, point, force * across, force * up)
                    crossings[m, 0] = force
                    crossings[m, 1] = share
            ax = bx
            ay = by


@inner_kernel
def _add_force(
    slices: np.ndarray, i: int, row: int, point: tuple[float, float], across: float, up: float
) -> None:
    """Put a force that acts at a point on one slice. `row` is the first of the three that take it."""
    slices[row, i] -= up
    slices[row + 1, i] += across
    slices[row + 2, i] += across * (point[1] - slices[Y, i]) - up * (point[0] - slices[X, i])


@inner_kernel
def _spread_force(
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
        total += _sharing_weight(slices, i, point, reach)
    if total == 0:  # it crosses a crack, far above the surface
        _add_force(slices, nearest, row, point, across, up)
        return
    for i in range(count):
        share = _sharing_weight(slices, i, point, reach) / total
        if share > 0:
            _add_force(slices, i, row, point, share * across, share * up)


@inlined
def _sharing_weight(slices: np.ndarray, i: int, point: tuple[float, float], reach: float) -> float:
    """Return a slice's weight in the sharing of a force, which falls to 0 at `reach` from its point."""
    square = (slices[X, i] - point[0]) ** 2 + (slices[Y, i] - point[1]) ** 2
    return slices[LENGTH, i] * max(1 - square / reach**2, 0.0)
