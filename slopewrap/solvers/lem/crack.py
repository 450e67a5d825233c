"""A vertical crack at the upper end of a slip surface.

The surface's points run from left to right, so its upper end is the first point if it slides to the
right (`direction` is 1), and the last if it slides to the left (-1).
"""

import math

import numpy as np

from slopewrap.core.compiled import inner_kernel
from slopewrap.solvers.lem.section import CRACK_DEPTH, CRACK_LEFT, CRACK_RIGHT, CRACK_WATER, Section
from slopewrap.solvers.lem.slices import (
    COHESION_FORCE,
    COS,
    FRICTION,
    LOAD_DOWN,
    LOAD_FORWARD,
    LOAD_MOMENT,
    PASSIVE_FORWARD,
    PASSIVE_MOMENT,
    PORE,
    SIN,
    TENSION,
    Y,
    ground_level,
)


@inner_kernel
def end_at_crack(section: Section, xs: np.ndarray, ys: np.ndarray, count: int, direction: float) -> int:
    """End the surface where it first reaches the crack's depth, and return how many slices are left.

    The count is 0 if it never gets so deep. A surface outside the crack's range of x is left whole.
    """
    crack_depth, _, left, right = section.crack
    step = int(direction)
    last_depth = 0.0
    head = 0 if direction > 0 else count
    for k in range(1, count):
        j = head + step * k
        point_depth = ground_level(section, xs[j]) - ys[j]
        if point_depth >= crack_depth:
            share = min((crack_depth - last_depth) / (point_depth - last_depth), 0.999)
            x = xs[j - step] + share * (xs[j] - xs[j - step])
            if not left <= x <= right:
                return count
            ys[j - step] += share * (ys[j] - ys[j - step])
            xs[j - step] = x
            return remove_slices(xs, ys, count, direction, k - 1)
        last_depth = point_depth
    return 0 if left <= xs[head] <= right else count


@inner_kernel
def remove_slices(xs: np.ndarray, ys: np.ndarray, count: int, direction: float, removed: int) -> int:
    """Take slices off the upper end, and return how many are left."""
    if direction > 0:
        for j in range(count - removed + 1):
            xs[j] = xs[j + removed]
            ys[j] = ys[j + removed]
    return count - removed


@inner_kernel
def _water_thrust(section: Section, x: float, depth: float, pore: float) -> tuple[float, float]:
    """Return the thrust of the water in a crack, and its height above the crack's foot.

    A crack under the water table fills to it. `pore` is the pore pressure at the foot.
    """
    unit_weight = section.water_unit_weight
    is_in_range = section.crack[CRACK_LEFT] <= x <= section.crack[CRACK_RIGHT]
    filled = section.crack[CRACK_WATER] * depth if is_in_range else 0.0
    head = max(filled, pore / unit_weight)
    wet_height = min(head, depth)
    thrust = unit_weight * wet_height * (head - wet_height / 2)
    moment = unit_weight * wet_height * wet_height * (head / 2 - wet_height / 3)
    height = moment / thrust if thrust > 0 else 0.0
    return thrust, height


@inner_kernel
def weakest_crack(
    section: Section,
    xs: np.ndarray,
    ys: np.ndarray,
    count: int,
    direction: float,
    slices: np.ndarray,
    fs: float,
) -> tuple[int, float]:
    """Return how many slices a crack should part from the rest, and the tensile strength that holds it.

    It opens where its water, less its tensile strength, pushes harder than those slices did.
    """
    best_gain = 0.0
    chosen = (0, 0.0)
    thrust = 0.0
    tension = 0.0
    for k in range(1, 3 * count // 4):
        i = k - 1 if direction > 0 else count - k  # the last slice that is parted
        j = k if direction > 0 else count - k  # the point at the foot of the crack
        sin = slices[SIN, i]
        cos = slices[COS, i]
        tan_phi = slices[FRICTION, i]
        is_in_range = section.crack[CRACK_LEFT] <= xs[j] <= section.crack[CRACK_RIGHT]
        is_precracked = section.crack[CRACK_DEPTH] < 0 and is_in_range
        tension = max(tension, slices[TENSION, i])
        surplus = slices[LOAD_DOWN, i] * (fs * sin - tan_phi * cos) - slices[COHESION_FORCE, i]
        from_base = surplus / (fs * cos + tan_phi * sin)
        thrust += from_base + slices[LOAD_FORWARD, i] + slices[PASSIVE_FORWARD, i] / fs
        depth = ground_level(section, xs[j]) - ys[j]
        crack_tension = 0.0 if is_precracked else tension
        water_thrust = _water_thrust(section, xs[j], depth, slices[PORE, i])[0]
        gain = water_thrust - crack_tension * depth / fs - thrust
        if gain > best_gain and sin > 0 and crack_tension < math.inf:
            best_gain = gain
            chosen = (k, crack_tension)
    return chosen


@inner_kernel
def add_crack_forces(
    section: Section,
    xs: np.ndarray,
    ys: np.ndarray,
    count: int,
    direction: float,
    slices: np.ndarray,
    tension: float,
) -> None:
    """Put the crack's water and its tensile strength on the first slice."""
    i = 0 if direction > 0 else count - 1  # the slice
    j = 0 if direction > 0 else count  # the point
    depth = max(ground_level(section, xs[j]) - ys[j], 0.0)
    pore = max(slices[PORE, i] - section.water_unit_weight * (ys[j] - slices[Y, i]), 0.0)
    thrust, height = _water_thrust(section, xs[j], depth, pore)
    slices[LOAD_FORWARD, i] += thrust
    slices[LOAD_MOMENT, i] += thrust * (ys[j] + height - slices[Y, i])
    slices[PASSIVE_FORWARD, i] -= tension * depth
    slices[PASSIVE_MOMENT, i] -= tension * depth * (ys[j] + depth / 2 - slices[Y, i])
