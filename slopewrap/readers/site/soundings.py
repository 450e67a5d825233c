"""Soundings from tables, under one header or several."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from slopewrap.core.errors import InputError
from slopewrap.core.units import unit
from slopewrap.readers.site.build import Builder, Raw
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
from slopewrap.readers.site.numbers import is_void, parts, plain_number
from slopewrap.readers.site.sounding import Sounding
from slopewrap.readers.site.table import Column, DataTable


def is_header(columns: Sequence[Column]) -> bool:
    return any(quantity(column.name) in POSITIONS for column in columns)


def read_soundings(tables: list[DataTable], name: str, builder: Builder) -> list[Sounding]:
    """`name` is for readings that the table does not name."""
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
    """A header that is only repeated, as on a new page, starts no new sounding."""
    whole: list[DataTable] = []
    last = 0.0
    for table in tables:
        if not is_header(table.columns):
            raise InputError(
                f"line {(table.header or table.rows[0]).place} starts a table with no header that names a "
                "depth. Give it one, or remove it."
            )
        names = [quantity(column.name) for column in table.columns]
        position = next(names.index(name) for name in POSITIONS if name in names)
        cells = filter(None, map(parts, table.cells(position)))
        depths = [abs(plain_number(str(digits)) or 0) for digits, _ in cells] or [last]
        if whole and whole[-1].columns == table.columns and ("name" in names or depths[0] > last):
            whole[-1].rows += table.rows
        else:
            whole.append(table)
        last = depths[-1]
    return whole


def _headings(table: DataTable) -> list[Column]:
    """With "su (remoulded)" as a name, where the bracket would otherwise be an unknown unit."""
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
        if "description" in names and {"top", "bottom"} <= set(sounding.columns):
            words = [as_text(row.cells[names.index("description")]) for row in rows]
            layers = zip(
                sounding.columns["top"].tolist(), sounding.columns["bottom"].tolist(), words, strict=True
            )
            sounding = replace(sounding, layers=[layer for layer in layers if np.isfinite(layer[:2]).all()])
        if (has_no_depth := np.isnan(sounding.columns.get("depth", []))).any():
            line = sounding.lines[has_no_depth.argmax()]
            builder.notes.append(f"Readings with no depth, as on line {line}, cannot be used.")
        levels = sounding.columns.get("ground_level", np.empty(0))
        levels = np.unique(levels[np.isfinite(levels)])
        yield replace(sounding, level=float(levels[0])) if len(levels) == 1 else sounding


def _intact_rows(table: DataTable, names: list[str | None], notes: list[str]) -> list[int]:
    """Those that no column such as "condition" or "test" marks as remoulded."""
    spoilt: set[int] = set()
    for k, column in enumerate(table.columns):
        if not names[k] and column.mentions(r"condition|\bcond\b|state|test|type|specimen|sample"):
            words = NOT_INTACT_CONDITION if column.mentions("cond") else NOT_INTACT
            spoilt |= {row for row, cell in enumerate(table.cells(k)) if words.search(str(cell))}
    if len(spoilt) == len(table.rows):
        raise InputError(
            f"line {table.rows[0].place} starts a table that has only remoulded or disturbed specimens. "
            "Remove it, or to use them, remove the column that says so."
        )
    if spoilt:
        notes.append(
            f"Tests on remoulded or disturbed specimens are left out: {len(spoilt):,}, "
            f"from line {table.rows[min(spoilt)].place}."
        )
    return [row for row in range(len(table.rows)) if row not in spoilt]


def _numeric_columns(table: DataTable, names: list[str | None], notes: list[str]) -> Iterator[Raw]:
    numeric = table.numeric_columns()
    for k, (column, name) in enumerate(zip(table.columns, names, strict=True)):
        if name in ("name", "description", "unit") or not (k in numeric or name in UNITS):
            continue
        with_text = next(
            (row for row in table.rows if not (parts(row.cells[k]) or is_void(row.cells[k]))), None
        )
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
                values *= np.where(values <= -999, 1, table.sizes(k, table.unit(k)))  # a void stays as it is
            yield Raw(column.name, name or column.name, table.unit(k), values)


def _labels(rows: list[Row], names: list[str | None], default: str, notes: list[str]) -> list[str]:
    """Each reading's sounding. Of several naming columns, the coarsest: the others number the samples."""
    choices = []
    for at in (i for i, name in enumerate(names) if name == "name"):
        labels = [default]
        for row in rows:
            labels.append(as_text(row.cells[at]) or labels[-1])
        if any(row.cells[at] != "" for row in rows):
            choices.append((len(set(labels[1:])), at, labels[1:]))
    if not choices:
        return [default] * len(rows)
    _, at, labels = min([choice for choice in choices if 1 < choice[0] < len(rows)] or choices)
    if blank := [row.line for row in rows if row.cells[at] == ""]:
        notes.append(
            f"Readings with no name, as on line {blank[0]}, belong to the sounding named above them."
        )
    return labels


def _with_titles(sounding: Sounding, titles: list[Row]) -> Sounding:
    """Take the place, level and area ratio from lines such as "Easting:, 1200.5" above the header."""
    facts = {}
    for row in titles:
        for label, cell in zip(row.cells, row.cells[1:], strict=False):
            word, written = split_header(str(label).rstrip(": ="))
            size = unit(written or "m")
            if (value := plain_number(str(cell))) is not None and size and size[0] == "m":
                after = row.cells[row.cells.index(cell) + 1 :][:1]
                if not any(parts(other) or unit(str(other)) not in (None, size) for other in after):
                    facts[quantity(word) or key(word)] = value * size[1]
    place = (facts["easting"], facts["northing"]) if {"easting", "northing"} <= set(facts) else None
    ratio = facts.get("arearatio", facts.get("conearearatio", facts.get("netarearatio")))
    return replace(sounding, place=place, level=facts.get("ground_level", sounding.level), area_ratio=ratio)
