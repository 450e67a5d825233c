"""Pore pressures at the nodes: a model file's, a grid's, or those of a flow."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from slopewrap.core.warning import StudyWarning
from slopewrap.mesh.integrals import Integrals
from slopewrap.mesh.pressure import face_forces
from slopewrap.water.action import MeanGround
from slopewrap.water.water import PoreWater, check_wet_soil, wet_share

_ROUNDING = -1e-6  # kPa, above which a pressure is not a suction


@dataclass(frozen=True, eq=False)
class NodalWater(PoreWater):
    """Pore pressures in kPa at each node, with suction negative."""

    feature = "nodal"
    phrase = "its model file's pressures"
    values: np.ndarray

    def at_corners(self, mesh: Integrals) -> np.ndarray:
        """Return the nodes' own pressures."""
        return self.values[mesh.corners]

    def pressure(self, mesh: Integrals, unit_weight: np.ndarray) -> np.ndarray:
        """Return the mean of each element's corners, with suction taken as 0."""
        return np.maximum(mesh.mesh.corner_mean(self.values), 0)

    def forces(self, mesh: Integrals, unit_weight: np.ndarray) -> np.ndarray:
        """Return the nodal forces of the body force -grad u in the wet soil."""
        return mesh.weights @ self._seepage(mesh)

    def face_force(self, mesh: Integrals, unit_weight: np.ndarray) -> np.ndarray:
        """Return the element's -grad u under each face that has no suction on average."""
        is_wet = self.values[mesh.faces.nodes].mean(axis=1, keepdims=True) > _ROUNDING
        return is_wet * self._seepage(mesh)[mesh.faces.elements]

    def emerging_force(self, mesh: Integrals) -> np.ndarray:
        """Return -grad u under each face that is wet at a corner but dry on average."""
        on_faces = self.values[mesh.faces.nodes]
        emerges = (on_faces.max(axis=1) > _ROUNDING) & (on_faces.mean(axis=1) <= _ROUNDING)
        if not emerges.any():
            return super().emerging_force(mesh)
        return -self._gradients(mesh)[mesh.faces.elements] * emerges[:, None]

    def _seepage(self, integrals: Integrals) -> np.ndarray:
        """Return -grad u in each element, times the share of it in which u is positive."""
        shares = [wet_share(self.values[corners]) for corners in integrals.mesh.corners()]
        return -self._gradients(integrals) * np.concatenate(shares)[:, None]

    def _gradients(self, integrals: Integrals) -> np.ndarray:
        """Return the mean of grad u in each element."""
        parts = [
            np.einsum("eni,en->ei", integrals.gradients(kind), self.values[cells])
            for kind, cells in integrals.mesh.cells.items()
        ]
        return np.concatenate(parts)


@dataclass(frozen=True, eq=False)
class PlacedWater(NodalWater):
    """Nodal pore pressures from a flow, a grid or a terrain's water table.

    Water stands on the ground wherever the pressure there is positive, unless that ground is sealed.
    """

    feature = "seepage"
    phrase = "pore pressures from [seepage] or a grid"
    unit_weight: float
    # On sealed ground, the standing water's pressure less the pore water's.
    unbalanced: np.ndarray | None = None

    def forces(self, mesh: Integrals, unit_weight: np.ndarray) -> np.ndarray:
        """Return the forces of -grad u, and of the unbalanced pressure on sealed ground."""
        forces = super().forces(mesh, unit_weight)
        if self.unbalanced is None:
            return forces
        faces = mesh.faces.where(self.unbalanced[mesh.faces.nodes].any(axis=1))
        return forces + face_forces(mesh.mesh, faces.elements, faces.nodes, lambda _, u: u, self.unbalanced)

    def standing(self, mesh: Integrals) -> np.ndarray:
        """Return the depth of standing water, from its pressure on the ground."""
        pressures = np.maximum(self.values, 0)
        if self.unbalanced is not None:
            pressures = pressures + self.unbalanced
        return pressures / self.unit_weight

    def check(self, ground: MeanGround) -> Iterator[StudyWarning]:
        """Check the soils in which the pressure is positive."""
        is_wet = ground.mesh.corner_mean(self.values) > 0
        return check_wet_soil(ground, is_wet, self.unit_weight, f"[{self.place}]")
