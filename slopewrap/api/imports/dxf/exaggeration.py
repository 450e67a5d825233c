"""What the text of a drawing says of its vertical scale."""

import re
from collections.abc import Sequence

from slopewrap.core.errors import InputError

_EXAGGERATION = r"(?:\w*exag+[eé]r|[uü]e?berh[oö]e?h|overhoog)\w*"
_VE = r"(?<![-+'\w])v\.?\s?e\b\.?"
_NUMBER = r"\d+(?:[.,]\d+)?"
_TIMES = r"[x\u00d7]"
_STATED = rf"{_EXAGGERATION}|{_VE}[\s:=]*{_TIMES}?\s*\d|\d\s*{_TIMES}\s*{_VE}"
_ONE = r"(?<![\d.,:])(?:1\s*:\s*)?1(?:[.,]0+)?(?![.,]?\d|\s*(?:[hv]\s*)?(?::|/|to|in)\s*\d)"
_TRUE_SCALE = (
    rf"\b(?:no|not|without)\s+(?:vert\S*\s+)?(?:{_EXAGGERATION}|{_VE})|\bun{_EXAGGERATION}"
    rf"|{_ONE}\s*{_TIMES}\s*(?:vert\S*\s+)?(?:{_EXAGGERATION}|{_VE})"
    rf"|(?:{_EXAGGERATION}|{_VE})(?:\s+(?:factor|of|is))*[\s:=]*(?:none|nil|{_TIMES}?\s*{_ONE})"
)
# 1:500, 1:1,000 or 1" = 40'. A ratio under 10 is a gradient.
_SCALE = rf"(?<![\d.])1\s*(?:[:/]\s*(\d+(?:[, ]000)|\d\d+)|(?:\"|''|in\w*\.?|cm)\s*=\s*({_NUMBER}))"
_VERTICAL = r"(?<![a-z])(?:v|ver|vert\w*|vscale)(?![a-z])"
_HORIZONTAL = r"(?<![a-z])(?:h|hz|hor|hori\w*|horz|hscale)(?![a-z])"


def check_true_scale(texts: Sequence[str]) -> None:
    """Raise if the text of a drawing states a vertical exaggeration.

    The exaggeration is not undone. The text does not say which axis is true, or that it is of this section,
    and a slope that is flattened in error looks safe.
    """
    evidence = [text for text in texts if _states_exaggeration(text)] or _unequal_scales(texts)
    if evidence:
        distinct = list(dict.fromkeys(evidence))
        quotes = " and ".join(f"'{text}'" for text in distinct[:3])
        raise InputError(
            f"says {quotes}, so its slopes are not drawn at their true angles. Bring the section to true "
            "scale: for an exaggeration of 5, insert it as a block with a Y scale of 0.2. Then delete that "
            "text. If the section is at true scale already, only delete the text."
        )


def _states_exaggeration(text: str) -> bool:
    without_denials = re.sub(_TRUE_SCALE, "", text, flags=re.IGNORECASE)
    return _says(_STATED, without_denials)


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
