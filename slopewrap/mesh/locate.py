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
    """Its elements, cut into triangles or tetrahedra."""
    parts = [own[:, _SIMPLICES[mesh.dimension, own.shape[1]]] for own in mesh.corners()]
    return np.concatenate([own.reshape(-1, mesh.dimension + 1) for own in parts])


def interpolation(mesh: Mesh, points: np.ndarray, slack: float) -> sparse.csr_array:
    """From nodal values to the points. The row of one that is over `slack` outside the mesh is empty."""
    if not len(points):
        return sparse.csr_array((0, len(mesh.nodes)))
    if mesh.extrusion and mesh.order == 1:
        return _in_layers(mesh, points, slack)
    point, shares, own = _holding(mesh, points, slack)
    corners = simplices(mesh)[own]
    entries = shares.ravel(), (np.repeat(point, corners.shape[1]), corners.ravel())
    return sparse.csr_array(entries, (len(points), len(mesh.nodes)))


def elements_at(mesh: Mesh, points: np.ndarray, slack: float) -> np.ndarray:
    """The element that holds each point, or -1 if it is over `slack` outside the mesh."""
    if mesh.extrusion:
        plane = elements_at(mesh.extrusion.section, points[:, :2], slack)
        layers = mesh.extrusion.layers
        layer = np.clip((points[:, 2] / mesh.nodes[:, 2].max() * layers).astype(int), 0, layers - 1)
        return np.where(plane < 0, -1, plane * layers + layer)
    counts = [np.full(len(own), len(_SIMPLICES[mesh.dimension, own.shape[1]])) for own in mesh.corners()]
    point, _, own = _holding(mesh, points, slack)
    found = np.full(len(points), -1)
    found[point] = np.repeat(np.arange(mesh.elements), np.concatenate(counts))[own]
    return found


def _holding(mesh: Mesh, points: np.ndarray, slack: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The points that are in the mesh, their shares of a simplex's corners, and that simplex."""
    places = mesh.nodes[simplices(mesh)]
    sizes = np.abs(np.linalg.det(places[:, 1:] - places[:, :1]))
    places = places[sound := np.flatnonzero(sizes > 1e-12 * sizes.max())]
    low = places.min(axis=1) - slack
    high = places.max(axis=1) + slack
    point, own = shapely.STRtree(shapely.box(*low.T[:2], *high.T[:2])).query(shapely.points(points[:, :2]))
    near = (low[own, -1] <= points[point, -1]) & (points[point, -1] <= high[own, -1])
    point = point[near]
    own = own[near]
    inverses = np.linalg.inv(places[:, 1:] - places[:, :1])
    shares = np.einsum("pi,pij->pj", points[point] - places[own, 0], inverses[own])
    shares = np.maximum(np.column_stack([1 - shares.sum(axis=1), shares]), 0)
    shares /= shares.sum(axis=1, keepdims=True)
    gaps = np.linalg.norm(np.einsum("pn,pni->pi", shares, places[own] - points[point, None]), axis=1)
    order = np.lexsort((gaps, point))
    best = order[np.diff(point[order], prepend=-1) > 0]
    best = best[gaps[best] <= slack]
    return point[best], shares[best], sound[own[best]]


def _in_layers(mesh: Mesh, points: np.ndarray, slack: float) -> sparse.csr_array:
    assert mesh.extrusion
    section = mesh.extrusion.section
    layers = mesh.extrusion.layers
    length = mesh.nodes[-1, 2]
    plane = sparse.coo_array(in_section(section, points, slack))
    along = np.clip(points[plane.row, 2] / length, 0, 1) * layers
    layer = np.minimum(along.astype(int), layers - 1)
    values = plane.data * (np.abs(points[plane.row, 2] - length / 2) <= length / 2 + slack)
    front = plane.col + layer * len(section.nodes)
    values = np.append(values * (layer + 1 - along), values * (along - layer))
    places = np.tile(plane.row, 2), np.append(front, front + len(section.nodes))
    return sparse.csr_array((values, places), (len(points), len(mesh.nodes)))


def in_section(section: Mesh, points: np.ndarray, slack: float) -> sparse.csr_array:
    """The same for a plane mesh, at points that may have a z too."""
    places, numbers = np.unique(points[:, 0] + 1j * points[:, 1], return_inverse=True)
    return interpolation(section, np.column_stack([places.real, places.imag]), slack)[numbers]
