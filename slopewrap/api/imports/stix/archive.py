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
from slopewrap.mesh.drawn.outline import ground_line
from slopewrap.study.soil import MOST_CORNERS

Part = dict[str, Any]
LARGEST_FILE = 200  # MB, unpacked
LARGEST_PART = 50  # MB
_RESULT_KEYS = ("Id", "FactorOfSafety", "ReliabilityIndex", "SlipPlane")  # the rest is most of a file


class Layer(NamedTuple):
    """One polygon of a stage. The pieces of a layer that has been cut share its identifier."""

    id: str
    soil: Part
    polygon: np.ndarray

    def shape(self) -> shapely.Geometry:
        """The layer's area, made valid if its outline touches itself."""
        return shapely.make_valid(shapely.Polygon(self.polygon))


class DikeStage(NamedTuple):
    """One stage of construction. Its layers are those after any excavation, and include any elevation."""

    label: str
    layers: list[Layer]
    water: Part
    water_mesh: WaterMesh | None  # it replaces the lines of `water`
    states: Part
    correlations: list[Part]
    loads: Part
    reinforcement: Part

    def body(self) -> shapely.Geometry:
        """The area of all the layers together."""
        return shapely.union_all([layer.shape() for layer in self.layers])

    def ground(self) -> np.ndarray:
        """The points of the ground surface, without those that lie within 2 mm of a straight line."""
        line = shapely.LineString(ground_line([layer.polygon for layer in self.layers]))
        return shapely.get_coordinates(line.simplify(0.002)).round(4)


class Calculation(NamedTuple):
    """One analysis of the last of some stages. The earlier stages are its stress history."""

    title: str
    stages: list[DikeStage]
    settings: Part
    result: Part
    correlated_soils: list[list[str]]

    @property
    def type(self) -> str:
        """Which values the parameters take: "Deterministic", "Mean", "Design" or "Probabilistic"."""
        return self.settings["CalculationType"]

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


def points(json_points: list[Part]) -> np.ndarray:
    """The file's points as rows of x and y. D-Stability calls the vertical Z."""
    return np.array([[point["X"], point["Z"]] for point in json_points], dtype=float).reshape(-1, 2)


def read_calculations(path: Path) -> Iterator[Calculation]:
    """Every calculation of every scenario in a .stix file, in order."""
    files = _read_json_files(path)
    scenarios = _in_folder(files, "scenarios")
    if not scenarios:
        scenarios = scenarios_of(_in_folder(files, "stages"))
    if not scenarios or "soils.json" not in files:
        raise InputError("has no stages or no soils. Open it in D-Stability, and save it again.")
    parts = {part["Id"]: part for part in files.values() if part.get("Id") is not None}
    soils = {soil["Id"]: with_strength_models(soil) for soil in files["soils.json"]["Soils"]}
    groups = files.get("soilcorrelations.json", {}).get("SoilCorrelations") or []
    for scenario in scenarios:
        stages = [_read_stage(stage, parts, soils) for stage in scenario["Stages"]]
        for calculation in scenario["Calculations"]:
            labels = filter(None, [scenario.get("Label"), calculation.get("Label")])
            title = ", ".join(dict.fromkeys(labels))
            settings = parts[calculation["CalculationSettingsId"]]
            result = parts.get(calculation.get("ResultId"), {})
            correlated_soils = [group["CorrelatedSoilIds"] for group in groups]
            yield Calculation(title, stages, settings, result, correlated_soils)


def _in_folder(files: dict[str, Part], folder: str) -> list[Part]:
    """The parts in a folder, in the order of their numbers, so that stage_9 comes before stage_10."""
    names = [name for name in files if name.startswith(f"{folder}/")]
    return [files[name] for name in sorted(names, key=lambda name: (len(name), name))]


