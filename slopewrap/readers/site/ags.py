"""AGS4 files: each location's cone readings, strength tests and layers."""

import csv
import re
from dataclasses import dataclass, field, replace

import numpy as np

from slopewrap.core.errors import InputError
from slopewrap.core.units import unit
from slopewrap.readers.site.build import Builder, Raw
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


@dataclass
class Group:
    units: dict[str, str] = field(default_factory=dict)
    places: dict[str, dict[int, dict[str, str]]] = field(default_factory=dict)  # location, line, heading

    def metres(self, line: int, row: dict[str, str], *headings: str) -> float:
        """The first of these lengths that the row gives."""
        for heading in headings:
            value = plain_column([row.get(heading, "")], [line], heading)[0]
            size = unit(self.units.get(heading) or "m")
            if size is None or size[0] != "m":
                raise InputError(f'{heading} is in "{self.units[heading]}". Give it in m.')
            if np.isfinite(value):
                return float(value * size[1])
        return np.nan


def read_ags(text: str, _: str, builder: Builder) -> list[Sounding]:
    groups = _groups(text)
    if unread := [
        name for name, own in groups.items() if own.places and name not in {*_TESTS, *_NO_READINGS}
    ]:
        builder.notes.append(f"These groups are not read: {', '.join(unread)}.")
    names = dict.fromkeys(name for group in groups.values() for name in group.places)
    return [_described(_readings(name, groups, builder), groups) for name in names]


def _groups(text: str) -> dict[str, Group]:
    groups: dict[str, Group] = {}
    group = Group()
    headings: list[str] = []
    separator = next(iter(re.findall(r'GROUP"? *([,;\t])', text)), ",")  # a spreadsheet may have saved it
    for line, words in enumerate(text.split("\n"), 1):
        kind, *cells = [
            c.strip() for c in next(csv.reader([words], delimiter=separator, skipinitialspace=True))
        ] or [""]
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
            row = dict(zip(headings, cells, strict=False))
            if kind == "DATA":
                group.places.setdefault(row.get("LOCA_ID", ""), {})[line] = row
            elif group.units and group.units != row:
                raise InputError(
                    f"line {line}: the group is repeated with other units. Split the file there."
                )
            else:
                group.units = row
        elif kind != "TYPE" and "LOCA_ID" in headings and any(cells):
            raise InputError(f'line {line} starts with "{kind}". Start it with "DATA", or remove it.')
    return groups


def _headings(cells: list[str], line: int) -> list[str]:
    headings = [cell.upper() for cell in cells]
    while headings and not headings[-1]:  # a spreadsheet pads its rows
        headings.pop()
    for heading in headings if "LOCA_ID" in headings else []:
        if heading and headings.count(heading) > 1:
            raise InputError(f"line {line} has the heading {heading} twice. Remove one of the two columns.")
    return headings


def _readings(name: str, groups: dict[str, Group], builder: Builder) -> Sounding:
    rows = [
        (test, *own) for test in _TESTS if test in groups for own in groups[test].places.get(name, {}).items()
    ]
    if spoilt := [line for test, line, row in rows if _is_remoulded(test, row, groups)]:
        builder.notes.append(
            f"{name} has tests on remoulded or disturbed specimens, which are left out: {len(spoilt):,}, "
            f"from line {spoilt[0]}."
        )
        rows = [(test, line, row) for test, line, row in rows if line not in spoilt]
    lines = [line for _, line, _ in rows]
    depths = [
        groups[test].metres(line, row, f"{test}_DPTH", f"{test}_TOP", "SPEC_DPTH", "SAMP_TOP")
        for test, line, row in rows
    ]
    raws = [Raw("depth", "depth", "m", np.array(depths))]
    for test in dict.fromkeys(test for test, _, _ in rows):
        for suffix, ours in _TESTS[test].items():
            heading = f"{test}_{suffix}"
            cells = [row.get(heading, "") for _, _, row in rows]
            if bounds := [
                line for line, cell in zip(lines, cells, strict=True) if cell.startswith(("<", ">"))
            ]:
                builder.notes.append(
                    f"Values of {heading} that are only bounds, as on line {bounds[0]}, are void."
                )
            values = plain_column(
                ["" if cell.startswith(("<", ">")) else cell for cell in cells], lines, heading
            )
            raws.append(Raw(heading.lower(), ours, groups[test].units.get(heading, ""), values))
    pushes = groups.get("SCPG", Group()).places.get(name, {}).values()
    cones = {push.get("SCPG_TESN"): plain_number(push.get("SCPG_CAR")) for push in pushes}
    ratios = [cones.get(row.get("SCPG_TESN")) for _, _, row in rows]
    ratio = np.array(ratios, dtype=float) if len(set(ratios)) > 1 else next(iter(ratios), None)
    return replace(builder.sounding(name, raws, lines), area_ratio=ratio)


def _is_remoulded(test: str, row: dict[str, str], groups: dict[str, Group]) -> bool:
    """A triaxial test's condition is in the row of its specimen in the parent group."""
    if not (heading := _CONDITIONS.get(test)):
        return False
    specimens = [row]
    if test == "TRIT":
        parents = groups.get("TRIG", Group()).places.get(row["LOCA_ID"], {}).values()
        specimens = [parent for parent in parents if _is_same_specimen(parent, row)]
    return any(NOT_INTACT_CONDITION.search(specimen.get(heading, "")) for specimen in specimens)


def _is_same_specimen(first: dict[str, str], second: dict[str, str]) -> bool:
    """1.5 and 1.50 are one depth."""
    pairs = [(first[key], second[key]) for key in _SPECIMEN if key in first and key in second]
    return all((plain_number(a) or a) == (plain_number(b) or b) for a, b in pairs)


def _described(found: Sounding, groups: dict[str, Group]) -> Sounding:
    places = groups.get("LOCA", Group())
    strata = groups.get("GEOL", Group())
    for line, row in places.places.get(found.name, {}).items():
        level = places.metres(line, row, "LOCA_GL")
        found = replace(found, level=None if np.isnan(level) else level)
        for east, north in (("LOCA_LOCX", "LOCA_LOCY"), ("LOCA_NATE", "LOCA_NATN")):  # the last one wins
            place = places.metres(line, row, east), places.metres(line, row, north)
            found = replace(found, place=place) if np.isfinite(place).all() else found
    layers = [
        (
            strata.metres(line, row, "GEOL_TOP"),
            strata.metres(line, row, "GEOL_BASE"),
            row.get("GEOL_DESC", ""),
        )
        for line, row in strata.places.get(found.name, {}).items()
    ]
    return replace(found, layers=sorted(layers))
