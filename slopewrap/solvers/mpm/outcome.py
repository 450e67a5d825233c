"""What a flow did. The slope faces +x."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from slopewrap.solvers.mpm.flow import SKIN, STRAYS, FilmFrame, highest, levels
from slopewrap.solvers.mpm.scene import Scene

LATE = 0.15  # of the volume: so much must start after the first slide is well under way, to be progressive


def measure(
    frames: Sequence[FilmFrame], scene: Scene, threshold: float, mode_depths: Sequence[float]
) -> dict[str, Any]:
    """Return a flow's run-out, retrogression, volume, depth, mode and other measures, by name.

    Ground that has moved more than `threshold` has slid. `mode_depths` are the shares of the slope's
    height below the crest that a shallow and an intermediate slide reach.
    """
    start = frames[0].points
    end = frames[-1].points
    half_spacing = scene.size / 4
    distances = np.array([np.hypot(*(frame.points - start).T) for frame in frames])
    slid = distances[-1] > threshold
    moved_back = np.sum(end[:, 0] < start[:, 0] - threshold)
    outcome = {
        "failed": bool(slid.sum() >= STRAYS),
        "displacement": highest(distances[-1]),
        "peak_velocity": max(frame.speed for frame in frames),
        "duration": frames[-1].time,
        "at_rest": frames[-1].at_rest,
        "mode": "",
        "at_front": False,
        "backwards": bool(moved_back >= max(STRAYS, slid.sum() / 10)),
    }
    outcome |= dict.fromkeys(["runout", "retrogression", "sliding_volume", "sliding_depth"], 0.0)
    if not outcome["failed"]:
        return outcome
    front = highest(end[slid, 0]) + half_spacing
    back = -highest(-start[slid, 0]) - half_spacing
    depths = scene.depths(start[slid])
    is_buried = depths > SKIN * scene.size
    lowest, late_share = _first_slide(distances[:, slid], start[slid, 1], is_buried, threshold)
    drop = (scene.crest[1] - lowest + half_spacing) / scene.height
    if late_share >= LATE:
        mode = "progressive"
    elif drop <= mode_depths[0]:
        mode = "shallow"
    elif drop <= mode_depths[1]:
        mode = "intermediate"
    else:
        mode = "deep"
    return outcome | {
        "mode": mode,
        "runout": max(front - scene.toe[0], 0.0),
        # At the back of the grid, the slide would have gone further.
        "retrogression": max(scene.crest[0] - back, 0.0) if back > scene.size else math.nan,
        "sliding_volume": float(slid.sum() * scene.size**2 / 4),
        "sliding_depth": highest(depths) + half_spacing,
        "at_front": bool(front > scene.width - 2 * scene.size),
    }


def _first_slide(
    distances: np.ndarray, heights: np.ndarray, buried: np.ndarray, threshold: float
) -> tuple[float, float]:
    """Return the first slide's lowest level, and the share of the volume that started well after it.

    Its edge is the middle of the shear band. Ground that debris only scrapes later is not a second slide.
    """
    leading = np.quantile(distances, 0.8, axis=1)
    frame = np.argmax(leading >= min(4 * threshold, leading[-1]))
    late = buried & (distances[frame] < threshold / 2) & (distances[-1] > 2 * threshold)
    in_first_slide = distances[frame] >= leading[frame] / 2
    lowest = -highest(-heights[in_first_slide])
    return lowest, float(late.mean())


def profile(points: np.ndarray, scene: Scene) -> np.ndarray:
    """Return the points of the ground's surface, at the middle of each column of cells."""
    columns = round(scene.width / scene.size)
    return np.column_stack([(np.arange(columns) + 0.5) * scene.size, levels(points, scene.size, columns)])
