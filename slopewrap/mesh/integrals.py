"""The integrals over a mesh from which weight, water and loads become consistent nodal forces."""

from collections.abc import Callable, Hashable
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from scipy import sparse

from slopewrap.mesh.faces import Faces, free_faces
from slopewrap.mesh.mesh import Mesh
from slopewrap.mesh.shapes import SHAPES

T = TypeVar("T")


class Integrals:
    def __init__(self, mesh: Mesh) -> None:
        self.mesh = mesh
        self._kept: dict[tuple, Any] = {}

    def once(self, function: Callable[..., T], *arguments: Hashable) -> T:
        """`function(self, *arguments)`, which is kept for the later samples."""
        if (key := (function, *arguments)) not in self._kept:
            self._kept[key] = function(self, *arguments)
        return self._kept[key]

    @cached_property
    def weights(self) -> sparse.csr_array:
        """From a body force in each element to the nodes. Corners of quadratic ones get negative shares."""
        return self.to_nodes({k: self.point_volumes(k) @ SHAPES[k].values for k in self.mesh.cells})

    @cached_property
    def faces(self) -> Faces:
        return free_faces(self.mesh)

    @cached_property
    def corners(self) -> np.ndarray:
        """Each element's corner nodes. One with fewer than the most repeats its last."""
        parts = self.mesh.corners()
        most = np.arange(max(own.shape[1] for own in parts))
        return np.concatenate([own[:, np.minimum(most, own.shape[1] - 1)] for own in parts])

    def by_kind(self, values: np.ndarray) -> dict[str, np.ndarray]:
        """Values at `corners`, without the repeats."""
        parts = np.split(values, np.cumsum([len(cells) for cells in self.mesh.cells.values()]))
        return {
            kind: own[:, : SHAPES[kind].corners] for kind, own in zip(self.mesh.cells, parts, strict=False)
        }

    def mean(self, values: np.ndarray) -> np.ndarray:
        """Of values at `corners`, in each element."""
        return np.concatenate([own.mean(axis=1) for own in self.by_kind(values).values()])

    def gradients(self, kind: str) -> np.ndarray:
        """Of the shape functions, as their means over each element: (elements, nodes, dimension)."""
        return self.once(_mean_gradients, kind)

    def point_volumes(self, kind: str) -> np.ndarray:
        return np.linalg.det(self.mesh.jacobians(kind)) * SHAPES[kind].weights

    def to_nodes(self, shares: dict[str, np.ndarray]) -> sparse.csr_array:
        """A column for each element, with its nodes' shares."""
        blocks = []
        for kind, cells in self.mesh.cells.items():
            entries = shares[kind].ravel(), cells.ravel(), np.arange(0, cells.size + 1, cells.shape[1])
            blocks.append(sparse.csc_array(entries, (len(self.mesh.nodes), len(cells))))
        return sparse.hstack(blocks, format="csr")


def _mean_gradients(integrals: Integrals, kind: str) -> np.ndarray:
    volumes = integrals.point_volumes(kind)
    inverses = np.linalg.inv(integrals.mesh.jacobians(kind))
    shares = volumes / volumes.sum(axis=1, keepdims=True)
    return np.einsum("ep,pnj,epji->eni", shares, SHAPES[kind].gradients, inverses, optimize=True)
