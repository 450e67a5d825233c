"""Which axis of a mesh file points up, where the file has no gravity to say so."""

import numpy as np

from slopewrap.mesh.model_file import ModelFile
from slopewrap.mesh.surface import outer_facets


def likely_vertical(file: ModelFile) -> int | None:
    """Return 1 for y or 2 for z: the axis with a flat base under a top that is not flat.

    It is None if the shape leaves that open.
    """
    if file.dimension == 2:
        return 1
    used = file.nodes[file.used_nodes]
    low = used.min(axis=0)
    high = used.max(axis=0)
    extent = np.ptp(used, axis=0)
    # These are areas, seen along each axis.
    shadow = np.zeros(3)
    bottom = np.zeros(3)
    top = np.zeros(3)
    for kind, corners, rows, normals in outer_facets(file.nodes, file.cells):
        middles = file.nodes[file.cells[kind][rows][:, corners]].mean(axis=1)
        areas = np.abs(normals)
        shadow += areas.sum(axis=0) / 2
        bottom += (areas * (middles - low < 1e-5 * extent)).sum(axis=0)
        top += (areas * (high - middles < 1e-5 * extent)).sum(axis=0)
    has_flat_base = bottom > 0.999 * shadow
    has_flat_top = top > 0.999 * shadow
    choices = [axis for axis in (1, 2) if not has_flat_top[axis]]
    choices = [axis for axis in choices if has_flat_base[axis]] or choices
    if len(choices) == 1:
        [axis] = choices
        other = 3 - axis
        if has_flat_base[axis] or has_flat_base[other] == has_flat_top[other]:
            return axis
    # A slope is wider than it is high. A box has no shape to go by.
    return 1 if extent[1] <= extent[2] or not choices else None
