"""Read an Abaqus or CalculiX deck: its mesh, materials, supports and gravity.

Whatever else could change the factor of safety is listed in `beyond`. So is any keyword that is not known.
"""

import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from slopewrap.errors import blaming
from slopewrap.mesh.files.assembly import Assembly
from slopewrap.mesh.files.keywords import Keyword, Line, read_keywords
from slopewrap.mesh.files.model import Material, ModelFile, build
from slopewrap.mesh.shapes import SHAPES

# Output, solution controls and definitions that do nothing until something else uses them.
_HARMLESS = """
HEADING PREPRINT ASSEMBLY ENDASSEMBLY PARAMETER SURFACE ORIENTATION SECTIONCONTROLS
HOURGLASSSTIFFNESS STEP ENDSTEP STATIC GEOSTATIC CONTROLS SOLVERCONTROLS TIMEPOINTS FIELD TEMPERATURE RESTART
OUTPUT NODEOUTPUT ELEMENTOUTPUT CONTACTOUTPUT ENERGYOUTPUT NODEPRINT ELPRINT NODEFILE ELFILE ENERGYPRINT
ENERGYFILE FILEFORMAT MONITOR PRINT
"""
# The study's soils replace a material's behaviour. Only the first four are read.
_BEHAVIOUR = """
DENSITY ELASTIC MOHRCOULOMB MOHRCOULOMBHARDENING PLASTIC DRUCKERPRAGER DRUCKERPRAGERHARDENING USERMATERIAL
DEPVAR USERDEFINEDFIELD DAMPING PERMEABILITY
"""
_NAMED_SUPPORTS = {
    "ENCASTRE": [0, 1, 2],
    "PINNED": [0, 1, 2],
    "XSYMM": [0],
    "YSYMM": [1],
    "ZSYMM": [2],
    "XASYMM": [1, 2],
    "YASYMM": [0, 2],
    "ZASYMM": [0, 1],
}


def read_abaqus(path: Path) -> ModelFile:
    assembly = Assembly(read_keywords(path))
    points = np.reshape(assembly.points, (-1, 3))
    with blaming(path):
        model = build(
            "Abaqus deck", points, assembly.blocks, assembly.elements.arrays(), assembly.nodes.arrays()
        )
    analysis = _Analysis(assembly)
    model.fixed = analysis.fixed[:, : model.dimension] if analysis.fixed.any() else None
    model.vertical, model.materials = analysis.vertical, analysis.materials
    model.beyond = list(dict.fromkeys([*_other_elements(assembly, model.dimension), *analysis.beyond]))
    return model


def _other_elements(assembly: Assembly, dimension: int) -> Iterator[str]:
    for block, keyword in zip(assembly.blocks, assembly.places, strict=True):
        is_soil = block.kind and SHAPES[block.kind].dimension == dimension
        if not is_soil or not re.fullmatch(r"(CPE|C3D)\d+[RHIMS]*", block.name):
            yield f"{keyword} of type {block.name} (not a dry plane-strain or solid element)"


