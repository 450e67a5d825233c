"""Water and surcharges on particles, which stand in columns: in order of x, and then of y."""

import numpy as np

from slopewrap.actions.loads.load import Loading


def _tops(points: np.ndarray) -> np.ndarray:
    """Return the highest particle of each column."""
    return np.flatnonzero(np.append(np.diff(points[:, 0]) != 0, True))


def pore_pressure(
    points: np.ndarray, depths: np.ndarray, unit_weight: np.ndarray, ru: np.ndarray, loads: Loading
) -> np.ndarray:
    """Return each particle's pore pressure at rest, from the water table and from ru.

    A pond adds as much total stress as pore pressure, so the table is cut off at the ground.
    """
    tops = _tops(points)
    rows = np.arange(len(points))
    top = tops[np.searchsorted(tops, rows)]
    total = np.cumsum(unit_weight)
    mean_above = (total[top] - total + unit_weight / 2) / (top - rows + 0.5)
    head = np.clip(loads.water_level(points[:, 0]) - points[:, 1], 0, depths)
    return loads.water_unit_weight * head + ru * mean_above * depths


def surcharge(points: np.ndarray, spacing: float, loads: Loading) -> np.ndarray:
    """Return the surcharges as more unit weight for the top particles, which carry the load with them."""
    added_weight = np.zeros(len(points))
    tops = _tops(points)
    left = points[tops, 0] - spacing / 2
    right = points[tops, 0] + spacing / 2
    for load in loads.surcharges:
        added_weight[tops] += load.pressure * (np.clip(right, *load.x) - np.clip(left, *load.x)) / spacing**2
    return added_weight
