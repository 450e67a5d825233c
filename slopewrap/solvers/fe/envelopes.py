"""Curved and anisotropic strengths, as a Mohr-Coulomb surface that touches the true one at each point's
stress."""

import math

import numpy as np

from slopewrap.core.compiled import inlined, kernel
from slopewrap.solvers.fe.mohr_coulomb import principal


@kernel
def follow_curves(
    trial: np.ndarray,
    plastic: np.ndarray,
    numbers: np.ndarray,
    curves: np.ndarray,
    factors: tuple[float, float],
    cohesion: np.ndarray,
    tan_phi: np.ndarray,
    normal: np.ndarray,
    pace: float,
) -> None:
    """Move each point's line towards the side of its envelope that the point's Mohr circle would touch.

    `factors` divide the intercept and the slope. `normal` gets the stress at which they touch.
    """
    by_cohesion = 1 / factors[0]
    by_friction = 1 / factors[1]
    last = curves.shape[2] - 2
    for i in range(len(numbers)):
        if numbers[i] < 0:
            continue
        own = curves[numbers[i]]
        centre = _centre(trial, plastic, i)
        side = min(max(np.searchsorted(own[0], normal[i]) - 1, 0), last)
        radius = _radius(own, side, centre, by_cohesion, by_friction)
        for way in (-1, 1):
            while 0 <= side + way <= last:
                next_one = _radius(own, side + way, centre, by_cohesion, by_friction)
                if next_one >= radius:
                    break
                side = side + way
                radius = next_one
        slope = (own[1, side + 1] - own[1, side]) / (own[0, side + 1] - own[0, side])
        cohesion[i] += pace * (own[1, side] - slope * own[0, side] - cohesion[i])
        tan_phi[i] += pace * (slope - tan_phi[i])
        normal[i] = (own[0, side] + own[0, side + 1]) / 2


@inlined
def _radius(curve: np.ndarray, side: int, centre: float, by_cohesion: float, by_friction: float) -> float:
    slope = (curve[1, side + 1] - curve[1, side]) / (curve[0, side + 1] - curve[0, side])
    intercept = (curve[1, side] - slope * curve[0, side]) * by_cohesion
    slope = slope * by_friction
    return (intercept + centre * slope) / math.sqrt(1 + slope * slope)


@inlined
def _centre(trial: np.ndarray, plastic: np.ndarray, i: int) -> float:
    """Of the admissible stress's greatest Mohr circle, with compression positive."""
    xx = trial[0, i] - plastic[0, i]
    yy = trial[1, i] - plastic[1, i]
    zz = trial[2, i] - plastic[2, i]
    xy = trial[3, i] - plastic[3, i]
    yz = trial[4, i] - plastic[4, i]
    zx = trial[5, i] - plastic[5, i]
    mean = (xx + yy + zz) / 3
    xx = xx - mean
    yy = yy - mean
    zz = zz - mean
    j2 = (xx * xx + yy * yy + zz * zz) / 2 + xy * xy + yz * yz + zx * zx
    j3 = xx * (yy * zz - yz * yz) - xy * (xy * zz - yz * zx) + zx * (xy * yz - yy * zx)
    first, _, third = principal(j2, j3)
    return -mean - (first + third) / 2


@kernel
def follow_ellipses(
    trial: np.ndarray,
    factors: np.ndarray,
    cohesion: np.ndarray,
    tension: np.ndarray | None,
    factor: float,
    shifted: np.ndarray,
    radii: np.ndarray,
) -> None:
    """In the plane of q = (xx - yy) / 2 and xy, the strength is an ellipse, with active shearing at q > 0.

    Each point gets Tresca's circle with the direct strength as its radius, shifted so that it touches the
    ellipse where that is nearest to the trial stress. `shifted` gets the trial stress less that shift. A
    point that meets its tension cut-off keeps its place, with the strength in its own direction.
    """
    for i in range(len(cohesion)):
        for k in range(6):
            shifted[k, i] = trial[k, i]
        active, direct, passive = factors[i]
        radii[i] = cohesion[i] * direct
        if active == direct == passive:
            continue
        strength = cohesion[i] / factor + 1e-100
        a = strength * (active + passive) / 2
        b = strength * direct
        middle = strength * (active - passive) / 2
        q = (trial[0, i] - trial[1, i]) / 2 - middle
        t = trial[3, i]
        reach = math.sqrt((q / a) ** 2 + (t / b) ** 2)
        away = 0.0
        for _ in range(8 if reach > 1 else 0):  # Newton's method on the multiplier of the nearest point
            u = a * q / (a * a + away)
            v = b * t / (b * b + away)
            size = math.sqrt(u * u + v * v)
            away += (size - 1) * size * size / (u * u / (a * a + away) + v * v / (b * b + away))
            if size < 1 + 1e-10:
                break
        near_q = q * a * a / (a * a + away)
        near_t = t * b * b / (b * b + away)
        out = min(reach, 1.0) * b / (math.sqrt((near_q / a**2) ** 2 + (near_t / b**2) ** 2) + 1e-100)
        if tension is not None:
            radius = math.sqrt((near_q + middle) ** 2 + near_t**2)
            if (trial[0, i] + trial[1, i]) / 2 + radius > tension[i] / factor:
                radii[i] = radius * factor / min(max(reach, 0.5), 1.0)
                continue
        shift = middle + near_q - out * near_q / a**2
        shifted[0, i] -= shift
        shifted[1, i] += shift
        shifted[3, i] -= near_t - out * near_t / b**2
