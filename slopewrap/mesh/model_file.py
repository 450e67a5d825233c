"""What a model file holds, in the file's own axes and units."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from slopewrap.core.errors import InputError
from slopewrap.mesh.shapes import SHAPES, split_by_kind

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
    """The properties that a deck gives to one material. One that it does not give is None."""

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
    """A pressure on some faces. With a `level`, its size is for each unit of depth below that, on `axis`."""

    elements: np.ndarray
    faces: np.ndarray  # four corners each; a smaller face repeats its last
    sizes: np.ndarray
    level: float | None = None
    axis: int = 1


class CommandFile(NamedTuple):
    """What the Code_Aster adapter needs to put its own analysis in place of the file's."""

    text: str  # up to the place for our materials
    arguments: str  # Python: the mesh, model, loads, materials and laws of its analysis
    mesh: Path
    unit: int  # the logical unit from which it reads its mesh
    is_raised: bool  # whether it makes its mesh quadratic


class Script(NamedTuple):
    """What the OpenSees adapter needs to rebuild all of a script's model but its soil."""

    nodes: list[int]  # the tag of each of the file's nodes
    forces: np.ndarray  # on each node
    others: list[list]  # the commands that make all but the soil
    places: list[str]  # of those among them that do something
    last_material: int  # the highest tag of an nDMaterial
    thickness: float


@dataclass
class ModelFile:
    """The mesh, supports, materials and loads that were read from a user's file.

    Its soil elements are the continuum elements of the highest dimension, numbered through `cells`.
    """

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
    script: CommandFile | Script | None = None  # what an adapter needs to run the file

    @property
    def dimension(self) -> int:
        """2 for a plane model, or 3."""
        return self.nodes.shape[1]

    @property
    def used_nodes(self) -> np.ndarray:
        """The numbers of the nodes of the soil elements, in rising order."""
        return np.unique(np.concatenate(list(self.cells.values()), axis=None))

    def bare(self) -> "ModelFile":
        """Return a copy with the mesh, sets, data and upward axis, but no supports, materials or loads."""
        return ModelFile(
            format=self.format,
            nodes=self.nodes,
            cells=self.cells,
            labels=self.labels,
            element_sets=self.element_sets,
            node_sets=self.node_sets,
            others=self.others,
            reversed=self.reversed,
            vertical=self.vertical,
            arrays=self.arrays,
            zones=self.zones,
        )

    def corner_mean(self, nodal: np.ndarray) -> np.ndarray:
        """Return the mean of a nodal quantity over each soil element's corners."""
        by_kind = [cells[:, : SHAPES[kind].corners] for kind, cells in self.cells.items()]
        return np.concatenate([nodal[corners].mean(axis=1) for corners in by_kind])

    def only(self, chosen: np.ndarray) -> "ModelFile":
        """Return a copy whose soil is only the elements that `chosen` marks, numbered anew."""
        masks = split_by_kind(self.cells, chosen)
        new_numbers = np.cumsum(chosen) - 1
        element_sets = {}
        for name, members in self.element_sets.items():
            kept_members = members[chosen[members]]
            if len(kept_members):
                element_sets[name] = new_numbers[kept_members]
        pressures = []
        for pressure in self.pressures:
            is_kept = chosen[pressure.elements]
            elements = new_numbers[pressure.elements[is_kept]]
            pressures.append(
                pressure._replace(
                    elements=elements, faces=pressure.faces[is_kept], sizes=pressure.sizes[is_kept]
                )
            )
        return replace(
            self,
            cells={kind: self.cells[kind][mask] for kind, mask in masks.items() if mask.any()},
            labels=[label for label, is_chosen in zip(self.labels, chosen, strict=True) if is_chosen],
            element_sets=element_sets,
            values={key: values[chosen] for key, values in self.values.items()},
            pressures=pressures,
        )


