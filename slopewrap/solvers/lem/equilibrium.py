"""The factor of safety of a table of slices. Infinity stands for no solution.

Moments are taken about (x, y), in the table's own coordinates.
"""

import math

import numpy as np

from slopewrap.core.compiled import inlined, inner_kernel
from slopewrap.solvers.lem.slices import (
    COS,
    CURVE,
    DOWN,
    FRICTION,
    GUESS,
    HELD_DOWN,
    HELD_PUSH,
    HELD_TILT,
    HOLD,
    LENGTH,
    NORMAL,
    PORE,
    PUSH,
    SHAPE,
    SIN,
    TILT,
    X,
    Y,
    take_tangent,
)

BISHOP, UPLIFT_VAN, JANBU, JANBU_CORRECTED, ORDINARY, SPENCER, MORGENSTERN_PRICE = range(7)
# The last Z and the moment, each with its rates by F and by theta; and whether a base would lock.
Sums = tuple[float, float, float, float, float, float, bool]
_LEAST_SHARE, _LEAST_SHARE_IF_REVERSED = 0.9, 0.99  # of a simple method's FS, for a rigorous one's root
_FAR = 1e9  # moments about a point this high are a balance of the horizontal forces


@inner_kernel
def balance(
    slices: np.ndarray, curves: np.ndarray, count: int, x: float, y: float, method: int, on_arc: bool
) -> tuple[float, float]:
    """FS, and the angle of the forces between the slices. Each curved envelope is taken by its tangent."""
    last = math.inf
    for step in range(40):
        fs, theta = factor_of_safety(slices, count, x, y, method, on_arc)
        if not (len(curves) and 0 < fs < math.inf) or abs(fs - last) < 2e-4 * fs:
            return fs, theta
        normal_stresses(slices, count, fs, theta, method)
        for i in range(count):
            if slices[CURVE, i] >= 0:
                hold = slices[HOLD, i]
                friction = slices[FRICTION, i]
                take_tangent(slices, i, curves, slices[NORMAL, i])
                kept = 1 - 3 / max(step, 3)  # near an envelope's tip, whole steps would swing for ever
                slices[HOLD, i] += kept * (hold - slices[HOLD, i])
                slices[FRICTION, i] += kept * (friction - slices[FRICTION, i])
        last = fs
    return math.inf, 0.0


@inner_kernel
def factor_of_safety(
    slices: np.ndarray, count: int, x: float, y: float, method: int, on_arc: bool
) -> tuple[float, float]:
    slices[GUESS, 3] = 0.0
    if method == ORDINARY:
        return ordinary(slices, count, x, y), 0.0
    if method >= SPENCER and slices[GUESS, 0] > 0:
        _shape(slices, count, method)
        fs, theta = _forces_and_moments(slices, count, x, y, slices[GUESS, 0], slices[GUESS, 1], method)
        if fs == math.inf or _is_admissible(slices, count, fs, theta):
            return fs, theta
        return _janbus_instead(slices, count, x, y), 0.0
    fs = bishop(slices, count, x, y + _FAR * (JANBU <= method <= JANBU_CORRECTED), method)
    if method < SPENCER or not 0 < fs < math.inf:
        return fs, 0.0
    has_friction = False
    for i in range(count):
        has_friction = has_friction or slices[FRICTION, i] != 0
    if on_arc and not has_friction:  # the moments about the centre alone give FS
        return fs, 0.0
    _shape(slices, count, method)
    run = slices[X, count - 1] - slices[X, 0]
    chord = math.copysign(1.0, run) * math.atan2(slices[Y, 0] - slices[Y, count - 1], abs(run))
    has_root = False
    for start in (0.6 * chord, 0.0, chord):
        root, theta = _forces_and_moments(slices, count, x, y, fs, start, method)
        if root < math.inf:
            is_near_bishops = on_arc and root > _LEAST_SHARE * fs  # theta hardly matters on a circle
            if is_near_bishops or _is_admissible(slices, count, root, theta):
                return root, theta
            has_root = True
    return _janbus_instead(slices, count, x, y) if has_root else math.inf, 0.0


@inner_kernel
def _janbus_instead(slices: np.ndarray, count: int, x: float, y: float) -> float:
    """To drop the surface would be unsafe: a slide on a seam in clay often has only an inadmissible root."""
    slices[GUESS, 3] = 1.0
    return bishop(slices, count, x, y + _FAR, np.int64(SPENCER))  # with no cap, like the root


@inner_kernel
def _shape(slices: np.ndarray, count: int, method: int) -> None:
    if method == SPENCER:
        for i in range(count):
            slices[SHAPE, i] = 1.0
        return
    first = slices[X, 0]
    last = slices[X, count - 1]
    way = math.copysign(1.0, last - first)
    reach = way * slices[LENGTH, 0] * slices[COS, 0] / 2
    span = last - first + reach + way * slices[LENGTH, count - 1] * slices[COS, count - 1] / 2
    for i in range(count):
        edge = slices[X, i] + way * slices[LENGTH, i] * slices[COS, i] / 2 - first + reach
        slices[SHAPE, i] = math.sin(math.pi * edge / span)


