"""Meshes of triangles or tetrahedra, and their refinement by halving longest edges (Rivara 1984)."""

from itertools import combinations

import numpy as np

from slopewrap.mesh.locate import simplices
from slopewrap.mesh.mesh import Mesh
from slopewrap.mesh.surface import outer_facets

_KINDS = {2: "triangle3", 3: "tetra4"}
_KEY = 2**31


def upright(nodes: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """With each in the order that gives it a positive volume."""
    is_turned = np.linalg.det(nodes[cells[:, 1:]] - nodes[cells[:, :1]]) < 0
    return np.where(is_turned[:, None], cells[:, [1, 0, *range(2, cells.shape[1])]], cells)


def as_simplices(mesh: Mesh) -> Mesh | None:
    """Its corners alone. None if it has bricks or wedges, whose halves might not meet."""
    if mesh.dimension == 3 and any(own.shape[1] > 4 for own in mesh.corners()):
        return None
    used, cells = np.unique(simplices(mesh), return_inverse=True)
    parts = np.concatenate([np.full(len(own), own.shape[1] - mesh.dimension) for own in mesh.corners()])
    table = {_KINDS[mesh.dimension]: upright(mesh.nodes[used], cells.reshape(-1, mesh.dimension + 1))}
    return Mesh(mesh.nodes[used], table, np.repeat(mesh.regions, parts), mesh.fixed[used], mesh.depths[used])


def bisected(mesh: Mesh, times: np.ndarray, metric: np.ndarray | None = None) -> Mesh:
    """Each element is halved at least so many times. Edges are compared after the linear map `metric`."""
    [(kind, cells)], dimension = mesh.cells.items(), mesh.dimension
    pairs = np.array(list(combinations(range(dimension + 1), 2)))
    metric = np.eye(dimension) if metric is None else metric
    values = np.column_stack([mesh.nodes, mesh.depths])
    regions = mesh.regions
    held = _held_facets(mesh)
    keys, middles = np.array([-1]), np.array([-1])  # of the edges that are halved, in order
    while True:
        edges = np.sort(cells[:, pairs], axis=2)
        own = edges @ [_KEY, 1]
        lengths = np.linalg.norm(np.diff(values[edges, :dimension], axis=2)[:, :, 0] @ metric, axis=2).round(
            7
        )
        longest = np.where(lengths == lengths.max(axis=1, keepdims=True), own, -1).argmax(axis=1)
        is_hanging = keys[np.searchsorted(keys, own).clip(max=len(keys) - 1)] == own
        if not len(rows := np.flatnonzero((times > 0) | is_hanging.any(axis=1))):
            break
        new = np.setdiff1d(chosen := own[rows, longest[rows]], keys)
        order = np.argsort(keys := np.append(keys, new))
        keys = keys[order]
        middles = np.append(middles, len(values) + np.arange(len(new)))[order]
        values = np.vstack([values, (values[new // _KEY] + values[new % _KEY]) / 2])
        twins = len(cells) + np.arange(len(rows))
        ends = pairs[longest[rows]].T
        times = times - np.bincount(rows, minlength=len(times))
        cells, regions, held, times = (np.concatenate([a, a[rows]]) for a in (cells, regions, held, times))
        for half, moved, kept in ((rows, *ends), (twins, *ends[::-1])):
            cells[half, moved] = middles[np.searchsorted(keys, chosen)]
            held[half, kept] = False
    fixed = np.pad(mesh.fixed, [(0, len(values) - len(mesh.nodes)), (0, 0)])
    element, opposite, axis = np.nonzero(held)
    for turn in range(1, dimension + 1):
        fixed[cells[element, (opposite + turn) % (dimension + 1)], axis] = True
    return Mesh(values[:, :dimension].copy(), {kind: cells}, regions, fixed, values[:, -1].copy())


def _held_facets(mesh: Mesh) -> np.ndarray:
    """For each element, the axes along which the facet opposite each corner is held."""
    [cells] = mesh.cells.values()
    held = np.zeros((*cells.shape, mesh.dimension), dtype=bool)
    for _, corners, rows, _ in outer_facets(mesh.nodes, mesh.cells):
        [opposite] = set(range(cells.shape[1])) - set(corners)
        held[rows, opposite] = mesh.fixed[cells[rows][:, corners]].all(axis=1)
    return held
