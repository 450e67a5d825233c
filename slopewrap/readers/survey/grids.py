"""ESRI ASCII grids and GeoTIFFs. Only the part in the window is kept in memory."""

import re
import warnings
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, islice
from pathlib import Path
from typing import Literal

import numpy as np

from slopewrap.core.errors import InputError
from slopewrap.core.text import cleaned, opened, read_text
from slopewrap.readers.survey.raster import Raster, Window, covering_slices
from slopewrap.readers.survey.systems import vertical_metres_of

GridFormat = Literal["GeoTIFF", "ESRI ASCII grid"]
_KEYS = "ncols nrows xllcorner yllcorner xllcenter yllcenter cellsize dx dy nodata_value".split()


def grid_format(path: Path) -> GridFormat | None:
    """Return the kind of grid that a file's first bytes show, or None if it is no grid."""
    with path.open("rb") as file:
        start = file.read(1000)
    if start.startswith(b"LASF"):
        raise InputError("is a point cloud. Save its ground points as a GeoTIFF or as XYZ.")
    if start.startswith((b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")):
        return "GeoTIFF"
    if re.search(rb"(?im)^\W*ncols\s+\d", start.replace(b"\0", b"")):  # UTF-16 has the zeros
        return "ESRI ASCII grid"
    return None


def read_ascii(path: Path, window: Window | None) -> Raster:
    """Read the part of an ESRI ASCII grid that covers a window, or the whole of it."""
    with opened(path) as file:
        # A row may take any number of lines.
        words = chain.from_iterable(cleaned(line).replace(",", ".").split() for line in file)
        header = {}
        while True:
            word = next(words, "").lower().replace("centre", "center")
            if word not in _KEYS:
                break
            header[word] = _numbers([next(words, "?")], word)[0]
        shape, origin, steps = _layout(header)
        rows, columns = covering_slices(shape, origin, steps, window)
        cells = chain([word], words)  # the word that ended the header is the first value
        values = np.array(list(_rows(cells, shape, rows, columns)))
    values[np.isclose(values, header.get("nodata_value", -9999), rtol=1e-6, atol=0)] = np.nan
    first_cell = origin + np.array([rows.start, columns.start]) @ steps
    return Raster(values, first_cell, steps, crs_beside(path))


def _layout(header: dict[str, float]) -> tuple[tuple[int, int], np.ndarray, np.ndarray]:
    """Return the shape, the origin and the steps of a grid whose first row is the northernmost."""
    dx = header.get("dx", header.get("cellsize", 0))
    dy = header.get("dy", header.get("cellsize", 0))
    west = header.get("xllcenter", header.get("xllcorner", np.nan) + dx / 2)
    south = header.get("yllcenter", header.get("yllcorner", np.nan) + dy / 2)
    rows = header.get("nrows", 0)
    columns = header.get("ncols", 0)
    is_complete = np.isfinite([west, south, dx, dy, rows, columns]).all()
    if not (is_complete and min(dx, dy) > 0 and min(rows, columns) >= 2):
        raise InputError(
            "needs ncols, nrows, xllcorner, yllcorner and cellsize in its header. Save it again."
        )
    origin = np.array([west, south + (rows - 1) * dy])
    steps = np.array([[0, -dy], [dx, 0]])
    return (int(rows), int(columns)), origin, steps


def _rows(words: Iterator[str], shape: tuple[int, int], rows: slice, columns: slice) -> Iterator[np.ndarray]:
    """Yield the wanted part of each wanted row, and check the count of values against the header."""
    height, width = shape
    count = 0
    for row in range(rows.stop):
        cells = list(islice(words, width))
        count += len(cells)
        if len(cells) < width:
            break
        if row >= rows.start:
            yield _numbers(cells[columns], f"row {row + 1}")
    if rows.stop == height:
        count += sum(1 for _ in words)
    if count != rows.stop * width:
        raise InputError(f"has {count:,} values, but its header gives {height * width:,}. Save it again.")


def _numbers(words: list[str], place: str) -> np.ndarray:
    try:
        return np.array(words, dtype=float)
    except ValueError as error:
        raise InputError(f"{place}: {str(error).rpartition(': ')[2]} is no number. Correct it.") from None


def crs_beside(path: Path) -> str | None:
    """Return the WKT of the .prj file that has the same name in any letter case, if there is one."""
    name = f"{path.stem}.prj".lower()
    projections = [other for other in path.parent.iterdir() if other.name.lower() == name]
    if not projections:
        return None
    projection = max(projections, key=lambda other: other.stem == path.stem)
    from rasterio.crs import CRS

    text = read_text(projection)
    with suppress(ValueError):
        return CRS.from_wkt(text).to_wkt()
    if re.search(r"(?im)^\s*projection\s+geographic", text):  # the form of ArcInfo
        return CRS.from_epsg(4326).to_wkt()
    raise InputError(
        f"{projection.name} is no coordinate system in WKT. Save it again, or remove it and give units."
    )


def read_geotiff(path: Path, window: Window | None) -> Raster:
    """Read the part of a GeoTIFF's first band that covers a window, with its scale and offset applied."""
    import rasterio

    try:
        with (
            warnings.catch_warnings(action="ignore"),
            rasterio.Env(GTIFF_REPORT_COMPD_CS="YES"),  # for the unit of the elevations
            rasterio.open(path, driver="GTiff") as file,
        ):
            transform = file.transform
            if transform.is_identity:
                raise InputError("has no map coordinates. Save it as a GeoTIFF.")
            if file.count > 2:
                raise InputError("is a picture in colours. Give the elevations, in one band.")
            origin = np.array(transform * (0.5, 0.5))
            steps = np.array([[transform.b, transform.e], [transform.a, transform.d]])
            rows, columns = covering_slices(file.shape, origin, steps, window)
            extent = ((rows.start, rows.stop), (columns.start, columns.stop))
            values = file.read(1, window=extent, masked=True)
            values = values.astype(float).filled(np.nan) * file.scales[0] + file.offsets[0]
            crs = file.crs.to_wkt() if file.crs else crs_beside(path)
            metres = vertical_metres_of(crs, file.units[0])
    except rasterio.errors.RasterioError as error:
        raise InputError(f"is not a whole GeoTIFF ({error}). Save it again.") from None
    first_cell = origin + np.array([rows.start, columns.start]) @ steps
    return Raster(values, first_cell, steps, crs, metres)
