"""The phreatic line of a stage, and its heads along reference lines."""

from typing import Any

import numpy as np
import shapely

from slopewrap.api.imports.stix.archive import DikeStage, points
from slopewrap.api.imports.toml_text import table_lines
from slopewrap.mesh.drawn.outline import spans
from slopewrap.water.heads import head_at


def extended(line: np.ndarray, stage: DikeStage) -> np.ndarray:
    """A line as D-Stability takes it: from left to right, and level from its ends to the sides."""
    x = np.concatenate([layer.polygon[:, 0] for layer in stage.layers])
    line = line.copy() if line[0, 0] <= line[-1, 0] else line[::-1].copy()
    for row in range(1, len(line)):  # a vertical step gets a width of 1 mm
        line[row, 0] = max(line[row, 0], line[row - 1, 0] + 1e-3)
    if line[0, 0] > x.min():
        line = np.vstack([[x.min(), line[0, 1]], line])
    if line[-1, 0] < x.max():
        line = np.vstack([line, [x.max(), line[-1, 1]]])
    return line


def area_under(line: np.ndarray, bounds: np.ndarray) -> shapely.Polygon:
    """The polygon from a line down past the base of shapely's `bounds`."""
    low = min(bounds[1], line[:, 1].min()) - 1
    return shapely.Polygon([*line, (line[-1, 0], low), (line[0, 0], low)])


def phreatic_line(stage: DikeStage) -> np.ndarray | None:
    """The points of a stage's phreatic line, or None if it is dry."""
    if stage.water_mesh:
        return stage.water_mesh.phreatic_line
    return _head_lines(stage).get(stage.water.get("PhreaticLineId"))


def _head_lines(stage: DikeStage) -> dict[str | None, np.ndarray]:
    lines = stage.water.get("HeadLines") or []
    return {line["Id"]: extended(points(line["Points"]), stage) for line in lines if line["Points"]}


def water_lines(stage: DikeStage, table_name: str, notes: list[str]) -> list[str]:
    """The text of a stage's water and its heads, under a dotted name. A dry stage has none."""
    keys = _water_keys(stage, notes)
    if not keys:
        return []
    heads = keys.pop("heads", [])
    lines = table_lines(f"[{table_name}]", keys)
    for head in heads:
        lines += table_lines(f"[[{table_name}.heads]]", head)
    return lines


def _water_keys(stage: DikeStage, notes: list[str]) -> dict[str, Any] | None:
    if stage.water_mesh:
        notes.append(
            f"The water mesh of the earlier stage '{stage.label}' is taken as still water under its "
            "phreatic line."
        )
        return {"table": stage.water_mesh.phreatic_line, "unit_weight": stage.water_mesh.unit_weight}
    head_lines = _head_lines(stage)
    water_table = phreatic_line(stage)
    if water_table is None:
        if head_lines:
            notes.append(f"Stage '{stage.label}' has no phreatic line, so its head lines are left out.")
        return None
    heads = []
    for reference in stage.water.get("ReferenceLines") or []:
        above = reference.get("TopHeadLineId")
        below = reference.get("BottomHeadLineId")
        if (above or below) not in head_lines:
            notes.append(f"The reference line '{reference.get('Label')}' has no head line, and is left out.")
            continue
        head = {"at": extended(points(reference["Points"]), stage), "head": head_lines[above or below]}
        if above and below not in (None, above):
            head["head_below"] = head_lines[below]
        heads.append(head)
    return {"table": water_table, "unit_weight": float(stage.water["UnitWeightWater"]), "heads": heads}


def effective_stress(stage: DikeStage, x: float, y: float) -> float:
    """The vertical effective stress at a point, in kPa, from the soil and the water alone."""
    water = _water_keys(stage, [])
    column = spans([layer.polygon for layer in stage.layers], x + 1e-7)
    water_level = np.interp(x, *water["table"].T) if water else -np.inf
    soil_weight = 0.0
    for bottom, top, number in column:
        soil = stage.layers[number].soil
        low = min(max(bottom, y), top)
        wet_top = min(max(water_level, low), top)
        soil_weight += soil["VolumetricWeightAbovePhreaticLevel"] * (top - wet_top)
        soil_weight += soil["VolumetricWeightBelowPhreaticLevel"] * (wet_top - low)
    if not (water and column):
        return soil_weight
    ground_level = max(top for _, top, _ in column)
    pond_depth = max(water_level - ground_level, 0)
    if stage.water_mesh:
        pressure = float(stage.water_mesh.pressure(x, y))
        return soil_weight + water["unit_weight"] * pond_depth - max(pressure, 0)
    # Each row is the level of a line, the head just above it and the head just below it.
    references = [(min(water_level, ground_level), water_level, water_level)]
    for line in water["heads"]:
        level = np.interp(x, *line["at"].T)
        head_above = np.interp(x, *line["head"].T)
        head_below = np.interp(x, *line.get("head_below", line["head"]).T)
        references.append((min(level, ground_level), head_above, head_below))
    [head] = head_at(np.array([y]), list(np.array(references)[..., None]))
    return soil_weight + water["unit_weight"] * (pond_depth - max(head - y, 0))
