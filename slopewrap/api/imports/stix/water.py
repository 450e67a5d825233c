"""The phreatic line of a stage, and its heads along reference lines."""

from typing import Any

import numpy as np
import shapely

from slopewrap.api.imports.stix.archive import DikeStage, points
from slopewrap.mesh.drawn.outline import spans
from slopewrap.water.heads import head_at


def across(line: np.ndarray, stage: DikeStage) -> np.ndarray:
    """A line as D-Stability takes it: level beyond its ends. A vertical step gets a width of 1 mm."""
    x = np.concatenate([layer.polygon[:, 0] for layer in stage.layers])
    line = line[:: 1 if line[0, 0] <= line[-1, 0] else -1].copy()
    for row in range(1, len(line)):
        line[row, 0] = max(line[row, 0], line[row - 1, 0] + 1e-3)
    first = [[x.min(), line[0, 1]]] * bool(line[0, 0] > x.min())
    last = [[x.max(), line[-1, 1]]] * bool(line[-1, 0] < x.max())
    return np.array([*first, *line, *last])


def under(line: np.ndarray, bounds: np.ndarray) -> shapely.Polygon:
    low = min(bounds[1], line[:, 1].min()) - 1
    return shapely.Polygon([*line, (line[-1, 0], low), (line[0, 0], low)])


def phreatic_line(stage: DikeStage) -> np.ndarray | None:
    if stage.water_mesh:
        return stage.water_mesh.phreatic_line
    return _head_lines(stage).get(stage.water.get("PhreaticLineId"))


def _head_lines(stage: DikeStage) -> dict[str | None, np.ndarray]:
    lines = stage.water.get("HeadLines") or []
    return {line["Id"]: across(points(line["Points"]), stage) for line in lines if line["Points"]}


def water_table(stage: DikeStage, notes: list[str]) -> dict[str, Any] | None:
    if stage.water_mesh:
        notes.append(
            f"The water mesh of the earlier stage '{stage.label}' is taken as still water under its "
            "phreatic line."
        )
        return {"table": stage.water_mesh.phreatic_line, "unit_weight": stage.water_mesh.unit_weight}
    lines = _head_lines(stage)
    heads = []
    if (table := phreatic_line(stage)) is None:
        if lines:
            notes.append(f"Stage '{stage.label}' has no phreatic line, so its head lines are left out.")
        return None
    for line in stage.water.get("ReferenceLines") or []:
        above = line.get("TopHeadLineId")
        below = line.get("BottomHeadLineId")
        if (above or below) not in lines:
            notes.append(f"The reference line '{line.get('Label')}' has no head line, and is left out.")
            continue
        own = {"at": across(points(line["Points"]), stage), "head": lines[above or below]}
        heads.append(own | ({"head_below": lines[below]} if above and below not in (None, above) else {}))
    return {"table": table, "unit_weight": float(stage.water["UnitWeightWater"])} | (
        {"heads": heads} if heads else {}
    )


def effective_stress(stage: DikeStage, x: float, y: float) -> float:
    """The vertical one, from the soil and the water alone."""
    water = water_table(stage, [])
    column = spans([layer.polygon for layer in stage.layers], x + 1e-7)
    level = np.interp(x, *water["table"].T) if water else -np.inf
    stress = 0.0
    for bottom, top, number in column:
        soil = stage.layers[number].soil
        low = min(max(bottom, y), top)
        middle = min(max(level, low), top)
        stress += soil["VolumetricWeightAbovePhreaticLevel"] * (top - middle)
        stress += soil["VolumetricWeightBelowPhreaticLevel"] * (middle - low)
    if not (water and column):
        return stress
    ground = max(top for _, top, _ in column)
    if stage.water_mesh:
        pressure = float(stage.water_mesh.pressure(x, y))
        return stress + water["unit_weight"] * max(level - ground, 0) - max(pressure, 0)
    lines = [(min(level, ground), level, level)]
    for own in water.get("heads", []):
        at, above, below = (
            np.interp(x, *line.T) for line in (own["at"], own["head"], own.get("head_below", own["head"]))
        )
        lines.append((min(at, ground), above, below))
    head = head_at(np.array([y]), list(np.array(lines)[..., None]))[0]
    return stress + water["unit_weight"] * (max(level - ground, 0) - max(head - y, 0))
