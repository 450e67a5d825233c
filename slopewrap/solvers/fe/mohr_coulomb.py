"""The Mohr-Coulomb return mapping, written without branches so that it vectorises."""

import math

import numpy as np

from slopewrap.core.compiled import inlined, kernel

_TINY = 1e-100


@inlined
def principal(xx: float, yy: float, zz: float, xy: float, yz: float, zx: float) -> tuple[float, float, float]:
    """Return the principal values of a deviatoric stress, with the largest first.

    They are 2 sqrt(J2 / 3) cos(theta + 0, -120, +120 degrees), where theta is the Lode angle.
    """
    j2 = (xx * xx + yy * yy + zz * zz) / 2 + xy * xy + yz * yz + zx * zx
    j3 = xx * (yy * zz - yz * yz) - xy * (xy * zz - yz * zx) + zx * (xy * yz - yy * zx)
    radius = math.sqrt(j2 / 3)
    cos3 = min(abs(j3) / (2 * radius * radius * radius + _TINY), 1.0)
    # Newton's method on 4 c^3 - 3 c = |cos(3 theta)|, whose root in [0.866, 1] is never a double one.
    c = 0.8662 + cos3 * (0.1596 - 0.026 * cos3)
    c -= (c * (4 * c * c - 3) - cos3) / (12 * c * c - 3)
    c -= (c * (4 * c * c - 3) - cos3) / (12 * c * c - 3)
    split = radius * math.sqrt(max(3 - 3 * c * c, 0.0))
    lone = 2 * radius * c
    first = lone if j3 >= 0 else lone / 2 + split
    third = -lone / 2 - split if j3 >= 0 else -lone
    return first, -first - third, third


@inlined
def _return_to_pyramid(
    t1: float, t2: float, t3: float, c: float, tan_phi: float, lame: float, with_friction: bool
) -> tuple[float, ...]:
    """Return t - z in principal axes (steps 2 to 4 of `plastic_part`), and the point's terms of D and H."""
    cos = 1 / math.sqrt(1 + tan_phi * tan_phi)
    sin = tan_phi * cos
    up = 1 + sin
    down = 1 - sin
    strength = 2 * c * cos
    upper_edge = (t1 - t2) * down < (t2 - t3) * up
    f_main = up * t1 - down * t3 - strength
    f_side = (up * t2 - down * t3 if upper_edge else up * t1 - down * t2) - strength
    bulk = 4 * lame * sin * sin
    diagonal = up * up + down * down + bulk
    coupling = (down * down if upper_edge else up * up) + bulk
    # The plastic multipliers of the two planes solve a symmetric system of two equations.
    side = max((diagonal * f_side - coupling * f_main) / (diagonal * diagonal - coupling * coupling), 0.0)
    side = side if f_main > 0 else 0.0
    main = max((f_main - coupling * side) / diagonal, 0.0)
    swell = 2 * lame * sin * (main + side)
    p1 = swell + up * (main if upper_edge else main + side)
    p2 = swell + (up if upper_edge else -down) * side
    p3 = swell - down * (main + side if upper_edge else main)
    diameter = (t1 - p1) - (t3 - p3)
    past_apex = (diameter < 0) & (tan_phi > 0) & (f_main > 0)
    apex = c / (tan_phi + _TINY)
    shrink = cos * cos * max(diameter, 0.0) if with_friction else strength  # d f / d ln F
    shrink = shrink if f_main > 0 else 0.0
    return (
        t1 - apex if past_apex else p1,
        t2 - apex if past_apex else p2,
        t3 - apex if past_apex else p3,
        shrink * (main + side),
        shrink * shrink * (2 / (diagonal + coupling) if side > 0 else 1 / diagonal),
    )


