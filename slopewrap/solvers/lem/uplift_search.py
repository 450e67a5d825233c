"""The critical surface of the Uplift-Van method: over the whole section, and round each weak circle."""

import math

import numpy as np

from slopewrap.solvers.lem.analysis import SlipSurface, new_problem
from slopewrap.solvers.lem.extent import cropped
from slopewrap.solvers.lem.families import FamilySearch
from slopewrap.solvers.lem.search import NO_FLOOR, CircleSearch
from slopewrap.solvers.lem.section import Section
from slopewrap.solvers.lem.simplex import FINE, SLICES
from slopewrap.solvers.lem.uplift import TwoArcs

PLACES = 3  # searched closely, besides the whole section
PROMISING = 1.6  # a place is searched if its circle is within this factor of the least FS so far


class UpliftSearch:
    """A search of `TwoArcs` over the whole section, and again in a window round each weak circle."""

    def __init__(self, circles: CircleSearch, floor: np.ndarray, ends: np.ndarray, effort: float) -> None:
        """Take the range of x of the left end, and that of the right, as `ends`."""
        self._circles = circles
        self._ground = circles.outline.ground[:, :2]
        self._floor = floor
        self._ends = ends
        self._effort = effort

    def critical(self, section: Section, before: Section, method: int) -> SlipSurface:
        """Return the weakest surface of two arcs and a bar, or the weakest circle if that is weaker."""
        best = self._search_between(self._ends, -math.inf, section, before, method)
        searched = [best.surface] if best.fs < math.inf else []
        problem = new_problem(section, before, self._circles.limits, SLICES[FINE])
        for minimum in self._circles.minima(problem, NO_FLOOR, round(4 * self._effort)):
            if len(searched) > PLACES * self._effort or minimum.fs > PROMISING * best.fs:
                break
            arc = minimum.points(problem)
            if any(_is_same_slide(arc, surface) for surface in searched):
                continue
            searched.append(arc)
            left, right = arc[[0, -1], 0]
            width = right - left
            window = [[left - width, left + width / 2], [right - width / 2, right + 2 * width]]
            if arc[-1, 1] > arc[0, 1]:  # the longer reach is for the bar, beyond the lower end
                window = [[left - 2 * width, left + width / 2], [right - width / 2, right + width]]
            ends = np.clip(window, self._ends[:, :1], self._ends[:, 1:])
            local = self._search_between(ends, arc[:, 1].min() - width / 2, section, before, method)
            best = min(best, local, key=lambda surface: surface.fs)
        # Two arcs with one centre are a circle. That of a steep cut never levels out, so it has no bar.
        circle = self._circles.critical(section, before, method)
        return min(best, circle, key=lambda surface: surface.fs)

    def _search_between(
        self, ends: np.ndarray, bottom: float, section: Section, before: Section, method: int
    ) -> SlipSurface:
        """Search the surfaces that have their ends in two ranges of x, and their bar above `bottom`."""
        limits = self._circles.limits
        top = cropped(self._ground, ends.min(), ends.max())[:, 1].max()
        lowest_level = max(limits.lowest[0], self._floor[:, 1].min(), bottom)
        highest_level = min(limits.lowest[1], top)
        family = TwoArcs(self._ground, ends, (lowest_level, highest_level))
        search = FamilySearch(family, self._floor, limits, self._effort)
        return search.critical(section, before, method)


def _is_same_slide(surface: np.ndarray, other: np.ndarray) -> bool:
    """Return whether two slides go the same way, and share over half of the ground that they cover."""
    lefts, rights = np.array([surface[[0, -1], 0], other[[0, -1], 0]]).T
    is_same_way = (surface[0, 1] > surface[-1, 1]) == (other[0, 1] > other[-1, 1])
    return bool(is_same_way and rights.min() - lefts.max() > (rights.max() - lefts.min()) / 2)
