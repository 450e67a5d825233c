"""A mesh with its factorised elastic stiffness: all that the collapse iteration needs of it."""

from typing import Protocol

import numpy as np
from scipy import sparse

from slopewrap.core.compiled import kernel
from slopewrap.mesh.mesh import Mesh
from slopewrap.solvers.fe.assembly import assemble
from slopewrap.solvers.fe.cholesky import Factor
from slopewrap.solvers.fe.ordering import dissection


class Body(Protocol):
    """A mesh with its factorised elastic stiffness K = B' w C B.

    Stresses and strains are shaped (6, points). Forces and displacements share a layout that is private to
    the body.
    """

    weights: np.ndarray  # the volume of each integration point
    elements: np.ndarray  # the element of each integration point
    moduli: np.ndarray  # 2G at each integration point
    lame: float  # Lame's lambda over 2G
    precision: type  # the type of float in which it solves

    def gravity(self, unit_weight: np.ndarray) -> np.ndarray:
        """Return the nodal forces from the unit weight at each point."""

    def applied(self, nodal: np.ndarray) -> np.ndarray:
        """Convert forces that are shaped like the mesh's nodes to the body's layout."""

    def forces(self, stress: np.ndarray) -> np.ndarray:
        """Return the nodal forces B' w stress that balance a stress field."""

    def solve(self, forces: np.ndarray) -> np.ndarray:
        """Return the elastic displacements K^-1 forces."""

    def strain(self, displacements: np.ndarray) -> np.ndarray:
        """Return the strain B displacements at each point."""

    def nodal(self, displacements: np.ndarray) -> np.ndarray:
        """Convert displacements from the body's layout to the shape of the mesh's nodes."""


class PlainBody:
    """A `Body` for any mesh, with one sparse factorisation. Its layout is the list of the free unknowns.

    `moduli` holds 2G for each element, and `bars` adds the stiffness of reinforcement.
    """

    precision: type = np.float64

    def __init__(
        self,
        mesh: Mesh,
        moduli: np.ndarray,
        lame: float,
        bars: sparse.csr_array | None = None,
        b_bar: bool = False,
    ) -> None:
        matrices = assemble(mesh, b_bar)
        self.weights = matrices.weights
        self.elements = matrices.elements
        self.moduli = moduli[self.elements]
        self.lame = lame
        self._free = ~mesh.fixed
        free = np.flatnonzero(self._free)
        self._strain = sparse.csr_array(matrices.strain[:, free])
        self._forces = sparse.csr_array(self._strain.T * np.tile(self.weights, 6))
        self._gravity = matrices.gravity[free]
        order = np.argsort(dissection(mesh)[free // mesh.dimension], kind="stable")
        stiffness = matrices.stiffness(self.moduli, lame, bars)[free][:, free]
        del matrices  # before the peak of memory
        self._factor = Factor(stiffness, order)

    def gravity(self, unit_weight: np.ndarray) -> np.ndarray:
        """Return the weight that acts on the free unknowns."""
        return self._gravity @ unit_weight

    def applied(self, nodal: np.ndarray) -> np.ndarray:
        """Pick out the forces on the free unknowns."""
        return nodal[self._free]

    def forces(self, stress: np.ndarray) -> np.ndarray:
        """Return B' w stress at the free unknowns."""
        return times(self._forces, stress.ravel())

    def solve(self, forces: np.ndarray) -> np.ndarray:
        """Solve with the sparse Cholesky factor."""
        return self._factor.solve(forces)

    def strain(self, displacements: np.ndarray) -> np.ndarray:
        """Return the strain at each point, from the free unknowns."""
        return times(self._strain, displacements).reshape(6, -1)

    def nodal(self, displacements: np.ndarray) -> np.ndarray:
        """Spread the free unknowns over the nodes, with 0 at the supports."""
        nodal = np.zeros(self._free.shape)
        nodal[self._free] = displacements
        return nodal


def from_nodes(body: Body, layout: np.ndarray) -> sparse.csr_array:
    """Return the matrix that takes displacements from the body's layout to the mesh's nodes.

    A matrix with a column for each nodal displacement, times this one, has its columns in the body's
    layout.
    """
    numbered_from_1 = np.arange(1.0, layout.size + 1).reshape(layout.shape)
    numbers = body.nodal(numbered_from_1).astype(int).ravel()  # 0 where the node is fixed
    free = np.flatnonzero(numbers)
    return sparse.csr_array((np.ones(len(free)), (free, numbers[free] - 1)), (len(numbers), layout.size))


def times(matrix: sparse.csr_array, vector: np.ndarray) -> np.ndarray:
    """Return matrix @ vector. On a small mesh, SciPy's checks take longer than its product."""
    return _product(matrix.indptr, matrix.indices, matrix.data, vector)


@kernel
def _product(starts: np.ndarray, columns: np.ndarray, values: np.ndarray, vector: np.ndarray) -> np.ndarray:
    result = np.empty(len(starts) - 1)
    for row in range(len(result)):
        total = 0.0
        for k in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            total += values[k] * vector[np.uint64(columns[k])]
        result[row] = total
    return result