@inlined
def _least_share(method: int, tan_phi: float, factor: float) -> float:
    """The least m-alpha over cos(alpha). As that goes to 0, a rising base's strength grows without limit.

    In Rankine's passive state it is 1 / (1 + sin(phi)), with the mobilised phi. Van's method stops there. The
    other simplified methods stop at the least that it is for any phi, so they are those
    of the textbook on all but steep exits. A rigorous method only starts from here, and has no such cap.
    """
    if method == UPLIFT_VAN:
        return 1 / (1 + tan_phi / math.sqrt(factor * factor + tan_phi * tan_phi))
    return 0.5 if method < SPENCER else 0.0


@inner_kernel
def bishop(slices: np.ndarray, count: int, x: float, y: float, method: int) -> float:
    """Bishop's simplified method: vertical equilibrium of each slice, and moments about the centre.

    The shear on a base is S = (HOLD cos(alpha) + DOWN tan(phi)) / (F cos(alpha) + sin(alpha) tan(phi)).
    Where the surface leaves its circle, the normal force has a moment too (Fredlund and Krahn 1977).
    """
    drive = held = pole = 0.0
    for i in range(count):
        sin = slices[SIN, i]
        cos = slices[COS, i]
        arm = (slices[Y, i] - y) / cos
        drive -= (slices[DOWN, i] * sin + slices[PUSH, i] * cos) * arm + slices[TILT, i]
        held += (slices[HELD_DOWN, i] * sin + slices[HELD_PUSH, i] * cos) * arm + slices[HELD_TILT, i]
        pole = max(pole, -sin * slices[FRICTION, i] / cos)
    if drive <= 0:
        return math.inf
    if method < SPENCER:  # the cap on a rising base leaves no pole
        pole = 0.0
    factor = pole + 1
    for _ in range(50):  # Newton's method on the reciprocal of the resisting moment, which is nearly linear
        moment = held / factor
        slope = held / factor**2
        share = 1 / factor
        for i in range(count):
            cos = slices[COS, i]
            tan_phi = slices[FRICTION, i]
            divisor = factor * cos + slices[SIN, i] * tan_phi
            least = _least_share(method, tan_phi, factor) * factor * cos
            rate = share if divisor < least else cos / divisor  # of the divisor's logarithm, by F
            inverse = 1 / (cos * max(divisor, least))
            arm = (y - slices[Y, i]) * inverse
            passive = slices[HELD_DOWN, i] * share * tan_phi
            term = (slices[HOLD, i] * cos + slices[DOWN, i] * tan_phi + passive) * arm
            moment = moment + term
            slope = slope + term * rate + passive * share * arm
        step = moment * (moment / drive - 1) / slope if moment > 0 else -factor
        factor = max(factor + step, pole + (factor - pole) / 10)
        if abs(step) < 1e-4 * factor or factor < pole + 1e-7:
            return factor if factor > 1e-3 else 0.0
    return math.inf


@inner_kernel
def ordinary(slices: np.ndarray, count: int, x: float, y: float) -> float:
    """Fellenius's method: a base's normal force is that of its own slice's loads."""
    drive = hold = pressed = 0.0
    for i in range(count):
        sin = slices[SIN, i]
        cos = slices[COS, i]
        tan_phi = slices[FRICTION, i]
        arm = (x - slices[X, i]) * sin + (y - slices[Y, i]) * cos
        drive += (slices[DOWN, i] * sin + slices[PUSH, i] * cos) * arm - slices[TILT, i]
        hold += (slices[HOLD, i] + (slices[DOWN, i] * cos - slices[PUSH, i] * sin) * tan_phi) * arm
        hold += slices[HELD_TILT, i] - (slices[HELD_DOWN, i] * sin + slices[HELD_PUSH, i] * cos) * arm
        pressed += (slices[HELD_DOWN, i] * cos - slices[HELD_PUSH, i] * sin) * tan_phi * arm
    if drive <= 0:
        return math.inf
    return max((hold + math.sqrt(max(hold * hold + 4 * drive * pressed, 0.0))) / (2 * drive), 0.0)


