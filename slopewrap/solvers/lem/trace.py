"""The slip surface of a finite-element mechanism, as a start for a search."""

import numpy as np
import shapely

from slopewrap.mesh.locate import interpolation
from slopewrap.mesh.mesh import Mesh

_COLUMNS = 120
_ROWS = 120


def slip_line(
    mesh: Mesh, displacements: np.ndarray, ground: np.ndarray, base: np.ndarray
) -> np.ndarray | None:
    """Return a line under the soil that slides, from left to right, or None if too little of it moves.

    In each vertical, the line takes the lowest point that moves a quarter as far as the furthest of all
    does.
    """
    xs = np.linspace(ground[0, 0], ground[-1, 0], _COLUMNS + 2)[1:-1]
    ys = np.linspace(np.interp(xs, *base.T), np.interp(xs, *ground.T), _ROWS).T
    points = np.column_stack([np.repeat(xs, _ROWS), ys.ravel()])
    movements = interpolation(mesh, points, 1e-3) @ np.linalg.norm(displacements, axis=1)
    movements = movements.reshape(ys.shape)
    slides = movements > np.quantile(movements, 0.995) / 4
    columns = np.flatnonzero(slides.any(axis=1))
    if len(columns) < 3:
        return None
    lowest_rows = slides[columns].argmax(axis=1)
    line = np.column_stack([xs[columns], ys[columns, lowest_rows]])

    # Each end rises to the ground at 2 in 1.
    end_depths = ys[columns[[0, -1]], -1] - line[[0, -1], 1] + 1e-3
    end_xs = line[[0, -1], 0] + np.array([-0.5, 0.5]) * end_depths
    end_xs = np.clip(end_xs, ground[0, 0], ground[-1, 0])
    left_end, right_end = np.column_stack([end_xs, np.interp(end_xs, *ground.T)])

    # With a lid high above it, the underside of the convex hull is a line that only bends upwards.
    lid_level = ground[:, 1].max() + 1
    lid = [[x, lid_level] for x in end_xs]
    hull = shapely.get_coordinates(shapely.MultiPoint([left_end, *line, right_end, *lid]).convex_hull)
    return np.unique(hull[hull[:, 1] < lid_level], axis=0)
