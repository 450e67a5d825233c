"""GEF files of cone tests (GEF-CPT-Report 1.1.2) and boreholes (GEF-BORE-Report 1.0)."""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np

from slopewrap.core.errors import InputError
from slopewrap.core.units import factor
from slopewrap.readers.site.build import Builder, Raw
from slopewrap.readers.site.numbers import plain_column, plain_number
from slopewrap.readers.site.sounding import Sounding

# By the standard's quantity numbers, since the names are free text.
_CONE = {1: "penetration_length", 2: "qc", 3: "fs", 4: "friction_ratio", 5: "u1", 6: "u2", 7: "u3"}
_CONE |= {8: "inclination", 11: "corrected_depth", 12: "time", 13: "qt", 14: "qnet"}
_BORE = {1: "top", 2: "bottom"}
Header = dict[str, list[str]]


def read_gef(text: str, name: str, builder: Builder) -> list[Sounding]:
    lines = text.split("\n")
    header: Header = defaultdict(list)
    for end, line in enumerate(lines, 1):
        if found := re.match(r"\s*#\s*(\w+)\s*=?(.*)", line):
            header[found[1].upper()].append(found[2].strip())
            if found[1].upper() == "EOH":
                records = _records(header, lines[end:], end + 1)
                break
    else:
        raise InputError("has no #EOH line, so it is cut short. Get the whole file.")
    report = " ".join(header["REPORTCODE"] + header["PROCEDURECODE"]).upper()
    if report and "CPT" not in report and "BORE" not in report:
        raise InputError(f"is a GEF file of another test ({report}). Give that of a cone test or a borehole.")
    promised = plain_number("".join(header["LASTSCAN"][:1]))
    if promised is not None and promised != len(records):
        builder.notes.append(f"The header promises {promised:g} readings, but there are {len(records)}.")
    name = "".join(header["TESTID"][:1]) or name
    raws = _columns(header, records, _BORE if "BORE" in report else _CONE)
    variables = {own[0]: plain_number(own[1]) for own in _fields(header, "MEASUREMENTVAR", 2)}
    if "BORE" in report:
        sounding = _borehole(name, raws, records)
    else:
        sounding = replace(builder.sounding(name, raws, list(records)), area_ratio=variables.get("3"))
        sounding = builder.below_predrilling(sounding, _predrilled(header))
    for system, east, north, *_ in _fields(header, "XYID", 3):
        x = plain_number(east)
        y = plain_number(north)
        if plain_number(system) in (1, 4258, 4326):
            builder.notes.append("The place is a latitude and longitude, and is left out.")
        elif x is not None and y is not None:
            sounding = replace(sounding, place=(x, y))
    return [replace(sounding, level=next((plain_number(own[1]) for own in _fields(header, "ZID", 2)), None))]


def _predrilled(header: Header) -> float | None:
    """In m."""
    for number, value, *rest in _fields(header, "MEASUREMENTVAR", 2):
        if number == "13" and (depth := plain_number(value)):
            written = "".join(rest[:1]).partition("(")[0].strip(" -") or "m"
            if not (size := factor(written, "m")):
                raise InputError(f'the predrilled depth is in "{written}". Give it in m.')
            return depth * size
    return None


def _fields(header: Header, keyword: str, least: int) -> list[list[str]]:
    split = [[word.strip() for word in line.split(",")] for line in header[keyword]]
    return [own for own in split if len(own) >= least]


def _records(header: Header, lines: list[str], first: int) -> dict[int, list[str]]:
    separator, end = ("".join(header[f"{kind}SEPARATOR"][:1]) for kind in ("COLUMN", "RECORD"))
    records = [
        (number, record.strip().split(separator or None))
        for number, line in enumerate(lines, first)
        for record in (line.split(end) if end else [line])
        if record.strip()
    ]
    # Where records share a line, their ordinals tell them apart.
    return (
        dict(records) if len(dict(records)) == len(records) else dict(enumerate((r for _, r in records), 1))
    )


def _columns(header: Header, records: dict[int, list[str]], names: dict[int, str]) -> list[Raw]:
    infos = _fields(header, "COLUMNINFO", 4)
    if (
        not infos
        or len(infos) < len(header["COLUMNINFO"])
        or not all(own[0].isdecimal() and own[-1].isdecimal() and int(own[0]) for own in infos)
    ):
        raise InputError('each column needs a line "#COLUMNINFO= number, unit, name, quantity number".')
    width = max(int(own[0]) for own in infos)
    has_text = names is _BORE or header["COLUMNTEXT"]
    for line, cells in records.items():
        if len(cells) < width or (not has_text and any(plain_number(c) is not None for c in cells[width:])):
            raise InputError(f"line {line} has {len(cells)} values, not the header's {width}. Correct it.")
    voids = {plain_number(own[0]): plain_number(own[1]) for own in _fields(header, "COLUMNVOID", 2)}
    raws = []
    for number, written, title, *rest in infos:
        values = plain_column([cells[int(number) - 1] for cells in records.values()], list(records), title)
        values[values == voids.get(int(number))] = np.nan
        name = names.get(int(rest[-1]), title.lower())
        raws.append(Raw(title.lower(), name, written.partition("(")[0].strip(), values))
    return raws


def _borehole(name: str, raws: list[Raw], records: dict[int, list[str]]) -> Sounding:
    ends = {raw.name: np.abs(raw.values).tolist() for raw in raws if raw.unit.lower() == "m"}
    if not {"top", "bottom"} <= set(ends):
        raise InputError("a borehole needs columns of quantities 1 and 2, each layer's top and bottom in m.")
    words = [" ".join(" ".join(cells[len(raws) :]).replace("'", " ").split()) for cells in records.values()]
    return Sounding(
        name, {}, np.empty(0, int), layers=list(zip(ends["top"], ends["bottom"], words, strict=True))
    )
