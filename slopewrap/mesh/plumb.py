"""What tetrahedra hold under each cell of a map."""

import numpy as np

from slopewrap.core.compiled import kernel
from slopewrap.mesh.mesh import Mesh


def ground_values_and_integrals(
    mesh: Mesh, nodal: np.ndarray, east: np.ndarray, north: np.ndarray
) -> np.ndarray:
    """Return two grids: a nodal quantity at the ground, and its integral down the vertical from there.

    The mesh is of tetrahedra. Each grid has a row for each of `north` (z) and a column for each of `east`
    (x).
    """
    [corners] = mesh.corners()
    places = mesh.nodes[corners]
    # The verticals move a little, unequally, so that none runs along the side of the mesh or a face in it.
    east = east.clip(east[0] + 1e-4, east[-1] - 1.3e-4) + 1.7e-6
    north = north.clip(north[0] + 1e-4, north[-1] - 1.3e-4) + 3.4e-6
    low = places.min(axis=1)
    high = places.max(axis=1)
    boxes = np.column_stack(
        [
            np.searchsorted(east, low[:, 0]),
            np.searchsorted(east, high[:, 0]),
            np.searchsorted(north, low[:, 2]),
            np.searchsorted(north, high[:, 2]),
        ]
    )
    inverses = np.linalg.inv(places[:, 1:] - places[:, :1])
    rates = np.concatenate([-inverses.sum(axis=2, keepdims=True), inverses], axis=2)
    return _plumbed(places[:, 0].copy(), rates, nodal[corners].astype(float), boxes, east, north)


@kernel
def _plumbed(
    origins: np.ndarray,
    rates: np.ndarray,
    values: np.ndarray,
    boxes: np.ndarray,
    east: np.ndarray,
    north: np.ndarray,
) -> np.ndarray:
    """Fill the two grids, one element at a time.

    `origins` are the elements' first corners, `rates` are the gradients of each corner's share, and
    `boxes` are the ranges of columns and of rows that each element covers.
    """
    grids = np.zeros((2, len(north), len(east)))
    tops = np.full((len(north), len(east)), -np.inf)
    for e in range(len(origins)):
        for j in range(boxes[e, 2], boxes[e, 3]):
            for i in range(boxes[e, 0], boxes[e, 1]):
                # The vertical is in the element from low to high, where no corner's share is negative.
                low = -np.inf
                high = np.inf
                value = 0.0
                rate = 0.0
                for k in range(4):
                    share = (k == 0) + rates[e, 0, k] * (east[i] - origins[e, 0])
                    share += rates[e, 2, k] * (north[j] - origins[e, 2])
                    up = rates[e, 1, k]
                    value += share * values[e, k]
                    rate += up * values[e, k]
                    if up > 1e-9:
                        low = max(low, -share / up)
                    elif up < -1e-9:
                        high = min(high, -share / up)
                    elif share < 0:
                        high = -np.inf
                if high > low:
                    grids[1, j, i] += (high - low) * (value + rate * (high + low) / 2)
                    if origins[e, 1] + high > tops[j, i]:
                        tops[j, i] = origins[e, 1] + high
                        grids[0, j, i] = value + rate * high
    return grids
