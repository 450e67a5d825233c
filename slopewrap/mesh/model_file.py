"""What a model file holds, in the file's own axes and units."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from slopewrap.core.errors import InputError
from slopewrap.mesh.shapes import SHAPES

# The formats that hold an analysis, and not only a mesh.
ABAQUS = "Abaqus deck"
CODE_ASTER = "Code_Aster command file"
OPENSEES = "OpenSees script"
PROGRAMS = {ABAQUS: "abaqus", CODE_ASTER: "code_aster", OPENSEES: "opensees"}  # the solver that runs each
MARK = r"(?im)^#+ *slopewrap\b"  # in a command file or a script, the place for our materials
PORE_PRESSURE = r"(?i).*(pore.?(water)?.?p|water.?p|pwp).*|pore?|pressure|p|p_?w|u_?w"  # an array's name


class CellBlock(NamedTuple):
    """Cells of one type. Those of all blocks are numbered in order."""

    name: str  # the file's word for the type
    kind: str | None  # a key of SHAPES, if there is one
    nodes: Sequence[Sequence[int]] | np.ndarray
    labels: Sequence[str]


@dataclass
class FileMaterial:
    """The values that a deck gives, or None."""

    sets: list[str] = field(default_factory=list)
    unit_weight: float | None = None
    cohesion: float | None = None
    friction_angle: float | None = None
    dilation_angle: float | None = None
    youngs_modulus: float | None = None
    poissons_ratio: float | None = None
    gravity: float = 0.0  # the acceleration on its elements
    tensile_strength: float | None = None
    elastic: bool = False  # it never yields, though another material does
    trends: dict[str, dict[str, float]] = field(default_factory=dict)  # the gradient, and any datum
    uneven: dict[str, list[float]] = field(default_factory=dict)  # the range of what follows no trend


class Pressure(NamedTuple):
    """On some faces. With a `level`, the size is for each unit of depth below that, along `axis`."""

    elements: np.ndarray
    faces: np.ndarray  # four corners each; a smaller face repeats its last
    sizes: np.ndarray
    level: float | None = None
    axis: int = 1


@dataclass
class ModelFile:
    """Soil elements are the continuum elements of the highest dimension, numbered through `cells`."""

    format: str
    nodes: np.ndarray  # (nodes, 2 or 3), used or not
    cells: dict[str, np.ndarray]
    labels: list[str]  # the file's name for each soil element
    element_sets: dict[str, np.ndarray]  # only their soil elements
    node_sets: dict[str, np.ndarray]
    others: dict[str, int]  # the count of each other type of cell
    reversed: int  # elements that were inside out, and have been turned
    fixed: np.ndarray | None = None  # shaped like the nodes, if the file has supports
    vertical: int | None = None  # the axis that points up, if the file has gravity
    materials: dict[str, FileMaterial] = field(default_factory=dict)
    beyond: list[str] = field(default_factory=list)  # the places of what only its own program can honour
    refused: list[str] = field(default_factory=list)  # what none can, each with its remedy
    notes: list[str] = field(default_factory=list)  # how it was understood, where that is a choice
    values: dict[str, np.ndarray] = field(default_factory=dict)  # of each soil element; NaN where not given
    seismic: np.ndarray | None = None  # the body force along each level axis, over the weight
    pressures: list[Pressure] = field(default_factory=list)
    pore_pressure: np.ndarray | None = None  # at the nodes that are corners
    arrays: dict[str, np.ndarray] = field(default_factory=dict)  # a mesh file's other data, at the nodes
    zones: list[str] = field(default_factory=list)  # a mesh file's sets that seem to be its soils
    steps: int = 0  # of an Abaqus deck: those before its own search for collapse
    script: Any = None  # what the adapter of a command file or a script needs to run it

    @property
    def dimension(self) -> int:
        return self.nodes.shape[1]

    @property
    def used_nodes(self) -> np.ndarray:
        """Those of the soil elements."""
        return np.unique(np.concatenate(list(self.cells.values()), axis=None))

    def bare(self) -> "ModelFile":
        """Its mesh, sets and data, and which way is up."""
        mesh = (
            self.format,
            self.nodes,
            self.cells,
            self.labels,
            self.element_sets,
            self.node_sets,
            self.others,
        )
        return ModelFile(*mesh, self.reversed, vertical=self.vertical, arrays=self.arrays, zones=self.zones)

    def corner_mean(self, nodal: np.ndarray) -> np.ndarray:
        return np.concatenate(
            [nodal[c[:, : SHAPES[kind].corners]].mean(axis=1) for kind, c in self.cells.items()]
        )

    def only(self, chosen: np.ndarray) -> "ModelFile":
        """With just the chosen elements as its soil."""
        masks = np.split(chosen, np.cumsum([len(cells) for cells in self.cells.values()])[:-1])
        number = np.cumsum(chosen) - 1
        return replace(
            self,
            cells={
                kind: cells[m] for (kind, cells), m in zip(self.cells.items(), masks, strict=True) if m.any()
            },
            labels=[label for label, kept in zip(self.labels, chosen, strict=True) if kept],
            element_sets={
                name: number[own[chosen[own]]] for name, own in self.element_sets.items() if chosen[own].any()
            },
            values={key: own[chosen] for key, own in self.values.items()},
            pressures=[
                each._replace(
                    elements=number[each.elements[kept]], faces=each.faces[kept], sizes=each.sizes[kept]
                )
                for each in self.pressures
                for kept in [chosen[each.elements]]
            ],
        )


def build(
    format: str,
    nodes: np.ndarray,
    blocks: Sequence[CellBlock],
    cell_sets: Mapping[str, np.ndarray],
    node_sets: Mapping[str, np.ndarray],
) -> ModelFile:
    if not _soil_blocks(blocks):
        raise InputError(
            "has no soil elements. They must be triangles, quadrilaterals, tetrahedra, wedges or bricks."
        )
    if not np.isfinite(nodes).all():
        raise InputError("has a node whose coordinates are not finite numbers. Correct it.")
    soil = _soil_blocks(blocks)
    cells = {
        kind: np.concatenate([np.asarray(blocks[i].nodes, dtype=int) for i in soil if blocks[i].kind == kind])
        for kind in dict.fromkeys(str(blocks[i].kind) for i in soil)
    }
    if any(table.min() < 0 or table.max() >= len(nodes) for table in cells.values()):
        raise InputError("has an element whose node is not defined. Write the file again.")
    labels = [label for i in soil for label in blocks[i].labels]
    number = np.full(sum(len(block.labels) for block in blocks), -1)
    number[soil_cells(blocks)] = np.arange(len(labels))
    element_sets = {name: np.setdiff1d(number[members], -1) for name, members in cell_sets.items()}
    others = Counter[str]()
    for i in sorted(set(range(len(blocks))) - set(soil)):
        others[blocks[i].name] += len(blocks[i].labels)
    if SHAPES[next(iter(cells))].dimension == 2 and nodes.shape[1] == 3:
        nodes = _in_plane(nodes, np.concatenate(list(cells.values()), axis=None))
    cells = {kind: _with_middles_in_order(nodes, kind, table) for kind, table in cells.items()}
    cells, turned = oriented(nodes, cells, labels)
    element_sets = {name: members for name, members in element_sets.items() if len(members)}
    return ModelFile(format, nodes, cells, labels, element_sets, dict(node_sets), dict(others), turned)


def _soil_blocks(blocks: Sequence[CellBlock]) -> list[int]:
    dimensions = [SHAPES[block.kind].dimension if block.kind and len(block.labels) else 0 for block in blocks]
    soil = [i for i, dimension in enumerate(dimensions) if 0 < dimension == max(dimensions)]
    return sorted(soil, key=lambda i: str(blocks[i].kind))


def soil_cells(blocks: Sequence[CellBlock]) -> np.ndarray:
    """Each soil element's number among the cells of all the blocks."""
    starts = np.cumsum([0, *(len(block.labels) for block in blocks)])
    return np.concatenate([np.arange(starts[i], starts[i + 1]) for i in _soil_blocks(blocks)])


