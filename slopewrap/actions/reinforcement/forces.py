"""The force in each member when the slope fails."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from slopewrap.actions.reinforcement.members import STATIONS, Members
from slopewrap.actions.reinforcement.segments import Segments

_STRAINED = 0.02  # of the mechanism's greatest movement, for a member to count as crossed


class MemberForce(NamedTuple):
    """Of one nail, anchor or pile, or of each metre of a sheet or a wall."""

    name: str
    row: int  # from 1
    unit: str
    force: float = 0.0  # at failure, so that of a passive member is its capacity over FS
    capacity: float | None = None  # these three are where the slip crosses it, if it does
    point: tuple[float, float] | None = None
    limited_by: str | None = None


def at_crossings(sets: Sequence[Members], crossings: np.ndarray, fs: float) -> list[MemberForce]:
    """From the share of its length at which a slip surface crosses each."""
    rows = [(members, row) for members in sets for row in range(members.table.count)]
    return [_force(*own, share, fs) for own, share in zip(rows, crossings[:, 1], strict=True)]


def in_segments(
    sets: Sequence[Members], segments: Segments, slips: np.ndarray, fs: float
) -> list[MemberForce]:
    """`slips` is the yielding of each segment, over the greatest movement. In 3D, a row's most strained
    counts."""
    found = []
    for number, members in enumerate(sets):
        for row in range(members.table.count):
            own = np.flatnonzero((segments.sets == number) & (segments.rows == row) & (segments.counts > 0))
            totals = np.bincount(segments.lines[own], slips[own], 1)
            own = own[segments.lines[own] == totals.argmax()]
            share = segments.shares[own[slips[own].argmax()]] if totals.max() > _STRAINED else np.nan
            found.append(_force(members, row, share, fs))
    return found


def _force(members: Members, row: int, share: float, fs: float) -> MemberForce:
    table = members.table
    unit = "kN" if table.spacing else "kN/m"
    if np.isnan(share):
        return MemberForce(members.name, row + 1, unit)
    limits = members.limits(np.array([row]), np.array([share]))[:, 0]
    x, y = members.points(np.array([share]))[row, 0]
    causes = ("shear", "soil above", "soil below") if table.is_pile else ("tensile", "head", "pull-out")
    cause = causes[limits.argmin()]
    if members.pile_modes is not None and cause != "shear":
        cause = str(members.pile_modes[row, np.abs(STATIONS - share).argmin()])
    force = limits.min() / (1 if table.is_active else max(fs, 1e-3))
    return MemberForce(
        members.name, row + 1, unit, float(force), float(limits.min()), (float(x), float(y)), cause
    )
