"""Units as people write them, and their sizes in m, kPa, kN/m3 and degrees."""

import math
import re
import unicodedata

_SIZES: dict[str, dict[str, float]] = {
    "m": {
        "m meter meters metre metres mbgl mbsf mbml mbgs": 1,
        "cm": 0.01,
        "mm": 0.001,
        "ft feet ftbgs": 0.3048,
    },
    "kPa": {
        "kpa kn/m2 knm2": 1,
        "mpa mn/m2 mnm2 n/mm2": 1000,
        "pa n/m2": 0.001,
        "bar": 100,
        "kg/cm2 kgf/cm2": 98.0665,
        "psi": 6.894757,
        "psf": 0.04788026,
        "ksf": 47.88026,
        "tsf": 95.76052,
    },
    "kN/m3": {"kn/m3 knm3": 1, "n/m3": 0.001, "mn/m3": 1000, "pcf": 0.1570875},
    "degrees": {"° o deg degree degrees graden grad": 1, "rad radians": 180 / math.pi},
    "%": {"%": 1},
}
_UNITS = {
    word: (ours, float(size))
    for ours, sizes in _SIZES.items()
    for words, size in sizes.items()
    for word in words.split()
}


def unit(text: str) -> tuple[str, float] | None:
    """Our unit for the same quantity, and how many of it make the one that is written."""
    word = re.sub(r"[\s^()\[\].]", "", unicodedata.normalize("NFKC", text).lower())
    return _UNITS.get(word)
