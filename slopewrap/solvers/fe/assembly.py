"""The matrices of a mesh: strain operator, integration weights, gravity and elastic stiffness.

Stress and strain have the six components xx, yy, zz, xy, yz, zx, with engineering shear strains and
tension positive. Row c * points + p of the strain operator is component c at point p.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from slopewrap.mesh.mesh import Mesh
from slopewrap.mesh.shapes import SHAPES, fully_integrated

# The terms of each component of strain, as (direction of the displacement, direction of the derivative).
_TERMS = [[(0, 0)], [(1, 1)], [(2, 2)], [(0, 1), (1, 0)], [(1, 2), (2, 1)], [(2, 0), (0, 2)]]

# Reduced integration leaves hourglass modes without stiffness. This share of the diagonal pins them.
PINNING = 1e-9


@dataclass(frozen=True)
class Matrices:
    """A mesh's strain operator, integration weights and gravity loads.

    Columns of `strain` and rows of `gravity` are numbered node * dimension + direction.
    """

    strain: sparse.csr_array  # B
    weights: np.ndarray  # w, the volume of each integration point
    elements: np.ndarray  # the element of each integration point
    gravity: sparse.csr_array  # nodal forces from the unit weight at each point

    def stiffness(
        self, moduli: np.ndarray, lame: float, bars: sparse.csr_array | None = None
    ) -> sparse.csr_array:
        """Return K = B' w C B + `bars`, where C has 2G = `moduli` at each point and lambda = `lame` * 2G."""
        elasticity = np.diag([1, 1, 1, 0.5, 0.5, 0.5])
        elasticity[:3, :3] += lame
        weighted = sparse.kron(elasticity, sparse.diags_array(self.weights * moduli), format="csr")
        stiffness = self.strain.T @ weighted @ self.strain
        stiffness = stiffness + PINNING * sparse.diags_array(stiffness.diagonal())
        return sparse.csr_array(stiffness if bars is None else stiffness + bars)


def assemble(mesh: Mesh, b_bar: bool = False) -> Matrices:
    """Build the matrices of a mesh.

    With `b_bar`, linear elements are fully integrated, but each has one change of volume.
    """
    dimension = mesh.dimension
    weights = []
    elements = []
    gravity = []
    strain: list[list[sparse.csr_array]] = [[] for _ in range(6)]
    first_element = 0
    for kind, cells in mesh.cells.items():
        shape = fully_integrated(SHAPES[kind]) if b_bar else SHAPES[kind]
        jacobians = mesh.jacobians(kind, shape)
        points = len(shape.weights)
        volume = np.linalg.det(jacobians) * shape.weights
        gradients = np.einsum("pnj,epji->epni", shape.gradients, np.linalg.inv(jacobians))
        unknowns = np.repeat(cells, points, axis=0) * dimension
        for component, blocks in enumerate(strain):
            block = sparse.csr_array((volume.size, mesh.nodes.size))
            for direction, by in _TERMS[component]:
                if max(direction, by) < dimension:
                    block += _rows(gradients[..., by], unknowns + direction, mesh.nodes.size)
            blocks.append(block)
        gravity.append(_rows(-volume[..., None] * shape.values, unknowns + 1, mesh.nodes.size))
        weights.append(volume.ravel())
        elements.append(first_element + np.repeat(np.arange(len(cells)), points))
        first_element += len(cells)
    matrices = Matrices(
        strain=sparse.vstack([block for blocks in strain for block in blocks], format="csr"),
        weights=np.concatenate(weights),
        elements=np.concatenate(elements),
        gravity=sparse.csr_array(sparse.vstack(gravity).T),
    )
    return _with_mean_dilatation(matrices) if b_bar else matrices


def _with_mean_dilatation(matrices: Matrices) -> Matrices:
    """Replace the change of volume at each point by the mean over its element (B-bar)."""
    count = len(matrices.weights)
    dilatation = sum(matrices.strain[k * count : (k + 1) * count] for k in range(3))
    shares = matrices.weights / np.bincount(matrices.elements, matrices.weights)[matrices.elements]
    means = sparse.csr_array((shares, (matrices.elements, np.arange(count)))) @ dilatation
    change = sparse.kron(np.array([[1, 1, 1, 0, 0, 0]]).T / 3, means[matrices.elements] - dilatation)
    return replace(matrices, strain=sparse.csr_array(matrices.strain + change))


def _rows(values: np.ndarray, columns: np.ndarray, width: int) -> sparse.csr_array:
    """Build a sparse matrix with the same number of entries in every row."""
    starts = np.arange(0, columns.size + 1, columns.shape[1])
    return sparse.csr_array((values.ravel(), columns.ravel(), starts), shape=(len(columns), width))
