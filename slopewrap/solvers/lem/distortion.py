"""The work of shearing within a sliding mass, which the methods of slices leave out.

Only a plane, a circle in clay or a log spiral lets the mass move as one body. On any other surface the slices
must slide past each other, against the soil's whole strength, while a method of slices assumes some smaller
shear between them. A free search would seek out the shapes that gain most by that.

The mass is given a virtual motion: it moves forward, it spins, and each slice also sinks by as much as keeps
its base at the mobilised angle of friction to the surface. The spin is that which needs the least work.
"""

import math

import numpy as np

from slopewrap.core.compiled import inner_kernel
from slopewrap.solvers.lem.analysis import Problem
from slopewrap.solvers.lem.equilibrium import normal_stresses
from slopewrap.solvers.lem.section import ACTIVE, BOTTOM, COHESION, TAN_PHI, TOP, Section
from slopewrap.solvers.lem.slices import (
    COS,
    DOWN,
    FRICTION,
    GUESS,
    HELD_DOWN,
    HELD_PUSH,
    HOLD,
    LENGTH,
    NORMAL,
    PORE,
    PUSH,
    SIN,
    X,
    Y,
    across_strip,
)

# The slip between slices is gathered on this many verticals, so that a polygon counts as the arc it follows.
VERTICALS = 8
# The rows of a table of them: the slip for a unit of advance and for a unit of spin; the slip at corners that
# bend down, which would cancel some of the first; and six means, with weights that add up to _WEIGHT.
_SLIP, _SLIP_BY_SPIN, _REVERSE_SLIP = range(3)
_X, _Y, _THRUST, _SHEAR, _PORE, _WEAKNESS, _WEIGHT = range(3, 10)  # _WEAKNESS is 1 over the shear on the base
_STRENGTH, _SHARE = range(10, 12)
# Soil shears on its easiest planes. With friction those are far from vertical, and take less of the work.
_SHARE_WITH_FRICTION = 0.5
# Shear is the same on planes at right angles, so a mass on a weak seam takes little more than the seam does.
# It spreads in Rankine's state, for which slices need no shear between them.
_MOST_OVER_BASE = 1.5
_LEAST_COSINE = 0.1  # of a base's motion to the horizontal


@inner_kernel
def distortion(problem: Problem, count: int, fs: float, method: int) -> float:
    """The work that is left out, over that on the surface, for the surface that was analysed last."""
    slices = problem.slices
    verticals = problem.spare
    normal_stresses(slices, count, fs, slices[GUESS, 2], method)
    work, work_by_spin = _gather(problem, count, fs)
    for k in range(VERTICALS):
        for row in range(_X, _WEIGHT):
            verticals[row, k] /= max(verticals[_WEIGHT, k], 1e-300)
        _add_strength(problem.section, verticals, k, problem.xs[0], fs)
    least = _left_out(verticals, 0.0) / work if work > 0 else math.inf
    for k in range(VERTICALS):  # the least is where one vertical has no slip
        spin = -verticals[_SLIP, k] / verticals[_SLIP_BY_SPIN, k]
        if 0 < spin < math.inf and work + spin * work_by_spin > 0:
            least = min(least, _left_out(verticals, spin) / (work + spin * work_by_spin))
    return least if least < math.inf else 0.0  # a surface with no strength does no work


