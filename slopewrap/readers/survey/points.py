"""A table of eastings, northings and elevations, on a grid or scattered."""

import re
from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from slopewrap.core.datums import has_datum, is_downwards, is_from_ground, is_relative
from slopewrap.core.errors import InputError
from slopewrap.core.units import factor
from slopewrap.readers.site.numbers import is_void
from slopewrap.readers.site.reader import read_tables
from slopewrap.readers.site.table import Column, DataTable
from slopewrap.readers.site.voids import is_void_code
from slopewrap.readers.survey.grids import beside
from slopewrap.readers.survey.raster import Raster, Window, cut, shown

_EAST = r"x\b|e\b|east|rechts"
_NORTH = r"y\b|n\b|north|hochw"
_ELEVATION = r"z\b|h\b|rl\b|elev|height|level|alt|hoogte|h.{1,2}he|(ground|bed) (level|elev)"
_DEPTH = r"depth|sounding|diepte|tiefe|profond|profund|глубина|深"
_CHART_DATUM = r"\bm?(cd|lat|m[lh]+w)\b|chart"
_BLOCK = 10_000  # lines
_KEPT_WHOLE = 60_000  # points
_MOST_POINTS = 4_000_000
_MOST_CELLS = 1_000_000

# The ground, another surface such as a soil's bottom, or a depth below the ground.
Role = Literal["ground", "level", "depth"]


class Wanted(NamedTuple):
    """What the study takes a file to hold. The units are in m, and None where nothing has stated them."""

    role: Role = "ground"
    unit: float | None = None
    vertical_unit: float | None = None


def read_points(path: Path, window: Window | None, wanted: Wanted) -> Raster:
    blocks = [np.empty((0, 4))]
    cut_up_to = 0
    holds_depths = set()
    for table in read_tables(path, is_header, block=_BLOCK):
        columns = _columns(table, wanted.role)
        holds_depths.add(table.columns[columns[2]].mentions(_DEPTH))
        blocks.append(_points(table, columns, wanted))
        # A sparse survey needs points far outside the window, so only a large one is cut to it.
        if window is not None and (cut_up_to or sum(map(len, blocks)) > _KEPT_WHOLE):
            blocks[cut_up_to:] = [_near(block, window) for block in blocks[cut_up_to:]]
            cut_up_to = len(blocks)
        if sum(map(len, blocks)) > _MOST_POINTS:
            raise InputError(f"has over {_MOST_POINTS:,} points. Give a smaller terrain.window.")
    if not holds_depths:
        raise InputError("has no rows of numbers in three columns. Save it as XYZ or CSV.")
    if len(holds_depths) > 1:
        raise InputError("has depths under one header and elevations under another. Give all as elevations.")
    points = np.concatenate(blocks)
    points = _one_at_each_place(points[~is_void_code(points[:, 3]), :3])
    if len(points) < 3 or np.linalg.matrix_rank(points[:, :2] - points[0, :2]) < 2:
        where = "" if window is None else f" near {shown(window)}"
        raise InputError(f"has no three points that span an area{where}. Check its coordinates.")
    if holds_depths == {True} and wanted.role == "ground":
        points[:, 2] = _below_water(points[:, 2])
    return (_as_grid(points) or _gridded(points, window))._replace(crs=beside(path))


def is_header(columns: Sequence[Column]) -> bool:
    return None not in _named(columns, "ground")


def is_survey(columns: Sequence[Column]) -> bool:
    """Whether a header can only be that of a surface. Beside other columns, a depth is that of a reading."""
    value = _named(columns, "ground")[2]
    is_depth = value is not None and columns[value].mentions(_DEPTH)
    return is_header(columns) and not (is_depth and len(columns) > 3)


def units_in_header(path: Path) -> str | None:
    """As terrain.units spells them, if the eastings are in feet."""
    for table in islice(read_tables(path, is_header, block=_BLOCK), 1):
        written = table.unit(_columns(table, "ground")[0])
        return next((name for name in ("ft", "us-ft") if factor(written, name) == 1), None)
    return None


def _named(columns: Sequence[Column], role: Role) -> list[int | None]:
    """The columns that are named as the easting, the northing and the value."""
    depths = [k for k, column in enumerate(columns) if column.mentions(_DEPTH)]
    elevations = [k for k in _matching(columns, _ELEVATION) if k not in depths]
    values = (depths or elevations) if role == "depth" else (elevations or depths)
    east = _matching(columns, _EAST) or _matching(columns, "lon")
    north = _matching(columns, _NORTH) or _matching(columns, "lat")
    return [next(iter(choices), None) for choices in (east, north, values)]


def _matching(columns: Sequence[Column], pattern: str) -> list[int]:
    """Single words first, so that "elevation" comes before "elevation error"."""
    matches = [k for k, column in enumerate(columns) if re.match(pattern, column.name.replace("_", " "))]
    return sorted(matches, key=lambda k: not columns[k].name.isalpha())


def _columns(table: DataTable, role: Role) -> list[int]:
    named = _named(table.columns, role)
    others = table.numeric_columns(besides=named) if None in named else []
    if len(others) != named.count(None):
        raise InputError(
            f"has {len(table.columns)} columns. Give a header that names easting, northing and elevation."
        )
    columns = [others.pop(0) if k is None else k for k in named]
    heading = table.columns[columns[2]]
    if role == "level" and heading.mentions(_DEPTH):
        raise InputError(
            f"has the column {heading.header}, where elevations are wanted. For depths below the ground, "
            'give the file as { depth = "FILE" }.'
        )
    if role == "depth" and heading.mentions(r"^(elev|level|alt|rl\b)"):
        raise InputError(
            f"has the column {heading.header}, where depths are wanted. For elevations, give the file's name "
            "in place of { depth = ... }."
        )
    return columns


