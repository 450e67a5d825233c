"""What `inspect` gives for a drawing, a dike, a terrain, or a table of rain, hazard or pressures."""

from pathlib import Path
from typing import Any

import numpy as np

from slopewrap.api.imports.dxf.drawing import read_drawing
from slopewrap.api.imports.formats import Format, survey_units
from slopewrap.api.imports.stix.archive import read_calculations, unknown_parts
from slopewrap.core.errors import error_context
from slopewrap.core.plain import plain
from slopewrap.core.units import factor
from slopewrap.core.warning import warning_keys
from slopewrap.readers.site.hazard import read_curve
from slopewrap.readers.site.pressures import read_pressures
from slopewrap.readers.site.rain import read_rain
from slopewrap.readers.survey.points import Wanted
from slopewrap.readers.survey.read import read_raster
from slopewrap.readers.survey.systems import metres_of


def contents_of(path: Path, format: Format) -> dict[str, Any]:
    """The facts that `inspect` prints for a file that is neither a model nor site data."""
    readers = {
        "DXF": _drawing,
        "D-Stability": _dike,
        "rain record": _rain,
        "hazard curve": _hazard,
        "pressure grid": _pressures,
    }
    contents = readers[format](path) if format in readers else _terrain(path, format)
    return plain({"format": format} | contents)


def _rain(path: Path) -> dict[str, Any]:
    rain, warnings = read_rain(path, duration=0)
    hours, rates = rain.T
    return {
        "hours": hours[-1],
        "total_in_mm": rates[:-1] @ np.diff(hours),
        "heaviest_in_mm_per_hour": rates.max(),
    } | warning_keys(warnings)


def _hazard(path: Path) -> dict[str, Any]:
    rows, unit = read_curve(path)
    return {
        "unit_of_the_load": unit,
        "rows": [{"return_period_in_years": period, "load": load} for period, load in sorted(rows)],
    }


def _pressures(path: Path) -> dict[str, Any]:
    rows, quantity = read_pressures(path, None)
    return {
        "quantity": quantity,
        "unit": "kPa" if quantity == "pressure" else "m",
        "points": len(rows),
        "low": rows[:, :-1].min(axis=0),
        "high": rows[:, :-1].max(axis=0),
        "range": [rows[:, -1].min(), rows[:, -1].max()],
    }


def _drawing(path: Path) -> dict[str, Any]:
    with error_context(path):
        drawing = read_drawing(path)
    points = np.concatenate(drawing.all_lines())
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
        layers = [layer for calculation in calculations for layer in calculation.stages[-1].layers]
        soils = [layer.soil.get("Name") for layer in layers]
        return {
            "soils": list(dict.fromkeys(soils)),
            "calculations": [
                {
                    "name": calculation.title,
                    "method": calculation.settings["AnalysisType"],
                    "values": calculation.type,
                    "stages": len(calculation.stages),
                    "stored_fs": calculation.stored("FactorOfSafety"),
                    "stored_reliability_index": calculation.stored("ReliabilityIndex"),
                }
                for calculation in calculations
            ],
        }


def _terrain(path: Path, format: Format) -> dict[str, Any]:
    """The extent of a terrain, with its lengths in the file's own units."""
    metres = factor(survey_units(path, format) or "", "m")
    raster = read_raster(path, None, Wanted(unit=metres))
    low, high = raster.bounds()
    return {
        "coordinate_system": raster.crs.split('"')[1] if raster.crs else None,
        "metres_in_its_unit": metres_of(raster.crs) or metres,
        "metres_in_its_vertical_unit": raster.metres,
        "low": [*low, np.nanmin(raster.values)],
        "high": [*high, np.nanmax(raster.values)],
        "cell": raster.cell,
        "share_without_data": np.isnan(raster.values).mean(),
    }