@inner_kernel
def _gather(problem: Problem, count: int, fs: float) -> tuple[float, float]:
    """Fill the table of verticals. Returns the work on the surface, for a unit of advance and of spin."""
    slices = problem.slices
    verticals = problem.spare
    xs = problem.xs
    ys = problem.ys
    way = math.copysign(1.0, slices[X, count - 1] - slices[X, 0])
    length = 0.0
    bottom = ys[0]
    for i in range(count):
        length += slices[LENGTH, i]
        bottom = min(bottom, ys[i + 1])
    for row in range(_STRENGTH):
        for k in range(VERTICALS):
            verticals[row, k] = 0.0
    work = work_by_spin = along = thrust = shear = 0.0
    last_sinking = last_by_spin = last_weakness = last_sliding = 0.0
    for i in range(count):
        sin = slices[SIN, i]
        cos = slices[COS, i]
        friction = slices[FRICTION, i] / fs
        sliding = 1 / max(cos + friction * sin, _LEAST_COSINE)
        height = slices[Y, i] - bottom
        sinking = (sin - friction * cos) * sliding
        by_spin = slices[X, i] - slices[X, 0] - height * sinking
        normal = (slices[NORMAL, i] + slices[PORE, i]) * slices[LENGTH, i]
        resistance = slices[HOLD, i] / fs + normal * friction
        weakness = slices[LENGTH, i] / max(resistance, 1e-9)
        place = along / length * (VERTICALS - 1)
        for side in range(2 if i else 0):
            k = min(int(place), VERTICALS - 2) + side
            share = 1 - abs(place - k)
            slip = way * (last_sinking - sinking)
            bend = way * (sin * slices[COS, i - 1] - cos * slices[SIN, i - 1])
            verticals[_SLIP, k] += share * slip
            verticals[_REVERSE_SLIP, k] += share * max(min(-slip, bend * sliding * last_sliding), 0.0)
            verticals[_SLIP_BY_SPIN, k] += share * way * (last_by_spin - by_spin)
            weight = share * (slices[LENGTH, i - 1] + slices[LENGTH, i])
            verticals[_X, k] += weight * (xs[i] - xs[0])
            verticals[_Y, k] += weight * ys[i]
            verticals[_THRUST, k] += weight * thrust
            verticals[_SHEAR, k] += weight * shear
            verticals[_PORE, k] += weight * (slices[PORE, i - 1] + slices[PORE, i]) / 2
            verticals[_WEAKNESS, k] += weight * (last_weakness + weakness) / 2
            verticals[_WEIGHT, k] += weight
        thrust += way * (slices[PUSH, i] + slices[HELD_PUSH, i] / fs + normal * sin - resistance * cos)
        shear += way * (slices[DOWN, i] + slices[HELD_DOWN, i] / fs - normal * cos - resistance * sin)
        work += resistance * sliding
        work_by_spin -= resistance * sliding * height
        along += slices[LENGTH, i]
        last_sinking = sinking
        last_by_spin = by_spin
        last_weakness = weakness
        last_sliding = sliding
    return work, work_by_spin


@inner_kernel
def _add_strength(section: Section, verticals: np.ndarray, k: int, left: float, fs: float) -> None:
    """The shear that the soil can take on one vertical, from the surface up to the ground, over FS."""
    x = left + verticals[_X, k]
    y = verticals[_Y, k]
    pieces = section.pieces
    strip = min(max(int(np.searchsorted(section.xs, x)) - 1, 0), len(section.xs) - 2)
    share = (x - section.xs[strip]) / (section.xs[strip + 1] - section.xs[strip])
    cohesion = friction = height = 0.0
    for p in range(section.starts[strip + 1] - 1, section.starts[strip] - 1, -1):
        thickness = across_strip(pieces, p, TOP, share) - max(across_strip(pieces, p, BOTTOM, share), y)
        if thickness < -1e-6:
            break
        cohesion += thickness * pieces[p, COHESION] * (pieces[p, ACTIVE + 1] if section.is_anisotropic else 1)
        friction += thickness * pieces[p, TAN_PHI]
        height += thickness
    pore = max(verticals[_PORE, k], 0.0)
    of_water = pore * min(height, pore / section.water_unit_weight) / 2
    of_friction = max(verticals[_THRUST, k] - of_water, 0.0) * friction / height if height > 0 else 0.0
    strength = cohesion + of_friction
    by_the_base = _MOST_OVER_BASE * height / max(verticals[_WEAKNESS, k], 1e-300)
    verticals[_STRENGTH, k] = min(strength / fs, by_the_base)
    verticals[_SHARE, k] = (cohesion + _SHARE_WITH_FRICTION * of_friction) / strength if strength > 0 else 0.0


@inner_kernel
def _left_out(verticals: np.ndarray, spin: float) -> float:
    """The work against the whole strength of the verticals, less that of the shear which was assumed."""
    work = 0.0
    for k in range(VERTICALS):
        slip = verticals[_SLIP, k] + spin * verticals[_SLIP_BY_SPIN, k]
        unused = (
            verticals[_STRENGTH, k] * (abs(slip) + 2 * verticals[_REVERSE_SLIP, k])
            - verticals[_SHEAR, k] * slip
        )
        work += verticals[_SHARE, k] * max(unused, 0.0)
    return work