def _points(table: DataTable, columns: list[int], wanted: Wanted) -> np.ndarray:
    """The easting, the northing and the value in the study's units, and then the value as it is written."""
    east, north, value = columns
    # A blank may be a row that was cut short, so only a word such as "nan" stands for no data.
    table.rows = [row for row in table.rows if row.cells[value] == "" or not is_void(row.cells[value])]
    unit = _unit_name(wanted.unit)
    vertical_unit = _unit_name(wanted.vertical_unit or wanted.unit)
    for axis in (east, north):  # the window and the boreholes are in this unit, so it is not converted
        written = table.unit(axis)
        if written and abs((factor(written, unit) or 0) - 1) > 1e-4:
            raise InputError(
                f"the column {table.columns[axis].header or axis + 1} is in {written}, but the terrain is in "
                f'{unit}. Give terrain.units = "m", "ft" or "us-ft" to match, or convert the file.'
            )
    values = table.numbers(value, vertical_unit)
    size = factor(table.unit(value), vertical_unit) or 1
    if _unit_name(size) == "ft" and not (wanted.unit or table.unit(east)):
        raise InputError(
            f"the column {table.columns[value].header or value + 1} is in {table.unit(value)}, but the "
            'eastings have no unit. Give theirs in the header, or as terrain.units = "m" or "ft".'
        )
    _check_datum(table.columns[value], wanted.role, values)
    points = np.column_stack([table.numbers(east), table.numbers(north), values, values / size])
    return points[(points[:, 3] > -9998) & (points[:, 3] < 1e30)]  # beyond these, any number is a void


def _check_datum(heading: Column, role: Role, values: np.ndarray) -> None:
    """Refuse a column that is measured from somewhere else than its name and its use suppose."""
    header = heading.header
    if role == "depth":
        is_wrong = has_datum(header) or heading.mentions(r"above|\bm?agl\b")
    elif heading.mentions(_DEPTH):  # of water. A "depth (m AOD)" above zero is more likely a level.
        is_charted = is_downwards(header) or heading.mentions(_CHART_DATUM)
        is_wrong = is_from_ground(header) or (
            has_datum(header) and not is_charted and bool((values > 0).any())
        )
    else:
        is_wrong = is_relative(header)
    if is_wrong:
        wanted = "depths below the ground" if role == "depth" else "elevations, measured up from one datum"
        raise InputError(f"the column {header} may not hold {wanted}. Give those, and head them so.")


def _near(points: np.ndarray, window: Window) -> np.ndarray:
    offsets = np.abs(points[:, :2] - window.mean(axis=0))
    return points[np.all(offsets <= 0.6 * np.ptp(window, axis=0), axis=1)]


def _unit_name(metres: float | None) -> str:
    return "ft" if metres and abs(metres - 0.3048) < 1e-4 else "m"


def _one_at_each_place(points: np.ndarray) -> np.ndarray:
    """The mean, where a place comes twice. A few may differ, as the top and the foot of a wall do."""
    places = points[:, 0] + 1j * points[:, 1]
    _, first, inverse, counts = np.unique(places, return_index=True, return_inverse=True, return_counts=True)
    merged = points[first]
    merged[:, 2] = np.bincount(inverse, points[:, 2]) / counts
    differing = np.flatnonzero(np.abs(points[first, 2] - merged[:, 2]) > 0.1)
    if len(differing) > 0.01 * len(merged):
        east, north, _ = merged[differing[0]]
        raise InputError(
            f"has different values at one place, as at ({east:.10g}, {north:.10g}): {len(differing):,} such. "
            "If it holds several surveys or surfaces, keep one."
        )
    return merged


def _below_water(depths: np.ndarray) -> np.ndarray:
    """The elevations of a bed, with the water's level as zero. Charts give depths either sign."""
    if depths.min() < 0 < depths.max():
        raise InputError(
            "has depths of both signs, so it is not clear which way is up. Give it as elevations."
        )
    return -np.abs(depths)


def _as_grid(points: np.ndarray) -> Raster | None:
    axes = [np.unique(own) for own in points.T[1::-1]]
    steps = np.array([np.ptp(own) / round(np.ptp(own) / np.diff(own).min()) for own in axes])
    cells = (points[:, 1::-1] - points[:, 1::-1].min(axis=0)) / steps
    if np.abs(cells - cells.round()).max() > 0.02 or np.prod(cells.max(axis=0) + 1) > 2 * len(points):
        return None
    values = np.full(cells.max(axis=0).round().astype(int) + 1, np.nan)
    values[tuple(cells.round().astype(int).T)] = points[:, 2]
    return Raster(values, points[:, :2].min(axis=0), np.diag(steps[::-1])[::-1])


def _gridded(points: np.ndarray, window: Window | None) -> Raster:
    """On the triangles between the points."""
    from scipy.interpolate import LinearNDInterpolator

    low = points[:, :2].min(axis=0)
    sides = np.ptp(points[:, :2], axis=0)
    area = np.prod(sides if window is None else np.minimum(sides, np.ptp(window, axis=0)))
    cell = np.clip(
        np.sqrt(np.prod(sides) / len(points)) / 2, np.sqrt(area / _MOST_CELLS), np.sqrt(area) / 200
    )
    counts = np.ceil(sides / cell).astype(int)
    steps = np.diag(sides / counts)[::-1]
    rows, columns = cut((counts[1] + 1, counts[0] + 1), low, steps, window)
    places = np.moveaxis(np.mgrid[rows, columns], 0, -1) @ steps
    values = LinearNDInterpolator(points[:, :2] - low, points[:, 2])(places.clip(1e-7, sides - 1e-7))
    return Raster(values, low + places[0, 0], steps)
