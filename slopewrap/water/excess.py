"""A pore pressure that adds to the others, and may jump from one soil to the next."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from slopewrap.mesh.integrals import Integrals
from slopewrap.mesh.shapes import LINEAR, SHAPES
from slopewrap.water.water import PoreWater


@dataclass(frozen=True, eq=False)
class Replacement(PoreWater):
    """In some elements, other pressures take the place of those that were there. Ponds are left as they
    were."""

    feature = "piezometric_lines"
    phrase = "piezometric lines or a drawdown"
    new: np.ndarray  # at the corners of every element, with suction negative
    old: np.ndarray

    def at_corners(self, mesh: Integrals) -> np.ndarray:
        return self.new - self.old

    def pressure(self, mesh: Integrals, unit_weight: np.ndarray) -> np.ndarray:
        return np.maximum(mesh.mean(self.new), 0) - np.maximum(mesh.mean(self.old), 0)

    def forces(self, mesh: Integrals, unit_weight: np.ndarray) -> np.ndarray:
        """The integral of u grad N, which includes the push of a jump."""
        forces = np.zeros(mesh.mesh.nodes.shape)
        news = mesh.by_kind(self.new)
        olds = mesh.by_kind(self.old)
        for kind, cells in mesh.mesh.cells.items():
            values, gradients = mesh.once(_at_points, kind)
            excess = np.maximum(news[kind] @ values, 0) - np.maximum(olds[kind] @ values, 0)
            for axis, own in enumerate(np.einsum("ep,epni->ien", excess, gradients)):
                forces[:, axis] += np.bincount(cells.ravel(), own.ravel(), len(forces))
        return forces

    def face_force(self, mesh: Integrals, unit_weight: np.ndarray) -> np.ndarray:
        elements = mesh.faces.elements
        faces = mesh.faces
        places = mesh.mesh.nodes[mesh.corners[elements]] - mesh.mesh.centroids[elements, None]
        fit = np.linalg.pinv(np.concatenate([places, np.ones((*places.shape[:2], 1))], axis=2))[:, :-1]
        on_face = (mesh.corners[elements, :, None] == faces.nodes[:, None]).any(axis=2)

        def force(values: np.ndarray) -> np.ndarray:
            is_wet = np.sum(values[elements] * on_face, axis=1, keepdims=True) > -1e-6
            return -np.einsum("fin,fn->fi", fit, values[elements]) * is_wet

        return force(self.new) - force(self.old)


def total_at_corners(mesh: Integrals, water: Iterable[PoreWater]) -> np.ndarray:
    """With no water at all, there is no suction either."""
    return sum((each.at_corners(mesh) for each in water), np.zeros(mesh.corners.shape))


def _at_points(integrals: Integrals, kind: str) -> tuple[np.ndarray, np.ndarray]:
    """From the corners to the integration points, and there grad N times the volume."""
    shape = SHAPES[kind]
    inverses = np.linalg.inv(integrals.mesh.jacobians(kind))
    gradients = shape.gradients @ inverses * integrals.point_volumes(kind)[..., None, None]
    return SHAPES[LINEAR.get(kind, kind)].at(shape.values @ shape.places).T, gradients
