"""Read an OpenSees script, by running it up to its marked place or else its first analysis."""

import math
import re
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np

from slopewrap.core.errors import InputError, error_context
from slopewrap.mesh.model_file import OPENSEES, CellBlock, ModelFile, build, soil_cells
from slopewrap.readers.models.materials import Assigned, describe_materials, drucker_prager, weigh
from slopewrap.readers.models.script.reduction import Definition, find_reduction
from slopewrap.readers.models.script.run import record

# Each soil element's kind, and what follows its nodes. b is the body force.
_SOIL = {
    "quad": ("quad4", "thickness type material pressure density b0 b1"),
    "SSPquad": ("quad4", "material type thickness b0 b1"),
    "bbarQuad": ("quad4", "thickness material"),
    "enhancedQuad": ("quad4", "thickness type material"),
    "tri31": ("triangle3", "thickness type material pressure density b0 b1"),
    "FourNodeTetrahedron": ("tetra4", "material b0 b1 b2"),
} | dict.fromkeys(["stdBrick", "bbarBrick", "SSPbrick"], ("brick8", "material b0 b1 b2"))
_SOIL |= {"Tri31": _SOIL["tri31"]}
# How it is solved and what is kept of that, which our own analysis replaces.
_REPLACED = """
wipe recorder constraints numberer system test algorithm integrator analysis wipeAnalysis loadConst setTime
getTime logFile print printModel mass rayleigh updateMaterialStage InitialStateAnalysis nodeDisp reactions
getEleTags record defaultUnits
""".split()
_DEFINITIONS = ("model", "nDMaterial", "uniaxialMaterial", "geomTransf", "section", "beamIntegration")


class Script(NamedTuple):
    nodes: list[int]  # the tag of each of the file's
    forces: np.ndarray  # on each
    others: list[list]  # the commands that make all but the soil
    places: list[str]  # of those among them that do something
    last_material: int
    thickness: float


def read_script(path: Path, text: str, language: str) -> ModelFile:
    recorded = record(path, text, language)
    commands = [(f"{path}, line {line}", name, words) for line, name, *words in recorded["commands"]]
    materials = [[line, *words] for line, name, *words in recorded["commands"] if name == "nDMaterial"]
    try:
        reduction = find_reduction(materials, recorded["trials"], _strengths)
        file = _Reader(path, commands, reduction.real if reduction else {}).file
    except (TypeError, ValueError, IndexError, KeyError) as error:
        raise InputError(f"{path}: a command has too few or wrong values ({error!r}). Correct it.") from error
    if reduction:
        file.notes.insert(0, f"{path}, line {reduction.line}: {_reduction_note(reduction.variable)}")
    if recorded["stopped"] is not None:
        file.notes.append(
            f"{path}, line {recorded['stopped']}: what follows this analysis is left out. If the model is "
            "not complete by then, put the line `# slopewrap` where it is."
        )
    return file


def _strengths(definition: Definition) -> list[float]:
    _, kind, _, *words = definition
    values = _material(kind, _numbers(words))
    strengths = [values["cohesion"]] if "cohesion" in values else []
    if "friction_angle" in values:
        strengths.append(np.tan(np.radians(values["friction_angle"])))
    return [np.asarray(strength).item() for strength in strengths]


def _reduction_note(variable: str | None) -> str:
    if variable:
        return f"the script reduces the strengths itself. They are read from its trial with {variable} = 1."
    return (
        "the script defines this soil anew for each analysis, as a strength reduction does, and no trial is "
        "known to have a factor of 1. So its strengths are not read. Give the real ones in the study."
    )