def build(
    format: str,
    nodes: np.ndarray,
    blocks: Sequence[CellBlock],
    cell_sets: Mapping[str, np.ndarray],
    node_sets: Mapping[str, np.ndarray],
) -> ModelFile:
    """Make a ModelFile from a reader's blocks of cells, with their nodes in the order of SHAPES.

    `cell_sets` number the cells through all the blocks. Cells that are not soil are only counted.
    """
    soil = _soil_blocks(blocks)
    if not soil:
        raise InputError(
            "has no soil elements. They must be triangles, quadrilaterals, tetrahedra, wedges or bricks."
        )
    if not np.isfinite(nodes).all():
        raise InputError("has a node whose coordinates are not finite numbers. Correct it.")
    by_kind: dict[str, list[np.ndarray]] = {}
    for i in soil:
        by_kind.setdefault(str(blocks[i].kind), []).append(np.asarray(blocks[i].nodes, dtype=int))
    cells = {kind: np.concatenate(parts) for kind, parts in by_kind.items()}
    if any(connectivity.min() < 0 or connectivity.max() >= len(nodes) for connectivity in cells.values()):
        raise InputError("has an element whose node is not defined. Write the file again.")
    labels = [label for i in soil for label in blocks[i].labels]
    soil_numbers = np.full(sum(len(block.labels) for block in blocks), -1)
    soil_numbers[soil_cells(blocks)] = np.arange(len(labels))
    element_sets = {name: np.setdiff1d(soil_numbers[members], -1) for name, members in cell_sets.items()}
    others: Counter[str] = Counter()
    for i in sorted(set(range(len(blocks))) - set(soil)):
        others[blocks[i].name] += len(blocks[i].labels)
    if SHAPES[next(iter(cells))].dimension == 2 and nodes.shape[1] == 3:
        nodes = _in_plane(nodes, np.concatenate(list(cells.values()), axis=None))
    cells = {kind: _with_middles_in_order(nodes, kind, connectivity) for kind, connectivity in cells.items()}
    cells, turned = oriented(nodes, cells, labels)
    element_sets = {name: members for name, members in element_sets.items() if len(members)}
    return ModelFile(format, nodes, cells, labels, element_sets, dict(node_sets), dict(others), turned)


def _soil_blocks(blocks: Sequence[CellBlock]) -> list[int]:
    """Return the numbers of the blocks that have the highest dimension, sorted by kind."""
    dimensions = [SHAPES[block.kind].dimension if block.kind and len(block.labels) else 0 for block in blocks]
    soil = [i for i, dimension in enumerate(dimensions) if 0 < dimension == max(dimensions)]
    return sorted(soil, key=lambda i: str(blocks[i].kind))


def soil_cells(blocks: Sequence[CellBlock]) -> np.ndarray:
    """Return each soil element's number among the cells of all the blocks."""
    starts = np.cumsum([0, *(len(block.labels) for block in blocks)])
    return np.concatenate([np.arange(starts[i], starts[i + 1]) for i in _soil_blocks(blocks)])


def group_nodes(blocks: Sequence[CellBlock], cell_sets: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The nodes of each group of boundary cells, which is how mesh files mark supports."""
    cells = [cell for block in blocks for cell in block.nodes]
    block_dimensions = [SHAPES[block.kind].dimension if block.kind else 0 for block in blocks]
    dimensions = np.repeat(block_dimensions, [len(block.labels) for block in blocks])
    return {
        name: np.unique(np.concatenate([cells[i] for i in members]))
        for name, members in cell_sets.items()
        if len(members) and dimensions[members].max() < dimensions.max()
    }


def _in_plane(nodes: np.ndarray, used: np.ndarray) -> np.ndarray:
    """Drop the axis along which the used nodes of a plane mesh do not vary."""
    extent = np.ptp(nodes[used], axis=0)
    flat = np.flatnonzero(extent <= 1e-6 * extent.max())
    if not len(flat):
        raise InputError("has only plane elements, and they do not lie in one plane. Mesh the volume too.")
    return np.delete(nodes, flat[-1], axis=1)


def _with_middles_in_order(nodes: np.ndarray, kind: str, cells: np.ndarray) -> np.ndarray:
    """Put the mid-side nodes in the order of SHAPES. Their positions show which order the file used."""
    from scipy.optimize import linear_sum_assignment  # slow to import, and most workers never need it

    shape = SHAPES[kind]
    if not shape.edges:
        return cells
    places = nodes[cells[:: max(len(cells) // 500, 1)]]
    middles = places[:, shape.edges].mean(axis=2)
    distances = np.linalg.norm(middles[:, :, None] - places[:, None, shape.corners :], axis=3).sum(axis=0)
    _, order = linear_sum_assignment(distances)
    return np.hstack([cells[:, : shape.corners], cells[:, shape.corners + order]])


def oriented(
    nodes: np.ndarray, cells: Mapping[str, np.ndarray], labels: Sequence[str]
) -> tuple[dict[str, np.ndarray], int]:
    """Turn the elements that are inside out, and count them. Refuse one that is flat or twisted."""
    oriented_cells = {}
    first = 0
    turned = 0
    for kind, connectivity in cells.items():
        shape = SHAPES[kind]
        places = nodes[connectivity] - nodes[connectivity[:, :1]]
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
        oriented_cells[kind] = np.where(inside_out[:, None], connectivity[:, shape.mirror], connectivity)
        first += len(connectivity)
        turned += int(inside_out.sum())
    return oriented_cells, turned
