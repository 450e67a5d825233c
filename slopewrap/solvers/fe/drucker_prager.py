"""The return mapping to a Drucker-Prager cone, which programs of limit analysis use in 3D.

    f = sqrt(J2) + 3 beta (p sin(phi) - c cos(phi)) <= 0

Here p is the mean stress, with tension positive. 1 / beta^2 is a quadratic in sin(phi), which says where the
cone meets Mohr-Coulomb's pyramid. It does so at every F.
"""

import math

import numpy as np

from slopewrap.core.compiled import kernel
from slopewrap.solvers.fe.soil import Cone

CONES: dict[str, Cone] = {  # the coefficients of that quadratic
    "plane_strain": (9.0, 0.0, 3.0),
    "extension": (6.75, 4.5, 0.75),
    "compression": (6.75, -4.5, 0.75),
}


@kernel
def beyond_cone(
    trial: np.ndarray,
    cohesion: np.ndarray,
    tan_phi: np.ndarray,
    cone: Cone,
    weights: np.ndarray,
    factor: float,
    with_friction: bool,
    lame: float,
    out: np.ndarray,
) -> tuple[float, float]:
    """Write t - z to `out`, where z is the stress within the cone that is nearest to the trial stress t.

    The other arguments, and the two sums that it returns, are those of `mohr_coulomb.plastic_part`.
    """
    bulk = lame + 1 / 3
    rate = 0.0
    curvature = 0.0
    for i in range(trial.shape[1]):
        c = cohesion[i] / factor
        tan = tan_phi[i] / (factor if with_friction else 1.0)
        cos = 1 / math.sqrt(1 + tan * tan)
        sin = tan * cos
        quadratic = cone[0] + sin * (cone[1] + sin * cone[2])
        slope = 3 * sin / math.sqrt(quadratic)
        strength = 3 * c * cos / math.sqrt(quadratic)
        mean = (trial[0, i] + trial[1, i] + trial[2, i]) / 3
        j2 = 0.0
        for k in range(3):
            j2 += (trial[k, i] - mean) ** 2 / 2 + trial[k + 3, i] ** 2
        radius = math.sqrt(j2)
        stiffness = 0.5 + bulk * slope * slope
        multiplier = max(radius + slope * mean - strength, 0.0) / stiffness
        if multiplier > 2 * radius and slope > 0:  # past the apex
            multiplier = (mean - strength / slope) / (bulk * slope)
        new_radius = max(radius - multiplier / 2, 0.0)
        for k in range(6):
            centre = mean if k < 3 else 0.0
            out[k, i] = (trial[k, i] - centre) * (1 - new_radius / (radius + 1e-100))
            out[k, i] += bulk * slope * multiplier if k < 3 else 0.0
        if multiplier > 0:
            by_friction = cos * cos * (1 - sin * (cone[1] / 2 + sin * cone[2]) / quadratic)
            shrink = new_radius * by_friction if with_friction else strength  # d f / d ln F
            rate += weights[i] * shrink * multiplier
            curvature += weights[i] * shrink * shrink / stiffness
    return rate, curvature
