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

# A table of slices has a column for each slice, from left to right, and the rows below. Its x axis points in
# the direction of sliding, and a base descends at alpha in that direction. Forces are per metre of slope.
X, Y = range(2)  # the middle of the base
SIN, COS = range(2, 4)  # of alpha
LENGTH = 4  # l, of the base
COHESION_FORCE = 5  # c l - u l tan(phi): the base's strength with no total normal force
FRICTION = 6  # tan(phi)
PORE = 7  # u
# The vertical load, the horizontal load, and their clockwise moment about the middle of the base.
LOAD_DOWN, LOAD_FORWARD, LOAD_MOMENT = range(8, 11)
# The same three for passive forces, which are divided by F as the soil's strength is.
PASSIVE_DOWN, PASSIVE_FORWARD, PASSIVE_MOMENT = range(11, 14)
# The undrained envelope in a three-stage drawdown. The intercept is -1 in soil that drains.
INTERCEPT, TAN_PSI = range(14, 16)
CURVE = 16  # the number of a curved envelope, or -1
TENSION = 17  # the tensile strength
NORMAL = 18  # the effective normal stress on the base
INTERSLICE = 19  # the interslice function f, at the slice's right side

# This row belongs to no slice. It holds the four values below.
STATE = 20
START_FS, START_THETA = range(2)  # where a rigorous method starts, unless START_FS is 0
LAST_THETA = 2  # the angle of the interslice forces in the last solution
USED_JANBU = 3  # 1 if the last FS is Janbu's, in place of a root that was not admissible

# A second table starts at this row. It keeps each slice as it was cut, since a search moves only a few at a
# time. Its x axis is the section's, and it has the first table's rows, but for those below.
CACHE = 21
_DIRECTIONAL_COHESION = NORMAL  # the part of c l whose sign is that of the direction of sliding
LEFT = 20  # x, and then y, at the left end of the base
RIGHT = 22
POND = 24  # the level of the pond that was taken off
DEPTH = 25  # of the base's middle, below the ground
ROWS = CACHE + DEPTH + 1


@inlined
def across_strip(pieces: np.ndarray, p: int, column: int, share: float) -> float:
    """Interpolate a pair of columns of piece `p` at a share of its strip's width."""
    return pieces[p, column] + share * (pieces[p, column + 1] - pieces[p, column])


@inlined
def locate_strip(section: Section, x: float) -> tuple[int, float]:
    """Return the strip that holds x, and the share of its width that lies to the left of x."""
    strip = min(max(int(np.searchsorted(section.xs, x)) - 1, 0), len(section.xs) - 2)
    share = (x - section.xs[strip]) / (section.xs[strip + 1] - section.xs[strip])
    return strip, share


@inlined
def _mean_strength(
    pieces: np.ndarray, p: int, first: int, last: int, share: float, y: float, reach: float
) -> tuple[float, float]:
    """Return the means of c and tan(phi) from y - reach to y + reach, so FS is continuous across layers.

    Piece `p` holds y, and `first` and `last` are the lowest and the highest piece of its strip.
    """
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
        p += 1


@inlined
def _pond_level(section: Section, x: float, y: float) -> float:
    """Return the level of the water that stands on a point of the ground, or one far below if it is dry."""
    strip, share = locate_strip(section, x)
    level = section.water[strip] + share * (section.water[strip + 1] - section.water[strip])
    return level if level > y else -1e30


@leaf_kernel
def ground_level(section: Section, x: float) -> float:
    """Return the level of the ground surface at x."""
    strip, share = locate_strip(section, x)
    return across_strip(section.pieces, section.starts[strip + 1] - 1, TOP, share)


@inner_kernel
def _fluid_forces(
    section: Section,
    fluid: int,
    start: float,
    end: float,
    left: float,
    right: float,
    middle: float,
    water_level: float,
) -> tuple[float, float, float]:
    """Return a fluid's weight on a slice, its thrust, and the level at which that acts.

    Those of a pond that it replaces are taken off. The slice runs from x = `start` to `end`. `left`, `right`
    and `middle` are levels of the ground over it. The thrust comes from the levels at the two sides, so that
    a vertical face gets its share.
    """
    unit_weight, level, first, last = section.fluids[fluid]
    weight = thrust = moment = 0.0
    if end >= first - 0.01 and start <= last + 0.01:
        for signed_weight, top in (
            (unit_weight, level),
            (-section.water_unit_weight, min(water_level, level)),
        ):
            left_depth = max(top - left, 0.0)
            right_depth = max(top - right, 0.0)
            weight += signed_weight * max(top - middle, 0.0) * max(min(end, last) - max(start, first), 0.0)
            squares = left_depth * left_depth - right_depth * right_depth
            cubes = left_depth * left_depth * left_depth - right_depth * right_depth * right_depth
            thrust += signed_weight * squares / 2
            moment += signed_weight * (top * squares / 2 - cubes / 3)
    return weight, thrust, moment / thrust if thrust else 0.0


