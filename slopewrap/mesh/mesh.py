"""The mesh type."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from slopewrap.mesh.model_file import ModelFile
from slopewrap.mesh.profile import ground_profile
from slopewrap.mesh.shapes import SHAPES, Shape, split_by_kind


@dataclass(frozen=True)
class Extrusion:
    """How a mesh repeats along z. Element e of `layer` is element e * layers + k in layer k."""

    section: Mesh
    layer: Mesh  # the first layer, without the supports of the ends
    nodes: np.ndarray  # (nodes of `layer`, layers): the whole mesh's number of each node in each layer
    fixed_ends: bool

    @property
    def layers(self) -> int:
        """The number of layers of elements along z."""
        return self.nodes.shape[1]


class FileLoads(NamedTuple):
    """The loads and pore pressures that a model file holds, on its mesh and in kN and kPa."""

    seismic: float = 0.0  # the force along +x, over the soil's weight
    nodal: np.ndarray | None = None  # forces, shaped like the nodes
    pore_pressure: np.ndarray | None = None  # at each node

    @property
    def present(self) -> bool:
        """Whether the file holds any load besides the soil's weight."""
        return bool(self.seismic) or self.nodal is not None or self.pore_pressure is not None


@dataclass(frozen=True)
class Origin:
    """The user's file that a mesh came from. The mesh has its soil elements and used nodes, in order."""

    path: Path
    file: ModelFile
    axes: list[int]  # the file's numbers of x, y and z
    metres: float  # in the file's unit of length
    kilopascals: float  # in its unit of stress
    as_it_is: bool  # whether the solver is to run the deck itself
    is_soil_alone: bool = True  # whether the mesh, its supports and its loads are all that the deck holds
    loads: FileLoads = FileLoads()  # noqa: RUF009


@dataclass(frozen=True)
class Mesh:
    """Nodes, elements and supports, in metres and with y upwards.

    Elements are numbered through `cells` in order. A plane mesh is in x and y, and z runs along the slope.
    """

    nodes: np.ndarray  # (nodes, 2 or 3)
    cells: dict[str, np.ndarray]  # element kind -> (elements, nodes of each)
    regions: np.ndarray  # (elements,): the soil that each element lies in
    fixed: np.ndarray  # (nodes, 2 or 3): True where a displacement is held at zero
    depths: np.ndarray  # (nodes,): vertical distance below the ground surface
    extrusion: Extrusion | None = None
    origin: Origin | None = None
    water_levels: np.ndarray | None = None  # (nodes,): of a surveyed water table

    @property
    def dimension(self) -> int:
        """2 for plane strain, or 3."""
        return self.nodes.shape[1]

    @property
    def elements(self) -> int:
        """The number of elements of all kinds."""
        return len(self.regions)

    @property
    def order(self) -> int:
        """2 if any element has mid-side nodes, and otherwise 1."""
        has_mid_side_nodes = any(cells.shape[1] > SHAPES[kind].corners for kind, cells in self.cells.items())
        return 2 if has_mid_side_nodes else 1

    @property
    def is_column(self) -> bool:
        """Whether the mesh stands for one vertical line, so that its width means nothing."""
        return self.dimension == 2 and not self.fixed.any() and len(np.unique(self.nodes[:, 0])) == 2

    @cached_property
    def centroids(self) -> np.ndarray:
        """The mean of each element's corners."""
        return self.corner_mean(self.nodes)

    @cached_property
    def volumes(self) -> np.ndarray:
        """Element volumes; in plane strain, per metre of slope."""
        if self.extrusion:
            return np.repeat(self.extrusion.layer.volumes, self.extrusion.layers)
        by_kind = [np.linalg.det(self.jacobians(kind)) @ SHAPES[kind].weights for kind in self.cells]
        return np.concatenate(by_kind)

    @cached_property
    def profile(self) -> np.ndarray | None:
        """The ground surface as points with x rising, or None if it changes along z."""
        if self.extrusion:
            return self.extrusion.section.profile
        return ground_profile(self.nodes, self.cells, self.depths)

    def corners(self) -> list[np.ndarray]:
        """The corner nodes of the elements of each kind."""
        return [cells[:, : SHAPES[kind].corners] for kind, cells in self.cells.items()]

    def cells_where(self, chosen: np.ndarray) -> dict[str, np.ndarray]:
        """Return `cells` with only the elements that `chosen` marks."""
        is_chosen = split_by_kind(self.cells, chosen)
        return {kind: cells[is_chosen[kind]] for kind, cells in self.cells.items()}

    def cut_by(self, z: float, axis: int = 2) -> np.ndarray:
        """Mark the elements that the plane at `z` passes through. `axis` may choose x or y in place of z."""
        along = [self.nodes[corners, axis] for corners in self.corners()]
        return np.concatenate(
            [(positions.min(axis=1) <= z) & (z < positions.max(axis=1)) for positions in along]
        )

    def corner_mean(self, nodal: np.ndarray) -> np.ndarray:
        """The mean of a nodal quantity over each element's corners."""
        return np.concatenate([nodal[corners].mean(axis=1) for corners in self.corners()])

    def jacobians(self, kind: str, shape: Shape | None = None) -> np.ndarray:
        """Return d x_i / d xi_j at the integration points of one kind, shaped (elements, points, i, j).

        `shape` gives another integration rule than the kind's usual one.
        """
        positions = self.nodes[self.cells[kind]]
        # Relative positions keep the digits that survey coordinates would cancel.
        relative = positions - positions[:, :1]
        shape = shape or SHAPES[kind]
        return np.einsum("eni,pnj->epij", relative, shape.gradients)
