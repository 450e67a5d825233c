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
    for size in (2, 3, 4):
        groups = [(kind, facet) for kind in cells for facet in SHAPES[kind].facets if len(facet) == size]
        if not groups:
            continue
        keys = np.sort(np.concatenate([cells[kind][:, facet] for kind, facet in groups]), axis=1)
        order = np.lexsort(keys.T)
        single = np.ones(len(keys), dtype=bool)
        twins = np.flatnonzero(~np.diff(keys[order], axis=0).any(axis=1))
        single[order[twins]] = single[order[twins + 1]] = False
        alone = np.split(single, np.cumsum([len(cells[kind]) for kind, _ in groups]))
        for (kind, facet), own in zip(groups, alone, strict=False):
            if own.any():
                yield kind, facet, np.flatnonzero(own)


def depths(nodes: np.ndarray, cells: Mapping[str, np.ndarray]) -> np.ndarray:
    """How far each node lies below the highest point of the boundary above it."""
    dimension = nodes.shape[1]
    size = np.ptp(nodes, axis=0).max()
    # Segments in the plane, or triangles in 3D: a quadrilateral face is cut in two.
    facets = boundary(cells)
    pieces = [f[:, :dimension] for f in facets] + [f[:, [2, 3, 0]] for f in facets if f.shape[1] == 4]
    corners = np.concatenate(pieces)
    plan = np.delete(nodes - nodes.mean(axis=0), 1, axis=1) / size
    frames = np.concatenate([plan[corners], np.ones((len(corners), dimension, 1))], axis=2)
    seen_from_above = np.abs(np.linalg.det(frames)) > 1e-12
    corners = corners[seen_from_above]
    inverses = np.linalg.inv(frames[seen_from_above])
    flat = plan if dimension == 3 else np.column_stack([plan, 0 * plan])
    boxes = shapely.box(*(flat[corners].min(axis=1) - 1e-7).T, *(flat[corners].max(axis=1) + 1e-7).T)
    node, piece = shapely.STRtree(boxes).query(shapely.points(flat))
    shares = np.einsum("pi,pij->pj", np.column_stack([plan[node], np.ones(len(node))]), inverses[piece])
    above = shares.min(axis=1) > -1e-5
    ground = nodes[:, 1].copy()
    np.maximum.at(ground, node[above], np.sum(shares * nodes[corners[piece], 1], axis=1)[above])
    return np.where(ground - nodes[:, 1] > 1e-6 * size, ground - nodes[:, 1], 0.0)
