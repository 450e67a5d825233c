"""The infinite slope (Griffiths, Huang and Fenton, Eq. 4), with a trial plane under each layer."""

import math

import numpy as np


def plane_factors(
    thickness: np.ndarray,
    properties: np.ndarray,
    angle: float,
    water_depth: float,
    water_unit_weight: float,
    seismic: float,
    surcharge: float,
) -> np.ndarray:
    """Layers run from the top down, each with c, tan(phi), unit weight and ru. Depths are vertical.

    Water seeps parallel to the surface, so u = gamma_w h cos^2(angle). `seismic` acts down the slope.
    """
    cohesion, tan_phi, unit_weight, ru = properties.T
    sin, cos = math.sin(math.radians(angle)), math.cos(math.radians(angle))
    weight = np.cumsum(unit_weight * thickness)
    head = np.maximum(np.cumsum(thickness) - max(water_depth, 0), 0)
    normal = cos * ((weight + surcharge) * cos - seismic * weight * sin)
    shear = cos * ((weight + surcharge) * sin + seismic * weight * cos)
    effective = normal - water_unit_weight * head * cos**2 - ru * weight
    return (cohesion + np.maximum(effective, 0) * tan_phi) / shear
