"""The facets of a linear mesh, and the mesh with a slit along some of them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from slopewrap.mesh.mesh import Mesh
from slopewrap.mesh.shapes import LINEAR, SHAPES, padded


class Facets(NamedTuple):
    """Every side or face of every element. One that two elements share is there twice."""

    slots: np.ndarray  # four corners each, as places in the list of all the elements' corners
    nodes: np.ndarray  # a smaller facet repeats its last
    sizes: np.ndarray  # the number of its corners
    elements: np.ndarray
    twins: np.ndarray  # the same facet of the neighbour, or -1
    areas: np.ndarray  # outwards, and as long as the facet is large

    def where(self, chosen: np.ndarray) -> "Facets":
        """Return the chosen facets. Their `twins` keep the numbers of the whole list."""
        return Facets(*(array[chosen] for array in self))


def linear(mesh: Mesh) -> tuple[Mesh, np.ndarray]:
    """Return the mesh of the corner nodes alone, and their numbers in the whole mesh."""
    used = np.unique(np.concatenate(mesh.corners(), axis=None))
    cells = {
        LINEAR.get(kind, kind): np.searchsorted(used, corners)
        for kind, corners in zip(mesh.cells, mesh.corners(), strict=True)
    }
    return Mesh(mesh.nodes[used], cells, mesh.regions, mesh.fixed[used], mesh.depths[used]), used


def facets_of(mesh: Mesh) -> Facets:
    """List the facets of a linear mesh, each with its neighbour's twin and its outward area."""
    slot_parts = []
    size_parts = []
    element_parts = []
    first_slot = 0
    first_element = 0
    for kind, cells in mesh.cells.items():
        cell_slots = first_slot + np.arange(cells.size).reshape(cells.shape)
        for facet in SHAPES[kind].facets:
            slot_parts.append(padded(cell_slots[:, facet]))
            size_parts.append(np.full(len(cells), len(facet)))
            element_parts.append(first_element + np.arange(len(cells)))
        first_slot += cells.size
        first_element += len(cells)
    slots = np.concatenate(slot_parts)
    sizes = np.concatenate(size_parts)
    elements = np.concatenate(element_parts)
    nodes = np.concatenate(list(mesh.cells.values()), axis=None)[slots]
    places = mesh.nodes[nodes]
    if mesh.dimension == 2:
        areas = (places[:, 1] - places[:, 0]) @ np.array([[0, 1], [-1, 0]])
    else:
        areas = np.cross(places[:, 2] - places[:, 0], places[:, 3] - places[:, 1]) / 2
    outwards = np.sum(areas * (places.mean(axis=1) - mesh.centroids[elements]), axis=1, keepdims=True)
    return Facets(slots, nodes, sizes, elements, _twins(nodes), areas * np.sign(outwards))


def _twins(nodes: np.ndarray) -> np.ndarray:
    """Return for each facet the other one that has the same nodes, or -1."""
    keys = np.sort(nodes, axis=1)
    keys[:, 1:][np.diff(keys, axis=1) == 0] = -1  # twins may repeat different corners
    keys.sort(axis=1)
    order = np.lexsort(keys.T)
    pairs = np.flatnonzero(~np.diff(keys[order], axis=0).any(axis=1))
    twins = np.full(len(keys), -1)
    twins[order[pairs]] = order[pairs + 1]
    twins[order[pairs + 1]] = order[pairs]
    return twins


def slit(mesh: Mesh, facets: Facets, is_cut: np.ndarray) -> tuple[Mesh, np.ndarray]:
    """Give each side of the marked facets its own nodes. Return that mesh, and the source of each node."""
    corners = np.concatenate(list(mesh.cells.values()), axis=None)
    # Elements that meet at a facet which is not cut go on sharing its nodes.
    joined = np.flatnonzero((facets.twins >= 0) & ~is_cut)
    twins = facets.twins[joined]
    facet, corner, twin_corner = np.nonzero(facets.nodes[joined, :, None] == facets.nodes[twins, None])
    pairs = facets.slots[joined[facet], corner], facets.slots[twins[facet], twin_corner]
    graph = sparse.coo_array((np.ones(len(facet)), pairs), (len(corners),) * 2)
    groups = sparse.csgraph.connected_components(graph, directed=False)[1].astype(np.int64)
    groups[~np.isin(corners, facets.nodes[is_cut])] = 0
    keys, numbers = np.unique(corners * np.int64(len(corners)) + groups, return_inverse=True)
    sources = keys // len(corners)
    cells = {}
    first_slot = 0
    for kind, old_cells in mesh.cells.items():
        cells[kind] = numbers[first_slot : first_slot + old_cells.size].reshape(old_cells.shape)
        first_slot += old_cells.size
    slit_mesh = replace(
        mesh,
        nodes=mesh.nodes[sources],
        cells=cells,
        fixed=mesh.fixed[sources],
        depths=mesh.depths[sources],
        extrusion=None,
    )
    return slit_mesh, sources
