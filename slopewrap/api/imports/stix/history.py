"""The stress history of a calculation: its earlier stages, and the POP or OCR that each stage sets."""

import numpy as np
import shapely

from slopewrap.api.imports.stix.archive import Calculation, DikeStage
from slopewrap.api.imports.stix.loads import surcharges
from slopewrap.api.imports.stix.soils import DikeSoil, Keys
from slopewrap.api.imports.stix.states import state_tables
from slopewrap.api.imports.stix.water import water_lines
from slopewrap.api.imports.toml_text import table_lines


def history_lines(calculation: Calculation, soils: dict[str, DikeSoil], notes: list[str]) -> list[str]:
    """The text of [history], with its stages and its states."""
    *earlier_stages, today = calculation.stages
    lines = []
    if earlier_stages and not np.array_equal(earlier_stages[-1].ground(), today.ground()):
        # D-Stability takes a new layer as consolidated, unless that layer has a load of its own.
        lines += table_lines("[history]", {"consolidation": 1})
    for stage in earlier_stages:
        lines += _stage_lines(stage, today, soils, notes)
    body = today.body()
    for number, stage in enumerate(calculation.stages, start=1):
        for keys in state_tables(stage, calculation.type, notes):
            remaining = shapely.make_valid(shapely.Polygon(keys["polygon"])) & body
            if not remaining.buffer(-0.1).is_empty:
                lines += table_lines("[[history.states]]", keys | {"stage": number})
    return lines


def _stage_lines(
    stage: DikeStage, today: DikeStage, soils: dict[str, DikeSoil], notes: list[str]
) -> list[str]:
    ground = stage.ground()
    keys: Keys = {"name": stage.label, "surcharge": surcharges(stage, soils, notes) or None}
    if not np.array_equal(ground, today.ground()):
        keys["ground"] = ground
        keys["removed_unit_weight"] = _removed_unit_weight(stage, today)
    if stage.loads.get("LineLoads") or stage.loads.get("Trees"):
        notes.append(f"The line loads and trees of stage '{stage.label}' are left out of the history.")
    water = water_lines(stage, "history.stages.water", notes)
    if not water:  # a dry stage has its table at the base
        base = min(layer.polygon[:, 1].min() for layer in stage.layers)
        dry_table = [[ground[0, 0], base], [ground[-1, 0], base]]
        water = table_lines("[history.stages.water]", {"table": dry_table})
    return table_lines("[[history.stages]]", keys) + water


def _removed_unit_weight(stage: DikeStage, today: DikeStage) -> float | None:
    """The mean unit weight of the soil that has been dug away since a stage. None if none has."""
    body = today.body()
    areas = [(layer.shape() - body).area for layer in stage.layers]
    weights = [layer.soil["VolumetricWeightAbovePhreaticLevel"] for layer in stage.layers]
    return float(np.average(weights, weights=areas)) if sum(areas) > 1e-3 else None
