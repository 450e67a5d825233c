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
    feature = "nodal"
    phrase = "its model file's pressures"
    values: np.ndarray

    def at_corners(self, mesh: Integrals) -> np.ndarray:
        return self.values[mesh.corners]

    def pressure(self, mesh: Integrals, unit_weight: np.ndarray) -> np.ndarray:
        return np.maximum(mesh.mesh.corner_mean(self.values), 0)

    def forces(self, mesh: Integrals, unit_weight: np.ndarray) -> np.ndarray:
        return mesh.weights @ self._seepage(mesh)

    def face_force(self, mesh: Integrals, unit_weight: np.ndarray) -> np.ndarray:
        wet = self.values[mesh.faces.nodes].mean(axis=1, keepdims=True) > _ROUNDING
        return wet * self._seepage(mesh)[mesh.faces.elements]

    def emerging_force(self, mesh: Integrals) -> np.ndarray:
        on_faces = self.values[mesh.faces.nodes]
        emerges = (on_faces.max(axis=1) > _ROUNDING) & (on_faces.mean(axis=1) <= _ROUNDING)
        if not emerges.any():
            return super().emerging_force(mesh)
        return -self._gradients(mesh)[mesh.faces.elements] * emerges[:, None]

    def _seepage(self, integrals: Integrals) -> np.ndarray:
        """-grad u in each element, times the share of it in which u is positive."""
        shares = [wet_share(self.values[corners]) for corners in integrals.mesh.corners()]
        return -self._gradients(integrals) * np.concatenate(shares)[:, None]

    def _gradients(self, integrals: Integrals) -> np.ndarray:
        """grad u in each element."""
        parts = [
            np.einsum("eni,en->ei", integrals.gradients(kind), self.values[cells])
            for kind, cells in integrals.mesh.cells.items()
        ]
        return np.concatenate(parts)


@dataclass(frozen=True, eq=False)
class PlacedWater(NodalWater):
    """Water stands on the ground wherever the pressure there is positive, unless that ground is sealed."""

    feature = "seepage"
    phrase = "pore pressures from [seepage] or a grid"
    unit_weight: float
    unbalanced: np.ndarray | None = (
        None  # on sealed ground: the standing water's pressure less the pore water's
    )

    def forces(self, mesh: Integrals, unit_weight: np.ndarray) -> np.ndarray:
        forces = super().forces(mesh, unit_weight)
        if self.unbalanced is None:
            return forces
        faces = mesh.faces.where(self.unbalanced[mesh.faces.nodes].any(axis=1))
        return forces + face_forces(mesh.mesh, faces.elements, faces.nodes, lambda _, u: u, self.unbalanced)

    def standing(self, mesh: Integrals) -> np.ndarray:
        return (
            np.maximum(self.values, 0) + (0 if self.unbalanced is None else self.unbalanced)
        ) / self.unit_weight

    def check(self, ground: MeanGround) -> Iterator[StudyWarning]:
        return check_wet_soil(
            ground, ground.mesh.corner_mean(self.values) > 0, self.unit_weight, f"[{self.place}]"
        )
