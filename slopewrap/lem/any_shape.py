"""The default search: circles, and polylines too wherever a circle may be the wrong shape."""

import numpy as np

from slopewrap.lem.analysis import Found
from slopewrap.lem.equilibrium import BISHOP, ORDINARY, SPENCER
from slopewrap.lem.polylines import PolylineSearch, lower_of
from slopewrap.lem.search import Search
from slopewrap.lem.section import COHESION, RU, TAN_PHI, TOP, Section

# Slices leave out the shearing within a mass that is no rigid disc. So even where finite elements agree with
# the circle, the best polyline is several per cent lower. It counts only below this share of the circle's FS,
MATERIALLY_LOWER = 0.95
# or below this one if both keep to one soil, so that no layer explains the difference.
MATERIALLY_LOWER_IN_ONE_SOIL = 0.9


class AnyShape:
    def __init__(
        self, circles: Search, polylines: PolylineSearch, soils: np.ndarray, has_bedrock: bool
    ) -> None:
        """`soils` has the number of the soil of each piece of the section."""
        self._circles = circles
        self._polylines = polylines
        self._soils = soils
        self._is_layered = has_bedrock or bool(np.ptp(soils))

    def critical(self, section: Section, before: Section, method: int) -> Found:
        circle = self._circles.critical(section, before, method)
        is_one_soil = not (self._is_layered or len(section.members))
        if circle.converged and is_one_soil and _is_even(section):
            return circle
        needs_circle = method in (BISHOP, ORDINARY)
        polyline_method = SPENCER if needs_circle else method
        to_beat = circle.fs * (MATERIALLY_LOWER_IN_ONE_SOIL if is_one_soil else MATERIALLY_LOWER)
        polyline, janbus = self._polylines.weakest(section, before, polyline_method, to_beat)
        if needs_circle:
            polyline = polyline._replace(other_method=SPENCER)
        best = lower_of(circle, polyline, janbus)
        if not best.converged and janbus.fs < best.fs:
            best = janbus
        if not circle.converged:
            return best
        if best.fs >= to_beat:
            return circle
        if best.fs < MATERIALLY_LOWER_IN_ONE_SOIL * circle.fs or len(section.members):
            return best
        crossed = _pieces_along(best.surface, section) + _pieces_along(circle.surface, section)
        return best if np.ptp(self._soils[crossed]) else circle


def _is_even(section: Section) -> bool:
    """A trend, a random field or a lens may put a weak layer into one soil."""
    strengths = section.pieces[:, [COHESION, TAN_PHI, RU]]
    return bool(np.all(strengths == strengths[0]))


def _pieces_along(surface: np.ndarray, section: Section) -> list[int]:
    """The piece just above the middle of each slice's base, so that one which grazes a layer is not in it."""
    clearance = np.ptp(surface[:, 1]) / 200
    pieces = []
    for x, y in (surface[1:] + surface[:-1]) / 2:
        strip = np.clip(np.searchsorted(section.xs, x) - 1, 0, len(section.xs) - 2)
        first, end = section.starts[strip : strip + 2]
        share = (x - section.xs[strip]) / (section.xs[strip + 1] - section.xs[strip])
        tops = section.pieces[first:end, TOP : TOP + 2] @ [1 - share, share]
        pieces.append(min(first + np.searchsorted(tops, y + clearance), end - 1))
    return pieces
