"""The infinite slope (Griffiths, Huang and Fenton, Eq. 4), with a trial plane under each layer."""

import math

import numpy as np


def plane_factors(
    thickness: np.ndarray,
    properties: np.ndarray,
    angle: float,
    pore_pressure: np.ndarray,
    seismic: float,
    surcharge: float,
) -> np.ndarray:
    """Layers run from the top down, each with c, tan(phi), unit weight and ru. Depths are vertical.

    `pore_pressure` is that at the foot of each. `seismic` acts down the slope.
    """
    cohesion, tan_phi, unit_weight, ru = properties.T
    sin = math.sin(math.radians(angle))
    cos = math.cos(math.radians(angle))
    weight = np.cumsum(unit_weight * thickness)
    normal = cos * ((weight + surcharge) * cos - seismic * weight * sin)
    shear = cos * ((weight + surcharge) * sin + seismic * weight * cos)
    effective = normal - pore_pressure - ru * weight
    return (cohesion + np.maximum(effective, 0) * tan_phi) / shear
