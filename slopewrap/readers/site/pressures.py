"""A grid of pore pressures or heads, as seepage programs save it."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from slopewrap.core.datums import has_datum, is_relative
from slopewrap.core.errors import InputError, error_context
from slopewrap.core.units import factor, is_us_unit
from slopewrap.readers.site.reader import read_tables
from slopewrap.readers.site.table import Column, DataTable, joined

MOST_ROWS = 500_000
_QUANTITIES = {  # in the order in which they are tried
    "pressure_head": r"pressure.?head|^psi\b|^hp\b",
    "total_head": r"(total|hydraulic|groundwater|piezometric).?head",
    "head": r"^head\b|^h\b",  # which may be either
    "pressure": r"pressure|^u\b|^p\b|^pwp|^por\b",
}
# These are a part of the pore pressure, its opposite, or another pressure.
_NOT_PORE_PRESSURE = (
    r"excess|\bexc\b|change|increment|delta|δ|suction|negative|\babs|capillary|effective|\b(air|gas)\b|ratio"
    r"|matric|overburden|earth|atmos|baro"
)
_WORDS = set(
    "pore water porewater pressure total hydraulic groundwater piezometric head psi hp h u w p".split()
)
_WORDS |= {"pwp", "por", "x", "y", "z", "coord", "coordinate", "value"}


def read_pressures(path: Path, quantity: str | None) -> tuple[np.ndarray, str]:
    """Return rows of x, y, perhaps z, and a value, in m and kPa; and the quantity of that value.

    The quantity is "pressure", "total_head" or "pressure_head". If none is asked for, the header decides.
    """
    with error_context(path):
        tables = read_tables(path, _has_axes, MOST_ROWS)
        table = joined(list(tables))
        if table.header:
            axes = _axes(table.columns)
            column, quantity = _value_column(table, axes, quantity)
        else:
            *axes, column = table.numeric_columns()
            if not quantity or len(axes) not in (2, 3):
                raise InputError("has no header. Add one such as x, y, pressure (kPa).")
        wanted = "kPa" if quantity == "pressure" else "m"
        for axis in axes:
            _check_header(table, axis, "m")
        _check_header(table, column, wanted)
        _check_units(table, axes, column)
        places = np.column_stack([table.numbers(axis, "m") for axis in axes])
        if len(axes) == 3 and not np.ptp(places[:, 2]):
            places = places[:, :2]
        values = table.readings(column, wanted)
        _check_one_state(table, places, values)
        return np.column_stack([places, values]), quantity


def is_grid(columns: Sequence[Column]) -> bool:
    """Return whether a header can only be that of pressures. A lone h may be a height, and p a point."""
    candidates = [column for column in columns if column.name not in ("h", "p")]
    any_quantity = "|".join(_QUANTITIES.values())
    return _has_axes(columns) and any(column.mentions(any_quantity) for column in candidates)


def _has_axes(columns: Sequence[Column]) -> bool:
    return len(_axes(columns)) > 1


def _axes(columns: Sequence[Column]) -> list[int]:
    """Return the columns of x, y and z, as far as the header has them."""
    axes = []
    for axis in "xyz":
        axes += [k for k, column in enumerate(columns) if column.mentions(rf"^{axis}\b")][:1]
    return axes


def _value_column(table: DataTable, axes: list[int], quantity: str | None) -> tuple[int, str]:
    """Return the column of the pressure or the head, and its quantity."""
    kinds: dict[int, str | None] = {}
    for k, column in enumerate(table.columns):
        if k not in axes and column.header and not column.mentions(_NOT_PORE_PRESSURE):
            kinds[k] = _kind(column)
    preferred = ("pressure", "total_head", "pressure_head")
    quantity = quantity or next((name for name in preferred if name in kinds.values()), None)
    names_a_quantity = any(kinds.values())
    chosen = [k for k, kind in kinds.items() if kind == quantity or not names_a_quantity]
    heads = [k for k, kind in kinds.items() if kind == "head"]
    if heads and not quantity:
        raise InputError(
            f"the column {table.columns[heads[0]].header} may be the total head or the pressure head. "
            "Say which in the header, or as pressure_grid.quantity."
        )
    if quantity != "pressure":
        chosen = chosen or heads
    if len(axes) > 1 and quantity and len(chosen) == 1:
        return chosen[0], quantity
    for column in table.columns:
        if column.mentions(_NOT_PORE_PRESSURE) and not names_a_quantity:
            raise InputError(
                f"the column {column.header} is not the whole pressure of the pore water. Export the total "
                "pore pressure, with compression positive, or the head."
            )
    needed = quantity.replace("_", " ") if quantity else "pressure, pressure head or total head"
    raise InputError(f"has the columns {table.headers}. It needs x, y, and one column of {needed}.")


def _kind(column: Column) -> str | None:
    kind = next((name for name, words in _QUANTITIES.items() if column.mentions(words)), None)
    is_level = has_datum(column.header) or is_relative(column.header)
    if kind == "pressure_head" and is_level:
        raise InputError(
            f"the column {column.header} is a level, so it is no pressure head. Head it total head."
        )
    return "total_head" if kind == "head" and is_level else kind


def _check_header(table: DataTable, column: int, wanted: str) -> None:
    """Refuse a column that is measured downwards, or whose name may end in an unknown unit."""
    heading = table.columns[column]
    if is_relative(heading.header) or heading.mentions("depth"):
        raise InputError(
            f"the column {heading.header} is measured downwards or from the ground. Give y and any total "
            "head as elevations."
        )
    words = re.findall(r"[^\W_]+", heading.name)
    if len(words) > 1 and words[-1] not in _WORDS and not table.unit(column):
        raise InputError(
            f'the column {heading.header} ends in "{words[-1]}", which is no known unit. '
            f"Give its unit in brackets, as in ({wanted})."
        )


def _check_units(table: DataTable, axes: list[int], value: int) -> None:
    """Refuse a column with no unit if another casts doubt on its being in m or kPa."""
    units = {k: table.unit(k) for k in (*axes, value)}
    bare = [k for k, written in units.items() if not written]
    for k, written in units.items():
        is_axis_not_in_metres = k in axes and factor(written, "m") not in (None, 1)
        if bare and (is_us_unit(written) or is_axis_not_in_metres):
            raise InputError(
                f"the column {table.label(bare[0])} has no unit, but another is in "
                f"{written}. Give each its unit, as in x (m) or x (ft)."
            )


def _check_one_state(table: DataTable, places: np.ndarray, values: np.ndarray) -> None:
    """Refuse a file of several times or stages. Elements may repeat a node with nearly its value."""
    _, first, inverse = np.unique(places, axis=0, return_index=True, return_inverse=True)
    earlier = first[inverse.ravel()]
    differs = np.abs(values - values[earlier]) > 0.01 * np.ptp(values)
    if differs.any():
        row = differs.argmax()
        raise InputError(
            f"lines {table.rows[earlier[row]].place} and {table.rows[row].place} give one point two values, "
            f"{values[earlier[row]]:g} and {values[row]:g}. "
            "If the file holds several times or stages, keep one."
        )
    for k, column in enumerate(table.columns):
        if column.mentions(r"^(time|date|step|stage|phase)\b") and len(set(table.cells(k))) > 1:
            raise InputError(f"the column {column.header} has several values. Keep the rows of one.")
