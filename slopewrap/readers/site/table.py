"""The rows under one header, and their numbers in a wanted unit."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from slopewrap.core.errors import InputError
from slopewrap.core.units import factor, unknown_unit
from slopewrap.readers.site.cells import Row, as_text
from slopewrap.readers.site.names import quantity
from slopewrap.readers.site.numbers import Cell, numbers, proven_marks, split_number
from slopewrap.readers.site.voids import is_void_code

_UNIT = r"((?:0[.,]1 )?(?:ft|feet|inch|inches|cm|mm|psf|psi|mpa)\b(?:/\w+)?)"
_SCALE = r"\bx ?(10|0[.,])|10 ?x\b|\*|\dths|\b0[.,]0*1\b|\b1/10|tenth|hundredth"


class Column(NamedTuple):
    """The heading of one column."""

    header: str = ""  # as written, with any further rows of the header
    name: str = ""  # in lower case, without the unit
    unit: str = ""  # as written, whether or not it is known

    def mentions(self, pattern: str) -> bool:
        """Return whether a pattern occurs in the header, in lower case and with spaces for underscores."""
        return bool(re.search(pattern, self.header.lower().replace("_", " ")))


@dataclass
class DataTable:
    """The rows under one header. Its methods take a column by its index, from 0."""

    header: Row | None
    columns: list[Column]  # blank if there is no header
    titles: list[Row]  # above the sheet's first header
    rows: list[Row] = field(default_factory=list)  # each has a cell for every column
    skipped: list[Row] = field(default_factory=list)  # notes, comments and totals
    plain: np.ndarray | None = None  # in place of `rows`, for a block of a large file that is all numbers

    @property
    def headers(self) -> str:
        """The columns' headers, listed for a message."""
        return ", ".join(column.header for column in self.columns if column.header)

    @property
    def place(self) -> str:
        """Where the table starts, as it follows "line" in a message."""
        return (self.header or self.rows[0]).place

    @cached_property
    def decimal_marks(self) -> set[str]:
        """The decimal marks that the first rows prove."""
        digits: list[Cell] = []
        for row in self.rows[:500]:
            digits += [number[0] for number in map(split_number, row.cells) if number]
        return proven_marks(digits)

    def label(self, column: int) -> str:
        """Return what a message calls a column: its header, or else its number."""
        return self.columns[column].header or str(column + 1)

    def cells(self, column: int) -> list[Cell]:
        """Return a column's cells as they were read."""
        return [row.cells[column] for row in self.rows]

    def numeric_columns(self, besides: Sequence[int | None] = ()) -> list[int]:
        """Return the columns that hold any number, leaving out those in `besides`."""
        columns = [k for k in range(len(self.columns)) if k not in besides]
        if self.plain is not None:
            return [k for k in columns if np.isfinite(self.plain[0, k])]
        return [k for k in columns if any(map(split_number, self.cells(k)))]

    def cell_units(self, column: int) -> list[str]:
        """Return the unit in each value's cell, or in the next column if that is headed "unit"."""
        is_last = column + 1 == len(self.columns)
        has_units_beside = not is_last and quantity(self.columns[column + 1].name) == "unit"
        units = []
        for row in self.rows:
            number = split_number(row.cells[column])
            if not number:
                units.append("")
            elif has_units_beside and not number[1]:
                units.append(str(row.cells[column + 1]))
            else:
                units.append(number[1])
        return units

    def unit(self, column: int) -> str:
        """Return the unit in a column's header, or else in its first cell that has one, or else ""."""
        return self.columns[column].unit or next(filter(None, self.cell_units(column)), "")

    def as_written(self, column: int) -> np.ndarray:
        """Return a column's numbers with no change of unit, and NaN where a cell holds none."""
        digits = [number[0] if number else "" for number in map(split_number, self.cells(column))]
        return numbers(digits, [row.place for row in self.rows], self.decimal_marks)

    def numbers(self, column: int, wanted: str | None = None) -> np.ndarray:
        """Return a column in the unit `wanted`, which is also assumed if it states none.

        A row with no number is refused.
        """
        if self.plain is not None:
            return self.plain[:, column] * self._conversion(column, self.columns[column].unit, wanted)
        values = self.as_written(column)
        if np.isnan(values).any():
            row = self.rows[np.isnan(values).argmax()]
            what = f'"{row.cells[column]}", which is no number' if row.cells[column] else "empty"
            raise InputError(
                f"line {row.place}: column {column + 1} is {what}. Give a value, or remove the line."
            )
        return values * self.conversions(column, wanted)

    def readings(self, column: int, wanted: str | None) -> np.ndarray:
        """Return a measured column as `numbers` does, but also refuse a code such as -9999."""
        is_missing = is_void_code(self.as_written(column))
        if is_missing.any():
            row = self.rows[is_missing.argmax()]
            name = self.columns[column].header or f"column {column + 1}"
            raise InputError(
                f"line {row.place}: {name} is {as_text(row.cells[column])}, which marks a missing value. "
                "Give an estimate, or remove the line. If the value is real, change its last digit."
            )
        return self.numbers(column, wanted)

    def conversions(self, column: int, wanted: str | None) -> np.ndarray:
        """Return the factor that converts each row's value to the unit `wanted`."""
        usual = self.unit(column)
        units = self.cell_units(column)
        if usual and not self.columns[column].unit:
            for row, written in zip(self.rows, units, strict=True):
                if not written and split_number(row.cells[column]):
                    raise InputError(
                        f"line {row.place}: column {column + 1} has no unit, but is in {usual} elsewhere. "
                        "Give each value a unit, or the header one for all."
                    )
        factors = {unit: self._conversion(column, unit or usual, wanted) for unit in dict.fromkeys(units)}
        return np.array([factors[unit] for unit in units])

    def _conversion(self, column: int, written: str, wanted: str | None) -> float:
        """Return the factor from a column's written unit to the wanted one, unless the unit is in doubt."""
        if not wanted:
            return 1.0
        name = self.label(column)
        if scale := re.search(_SCALE, self.columns[column].name):
            raise InputError(
                f'the column {name} has "{scale[0]}", which may be a scale. Give it in {wanted}.'
            )
        conversion = factor(written or wanted, wanted)
        if not conversion:
            raise InputError(unknown_unit(f"the column {name}", written, wanted))
        self._check_remarks(name, written or wanted, is_assumed=not written)
        return conversion

    def _check_remarks(self, name: str, unit: str, is_assumed: bool) -> None:
        """Refuse a remark that names another unit than that in which a column is read.

        A title such as "Levels in feet" may be about a column with no unit, and a note about any.
        """
        titles = [row.cells for row in self.titles]
        remarks = [(row, rf"\bin {_UNIT}") for row in self.skipped if row.cells not in titles]
        if is_assumed:
            remarks += [(row, rf"\b{_UNIT}") for row in self.titles]
        for row, pattern in remarks:
            text = " ".join(map(str, row.cells)).lower()
            for mentioned in re.findall(pattern, text):
                ratio = factor(mentioned, unit) or 1
                if abs(ratio - 1) > 1e-4:
                    raise InputError(
                        f"line {row.place} mentions {mentioned}, but the column {name} would be read in "
                        f"{unit}. Write each column's unit in its header, or remove the line."
                    )


