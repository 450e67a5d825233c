"""Cut the soil above a slip surface into slices, and gather the strength and the forces of each."""

import math

import numpy as np

from slopewrap.core.compiled import inlined, inner_kernel, leaf_kernel
from slopewrap.solvers.lem.section import (
    ACTIVE,
    BOTTOM,
    COHESION,
    CURVE_NUMBER,
    MOMENT,
    RU,
    TAN_PHI,
    TENSILE_STRENGTH,
    TOP,
    UNIT_WEIGHT,
    WEIGHT,
    Section,
)

# The rows of a table of slices. x and y are the middle of the base, which descends at alpha in the direction
# of sliding; x points that way too. HOLD is the base's c l - u l tan(phi), and PORE is u.
X, Y, SIN, COS, LENGTH, HOLD, FRICTION, PORE = range(8)
# The vertical and the horizontal loads, and their moment about the base. Those that are HELD are divided by
# F.
DOWN, PUSH, TILT, HELD_DOWN, HELD_PUSH, HELD_TILT = range(8, 14)
# The undrained envelope in a three-stage drawdown, with an intercept of -1 in soil that drains; the number of
# a curved envelope, or -1; the tensile strength; the effective normal stress; and the function of the forces
# between slices, at the slice's far side.
INTERCEPT, TAN_PSI, CURVE, TENSION, NORMAL, SHAPE = range(14, 20)
# Not of a slice: F and theta from which to start, or 0; the last theta that was found; and 1 if the last FS
# is Janbu's, in place of a root that was not admissible.
GUESS = 20
# A second table follows. It keeps each slice as it was cut, since a search moves only a few at a time. Its
# further rows are x and y at each end of the base, the level of the pond, and the depth.
KEPT = 21
LEFT = 20
RIGHT = 22
POND = 24
DEPTH = 25
ROWS = KEPT + DEPTH + 1


@inlined
def across_strip(pieces: np.ndarray, p: int, column: int, share: float) -> float:
    return pieces[p, column] + share * (pieces[p, column + 1] - pieces[p, column])


@inlined
def _strength(
    pieces: np.ndarray, p: int, first: int, last: int, share: float, y: float, reach: float
) -> tuple[float, float]:
    """The means of c and tan(phi) from y - reach to y + reach, so that FS is continuous across layers."""
    while p > first and across_strip(pieces, p, BOTTOM, share) > y - reach:
        p -= 1
    cohesion = tan_phi = 0.0
    low = y - reach
    while True:
        high = y + reach if p == last else min(across_strip(pieces, p, TOP, share), y + reach)
        cohesion += (high - low) * pieces[p, COHESION]
        tan_phi += (high - low) * pieces[p, TAN_PHI]
        if high >= y + reach:
            return cohesion / (2 * reach), tan_phi / (2 * reach)
        low = high
        p = p + 1


@inlined
def _pond(section: Section, x: float, y: float) -> float:
    """The level of the water that stands on a point of the ground, or else far below."""
    strip = min(max(int(np.searchsorted(section.xs, x)) - 1, 0), len(section.xs) - 2)
    share = (x - section.xs[strip]) / (section.xs[strip + 1] - section.xs[strip])
    level = section.water[strip] + share * (section.water[strip + 1] - section.water[strip])
    return level if level > y else -1e30


@leaf_kernel
def ground_level(section: Section, x: float) -> float:
    strip = min(max(int(np.searchsorted(section.xs, x)) - 1, 0), len(section.xs) - 2)
    share = (x - section.xs[strip]) / (section.xs[strip + 1] - section.xs[strip])
    return across_strip(section.pieces, section.starts[strip + 1] - 1, TOP, share)


@inner_kernel
def _fluid(
    section: Section, f: int, start: float, end: float, left: float, right: float, middle: float, table: float
) -> tuple[float, float, float]:
    """A fluid's weight on a slice, its thrust, and the height of that, less those of a pond in its place.

    The thrust comes from the ground's height at the two sides, so that a vertical face gets its share.
    """
    unit_weight, level, first, last = section.fluids[f]
    weight = thrust = moment = 0.0
    if end >= first - 0.01 and start <= last + 0.01:
        for own, top in ((unit_weight, level), (-section.water_unit_weight, min(table, level))):
            a = max(top - left, 0.0)
            b = max(top - right, 0.0)
            weight += own * max(top - middle, 0.0) * max(min(end, last) - max(start, first), 0.0)
            thrust += own * (a * a - b * b) / 2
            moment += own * (top * (a * a - b * b) / 2 - (a * a * a - b * b * b) / 3)
    return weight, thrust, moment / thrust if thrust else 0.0


