"""Any file of a survey."""

from pathlib import Path

import numpy as np

from slopewrap.core.errors import InputError, error_context
from slopewrap.readers.site.voids import is_void_code
from slopewrap.readers.survey.grids import crs_beside, grid_format, read_ascii, read_geotiff
from slopewrap.readers.survey.points import Wanted, read_points
from slopewrap.readers.survey.raster import Raster, Window
from slopewrap.readers.survey.systems import check_scale, metres_of, vertical_metres_of

_GROUND = Wanted()
_IN_DEGREES = (
    "is in degrees of latitude and longitude. Project it to a system in metres, such as its UTM zone, as "
    "with `gdalwarp -t_srs EPSG:32610 -r bilinear in.tif out.tif`."
)


def read_raster(path: Path, window: Window | None, wanted: Wanted = _GROUND) -> Raster:
    """Read a grid or a table of points round a window, in the file's own coordinates and units.

    Voids and impossible heights become NaN. A file in degrees, or in a projection that distorts lengths,
    is refused.
    """
    if not path.is_file():
        raise InputError(f"{path}: there is no such file. Check the path.")
    with error_context(path):
        format = grid_format(path)
        if format == "GeoTIFF":
            raster = read_geotiff(path, window)
        elif format == "ESRI ASCII grid":
            raster = read_ascii(path, window)
        else:
            raster = _read_table(path, window, wanted)
        raster = raster._replace(metres=raster.metres or vertical_metres_of(raster.crs, None))
        highest = max(32_000, 9000 / (raster.metres or 1))
        raster.values[~(np.abs(raster.values) < highest)] = np.nan
        raster.values[is_void_code(raster.values)] = np.nan
        if np.isnan(raster.values).all():
            raise InputError("has no data in the window. Check the coordinates.")
        if _is_in_degrees(raster):
            raise InputError(_IN_DEGREES)
        check_scale(raster.crs, raster.bounds().mean(axis=0))
    return raster


def _read_table(path: Path, window: Window | None, wanted: Wanted) -> Raster:
    crs = crs_beside(path)
    unit = wanted.unit or metres_of(crs)
    vertical_unit = vertical_metres_of(crs, None) or wanted.vertical_unit
    return read_points(path, window, Wanted(wanted.role, unit, vertical_unit))


def _is_in_degrees(raster: Raster) -> bool:
    """Return whether the coordinates are latitudes and longitudes.

    With no coordinate system, such a grid shows itself by being far higher than it is wide.
    """
    if raster.crs:
        from rasterio.crs import CRS

        return CRS.from_wkt(raster.crs).is_geographic
    bounds = raster.bounds()
    relief = np.nanmax(raster.values) - np.nanmin(raster.values)
    return bool(np.all(np.abs(bounds) <= [360, 90]) and relief > 10 * np.ptp(bounds, axis=0).max())
