"""The soils' retention curves as tables, which the compiled code reads."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from slopewrap.core.compiled import inlined

_SCALE, _STEP = 0.2, 0.01  # the suctions are evenly spaced in ln(1 + suction / _SCALE)
SUCTIONS = _SCALE * np.expm1(_STEP * np.arange(1084))  # m, up to 10 km
LEAST_KR = 1e-10
SUCTION, KR, KIRCHHOFF, WATER = range(4)

# From suctions to the relative permeability and the water content above the residual one.
Curve = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


def tabulated(curves: Sequence[Curve | None]) -> np.ndarray:
    """Shaped (soils, suctions, 4). KIRCHHOFF is the integral of KR over the pressure head, from the dry end.

    A soil with no curve has a table of zeros: it carries water only where the pressure is positive.
    """
    tables = np.zeros((len(curves), len(SUCTIONS), 4))
    tables[..., SUCTION] = SUCTIONS
    for table, curve in zip(tables, curves, strict=True):
        if curve:
            kr, table[:, WATER] = curve(SUCTIONS)
            table[:, KR] = kr = np.maximum(kr, LEAST_KR)
            areas = np.append(np.diff(SUCTIONS) * (kr[1:] + kr[:-1]) / 2, 0)
            table[:, KIRCHHOFF] = np.cumsum(areas[::-1])[::-1]
    return tables


@inlined
def look_up(tables: np.ndarray, soil: int, head: float) -> tuple[float, float, float, float, float]:
    """At a pressure head: the Kirchhoff potential, kr and its slope, and the water content and its slope."""
    if head >= 0:
        return tables[soil, 0, KIRCHHOFF] + head, 1.0, 0.0, tables[soil, 0, WATER], 0.0
    if tables[soil, 0, KR] == 0 or not head > -1e300:
        return 0.0, 0.0, 0.0, 0.0, 0.0
    wet = min(int(math.log(1 - head / _SCALE) / _STEP), tables.shape[1] - 2)
    dry = wet + 1
    inverse = 1 / (tables[soil, dry, SUCTION] - tables[soil, wet, SUCTION])
    above = head + tables[soil, dry, SUCTION]
    least = tables[soil, dry, KR]
    held = tables[soil, dry, WATER]
    if above < 0:
        return tables[soil, dry, KIRCHHOFF] + least * above, least, 0.0, held, 0.0
    slope = (tables[soil, wet, KR] - least) * inverse
    capacity = (tables[soil, wet, WATER] - held) * inverse
    potential = tables[soil, dry, KIRCHHOFF] + above * (least + slope * above / 2)
    return potential, least + slope * above, slope, held + capacity * above, capacity
