"""A pore pressure that adds to the others, and may jump from one soil to the next."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from slopewrap.mesh.integrals import Integrals
from slopewrap.mesh.shapes import LINEAR, SHAPES
from slopewrap.water.water import PoreWater


@dataclass(frozen=True, eq=False)
class Replacement(PoreWater):
    """New pore pressures that take the place of the old ones in some elements.

    It acts as their difference, which adds to the water before it. Ponds are left as they were.
    """

    feature = "piezometric_lines"
    phrase = "piezometric lines or a drawdown"
    new: np.ndarray  # at the corners of every element, with suction negative
    old: np.ndarray

    def at_corners(self, mesh: Integrals) -> np.ndarray:
        """Return the new pressures less the old ones."""
        return self.new - self.old

    def pressure(self, mesh: Integrals, unit_weight: np.ndarray) -> np.ndarray:
        """Return the change in each element's mean pressure, with suction taken as 0."""
        return np.maximum(mesh.mean(self.new), 0) - np.maximum(mesh.mean(self.old), 0)

    def forces(self, mesh: Integrals, unit_weight: np.ndarray) -> np.ndarray:
        """Return the integral of u grad N, which includes the push where u jumps between elements."""
        forces = np.zeros(mesh.mesh.nodes.shape)
        new = mesh.by_kind(self.new)
        old = mesh.by_kind(self.old)
        for kind, cells in mesh.mesh.cells.items():
            to_points, gradients = mesh.once(_at_integration_points, kind)
            excess = np.maximum(new[kind] @ to_points, 0) - np.maximum(old[kind] @ to_points, 0)
            element_forces = np.einsum("ep,epni->ien", excess, gradients)
            for axis, components in enumerate(element_forces):
                forces[:, axis] += np.bincount(cells.ravel(), components.ravel(), len(forces))
        return forces

    def face_force(self, mesh: Integrals, unit_weight: np.ndarray) -> np.ndarray:
        """Return the change in -grad u, from a plane through the corner pressures under each face."""
        elements = mesh.faces.elements
        offsets = mesh.mesh.nodes[mesh.corners[elements]] - mesh.mesh.centroids[elements, None]
        ones = np.ones((*offsets.shape[:2], 1))
        to_gradient = np.linalg.pinv(np.concatenate([offsets, ones], axis=2))[:, :-1]
        is_on_face = (mesh.corners[elements, :, None] == mesh.faces.nodes[:, None]).any(axis=2)

        def force(pressures: np.ndarray) -> np.ndarray:
            is_wet = np.sum(pressures[elements] * is_on_face, axis=1, keepdims=True) > -1e-6
            return -np.einsum("fin,fn->fi", to_gradient, pressures[elements]) * is_wet

        return force(self.new) - force(self.old)


def total_at_corners(mesh: Integrals, water: Iterable[PoreWater]) -> np.ndarray:
    """Return the sum of the pore pressures at `mesh.corners`. With no water it is 0, and not a suction."""
    return sum((source.at_corners(mesh) for source in water), np.zeros(mesh.corners.shape))


def _at_integration_points(integrals: Integrals, kind: str) -> tuple[np.ndarray, np.ndarray]:
    """Return the matrix from corner values to the integration points, and there grad N times the volume."""
    shape = SHAPES[kind]
    inverses = np.linalg.inv(integrals.mesh.jacobians(kind))
    gradients = shape.gradients @ inverses * integrals.point_volumes(kind)[..., None, None]
    linear_shape = SHAPES[LINEAR.get(kind, kind)]
    return linear_shape.at(shape.values @ shape.places).T, gradients
