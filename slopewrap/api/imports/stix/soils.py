"""The soils of a stage. Each has a strength and a weight above the phreatic line, and others below it."""

import math
from collections import Counter
from typing import Any, NamedTuple

import numpy as np
import shapely

from slopewrap.api.imports.stix.archive import DikeStage, Part
from slopewrap.api.imports.stix.values import is_random, mean_of, parameter_value, scaled
from slopewrap.api.imports.stix.water import area_under, phreatic_line
from slopewrap.api.imports.toml_text import UNKNOWN, polygon_keys
from slopewrap.mesh.drawn.cutting import simple_pieces

Keys = dict[str, Any]


class DikeSoil(NamedTuple):
    """A soil of the study: the identifier of the soil in the file that it comes from, and its table."""

    id: str
    keys: Keys


def soil_tables(stage: DikeStage, calculation_type: str, notes: list[str]) -> dict[str, DikeSoil]:
    """The study's soils by name. One that a single table cannot describe is cut at the phreatic line."""
    used_soils = {layer.soil["Id"]: layer.soil for layer in stage.layers}
    name_counts = Counter(soil.get("Name") for soil in used_soils.values())
    tables = {}
    for soil_id, soil in used_soils.items():
        name = soil.get("Name")
        if not name or name_counts[name] > 1:
            name = f"{name or 'soil'} {soil_id}"
        polygons = [layer.polygon for layer in stage.layers if layer.soil["Id"] == soil_id]
        dry = _strength(soil, "AbovePhreaticLevel", calculation_type, name, notes)
        wet = _strength(soil, "BelowPhreaticLevel", calculation_type, name, notes)
        dry_weight = float(soil["VolumetricWeightAbovePhreaticLevel"])
        wet_weight = float(soil["VolumetricWeightBelowPhreaticLevel"])
        line = phreatic_line(stage)
        shares_a_table = dry == wet or ("shansep" in wet and _is_drained(dry))
        if line is None:
            tables[name] = DikeSoil(soil_id, _table(polygons, dry_weight, dry))
        elif wet_weight >= dry_weight and shares_a_table:
            keys = _outline_keys(polygons, wet)
            keys["unit_weight"] = dry_weight
            keys["saturated_unit_weight"] = wet_weight if wet_weight > dry_weight else None
            keys |= dry | wet
            pairs = dry.get("cross_correlation", []) + wet.get("cross_correlation", [])
            keys["cross_correlation"] = list(dict.fromkeys(pairs)) or None
            tables[name] = DikeSoil(soil_id, keys)
        else:
            dry_pieces, wet_pieces = _cut_at(line, polygons)
            if dry_pieces:
                tables[f"{name} above water"] = DikeSoil(soil_id, _table(dry_pieces, dry_weight, dry))
            if wet_pieces:
                tables[name] = DikeSoil(soil_id, _table(wet_pieces, wet_weight, wet))
    return tables


def _table(polygons: list[np.ndarray], unit_weight: float, strength: Keys) -> Keys:
    return _outline_keys(polygons, strength) | {"unit_weight": unit_weight} | strength


def _outline_keys(polygons: list[np.ndarray], strength: Keys) -> Keys:
    """With `polygons`, a layer with no strength stays a soil that a surface may cross, and is no slurry."""
    if strength.get("cohesion") == 0 and not _is_drained(strength):
        return {"polygons": polygons}
    return polygon_keys(polygons)


def _is_drained(strength: Keys) -> bool:
    return bool(strength.get("cohesion") or strength.get("friction_angle"))


def _cut_at(line: np.ndarray, polygons: list[np.ndarray]) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """The pieces of the polygons that lie above a line, and those that lie below it."""
    shapes = [shapely.Polygon(polygon) for polygon in polygons]
    under = area_under(line, shapely.total_bounds(shapes))
    above = []
    below = []
    for shape in shapes:
        above += simple_pieces(shape - under, 0.01)
        below += simple_pieces(shape & under, 0.01)
    return above, below


