"""Read an OpenSees script, by running it up to its marked place or else its first analysis."""

import math
import re
from collections import defaultdict
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from slopewrap.core.errors import InputError, error_context
from slopewrap.mesh.model_file import OPENSEES, CellBlock, ModelFile, Script, build, soil_cells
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
# The commands that say how a model is solved and what is kept of that, which our own analysis replaces.
_REPLACED = """
wipe recorder constraints numberer system test algorithm integrator analysis wipeAnalysis loadConst setTime
getTime logFile print printModel mass rayleigh updateMaterialStage InitialStateAnalysis nodeDisp reactions
getEleTags record defaultUnits
""".split()
_PLANE_SUPPORTS = ("fixX", "fixY", "fixZ")
# The commands that put no load and no structure on the soil.
_PASSIVE = {"model", "node", "nDMaterial", "uniaxialMaterial", "geomTransf", "section", "beamIntegration"}
_PASSIVE |= set(_PLANE_SUPPORTS)


class _Command(NamedTuple):
    place: str  # its file and line
    name: str
    words: list  # its arguments


def read_script(path: Path, text: str, language: str) -> ModelFile:
    """Run a script, whose `language` is "python" or "tcl", and read the model that it builds."""
    recorded = record(path, text, language)
    commands = [_Command(f"{path}, line {line}", name, words) for line, name, *words in recorded["commands"]]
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
    """Return an nDMaterial's cohesion and tan(phi), as far as it has them."""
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
    """Builds a model file from a script's recorded commands.

    `unreduced` has what replaces each material that the script reduces, or None where that is unknown.
    """

    def __init__(self, path: Path, commands: list[_Command], unreduced: dict[int, Definition | None]) -> None:
        self._unreduced = unreduced
        self._commands = [command for command in commands if command.name not in _REPLACED]
        nodes = {node.words[0]: _numbers(node.words[1:])[:3] for node in self._named("node")}
        self._node_numbers = {tag: number for number, tag in enumerate(nodes)}
        blocks, elements = self._read_elements()
        points = np.array([[*place, 0.0, 0.0][:3] for place in nodes.values()], dtype=float).reshape(-1, 3)
        with error_context(path):
            self.file = build(OPENSEES, points, blocks, {}, {})
        self._elements = [elements[number] for number in soil_cells(blocks)]
        assigned = self._read_materials()
        self._check_elements()
        self._read_weight(path)
        self._read_supports_and_loads(points, list(nodes))
        describe_materials(self.file, assigned)

    def _named(self, name: str) -> list[_Command]:
        return [command for command in self._commands if command.name == name]

    def _read_elements(self) -> tuple[list[CellBlock], list[dict]]:
        """Return a block for each soil element, and its arguments by their names in `_SOIL`."""
        blocks = []
        elements = []
        for element in self._named("element"):
            kind, tag, *words = element.words
            if kind in _SOIL:
                shape, argument_names = _SOIL[kind]
                node_count = int(shape[-1])
                nodes = [self._node_numbers[node] for node in words[:node_count]]
                blocks.append(CellBlock(kind, shape, [nodes], [str(tag)]))
                arguments = dict(zip(argument_names.split(), words[node_count:], strict=False))
                elements.append(arguments | {"place": element.place})
            elif re.search("(?i)up$|_u_p", kind):
                raise InputError(
                    f"{element.place}: {kind} has pore pressure, which is not read. Use dry elements."
                )
        return blocks, elements

    def _read_materials(self) -> list[Assigned]:
        file = self.file
        tags = np.array([element["material"] for element in self._elements])
        definitions = {command.words[1]: command for command in self._named("nDMaterial")}
        values: dict[str, np.ndarray] = defaultdict(lambda: np.full(len(tags), np.nan))
        assigned = []
        for tag in np.unique(tags).tolist():
            kind, _, *words = definitions[tag].words
            name = f"material_{tag}"
            elements = np.flatnonzero(tags == tag)
            file.element_sets[name] = elements
            unreduced = self._unreduced.get(tag)
            is_strength_unknown = tag in self._unreduced and unreduced is None
            numbers = _numbers(unreduced[3:] if unreduced else words)
            for key, value in _material(kind, numbers).items():
                if key in ("youngs_modulus", "poissons_ratio") or not is_strength_unknown:
                    values[key][elements] = value
            is_elastic = kind == "ElasticIsotropic"
            if not is_elastic:
                file.notes.append(f"{definitions[tag].place}: {kind} is replaced by the study's soil.")
            assigned.append(Assigned(name, [name], elements, is_elastic))
        file.values = dict(values)
        file.notes = file.notes[:5]  # a script may give each element a material of its own
        return assigned

    def _check_elements(self) -> None:
        """Refuse the first element in plane stress, with a pressure, or of another thickness."""
        thickness = self._elements[0].get("thickness")
        for element in self._elements:
            faults = [key for key in ("type", "pressure") if element.get(key, 0) not in (0, "PlaneStrain")]
            if element.get("thickness") != thickness:
                faults.append("thickness")
            if faults and not self.file.refused:
                self.file.refused.append(
                    f"{element['place']}: this element's {faults[0]} cannot be kept. Use plane strain, one "
                    "thickness and no pressure."
                )

    def _read_weight(self, path: Path) -> None:
        file = self.file
        force = np.zeros((len(self._elements), file.dimension))
        for axis in range(file.dimension):
            force[:, axis] = [element.get(f"b{axis}", 0.0) for element in self._elements]
        weigh(file, np.zeros_like(force), force, f"{self._elements[0]['place']}: a body force")
        if not force.any() and self._named("load"):
            file.refused.append(
                f"{path}: its elements have no body force, so its loads cannot be told from the soil's "
                "weight. Give the weight as a body force, or leave it to the study and remove the loads."
            )

    def _read_supports_and_loads(self, points: np.ndarray, tags: list[int]) -> None:
        """Read the supports and the forces on the soil's nodes, and keep the other commands to repeat."""
        file = self.file
        is_soil = np.isin(np.arange(len(points)), file.used_nodes)
        fixed = np.zeros(points.shape, dtype=bool)
        forces = np.zeros(points.shape)
        other_commands = []
        other_places = []
        load_places = []
        series = {}  # the factor of each time series, by its tag
        scale = 1.0  # of the loads in the current pattern
        for place, name, words in self._commands:
            node = self._node_numbers.get(words[0], -1) if words and name in ("node", "fix", "load") else -1
            components = [*_numbers(words[1:]), 0, 0, 0][:3]
            if name in _PLANE_SUPPORTS:
                distances = np.abs(points[:, _PLANE_SUPPORTS.index(name)] - words[0])
                fixed[distances <= _option(words, "-tol", 1e-10)] |= np.array(components) != 0
            if name == "timeSeries":
                series[words[1]] = _series_factor([words[0], *words[2:]])
            elif name == "pattern":
                scale = _pattern_factor(words, series)
                if math.isnan(scale):
                    file.refused.append(
                        f"{place}: this pattern is not a steady load. Use Plain, Linear or Constant."
                    )
            elif name == "fix" and is_soil[node]:
                fixed[node] |= np.array(components) != 0
            elif name == "load" and is_soil[node]:
                forces[node] += scale * np.array(components)
                load_places.append(f"{place}: a load on a node")
            elif (name == "node" and is_soil[node]) or (name == "element" and words[0] in _SOIL):
                continue
            else:
                if name in ("setParameter", "updateParameter", "remove", "eleLoad"):
                    file.refused.append(f"{place}: {name} cannot be followed. Build the last stage directly.")
                if name == "load":
                    words = [words[0], *(scale * component for component in words[1:])]
                other_commands.append([name, *words])
                if name not in _PASSIVE:
                    other_places.append(f"{place}: {name}")
        file.fixed = fixed[:, : file.dimension] if fixed.any() else None
        file.beyond += dict.fromkeys(other_places + load_places)
        file.script = Script(
            nodes=tags,
            forces=forces[:, : file.dimension],
            others=other_commands if other_places else [],
            places=other_places,
            last_material=max(command.words[1] for command in self._named("nDMaterial")),
            thickness=float(self._elements[0].get("thickness", 1)),
        )


