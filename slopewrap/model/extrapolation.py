"""FS with elements of no size, from a series of ever finer meshes.

A shear band is as thick as its elements, so FS falls in proportion to their size there.
"""

import math
from collections.abc import Sequence

import numpy as np

from slopewrap.model.results import AdaptiveStep

WIDEST = 3.0  # times the last band: coarser meshes are not yet on the line
LEAST_SPAN = 1.25  # between the bands of a fit. Over less, the scatter of the meshes would set its slope.


def extrapolated(steps: Sequence[AdaptiveStep]) -> float:
    """FS at a band of no thickness, from a straight line fitted to FS against the band's size.

    It is NaN until there are three meshes. The first is left out if it can be, since it follows no slide.
    """
    if len(steps) < 3:
        return math.nan
    bands = np.array([step.band for step in steps])
    fs = np.array([step.fs for step in steps])
    # A fit from one of these meshes to the last spans enough. If there is none, all the meshes are used.
    starts = np.flatnonzero(bands >= LEAST_SPAN * bands[-1]).tolist() or [0]
    on_line = [start for start in starts if start > 0 and bands[start] <= WIDEST * bands[-1]]
    first = min(on_line, default=starts[-1])
    # The fall may steepen, and FS rises while a mesh cuts a terrain's corners. So later starts are tried too.
    later = [start for start in starts if start > first and (start <= len(steps) - 4 or _rose(fs, start))]
    limit = min(_intercept(bands[start:], fs[start:]) for start in (first, *later))
    last_rise = max(fs[-1] - fs[-2], 0.0)
    return float(np.clip(limit, fs[-1] / 2, fs[-1] - last_rise))


def _rose(fs: np.ndarray, step: int) -> bool:
    return bool(fs[step] > fs[step - 1])


def _intercept(bands: np.ndarray, fs: np.ndarray) -> float:
    spread = bands - bands.mean()
    slope = spread @ fs / (spread @ spread + 1e-300)
    return float(fs.mean() - slope * bands.mean())
