"""Where a terrain slides: grids and outlines for a GIS, in the survey's own coordinates."""

import json
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from slopewrap.core.errors import RunError
from slopewrap.mesh.plumb import plumbed
from slopewrap.model.terrain.relief import Relief
from slopewrap.reliability.risk.modes import find_modes
from slopewrap.reliability.risk.statistics import merge
from slopewrap.reporting.files import MAPS, replacing
from slopewrap.runs.sliding import nodal_probability
from slopewrap.runs.storage.archive import Archive


class Maps(NamedTuple):
    relief: Relief
    probability: np.ndarray
    depth: np.ndarray  # the mean, given that the place slides. NaN where it never does.
    outlines: list[tuple[dict[str, Any], shapely.Geometry]]  # of each mode, in m


def make_maps(archive: Archive, threshold: float) -> Maps | None:
    if not (relief := archive.relief()):
        return None
    stage = archive.stages[-1]
    mesh = archive.mesh(stage)
    samples = merge(stage.runs)
    probability, depth = plumbed(mesh, nodal_probability(archive, stage, mesh, threshold), *relief.axes)
    probability[probability < 1e-6 * probability.max()] = 0
    # At the rim of a slide, ground may move under a surface that hardly does.
    depth = np.where(probability > 0.02 * probability.max(), depth / np.maximum(probability, 1e-300), np.nan)
    modes = np.zeros(1, dtype=int) if stage.approximation else find_modes(samples, threshold)
    outlines = []
    for mode in range(modes.max() + 1):
        nodal = nodal_probability(archive, stage, mesh, threshold, modes == mode)
        on_ground = plumbed(mesh, nodal, *relief.axes)[0]
        pf = nodal.max() if stage.approximation else samples.weights[modes == mode].sum()
        if on_ground.any():
            volume = mesh.volumes @ mesh.corner_mean(nodal) / pf
            facts = {"mode": mode + 1, "pf": float(pf), "sliding_volume": float(volume)}
            outlines.append((facts, _above(relief, on_ground, on_ground.max() / 2)))
    return Maps(relief, probability, depth, outlines)


def _above(relief: Relief, values: np.ndarray, level: float) -> shapely.Geometry:
    from contourpy import contour_generator

    east, north = relief.axes
    parts = contour_generator(east, north, values, fill_type="OuterOffset").filled(level, np.inf)
    rings = [np.split(points, offsets[1:-1]) for points, offsets in zip(*parts, strict=True)]
    shape = shapely.MultiPolygon([shapely.Polygon(own[0], own[1:]) for own in rings])
    return shapely.orient_polygons(shape.simplify(np.ptp(relief.bounds[:, 0]) / 2000))


def write_maps(folder: Path, maps: Maps) -> None:
    import rasterio

    relief = maps.relief
    low, high = relief.bounds / relief.unit
    crs = rasterio.CRS.from_wkt(relief.crs) if relief.crs else None
    across, up = (high - low) / np.subtract(relief.ground.shape[::-1], 1)
    profile = {
        "driver": "GTiff",
        "count": 1,
        "dtype": "float32",
        "nodata": -9999,
        "compress": "deflate",
        "crs": crs,
    }
    profile |= dict(zip(("height", "width"), relief.ground.shape, strict=True))
    profile["transform"] = rasterio.Affine(across, 0, low[0] - across / 2, 0, -up, high[1] + up / 2)
    for name, values in zip(MAPS, (maps.probability, maps.depth), strict=False):
        with rasterio.MemoryFile() as memory:
            with memory.open(**profile) as file:
                file.write(np.nan_to_num(values[::-1], nan=-9999).astype(np.float32), 1)
            try:
                (folder / name).write_bytes(memory.read())
            except OSError as error:
                raise RunError(f"{folder / name}: cannot be written ({error.strerror}). Close it.") from error
    shapes = [
        (facts, shapely.transform(own, lambda points: points / relief.unit)) for facts, own in maps.outlines
    ]
    features = [
        {"type": "Feature", "properties": facts, "geometry": shape.__geo_interface__}
        for facts, shape in shapes
    ]
    code = crs and crs.to_epsg()
    named = {"type": "name", "properties": {"name": f"urn:ogc:def:crs:EPSG::{code}" if code else relief.crs}}
    with replacing(folder / MAPS[2]) as text:
        json.dump({"type": "FeatureCollection", "features": features} | ({"crs": named} if crs else {}), text)
