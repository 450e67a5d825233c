"""What tetrahedra hold under each cell of a map."""

import numpy as np

from slopewrap.core.compiled import kernel
from slopewrap.mesh.mesh import Mesh


def plumbed(mesh: Mesh, nodal: np.ndarray, east: np.ndarray, north: np.ndarray) -> np.ndarray:
    """Two grids, with a row for each northing: a nodal quantity at the ground, and its integral down."""
    [corners] = mesh.corners()
    places = mesh.nodes[corners]
    east, north = (
        own.clip(own[0] + 1e-4, own[-1] - 1.3e-4) + 1.7e-6 * k for k, own in enumerate((east, north), 1)
    )
    boxes = [
        np.searchsorted(own, end(places[..., axis], axis=1))
        for own, axis in ((east, 0), (north, 2))
        for end in (np.min, np.max)
    ]
    inverses = np.linalg.inv(places[:, 1:] - places[:, :1])
    rates = np.concatenate([-inverses.sum(axis=2, keepdims=True), inverses], axis=2)
    return _plumbed(
        places[:, 0].copy(), rates, nodal[corners].astype(float), np.column_stack(boxes), east, north
    )


@kernel
def _plumbed(
    origins: np.ndarray,
    rates: np.ndarray,
    values: np.ndarray,
    boxes: np.ndarray,
    east: np.ndarray,
    north: np.ndarray,
) -> np.ndarray:
    """`rates` are those of each corner's share along each axis."""
    found = np.zeros((2, len(north), len(east)))
    tops = np.full((len(north), len(east)), -np.inf)
    for e in range(len(origins)):
        for j in range(boxes[e, 2], boxes[e, 3]):
            for i in range(boxes[e, 0], boxes[e, 1]):
                low = -np.inf
                high = np.inf
                value = 0.0
                rate = 0.0
                for k in range(4):
                    share = (k == 0) + rates[e, 0, k] * (east[i] - origins[e, 0])
                    share = share + rates[e, 2, k] * (north[j] - origins[e, 2])
                    up = rates[e, 1, k]
                    value = value + share * values[e, k]
                    rate = rate + up * values[e, k]
                    if up > 1e-9:
                        low = max(low, -share / up)
                    elif up < -1e-9:
                        high = min(high, -share / up)
                    elif share < 0:
                        high = -np.inf
                if high > low:
                    found[1, j, i] += (high - low) * (value + rate * (high + low) / 2)
                    if origins[e, 1] + high > tops[j, i]:
                        tops[j, i], found[0, j, i] = origins[e, 1] + high, value + rate * high
    return found
