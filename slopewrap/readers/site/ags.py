"""AGS4 files: each location's cone readings, strength tests and layers."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from slopewrap.core.errors import InputError
from slopewrap.core.units import site_unit
from slopewrap.readers.site.build import Builder, RawColumn
from slopewrap.readers.site.cells import split_cells
from slopewrap.readers.site.names import NOT_INTACT_CONDITION
from slopewrap.readers.site.numbers import plain_column, plain_number
from slopewrap.readers.site.sounding import Sounding

_TESTS = {
    "SCPT": {"RES": "qc", "QT": "qt", "FRES": "fs", "PWP2": "u2", "QNET": "qnet", "FRR": "friction_ratio"},
    "IVAN": {"IVAN": "cohesion"},
    "TRIT": {"CU": "cohesion"},
    "LVAN": {"VNPK": "cohesion"},
    "TREG": {"COH": "treg_coh", "PHI": "friction_angle"},  # c' must not pass for su
    "SHBG": {"PCOH": "shbg_pcoh", "PHI": "friction_angle"},
    "ISPT": {"NVAL": "ispt_nval"},
}
# The heading that gives the condition of each test's specimen.
_CONDITIONS = {"TRIT": "TRIG_COND", "TREG": "TREG_COND", "SHBG": "SHBG_COND"}
_SPECIMEN = ("SAMP_TOP", "SAMP_REF", "SAMP_TYPE", "SAMP_ID", "SPEC_REF", "SPEC_DPTH")
_NO_READINGS = {"LOCA", "GEOL", "SCPG", "SAMP", "TRIG"}


Record = dict[str, str]  # a DATA line's values, by their headings


@dataclass
class Group:
    """One group of an AGS4 file: the units of its headings, and its DATA lines."""

    units: dict[str, str] = field(default_factory=dict)
    locations: dict[str, dict[int, Record]] = field(default_factory=dict)  # by LOCA_ID, and then by line

    def records(self, location: str) -> dict[int, Record]:
        """Return a location's records, by their lines."""
        return self.locations.get(location, {})

    def metres(self, line: int, record: Record, *headings: str) -> float:
        """Return the first of these lengths that a record gives, in m, or else NaN."""
        for heading in headings:
            value = plain_column([record.get(heading, "")], [line], heading)[0]
            kept_unit, conversion = site_unit(self.units.get(heading) or "m") or ("", 1.0)
            if kept_unit != "m":
                raise InputError(f'{heading} is in "{self.units[heading]}". Give it in m.')
            if np.isfinite(value):
                return float(value * conversion)
        return np.nan


class _Reading(NamedTuple):
    test: str  # the name of its group
    line: int
    record: Record


def read_ags(text: str, _: str, builder: Builder) -> list[Sounding]:
    """Read a sounding for each location of an AGS4 file."""
    groups = _groups(text)
    known = {*_TESTS, *_NO_READINGS}
    unread = [name for name, group in groups.items() if group.locations and name not in known]
    if unread:
        builder.notes.append(f"These groups are not read: {', '.join(unread)}.")
    names = dict.fromkeys(name for group in groups.values() for name in group.locations)
    return [_with_place_and_layers(_sounding(name, groups, builder), groups) for name in names]


def _groups(text: str) -> dict[str, Group]:
    groups: dict[str, Group] = {}
    group = Group()
    headings: list[str] = []
    first_group = re.search(r'GROUP"? *([,;\t])', text)
    separator = first_group[1] if first_group else ","  # a spreadsheet may have saved it with another
    for line, words in enumerate(text.split("\n"), 1):
        cells = [cell.strip() for cell in next(split_cells([words], separator))]
        kind = cells.pop(0) if cells else ""
        if kind == "GROUP" and cells:
            group = groups.setdefault(cells[0], Group())
            headings = []
        elif kind == "HEADING":
            headings = _headings(cells, line)
        elif kind in ("UNIT", "DATA") and (not headings or "LOCA_ID" in headings):
            if len(cells) < len(headings) or any(cells[len(headings) :]):
                raise InputError(
                    f"line {line} has {len(cells)} values for {len(headings)} headings. Correct it."
                )
            record = dict(zip(headings, cells, strict=False))
            if kind == "DATA":
                group.locations.setdefault(record.get("LOCA_ID", ""), {})[line] = record
            elif group.units and group.units != record:
                raise InputError(
                    f"line {line}: the group is repeated with other units. Split the file there."
                )
            else:
                group.units = record
        elif kind != "TYPE" and "LOCA_ID" in headings and any(cells):
            raise InputError(f'line {line} starts with "{kind}". Start it with "DATA", or remove it.')
    return groups


