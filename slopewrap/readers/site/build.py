"""Turn any format's raw columns into a sounding: our names and units, voids as NaN, depth downwards."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from slopewrap.core.datums import has_datum, is_relative
from slopewrap.core.errors import InputError
from slopewrap.core.units import site_unit, unknown_unit
from slopewrap.readers.site.names import DEPTHS, LEVELS, UNITS, key, quantity
from slopewrap.readers.site.sounding import Sounding
from slopewrap.readers.site.voids import NINES, is_void_code

_CONE = ("qc", "qt", "fs", "u2")
# Beyond these a value is more likely a wrong unit or an unknown void than soil.
_LIKELY = {
    "depth": (0, 500),
    "qc": (-500, 150_000),
    "qt": (-500, 150_000),
    "fs": (-100, 5000),
    "u2": (-1000, 20_000),
    "cohesion": (0, 5000),
    "friction_angle": (0, 60),
    "unit_weight": (5, 35),
}
_LEAST_PEAK = {"qc": 60, "qt": 60, "cohesion": 0.5}  # kPa. A column that stays below this may be in MPa.


class RawColumn(NamedTuple):
    """A column as a file has it, before its unit is converted and its voids are removed."""

    header: str
    name: str  # the canonical one, if it has one
    unit: str  # as written
    values: np.ndarray


@dataclass
class Builder:
    """Builds the soundings of one file, and gathers the notes on it."""

    user_units: Mapping[str, str]  # by the name of a column
    notes: list[str] = field(default_factory=list)
    used: set[str] = field(default_factory=set)  # the keys of `user_units` that have matched a column

    def sounding(self, name: str, raws: Sequence[RawColumn], lines: Sequence[int]) -> Sounding:
        """Build a sounding from columns whose readings are on these lines of the file.

        A column whose meaning or unit is in doubt is withheld, and `unclear` says why.
        """
        sounding = Sounding(name, {}, np.array(lines, dtype=int))
        raws = [raw._replace(unit=self._unit(raw), values=self._without_voids(raw, lines)) for raw in raws]
        raws = [raw for raw in raws if not np.isnan(raw.values).all()]
        for raw in raws:
            rivals = [other.header for other in raws if other.name == raw.name]
            column_key = raw.name if len(rivals) == 1 else raw.header
            if len(rivals) > 1:
                fix = "Name the one to use." if len(set(rivals)) > 1 else "Give them different headers."
                sounding.unclear[raw.name] = f"{raw.name} may be the column {' or '.join(rivals)}. {fix}"
            if rivals.count(raw.header) == 1:
                self._add(sounding, column_key, raw)
        for position in DEPTHS:
            if position in sounding.unclear and position not in sounding.columns:
                raise InputError(sounding.unclear[position])
            if position in sounding.columns:
                sounding.columns[position] = self._downwards(sounding.columns[position], sounding.lines)
        self._choose_depth(sounding)
        self._note_unlikely_values(sounding)
        self.notes += sounding.unclear.values()
        return sounding

    def below_predrilling(self, sounding: Sounding, depth: float | None) -> Sounding:
        """Drop the readings in the open or backfilled hole from which a cone was pushed."""
        if not depth or "depth" not in sounding.columns:
            return sounding
        in_hole = sounding.columns["depth"] < abs(depth)
        if in_hole.any():
            self.notes.append(
                f"{sounding.name} was predrilled to {depth:g} m. The {in_hole.sum():,} readings above that "
                "are not of soil, and are left out."
            )
        columns = {name: values[~in_hole] for name, values in sounding.columns.items()}
        return replace(sounding, columns=columns, lines=sounding.lines[~in_hole])

    def _unit(self, raw: RawColumn) -> str:
        """Return a column's unit: the user's, which must agree with any in the file, or else the file's."""
        written = "" if raw.unit.strip("()[]") == "-" else raw.unit
        for name, user_unit in self.user_units.items():
            if key(name) == key(raw.header) or (quantity(name) or name) == raw.name:
                self.used.add(name)
                if written and site_unit(written) != site_unit(user_unit):
                    raise InputError(
                        f"the file gives {raw.header} in {written}, not {user_unit}. Correct one."
                    )
                return user_unit
        return written

    def _without_voids(self, raw: RawColumn, lines: Sequence[int]) -> np.ndarray:
        voids = [-nines for nines in NINES]
        if raw.name in ("cohesion", "friction_angle", "unit_weight"):
            voids += [-99, -99.9, -99.99, *NINES]
        elif raw.name in _CONE:  # 999 kPa is an ordinary reading
            voids += NINES if site_unit(raw.unit) == ("kPa", 1000) else [99999, 999999, 9999999]
        values = np.where(np.isin(raw.values, voids), np.nan, raw.values)
        is_code = is_void_code(values)
        if is_code.any():
            row = int(is_code.argmax())
            self.notes.append(
                f"Line {lines[row]}: {raw.header} is {values[row]:g}, which is taken to mark a missing value."
            )
        return np.where(is_code, np.nan, values)

    def _add(self, sounding: Sounding, column_key: str, raw: RawColumn) -> None:
        """Add a column in our unit, or withhold it with the reason."""
        wanted = UNITS.get(raw.name)
        kept_unit, conversion = site_unit(raw.unit) or ("", 1.0)
        sounding.headers[column_key] = raw.header
        if wanted and not raw.unit and raw.name in _CONE:
            sounding.unclear[column_key] = (
                f"{raw.header} has no unit, and may be in MPa or kPa. "
                f'Write the unit in its header, as in "{raw.header} (MPa)".'
            )
        elif wanted and raw.unit and kept_unit != wanted:
            sounding.unclear[column_key] = unknown_unit(raw.header, raw.unit, wanted)
        elif raw.name in DEPTHS and has_datum(raw.unit):
            sounding.unclear[column_key] = (
                f"{raw.header} is in {raw.unit}, so it is no depth below the ground. Give such depths, or "
                'the columns "elevation" and "ground level".'
            )
        elif raw.name in LEVELS and is_relative(raw.unit):
            sounding.unclear[column_key] = (
                f'{raw.header} is in {raw.unit}, so it is no elevation. Convert it, or head it "depth" if it '
                "is the depth of the readings below the ground."
            )
        else:
            if wanted and not raw.unit:
                self.notes.append(f"{raw.header} has no unit, and is taken to be in {wanted}.")
            sounding.units[column_key] = kept_unit or wanted or raw.unit
            sounding.columns[column_key] = raw.values * conversion

    def _downwards(self, depth: np.ndarray, lines: np.ndarray) -> np.ndarray:
        """Return depths as positive numbers. Depths of both signs are refused."""
        if (depth < 0).any() and (depth > 0).any():
            up = np.argmax(depth < 0)
            down = np.argmax(depth > 0)
            raise InputError(
                f"line {lines[up]}: the depth is {depth[up]:g}, but {depth[down]:g} on line {lines[down]}. "
                'Give all depths one sign, or head the column "elevation" if that is what it holds.'
            )
        if (depth < 0).any():
            self.notes.append(
                "The depths are negative, and are taken as depths below the ground, not levels."
            )
        return np.abs(depth)

    def _choose_depth(self, sounding: Sounding) -> None:
        """Make the column "depth" from the best measure of depth that the sounding has."""
        columns = sounding.columns
        if "corrected_depth" in columns:
            columns["depth"] = columns.pop("corrected_depth")
        elif "depth" not in columns and "penetration_length" in columns:
            columns["depth"] = columns.pop("penetration_length")
            self.notes.append("The penetration length is taken as the depth, with no correction for tilt.")
        elif "depth" not in columns and {"top", "bottom"} <= set(columns):
            columns["depth"] = (columns["top"] + columns["bottom"]) / 2
            self.notes.append("Each reading is taken to be midway between its top and its bottom.")
        if "depth" in columns:
            sounding.units["depth"] = "m"

    def _note_unlikely_values(self, sounding: Sounding) -> None:
        for name, (low, high) in _LIKELY.items():
            values = sounding.columns.get(name, np.empty(0))
            unlikely = np.flatnonzero((values < low) | (values > high))
            if len(unlikely):
                row = unlikely[0]
                self.notes.append(
                    f"Line {sounding.lines[row]}: {name} is {values[row]:g} {UNITS[name]}, which is unlikely "
                    f"({len(unlikely):,} such in {sounding.name}). Check its unit, and the mark for a void."
                )
            elif len(values) and 0 < np.nanmax(values) < _LEAST_PEAK.get(name, 0):
                peak = np.nanmax(values)
                self.notes.append(
                    f"{name} is at most {peak:g} kPa in {sounding.name}. Check that it is not MPa."
                )
