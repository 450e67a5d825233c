"""GEF files of cone tests (GEF-CPT-Report 1.1.2) and boreholes (GEF-BORE-Report 1.0)."""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np

from slopewrap.core.errors import InputError
from slopewrap.core.units import factor
from slopewrap.readers.site.build import Builder, RawColumn
from slopewrap.readers.site.numbers import plain_column, plain_number
from slopewrap.readers.site.sounding import Sounding

# By the standard's quantity numbers, since the names are free text.
_CONE = {1: "penetration_length", 2: "qc", 3: "fs", 4: "friction_ratio", 5: "u1", 6: "u2", 7: "u3"}
_CONE |= {8: "inclination", 11: "corrected_depth", 12: "time", 13: "qt", 14: "qnet"}
_BORE = {1: "top", 2: "bottom"}
Header = dict[str, list[str]]  # what follows "#KEYWORD=" on each line with that keyword
Records = dict[int, list[str]]  # the cells of each reading, by its line


def read_gef(text: str, name: str, builder: Builder) -> list[Sounding]:
    """Read the one sounding of a GEF file. It is called `name` if the file gives no #TESTID."""
    header, records = _header_and_records(text.split("\n"))
    report = " ".join(header["REPORTCODE"] + header["PROCEDURECODE"]).upper()
    if report and "CPT" not in report and "BORE" not in report:
        raise InputError(f"is a GEF file of another test ({report}). Give that of a cone test or a borehole.")
    promised = plain_number(_first(header, "LASTSCAN"))
    if promised is not None and promised != len(records):
        builder.notes.append(f"The header promises {promised:g} readings, but there are {len(records)}.")
    name = _first(header, "TESTID") or name
    if "BORE" in report:
        sounding = _borehole(name, _columns(header, records, _BORE), records)
    else:
        sounding = builder.sounding(name, _columns(header, records, _CONE), list(records))
        variables = {fields[0]: plain_number(fields[1]) for fields in _fields(header, "MEASUREMENTVAR", 2)}
        sounding = replace(sounding, area_ratio=variables.get("3"))
        sounding = builder.below_predrilling(sounding, _predrilled(header))
    levels = _fields(header, "ZID", 2)
    level = plain_number(levels[0][1]) if levels else None
    return [replace(sounding, place=_place(header, builder.notes), level=level)]


def _header_and_records(lines: list[str]) -> tuple[Header, Records]:
    header: Header = defaultdict(list)
    for number, line in enumerate(lines, 1):
        if entry := re.match(r"\s*#\s*(\w+)\s*=?(.*)", line):
            keyword = entry[1].upper()
            header[keyword].append(entry[2].strip())
            if keyword == "EOH":
                return header, _records(header, lines[number:], number + 1)
    raise InputError("has no #EOH line, so it is cut short. Get the whole file.")


def _place(header: Header, notes: list[str]) -> tuple[float, float] | None:
    place = None
    for system, east, north, *_ in _fields(header, "XYID", 3):
        x = plain_number(east)
        y = plain_number(north)
        if plain_number(system) in (1, 4258, 4326):
            notes.append("The place is a latitude and longitude, and is left out.")
        elif x is not None and y is not None:
            place = (x, y)
    return place


def _predrilled(header: Header) -> float | None:
    """Return the predrilled depth in m, which is measurement variable 13."""
    for fields in _fields(header, "MEASUREMENTVAR", 2):
        depth = plain_number(fields[1])
        if fields[0] == "13" and depth:
            unit_field = fields[2] if len(fields) > 2 else ""
            written = unit_field.partition("(")[0].strip(" -") or "m"
            conversion = factor(written, "m")
            if not conversion:
                raise InputError(f'the predrilled depth is in "{written}". Give it in m.')
            return depth * conversion
    return None


def _first(header: Header, keyword: str) -> str:
    return header[keyword][0] if header[keyword] else ""


def _fields(header: Header, keyword: str, least: int) -> list[list[str]]:
    """Split each of a keyword's lines at its commas, and keep those with `least` fields or more."""
    lines = [line.split(",") for line in header[keyword]]
    return [list(map(str.strip, fields)) for fields in lines if len(fields) >= least]


def _records(header: Header, lines: list[str], first_line: int) -> Records:
    separator = _first(header, "COLUMNSEPARATOR") or None
    terminator = _first(header, "RECORDSEPARATOR")
    numbers = []
    records = []
    for number, line in enumerate(lines, first_line):
        texts = line.split(terminator) if terminator else [line]
        for text in texts:
            if text.strip():
                numbers.append(number)
                records.append(text.strip().split(separator))
    if len(set(numbers)) < len(numbers):  # where records share a line, their ordinals tell them apart
        return dict(enumerate(records, 1))
    return dict(zip(numbers, records, strict=True))


def _is_column_info(fields: list[str]) -> bool:
    """Return whether the fields start with a column's number and end with a quantity's."""
    return fields[0].isdecimal() and fields[-1].isdecimal() and int(fields[0]) > 0


def _columns(header: Header, records: Records, names: dict[int, str]) -> list[RawColumn]:
    """Return the columns that #COLUMNINFO describes. `names` gives the quantity of each quantity number."""
    infos = _fields(header, "COLUMNINFO", 4)
    if not infos or len(infos) < len(header["COLUMNINFO"]) or not all(map(_is_column_info, infos)):
        raise InputError('each column needs a line "#COLUMNINFO= number, unit, name, quantity number".')
    width = max(int(fields[0]) for fields in infos)
    has_text = names is _BORE or header["COLUMNTEXT"]
    for line, cells in records.items():
        has_extra_numbers = not has_text and any(plain_number(cell) is not None for cell in cells[width:])
        if len(cells) < width or has_extra_numbers:
            raise InputError(f"line {line} has {len(cells)} values, not the header's {width}. Correct it.")
    voids = {plain_number(fields[0]): plain_number(fields[1]) for fields in _fields(header, "COLUMNVOID", 2)}
    raws = []
    for number, written, title, *_, quantity_number in infos:
        values = plain_column([cells[int(number) - 1] for cells in records.values()], list(records), title)
        values[values == voids.get(int(number))] = np.nan
        name = names.get(int(quantity_number), title.lower())
        raws.append(RawColumn(title.lower(), name, written.partition("(")[0].strip(), values))
    return raws


def _borehole(name: str, raws: list[RawColumn], records: Records) -> Sounding:
    depths = {raw.name: np.abs(raw.values).tolist() for raw in raws if raw.unit.lower() == "m"}
    if not {"top", "bottom"} <= set(depths):
        raise InputError("a borehole needs columns of quantities 1 and 2, each layer's top and bottom in m.")
    descriptions = []
    for cells in records.values():
        text = " ".join(cells[len(raws) :]).replace("'", " ")
        descriptions.append(" ".join(text.split()))
    layers = list(zip(depths["top"], depths["bottom"], descriptions, strict=True))
    return Sounding(name, {}, np.empty(0, int), layers=layers)
