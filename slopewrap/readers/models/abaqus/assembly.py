"""The mesh of an Abaqus deck: parts, instances and sets, flattened into one numbering."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.spatial.transform import Rotation

from slopewrap.core.errors import InputError
from slopewrap.mesh.model_file import CellBlock
from slopewrap.readers.models.abaqus.keywords import Keyword, Line
from slopewrap.readers.models.abaqus.vocabulary import unknown

_PLANE = {3: "triangle3", 4: "quad4", 6: "triangle6", 8: "quad8"}
_SOLID = {4: "tetra4", 6: "wedge6", 8: "brick8", 10: "tetra10", 15: "wedge15", 20: "brick20"}
_GENERATORS = {"NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "IMPORT"}
MESH_KEYWORDS = {"PART", "ENDPART", "INSTANCE", "ENDINSTANCE", "NODE", "ELEMENT", "NSET", "ELSET", "SYSTEM"}


@dataclass
class Names:
    """The labels and sets of nodes, or of elements. Keys are in capitals and start with their instance."""

    noun: str
    labels: dict[str, int] = field(default_factory=dict)
    sets: dict[str, list[int]] = field(default_factory=dict)
    spelling: dict[str, str] = field(default_factory=dict)

    def add(self, label: str, line: Line) -> int:
        if label.upper() in self.labels:
            raise line.error(f"{self.noun} {label} is defined twice. Give each its own label.")
        return self.labels.setdefault(label.upper(), len(self.labels))

    def extend(self, name: str, members: Sequence[int]) -> None:
        self.spelling.setdefault(name.upper(), name)
        self.sets.setdefault(name.upper(), []).extend(members)

    def find(self, prefix: str, word: str, line: Line) -> list[int]:
        """The members of a set, or the one with a label."""
        key = (prefix + (word.lstrip("0") if word.isdecimal() else word)).upper()
        if key in self.labels:
            return [self.labels[key]]
        if key not in self.sets:
            raise line.error(f"there is no {self.noun} or {self.noun} set {prefix}{word}. Define it first.")
        return self.sets[key]

    def arrays(self) -> dict[str, np.ndarray]:
        return {self.spelling[key]: np.unique(np.array(found, dtype=int)) for key, found in self.sets.items()}


class Assembly:
    def __init__(self, keywords: Sequence[Keyword]) -> None:
        self.nodes = Names("node")
        self.elements = Names("element")
        self.points: list[list[float]] = []
        self.blocks: list[CellBlock] = []
        self.places: list[Keyword] = []  # of each block
        self.rest: list[tuple[str, Keyword]] = []  # the other keywords, each with its instance's prefix
        self.unknown = [text for k in keywords if k.name in MESH_KEYWORDS for text in unknown(k)]
        parts, instances, top = _scopes(keywords)
        for instance, own in instances:
            part = instance.required("PART")
            if part.upper() not in parts:
                raise InputError(f"{instance} names the part {part}, which is not defined. Correct the name.")
            first = len(self.points)
            self._read(parts[part.upper()] + own, instance.required("NAME") + ".")
            self.points[first:] = _positioned(
                np.reshape(self.points[first:], (-1, 3)), instance.data
            ).tolist()
        self._read(top, "")

    def cells(self) -> list:
        """The nodes of each element, or none if it is not a continuum element."""
        return [
            cell
            for block in self.blocks
            for cell in (block.nodes if block.kind else [[]] * len(block.labels))
        ]

    def _read(self, keywords: Sequence[Keyword], prefix: str) -> None:
        """Nodes first, then elements, then the rest: a deck may use a label before it defines it."""
        for keyword in sorted(keywords, key=lambda k: {"NODE": 0, "ELEMENT": 1}.get(k.name, 2)):
            moved = (keyword.name == "SYSTEM" and keyword.data) or keyword.value("SYSTEM") not in ("", "R")
            if keyword.name in _GENERATORS or (moved and keyword.name in ("SYSTEM", "NODE")):
                raise InputError(
                    f"{keyword} is not supported. Write the nodes and elements out in full, in x, y, z."
                )
            if keyword.name == "NODE":
                self._read_nodes(keyword, prefix)
            elif keyword.name == "ELEMENT":
                self._read_elements(keyword, prefix)
            elif keyword.name in ("NSET", "ELSET"):
                self._read_set(keyword, prefix)
            elif keyword.name not in MESH_KEYWORDS:
                self.rest.append((prefix, keyword))

    def _read_nodes(self, keyword: Keyword, prefix: str) -> None:
        first = len(self.points)
        for line in keyword.data:
            label, *coordinates = line.fields()
            self.nodes.add(f"{prefix}{line.whole(label)}", line)
            if not coordinates:
                raise line.error(f"node {label} has no coordinates. The deck may have been cut short.")
            self.points.append([line.real(text) for text in [*coordinates, "", ""][:3]])
        if "NSET" in keyword.parameters:
            self.nodes.extend(prefix + keyword.required("NSET"), range(first, len(self.points)))

    def _read_elements(self, keyword: Keyword, prefix: str) -> None:
        name = keyword.required("TYPE").upper()
        found = re.fullmatch(r"(CPE|CPS|CAX|C3D)(\d+)[A-Z]*", name)
        count = int(found[2]) if found else 0
        kind = (_SOLID if name.startswith("C3D") else _PLANE).get(count)
        first = len(self.elements.labels)
        cells = []
        labels = []
        known = self.nodes.labels
        upper = prefix.upper()
        for line, (label, *nodes) in _records(keyword.data, 1 + count if kind else None):
            labels.append(f"{prefix}{line.whole(label)}")
            self.elements.add(labels[-1], line)
            if kind:
                cells.append(
                    [known[k] if (k := upper + n) in known else self._node(prefix, n, line) for n in nodes]
                )
        self.blocks.append(CellBlock(name, kind, cells, labels))
        self.places.append(keyword)
        if "ELSET" in keyword.parameters:
            self.elements.extend(prefix + keyword.required("ELSET"), range(first, first + len(labels)))

    def _node(self, prefix: str, word: str, line: Line) -> int:
        return self.nodes.find(prefix, str(line.whole(word)), line)[0]

    def _read_set(self, keyword: Keyword, prefix: str) -> None:
        names = self.nodes if keyword.name == "NSET" else self.elements
        inside = keyword.required("INSTANCE") + "." if "INSTANCE" in keyword.parameters else prefix
        members: list[int] = []
        if keyword.name == "NSET" and "ELSET" in keyword.parameters:
            cells = self.cells()
            members += [
                n
                for e in self.elements.find(inside, keyword.required("ELSET"), keyword.line)
                for n in cells[e]
            ]
        for line in keyword.data:
            if "GENERATE" in keyword.parameters:
                keys = (f"{inside.upper()}{label}" for label in _generated(line, len(names.labels)))
                members += [names.labels[key] for key in keys if key in names.labels]  # labels may have gaps
            else:
                members += [
                    member for word in line.fields() if word for member in names.find(inside, word, line)
                ]
        names.extend(prefix + keyword.required(keyword.name), sorted(set(members)))


def _scopes(keywords: Sequence[Keyword]) -> tuple[dict[str, list[Keyword]], list, list[Keyword]]:
    """The keywords of each part, those of each instance, and the rest."""
    parts: dict[str, list[Keyword]] = {}
    instances: list[tuple[Keyword, list[Keyword]]] = []
    top: list[Keyword] = []
    scope = top
    opener = None
    for keyword in keywords:
        if keyword.name in ("PART", "INSTANCE"):
            if opener:
                break
            scope = []
            opener = keyword
            if keyword.name == "PART":
                parts[keyword.required("NAME").upper()] = scope
            else:
                instances.append((keyword, scope))
        elif keyword.name in ("ENDPART", "ENDINSTANCE"):
            scope = top
            opener = None
        else:
            scope.append(keyword)
    if opener:
        raise InputError(f"{opener} has no *END {opener.name}. Add it; the deck may have been cut short.")
    return parts, instances, top


def _positioned(points: np.ndarray, lines: Sequence[Line]) -> np.ndarray:
    """An instance is first translated, and then rotated about the line from a to b."""
    if lines:
        points = points + lines[0].reals(3)
    if len(lines) > 1:
        a, b, (degrees,) = np.split(np.array(lines[1].reals(7)), [3, 6])
        if degrees and np.array_equal(a, b):
            raise lines[1].error("the axis of rotation has no length. Give two different points.")
        if degrees:
            points = a + Rotation.from_rotvec(np.radians(degrees) * (b - a) / np.linalg.norm(b - a)).apply(
                points - a
            )
    return points


def _records(lines: Sequence[Line], size: int | None) -> Iterator[tuple[Line, list[str]]]:
    """Each element's values. They run on until there are `size`, or else while lines end in a comma."""
    record: list[str] = []
    for line in lines:
        record += line.fields()
        if size and (len(record) > size or (len(record) < size and line is lines[-1])):
            raise line.error(f"element {record[0]} does not have {size - 1} nodes. Check its type and nodes.")
        if len(record) == size or (
            not size and (len(record) < 8 or not line.text.endswith(",") or line is lines[-1])
        ):
            yield line, record
            record = []


def _generated(line: Line, defined: int) -> range:
    first, last, step = (line.whole(text or "1") for text in [*line.fields(), "", ""][:3])
    if not step or last < first or (last - first) // step > 1_000_000 + 10 * defined:
        raise line.error(
            f"GENERATE from {first} to {last} by {step} does not fit the mesh. Correct the range."
        )
    return range(first, last + 1, step)
