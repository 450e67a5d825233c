"""The soils' retention curves as tables, which the compiled code reads."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from slopewrap.core.compiled import inlined

_SCALE = 0.2  # m. The suctions are evenly spaced in ln(1 + suction / _SCALE).
_STEP = 0.01
SUCTIONS = _SCALE * np.expm1(_STEP * np.arange(1084))  # m, up to 10 km
LEAST_KR = 1e-10
SUCTION, KR, KIRCHHOFF, WATER = range(4)

# From suctions to the relative permeability and the water content above the residual one.
Curve = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


def tabulated(curves: Sequence[Curve | None]) -> np.ndarray:
    """Return the soils' curves as tables, shaped (soils, suctions, 4).

    KIRCHHOFF is the integral of KR over the pressure head, from the dry end. A soil with no curve has a
    table of zeros: it carries water only where the pressure is positive.
    """
    tables = np.zeros((len(curves), len(SUCTIONS), 4))
    tables[..., SUCTION] = SUCTIONS
    for table, curve in zip(tables, curves, strict=True):
        if curve:
            kr, water = curve(SUCTIONS)
            kr = np.maximum(kr, LEAST_KR)
            table[:, KR] = kr
            table[:, WATER] = water
            areas = np.append(np.diff(SUCTIONS) * (kr[1:] + kr[:-1]) / 2, 0)
            table[:, KIRCHHOFF] = np.cumsum(areas[::-1])[::-1]
    return tables


@inlined
def look_up(tables: np.ndarray, soil: int, head: float) -> tuple[float, float, float, float, float]:
    """Return the Kirchhoff potential, kr, its slope, the water content and its slope at a pressure head."""
    if head >= 0:
        return tables[soil, 0, KIRCHHOFF] + head, 1.0, 0.0, tables[soil, 0, WATER], 0.0
    if tables[soil, 0, KR] == 0 or not head > -1e300:
        return 0.0, 0.0, 0.0, 0.0, 0.0
    wet = min(int(math.log(1 - head / _SCALE) / _STEP), tables.shape[1] - 2)
    dry = wet + 1
    inverse_step = 1 / (tables[soil, dry, SUCTION] - tables[soil, wet, SUCTION])
    above = head + tables[soil, dry, SUCTION]
    dry_kr = tables[soil, dry, KR]
    dry_content = tables[soil, dry, WATER]
    if above < 0:
        return tables[soil, dry, KIRCHHOFF] + dry_kr * above, dry_kr, 0.0, dry_content, 0.0
    slope = (tables[soil, wet, KR] - dry_kr) * inverse_step
    capacity = (tables[soil, wet, WATER] - dry_content) * inverse_step
    potential = tables[soil, dry, KIRCHHOFF] + above * (dry_kr + slope * above / 2)
    return potential, dry_kr + slope * above, slope, dry_content + capacity * above, capacity
