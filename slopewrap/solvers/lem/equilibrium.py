"""The methods of slices, which give the factor of safety F of a table of slices. Infinity means no solution.

Moments are taken about (x, y), in the table's own coordinates. The formulas here use these symbols:

    alpha, l   the dip of a slice's base in the direction of sliding, and its length
    C          c l - u l tan(phi), the row COHESION_FORCE
    V, H, M    the loads on a slice: LOAD_DOWN, LOAD_FORWARD and LOAD_MOMENT
    theta, f   the angle of the interslice forces, and the interslice function

The formulas leave out passive forces, each of which adds itself over F to V, H or M.
"""

import math

import numpy as np

from slopewrap.core.compiled import inlined, inner_kernel
from slopewrap.solvers.lem.slices import (
    COHESION_FORCE,
    COS,
    CURVE,
    FRICTION,
    INTERSLICE,
    LENGTH,
    LOAD_DOWN,
    LOAD_FORWARD,
    LOAD_MOMENT,
    NORMAL,
    PASSIVE_DOWN,
    PASSIVE_FORWARD,
    PASSIVE_MOMENT,
    PORE,
    SIN,
    START_FS,
    START_THETA,
    STATE,
    USED_JANBU,
    X,
    Y,
    take_tangent,
)

# The order matters: those before ORDINARY have no interslice shear, and those from SPENCER on are rigorous.
BISHOP, UPLIFT_VAN, JANBU, JANBU_CORRECTED, ORDINARY, SPENCER, MORGENSTERN_PRICE = range(7)
# The unbalanced force and its derivatives by F and by theta; the same three for the moment; and whether a
# base locks, which is when its m-alpha is not positive.
Residuals = tuple[float, float, float, float, float, float, bool]
# The least share of a simplified method's FS that a rigorous method's root may have.
_LEAST_SHARE = 0.9
_LEAST_SHARE_IF_REVERSED = 0.99  # with a negative theta
_FAR = 1e9  # moments about a point this high are a balance of the horizontal forces


@inner_kernel
def solve_equilibrium(
    slices: np.ndarray, curves: np.ndarray, count: int, x: float, y: float, method: int, on_arc: bool
) -> tuple[float, float]:
    """Return FS and theta. A curved envelope is replaced by its tangent, again until FS settles.

    `on_arc` says that the whole surface lies on a circle about (x, y).
    """
    last_fs = math.inf
    for step in range(40):
        fs, theta = factor_of_safety(slices, count, x, y, method, on_arc)
        if len(curves) == 0 or not 0 < fs < math.inf or abs(fs - last_fs) < 2e-4 * fs:
            return fs, theta
        normal_stresses(slices, count, fs, theta, method)
        for i in range(count):
            if slices[CURVE, i] >= 0:
                cohesion_force = slices[COHESION_FORCE, i]
                friction = slices[FRICTION, i]
                take_tangent(slices, i, curves, slices[NORMAL, i])
                damping = 1 - 3 / max(step, 3)  # near an envelope's tip, whole steps would swing for ever
                slices[COHESION_FORCE, i] += damping * (cohesion_force - slices[COHESION_FORCE, i])
                slices[FRICTION, i] += damping * (friction - slices[FRICTION, i])
        last_fs = fs
    return math.inf, 0.0


