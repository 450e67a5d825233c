"""The one reader of tables, for text and workbooks of any size.

A row with a value in it is data, unless it is a title, a comment or a total. A caller says only what the
header of its table looks like.
"""

import re
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np

from slopewrap.core.errors import InputError
from slopewrap.core.text import opened
from slopewrap.core.units import is_unit_word
from slopewrap.readers.site.cells import (
    CLOCK,
    DATE,
    Row,
    Words,
    choose_separator,
    is_value,
    padded,
    rows_by_line,
    text_rows,
)
from slopewrap.readers.site.header import (
    IsHeader,
    columns_of,
    continued,
    find_header,
    is_continuation,
    is_units,
)
from slopewrap.readers.site.names import quantity
from slopewrap.readers.site.numbers import is_void, proven_marks
from slopewrap.readers.site.summary import SUMMARY, is_statistic
from slopewrap.readers.site.table import Column, DataTable
from slopewrap.readers.site.workbook import is_workbook, too_many_rows, workbook_rows

_OPENING = 500  # lines that show the separator
_OF_NAMES = r"^(no|nr|number|point|pt|node|sample|test|label|event|piezo\w*|well|sensor|station)\b|\bid$"
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]$|N/A$|#+$)|//")  # and not a spreadsheet's error


def read_tables(
    path: Path, is_header: IsHeader, most_rows: int | None = None, block: int | None = None
) -> Iterator[DataTable]:
    """Yield a table for each header, on every sheet. A file with over `most_rows` is refused.

    Text is read `block` lines at a time, if that is given, and then one header may have several tables.
    """
    if is_workbook(path):
        for rows in workbook_rows(path, most_rows):
            yield from Sheet(rows, is_header).tables()
        return
    with opened(path) as file:
        row_limit = most_rows + 1 if most_rows else None
        lines = list(islice(file, block or row_limit))
        if most_rows and len(lines) > most_rows:
            raise too_many_rows(most_rows)
        separator = choose_separator(lines[:_OPENING])
        sheet = Sheet(list(text_rows(lines, separator)), is_header)
        yield from sheet.tables()
        first_line = 1 + len(lines)
        while lines := list(islice(file, block)):
            plain = sheet.plain_numbers(lines, separator)
            if plain is None:
                yield from sheet.more(text_rows(lines, separator, first_line))
            else:
                yield replace(sheet.table, plain=plain)
            first_line += len(lines)


def opening_rows(path: Path) -> list[list[Row]]:
    """Return the first rows of each sheet, not yet sorted into headers and data."""
    if is_workbook(path):
        return workbook_rows(path, first_rows=_OPENING)
    with opened(path) as file:
        lines = list(islice(file, _OPENING))
    return [rows_by_line(lines, choose_separator(lines))]


def _label_as_nan(cell: str) -> float:
    """Convert a name or a code to NaN for `np.loadtxt`. Anything else sends the block to be read by rows."""
    if not cell[:1].isalpha() or SUMMARY.fullmatch(cell):
        raise ValueError(cell)
    return np.nan


