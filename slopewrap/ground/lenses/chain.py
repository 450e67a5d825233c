"""Lenses in a host soil as a coupled Markov chain: from a standard normal vector to a soil at any point.

The idea is that of Elfeki and Dekking (2001) and Qi et al. (2016).
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from slopewrap.core.errors import InputError
from slopewrap.core.warning import StudyWarning
from slopewrap.ground.lenses import logs
from slopewrap.ground.lenses.logs import UNKNOWN
from slopewrap.ground.lenses.sweep import Sweep
from slopewrap.study.lenses import Lenses

USUAL_CELLS = 50_000  # the default grid coarsens towards this
MOST_CELLS = 500_000


class Chain:
    """The lenses in a host soil, on a grid over its box. The grid's axes are x, then z in 3D, then y.

    Each lens soil has a two-state chain of its own, with one standard normal for each cell, and hides
    those that follow it. One chain of many states would be far more sensitive to a small change of the
    vector.
    """

    def __init__(self, table: Lenses, box: np.ndarray) -> None:
        """`box` holds the low and the high corner of the host."""
        box = np.asarray(box, float)
        self._table = table
        self._origin = box[0]
        self._axes = [0, 1] if box.shape[1] == 2 else [0, 2, 1]
        self._logs, self.warnings = logs.read(table, box)
        self._shares, self._thickness, warnings = logs.statistics(table, self._logs)
        self.warnings += warnings
        # The most persistent soil goes first, since each one cuts the lenses of those that follow.
        order = np.argsort(-self._thickness * (1 - self._shares), kind="stable")
        shares = self._shares[order]
        thickness = self._thickness[order]
        # The host's mean thickness is one over the rate at which it enters any lens.
        small_step = 1e-6 * thickness.min()
        entering = sum(matrix[0, 1] for matrix in _transition_matrices(shares, thickness, small_step))
        host_thickness = small_step / entering
        extent = (box[1] - box[0])[self._axes]
        self._cell, self._shape = self._grid(extent, min(host_thickness, *thickness))
        self.size = len(order) * math.prod(self._shape)
        # Walther's law: the same succession of soils sideways as upwards, stretched by the elongation.
        sideways = _transition_matrices(shares, thickness * table.elongation, self._cell[0])
        upwards = _transition_matrices(shares, thickness, self._cell[-1])
        known = self._logged_cells()
        self._sweeps = {}
        for category, across, up in zip(order + 1, sideways, upwards, strict=True):
            share = up[0, 1] / (up[0, 1] + up[1, 0])
            sweep = Sweep(self._shape, share, [across] * (known.ndim - 1) + [up])
            self._sweeps[category] = sweep
            if (known != UNKNOWN).any():
                seen = np.where(known == UNKNOWN, UNKNOWN, known == category)
                sweep.steer(logs.probabilities(seen, share, across, up))
            known[known == category] = UNKNOWN  # what it hides may be anything

    def at(self, points: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        """The function from a vector to each point's index in the table's `names`."""
        local = (np.asarray(points, float) - self._origin)[:, self._axes]
        index = self._index(local)
        # In a borehole's own column of cells the log holds exactly, however thin its intervals.
        logged = np.full(len(local), UNKNOWN)
        nearest = np.full(len(local), np.inf)
        for log in self._logs:
            rows = np.flatnonzero((index[:, :-1] == self._index(log.plan)).all(1))
            categories = log.at(local[rows, -1])
            distance = np.linalg.norm(local[rows, :-1] - log.plan, axis=1)
            is_nearer = (categories != UNKNOWN) & (distance < nearest[rows])
            logged[rows[is_nearer]] = categories[is_nearer]
            nearest[rows[is_nearer]] = distance[is_nearer]
        cells = np.ravel_multi_index(tuple(index.T), self._shape)
        return partial(self._draw, cells, logged)

    def describe(self) -> dict[str, Any]:
        """The grid, and each lens soil's share, mean thickness and mean length, for a result."""
        soils = {}
        for number, (name, lens) in enumerate(self._table.soils.items()):
            thickness = self._thickness[number]
            soils[name] = {
                "share": float(self._shares[number]),
                "thickness": float(thickness),
                "length": float(thickness * self._table.elongation),
                "estimated": [key for key in ("share", "thickness") if getattr(lens, key) is None],
            }
        grid = [self._shape[axis] for axis in self._axes]
        return {"cell": self._cell[[0, -1]].tolist(), "grid": grid, "soils": soils}

    def _draw(self, cells: np.ndarray, logged: np.ndarray, vector: np.ndarray) -> np.ndarray:
        if np.shape(vector) != (self.size,):
            raise ValueError(f"the lenses take {self.size} normals, not {np.shape(vector)}")
        categories = np.zeros(len(cells), int)
        parts = np.reshape(vector, (len(self._sweeps), -1))
        for (category, sweep), part in zip(self._sweeps.items(), parts, strict=True):
            categories[sweep(part)[cells] & (categories == 0)] = category
        return np.where(logged == UNKNOWN, categories, logged)

    def _index(self, local: np.ndarray) -> np.ndarray:
        """The grid's indices of points that are measured from its origin, along its axes."""
        axes = local.shape[-1]
        # The nudge keeps a point on a cell's edge in one cell, whatever the rounding of its coordinates.
        index = np.floor(local / self._cell[:axes] + 1e-6).astype(int)
        return np.clip(index, 0, np.subtract(self._shape[:axes], 1))

    def _grid(self, extent: np.ndarray, thinnest: float) -> tuple[np.ndarray, tuple[int, ...]]:
        """The cell's sides and the grid's shape. `thinnest` is the least mean thickness, the host's too."""
        bed = thinnest * np.array([self._table.elongation] * (len(extent) - 1) + [1])
        largest = f"[{bed[0] / 2:.6g}, {bed[-1] / 2:.6g}]"
        if self._table.cell:
            width, height = self._table.cell
            cell = np.array([width] * (len(extent) - 1) + [height])
            if (cell > bed / 2 * 1.00001).any():
                raise InputError(
                    f"lenses.cell: is too large to draw the lenses and the host between them. Give at most "
                    f"{largest}, or remove it."
                )
        else:
            cell = self._default_cell(extent, bed)
        shape = tuple(max(1, math.ceil(count - 1e-6)) for count in extent / cell)
        if math.prod(shape) > MOST_CELLS:
            fix = f"Give a larger cell, up to {largest}."
            if np.prod(np.ceil(extent / bed * 2)) > MOST_CELLS:
                fix = (
                    "Lenses this small beside their host are better described as a random field of the host."
                )
            raise InputError(
                f"lenses: the grid needs {math.prod(shape):,} cells; the limit is {MOST_CELLS:,}. {fix}"
            )
        return cell, shape

    def _default_cell(self, extent: np.ndarray, bed: np.ndarray) -> np.ndarray:
        """A quarter of the smallest mean bed, or a third or a half of it if the cells would be too many."""
        cells_per_bed = 4
        while cells_per_bed > 2 and np.prod(extent / bed * cells_per_bed) > USUAL_CELLS:
            cells_per_bed -= 1
        cell = bed / cells_per_bed
        # Thinner cells let the thinnest logged lens spread.
        logged = [top - bottom for log in self._logs for bottom, top in log.lenses]
        thinnest_logged = min(logged, default=np.inf)
        affordable = cell[-1] * np.prod(extent / cell) / USUAL_CELLS
        cell[-1] = min(cell[-1], max(thinnest_logged, affordable, cell[-1] / 2))
        return cell

    def _warn_of_cells(self, problem: str, remedy: str) -> None:
        self.warnings.append(
            StudyWarning("coarse-lens-cells", "", problem, remedy).about("lenses.boreholes", ": ")
        )

    def _logged_cells(self) -> np.ndarray:
        """The logged category at the centre of each cell. It warns of what the cells are too coarse for."""
        known = np.full(self._shape, UNKNOWN)
        heights = (np.arange(self._shape[-1]) + 0.5) * self._cell[-1]
        for log in self._logs:
            column = known[tuple(self._index(log.plan))]
            logged = log.at(heights)
            plan = log.plan + self._origin[::2]
            place = ", ".join(f"{axis} = {value:.10g}" for axis, value in zip("xz", plan, strict=False))
            if ((column != logged) & (column != UNKNOWN) & (logged != UNKNOWN)).any():
                self._warn_of_cells(
                    f"the log at {place} differs from another in the same cell, so only "
                    "one of them shapes the ground around.",
                    f"Give a lenses.cell narrower than {self._cell[0]:.3g} m.",
                )
            missed = [
                top - bottom
                for bottom, top in log.lenses
                if not ((bottom <= heights) & (heights <= top)).any()
            ]
            if missed:
                self._warn_of_cells(
                    f"a lens {min(missed):.3g} m thick at {place} is thinner than the "
                    "cells, so it does not spread from the borehole.",
                    "Give a lenses.cell no higher than that.",
                )
            column[column == UNKNOWN] = logged[column == UNKNOWN]
        return known


def _transition_matrices(shares: np.ndarray, runs: np.ndarray, step: float) -> list[np.ndarray]:
    """Each chain's transition matrix over `step`, with state 1 in a lens.

    They are such that what earlier chains leave in view has the soil's share and its mean run.
    """
    matrices = []
    free = 1.0  # the share of the volume that earlier chains do not hide
    clear = 1.0  # the probability to stay in that volume over a step
    for share, run in zip(shares, runs, strict=True):
        leave = 1 - (1 - step / run) / clear
        if leave <= 0:
            raise InputError(
                "lenses.soils: the lenses cut one another too often to have these thicknesses. "
                "Make the commonest soil the host, or join two soils into one."
            )
        enter = leave * share / (free - share)
        matrices.append(np.array([[1 - enter, enter], [leave, 1 - leave]]))
        free = free - share
        clear = clear * (1 - enter)
    return matrices
