"""Read Code_Aster's own mesh format, .mail."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from slopewrap.core.errors import InputError, error_context
from slopewrap.core.text import read_text
from slopewrap.mesh.model_file import CellBlock, ModelFile, build, group_nodes
from slopewrap.readers.models.abaqus.keywords import Line

_KINDS = {"TRIA": "triangle", "QUAD": "quad", "TETRA": "tetra", "PENTA": "wedge", "HEXA": "brick"}
_SOIL = {"TRIA3", "TRIA6", "QUAD4", "QUAD8", "TETRA4", "TETRA10", "PENTA6", "PENTA15", "HEXA8", "HEXA20"}
Word = tuple[str, Line]


def read_mail(path: Path) -> ModelFile:
    nodes: dict[str, int] = {}
    cells: dict[str, int] = {}
    points = []
    blocks = []
    groups: dict[str, dict[str, np.ndarray]] = {"GROUP_NO": {}, "GROUP_MA": {}}
    sections = list(_sections(path))
    for head, _, words in (section for section in sections if section[0] in ("COOR_2D", "COOR_3D")):
        for label, *values in _records(words, 1 + int(head[5])):
            _add(nodes, label)
            points.append([*(line.real(text) for text, line in values), 0.0][:3])
    for head, line, words in sections:
        found = re.fullmatch(r"(POI|SEG|TRIA|QUAD|TETRA|PENTA|HEXA)(\d+)", head)
        if found and (head in _SOIL or found[1] in ("POI", "SEG")):
            records = _records(words, 1 + int(found[2]))
            for record in records:
                _add(cells, record[0])
            kind = _KINDS[found[1]] + found[2] if head in _SOIL else None
            members = [[_find(nodes, word) for word in record[1:]] for record in records]
            blocks.append(CellBlock(head, kind, members, [record[0][0] for record in records]))
        elif head not in ("TITRE", "COOR_2D", "COOR_3D", *groups):
            raise line.error(
                f"{head} is not supported. Use triangles, quadrilaterals, tetrahedra, wedges or bricks."
            )
    for head, _, words in sections:
        if head in groups and words:
            known = nodes if head == "GROUP_NO" else cells
            groups[head][words[0][0]] = np.unique(
                np.array([_find(known, word) for word in words[1:]], dtype=int)
            )
    with error_context(path):
        model = build("Code_Aster mesh", np.reshape(points, (-1, 3)), blocks, groups["GROUP_MA"], {})
    model.node_sets = group_nodes(blocks, groups["GROUP_MA"]) | groups["GROUP_NO"]
    return model


def _sections(path: Path) -> Iterator[tuple[str, Line, list[Word]]]:
    """Each section's first word and line, and its other words. A group's name comes first."""
    words: list[Word] = []
    for number, raw in enumerate(read_text(path).split("\n"), start=1):
        line = Line(path, number, raw.partition("%")[0])
        text = re.sub(r"(?i)\bNOM\s*=", " ", line.text) if words[:1] == [] or len(words) == 1 else line.text
        for word in re.sub(r"\S+\s*=\s*\S+", " ", text).replace(",", " ").split():
            if word.upper() == "FIN" and not words:
                return
            if word.upper() != "FINSF":
                words.append((word, line))
            elif words:
                yield words[0][0].upper(), words[0][1], words[1:]
                words = []
    raise InputError(f"{path}: does not end with FIN. It may have been cut short; write it again.")


def _records(words: list[Word], size: int) -> list[list[Word]]:
    if len(words) % size:
        raise words[-1][1].error(
            f"each entry of this section needs a name and {size - 1} values. Check them."
        )
    return [words[i : i + size] for i in range(0, len(words), size)]


def _add(known: dict[str, int], word: Word) -> None:
    if word[0] in known:
        raise word[1].error(f"{word[0]} is defined twice. Give each its own name.")
    known[word[0]] = len(known)


def _find(known: dict[str, int], word: Word) -> int:
    if word[0] not in known:
        raise word[1].error(f"{word[0]} is not defined. Correct the name.")
    return known[word[0]]
