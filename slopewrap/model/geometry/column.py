"""One column of a drawn section, for a solver that analyses no more."""

from collections.abc import Mapping

import numpy as np

from slopewrap.core.errors import InputError, error_context
from slopewrap.mesh.drawn import outline
from slopewrap.mesh.drawn.focus import CloseUp
from slopewrap.mesh.drawn.grading import EVEN
from slopewrap.mesh.mesh import Mesh
from slopewrap.model.geometry.drawn import Drawn
from slopewrap.model.geometry.geometry import ModelInputs
from slopewrap.model.geometry.mesh_size import shortest_scales
from slopewrap.model.geometry.meshing import typical_size
from slopewrap.model.geometry.pieces import owners, polygons
from slopewrap.study.model import Model
from slopewrap.study.study import StudyDefinition


class SoilColumn(Drawn):
    """The soils under the middle of a section's highest face, as a stack of elements."""

    def __init__(self, inputs: ModelInputs) -> None:
        if inputs.study.slope or inputs.study.models[inputs.name].file:
            raise InputError(
                f"models.{inputs.name}.solver: analyses a drawn column. Remove [slope] and any model file."
            )
        super().__init__(inputs)

    @staticmethod
    def is_chosen(inputs: ModelInputs) -> bool:
        """A solver that analyses a column asks for it."""
        return bool(inputs.solver.kind.column(inputs.solver.options))

    def forecast(self, scale: float) -> None:
        """A column is always small."""
        return None

    def mesh(self, scale: float) -> tuple[Mesh, list[float]]:
        """A stack of quadrilaterals 1 m wide, down to the solver's depth."""
        with error_context(f"models.{self.name}", "."):
            depth = self.solver.kind.column(self.solver.options) or 0
            mesh = _column_mesh(self.study, self.table, depth, scale)
        return mesh, typical_size(mesh)

    def close_up(self, close_up: CloseUp) -> tuple[Mesh, list[float]]:
        """The whole column is made finer."""
        return self.mesh(close_up.scale)

    def flow_mesh(self, scale: float, exits: np.ndarray) -> tuple[Mesh, Mapping[str, np.ndarray]]:
        """The column's own mesh if it is the whole section, or else a mesh of the section."""
        mesh = self.mesh(scale)[0]
        corners = np.concatenate(self._shapes)
        is_all = np.allclose(np.ptp(mesh.nodes, axis=0), np.ptp(corners, axis=0))
        return (mesh, {}) if is_all else super().flow_mesh(scale, exits)


def _column_mesh(study: StudyDefinition, model: Model, depth: float, scale: float) -> Mesh:
    """One element across, 1 m wide: the soils under the middle of the section's highest face."""
    shapes = list(polygons(study).values())
    ground = outline.ground_line(shapes)
    run, rise = np.diff(ground, axis=0).T
    face = np.argmax(np.abs(rise) * (run > 1e-3 * run.sum()) + 1e-6 * run)
    x = ground[face : face + 2, 0].mean()
    lows, highs, regions = np.array(sorted(outline.spans(shapes, x))).T
    bottom = highs[-1] - depth
    if bottom < lows[0] - 0.01:
        raise InputError(
            f"depth: is more than the {highs[-1] - lows[0]:.4g} m of soil at x = {x:.10g}. Lower it."
        )
    default_size = min(depth / 100, shortest_scales(study)[1] / 10)
    size = scale * np.ravel(model.element_size or default_size)[-1]
    if depth / size > 1e6:
        raise InputError("element_size: gives over a million layers. Use a larger one.")
    ys = np.array(EVEN.divided([bottom, *highs[highs > bottom + 1e-6 * depth]], size))
    nodes = np.column_stack([np.tile([x - 0.5, x + 0.5], len(ys)), np.repeat(ys, 2)])
    cells = 2 * np.arange(len(ys) - 1)[:, None] + np.array([0, 1, 3, 2])
    spans = np.searchsorted(highs, (ys[1:] + ys[:-1]) / 2)
    soils = owners(study)[regions[spans].astype(int)]
    return Mesh(nodes, {"quad4": cells}, soils, np.zeros(nodes.shape, dtype=bool), ys[-1] - nodes[:, 1])
