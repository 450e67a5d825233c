"""The weakest slide that is at least so deep.

Cohesion in the skin of the ground holds up a shallow slide more than a deep one, so more of it drives the
slide deeper. The search finds the least that makes it deep enough. That mechanism is still possible without
the cohesion, so the cohesion's share of the dissipation is then taken out of its FS.
"""

import math
from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from slopewrap.mesh.integrals import Integrals

T = TypeVar("T")

MOST_SOLVES = 14  # in one search
CLOSE_FS = 0.01  # the gap between a slide that is too shallow and one that is not, which ends the search
CLOSE_DEPTH = 1.15  # the same, as the ratio of their depths
CLOSE_COHESION = 1.15  # as the ratio of the cohesions. The mechanism then jumps from one to the other.
FLOOR = 1.5  # times the least depth: the ground that may yield in the search for a slide of just that depth


class Trial(NamedTuple, Generic[T]):
    added: float  # the cohesion, in kPa
    fs: float  # without it
    depth: float
    result: T


class Depths:
    """Measures against the depth below the ground, on one mesh."""

    def __init__(self, integrals: Integrals) -> None:
        self._integrals = integrals
        self._of_corners = integrals.mesh.depths[integrals.corners]

    def share_above(self, depth: float | np.ndarray) -> np.ndarray:
        """The part of each element that is shallower than this."""
        tops, bottoms = self._of_corners.min(axis=1), self._of_corners.max(axis=1)
        return np.clip((depth - tops) / np.maximum(bottoms - tops, 1e-9), 0, 1)

    def of_slide(self, displacements: np.ndarray) -> float:
        """The greatest depth at which the ground moves at half of the slide's typical speed."""
        speeds = np.linalg.norm(displacements, axis=1)[self._integrals.corners]
        means = self._integrals.mean(speeds)
        excess = speeds - np.average(means, weights=means * self._integrals.mesh.volumes) / 2
        moves = excess.max(axis=1) > 0
        excess, depths = excess[moves], self._of_corners[moves]
        # From each corner that slides towards each other corner, as far as the slide goes.
        fall = excess[:, :, None] - excess[:, None, :]
        reach = np.where(excess[:, None, :] < 0, excess[:, :, None] / np.maximum(fall, 1e-30), 0)
        ends = depths[:, :, None] + reach * (depths[:, None, :] - depths[:, :, None])
        return float(ends[excess > 0].max())


def deep_enough(
    solve: Callable[[float, bool], Trial[T]], free: Trial[T], least_depth: float, guess: float
) -> Trial[T] | None:
    """`solve` takes the cohesion to add, and whether the ground below FLOOR may not yield. `free` is too
    shallow, and `guess` is a first cohesion. None if no cohesion makes a slide deep enough."""
    shallow, deep = _bracket(lambda added: solve(added, False), free, least_depth, guess)
    if deep is None or _is_close(shallow, deep):
        return deep and _between(shallow, deep, least_depth)
    # The cohesion made a much deeper slide the weakest. That may hide one which is only just deep enough.
    shallow, nearer = _bracket(
        lambda added: solve(added, True), shallow, least_depth, 2 * deep.added, deep.fs
    )
    if nearer is None:
        return deep
    nearer = _between(shallow, nearer, least_depth) if _is_close(shallow, nearer) else nearer
    return nearer if nearer.fs < deep.fs else deep


def _bracket(
    solve: Callable[[float], Trial[T]],
    shallow: Trial[T],
    least_depth: float,
    added: float,
    known_fs: float = 100.0,
) -> tuple[Trial[T], Trial[T] | None]:
    """The last slide that was too shallow, and the first that was not. FS rises with the cohesion, so the
    search gives up once it passes `known_fs`."""
    deep = None
    for _ in range(MOST_SOLVES):
        trial = solve(added)
        if trial.depth < least_depth:
            shallow = trial
        else:
            deep = trial
        if deep is None:
            if shallow.fs > known_fs:
                break
            # The depth of a shallow slide goes as the cube root of the cohesion.
            added *= min(max((least_depth / max(shallow.depth, 1e-9)) ** 3, 1.6), 6.0)
        elif _is_close(shallow, deep) or deep.added < CLOSE_COHESION * shallow.added:
            break
        else:
            added = math.sqrt(shallow.added * deep.added) or deep.added / 4
    return shallow, deep


def _is_close(shallow: Trial[T], deep: Trial[T]) -> bool:
    return deep.fs < (1 + CLOSE_FS) * shallow.fs or deep.depth < CLOSE_DEPTH * shallow.depth


def _between(shallow: Trial[T], deep: Trial[T], least_depth: float) -> Trial[T]:
    """The deeper slide, with FS interpolated to the least depth so that it is smooth in the properties."""
    fs = np.interp(least_depth, [shallow.depth, deep.depth], [shallow.fs, deep.fs])
    return deep._replace(fs=float(fs))


def dilating_more(displacements: np.ndarray, forces: np.ndarray, work: float) -> np.ndarray:
    """The mechanism with its movement turned upwards, by the angle that takes this from the forces' work.

    At a lower FS more friction is mobilised, so the soil dilates more.
    """
    heading = displacements.sum(axis=0)
    heading[1] = 0
    heading /= np.linalg.norm(heading) + 1e-300
    turned = -np.outer(displacements[:, 1], heading)
    turned[:, 1] = displacements @ heading
    against = -float(np.vdot(forces, turned))
    return displacements + turned * min(work / against, 0.5) if against > 0 else displacements
