"""XML of the Dutch Basisregistratie Ondergrond (BRO): cone tests and boreholes."""

import re
from dataclasses import replace
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from slopewrap.core.errors import InputError
from slopewrap.readers.site.build import Builder, Raw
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
    if re.search(r"<!(DOCTYPE|ENTITY)", text):  # entities can name other files, or fill the memory
        raise InputError("has a DOCTYPE, which BRO-XML never has. Remove it, or get the file again.")
    try:
        root = ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        raise InputError(f"is not whole XML ({error}). Get the file again.") from None
    objects = root.findall(".//{*}deliveredLocation/..")
    found = []
    for own in objects:
        label = _text(own, "broId") or name
        is_cone = own.find(".//{*}cptResult") is not None
        sounding = _cone(own, label, builder) if is_cone else _borehole(own, label, builder)
        level = plain_number(_text(own.find("{*}deliveredVerticalPosition"), "offset"))
        found.append(replace(sounding, place=_place(own, builder), level=level))
    return found


def _text(element: Element | None, tag: str) -> str:
    return "" if element is None else element.findtext(f".//{{*}}{tag}", "").strip()


def _place(own: Element, builder: Builder) -> tuple[float, float] | None:
    point = own.find("{*}deliveredLocation//{*}pos/..")
    if point is not None and point.get("srsName", "").endswith(("4258", "4326")):
        builder.notes.append("The place is a latitude and longitude, and is left out.")
        return None
    x, y, *_ = map(plain_number, [*_text(point, "pos").split(), "", ""])
    return None if x is None or y is None else (x, y)


def _cone(own: Element, name: str, builder: Builder) -> Sounding:
    result = own.findall(".//{*}cptResult")[0]
    signs = next((sign.attrib for sign in result.iterfind(".//{*}TextEncoding")), {})
    blocks = _text(result, "values").split(signs.get("blockSeparator") or ";")
    records = [block.split(signs.get("tokenSeparator") or ",") for block in blocks if block.strip()]
    ordinals = range(1, len(records) + 1)
    for ordinal, record in enumerate(records, 1):
        if len(record) != 25:
            raise InputError(f"reading {ordinal} has {len(record)} values, not 25. Get the file again.")
    raws = [
        Raw(header.lower(), ours, unit, plain_column([record[i] for record in records], ordinals, header))
        for i, (header, ours, unit) in _RECORD.items()
    ]
    found = builder.sounding(name, raws, ordinals)
    found = builder.below_predrilling(found, plain_number(_text(own, "predrilledDepth")))
    return replace(found, area_ratio=plain_number(_text(own, "coneSurfaceQuotient")))


def _borehole(own: Element, name: str, builder: Builder) -> Sounding:
    logs = own.findall(".//{*}layer/..")
    if len(logs) > 1:
        builder.notes.append(f"{name} has {len(logs)} descriptions of its layers. The first is used.")
    layers = []
    for ordinal, layer in enumerate(logs[0].findall("{*}layer") if logs else [], 1):
        top, bottom = (plain_number(_text(layer, f"{end}Boundary")) for end in ("upper", "lower"))
        if top is None or bottom is None:
            raise InputError(f"layer {ordinal} of {name} lacks a boundary. Get the file again.")
        layers.append((top, bottom, next(filter(None, (_text(layer, tag) for tag in _SOIL_NAMES)), "")))
    return Sounding(name, {}, np.empty(0, int), layers=layers)
