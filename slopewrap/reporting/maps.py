"""Where a terrain slides: grids and outlines for a GIS, in the survey's own coordinates."""

import json
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from slopewrap.core.errors import RunError
from slopewrap.mesh.plumb import ground_values_and_integrals
from slopewrap.model.terrain.relief import Relief
from slopewrap.reliability.risk.modes import find_modes
from slopewrap.reliability.risk.statistics import merge
from slopewrap.reporting.files import MAPS, replacing
from slopewrap.runs.sliding import nodal_probability
from slopewrap.runs.storage.archive import Archive

_NO_DATA = -9999


class Maps(NamedTuple):
    """Where a terrain slides, on the grid of its relief. Rows run from south to north."""

    relief: Relief
    probability: np.ndarray
    depth: np.ndarray  # the mean, given that the place slides. NaN where it never does.
    outlines: list[tuple[dict[str, Any], shapely.Geometry]]  # of each mode, in m


def make_maps(archive: Archive, threshold: float) -> Maps | None:
    """Map the probability and the depth of sliding, and outline each mode. Only a terrain has maps."""
    relief = archive.relief()
    if not relief:
        return None
    stage = archive.stages[-1]
    mesh = archive.mesh(stage)
    samples = merge(stage.runs)
    nodal = nodal_probability(archive, stage, mesh, threshold)
    probability, expected_depth = ground_values_and_integrals(mesh, nodal, *relief.axes)
    probability[probability < 1e-6 * probability.max()] = 0
    # At the rim of a slide, ground may move under a surface that hardly does.
    is_inside_rim = probability > 0.02 * probability.max()
    depth = np.where(is_inside_rim, expected_depth / np.maximum(probability, 1e-300), np.nan)
    modes = np.zeros(1, dtype=int) if stage.approximation else find_modes(samples, threshold)
    outlines = []
    for mode in range(modes.max() + 1):
        nodal = nodal_probability(archive, stage, mesh, threshold, modes == mode)
        on_ground, _ = ground_values_and_integrals(mesh, nodal, *relief.axes)
        pf = nodal.max() if stage.approximation else samples.weights[modes == mode].sum()
        if on_ground.any():
            volume = mesh.volumes @ mesh.corner_mean(nodal) / pf
            facts = {"mode": mode + 1, "pf": float(pf), "sliding_volume": float(volume)}
            outlines.append((facts, _region_above(relief, on_ground, on_ground.max() / 2)))
    return Maps(relief, probability, depth, outlines)


def _region_above(relief: Relief, values: np.ndarray, level: float) -> shapely.Geometry:
    from contourpy import contour_generator

    east, north = relief.axes
    parts = contour_generator(east, north, values, fill_type="OuterOffset").filled(level, np.inf)
    polygons = [np.split(points, offsets[1:-1]) for points, offsets in zip(*parts, strict=True)]
    shape = shapely.MultiPolygon([shapely.Polygon(shell, holes) for shell, *holes in polygons])
    return shapely.orient_polygons(shape.simplify(np.ptp(relief.bounds[:, 0]) / 2000))


def write_maps(folder: Path, maps: Maps) -> None:
    """Write the probability and the depth as GeoTIFF, and the modes' outlines as GeoJSON."""
    probability_name, depth_name, outlines_name = MAPS
    _write_geotiff(folder / probability_name, maps.relief, maps.probability)
    _write_geotiff(folder / depth_name, maps.relief, maps.depth)
    _write_outlines(folder / outlines_name, maps)


def _write_geotiff(path: Path, relief: Relief, values: np.ndarray) -> None:
    import rasterio

    low, high = relief.bounds / relief.unit
    rows, columns = relief.ground.shape
    cell_width, cell_height = (high - low) / np.array([columns - 1, rows - 1])
    west = low[0] - cell_width / 2
    north = high[1] + cell_height / 2
    profile = {
        "driver": "GTiff",
        "count": 1,
        "dtype": "float32",
        "nodata": _NO_DATA,
        "compress": "deflate",
        "crs": rasterio.CRS.from_wkt(relief.crs) if relief.crs else None,
        "height": rows,
        "width": columns,
        "transform": rasterio.Affine(cell_width, 0, west, 0, -cell_height, north),
    }
    with rasterio.MemoryFile() as memory:
        with memory.open(**profile) as file:
            file.write(np.nan_to_num(values[::-1], nan=_NO_DATA).astype(np.float32), 1)
        try:
            path.write_bytes(memory.read())
        except OSError as error:
            raise RunError(f"{path}: cannot be written ({error.strerror}). Close it.") from error


def _write_outlines(path: Path, maps: Maps) -> None:
    import rasterio

    relief = maps.relief
    features = []
    for facts, outline in maps.outlines:
        in_survey_units = shapely.transform(outline, lambda points: points / relief.unit)
        features.append(
            {"type": "Feature", "properties": facts, "geometry": in_survey_units.__geo_interface__}
        )
    collection: dict[str, Any] = {"type": "FeatureCollection", "features": features}
    if relief.crs:
        code = rasterio.CRS.from_wkt(relief.crs).to_epsg()
        name = f"urn:ogc:def:crs:EPSG::{code}" if code else relief.crs
        collection["crs"] = {"type": "name", "properties": {"name": name}}
    with replacing(path) as file:
        json.dump(collection, file)
