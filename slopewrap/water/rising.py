"""Where a rising water table stops.

Groundwater that reaches the surface runs off. Only a river, a lake or a ditch that is there already can rise
above the ground, and spread over the land that it then reaches.
"""

import numpy as np
import shapely

LEAST_POND = 0.01  # m of water, from which it counts as standing
_TOUCHING = 1e-9  # m


def raised_table(drawn: np.ndarray, rise: float, ground: np.ndarray) -> np.ndarray:
    """Return the drawn table lifted by `rise`, and stopped at the ground outside lakes.

    The table, the ground and the result are lines of points with x rising.
    """
    raised = drawn + np.array([0, rise])
    x = np.union1d(drawn[:, 0], ground[:, 0])
    for line in (drawn, raised):
        x = _with_crossings(x, line, ground)
    lake_levels = np.full(len(x), -np.inf)
    pond_tops = _pond_tops(_at(x, drawn), _at(x, ground))
    for flooded in _stretches(_at(x, raised) - _at(x, ground)):
        lake_levels[flooded] = pond_tops[flooded].max() + rise
    shores = x
    for level in np.unique(lake_levels[np.isfinite(lake_levels)]):
        lake = np.array([[x[0], level], [x[-1], level]])
        for line in (ground, drawn, raised):
            shores = _with_crossings(shores, lake, line)
    lake_levels = lake_levels[np.searchsorted(x, shores)]
    ceiling = np.max([_at(shores, ground), _at(shores, drawn), lake_levels], axis=0)
    if np.all(_at(shores, raised) <= ceiling + _TOUCHING):
        return raised
    stopped = np.column_stack([shores, np.minimum(_at(shores, raised), ceiling)])
    return shapely.get_coordinates(shapely.LineString(stopped).simplify(1e-7))


def _pond_tops(table: np.ndarray, ground: np.ndarray) -> np.ndarray:
    """Return the highest level of the pond that stands at each point, or minus infinity.

    A table that cuts the corner at a toe is above the ground, but that water would drain away.
    """
    tops = np.full(len(table), -np.inf)
    for wet in _stretches(table - ground):
        if table[wet].min() > ground[wet].min() + LEAST_POND:
            tops[wet] = table[wet].max()
    return tops


def _stretches(depths: np.ndarray) -> list[slice]:
    """Return each run of points under water, with the point of the shore at either end."""
    changes = np.flatnonzero(np.diff(depths > _TOUCHING, prepend=False, append=False))
    return [slice(max(start - 1, 0), stop + 1) for start, stop in changes.reshape(-1, 2)]


def _with_crossings(x: np.ndarray, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Add to `x`, which has all the corners of both lines, the places where they cross."""
    gaps = _at(x, first) - _at(x, second)
    gaps[np.abs(gaps) < _TOUCHING] = 0
    crossed = np.flatnonzero(gaps[:-1] * gaps[1:] < 0)
    return np.union1d(x, x[crossed] - np.diff(x)[crossed] * gaps[crossed] / np.diff(gaps)[crossed])


def _at(x: np.ndarray, line: np.ndarray) -> np.ndarray:
    return np.interp(x, *line.T)
