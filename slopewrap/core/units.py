"""Units as people write them. The spellings are listed here, and pint knows their sizes."""

import re
import unicodedata
from collections.abc import Iterable
from functools import cache, lru_cache
from typing import TYPE_CHECKING

from slopewrap.core.datums import BELOW_GROUND, DATUMS

if TYPE_CHECKING:
    import pint

# The lengths that a study's keys can name. These need no pint, which takes a second to load.
METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "us-ft": 1200 / 3937, "in": 0.0254}

_SPELLINGS = {
    "meter": "m meter meters metre metres м 米",
    "centimeter": "cm centimeter centimeters centimetre centimetres см",
    "decimeter": "dm decimeter decimeters decimetre decimetres",
    "millimeter": "mm millimeter millimeters millimetre millimetres мм 毫米",
    "kilometer": "km",
    "foot": "ft foot feet",
    "survey_foot": "usft",
    "inch": "in inch inches",
    "yard": "yd yard yards",
    "liter": "l",
    "second": "s sec secs second seconds",
    "minute": "min mins minute minutes minuten",
    "hour": "h hr hrs hour hours u uur uren std stunde stunden heure heures hora horas ч",
    "day": "d day days dag dagen tag tage jour jours dia dias",
    "week": "week weeks",
    "month": "month months maand maanden monat monate mois meses",
    "year": "a y yr yrs year years annum jaar jaren jahr jahre jahren an ans",
    "pascal": "pa",
    "hectopascal": "hpa mbar",
    "kilopascal": "kpa knm2 кпа",
    "megapascal": "mpa mnm2 мпа",
    "meter_H2O": "mh2o mwc mwk",
    "bar": "bar",
    "atmosphere": "atm",
    "psi": "psi",
    "(force_pound / foot**2)": "psf",
    "(kip / foot**2)": "ksf",
    "(force_short_ton / foot**2)": "tsf",
    "(force_pound / foot**3)": "pcf",
    "(kilonewton / meter**3)": "knm3",
    "newton": "n",
    "kilonewton": "kn",
    "meganewton": "mn",
    "force_kilogram": "kg kgf",
    "force_metric_ton": "t tf",
    "force_pound": "lb lbs lbf",
    "kip": "kip kips",
    "(millimeter / hour)": "mmh mmhr mmph",
    "standard_gravity": "g",
    "(percent * standard_gravity)": "%g",
    "(centimeter / second**2)": "gal",
    "degree": "° o deg degree degrees graden grad",
    "radian": "rad radians",
    "percent": "% percent",
}
_PINT_NAMES = {word: name for name, words in _SPELLINGS.items() for word in words.split()}
# What a level or a depth is measured from, as in "ft NAVD88" and "mAOD".
_DATUM = re.compile(
    r"^(m|cm|mm|ft|feet|met(?:er|re)s)[ _,+]*(?:(?:above|below|tov|ü|über) ?)?"
    rf"({DATUMS}|{BELOW_GROUND}|mv|ground( level)?)$"
)
_FRACTION = re.compile(r"(?:(0[.,]0*1)|1/(10+)|(tenth|hundredth)s?(?: of)?(?: an?(?= ))?) ?(?=[^\W\d])")
# One term of a unit: a slash, a count, a word and a power, as in "/10 min" and "m-2".
_TERM = re.compile(r"(/ ?)?(\d+ ?)?(%g|[%°]|[^\W\d_]+)(-?[1-3])? ?")
# Further spellings of powers and degrees: the same bytes stand for these signs in other code pages.
_OTHER_SIGNS = {
    sign.encode("cp1252").decode(page): sign
    for page, signs in (("cp1250", "m² s² m³"), ("cp1251", "m² s² m³"), ("gb18030", "²] ³] °]"))
    for sign in signs.split()
}
LONGEST = 200  # characters. Longer text is no header and no value, and would be slow to search.
_SITE_UNITS = ("m", "kPa", "kN/m3", "degrees", "%")


def respelt(text: str) -> str:
    """Return the text with plain digits for powers, plain brackets and a plain minus sign."""
    if text.isascii():
        return text
    for other, sign in _OTHER_SIGNS.items():
        text = re.sub(f"{other}(?![^\\W_])", sign, text)
    return unicodedata.normalize("NFKC", text).replace("\u2212", "-")


def is_unit(text: str) -> bool:
    """Return whether the text is a known unit, such as "kN/m3", "mm per hour" or "ft NAVD88"."""
    return _expression(text) is not None


def is_unit_word(text: str) -> bool:
    """Return whether the text is a unit even with no brackets round it.

    Most lone letters are not, since they are symbols, as u and T are.
    """
    return is_unit(text) and (len(text) > 1 or text in "mg%°")


