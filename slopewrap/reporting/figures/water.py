"""The water in a section, where it is known as heads at nodes and not as a line."""

import numpy as np
from contourpy import contour_generator
from scipy.interpolate import griddata

from slopewrap.mesh.mesh import Mesh
from slopewrap.water.action import Sketch

_COLUMNS = 400
_ROWS = 150
_LEAST_DEPTH = 0.01  # m of standing water that is drawn


def water_sketches(mesh: Mesh, heads: np.ndarray, standing: np.ndarray, z: float | None) -> list[Sketch]:
    """Sketch the free surface and any standing water, in the section at `z` or in plane strain.

    `heads` are the pressure heads at the nodes, and `standing` is the depth of water on those of the ground.
    """
    elements = np.ones(mesh.elements, dtype=bool) if z is None else mesh.cut_by(z)
    nodes = np.unique(np.concatenate([cells.ravel() for cells in mesh.cells_where(elements).values()]))
    surface = nodes[mesh.depths[nodes] < 1e-6]
    surface = surface[np.argsort(mesh.nodes[surface, 0])]
    points = mesh.nodes[nodes, :2]
    x = np.linspace(points[:, 0].min(), points[:, 0].max(), _COLUMNS)
    y = np.linspace(points[:, 1].min(), points[:, 1].max(), _ROWS)[:, None]
    ground = np.interp(x, *mesh.nodes[surface, :2].T)
    origin = points[0]  # map coordinates are too large to triangulate
    on_grid = griddata(points - origin, heads[nodes], (x - origin[0], y - origin[1]))
    on_grid = np.ma.masked_where(np.isnan(on_grid) | (y > ground), on_grid)
    sketches = []
    lines = contour_generator(x, y[:, 0], on_grid).lines(-1e-6)
    if lines:
        joined = np.concatenate([np.vstack([np.asarray(line), [np.nan, np.nan]]) for line in lines])
        sketches.append(Sketch("Free surface", joined[:, 0], joined[:, 1], is_liquid=True))
    depths = np.interp(x, mesh.nodes[surface, 0], standing[surface])
    flooded = surface[standing[surface] > _LEAST_DEPTH]
    if len(flooded):
        flooded_x, beds = mesh.nodes[flooded, :2].T
        nearest = np.abs(x[:, None] - flooded_x).argmin(axis=1)
        levels = (beds + standing[flooded])[nearest]
        tops = np.where((depths > 0) & (levels > ground), levels, np.nan)
        sketches.append(Sketch("Standing water", x, ground, tops, is_liquid=True))
    return sketches
