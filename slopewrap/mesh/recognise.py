"""Recognise a user's mesh as an extrusion, which the bundled solver is many times faster on."""

from typing import NamedTuple

import numpy as np

from slopewrap.mesh.derive import extrude, quadratic
from slopewrap.mesh.mesh import Mesh
from slopewrap.mesh.model_file import oriented
from slopewrap.mesh.shapes import SHAPES


class Twin(NamedTuple):
    mesh: Mesh  # the same nodes, elements and supports, numbered as an extrusion
    elements: np.ndarray  # the original of each of its elements
    nodes: np.ndarray  # its number for each of the original nodes


def as_extrusion(mesh: Mesh) -> Twin | None:
    """None unless extruding the first layer's face makes exactly this mesh, with these supports."""
    from scipy.spatial import KDTree  # slow to import, and most workers never need it

    start = mesh.nodes[:, 2].min()
    places = mesh.nodes - [0, 0, start]
    tolerance = 1e-6 * np.ptp(mesh.nodes, axis=0).max()
    faces = {"quad4": [np.empty((0, 4), int)], "triangle3": [np.empty((0, 3), int)]}
    for kind, solids in mesh.cells.items():
        for facet in SHAPES[kind].facets:
            at_start = places[solids[:, facet], 2].max(axis=1) < tolerance
            faces["quad4" if len(facet) == 4 else "triangle3"].append(solids[at_start][:, facet])
    cells = {kind: table for kind, parts in faces.items() if len(table := np.concatenate(parts))}
    count = sum(map(len, cells.values()))
    if not count or mesh.elements % count or any(kind.startswith("tetra") for kind in mesh.cells):
        return None
    used = np.unique(np.concatenate(list(cells.values()), axis=None))
    layers = mesh.elements // count
    plane = places[used, :2]
    length = places[:, 2].max()
    tree = KDTree(places)
    cells = oriented(plane, {kind: np.searchsorted(used, t) for kind, t in cells.items()}, [""] * count)[0]
    inside = tree.query(np.column_stack([plane, np.full(len(used), length / layers)]))[1]
    section = Mesh(plane, cells, np.zeros(count, dtype=int), mesh.fixed[inside, :2], mesh.depths[used])
    twin = extrude(quadratic(section) if mesh.order == 2 else section, length, layers, mesh.fixed[used].all())
    gaps, nodes = KDTree(twin.nodes).query(places)
    misses, elements = KDTree(mesh.centroids - [0, 0, start]).query(twin.centroids)
    is_same = len(twin.nodes) == len(places) == len(set(nodes)) and max(gaps.max(), misses.max()) < tolerance
    return Twin(twin, elements, nodes) if is_same and np.array_equal(twin.fixed[nodes], mesh.fixed) else None
