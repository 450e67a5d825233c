"""Recognise a user's mesh as an extrusion, which the bundled solver is many times faster on."""

from typing import NamedTuple

import numpy as np

from slopewrap.mesh.derive import extrude, quadratic
from slopewrap.mesh.mesh import Mesh
from slopewrap.mesh.model_file import oriented
from slopewrap.mesh.shapes import SHAPES


class Twin(NamedTuple):
    """A user's mesh, rebuilt as an extrusion, with the links between the two numberings."""

    mesh: Mesh  # the same nodes, elements and supports, numbered as an extrusion
    elements: np.ndarray  # the original of each of its elements
    nodes: np.ndarray  # its number for each of the original nodes


def as_extrusion(mesh: Mesh) -> Twin | None:
    """Return the mesh as an extrusion, or None unless extruding its front face gives it and its supports."""
    from scipy.spatial import KDTree  # slow to import, and most workers never need it

    start = mesh.nodes[:, 2].min()
    places = mesh.nodes - [0, 0, start]
    tolerance = 1e-6 * np.ptp(mesh.nodes, axis=0).max()
    cells = _front_faces(mesh, places[:, 2] < tolerance)
    count = sum(map(len, cells.values()))
    if not count or mesh.elements % count or any(kind.startswith("tetra") for kind in mesh.cells):
        return None
    used = np.unique(np.concatenate(list(cells.values()), axis=None))
    layers = mesh.elements // count
    plane = places[used, :2]
    length = places[:, 2].max()
    cells = {kind: np.searchsorted(used, corners) for kind, corners in cells.items()}
    cells, _ = oriented(plane, cells, [""] * count)
    # The supports of the section are those one layer in, away from the supports of the end.
    _, inside = KDTree(places).query(np.column_stack([plane, np.full(len(used), length / layers)]))
    section = Mesh(plane, cells, np.zeros(count, dtype=int), mesh.fixed[inside, :2], mesh.depths[used])
    if mesh.order == 2:
        section = quadratic(section)
    twin = extrude(section, length, layers, mesh.fixed[used].all())

    node_gaps, nodes = KDTree(twin.nodes).query(places)
    centroid_gaps, elements = KDTree(mesh.centroids - [0, 0, start]).query(twin.centroids)
    is_one_to_one = len(twin.nodes) == len(places) == len(set(nodes))
    is_in_place = max(node_gaps.max(), centroid_gaps.max()) < tolerance
    if is_one_to_one and is_in_place and np.array_equal(twin.fixed[nodes], mesh.fixed):
        return Twin(twin, elements, nodes)
    return None


def _front_faces(mesh: Mesh, is_at_front: np.ndarray) -> dict[str, np.ndarray]:
    """Return the faces that have all their corners among the marked nodes, as plane cells."""
    faces = {"quad4": [np.empty((0, 4), int)], "triangle3": [np.empty((0, 3), int)]}
    for kind, solids in mesh.cells.items():
        for facet in SHAPES[kind].facets:
            corners = solids[:, facet]
            face_kind = "quad4" if len(facet) == 4 else "triangle3"
            faces[face_kind].append(corners[is_at_front[corners].all(axis=1)])
    cells = {kind: np.concatenate(parts) for kind, parts in faces.items()}
    return {kind: corners for kind, corners in cells.items() if len(corners)}