@inlined
def _surplus(slices: np.ndarray, i: int, factor: float) -> tuple[float, float]:
    """F times a slice's drive less its strength, and the rate of that by F."""
    sin = slices[SIN, i]
    cos = slices[COS, i]
    tan_phi = slices[FRICTION, i]
    drive = slices[DOWN, i] * sin + slices[PUSH, i] * cos
    strength = slices[HOLD, i] + (slices[DOWN, i] * cos - slices[PUSH, i] * sin) * tan_phi
    strength -= slices[HELD_DOWN, i] * sin + slices[HELD_PUSH, i] * cos
    pressed = (slices[HELD_DOWN, i] * cos - slices[HELD_PUSH, i] * sin) * tan_phi / factor
    return factor * drive - strength - pressed, drive + pressed / factor


@inlined
def _parallel(slices: np.ndarray, count: int, x: float, y: float, factor: float, theta: float) -> Sums:
    """With f = 1, each slice adds its own part to Z, so many slices are taken in one instruction."""
    sin = math.sin(theta)
    cos = math.cos(theta)
    force = force_f = force_t = moment = moment_f = moment_t = locked = 0.0
    for i in range(np.uint64(count)):
        a = slices[SIN, i]
        b = slices[COS, i]
        tan_phi = slices[FRICTION, i]
        level = factor * b + tan_phi * a
        upright = factor * a - tan_phi * b
        divisor = cos * level + sin * upright
        surplus, rate = _surplus(slices, i, factor)
        locked = locked + (divisor <= 0)
        inverse = 1 / divisor
        z = surplus * inverse
        z_f = (rate - z * (cos * b + sin * a)) * inverse
        z_t = z * (sin * level - cos * upright) * inverse
        dx = slices[X, i] - x
        dy = slices[Y, i] - y
        arm = dx * sin + dy * cos
        held = slices[HELD_TILT, i] / factor
        force = force + z
        force_f = force_f + z_f
        force_t = force_t + z_t
        moment -= z * arm + slices[TILT, i] + held
        moment_f -= z_f * arm - held / factor
        moment_t -= z_t * arm + z * (dx * cos - dy * sin)
    return force, force_f, force_t, moment, moment_f, moment_t, locked > 0


@inlined
def _shaped(slices: np.ndarray, count: int, x: float, y: float, factor: float, theta: float) -> Sums:
    sin = math.sin(theta)
    cos = math.cos(theta)
    force = force_f = force_t = moment = moment_f = moment_t = 0.0
    least = math.inf
    f = 0.0
    for i in range(count):
        a = slices[SIN, i]
        b = slices[COS, i]
        tan_phi = slices[FRICTION, i]
        g = slices[SHAPE, i]
        level = factor * b + tan_phi * a
        upright = factor * a - tan_phi * b
        divisor = cos * level + g * sin * upright
        surplus, rate = _surplus(slices, i, factor)
        least = min(least, divisor)
        inverse = 1 / divisor
        entering = cos * level + f * sin * upright
        z = (force * entering + surplus) * inverse
        z_f = force_f * entering + rate + (force - z) * cos * b + (force * f - z * g) * sin * a
        z_t = force_t * entering + (z - force) * sin * level + (force * f - z * g) * cos * upright
        z_f = z_f * inverse
        z_t = z_t * inverse
        dx = slices[X, i] - x
        dy = slices[Y, i] - y
        across = (z * g - force * f) * dx
        up = (z - force) * dy
        moment -= across * sin + up * cos + slices[TILT, i] + slices[HELD_TILT, i] / factor
        moment_f -= (z_f * g - force_f * f) * dx * sin + (z_f - force_f) * dy * cos
        moment_f += slices[HELD_TILT, i] / factor**2
        moment_t -= ((z_t * g - force_t * f) * dx - up) * sin + ((z_t - force_t) * dy + across) * cos
        force = z
        force_f = z_f
        force_t = z_t
        f = g
    return force, force_f, force_t, moment, moment_f, moment_t, least <= 0


@inner_kernel
def _forces_and_moments(
    slices: np.ndarray, count: int, x: float, y: float, factor: float, theta: float, method: int
) -> tuple[float, float]:
    """Spencer's method, or Morgenstern and Price's, by Newton's method on F and theta.

    The force between two slices is Z (cos(theta), -f sin(theta)), where f is SHAPE. With
    D(f) = cos(theta) (F cos(alpha) + tan(phi) sin(alpha)) + f sin(theta) (F sin(alpha) - tan(phi)
    cos(alpha)), a slice has Z' D(f') = Z D(f) + F drive - strength. The last Z must vanish, and so must the
    moments.
    """
    step_f = step_t = 0.0
    for _ in range(30):
        sums = (
            _parallel(slices, count, x, y, factor, theta)
            if method == SPENCER
            else _shaped(slices, count, x, y, factor, theta)
        )
        force, force_f, force_t, moment, moment_f, moment_t, locked = sums
        if locked:  # a base would lock, so take back half of the last step
            if step_f == step_t == 0:
                return math.inf, 0.0
            step_f = step_f / 2
            step_t = step_t / 2
            factor = factor - step_f
            theta = theta - step_t
            continue
        determinant = force_f * moment_t - force_t * moment_f
        if abs(determinant) > 1e-12 * abs(force_f * moment_t):
            step_f = (force_t * moment - moment_t * force) / determinant
            step_t = (moment_f * force - force_f * moment) / determinant
        else:  # on a plane, theta does not matter
            step_f = -force / force_f
            step_t = 0.0
        if abs(step_f) < 1e-5 * factor and abs(step_t) < 1e-3:
            return factor + step_f, theta + step_t
        damping = 1 / max(1.0, 2 * abs(step_f) / factor, 4 * abs(step_t))
        step_f = damping * step_f
        step_t = damping * step_t
        factor = factor + step_f
        theta = theta + step_t
    return math.inf, 0.0


