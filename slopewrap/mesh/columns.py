"""Tetrahedra under triangles in plan, which follow layers that may pinch out.

Each corner has a column of nodes. The prism under a triangle is filled from the top by moving down one column
at a time, which gives one tetrahedron. All prisms take the steps in one order, so their faces agree.
"""

from typing import NamedTuple

import numpy as np

from slopewrap.mesh.mesh import Mesh
from slopewrap.mesh.simplices import upright


class Rows(NamedTuple):
    first: np.ndarray | float  # the height of the top row, in each column
    growth: float  # of each row over the one above it

    def above(self, depths: np.ndarray) -> np.ndarray:
        """How many there are above a depth in each column."""
        if self.growth == 1:
            return depths / self.first
        return np.log1p(depths * (self.growth - 1) / self.first) / np.log(self.growth)

    def depths(self, counts: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Of so many rows, in the columns of these numbers."""
        first = np.asarray(self.first)[columns]
        if self.growth == 1:
            return counts * first
        return first * (self.growth**counts - 1) / (self.growth - 1)


def mesh_columns(
    plan: np.ndarray, triangles: np.ndarray, levels: np.ndarray, rows: Rows, fixed_sides: bool
) -> Mesh:
    """`levels` has a row for the ground and for the bottom of each soil."""
    marks = rows.above(levels[0] - levels)
    spans = np.diff(marks, axis=0).T
    counts = np.where(spans > 0, np.ceil(spans - 0.3).clip(1), 0).astype(int)  # by column and soil
    columns, soils = np.divmod(np.repeat(np.arange(counts.size), counts.ravel()), counts.shape[1])
    shares = (_places_in(counts.ravel()) + 1) / counts[columns, soils]
    depths = np.append(
        0 * levels[0], rows.depths(marks[soils, columns] + shares * spans[columns, soils], columns)
    )
    # A column's top is the node of its own number. The nodes of the steps come after all the tops.
    sizes = counts.sum(axis=1)
    owners = np.append(np.arange(len(plan)), columns)
    firsts = np.cumsum(sizes) - sizes
    middles = shares - 0.5 / counts[columns, soils]
    if rows.growth != 1:
        # The highest step goes first, which leaves no slivers under a steep face. Even rows stay in line.
        middles = rows.depths(marks[soils, columns] + middles * spans[columns, soils], columns)
        middles = (middles - levels[0, columns]).round(6)
    ranks = np.argsort(np.lexsort((columns, middles, soils)))
    own = sizes[triangles].ravel()
    prisms, corners = np.divmod(np.repeat(np.arange(triangles.size), own), 3)
    steps = firsts[triangles[prisms, corners]] + _places_in(own)
    order = np.lexsort((ranks[steps], prisms))
    prisms = prisms[order]
    corners = corners[order]
    steps = steps[order]
    taken = np.cumsum(np.eye(3, dtype=int)[corners], axis=0) - np.eye(3, dtype=int)[corners]
    taken -= taken[np.searchsorted(prisms, prisms)]
    front = np.where(taken, len(plan) + firsts[triangles[prisms]] + taken - 1, triangles[prisms])
    nodes = np.column_stack([plan[owners, 0], levels[0, owners] - depths, plan[owners, 1]])

    fixed = np.zeros(nodes.shape, dtype=bool)
    fixed[:, ::2] = (
        np.abs(np.abs(plan - (plan.min(axis=0) + plan.max(axis=0)) / 2) - np.ptp(plan, axis=0) / 2)[owners]
        < 1e-6
    )
    fixed[fixed.any(axis=1) & fixed_sides] = True
    fixed[np.where(sizes, len(plan) + firsts + sizes - 1, np.arange(len(plan)))] = True
    used, cells = np.unique(np.column_stack([front, len(plan) + steps]), return_inverse=True)
    cells = upright(nodes[used], cells.reshape(-1, 4))
    return Mesh(nodes[used], {"tetra4": cells}, soils[steps], fixed[used], depths[used])


def _places_in(counts: np.ndarray) -> np.ndarray:
    return np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
