"""The water table, from the lines on one layer of a drawing."""

import numpy as np
import shapely

from slopewrap.api.imports.toml_text import UNKNOWN


def water_line(lines: list[np.ndarray], gap: float, notes: list[str]) -> np.ndarray | str:
    """The points of the table from left to right, or UNKNOWN if the lines give several levels at one x."""
    pieces = _side_by_side(lines, gap)
    points = np.concatenate(pieces) if pieces else np.empty((0, 2))
    if not pieces or np.any(np.diff(points[:, 0]) < -gap):
        notes.append("The water's layer does not have one level at each x. Give the table.")
        return UNKNOWN
    is_distinct = np.linalg.norm(np.diff(points, axis=0), axis=1) > gap
    points = points[np.append(True, is_distinct)].round(3)
    for row in range(1, len(points)):  # a vertical step gets a width of 1 mm
        points[row, 0] = max(points[row, 0], points[row - 1, 0] + 1e-3)
    return points


def _side_by_side(lines: list[np.ndarray], gap: float) -> list[np.ndarray]:
    """The pieces from left to right, without the small triangles and dashes that mark a water level.

    The list is empty if two long pieces lie over one another.
    """
    whole_width = np.ptp(np.concatenate(lines)[:, 0])
    rightward = [line for line in lines if line[0, 0] != line[-1, 0]]
    rightward = [line if line[0, 0] < line[-1, 0] else line[::-1] for line in rightward]
    pieces: list[np.ndarray] = []
    for line in sorted(rightward, key=lambda line: -np.ptp(line[:, 0])):
        overlaps = [min(line[-1, 0], piece[-1, 0]) - max(line[0, 0], piece[0, 0]) for piece in pieces]
        if max(overlaps, default=0) <= gap:
            pieces.append(line)
            continue
        shape = shapely.LineString(line)
        is_copy = any(shapely.LineString(piece).buffer(gap).contains(shape) for piece in pieces)
        if np.ptp(line[:, 0]) > 0.05 * whole_width and not is_copy:
            return []
    return sorted(pieces, key=lambda piece: piece[0, 0])
