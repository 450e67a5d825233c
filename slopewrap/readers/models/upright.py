"""Which axis of a mesh file points up, where the file has no gravity to say so."""

import numpy as np

from slopewrap.mesh.model_file import ModelFile
from slopewrap.mesh.surface import outer_facets


def likely_vertical(file: ModelFile) -> int | None:
    """y or z: the one with a flat base under a top that is not flat. None if the shape leaves it open."""
    if file.dimension == 2:
        return 1
    used = file.nodes[file.used_nodes]
    low = used.min(axis=0)
    high = used.max(axis=0)
    extent = np.ptp(used, axis=0)
    shadow, bottom, top = np.zeros((3, 3))  # areas, seen along each axis
    for kind, corners, rows, normals in outer_facets(file.nodes, file.cells):
        middles = file.nodes[file.cells[kind][rows][:, corners]].mean(axis=1)
        areas = np.abs(normals)
        shadow += areas.sum(axis=0) / 2
        bottom += (areas * (middles - low < 1e-5 * extent)).sum(axis=0)
        top += (areas * (high - middles < 1e-5 * extent)).sum(axis=0)
    is_based = bottom > 0.999 * shadow
    is_capped = top > 0.999 * shadow
    choices = [axis for axis in (1, 2) if not is_capped[axis]]
    choices = [axis for axis in choices if is_based[axis]] or choices
    if len(choices) == 1 and (is_based[choices[0]] or is_based[3 - choices[0]] == is_capped[3 - choices[0]]):
        return choices[0]
    # A slope is wider than it is high. A box has no shape to go by.
    return 1 if extent[1] <= extent[2] or not choices else None
