"""A plane mesh cut into vertical strips at every node, so that the soil at any point is quick to find."""

from typing import NamedTuple

import numpy as np
import shapely

from slopewrap.mesh.mesh import Mesh


class Strips(NamedTuple):
    """Each strip is a stack of pieces, from the bottom up. A piece is the part of one element."""

    xs: np.ndarray  # the edges of the strips
    starts: np.ndarray  # each strip's first piece, and then the number of pieces
    elements: np.ndarray
    bottoms: np.ndarray  # (pieces, 2): y at the strip's left and right edge
    tops: np.ndarray

    def ground(self) -> np.ndarray:
        """The corners of the ground surface, from left to right."""
        return self._line(self.tops[self.starts[1:] - 1])

    def base(self, is_rock: np.ndarray | None = None) -> np.ndarray:
        """The underside, or the top of the marked elements that lie on it."""
        if is_rock is None or not is_rock.any():
            return self._line(self.bottoms[self.starts[:-1]])
        pieces = np.where(is_rock[self.elements], len(self.elements), np.arange(len(self.elements)))
        firsts = np.minimum.reduceat(pieces, self.starts[:-1])
        lasts = self.starts[1:] - 1
        has_soil = (firsts <= lasts)[:, None]
        return self._line(np.where(has_soil, self.bottoms[np.minimum(firsts, lasts)], self.tops[lasts]))

    def boundaries(self, regions: np.ndarray) -> np.ndarray:
        """The straight lines where one soil lies on another, as rows of x, y, x, y; the longest first."""
        strip = np.repeat(np.arange(len(self.xs) - 1), np.diff(self.starts))
        lower = np.flatnonzero((np.diff(regions[self.elements]) != 0) & (np.diff(strip) == 0))
        ends = np.stack([self.xs[strip[lower, None] + np.arange(2)], self.tops[lower]], axis=2)
        joined = shapely.line_merge(shapely.multilinestrings(shapely.linestrings(ends.round(7))))
        lines = [shapely.get_coordinates(part) for part in shapely.get_parts(joined.simplify(1e-6))]
        rows = np.concatenate([np.empty((0, 4)), *(np.hstack([line[:-1], line[1:]]) for line in lines)])
        rows = np.where(rows[:, :1] < rows[:, 2:3], rows, rows[:, [2, 3, 0, 1]])
        return rows[np.argsort(rows[:, 0] - rows[:, 2], kind="stable")]

    def _line(self, heights: np.ndarray) -> np.ndarray:
        points = np.column_stack([np.repeat(self.xs, 2)[1:-1], heights.ravel()])
        return shapely.get_coordinates(shapely.LineString(points).simplify(1e-7 * np.ptp(self.xs)))


def cut_into_strips(mesh: Mesh) -> Strips:
    corners = np.concatenate([c[:, np.minimum(np.arange(4), c.shape[1] - 1)] for c in mesh.corners()])
    xs = np.unique(mesh.nodes[corners, 0])
    xs = xs[np.append(True, np.diff(xs) > 1e-7 * np.ptp(xs))]
    lines = np.searchsorted((xs[1:] + xs[:-1]) / 2, mesh.nodes[corners, 0])
    first = lines.min(axis=1)
    counts = np.ptp(lines, axis=1)
    elements = np.repeat(np.arange(mesh.elements), counts)
    strip = first[elements] + np.arange(len(elements)) - np.repeat(np.cumsum(counts) - counts, counts)
    # Two sides of a convex element cross each of its strips.
    a = lines[elements]
    ya = mesh.nodes[corners[elements], 1]
    b = np.roll(a, 1, axis=1)
    yb = np.roll(ya, 1, axis=1)
    crossing = ((a <= strip[:, None]) != (b <= strip[:, None]))[..., None]
    along = xs[strip[:, None, None] + np.arange(2)] - xs[a][..., None]
    heights = ya[..., None] + (yb - ya)[..., None] * along / np.where(a == b, 1, xs[b] - xs[a])[..., None]
    bottoms = np.where(crossing, heights, np.inf).min(axis=1)
    tops = np.where(crossing, heights, -np.inf).max(axis=1)
    order = np.lexsort(((bottoms + tops).sum(axis=1), strip))
    starts = np.searchsorted(strip[order], np.arange(len(xs)))
    return Strips(xs, starts, elements[order], bottoms[order], tops[order])
