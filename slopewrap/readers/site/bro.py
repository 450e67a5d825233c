"""XML of the Dutch Basisregistratie Ondergrond (BRO): cone tests and boreholes."""

import re
from dataclasses import replace
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from slopewrap.core.errors import InputError
from slopewrap.readers.site.build import Builder, RawColumn
from slopewrap.readers.site.numbers import plain_column, plain_number
from slopewrap.readers.site.sounding import Sounding

# The standard fixes the order and the units of a record's 25 values. These are the ones about soil.
_RECORD = {
    0: ("penetrationLength", "penetration_length", "m"),
    1: ("depth", "corrected_depth", "m"),
    2: ("elapsedTime", "time", "s"),
    3: ("coneResistance", "qc", "MPa"),
    4: ("correctedConeResistance", "qt", "MPa"),
    5: ("netConeResistance", "qnet", "MPa"),
    15: ("inclinationResultant", "inclination", "degrees"),
    18: ("localFriction", "fs", "MPa"),
    21: ("porePressureU1", "u1", "MPa"),
    22: ("porePressureU2", "u2", "MPa"),
    23: ("porePressureU3", "u3", "MPa"),
    24: ("frictionRatio", "friction_ratio", "%"),
}
_SOIL_NAMES = ("geotechnicalSoilName", "soilNameNEN5104", "standardSoilName", "specialMaterial", "rockType")


def read_bro(text: str, name: str, builder: Builder) -> list[Sounding]:
    """Read a sounding for each cone test or borehole in the XML. One with no broId is called `name`."""
    if re.search(r"<!(DOCTYPE|ENTITY)", text):  # entities can name other files, or fill the memory
        raise InputError("has a DOCTYPE, which BRO-XML never has. Remove it, or get the file again.")
    try:
        root = ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        raise InputError(f"is not whole XML ({error}). Get the file again.") from None
    soundings = []
    for test in root.findall(".//{*}deliveredLocation/.."):
        label = _text(test, "broId") or name
        is_cone = test.find(".//{*}cptResult") is not None
        sounding = _cone(test, label, builder) if is_cone else _borehole(test, label, builder)
        level = plain_number(_text(test.find("{*}deliveredVerticalPosition"), "offset"))
        soundings.append(replace(sounding, place=_place(test, builder), level=level))
    return soundings


def _text(element: Element | None, tag: str) -> str:
    return "" if element is None else element.findtext(f".//{{*}}{tag}", "").strip()


def _place(test: Element, builder: Builder) -> tuple[float, float] | None:
    point = test.find("{*}deliveredLocation//{*}pos/..")
    if point is not None and point.get("srsName", "").endswith(("4258", "4326")):
        builder.notes.append("The place is a latitude and longitude, and is left out.")
        return None
    coordinates = [plain_number(word) for word in _text(point, "pos").split()]
    if len(coordinates) < 2:
        return None
    x, y = coordinates[:2]
    return None if x is None or y is None else (x, y)


def _cone(test: Element, name: str, builder: Builder) -> Sounding:
    result = test.findall(".//{*}cptResult")[0]
    encoding = next((element.attrib for element in result.iterfind(".//{*}TextEncoding")), {})
    blocks = _text(result, "values").split(encoding.get("blockSeparator") or ";")
    records = [block.split(encoding.get("tokenSeparator") or ",") for block in blocks if block.strip()]
    ordinals = range(1, len(records) + 1)
    for ordinal, record in enumerate(records, 1):
        if len(record) != 25:
            raise InputError(f"reading {ordinal} has {len(record)} values, not 25. Get the file again.")
    raws = []
    for position, (header, quantity, unit) in _RECORD.items():
        values = plain_column([record[position] for record in records], ordinals, header)
        raws.append(RawColumn(header.lower(), quantity, unit, values))
    sounding = builder.sounding(name, raws, ordinals)
    sounding = builder.below_predrilling(sounding, plain_number(_text(test, "predrilledDepth")))
    return replace(sounding, area_ratio=plain_number(_text(test, "coneSurfaceQuotient")))


def _borehole(test: Element, name: str, builder: Builder) -> Sounding:
    logs = test.findall(".//{*}layer/..")
    if len(logs) > 1:
        builder.notes.append(f"{name} has {len(logs)} descriptions of its layers. The first is used.")
    layers = []
    elements = logs[0].findall("{*}layer") if logs else []
    for ordinal, layer in enumerate(elements, 1):
        top = plain_number(_text(layer, "upperBoundary"))
        bottom = plain_number(_text(layer, "lowerBoundary"))
        if top is None or bottom is None:
            raise InputError(f"layer {ordinal} of {name} lacks a boundary. Get the file again.")
        soil_names = (_text(layer, tag) for tag in _SOIL_NAMES)
        layers.append((top, bottom, next(filter(None, soil_names), "")))
    return Sounding(name, {}, np.empty(0, int), layers=layers)
