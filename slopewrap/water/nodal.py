"""Pore pressures that a model file gives at its nodes."""

from dataclasses import dataclass

import numpy as np

from slopewrap.mesh.integrals import Integrals
from slopewrap.mesh.shapes import SHAPES
from slopewrap.water.water import PoreWater, wet_share


@dataclass(frozen=True, eq=False)
class NodalWater(PoreWater):
    feature, phrase = "nodal", "its model file's pressures"
    values: np.ndarray

    def pressure(self, mesh: Integrals, unit_weight: np.ndarray) -> np.ndarray:
        return np.maximum(mesh.mesh.corner_mean(self.values), 0)

    def forces(self, mesh: Integrals, unit_weight: np.ndarray) -> np.ndarray:
        return mesh.weights @ self._seepage(mesh)

    def face_force(self, mesh: Integrals, unit_weight: np.ndarray) -> np.ndarray:
        wet = self.values[mesh.faces.nodes].mean(axis=1, keepdims=True) > -1e-6
        return wet * self._seepage(mesh)[mesh.faces.elements]

    def _seepage(self, integrals: Integrals) -> np.ndarray:
        """-grad u in each element, times the share of it in which u is positive."""
        mesh, parts = integrals.mesh, []
        for (kind, cells), corners in zip(mesh.cells.items(), mesh.corners(), strict=True):
            gradients = np.einsum("eni,en->ei", integrals.once(_mean_gradients, kind), self.values[cells])
            parts.append(-gradients * wet_share(self.values[corners])[:, None])
        return np.concatenate(parts)


def _mean_gradients(integrals: Integrals, kind: str) -> np.ndarray:
    volumes, inverses = integrals.point_volumes(kind), np.linalg.inv(integrals.mesh.jacobians(kind))
    shares = volumes / volumes.sum(axis=1, keepdims=True)
    return np.einsum("ep,pnj,epji->eni", shares, SHAPES[kind].gradients, inverses, optimize=True)
