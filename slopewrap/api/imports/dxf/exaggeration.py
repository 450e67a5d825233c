"""What the text of a drawing says of its vertical scale."""

import re
from collections.abc import Sequence

from slopewrap.core.errors import InputError

_WORD = r"(?:\w*exag+[eé]r|[uü]e?berh[oö]e?h|overhoog)\w*"
_SHORT = r"(?<![-+'\w])v\.?\s?e\b\.?"
_NUMBER = r"\d+(?:[.,]\d+)?"
_TIMES = r"[x\u00d7]"
_STATED = rf"{_WORD}|{_SHORT}[\s:=]*{_TIMES}?\s*\d|\d\s*{_TIMES}\s*{_SHORT}"
_ONE = r"(?<![\d.,:])(?:1\s*:\s*)?1(?:[.,]0+)?(?![.,]?\d|\s*(?:[hv]\s*)?(?::|/|to|in)\s*\d)"
_TRUE_SCALE = (
    rf"\b(?:no|not|without)\s+(?:vert\S*\s+)?(?:{_WORD}|{_SHORT})|\bun{_WORD}"
    rf"|{_ONE}\s*{_TIMES}\s*(?:vert\S*\s+)?(?:{_WORD}|{_SHORT})"
    rf"|(?:{_WORD}|{_SHORT})(?:\s+(?:factor|of|is))*[\s:=]*(?:none|nil|{_TIMES}?\s*{_ONE})"
)
# 1:500, 1:1,000 or 1" = 40'. A ratio under 10 is a gradient.
_SCALE = rf"(?<![\d.])1\s*(?:[:/]\s*(\d+(?:[, ]000)|\d\d+)|(?:\"|''|in\w*\.?|cm)\s*=\s*({_NUMBER}))"
_VERTICAL = r"(?<![a-z])(?:v|ver|vert\w*|vscale)(?![a-z])"
_HORIZONTAL = r"(?<![a-z])(?:h|hz|hor|hori\w*|horz|hscale)(?![a-z])"


def check_true_scale(texts: Sequence[str]) -> None:
    """It is not undone. The text does not say which axis is true, or that it is of this section, and a slope
    that is flattened in error looks safe."""
    stated = [text for text in texts if _says(_STATED, re.sub(_TRUE_SCALE, "", text, flags=re.IGNORECASE))]
    if evidence := stated or _unequal_scales(texts):
        quotes = " and ".join(f"'{text}'" for text in list(dict.fromkeys(evidence))[:3])
        raise InputError(
            f"says {quotes}, so its slopes are not drawn at their true angles. Bring the section to true "
            "scale: for an exaggeration of 5, insert it as a block with a Y scale of 0.2. Then delete that "
            "text. If the section is at true scale already, only delete the text."
        )


def _says(pattern: str, text: str) -> bool:
    return bool(re.search(pattern, text, re.IGNORECASE))


def _unequal_scales(texts: Sequence[str]) -> list[str]:
    """The texts that give a vertical scale and a horizontal one, if those differ."""
    scaled = [text for text in texts if _says(_SCALE, text)]
    vertical = [text for text in scaled if _says(_VERTICAL, text)]
    horizontal = [text for text in scaled if _says(_HORIZONTAL, text)]
    if not horizontal:
        horizontal = [text for text in scaled if _says("scale", text)]
    scales = {
        re.sub("[, ]", "", ratio) or length
        for text in horizontal + vertical
        for ratio, length in re.findall(_SCALE, text, re.IGNORECASE)
    }
    return horizontal + vertical if vertical and len(scales) > 1 else []
