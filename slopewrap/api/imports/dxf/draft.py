"""A study from a CAD drawing of a section. Each layer is a soil, but for one that is named for water."""

from pathlib import Path

import numpy as np

from slopewrap.api.imports.dxf.drawing import UNITS, Drawing, read_drawing
from slopewrap.api.imports.dxf.exaggeration import check_true_scale
from slopewrap.api.imports.dxf.mending import mended
from slopewrap.api.imports.dxf.names import NOT_SOIL, SOIL, WATER, is_named
from slopewrap.api.imports.dxf.shapes import soil_shapes
from slopewrap.api.imports.dxf.water import water_line
from slopewrap.api.imports.toml_text import (
    commented_analysis,
    default_method,
    note_line,
    polygon_keys,
    solver_keys,
    table_lines,
    toml_key,
    toml_value,
)
from slopewrap.core.errors import InputError, error_context
from slopewrap.core.tables.table import suggest
from slopewrap.core.units import factor

LENGTH_UNITS = list(UNITS.values())
_CREDIBLE_HEIGHTS = (2.0, 2000.0)  # m, of a section
_LEAST_INCHES = 600  # a smaller height is as likely to be in feet or metres
_GAP_OVER_HEIGHT = 0.005  # lines that miss each other by less are meant to meet
_GAP_BOUNDS = (0.02, 0.25)  # m


def draft_study(path: Path, template: str, solver: str, units: str | None) -> str:
    """The text of a study on a drawing. `template` is the solver's study. `units` override the file's."""
    if units and units not in LENGTH_UNITS:
        raise InputError(f"units: '{units}' is unknown. {suggest(units, LENGTH_UNITS)}")
    with error_context(path):
        drawing = read_drawing(path)
        check_true_scale(drawing.texts)
        notes = list(drawing.notes)
        ground = _only_soil_layers(drawing, notes)
        height = _height(ground)
        metres = _metres_in(units or _credible_unit(drawing, height, notes))
        gap = float(np.clip(_GAP_OVER_HEIGHT * height * metres, *_GAP_BOUNDS))
        ground = ground.transformed(lambda line: metres * line)
        shapes = soil_shapes(ground.lines, ground.fills, gap, notes)
        if not shapes:
            raise InputError(
                f"has no closed outline: its lines leave gaps of over {gap:.2g} m. Draw each soil as a "
                "closed polyline, on a layer of its own."
            )
        soils = mended(shapes, gap, notes)
    tables = []
    for name, polygons in soils.items():
        tables += _soil_lines(name, polygons)
    tables += _water_lines(drawing, metres, gap, notes)
    notes.append(f"The study lacks only soil numbers, which the file does not give, for {', '.join(soils)}.")
    lines = [
        "# Units here are m, kPa, kN/m3 and degrees, whatever those of the drawing. Check every value.",
        *map(note_line, dict.fromkeys(notes)),
        f"title = {toml_value(path.stem)}",
        "seed = 1",
        *tables,
        *table_lines("[models.own]", solver_keys(template, solver)),
        *commented_analysis(default_method(solver)),
    ]
    return "\n".join(lines) + "\n"


def _only_soil_layers(drawing: Drawing, notes: list[str]) -> Drawing:
    """The drawing without the layers of water, dimensions, frames and the like."""
    annotations = [layer for layer in drawing.lines | drawing.fills if is_named(NOT_SOIL, layer)]
    notes += [f"Left out: layer '{layer}', whose name is not that of a soil." for layer in annotations]
    ponds = [layer for layer in drawing.fills if is_named(WATER, layer) and not is_named(SOIL, layer)]
    notes += [f"Left out: the hatch on layer '{layer}', which is named for water." for layer in ponds]
    water = _water_layers(drawing)
    return drawing._replace(
        lines={layer: lines for layer, lines in drawing.lines.items() if layer not in water + annotations},
        fills={layer: fills for layer, fills in drawing.fills.items() if layer not in ponds + annotations},
    )


def _water_layers(drawing: Drawing) -> list[str]:
    """A name such as "sand below water" is that of a soil, if the layer is drawn as outlines."""
    layers = []
    for layer, lines in drawing.lines.items():
        if is_named(WATER, layer) and not is_named(NOT_SOIL, layer):
            is_closed = all(len(line) > 3 and np.allclose(line[0], line[-1]) for line in lines)
            if not (is_closed and is_named(SOIL, layer)):
                layers.append(layer)
    return layers


def _height(ground: Drawing) -> float:
    """The height of the section, in the drawing's units."""
    outlines = [line for lines in ground.lines.values() for line in lines]
    outlines += [rings[0] for hatches in ground.fills.values() for rings in hatches]
    height = np.ptp(np.concatenate(outlines)[:, 1]) if outlines else 0
    if not height:
        raise InputError("has no soil. Draw each as a closed polyline, on a layer of its own.")
    return height


def _metres_in(unit: str) -> float:
    return factor(unit, "m") or np.nan


def _credible_unit(drawing: Drawing, height: float, notes: list[str]) -> str:
    """The drawing's unit, if it is credible. Templates declare mm or inches, whatever is drawn in them."""
    unit = drawing.units or "m"
    height_in_metres = height * _metres_in(unit)
    is_credible = _CREDIBLE_HEIGHTS[0] <= height_in_metres <= _CREDIBLE_HEIGHTS[1]
    if unit == "in" and height < _LEAST_INCHES:
        is_credible = False
    if drawing.is_imperial and not drawing.units:
        is_credible = False
    if not is_credible:
        problem = f"gives its unit as '{unit}', which is in doubt" if drawing.units else "names no unit"
        raise InputError(
            f"{problem}: the section is {height:.6g} units high. Give the unit that it is drawn in, as with "
            f"--units m. The choices are {', '.join(LENGTH_UNITS)}."
        )
    reason = "as it says" if drawing.units else "as it names no unit"
    notes.append(
        f"The drawing is read in {unit}, {reason}, which makes it {height_in_metres:.4g} m high. "
        "If that is wrong, give --units."
    )
    return unit


def _soil_lines(name: str, polygons: list[np.ndarray]) -> list[str]:
    lines = table_lines(f"[soils.{toml_key(name)}]", polygon_keys(polygons))
    for key in ("unit_weight", "cohesion", "friction_angle"):
        lines.append(f"# {key} = ...  # the file does not give it")
    return lines


def _water_lines(drawing: Drawing, metres: float, gap: float, notes: list[str]) -> list[str]:
    """The [water] table, from the first layer that is named for water."""
    layers = _water_layers(drawing)
    if not layers:
        notes.append("No layer is named for water, so the slope is dry.")
        return []
    water_table = water_line([metres * line for line in drawing.lines[layers[0]]], gap, notes)
    notes.append(f"The water table is layer '{layers[0]}'.")
    notes += [f"Left out: layer '{layer}', a second water line." for layer in layers[1:]]
    return table_lines("[water]", {"table": water_table})
