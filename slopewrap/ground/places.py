"""Where the ground is read."""

from typing import NamedTuple

import numpy as np

from slopewrap.mesh.mesh import Mesh
from slopewrap.mesh.shapes import QUADRATIC, SHAPES


class Places(NamedTuple):
    """Points or boxes at which the ground is read, with a row for each."""

    points: np.ndarray
    regions: np.ndarray  # the drawn soil of each, numbered as in `Study.placed`
    depths: np.ndarray  # below the ground surface
    sizes: np.ndarray  # shaped like the points: the box that is averaged over, or zeros

    def where(self, chosen: np.ndarray) -> "Places":
        """The places that some indices or a mask select."""
        return Places(*(array[chosen] for array in self))


def elements_of(mesh: Mesh, averaged: bool = False) -> Places:
    """A place at each element's centroid. If `averaged`, it is a box of the element's size."""
    sizes = _boxes(mesh) if averaged else np.zeros(mesh.centroids.shape)
    if mesh.is_column:  # its width is arbitrary
        sizes[:, 0] = 0
    return Places(mesh.centroids, mesh.regions, mesh.corner_mean(mesh.depths), sizes)


def _boxes(mesh: Mesh) -> np.ndarray:
    """The sides of the box that has each element's second moments. A rectangle or a brick is its own."""
    sides = []
    for kind, cells in mesh.cells.items():
        shape = SHAPES[kind]
        rule = SHAPES[QUADRATIC.get(kind, kind)]
        values = shape.at(rule.values @ rule.places)
        shares = rule.weights / rule.weights.sum()
        offsets = (values - shares @ values) @ mesh.nodes[cells]
        sides.append(np.sqrt(12 * shares @ offsets**2))
    return np.concatenate(sides)
