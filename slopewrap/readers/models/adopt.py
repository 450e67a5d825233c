"""From a user's model file to a mesh in metres, with y up and z along the slope."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from slopewrap.core.errors import InputError
from slopewrap.mesh.mesh import Mesh
from slopewrap.mesh.model_file import ModelFile, oriented
from slopewrap.mesh.shapes import SHAPES
from slopewrap.mesh.surface import boundary, depths, outer_facets


def adopt(file: ModelFile, axes: list[int], metres: float, regions: np.ndarray) -> Mesh:
    """`axes` are the file's numbers of x, y and z. Nodes that no soil element uses are left out."""
    used = file.used_nodes
    nodes = file.nodes[used][:, axes] * metres
    cells = {kind: np.searchsorted(used, table) for kind, table in file.cells.items()}
    cells = oriented(nodes, cells, file.labels)[0]  # swapping two axes turns every element inside out
    fixed = np.zeros(nodes.shape, dtype=bool) if file.fixed is None else file.fixed[used][:, axes]
    return Mesh(nodes, cells, regions, fixed, depths(nodes, cells))


def file_axes(file: ModelFile, vertical: int, along: int | None = None) -> list[int]:
    """The file's numbers of the axes across, up and, in 3D, along the slope."""
    if file.dimension == 2:  # a plane mesh keeps its two axes in order, whatever they were called
        return [1, 0] if vertical == 0 else [0, 1]
    along = _axis_along(file, vertical) if along is None else along
    if along == vertical:
        raise InputError("along: is the vertical axis. Give the horizontal axis that runs along the slope.")
    return [3 - vertical - along, vertical, along]


def _axis_along(file: ModelFile, vertical: int) -> int:
    """The horizontal axis that the outside of the body leans along least."""
    leaning = np.zeros(3)
    for facets in boundary(file.cells):
        a, b, c = file.nodes[facets[:, :3]].transpose(1, 0, 2)
        normals = np.cross(b - a, c - a)
        middles = (a + b + c) / 3
        low, high = np.sort(file.nodes[file.used_nodes], axis=0)[[0, -1]]
        inner = np.all(np.minimum(middles - low, high - middles) > 1e-6 * (high - low), axis=1)
        leaning += np.abs(normals[inner]).sum(axis=0)
    return min((axis for axis in (2, 1, 0) if axis != vertical), key=lambda axis: leaning[axis])


def with_usual_supports(mesh: Mesh, fixed_ends: bool) -> Mesh:
    """A fixed underside, and rollers on the sides, which must be the planes that bound the mesh."""
    low = mesh.nodes.min(axis=0)
    high = mesh.nodes.max(axis=0)
    at_low, at_high = (np.abs(mesh.nodes - end) <= 1e-5 * (high - low) for end in (low, high))
    fixed = (at_low | at_high) & (np.arange(mesh.dimension) != 1)
    is_under = at_low[:, 1] | (depths(-mesh.nodes, mesh.cells) == 0)
    for kind, corners, rows, normals in outer_facets(mesh.nodes, mesh.cells):
        cells = mesh.cells[kind][rows]
        shape = SHAPES[kind]
        middles = [shape.corners + i for i, edge in enumerate(shape.edges) if set(edge) <= set(corners)]
        facing = normals[:, 1] / np.linalg.norm(normals, axis=1)
        fixed[cells[(facing < -1e-3) & is_under[cells[:, corners]].all(axis=1)][:, [*corners, *middles]]] = (
            True
        )
        # Walls that do not lie along the axes, as in a mesh that is turned in plan, would be left free.
        is_wall = (np.abs(facing) < 1e-3) & ~(at_low | at_high)[cells[:, corners]].all(axis=1).any(axis=1)
        if np.any(is_wall & at_low[cells[:, corners], 1].any(axis=1)):
            raise InputError(
                "supports: a side of the mesh is not square to the axes. Say what is held, as in "
                '{ BASE = "xyz" }.'
            )
    fixed[fixed[:, 2:].any(axis=1) & fixed_ends] = True
    return replace(mesh, fixed=fixed)


def check_held(mesh: Mesh, labels: list[str]) -> None:
    """The mesh must be one body whose supports stop every rigid movement."""
    links = [np.broadcast_arrays(cells[:, :1], cells) for cells in mesh.cells.values()]
    first, second = (np.concatenate(ends, axis=None) for ends in zip(*links, strict=True))
    graph = sparse.coo_array((np.ones(len(first)), (first, second)), shape=(len(mesh.nodes),) * 2)
    count, piece = connected_components(graph, directed=False)
    if count > 1:
        of_element = piece[np.concatenate([cells[:, 0] for cells in mesh.cells.values()])]
        raise InputError(
            f"the mesh is in {count} pieces that share no nodes, so element "
            f"{labels[np.argmax(of_element != of_element[0])]} is free to move apart from {labels[0]}. "
            "Merge the nodes where they meet."
        )
    places = np.zeros((len(mesh.nodes), 3))
    places[:, : mesh.dimension] = (mesh.nodes - mesh.nodes.mean(axis=0)) / np.ptp(mesh.nodes, axis=0).max()
    turns = np.eye(3) if mesh.dimension == 3 else np.eye(3)[2:]
    movements = [0 * places + axis for axis in np.eye(3)[: mesh.dimension]] + [
        np.cross(t, places) for t in turns
    ]
    held = np.array([movement[:, : mesh.dimension][mesh.fixed] for movement in movements])
    if np.linalg.matrix_rank(held @ held.T, tol=1e-9) < len(movements):
        raise InputError("its supports leave it free to move as a whole. Fix the base and hold the sides.")


def find_set(name: str, sets: Mapping[str, np.ndarray]) -> list[str]:
    """The sets that a name may mean: in any letter case, and with or without its instance."""
    for matches in (
        [key for key in sets if key == name],
        [key for key in sets if key.upper() == name.upper()],
        [key for key in sets if key.upper().endswith("." + name.upper())],
    ):
        if matches:
            return matches
    return []
