"""Rapid drawdown in three stages (Duncan, Wright and Wong 1990), on one slip surface.

1. The stresses on each base before the drawdown give its undrained strength.
2. FS after the drawdown is found with those strengths.
3. Where a base would then be weaker drained, it is taken so, and FS is found again. The lower one counts.
"""

import math

import numpy as np

from slopewrap.core.compiled import inlined, inner_kernel
from slopewrap.solvers.lem.equilibrium import SPENCER, balance, normal_stresses
from slopewrap.solvers.lem.slices import FRICTION, HOLD, INTERCEPT, LENGTH, NORMAL, PORE, TAN_PSI


@inlined
def _undrained(normal: float, shear: float, cohesion: float, tan_phi: float, isotropic: float) -> float:
    """Between the envelopes for Kc = 1 and for Kc = Kf, by the ratio of the principal stresses at
    consolidation."""
    drained = cohesion + normal * tan_phi
    cos = 1 / math.sqrt(1 + tan_phi * tan_phi)
    sin = tan_phi * cos
    minor = normal + shear * (sin - 1) / cos
    at_failure = (normal - cohesion * cos) * (1 - sin)
    if minor <= 0 or at_failure <= 0:
        return min(drained, isotropic)
    ratio = (normal + shear * (sin + 1) / cos) / minor
    limit = (normal + cohesion * cos) * (1 + sin) / at_failure
    return isotropic + (drained - isotropic) * min((ratio - 1) / max(limit - 1, 1e-12), 1.0)


@inner_kernel
def three_stage(
    first: np.ndarray,
    slices: np.ndarray,
    curves: np.ndarray,
    count: int,
    frame: tuple[float, float, float, float],
    method: int,
    on_arc: bool,
) -> tuple[float, float]:
    """`first` and `slices` are those before and after the drawdown.

    `frame` has the direction in which each slides, and the point that moments are about.
    """
    earlier, way, x, y = frame
    factor, theta = balance(first, curves, count, earlier * x, y, method, on_arc) if earlier else (1e9, 0.0)
    if not 0 < factor < math.inf:
        return factor, 0.0
    normal_stresses(first, count, factor, theta, method)
    for i in range(count):
        normal = max(first[NORMAL, i], 0.0)
        tan_phi = first[FRICTION, i]
        cohesion = first[HOLD, i] / first[LENGTH, i] + first[PORE, i] * tan_phi
        first[HOLD, i], first[FRICTION, i] = (
            slices[HOLD, i],
            slices[FRICTION, i],
        )  # drained, for the third stage
        if slices[INTERCEPT, i] >= 0:
            isotropic = slices[INTERCEPT, i] + normal * slices[TAN_PSI, i]
            strength = _undrained(
                normal, (cohesion + normal * tan_phi) / factor, cohesion, tan_phi, isotropic
            )
            slices[HOLD, i] = strength * slices[LENGTH, i]
            slices[FRICTION, i] = 0.0
    second, theta = balance(slices, curves, count, way * x, y, method, on_arc)
    if not 0 < second < math.inf:
        return second, 0.0
    if method >= SPENCER and theta == 0:  # the normal stresses need the angle
        theta = balance(slices, curves, count, way * x, y, method, np.bool_(False))[1]
    normal_stresses(slices, count, second, theta, method)
    is_changed = False
    for i in range(count):
        total = max(slices[NORMAL, i], 0.0) + slices[PORE, i]
        drained = first[HOLD, i] + total * slices[LENGTH, i] * first[FRICTION, i]
        if slices[INTERCEPT, i] >= 0 and drained < slices[HOLD, i]:
            slices[HOLD, i], slices[FRICTION, i], is_changed = first[HOLD, i], first[FRICTION, i], True
    if not is_changed:
        return second, theta
    third, theta = balance(slices, curves, count, way * x, y, method, on_arc)
    return min(second, third) if third < math.inf else third, theta