@inlined
def _return_to_cut_off(
    t1: float, t2: float, t3: float, c: float, tan_phi: float, lame: float, limit: float
) -> tuple[float, ...]:
    """Return what `_return_to_pyramid` does, for a stress that ends on the cut-off z1 = `limit`.

    Then (z2, z3) lies in the triangle limit >= z2 >= z3 >= least.
    """
    cos = 1 / math.sqrt(1 + tan_phi * tan_phi)
    up = 1 + tan_phi * cos
    down = 1 - tan_phi * cos
    least = min((up * limit - 2 * c * cos) / down, limit)
    nu = lame / (1 + 3 * lame)
    p1 = t1 - limit
    # The energy is |p|^2 - nu (trace p)^2. Its least value has z3 at `least`, or else z2 at `limit` or free.
    z2 = min(t2 - p1 * nu / (1 - 2 * nu), limit)
    z3 = min(t3 - (p1 + t2 - z2) * nu / (1 - nu), limit)
    if z3 < least:
        z3 = least
        z2 = min(max(t2 - (p1 + t3 - z3) * nu / (1 - nu), least), limit)
    p2 = t2 - z2
    p3 = t3 - z3
    swell = nu * (p1 + p2 + p3)
    shear = (max(swell - p2, 0.0) + max(swell - p3, 0.0)) / down  # the multiplier of the main planes
    opening = p1 + p2 + p3 - 3 * swell - shear * (up - down)
    shrink = cos * cos * (limit - least) if shear > 0 else 0.0
    return p1, p2, p3, shear * shrink + opening * limit, (shrink * shrink + limit * limit) / (2 + lame)


@kernel
def plastic_part(
    trial: np.ndarray,
    cohesion: np.ndarray,
    tan_phi: np.ndarray,
    tension: np.ndarray | None,
    weights: np.ndarray,
    factor: float,
    with_friction: bool,
    lame: float,
    out: np.ndarray,
) -> tuple[float, float]:
    """Write t - z to `out`, where z is the admissible stress nearest to the trial stress t.

    Distance is complementary energy, with lambda = `lame` * 2G. F divides c, the tensile strength and,
    `with_friction`, tan(phi).

    1. Principal values t1 >= t2 >= t3, from the invariants.
    2. The main plane: f13 = (1 + sin phi) t1 - (1 - sin phi) t3 - 2 c cos phi <= 0.
    3. With it the nearer side plane, f23 or f12, if its multiplier comes out positive (an edge).
    4. The apex c cot phi, if the return has crossed it; or the tension cut-off, if z1 exceeds that.
    5. The tensor from its principal values p1, p2, p3, by Newton's divided differences:
       p1 I + p[1,2] (t - t1 I) + p[1,2,3] (t - t1 I)(t - t2 I).

    Returns D, the sum of `weights` times the plastic multipliers times df / d ln F (the rate at which
    dissipation falls with ln F), and H, the rate at which the multipliers make D grow with ln F.
    """
    cohesion_scale = 1 / factor
    friction_scale = cohesion_scale if with_friction else 1.0
    rate = curvature = 0.0
    for i in range(trial.shape[1]):
        mean = (trial[0, i] + trial[1, i] + trial[2, i]) / 3
        xx = trial[0, i] - mean
        yy = trial[1, i] - mean
        zz = trial[2, i] - mean
        xy = trial[3, i]
        yz = trial[4, i]
        zx = trial[5, i]
        s1, s2, s3 = principal(xx, yy, zz, xy, yz, zx)
        t1 = s1 + mean
        t2 = s2 + mean
        t3 = s3 + mean
        c = cohesion[i] * cohesion_scale
        tan = tan_phi[i] * friction_scale
        p1, p2, p3, point_rate, point_curvature = _return_to_pyramid(t1, t2, t3, c, tan, lame, with_friction)
        if tension is not None:  # noqa: SIM102  # numba then drops the branch, and the loop vectorises
            if t1 - p1 > tension[i] * cohesion_scale:
                p1, p2, p3, point_rate, point_curvature = _return_to_cut_off(
                    t1, t2, t3, c, tan, lame, tension[i] * cohesion_scale
                )
        rate += weights[i] * point_rate
        curvature += weights[i] * point_curvature

        guard = 1e-9 * (s1 - s3) + 1e-13 * abs(mean) + _TINY
        p12 = (p1 - p2) / (s1 - s2 + guard)
        p123 = (p12 - (p2 - p3) / (s2 - s3 + guard)) / (s1 - s3 + guard)
        linear = p12 - p123 * (s1 + s2)
        constant = p1 - p12 * s1 + p123 * s1 * s2
        out[0, i] = constant + linear * xx + p123 * (xx * xx + xy * xy + zx * zx)
        out[1, i] = constant + linear * yy + p123 * (xy * xy + yy * yy + yz * yz)
        out[2, i] = constant + linear * zz + p123 * (zx * zx + yz * yz + zz * zz)
        out[3, i] = linear * xy + p123 * (zx * yz - xy * zz)
        out[4, i] = linear * yz + p123 * (xy * zx - yz * xx)
        out[5, i] = linear * zx + p123 * (xy * yz - zx * yy)
    return rate, curvature
