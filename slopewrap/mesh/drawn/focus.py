"""Smaller elements round small features, such as a cut in a hillside or a narrow load."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from slopewrap.mesh.box import Box

GROWTH = 0.25  # of the size, for each metre from a focus
_SLACK = 1.35  # halving leaves steps from about two thirds of the wanted size up to this share of it


class Focus(NamedTuple):
    """A box in which the elements are to have a given size, in metres."""

    box: Box
    size: float


class CloseUp(NamedTuple):
    """A mesh whose elements are all `scale` times as large within a box, and coarser outside it."""

    box: Box
    scale: float


class LocalSizes(NamedTuple):
    """The element sizes that some foci ask for, which grow with the distance from each."""

    foci: Sequence[Focus] = ()
    scale: float = 1.0
    only_in: Box | None = None  # beyond this box, the scale fades out

    def at(self, x: np.ndarray | float, y: np.ndarray | float) -> np.ndarray:
        """Return the wanted size at each point, which is infinite if there is no focus."""
        sizes = np.full(np.broadcast(x, y).shape, np.inf)
        for box, size in self.foci:
            sizes = np.minimum(sizes, self.scale * (size + GROWTH * box.distance(x, y)))
        if self.only_in and self.foci:
            return sizes + GROWTH * self.only_in.distance(x, y)
        return sizes

    def on_line(self, x: float, usual: float) -> Callable[[np.ndarray], np.ndarray] | None:
        """Return a function from levels on a vertical line to sizes, or None if none is below `usual`."""
        near = [
            focus
            for focus in self.foci
            if self.scale * (focus.size + GROWTH * focus.box.distance(x, focus.box.top)) < usual
        ]
        return partial(self._replace(foci=near).at, x) if near else None

    def least_at(self, x: np.ndarray) -> np.ndarray:
        """Return the least wanted size on each of some vertical lines."""
        levels = [level for box, _ in self.foci for level in (box.bottom, box.top)]
        return self.at(x[:, None], np.array(levels)).min(axis=1, initial=np.inf)


NO_FOCUS = LocalSizes()


def halved(points: Sequence[float] | np.ndarray, wanted: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """Halve each step between rising points until it has the wanted size.

    With halving, neighbouring lines share their levels.
    """
    ordered = np.array(points)
    while True:
        middles = (ordered[1:] + ordered[:-1]) / 2
        probes = np.concatenate([ordered[:-1], middles, ordered[1:]])
        sizes = wanted(probes).reshape(3, -1).min(axis=0)
        is_long = np.diff(ordered) > _SLACK * sizes
        if not is_long.any():
            return ordered
        ordered = np.sort(np.append(ordered, middles[is_long]))
