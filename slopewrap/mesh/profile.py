"""The ground surface of a mesh as a line."""

from collections.abc import Mapping

import numpy as np
import shapely

from slopewrap.mesh.surface import outer_facets

_SETBACK = 0.005  # m, by which the top of a vertical face is moved into the soil


def ground_profile(
    nodes: np.ndarray, cells: Mapping[str, np.ndarray], depths: np.ndarray
) -> np.ndarray | None:
    """Return the ground surface as points with x rising, or None if it changes along z."""
    points = []
    for kind, corners, rows, normals in outer_facets(nodes, cells):
        facets = cells[kind][rows][:, corners]
        normals = normals / np.linalg.norm(normals, axis=1, keepdims=True)
        is_ground = (normals[:, 1] > 1e-6) & (depths[facets].min(axis=1) < 1e-6)
        if np.any(np.abs(normals[is_ground, 2:]) > 1e-3):
            return None
        facets = facets[is_ground]
        x = nodes[facets, 0]
        inwards = x.mean(axis=1, keepdims=True) - x
        points.append(np.column_stack([nodes[facets.ravel(), :2], inwards.ravel()]))
    x, y, inwards = np.concatenate(points).T

    # At a vertical face two points have one x, so move the upper one a little into the soil.
    verticals = np.unique(x.round(6), return_inverse=True)[1]
    lowest = np.full(len(x), np.inf)
    np.minimum.at(lowest, verticals, y)
    is_brink = y > lowest[verticals] + 1e-4
    x = x + np.where(is_brink, np.clip(inwards, -_SETBACK, _SETBACK), 0.0)
    firsts = np.unique(x.round(6), return_index=True)[1]
    line = shapely.LineString(np.column_stack([x, y])[firsts])
    return shapely.get_coordinates(line.simplify(1e-7))
