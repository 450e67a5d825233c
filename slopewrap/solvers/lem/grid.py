"""The classic search: a grid of centres, and for each the circles that touch a set of levels."""

import math

import numpy as np

from slopewrap.core.compiled import inner_kernel, kernel
from slopewrap.solvers.lem.analysis import (
    Problem,
    SlipSurface,
    SurfaceLimits,
    analyse,
    last_surface,
    level_on_line,
    new_problem,
)
from slopewrap.solvers.lem.section import Section

SLICES = 80
MOST_MOVES = 500
# The ground and the floor, each as a row of x and a row of y; and the range of x of each end of a circle.
_Bounds = tuple[np.ndarray, np.ndarray, np.ndarray]


class GridSearch:
    """A search of the circles that have their centres on a grid and their lowest points at given levels."""

    def __init__(
        self,
        grid: tuple[list[float], float, list[int], bool],
        levels: np.ndarray,
        lines: list[np.ndarray],
        limits: SurfaceLimits,
        ends: np.ndarray | None,
    ) -> None:
        """Take as `grid` the lower left centre, the step, the counts along x and y, and whether it moves.

        `lines` are the ground and the floor, and `ends` has the range of x of each end of a circle.
        """
        self._corner, self._step, self._counts, self._moves = grid
        self._levels = levels
        self._limits = limits
        if ends is None:
            ends = np.array([[-np.inf, np.inf], [-np.inf, np.inf]])
        ground, floor = lines
        self._bounds = (
            np.ascontiguousarray(ground.T),
            np.ascontiguousarray(floor.T),
            np.ascontiguousarray(ends),
        )

    def critical(self, section: Section, before: Section, method: int) -> SlipSurface:
        """Return the weakest circle. A grid that moves steps towards the edge on which its least FS lies."""
        problem = new_problem(section, before, self._limits, SLICES)
        unmoved_cells = np.indices(self._counts).reshape(2, -1).T
        shift = np.zeros(2, dtype=int)
        results: dict[tuple[int, int], tuple[float, ...]] = {}  # FS, level and slices, by column and row
        for _ in range(MOST_MOVES if self._moves else 1):
            cells = [(column, row) for column, row in (unmoved_cells + shift).tolist()]
            new_cells = [cell for cell in cells if cell not in results]
            if new_cells:
                rows = _weakest_by_centre(
                    problem, self._bounds, self._centres(new_cells), self._levels, method
                )
                results.update(zip(new_cells, map(tuple, rows), strict=True))
            best = min(cells, key=lambda cell: results[cell])
            is_last = shift + self._counts - 1 == best
            is_first = shift == best
            move = is_last.astype(int) - is_first
            if not (new_cells and move.any() and results[best][0] < math.inf):
                break
            shift += move
        centres = self._centres([best])
        level = results[best][1]
        fs, _, count = _weakest_by_centre(problem, self._bounds, centres, np.array([level]), method)[0]
        x, y = centres[0]
        return last_surface(problem, float(fs), int(count), (x, y, y - level))

    def _centres(self, cells: list[tuple[int, int]]) -> np.ndarray:
        return np.add(self._corner, self._step * np.array(cells, dtype=float))


@kernel
def _weakest_by_centre(
    problem: Problem, bounds: _Bounds, centres: np.ndarray, levels: np.ndarray, method: int
) -> np.ndarray:
    """Return a row for each centre: its least FS, the level that gives it, and the slices of that circle."""
    ground, floor, ends = bounds
    results = np.ones((len(centres), 3))
    for row in range(len(centres)):
        x = centres[row, 0]
        y = centres[row, 1]
        results[row, 0] = math.inf
        for level in levels:
            radius = y - level
            start, end = _span_in_ground(ground, x, y, radius)
            is_allowed = start < end and ends[0, 0] <= start <= ends[0, 1] and ends[1, 0] <= end <= ends[1, 1]
            if not is_allowed:
                continue
            first = math.asin((start - x) / radius)
            last = math.asin((end - x) / radius)
            for i in range(SLICES + 1):
                angle = first + (last - first) * i / SLICES
                problem.xs[i] = x + radius * math.sin(angle)
                problem.ys[i] = y - radius * math.cos(angle)
                is_allowed = is_allowed and problem.ys[i] > level_on_line(floor, problem.xs[i]) - 1e-6
            if is_allowed:
                fs, count = analyse(problem, np.int64(SLICES), x, y, method, np.bool_(True))
                if fs < results[row, 0]:
                    results[row, 0] = fs
                    results[row, 1] = level
                    results[row, 2] = count
    return results


@inner_kernel
def _span_in_ground(ground: np.ndarray, x: float, y: float, radius: float) -> tuple[float, float]:
    """The range of x of the widest part of a circle's lower half that is under the ground."""
    if radius <= 0:
        return 0.0, 0.0
    start = 0.0
    end = 0.0
    entry = math.nan
    for i in range(ground.shape[1] - 1):
        dx = ground[0, i] - x
        dy = ground[1, i] - y
        run = ground[0, i + 1] - ground[0, i]
        rise = ground[1, i + 1] - ground[1, i]
        a = run * run + rise * rise
        b = dx * run + dy * rise
        discriminant = b * b - a * (dx * dx + dy * dy - radius * radius)
        if discriminant <= 0:
            continue
        for sign in (-1, 1):  # the ground enters the circle, and then leaves it
            share = (sign * math.sqrt(discriminant) - b) / a
            if 0 <= share < 1:
                crossing_x = x + dx + share * run if dy + share * rise < 0 else math.nan
                if sign < 0:
                    entry = crossing_x
                elif crossing_x - entry > end - start:
                    start = entry
                    end = crossing_x
    return start, end
