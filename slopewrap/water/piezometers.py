"""The total head in all the soil from a few readings, by a thin-plate spline."""

from collections.abc import Callable

import numpy as np

_MOST_PINS = 80  # points of the ground at which the spline is held
_CLOSE = 0.01  # m
_FLAT = 0.02  # readings whose spread one way is under this share of their greatest say nothing of that way


def spline_heads(places: np.ndarray, heads: np.ndarray, nodes: np.ndarray, ground: np.ndarray) -> np.ndarray:
    """Return the total head in m at each node. `ground` numbers the nodes on the ground's surface.

    A free spline may rise above the ground, where it would stand for a pond that props the slope up. So it
    is held down to the ground there, as on a seepage face, unless a reading was taken in a pond.
    """
    surface = nodes[ground]
    ponds = _pond_levels(places, heads, surface)
    is_ponded = ponds > surface[:, 1]
    highest = np.maximum(ponds, surface[:, 1])
    places, heads = _spanning(places, heads, np.ptp(nodes, axis=0).max())
    for _ in range(_MOST_PINS):
        spline = _spline(places, heads)
        errors = spline(surface) - highest
        errors = np.where(is_ponded, np.abs(errors), errors)
        worst = errors.argmax()
        if errors[worst] < _CLOSE:
            break
        places = np.vstack([places, surface[worst]])
        heads = np.append(heads, highest[worst])
    at_nodes = spline(nodes)
    at_nodes[ground] = np.where(is_ponded, highest, np.minimum(at_nodes[ground], highest))
    return at_nodes


def _spline(places: np.ndarray, heads: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    from scipy.interpolate import RBFInterpolator

    # A trace of smoothing lets a reading and a pin share a place.
    return RBFInterpolator(places, heads, kernel="thin_plate_spline", smoothing=1e-6)


def _spanning(places: np.ndarray, heads: np.ndarray, size: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the readings, with far copies on both sides if they lie in one line or plane.

    A level row of readings then gives hydrostatic pressure.
    """
    offsets = places - places.mean(axis=0)
    directions = np.linalg.eigh(offsets.T @ offsets)[1].T
    spreads = np.ptp(offsets @ directions.T, axis=0)
    shifts = [np.zeros(places.shape[1])]
    for direction in directions[spreads <= _FLAT * spreads.max()]:
        if abs(direction[1]) > 0.71:  # steeper than 45 degrees, so it is taken as vertical
            direction = np.eye(len(direction))[1]
        shifts += [size * direction, -size * direction]
    return np.vstack([places + shift for shift in shifts]), np.tile(heads, len(shifts))


def _pond_levels(places: np.ndarray, heads: np.ndarray, surface: np.ndarray) -> np.ndarray:
    """Return the level of the pond over each point of the surface, or minus infinity.

    A pond spreads from a reading that was taken in it, and ends where the ground rises above it.
    """
    from scipy.spatial import KDTree

    plan = np.delete(surface, 1, axis=1)
    tree = KDTree(plan)
    levels = np.full(len(surface), -np.inf)
    for place, head in zip(places, heads, strict=True):
        start = np.delete(place, 1)
        ground_level = surface[tree.query(start)[1], 1]
        is_in_pond = ground_level - _CLOSE <= place[1] <= head
        if is_in_pond:
            paths = np.linspace(start, plan, 100)
            levels_on_paths = surface[tree.query(paths)[1], 1]
            is_reached = np.all(levels_on_paths < head, axis=0)
            levels[is_reached] = np.maximum(levels[is_reached], head)
    return levels
