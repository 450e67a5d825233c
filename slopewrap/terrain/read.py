"""Any file of a survey."""

import re
from functools import partial
from pathlib import Path

import numpy as np

from slopewrap.errors import InputError, error_context
from slopewrap.site.files.workbook import is_workbook
from slopewrap.terrain.grids import beside, read_ascii, read_geotiff
from slopewrap.terrain.points import Wanted, read_points
from slopewrap.terrain.raster import Raster, Window
from slopewrap.text import opened

_GROUND = Wanted()
_IN_DEGREES = (
    "is in degrees of latitude and longitude. Project it to a system in metres, such as its UTM zone, as "
    "with "
    "`gdalwarp -t_srs EPSG:32610 -r bilinear in.tif out.tif`."
)


def read_raster(path: Path, window: Window | None, wanted: Wanted = _GROUND) -> Raster:
    if not path.is_file():
        raise InputError(f"{path}: there is no such file. Check the path.")
    with path.open("rb") as file:
        start = file.read(4)
    if start in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"):
        read = read_geotiff
    elif start == b"LASF":
        raise InputError(f"{path}: is a point cloud. Save its ground points as a GeoTIFF or as XYZ.")
    elif not is_workbook(path) and _is_ascii_grid(path):
        read = read_ascii
    else:
        read = partial(_read_table, wanted=wanted)
    try:
        raster = read(path, window)
        raster.values[~(np.abs(raster.values) < 32_000) | (raster.values == -9999)] = np.nan
        if np.isnan(raster.values).all():
            raise InputError("has no data in the window. Check the coordinates.")
        if _is_in_degrees(raster):
            raise InputError(_IN_DEGREES)
    except InputError as error:
        if str(error).startswith(str(path)):
            raise
        with error_context(path):
            raise
    return raster


def _is_ascii_grid(path: Path) -> bool:
    with opened(path) as text:
        return "ncols" in text.read(300).lower()


def _read_table(path: Path, window: Window | None, wanted: Wanted) -> Raster:
    crs = beside(path)
    unit = wanted.unit or metres_of(crs)
    vertical_unit = wanted.vertical_unit or vertical_metres_of(crs)
    return read_points(path, window, Wanted(wanted.role, unit, vertical_unit))


def _is_in_degrees(raster: Raster) -> bool:
    """With no system, such a grid is far higher than it is wide."""
    if raster.crs:
        from rasterio.crs import CRS

        return CRS.from_wkt(raster.crs).is_geographic
    bounds, relief = raster.bounds(), np.nanmax(raster.values) - np.nanmin(raster.values)
    return bool(np.all(np.abs(bounds) <= [360, 90]) and relief > 10 * np.ptp(bounds, axis=0).max())


def metres_of(crs: str | None) -> float | None:
    """In the unit of a coordinate system."""
    if not crs:
        return None
    from rasterio.crs import CRS

    system = CRS.from_wkt(crs)
    return system.linear_units_factor[1] if system.is_projected else None


def vertical_metres_of(crs: str | None) -> float | None:
    """In the unit of its elevations, if it names one."""
    found = re.search(r'VERT(?:_?CS|CRS)\[.*?UNIT\["[^"]*", *([\d.]+)', crs or "")
    return float(found[1]) if found else None


def is_same_system(first: str | None, second: str | None) -> bool:
    if not (first and second) or first == second:
        return True
    from rasterio.crs import CRS

    systems = CRS.from_wkt(first), CRS.from_wkt(second)
    return systems[0] == systems[1] or _plan(systems[0].to_proj4()) == _plan(systems[1].to_proj4())


def _plan(proj: str) -> str:
    return re.sub(r" \+(vunits|geoid\w+|vto_meter)=\S+", "", proj)
