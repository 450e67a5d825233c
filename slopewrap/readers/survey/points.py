"""A table of eastings, northings and elevations, on a grid or scattered."""

import re
from collections.abc import Sequence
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
from slopewrap.readers.survey.grids import crs_beside
from slopewrap.readers.survey.raster import Raster, Window, covering_slices, shown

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
    """Read a table of points as a raster: on their own grid if they have one, and otherwise interpolated."""
    points, holds_depths = _read_blocks(path, window, wanted)
    is_void_point = is_void_code(points[:, 3])
    points = _one_at_each_place(points[~is_void_point, :3])
    if len(points) < 3 or np.linalg.matrix_rank(points[:, :2] - points[0, :2]) < 2:
        where = "" if window is None else f" near {shown(window)}"
        raise InputError(f"has no three points that span an area{where}. Check its coordinates.")
    if holds_depths and wanted.role == "ground":
        points[:, 2] = _below_water(points[:, 2])
    raster = _as_grid(points) or _gridded(points, window)
    return raster._replace(crs=crs_beside(path))


def _read_blocks(path: Path, window: Window | None, wanted: Wanted) -> tuple[np.ndarray, bool]:
    """Return the file's points, as `_points` gives them, and whether their values are headed as depths."""
    blocks = [np.empty((0, 4))]
    trimmed = 0  # how many blocks have been cut to the window
    holds_depths = set()
    for table in read_tables(path, is_header, block=_BLOCK):
        columns = _columns(table, wanted.role)
        holds_depths.add(table.columns[columns[2]].mentions(_DEPTH))
        blocks.append(_points(table, columns, wanted))
        # A sparse survey needs points far outside the window, so only a large one is cut to it.
        if window is not None and (trimmed or sum(map(len, blocks)) > _KEPT_WHOLE):
            blocks[trimmed:] = [_near(block, window) for block in blocks[trimmed:]]
            trimmed = len(blocks)
        if sum(map(len, blocks)) > _MOST_POINTS:
            raise InputError(f"has over {_MOST_POINTS:,} points. Give a smaller terrain.window.")
    if not holds_depths:
        raise InputError("has no rows of numbers in three columns. Save it as XYZ or CSV.")
    if len(holds_depths) > 1:
        raise InputError("has depths under one header and elevations under another. Give all as elevations.")
    return np.concatenate(blocks), holds_depths.pop()


def is_header(columns: Sequence[Column]) -> bool:
    """Return whether the columns name an easting, a northing, and an elevation or a depth."""
    return None not in _named(columns, "ground")


def is_survey(columns: Sequence[Column]) -> bool:
    """Return whether a header can only be that of a surface.

    Beside further columns, a depth is that of a reading in a sounding.
    """
    value = _named(columns, "ground")[2]
    is_depth = value is not None and columns[value].mentions(_DEPTH)
    return is_header(columns) and not (is_depth and len(columns) > 3)


def units_in_header(path: Path) -> str | None:
    """Return "ft" or "us-ft", as terrain.units spells them, if the file gives its eastings in feet."""
    table = next(read_tables(path, is_header, block=_BLOCK), None)
    if table is None:
        return None
    written = table.unit(_columns(table, "ground")[0])
    return next((name for name in ("ft", "us-ft") if factor(written, name) == 1), None)


def _named(columns: Sequence[Column], role: Role) -> list[int | None]:
    """Return the columns that are named as the easting, the northing and the value, or None for each."""
    depths = [k for k, column in enumerate(columns) if column.mentions(_DEPTH)]
    elevations = [k for k in _matching(columns, _ELEVATION) if k not in depths]
    values = (depths or elevations) if role == "depth" else (elevations or depths)
    east = _matching(columns, _EAST) or _matching(columns, "lon")
    north = _matching(columns, _NORTH) or _matching(columns, "lat")
    return [next(iter(choices), None) for choices in (east, north, values)]


def _matching(columns: Sequence[Column], pattern: str) -> list[int]:
    """Return the columns whose names match. "elevation" comes before "elevation error"."""
    matches = [k for k, column in enumerate(columns) if re.match(pattern, column.name.replace("_", " "))]
    return sorted(matches, key=lambda k: not columns[k].name.isalpha())


