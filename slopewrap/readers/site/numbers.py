"""Numbers as they are typed: with either decimal mark, grouped digits, a unit, or a word for a void."""

import math
import re
from collections.abc import Iterable, Sequence

import numpy as np

from slopewrap.core.errors import InputError
from slopewrap.core.units import LONGEST, is_unit, respelt

Cell = str | float
_VOIDS = {"", *"- -- --- \u2013 \u2014 ? * na n/a n.a. nan null none nd n.d. void missing \\n".split()}
_VOIDS |= {"#n/a", "#div/0!", "#value!"}
_PLAIN = re.compile(r"-?[0-9]+(?:[.,][0-9]+)?")
_NUMBER = re.compile(r"([-+]?(?:\d+(?:[.,]\d+)*[.,]?|[.,]\d+)(?:[eE][-+]?\d+)?)[ -]?(.*)")
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234: the mark may be decimal, or may group
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d*)?")  # 1,234,567.8
_SPACED = re.compile(r"^([-+]?\d{1,3})((?:[ '\u2019]\d{3})+)(?!\d)")  # 1 234 and 1'234


def is_void(cell: Cell) -> bool:
    """Return whether a cell is blank, or holds a word for a missing value such as "n/a"."""
    return isinstance(cell, str) and cell.lower() in _VOIDS


def split_number(cell: Cell) -> tuple[Cell, str] | None:
    """Return the digits and the unit of a cell that holds a number, or else None."""
    if not isinstance(cell, str) or _PLAIN.fullmatch(cell):
        return cell, ""
    if len(cell) > LONGEST:
        return None
    cell = respelt(cell)
    cell = _SPACED.sub(lambda spaced: spaced[1] + re.sub(r"\D", "", spaced[2]), cell.lstrip("'"))
    match = _NUMBER.fullmatch(cell)
    if not match or cell.endswith("-"):
        return None
    digits, written = match.groups()
    if written and (not is_unit(written) or re.fullmatch("[A-LN-Z]", written)):  # 1A and 2D name samples
        return None
    has_several_marks = digits.count(".") + digits.count(",") > 1
    return None if has_several_marks and not _GROUPED.fullmatch(digits) else (digits, written)


def proven_marks(cells: Iterable[Cell]) -> set[str]:
    """Return the decimal marks that these digits prove. 1,234 proves nothing."""
    proven = set()
    for cell in cells:
        if isinstance(cell, str) and not _AMBIGUOUS.fullmatch(cell):
            if grouped := _GROUPED.fullmatch(cell):
                proven.add("," if grouped[1] == "." else ".")
            else:
                proven |= {".", ","} & set(cell)
    return proven


def numbers(cells: Sequence[Cell], lines: Sequence[object], in_file: set[str]) -> np.ndarray:
    """Convert one column's digits to numbers, and refuse one whose decimal mark is in doubt.

    `lines` places each cell in a message. `in_file` holds the decimal marks that the whole file proves.
    """
    proven = proven_marks(cells) or in_file or {"."}
    texts = [cell for cell in cells if isinstance(cell, str)]
    has_groups = any(_GROUPED.fullmatch(text) and not _AMBIGUOUS.fullmatch(text) for text in texts)
    values = []
    for cell, line in zip(cells, lines, strict=True):
        if not isinstance(cell, str):
            value = cell
        else:
            if grouped := _GROUPED.fullmatch(cell):
                mark = grouped[1]
                if not _AMBIGUOUS.fullmatch(cell) or (has_groups and mark not in proven):
                    cell = cell.replace(mark, "")
                elif proven != {mark}:
                    raise InputError(
                        f"line {line}: {cell} may be {cell.replace(mark, '')} or {cell.replace(mark, '.')}. "
                        "Save the numbers with a decimal point and no thousands separator."
                    )
            value = float(cell.replace(",", ".") or "nan")
        if math.isinf(value):
            raise InputError(f"line {line}: {cell} is too large. Correct it, or leave it blank.")
        values.append(value)
    return np.array(values, dtype=float)


def plain_column(cells: Sequence[str], lines: Sequence[int], header: str) -> np.ndarray:
    """Convert a column of a format that has no thousands separators. A void becomes NaN."""
    values = np.full(len(cells), np.nan)
    for i, cell in enumerate(cells):
        value = plain_number(cell)
        if value is not None:
            values[i] = value
        elif not is_void(cell.strip()):
            raise InputError(
                f'line {lines[i]}: {header} is "{cell}", which is no number. Correct it, or leave it blank.'
            )
    return values


def plain_number(text: str | None) -> float | None:
    """Return the finite number in a text with either decimal mark, or else None."""
    try:
        value = float((text or "").replace(",", ".").replace("\u2212", "-"))
    except ValueError:
        return None
    return value if math.isfinite(value) else None
