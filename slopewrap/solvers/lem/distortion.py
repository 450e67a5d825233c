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
    COHESION_FORCE,
    COS,
    FRICTION,
    LAST_THETA,
    LENGTH,
    LOAD_DOWN,
    LOAD_FORWARD,
    NORMAL,
    PASSIVE_DOWN,
    PASSIVE_FORWARD,
    PORE,
    SIN,
    STATE,
    X,
    Y,
    across_strip,
    locate_strip,
)

# The slip between slices is gathered on this many verticals, so that a polygon counts as the arc it follows.
VERTICALS = 8
# The table of verticals has a column for each, and these rows.
_SLIP = 0  # for a unit of advance
_SLIP_BY_SPIN = 1  # for a unit of spin
_REVERSE_SLIP = 2  # at corners that bend down, where it would cancel some of _SLIP
_X, _Y, _THRUST, _SHEAR, _PORE = range(3, 8)  # weighted means over the sides of the slices nearby
_WEAKNESS = 8  # the weighted mean of 1 over the shear stress on the base
_WEIGHT = 9  # the sum of the weights
_STRENGTH = 10  # the shear force that the vertical can take, over FS
_SHARE = 11  # the share of its work that counts
# Soil shears on its easiest planes. With friction those are far from vertical, and take less of the work.
_SHARE_WITH_FRICTION = 0.5
# Shear is the same on planes at right angles, so a mass on a weak seam takes little more than the seam does.
# It spreads in Rankine's state, for which slices need no shear between them.
_MOST_OVER_BASE = 1.5
_LEAST_COSINE = 0.1  # of a base's motion to the horizontal


@inner_kernel
def distortion(problem: Problem, count: int, fs: float, method: int) -> float:
    """Return the work that is left out, over the work on the surface that was analysed last."""
    slices = problem.slices
    verticals = problem.scratch
    normal_stresses(slices, count, fs, slices[STATE, LAST_THETA], method)
    work, work_by_spin = _fill_verticals(problem, count, fs)
    for k in range(VERTICALS):
        for row in range(_X, _WEIGHT):
            verticals[row, k] /= max(verticals[_WEIGHT, k], 1e-300)
        _add_strength(problem.section, verticals, k, problem.xs[0], fs)
    least = _omitted_work(verticals, 0.0) / work if work > 0 else math.inf
    for k in range(VERTICALS):  # the least is where one vertical has no slip
        spin = -verticals[_SLIP, k] / verticals[_SLIP_BY_SPIN, k]
        if 0 < spin < math.inf and work + spin * work_by_spin > 0:
            least = min(least, _omitted_work(verticals, spin) / (work + spin * work_by_spin))
    return least if least < math.inf else 0.0  # a surface with no strength does no work


@inner_kernel
def _fill_verticals(problem: Problem, count: int, fs: float) -> tuple[float, float]:
    """Fill the table of verticals. Returns the work on the surface, for a unit of advance and of spin."""
    slices = problem.slices
    verticals = problem.scratch
    xs = problem.xs
    ys = problem.ys
    direction = math.copysign(1.0, slices[X, count - 1] - slices[X, 0])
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
        resistance = slices[COHESION_FORCE, i] / fs + normal * friction
        weakness = slices[LENGTH, i] / max(resistance, 1e-9)
        place = along / length * (VERTICALS - 1)
        if i > 0:
            for side in range(2):  # the slice's left side is shared by the two nearest verticals
                k = min(int(place), VERTICALS - 2) + side
                share = 1 - abs(place - k)
                slip = direction * (last_sinking - sinking)
                bend = direction * (sin * slices[COS, i - 1] - cos * slices[SIN, i - 1])
                verticals[_SLIP, k] += share * slip
                verticals[_REVERSE_SLIP, k] += share * max(min(-slip, bend * sliding * last_sliding), 0.0)
                verticals[_SLIP_BY_SPIN, k] += share * direction * (last_by_spin - by_spin)
                weight = share * (slices[LENGTH, i - 1] + slices[LENGTH, i])
                verticals[_X, k] += weight * (xs[i] - xs[0])
                verticals[_Y, k] += weight * ys[i]
                verticals[_THRUST, k] += weight * thrust
                verticals[_SHEAR, k] += weight * shear
                verticals[_PORE, k] += weight * (slices[PORE, i - 1] + slices[PORE, i]) / 2
                verticals[_WEAKNESS, k] += weight * (last_weakness + weakness) / 2
                verticals[_WEIGHT, k] += weight
        forward = slices[LOAD_FORWARD, i] + slices[PASSIVE_FORWARD, i] / fs
        thrust += direction * (forward + normal * sin - resistance * cos)
        down = slices[LOAD_DOWN, i] + slices[PASSIVE_DOWN, i] / fs
        shear += direction * (down - normal * cos - resistance * sin)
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
    """Write the shear that the soil can take on one vertical, from the surface up to the ground, over FS."""
    x = left + verticals[_X, k]
    y = verticals[_Y, k]
    pieces = section.pieces
    strip, share = locate_strip(section, x)
    cohesion = friction = height = 0.0
    for p in range(section.starts[strip + 1] - 1, section.starts[strip] - 1, -1):
        thickness = across_strip(pieces, p, TOP, share) - max(across_strip(pieces, p, BOTTOM, share), y)
        if thickness < -1e-6:
            break
        cohesion += thickness * pieces[p, COHESION] * (pieces[p, ACTIVE + 1] if section.is_anisotropic else 1)
        friction += thickness * pieces[p, TAN_PHI]
        height += thickness
    pore = max(verticals[_PORE, k], 0.0)
    water_thrust = pore * min(height, pore / section.water_unit_weight) / 2
    frictional = max(verticals[_THRUST, k] - water_thrust, 0.0) * friction / height if height > 0 else 0.0
    strength = cohesion + frictional
    most_by_base = _MOST_OVER_BASE * height / max(verticals[_WEAKNESS, k], 1e-300)
    verticals[_STRENGTH, k] = min(strength / fs, most_by_base)
    verticals[_SHARE, k] = (cohesion + _SHARE_WITH_FRICTION * frictional) / strength if strength > 0 else 0.0


@inner_kernel
def _omitted_work(verticals: np.ndarray, spin: float) -> float:
    """The work against the whole strength of the verticals, less that of the shear which was assumed."""
    work = 0.0
    for k in range(VERTICALS):
        slip = verticals[_SLIP, k] + spin * verticals[_SLIP_BY_SPIN, k]
        full_work = verticals[_STRENGTH, k] * (abs(slip) + 2 * verticals[_REVERSE_SLIP, k])
        unused = full_work - verticals[_SHEAR, k] * slip
        work += verticals[_SHARE, k] * max(unused, 0.0)
    return work
