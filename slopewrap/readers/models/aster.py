"""Read Code_Aster's own mesh format, .mail."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from slopewrap.core.errors import InputError, error_context
from slopewrap.core.text import read_text
from slopewrap.mesh.model_file import CellBlock, ModelFile, build, group_nodes
from slopewrap.readers.models.abaqus.keywords import Line

_KINDS = {"TRIA": "triangle", "QUAD": "quad", "TETRA": "tetra", "PENTA": "wedge", "HEXA": "brick"}
_SOIL = {"TRIA3", "TRIA6", "QUAD4", "QUAD8", "TETRA4", "TETRA10", "PENTA6", "PENTA15", "HEXA8", "HEXA20"}
_CELL_SECTION = re.compile(r"(POI|SEG|TRIA|QUAD|TETRA|PENTA|HEXA)(\d+)")  # a shape, and its count of nodes
_NODE_SECTIONS = ("COOR_2D", "COOR_3D")
_OTHER_SECTIONS = ("TITRE", *_NODE_SECTIONS, "GROUP_NO", "GROUP_MA")


class _Word(NamedTuple):
    text: str
    line: Line


class _Section(NamedTuple):
    keyword: str  # in capitals
    line: Line
    words: list[_Word]  # a group's name comes first


def read_mail(path: Path) -> ModelFile:
    """Read the nodes, cells and groups of a .mail file."""
    sections = list(_sections(path))
    node_numbers, points = _read_nodes(sections)
    cell_numbers, blocks = _read_cells(sections, node_numbers)
    node_groups = _read_groups(sections, "GROUP_NO", node_numbers)
    cell_groups = _read_groups(sections, "GROUP_MA", cell_numbers)
    with error_context(path):
        model = build("Code_Aster mesh", points, blocks, cell_groups, {})
    model.node_sets = group_nodes(blocks, cell_groups) | node_groups
    return model


def _read_nodes(sections: list[_Section]) -> tuple[dict[str, int], np.ndarray]:
    """Return each node's number by its name, and the nodes' three coordinates."""
    numbers: dict[str, int] = {}
    points = []
    for section in sections:
        if section.keyword not in _NODE_SECTIONS:
            continue
        dimension = 2 if section.keyword == "COOR_2D" else 3
        for name, *words in _records(section.words, 1 + dimension):
            _add(numbers, name)
            coordinates = [word.line.real(word.text) for word in words]
            points.append([*coordinates, 0.0][:3])
    return numbers, np.reshape(points, (-1, 3))


def _read_cells(
    sections: list[_Section], node_numbers: dict[str, int]
) -> tuple[dict[str, int], list[CellBlock]]:
    """Return each cell's number by its name, and a block for each section of cells."""
    numbers: dict[str, int] = {}
    blocks = []
    for keyword, line, words in sections:
        if keyword in _OTHER_SECTIONS:
            continue
        match = _CELL_SECTION.fullmatch(keyword)
        if not match or not (keyword in _SOIL or match[1] in ("POI", "SEG")):
            raise line.error(
                f"{keyword} is not supported. Use triangles, quadrilaterals, tetrahedra, wedges or bricks."
            )
        shape, node_count = match.groups()
        records = _records(words, 1 + int(node_count))
        for record in records:
            _add(numbers, record[0])
        kind = _KINDS[shape] + node_count if keyword in _SOIL else None
        nodes = [_find(node_numbers, record[1:]) for record in records]
        blocks.append(CellBlock(keyword, kind, nodes, [record[0].text for record in records]))
    return numbers, blocks


def _read_groups(sections: list[_Section], keyword: str, numbers: dict[str, int]) -> dict[str, np.ndarray]:
    groups = {}
    for section in sections:
        if section.keyword == keyword and section.words:
            name, *members = section.words
            groups[name.text] = np.unique(np.array(_find(numbers, members), dtype=int))
    return groups


def _sections(path: Path) -> Iterator[_Section]:
    """Yield the sections, each of which ends with FINSF, up to the word FIN."""
    words: list[_Word] = []
    for number, raw in enumerate(read_text(path).split("\n"), start=1):
        line = Line(path, number, raw.partition("%")[0])
        text = line.text
        if len(words) <= 1:  # a group's name may be written as NOM = name
            text = re.sub(r"(?i)\bNOM\s*=", " ", text)
        text = re.sub(r"\S+\s*=\s*\S+", " ", text)  # other attributes say nothing of the mesh
        for word in text.replace(",", " ").split():
            if word.upper() == "FIN" and not words:
                return
            if word.upper() != "FINSF":
                words.append(_Word(word, line))
            elif words:
                yield _Section(words[0].text.upper(), words[0].line, words[1:])
                words = []
    raise InputError(f"{path}: does not end with FIN. It may have been cut short; write it again.")


def _records(words: list[_Word], size: int) -> list[list[_Word]]:
    if len(words) % size:
        raise words[-1].line.error(
            f"each entry of this section needs a name and {size - 1} values. Check them."
        )
    return [words[i : i + size] for i in range(0, len(words), size)]


def _add(numbers: dict[str, int], name: _Word) -> None:
    if name.text in numbers:
        raise name.line.error(f"{name.text} is defined twice. Give each its own name.")
    numbers[name.text] = len(numbers)


def _find(numbers: dict[str, int], names: list[_Word]) -> list[int]:
    for name in names:
        if name.text not in numbers:
            raise name.line.error(f"{name.text} is not defined. Correct the name.")
    return [numbers[name.text] for name in names]
