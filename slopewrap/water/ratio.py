"""Pore pressure as a share ru of the weight of the soil above (Bishop and Morgenstern 1960)."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from slopewrap.mesh.integrals import Integrals
from slopewrap.mesh.shapes import SHAPES
from slopewrap.water.water import PoreWater

_PROBES = 16  # along the vertical above an element


@dataclass(frozen=True, eq=False)
class PoreRatio(PoreWater):
    """ru is a property of the soil, which may be a random field, so this kind has no table of its own."""

    feature = phrase = "ru"
    ru: np.ndarray  # of each element

    def pressure(self, mesh: Integrals, unit_weight: np.ndarray) -> np.ndarray:
        return self._gradient(mesh, unit_weight) * mesh.mesh.corner_mean(mesh.mesh.depths)

    def forces(self, mesh: Integrals, unit_weight: np.ndarray) -> np.ndarray:
        gradient = self._gradient(mesh, unit_weight)
        return np.column_stack([matrix @ gradient for matrix in mesh.once(_excess)])

    def face_force(self, mesh: Integrals, unit_weight: np.ndarray) -> np.ndarray:
        faces = mesh.faces
        size = (self.ru * unit_weight)[faces.elements] / np.maximum(faces.normals[:, 1], 1e-9)
        return size[:, None] * faces.normals

    def work_rates(self, mesh: Integrals, moved: np.ndarray, unit_weight: np.ndarray) -> np.ndarray:
        """The rates of its work by the logarithms of each element's unit weight and ru."""
        above = mesh.once(mean_above)
        pull = self.ru * sum(own @ matrix for own, matrix in zip(moved.T, mesh.once(_excess), strict=True))
        return np.array([(pull @ above) * unit_weight, pull * (above @ unit_weight)])

    def _gradient(self, mesh: Integrals, unit_weight: np.ndarray) -> np.ndarray:
        """The pore pressure over the depth."""
        return self.ru * (mesh.once(mean_above) @ unit_weight)


def mean_above(integrals: Integrals) -> sparse.csr_array:
    """From unit weights to their mean between each element and the ground above it."""
    from scipy.spatial import KDTree  # slow to import, and most workers never need it

    mesh = integrals.mesh
    probes = np.repeat(mesh.centroids, _PROBES, axis=0)
    probes[:, 1] += np.outer(mesh.corner_mean(mesh.depths), (np.arange(_PROBES) + 0.5) / _PROBES).ravel()
    nearest = KDTree(mesh.centroids).query(probes)[1]
    starts = np.arange(0, len(probes) + 1, _PROBES)
    return sparse.csr_array((np.full(len(probes), 1 / _PROBES), nearest, starts), (mesh.elements,) * 2)


def _excess(integrals: Integrals) -> list[sparse.csr_array]:
    """For each axis: from each element's pore pressure over depth, to the integral of u grad N."""
    mesh = integrals.mesh
    shares = {}
    for kind, cells in mesh.cells.items():
        shape = SHAPES[kind]
        inverses = np.linalg.inv(mesh.jacobians(kind))
        depths = integrals.point_volumes(kind) * (mesh.depths[cells] @ shape.values.T)
        shares[kind] = np.einsum("ep,pnj,epji->ien", depths, shape.gradients, inverses, optimize=True)
    return [integrals.to_nodes({k: s[axis] for k, s in shares.items()}) for axis in range(mesh.dimension)]
