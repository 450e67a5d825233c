"""A D-Stability file: a zip of JSON parts that name each other by number."""

import json
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from slopewrap.api.imports.stix.before_2023 import scenarios_of, with_strength_models
from slopewrap.api.imports.stix.water_mesh import WaterMesh
from slopewrap.core.errors import InputError
from slopewrap.mesh.drawn.cutting import simple_pieces
from slopewrap.study.soil import MOST_CORNERS

Part = dict[str, Any]
LARGEST = 200  # MB, unpacked
LARGEST_PART = 50
_OF_A_RESULT = ("Id", "FactorOfSafety", "ReliabilityIndex", "SlipPlane")  # the rest is most of a file


class Layer(NamedTuple):
    id: str
    soil: Part
    polygon: np.ndarray


class DikeStage(NamedTuple):
    """Its layers are those after any excavation. An elevation is a layer already."""

    label: str
    layers: list[Layer]
    water: Part
    water_mesh: WaterMesh | None  # it replaces the lines of `water`
    states: Part
    correlations: list[Part]
    loads: Part
    reinforcement: Part


class Calculation(NamedTuple):
    title: str
    stages: list[DikeStage]  # it is of the last
    settings: Part
    result: Part
    correlated_soils: list[list[str]]

    def stored(self, key: str) -> float | None:
        """A figure of D-Stability's own. It writes "NaN" for one that it lacks."""
        value = self.result.get(key)
        return value if isinstance(value, float) else None


@contextmanager
def unknown_parts() -> Iterator[None]:
    """Turn the error that a missing or strange part gives into a message."""
    try:
        yield
    except (KeyError, TypeError, ValueError, AttributeError, IndexError) as error:
        raise InputError(
            f"has a part that is missing or unknown ({error}). Save it again with D-Stability."
        ) from error


def points(listed: list[Part]) -> np.ndarray:
    return np.array([[point["X"], point["Z"]] for point in listed], dtype=float).reshape(-1, 2)


def read_calculations(path: Path) -> Iterator[Calculation]:
    files = _files(path)
    scenarios = _in_folder(files, "scenarios")
    if not scenarios:
        scenarios = scenarios_of(_in_folder(files, "stages"))
    if not scenarios or "soils.json" not in files:
        raise InputError("has no stages or no soils. Open it in D-Stability, and save it again.")
    parts = {part["Id"]: part for part in files.values() if part.get("Id") is not None}
    soils = {soil["Id"]: with_strength_models(soil) for soil in files["soils.json"]["Soils"]}
    groups = files.get("soilcorrelations.json", {}).get("SoilCorrelations") or []
    for scenario in scenarios:
        stages = [_stage(stage, parts, soils) for stage in scenario["Stages"]]
        for own in scenario["Calculations"]:
            title = ", ".join(dict.fromkeys(filter(None, [scenario.get("Label"), own.get("Label")])))
            settings = parts[own["CalculationSettingsId"]]
            result = parts.get(own.get("ResultId"), {})
            yield Calculation(title, stages, settings, result, [each["CorrelatedSoilIds"] for each in groups])


def _in_folder(files: dict[str, Part], folder: str) -> list[Part]:
    """In the order of their numbers, so that stage_9 comes before stage_10."""
    names = [name for name in files if name.startswith(f"{folder}/")]
    return [files[name] for name in sorted(names, key=lambda name: (len(name), name))]


def _files(path: Path) -> dict[str, Part]:
    try:
        with zipfile.ZipFile(path) as archive:
            sizes = [entry.file_size / 1e6 for entry in archive.infolist()]
            if sum(sizes) > LARGEST or max(sizes, default=0) > LARGEST_PART:
                raise InputError(
                    f"unpacks to {sum(sizes):,.0f} MB. The limit is {LARGEST} MB, and {LARGEST_PART} MB for "
                    "one part. Save it without its results, or with fewer scenarios."
                )
            return {
                entry.filename.replace("\\", "/").lower(): _part(archive, entry)
                for entry in archive.infolist()
                if entry.filename.lower().endswith(".json")
            }
    except (zipfile.BadZipFile, zlib.error, ValueError, EOFError, RuntimeError) as error:
        raise InputError(f"is not a whole D-Stability file ({error}). Save it again.") from None


def _part(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> Part:
    with archive.open(entry) as file:
        part = json.loads(file.read(entry.file_size + 1))  # a false size must not unpack more
    if entry.filename.lower().startswith("results"):
        return {key: part[key] for key in _OF_A_RESULT if key in part}
    return part


def _stage(stage: Part, parts: dict[str, Part], soils: dict[str, Part]) -> DikeStage:
    filled = {each["LayerId"]: each["SoilId"] for each in parts[stage["SoilLayersId"]]["SoilLayers"]}
    layers = []
    for layer in parts[stage["GeometryId"]]["Layers"]:
        if filled.get(layer["Id"]) not in soils:
            raise InputError(f"layer '{layer.get('Label')}' has no soil. Give it one in D-Stability.")
        layers.append(Layer(layer["Id"], soils[filled[layer["Id"]]], points(layer["Points"])))
    if (corners := sum(len(layer.polygon) for layer in layers)) > MOST_CORNERS:
        raise InputError(
            f"stage '{stage.get('Label')}' has {corners:,} points, and the limit is {MOST_CORNERS:,}. "
            "Simplify its layers."
        )
    layers = _without_inner(layers)
    for each in parts.get(stage.get("DecorationsId", ""), {}).get("Excavations") or []:
        layers = _excavated(layers, points(each["Points"]))
    if not layers:
        raise InputError(f"stage '{stage.get('Label')}' has no layers. Draw them in D-Stability.")
    water_mesh = None
    if stage.get("WaterDefinitionType") == "WaterMesh":
        if not parts[stage["WaterMeshId"]].get("Elements"):
            raise InputError(
                f"stage '{stage.get('Label')}' has an empty water mesh. Import one in D-Stability."
            )
        water_mesh = WaterMesh(parts[stage["WaterMeshId"]], [layer.polygon for layer in layers])
    return DikeStage(
        stage.get("Label") or "",
        layers,
        parts[stage["WaternetId"]],
        water_mesh,
        parts[stage["StateId"]],
        parts.get(stage.get("StateCorrelationsId", ""), {}).get("StateCorrelations") or [],
        parts[stage["LoadsId"]],
        parts[stage["ReinforcementsId"]],
    )


def _without_inner(layers: list[Layer]) -> list[Layer]:
    """A layer that lies inside another is a hole in it, which leaves that one in pieces."""
    shapes = [shapely.make_valid(shapely.Polygon(layer.polygon)) for layer in layers]
    found = list[Layer]()
    for layer, shape in zip(layers, shapes, strict=True):
        inner = [own for own in shapes if own.area < shape.area and (own & shape).area > own.area / 2]
        pieces = simple_pieces(shape - shapely.union_all(inner), 0.01) if inner else [layer.polygon]
        found += [layer._replace(polygon=piece) for piece in pieces]
    return found


def _excavated(layers: list[Layer], line: np.ndarray) -> list[Layer]:
    """Without the soil above a line."""
    dug = shapely.make_valid(shapely.Polygon([*line, (line[-1, 0], 1e5), (line[0, 0], 1e5)]))
    found = list[Layer]()
    for layer in layers:
        shape = shapely.make_valid(shapely.Polygon(layer.polygon))
        pieces = simple_pieces(shape - dug, 0.01) if (shape & dug).area else [layer.polygon]
        found += [layer._replace(polygon=piece) for piece in pieces]
    return found
