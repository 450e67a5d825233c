"""The outside of any mesh, and the depth of its nodes."""

from collections.abc import Mapping

import numpy as np
import shapely

from slopewrap.mesh.shapes import SHAPES


def boundary(cells: Mapping[str, np.ndarray]) -> list[np.ndarray]:
    """The corners of the sides or faces that belong to one element only: an array for each size."""
    by_size: dict[int, list[np.ndarray]] = {}
    for kind, nodes in cells.items():
        for facet in SHAPES[kind].facets:
            by_size.setdefault(len(facet), []).append(nodes[:, facet])
    found = []
    for facets in map(np.concatenate, by_size.values()):
        _, first, uses = np.unique(np.sort(facets, axis=1), axis=0, return_index=True, return_counts=True)
        found.append(facets[first[uses == 1]])
    return found


def depths(nodes: np.ndarray, cells: Mapping[str, np.ndarray]) -> np.ndarray:
    """How far each node lies below the highest point of the boundary above it."""
    dimension, size = nodes.shape[1], np.ptp(nodes, axis=0).max()
    # Segments in the plane, or triangles in 3D: a quadrilateral face is cut in two.
    pieces = [f[:, :dimension] for f in boundary(cells)] + [
        f[:, [2, 3, 0]] for f in boundary(cells) if f.shape[1] == 4
    ]
    corners = np.concatenate(pieces)
    plan = np.delete(nodes - nodes.mean(axis=0), 1, axis=1) / size
    frames = np.concatenate([plan[corners], np.ones((len(corners), dimension, 1))], axis=2)
    seen_from_above = np.abs(np.linalg.det(frames)) > 1e-12
    corners, inverses = corners[seen_from_above], np.linalg.inv(frames[seen_from_above])
    flat = plan if dimension == 3 else np.column_stack([plan, 0 * plan])
    boxes = shapely.box(*(flat[corners].min(axis=1) - 1e-7).T, *(flat[corners].max(axis=1) + 1e-7).T)
    node, piece = shapely.STRtree(boxes).query(shapely.points(flat))
    shares = np.einsum("pi,pij->pj", np.column_stack([plan[node], np.ones(len(node))]), inverses[piece])
    above = shares.min(axis=1) > -1e-5
    ground = nodes[:, 1].copy()
    np.maximum.at(ground, node[above], np.sum(shares * nodes[corners[piece], 1], axis=1)[above])
    return np.where(ground - nodes[:, 1] > 1e-6 * size, ground - nodes[:, 1], 0.0)
