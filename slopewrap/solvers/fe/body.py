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
    """Stresses and strains are shaped (6, points). Forces and displacements share a private layout."""

    weights: np.ndarray  # the volume of each integration point
    elements: np.ndarray  # the element of each integration point
    moduli: np.ndarray  # 2G at each integration point
    lame: float  # Lame's lambda over 2G
    precision: type  # in which it solves

    def gravity(self, unit_weight: np.ndarray) -> np.ndarray:
        """Nodal forces from the unit weight at each point."""

    def applied(self, nodal: np.ndarray) -> np.ndarray:
        """Forces that are shaped like the mesh's nodes."""

    def forces(self, stress: np.ndarray) -> np.ndarray:
        """B' w stress."""

    def solve(self, forces: np.ndarray) -> np.ndarray:
        """K^-1 forces."""

    def strain(self, displacements: np.ndarray) -> np.ndarray:
        """B displacements."""

    def nodal(self, displacements: np.ndarray) -> np.ndarray:
        """Displacements shaped like the mesh's nodes."""


class PlainBody:
    """Any mesh, through one sparse factorisation. `moduli` holds 2G for each element, and `bars` adds
    the stiffness of reinforcement."""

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
        return self._gravity @ unit_weight

    def applied(self, nodal: np.ndarray) -> np.ndarray:
        return nodal[self._free]

    def forces(self, stress: np.ndarray) -> np.ndarray:
        return times(self._forces, stress.ravel())

    def solve(self, forces: np.ndarray) -> np.ndarray:
        return self._factor.solve(forces)

    def strain(self, displacements: np.ndarray) -> np.ndarray:
        return times(self._strain, displacements).reshape(6, -1)

    def nodal(self, displacements: np.ndarray) -> np.ndarray:
        nodal = np.zeros(self._free.shape)
        nodal[self._free] = displacements
        return nodal


def from_nodes(body: Body, layout: np.ndarray) -> sparse.csr_array:
    """The matrix that turns columns for the nodes' displacements into columns in the body's layout."""
    numbers = body.nodal(np.arange(1.0, layout.size + 1).reshape(layout.shape)).astype(int).ravel()
    free = np.flatnonzero(numbers)
    return sparse.csr_array((np.ones(len(free)), (free, numbers[free] - 1)), (len(numbers), layout.size))


def times(matrix: sparse.csr_array, vector: np.ndarray) -> np.ndarray:
    """On a small mesh, SciPy's checks take longer than its product."""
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