@inner_kernel
def take_tangent(slices: np.ndarray, i: int, curves: np.ndarray, normal: float) -> None:
    """Give a base the tangent of its curved envelope at an effective normal stress."""
    curve = int(slices[CURVE, i])
    k = min(max(int(np.searchsorted(curves[curve, 0], normal)), 1), curves.shape[2] - 1)
    low = curves[curve, 0, k - 1]
    high = curves[curve, 0, k]
    slope = (curves[curve, 1, k] - curves[curve, 1, k - 1]) / (high - low)
    strength = curves[curve, 1, k - 1] + slope * (max(normal, curves[curve, 0, 0]) - low)
    # Near its tip an envelope may be so steep that its tangent would lock the base.
    slope = min(slope, 0.7 * slices[COS, i] / max(-slices[SIN, i], 0.2))
    slices[COHESION_FORCE, i] = (strength - slope * (normal + slices[PORE, i])) * slices[LENGTH, i]
    slices[FRICTION, i] = slope


@inlined
def _anisotropy_factors(pieces: np.ndarray, p: int, sin: float, cos: float) -> tuple[float, float]:
    """Return two parts of the factor on an anisotropic strength, for a base at an angle.

    The factor is their sum for a slide to the right, and their difference for a slide to the left.
    """
    active = pieces[p, ACTIVE]
    direct = pieces[p, ACTIVE + 1]
    passive = pieces[p, ACTIVE + 2]
    symmetric = math.hypot((active + passive) * sin * cos, direct * (cos * cos - sin * sin))
    return symmetric, (active - passive) * sin * cos


@inner_kernel
def cut_slices(
    section: Section, xs: np.ndarray, ys: np.ndarray, count: int, slices: np.ndarray
) -> tuple[float, float]:
    """Fill the table `slices` for the `count` slices between the points of a surface, from left to right.

    Return the direction of sliding and the greatest depth of a base. The direction is 1 for right, -1 for
    left, and 0 if the surface is not in the ground or nothing drives it.

    The still water of a pond at the lower end is in equilibrium by itself, so it is taken off all the
    pressures and weights. A deep pond would otherwise swamp the forces between slices.
    """
    edges = section.xs
    starts = section.starts
    pieces = section.pieces
    water = section.water
    water_unit_weight = section.water_unit_weight
    toe = 0 if ys[0] < ys[count] else count
    pond = _pond_level(section, xs[toe], ys[toe])
    small = 1e-9 * (edges[-1] - edges[0])
    strip = max(np.searchsorted(edges, xs[0]) - 1, 0)
    piece_in_strip = 0
    cache = slices[CACHE:]
    is_local = len(section.fluids) == 0  # a fluid's thrust depends on which slices are at the ends
    for i in range(count):
        if (
            cache[LEFT, i] == xs[i]
            and cache[LEFT + 1, i] == ys[i]
            and cache[POND, i] == pond
            and is_local
            and cache[RIGHT, i] == xs[i + 1]
            and cache[RIGHT + 1, i] == ys[i + 1]
        ):
            continue

        # Find the piece that holds the middle of the base, starting from the last slice's.
        width = xs[i + 1] - xs[i]
        rise = ys[i + 1] - ys[i]
        x = xs[i] + width / 2
        y = ys[i] + rise / 2
        while strip < len(edges) - 2 and edges[strip + 1] < x:
            strip += 1
        first = starts[strip]
        last = starts[strip + 1] - 1
        per_width = 1 / (edges[strip + 1] - edges[strip])
        share = (x - edges[strip]) * per_width
        ground = across_strip(pieces, last, TOP, share)
        if y > ground + small:
            return 0.0, 0.0
        p = min(first + piece_in_strip, last)
        while p > first and across_strip(pieces, p, BOTTOM, share) > y + 4 * small:
            p -= 1
        # A boundary counts as the soil above it.
        while p < last and across_strip(pieces, p, TOP, share) <= y + 4 * small:
            p += 1
        piece_in_strip = p - first

        # The strength, and the weight of the soil above with its moment about the base.
        top = across_strip(pieces, p, TOP, share)
        dip = (pieces[p, BOTTOM + 1] - pieces[p, BOTTOM]) * per_width
        reach = abs(rise - dip * width) / 2
        cohesion, tan_phi = _mean_strength(pieces, p, first, last, share, y + 4 * small, reach + small)
        piece_weight = pieces[p, UNIT_WEIGHT] * (top - y)
        stress = across_strip(pieces, p, WEIGHT, share) + piece_weight
        stress_moment = across_strip(pieces, p, MOMENT, share) + piece_weight * (top + y) / 2 - stress * y

        # The pore pressure, and the loads on the ground.
        level = water[strip] + share * (water[strip + 1] - water[strip])
        pressure = water_unit_weight * (level - y)
        if len(section.pore):
            share_of_depth = (top - y) / max(top - across_strip(pieces, p, BOTTOM, share), small)
            from_bottom = share_of_depth * across_strip(section.pore, p, BOTTOM, share)
            pressure = from_bottom + (1 - share_of_depth) * across_strip(section.pore, p, TOP, share)
        pressure = max(pressure, 0.0) - water_unit_weight * max(pond - y, 0.0) + pieces[p, RU] * stress
        ground_pressure = water_unit_weight * (max(level - ground, 0.0) - max(pond - ground, 0.0))
        down = width * (stress + ground_pressure - water_unit_weight * max(min(pond, ground) - y, 0.0))
        for load in range(len(section.surcharges)):
            loaded = min(xs[i + 1], section.surcharges[load, 2]) - max(xs[i], section.surcharges[load, 1])
            down += section.surcharges[load, 0] * max(loaded, 0.0)
        thrust = ground_pressure * width * (pieces[last, TOP + 1] - pieces[last, TOP]) * per_width
        moment = thrust * (ground - y)
        for fluid in range(len(section.fluids)):
            left = ys[0] if i == 0 else ground_level(section, xs[i])
            right = ys[count] if i == count - 1 else ground_level(section, xs[i + 1])
            weight, fluid_thrust, height = _fluid_forces(
                section, fluid, xs[i], xs[i + 1], left, right, ground, level
            )
            down += weight
            thrust += fluid_thrust
            moment += fluid_thrust * (height - y)
        for load in range(len(section.line_loads)):
            load_x, height, force_x, force_y, half_width = section.line_loads[load]
            low = max(xs[i], load_x - half_width)
            high = min(xs[i + 1], load_x + half_width)
            if high > low and height > y - abs(rise):
                part = (high - low) / (2 * half_width)
                down -= part * force_y
                thrust += part * force_x
                moment += part * (force_x * (height - y) - force_y * ((low + high) / 2 - x))
        push = section.seismic * stress * width + thrust

        length = math.sqrt(width * width + rise * rise)
        cache[X, i] = x
        cache[Y, i] = y
        cache[SIN, i] = -rise / length
        cache[COS, i] = width / length
        cache[LENGTH, i] = length
        cache[PORE, i] = min(pressure, down / width)  # water cannot lift more than the slice weighs
        symmetric_factor = 1.0
        directional_factor = 0.0
        if section.is_anisotropic:
            symmetric_factor, directional_factor = _anisotropy_factors(
                pieces, p, cache[SIN, i], cache[COS, i]
            )
        cache[COHESION_FORCE, i] = (symmetric_factor * cohesion - cache[PORE, i] * tan_phi) * length
        cache[_DIRECTIONAL_COHESION, i] = directional_factor * cohesion * length
        cache[CURVE, i] = pieces[p, CURVE_NUMBER]
        cache[TENSION, i] = pieces[p, TENSILE_STRENGTH]
        if len(section.undrained):
            cache[INTERCEPT, i] = section.undrained[p, 0] if section.undrained[p, 0] >= 0 else -1.0
            cache[TAN_PSI, i] = section.undrained[p, 1]
        cache[FRICTION, i] = tan_phi
        cache[LOAD_DOWN, i] = down
        cache[LOAD_FORWARD, i] = push
        cache[LOAD_MOMENT, i] = section.seismic * stress_moment * width + moment
        cache[DEPTH, i] = ground - y
        cache[POND, i] = pond
        cache[LEFT, i] = xs[i]
        cache[LEFT + 1, i] = ys[i]
        cache[RIGHT, i] = xs[i + 1]
        cache[RIGHT + 1, i] = ys[i + 1]
    return _orient_slices(section, cache, count, slices)


