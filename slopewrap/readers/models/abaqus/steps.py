"""A deck's steps: the supports, loads, fields and elements that there are at the end of each."""

import copy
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
    """`states` holds the initial one, and then one for each step."""

    def __init__(self, assembly: Assembly, height: np.ndarray) -> None:
        """`height` is each node's last coordinate, which Abaqus takes as vertical in its data lines."""
        self._assembly = assembly
        self._height = height
        nodes = len(height)
        active = np.ones(len(assembly.elements.labels), dtype=bool)
        self.states = [
            StepState(
                None,
                np.zeros((nodes, 3), dtype=bool),
                active,
                np.full(nodes, np.nan),
                np.zeros(nodes, dtype=bool),
            )
        ]
        self.initial = {"POREPRESSURE": np.zeros(nodes), "RATIO": np.full(nodes, np.nan)}
        self._named = {
            (k.name, (prefix + k.parameters.get("NAME", "")).upper()): (prefix, k)
            for prefix, k in assembly.rest
            if k.name in ("SURFACE", "AMPLITUDE")
        }
        self._step_count = sum(keyword.name == "STEP" for _, keyword in assembly.rest)
        self._period = 1.0
        self._elapsed = 0.0
        self._is_linear = False
        self._renewed: set[str] = set()  # what OP=NEW has already cleared in this step
        self._given: dict[DistributedLoad, np.ndarray] = {}  # in this step, where loads of one kind add up
        for prefix, keyword in assembly.rest:
            if keyword.name == "STEP":
                self._begin(keyword)
            if keyword.name not in OF_A_MATERIAL and not self._is_linear:
                self.states[-1].beyond += unknown(keyword)
                self._read(prefix, keyword, self.states[-1])

    def _begin(self, step: Keyword) -> None:
        last = self.states[-1]
        names = ("fixed", "active", "held_pressure", "is_pressure_held", "loads")
        own: dict = {name: copy.deepcopy(getattr(last, name)) for name in names}
        own |= {name: copy.copy(getattr(last, name)) for name in ("places", "fields", "beyond")}
        self.states.append(StepState(step, procedure=last.procedure, **own))
        self._elapsed += self._period * (last.start is not None and not self._is_linear)
        self._is_linear = "PERTURBATION" in step.parameters  # such a step leaves nothing behind
        self._period = 1.0
        self._renewed = set()
        self._given = {}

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
            if keyword.value("TYPE") not in ("", "ELEMENT"):
                state.beyond.append(f"{keyword} of type {keyword.parameters['TYPE']}")
                return
            for line in keyword.data:
                for word in filter(None, line.fields()):
                    state.active[self._assembly.elements.find(prefix, word, line)] = (
                        "ADD" in keyword.parameters
                    )
        elif name in ("FIELD", "TEMPERATURE") or keyword.value("TYPE") in ("FIELD", "TEMPERATURE"):
            self._read_field(prefix, keyword, state)
        elif name == "INITIALCONDITIONS":
            self._read_initial(prefix, keyword, state)

    def _renew(self, keyword: Keyword, state: StepState) -> None:
        if keyword.name == "BOUNDARY":
            state.fixed[:], state.held_pressure[:] = False, np.nan
            state.is_pressure_held[:] = False
        elif keyword.name in ("FIELD", "TEMPERATURE"):
            number = variable_of(keyword)
            state.fields[number] = self.states[0].fields.get(number, np.zeros(len(self._height)))
        state.loads = {load: sizes for load, sizes in state.loads.items() if load.keyword != keyword.name}

    def _amplitude(self, keyword: Keyword, state: StepState) -> float:
        """Its value at the end of the step."""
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
            time = self._period + self._elapsed * is_total
            value = float(np.interp(time, times, values))
            is_last_step = len(self.states) - 1 == self._step_count
            is_field = keyword.name in ("FIELD", "TEMPERATURE")
            continues_after_fault = (
                is_total and np.any(values[times > time] != value) and not (is_last_step or is_field)
            )
            if not continues_after_fault and (curve.value("DEFINITION") != "SMOOTHSTEP" or value in values):
                return value
        state.beyond.append(f"{keyword} with the amplitude {name}, whose last value is not plain")
        return 1.0

    def _read_support(self, prefix: str, keyword: Keyword, line: Line, state: StepState) -> None:
        target, first, last, text = [*line.fields(), "", "", ""][:4]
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
                state.held_pressure[nodes] = value and value * self._amplitude(keyword, state)
        state.fixed[np.ix_(nodes, axes)] = True

    def _read_load(self, prefix: str, name: str, line: Line, scale: float, state: StepState) -> None:
        target, kind, *texts = [*line.fields(), "", "", "", "", ""][:6]
        kind = kind.upper()
        elements = self._assembly.elements
        stem = kind.rstrip("123456") if name == "DLOAD" else kind
        is_pressure = stem in ("P", "HP") and (name == "DSLOAD" or len(kind) == len(stem) + 1)
        if not (is_pressure or (name == "DLOAD" and kind in ("GRAV", "BX", "BY", "BZ"))):
            state.beyond.append(f"{line}: *{name} of type {kind}")
            return
        size, *rest = map(line.real, texts)
        if name == "DSLOAD":
            parts = self._surface(prefix, target, line, state)
        else:
            members = elements.find(prefix, target, line) if target else range(len(elements.labels))
            parts = [(list(members), int(kind[-1]) if is_pressure else 0)]
        for members, face in parts:
            if is_pressure:
                load = DistributedLoad(name, stem, face=face, levels=tuple(rest[:2]) if stem == "HP" else ())
                if stem == "HP" and rest[0] == rest[1]:
                    raise line.error("the two levels of this hydrostatic pressure are one. Correct them.")
            elif kind == "GRAV" and (length := np.linalg.norm(rest)):
                load = DistributedLoad(name, kind, tuple(np.round(np.array(rest) / length, 9) + 0.0))
            elif kind == "GRAV":
                raise line.error("this gravity has no direction. Add one, as in GRAV, 9.81, 0., -1., 0.")
            else:
                load = DistributedLoad(name, "BODY", tuple(np.eye(3)["XYZ".index(kind[1])]))
            self._set(load, np.unique(np.array(members, dtype=int)), size * scale, line, state)

    def _set(
        self, load: DistributedLoad, members: np.ndarray, size: float, line: Line, state: StepState
    ) -> None:
        for other, sizes in state.loads.items():
            turned = load.kind == other.kind == "GRAV" and abs(np.dot(load.direction, other.direction)) > 1e-6
            moved = load.kind == "HP" and load[:4] == other[:4]
            if other != load and other not in self._given and (turned or moved) and sizes[members].any():
                raise line.error(
                    f"it is not clear whether this load adds to that of {state.places[other]} or replaces "
                    "it. Give all of this step's loads with OP=NEW."
                )
        given = self._given.setdefault(load, np.zeros(len(state.active)))
        given[members] += size
        state.loads.setdefault(load, np.zeros(len(given)))[members] = given[members]
        state.places[load] = line

    def _surface(self, prefix: str, name: str, line: Line, state: StepState) -> list[tuple[list[int], int]]:
        """Its elements, with their face."""
        if ("SURFACE", (prefix + name).upper()) not in self._named:
            raise line.error(f"there is no surface {name}. Define it first.")
        inside, surface = self._named["SURFACE", (prefix + name).upper()]
        rows = [(row, row.fields()[0], [*row.fields(), ""][1]) for row in surface.data]
        is_plain = set(surface.parameters) <= {"NAME", "TYPE", "INTERNAL", "INPUT"}
        if not is_plain or any(face.upper() not in [f"S{n}" for n in range(1, 7)] for _, _, face in rows):
            state.beyond.append(f"{surface} that does not name each face of solid elements")
            return []
        return [(self._assembly.elements.find(inside, word, row), int(face[1])) for row, word, face in rows]

    def _read_field(self, prefix: str, keyword: Keyword, state: StepState) -> None:
        number = variable_of(keyword)
        known = len(state.beyond)
        values = state.fields[number] = state.fields.get(number, np.zeros(len(self._height))).copy()
        scale = self._amplitude(keyword, state)
        if {"USER", "FILE"} & set(keyword.parameters) or len(state.beyond) > known:
            values[:] = np.nan  # which matters only if a soil depends on it
            del state.beyond[known:]
            return
        for line in keyword.data:
            target, value = [*line.fields(), ""][:2]
            values[self._assembly.nodes.find(prefix, target, line)] = scale * line.real(value)

    def _read_initial(self, prefix: str, keyword: Keyword, state: StepState) -> None:
        kind = keyword.value("TYPE")
        if kind in self.initial and not {"USER", "FILE"} & set(keyword.parameters):
            for line in keyword.data:  # one value, or two with their levels
                target, *texts = [*line.fields(), "", "", "", ""][:5]
                nodes = self._assembly.nodes.find(prefix, target, line)
                first, low, second, high = map(line.real, texts)
                slope = (second - first) / (high - low) if texts[2] + texts[3] and high != low else 0.0
                self.initial[kind][nodes] = first + slope * (self._height[nodes] - low)
        elif kind == "SATURATION" and all(
            line.fields()[1:] and line.real(line.fields()[1]) == 1 for line in keyword.data
        ):
            return
        elif kind not in ("STRESS", "SOLUTION"):  # collapse does not depend on the stress that it starts from
            state.beyond.append(f"{keyword} of type {keyword.parameters.get('TYPE')}")


def variable_of(keyword: Keyword) -> int:
    is_heat = "TEMPERATURE" in (keyword.name, keyword.value("TYPE"))
    return TEMPERATURE if is_heat else keyword.line.whole(keyword.value("VARIABLE") or "1")