@inner_kernel
def factor_of_safety(
    slices: np.ndarray, count: int, x: float, y: float, method: int, on_arc: bool
) -> tuple[float, float]:
    """Return FS and theta by one method, for the straight envelopes that the table holds now.

    Janbu's simplified method balances the horizontal forces, with no shear between slices. It is solved as
    Bishop's, with moments about a point far above. A rigorous method starts from START_FS if a search has
    set that, and otherwise from Bishop's FS with up to three values of theta.
    """
    slices[STATE, USED_JANBU] = 0.0
    if method == ORDINARY:
        return ordinary(slices, count, x, y), 0.0
    if method >= SPENCER and slices[STATE, START_FS] > 0:
        _write_interslice(slices, count, method)
        start_fs = slices[STATE, START_FS]
        start_theta = slices[STATE, START_THETA]
        fs, theta = _solve_rigorous(slices, count, x, y, start_fs, start_theta, method)
        if fs == math.inf or _is_admissible(slices, count, fs, theta):
            return fs, theta
        return _fall_back_on_janbu(slices, count, x, y), 0.0
    is_janbus = JANBU <= method <= JANBU_CORRECTED
    fs = bishop(slices, count, x, y + _FAR if is_janbus else y, method)
    if method < SPENCER or not 0 < fs < math.inf:
        return fs, 0.0
    has_friction = False
    for i in range(count):
        has_friction = has_friction or slices[FRICTION, i] != 0
    if on_arc and not has_friction:  # the moments about the centre alone give FS
        return fs, 0.0
    _write_interslice(slices, count, method)
    run = slices[X, count - 1] - slices[X, 0]
    chord = math.copysign(1.0, run) * math.atan2(slices[Y, 0] - slices[Y, count - 1], abs(run))
    has_root = False
    for start in (0.6 * chord, 0.0, chord):
        root, theta = _solve_rigorous(slices, count, x, y, fs, start, method)
        if root < math.inf:
            is_near_bishops = on_arc and root > _LEAST_SHARE * fs  # theta hardly matters on a circle
            if is_near_bishops or _is_admissible(slices, count, root, theta):
                return root, theta
            has_root = True
    if has_root:
        return _fall_back_on_janbu(slices, count, x, y), 0.0
    return math.inf, 0.0


@inner_kernel
def _fall_back_on_janbu(slices: np.ndarray, count: int, x: float, y: float) -> float:
    """Return Janbu's FS for a surface on which a rigorous method has only an inadmissible root.

    To drop the surface would be unsafe, since that is common for a slide on a seam in clay.
    """
    slices[STATE, USED_JANBU] = 1.0
    return bishop(slices, count, x, y + _FAR, np.int64(SPENCER))  # with no cap, like the root


@inner_kernel
def _write_interslice(slices: np.ndarray, count: int, method: int) -> None:
    """Write the interslice function f: 1 for Spencer, and a half sine for Morgenstern and Price."""
    if method == SPENCER:
        for i in range(count):
            slices[INTERSLICE, i] = 1.0
        return
    first = slices[X, 0]
    last = slices[X, count - 1]
    direction = math.copysign(1.0, last - first)
    half_width = direction * slices[LENGTH, 0] * slices[COS, 0] / 2
    span = last - first + half_width + direction * slices[LENGTH, count - 1] * slices[COS, count - 1] / 2
    for i in range(count):
        edge = slices[X, i] + direction * slices[LENGTH, i] * slices[COS, i] / 2 - first + half_width
        slices[INTERSLICE, i] = math.sin(math.pi * edge / span)


@inlined
def _m_alpha_floor(method: int, tan_phi: float, fs: float) -> float:
    """Return the floor on m-alpha / cos(alpha), at 0 of which a rising base's strength is infinite.

    In Rankine's passive state it is 1 / (1 + sin(phi)), with the mobilised phi. Van's method stops there.
    The other simplified methods stop at 1/2, the least that it is for any phi, so they are those of the
    textbook on all but steep exits. A rigorous method only starts from here, and has no such cap.
    """
    if method == UPLIFT_VAN:
        return 1 / (1 + tan_phi / math.sqrt(fs * fs + tan_phi * tan_phi))
    return 0.5 if method < SPENCER else 0.0


