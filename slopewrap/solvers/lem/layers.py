"""The lines along which a slide may follow a layer."""

import numpy as np
import shapely

from slopewrap.mesh.strips import Strips


def undersides(strips: Strips, regions: np.ndarray) -> list[np.ndarray]:
    """Return each unbroken line on which a soil lies on others, from left to right; the widest first."""
    sides, upper_soils = strips.contacts(regions)
    lines = []
    for soil in np.unique(upper_soils):
        joined = shapely.line_merge(shapely.multilinestrings(sides[upper_soils == soil]))
        for part in shapely.get_parts(joined.simplify(1e-6)):
            points = shapely.get_coordinates(part)
            lines.append(points[np.argsort(points[:, 0])])
    return sorted(lines, key=lambda line: round(line[0, 0] - line[-1, 0], 5))


def floor_along(line: np.ndarray, floor: np.ndarray) -> np.ndarray:
    """Return a row of x and a row of y that lie just above a line, and never below the floor.

    Beyond its ends, the line goes on in its overall direction.
    """
    left, right = floor[[0, -1], 0]
    x = np.unique(np.concatenate([floor[:, 0], line[:, 0], np.linspace(left, right, 100)]))
    run, rise = line[-1] - line[0]
    beyond = x - np.clip(x, line[0, 0], line[-1, 0])
    y = np.interp(x, *line.T) + beyond * rise / run + 1e-5 * (right - left)
    return np.array([x, np.maximum(y, np.interp(x, *floor.T))])


def outcrops(boundaries: np.ndarray, ground: np.ndarray) -> np.ndarray:
    """The x at which each boundary between soils meets the ground."""
    ends = boundaries.reshape(-1, 2)
    distances = shapely.distance(shapely.LineString(ground), shapely.points(ends))
    return ends[distances < 1e-6, 0]
