"""The soil's weight as consistent nodal forces."""

import numpy as np
from scipy import sparse

from slopewrap.mesh.mesh import Mesh
from slopewrap.mesh.shapes import SHAPES


def weight_matrix(mesh: Mesh) -> sparse.csr_array:
    """From each element's unit weight to nodal weights. Corners of quadratic ones get negative shares."""
    blocks = []
    for kind, cells in mesh.cells.items():
        shares = (np.linalg.det(mesh.jacobians(kind)) * SHAPES[kind].weights) @ SHAPES[kind].values
        starts = np.arange(0, cells.size + 1, cells.shape[1])
        blocks.append(
            sparse.csc_array((shares.ravel(), cells.ravel(), starts), (len(mesh.nodes), len(cells)))
        )
    return sparse.hstack(blocks, format="csr")
