"""The ground surface of a mesh: the outer facets that no support holds."""

from typing import NamedTuple

import numpy as np

from slopewrap.mesh.mesh import Mesh
from slopewrap.mesh.surface import outer_facets


class Faces(NamedTuple):
    elements: np.ndarray
    normals: np.ndarray  # outwards, of unit length
    middles: np.ndarray  # x and y
    nodes: np.ndarray  # four corners each; a smaller facet repeats its last

    def where(self, chosen: np.ndarray) -> "Faces":
        return Faces(*(array[chosen] for array in self))


def free_faces(mesh: Mesh) -> Faces:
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
    firsts = dict(zip(mesh.cells, np.cumsum([0, *map(len, mesh.cells.values())]), strict=False))
    found = []
    for kind, corners, rows, normals in outer_facets(mesh.nodes, mesh.cells):
        nodes = mesh.cells[kind][rows][:, corners]
        normals = normals / np.linalg.norm(normals, axis=1, keepdims=True)
        free = np.sum(np.abs(normals) * ~mesh.fixed[nodes].all(axis=1), axis=1) > 1e-3
        four = nodes[:, np.minimum(np.arange(4), len(corners) - 1)]
        found.append(
            Faces(firsts[kind] + rows, normals, mesh.nodes[nodes, :2].mean(axis=1), four).where(free)
        )
    return Faces(*map(np.concatenate, zip(*found, strict=True)))
