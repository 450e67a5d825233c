"""Read an Abaqus or CalculiX deck as it stands at the end of its last step, less its own search for collapse.

Whatever could change the factor of safety and is not understood is listed in `beyond`.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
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
    """Read a deck's mesh and, unless it has only that, the model at the end of its analysed step."""
    assembly = Assembly(read_keywords(path))
    points = np.reshape(assembly.points, (-1, 3))
    with error_context(path):
        file = build(ABAQUS, points, assembly.blocks, assembly.elements.arrays(), assembly.nodes.arrays())
    if _is_mesh_alone(assembly):
        file.format = MESH_FORMAT
        file.zones = zones(file)
        return file
    return _Deck(assembly, file).file


def _is_mesh_alone(assembly: Assembly) -> bool:
    """Return whether a deck is a bare mesh, as Gmsh writes it.

    Gmsh calls every plane element CPS and every line T3D, whatever they are for.
    """
    has_analysis = assembly.unknown or any(keyword.name not in HARMLESS for _, keyword in assembly.rest)
    return not has_analysis and any(block.name.startswith(("CPS", "T3D")) for block in assembly.blocks)


class _Deck:
    """Adds to a deck's mesh the supports, materials, weight, water and pressures of its analysed step."""

    def __init__(self, assembly: Assembly, file: ModelFile) -> None:
        self._assembly = assembly
        self._height = np.reshape(assembly.points, (-1, 3))[:, file.dimension - 1]
        self._history = StepHistory(assembly, self._height)
        self._cells = assembly.cells()
        self._materials = _materials(assembly)
        self._fields: dict[int, np.ndarray] = {}  # the cache of `_field_history`
        file.steps, notes = last_step(self._history.states)
        state = self._history.states[file.steps]
        self._state = state
        soil = soil_cells(assembly.blocks)
        active = state.active[soil]
        if not active.any():
            raise InputError(f"{state.start}: no soil is left at the end of this step. Check *MODEL CHANGE.")
        self._soil = soil[active]  # the number in the deck of each element that is kept
        file = file.only(active)
        self.file = file
        file.notes = notes
        file.beyond = [*assembly.unknown, *state.beyond]
        if not active.all():
            file.notes.append(
                f"{state.start}: only this last stage is analysed, without what *MODEL CHANGE removed."
            )
        file.fixed = state.fixed[:, : file.dimension] if state.fixed.any() else None
        is_wet = self._check_elements()
        assigned = self._assign_materials()
        self._weigh(is_wet)
        if is_wet.any():
            self._find_pore_pressures(is_wet)
        file.values = dict(file.values)
        file.pressures = list(self._pressures())
        describe_materials(file, assigned)
        file.beyond = list(dict.fromkeys(file.beyond))
        file.notes = list(dict.fromkeys(file.notes))

    def _check_elements(self) -> np.ndarray:
        """Report the elements that are not soil, and return whether each soil element has a pore pressure."""
        file = self.file
        first = 0
        is_wet = np.zeros(len(self._state.active), dtype=bool)
        for block, keyword in zip(self._assembly.blocks, self._assembly.places, strict=True):
            elements = slice(first, first + len(block.labels))
            first = elements.stop
            is_soil = block.kind and SHAPES[block.kind].dimension == file.dimension
            known_type = re.fullmatch(r"(?:CPE|C3D)\d+[RHIMS]*(PH?)?", block.name)
            is_wet[elements] = bool(known_type and known_type[1])
            if not self._state.active[elements].any() or (is_soil and known_type):
                continue
            text = f"{keyword} of type {block.name}"
            file.beyond.append(f"{text} (not a plane-strain or solid element)")
            if is_soil and block.name[:3] in ("CAX", "CPS"):
                condition = "axisymmetric" if block.name[:3] == "CAX" else "in plane stress"
                file.refused.append(
                    f"{text} is {condition}, which no solver here takes. Use CPE or C3D elements, or give "
                    "the file as the model's mesh, to take only its geometry in plane strain."
                )
        return is_wet[self._soil]

    def _read_sections(self) -> tuple[dict[str, list[int]], dict[str, list[str]]]:
        """Return the soil elements and the sets that *SOLID SECTION gives each material."""
        names = self._assembly.elements
        soil_numbers = np.full(len(names.labels), -1)
        soil_numbers[self._soil] = np.arange(len(self._soil))
        members: dict[str, list[int]] = defaultdict(list)
        sets: dict[str, list[str]] = defaultdict(list)
        thicknesses: dict[float, Keyword] = {}
        for prefix, keyword in self._assembly.rest:
            if keyword.name != "SOLIDSECTION":
                continue
            set_name = keyword.required("ELSET")
            material = keyword.required("MATERIAL").upper()
            elements = soil_numbers[names.find(prefix, set_name, keyword.line)]
            elements = elements[elements >= 0]
            if elements.size:
                self._materials.setdefault(material, [keyword])
                members[material] += elements.tolist()
                sets[material].append(names.spelling.get((prefix + set_name).upper(), set_name))
                thickness = keyword.data[0].reals(1)[0] if keyword.data and self.file.dimension == 2 else 0
                thicknesses.setdefault(thickness or 1.0, keyword)
        if len(thicknesses) > 1:  # one thickness for all cancels out
            first, second, *_ = thicknesses
            self.file.beyond.append(f"{thicknesses[second]} of thickness {second:g}, beside one of {first:g}")
        return members, sets

    def _assign_materials(self) -> list[Assigned]:
        """Give each element its material's values."""
        file = self.file
        members, sets = self._read_sections()
        assigned = []
        file.values = defaultdict(lambda: np.full(len(self._soil), np.nan))
        for material, numbers in members.items():
            head, *keywords = self._materials[material]
            elements = np.unique(numbers)
            behaviour = Behaviour(keywords, partial(self._field_history, elements), file.steps)
            for name, values in behaviour.values.items():
                file.values[name][elements] = values
            for keyword in keywords:
                if keyword.name == "PERMEABILITY":
                    self._assign_permeability(keyword, elements)
            file.beyond += behaviour.beyond
            file.notes += behaviour.notes
            # A material that is not defined has its section in place of its *MATERIAL.
            name = head.required("NAME" if head.name == "MATERIAL" else "MATERIAL")
            assigned.append(Assigned(name, sets[material], elements, behaviour.is_elastic))
        return assigned

    def _assign_permeability(self, keyword: Keyword, elements: np.ndarray) -> None:
        values = self.file.values
        values["water"][elements] = keyword.line.real(keyword.parameters.get("SPECIFIC", ""))
        for axis, k in zip("xyz", permeability(keyword) or (), strict=False):
            values[f"k{axis}"][elements] = k

    def _field_history(self, elements: np.ndarray, number: int) -> np.ndarray:
        """Return a field variable, with a row for each step and a column for each of these elements."""
        if number not in self._fields:
            unset = np.zeros(len(self._height))
            nodal = [state.fields.get(number, unset) for state in self._history.states]
            self._fields[number] = np.array([self.file.corner_mean(values) for values in nodal])
        return self._fields[number][:, elements]

    def _weigh(self, is_wet: np.ndarray) -> None:
        """Add up the body forces.

        With GRAV, a pore-pressure element's density is the dry one, and Abaqus adds the water in its pores.
        """
        file = self.file
        state = self._state
        totals = {kind: np.zeros((len(self._soil), 3)) for kind in ("GRAV", "BODY")}
        loads = [load for load in state.loads if load.kind in totals]
        for load in loads:
            totals[load.kind] += np.outer(state.loads[load][self._soil], load.direction)
        void_ratio = file.corner_mean(self._history.initial["RATIO"])
        pore_water = file.values["water"] * void_ratio / (1 + void_ratio)
        water = np.where(is_wet & totals["GRAV"].any(axis=1), pore_water, 0)
        place = f"{state.places[loads[-1]]}: *DLOAD" if loads else ""
        weigh(file, totals["GRAV"][:, : file.dimension], totals["BODY"][:, : file.dimension], place, water)

    def _find_pore_pressures(self, is_wet: np.ndarray) -> None:
        """Solve for the steady pore pressures, and report where Abaqus would have others."""
        file = self.file
        state = self._state
        values = self.file.values
        wet_block = next(keyword for keyword in self._assembly.places if "P" in keyword.value("TYPE")[3:])
        place = f"{wet_block} with pore pressure"
        k = np.column_stack([values[f"k{axis}"] for axis in "xyz"])
        water = values["water"][is_wet]
        is_total = values["gravity"][is_wet] > 0  # under a body force, the pressure is that in excess of rest
        has_one_water = water.min() == water.max() > 0
        if np.isnan(k[is_wet]).any() or not has_one_water or is_total.any() != is_total.all():
            file.beyond.append(f"{place}, unless all have a constant *PERMEABILITY and one weight of water,")
            return
        k[~is_wet] = np.nan
        # The heads are in units of pressure: the pore pressure plus the weight of water times the elevation.
        elevation_weight = water[0] if is_total[0] else 0.0
        elevation_heads = elevation_weight * file.nodes[:, file.vertical or 0]
        initial = self._history.initial["POREPRESSURE"] + elevation_heads
        tolerance = 1e-4 * water[0] * np.ptp(self._height)
        heads = steady_heads(file.nodes, file.cells, k, state.held_pressure + elevation_heads, initial)
        pressure = heads - elevation_heads
        dry_nodes = np.empty(0, dtype=int) if is_wet.all() else file.only(~is_wet).used_nodes
        is_solved = state.procedure != "STATIC" and not np.isnan(state.held_pressure).all()
        has_changed = np.nanmax(np.abs(heads - initial)) > tolerance
        is_flowing = np.ptp(heads[~np.isnan(heads)]) > tolerance
        has_suction = np.any(pressure < -tolerance)
        if not is_solved and (has_changed or is_flowing):
            file.beyond.append(f"{place} that is neither at rest nor set by *BOUNDARY in a *SOILS step")
        elif np.any(pressure[dry_nodes] > tolerance):
            file.beyond.append(f"{place} that ends under water, against dry elements,")
        elif has_suction and not is_total[0]:
            file.beyond.append(f"{place} in excess of that at rest, and negative,")
        elif has_suction:
            file.notes.append(f"{place}: Abaqus counts its suction as strength. The other solvers do not.")
        file.pore_pressure = np.nan_to_num(pressure)

    def _pressures(self) -> Iterator[Pressure]:
        """Yield the uniform and the hydrostatic pressures on the soil's faces."""
        for load, sizes in self._state.loads.items():
            elements = np.flatnonzero(sizes[self._soil])
            if load.face and len(elements):
                in_deck = self._soil[elements]
                faces = np.array([self._face(element, load) for element in in_deck])
                zero_level, full_level = load.levels or (None, 0.0)
                scale = 1.0 if zero_level is None else 1 / (zero_level - full_level)
                yield Pressure(elements, faces, scale * sizes[in_deck], zero_level, self.file.dimension - 1)

    def _face(self, element: int, load: DistributedLoad) -> list[int]:
        """Return the four corners of the face that a load is on. A smaller face repeats its last."""
        nodes = self._cells[element]
        dimension = self.file.dimension
        shapes = (shape for shape in SHAPES.values() if shape.dimension == dimension)
        corner_count = next(shape.corners for shape in shapes if shape.values.shape[1] == len(nodes))
        faces = _FACES[dimension, corner_count].split()
        if load.face > len(faces):
            raise self._state.places[load].error(f"these elements have no face {load.face}. Correct it.")
        corners = faces[load.face - 1]
        return [nodes[int(corner) - 1] for corner in corners.ljust(4, corners[-1])]


def _materials(assembly: Assembly) -> dict[str, list[Keyword]]:
    """Return each *MATERIAL with the keywords that belong to it, by its name in capitals."""
    materials: dict[str, list[Keyword]] = {}
    keywords: list[Keyword] = []
    for _, keyword in assembly.rest:
        if keyword.name == "MATERIAL":
            keywords = [keyword]
            materials[keyword.required("NAME").upper()] = keywords
        elif keyword.name in OF_A_MATERIAL:
            keywords.append(keyword)
    return materials
