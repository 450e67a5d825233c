"""The classic search: a grid of centres, and for each the circles that touch a set of levels."""

import math

import numpy as np

from slopewrap.core.compiled import inner_kernel, kernel
from slopewrap.solvers.lem.analysis import (
    Problem,
    SlipSurface,
    SurfaceLimits,
    analyse,
    found_in,
    on_line,
    problem_of,
)
from slopewrap.solvers.lem.section import Section

SLICES = 80
MOST_MOVES = 500


class GridSearch:
    def __init__(
        self,
        grid: tuple[list[float], float, list[int], bool],
        levels: np.ndarray,
        lines: list[np.ndarray],
        limits: SurfaceLimits,
        ends: np.ndarray | None,
    ) -> None:
        """`grid` has the lower left centre, the step, the counts and whether it moves. `lines` are the ground
        and the floor, and `ends` has the range of x of each end."""
        self._grid = grid
        self._levels = levels
        self._limits = limits
        ends = np.array([[-np.inf, np.inf]] * 2) if ends is None else ends
        self._bounds = (*(np.ascontiguousarray(line.T) for line in lines), np.ascontiguousarray(ends))

    def critical(self, section: Section, before: Section, method: int) -> SlipSurface:
        """A grid that moves takes a step towards the edge on which its least FS lies."""
        corner, step, counts, moves = self._grid
        shift = np.zeros(2, dtype=int)
        problem = problem_of(section, before, self._limits, SLICES)
        known = dict[tuple, tuple[float, float]]()
        for _ in range(MOST_MOVES if moves else 1):
            cells = [tuple(cell) for cell in (np.indices(counts).reshape(2, -1).T + shift).tolist()]
            if new := [cell for cell in cells if cell not in known]:
                centres = np.add(corner, step * np.array(new, dtype=float))
                known.update(
                    zip(
                        new,
                        map(tuple, _least(problem, self._bounds, centres, self._levels, method)),
                        strict=True,
                    )
                )
            best = min(cells, key=known.__getitem__)
            move = (shift + counts - 1 == best).astype(int) - (shift == best)
            if not (new and move.any() and known[best][0] < math.inf):
                break
            shift += move
        x, y = np.add(corner, step * np.array(best, dtype=float))
        level = known[best][1]
        fs, _, count = _least(problem, self._bounds, np.array([[x, y]]), np.array([level]), method)[0]
        return found_in(problem, float(fs), int(count), (x, y, y - level))


@kernel
def _least(
    problem: Problem, bounds: tuple, centres: np.ndarray, levels: np.ndarray, method: int
) -> np.ndarray:
    """For each centre: its least FS, the level that gives it, and the slices of that circle."""
    ground, floor, ends = bounds
    found = np.ones((len(centres), 3))
    for row in range(len(centres)):
        x = centres[row, 0]
        y = centres[row, 1]
        found[row, 0] = math.inf
        for level in levels:
            radius = y - level
            start, end = _in_ground(ground, x, y, radius)
            is_allowed = start < end and ends[0, 0] <= start <= ends[0, 1] and ends[1, 0] <= end <= ends[1, 1]
            for i in range(SLICES + 1 if is_allowed else 0):
                first = math.asin((start - x) / radius)
                last = math.asin((end - x) / radius)
                angle = first + (last - first) * i / SLICES
                problem.xs[i], problem.ys[i] = x + radius * math.sin(angle), y - radius * math.cos(angle)
                is_allowed = is_allowed and problem.ys[i] > on_line(floor, problem.xs[i]) - 1e-6
            if is_allowed:
                fs, count = analyse(problem, np.int64(SLICES), x, y, method, np.bool_(True))
                if fs < found[row, 0]:
                    found[row, 0] = fs
                    found[row, 1] = level
                    found[row, 2] = count
    return found


@inner_kernel
def _in_ground(ground: np.ndarray, x: float, y: float, radius: float) -> tuple[float, float]:
    """The range of x of the widest part of a circle's lower half that is under the ground."""
    start = 0.0
    end = 0.0
    entry = math.nan
    for i in range(ground.shape[1] - 1 if radius > 0 else 0):
        dx = ground[0, i] - x
        dy = ground[1, i] - y
        run = ground[0, i + 1] - ground[0, i]
        rise = ground[1, i + 1] - ground[1, i]
        a = run * run + rise * rise
        b = dx * run + dy * rise
        square = b * b - a * (dx * dx + dy * dy - radius * radius)
        for sign in range(-1, 2 if square > 0 else -1, 2):
            share = (sign * math.sqrt(square) - b) / a
            if 0 <= share < 1:
                at = x + dx + share * run if dy + share * rise < 0 else math.nan
                if sign < 0:
                    entry = at
                elif at - entry > end - start:
                    start = entry
                    end = at
    return start, end
