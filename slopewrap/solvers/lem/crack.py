"""A vertical crack at the upper end of a slip surface.

The surface's points run from left to right, so a count from its upper end depends on `way`.
"""

import math

import numpy as np

from slopewrap.core.compiled import inner_kernel
from slopewrap.solvers.lem.section import Section
from slopewrap.solvers.lem.slices import (
    COS,
    DOWN,
    FRICTION,
    HELD_PUSH,
    HOLD,
    PORE,
    PUSH,
    SIN,
    TENSION,
    TILT,
    Y,
    ground_level,
)


@inner_kernel
def cut_short(section: Section, xs: np.ndarray, ys: np.ndarray, count: int, way: float) -> int:
    """End the surface where it first reaches the crack's depth. Returns its slices, or 0 if it never does."""
    depth, _, low, high = section.crack
    step = int(way)
    last = 0.0
    start = 0 if way > 0 else count
    for k in range(1, count):
        j = start + step * k
        below = ground_level(section, xs[j]) - ys[j]
        if below >= depth:
            share = min((depth - last) / (below - last), 0.999)
            x = xs[j - step] + share * (xs[j] - xs[j - step])
            if not low <= x <= high:
                return count
            xs[j - step], ys[j - step] = x, ys[j - step] + share * (ys[j] - ys[j - step])
            return without(xs, ys, count, way, k - 1)
        last = below
    return 0 if low <= xs[start] <= high else count


@inner_kernel
def without(xs: np.ndarray, ys: np.ndarray, count: int, way: float, removed: int) -> int:
    """Take slices off the upper end, and return how many are left."""
    for j in range(count - removed + 1 if way > 0 else 0):
        xs[j], ys[j] = xs[j + removed], ys[j + removed]
    return count - removed


@inner_kernel
def _water(section: Section, x: float, depth: float, pore: float) -> tuple[float, float]:
    """Its thrust, and the height of that. A crack under the water table fills to it."""
    unit_weight = section.water_unit_weight
    filled = section.crack[1] * depth * (section.crack[2] <= x <= section.crack[3])
    head = max(filled, pore / unit_weight)
    wet = min(head, depth)
    thrust = unit_weight * wet * (head - wet / 2)
    return thrust, unit_weight * wet * wet * (head / 2 - wet / 3) / thrust if thrust > 0 else 0.0


@inner_kernel
def weakest(
    section: Section,
    xs: np.ndarray,
    ys: np.ndarray,
    count: int,
    way: float,
    slices: np.ndarray,
    factor: float,
) -> tuple[int, float]:
    """How many slices a crack should part from the rest, and the tensile strength that holds it.

    It opens where its water, less its tensile strength, pushes harder than those slices did.
    """
    best = 0.0
    chosen = (0, 0.0)
    thrust = 0.0
    tension = 0.0
    for k in range(1, 3 * count // 4):
        i, j = (k - 1, k) if way > 0 else (count - k, count - k)
        sin = slices[SIN, i]
        cos = slices[COS, i]
        tan_phi = slices[FRICTION, i]
        is_zone = section.crack[0] < 0 and section.crack[2] <= xs[j] <= section.crack[3]
        tension = max(tension, slices[TENSION, i])
        surplus = slices[DOWN, i] * (factor * sin - tan_phi * cos) - slices[HOLD, i]
        thrust += surplus / (factor * cos + tan_phi * sin) + slices[PUSH, i] + slices[HELD_PUSH, i] / factor
        depth = ground_level(section, xs[j]) - ys[j]
        own = 0.0 if is_zone else tension
        gain = _water(section, xs[j], depth, slices[PORE, i])[0] - own * depth / factor - thrust
        if gain > best and sin > 0 and own < math.inf:
            best = gain
            chosen = (k, own)
    return chosen


@inner_kernel
def load_crack(
    section: Section,
    xs: np.ndarray,
    ys: np.ndarray,
    count: int,
    way: float,
    slices: np.ndarray,
    tension: float,
) -> None:
    """Put the crack's water and its tensile strength on the first slice."""
    i, j = (0, 0) if way > 0 else (count - 1, count)
    depth = max(ground_level(section, xs[j]) - ys[j], 0.0)
    pore = max(slices[PORE, i] - section.water_unit_weight * (ys[j] - slices[Y, i]), 0.0)
    thrust, height = _water(section, xs[j], depth, pore)
    slices[PUSH, i] += thrust
    slices[TILT, i] += thrust * (ys[j] + height - slices[Y, i])
    slices[HELD_PUSH, i] -= tension * depth
    slices[HELD_PUSH + 1, i] -= tension * depth * (ys[j] + depth / 2 - slices[Y, i])
