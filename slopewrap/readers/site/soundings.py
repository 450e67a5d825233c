"""Soundings from tables, under one header or several."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from slopewrap.core.errors import InputError
from slopewrap.core.units import site_unit
from slopewrap.readers.site.build import Builder, RawColumn
from slopewrap.readers.site.cells import Row, as_text
from slopewrap.readers.site.names import (
    NOT_INTACT,
    NOT_INTACT_CONDITION,
    POSITIONS,
    UNITS,
    key,
    quantity,
    split_header,
)
from slopewrap.readers.site.numbers import is_void, plain_number, split_number
from slopewrap.readers.site.sounding import Sounding
from slopewrap.readers.site.table import Column, DataTable


def is_header(columns: Sequence[Column]) -> bool:
    """Return whether any column gives the position of a reading: a depth or an elevation."""
    return any(quantity(column.name) in POSITIONS for column in columns)


def read_soundings(tables: list[DataTable], name: str, builder: Builder) -> list[Sounding]:
    """Read the soundings in a sheet's tables. `name` is for readings that the table does not name."""
    if not any(is_header(table.columns) for table in tables):
        return []
    soundings: list[Sounding] = []
    for table in _without_page_breaks(tables):
        soundings += _soundings(table, name, builder)
    if skipped := [row for table in tables for row in table.skipped]:
        builder.notes.append(
            f"Lines that hold no reading are skipped: {len(skipped):,}, from line {skipped[0].place}."
        )
    return [_with_titles(soundings[0], tables[0].titles)] if len(soundings) == 1 else soundings


def _without_page_breaks(tables: list[DataTable]) -> list[DataTable]:
    """Join the tables whose header is only repeated, as on a new page."""
    merged: list[DataTable] = []
    last_depth = 0.0
    for table in tables:
        if not is_header(table.columns):
            raise InputError(
                f"line {table.place} starts a table with no header that names a "
                "depth. Give it one, or remove it."
            )
        names = [quantity(column.name) for column in table.columns]
        position = next(names.index(name) for name in POSITIONS if name in names)
        numbers = filter(None, map(split_number, table.cells(position)))
        depths = [abs(plain_number(str(digits)) or 0) for digits, _ in numbers] or [last_depth]
        has_same_header = bool(merged) and merged[-1].columns == table.columns
        if has_same_header and ("name" in names or depths[0] > last_depth):
            merged[-1].rows += table.rows
        else:
            merged.append(table)
        last_depth = depths[-1]
    return merged


def _headings(table: DataTable) -> list[Column]:
    """Return the columns, with a bracket such as that of "su (remoulded)" in the name and not as a unit."""
    assert table.header
    headings = []
    for column, cell in zip(table.columns, table.header.cells, strict=True):
        name, written = split_header(str(cell))
        is_qualified = name not in ("", column.name)
        if is_qualified:
            under = column.header.removeprefix(str(cell).lstrip("#/ ")).strip(" ()[]")
            column = Column(column.header, name, written or under)
        headings.append(column)
    return headings if is_header(headings) else table.columns


def _soundings(table: DataTable, default: str, builder: Builder) -> Iterator[Sounding]:
    table = replace(table, columns=_headings(table))
    names = [quantity(column.name) for column in table.columns]
    labels = _labels(table.rows, names, default, builder.notes)
    intact = _intact_rows(table, names, builder.notes)
    labels = [labels[k] for k in intact]
    table = replace(table, rows=[table.rows[k] for k in intact])
    raws = list(_numeric_columns(table, names, builder.notes))
    for label in dict.fromkeys(labels):
        chosen = [k for k, other in enumerate(labels) if other == label]
        rows = [table.rows[k] for k in chosen]
        columns = [raw._replace(values=raw.values[chosen]) for raw in raws]
        sounding = builder.sounding(label, columns, [row.line for row in rows])
        if "description" in names:
            sounding = _with_layers(sounding, rows, names.index("description"))
        has_no_depth = np.isnan(sounding.columns.get("depth", []))
        if has_no_depth.any():
            line = sounding.lines[has_no_depth.argmax()]
            builder.notes.append(f"Readings with no depth, as on line {line}, cannot be used.")
        levels = sounding.columns.get("ground_level", np.empty(0))
        levels = np.unique(levels[np.isfinite(levels)])
        yield replace(sounding, level=float(levels[0])) if len(levels) == 1 else sounding


def _with_layers(sounding: Sounding, rows: list[Row], description_column: int) -> Sounding:
    """Give a sounding a layer for each of its rows that has a top and a bottom."""
    if not {"top", "bottom"} <= set(sounding.columns):
        return sounding
    tops = sounding.columns["top"].tolist()
    bottoms = sounding.columns["bottom"].tolist()
    layers = []
    for top, bottom, row in zip(tops, bottoms, rows, strict=True):
        if np.isfinite([top, bottom]).all():
            layers.append((top, bottom, as_text(row.cells[description_column])))
    return replace(sounding, layers=layers)


