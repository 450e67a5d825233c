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
    """Make a mesh from a model file, leaving out the nodes that no soil element uses.

    `axes` are the file's numbers of x, y and z, `metres` is its unit of length, and `regions` numbers each
    element's soil.
    """
    used = file.used_nodes
    nodes = file.nodes[used][:, axes] * metres
    cells = {kind: np.searchsorted(used, connectivity) for kind, connectivity in file.cells.items()}
    cells = oriented(nodes, cells, file.labels)[0]  # swapping two axes turns every element inside out
    fixed = np.zeros(nodes.shape, dtype=bool) if file.fixed is None else file.fixed[used][:, axes]
    return Mesh(nodes, cells, regions, fixed, depths(nodes, cells))


def file_axes(file: ModelFile, vertical: int, along: int | None = None) -> list[int]:
    """Return the file's numbers of the axes across, up and, in 3D, along the slope."""
    if file.dimension == 2:  # a plane mesh keeps its two axes in order, whatever they were called
        return [1, 0] if vertical == 0 else [0, 1]
    along = _axis_along(file, vertical) if along is None else along
    if along == vertical:
        raise InputError("along: is the vertical axis. Give the horizontal axis that runs along the slope.")
    return [3 - vertical - along, vertical, along]


def _axis_along(file: ModelFile, vertical: int) -> int:
    """Return the horizontal axis along which the surface of the body slopes least."""
    used = file.nodes[file.used_nodes]
    low = used.min(axis=0)
    high = used.max(axis=0)
    leaning = np.zeros(3)  # the area, seen along each axis, of the faces that are not on the bounding box
    for facets in boundary(file.cells):
        a, b, c = file.nodes[facets[:, :3]].transpose(1, 0, 2)
        normals = np.cross(b - a, c - a)
        middles = (a + b + c) / 3
        is_inner = np.all(np.minimum(middles - low, high - middles) > 1e-6 * (high - low), axis=1)
        leaning += np.abs(normals[is_inner]).sum(axis=0)
    horizontal = [axis for axis in (2, 1, 0) if axis != vertical]
    return min(horizontal, key=lambda axis: leaning[axis])


def with_usual_supports(mesh: Mesh, fixed_ends: bool) -> Mesh:
    """Fix a mesh's underside, and put rollers on its sides, which must be square to the axes.

    With `fixed_ends`, the two ends of a 3D mesh are held in all directions.
    """
    low = mesh.nodes.min(axis=0)
    high = mesh.nodes.max(axis=0)
    tolerance = 1e-5 * (high - low)
    at_low = np.abs(mesh.nodes - low) <= tolerance
    on_bounds = at_low | (np.abs(mesh.nodes - high) <= tolerance)
    fixed = on_bounds.copy()
    fixed[:, 1] = False
    is_under = at_low[:, 1] | (depths(-mesh.nodes, mesh.cells) == 0)
    for kind, corners, rows, normals in outer_facets(mesh.nodes, mesh.cells):
        cells = mesh.cells[kind][rows]
        facets = cells[:, corners]
        shape = SHAPES[kind]
        middles = [shape.corners + i for i, edge in enumerate(shape.edges) if set(edge) <= set(corners)]
        upward = normals[:, 1] / np.linalg.norm(normals, axis=1)
        is_base = (upward < -1e-3) & is_under[facets].all(axis=1)
        base_nodes = cells[is_base][:, [*corners, *middles]]
        fixed[base_nodes] = True
        # Walls that do not lie along the axes, as in a mesh that is turned in plan, would be left free.
        is_on_a_bound = on_bounds[facets].all(axis=1).any(axis=1)
        is_skew_wall = (np.abs(upward) < 1e-3) & ~is_on_a_bound
        if np.any(is_skew_wall & at_low[facets, 1].any(axis=1)):
            raise InputError(
                "supports: a side of the mesh is not square to the axes. Say what is held, as in "
                '{ BASE = "xyz" }.'
            )
    if fixed_ends:
        is_held_along = fixed[:, 2:].any(axis=1)
        fixed[is_held_along] = True
    return replace(mesh, fixed=fixed)


def check_held(mesh: Mesh, labels: list[str]) -> None:
    """Refuse a mesh that is not one body, or whose supports leave it a rigid movement."""
    _check_one_piece(mesh, labels)
    places = np.zeros((len(mesh.nodes), 3))
    places[:, : mesh.dimension] = (mesh.nodes - mesh.nodes.mean(axis=0)) / np.ptp(mesh.nodes, axis=0).max()
    axes = np.eye(3)
    rotation_axes = axes if mesh.dimension == 3 else axes[2:]
    translations = [np.broadcast_to(axis, places.shape) for axis in axes[: mesh.dimension]]
    rotations = [np.cross(axis, places) for axis in rotation_axes]
    movements = translations + rotations
    at_supports = np.array([movement[:, : mesh.dimension][mesh.fixed] for movement in movements])
    if np.linalg.matrix_rank(at_supports @ at_supports.T, tol=1e-9) < len(movements):
        raise InputError("its supports leave it free to move as a whole. Fix the base and hold the sides.")


def _check_one_piece(mesh: Mesh, labels: list[str]) -> None:
    # Each element's first node is linked to all of its nodes.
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


def find_set(name: str, sets: Mapping[str, np.ndarray]) -> list[str]:
    """Return the sets that a name may mean: as it is, in any letter case, or without its instance."""
    for matches in (
        [key for key in sets if key == name],
        [key for key in sets if key.upper() == name.upper()],
        [key for key in sets if key.upper().endswith("." + name.upper())],
    ):
        if matches:
            return matches
    return []