@inner_kernel
def bishop(slices: np.ndarray, count: int, x: float, y: float, method: int) -> float:
    """Return FS by Bishop's simplified method: vertical equilibrium of each slice, and moments about (x, y).

    With no shear between slices, the shear force on a base is

        S = (C cos(alpha) + V tan(phi)) / (F m_alpha),   m_alpha = cos(alpha) + sin(alpha) tan(phi) / F

    and F solves sum(S r) = sum((V sin(alpha) + H cos(alpha)) r - M), where r = (y - Y) / cos(alpha). On a
    circle r is the radius. Off it, this r takes in the moment of the normal force (Fredlund and Krahn
    1977).
    """
    drive = passive_moment = 0.0
    pole = 0.0  # the greatest F at which some m-alpha is 0
    for i in range(count):
        sin = slices[SIN, i]
        cos = slices[COS, i]
        arm = (slices[Y, i] - y) / cos
        drive -= (slices[LOAD_DOWN, i] * sin + slices[LOAD_FORWARD, i] * cos) * arm + slices[LOAD_MOMENT, i]
        passive_drive = slices[PASSIVE_DOWN, i] * sin + slices[PASSIVE_FORWARD, i] * cos
        passive_moment += passive_drive * arm + slices[PASSIVE_MOMENT, i]
        pole = max(pole, -sin * slices[FRICTION, i] / cos)
    if drive <= 0:
        return math.inf
    if method < SPENCER:  # the cap on a rising base leaves no pole
        pole = 0.0
    fs = pole + 1
    for _ in range(50):  # Newton's method on the reciprocal of the resisting moment, which is nearly linear
        resisting = passive_moment / fs
        resisting_fall = passive_moment / fs**2  # minus its derivative by F
        inverse_fs = 1 / fs
        for i in range(count):
            cos = slices[COS, i]
            tan_phi = slices[FRICTION, i]
            divisor = fs * cos + slices[SIN, i] * tan_phi
            least = _m_alpha_floor(method, tan_phi, fs) * fs * cos
            rate = inverse_fs if divisor < least else cos / divisor  # of the divisor's logarithm, by F
            inverse = 1 / (cos * max(divisor, least))
            arm = (y - slices[Y, i]) * inverse
            passive_friction = slices[PASSIVE_DOWN, i] * inverse_fs * tan_phi
            term = (slices[COHESION_FORCE, i] * cos + slices[LOAD_DOWN, i] * tan_phi + passive_friction) * arm
            resisting += term
            resisting_fall = resisting_fall + term * rate + passive_friction * inverse_fs * arm
        step = resisting * (resisting / drive - 1) / resisting_fall if resisting > 0 else -fs
        fs = max(fs + step, pole + (fs - pole) / 10)
        if abs(step) < 1e-4 * fs or fs < pole + 1e-7:
            return fs if fs > 1e-3 else 0.0
    return math.inf


@inner_kernel
def ordinary(slices: np.ndarray, count: int, x: float, y: float) -> float:
    """Return FS by the ordinary (Fellenius) method, which has no forces between slices.

        F = sum((C + N tan(phi)) r) / sum((V sin(alpha) + H cos(alpha)) r - M)

    N = V cos(alpha) - H sin(alpha) is the normal force on a base, and r is the distance of (x, y) from the
    line of that base. Passive forces add friction in proportion to 1 / F, so F is the root of a quadratic.
    """
    drive = resisting = passive_friction = 0.0
    for i in range(count):
        sin = slices[SIN, i]
        cos = slices[COS, i]
        tan_phi = slices[FRICTION, i]
        arm = (x - slices[X, i]) * sin + (y - slices[Y, i]) * cos
        drive += (slices[LOAD_DOWN, i] * sin + slices[LOAD_FORWARD, i] * cos) * arm - slices[LOAD_MOMENT, i]
        normal = slices[LOAD_DOWN, i] * cos - slices[LOAD_FORWARD, i] * sin
        resisting += (slices[COHESION_FORCE, i] + normal * tan_phi) * arm
        passive_drive = slices[PASSIVE_DOWN, i] * sin + slices[PASSIVE_FORWARD, i] * cos
        resisting += slices[PASSIVE_MOMENT, i] - passive_drive * arm
        passive_friction += (slices[PASSIVE_DOWN, i] * cos - slices[PASSIVE_FORWARD, i] * sin) * tan_phi * arm
    if drive <= 0:
        return math.inf
    discriminant = max(resisting * resisting + 4 * drive * passive_friction, 0.0)
    return max((resisting + math.sqrt(discriminant)) / (2 * drive), 0.0)


