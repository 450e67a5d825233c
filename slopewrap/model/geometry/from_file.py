"""The geometry of the user's own deck or mesh file."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from slopewrap.core.errors import InputError
from slopewrap.mesh.cut import linear
from slopewrap.mesh.mesh import Mesh
from slopewrap.mesh.recognise import as_extrusion
from slopewrap.mesh.shapes import SHAPES
from slopewrap.mesh.simplices import as_simplices
from slopewrap.model.geometry.geometry import Forecast, Geometry, ModelInputs
from slopewrap.model.geometry.locator import MeshLocator
from slopewrap.model.geometry.meshing import typical_size
from slopewrap.model.geometry.model_file import load_mesh
from slopewrap.solvers.adapter import MeshSize
from slopewrap.water.flow.lines import with_cut_offs


class FromFile(Geometry):
    """A mesh that is read from a file, and so has only the one size."""

    is_drawn = False

    def __init__(self, inputs: ModelInputs) -> None:
        super().__init__(inputs)
        kind = self.solver.kind
        order = self.solver.order
        self._mesh, self.warnings = load_mesh(self.study, self.name, inputs.folder, kind, order)

    @staticmethod
    def is_chosen(inputs: ModelInputs) -> bool:
        """A model with a `deck` or a `mesh` asks for it."""
        return bool(inputs.study.models[inputs.name].file)

    def extent(self, region: int) -> tuple[np.ndarray, float]:
        """The box holds the corners of the soil's elements."""
        mesh = self._mesh
        by_kind = mesh.cells_where(mesh.regions == region)
        corners = [cells[:, : SHAPES[kind].corners] for kind, cells in by_kind.items()]
        points = mesh.nodes[np.concatenate(corners, axis=None)]
        box = np.round([points.min(axis=0), points.max(axis=0)], 4) + 0.0  # adding 0 turns -0 into 0
        return box, float(mesh.volumes[mesh.regions == region].sum())

    @property
    def locator(self) -> MeshLocator:
        """It looks points up in the elements."""
        return MeshLocator(self._mesh)

    def forecast(self, scale: float) -> Forecast:
        """The size is counted, in layers if the mesh is an extrusion."""
        mesh = self._mesh
        corners = len(np.unique(np.concatenate(mesh.corners(), axis=None)))
        extruded = as_extrusion(mesh) if mesh.dimension == 3 else None
        layers = extruded.mesh.extrusion.layers if extruded and extruded.mesh.extrusion else 0
        size = MeshSize(mesh.dimension, mesh.order, corners / (layers + 1), layers)
        return Forecast(size, mesh.elements / max(layers, 1), f"models.{self.name}")

    def mesh(self, scale: float) -> tuple[Mesh, list[float]]:
        """The file's mesh, whatever the scale."""
        return self._mesh, typical_size(self._mesh)

    def start(self) -> Mesh:
        """The file's mesh in triangles or tetrahedra, if it has no loads of its own."""
        origin = self._mesh.origin
        mesh = as_simplices(self._mesh)
        if not (origin and mesh) or origin.as_it_is or origin.loads.present:
            raise InputError(
                f"models.{self.name}.tolerance: only a plane mesh or one of tetrahedra can be refined, "
                "with its loads in the study. Remove it."
            )
        return mesh

    def flow_mesh(self, scale: float, exits: np.ndarray) -> tuple[Mesh, Mapping[str, np.ndarray]]:
        """The corners of the file's mesh, with the file's sets of nodes."""
        table = self.study.seepage
        origin = self._mesh.origin
        assert table and origin
        if table.element_size:
            raise InputError(
                f"seepage.element_size: model '{self.name}' solves the flow on its file's mesh. Remove it."
            )
        mesh, corners = linear(self._mesh)
        numbers = origin.file.used_nodes[corners]
        sets = {
            name: np.flatnonzero(np.isin(numbers, nodes)) for name, nodes in origin.file.node_sets.items()
        }
        return with_cut_offs(replace(mesh, origin=origin), table, sets)
