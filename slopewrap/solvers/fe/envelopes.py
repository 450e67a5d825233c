"""Curved and anisotropic strengths, each as the Mohr-Coulomb surface that touches it at a point's stress."""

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
    divisors: tuple[float, float],
    cohesion: np.ndarray,
    tan_phi: np.ndarray,
    normal: np.ndarray,
    pace: float,
) -> None:
    """Move each point's line towards the side of its envelope that the point's Mohr circle would touch.

    `numbers` has each point's envelope in `curves`, or -1. An envelope is a row of normal stresses and a
    row of shear strengths. `divisors` divide the intercept and the slope. `normal` gets the stress at
    which they touch, and `pace` is the share of the way that the line moves.
    """
    by_cohesion = 1 / divisors[0]
    by_friction = 1 / divisors[1]
    last = curves.shape[2] - 2
    for i in range(len(numbers)):
        if numbers[i] < 0:
            continue
        curve = curves[numbers[i]]
        centre = _centre(trial, plastic, i)
        side = min(max(np.searchsorted(curve[0], normal[i]) - 1, 0), last)
        radius = _radius(curve, side, centre, by_cohesion, by_friction)
        for way in (-1, 1):
            while 0 <= side + way <= last:
                next_radius = _radius(curve, side + way, centre, by_cohesion, by_friction)
                if next_radius >= radius:
                    break
                side = side + way
                radius = next_radius
        slope = (curve[1, side + 1] - curve[1, side]) / (curve[0, side + 1] - curve[0, side])
        cohesion[i] += pace * (curve[1, side] - slope * curve[0, side] - cohesion[i])
        tan_phi[i] += pace * (slope - tan_phi[i])
        normal[i] = (curve[0, side] + curve[0, side + 1]) / 2


@inlined
def _radius(curve: np.ndarray, side: int, centre: float, by_cohesion: float, by_friction: float) -> float:
    """Return the radius of the Mohr circle about `centre` that touches one side of a reduced envelope."""
    slope = (curve[1, side + 1] - curve[1, side]) / (curve[0, side + 1] - curve[0, side])
    intercept = (curve[1, side] - slope * curve[0, side]) * by_cohesion
    slope = slope * by_friction
    return (intercept + centre * slope) / math.sqrt(1 + slope * slope)


@inlined
def _centre(trial: np.ndarray, plastic: np.ndarray, i: int) -> float:
    """Return the centre of the admissible stress's greatest Mohr circle, with compression positive."""
    xx = trial[0, i] - plastic[0, i]
    yy = trial[1, i] - plastic[1, i]
    zz = trial[2, i] - plastic[2, i]
    xy = trial[3, i] - plastic[3, i]
    yz = trial[4, i] - plastic[4, i]
    zx = trial[5, i] - plastic[5, i]
    mean = (xx + yy + zz) / 3
    first, _, third = principal(xx - mean, yy - mean, zz - mean, xy, yz, zx)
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
    """Replace each point's anisotropic strength by a shifted Tresca circle that touches it.

    In the plane of q = (xx - yy) / 2 and xy, the strength is an ellipse, with active shearing at q > 0.
    The circle has the direct strength as its radius, and touches the ellipse where that is nearest to the
    trial stress. `shifted` gets the trial stress less the shift. A point that meets its tension cut-off
    keeps its place, with the strength in its own direction.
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
        multiplier = 0.0
        iterations = 8 if reach > 1 else 0
        for _ in range(iterations):  # Newton's method on the multiplier of the nearest point
            u = a * q / (a * a + multiplier)
            v = b * t / (b * b + multiplier)
            size = math.sqrt(u * u + v * v)
            multiplier += (
                (size - 1) * size * size / (u * u / (a * a + multiplier) + v * v / (b * b + multiplier))
            )
            if size < 1 + 1e-10:
                break
        near_q = q * a * a / (a * a + multiplier)
        near_t = t * b * b / (b * b + multiplier)
        along_normal = min(reach, 1.0) * b / (math.sqrt((near_q / a**2) ** 2 + (near_t / b**2) ** 2) + 1e-100)
        if tension is not None:
            radius = math.sqrt((near_q + middle) ** 2 + near_t**2)
            if (trial[0, i] + trial[1, i]) / 2 + radius > tension[i] / factor:
                radii[i] = radius * factor / min(max(reach, 0.5), 1.0)
                continue
        shift = middle + near_q - along_normal * near_q / a**2
        shifted[0, i] -= shift
        shifted[1, i] += shift
        shifted[3, i] -= near_t - along_normal * near_t / b**2