def _read_json_files(path: Path) -> dict[str, Part]:
    try:
        with zipfile.ZipFile(path) as archive:
            sizes = [entry.file_size / 1e6 for entry in archive.infolist()]
            if sum(sizes) > LARGEST_FILE or max(sizes, default=0) > LARGEST_PART:
                raise InputError(
                    f"unpacks to {sum(sizes):,.0f} MB. The limit is {LARGEST_FILE} MB, and "
                    f"{LARGEST_PART} MB for one part. Save it without its results, or with fewer scenarios."
                )
            return {
                entry.filename.replace("\\", "/").lower(): _read_part(archive, entry)
                for entry in archive.infolist()
                if entry.filename.lower().endswith(".json")
            }
    except (zipfile.BadZipFile, zlib.error, ValueError, EOFError, RuntimeError) as error:
        raise InputError(f"is not a whole D-Stability file ({error}). Save it again.") from None


def _read_part(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> Part:
    with archive.open(entry) as file:
        part = json.loads(file.read(entry.file_size + 1))  # a false size must not unpack more
    if entry.filename.lower().startswith("results"):
        return {key: part[key] for key in _RESULT_KEYS if key in part}
    return part


def _read_stage(stage: Part, parts: dict[str, Part], soils: dict[str, Part]) -> DikeStage:
    soil_ids = {entry["LayerId"]: entry["SoilId"] for entry in parts[stage["SoilLayersId"]]["SoilLayers"]}
    layers = []
    for layer in parts[stage["GeometryId"]]["Layers"]:
        if soil_ids.get(layer["Id"]) not in soils:
            raise InputError(f"layer '{layer.get('Label')}' has no soil. Give it one in D-Stability.")
        layers.append(Layer(layer["Id"], soils[soil_ids[layer["Id"]]], points(layer["Points"])))
    corners = sum(len(layer.polygon) for layer in layers)
    if corners > MOST_CORNERS:
        raise InputError(
            f"stage '{stage.get('Label')}' has {corners:,} points, and the limit is {MOST_CORNERS:,}. "
            "Simplify its layers."
        )
    layers = _without_inner(layers)
    decorations = parts.get(stage.get("DecorationsId", ""), {})
    for excavation in decorations.get("Excavations") or []:
        layers = _excavated(layers, points(excavation["Points"]))
    if not layers:
        raise InputError(f"stage '{stage.get('Label')}' has no layers. Draw them in D-Stability.")
    water_mesh = None
    if stage.get("WaterDefinitionType") == "WaterMesh":
        if not parts[stage["WaterMeshId"]].get("Elements"):
            raise InputError(
                f"stage '{stage.get('Label')}' has an empty water mesh. Import one in D-Stability."
            )
        water_mesh = WaterMesh(parts[stage["WaterMeshId"]], [layer.polygon for layer in layers])
    state_correlations = parts.get(stage.get("StateCorrelationsId", ""), {})
    return DikeStage(
        label=stage.get("Label") or "",
        layers=layers,
        water=parts[stage["WaternetId"]],
        water_mesh=water_mesh,
        states=parts[stage["StateId"]],
        correlations=state_correlations.get("StateCorrelations") or [],
        loads=parts[stage["LoadsId"]],
        reinforcement=parts[stage["ReinforcementsId"]],
    )


def _without_inner(layers: list[Layer]) -> list[Layer]:
    """A layer that lies inside another is a hole in it, which leaves that one in pieces."""
    shapes = [layer.shape() for layer in layers]
    cut_layers = []
    for layer, shape in zip(layers, shapes, strict=True):
        holes = [
            other for other in shapes if other.area < shape.area and (other & shape).area > other.area / 2
        ]
        pieces = simple_pieces(shape - shapely.union_all(holes), 0.01) if holes else [layer.polygon]
        cut_layers += [layer._replace(polygon=piece) for piece in pieces]
    return cut_layers


def _excavated(layers: list[Layer], line: np.ndarray) -> list[Layer]:
    """The layers without the soil above a line."""
    dug = shapely.make_valid(shapely.Polygon([*line, (line[-1, 0], 1e5), (line[0, 0], 1e5)]))
    cut_layers = []
    for layer in layers:
        shape = layer.shape()
        pieces = simple_pieces(shape - dug, 0.01) if (shape & dug).area else [layer.polygon]
        cut_layers += [layer._replace(polygon=piece) for piece in pieces]
    return cut_layers
