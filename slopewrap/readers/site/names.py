"""Which quantity a header names, and in what unit."""

import re
import unicodedata

from slopewrap.core.units import LONGEST, is_time_unit, is_unit, is_unit_word, respelt, site_unit

# Each quantity's unit, and its other names as `key` spells them.
_QUANTITIES = {
    "depth": (
        "m",
        "depths diepte tiefe profondeur profundidad testdepth sampledepth depthbelowground 深度 "
        "głębokość hloubka глубина",
    ),
    "elevation": ("m", "elev level reducedlevel rl"),
    "x": ("m", ""),
    "y": ("m", ""),
    "z": ("m", ""),
    "easting": ("m", "east eastings"),
    "northing": ("m", "north northings"),
    "top": ("m", "from depthfrom fromdepth topdepth depthtop"),
    "bottom": ("m", "to base depthto todepth bottomdepth depthbottom basedepth depthbase"),
    "corrected_depth": ("m", "truedepth"),
    "penetration_length": ("m", "penetration sondeerlengte"),
    "ground_level": ("m", "groundelevation surfacelevel surfaceelevation gl"),
    "qc": ("kPa", "coneresistance tipresistance conetipresistance conusweerstand spitzendruck"),
    "qt": ("kPa", "correctedconeresistance totalconeresistance correctedtipresistance"),
    "fs": ("kPa", "sleevefriction localfriction sleeveresistance"),
    "u2": ("kPa", "porepressure porewaterpressure"),
    "cohesion": (
        "kPa",
        "su cu c undrainedstrength undrainedshearstrength shearstrength strength undrainedcohesion "
        "effectivecohesion",
    ),
    "friction_angle": ("degrees", "phi φ angleoffriction effectivefrictionangle angleofinternalfriction"),
    "unit_weight": ("kN/m3", "gamma \u03b3 bulkunitweight totalunitweight"),
    "name": (
        "",
        "id borehole boreholeid boreholename boreholeno bh bhid hole holeid location locationid locaid "
        "sounding soundingid cpt cptid boring boringid",
    ),
    "description": ("", "soil soiltype stratum layer material lithology"),
    "unit": ("", "units"),
}
UNITS = {name: unit_name for name, (unit_name, _) in _QUANTITIES.items() if unit_name}
POSITIONS = ("depth", "corrected_depth", "penetration_length", "top", "elevation", "y", "z")
DEPTHS = ("depth", "corrected_depth", "penetration_length", "top", "bottom")
LEVELS = ("elevation", "ground_level", "y", "z")
STRENGTHS = ("cohesion", "friction_angle")
# The words for a specimen that is not intact, and the letters for them in a column of conditions.
NOT_INTACT = re.compile(r"(?i)remou?ld|reconst|compacted|^residual$|(?<![a-z-])(?<!not )disturbed")
NOT_INTACT_CONDITION = re.compile(rf"{NOT_INTACT.pattern}|^(r|rm|rem|d)$")
# What stands in brackets, and any divisor after them, as in "(mm) per hour".
_BRACKET = re.compile(r"[(\[]\s*([^()\[\]]*?)\s*(?:[)\]]|$)((?: per |/)\w+)?")


def key(text: str) -> str:
    """Return a name without its case, spaces and punctuation, for comparing it with others."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text).lower())


_NAMES = {word: name for name, (_, words) in _QUANTITIES.items() for word in [key(name), *words.split()]}


def quantity(text: str) -> str | None:
    """Return the canonical name of a column, or None. It may have its symbol: "Cone resistance, qc"."""
    if name := _NAMES.get(key(text)):
        return name
    for gap in re.finditer(r"[ ,(_]+", text):
        name = _NAMES.get(key(text[: gap.start()]))
        if name and name == _NAMES.get(key(text[gap.end() :])):
            return name
    return None


def split_header(header: str) -> tuple[str, str]:
    """Split a header as `split_unit` does, but keep "su (remoulded)" whole, lest it pass for su."""
    name, written = split_unit(header)
    is_bare = not re.search(r"[(\[]", header)
    is_qualifier = quantity(name) and "/" not in written and written.isascii()
    if written and (is_bare or is_qualifier) and not site_unit(written):
        return _tidy(header).lower(), ""
    return name, written


def split_unit(header: str) -> tuple[str, str]:
    """Split a header into its name, in lower case, and its unit as it is written.

    What stands where a unit would is returned even if it is unknown, so that it can be refused.
    """
    header = _tidy(header)
    if is_unit_word(header):
        return header.lower(), header.strip("()[]")
    brackets = list(_BRACKET.finditer(header))
    for bracket in brackets:
        for written in (bracket[1], *re.split("[,;] ", bracket[1])):
            written = written.removeprefix("in ") + (bracket[2] or "")
            if is_unit(written):
                qualifier = bracket[1].replace(written, "") if written in bracket[1].split(", ") else ""
                return _name(header[: bracket.start()], qualifier, header[bracket.end() :]), written
    if quantity(header):
        return header.lower(), ""
    # A bracket with digits may be a scale, as in "mm (x10)". Others qualify the name.
    if not any(re.search(r"\d", bracket[1]) for bracket in brackets):
        outside = re.sub(r" ?[(\[][^()\[\]]*[)\]]", "", header)
        if name_and_unit := _split_bare_unit(outside):
            name, written = name_and_unit
            qualifiers = [bracket[0] for bracket in brackets]
            return _name(name, *qualifiers), written
    if brackets and brackets[-1][1] != "-":
        last = brackets[-1]
        return _name(header[: last.start()], header[last.end() :]), last[1]
    if slash := re.fullmatch(r"([^/]+)/(.+)", header):
        return _name(slash[1]), slash[2].strip()
    return _name(re.sub(r"[(\[]-[)\]]", "", header)), ""


def _split_bare_unit(header: str) -> tuple[str, str] | None:
    """Split off a unit with no brackets, as in "qc_MPa", "pressure/MPa" and "Rain mm total"."""
    for gap in re.finditer(r"(?: in)?[ ,_/]+", header):
        written = header[gap.end() :]
        if gap.start() and (is_unit_word(written) or (is_unit(written) and "/" in gap[0])):
            inner = _split_inner_unit(header) if is_time_unit(written) else None
            return inner or (_name(header[: gap.start()]), written)
    return _split_inner_unit(header)


def _split_inner_unit(header: str) -> tuple[str, str] | None:
    """Split off a unit that further words follow, as in "Rain mm total"."""
    for word in re.finditer(r"(?<=[ ,_])[^ ,_]{2,}(?=[ ,_](?!per ))", header):
        if word[0].lower() not in ("in", "an") and is_unit(word[0]) and not is_time_unit(word[0]):
            if is_time_unit(header[word.end() + 1 :]):  # "mm h" may be a rate
                return _name(header[: word.start()]), header[word.start() :]
            return _name(header[: word.start()], header[word.end() :]), word[0]
    return None


def _tidy(header: str) -> str:
    header = re.sub(r"(?<=[a-z]{3})(In|Inches|Mm|MM|Cm|Ft|Feet)$", r" \1", header[:LONGEST])  # RainIn
    return " ".join(respelt(header).lstrip("#/").split())


def _name(*pieces: str) -> str:
    return " ".join(filter(None, (piece.strip(" ,_") for piece in pieces))).lower()
