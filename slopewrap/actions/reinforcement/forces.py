"""The force in each member when the slope fails."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from slopewrap.actions.member_set import MemberSet
from slopewrap.actions.reinforcement.members import STATIONS
from slopewrap.actions.reinforcement.segments import Segments

_STRAINED = 0.02  # of the mechanism's greatest movement, for a member to count as crossed


class MemberForce(NamedTuple):
    """The force at failure in one nail, anchor or pile, or in each metre of a sheet or a wall."""

    name: str
    row: int  # from 1
    unit: str
    force: float = 0.0  # at failure, so that of a passive member is its capacity over FS
    capacity: float | None = None  # these three are where the slip crosses it, if it does
    point: tuple[float, float] | None = None
    limited_by: str | None = None


def at_crossings(sets: Sequence[MemberSet], crossings: np.ndarray, fs: float) -> list[MemberForce]:
    """Return the force in each row of members, in limit equilibrium.

    The second column of `crossings` is the share of its length at which the slip crosses each row, or NaN.
    """
    rows = [(members, row) for members in sets for row in range(members.table.count)]
    shares = crossings[:, 1]
    return [_force(members, row, share, fs) for (members, row), share in zip(rows, shares, strict=True)]


def in_segments(
    sets: Sequence[MemberSet], segments: Segments, slips: np.ndarray, fs: float
) -> list[MemberForce]:
    """Return the force in each row of members, on a mesh. In 3D it is that of the row's most strained one.

    `slips` is the yielding of each segment, over the mechanism's greatest movement.
    """
    forces = []
    for number, members in enumerate(sets):
        for row in range(members.table.count):
            in_row = np.flatnonzero(
                (segments.sets == number) & (segments.rows == row) & (segments.counts > 0)
            )
            line_slips = np.bincount(segments.lines[in_row], slips[in_row], minlength=1)
            share = np.nan
            if line_slips.max() > _STRAINED:
                in_line = in_row[segments.lines[in_row] == line_slips.argmax()]
                most_strained = in_line[slips[in_line].argmax()]
                share = segments.shares[most_strained]
            forces.append(_force(members, row, share, fs))
    return forces


def _force(members: MemberSet, row: int, share: float, fs: float) -> MemberForce:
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
    capacity = float(limits.min())
    force = capacity if table.is_active else float(capacity / max(fs, 1e-3))
    return MemberForce(members.name, row + 1, unit, force, capacity, (float(x), float(y)), cause)