def joined(tables: Sequence[DataTable]) -> DataTable:
    """Join the parts of one record into one table: pages, sheets, or downloads pasted together."""
    if not tables:
        raise InputError("has no rows of numbers in two or more columns. Save it as CSV.")
    first = tables[0]
    whole = DataTable(first.header, first.columns, [row for table in tables for row in table.titles])
    for table in tables:
        order = _order(table, first)
        for row in table.rows:
            cells = [*row.cells, ""]  # so that index -1 gives a blank
            whole.rows.append(row._replace(cells=[cells[k] for k in order]))
        whole.skipped += table.skipped
    return whole


def _order(table: DataTable, first: DataTable) -> list[int]:
    """Return where each of the first table's columns is in this one. -1 stands for a blank that it lacks."""
    present = [(column.name, column.unit.lower()) for column in table.columns]
    wanted = [(column.name, column.unit.lower()) for column in first.columns]
    if present == wanted:
        return list(range(len(wanted)))
    named = sorted(filter(any, wanted))
    are_distinct = len(set(named)) == len(named)
    if named and are_distinct and named == sorted(filter(any, present)):
        return [present.index(column) if any(column) else -1 for column in wanted]
    raise InputError(
        f"line {table.place} starts a table with {_described(table)}, after one with {_described(first)}. "
        "Give both the same header and units, or remove one."
    )


def _described(table: DataTable) -> str:
    return f"the columns {table.headers}" if table.header else "no header"
