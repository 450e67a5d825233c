"""Numbers and tables as plain text. It is ASCII, apart from the user's own names, so any console shows it."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

Data = Mapping[str, Any]
Rows = Sequence[Sequence[str]]


def number(value: float | None, form: str = ".3g") -> str:
    if value is None or math.isnan(value):
        return "-"
    return f"{value:,.0f}" if form == ".3g" and abs(value) >= 999.5 else format(value, form) if value else "0"


def table(rows: Rows, left: int = 1) -> list[str]:
    """Aligned columns: the first `left` to the left, the rest to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(
            cell.ljust(widths[i]) if i < left else cell.rjust(widths[i]) for i, cell in enumerate(row)
        ).rstrip()
        for row in rows
    ]


def paragraphs(*blocks: Sequence[str]) -> str:
    return "\n\n".join("\n".join(block) for block in blocks if any(block))


def volume_unit(dimension: int) -> str:
    return "m3" if dimension == 3 else "m3/m"
