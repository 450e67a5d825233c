"""The integrals over a mesh from which weight, water and loads become consistent nodal forces."""

from collections.abc import Callable, Hashable
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from scipy import sparse

from slopewrap.mesh.faces import Faces, free_faces
from slopewrap.mesh.mesh import Mesh
from slopewrap.mesh.shapes import SHAPES, padded, split_by_kind

T = TypeVar("T")


class Integrals:
    """A mesh with the integrals and other results that depend on it alone, kept for all the samples."""

    def __init__(self, mesh: Mesh) -> None:
        self.mesh = mesh
        self._cache: dict[tuple, Any] = {}

    def once(self, function: Callable[..., T], *arguments: Hashable) -> T:
        """Return `function(self, *arguments)`, which is computed once and kept for the later samples."""
        key = (function, *arguments)
        if key not in self._cache:
            self._cache[key] = function(self, *arguments)
        return self._cache[key]

    @cached_property
    def weights(self) -> sparse.csr_array:
        """The matrix from a body force in each element to nodal forces, shaped (nodes, elements).

        The corners of quadratic elements get negative shares.
        """
        shares = {kind: self.point_volumes(kind) @ SHAPES[kind].values for kind in self.mesh.cells}
        return self.to_nodes(shares)

    @cached_property
    def faces(self) -> Faces:
        """The faces of the ground surface, which no support holds."""
        return free_faces(self.mesh)

    @cached_property
    def corners(self) -> np.ndarray:
        """Each element's corner nodes. One with fewer than the most repeats its last."""
        by_kind = self.mesh.corners()
        most = max(corners.shape[1] for corners in by_kind)
        return np.concatenate([padded(corners, most) for corners in by_kind])

    def by_kind(self, values: np.ndarray) -> dict[str, np.ndarray]:
        """Split values at `corners` by the kind of element, without the repeated corners."""
        parts = split_by_kind(self.mesh.cells, values)
        return {kind: part[:, : SHAPES[kind].corners] for kind, part in parts.items()}

    def mean(self, values: np.ndarray) -> np.ndarray:
        """Return each element's mean of values at `corners`."""
        return np.concatenate([part.mean(axis=1) for part in self.by_kind(values).values()])

    def gradients(self, kind: str) -> np.ndarray:
        """Return each element's mean gradients of its shape functions: (elements, nodes, dimension)."""
        return self.once(_mean_gradients, kind)

    def point_volumes(self, kind: str) -> np.ndarray:
        """Return the volume that each integration point stands for: (elements, points)."""
        return np.linalg.det(self.mesh.jacobians(kind)) * SHAPES[kind].weights

    def to_nodes(self, shares: dict[str, np.ndarray]) -> sparse.csr_array:
        """Assemble each element's shares at its nodes into a matrix, shaped (nodes, elements)."""
        blocks = []
        for kind, cells in self.mesh.cells.items():
            column_starts = np.arange(0, cells.size + 1, cells.shape[1])
            entries = shares[kind].ravel(), cells.ravel(), column_starts
            blocks.append(sparse.csc_array(entries, (len(self.mesh.nodes), len(cells))))
        return sparse.hstack(blocks, format="csr")


def _mean_gradients(integrals: Integrals, kind: str) -> np.ndarray:
    volumes = integrals.point_volumes(kind)
    inverses = np.linalg.inv(integrals.mesh.jacobians(kind))
    shares = volumes / volumes.sum(axis=1, keepdims=True)
    return np.einsum("ep,pnj,epji->eni", shares, SHAPES[kind].gradients, inverses, optimize=True)
