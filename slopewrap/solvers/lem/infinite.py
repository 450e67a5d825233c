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
    """Return the FS on a plane under each layer of an infinite slope at `angle` degrees.

    With W the weight above the plane, q the surcharge, k the seismic coefficient and b the angle,

        sigma = cos(b) ((W + q) cos(b) - k W sin(b))
        tau = cos(b) ((W + q) sin(b) + k W cos(b))
        FS = (c + max(sigma - u - ru W, 0) tan(phi)) / tau

    Layers run from the top down, and their thicknesses are vertical. Each has a row of `properties`, with
    c, tan(phi), unit weight and ru. `pore_pressure` is u at the foot of each. `seismic` acts out of the
    slope.
    """
    cohesion, tan_phi, unit_weight, ru = properties.T
    sin = math.sin(math.radians(angle))
    cos = math.cos(math.radians(angle))
    weight = np.cumsum(unit_weight * thickness)
    normal = cos * ((weight + surcharge) * cos - seismic * weight * sin)
    shear = cos * ((weight + surcharge) * sin + seismic * weight * cos)
    effective = normal - pore_pressure - ru * weight
    return (cohesion + np.maximum(effective, 0) * tan_phi) / shear
