"""The ground surface of a mesh: the outer facets that no support holds."""

from typing import NamedTuple

import numpy as np

from slopewrap.mesh.mesh import Mesh
from slopewrap.mesh.shapes import padded, split_by_kind
from slopewrap.mesh.surface import outer_facets


class Faces(NamedTuple):
    """Sides or faces of elements on the outside of a mesh, with a row for each."""

    elements: np.ndarray
    normals: np.ndarray  # outwards, of unit length
    middles: np.ndarray  # x and y
    nodes: np.ndarray  # four corners each; a smaller facet repeats its last

    def where(self, chosen: np.ndarray) -> "Faces":
        """Return the faces that a mask or a list of rows chooses."""
        return Faces(*(array[chosen] for array in self))


def free_faces(mesh: Mesh) -> Faces:
    """Return the outer faces that are free to move along their normals. An extrusion's ends are left out."""
    if mesh.extrusion:
        faces = free_faces(mesh.extrusion.layer)
        layers = mesh.extrusion.layers
        faces = faces.where(np.abs(faces.normals[:, 2]) < 0.5)
        return Faces(
            (faces.elements[:, None] * layers + np.arange(layers)).ravel(),
            np.repeat(faces.normals, layers, axis=0),
            np.repeat(faces.middles, layers, axis=0),
            mesh.extrusion.nodes[faces.nodes].transpose(0, 2, 1).reshape(-1, 4),
        )
    elements = split_by_kind(mesh.cells, np.arange(mesh.elements))
    groups = []
    for kind, corners, rows, normals in outer_facets(mesh.nodes, mesh.cells):
        nodes = mesh.cells[kind][rows][:, corners]
        normals = normals / np.linalg.norm(normals, axis=1, keepdims=True)
        is_held = mesh.fixed[nodes].all(axis=1)  # along each axis
        is_free = np.where(is_held, 0.0, np.abs(normals)).sum(axis=1) > 1e-3
        middles = mesh.nodes[nodes, :2].mean(axis=1)
        groups.append(Faces(elements[kind][rows], normals, middles, padded(nodes)).where(is_free))
    return Faces(*(np.concatenate(arrays) for arrays in zip(*groups, strict=True)))
