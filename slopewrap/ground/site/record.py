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
    """The options that say which values to fit: a column, or su from a cone, between two depths."""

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
    """The name of what is fitted. With no choice, it is the soundings' only column of strengths."""
    if choice.nkt is not None:
        return "cohesion"
    if choice.column is not None:
        return choice.column
    strengths = [name for name in STRENGTHS if any(find(sounding, name) for sounding in soundings)]
    if len(strengths) == 1:
        return strengths[0]
    names = dict.fromkeys(name for sounding in soundings for name in sounding.columns if name != "depth")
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
    if choice.nkt:
        with_column = [sounding for sounding in soundings if _is_cone(sounding)]
    else:
        with_column = [sounding for sounding in soundings if find(sounding, name)]
    used: list[Sounding] = []
    pieces: list[np.ndarray] = []
    for sounding in with_column or soundings:  # if none has the column, reading the first says so
        piece = _readings(sounding, name, choice, positive, notes)
        if len(piece) > 2 and any(np.array_equal(piece, other) for other in pieces):
            notes.append(f"{sounding.name} repeats another sounding's readings, which count once.")
        elif len(piece):
            used.append(sounding)
            pieces.append(piece)
    unused = [sounding.name for sounding in soundings if not any(sounding is other for other in used)]
    if unused:
        notes.append(f"These soundings add no readings: {', '.join(unused)}.")
    depth, values = np.concatenate([np.empty((0, 2)), *pieces]).T
    owner = np.repeat(np.arange(len(used)), [len(piece) for piece in pieces])
    record = ReadingSeries(depth, values, owner)
    _check_can_be_fitted(record, name)
    return record, used, notes


def _check_can_be_fitted(record: ReadingSeries, name: str) -> None:
    depth = record.depth
    values = record.values
    if len(depth) < _FEWEST:
        raise InputError(f"There are {len(depth)} readings of {name} to fit. Give at least {_FEWEST}.")
    if len(np.unique(depth)) < 3 or not record.lengths.any():
        raise InputError(
            "A fit needs soundings with readings at several depths. If a column such as id numbers the "
            "samples rather than the boreholes, give it another header."
        )
    if values.mean() <= 0:
        raise InputError(f"The mean of {name} is not positive, so it has no c.o.v. Give another --column.")
    line = np.polyval(np.polyfit(depth, values, 1), depth)
    if np.std(values - line) < 1e-9 * values.mean():
        raise InputError(f"The readings of {name} lie on a straight line, and have no scatter to fit.")


def soil_property(sounding: Sounding, name: str) -> str | None:
    """The study's key for a column, if it has one."""
    key = quantity(find(sounding, name) or name)
    return key if key in (*STRENGTHS, "unit_weight") else None


def _is_cone(sounding: Sounding) -> bool:
    return bool(find(sounding, "qt") or find(sounding, "qc"))


def _depths(sounding: Sounding) -> np.ndarray:
    if "depth" in sounding.columns:
        return sounding.columns["depth"]
    if "elevation" in sounding.columns and sounding.level is not None:
        return sounding.level - sounding.columns["elevation"]
    raise InputError(
        f'{sounding.name} has no depths. Give it a column "depth", or "elevation" and "ground level".'
    )


def _readings(sounding: Sounding, name: str, choice: Choice, positive: bool, notes: list[str]) -> np.ndarray:
    """Rows of depth and value, from the top down. What is left out is added to `notes`."""
    depth = _depths(sounding)
    if choice.nkt and choice.unit_weight:
        with_depth = replace(sounding, columns=sounding.columns | {"depth": depth})
        net, remarks = net_cone_resistance(with_depth, choice.unit_weight)
        values = net / choice.nkt
        notes += remarks
    else:
        values = column(sounding, name)
    kept = np.isfinite(values) & (depth >= (choice.top or 0)) & (depth <= (choice.bottom or np.inf))
    is_not_positive = kept & (values <= 0)
    if positive and is_not_positive.any():
        count = is_not_positive.sum()
        first_line = sounding.lines[is_not_positive][0]
        where = f"{sounding.name}, from line {first_line}: {count:,} readings are not positive"
        if count > 0.02 * kept.sum():  # leaving out many low values would overstate the strength
            raise InputError(
                f"{where}. Correct them, avoid them with --top or --bottom, or give --distribution normal."
            )
        notes.append(f"{where}. A lognormal fit leaves them out.")
        kept &= ~is_not_positive
    rows = np.column_stack([depth, values])[kept]
    distinct = np.unique(rows, axis=0)
    if len(distinct) < len(rows):  # they would prove that there is no measurement error
        notes.append(
            f"{sounding.name}: {len(rows) - len(distinct):,} readings repeat a depth and value, and "
            "count once."
        )
    repeated = np.mean(np.diff(distinct[:, 0]) == 0) if len(distinct) > 1 else 0.0
    if repeated > 0.2:
        notes.append(
            f"{sounding.name}: {repeated:.0%} of the readings repeat a depth. If they are from several "
            "boreholes, add a column of names, or their differences pass for measurement error."
        )
    return distinct