@inner_kernel
def _orient_slices(
    section: Section, cache: np.ndarray, count: int, slices: np.ndarray
) -> tuple[float, float]:
    """Copy the slices as they were cut into the table, mirrored if they slide to the left.

    Return the direction of sliding and the greatest depth of a base.
    """
    drive = scale = deepest = 0.0
    for i in range(np.uint64(count)):
        drive += cache[LOAD_DOWN, i] * cache[SIN, i] + cache[LOAD_FORWARD, i] * cache[COS, i]
        scale += abs(cache[LOAD_DOWN, i])
    for i in range(count):
        deepest = max(deepest, cache[DEPTH, i])
    direction = math.copysign(1.0, drive)
    needs_all_rows = section.may_crack or len(section.curves) + len(section.undrained) > 0
    for row in range(NORMAL if needs_all_rows else INTERCEPT):
        sign = direction if row in (X, SIN, LOAD_FORWARD, LOAD_MOMENT) else 1.0
        for i in range(np.uint64(count)):
            slices[row, i] = sign * cache[row, i]
    if section.is_anisotropic or len(section.curves):
        for i in range(count):
            slices[COHESION_FORCE, i] += direction * cache[_DIRECTIONAL_COHESION, i]
            if cache[CURVE, i] >= 0:  # start from the ordinary method's normal stress
                cos = slices[COS, i]
                normal = slices[LOAD_DOWN, i] / slices[LENGTH, i] * cos - slices[PORE, i] * cos**2
                take_tangent(slices, i, section.curves, normal)
    is_driven = abs(drive) > 1e-9 * scale
    return direction if is_driven else 0.0, deepest
