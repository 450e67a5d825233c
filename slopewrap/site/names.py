"""Which quantity a header names, and in what unit."""

import re
import unicodedata

from slopewrap.site.units import unit

# Each quantity's unit, and its other names as `key` spells them.
_QUANTITIES = {
    "depth": ("m", "depths diepte tiefe profondeur profundidad testdepth sampledepth depthbelowground 深度"),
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
STRENGTHS = ("cohesion", "friction_angle")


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
    """The name in lower case, and the unit as it is written."""
    header = " ".join(header.lstrip("#").split())
    if found := re.fullmatch(r"(.+?)[ ,_]*[(\[]([^()\[\]]*)[)\]]", header):
        # "su (remoulded)" must not pass for su.
        if unit(found[2]) or not (quantity(found[1]) or quantity(header)):
            return found[1].lower(), found[2].strip()
        return header.lower(), ""
    for gap in re.finditer(r"(?: in)?[ ,_/]+", header):
        if gap.start() and unit(written := header[gap.end() :].replace("_", "")):
            return header[: gap.start()].lower(), written
    return header.lower(), ""