def _columns(table: DataTable, role: Role) -> list[int]:
    """Return the columns of the easting, the northing and the value. Unnamed ones come in that order."""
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
    """Return rows of the easting, the northing, the value in the study's unit, and the value as written."""
    east, north, value = columns
    # A blank may be a row that was cut short, so only a word such as "nan" stands for no data.
    table.rows = [row for row in table.rows if row.cells[value] == "" or not is_void(row.cells[value])]
    unit = _unit_name(wanted.unit)
    vertical_unit = _unit_name(wanted.vertical_unit or wanted.unit)
    for axis in (east, north):  # the window and the boreholes are in this unit, so it is not converted
        written = table.unit(axis)
        if written and abs((factor(written, unit) or 0) - 1) > 1e-4:
            raise InputError(
                f"the column {table.label(axis)} is in {written}, but the terrain is in "
                f'{unit}. Give terrain.units = "m", "ft" or "us-ft" to match, or convert the file.'
            )
    values = table.numbers(value, vertical_unit)
    conversion = factor(table.unit(value), vertical_unit) or 1
    if _unit_name(conversion) == "ft" and not (wanted.unit or table.unit(east)):
        raise InputError(
            f"the column {table.label(value)} is in {table.unit(value)}, but the "
            'eastings have no unit. Give theirs in the header, or as terrain.units = "m" or "ft".'
        )
    _check_datum(table.columns[value], wanted.role, values)
    as_written = values / conversion
    points = np.column_stack([table.numbers(east), table.numbers(north), values, as_written])
    return points[(as_written > -9998) & (as_written < 1e30)]  # beyond these, any number is a void


def _check_datum(heading: Column, role: Role, values: np.ndarray) -> None:
    """Refuse a column that is measured from somewhere else than its name and its use suppose."""
    header = heading.header
    if role == "depth":
        is_wrong = has_datum(header) or heading.mentions(r"above|\bm?agl\b")
    elif heading.mentions(_DEPTH):  # of water. A "depth (m AOD)" above zero is more likely a level.
        is_charted = is_downwards(header) or heading.mentions(_CHART_DATUM)
        may_be_level = has_datum(header) and not is_charted and bool((values > 0).any())
        is_wrong = is_from_ground(header) or may_be_level
    else:
        is_wrong = is_relative(header)
    if is_wrong:
        wanted = "depths below the ground" if role == "depth" else "elevations, measured up from one datum"
        raise InputError(f"the column {header} may not hold {wanted}. Give those, and head them so.")


def _near(points: np.ndarray, window: Window) -> np.ndarray:
    """Keep the points in a window, and in a margin of a tenth of its size."""
    offsets = np.abs(points[:, :2] - window.mean(axis=0))
    return points[np.all(offsets <= 0.6 * np.ptp(window, axis=0), axis=1)]


def _unit_name(metres: float | None) -> str:
    """Return "ft" for either kind of foot, and otherwise "m"."""
    return "ft" if metres and abs(metres - 0.3048) < 1e-4 else "m"


def _one_at_each_place(points: np.ndarray) -> np.ndarray:
    """Merge the points at one place into their mean.

    A few may differ, as the top and the foot of a wall do. More are refused.
    """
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
    """Return the elevations of a bed, with the water's level as zero. Charts give depths either sign."""
    if depths.min() < 0 < depths.max():
        raise InputError(
            "has depths of both signs, so it is not clear which way is up. Give it as elevations."
        )
    return -np.abs(depths)


def _as_grid(points: np.ndarray) -> Raster | None:
    """Return the points as a raster, if they lie on a regular grid and fill half of it or more."""
    places = points[:, 1::-1]  # northings first, since they number the rows
    spacings = np.array([_spacing(coordinates) for coordinates in places.T])
    indices = (places - places.min(axis=0)) / spacings
    is_off_grid = np.abs(indices - indices.round()).max() > 0.02
    if is_off_grid or np.prod(indices.max(axis=0) + 1) > 2 * len(points):
        return None
    rows, columns = indices.round().astype(int).T
    values = np.full((rows.max() + 1, columns.max() + 1), np.nan)
    values[rows, columns] = points[:, 2]
    steps = np.array([[0, spacings[0]], [spacings[1], 0]])
    return Raster(values, points[:, :2].min(axis=0), steps)


def _spacing(coordinates: np.ndarray) -> float:
    """Return the smallest gap between coordinates, adjusted so that it divides their range."""
    distinct = np.unique(coordinates)
    length = np.ptp(distinct)
    return length / round(length / np.diff(distinct).min())


def _gridded(points: np.ndarray, window: Window | None) -> Raster:
    """Interpolate scattered points linearly on their triangles, with cells of half their mean spacing."""
    from scipy.interpolate import LinearNDInterpolator

    low = points[:, :2].min(axis=0)
    sides = np.ptp(points[:, :2], axis=0)
    area = np.prod(sides if window is None else np.minimum(sides, np.ptp(window, axis=0)))
    mean_spacing = np.sqrt(np.prod(sides) / len(points))
    cell = np.clip(mean_spacing / 2, np.sqrt(area / _MOST_CELLS), np.sqrt(area) / 200)
    counts = np.ceil(sides / cell).astype(int)
    steps = np.diag(sides / counts)[::-1]
    rows, columns = covering_slices((counts[1] + 1, counts[0] + 1), low, steps, window)
    offsets = np.moveaxis(np.mgrid[rows, columns], 0, -1) @ steps
    surface = LinearNDInterpolator(points[:, :2] - low, points[:, 2])
    values = surface(offsets.clip(1e-7, sides - 1e-7))  # rounding must not put the edge outside
    return Raster(values, low + offsets[0, 0], steps)
