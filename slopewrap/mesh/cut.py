"""The facets of a linear mesh, and the mesh with a slit along some of them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from slopewrap.mesh.mesh import Mesh
from slopewrap.mesh.shapes import LINEAR, SHAPES


class Facets(NamedTuple):
    """Every side or face of every element. One that two elements share is there twice."""

    slots: np.ndarray  # four corners each, as places in the list of all the elements' corners
    nodes: np.ndarray  # a smaller facet repeats its last
    sizes: np.ndarray  # the number of its corners
    elements: np.ndarray
    twins: np.ndarray  # the same facet of the neighbour, or -1
    areas: np.ndarray  # outwards, and as long as the facet is large

    def where(self, chosen: np.ndarray) -> "Facets":
        return Facets(*(array[chosen] for array in self))


def linear(mesh: Mesh) -> tuple[Mesh, np.ndarray]:
    """The mesh of the corners alone, and their numbers in the whole one."""
    used = np.unique(np.concatenate(mesh.corners(), axis=None))
    rows = zip(mesh.cells, mesh.corners(), strict=True)
    cells = {LINEAR.get(kind, kind): np.searchsorted(used, corners) for kind, corners in rows}
    return Mesh(mesh.nodes[used], cells, mesh.regions, mesh.fixed[used], mesh.depths[used]), used


def facets_of(mesh: Mesh) -> Facets:
    slots = []
    sizes = []
    elements = []
    slot = 0
    first = 0
    for kind, cells in mesh.cells.items():
        own = slot + np.arange(cells.size).reshape(cells.shape)
        for facet in SHAPES[kind].facets:
            slots.append(own[:, np.array(facet)[np.minimum(np.arange(4), len(facet) - 1)]])
            sizes.append(np.full(len(own), len(facet)))
            elements.append(first + np.arange(len(own)))
        slot = slot + cells.size
        first = first + len(own)
    every, size, owners = map(np.concatenate, (slots, sizes, elements))
    nodes = np.concatenate(list(mesh.cells.values()), axis=None)[every]
    keys = np.sort(nodes, axis=1)
    keys[:, 1:][np.diff(keys, axis=1) == 0] = -1
    keys.sort(axis=1)
    order = np.lexsort(keys.T)
    twins = np.full(len(keys), -1)
    pairs = np.flatnonzero(~np.diff(keys[order], axis=0).any(axis=1))
    twins[order[pairs]], twins[order[pairs + 1]] = order[pairs + 1], order[pairs]
    places = mesh.nodes[nodes]
    if mesh.dimension == 2:
        areas = (places[:, 1] - places[:, 0]) @ np.array([[0, 1], [-1, 0]])
    else:
        areas = np.cross(places[:, 2] - places[:, 0], places[:, 3] - places[:, 1]) / 2
    outwards = np.sum(areas * (places.mean(axis=1) - mesh.centroids[owners]), axis=1, keepdims=True)
    return Facets(every, nodes, size, owners, twins, areas * np.sign(outwards))


def slit(mesh: Mesh, facets: Facets, is_cut: np.ndarray) -> tuple[Mesh, np.ndarray]:
    """Each side of the marked facets gets its own nodes. With it, the node that each one came from."""
    corners = np.concatenate(list(mesh.cells.values()), axis=None)
    joined = np.flatnonzero((facets.twins >= 0) & ~is_cut)
    twins = facets.twins[joined]
    facet, own, other = np.nonzero(facets.nodes[joined, :, None] == facets.nodes[twins, None])
    pairs = facets.slots[joined[facet], own], facets.slots[twins[facet], other]
    graph = sparse.coo_array((np.ones(len(facet)), pairs), (len(corners),) * 2)
    groups = sparse.csgraph.connected_components(graph, directed=False)[1].astype(np.int64)
    groups[~np.isin(corners, facets.nodes[is_cut])] = 0
    keys, numbers = np.unique(corners * np.int64(len(corners)) + groups, return_inverse=True)
    sources = keys // len(corners)
    parts = np.split(numbers, np.cumsum([c.size for c in mesh.cells.values()]))
    cells = {kind: part.reshape(c.shape) for (kind, c), part in zip(mesh.cells.items(), parts, strict=False)}
    arrays = {name: getattr(mesh, name)[sources] for name in ("nodes", "fixed", "depths")}
    return replace(mesh, cells=cells, extrusion=None, **arrays), sources
