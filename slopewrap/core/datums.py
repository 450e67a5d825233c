"""What a header or a unit says that a level or a depth is measured from."""

import re

DATUMS = (
    r"nap|navd ?(88)?|ngvd ?(29)?|a?odn?|ahd|a?msl|asl|nh?n|taw|ngf|cd|lat|m[lh]+w|datum|(mean )?sea level"
)
BELOW_GROUND = r"b(gl|gs|sf|ml)|m[ -]*mv"  # a lone mv is the Dutch for the ground itself


def has_datum(text: str) -> bool:
    """Return whether the text names a vertical datum, as "m AOD" and "below CD" do."""
    return _mentions(text, DATUMS)


def is_downwards(text: str) -> bool:
    """Return whether the text says that values are measured downwards, as "below" and "m bgl" do."""
    return _mentions(text, f"below|beneath|under|unter|onder|down(wards?)?|{BELOW_GROUND}")


def is_from_ground(text: str) -> bool:
    """Return whether the text says that values are measured from the ground, up or down."""
    return _mentions(text, f"{BELOW_GROUND}|agl|(above|below|from|tov|m|ft) (the )?(ground|surface|gl|mv)")


def is_relative(text: str) -> bool:
    """Return whether the text rules out an elevation, which is measured up from one datum."""
    return is_downwards(text) or is_from_ground(text)


def _mentions(text: str, words: str) -> bool:
    return bool(re.search(rf"\b([cm]?m|ft)?({words})\b", text.lower().replace("_", " ").replace(".", "")))
