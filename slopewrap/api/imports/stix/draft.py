"""A study for each calculation of a D-Stability file."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from slopewrap.api.imports.stix.archive import (
    Calculation,
    DikeStage,
    points,
    read_calculations,
    unknown_parts,
)
from slopewrap.api.imports.stix.loads import geotextiles, other_loads, surcharges
from slopewrap.api.imports.stix.method import analysis_table, model_table
from slopewrap.api.imports.stix.soils import Soils, soil_tables
from slopewrap.api.imports.stix.states import states
from slopewrap.api.imports.stix.values import is_random
from slopewrap.api.imports.stix.water import water_table
from slopewrap.api.imports.toml_text import RUN_ADVICE, note, quoted, table, toml_key
from slopewrap.core.errors import InputError, error_context
from slopewrap.mesh.drawn.outline import ground_line

_ELEMENTS = 20_000  # they only hold the soil's values, and a SHANSEP strength changes quickly with depth
_VALUES = {"Design": "5% quantiles", "Mean": "means", "Probabilistic": "distributions"}


def draft_studies(path: Path) -> dict[str, str]:
    """Under their files' names. The first calculation is study.toml."""
    with error_context(path), unknown_parts():
        calculations = list(read_calculations(path))
        drafts = [list(_lines(each, path.stem)) for each in calculations]
        if not drafts:
            raise InputError("has no calculation. Add one in D-Stability.")
    names = ["study.toml"]
    for number, each in enumerate(calculations[1:], start=2):
        names.append("-".join([str(number), *re.findall("[a-z0-9]+", each.title.lower())])[:60] + ".toml")
        drafts[0].insert(number - 1, note(f"{names[-1]} is the calculation '{each.title}'."))
    return {name: "\n".join([*lines, ""]) for name, lines in zip(names, drafts, strict=True)}


def _lines(calculation: Calculation, name: str) -> Iterator[str]:
    kind = calculation.settings["CalculationType"]
    today = calculation.stages[-1]
    notes = list[str]()
    soils = soil_tables(today, kind, notes)
    body = [line for own, (_, keys) in soils.items() for line in table(f"[soils.{toml_key(own)}]", keys)]
    model, toward = model_table(calculation.settings, _ground(today), notes)
    if mesh := today.water_mesh:
        body += table(
            "[pressure_grid]", {"quantity": "pressure", "unit_weight": mesh.unit_weight, "points": mesh.nodes}
        )
    else:
        body += _water(today, "water", notes)
    if least := calculation.settings.get("MinimumEffectiveStress"):
        notes.append(f"The minimum effective stress of {least:g} kPa is left out: the stress may fall to 0.")
    loads = {"surcharge": list(surcharges(today, soils, notes)) or None} | other_loads(today, toward, notes)
    body += table("[loads]", loads) if any(loads.values()) else ()
    for number, keys in enumerate(geotextiles(today, notes), start=1):
        body += table(f"[reinforcement.geotextile_{number}]", keys)
    if any("shansep" in keys for _, keys in soils.values()):
        body += _history(calculation, soils, kind, notes)
    area = sum(shapely.Polygon(layer.polygon).area for layer in today.layers)
    size = float(f"{np.sqrt(area / _ELEMENTS / 2):.2g}")
    body += table("[models.slices]", model | {"element_size": [2 * size, size]})
    if "between" in model and (line := calculation.result.get("SlipPlane")):
        body += ["# D-Stability's own critical surface, to try in place of between and toward:"]
        body += [f"# surface = {quoted(points(line).tolist())}"]
    if kind == "Probabilistic":
        body += table("[analysis]", analysis_table(calculation.settings))
        notes += _correlations(calculation, soils)
    else:
        body += ["", RUN_ADVICE, "# [analysis]", '# method = "subset"']
    yield f"# From D-Stability, with the {_VALUES.get(kind, 'deterministic values')} of its parameters."
    yield "# Units are m, kPa, kN/m3 and degrees."
    yield from map(note, dict.fromkeys(notes))
    for own, words in (("FactorOfSafety", "FS"), ("ReliabilityIndex", "reliability index")):
        if calculation.stored(own) is not None:
            yield f"# D-Stability's own {words} is {calculation.result[own]:.4f}."
    yield from [f"title = {quoted(': '.join(filter(None, [name, calculation.title])))}", "seed = 1", *body]


def _ground(stage: DikeStage) -> np.ndarray:
    line = shapely.LineString(ground_line([layer.polygon for layer in stage.layers]))
    return shapely.get_coordinates(line.simplify(0.002)).round(4)


def _water(stage: DikeStage, place: str, notes: list[str]) -> Iterator[str]:
    if keys := water_table(stage, notes):
        yield from table(f"[{place}]", keys | {"heads": None})
        for own in keys.get("heads", []):
            yield from table(f"[[{place}.heads]]", own)


def _history(calculation: Calculation, soils: Soils, kind: str, notes: list[str]) -> Iterator[str]:
    today = calculation.stages[-1]
    if calculation.stages[:-1] and not np.array_equal(_ground(calculation.stages[-2]), _ground(today)):
        yield from table(
            "[history]", {"consolidation": 1}
        )  # as D-Stability takes a layer with no load of its own
    for stage in calculation.stages[:-1]:
        keys: dict[str, Any] = {
            "name": stage.label,
            "surcharge": list(surcharges(stage, soils, notes)) or None,
        }
        if not np.array_equal(_ground(stage), _ground(today)):
            keys |= {"ground": _ground(stage), "removed_unit_weight": _removed_weight(stage, today)}
        if stage.loads.get("LineLoads") or stage.loads.get("Trees"):
            notes.append(f"The line loads and trees of stage '{stage.label}' are left out of the history.")
        yield from table("[[history.stages]]", keys)
        water = list(_water(stage, "history.stages.water", notes))
        low = min(layer.polygon[:, 1].min() for layer in stage.layers)
        yield from water or table(
            "[history.stages.water]", {"table": _ground(stage)[[0, -1]] * [1, 0] + [0, low]}
        )
    body = shapely.union_all([shapely.make_valid(shapely.Polygon(layer.polygon)) for layer in today.layers])
    for number, stage in enumerate(calculation.stages, start=1):
        for keys in states(stage, kind, notes):
            if not (shapely.make_valid(shapely.Polygon(keys["polygon"])) & body).buffer(-0.1).is_empty:
                yield from table("[[history.states]]", keys | {"stage": number})


def _removed_weight(stage: DikeStage, today: DikeStage) -> float | None:
    """The mean of the soil that has been dug away since."""
    now = shapely.union_all([shapely.make_valid(shapely.Polygon(layer.polygon)) for layer in today.layers])
    areas = [(shapely.make_valid(shapely.Polygon(layer.polygon)) - now).area for layer in stage.layers]
    weights = [layer.soil["VolumetricWeightAbovePhreaticLevel"] for layer in stage.layers]
    return float(np.average(weights, weights=areas)) if sum(areas) > 1e-3 else None


def _correlations(calculation: Calculation, soils: Soils) -> Iterator[str]:
    def varies(keys: dict[str, Any]) -> bool:
        return any(is_random(own) and ("std" in own or varies(own)) for own in keys.values())

    for group in [*calculation.correlated_soils, *([number] for number, _ in soils.values())]:
        if (
            len(names := [name for name, (number, keys) in soils.items() if number in group and varies(keys)])
            > 1
        ):
            yield f"The correlation between {' and '.join(names)} is left out, which lowers Pf."
