"""The critical surface of any shape: a pattern search on the corners of a polyline, which are then doubled.

It starts from the weakest circles, from circles that run along the underside of each soil, and from any
surface that it is given.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from slopewrap.solvers.lem.analysis import LEAST_M_ALPHA, Problem, SlipSurface, last_surface, new_problem
from slopewrap.solvers.lem.circles import Outline
from slopewrap.solvers.lem.descent import corner, descend, farthest_points, polyline_fs, slice_counts
from slopewrap.solvers.lem.equilibrium import JANBU, JANBU_CORRECTED, SPENCER
from slopewrap.solvers.lem.layers import floor_along
from slopewrap.solvers.lem.search import NO_FLOOR, CircleSearch
from slopewrap.solvers.lem.section import Section


class Round(NamedTuple):
    """One round of the search. Each has more sides and slices than the last, and fewer polylines."""

    sides: int
    slices: int
    polylines: int  # how many go into it
    least_gain: float  # at which a descent stops
    reach: float  # a polyline goes into it only if its FS is within this factor of the one to beat


ROUNDS = (Round(6, 20, 10, 2e-2, 1.6), Round(12, 36, 3, 4e-3, 1.1), Round(24, 60, 1, 1e-3, 1.04))
SLICES = 110  # for the final FS
MOST_SLICES = 160
MOST_LAYERS = 24
# A start that is too shallow, or has no solution, is tried at these multiples of its depth under its chord.
DEPTH_FACTORS = (1.0, 1.01, 0.99, 1.05, 0.9, 1.2, 0.7, 0.5, 0.25, 0.0)
ENLARGEMENTS = 1.25 ** np.arange(16)  # of a start that does not reach down to the ceiling
DOUBTFUL = 1.05  # a rigorous FS this far above a simple method's may have missed surfaces with no solution
# An FS this far above that of Bishop's circle is no answer, since weaker surfaces had no solution.
UNSOLVED = 1.1


class Polyline(NamedTuple):
    """A trial of the polyline search, with its FS and the outline that bounds it."""

    fs: float
    trial: np.ndarray
    outline: Outline
    counts: np.ndarray | None = None  # the slices on each side that gave FS


class PolylineSearch:
    """A search of polylines that stay above a floor, with their inner corners under any ceiling."""

    def __init__(
        self,
        circles: CircleSearch,
        floor: np.ndarray,
        ceiling: np.ndarray | None,
        layers: Sequence[np.ndarray],
        effort: float,
        seeds: Sequence[np.ndarray] = (),
        has_bare_heads: bool = False,
    ) -> None:
        """Take the undersides of the soils as `layers`, and further surfaces to start from as `seeds`."""
        self._circles = circles
        self._effort = effort
        self._seeds = list(seeds)
        self._has_bare_heads = has_bare_heads
        self._outline = circles.outline._replace(floor=np.ascontiguousarray(floor.T))
        self._ceiling = NO_FLOOR if ceiling is None else np.ascontiguousarray(ceiling.T)
        self._ground = shapely.LineString(circles.outline.ground[:, :2])
        self._floors = [self._outline.floor.copy()]
        self._floors += [floor_along(line, floor) for line in layers[: round(MOST_LAYERS * effort)]]

    def critical(self, section: Section, before: Section, method: int) -> SlipSurface:
        """Return the weakest polyline, or the weakest circle if that is weaker and there is no ceiling."""
        if self._ceiling.size:  # no circle keeps to it
            return self.weakest(section, before, method)
        return self.weakest(section, before, method, self._circles.critical(section, before, method))

    def weakest(
        self,
        section: Section,
        before: Section,
        method: int,
        circle: SlipSurface | None = None,
        to_beat: float = math.inf,
    ) -> SlipSurface:
        """The weakest polyline, or `circle` if that is weaker.

        Where a rigorous method has no solution on the weakest surfaces, it is the weakest by Janbu's. The
        search is cut short once it is clear that it will not beat `to_beat`.
        """
        limits = self._circles.limits
        problem = new_problem(section, before, limits, MOST_SLICES)
        starts, bishops_fs = self._starts(problem)
        problem = problem._replace(limits=limits._replace(least_m_alpha=LEAST_M_ALPHA), is_ranking=True)
        polyline = self._refined(problem, starts, method, to_beat)
        best = self._final_surface(problem, polyline, method)
        if circle and circle.fs <= best.fs:
            best = circle._replace(converged=True)
        if method < SPENCER:
            return best
        least_start_fs = min((start.fs for start in starts), default=math.inf)
        if best.other_method or best.fs >= DOUBTFUL * least_start_fs or len(section.members):
            best = self._checked_by_janbu(problem, starts, method, best, to_beat)
        return best._replace(converged=bool(self._ceiling.size or best.fs <= UNSOLVED * bishops_fs))

    def _checked_by_janbu(
        self, problem: Problem, starts: list[Polyline], method: int, best: SlipSurface, to_beat: float
    ) -> SlipSurface:
        """Return `best`, or a weaker surface that a search by Janbu's method leads to.

        Janbu's method has a solution on every surface, so it leads past those where `method` has none.
        """
        is_reinforced = len(problem.section.members) > 0
        guide = self._refined(problem, starts, JANBU_CORRECTED if is_reinforced else JANBU, to_beat)
        if not guide:
            return best
        polyline = self._descended(problem, guide, ROUNDS[-1], method)
        guided = self._final_surface(problem, polyline, method)
        best = min(best, guided, key=lambda surface: surface.fs)
        on_guide = self._final_surface(problem._replace(limits=self._circles.limits), guide, method)
        if on_guide.fs < math.inf and not on_guide.other_method:
            return best
        if self._has_bare_heads:
            # Soil may also fail round those heads, which no slices can follow. So be cautious, and take the
            # least FS of any shape.
            guide = self._refined(problem._replace(is_ranking=False), starts, JANBU, math.inf)
        janbus = self._final_surface(problem, guide, JANBU)._replace(other_method=JANBU)
        margin = 1.0 if best.other_method else DOUBTFUL
        return janbus if margin * janbus.fs < best.fs else best

    def _starts(self, problem: Problem) -> tuple[list[Polyline], float]:
        """Return the starts that lie apart, weakest first; and Bishop's least FS of a circle."""
        minima = self._circles.minima(problem, NO_FLOOR, round(4 * self._effort))
        bishops_fs = minima[0].fs if minima else math.inf
        for floor in self._floors:
            minima += self._circles.minima(problem, floor, 2)
        minima.sort(key=lambda minimum: minimum.fs)
        lines = [(0.0, line) for line in self._seeds]
        lines += [(minimum.fs, minimum.points(problem)) for minimum in minima]
        starts = []
        places = np.empty((0, 3, 2))
        for fs, line in lines:
            place = np.array([line[0], line[len(line) // 2], line[-1]])
            gaps = np.abs(places - place).max(axis=(1, 2))
            if np.all(gaps > math.dist(line[0], line[-1]) / 25):
                places = np.append(places, [place], axis=0)
                starts.append(self._fitted_polyline(line, fs))
        return starts, bishops_fs

    def _fitted_polyline(self, line: np.ndarray, fs: float) -> Polyline:
        """The polyline that follows a line best, within the limits."""
        if self._ceiling.size:
            line = self._under_ceiling(line)
        downhill = slice(None, None, -1 if line[-1, 1] > line[0, 1] else 1)
        is_corner = farthest_points(line[downhill].copy(), ROUNDS[0].sides)[downhill]
        trial = line[is_corner]
        ends = shapely.line_locate_point(self._ground, shapely.points(trial[[0, -1]]))
        trial[[0, -1], 0] = np.clip(ends, self._outline.low[:2], self._outline.high[:2])
        # It may shrink a little, but not into a sliver at the edge of a load or in the skin of a face.
        least_width = float(np.ptp(line[:, 0]) / 3)
        return Polyline(fs, trial, self._outline._replace(least_width=least_width))

    def _under_ceiling(self, line: np.ndarray) -> np.ndarray:
        """Return a line's ends and its points under the ceiling, after enlarging it until there are some."""
        ground = self._outline.ground[:, :2].T
        sag = np.interp(line[:, 0], *line[[0, -1]].T) - line[:, 1]
        shares = (line[:, 0] - line[0, 0]) / np.ptp(line[:, 0])
        middle = line[[0, -1], 0].mean()
        for enlargement in ENLARGEMENTS:
            ends = np.clip(middle + enlargement * (line[[0, -1], 0] - middle), *ground[0, [0, -1]])
            levels = line[[0, -1], 1] if enlargement == 1 else np.interp(ends, *ground)
            x = np.interp(shares, [0, 1], ends)
            y = np.interp(shares, [0, 1], levels) - enlargement * sag
            y = np.maximum(y, np.interp(x, *self._outline.floor))
            is_kept = y <= np.interp(x, *self._ceiling)
            is_kept[[0, -1]] = True
            is_spanned = (ends[0] < ground[0]) & (ground[0] < ends[1])
            is_in_the_air = np.interp(ground[0], x[is_kept], y[is_kept]) > ground[1]
            if is_kept.sum() > ROUNDS[0].sides and not np.any(is_spanned & is_in_the_air):
                return np.column_stack([x, y])[is_kept]
        return line

    def _refined(
        self, problem: Problem, polylines: list[Polyline], method: int, to_beat: float
    ) -> Polyline | None:
        """Take the starts through the rounds, and return the weakest polyline, if any has a solution."""
        effort = self._effort * (2 if len(problem.section.members) else 1)  # members make FS jagged
        best = None
        for stage in ROUNDS:
            if best and best.fs > stage.reach * to_beat:
                break
            if best:
                polylines = [polyline for polyline in polylines if polyline.fs <= stage.reach * best.fs]
            chosen = polylines[: math.ceil(stage.polylines * effort)]
            descended = [self._descended(problem, polyline, stage, method) for polyline in chosen]
            polylines = [polyline for polyline in descended if polyline.fs < math.inf]
            polylines.sort(key=lambda polyline: polyline.fs)
            if not polylines:
                break
            best = polylines[0]
        return best

    def _descended(self, problem: Problem, start: Polyline, stage: Round, method: int) -> Polyline:
        """Run one round on one polyline. The result has an infinite FS if it has no solution at any depth."""
        finer = 1.7 if len(problem.section.members) else 1.0
        slices = round(stage.slices * finer)
        outline = start.outline
        corners = _divided(outline, self._ceiling, start.trial, stage.sides)
        chord = np.interp(corners[:, 0], *corners[[0, -1]].T)
        for factor in DEPTH_FACTORS:
            trial = np.column_stack([corners[:, 0], chord + factor * (corners[:, 1] - chord)])
            trial[[0, -1]] = start.trial[[0, -1]]
            counts = slice_counts(outline, trial, slices)
            if polyline_fs(problem, outline, self._ceiling, trial, counts, method)[0] < math.inf:
                counts = slice_counts(outline, trial, slices)  # the limits may have moved its corners
                gain = stage.least_gain / finer**2
                fs = descend(problem, outline, self._ceiling, trial, slices, method, gain)
                if fs < math.inf:
                    return Polyline(fs, trial, outline, counts)
        return start._replace(fs=math.inf)

    def _final_surface(self, problem: Problem, best: Polyline | None, method: int) -> SlipSurface:
        """Analyse the final polyline with fine slices, unless those take it just beyond a limit."""
        problem = problem._replace(is_ranking=False)
        if best and best.fs < math.inf:
            for counts in (slice_counts(best.outline, best.trial, SLICES), best.counts):
                fs, count = polyline_fs(problem, best.outline, self._ceiling, best.trial, counts, method)
                if fs < math.inf:
                    return last_surface(problem, fs, count, None)
        return last_surface(problem, math.inf, 1, None)


def _divided(outline: Outline, ceiling: np.ndarray, trial: np.ndarray, sides: int) -> np.ndarray:
    """Return the corners, with the longest side halved until there are so many sides.

    Of equal sides, the upper goes first. One whose middle is over the ceiling stays whole, since no corner
    may be there.
    """
    corners = [corner(outline, trial, 0), *trial[1:-1].tolist(), corner(outline, trial, len(trial) - 1)]
    is_leftward = corners[-1][1] > corners[0][1]
    if is_leftward:
        corners.reverse()

    def middle(k: int) -> tuple[float, float]:
        (x0, y0), (x1, y1) = corners[k : k + 2]
        return (x0 + x1) / 2, (y0 + y1) / 2

    def priority(k: int) -> tuple[bool, float]:
        x, y = middle(k)
        is_allowed = not ceiling.size or bool(y <= np.interp(x, *ceiling) + 1e-6)
        return is_allowed, math.dist(corners[k], corners[k + 1]) * (1 - 1e-6 * k)

    while len(corners) <= sides:
        k = max(range(len(corners) - 1), key=priority)
        corners.insert(k + 1, middle(k))
    return np.array(corners[::-1] if is_leftward else corners)
