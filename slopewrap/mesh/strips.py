"""A plane mesh cut into vertical strips at every node, so that the soil at any point is quick to find."""

from typing import NamedTuple

import numpy as np
import shapely

from slopewrap.mesh.mesh import Mesh
from slopewrap.mesh.shapes import padded


class Strips(NamedTuple):
    """A plane mesh as vertical strips, each a stack of pieces from the bottom up.

    A piece is the part of one element that lies in one strip.
    """

    xs: np.ndarray  # the edges of the strips
    starts: np.ndarray  # each strip's first piece, and then the number of pieces
    elements: np.ndarray  # the element of each piece
    bottoms: np.ndarray  # (pieces, 2): y at the strip's left and right edge
    tops: np.ndarray

    def ground(self) -> np.ndarray:
        """The corners of the ground surface, from left to right."""
        return self._line(self.tops[self.starts[1:] - 1])

    def base(self, is_rock: np.ndarray | None = None) -> np.ndarray:
        """Return the corners of the underside, or of the top of any marked elements that lie on it."""
        if is_rock is None or not is_rock.any():
            return self._line(self.bottoms[self.starts[:-1]])
        pieces = np.where(is_rock[self.elements], len(self.elements), np.arange(len(self.elements)))
        firsts = np.minimum.reduceat(pieces, self.starts[:-1])
        lasts = self.starts[1:] - 1
        has_soil = (firsts <= lasts)[:, None]
        return self._line(np.where(has_soil, self.bottoms[np.minimum(firsts, lasts)], self.tops[lasts]))

    def strip_of_each_piece(self) -> np.ndarray:
        """Return the number of the strip that each piece is in."""
        return np.repeat(np.arange(len(self.xs) - 1), np.diff(self.starts))

    def contacts(self, regions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the tops of the pieces that lie under another soil, and the number of that soil.

        The tops are shaped (tops, 2 ends, x and y), and are rounded so that neighbours join.
        """
        strip = self.strip_of_each_piece()
        soils = regions[self.elements]
        lower = np.flatnonzero((np.diff(soils) != 0) & (np.diff(strip) == 0))
        xs = self.xs[strip[lower, None] + np.arange(2)]
        return np.stack([xs, self.tops[lower]], axis=2).round(7), soils[lower + 1]

    def boundaries(self, regions: np.ndarray) -> np.ndarray:
        """The straight lines where one soil lies on another, as rows of x, y, x, y; the longest first."""
        sides, _ = self.contacts(regions)
        joined = shapely.line_merge(shapely.multilinestrings(shapely.linestrings(sides)))
        lines = [shapely.get_coordinates(part) for part in shapely.get_parts(joined.simplify(1e-6))]
        segments = [np.hstack([line[:-1], line[1:]]) for line in lines]
        rows = np.concatenate([np.empty((0, 4)), *segments])
        runs_right = rows[:, :1] < rows[:, 2:3]
        rows = np.where(runs_right, rows, rows[:, [2, 3, 0, 1]])
        return rows[np.argsort(rows[:, 0] - rows[:, 2], kind="stable")]

    def _line(self, heights: np.ndarray) -> np.ndarray:
        """Return the corners of the line that has these heights at the left and right edge of each strip."""
        points = np.column_stack([np.repeat(self.xs, 2)[1:-1], heights.ravel()])
        return shapely.get_coordinates(shapely.LineString(points).simplify(1e-7 * np.ptp(self.xs)))


def cut_into_strips(mesh: Mesh) -> Strips:
    """Cut a plane mesh of convex elements along the vertical through each corner node."""
    corners = np.concatenate([padded(cells) for cells in mesh.corners()])
    xs = np.unique(mesh.nodes[corners, 0])
    xs = xs[np.append(True, np.diff(xs) > 1e-7 * np.ptp(xs))]
    lines = np.searchsorted((xs[1:] + xs[:-1]) / 2, mesh.nodes[corners, 0])
    first = lines.min(axis=1)
    counts = np.ptp(lines, axis=1)
    elements = np.repeat(np.arange(mesh.elements), counts)
    strip = first[elements] + np.arange(len(elements)) - np.repeat(np.cumsum(counts) - counts, counts)
    # Two sides of a convex element cross each of its strips. A side runs from line a to line b.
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
