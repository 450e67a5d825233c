"""Read an Abaqus or CalculiX deck as it stands at the end of its last step, less its own search for collapse.

Whatever could change the factor of safety and is not understood is listed in `beyond`.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from slopewrap.core.errors import InputError, error_context
from slopewrap.mesh.model_file import ABAQUS, ModelFile, Pressure, build, soil_cells
from slopewrap.mesh.shapes import SHAPES
from slopewrap.readers.models.abaqus.assembly import Assembly
from slopewrap.readers.models.abaqus.behaviour import Behaviour
from slopewrap.readers.models.abaqus.keywords import Keyword, read_keywords
from slopewrap.readers.models.abaqus.pore_water import permeability, steady_heads
from slopewrap.readers.models.abaqus.search import last_step
from slopewrap.readers.models.abaqus.steps import DistributedLoad, StepHistory
from slopewrap.readers.models.abaqus.vocabulary import HARMLESS, OF_A_MATERIAL
from slopewrap.readers.models.materials import Assigned, describe_materials, weigh, zones

MESH_FORMAT = "Abaqus mesh"
_FACES = {  # the corners of S1, S2 and so on, by the dimension and the number of corners
    (2, 3): "12 23 31",
    (2, 4): "12 23 34 41",
    (3, 4): "123 142 243 341",
    (3, 6): "123 465 1452 2563 3641",
    (3, 8): "1234 5876 1562 2673 3784 4851",
}


def read_abaqus(path: Path) -> ModelFile:
    assembly = Assembly(read_keywords(path))
    points = np.reshape(assembly.points, (-1, 3))
    with error_context(path):
        file = build(ABAQUS, points, assembly.blocks, assembly.elements.arrays(), assembly.nodes.arrays())
    if _is_mesh_alone(assembly):
        file.format, file.zones = MESH_FORMAT, zones(file)
        return file
    return _Deck(assembly, file).file


def _is_mesh_alone(assembly: Assembly) -> bool:
    """As Gmsh writes it. It calls every plane element CPS and every line T3D, whatever they are for."""
    has_analysis = assembly.unknown or any(keyword.name not in HARMLESS for _, keyword in assembly.rest)
    return not has_analysis and any(block.name.startswith(("CPS", "T3D")) for block in assembly.blocks)


class _Deck:
    def __init__(self, assembly: Assembly, file: ModelFile) -> None:
        self._assembly = assembly
        self._height = np.reshape(assembly.points, (-1, 3))[:, file.dimension - 1]
        self._history = StepHistory(assembly, self._height)
        self._number = soil_cells(assembly.blocks)
        self._cells = assembly.cells()
        self._behaviours, self._sections = self._read_materials()
        file.steps, notes = last_step(self._history.states)
        self._state = state = self._history.states[file.steps]
        active = state.active[self._number]
        if not active.any():
            raise InputError(f"{state.start}: no soil is left at the end of this step. Check *MODEL CHANGE.")
        self.file = file.only(active)
        self._number = self._number[active]
        file = self.file
        file.notes = notes
        file.beyond = [*assembly.unknown, *state.beyond]
        if not active.all():
            file.notes.append(
                f"{state.start}: only this last stage is analysed, without what *MODEL CHANGE removed."
            )
        file.fixed = state.fixed[:, : file.dimension] if state.fixed.any() else None
        is_wet = self._check_elements()
        assigned = self._assign()
        self._weigh(is_wet)
        file.pressures = list(self._pressures())
        describe_materials(file, assigned)
        file.beyond = list(dict.fromkeys(file.beyond))
        file.notes = list(dict.fromkeys(file.notes))

    def _read_materials(self) -> tuple[dict[str, list[Keyword]], list[tuple[str, Keyword]]]:
        behaviours: dict[str, list[Keyword]] = {}
        own: list[Keyword] = []
        for _, keyword in self._assembly.rest:
            if keyword.name == "MATERIAL":
                own = behaviours[keyword.required("NAME").upper()] = [keyword]
            elif keyword.name in OF_A_MATERIAL:
                own.append(keyword)
        return behaviours, [(prefix, k) for prefix, k in self._assembly.rest if k.name == "SOLIDSECTION"]

    def _check_elements(self) -> np.ndarray:
        """Returns whether each soil element has a pore pressure."""
        file = self.file
        first = 0
        is_wet = np.zeros(len(self._state.active), dtype=bool)
        for block, keyword in zip(self._assembly.blocks, self._assembly.places, strict=True):
            own = slice(first, first + len(block.labels))
            first = first + len(block.labels)
            is_soil = block.kind and SHAPES[block.kind].dimension == file.dimension
            found = re.fullmatch(r"(?:CPE|C3D)\d+[RHIMS]*(PH?)?", block.name)
            is_wet[own] = bool(found and found[1])
            if not self._state.active[own].any() or (is_soil and found):
                continue
            text = f"{keyword} of type {block.name}"
            file.beyond.append(f"{text} (not a plane-strain or solid element)")
            if is_soil and block.name[:3] in ("CAX", "CPS"):
                state = "axisymmetric" if block.name[:3] == "CAX" else "in plane stress"
                file.refused.append(
                    f"{text} is {state}, which no solver here takes. Use CPE or C3D elements, or give the "
                    "file as the model's mesh, to take only its geometry in plane strain."
                )
        return is_wet[self._number]

    def _assign(self) -> list[Assigned]:
        """Give each element its material's values."""
        file = self.file
        elements = self._assembly.elements
        place = np.full(len(elements.labels), -1)
        place[self._number] = np.arange(len(self._number))
        members = defaultdict[str, list](list)
        sets = defaultdict[str, list](list)
        thicknesses: dict[float, Keyword] = {}
        for prefix, keyword in self._sections:
            name = keyword.required("ELSET")
            material = keyword.required("MATERIAL")
            own = place[elements.find(prefix, name, keyword.line)]
            if (own := own[own >= 0]).size:
                self._behaviours.setdefault(material.upper(), [keyword])
                members[material.upper()] += own.tolist()
                sets[material.upper()].append(elements.spelling.get((prefix + name).upper(), name))
                thickness = keyword.data[0].reals(1)[0] if keyword.data and file.dimension == 2 else 0
                thicknesses.setdefault(thickness or 1.0, keyword)
        for thickness, keyword in list(thicknesses.items())[1:2]:  # one thickness for all cancels out
            file.beyond.append(
                f"{keyword} of thickness {thickness:g}, beside one of {next(iter(thicknesses)):g}"
            )
        fields: dict[int, np.ndarray] = {}
        assigned = []
        file.values = defaultdict(lambda: np.full(len(self._number), np.nan))
        for key, rows in members.items():
            head, *keywords = self._behaviours[key]
            own = np.unique(rows)

            def history(number: int, own: np.ndarray = own) -> np.ndarray:
                if number not in fields:
                    nodal = [state.fields.get(number, 0 * self._height) for state in self._history.states]
                    fields[number] = np.array([file.corner_mean(values) for values in nodal])
                return fields[number][:, own]

            behaviour = Behaviour(keywords, history, file.steps)
            for name, values in behaviour.values.items():
                file.values[name][own] = values
            for keyword in (keyword for keyword in keywords if keyword.name == "PERMEABILITY"):
                file.values["water"][own] = keyword.line.real(keyword.parameters.get("SPECIFIC", ""))
                for axis, value in zip("xyz", permeability(keyword) or (), strict=False):
                    file.values[f"k{axis}"][own] = value
            file.beyond += behaviour.beyond
            file.notes += behaviour.notes
            name = head.required("NAME" if head.name == "MATERIAL" else "MATERIAL")
            assigned.append(Assigned(name, sets[key], own, behaviour.is_elastic))
        return assigned

    def _weigh(self, is_wet: np.ndarray) -> None:
        """With GRAV, a pore-pressure element's density is the dry one, and Abaqus adds its water."""
        file = self.file
        state = self._state
        values = self.file.values
        totals = {kind: np.zeros((len(self._number), 3)) for kind in ("GRAV", "BODY")}
        loads = [load for load in state.loads if load.kind in totals]
        for load in loads:
            totals[load.kind] += np.outer(state.loads[load][self._number], load.direction)
        ratio = file.corner_mean(self._history.initial["RATIO"])
        water = np.where(is_wet & totals["GRAV"].any(axis=1), values["water"] * ratio / (1 + ratio), 0)
        gravity, force = (totals[kind][:, : file.dimension] for kind in totals)
        weigh(file, gravity, force, f"{state.places[loads[-1]]}: *DLOAD" if loads else "", water)
        if is_wet.any():
            self._pore_pressures(is_wet)
        file.values = dict(values)

    def _pore_pressures(self, is_wet: np.ndarray) -> None:
        file = self.file
        state = self._state
        values = self.file.values
        place = f"{next(k for k in self._assembly.places if 'P' in k.value('TYPE')[3:])} with pore pressure"
        k = np.column_stack([values[f"k{axis}"] for axis in "xyz"])
        water = values["water"][is_wet]
        is_total = values["gravity"][is_wet] > 0  # under a body force, the pressure is that in excess of rest
        if (
            np.isnan(k[is_wet]).any()
            or not water.min() == water.max() > 0
            or is_total.any() != is_total.all()
        ):
            file.beyond.append(f"{place}, unless all have a constant *PERMEABILITY and one weight of water,")
            return
        k[~is_wet] = np.nan
        rest = water[0] * is_total[0] * file.nodes[:, file.vertical or 0]
        initial = self._history.initial["POREPRESSURE"] + rest
        tolerance = 1e-4 * water[0] * np.ptp(self._height)
        heads = steady_heads(file.nodes, file.cells, k, state.held_pressure + rest, initial)
        pressure = heads - rest
        dry = file.only(~is_wet).used_nodes if not is_wet.all() else np.empty(0, dtype=int)
        is_solved = state.procedure != "STATIC" and not np.isnan(state.held_pressure).all()
        if not is_solved and (
            np.nanmax(np.abs(heads - initial)) > tolerance or np.ptp(heads[~np.isnan(heads)]) > tolerance
        ):
            file.beyond.append(f"{place} that is neither at rest nor set by *BOUNDARY in a *SOILS step")
        elif np.any(pressure[dry] > tolerance):
            file.beyond.append(f"{place} that ends under water, against dry elements,")
        elif np.any(pressure < -tolerance) and not is_total[0]:
            file.beyond.append(f"{place} in excess of that at rest, and negative,")
        elif np.any(pressure < -tolerance):
            file.notes.append(f"{place}: Abaqus counts its suction as strength. The other solvers do not.")
        file.pore_pressure = np.nan_to_num(pressure)

    def _pressures(self) -> Iterator[Pressure]:
        file = self.file
        for load, sizes in self._state.loads.items():
            own = np.flatnonzero(sizes[self._number])
            if load.face and len(own):
                faces = np.array([self._face(self._number[element], load) for element in own])
                zero, full = load.levels or (None, 0.0)
                scale = 1.0 if zero is None else 1 / (zero - full)
                yield Pressure(own, faces, scale * sizes[self._number[own]], zero, file.dimension - 1)

    def _face(self, element: int, load: DistributedLoad) -> list[int]:
        """Four corners; a smaller face repeats its last."""
        nodes = self._cells[element]
        dimension = self.file.dimension
        corners = next(
            s.corners for s in SHAPES.values() if s.values.shape[1] == len(nodes) and s.dimension == dimension
        )
        faces = _FACES[dimension, corners].split()
        if load.face > len(faces):
            raise self._state.places[load].error(f"these elements have no face {load.face}. Correct it.")
        return [nodes[int(corner) - 1] for corner in faces[load.face - 1].ljust(4, faces[load.face - 1][-1])]
