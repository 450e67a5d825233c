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
        """Give a new label the next number, and return that."""
        if label.upper() in self.labels:
            raise line.error(f"{self.noun} {label} is defined twice. Give each its own label.")
        return self.labels.setdefault(label.upper(), len(self.labels))

    def extend(self, name: str, members: Sequence[int]) -> None:
        """Add members to a set, which is made if it is new."""
        self.spelling.setdefault(name.upper(), name)
        self.sets.setdefault(name.upper(), []).extend(members)

    def find(self, prefix: str, word: str, line: Line) -> list[int]:
        """Return the members of the set, or the one number of the label, that a word on a line names."""
        key = (prefix + (word.lstrip("0") if word.isdecimal() else word)).upper()
        if key in self.labels:
            return [self.labels[key]]
        if key not in self.sets:
            raise line.error(f"there is no {self.noun} or {self.noun} set {prefix}{word}. Define it first.")
        return self.sets[key]

    def arrays(self) -> dict[str, np.ndarray]:
        """Return the distinct members of each set, by its name as the deck spells it."""
        return {
            self.spelling[key]: np.unique(np.array(members, dtype=int)) for key, members in self.sets.items()
        }


class Assembly:
    """A deck's nodes, elements and sets, with each instance in its position, and its other keywords."""

    def __init__(self, keywords: Sequence[Keyword]) -> None:
        self.nodes = Names("node")
        self.elements = Names("element")
        self.points: list[list[float]] = []
        self.blocks: list[CellBlock] = []
        self.places: list[Keyword] = []  # of each block
        self.rest: list[tuple[str, Keyword]] = []  # the other keywords, each with its instance's prefix
        self.unknown: list[str] = []  # what is not understood in the mesh's keywords
        for keyword in keywords:
            if keyword.name in MESH_KEYWORDS:
                self.unknown += unknown(keyword)
        parts, instances, top_level = _scopes(keywords)
        for instance, instance_keywords in instances:
            part = instance.required("PART")
            if part.upper() not in parts:
                raise InputError(f"{instance} names the part {part}, which is not defined. Correct the name.")
            first = len(self.points)
            self._read(parts[part.upper()] + instance_keywords, instance.required("NAME") + ".")
            points = np.reshape(self.points[first:], (-1, 3))
            self.points[first:] = _positioned(points, instance.data).tolist()
        self._read(top_level, "")

    def cells(self) -> list:
        """Return the nodes of each element. One that is not a continuum element has none."""
        cells: list = []
        for block in self.blocks:
            cells.extend(block.nodes if block.kind else [[] for _ in block.labels])
        return cells

    def _read(self, keywords: Sequence[Keyword], prefix: str) -> None:
        """Read nodes, then elements, then the rest, since a deck may use a label before it defines it."""
        order = {"NODE": 0, "ELEMENT": 1}
        for keyword in sorted(keywords, key=lambda keyword: order.get(keyword.name, 2)):
            if keyword.name in _GENERATORS or _changes_coordinates(keyword):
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
        continuum = re.fullmatch(r"(CPE|CPS|CAX|C3D)(\d+)[A-Z]*", name)
        count = int(continuum[2]) if continuum else 0
        kinds = _SOLID if name.startswith("C3D") else _PLANE
        kind = kinds.get(count)
        first = len(self.elements.labels)
        cells = []
        labels = []
        for line, (label, *nodes) in _records(keyword.data, 1 + count if kind else None):
            labels.append(f"{prefix}{line.whole(label)}")
            self.elements.add(labels[-1], line)
            if kind:
                cells.append(self._node_numbers(prefix, nodes, line))
        self.blocks.append(CellBlock(name, kind, cells, labels))
        self.places.append(keyword)
        if "ELSET" in keyword.parameters:
            self.elements.extend(prefix + keyword.required("ELSET"), range(first, first + len(labels)))

    def _node_numbers(self, prefix: str, labels: list[str], line: Line) -> list[int]:
        numbers = self.nodes.labels
        key_prefix = prefix.upper()
        try:
            return [numbers[key_prefix + label] for label in labels]
        except KeyError:  # a label has leading zeros, or is wrong
            return [self.nodes.find(prefix, str(line.whole(label)), line)[0] for label in labels]

    def _read_set(self, keyword: Keyword, prefix: str) -> None:
        names = self.nodes if keyword.name == "NSET" else self.elements
        member_prefix = keyword.required("INSTANCE") + "." if "INSTANCE" in keyword.parameters else prefix
        members: list[int] = []
        if keyword.name == "NSET" and "ELSET" in keyword.parameters:
            cells = self.cells()
            for element in self.elements.find(member_prefix, keyword.required("ELSET"), keyword.line):
                members += cells[element]
        for line in keyword.data:
            if "GENERATE" in keyword.parameters:
                keys = (f"{member_prefix.upper()}{label}" for label in _generated(line, len(names.labels)))
                members += [names.labels[key] for key in keys if key in names.labels]  # labels may have gaps
            else:
                for word in filter(None, line.fields()):
                    members += names.find(member_prefix, word, line)
        names.extend(prefix + keyword.required(keyword.name), sorted(set(members)))


def _changes_coordinates(keyword: Keyword) -> bool:
    """Return whether a keyword has nodes given in other axes than the global x, y and z."""
    if keyword.name == "SYSTEM" and keyword.data:
        return True
    return keyword.name in ("SYSTEM", "NODE") and keyword.value("SYSTEM") not in ("", "R")


def _scopes(
    keywords: Sequence[Keyword],
) -> tuple[dict[str, list[Keyword]], list[tuple[Keyword, list[Keyword]]], list[Keyword]]:
    """Return the keywords of each part, those of each instance, and those at the top level."""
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
    """Translate an instance's points, and then rotate them about the line from a to b."""
    if lines:
        points = points + lines[0].reals(3)
    if len(lines) > 1:
        a, b, (degrees,) = np.split(np.array(lines[1].reals(7)), [3, 6])
        if degrees and np.array_equal(a, b):
            raise lines[1].error("the axis of rotation has no length. Give two different points.")
        if degrees:
            rotation = Rotation.from_rotvec(np.radians(degrees) * (b - a) / np.linalg.norm(b - a))
            points = a + rotation.apply(points - a)
    return points


def _records(lines: Sequence[Line], size: int | None) -> Iterator[tuple[Line, list[str]]]:
    """Yield each element's values. They run on until there are `size`, or else while lines end in a comma."""
    record: list[str] = []
    for line in lines:
        record += line.fields()
        is_last = line is lines[-1]
        if size:
            if len(record) > size or (len(record) < size and is_last):
                raise line.error(
                    f"element {record[0]} does not have {size - 1} nodes. Check its type and nodes."
                )
            is_complete = len(record) == size
        else:
            is_complete = len(record) < 8 or not line.text.endswith(",") or is_last
        if is_complete:
            yield line, record
            record = []


def _generated(line: Line, defined: int) -> range:
    """Return the labels of a GENERATE line. `defined` is the number of labels that there are."""
    first, last, step = (line.whole(text or "1") for text in line.padded(3))
    if not step or last < first or (last - first) // step > 1_000_000 + 10 * defined:
        raise line.error(
            f"GENERATE from {first} to {last} by {step} does not fit the mesh. Correct the range."
        )
    return range(first, last + 1, step)
