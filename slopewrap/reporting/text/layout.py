"""Numbers and tables as plain text. It is ASCII, apart from the user's own names, so any console shows it."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

Data = Mapping[str, Any]
Rows = Sequence[Sequence[str]]


def number(value: float | None, form: str = ".3g") -> str:
    """Format a value, with "-" for None or NaN. By default, 1,000 or more is written out in full."""
    if value is None or math.isnan(value):
        return "-"
    if form == ".3g" and abs(value) >= 999.5:
        return f"{value:,.0f}"
    return format(value, form) if value else "0"


def table(rows: Rows, left: int = 1) -> list[str]:
    """Lay out rows as lines, with the first `left` columns aligned to the left and the rest to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = []
    for row in rows:
        cells = [cell.ljust(widths[i]) if i < left else cell.rjust(widths[i]) for i, cell in enumerate(row)]
        lines.append("  ".join(cells).rstrip())
    return lines


def indented(lines: Sequence[str]) -> list[str]:
    """Indent each line by two spaces, to stand under a heading."""
    return [f"  {line}" for line in lines]


def paragraphs(*blocks: Sequence[str]) -> str:
    """Join blocks of lines with a blank line between them. Blocks with no text are left out."""
    return "\n\n".join("\n".join(block) for block in blocks if any(block))


def volume_unit(dimension: int) -> str:
    """Give the unit of a sliding volume, which in plane strain is per metre along the slope."""
    return "m3" if dimension == 3 else "m3/m"
