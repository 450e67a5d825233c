"""Gather the readings to fit from soundings."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from slopewrap.core.errors import InputError
from slopewrap.ground.site.vertical import ReadingSeries
from slopewrap.readers.site.names import STRENGTHS, quantity
from slopewrap.readers.site.sounding import Sounding
from slopewrap.readers.site.values import column, find, net_cone_resistance

_FEWEST = 10


@dataclass(frozen=True)
class Choice:
    """Which values to fit."""

    column: str | None = None
    nkt: float | None = None
    unit_weight: float | None = None
    top: float | None = None
    bottom: float | None = None

    def __post_init__(self) -> None:
        if (self.nkt is None) != (self.unit_weight is None):
            raise InputError("su = (qt - unit weight * depth) / Nkt. Give both --nkt and --unit-weight.")
        if self.nkt is not None and self.column is not None:
            raise InputError("--nkt finds su from qt or qc. Give --nkt or --column, and not both.")
        for option, value in (("--nkt", self.nkt), ("--unit-weight", self.unit_weight)):
            if value is not None and not 1 <= value <= 50:
                raise InputError(f"{option} is {value:g}. Give 1 to 50; a unit weight is in kN/m3.")
        if any(end is not None and not end >= 0 for end in (self.top, self.bottom)):
            raise InputError("--top and --bottom are depths below the ground. Give numbers of 0 or more.")
        if self.bottom is not None and self.bottom <= (self.top or 0):
            raise InputError(
                "--top and --bottom are depths below the ground, so --bottom must be the larger."
            )


def chosen_column(soundings: Sequence[Sounding], choice: Choice) -> str:
    if choice.nkt is not None:
        return "cohesion"
    if choice.column is not None:
        return choice.column
    strengths = [name for name in STRENGTHS if any(find(own, name) for own in soundings)]
    if len(strengths) == 1:
        return strengths[0]
    names = dict.fromkeys(name for own in soundings for name in own.columns if name != "depth")
    advice = [f"--column with one of: {', '.join(strengths or names)}"] if names else []
    if not strengths and any(map(_is_cone, soundings)):
        advice.insert(0, "--nkt and --unit-weight for su from the cone")
    raise InputError(
        f"There is {'more than one' if strengths else 'no'} column of strengths. "
        f"Give {', or '.join(advice) or 'a file with readings'}."
    )


def gather(
    soundings: Sequence[Sounding], name: str, choice: Choice, positive: bool
) -> tuple[ReadingSeries, list[Sounding], list[str]]:
    """The record, the soundings that have a part in it, and notes of what was left out."""
    notes: list[str] = []
    having = [own for own in soundings if (_is_cone(own) if choice.nkt else find(own, name))] or soundings
    used: list[Sounding] = []
    pieces: list[np.ndarray] = []
    for own in having:
        piece = _readings(own, name, choice, positive, notes)
        if len(piece) > 2 and any(np.array_equal(piece, other) for other in pieces):
            notes.append(f"{own.name} repeats another sounding's readings, which count once.")
        elif len(piece):
            used.append(own)
            pieces.append(piece)
    if left := [own.name for own in soundings if not any(own is other for other in used)]:
        notes.append(f"These soundings add no readings: {', '.join(left)}.")
    depth, values = np.concatenate([np.empty((0, 2)), *pieces]).T
    record = ReadingSeries(depth, values, np.repeat(np.arange(len(used)), [len(piece) for piece in pieces]))
    if len(depth) < _FEWEST:
        raise InputError(f"There are {len(depth)} readings of {name} to fit. Give at least {_FEWEST}.")
    if len(np.unique(depth)) < 3 or not record.lengths.any():
        raise InputError(
            "A fit needs soundings with readings at several depths. If a column such as id numbers the "
            "samples rather than the boreholes, give it another header."
        )
    if values.mean() <= 0:
        raise InputError(f"The mean of {name} is not positive, so it has no c.o.v. Give another --column.")
    if np.std(values - np.polyval(np.polyfit(depth, values, 1), depth)) < 1e-9 * values.mean():
        raise InputError(f"The readings of {name} lie on a straight line, and have no scatter to fit.")
    return record, used, notes


def soil_property(sounding: Sounding, name: str) -> str | None:
    """The study's key for a column, if it has one."""
    own = quantity(find(sounding, name) or name)
    return own if own in (*STRENGTHS, "unit_weight") else None


def _is_cone(sounding: Sounding) -> bool:
    return bool(find(sounding, "qt") or find(sounding, "qc"))


def _readings(own: Sounding, name: str, choice: Choice, positive: bool, notes: list[str]) -> np.ndarray:
    """Rows of depth and value, from the top down."""
    if "depth" in own.columns:
        depth = own.columns["depth"]
    elif "elevation" in own.columns and own.level is not None:
        depth = own.level - own.columns["elevation"]
    else:
        raise InputError(
            f'{own.name} has no depths. Give it a column "depth", or "elevation" and "ground level".'
        )
    if choice.nkt and choice.unit_weight:
        net, remarks = net_cone_resistance(
            replace(own, columns=own.columns | {"depth": depth}), choice.unit_weight
        )
        values = net / choice.nkt
        notes += remarks
    else:
        values = column(own, name)
    kept = np.isfinite(values) & (depth >= (choice.top or 0)) & (depth <= (choice.bottom or np.inf))
    if positive and (low := kept & (values <= 0)).any():
        where = f"{own.name}, from line {own.lines[low][0]}: {low.sum():,} readings are not positive"
        if low.sum() > 0.02 * kept.sum():  # leaving out many low values would overstate the strength
            raise InputError(
                f"{where}. Correct them, avoid them with --top or --bottom, or give --distribution normal."
            )
        notes.append(f"{where}. A lognormal fit leaves them out.")
        kept &= ~low
    rows = np.column_stack([depth, values])[kept]
    single = np.unique(rows, axis=0)
    if len(single) < len(rows):  # they would prove that there is no measurement error
        notes.append(
            f"{own.name}: {len(rows) - len(single):,} readings repeat a depth and value, and count once."
        )
    if len(single) > 1 and (repeated := np.mean(np.diff(single[:, 0]) == 0)) > 0.2:
        notes.append(
            f"{own.name}: {repeated:.0%} of the readings repeat a depth. If they are from several "
            "boreholes, add a column of names, or their differences pass for measurement error."
        )
    return single
