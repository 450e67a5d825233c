"""Rapid drawdown in three stages (Duncan, Wright and Wong 1990), on one slip surface.

1. The stresses on each base before the drawdown give its undrained strength.
2. FS after the drawdown is found with those strengths.
3. Where a base would then be weaker drained, it is taken so, and FS is found again. The lower one counts.
"""

import math

import numpy as np

from slopewrap.core.compiled import inlined, inner_kernel
from slopewrap.solvers.lem.equilibrium import SPENCER, normal_stresses, solve_equilibrium
from slopewrap.solvers.lem.slices import COHESION_FORCE, FRICTION, INTERCEPT, LENGTH, NORMAL, PORE, TAN_PSI


@inlined
def _undrained_strength(
    normal: float, shear: float, cohesion: float, tan_phi: float, isotropic: float
) -> float:
    """Return the undrained strength of a base that consolidated under a normal and a shear stress.

    Kc is the ratio of the principal stresses at consolidation. The strength is linear in it, from
    `isotropic` at Kc = 1 to the drained strength at Kc = Kf.
    """
    drained = cohesion + normal * tan_phi
    cos = 1 / math.sqrt(1 + tan_phi * tan_phi)
    sin = tan_phi * cos
    minor = normal + shear * (sin - 1) / cos
    minor_at_failure = (normal - cohesion * cos) * (1 - sin)
    if minor <= 0 or minor_at_failure <= 0:
        return min(drained, isotropic)
    ratio = (normal + shear * (sin + 1) / cos) / minor
    failure_ratio = (normal + cohesion * cos) * (1 + sin) / minor_at_failure
    return isotropic + (drained - isotropic) * min((ratio - 1) / max(failure_ratio - 1, 1e-12), 1.0)


@inner_kernel
def three_stage(
    before: np.ndarray,
    slices: np.ndarray,
    curves: np.ndarray,
    count: int,
    frame: tuple[float, float, float, float],
    method: int,
    on_arc: bool,
) -> tuple[float, float]:
    """Return FS and theta after a drawdown. `before` and `slices` are the tables before and after it.

    `frame` has the direction in which each of the two slides, and the point that moments are about. The
    strengths in both tables are overwritten.
    """
    direction_before, direction, x, y = frame
    first_fs = 1e9  # with nothing to drive a slide, the bases carry no shear
    theta = 0.0
    if direction_before:
        first_fs, theta = solve_equilibrium(before, curves, count, direction_before * x, y, method, on_arc)
    if not 0 < first_fs < math.inf:
        return first_fs, 0.0
    normal_stresses(before, count, first_fs, theta, method)
    for i in range(count):
        normal = max(before[NORMAL, i], 0.0)
        tan_phi = before[FRICTION, i]
        cohesion = before[COHESION_FORCE, i] / before[LENGTH, i] + before[PORE, i] * tan_phi
        # The first table now keeps the drained strengths, for the third stage.
        before[COHESION_FORCE, i] = slices[COHESION_FORCE, i]
        before[FRICTION, i] = slices[FRICTION, i]
        if slices[INTERCEPT, i] >= 0:
            isotropic = slices[INTERCEPT, i] + normal * slices[TAN_PSI, i]
            shear = (cohesion + normal * tan_phi) / first_fs
            strength = _undrained_strength(normal, shear, cohesion, tan_phi, isotropic)
            slices[COHESION_FORCE, i] = strength * slices[LENGTH, i]
            slices[FRICTION, i] = 0.0
    second_fs, theta = solve_equilibrium(slices, curves, count, direction * x, y, method, on_arc)
    if not 0 < second_fs < math.inf:
        return second_fs, 0.0
    if method >= SPENCER and theta == 0:  # the normal stresses need the angle
        theta = solve_equilibrium(slices, curves, count, direction * x, y, method, np.bool_(False))[1]
    normal_stresses(slices, count, second_fs, theta, method)
    is_changed = False
    for i in range(count):
        total = max(slices[NORMAL, i], 0.0) + slices[PORE, i]
        drained = before[COHESION_FORCE, i] + total * slices[LENGTH, i] * before[FRICTION, i]
        if slices[INTERCEPT, i] >= 0 and drained < slices[COHESION_FORCE, i]:
            slices[COHESION_FORCE, i] = before[COHESION_FORCE, i]
            slices[FRICTION, i] = before[FRICTION, i]
            is_changed = True
    if not is_changed:
        return second_fs, theta
    third_fs, theta = solve_equilibrium(slices, curves, count, direction * x, y, method, on_arc)
    fs = min(second_fs, third_fs) if third_fs < math.inf else third_fs
    return fs, theta
