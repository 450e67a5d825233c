"""Refuse pore pressures at scattered points that the user cannot have meant.

`places` has a row for each point, and `heads` has the pressure head there in m.
"""

import numpy as np

from slopewrap.core.errors import InputError

_CORNERS = 8  # so few points may be a box that is drawn far round the model


def check_extent(places: np.ndarray, nodes: np.ndarray) -> None:
    """Refuse a grid that is far larger than the model, as one in mm would be."""
    grid_size = np.ptp(places[:, :2], axis=0)
    model_size = np.ptp(nodes[:, :2], axis=0)
    ratio = (grid_size / model_size).min()
    if len(places) > _CORNERS and ratio > 50:
        raise InputError(
            f"is {ratio:,.0f} times as wide and as high as the model. Give the unit of x and y in the file's "
            "header, as in x (mm), or keep the points near the model."
        )


def check_scale(places: np.ndarray, heads: np.ndarray) -> None:
    """Refuse pressures that are far from hydrostatic, as MPa, bar, Pa or psf are if taken for kPa."""
    levels = places[heads != 0, 1]
    remedy = "Give its unit in the file's header, as in pressure (MPa), and check `quantity`."
    greatest = np.abs(heads).max()
    if len(levels) and greatest < 0.015 * np.ptp(levels):
        raise InputError(
            f"is at most {greatest:.2g} m of water, over a height of {np.ptp(levels):.4g} m. {remedy}"
        )
    gradient = abs(_rise_with_depth(places, heads))
    if gradient > 10:
        raise InputError(f"changes with depth {gradient:,.0f} times as fast as in still water. {remedy}")


def check_sign(places: np.ndarray, heads: np.ndarray) -> None:
    """Refuse pressures that fall with depth, as they do if tension is positive or y points down."""
    levels = places[:, 1]
    is_greater_above = heads.std() and np.ptp(levels) and np.corrcoef(levels, heads)[0, 1] > 0.3
    if is_greater_above or _rise_with_depth(places, heads) < -0.5:
        raise InputError(
            "falls with depth. Give it with compression positive and with y up, and check `quantity`."
        )


def check_piezometers(heads: np.ndarray) -> None:
    """Refuse readings that are all suctions, which no piezometer gives.

    Points with no pressure are allowed, since they may trace the water table.
    """
    if heads.max() <= 0 and heads.min() < -0.1:
        raise InputError(
            "has no point under water. Give pressures with compression positive and total heads as "
            "elevations, and check `quantity`. If these are suctions, add a point below the water table."
        )


def _rise_with_depth(places: np.ndarray, heads: np.ndarray) -> float:
    """Return how fast the best plane through the heads rises with depth, which is 1 in still water.

    It is NaN if the points lie in one row.
    """
    offsets = places - places.mean(axis=0)
    plan = np.delete(offsets, 1, axis=1)
    trend = np.linalg.lstsq(plan, offsets[:, 1], rcond=None)[0]
    heights = offsets[:, 1] - plan @ trend
    return float(-(heights @ heads) / (heights @ heights)) if heights.std() > 0.5 else np.nan
