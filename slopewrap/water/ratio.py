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
    """The pore pressure u = ru gamma d, at a depth d under soil of mean unit weight gamma.

    ru is a property of the soil, which may be a random field, so this kind has no table of its own.
    """

    feature = phrase = "ru"
    ru: np.ndarray  # of each element

    def pressure(self, mesh: Integrals, unit_weight: np.ndarray) -> np.ndarray:
        """Return ru times the weight of the soil above each element."""
        return self._gradient(mesh, unit_weight) * mesh.mesh.corner_mean(mesh.mesh.depths)

    def forces(self, mesh: Integrals, unit_weight: np.ndarray) -> np.ndarray:
        """Return the integral of u grad N."""
        gradient = self._gradient(mesh, unit_weight)
        return np.column_stack([matrix @ gradient for matrix in mesh.once(_force_matrices)])

    def face_force(self, mesh: Integrals, unit_weight: np.ndarray) -> np.ndarray:
        """Return -grad u, which is ru gamma / cos(slope) along each face's outward normal."""
        faces = mesh.faces
        size = (self.ru * unit_weight)[faces.elements] / np.maximum(faces.normals[:, 1], 1e-9)
        return size[:, None] * faces.normals

    def work_rates(self, mesh: Integrals, moved: np.ndarray, unit_weight: np.ndarray) -> np.ndarray:
        """Return the derivatives of its work on the displacements `moved`, shaped (2, elements).

        They are by the logarithm of each element's unit weight, and by that of its ru.
        """
        above = mesh.once(mean_above)
        matrices = mesh.once(_force_matrices)
        by_gradient = sum(component @ matrix for component, matrix in zip(moved.T, matrices, strict=True))
        by_mean_weight = self.ru * by_gradient
        by_unit_weight = (by_mean_weight @ above) * unit_weight
        by_ru = by_mean_weight * (above @ unit_weight)
        return np.array([by_unit_weight, by_ru])

    def _gradient(self, mesh: Integrals, unit_weight: np.ndarray) -> np.ndarray:
        """Return the pore pressure over the depth, in each element."""
        return self.ru * (mesh.once(mean_above) @ unit_weight)


def mean_above(integrals: Integrals) -> sparse.csr_array:
    """Return the matrix that averages unit weights between each element and the ground above it."""
    from scipy.spatial import KDTree  # slow to import, and most workers never need it

    mesh = integrals.mesh
    probes = np.repeat(mesh.centroids, _PROBES, axis=0)
    shares_of_depth = (np.arange(_PROBES) + 0.5) / _PROBES
    probes[:, 1] += np.outer(mesh.corner_mean(mesh.depths), shares_of_depth).ravel()
    nearest = KDTree(mesh.centroids).query(probes)[1]
    starts = np.arange(0, len(probes) + 1, _PROBES)
    weights = np.full(len(probes), 1 / _PROBES)
    return sparse.csr_array((weights, nearest, starts), (mesh.elements, mesh.elements))


def _force_matrices(integrals: Integrals) -> list[sparse.csr_array]:
    """Return a matrix for each axis, from each element's u over depth to the integral of u grad N."""
    mesh = integrals.mesh
    shares = {}
    for kind, cells in mesh.cells.items():
        shape = SHAPES[kind]
        inverses = np.linalg.inv(mesh.jacobians(kind))
        depths = integrals.point_volumes(kind) * (mesh.depths[cells] @ shape.values.T)
        shares[kind] = np.einsum("ep,pnj,epji->ien", depths, shape.gradients, inverses, optimize=True)
    matrices = []
    for axis in range(mesh.dimension):
        along_axis = {kind: by_axis[axis] for kind, by_axis in shares.items()}
        matrices.append(integrals.to_nodes(along_axis))
    return matrices
