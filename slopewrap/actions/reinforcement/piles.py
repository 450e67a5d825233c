"""The force of soil that squeezes between the piles of a row (Ito and Matsui 1975)."""

import numpy as np


def row_resistance(
    cohesion: np.ndarray, tan_phi: np.ndarray, stress: np.ndarray, diameter: float, spacing: float
) -> np.ndarray:
    """On each metre of one pile, at a vertical effective stress.

    Ito and Matsui's force grows without limit as the gaps close. But a row carries no more than a solid
    wall, on which the soil's net pressure is Rankine's passive less his active one.
    """
    root = tan_phi + np.hypot(1, tan_phi)  # of the passive coefficient
    on_wall = stress * (root**2 - 1 / root**2) + 2 * cohesion * (root + 1 / root)
    return np.minimum(ito_matsui(cohesion, tan_phi, stress, diameter, spacing), on_wall * spacing)


def ito_matsui(
    cohesion: np.ndarray, tan_phi: np.ndarray, stress: np.ndarray, diameter: float, spacing: float
) -> np.ndarray:
    """On each metre of one pile, at a vertical stress. With no friction it is the formula's limit."""
    tan_phi = np.maximum(tan_phi, 1e-5)
    gap = spacing - diameter
    root = tan_phi + np.hypot(1, tan_phi)  # of the flow value N
    flow = root**2
    power = root * tan_phi + root**2 - 1
    arch = spacing * (spacing / gap) ** power
    growth = np.exp(np.minimum(diameter / gap * flow * tan_phi * np.tan(np.arctan(root) / 2), 50))
    sides = (2 * tan_phi + 2 * root + 1 / root) / power
    by_cohesion = arch * ((growth - 2 * root * tan_phi - 1) / (flow * tan_phi) + sides)
    return cohesion * (by_cohesion - spacing * sides + 2 * gap / root) + stress / flow * (arch * growth - gap)