@inlined
def _excess_drive(slices: np.ndarray, i: int, fs: float) -> tuple[float, float]:
    """Return F T - R for one slice, and its derivative by F.

    T = V sin(alpha) + H cos(alpha) drives the slice, and R = C + (V cos(alpha) - H sin(alpha)) tan(phi) is
    its strength with no forces from its neighbours.
    """
    sin = slices[SIN, i]
    cos = slices[COS, i]
    tan_phi = slices[FRICTION, i]
    drive = slices[LOAD_DOWN, i] * sin + slices[LOAD_FORWARD, i] * cos
    cohesion_force = slices[COHESION_FORCE, i]
    normal = slices[LOAD_DOWN, i] * cos - slices[LOAD_FORWARD, i] * sin
    strength = cohesion_force + normal * tan_phi
    strength -= slices[PASSIVE_DOWN, i] * sin + slices[PASSIVE_FORWARD, i] * cos
    passive_friction = (slices[PASSIVE_DOWN, i] * cos - slices[PASSIVE_FORWARD, i] * sin) * tan_phi / fs
    return fs * drive - strength - passive_friction, drive + passive_friction / fs


@inlined
def _spencer_residuals(
    slices: np.ndarray, count: int, x: float, y: float, fs: float, theta: float
) -> Residuals:
    """Return the unbalanced force and moment of Spencer's method, with their derivatives.

    With f = 1, each slice adds (F T - R) / D(1) to Z by itself, so the loop vectorises. A name that ends
    in _f is a derivative by F, and one in _t is by theta.
    """
    sin_theta = math.sin(theta)
    cos_theta = math.cos(theta)
    force = force_f = force_t = moment = moment_f = moment_t = locked = 0.0
    for i in range(np.uint64(count)):
        sin_alpha = slices[SIN, i]
        cos_alpha = slices[COS, i]
        tan_phi = slices[FRICTION, i]
        horizontal = fs * cos_alpha + tan_phi * sin_alpha
        vertical = fs * sin_alpha - tan_phi * cos_alpha
        divisor = cos_theta * horizontal + sin_theta * vertical
        excess, rate = _excess_drive(slices, i, fs)
        locked += divisor <= 0
        inverse = 1 / divisor
        z = excess * inverse
        z_f = (rate - z * (cos_theta * cos_alpha + sin_theta * sin_alpha)) * inverse
        z_t = z * (sin_theta * horizontal - cos_theta * vertical) * inverse
        dx = slices[X, i] - x
        dy = slices[Y, i] - y
        arm = dx * sin_theta + dy * cos_theta
        passive_moment = slices[PASSIVE_MOMENT, i] / fs
        force += z
        force_f += z_f
        force_t += z_t
        moment -= z * arm + slices[LOAD_MOMENT, i] + passive_moment
        moment_f -= z_f * arm - passive_moment / fs
        moment_t -= z_t * arm + z * (dx * cos_theta - dy * sin_theta)
    return force, force_f, force_t, moment, moment_f, moment_t, locked > 0


@inlined
def _morgenstern_price_residuals(
    slices: np.ndarray, count: int, x: float, y: float, fs: float, theta: float
) -> Residuals:
    """Return the unbalanced force and moment of Morgenstern and Price's method, with their derivatives.

    Z passes from slice to slice. It is `force` on a slice's left side, where the interslice function is
    `f`, and `z` on its right, where that is `g`. A name that ends in _f is a derivative by F, and one in
    _t is by theta.
    """
    sin_theta = math.sin(theta)
    cos_theta = math.cos(theta)
    force = force_f = force_t = moment = moment_f = moment_t = 0.0
    least_divisor = math.inf
    f = 0.0
    for i in range(count):
        sin_alpha = slices[SIN, i]
        cos_alpha = slices[COS, i]
        tan_phi = slices[FRICTION, i]
        g = slices[INTERSLICE, i]
        horizontal = fs * cos_alpha + tan_phi * sin_alpha
        vertical = fs * sin_alpha - tan_phi * cos_alpha
        divisor = cos_theta * horizontal + g * sin_theta * vertical
        excess, rate = _excess_drive(slices, i, fs)
        least_divisor = min(least_divisor, divisor)
        inverse = 1 / divisor
        entering = cos_theta * horizontal + f * sin_theta * vertical
        z = (force * entering + excess) * inverse
        z_f = (
            force_f * entering
            + rate
            + (force - z) * cos_theta * cos_alpha
            + (force * f - z * g) * sin_theta * sin_alpha
        )
        z_t = (
            force_t * entering
            + (z - force) * sin_theta * horizontal
            + (force * f - z * g) * cos_theta * vertical
        )
        z_f *= inverse
        z_t *= inverse
        dx = slices[X, i] - x
        dy = slices[Y, i] - y
        across = (z * g - force * f) * dx
        up = (z - force) * dy
        interslice_moment = across * sin_theta + up * cos_theta
        moment -= interslice_moment + slices[LOAD_MOMENT, i] + slices[PASSIVE_MOMENT, i] / fs
        moment_f -= (z_f * g - force_f * f) * dx * sin_theta + (z_f - force_f) * dy * cos_theta
        moment_f += slices[PASSIVE_MOMENT, i] / fs**2
        sine_part = ((z_t * g - force_t * f) * dx - up) * sin_theta
        cosine_part = ((z_t - force_t) * dy + across) * cos_theta
        moment_t -= sine_part + cosine_part
        force = z
        force_f = z_f
        force_t = z_t
        f = g
    return force, force_f, force_t, moment, moment_f, moment_t, least_divisor <= 0


