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
from slopewrap.readers.survey.raster import Raster, Window, cut
from slopewrap.readers.survey.systems import vertical_metres_of

GridFormat = Literal["GeoTIFF", "ESRI ASCII grid"]
_KEYS = "ncols nrows xllcorner yllcorner xllcenter yllcenter cellsize dx dy nodata_value".split()


def grid_format(path: Path) -> GridFormat | None:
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
    with opened(path) as file:
        # A row may take any number of lines.
        words = chain.from_iterable(cleaned(line).replace(",", ".").split() for line in file)
        header = {}
        while (word := next(words, "").lower().replace("centre", "center")) in _KEYS:
            header[word] = _numbers([next(words, "?")], word)[0]
        shape, origin, steps = _layout(header)
        rows, columns = cut(shape, origin, steps, window)
        values = np.array(list(_rows(chain([word], words), shape, rows, columns)))
    values[np.isclose(values, header.get("nodata_value", -9999), rtol=1e-6, atol=0)] = np.nan
    return Raster(values, origin + np.array([rows.start, columns.start]) @ steps, steps, beside(path))


def _layout(header: dict[str, float]) -> tuple[tuple[int, int], np.ndarray, np.ndarray]:
    sizes = [header.get(key, header.get("cellsize", 0)) for key in ("dx", "dy")]
    low = [
        header.get(f"{axis}llcenter", header.get(f"{axis}llcorner", np.nan) + size / 2)
        for axis, size in zip("xy", sizes, strict=True)
    ]
    counts = [header.get(key, 0) for key in ("nrows", "ncols")]
    if not (np.isfinite([*low, *sizes, *counts]).all() and min(sizes) > 0 and min(counts) >= 2):
        raise InputError(
            "needs ncols, nrows, xllcorner, yllcorner and cellsize in its header. Save it again."
        )
    origin = np.array([low[0], low[1] + (counts[0] - 1) * sizes[1]])
    return (int(counts[0]), int(counts[1])), origin, np.array([[0, -sizes[1]], [sizes[0], 0]])


def _rows(words: Iterator[str], shape: tuple[int, int], rows: slice, columns: slice) -> Iterator[np.ndarray]:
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


def beside(path: Path) -> str | None:
    """The coordinate system in a .prj file of the same name, in any case."""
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
    import rasterio

    try:
        with (
            warnings.catch_warnings(action="ignore"),
            rasterio.Env(GTIFF_REPORT_COMPD_CS="YES"),  # for the unit of the elevations
            rasterio.open(path, driver="GTiff") as file,
        ):
            place = file.transform
            if place.is_identity:
                raise InputError("has no map coordinates. Save it as a GeoTIFF.")
            if file.count > 2:
                raise InputError("is a picture in colours. Give the elevations, in one band.")
            origin = np.array(place * (0.5, 0.5))
            steps = np.array([[place.b, place.e], [place.a, place.d]])
            rows, columns = cut(file.shape, origin, steps, window)
            values = file.read(
                1, window=((rows.start, rows.stop), (columns.start, columns.stop)), masked=True
            )
            values = values.astype(float).filled(np.nan) * file.scales[0] + file.offsets[0]
            crs = file.crs.to_wkt() if file.crs else beside(path)
            metres = vertical_metres_of(crs, file.units[0])
    except rasterio.errors.RasterioError as error:
        raise InputError(f"is not a whole GeoTIFF ({error}). Save it again.") from None
    return Raster(values, origin + np.array([rows.start, columns.start]) @ steps, steps, crs, metres)