def is_time_unit(text: str) -> bool:
    """Return whether the text is a unit of time, from a second to a year."""
    return _expression(text) in ("second", "minute", "hour", "day", "week", "month", "year")


def is_us_unit(text: str) -> bool:
    """Return whether the text is a unit that is built on the foot, the inch or the yard."""
    return bool(re.search("foot|inch|yard|psi", _expression(text) or ""))


@lru_cache(maxsize=1000)
def factor(written: str, wanted: str) -> float | None:
    """Return how many of `wanted` make one of `written`: 1000 for "MPa" and "kPa".

    It is None if either unit is unknown, or if they measure different things.
    """
    source = _expression(written)
    target = _expression(wanted)
    if source is None or target is None:
        return None
    if source == target:
        return 1.0
    ratio = _registry()(f"({source}) / ({target})").to_root_units()
    return float(f"{ratio.magnitude:.14g}") if ratio.unitless else None


def first_of_kind(written: str, choices: Iterable[str]) -> str | None:
    """Return the first of the choices to which a unit can be converted, or None."""
    # Trying the same unit first spares most files the second that pint takes to load.
    in_order = sorted(choices, key=lambda choice: _expression(choice) != _expression(written))
    return next((choice for choice in in_order if factor(written, choice)), None)


def site_unit(text: str) -> tuple[str, float] | None:
    """Return the unit in which site data of this kind are kept, and the factor that converts to it.

    "MPa" gives ("kPa", 1000). A unit of no such kind gives None.
    """
    kept = first_of_kind(text, _SITE_UNITS)
    if not kept:
        return None
    return kept, factor(text, kept) or 1.0


def unknown_unit(what: str, written: str, wanted: str) -> str:
    """Return the message that refuses a unit.

    It hints at the encoding, since a file that is not Unicode may have been read in the wrong code page.
    """
    remedy = "" if written.isascii() else " If that is not what the file shows, save it as UTF-8."
    return f'{what} is in "{written}", which is no known unit for it. Give it in {wanted}.{remedy}'


@cache
def _registry() -> "pint.UnitRegistry":
    import pint

    return pint.UnitRegistry()


@lru_cache(maxsize=1000)
def _expression(text: str) -> str | None:
    """Return a unit as pint spells it, or None if the text is no unit."""
    if len(text) > LONGEST:
        return None
    text = _normalised(text)
    if text in _PINT_NAMES:
        return _PINT_NAMES[text]
    scale, text = _split_scale(text)
    quotient = _quotient(text)
    return None if quotient is None else scale + quotient


def _normalised(text: str) -> str:
    """Return a unit in lower case, without its brackets or its datum, and with / for "per"."""
    text = re.sub(r"[()\[\]^{}]|\*\*|(?<!\d)\.|\.$", "", respelt(text).lower()).strip()
    text = _DATUM.sub(r"\1", text)
    text = re.sub(r"us[- _]?(survey[ _]?)?f(oo|ee)?t|f(oo|ee)?t[- _]?us", "usft", text)
    text = re.sub(r"international[ _]?", "", text)
    text = text.replace("per cent", "%").replace("% g", "%g").replace("·", " ")
    text = re.sub(r"\b([hkm]) pa\b", r"\1pa", text)
    return re.sub(r"[ _](per|pro|par|por)[ _]|_", "/", text)


def _split_scale(text: str) -> tuple[str, str]:
    """Split "0.1 mm", "1/10 mm" or "tenths of mm" into "0.1 * " and "mm"."""
    fraction = _FRACTION.match(text)
    if not fraction:
        return "", text
    decimal, divisor, word = fraction.groups()
    if decimal:
        scale = decimal.replace(",", ".")
    elif divisor:
        scale = 1 / int(divisor)
    else:
        scale = 0.1 if word == "tenth" else 0.01
    return f"{scale} * ", text[fraction.end() :]


def _quotient(text: str) -> str | None:
    """Translate one unit that is divided by any others, such as "kn/m2", "mm h-1" or "mm/10 min"."""
    if not text or _TERM.sub("", text):
        return None
    if re.fullmatch(r"[^\Wmм] ?/ ?[^\W\d]+", text):  # y/m and u/kPa are a symbol and its unit
        return None
    terms: list[str] = []
    for slash, count, word, power in _TERM.findall(text):
        divides = bool(slash) or power.startswith("-")
        must_divide = bool(terms)  # every term but the first
        if word not in _PINT_NAMES or divides != must_divide:
            return None
        if count and not (slash and int(count)):
            return None
        term = _PINT_NAMES[word]
        if power:
            term += f"**{power[-1]}"
        terms.append(f"({int(count)} * {term})" if count else term)
    return " / ".join(terms)
