"""What a flow did. The slope faces +x."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from slopewrap.mpm.flow import STRAYS, Frame, highest

LATE = 0.15  # of the volume: so much must start after the first slide is well under way, to be progressive


class Scene(NamedTuple):
    """The ground before it moves, in the grid's coordinates."""

    ground: np.ndarray  # its surface, from left to right
    crest: np.ndarray
    toe: np.ndarray
    width: float  # of the grid
    size: float  # of a cell


def measure(
    frames: Sequence[Frame], scene: Scene, threshold: float, mode_depths: Sequence[float]
) -> dict[str, Any]:
    """Ground that has moved more than `threshold` has slid."""
    start, end, half = frames[0].points, frames[-1].points, scene.size / 4
    distances = np.array([np.hypot(*(frame.points - start).T) for frame in frames])
    slid = distances[-1] > threshold
    found = {
        "failed": bool(slid.sum() >= STRAYS),
        "displacement": highest(distances[-1]),
        "peak_velocity": max(frame.speed for frame in frames),
        "duration": frames[-1].time,
        "at_rest": frames[-1].at_rest,
        "mode": "",
        "at_front": False,
    }
    found |= dict.fromkeys(["runout", "retrogression", "sliding_volume", "sliding_depth"], 0.0)
    if not found["failed"]:
        return found
    front, back = highest(end[slid, 0]) + half, -highest(-start[slid, 0]) - half
    drop = (scene.crest[1] + highest(-start[slid, 1]) + half) / (scene.crest[1] - scene.toe[1])
    mode = "shallow" if drop <= mode_depths[0] else "intermediate" if drop <= mode_depths[1] else "deep"
    return found | {
        "mode": "progressive" if _in_stages(distances[:, slid], threshold) else mode,
        "runout": max(front - scene.toe[0], 0.0),
        # At the back of the grid, the slide would have gone further.
        "retrogression": max(scene.crest[0] - back, 0.0) if back > scene.size else math.nan,
        "sliding_volume": float(slid.sum() * scene.size**2 / 4),
        "sliding_depth": highest(np.interp(start[slid, 0], *scene.ground.T) - start[slid, 1]) + half,
        "at_front": bool(front > scene.width - 2 * scene.size),
    }


def _in_stages(distances: np.ndarray, threshold: float) -> bool:
    """Whether much of it was still in place when the leading fifth had gone far, and only then followed."""
    under_way = np.flatnonzero(np.quantile(distances, 0.8, axis=1) > 4 * threshold)
    if not len(under_way):
        return False
    return bool(np.mean((distances[under_way[0]] < threshold / 2) & (distances[-1] > 2 * threshold)) >= LATE)


def profile(points: np.ndarray, scene: Scene) -> np.ndarray:
    """The level of the ground in each column of cells."""
    levels = np.zeros(math.ceil(scene.width / scene.size))
    np.maximum.at(levels, (points[:, 0] // scene.size).astype(int), points[:, 1] + scene.size / 4)
    return levels
