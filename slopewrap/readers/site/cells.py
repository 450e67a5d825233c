"""Split delimited text into numbered rows of cells, and tell values from words."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

from slopewrap.core.errors import InputError
from slopewrap.core.text import cleaned
from slopewrap.core.units import LONGEST, is_unit_word
from slopewrap.readers.site.numbers import Cell, split_number

if TYPE_CHECKING:
    from _csv import Reader

DATE = re.compile(
    r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d{1,4}[-/.]\d{1,2}[-/.]\d{2,4}|\d{1,2}[-/ ][A-Za-z]{3,9}[-/ ]\d{2,4}"
    r"|[A-Za-z]{3,9} \d{1,2},? \d{4}"
)
CLOCK = re.compile(r"(\d{1,4}):(\d\d)(?::(\d\d)(?:[.,]\d+)?)?\s*([AaPp][Mm])?")
ODDS = re.compile(r"1 ?(?:in|op|:|/) ?(\d.*)")  # 1 in 100
# A packed time, a mistyped number, or a whole row with another separator. None may pass for a note.
_DIGITS = re.compile(r"[\W_]*\d[\W\d_T]*Z?|\S*(?:[;|, ]+[-+]?\d[\d.]*){2,}|#(?:REF!|NUM!|NAME\?)")
_JOINED = re.compile(r"\d ?[;|]|[;|] ?-?\d|\d,$|:\d\d,")  # values that another separator would part
_WORD = re.compile(r'"[^"]*"|[(\[][^()\[\]]*[)\]]|[^\s(\[]+')  # quoted, in brackets, or bare
_SEPARATORS = "\t;|, "


class Row(NamedTuple):
    """The cells of one line of text, or of one row of a sheet. Lines count from 1."""

    line: int
    cells: list[Cell]
    sheet: str = ""

    @property
    def place(self) -> str:
        """The line and any sheet, as they follow "line" in a message."""
        return f"{self.line} of sheet {self.sheet}" if self.sheet else str(self.line)

    @property
    def filled(self) -> list[Cell]:
        """The cells that are not blank."""
        return [cell for cell in self.cells if cell != ""]

    @property
    def first(self) -> str:
        """The first filled cell, as text."""
        return str(self.filled[0])

    @property
    def shape(self) -> list[bool]:
        """For each filled cell, whether it is a value and not a word."""
        return [is_value(cell) for cell in self.filled]


class Words(list[Cell]):
    """Cells that only spaces set apart, so that a blank one leaves no trace."""


def is_value(cell: Cell) -> bool:
    """Return whether a cell holds a number, a date or a time, even a mistyped one, and not a word."""
    if not isinstance(cell, str):
        return True
    if not cell or len(cell) > LONGEST or cell.isalpha():
        return False
    if DATE.match(cell) or _DIGITS.fullmatch(cell):
        return True
    return bool(split_number(cell) or CLOCK.fullmatch(cell) or ODDS.match(cell))


def is_comment(cell: Cell) -> bool:
    """Return whether a cell can only start a comment. "#1" may name a point."""
    return str(cell).startswith(("#", "//")) and not re.fullmatch(r"#\w*\d", str(cell))


def as_text(cell: Cell) -> str:
    """Return a cell as text, with a whole number written without a decimal point."""
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def padded(cells: Sequence[Cell], width: int) -> list[Cell]:
    """Return the first `width` cells, with blanks for any that are missing."""
    blanks: list[Cell] = [""] * width
    return [*cells, *blanks][:width]


def split_cells(lines: Iterable[str], separator: str) -> "Reader":
    """Split lines of CSV into cells. A separator or a line end between quotation marks stays in its cell."""
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def choose_separator(lines: Sequence[str]) -> str:
    """Return the first separator that gives a header above values.

    If none does, return the one that gives the most rows of values.
    """
    counts = {}
    for separator in _SEPARATORS:
        has_header = False
        counts[separator] = 0
        for row in rows_by_line(lines, separator):
            if not any(row.shape):
                has_header |= len(row.filled) > 1
            elif len(row.cells) > 1 and _is_split_well(row, separator):
                if has_header:
                    return separator
                counts[separator] += 1
    return max(counts, key=counts.__getitem__)


def _is_split_well(row: Row, separator: str) -> bool:
    values = [str(cell) for cell in row.cells if is_value(cell)]
    if any(_JOINED.search(cell) for cell in values) or is_comment(row.first):
        return False
    if separator != ",":
        return True
    # "1,5 2,5 3,5" has decimal commas.
    return not any(re.fullmatch(r"\d+ +-?\d+", cell) and not split_number(cell) for cell in values)


def rows_by_line(lines: Sequence[str], separator: str) -> list[Row]:
    """Split each line alone, for a first look, so that an open quotation mark hides nothing."""
    return [row for line in lines for row in text_rows([line[:10_000]], separator)]


def text_rows(lines: Sequence[str], separator: str, first_line: int = 1) -> Iterator[Row]:
    """Yield the rows of delimited text that are not blank, numbered from `first_line`."""
    lines = [cleaned(line).replace("\0", "") for line in lines]
    if separator == " ":
        rows = (Row(number, _words(line)) for number, line in enumerate(lines, first_line))
        yield from (row for row in rows if row.filled)
        return
    reader = split_cells(lines, separator)
    swallowed = re.compile(rf"\n\s*[-\d].*{re.escape(separator)}\s*[-\d]")
    line = first_line
    try:
        for cells in reader:
            # An open quote would swallow the readings below it without a word.
            spans_lines = first_line + reader.line_num > line + 1
            if spans_lines and any(map(swallowed.search, cells)):
                raise csv.Error
            row = Row(line, [" ".join(cell.split()) for cell in cells])
            if any(row.cells):
                yield row
            line = first_line + reader.line_num
    except csv.Error:
        raise InputError(f"line {line}: a quotation mark is not closed. Close or remove it.") from None


def _words(line: str) -> Words:
    """Split a line at its spaces. A unit stays with the word before it."""
    text = re.sub(r"^\s*#+\s*", "#", line)  # a leading # belongs to the first word
    words = Words()
    for word in _WORD.findall(text):
        last = str(words[-1]) if words else ""
        takes_unit = last and not is_unit_word(last.lstrip("#")) and last[0] not in "([" and last != "-"
        if takes_unit and (word[0] in "([" or is_unit_word(word)):
            words[-1] = f"{last} {word}"
        else:
            words.append(word.strip('"'))
    if len(words) == 1 and len(line.split()) == 2 and not is_value(words[0]):  # the header "time mm/h"
        return Words(line.split())
    return words
