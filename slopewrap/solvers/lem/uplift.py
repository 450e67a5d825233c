"""The surfaces of the Uplift-Van method: two arcs, and a level bar between their lowest points."""

import numpy as np

from slopewrap.core.errors import InputError
from slopewrap.solvers.lem.analysis import LEAST_M_ALPHA
from slopewrap.solvers.lem.given import GivenSurface, lower_half

_ARC = np.linspace(1, 0, 41)  # the shares of an arc's angle at which it has points
_BAR = np.linspace(0, 1, 31)[1:-1]  # and those of the bar's length


class TwoArcs:
    """A family of Uplift-Van surfaces, for a search of the whole ground.

    The numbers give the two ends, the bar's level, and the share of the room that each arc takes.
    """

    size = 5
    least_m_alpha = LEAST_M_ALPHA

    def __init__(self, ground: np.ndarray, ends: np.ndarray, levels: tuple[float, float]) -> None:
        self._ground = ground
        self._ranges = np.vstack([ends, levels])

    def surfaces(self, numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the points and the two centres of each surface."""
        values = self._ranges[:, 0] + numbers[:, :3] * np.diff(self._ranges).T
        left, right, level = values.T
        ends = np.column_stack([left, right])
        heights = np.maximum(np.interp(ends, *self._ground.T) - level[:, None], 1e-3)
        room = (right - left - heights.sum(axis=1) - 0.01)[:, None]  # an arc is no higher than it is wide
        shares = numbers[:, 3:]
        runs = heights + np.maximum(room, 0) * shares / np.maximum(shares.sum(axis=1), 1)[:, None]
        radii = (runs**2 + heights**2) / (2 * heights)
        return arc_points(ends, runs, radii, level)


class GivenArcs:
    """The one Uplift-Van surface that two given centres and the level of their tangent describe."""

    size = 0
    least_m_alpha = 0.0

    def __init__(self, centres: np.ndarray, level: float, ground: np.ndarray, floor: np.ndarray) -> None:
        centres = centres[np.argsort(centres[:, 0])]
        (x0, y0), (x1, y1) = centres
        if min(y0, y1) <= level:
            raise InputError("has a centre that is not above the tangent. Raise it.")
        halves = (
            lower_half((x0, y0, y0 - level), [-np.inf, x0]),
            lower_half((x1, y1, y1 - level), [x1, np.inf]),
        )
        if np.any(centres[:, 1] < np.interp(centres[:, 0], *ground.T)):
            raise InputError("has a centre in the ground. Raise it.")
        ends = GivenSurface(np.vstack(halves), None, ground, floor).span
        if not ends[0] < x0 <= x1 < ends[1] or level < np.interp([x0, x1], *floor.T).max():
            raise InputError("has a bar that is not in the ground. Check the tangent.")
        centres[:, 0] += [-1e-4, 1e-4]  # the bar may have no length
        runs = np.abs(centres[:, 0] - ends)
        radii = centres[:, 1] - level
        self._surface = arc_points(ends[None], runs[None], radii[None], np.array([level]))

    def surfaces(self, numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the points and the two centres of the surface, which takes no numbers."""
        return self._surface


def arc_points(
    ends: np.ndarray, runs: np.ndarray, radii: np.ndarray, level: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the points of surfaces, shaped (surfaces, 2, points), and their centres, (surfaces, 2, 2).

    `ends`, `runs` and `radii` have a column for the left arc and one for the right: x of its upper end,
    its width, and its radius. `level` is that of the bar.
    """
    middles = ends + runs * [1, -1]
    angles = np.arcsin(np.minimum(runs / radii, 1))[..., None] * [_ARC, _ARC[::-1]]
    x = middles[..., None] + radii[..., None] * np.sin(angles) * [[-1], [1]]
    y = radii[..., None] * (1 - np.cos(angles))
    bar = middles[:, :1] + np.diff(middles) * _BAR
    xs = np.hstack([x[:, 0], bar, x[:, 1]])
    ys = np.hstack([y[:, 0], np.zeros_like(bar), y[:, 1]]) + level[:, None]
    centres = np.stack([middles, radii + level[:, None]], axis=2)
    return np.stack([xs, ys], axis=1), centres
