"""Ratchets that let the soil move only one way along x.

Each integration point has one. It pushes with any force against the wrong way and does nothing against the
right way, so it never does work, and a slide that goes the right way keeps its FS. In the collapse iteration
it is one more point, whose stress is its force.
"""

import numpy as np
from scipy import sparse

from slopewrap.mesh.integrals import Integrals
from slopewrap.mesh.shapes import SHAPES
from slopewrap.solvers.fe.body import Body, from_nodes, times

# The springs' stiffness, over that of the soil across the section's height. It sets the pace of convergence,
# not its limit.
STIFFNESS = 10.0


class Ratchets:
    """The ratchets and their springs, which all samples share.

    It is made before the body, whose stiffness includes the springs.
    """

    def __init__(self, integrals: Integrals, moduli: np.ndarray, toward: int) -> None:
        mesh = integrals.mesh
        scale = STIFFNESS / np.ptp(mesh.nodes[:, 1]) ** 2
        self._nodal_movement, volumes, elements = _at_points(integrals, toward)
        self.stiffness = scale * moduli[elements] * volumes
        movement = self._nodal_movement
        stiffness = self.stiffness
        if mesh.extrusion:
            movement, volumes, elements = _at_points(Integrals(mesh.extrusion.layer), toward)
            stiffness = scale * moduli[elements * mesh.extrusion.layers] * volumes
        # The stiffness matrix is that of the whole mesh, or of an extrusion's first layer.
        self.matrix = sparse.csr_array(movement.T @ sparse.diags_array(stiffness) @ movement)

    def attach(self, body: Body, layout: np.ndarray) -> None:
        """Renumber the ratchets' matrices for the body. `layout` is any of the body's arrays of forces."""
        self.movement = sparse.csr_array(self._nodal_movement @ from_nodes(body, layout))
        self.push = sparse.csr_array(self.movement.T)
        self.shape = layout.shape
        del self._nodal_movement


def _at_points(integrals: Integrals, toward: int) -> tuple[sparse.csr_array, np.ndarray, np.ndarray]:
    """Return the matrix from nodal displacements to each point's movement the right way.

    Each point's volume and its element follow.
    """
    mesh = integrals.mesh
    blocks = []
    volumes = []
    counts = []
    for kind, cells in mesh.cells.items():
        shape_values = SHAPES[kind].values
        points, nodes = shape_values.shape
        values = toward * np.tile(shape_values.ravel(), len(cells))
        columns = mesh.dimension * np.repeat(cells, points, axis=0).ravel()
        starts = np.arange(0, len(values) + 1, nodes)
        blocks.append(sparse.csr_array((values, columns, starts), (len(cells) * points, mesh.nodes.size)))
        volumes.append(integrals.point_volumes(kind).ravel())
        counts.append(np.full(len(cells), points))
    elements = np.repeat(np.arange(mesh.elements), np.concatenate(counts))
    return sparse.vstack(blocks, format="csr"), np.concatenate(volumes), elements


class OneWay:
    """The state of the ratchets in one solve, which takes the steps of `collapse.iterate`."""

    def __init__(self, ratchets: Ratchets) -> None:
        self._ratchets = ratchets
        self.trial = np.zeros(len(ratchets.stiffness))
        self.plastic = np.zeros(len(ratchets.stiffness))

    def project(self, factor: float) -> tuple[float, float]:
        """Release each ratchet that moves the right way. It dissipates nothing, so both sums are 0."""
        np.maximum(self.trial, 0, out=self.plastic)
        return 0.0, 0.0

    def forces(self) -> np.ndarray:
        """Return the nodal forces of the reflected forces t - 2 p, in the body's layout."""
        return times(self._ratchets.push, self.trial - 2 * self.plastic).reshape(self._ratchets.shape)

    def advance(self, displacements: np.ndarray, relaxation: float) -> tuple[float, float, float]:
        """Update the trial forces. Return the work, and the squared norms of the misfit and of `plastic`."""
        stiffness = self._ratchets.stiffness
        movement = times(self._ratchets.movement, displacements.ravel())
        misfit = stiffness * movement - self.plastic
        work = float((self.trial - self.plastic) @ movement)
        self.trial += relaxation * misfit
        return work, float(misfit @ (misfit / stiffness)), float(self.plastic @ (self.plastic / stiffness))
