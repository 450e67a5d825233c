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
    """In each vertical, the lowest point that moves a quarter as far as the furthest of all does."""
    xs = np.linspace(ground[0, 0], ground[-1, 0], _COLUMNS + 2)[1:-1]
    ys = np.linspace(np.interp(xs, *base.T), np.interp(xs, *ground.T), _ROWS).T
    points = np.column_stack([np.repeat(xs, _ROWS), ys.ravel()])
    moved = (interpolation(mesh, points, 1e-3) @ np.linalg.norm(displacements, axis=1)).reshape(ys.shape)
    slides = moved > np.quantile(moved, 0.995) / 4
    if len(columns := np.flatnonzero(slides.any(axis=1))) < 3:
        return None
    line = np.column_stack([xs[columns], ys[columns, slides[columns].argmax(axis=1)]])
    ends = line[[0, -1], 0] + np.array([-1, 1]) * (line[[0, -1], 1] - ys[columns[[0, -1]], -1] - 1e-3) * -0.5
    ends = np.clip(ends, ground[0, 0], ground[-1, 0])
    line = np.vstack(
        [[ends[0], np.interp(ends[0], *ground.T)], line, [ends[1], np.interp(ends[1], *ground.T)]]
    )
    lid = [[x, ground[:, 1].max() + 1] for x in ends]
    hull = shapely.get_coordinates(shapely.MultiPoint([*line, *lid]).convex_hull)
    return np.unique(hull[hull[:, 1] < lid[0][1]], axis=0)
