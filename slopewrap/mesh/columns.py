"""Tetrahedra under triangles in plan, which follow layers that may pinch out.

Each corner has a column of nodes. The prism under a triangle is filled from the top by moving down one column
at a time, which gives one tetrahedron. All prisms take the steps in one order, so their faces agree.
"""

from typing import NamedTuple

import numpy as np

from slopewrap.mesh.mesh import Mesh
from slopewrap.mesh.simplices import upright


class Rows(NamedTuple):
    """The heights of the rows of elements, which grow geometrically from the ground down."""

    first: np.ndarray | float  # the height of the top row, in each column
    growth: float  # of each row over the one above it

    def above(self, depths: np.ndarray) -> np.ndarray:
        """Return how many rows lie above a depth in each column. The count need not be whole."""
        if self.growth == 1:
            return depths / self.first
        return np.log1p(depths * (self.growth - 1) / self.first) / np.log(self.growth)

    def depths(self, counts: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Return the depth that so many rows reach, in the columns with these numbers."""
        first = np.asarray(self.first)[columns]
        if self.growth == 1:
            return counts * first
        return first * (self.growth**counts - 1) / (self.growth - 1)


class _Steps(NamedTuple):
    """The steps down from node to node, listed by column and from the top."""

    counts: np.ndarray  # (columns,): how many each column has
    columns: np.ndarray  # (steps,), like the rest
    soils: np.ndarray
    depths: np.ndarray  # of the node at the foot
    ranks: np.ndarray  # the place in the one order in which all prisms take their steps


def mesh_columns(
    plan: np.ndarray, triangles: np.ndarray, levels: np.ndarray, rows: Rows, fixed_sides: bool
) -> Mesh:
    """Fill the ground under the triangles of a plan with linear tetrahedra.

    `plan` has x and z of each column. `levels` has a row of y for the ground and for the bottom of each soil.
    The base is fixed, and the sides are fixed too or else on rollers.
    """
    steps = _steps(levels, rows)
    cells, cell_steps = _tetrahedra(triangles, steps)

    # A column's top is the node of its own number. The nodes of the steps come after all the tops.
    tops = np.arange(len(plan))
    node_columns = np.append(tops, steps.columns)
    depths = np.append(np.zeros(len(plan)), steps.depths)
    nodes = np.column_stack([plan[node_columns, 0], levels[0, node_columns] - depths, plan[node_columns, 1]])

    centre = (plan.min(axis=0) + plan.max(axis=0)) / 2
    is_on_side = np.abs(np.abs(plan - centre) - np.ptp(plan, axis=0) / 2) < 1e-6
    fixed = np.zeros(nodes.shape, dtype=bool)
    fixed[:, [0, 2]] = is_on_side[node_columns]
    if fixed_sides:
        fixed[fixed.any(axis=1)] = True
    bottoms = np.where(steps.counts > 0, len(plan) + np.cumsum(steps.counts) - 1, tops)
    fixed[bottoms] = True

    used, cells = np.unique(cells, return_inverse=True)
    cells = upright(nodes[used], cells.reshape(-1, 4))
    return Mesh(nodes[used], {"tetra4": cells}, steps.soils[cell_steps], fixed[used], depths[used])


def _steps(levels: np.ndarray, rows: Rows) -> _Steps:
    """Divide each soil in each column into a whole number of rows."""
    rows_above = rows.above(levels[0] - levels)
    spans = np.diff(rows_above, axis=0).T  # in rows, by column and soil
    counts = np.where(spans > 0, np.ceil(spans - 0.3).clip(1), 0).astype(int)
    columns, soils = np.divmod(np.repeat(np.arange(counts.size), counts.ravel()), counts.shape[1])

    def depths_at(shares: np.ndarray) -> np.ndarray:
        return rows.depths(rows_above[soils, columns] + shares * spans[columns, soils], columns)

    feet = (_places_in(counts.ravel()) + 1) / counts[columns, soils]  # as shares of the soil's span
    middles = feet - 0.5 / counts[columns, soils]
    priorities = middles
    if rows.growth != 1:
        # The highest step goes first, which leaves no slivers under a steep face. Even rows stay in line.
        priorities = (depths_at(middles) - levels[0, columns]).round(6)
    ranks = np.argsort(np.lexsort((columns, priorities, soils)))
    return _Steps(counts.sum(axis=1), columns, soils, depths_at(feet), ranks)


def _tetrahedra(triangles: np.ndarray, steps: _Steps) -> tuple[np.ndarray, np.ndarray]:
    """Return the nodes of each tetrahedron, and the number of the step that makes it."""
    first_steps = np.cumsum(steps.counts) - steps.counts
    corner_counts = steps.counts[triangles].ravel()
    prisms, corners = np.divmod(np.repeat(np.arange(triangles.size), corner_counts), 3)
    numbers = first_steps[triangles[prisms, corners]] + _places_in(corner_counts)
    order = np.lexsort((steps.ranks[numbers], prisms))
    prisms = prisms[order]
    numbers = numbers[order]

    # Count the steps that each of the prism's three columns has taken before this one.
    is_stepping = np.eye(3, dtype=int)[corners[order]]
    taken = np.cumsum(is_stepping, axis=0) - is_stepping
    taken -= taken[np.searchsorted(prisms, prisms)]
    tops = len(steps.counts)
    front = np.where(taken > 0, tops + first_steps[triangles[prisms]] + taken - 1, triangles[prisms])
    return np.column_stack([front, tops + numbers]), numbers


def _places_in(counts: np.ndarray) -> np.ndarray:
    """Return 0, 1, ..., count - 1 for each count, end to end."""
    return np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
