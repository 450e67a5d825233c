"""The loads and the reinforcement of a stage."""

from collections.abc import Iterator
from typing import Any

from slopewrap.api.imports.stix.archive import DikeStage, Part, points
from slopewrap.api.imports.stix.soils import DikeSoil, Keys
from slopewrap.api.imports.toml_text import UNKNOWN


def surcharges(stage: DikeStage, soils: dict[str, DikeSoil], notes: list[str]) -> list[Keys]:
    """A table for each uniform load, with one degree of consolidation, or else one for each soil."""
    tables = []
    for load in stage.loads.get("UniformLoads") or []:
        if float(load["Spread"] or 0) > 0:
            notes.append(f"The angle of spread of the load {_label(load)}is left out: it acts straight down.")
        by_soil = _consolidation_by_soil(stage, load, soils, notes)
        degrees = set(by_soil.values())
        consolidation = degrees.pop() if len(degrees) == 1 else by_soil
        span = [load["Start"], load["End"]]
        tables.append({"pressure": load["Magnitude"], "x": span, "consolidation": consolidation})
    return tables


def other_loads(stage: DikeStage, toward: str, notes: list[str]) -> Keys:
    """The keys of [loads], other than its surcharges. `toward` is the direction of sliding."""
    loads = stage.loads
    line_loads = [_line_load(load, notes) for load in loads.get("LineLoads") or []]
    keys: dict[str, Any] = {"line": line_loads or None}
    notes += [f"The tree {_label(tree)}is left out." for tree in loads.get("Trees") or []]
    layer_loads = loads.get("LayerLoads") or []
    if any(entry["Degree"] < 100 for load in layer_loads for entry in load["Consolidations"]):
        notes.append(
            "The excess pore pressure under a new layer is left out, which is unsafe. Give that layer as a "
            "surcharge with a consolidation."
        )
    earthquake = loads.get("Earthquake") or {}
    if earthquake.get("IsEnabled"):
        direction = "+x" if toward == "right" else "-x"
        keys["seismic"] = {"coefficient": abs(earthquake["HorizontalFactor"]), "direction": direction}
        notes.append(
            "The earthquake acts in the direction of sliding. Its vertical factor, its factor on free water "
            "and its pore pressures are left out."
        )
    return keys


def geotextiles(stage: DikeStage, notes: list[str]) -> Iterator[Keys]:
    """A table of reinforcement for each geotextile. Nails and forbidden lines only get a note."""
    for key, kind in (("Nails", "nail"), ("ForbiddenLines", "forbidden line")):
        for member in stage.reinforcement.get(key) or []:
            notes.append(f"The {kind} {_label(member)}is left out. Add it as [reinforcement.NAME].")
    for sheet in stage.reinforcement.get("Geotextiles") or []:
        tensile = sheet["TensileStrength"]
        bond_length = sheet["ReductionArea"]
        if not tensile:
            notes.append(f"The geotextile {_label(sheet)}has no strength, and is left out.")
            continue
        keys = {"kind": "geosynthetic", "line": points([sheet["Start"], sheet["End"]]), "tensile": tensile}
        if bond_length:
            keys["pullout"] = tensile / bond_length
        else:
            keys |= {"head": tensile, "tip": tensile}
        yield keys


def _label(part: Part) -> str:
    """The part's label in quotes and with a space after it, or nothing."""
    return f"'{part['Label']}' " if part.get("Label") else ""


def _consolidation_by_soil(
    stage: DikeStage, load: Part, soils: dict[str, DikeSoil], notes: list[str]
) -> dict[str, float]:
    by_layer = {entry["LayerId"]: entry["Degree"] / 100 for entry in load["Consolidations"] or []}
    by_soil = {}
    for name, soil in soils.items():
        degrees = {by_layer.get(layer.id, 1.0) for layer in stage.layers if layer.soil["Id"] == soil.id}
        if len(degrees) > 1:
            notes.append(f"The layers of {name} differ in their consolidation. All have the least here.")
        by_soil[name] = min(degrees, default=1.0)
    return by_soil


def _line_load(load: Part, notes: list[str]) -> Keys:
    note = f"The line load {_label(load)}raises no pore pressure here, and adds no strength."
    if load["Angle"]:
        note += f" Give its direction, which is {load['Angle']} in the file."
    notes.append(note)
    [point] = points([load["Location"]])
    return {"point": point, "force": load["Magnitude"], "angle": UNKNOWN if load["Angle"] else 0}
