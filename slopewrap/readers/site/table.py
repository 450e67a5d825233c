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
from slopewrap.readers.site.numbers import Cell, marks, numbers, parts
from slopewrap.readers.site.voids import is_void_code

_UNIT = r"((?:0[.,]1 )?(?:ft|feet|inch|inches|cm|mm|psf|psi|mpa)\b(?:/\w+)?)"
_SCALE = r"\bx ?(10|0[.,])|10 ?x\b|\*|\dths|\b0[.,]0*1\b|\b1/10|tenth|hundredth"


class Column(NamedTuple):
    header: str = ""  # as written, with any further rows of the header
    name: str = ""  # in lower case, without the unit
    unit: str = ""  # as written, whether or not it is known

    def mentions(self, pattern: str) -> bool:
        return bool(re.search(pattern, self.header.lower().replace("_", " ")))


@dataclass
class DataTable:
    header: Row | None
    columns: list[Column]  # blank if there is no header
    titles: list[Row]  # above the sheet's first header
    rows: list[Row] = field(default_factory=list)  # each has a cell for every column
    skipped: list[Row] = field(default_factory=list)  # notes, comments and totals
    plain: np.ndarray | None = None  # in place of `rows`, for a block of a large file that is all numbers

    @property
    def headers(self) -> str:
        return ", ".join(column.header for column in self.columns if column.header)

    @cached_property
    def decimal_marks(self) -> set[str]:
        return marks(number[0] for row in self.rows[:500] for number in map(parts, row.cells) if number)

    def cells(self, column: int) -> list[Cell]:
        return [row.cells[column] for row in self.rows]

    def numeric_columns(self, besides: Sequence[int | None] = ()) -> list[int]:
        columns = [k for k in range(len(self.columns)) if k not in besides]
        if self.plain is not None:
            return [k for k in columns if np.isfinite(self.plain[0, k])]
        return [k for k in columns if any(map(parts, self.cells(k)))]

    def cell_units(self, column: int) -> list[str]:
        """The unit that each value has in its own cell, or in the next column if that is headed "unit"."""
        has_units_beside = any(quantity(beside.name) == "unit" for beside in self.columns[column + 1 :][:1])
        units = []
        for row in self.rows:
            number = parts(row.cells[column])
            beside = str(row.cells[column + 1]) if has_units_beside else ""
            units.append((number[1] or beside) if number else "")
        return units

    def unit(self, column: int) -> str:
        """That of the header, or else of the first cell that has one."""
        return self.columns[column].unit or next(filter(None, self.cell_units(column)), "")

    def as_written(self, column: int) -> np.ndarray:
        """With no change of unit, and NaN where a cell holds no number."""
        digits = [number[0] if number else "" for number in map(parts, self.cells(column))]
        return numbers(digits, [row.place for row in self.rows], self.decimal_marks)

    def numbers(self, column: int, wanted: str | None = None) -> np.ndarray:
        """In the unit `wanted`, which is also that of a column with none. Every row must give one."""
        if self.plain is not None:
            return self.plain[:, column] * self._size(column, self.columns[column].unit, wanted)
        values = self.as_written(column)
        if np.isnan(values).any():
            row = self.rows[np.isnan(values).argmax()]
            what = f'"{row.cells[column]}", which is no number' if row.cells[column] else "empty"
            raise InputError(
                f"line {row.place}: column {column + 1} is {what}. Give a value, or remove the line."
            )
        return values * self.sizes(column, wanted)

    def readings(self, column: int, wanted: str | None) -> np.ndarray:
        """As `numbers`, for a column of what was measured. None may be missing."""
        for k in np.flatnonzero(is_void_code(self.as_written(column)))[:1]:
            raise InputError(
                f"line {self.rows[k].place}: {self.columns[column].header or f'column {column + 1}'} is "
                f"{as_text(self.rows[k].cells[column])}, which marks a missing value. Give an estimate, or "
                "remove the line. If the value is real, change its last digit."
            )
        return self.numbers(column, wanted)

    def sizes(self, column: int, wanted: str | None) -> np.ndarray:
        """For each row, how many of `wanted` make the unit of its value."""
        usual = self.unit(column)
        units = self.cell_units(column)
        if usual and not self.columns[column].unit:
            for row, written in zip(self.rows, units, strict=True):
                if not written and parts(row.cells[column]):
                    raise InputError(
                        f"line {row.place}: column {column + 1} has no unit, but is in {usual} elsewhere. "
                        "Give each value a unit, or the header one for all."
                    )
        sizes = {written: self._size(column, written or usual, wanted) for written in dict.fromkeys(units)}
        return np.array([sizes[written] for written in units])

    def _size(self, column: int, written: str, wanted: str | None) -> float:
        if not wanted:
            return 1.0
        name = self.columns[column].header or column + 1
        if scale := re.search(_SCALE, self.columns[column].name):
            raise InputError(
                f'the column {name} has "{scale[0]}", which may be a scale. Give it in {wanted}.'
            )
        if not (size := factor(written or wanted, wanted)):
            raise InputError(unknown_unit(f"the column {name}", written, wanted))
        # A title such as "Levels in feet" may be about a column with no unit, and a note about any.
        titles = [row.cells for row in self.titles]
        remarks = [(row, rf"\bin {_UNIT}") for row in self.skipped if row.cells not in titles]
        remarks += [(row, rf"\b{_UNIT}") for row in self.titles if not written]
        for row, pattern in remarks:
            for other in re.findall(pattern, " ".join(map(str, row.cells)).lower()):
                if abs((factor(other, written or wanted) or 1) - 1) > 1e-4:
                    raise InputError(
                        f"line {row.place} mentions {other}, but the column {name} would be read in "
                        f"{written or wanted}. Write each column's unit in its header, or remove the line."
                    )
        return size


def joined(tables: Sequence[DataTable]) -> DataTable:
    """The parts of one record as one table: pages, sheets, or downloads that were pasted together."""
    if not tables:
        raise InputError("has no rows of numbers in two or more columns. Save it as CSV.")
    first = tables[0]
    whole = DataTable(first.header, first.columns, [row for table in tables for row in table.titles])
    for table in tables:
        order = _order(table, first)
        whole.rows += [row._replace(cells=[(*row.cells, "")[k] for k in order]) for row in table.rows]
        whole.skipped += table.skipped
    return whole


def _order(table: DataTable, first: DataTable) -> list[int]:
    """Where each of the first table's columns is in this one. -1 stands for a blank one that it lacks."""
    given = [(column.name, column.unit.lower()) for column in table.columns]
    wanted = [(column.name, column.unit.lower()) for column in first.columns]
    if given == wanted:
        return list(range(len(wanted)))
    named = sorted(filter(any, wanted))
    if named and named == sorted(filter(any, given)) and len(set(named)) == len(named):
        return [given.index(column) if any(column) else -1 for column in wanted]
    now, before = (f"the columns {part.headers}" if part.header else "no header" for part in (table, first))
    raise InputError(
        f"line {(table.header or table.rows[0]).place} starts a table with {now}, after one with {before}. "
        "Give both the same header and units, or remove one."
    )
