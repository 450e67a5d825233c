"""A mechanism of an extruded mesh is one too when it is mirrored, or slid along the axis."""

import numpy as np

from slopewrap.mesh.mesh import Extrusion

_FRINGE = 0.004  # the share of the dissipation that may be pushed past an end


def copies(weights: np.ndarray, extrusion: Extrusion, most: int, phase: float) -> tuple[np.ndarray, ...]:
    """At most `most` of one row's weights, with whether each is mirrored and by how many layers it is slid.

    `phase`, from 0 to 1, says which are taken if there are too many.
    """
    count = extrusion.layers
    own = weights.reshape(len(weights), -1, extrusion.layers)
    along = np.abs(own).sum(axis=1)
    total = np.cumsum(np.sum(along / (along.sum(axis=1, keepdims=True) + 1e-30), axis=0))
    first, last = np.searchsorted(total, np.array([_FRINGE, 1 - _FRINGE]) * total[-1])
    is_cut = not extrusion.fixed_ends and (first == 0 or last >= count - 1)  # a smooth end is part of it
    shifts = [0] if is_cut else range(-first, count - last)
    places = [(False, shift) for shift in shifts if shift] + [(True, shift) for shift in shifts]
    taken = np.unique(((np.arange(most) + phase) * len(places) / max(most, 1)).astype(int))
    mirrored, slid = np.array([(False, 0), *(places[k] for k in taken)]).T
    moved = np.zeros((len(slid), *own.shape), dtype=own.dtype)
    for copy, is_mirrored, shift in zip(moved, mirrored, slid, strict=True):
        targets = np.clip(np.arange(count) + shift, 0, count - 1)
        copy[...] = own @ np.eye(count, dtype=own.dtype)[count - 1 - targets if is_mirrored else targets]
    return moved.reshape(len(moved), *weights.shape), mirrored, slid