@inner_kernel
def _solve_rigorous(
    slices: np.ndarray, count: int, x: float, y: float, fs: float, theta: float, method: int
) -> tuple[float, float]:
    """Solve Spencer's method, or Morgenstern and Price's, by Newton's method from the given F and theta.

    The force between two slices is Z (cos(theta), -f sin(theta)). With T and R as in `_excess_drive`, a slice
    is in equilibrium when the values on its two sides satisfy

        Z' D(f') = Z D(f) + F T - R
        D(f) = cos(theta) (F cos(alpha) + tan(phi) sin(alpha))
               + f sin(theta) (F sin(alpha) - tan(phi) cos(alpha))

    Z starts at 0. The last Z must vanish, and so must the sum of the moments.
    """
    step_f = step_t = 0.0
    for _ in range(30):
        if method == SPENCER:
            sums = _spencer_residuals(slices, count, x, y, fs, theta)
        else:
            sums = _morgenstern_price_residuals(slices, count, x, y, fs, theta)
        force, force_f, force_t, moment, moment_f, moment_t, locked = sums
        if locked:  # a base would lock, so take back half of the last step
            if step_f == step_t == 0:
                return math.inf, 0.0
            step_f /= 2
            step_t /= 2
            fs -= step_f
            theta -= step_t
            continue
        determinant = force_f * moment_t - force_t * moment_f
        if abs(determinant) > 1e-12 * abs(force_f * moment_t):
            step_f = (force_t * moment - moment_t * force) / determinant
            step_t = (moment_f * force - force_f * moment) / determinant
        else:  # on a plane, theta does not matter
            step_f = -force / force_f
            step_t = 0.0
        if abs(step_f) < 1e-5 * fs and abs(step_t) < 1e-3:
            return fs + step_f, theta + step_t
        damping = 1 / max(1.0, 2 * abs(step_f) / fs, 4 * abs(step_t))
        step_f = damping * step_f
        step_t = damping * step_t
        fs += step_f
        theta += step_t
    return math.inf, 0.0


@inner_kernel
def is_too_steep(slices: np.ndarray, count: int, fs: float, theta: float, least_m_alpha: float) -> bool:
    """Return whether m-alpha, which is D(f) / F, is below `least_m_alpha` on any base."""
    sin_theta = math.sin(theta)
    cos_theta = math.cos(theta)
    steep_bases = 0.0
    for i in range(np.uint64(count)):
        sin_alpha = slices[SIN, i]
        cos_alpha = slices[COS, i]
        tan_phi = slices[FRICTION, i]
        horizontal = fs * cos_alpha + tan_phi * sin_alpha
        vertical = fs * sin_alpha - tan_phi * cos_alpha
        divisor = cos_theta * horizontal + slices[INTERSLICE, i] * sin_theta * vertical
        steep_bases += divisor < least_m_alpha * fs
    return steep_bases > 0


