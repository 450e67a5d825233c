"""The part of the ground on which a slip surface may begin and end."""

import numpy as np

PLUMB = 0.02  # the run over the rise of a side of the section that is still taken as upright


def distances_along(line: np.ndarray) -> np.ndarray:
    """Return the distance along a line from its first point to each of its points."""
    lengths = np.hypot(*np.diff(line, axis=0).T)
    return np.append(0, np.cumsum(lengths))


def without_sides(ground: np.ndarray) -> np.ndarray:
    """Return the ground without an end that is a little out of plumb, which is a side and no cliff."""
    first = _top_of_side(ground)
    last = len(ground) - 1 - _top_of_side(ground[::-1])
    return ground[first : last + 1] if first < last else ground


def cropped(ground: np.ndarray, left: float, right: float) -> np.ndarray:
    """Return the ground between two values of x, with any vertical face that stands at either."""
    x, y = ground.T
    parts = [ground[(left - 1e-6 <= x) & (x <= right + 1e-6)]]
    if x[0] < left and np.abs(x - left).min() > 1e-6:
        parts.insert(0, np.array([[left, np.interp(left, x, y)]]))
    if right < x[-1] and np.abs(x - right).min() > 1e-6:
        parts.append(np.array([[right, np.interp(right, x, y)]]))
    return np.vstack(parts)


def _top_of_side(ground: np.ndarray) -> int:
    """Return the index of the last point that is nearly straight above the first."""
    run, rise = (ground - ground[0]).T
    return int(np.flatnonzero(np.abs(run) <= PLUMB * rise)[-1])
