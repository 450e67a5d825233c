"""Pore pressures that are not hydrostatic below the water table, from heads along lines in the ground."""

from collections.abc import Sequence

import numpy as np


def head_at(y: np.ndarray, lines: Sequence[tuple[np.ndarray, np.ndarray, np.ndarray]]) -> np.ndarray:
    """Return the total head in m at points whose elevations are `y`.

    Each line has its level at each point's x, the head just above it, and the head just below it. The head is
    linear between two lines, and constant beyond the outer ones.
    """
    levels, above, below = np.moveaxis(np.array(lines), 1, 0)
    top_down = np.argsort(-levels, axis=0, kind="stable")
    levels = np.take_along_axis(levels, top_down, axis=0)
    above = np.take_along_axis(above, top_down, axis=0)
    below = np.take_along_axis(below, top_down, axis=0)
    head = above[0]
    for upper in range(len(lines)):
        lower = upper + 1
        in_layer = below[upper]
        if lower < len(lines):
            share = (levels[upper] - y) / np.maximum(levels[upper] - levels[lower], 1e-9)
            in_layer = in_layer + np.clip(share, 0, 1) * (above[lower] - in_layer)
        head = np.where(y <= levels[upper], in_layer, head)
    return head
