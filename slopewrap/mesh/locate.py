"""Interpolate from the corners of a mesh's elements to any points."""

import numpy as np
import shapely
from scipy import sparse

from slopewrap.mesh.mesh import Mesh

_SIMPLICES: dict[tuple[int, int], list] = {  # by the dimension and the number of corners
    (2, 3): [(0, 1, 2)],
    (2, 4): [(0, 1, 2), (0, 2, 3)],
    (3, 4): [(0, 1, 2, 3)],
    (3, 6): [(0, 1, 2, 3), (1, 2, 3, 4), (2, 3, 4, 5)],
    (3, 8): [(0, 1, 2, 6), (0, 2, 3, 6), (0, 3, 7, 6), (0, 7, 4, 6), (0, 4, 5, 6), (0, 5, 1, 6)],
}


def simplices(mesh: Mesh) -> np.ndarray:
    """Cut the elements into triangles or tetrahedra, in order, and return the corner nodes of those."""
    parts = [corners[:, _SIMPLICES[mesh.dimension, corners.shape[1]]] for corners in mesh.corners()]
    return np.concatenate([part.reshape(-1, mesh.dimension + 1) for part in parts])


def interpolation(mesh: Mesh, points: np.ndarray, slack: float) -> sparse.csr_array:
    """Return the matrix that interpolates nodal values linearly to the points.

    The row of a point that is more than `slack` outside the mesh is empty.
    """
    if not len(points):
        return sparse.csr_array((0, len(mesh.nodes)))
    if mesh.extrusion and mesh.order == 1:
        return _in_layers(mesh, points, slack)
    point, shares, simplex = _holding(mesh, points, slack)
    corners = simplices(mesh)[simplex]
    entries = shares.ravel(), (np.repeat(point, corners.shape[1]), corners.ravel())
    return sparse.csr_array(entries, (len(points), len(mesh.nodes)))


def elements_at(mesh: Mesh, points: np.ndarray, slack: float) -> np.ndarray:
    """The element that holds each point, or -1 if it is over `slack` outside the mesh."""
    if mesh.extrusion:
        plane = elements_at(mesh.extrusion.section, points[:, :2], slack)
        layers = mesh.extrusion.layers
        layer = np.clip((points[:, 2] / mesh.nodes[:, 2].max() * layers).astype(int), 0, layers - 1)
        return np.where(plane < 0, -1, plane * layers + layer)
    simplex_counts = []
    for corners in mesh.corners():
        simplex_counts.append(np.full(len(corners), len(_SIMPLICES[mesh.dimension, corners.shape[1]])))
    element_of_simplex = np.repeat(np.arange(mesh.elements), np.concatenate(simplex_counts))
    point, _, simplex = _holding(mesh, points, slack)
    elements = np.full(len(points), -1)
    elements[point] = element_of_simplex[simplex]
    return elements


def _holding(mesh: Mesh, points: np.ndarray, slack: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the numbers of the points in the mesh, their shares of a simplex's corners, and that simplex."""
    places = mesh.nodes[simplices(mesh)]
    sizes = np.abs(np.linalg.det(places[:, 1:] - places[:, :1]))
    sound = np.flatnonzero(sizes > 1e-12 * sizes.max())
    places = places[sound]

    # Pair each point with every simplex whose box holds it.
    low = places.min(axis=1) - slack
    high = places.max(axis=1) + slack
    boxes = shapely.box(low[:, 0], low[:, 1], high[:, 0], high[:, 1])
    point, simplex = shapely.STRtree(boxes).query(shapely.points(points[:, :2]))
    is_near = (low[simplex, -1] <= points[point, -1]) & (points[point, -1] <= high[simplex, -1])
    point = point[is_near]
    simplex = simplex[is_near]

    # Clipped to the simplex, the shares give a place in it. Each point keeps the pair with the least gap.
    inverses = np.linalg.inv(places[:, 1:] - places[:, :1])
    shares = np.einsum("pi,pij->pj", points[point] - places[simplex, 0], inverses[simplex])
    shares = np.maximum(np.column_stack([1 - shares.sum(axis=1), shares]), 0)
    shares /= shares.sum(axis=1, keepdims=True)
    gaps = np.linalg.norm(np.einsum("pn,pni->pi", shares, places[simplex] - points[point, None]), axis=1)
    order = np.lexsort((gaps, point))
    best = order[np.diff(point[order], prepend=-1) > 0]
    best = best[gaps[best] <= slack]
    return point[best], shares[best], sound[simplex[best]]


def _in_layers(mesh: Mesh, points: np.ndarray, slack: float) -> sparse.csr_array:
    """Return `interpolation` for a linear extrusion: within its section, and then along z."""
    assert mesh.extrusion
    section = mesh.extrusion.section
    layers = mesh.extrusion.layers
    length = mesh.nodes[-1, 2]
    plane = sparse.coo_array(in_section(section, points, slack))
    along = np.clip(points[plane.row, 2] / length, 0, 1) * layers
    layer = np.minimum(along.astype(int), layers - 1)
    is_between_ends = np.abs(points[plane.row, 2] - length / 2) <= length / 2 + slack
    values = np.where(is_between_ends, plane.data, 0.0)
    front = plane.col + layer * len(section.nodes)
    values = np.append(values * (layer + 1 - along), values * (along - layer))
    places = np.tile(plane.row, 2), np.append(front, front + len(section.nodes))
    return sparse.csr_array((values, places), (len(points), len(mesh.nodes)))


def in_section(section: Mesh, points: np.ndarray, slack: float) -> sparse.csr_array:
    """Return `interpolation` for a plane mesh, at points that may have a z too, which is ignored."""
    places, numbers = np.unique(points[:, 0] + 1j * points[:, 1], return_inverse=True)
    return interpolation(section, np.column_stack([places.real, places.imag]), slack)[numbers]