def _intact_rows(table: DataTable, names: list[str | None], notes: list[str]) -> list[int]:
    """Return the rows that no column such as "condition" or "test" marks as remoulded."""
    remoulded: set[int] = set()
    for k, column in enumerate(table.columns):
        if not names[k] and column.mentions(r"condition|\bcond\b|state|test|type|specimen|sample"):
            words = NOT_INTACT_CONDITION if column.mentions("cond") else NOT_INTACT
            remoulded |= {row for row, cell in enumerate(table.cells(k)) if words.search(str(cell))}
    if len(remoulded) == len(table.rows):
        raise InputError(
            f"line {table.rows[0].place} starts a table that has only remoulded or disturbed specimens. "
            "Remove it, or to use them, remove the column that says so."
        )
    if remoulded:
        notes.append(
            f"Tests on remoulded or disturbed specimens are left out: {len(remoulded):,}, "
            f"from line {table.rows[min(remoulded)].place}."
        )
    return [row for row in range(len(table.rows)) if row not in remoulded]


def _numeric_columns(table: DataTable, names: list[str | None], notes: list[str]) -> Iterator[RawColumn]:
    numeric = table.numeric_columns()
    for k, (column, name) in enumerate(zip(table.columns, names, strict=True)):
        if name in ("name", "description", "unit") or not (k in numeric or name in UNITS):
            continue
        rows_with_text = (
            row for row in table.rows if not (split_number(row.cells[k]) or is_void(row.cells[k]))
        )
        with_text = next(rows_with_text, None)
        if with_text and name:
            raise InputError(
                f'line {with_text.line}: {column.name} is "{with_text.cells[k]}", which is no number. '
                "Correct it, or leave it blank."
            )
        if with_text or not column.name:
            why = f"line {with_text.line} has text in it" if with_text else "it has no header"
            notes.append(f"Column {column.name or k + 1} is left out, as {why}.")
        elif k in numeric:
            values = table.as_written(k)
            if any(table.cell_units(k)):
                conversions = table.conversions(k, table.unit(k))
                values *= np.where(values <= -999, 1, conversions)  # a void stays as it is
            yield RawColumn(column.name, name or column.name, table.unit(k), values)


def _labels(rows: list[Row], names: list[str | None], default: str, notes: list[str]) -> list[str]:
    """Return the name of each row's sounding. A blank takes the name above it.

    Of several columns of names, the coarsest is taken, since the others number the samples.
    """
    labels_of = {}
    for column, name in enumerate(names):
        if name == "name" and any(row.cells[column] != "" for row in rows):
            labels = [default]
            for row in rows:
                labels.append(as_text(row.cells[column]) or labels[-1])
            labels_of[column] = labels[1:]
    if not labels_of:
        return [default] * len(rows)
    counts = {column: len(set(labels)) for column, labels in labels_of.items()}
    grouping = [column for column, count in counts.items() if 1 < count < len(rows)]
    chosen = min(grouping or counts, key=lambda column: counts[column])
    if blank := [row.line for row in rows if row.cells[chosen] == ""]:
        notes.append(
            f"Readings with no name, as on line {blank[0]}, belong to the sounding named above them."
        )
    return labels_of[chosen]


def _with_titles(sounding: Sounding, titles: list[Row]) -> Sounding:
    """Take the place, level and area ratio from lines such as "Easting:, 1200.5" above the header."""
    facts: dict[str, float] = {}
    for row in titles:
        facts |= _facts(row)
    place = (facts["easting"], facts["northing"]) if {"easting", "northing"} <= set(facts) else None
    ratios = (facts[name] for name in ("arearatio", "conearearatio", "netarearatio") if name in facts)
    level = facts.get("ground_level", sounding.level)
    return replace(sounding, place=place, level=level, area_ratio=next(ratios, None))


def _facts(title: Row) -> dict[str, float]:
    """Return the lengths, in m, and the plain numbers that follow a label in a title."""
    facts = {}
    for label, cell in zip(title.cells, title.cells[1:], strict=False):
        word, written = split_header(str(label).rstrip(": ="))
        length_unit = site_unit(written or "m")
        value = plain_number(str(cell))
        if value is None or not length_unit or length_unit[0] != "m":
            continue
        after = title.cells.index(cell) + 1
        next_cell = title.cells[after] if after < len(title.cells) else ""
        # A further number, or another unit, leaves the value in doubt.
        if not split_number(next_cell) and site_unit(str(next_cell)) in (None, length_unit):
            facts[quantity(word) or key(word)] = value * length_unit[1]
    return facts
