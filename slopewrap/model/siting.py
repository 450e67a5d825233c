"""Where a sounding's readings lie in the model."""

import math

import numpy as np

from slopewrap.core.errors import InputError
from slopewrap.model.geometry.locator import Locator
from slopewrap.readers.site.sounding import Sounding
from slopewrap.study.site import Data, Site


def place_readings(
    sounding: Sounding,
    data: Data,
    site: Site,
    locator: Locator,
    dimension: int,
    map_unit: float | None = None,
) -> np.ndarray:
    """The model's x, y and z of each reading. In plane strain, z is the distance off the section."""
    columns = dict(sounding.columns)
    count = len(sounding.lines)
    if site.origin or map_unit:  # then a table's x, y and z are the site's
        names = {"x": "easting", "y": "northing", "z": "elevation"}
        columns = {names[key]: columns[key] for key in names if key in columns} | columns
        columns = {key: values for key, values in columns.items() if key not in names}
    if "y" in columns and {"depth", "elevation"} & set(columns) and data.x is None:
        raise InputError(
            "has y beside a depth or an elevation, so x and y must be in plan. Give site.origin and "
            "site.bearing, or name the columns x and z as in the model."
        )
    points = np.zeros((count, 3))
    if data.x is not None or "x" in columns:
        along = data.z if data.x is not None else columns.get("z")
        if along is None and dimension == 3:
            raise InputError("has no z, its place along the slope. Give x and z.")
        points[:, 0] = columns["x"] if data.x is None else data.x
        points[:, 2] = 0 if along is None else along
    else:
        points[:, ::2] = _from_plan(sounding, columns, site, map_unit)
    ground = locator.level(np.nan_to_num(points)[:, :dimension])
    points[:, 1] = _levels(sounding, columns, data, site, ground)
    return points


def hangs_from_surface(sounding: Sounding, data: Data, site: Site) -> bool:
    """Whether a sounding's depths are taken from the drawn ground, since nothing gives their level."""
    levels = {"elevation", "z"} if site.origin else {"elevation"}
    is_surveyed = sounding.level is not None or bool(levels & set(sounding.columns))
    return "depth" in sounding.columns and data.top is None and not (is_surveyed and site.datum is not None)


def _from_plan(
    sounding: Sounding, columns: dict[str, np.ndarray], site: Site, map_unit: float | None
) -> np.ndarray:
    in_table = {"easting", "northing"} <= set(columns)
    if not (in_table or sounding.place):
        raise InputError("has no coordinates. Give its place in the model as x, with z in 3D.")
    plan = (
        np.column_stack([columns["easting"], columns["northing"]]) if in_table else np.array([sounding.place])
    )
    if map_unit:  # a table's units have been converted
        return plan if in_table else plan * map_unit
    if site.origin is None or site.bearing is None:
        raise InputError(
            "is in site coordinates. Give site.origin and site.bearing, or its own x in the model."
        )
    cos = math.cos(math.radians(site.bearing))
    sin = math.sin(math.radians(site.bearing))
    return (plan - site.origin) @ np.array([[sin, cos], [cos, -sin]])  # z is a right turn from x


def _levels(
    sounding: Sounding, columns: dict[str, np.ndarray], data: Data, site: Site, ground: np.ndarray
) -> np.ndarray:
    if data.top is not None and "depth" in columns:
        return (ground if data.top == "surface" else data.top) - columns["depth"]
    if data.top is not None:
        raise InputError("has no depths, so top cannot place it. Remove top.")
    if "elevation" in columns and (site.datum is not None or "depth" not in columns):
        return columns["elevation"] - (site.datum or 0)
    if "depth" in columns:
        if sounding.level is not None and site.datum is not None:
            return sounding.level - site.datum - columns["depth"]
        return ground - columns["depth"]
    if "y" not in columns:
        raise InputError("has no column of depth, elevation or y. Add one.")
    return columns["y"]
