"""Which quantity a header names, and in what unit."""

import re
import unicodedata

from slopewrap.core.units import LONGEST, is_time_unit, is_unit, is_unit_word, respelt, unit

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
UNITS = {name: own for name, (own, _) in _QUANTITIES.items() if own}
POSITIONS = ("depth", "corrected_depth", "penetration_length", "top", "elevation", "y", "z")
DEPTHS = ("depth", "corrected_depth", "penetration_length", "top", "bottom")
LEVELS = ("elevation", "ground_level", "y", "z")
STRENGTHS = ("cohesion", "friction_angle")
# The words for a specimen that is not intact, and the letters for them in a column of conditions.
NOT_INTACT = re.compile(r"(?i)remou?ld|reconst|compacted|^residual$|(?<![a-z-])(?<!not )disturbed")
NOT_INTACT_CONDITION = re.compile(rf"{NOT_INTACT.pattern}|^(r|rm|rem|d)$")


def key(text: str) -> str:
    """A name without its case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text).lower())


_NAMES = {word: name for name, (_, words) in _QUANTITIES.items() for word in [key(name), *words.split()]}


def quantity(text: str) -> str | None:
    """The canonical name, also of a name with its symbol, such as "Cone resistance, qc"."""
    splits = [(text[: gap.start()], text[gap.end() :]) for gap in re.finditer(r"[ ,(_]+", text)]
    pairs = [(_NAMES.get(key(left)), _NAMES.get(key(right))) for left, right in splits]
    return _NAMES.get(key(text)) or next((left for left, right in pairs if left and left == right), None)


def split_header(header: str) -> tuple[str, str]:
    """As `split_unit`, but "su (remoulded)" stays whole, since it must not pass for su."""
    name, written = split_unit(header)
    is_bare = not re.search(r"[(\[]", header)
    is_qualifier = quantity(name) and "/" not in written and written.isascii()
    if written and (is_bare or is_qualifier) and not unit(written):
        return _tidy(header).lower(), ""
    return name, written


def split_unit(header: str) -> tuple[str, str]:
    """The name in lower case, and the unit as it is written. What stands where a unit would is returned
    even if it is unknown, so that it can be refused."""
    header = _tidy(header)
    if is_unit_word(header):
        return header.lower(), header.strip("()[]")
    brackets = list(re.finditer(r"[(\[]\s*([^()\[\]]*?)\s*(?:[)\]]|$)((?: per |/)\w+)?", header))
    for bracket in brackets:
        for written in (bracket[1], *re.split("[,;] ", bracket[1])):
            written = written.removeprefix("in ") + (bracket[2] or "")
            if is_unit(written):
                rest = bracket[1].replace(written, "") if written in bracket[1].split(", ") else ""
                return _name(header[: bracket.start()], rest, header[bracket.end() :]), written
    if quantity(header):
        return header.lower(), ""
    # A bracket with digits may be a scale, as in "mm (x10)". Others qualify the name.
    if not any(re.search(r"\d", bracket[1]) for bracket in brackets):
        outside = re.sub(r" ?[(\[][^()\[\]]*[)\]]", "", header)
        if split := _split_bare_unit(outside):
            return _name(split[0], *(bracket[0] for bracket in brackets)), split[1]
    if brackets and brackets[-1][1] != "-":
        return _name(header[: brackets[-1].start()], header[brackets[-1].end() :]), brackets[-1][1]
    if slash := re.fullmatch(r"([^/]+)/(.+)", header):
        return _name(slash[1]), slash[2].strip()
    return _name(re.sub(r"[(\[]-[)\]]", "", header)), ""


def _split_bare_unit(header: str) -> tuple[str, str] | None:
    """A unit with no brackets, as in "qc_MPa", "pressure/MPa" and "Rain mm total"."""
    for gap in re.finditer(r"(?: in)?[ ,_/]+", header):
        written = header[gap.end() :]
        if gap.start() and (is_unit_word(written) or (is_unit(written) and "/" in gap[0])):
            if is_time_unit(written) and (inner := _split_inner_unit(header)):
                return inner
            return _name(header[: gap.start()]), written
    return _split_inner_unit(header)


def _split_inner_unit(header: str) -> tuple[str, str] | None:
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
