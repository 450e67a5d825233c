"""What a coordinate system says of a survey: its units, and how true its lengths are."""

import re

import numpy as np

from slopewrap.core.errors import InputError
from slopewrap.core.units import factor

MOST_DISTORTION = 0.01  # of a length on the map. A UTM zone has up to 0.001.
_RADIUS = 6_378_137.0  # m, of the WGS 84 ellipsoid
_ECCENTRICITY_SQUARED = 0.00669438


def metres_of(crs: str | None) -> float | None:
    """Return the metres in a coordinate system's horizontal unit, or None if it states none.

    A local system in metres counts as stating none, since that may be only the default of its writer.
    """
    if not crs:
        return None
    from rasterio.crs import CRS

    system = CRS.from_wkt(crs)
    if system.is_projected:
        return system.linear_units_factor[1]
    unit = re.match(r'(?:COMPD_CS\[.*?)?LOCAL_CS\[.*?UNIT\["[^"]*", *([\d.]+)', crs)
    return float(unit[1]) if unit and float(unit[1]) != 1 else None


def vertical_metres_of(crs: str | None, band_unit: str | None) -> float | None:
    """Return the metres in the unit of a file's values, if its system or its band names one."""
    match = re.search(r'VERT(?:_?CS|CRS)\[.*?UNIT\["[^"]*", *([\d.]+)', crs or "")
    of_system = float(match[1]) if match else None
    if not band_unit or band_unit.strip("- ").lower() in ("", "unknown", "unspecified"):
        return of_system
    of_band = factor(band_unit, "m")
    if not (of_band or of_system):
        raise InputError(
            f"has values in '{band_unit}', which is no unit of length that is known. If they are elevations, "
            "name their unit, as with `gdal_edit -units m FILE`."
        )
    if of_band and of_system and abs(of_band / of_system - 1) > 1e-4:
        raise InputError(
            f"has values in '{band_unit}', but its vertical system has another unit. Correct the wrong one."
        )
    return of_system or of_band


def points_down(crs: str | None) -> bool:
    """Return whether a coordinate system's vertical axis is a depth, as that of a sea chart is."""
    return bool(re.search(r'VERT(?:_?CS|CRS)\[.*?AXIS\["[^"]*", *down', crs or "", re.IGNORECASE))


def is_same_system(first: str | None, second: str | None) -> bool:
    """Return whether two coordinate systems agree in plan. A missing one agrees with any."""
    if not (first and second) or first == second:
        return True
    from rasterio.crs import CRS

    unit_ratio = (metres_of(first) or 1) / (metres_of(second) or 1)
    if abs(unit_ratio - 1) > 1e-7:
        return False
    one = CRS.from_wkt(first)
    other = CRS.from_wkt(second)
    return one == other or _without_vertical(one.to_proj4()) == _without_vertical(other.to_proj4())


def _without_vertical(proj: str) -> str:
    return re.sub(r" \+(vunits|geoid\w+|vto_meter|axis)=\S+", "", proj)


def check_scale(crs: str | None, place: np.ndarray) -> None:
    """Refuse a projection that stretches or shrinks the ground at a place, and with it every slope."""
    if not crs:
        return
    from rasterio import warp
    from rasterio.crs import CRS

    system = CRS.from_wkt(crs)
    if not system.is_projected:
        return
    step = 10 / system.linear_units_factor[1]
    corners = place + np.array([[0, 0], [step, 0], [0, step]])
    try:
        longitudes, latitudes = np.radians(warp.transform(system, "EPSG:4326", *corners.T.tolist()))
    except Exception:  # GDAL's errors have no public class
        longitudes = latitudes = np.full(3, np.nan)
    if not np.isfinite([longitudes, latitudes]).all():
        raise InputError("lies off the earth in its coordinate system. Give it the system that it is in.")
    prime_vertical_radii = _RADIUS / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(latitudes) ** 2)
    # The corners in earth-centred coordinates. Their singular values are the true lengths of the steps.
    geocentric = prime_vertical_radii * [
        np.cos(latitudes) * np.cos(longitudes),
        np.cos(latitudes) * np.sin(longitudes),
        (1 - _ECCENTRICITY_SQUARED) * np.sin(latitudes),
    ]
    scales = 10 / np.linalg.svd(geocentric[:, 1:] - geocentric[:, :1], compute_uv=False)
    worst = scales[np.abs(scales - 1).argmax()]
    if abs(worst - 1) > MOST_DISTORTION:
        zone = int((np.degrees(longitudes[0]) + 180) // 6) % 60 + 1
        code = zone + (32600 if latitudes[0] >= 0 else 32700)
        raise InputError(
            f"is in a projection that shows lengths there at {worst:.3f} times their size, which "
            f"{'flattens' if worst > 1 else 'steepens'} slopes. Project it to its UTM zone, as with "
            f"`gdalwarp -t_srs EPSG:{code} -r bilinear in.tif out.tif`."
        )