@inner_kernel
def take_tangent(slices: np.ndarray, i: int, curves: np.ndarray, normal: float) -> None:
    """Give a base the tangent of its curved envelope at an effective normal stress."""
    own = int(slices[CURVE, i])
    k = min(max(int(np.searchsorted(curves[own, 0], normal)), 1), curves.shape[2] - 1)
    low = curves[own, 0, k - 1]
    high = curves[own, 0, k]
    slope = (curves[own, 1, k] - curves[own, 1, k - 1]) / (high - low)
    strength = curves[own, 1, k - 1] + slope * (max(normal, curves[own, 0, 0]) - low)
    # Near its tip an envelope may be so steep that its tangent would lock the base.
    slope = min(slope, 0.7 * slices[COS, i] / max(-slices[SIN, i], 0.2))
    slices[HOLD, i] = (strength - slope * (normal + slices[PORE, i])) * slices[LENGTH, i]
    slices[FRICTION, i] = slope


@inlined
def _by_direction(pieces: np.ndarray, p: int, sin: float, cos: float) -> tuple[float, float]:
    """The factor on an anisotropic strength is the first of these, plus the second if the base descends."""
    active = pieces[p, ACTIVE]
    direct = pieces[p, ACTIVE + 1]
    passive = pieces[p, ACTIVE + 2]
    even = math.hypot((active + passive) * sin * cos, direct * (cos * cos - sin * sin))
    return even, (active - passive) * sin * cos