@inner_kernel
def _is_admissible(slices: np.ndarray, count: int, fs: float, theta: float) -> bool:
    """Return whether a root is not far below Janbu's FS, which has no shear between slices.

    By virtual work, an FS is below Janbu's only if that shear drives the slices past each other, where real
    shear resists them. A true root may do so in places, as where the head of the slide is in tension. One
    with a negative theta does so throughout, and can be a tenth of the true FS.
    """
    highest = fs / (_LEAST_SHARE if theta >= 0 else _LEAST_SHARE_IF_REVERSED)
    thrust = locked = 0.0
    for i in range(np.uint64(count)):
        divisor = highest * slices[COS, i] + slices[FRICTION, i] * slices[SIN, i]
        locked += divisor <= 0
        thrust += _excess_drive(slices, i, highest)[0] / divisor
    return locked == 0 and thrust >= 0


@inner_kernel
def normal_stresses(slices: np.ndarray, count: int, fs: float, theta: float, method: int) -> None:
    """Write the effective normal stress on each base into the row NORMAL, for a solution F and theta.

    It is (V cos(alpha) - H sin(alpha)) / l - u, where V and H take in the method's forces between slices.
    """
    sin_theta = math.sin(theta)
    cos_theta = math.cos(theta)
    force = 0.0
    f = 1.0 if method == SPENCER else 0.0
    for i in range(count):
        sin_alpha = slices[SIN, i]
        cos_alpha = slices[COS, i]
        tan_phi = slices[FRICTION, i]
        g = slices[INTERSLICE, i]
        down = slices[LOAD_DOWN, i] + slices[PASSIVE_DOWN, i] / fs
        forward = slices[LOAD_FORWARD, i] + slices[PASSIVE_FORWARD, i] / fs
        if method < ORDINARY:
            divisor = max(
                fs * cos_alpha + tan_phi * sin_alpha, _m_alpha_floor(method, tan_phi, fs) * fs * cos_alpha
            )
            is_capped = divisor > fs * cos_alpha + tan_phi * sin_alpha
            if is_capped and tan_phi > 0:  # take the stress that gives the capped strength
                strength = fs * (slices[COHESION_FORCE, i] * cos_alpha + down * tan_phi) / divisor
                normal = (strength - slices[COHESION_FORCE, i]) / tan_phi
                slices[NORMAL, i] = normal / slices[LENGTH, i] - slices[PORE, i]
                continue
        if method != ORDINARY:
            horizontal = fs * cos_alpha + tan_phi * sin_alpha
            vertical = fs * sin_alpha - tan_phi * cos_alpha
            divisor = cos_theta * horizontal + g * sin_theta * vertical
            entering = cos_theta * horizontal + f * sin_theta * vertical
            z = (force * entering + _excess_drive(slices, i, fs)[0]) / divisor
            down += (force * f - z * g) * sin_theta
            forward += (force - z) * cos_theta
            force = z
            f = g
        slices[NORMAL, i] = (down * cos_alpha - forward * sin_alpha) / slices[LENGTH, i] - slices[PORE, i]


@inner_kernel
def janbu_correction(slices: np.ndarray, count: int, xs: np.ndarray, ys: np.ndarray) -> float:
    """Return Janbu's correction factor, f0 = 1 + b1 (d / L - 1.4 (d / L)^2).

    L is the length of the surface's chord and d is its depth under that. d / L stops at 1 / 2.8, where f0
    is greatest. b1 is 0.69 with cohesion alone, 0.31 with friction alone, and 0.5 with both.
    """
    run = xs[count] - xs[0]
    rise = ys[count] - ys[0]
    depth = 0.0
    has_cohesion = False
    has_friction = False
    for i in range(count):
        depth = max(depth, (xs[i] - xs[0]) * rise - (ys[i] - ys[0]) * run)
        cohesion = slices[COHESION_FORCE, i] / slices[LENGTH, i] + slices[PORE, i] * slices[FRICTION, i]
        has_cohesion = has_cohesion or cohesion > 1e-4
        has_friction = has_friction or slices[FRICTION, i] > 0
    ratio = min(depth / (run * run + rise * rise), 1 / 2.8)
    if not has_friction:
        b1 = 0.69
    elif has_cohesion:
        b1 = 0.5
    else:
        b1 = 0.31
    return 1 + b1 * (ratio - 1.4 * ratio * ratio)
