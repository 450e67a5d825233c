"""An order of a mesh's nodes that keeps the factor of its stiffness small."""

import numpy as np

from slopewrap.mesh.dissection import nested_dissection
from slopewrap.mesh.mesh import Mesh

LEAF = 32  # a part whose elements have no more nodes than this, with repeats, is not cut
LARGE = 2000  # a part with more is worth a minimum cut


def dissection(mesh: Mesh) -> np.ndarray:
    """Return each node's rank in a nested dissection of the elements. Fixed nodes separate nothing."""
    width = max(cells.shape[1] for cells in mesh.cells.values())
    # An element with fewer nodes repeats its last.
    padded = [np.pad(cells, ((0, 0), (0, width - cells.shape[1])), "edge") for cells in mesh.cells.values()]
    is_fixed = np.asarray(mesh.fixed.all(axis=1))
    order, _ = nested_dissection(
        np.concatenate(padded), mesh.centroids, is_fixed, LEAF // width, LARGE / width
    )
    return np.argsort(order)
