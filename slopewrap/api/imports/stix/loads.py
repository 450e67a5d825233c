"""The loads and the reinforcement of a stage."""

from collections.abc import Iterator
from typing import Any

from slopewrap.api.imports.stix.archive import DikeStage, Part, points
from slopewrap.api.imports.stix.soils import Soils
from slopewrap.api.imports.toml_text import UNKNOWN


def _name(part: Part) -> str:
    return f"'{part['Label']}' " if part.get("Label") else ""


def surcharges(stage: DikeStage, soils: Soils, notes: list[str]) -> Iterator[dict[str, Any]]:
    for load in stage.loads.get("UniformLoads") or []:
        if float(load["Spread"] or 0) > 0:
            notes.append(f"The angle of spread of the load {_name(load)}is left out: it acts straight down.")
        degrees = _degrees(stage, load, soils, notes)
        own = next(iter(degrees.values())) if len(set(degrees.values())) == 1 else degrees
        yield {"pressure": load["Magnitude"], "x": [load["Start"], load["End"]], "consolidation": own}


def _degrees(stage: DikeStage, load: Part, soils: Soils, notes: list[str]) -> dict[str, float]:
    given = {each["LayerId"]: each["Degree"] / 100 for each in load["Consolidations"] or []}
    found = {}
    for name, (number, _) in soils.items():
        own = {given.get(layer.id, 1.0) for layer in stage.layers if layer.soil["Id"] == number} or {1.0}
        if len(own) > 1:
            notes.append(f"The layers of {name} differ in their consolidation. All have the least here.")
        found[name] = min(own)
    return found


def other_loads(stage: DikeStage, toward: str, notes: list[str]) -> dict[str, Any]:
    """The keys of [loads], other than its surcharges."""
    loads = stage.loads
    lines = []
    for load in loads.get("LineLoads") or []:
        angle = UNKNOWN if load["Angle"] else 0
        lines.append({"point": points([load["Location"]])[0], "force": load["Magnitude"], "angle": angle})
        notes.append(
            f"The line load {_name(load)}raises no pore pressure here, and adds no strength."
            + f" Give its direction, which is {load['Angle']} in the file." * bool(load["Angle"])
        )
    notes += [f"The tree {_name(tree)}is left out." for tree in loads.get("Trees") or []]
    if any(own["Degree"] < 100 for load in loads.get("LayerLoads") or [] for own in load["Consolidations"]):
        notes.append(
            "The excess pore pressure under a new layer is left out, which is unsafe. Give that layer as a "
            "surcharge with a consolidation."
        )
    found: dict[str, Any] = {"line": lines or None}
    if (quake := loads.get("Earthquake") or {}).get("IsEnabled"):
        direction = "+x" if toward == "right" else "-x"
        found["seismic"] = {"coefficient": abs(quake["HorizontalFactor"]), "direction": direction}
        notes.append(
            "The earthquake acts in the direction of sliding. Its vertical factor, its factor on free water "
            "and its pore pressures are left out."
        )
    return found


def geotextiles(stage: DikeStage, notes: list[str]) -> Iterator[dict[str, Any]]:
    own = stage.reinforcement
    for key, kind in (("Nails", "nail"), ("ForbiddenLines", "forbidden line")):
        notes += [
            f"The {kind} {_name(each)}is left out. Add it as [reinforcement.NAME]."
            for each in own.get(key) or []
        ]
    for sheet in own.get("Geotextiles") or []:
        tensile = sheet["TensileStrength"]
        length = sheet["ReductionArea"]
        if not tensile:
            notes.append(f"The geotextile {_name(sheet)}has no strength, and is left out.")
            continue
        ends = {"pullout": tensile / length} if length else {"head": tensile, "tip": tensile}
        yield {
            "kind": "geosynthetic",
            "line": points([sheet["Start"], sheet["End"]]),
            "tensile": tensile,
        } | ends