def _strength(soil: Part, side: str, calculation_type: str, name: str, notes: list[str]) -> Keys:
    """The keys of a soil's strength on one side of the phreatic line."""
    model = soil[f"ShearStrengthModelType{side}"]
    if model == "Su":
        return _shansep(soil, calculation_type)
    if model in ("MohrCoulombClassic", "MohrCoulombAdvanced"):
        return _mohr_coulomb(soil, model, calculation_type, name, notes)
    if model == "SigmaTauTable":
        rows = [[row["EffectiveStress"], row["ShearStrength"]] for row in soil[model]["SigmaTauTablePoints"]]
        return {"strength_table": {"points": rows, "factor": _table_factor(soil, model, calculation_type)}}
    if model == "SuTable":
        rows = [[row["EffectiveStress"], row["Su"]] for row in soil[model]["SuTablePoints"]]
        # The slices that D-Stability 2020 stores have the last su at any higher stress, whatever their OCR.
        last_stress, last_su = rows[-1]
        rows.append([2 * last_stress, last_su])
        notes.append(f"The su table of {name} is not raised by OCR. To raise it, give shansep.exponent.")
        ratio = _table_factor(soil, model, calculation_type)
        return {"shansep": {"points": rows, "ratio": ratio, "exponent": 0.0}}
    notes.append(f"{name} has the strength model {model}, which is left out. Give it a strength.")
    return {"cohesion": UNKNOWN}


def _shansep(soil: Part, calculation_type: str) -> Keys:
    parameters = soil.get("SuShearStrengthModel", {})
    is_stochastic = soil["IsProbabilistic"]
    ratio = parameter_value(parameters, "ShearStrengthRatio", calculation_type, is_stochastic)
    exponent = parameter_value(parameters, "StrengthIncreaseExponent", calculation_type, is_stochastic)
    if ratio == 0:
        return {"cohesion": 0.0, "friction_angle": 0.0}
    keys: Keys = {"shansep": {"ratio": ratio, "exponent": exponent}}
    is_correlated = parameters.get("ShearStrengthRatioAndShearStrengthExponentCorrelated")
    if is_correlated and is_random(ratio) and is_random(exponent):
        keys["cross_correlation"] = [("shansep.ratio", "shansep.exponent", 1)]
    return keys


def _mohr_coulomb(soil: Part, model: str, calculation_type: str, name: str, notes: list[str]) -> Keys:
    parameters = soil.get(f"{model}ShearStrengthModel", {})
    is_stochastic = soil["IsProbabilistic"]
    cohesion = parameter_value(parameters, "Cohesion", calculation_type, is_stochastic)
    friction = parameter_value(parameters, "FrictionAngle", calculation_type, is_stochastic)
    if "Dilatancy" in parameters:
        dilation = parameter_value(parameters, "Dilatancy", calculation_type, is_stochastic)
        if is_random(dilation) or (is_random(friction) and mean_of(dilation) < mean_of(friction)):
            notes.append(f"In {name}, the effect of dilatancy is taken at the mean values.")
        cohesion, friction = _davis_strength(cohesion, friction, mean_of(dilation))
    keys = {"cohesion": cohesion, "friction_angle": friction}
    if parameters.get("CohesionAndFrictionAngleCorrelated") and is_random(cohesion) and is_random(friction):
        keys["cross_correlation"] = [("cohesion", "friction_angle", 1)]
    return keys


def _table_factor(soil: Part, model: str, calculation_type: str) -> Any:
    """The factor on a table of strengths. Its mean is 1, and it carries the table's c.o.v."""
    statistics = {
        "Mean": 1.0,
        "StandardDeviation": soil[model][f"{model}VariationCoefficient"],
        "IsProbabilistic": soil[model][f"Is{model}Probabilistic"],
    }
    parameters = {"Factor": 1.0, "FactorStochasticParameter": statistics}
    return parameter_value(parameters, "Factor", calculation_type, soil["IsProbabilistic"])


def _davis_strength(cohesion: Any, friction: Any, dilation: float) -> tuple[Any, Any]:
    """Multiply c and tan(phi) by Davis's factor, cos(psi) cos(phi) / (1 - sin(psi) sin(phi))."""
    phi = math.radians(mean_of(friction))
    psi = math.radians(dilation)
    factor = math.cos(psi) * math.cos(phi) / (1 - math.sin(psi) * math.sin(phi))
    angle_factor = math.atan(factor * math.tan(phi)) / phi if phi else 1
    return scaled(cohesion, factor), scaled(friction, angle_factor)