def group_nodes(blocks: Sequence[CellBlock], cell_sets: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The nodes of each group of boundary cells, which is how mesh files mark supports."""
    cells = [cell for block in blocks for cell in block.nodes]
    dimensions = np.concatenate(
        [np.full(len(b.labels), SHAPES[b.kind].dimension if b.kind else 0) for b in blocks]
    )
    return {
        name: np.unique(np.concatenate([cells[i] for i in members]))
        for name, members in cell_sets.items()
        if len(members) and dimensions[members].max() < dimensions.max()
    }


def _in_plane(nodes: np.ndarray, used: np.ndarray) -> np.ndarray:
    extent = np.ptp(nodes[used], axis=0)
    flat = np.flatnonzero(extent <= 1e-6 * extent.max())
    if not len(flat):
        raise InputError("has only plane elements, and they do not lie in one plane. Mesh the volume too.")
    return np.delete(nodes, flat[-1], axis=1)


def _with_middles_in_order(nodes: np.ndarray, kind: str, cells: np.ndarray) -> np.ndarray:
    """Formats number mid-side nodes in different orders. Their positions show which one was used."""
    from scipy.optimize import linear_sum_assignment  # slow to import, and most workers never need it

    shape = SHAPES[kind]
    if not shape.edges:
        return cells
    places = nodes[cells[:: max(len(cells) // 500, 1)]]
    middles = places[:, shape.edges].mean(axis=2)
    distances = np.linalg.norm(middles[:, :, None] - places[:, None, shape.corners :], axis=3).sum(axis=0)
    return np.hstack(
        [cells[:, : shape.corners], cells[:, shape.corners + linear_sum_assignment(distances)[1]]]
    )


def oriented(
    nodes: np.ndarray, cells: Mapping[str, np.ndarray], labels: Sequence[str]
) -> tuple[dict[str, np.ndarray], int]:
    """Turn the elements that are inside out, and count them. Refuse one that is flat or twisted."""
    result = {}
    first = 0
    turned = 0
    for kind, table in cells.items():
        shape = SHAPES[kind]
        places = nodes[table] - nodes[table[:, :1]]
        gradients = np.concatenate([shape.gradients, shape.probes])
        jacobians = np.linalg.det(np.einsum("eni,pnj->epij", places, gradients, optimize=True))
        least = 1e-10 * np.abs(places).max(axis=(1, 2)) ** shape.dimension
        inside_out = jacobians.max(axis=1) < -least
        bad = np.flatnonzero(~inside_out & (jacobians.min(axis=1) <= least))
        if len(bad):
            raise InputError(
                f"element {labels[first + bad[0]]} is flat or twisted ({len(bad)} of its kind are). "
                "Correct the order of its nodes, or mesh that part again."
            )
        result[kind] = np.where(inside_out[:, None], table[:, shape.mirror], table)
        first = first + len(table)
        turned = turned + int(inside_out.sum())
    return result, turned