def _headings(cells: list[str], line: int) -> list[str]:
    headings = [cell.upper() for cell in cells]
    while headings and not headings[-1]:  # a spreadsheet pads its rows
        headings.pop()
    repeated = [heading for heading in headings if heading and headings.count(heading) > 1]
    if repeated and "LOCA_ID" in headings:
        raise InputError(f"line {line} has the heading {repeated[0]} twice. Remove one of the two columns.")
    return headings


def _sounding(name: str, groups: dict[str, Group], builder: Builder) -> Sounding:
    """Gather a location's tests of all kinds into one sounding."""
    readings = _intact_readings(name, groups, builder.notes)
    depths = [
        groups[test].metres(line, record, f"{test}_DPTH", f"{test}_TOP", "SPEC_DPTH", "SAMP_TOP")
        for test, line, record in readings
    ]
    columns = [RawColumn("depth", "depth", "m", np.array(depths))]
    for test in dict.fromkeys(reading.test for reading in readings):
        for suffix, quantity in _TESTS[test].items():
            heading = f"{test}_{suffix}"
            values = _values(readings, heading, builder.notes)
            columns.append(RawColumn(heading.lower(), quantity, groups[test].units.get(heading, ""), values))
    sounding = builder.sounding(name, columns, [reading.line for reading in readings])
    pushes = groups.get("SCPG", Group()).records(name).values()
    return replace(sounding, area_ratio=_area_ratio(readings, pushes))


def _intact_readings(name: str, groups: dict[str, Group], notes: list[str]) -> list[_Reading]:
    intact = []
    remoulded_lines = []
    for test in _TESTS:
        for line, record in groups.get(test, Group()).records(name).items():
            if _is_remoulded(test, record, groups):
                remoulded_lines.append(line)
            else:
                intact.append(_Reading(test, line, record))
    if remoulded_lines:
        notes.append(
            f"{name} has tests on remoulded or disturbed specimens, which are left out: "
            f"{len(remoulded_lines):,}, from line {remoulded_lines[0]}."
        )
    return intact


def _values(readings: list[_Reading], heading: str, notes: list[str]) -> np.ndarray:
    """Return the numbers under a heading. A bound such as ">50" is a void."""
    lines = [reading.line for reading in readings]
    cells = [reading.record.get(heading, "") for reading in readings]
    bounds = [k for k, cell in enumerate(cells) if cell.startswith(("<", ">"))]
    if bounds:
        notes.append(f"Values of {heading} that are only bounds, as on line {lines[bounds[0]]}, are void.")
    for k in bounds:
        cells[k] = ""
    return plain_column(cells, lines, heading)


def _area_ratio(readings: list[_Reading], pushes: Iterable[Record]) -> float | np.ndarray | None:
    """Return the cone's area ratio, or one for each reading if they differ."""
    of_push = {push.get("SCPG_TESN"): plain_number(push.get("SCPG_CAR")) for push in pushes}
    ratios = [of_push.get(reading.record.get("SCPG_TESN")) for reading in readings]
    if len(set(ratios)) > 1:
        return np.array(ratios, dtype=float)
    return ratios[0] if ratios else None


def _is_remoulded(test: str, record: Record, groups: dict[str, Group]) -> bool:
    heading = _CONDITIONS.get(test)
    if not heading:
        return False
    specimens = [record]
    if test == "TRIT":  # its condition is in the record of its specimen in the parent group
        parents = groups.get("TRIG", Group()).records(record["LOCA_ID"]).values()
        specimens = [parent for parent in parents if _is_same_specimen(parent, record)]
    return any(NOT_INTACT_CONDITION.search(specimen.get(heading, "")) for specimen in specimens)


def _is_same_specimen(first: Record, second: Record) -> bool:
    """Compare the keys that both records have. 1.5 and 1.50 count as one depth."""
    pairs = [(first[key], second[key]) for key in _SPECIMEN if key in first and key in second]
    return all((plain_number(a) or a) == (plain_number(b) or b) for a, b in pairs)


def _with_place_and_layers(sounding: Sounding, groups: dict[str, Group]) -> Sounding:
    locations = groups.get("LOCA", Group())
    for line, record in locations.records(sounding.name).items():
        level = locations.metres(line, record, "LOCA_GL")
        sounding = replace(sounding, level=None if np.isnan(level) else level)
        for east, north in (("LOCA_LOCX", "LOCA_LOCY"), ("LOCA_NATE", "LOCA_NATN")):  # the last one wins
            place = locations.metres(line, record, east), locations.metres(line, record, north)
            if np.isfinite(place).all():
                sounding = replace(sounding, place=place)
    strata = groups.get("GEOL", Group())
    layers = []
    for line, record in strata.records(sounding.name).items():
        top = strata.metres(line, record, "GEOL_TOP")
        bottom = strata.metres(line, record, "GEOL_BASE")
        layers.append((top, bottom, record.get("GEOL_DESC", "")))
    return replace(sounding, layers=sorted(layers))