class Sheet:
    """Sorts the rows of a sheet, or of a text file, into headers, data and notes."""

    def __init__(self, rows: list[Row], is_header: IsHeader) -> None:
        self._is_header = is_header
        self._previous: Row | None = None  # the last row of data under this header
        self._is_later_block = False
        self._has_summary_names = False  # whether a row such as "Maximum" has proved to be data
        start = find_header(rows, is_header)
        self._rows = rows[start:]
        self.table = DataTable(None, [], rows[:start])

    def tables(self) -> Iterator[DataTable]:
        """Yield a table for each header in the rows that the sheet was given."""
        return self.more(self._rows)

    def more(self, rows: Iterable[Row]) -> Iterator[DataTable]:
        """Sort further rows, and yield their tables. The first goes on under the last header."""
        self._is_later_block = self._previous is not None
        for row in rows:
            if any(map(is_value, row.cells)):
                self._add_values(row)
            elif self._continues_header(row):
                self.table.columns = continued(self.table.columns, row)
            elif self._starts_table(row):
                yield from self._finish()
                self.table = replace(self.table, header=row, columns=columns_of(row))
                self._previous = None
            else:
                self._add_note(row)
        yield from self._finish()

    def plain_numbers(self, lines: list[str], separator: str) -> np.ndarray | None:
        """Read lines quickly as an array, if all are like the last row of data, or else give None."""
        if not self._previous or any(quantity(column.name) == "unit" for column in self.table.columns):
            return None
        cells = self._previous.cells
        labels = [k for k, cell in enumerate(cells) if not is_value(cell) and not is_void(cell)]
        has_decimal_commas = separator != "," and proven_marks(filter(is_value, cells)) == {","}
        if has_decimal_commas and not any("." in line for line in lines):
            lines = [line.replace(",", ".") for line in lines]
        try:
            with warnings.catch_warnings(action="ignore"):  # of a block of blank lines
                values = np.loadtxt(
                    lines,
                    delimiter=separator.strip(" ") or None,
                    converters=dict.fromkeys(labels, _label_as_nan),
                    comments=None,
                    ndmin=2,
                )
        except ValueError:
            return None
        is_whole = values.shape[1] == len(cells) and np.isfinite(np.delete(values, labels, axis=1)).all()
        return values if is_whole else None

    def _finish(self) -> Iterator[DataTable]:
        """Yield the table so far, if it has rows, and start an empty one under the same header."""
        if self.table.rows:
            table = self.table
            self.table = replace(table, rows=[], skipped=[])
            yield table

    def _continues_header(self, row: Row) -> bool:
        return bool(self.table.header) and not self._previous and is_continuation(row, self.table.columns)

    def _starts_table(self, row: Row) -> bool:
        if not self.table.columns:
            return True
        columns = columns_of(row)
        shared = {column.name for column in columns} & {column.name for column in self.table.columns}
        return len(row.filled) > 1 and (self._is_header(columns) or any(shared))

    def _add_note(self, row: Row) -> None:
        """Skip a row of words, unless it gives the columns other units."""
        has_unit = any(is_unit_word(str(cell)) for cell in row.filled)
        if has_unit and is_units(row) and not SUMMARY.fullmatch(row.first):
            for cell, column in zip(row.cells, self.table.columns, strict=False):
                if cell and str(cell).strip("()[]") != column.unit:
                    raise InputError(
                        f"line {row.place}: the units change here. Put the rest in a file of its own."
                    )
        self.table.skipped.append(row)

    def _add_values(self, row: Row) -> None:
        if self._is_remark(row):
            self.table.skipped.append(row)
            return
        if not self.table.columns:
            self.table.columns = [Column()] * len(row.cells)
        self._previous = self._fitted(row)
        self.table.rows.append(self._previous)

    def _is_remark(self, row: Row) -> bool:
        """Return whether a row with a value is a comment, a total, a repeated title or a sentence."""
        first = row.first
        if _COMMENT.match(first):
            return not (self._holds_names(0) and re.fullmatch(r"#\w+", first))
        if is_value(first):
            return False
        if SUMMARY.fullmatch(first):
            return self._is_summary(row)
        for title in self.table.titles:
            if row.filled == title.filled or (first.endswith(":") and first == title.filled[0]):
                return True
        if isinstance(row.cells, Words) and (not self._previous or is_value(self._previous.cells[0])):
            is_mostly_words = 2 * sum(row.shape) < len(row.cells)
            return is_mostly_words and len(row.cells) != len(self.table.columns)
        return False

    def _holds_names(self, column: int) -> bool:
        """Return whether a column names points or samples, so that its numbers measure nothing."""
        if not self.table.header:
            return False
        heading = self.table.columns[column]
        return not heading.name or quantity(heading.name) == "name" or heading.mentions(_OF_NAMES)

    def _is_summary(self, row: Row) -> bool:
        """Return whether a row that starts with a word such as "Maximum" sums up those above.

        It may instead be an event or a point of that name.
        """
        if not self._previous:
            return False
        if isinstance(row.cells, Words) and len(row.cells) < len(self.table.columns):
            return True
        row = self._fitted(row)
        measured = [
            k for k, cell in enumerate(self._previous.cells) if is_value(cell) and not self._holds_names(k)
        ]
        if measured and not is_value(row.cells[measured[0]]):  # it has no time, depth or place
            return True
        if self._has_summary_names:
            return False
        if self._is_later_block:
            raise InputError(
                f"line {row.place}: {row.first} may be a name, or a summary of the rows above. "
                "Rename it, or remove the line."
            )
        # Each borehole may have its own summary.
        breaks = [note.line for note in self.table.skipped if note.line < self._previous.line]
        last_break = max(breaks, default=0)
        last_group = [other for other in self.table.rows if other.line > last_break]
        is_summary = is_statistic(row, last_group) or is_statistic(row, self.table.rows)
        self._has_summary_names = not is_summary
        return is_summary

    def _fitted(self, row: Row) -> Row:
        """Return the row with one cell for each column, or refuse it if that would be a guess."""
        width = len(self.table.columns)
        cells = row.cells
        if len(cells) == width:
            return row
        if isinstance(cells, Words):
            date, clock = map(str, padded(cells, 2))
            if len(cells) == width + 1 and DATE.fullmatch(date) and CLOCK.fullmatch(clock):
                return row._replace(cells=Words([f"{date} {clock}", *cells[2:]]))
            fix = "Write n/a for a blank, and join the words of a name with _, or save the table as CSV."
        else:
            extra = [cell for cell in cells[width:] if cell != ""]
            is_side_note = self._previous and is_value(cells[:width][-1]) and not any(map(is_value, extra))
            if not extra or is_side_note:
                return row._replace(cells=padded(cells, width))
            fix = "Give each column a header. With decimal commas, separate the cells with semicolons."
        above = "header" if self.table.header else "first row"
        raise InputError(f"line {row.place} has {len(cells)} cells, but the {above} has {width}. {fix}")
