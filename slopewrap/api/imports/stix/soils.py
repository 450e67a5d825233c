"""The soils of a stage. Each has one strength and one weight above the phreatic line, and another below
it."""

import math
from collections import Counter
from typing import Any

import numpy as np
import shapely

from slopewrap.api.imports.stix.archive import DikeStage, Part
from slopewrap.api.imports.stix.values import is_random, mean_of, scaled, value
from slopewrap.api.imports.stix.water import phreatic_line, under
from slopewrap.api.imports.toml_text import UNKNOWN, outlines
from slopewrap.mesh.drawn.cutting import simple_pieces

_SIDES = ("AbovePhreaticLevel", "BelowPhreaticLevel")
Soils = dict[str, tuple[str, dict[str, Any]]]  # under each name: the soil's number in the file, and its table


def soil_tables(stage: DikeStage, kind: str, notes: list[str]) -> Soils:
    used = {layer.soil["Id"]: layer.soil for layer in stage.layers}
    found = Soils()
    counts = Counter(soil.get("Name") for soil in used.values())
    for number, soil in used.items():
        name = soil.get("Name") if counts[soil.get("Name")] == 1 else None
        name = name or f"{soil.get('Name') or 'soil'} {number}"
        polygons = [layer.polygon for layer in stage.layers if layer.soil["Id"] == number]
        dry, wet = (_strength(soil, side, kind, name, notes) for side in _SIDES)
        light, heavy = (float(soil[f"VolumetricWeight{side}"]) for side in _SIDES)
        line = phreatic_line(stage)
        if line is None:
            found[name] = number, _placed(polygons, dry) | {"unit_weight": light} | dry
        elif heavy >= light and (dry == wet or ("shansep" in wet and _is_drained(dry))):
            weights = {"unit_weight": light, "saturated_unit_weight": heavy if heavy > light else None}
            pairs = list(dict.fromkeys(dry.get("cross_correlation", []) + wet.get("cross_correlation", [])))
            found[name] = (
                number,
                _placed(polygons, wet) | weights | dry | wet | {"cross_correlation": pairs or None},
            )
        else:
            sides = zip(
                (f"{name} above water", name),
                _parted(polygons, line),
                (light, heavy),
                (dry, wet),
                strict=True,
            )
            for own, pieces, weight, strength in sides:
                if pieces:
                    found[own] = number, _placed(pieces, strength) | {"unit_weight": weight} | strength
    return found


def _placed(polygons: list[np.ndarray], strength: dict[str, Any]) -> dict[str, Any]:
    """With `polygons`, a layer with no strength stays a soil that a surface may cross, and is no slurry."""
    return (
        {"polygons": polygons}
        if strength.get("cohesion") == 0 and not _is_drained(strength)
        else outlines(polygons)
    )


def _is_drained(strength: dict[str, Any]) -> bool:
    return any(strength.get(key) for key in ("cohesion", "friction_angle"))


def _parted(polygons: list[np.ndarray], line: np.ndarray) -> list[list[np.ndarray]]:
    shapes = [shapely.Polygon(polygon) for polygon in polygons]
    wet = under(line, shapely.total_bounds(shapes))
    return [
        [piece for part in cut(shapes, wet) for piece in simple_pieces(part, 0.01)]
        for cut in (shapely.difference, shapely.intersection)
    ]


def _strength(soil: Part, side: str, kind: str, name: str, notes: list[str]) -> dict[str, Any]:
    model = soil[f"ShearStrengthModelType{side}"]
    own = soil.get(f"{model}ShearStrengthModel", {})

    def given(*names: str) -> list[Any]:
        return [value(own, each, kind, soil["IsProbabilistic"]) for each in names]

    if model == "Su":
        ratio, exponent = given("ShearStrengthRatio", "StrengthIncreaseExponent")
        if ratio == 0:
            return {"cohesion": 0.0, "friction_angle": 0.0}
        is_paired = own.get("ShearStrengthRatioAndShearStrengthExponentCorrelated")
        pairs = [("shansep.ratio", "shansep.exponent", 1)] * bool(
            is_paired and is_random(ratio) and is_random(exponent)
        )
        return {"shansep": {"ratio": ratio, "exponent": exponent}} | (
            {"cross_correlation": pairs} if pairs else {}
        )
    if model in ("MohrCoulombClassic", "MohrCoulombAdvanced"):
        cohesion, friction = given("Cohesion", "FrictionAngle")
        if "Dilatancy" in own:
            [dilation] = given("Dilatancy")
            if is_random(dilation) or (is_random(friction) and mean_of(dilation) < mean_of(friction)):
                notes.append(f"In {name}, the effect of dilatancy is taken at the mean values.")
            cohesion, friction = _less_dilatant(cohesion, friction, mean_of(dilation))
        is_paired = own.get("CohesionAndFrictionAngleCorrelated")
        pairs = [("cohesion", "friction_angle", 1)] * bool(
            is_paired and is_random(cohesion) and is_random(friction)
        )
        return {"cohesion": cohesion, "friction_angle": friction} | (
            {"cross_correlation": pairs} if pairs else {}
        )
    if model == "SigmaTauTable":
        rows = [
            [each["EffectiveStress"], each["ShearStrength"]] for each in soil[model]["SigmaTauTablePoints"]
        ]
        return {"strength_table": {"points": rows, "factor": _table_factor(soil, model, kind)}}
    if model == "SuTable":
        rows = [[each["EffectiveStress"], each["Su"]] for each in soil[model]["SuTablePoints"]]
        # The slices that D-Stability 2020 stores have the last su at any higher stress, whatever their OCR.
        last_stress, last_su = rows[-1]
        rows.append([2 * last_stress, last_su])
        notes.append(f"The su table of {name} is not raised by OCR. To raise it, give shansep.exponent.")
        return {"shansep": {"points": rows, "ratio": _table_factor(soil, model, kind), "exponent": 0.0}}
    notes.append(f"{name} has the strength model {model}, which is left out. Give it a strength.")
    return {"cohesion": UNKNOWN}


def _table_factor(soil: Part, model: str, kind: str) -> Any:
    own = {"Mean": 1.0, "StandardDeviation": soil[model][f"{model}VariationCoefficient"]}
    own["IsProbabilistic"] = soil[model][f"Is{model}Probabilistic"]
    return value({"Factor": 1.0, "FactorStochasticParameter": own}, "Factor", kind, soil["IsProbabilistic"])


def _less_dilatant(cohesion: Any, friction: Any, dilation: float) -> tuple[Any, Any]:
    """D-Stability multiplies c and tan(phi) by Davis's factor."""
    phi = math.radians(mean_of(friction))
    psi = math.radians(dilation)
    factor = math.cos(psi) * math.cos(phi) / (1 - math.sin(psi) * math.sin(phi))
    return scaled(cohesion, factor), scaled(friction, math.atan(factor * math.tan(phi)) / phi if phi else 1)
