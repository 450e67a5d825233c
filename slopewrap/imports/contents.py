"""What `inspect` gives for a drawing, a dike or a terrain."""

from pathlib import Path
from typing import Any

import numpy as np

from slopewrap.errors import error_context
from slopewrap.imports.dxf.drawing import read_drawing
from slopewrap.imports.formats import Format
from slopewrap.imports.stix.archive import read_calculations, unknown_parts
from slopewrap.plain import plain
from slopewrap.terrain.read import read_raster
from slopewrap.terrain.systems import metres_of


def contents_of(path: Path, format: Format) -> dict[str, Any]:
    describe = {"DXF": _drawing, "D-Stability": _dike}.get(format, _terrain)
    return plain({"format": format} | describe(path))


def _drawing(path: Path) -> dict[str, Any]:
    with error_context(path):
        drawing = read_drawing(path)
    lines = [line for lines in drawing.lines.values() for line in lines]
    rings = [ring for hatches in drawing.fills.values() for hatch in hatches for ring in hatch]
    points = np.concatenate(lines + rings)
    return {
        "units": drawing.units,
        "low": points.min(axis=0),
        "high": points.max(axis=0),
        "layers": [
            {
                "name": name,
                "lines": len(drawing.lines.get(name, ())),
                "hatches": len(drawing.fills.get(name, ())),
            }
            for name in drawing.lines | drawing.fills
        ],
        "notes": drawing.notes,
    }


def _dike(path: Path) -> dict[str, Any]:
    with error_context(path), unknown_parts():
        calculations = list(read_calculations(path))
        soils = [layer.soil.get("Name") for each in calculations for layer in each.stages[-1].layers]
        return {
            "soils": list(dict.fromkeys(soils)),
            "calculations": [
                {
                    "name": each.title,
                    "method": each.settings["AnalysisType"],
                    "values": each.settings["CalculationType"],
                    "stages": len(each.stages),
                    "stored_fs": each.stored("FactorOfSafety"),
                    "stored_reliability_index": each.stored("ReliabilityIndex"),
                }
                for each in calculations
            ],
        }


def _terrain(path: Path) -> dict[str, Any]:
    """Lengths are in the file's own units."""
    raster = read_raster(path, None)
    low, high = raster.bounds()
    return {
        "coordinate_system": raster.crs.split('"')[1] if raster.crs else None,
        "metres_in_its_unit": metres_of(raster.crs),
        "metres_in_its_vertical_unit": raster.metres,
        "low": [*low, np.nanmin(raster.values)],
        "high": [*high, np.nanmax(raster.values)],
        "cell": raster.cell,
        "share_without_data": np.isnan(raster.values).mean(),
    }
