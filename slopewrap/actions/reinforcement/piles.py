"""The force of soil that squeezes between the piles of a row (Ito and Matsui 1975)."""

import numpy as np


def row_resistance(
    cohesion: np.ndarray, tan_phi: np.ndarray, stress: np.ndarray, diameter: float, spacing: float
) -> np.ndarray:
    """Return the soil's greatest force on each metre of one pile in kN/m, at a vertical effective stress.

    Ito and Matsui's force grows without limit as the gaps close. But a row carries no more than a solid
    wall, on which the soil's net pressure is Rankine's passive less his active one:

        s (Kp - 1/Kp) + 2 c (sqrt(Kp) + 1/sqrt(Kp)), with Kp = tan^2(45 + phi/2).
    """
    root = tan_phi + np.hypot(1, tan_phi)  # of the passive coefficient
    on_wall = stress * (root**2 - 1 / root**2) + 2 * cohesion * (root + 1 / root)
    return np.minimum(ito_matsui(cohesion, tan_phi, stress, diameter, spacing), on_wall * spacing)


def ito_matsui(
    cohesion: np.ndarray, tan_phi: np.ndarray, stress: np.ndarray, diameter: float, spacing: float
) -> np.ndarray:
    """Return Ito and Matsui's (1975) force on each metre of one pile in kN/m, by plastic deformation.

    In their terms `spacing` is D1, the gap is D2, the flow value N is tan^2(45 + phi/2), and the vertical
    `stress` stands for gamma z. With no friction the result is the formula's limit.
    """
    tan_phi = np.maximum(tan_phi, 1e-5)
    gap = spacing - diameter
    root = tan_phi + np.hypot(1, tan_phi)  # of the flow value N
    flow_value = root**2
    power = root * tan_phi + root**2 - 1
    arch = spacing * (spacing / gap) ** power
    growth = np.exp(np.minimum(diameter / gap * flow_value * tan_phi * np.tan(np.arctan(root) / 2), 50))
    sides = (2 * tan_phi + 2 * root + 1 / root) / power
    by_cohesion = arch * ((growth - 2 * root * tan_phi - 1) / (flow_value * tan_phi) + sides)
    return cohesion * (by_cohesion - spacing * sides + 2 * gap / root) + stress / flow_value * (
        arch * growth - gap
    )
