"""A mechanism of an extruded mesh is one too when it is mirrored, or slid along the axis."""

import numpy as np

from slopewrap.mesh.mesh import Extrusion

_FRINGE = 0.004  # the share of the dissipation that may be pushed past an end


def copies(weights: np.ndarray, extrusion: Extrusion, most: int, phase: float) -> tuple[np.ndarray, ...]:
    """One row's weights followed by at most `most` copies, whether each is mirrored, and its shift in layers.

    `phase`, from 0 to 1, says which are taken if there are too many.
    """
    layers = extrusion.layers
    by_layer = weights.reshape(len(weights), -1, layers)
    shifts = _possible_shifts(by_layer, extrusion)
    moves = [(False, shift) for shift in shifts if shift] + [(True, shift) for shift in shifts]
    taken = np.unique(((np.arange(most) + phase) * len(moves) / max(most, 1)).astype(int))
    mirrored, slid = np.array([(False, 0), *(moves[k] for k in taken)]).T
    moved = np.zeros((len(slid), *by_layer.shape), dtype=weights.dtype)
    for copy, is_mirrored, shift in zip(moved, mirrored, slid, strict=True):
        targets = np.clip(np.arange(layers) + shift, 0, layers - 1)
        if is_mirrored:
            targets = layers - 1 - targets
        copy[...] = by_layer @ np.eye(layers, dtype=weights.dtype)[targets]
    return moved.reshape(len(moved), *weights.shape), mirrored, slid


def _possible_shifts(by_layer: np.ndarray, extrusion: Extrusion) -> range:
    """The shifts in layers that keep all of a mechanism but its fringe between the ends."""
    along = np.abs(by_layer).sum(axis=1)
    shares = along / (along.sum(axis=1, keepdims=True) + 1e-30)
    cumulative = np.cumsum(np.sum(shares, axis=0))
    first, last = np.searchsorted(cumulative, np.array([_FRINGE, 1 - _FRINGE]) * cumulative[-1])
    touches_end = first == 0 or last >= extrusion.layers - 1
    if touches_end and not extrusion.fixed_ends:  # a smooth end is part of the mechanism
        return range(1)
    return range(-first, extrusion.layers - last)