class _Analysis:
    """The state at the end of the last step."""

    def __init__(self, assembly: Assembly) -> None:
        self._assembly = assembly
        self.fixed = np.zeros((len(assembly.points), 3), dtype=bool)
        self.vertical: int | None = None
        self.materials: dict[str, Material] = {}
        self.beyond: list[str] = []
        self._names: dict[str, str] = {}  # each material's own spelling
        self._densities: dict[str, float] = {}
        self._gravity, self._body_force = np.zeros((2, len(assembly.elements.labels)))
        self._renewed: set[str] = set()  # what OP=NEW has already cleared in this step
        self._ramps = {""}  # amplitudes that end at the full load, and none at all
        material = ""
        for prefix, keyword in assembly.rest:
            if keyword.name == "MATERIAL":
                material = self._material(keyword.required("NAME"))
            elif keyword.name in _BEHAVIOUR.split() and material:
                self._read_behaviour(keyword, material)
            else:
                self._read(prefix, keyword)
        self._weigh()

    def _material(self, name: str) -> str:
        name = self._names.setdefault(name.upper(), name)
        self.materials.setdefault(name, Material())
        return name

    def _read(self, prefix: str, keyword: Keyword) -> None:
        if keyword.value("OP") == "NEW" and keyword.name not in self._renewed:
            self._renewed.add(keyword.name)
            for state in {"BOUNDARY": [self.fixed], "DLOAD": [self._gravity, self._body_force]}.get(
                keyword.name, []
            ):
                state[:] = 0
        if keyword.name == "STEP":
            self._renewed.clear()
        elif keyword.name == "SOLIDSECTION":
            elements = keyword.required("ELSET")
            self._assembly.elements.find(prefix, elements, keyword.line)
            spelled = self._assembly.elements.spelling.get((prefix + elements).upper(), elements)
            self.materials[self._material(keyword.required("MATERIAL"))].sets.append(spelled)
        elif keyword.name == "BOUNDARY" and not {"USER", "SUBMODEL", "FIXED"} & set(keyword.parameters):
            for line in keyword.data:
                self._read_support(prefix, line)
        elif keyword.name == "AMPLITUDE":
            is_table = keyword.value("DEFINITION") in ("", "TABULAR", "SMOOTHSTEP") and keyword.data
            if is_table and re.fullmatch(r"1\.?0*", keyword.data[-1].fields()[-1]):
                self._ramps.add(keyword.value("NAME"))
        elif keyword.name == "DLOAD" and keyword.value("AMPLITUDE") in self._ramps:
            for line in keyword.data:
                self._read_load(prefix, line)
        elif keyword.name == "DLOAD" and keyword.data:
            self.beyond.append(f"{keyword} with an amplitude that does not end at 1")
        elif keyword.name == "INITIALCONDITIONS":
            if keyword.value("TYPE") not in ("STRESS", "FIELD", "RATIO", "SOLUTION", "TEMPERATURE"):
                self.beyond.append(f"{keyword} of type {keyword.parameters.get('TYPE')}")
        elif keyword.name not in _HARMLESS.split():
            self.beyond.append(str(keyword))

    def _read_support(self, prefix: str, line: Line) -> None:
        target, first, last, value = [*line.fields(), "", "", ""][:4]
        nodes = self._assembly.nodes.find(prefix, target, line)
        axes = _NAMED_SUPPORTS.get(first.upper())
        if axes is None:
            low, high = line.whole(first), line.whole(last or first)
            if high > 6 or line.real(value):
                what = "pore pressure or temperature" if high > 6 else "a movement"
                self.beyond.append(f"{line}: *BOUNDARY that sets {what}")
            axes = [axis for axis in range(3) if low <= axis + 1 <= high]
        self.fixed[np.ix_(nodes, axes)] = True

    def _read_load(self, prefix: str, line: Line) -> None:
        target, kind, *texts = [*line.fields(), "", "", "", "", ""][:6]
        if kind.upper() not in ("GRAV", "BX", "BY", "BZ"):
            self.beyond.append(f"{line}: *DLOAD of type {kind}")
            return
        size, *direction = map(line.real, texts)
        force = size * (
            np.array(direction) if kind.upper() == "GRAV" else np.eye(3)["XYZ".index(kind[1].upper())]
        )
        axis = int(np.argmin(force))
        if force.any() and (
            force[axis] > -(1 - 1e-9) * np.linalg.norm(force) or self.vertical not in (None, axis)
        ):
            self.beyond.append(f"{line}: *DLOAD that does not point straight down one axis")
            return
        self.vertical = axis if force.any() else self.vertical
        elements = self._assembly.elements.find(prefix, target, line) if target else slice(None)
        (self._gravity if kind.upper() == "GRAV" else self._body_force)[elements] = abs(size)
        self._last_load = line

    def _read_behaviour(self, keyword: Keyword, name: str) -> None:
        material = self.materials[name]
        # A value that is a *PARAMETER is left for the user to give.
        if keyword.name not in _BEHAVIOUR.split()[:4] or not keyword.data or "<" in keyword.data[0].text:
            return
        column = 2 + keyword.line.whole(keyword.value("DEPENDENCIES") or "1")
        rows = [line.reals(min(column, 8) + 1) for line in keyword.data]
        factor = 1.0
        if keyword.name.startswith("MOHRCOULOMB") and "DEPENDENCIES" in keyword.parameters:
            # A strength reduction table: the field variable is the factor that divides the strength.
            rows.sort(key=lambda row: abs(row[-1] - 1))
            factor = rows[0][-1] or 1.0
        first, second = rows[0][:2]
        if keyword.name == "DENSITY":
            self._densities[name] = first
        elif keyword.name == "ELASTIC" and keyword.value("TYPE") in ("", "ISO", "ISOTROPIC"):
            material.youngs_modulus, material.poissons_ratio = first, second
        elif keyword.name == "MOHRCOULOMB":
            material.friction_angle, material.dilation_angle = (
                math.degrees(math.atan(factor * math.tan(math.radians(angle)))) for angle in (first, second)
            )
        elif keyword.name == "MOHRCOULOMBHARDENING":
            material.cohesion = factor * first
            if any(row[1] and row[0] != first for row in rows) and "DEPENDENCIES" not in keyword.parameters:
                self.beyond.append(f"{keyword} with cohesion that changes with strain")

    def _weigh(self) -> None:
        elements = self._assembly.elements
        soil = np.concatenate(
            [np.full(len(block.labels), bool(block.kind)) for block in self._assembly.blocks]
        )
        weightless = soil & (self._gravity == 0) & (self._body_force == 0)
        if self.vertical is not None and weightless.any():
            self.beyond.append(
                f"{self._last_load}: *DLOAD that leaves {weightless.sum()} elements without weight"
            )
        for name, material in self.materials.items():
            members = [member for each in material.sets for member in elements.sets.get(each.upper(), [])]
            weights = self._body_force[members] + self._gravity[members] * self._densities.get(name, 0.0)
            material.gravity = float(self._gravity[members].max(initial=0))
            material.unit_weight = float(weights.mean()) if weights.any() else None