@inner_kernel
def cut(section: Section, xs: np.ndarray, ys: np.ndarray, count: int, out: np.ndarray) -> tuple[float, float]:
    """Fill `out` for the `count` slices between the points of a surface, from left to right.

    Returns the direction of sliding (1, -1, or 0 if the surface is not in the ground) and its depth.

    The still water of a pond at the lower end is in equilibrium by itself, so it is taken off all the
    pressures and weights. A deep pond would otherwise swamp the forces between slices.
    """
    edges = section.xs
    starts = section.starts
    pieces = section.pieces
    water = section.water
    unit_water = section.water_unit_weight
    lower = 0 if ys[0] < ys[count] else count
    pond = _pond(section, xs[lower], ys[lower])
    small = 1e-9 * (edges[-1] - edges[0])
    strip = max(np.searchsorted(edges, xs[0]) - 1, 0)
    row = 0
    kept = out[KEPT:]
    is_local = len(section.fluids) == 0
    for i in range(count):
        is_same = kept[LEFT, i] == xs[i] and kept[LEFT + 1, i] == ys[i] and kept[POND, i] == pond
        if is_same and is_local and kept[RIGHT, i] == xs[i + 1] and kept[RIGHT + 1, i] == ys[i + 1]:
            continue
        width = xs[i + 1] - xs[i]
        rise = ys[i + 1] - ys[i]
        x = xs[i] + width / 2
        y = ys[i] + rise / 2
        while strip < len(edges) - 2 and edges[strip + 1] < x:
            strip += 1
        first = starts[strip]
        last = starts[strip + 1] - 1
        across = 1 / (edges[strip + 1] - edges[strip])
        share = (x - edges[strip]) * across
        ground = across_strip(pieces, last, TOP, share)
        if y > ground + small:
            return 0.0, 0.0
        p = min(first + row, last)
        while p > first and across_strip(pieces, p, BOTTOM, share) > y + 4 * small:
            p -= 1
        while (
            p < last and across_strip(pieces, p, TOP, share) <= y + 4 * small
        ):  # a boundary counts as the soil above
            p += 1
        row = p - first
        top = across_strip(pieces, p, TOP, share)
        dip = (pieces[p, BOTTOM + 1] - pieces[p, BOTTOM]) * across
        reach = abs(rise - dip * width) / 2
        cohesion, tan_phi = _strength(pieces, p, first, last, share, y + 4 * small, reach + small)
        own = pieces[p, UNIT_WEIGHT] * (top - y)
        stress = across_strip(pieces, p, WEIGHT, share) + own
        lever = across_strip(pieces, p, MOMENT, share) + own * (top + y) / 2 - stress * y

        level = water[strip] + share * (water[strip + 1] - water[strip])
        pressure = unit_water * (level - y)
        if len(section.pore):
            up = (top - y) / max(top - across_strip(pieces, p, BOTTOM, share), small)
            pressure = up * across_strip(section.pore, p, BOTTOM, share) + (1 - up) * across_strip(
                section.pore, p, TOP, share
            )
        pressure = max(pressure, 0.0) - unit_water * max(pond - y, 0.0) + pieces[p, RU] * stress
        on_ground = unit_water * (max(level - ground, 0.0) - max(pond - ground, 0.0))
        down = width * (stress + on_ground - unit_water * max(min(pond, ground) - y, 0.0))
        for load in range(len(section.surcharges)):
            loaded = min(xs[i + 1], section.surcharges[load, 2]) - max(xs[i], section.surcharges[load, 1])
            down += section.surcharges[load, 0] * max(loaded, 0.0)
        thrust = on_ground * width * (pieces[last, TOP + 1] - pieces[last, TOP]) * across
        turn = thrust * (ground - y)
        for f in range(len(section.fluids)):
            left = ys[0] if i == 0 else ground_level(section, xs[i])
            right = ys[count] if i == count - 1 else ground_level(section, xs[i + 1])
            weight, side, height = _fluid(section, f, xs[i], xs[i + 1], left, right, ground, level)
            down = down + weight
            thrust = thrust + side
            turn = turn + side * (height - y)
        for load in range(len(section.line_loads)):
            at, height, along, lift, half = section.line_loads[load]
            low = max(xs[i], at - half)
            high = min(xs[i + 1], at + half)
            if high > low and height > y - abs(rise):
                part = (high - low) / (2 * half)
                down = down - part * lift
                thrust = thrust + part * along
                turn += part * (along * (height - y) - lift * ((low + high) / 2 - x))
        push = section.seismic * stress * width + thrust

        length = math.sqrt(width * width + rise * rise)
        kept[X, i] = x
        kept[Y, i] = y
        kept[SIN, i] = -rise / length
        kept[COS, i] = width / length
        kept[LENGTH, i], kept[PORE, i] = length, min(pressure, down / width)
        even = 1.0
        odd = 0.0
        if section.is_anisotropic:
            even, odd = _by_direction(pieces, p, kept[SIN, i], kept[COS, i])
        kept[HOLD, i] = (even * cohesion - kept[PORE, i] * tan_phi) * length
        kept[NORMAL, i] = odd * cohesion * length
        kept[CURVE, i], kept[TENSION, i] = pieces[p, CURVE_NUMBER], pieces[p, TENSILE_STRENGTH]
        if len(section.undrained):
            kept[INTERCEPT, i] = section.undrained[p, 0] if section.undrained[p, 0] >= 0 else -1.0
            kept[TAN_PSI, i] = section.undrained[p, 1]
        kept[FRICTION, i] = tan_phi
        kept[DOWN, i] = down
        kept[PUSH, i] = push
        kept[TILT, i] = section.seismic * lever * width + turn
        kept[DEPTH, i] = ground - y
        kept[POND, i] = pond
        kept[LEFT, i], kept[LEFT + 1, i], kept[RIGHT, i], kept[RIGHT + 1, i] = (
            xs[i],
            ys[i],
            xs[i + 1],
            ys[i + 1],
        )
    return _towards_the_slide(section, kept, count, out)


@inner_kernel
def _towards_the_slide(
    section: Section, kept: np.ndarray, count: int, out: np.ndarray
) -> tuple[float, float]:
    drive = scale = deepest = 0.0
    for i in range(np.uint64(count)):
        drive += kept[DOWN, i] * kept[SIN, i] + kept[PUSH, i] * kept[COS, i]
        scale += abs(kept[DOWN, i])
    for i in range(count):
        deepest = max(deepest, kept[DEPTH, i])
    way = math.copysign(1.0, drive)
    for row in range(
        NORMAL if section.may_crack or len(section.curves) + len(section.undrained) else INTERCEPT
    ):
        sign = way if row in (X, SIN, PUSH, TILT) else 1.0
        for i in range(np.uint64(count)):
            out[row, i] = sign * kept[row, i]
    for i in range(count if section.is_anisotropic or len(section.curves) else 0):
        out[HOLD, i] += way * kept[NORMAL, i]
        if kept[CURVE, i] >= 0:
            normal = out[DOWN, i] / out[LENGTH, i] * out[COS, i] - out[PORE, i] * out[COS, i] ** 2
            take_tangent(out, i, section.curves, normal)
    return way * (abs(drive) > 1e-9 * scale), deepest
