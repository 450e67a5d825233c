"""A deck's steps: the supports, loads, fields and elements that there are at the end of each."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from slopewrap.core.errors import InputError
from slopewrap.readers.models.abaqus.assembly import Assembly
from slopewrap.readers.models.abaqus.keywords import Keyword, Line
from slopewrap.readers.models.abaqus.vocabulary import OF_A_MATERIAL, unknown

TEMPERATURE = 0  # among the field variables' numbers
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
_PORE_PRESSURE = 8  # its degree of freedom


class DistributedLoad(NamedTuple):
    """One kind of distributed load. Given again in a later step, it replaces the earlier."""

    keyword: str
    kind: str  # GRAV, BODY, P or HP
    direction: tuple[float, ...] = ()
    face: int = 0
    levels: tuple[float, ...] = ()  # for HP: where it is nothing, and where it has its size


@dataclass
class StepState:
    """The supports, elements, loads and fields that a deck has at the end of one step."""

    start: Keyword | None  # its *STEP, or None before the first
    fixed: np.ndarray
    active: np.ndarray  # of the elements
    held_pressure: np.ndarray  # the pore pressure of each node where it is set, and NaN elsewhere
    is_pressure_held: np.ndarray  # at a value that is set, or at the one that it had
    loads: dict[DistributedLoad, np.ndarray] = field(default_factory=dict)  # with the size on each element
    places: dict[DistributedLoad, Line] = field(default_factory=dict)
    fields: dict[int, np.ndarray] = field(default_factory=dict)  # at the nodes; NaN if a subroutine sets it
    beyond: list[str] = field(default_factory=list)  # in this step or before
    procedure: str = ""


class StepHistory:
    """Follows a deck's keywords through its steps. `states` has the initial one, and then one for each step.

    `height` is each node's last coordinate, which Abaqus takes as vertical in its data lines.
    """

    def __init__(self, assembly: Assembly, height: np.ndarray) -> None:
        self._assembly = assembly
        self._height = height
        nodes = len(height)
        initial_state = StepState(
            start=None,
            fixed=np.zeros((nodes, 3), dtype=bool),
            active=np.ones(len(assembly.elements.labels), dtype=bool),
            held_pressure=np.full(nodes, np.nan),
            is_pressure_held=np.zeros(nodes, dtype=bool),
        )
        self.states = [initial_state]
        self.initial = {"POREPRESSURE": np.zeros(nodes), "RATIO": np.full(nodes, np.nan)}
        self._named: dict[tuple[str, str], tuple[str, Keyword]] = {}  # surfaces and amplitudes
        for prefix, keyword in assembly.rest:
            if keyword.name in ("SURFACE", "AMPLITUDE"):
                name = prefix + keyword.parameters.get("NAME", "")
                self._named[keyword.name, name.upper()] = (prefix, keyword)
        self._step_count = sum(keyword.name == "STEP" for _, keyword in assembly.rest)
        self._period = 1.0
        self._elapsed = 0.0
        self._is_linear = False
        self._renewed: set[str] = set()  # what OP=NEW has already cleared in this step
        self._step_loads: dict[DistributedLoad, np.ndarray] = {}  # within a step, loads of one kind add up
        for prefix, keyword in assembly.rest:
            if keyword.name == "STEP":
                self._begin(keyword)
            if keyword.name not in OF_A_MATERIAL and not self._is_linear:
                self.states[-1].beyond += unknown(keyword)
                self._read(prefix, keyword, self.states[-1])

    def _begin(self, step: Keyword) -> None:
        """Start a step with a copy of the state in which the last one ended."""
        last = self.states[-1]
        state = StepState(
            start=step,
            fixed=last.fixed.copy(),
            active=last.active.copy(),
            held_pressure=last.held_pressure.copy(),
            is_pressure_held=last.is_pressure_held.copy(),
            loads={load: sizes.copy() for load, sizes in last.loads.items()},
            places=last.places.copy(),
            fields=last.fields.copy(),
            beyond=last.beyond.copy(),
            procedure=last.procedure,
        )
        self.states.append(state)
        if last.start is not None and not self._is_linear:
            self._elapsed += self._period
        self._is_linear = "PERTURBATION" in step.parameters  # such a step leaves nothing behind
        self._period = 1.0
        self._renewed = set()
        self._step_loads = {}

    def _read(self, prefix: str, keyword: Keyword, state: StepState) -> None:
        name = keyword.name
        if keyword.value("OP") == "NEW" and name not in self._renewed:
            self._renewed.add(name)
            self._renew(keyword, state)
        if name in ("STATIC", "GEOSTATIC", "SOILS"):
            state.procedure = name
            if keyword.data and "RIKS" not in keyword.parameters:
                self._period = keyword.data[0].reals(2)[1] or 1.0
        elif name == "BOUNDARY":
            for line in keyword.data:
                self._read_support(prefix, keyword, line, state)
        elif name in ("DLOAD", "DSLOAD"):
            scale = self._amplitude(keyword, state)
            for line in keyword.data:
                self._read_load(prefix, name, line, scale, state)
        elif name == "MODELCHANGE":
            self._read_model_change(prefix, keyword, state)
        elif name in ("FIELD", "TEMPERATURE") or keyword.value("TYPE") in ("FIELD", "TEMPERATURE"):
            self._read_field(prefix, keyword, state)
        elif name == "INITIALCONDITIONS":
            self._read_initial(prefix, keyword, state)

    def _read_model_change(self, prefix: str, keyword: Keyword, state: StepState) -> None:
        if keyword.value("TYPE") not in ("", "ELEMENT"):
            state.beyond.append(f"{keyword} of type {keyword.parameters['TYPE']}")
            return
        for line in keyword.data:
            for word in filter(None, line.fields()):
                elements = self._assembly.elements.find(prefix, word, line)
                state.active[elements] = "ADD" in keyword.parameters

    def _renew(self, keyword: Keyword, state: StepState) -> None:
        """Clear what earlier keywords of this name have set, as OP=NEW does."""
        if keyword.name == "BOUNDARY":
            state.fixed[:] = False
            state.held_pressure[:] = np.nan
            state.is_pressure_held[:] = False
        elif keyword.name in ("FIELD", "TEMPERATURE"):
            number = variable_of(keyword)
            state.fields[number] = self.states[0].fields.get(number, np.zeros(len(self._height)))
        state.loads = {load: sizes for load, sizes in state.loads.items() if load.keyword != keyword.name}

    def _amplitude(self, keyword: Keyword, state: StepState) -> float:
        """Return the value of a keyword's amplitude at the end of the step.

        One that is not a plain table, or that goes on changing in later steps, is listed in `beyond`.
        """
        if "AMPLITUDE" not in keyword.parameters:
            return 1.0
        name = keyword.required("AMPLITUDE")
        if ("AMPLITUDE", name.upper()) not in self._named:
            raise InputError(f"{keyword} names the amplitude {name}, which is not defined. Correct the name.")
        curve = self._named["AMPLITUDE", name.upper()][1]
        numbers = [line.real(text) for line in curve.data for text in line.fields()]
        is_plain = set(curve.parameters) <= {"NAME", "DEFINITION", "TIME", "SMOOTH", "INPUT"}
        if is_plain and curve.value("DEFINITION") in ("", "TABULAR", "SMOOTHSTEP") and numbers[1:]:
            times, values = np.reshape(numbers[: len(numbers) // 2 * 2], (-1, 2)).T
            is_total = curve.value("TIME") == "TOTALTIME"
            time = self._period + self._elapsed if is_total else self._period
            value = float(np.interp(time, times, values))
            is_last_step = len(self.states) - 1 == self._step_count
            is_field = keyword.name in ("FIELD", "TEMPERATURE")
            has_later_change = is_total and np.any(values[times > time] != value)
            changes_in_later_steps = has_later_change and not (is_last_step or is_field)
            is_exact = curve.value("DEFINITION") != "SMOOTHSTEP" or value in values
            if is_exact and not changes_in_later_steps:
                return value
        state.beyond.append(f"{keyword} with the amplitude {name}, whose last value is not plain")
        return 1.0

    def _read_support(self, prefix: str, keyword: Keyword, line: Line, state: StepState) -> None:
        target, first, last, text = line.padded(4)
        nodes = self._assembly.nodes.find(prefix, target, line)
        axes = _NAMED_SUPPORTS.get(first.upper())
        if axes is None:
            low = line.whole(first)
            high = line.whole(last or first)
            value = 0.0 if "FIXED" in keyword.parameters else line.real(text)
            axes = [axis for axis in range(3) if low <= axis + 1 <= high]
            state.is_pressure_held[nodes] |= low <= _PORE_PRESSURE <= high
            if high > _PORE_PRESSURE or (value and low < _PORE_PRESSURE):
                what = "a temperature" if high > _PORE_PRESSURE else "a movement"
                state.beyond.append(f"{line}: *BOUNDARY that sets {what}")
            elif high == _PORE_PRESSURE and "FIXED" not in keyword.parameters:
                state.held_pressure[nodes] = value * self._amplitude(keyword, state) if value else value
        state.fixed[np.ix_(nodes, axes)] = True

    def _read_load(self, prefix: str, name: str, line: Line, scale: float, state: StepState) -> None:
        """Read a data line of *DLOAD or *DSLOAD, which is `name`. `scale` is its amplitude."""
        target, kind, *texts = line.padded(6)
        kind = kind.upper()
        elements = self._assembly.elements
        stem = kind.rstrip("123456") if name == "DLOAD" else kind
        is_pressure = stem in ("P", "HP") and (name == "DSLOAD" or len(kind) == len(stem) + 1)
        if not (is_pressure or (name == "DLOAD" and kind in ("GRAV", "BX", "BY", "BZ"))):
            state.beyond.append(f"{line}: *{name} of type {kind}")
            return
        size, *numbers = map(line.real, texts)
        if name == "DSLOAD":
            parts = self._surface(prefix, target, line, state)
        else:
            members = elements.find(prefix, target, line) if target else range(len(elements.labels))
            parts = [(list(members), int(kind[-1]) if is_pressure else 0)]
        for members, face in parts:
            if is_pressure:
                load = _pressure(name, stem, face, numbers, line)
            else:
                load = _body_force(kind, numbers, line)
            self._apply(load, np.unique(np.array(members, dtype=int)), size * scale, line, state)

    def _apply(
        self, load: DistributedLoad, members: np.ndarray, size: float, line: Line, state: StepState
    ) -> None:
        """Put a load on elements. It adds to one of its kind in this step, and replaces an earlier one."""
        for other, sizes in state.loads.items():
            is_earlier = other != load and other not in self._step_loads
            if is_earlier and _may_replace(load, other) and sizes[members].any():
                raise line.error(
                    f"it is not clear whether this load adds to that of {state.places[other]} or replaces "
                    "it. Give all of this step's loads with OP=NEW."
                )
        in_step = self._step_loads.setdefault(load, np.zeros(len(state.active)))
        in_step[members] += size
        sizes = state.loads.setdefault(load, np.zeros(len(in_step)))
        sizes[members] = in_step[members]
        state.places[load] = line

    def _surface(self, prefix: str, name: str, line: Line, state: StepState) -> list[tuple[list[int], int]]:
        """Return the elements and the face number on each data line of a *SURFACE."""
        key = ("SURFACE", (prefix + name).upper())
        if key not in self._named:
            raise line.error(f"there is no surface {name}. Define it first.")
        surface_prefix, surface = self._named[key]
        is_plain = set(surface.parameters) <= {"NAME", "TYPE", "INTERNAL", "INPUT"}
        names_faces = all(re.fullmatch("S[1-6]", row.padded(2)[1].upper()) for row in surface.data)
        if not (is_plain and names_faces):
            state.beyond.append(f"{surface} that does not name each face of solid elements")
            return []
        parts = []
        for row in surface.data:
            target, face = row.padded(2)
            parts.append((self._assembly.elements.find(surface_prefix, target, row), int(face[1])))
        return parts

    def _read_field(self, prefix: str, keyword: Keyword, state: StepState) -> None:
        number = variable_of(keyword)
        reported = len(state.beyond)
        values = state.fields.get(number, np.zeros(len(self._height))).copy()
        state.fields[number] = values
        scale = self._amplitude(keyword, state)
        is_amplitude_unclear = len(state.beyond) > reported
        if {"USER", "FILE"} & set(keyword.parameters) or is_amplitude_unclear:
            values[:] = np.nan  # which matters only if a soil depends on it
            del state.beyond[reported:]
            return
        for line in keyword.data:
            target, value = line.padded(2)
            values[self._assembly.nodes.find(prefix, target, line)] = scale * line.real(value)

    def _read_initial(self, prefix: str, keyword: Keyword, state: StepState) -> None:
        kind = keyword.value("TYPE")
        if kind in self.initial and not {"USER", "FILE"} & set(keyword.parameters):
            for line in keyword.data:  # one value, or two with their levels
                target, *texts = line.padded(5)
                nodes = self._assembly.nodes.find(prefix, target, line)
                first, low, second, high = map(line.real, texts)
                has_second = bool(texts[2] or texts[3]) and high != low
                slope = (second - first) / (high - low) if has_second else 0.0
                self.initial[kind][nodes] = first + slope * (self._height[nodes] - low)
        elif kind == "SATURATION" and all(line.real(line.padded(2)[1]) == 1 for line in keyword.data):
            return
        elif kind not in ("STRESS", "SOLUTION"):  # collapse does not depend on the stress that it starts from
            state.beyond.append(f"{keyword} of type {keyword.parameters.get('TYPE')}")


def _pressure(keyword: str, kind: str, face: int, numbers: list[float], line: Line) -> DistributedLoad:
    """Describe a pressure of the kind P or HP. `numbers` are those after its size."""
    if kind != "HP":
        return DistributedLoad(keyword, kind, face=face)
    if numbers[0] == numbers[1]:
        raise line.error("the two levels of this hydrostatic pressure are one. Correct them.")
    return DistributedLoad(keyword, kind, face=face, levels=tuple(numbers[:2]))


def _body_force(kind: str, numbers: list[float], line: Line) -> DistributedLoad:
    """Describe a *DLOAD of the kind GRAV, BX, BY or BZ. `numbers` are those after its size."""
    if kind != "GRAV":
        axis = "XYZ".index(kind[1])
        return DistributedLoad("DLOAD", "BODY", tuple(np.eye(3)[axis]))
    length = np.linalg.norm(numbers)
    if not length:
        raise line.error("this gravity has no direction. Add one, as in GRAV, 9.81, 0., -1., 0.")
    direction = np.round(np.array(numbers) / length, 9) + 0.0  # adding zero turns -0.0 into 0.0
    return DistributedLoad("DLOAD", kind, tuple(direction))


def _may_replace(load: DistributedLoad, other: DistributedLoad) -> bool:
    """Return whether a load may be the other one again: gravity that is turned, or water at a new level."""
    if load.kind == other.kind == "GRAV":
        return abs(np.dot(load.direction, other.direction)) > 1e-6
    return load.kind == "HP" and load._replace(levels=other.levels) == other


def variable_of(keyword: Keyword) -> int:
    """Return the number of the field variable that a keyword sets, which is 0 for the temperature."""
    is_heat = "TEMPERATURE" in (keyword.name, keyword.value("TYPE"))
    return TEMPERATURE if is_heat else keyword.line.whole(keyword.value("VARIABLE") or "1")