def _numbers(words: list) -> list:
    """Return a command's arguments up to its first option."""
    return list(takewhile(lambda word: not isinstance(word, str), words))


def _option(words: list, flag: str, default: float) -> float:
    """Return the number that follows a flag such as "-tol"."""
    return words[words.index(flag) + 1] if flag in words else default


def _series_factor(words: list) -> float:
    """Return a time series' value at time 1, or NaN unless it is steady or in proportion to time."""
    factor = float(_option(words, "-factor", 1.0))
    return factor if words[0] in ("Linear", "Constant") else math.nan


def _pattern_factor(words: list, series: dict[int, float]) -> float:
    """Return what multiplies a pattern's loads, or NaN unless it is Plain. Its series is a tag or text."""
    if words[0] != "Plain":
        return math.nan
    if isinstance(words[2], int):
        factor = series.get(words[2], math.nan)
    else:
        factor = _series_factor(str(words[2]).split())
    return factor * _option(words, "-fact", 1)


def _material(kind: str, words: list[float]) -> dict:
    """Return the stiffness and the Mohr-Coulomb strength of an nDMaterial, from the numbers after its tag."""
    if kind == "ElasticIsotropic":
        return {"youngs_modulus": words[0], "poissons_ratio": words[1]}
    strength: dict
    if kind == "J2Plasticity":
        bulk = words[0]
        shear = words[1]
        strength = {"cohesion": words[2] / 3**0.5, "friction_angle": 0.0}
    elif kind == "DruckerPrager":  # |s| + rho I1 = sqrt(2 / 3) times the yield stress
        bulk, shear, yield_stress, rho, rho_of_flow = words[:5]
        strength = drucker_prager(
            d=np.array([yield_stress], dtype=float),
            tan_beta=np.array([3 * 1.5**0.5 * rho]),
            tan_psi=np.array([3 * 1.5**0.5 * rho_of_flow]),
            ratio=np.ones(1),
        )
    elif kind.startswith("PressureDependMultiYield"):
        shear = words[2]
        bulk = words[3]
        strength = {"friction_angle": words[4]}
    elif kind == "PressureIndependMultiYield":
        shear = words[2]
        bulk = words[3]
        strength = {"cohesion": words[4], "friction_angle": [*words, 0.0][6]}  # the angle is optional
    else:
        return {}
    modulus = 9 * bulk * shear / (3 * bulk + shear)
    ratio = (3 * bulk - 2 * shear) / (6 * bulk + 2 * shear)
    return strength | {"youngs_modulus": modulus, "poissons_ratio": ratio}
