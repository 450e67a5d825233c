"""A study from a CAD drawing of a section. Each layer is a soil, but for one that is named for water."""

from pathlib import Path

import numpy as np
import shapely

from slopewrap.api.imports.dxf.drawing import UNITS, Drawing, read_drawing
from slopewrap.api.imports.dxf.exaggeration import check_true_scale
from slopewrap.api.imports.dxf.mending import mended
from slopewrap.api.imports.dxf.names import NOT_SOIL, SOIL, WATER, is_named
from slopewrap.api.imports.dxf.shapes import soil_shapes
from slopewrap.api.imports.toml_text import (
    RUN_ADVICE,
    UNKNOWN,
    note,
    outlines,
    quoted,
    solver_keys,
    table,
    toml_key,
)
from slopewrap.core.errors import InputError, error_context
from slopewrap.core.tables.table import suggest
from slopewrap.core.units import factor

LENGTHS = list(UNITS.values())
_HEIGHTS = (2.0, 2000.0)  # m, of a section that is plausible
_LEAST_INCHES = 600  # a smaller height is as likely to be in feet or metres
_GAP, _GAPS = 0.005, (0.02, 0.25)  # of the section's height, and its bounds in m


def draft_study(path: Path, template: str, solver: str, units: str | None) -> str:
    """`template` is the solver's own study."""
    if units and units not in LENGTHS:
        raise InputError(f"units: '{units}' is unknown. {suggest(units, LENGTHS)}")
    with error_context(path):
        drawing = read_drawing(path)
        check_true_scale(drawing.texts)
        notes = list(drawing.notes)
        water = [layer for layer in drawing.lines if is_named(WATER, layer) and not _is_soil(drawing, layer)]
        others = [layer for layer in drawing.lines | drawing.fills if is_named(NOT_SOIL, layer)]
        notes += [f"Left out: layer '{layer}', whose name is not that of a soil." for layer in others]
        ponds = [layer for layer in drawing.fills if is_named(WATER, layer) and not is_named(SOIL, layer)]
        notes += [f"Left out: the hatch on layer '{layer}', which is named for water." for layer in ponds]
        lines = {name: own for name, own in drawing.lines.items() if name not in water + others}
        fills = {name: own for name, own in drawing.fills.items() if name not in ponds + others}
        points = [line for own in lines.values() for line in own] + [
            rings[0] for own in fills.values() for rings in own
        ]
        height = np.ptp(np.concatenate(points)[:, 1]) if points else 0
        if not height:
            raise InputError("has no soil. Draw each as a closed polyline, on a layer of its own.")
        scale = _metres(units or _units(drawing, height, notes))
        gap = float(np.clip(_GAP * height * scale, *_GAPS))
        lines = {name: [scale * line for line in own] for name, own in lines.items()}
        fills = {name: [[scale * ring for ring in rings] for rings in own] for name, own in fills.items()}
        if not (shapes := soil_shapes(lines, fills, gap, notes)):
            raise InputError(
                f"has no closed outline: its lines leave gaps of over {gap:.2g} m. Draw each soil as a "
                "closed polyline, on a layer of its own."
            )
        soils = mended(shapes, gap, notes)
    water = [layer for layer in water if layer not in others]
    body = [line for name, polygons in soils.items() for line in _soil(name, polygons)]
    if water:
        body += table(
            "[water]", {"table": _water_line([scale * line for line in drawing.lines[water[0]]], gap, notes)}
        )
        notes.append(f"The water table is layer '{water[0]}'.")
        notes += [f"Left out: layer '{layer}', a second water line." for layer in water[1:]]
    else:
        notes.append("No layer is named for water, so the slope is dry.")
    notes.append(f"The study lacks only soil numbers, which the file does not give, for {', '.join(soils)}.")
    method = "mechanisms" if solver == "builtin" else "subset"
    return "\n".join(
        [
            "# Units here are m, kPa, kN/m3 and degrees, whatever those of the drawing. Check every value.",
            *map(note, dict.fromkeys(notes)),
            f"title = {quoted(path.stem)}",
            "seed = 1",
            *body,
            *table("[models.own]", solver_keys(template, solver)),
            *["", RUN_ADVICE, "# [analysis]", f'# method = "{method}"', ""],
        ]
    )


def _is_soil(drawing: Drawing, layer: str) -> bool:
    """As "sand below water" is, if it is drawn as an outline."""
    is_closed = all(len(line) > 3 and np.allclose(line[0], line[-1]) for line in drawing.lines[layer])
    return is_closed and is_named(SOIL, layer)


def _metres(unit: str) -> float:
    return factor(unit, "m") or np.nan


def _units(drawing: Drawing, height: float, notes: list[str]) -> str:
    """Templates declare mm or inches, whatever is then drawn in them. No other unit is guessed."""
    unit = drawing.units or "m"
    metres = height * _metres(unit)
    is_credible = _HEIGHTS[0] <= metres <= _HEIGHTS[1]
    if unit == "in":
        is_credible = is_credible and height >= _LEAST_INCHES
    if drawing.is_imperial and not drawing.units:
        is_credible = False
    if not is_credible:
        said = f"gives its unit as '{unit}', which is in doubt" if drawing.units else "names no unit"
        raise InputError(
            f"{said}: the section is {height:.6g} units high. Give the unit that it is drawn in, as with "
            f"--units m. The choices are {', '.join(LENGTHS)}."
        )
    why = "as it says" if drawing.units else "as it names no unit"
    notes.append(
        f"The drawing is read in {unit}, {why}, which makes it {metres:.4g} m high. "
        "If that is wrong, give --units."
    )
    return unit


def _soil(name: str, polygons: list[np.ndarray]) -> list[str]:
    lacking = [
        f"# {each} = ...  # the file does not give it"
        for each in ("unit_weight", "cohesion", "friction_angle")
    ]
    return [*table(f"[soils.{toml_key(name)}]", outlines(polygons)), *lacking]


def _water_line(lines: list[np.ndarray], gap: float, notes: list[str]) -> np.ndarray | str:
    """Its pieces from left to right, without the small triangles and dashes that mark a water level."""
    width = np.ptp(np.concatenate(lines)[:, 0])
    pieces = [
        line[:: 1 if line[0, 0] < line[-1, 0] else -1] for line in lines if abs(line[0, 0] - line[-1, 0]) > 0
    ]
    kept = list[np.ndarray]()
    for line in sorted(pieces, key=lambda line: -np.ptp(line[:, 0])):
        overlaps = [min(line[-1, 0], own[-1, 0]) - max(line[0, 0], own[0, 0]) for own in kept]
        is_copy = any(shapely.LineString(own).buffer(gap).contains(shapely.LineString(line)) for own in kept)
        if max(overlaps, default=0) <= gap:
            kept.append(line)
        elif np.ptp(line[:, 0]) > 0.05 * width and not is_copy:
            kept = []
            break
    points = np.concatenate(sorted(kept, key=lambda line: line[0, 0])) if kept else np.empty((0, 2))
    if not kept or np.any(np.diff(points[:, 0]) < -gap):
        notes.append("The water's layer does not have one level at each x. Give the table.")
        return UNKNOWN
    points = points[np.r_[True, np.linalg.norm(np.diff(points, axis=0), axis=1) > gap]].round(3)
    for row in range(1, len(points)):
        points[row, 0] = max(points[row, 0], points[row - 1, 0] + 1e-3)
    return points
