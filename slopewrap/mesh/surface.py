"""The outside of any mesh, and the depth of its nodes."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import shapely

from slopewrap.mesh.shapes import SHAPES


class FacetGroup(NamedTuple):
    """One side or face of some elements of one kind."""

    kind: str
    corners: tuple[int, ...]  # its places among an element's nodes
    rows: np.ndarray  # in the kind's table of cells
    normals: np.ndarray  # outwards, and as long as the facet is large


def boundary(cells: Mapping[str, np.ndarray]) -> list[np.ndarray]:
    """The corners of the sides or faces that belong to one element only, in several arrays."""
    return [cells[kind][rows][:, corners] for kind, corners, rows in _unshared(cells)]


def outer_facets(nodes: np.ndarray, cells: Mapping[str, np.ndarray]) -> Iterator[FacetGroup]:
    """Yield the sides or faces that belong to one element only, in groups, with their outward normals."""
    for kind, corners, rows in _unshared(cells):
        places = nodes[cells[kind][rows]]
        facet = places[:, corners]
        if len(corners) == 2:
            normals = (facet[:, 1] - facet[:, 0]) @ np.array([[0, 1], [-1, 0]])
        else:
            normals = np.cross(facet[:, 2] - facet[:, 0], facet[:, -1] - facet[:, 1]) / 2
        outwards = np.sum(normals * (facet.mean(axis=1) - places.mean(axis=1)), axis=1, keepdims=True)
        yield FacetGroup(kind, corners, rows, normals * np.sign(outwards))


def _unshared(cells: Mapping[str, np.ndarray]) -> Iterator[tuple[str, tuple[int, ...], np.ndarray]]:
    """Yield each kind and facet of that kind, with the rows of the elements that share it with no other."""
    for size in (2, 3, 4):
        groups = [(kind, facet) for kind in cells for facet in SHAPES[kind].facets if len(facet) == size]
        if not groups:
            continue
        keys = np.sort(np.concatenate([cells[kind][:, facet] for kind, facet in groups]), axis=1)
        order = np.lexsort(keys.T)
        is_single = np.ones(len(keys), dtype=bool)
        twins = np.flatnonzero(~np.diff(keys[order], axis=0).any(axis=1))
        is_single[order[twins]] = is_single[order[twins + 1]] = False
        by_group = np.split(is_single, np.cumsum([len(cells[kind]) for kind, _ in groups]))
        for (kind, facet), is_outer in zip(groups, by_group, strict=False):
            if is_outer.any():
                yield kind, facet, np.flatnonzero(is_outer)


def depths(nodes: np.ndarray, cells: Mapping[str, np.ndarray]) -> np.ndarray:
    """Return how far each node lies below the highest point of the boundary above it."""
    dimension = nodes.shape[1]
    size = np.ptp(nodes, axis=0).max()
    # Segments in the plane, or triangles in 3D: a quadrilateral face is cut in two.
    facets = boundary(cells)
    first_halves = [facet[:, :dimension] for facet in facets]
    second_halves = [facet[:, [2, 3, 0]] for facet in facets if facet.shape[1] == 4]
    corners = np.concatenate(first_halves + second_halves)
    plan = np.delete(nodes - nodes.mean(axis=0), 1, axis=1) / size
    frames = np.concatenate([plan[corners], np.ones((len(corners), dimension, 1))], axis=2)
    seen_from_above = np.abs(np.linalg.det(frames)) > 1e-12
    corners = corners[seen_from_above]
    inverses = np.linalg.inv(frames[seen_from_above])

    # Pair each node with the pieces that it lies under or over, and take the highest of them.
    flat = plan if dimension == 3 else np.column_stack([plan, np.zeros_like(plan)])
    low = flat[corners].min(axis=1) - 1e-7
    high = flat[corners].max(axis=1) + 1e-7
    boxes = shapely.box(low[:, 0], low[:, 1], high[:, 0], high[:, 1])
    node, piece = shapely.STRtree(boxes).query(shapely.points(flat))
    shares = np.einsum("pi,pij->pj", np.column_stack([plan[node], np.ones(len(node))]), inverses[piece])
    is_in_line = shares.min(axis=1) > -1e-5
    ground = nodes[:, 1].copy()
    levels = np.sum(shares * nodes[corners[piece], 1], axis=1)
    np.maximum.at(ground, node[is_in_line], levels[is_in_line])
    below_ground = ground - nodes[:, 1]
    return np.where(below_ground > 1e-6 * size, below_ground, 0.0)