class _Reader:
    def __init__(
        self, path: Path, commands: list[tuple[str, str, list]], unreduced: dict[int, Definition | None]
    ) -> None:
        """`unreduced` has what replaces each material that the script reduces, or None if that is unknown."""
        self._unreduced = unreduced
        self._commands = [each for each in commands if each[1] not in _REPLACED]
        nodes = {words[0]: _numbers(words[1:])[:3] for _, name, words in commands if name == "node"}
        self._number = {tag: number for number, tag in enumerate(nodes)}
        blocks = []
        self._own = []
        for place, _, (kind, tag, *words) in (each for each in commands if each[1] == "element"):
            if kind in _SOIL:
                shape, names = _SOIL[kind]
                count = int(shape[-1])
                blocks.append(CellBlock(kind, shape, [[self._number[n] for n in words[:count]]], [str(tag)]))
                self._own.append(dict(zip(names.split(), words[count:], strict=False)) | {"place": place})
            elif re.search("(?i)up$|_u_p", kind):
                raise InputError(f"{place}: {kind} has pore pressure, which is not read. Use dry elements.")
        points = np.array([[*place, 0.0, 0.0][:3] for place in nodes.values()], dtype=float).reshape(-1, 3)
        with error_context(path):
            self.file = build(OPENSEES, points, blocks, {}, {})
        self._own = [self._own[number] for number in soil_cells(blocks)]
        assigned = self._read_materials()
        self._read_weight(path)
        self._read_rest(points, list(nodes))
        describe_materials(self.file, assigned)

    def _read_materials(self) -> list[Assigned]:
        file = self.file
        tags = np.array([own["material"] for own in self._own])
        defined = {words[1]: (place, words) for place, name, words in self._commands if name == "nDMaterial"}
        values: dict[str, np.ndarray] = defaultdict(lambda: np.full(len(tags), np.nan))
        assigned = []
        for tag in np.unique(tags).tolist():
            place, (kind, _, *words) = defined[tag]
            elements = file.element_sets[f"material_{tag}"] = np.flatnonzero(tags == tag)
            real = self._unreduced.get(tag)
            is_unknown = tag in self._unreduced and real is None
            for key, value in _material(kind, _numbers(real[3:] if real else words)).items():
                if key in ("youngs_modulus", "poissons_ratio") or not is_unknown:
                    values[key][elements] = value
            if kind != "ElasticIsotropic":
                file.notes.append(f"{place}: {kind} is replaced by the study's soil.")
            assigned.append(
                Assigned(f"material_{tag}", [f"material_{tag}"], elements, kind == "ElasticIsotropic")
            )
        file.values, file.notes = dict(values), file.notes[:5]
        return assigned

    def _read_weight(self, path: Path) -> None:
        file = self.file
        first = self._own[0]
        for own in self._own:
            odd = [key for key in ("type", "pressure") if own.get(key, 0) not in (0, "PlaneStrain")]
            odd += ["thickness"] * (own.get("thickness") != first.get("thickness"))
            if odd and not file.refused:
                file.refused.append(
                    f"{own['place']}: this element's {odd[0]} cannot be kept. Use plane strain, one "
                    "thickness and no pressure."
                )
        force = np.array([[own.get(f"b{axis}", 0.0) for axis in range(file.dimension)] for own in self._own])
        weigh(file, 0 * force, force.astype(float), f"{first['place']}: a body force")
        if not force.any() and any(name == "load" for _, name, _ in self._commands):
            file.refused.append(
                f"{path}: its elements have no body force, so its loads cannot be told from the soil's "
                "weight. Give the weight as a body force, or leave it to the study and remove the loads."
            )

    def _read_rest(self, points: np.ndarray, tags: list[int]) -> None:
        file = self.file
        is_soil = np.isin(np.arange(len(points)), file.used_nodes)
        fixed = np.zeros(points.shape, dtype=bool)
        forces = np.zeros(points.shape)
        others = []
        places = []
        series = {}
        scale = 1.0
        loaded = []
        for place, name, words in self._commands:
            node = self._number.get(words[0], -1) if words and name in ("node", "fix", "load") else -1
            values = [*_numbers(words[1:]), 0, 0, 0][:3]
            if name in ("fixX", "fixY", "fixZ"):
                near = words[words.index("-tol") + 1] if "-tol" in words else 1e-10
                fixed[np.abs(points[:, "XYZ".index(name[3])] - words[0]) <= near] |= np.array(values) != 0
            if name == "timeSeries":
                series[words[1]] = _factor([words[0], *words[2:]])
            elif name == "pattern":
                given = words[2] if words[0] == "Plain" else None
                scale = series.get(given, math.nan) if isinstance(given, int) else _factor(str(given).split())
                scale *= words[words.index("-fact") + 1] if "-fact" in words else 1
                if math.isnan(scale):
                    file.refused.append(
                        f"{place}: this pattern is not a steady load. Use Plain, Linear or Constant."
                    )
            elif name == "fix" and is_soil[node]:
                fixed[node] |= np.array(values) != 0
            elif name == "load" and is_soil[node]:
                forces[node] += scale * np.array(values)
                loaded.append(f"{place}: a load on a node")
            elif not ((name == "node" and is_soil[node]) or (name == "element" and words[0] in _SOIL)):
                if name in ("setParameter", "updateParameter", "remove", "eleLoad"):
                    file.refused.append(f"{place}: {name} cannot be followed. Build the last stage directly.")
                others.append(
                    [name, words[0], *(scale * w for w in words[1:])] if name == "load" else [name, *words]
                )
                places += [f"{place}: {name}"] * (name not in (*_DEFINITIONS, "node", "fixX", "fixY", "fixZ"))
        file.fixed = fixed[:, : file.dimension] if fixed.any() else None
        file.beyond += dict.fromkeys(places + loaded)
        last = max(words[1] for _, name, words in self._commands if name == "nDMaterial")
        others = others if places else []
        file.script = Script(
            tags, forces[:, : file.dimension], others, places, last, float(self._own[0].get("thickness", 1))
        )


def _numbers(words: list) -> list:
    """Up to the first option."""
    return words[: next((i for i, word in enumerate(words) if isinstance(word, str)), len(words))]


def _factor(words: list) -> float:
    """A time series' value at time 1, or NaN unless it is steady or in proportion to time."""
    size = float(words[words.index("-factor") + 1]) if "-factor" in words else 1.0
    return size if words[0] in ("Linear", "Constant") else math.nan


def _material(kind: str, words: list[float]) -> dict:
    if kind == "ElasticIsotropic":
        return {"youngs_modulus": words[0], "poissons_ratio": words[1]}
    strength: dict
    if kind == "J2Plasticity":
        bulk = words[0]
        shear = words[1]
        strength = {"cohesion": words[2] / 3**0.5, "friction_angle": 0.0}
    elif kind == "DruckerPrager":  # |s| + rho I1 = sqrt(2 / 3) times the yield stress
        bulk, shear, limit, *friction = words[:5]
        strength = drucker_prager(*np.array([[limit], *([3 * 1.5**0.5 * rho] for rho in friction), [1.0]]))
    elif kind.startswith("PressureDependMultiYield"):
        shear = words[2]
        bulk = words[3]
        strength = {"friction_angle": words[4]}
    elif kind == "PressureIndependMultiYield":
        shear = words[2]
        bulk = words[3]
        strength = {"cohesion": words[4], "friction_angle": [*words, 0.0][6]}
    else:
        return {}
    modulus = 9 * bulk * shear / (3 * bulk + shear)
    ratio = (3 * bulk - 2 * shear) / (6 * bulk + 2 * shear)
    return strength | {"youngs_modulus": modulus, "poissons_ratio": ratio}
