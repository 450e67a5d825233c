"""The weakest slide that is at least so deep.

Cohesion in the skin of the ground holds up a shallow slide more than a deep one, so more of it drives the
slide deeper. The search finds the least that makes it deep enough. That mechanism is still possible without
the cohesion, so the cohesion's share of the dissipation is then taken out of its FS.
"""

import math
from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

import numpy as np

T = TypeVar("T")

MOST_SOLVES = 14  # in one search
MOST_FS = 100.0  # at which a search gives up
FIRST_COHESION = 0.05  # of the weight of the skin
CLOSE_FS = 0.01  # the gap between a slide that is too shallow and one that is not, which ends the search
CLOSE_DEPTH = 1.15  # the same, as the ratio of their depths
CLOSE_COHESION = 1.15  # as the ratio of the cohesions. The mechanism then jumps from one to the other.
FLOOR = 1.5  # times the least depth: the ground that may yield in the search for a slide of just that depth


class Trial(NamedTuple, Generic[T]):
    added: float  # the cohesion, in kPa
    fs: float  # without it
    reach: float  # the slide's depth over the least that counts
    result: T


def deep_enough(solve: Callable[[float, bool], Trial[T]], free: Trial[T], weight: float) -> Trial[T] | None:
    """`solve` takes the cohesion to add, and whether the ground below FLOOR may not yield. `free` is too
    shallow, and `weight` is that of the skin in kPa. None if no cohesion makes a slide deep enough."""
    shallow, deep = _bracket(lambda added: solve(added, False), free, FIRST_COHESION * weight, MOST_FS)
    if deep is None:
        return None
    if _is_close(shallow, deep):
        return _between(shallow, deep)
    # The cohesion made a much deeper slide the weakest. That may hide one which is only just deep enough.
    shallow, nearer = _bracket(lambda added: solve(added, True), shallow, 2 * deep.added, deep.fs)
    if nearer is None:
        return deep
    if _is_close(shallow, nearer):
        nearer = _between(shallow, nearer)
    return nearer if nearer.fs < deep.fs else deep


def _bracket(
    solve: Callable[[float], Trial[T]], shallow: Trial[T], added: float, most_fs: float
) -> tuple[Trial[T], Trial[T] | None]:
    """The last slide that was too shallow, and the first that was not. FS rises with the cohesion, so the
    search gives up once it passes `most_fs`."""
    deep = None
    for _ in range(MOST_SOLVES):
        trial = solve(added)
        if trial.reach < 1:
            shallow = trial
        else:
            deep = trial
        if deep is None:
            if shallow.fs > most_fs:
                break
            # The depth of a shallow slide goes as the cube root of the cohesion.
            added *= min(max(max(shallow.reach, 1e-9) ** -3, 1.6), 6.0)
        elif _is_close(shallow, deep) or deep.added < CLOSE_COHESION * shallow.added:
            break
        else:
            added = math.sqrt(shallow.added * deep.added) or deep.added / 4
    return shallow, deep


def _is_close(shallow: Trial[T], deep: Trial[T]) -> bool:
    return deep.fs < (1 + CLOSE_FS) * shallow.fs or deep.reach < CLOSE_DEPTH * shallow.reach


def _between(shallow: Trial[T], deep: Trial[T]) -> Trial[T]:
    """The deeper slide, with FS interpolated to the least depth so that it is smooth in the properties."""
    share = (1 - shallow.reach) / (deep.reach - shallow.reach)
    return deep._replace(fs=shallow.fs + share * (deep.fs - shallow.fs))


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
