"""The soil's weight as consistent nodal forces."""

import numpy as np

from slopewrap.mesh.mesh import Mesh
from slopewrap.mesh.shapes import SHAPES


def nodal_weight(mesh: Mesh, unit_weight: np.ndarray) -> np.ndarray:
    """Given the unit weight of each element. The corners of quadratic elements get negative shares."""
    forces, first = np.zeros(len(mesh.nodes)), 0
    for kind, cells in mesh.cells.items():
        shares = (np.linalg.det(mesh.jacobians(kind)) * SHAPES[kind].weights) @ SHAPES[kind].values
        forces += np.bincount(
            cells.ravel(), (shares * unit_weight[first : first + len(cells), None]).ravel(), len(forces)
        )
        first += len(cells)
    return forces
