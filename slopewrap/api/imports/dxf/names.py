"""What the name of a layer says of the lines on it."""

import re

WATER = r"water|phreat|freat|piezo|piézo|wasser|nappe|\b(gw[lt]?|w\.?t|w\.?l)\b"
SOIL = "sand|clay|silt|peat|gravel|fill|rock|soil"
GROUND = rf"{SOIL}|ground|terrain|embankment|berm|dike|levee|[ao]lluvi|stone|shale|loam|\btill\b"
NOT_SOIL = (
    r"\b(dims?|dimensions?|text|anno\w*|grid|axis|axes|frame|border|title\w*|legend|defpoints|viewport)\b"
)


def is_named(pattern: str, layer: str) -> bool:
    """Whether a layer's name matches a pattern, in any case. Digits and underscores count as spaces."""
    return bool(re.search(pattern, re.sub(r"[_\d]", " ", layer), re.IGNORECASE))