@inner_kernel
def is_too_steep(slices: np.ndarray, count: int, factor: float, theta: float, least: float) -> bool:
    """Whether m-alpha, which is D / F, is below `least` on any base."""
    sin = math.sin(theta)
    cos = math.cos(theta)
    found = 0.0
    for i in range(np.uint64(count)):
        a = slices[SIN, i]
        b = slices[COS, i]
        tan_phi = slices[FRICTION, i]
        divisor = cos * (factor * b + tan_phi * a) + slices[SHAPE, i] * sin * (factor * a - tan_phi * b)
        found += divisor < least * factor
    return found > 0


@inner_kernel
def _is_admissible(slices: np.ndarray, count: int, factor: float, theta: float) -> bool:
    """Whether a root is not far below the FS of Janbu's simplified method, which has no shear between slices.

    By virtual work, an FS is below Janbu's only if that shear drives the slices past each other, where real
    shear resists them. A true root may do so in places, as where the head of the slide is in tension. One
    with a negative theta does so throughout, and can be a tenth of the true FS.
    """
    highest = factor / (_LEAST_SHARE if theta >= 0 else _LEAST_SHARE_IF_REVERSED)
    thrust = locked = 0.0
    for i in range(np.uint64(count)):
        divisor = highest * slices[COS, i] + slices[FRICTION, i] * slices[SIN, i]
        locked += divisor <= 0
        thrust += _surplus(slices, i, highest)[0] / divisor
    return locked == 0 and thrust >= 0


@inner_kernel
def normal_stresses(slices: np.ndarray, count: int, factor: float, theta: float, method: int) -> None:
    """Write the effective ones on the bases."""
    sin = math.sin(theta)
    cos = math.cos(theta)
    force = 0.0
    f = 1.0 * (method == SPENCER)
    for i in range(count):
        a = slices[SIN, i]
        b = slices[COS, i]
        tan_phi = slices[FRICTION, i]
        g = slices[SHAPE, i]
        down = slices[DOWN, i] + slices[HELD_DOWN, i] / factor
        push = slices[PUSH, i] + slices[HELD_PUSH, i] / factor
        if method < ORDINARY:
            divisor = max(factor * b + tan_phi * a, _least_share(method, tan_phi, factor) * factor * b)
            if (
                divisor > factor * b + tan_phi * a and tan_phi > 0
            ):  # the stress that gives the capped strength
                strength = factor * (slices[HOLD, i] * b + down * tan_phi) / divisor
                normal = (strength - slices[HOLD, i]) / tan_phi
                slices[NORMAL, i] = normal / slices[LENGTH, i] - slices[PORE, i]
                continue
        if method != ORDINARY:
            level = factor * b + tan_phi * a
            upright = factor * a - tan_phi * b
            divisor = cos * level + g * sin * upright
            z = (force * (cos * level + f * sin * upright) + _surplus(slices, i, factor)[0]) / divisor
            down = down + (force * f - z * g) * sin
            push = push + (force - z) * cos
            force = z
            f = g
        slices[NORMAL, i] = (down * b - push * a) / slices[LENGTH, i] - slices[PORE, i]


@inner_kernel
def janbu_correction(slices: np.ndarray, count: int, xs: np.ndarray, ys: np.ndarray) -> float:
    """f0, from the surface's depth under its chord and the kinds of strength along it."""
    run = xs[count] - xs[0]
    rise = ys[count] - ys[0]
    depth = 0.0
    has_cohesion = False
    has_friction = False
    for i in range(count):
        depth = max(depth, (xs[i] - xs[0]) * rise - (ys[i] - ys[0]) * run)
        cohesion = slices[HOLD, i] / slices[LENGTH, i] + slices[PORE, i] * slices[FRICTION, i]
        has_cohesion = has_cohesion or cohesion > 1e-4
        has_friction = has_friction or slices[FRICTION, i] > 0
    ratio = min(depth / (run * run + rise * rise), 1 / 2.8)
    return 1 + (0.69 if not has_friction else 0.5 if has_cohesion else 0.31) * (ratio - 1.4 * ratio * ratio)
