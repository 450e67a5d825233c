"""Meshes of triangles or tetrahedra, and their refinement by halving longest edges (Rivara 1984)."""

from itertools import combinations

import numpy as np

from slopewrap.mesh.locate import simplices
from slopewrap.mesh.mesh import Mesh
from slopewrap.mesh.surface import outer_facets

_KINDS = {2: "triangle3", 3: "tetra4"}
_KEY = 2**31  # the key of an edge is its lower node times this, plus its higher node


def upright(nodes: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """Return triangles or tetrahedra with their corners in the order that gives a positive volume."""
    is_turned = np.linalg.det(nodes[cells[:, 1:]] - nodes[cells[:, :1]]) < 0
    return np.where(is_turned[:, None], cells[:, [1, 0, *range(2, cells.shape[1])]], cells)


def as_simplices(mesh: Mesh) -> Mesh | None:
    """Return the mesh as linear triangles or tetrahedra, or None if it has bricks or wedges.

    The parts of neighbouring bricks or wedges might not meet.
    """
    if mesh.dimension == 3 and any(corners.shape[1] > 4 for corners in mesh.corners()):
        return None
    used, cells = np.unique(simplices(mesh), return_inverse=True)
    # A quadrilateral becomes two triangles, and each has its soil.
    counts = [np.full(len(corners), corners.shape[1] - mesh.dimension) for corners in mesh.corners()]
    regions = np.repeat(mesh.regions, np.concatenate(counts))
    cells = upright(mesh.nodes[used], cells.reshape(-1, mesh.dimension + 1))
    return Mesh(
        mesh.nodes[used], {_KINDS[mesh.dimension]: cells}, regions, mesh.fixed[used], mesh.depths[used]
    )


def bisected(mesh: Mesh, times: np.ndarray, metric: np.ndarray | None = None) -> Mesh:
    """Halve each element at least so many times, and its neighbours until no node hangs.

    The lengths of edges are compared after the linear map `metric`.
    """
    [(kind, cells)] = mesh.cells.items()
    dimension = mesh.dimension
    pairs = np.array(list(combinations(range(dimension + 1), 2)))
    metric = np.eye(dimension) if metric is None else metric
    node_values = np.column_stack([mesh.nodes, mesh.depths])
    regions = mesh.regions
    held = _held_facets(mesh)
    halved_keys = np.array([-1])  # of the edges that are halved so far, in order
    middles = np.array([-1])  # the node in the middle of each of those
    while True:
        edges = np.sort(cells[:, pairs], axis=2)
        keys = edges @ [_KEY, 1]
        vectors = np.diff(node_values[edges, :dimension], axis=2)[:, :, 0]
        lengths = np.linalg.norm(vectors @ metric, axis=2).round(7)
        # Of equal edges, the one with the highest key counts, so that neighbours agree.
        longest = np.where(lengths == lengths.max(axis=1, keepdims=True), keys, -1).argmax(axis=1)
        places = np.searchsorted(halved_keys, keys).clip(max=len(halved_keys) - 1)
        has_hanging_node = (halved_keys[places] == keys).any(axis=1)
        rows = np.flatnonzero((times > 0) | has_hanging_node)
        if not len(rows):
            break

        # Put a node in the middle of each longest edge that has none yet.
        longest_keys = keys[rows, longest[rows]]
        new_keys = np.setdiff1d(longest_keys, halved_keys)
        halved_keys = np.append(halved_keys, new_keys)
        order = np.argsort(halved_keys)
        halved_keys = halved_keys[order]
        middles = np.append(middles, len(node_values) + np.arange(len(new_keys)))[order]
        node_values = np.vstack(
            [node_values, (node_values[new_keys // _KEY] + node_values[new_keys % _KEY]) / 2]
        )

        # Copy each element. The original and the copy each move one end of that edge to the middle.
        copies = len(cells) + np.arange(len(rows))
        first_ends, second_ends = pairs[longest[rows]].T
        times = times - np.bincount(rows, minlength=len(times))
        cells = np.concatenate([cells, cells[rows]])
        regions = np.concatenate([regions, regions[rows]])
        held = np.concatenate([held, held[rows]])
        times = np.concatenate([times, times[rows]])
        for half, moved, kept in ((rows, first_ends, second_ends), (copies, second_ends, first_ends)):
            cells[half, moved] = middles[np.searchsorted(halved_keys, longest_keys)]
            held[half, kept] = False
    fixed = np.pad(mesh.fixed, [(0, len(node_values) - len(mesh.nodes)), (0, 0)])
    element, opposite, axis = np.nonzero(held)
    for turn in range(1, dimension + 1):
        fixed[cells[element, (opposite + turn) % (dimension + 1)], axis] = True
    return Mesh(node_values[:, :dimension].copy(), {kind: cells}, regions, fixed, node_values[:, -1].copy())


def _held_facets(mesh: Mesh) -> np.ndarray:
    """Mark the axes along which the facet opposite each corner is held: (elements, corners, axes)."""
    [cells] = mesh.cells.values()
    held = np.zeros((*cells.shape, mesh.dimension), dtype=bool)
    for _, corners, rows, _ in outer_facets(mesh.nodes, mesh.cells):
        [opposite] = set(range(cells.shape[1])) - set(corners)
        held[rows, opposite] = mesh.fixed[cells[rows][:, corners]].all(axis=1)
    return held
