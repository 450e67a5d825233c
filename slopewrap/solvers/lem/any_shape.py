"""The default search: circles, and polylines too wherever a circle may be the wrong shape."""

import numpy as np

from slopewrap.solvers.lem.analysis import SlipSurface
from slopewrap.solvers.lem.equilibrium import BISHOP, ORDINARY, SPENCER
from slopewrap.solvers.lem.polylines import PolylineSearch
from slopewrap.solvers.lem.search import CircleSearch
from slopewrap.solvers.lem.section import COHESION, RU, TAN_PHI, Section

# A method that needs a circle gives way to Spencer's polyline only below this share of its own FS, since the
# methods themselves differ by a few per cent.
MATERIALLY_LOWER = 0.95


class AnyShape:
    def __init__(self, circles: CircleSearch, polylines: PolylineSearch, is_layered: bool) -> None:
        self._circles = circles
        self._polylines = polylines
        self._is_layered = is_layered

    def critical(self, section: Section, before: Section, method: int) -> SlipSurface:
        circle = self._circles.critical(section, before, method)
        needs_circle = method in (BISHOP, ORDINARY)
        is_plain = not (self._is_layered or len(section.members)) and _is_even(section)
        if circle.converged and is_plain and (needs_circle or not _is_loaded(section)):
            return circle
        if not needs_circle:
            return self._polylines.weakest(section, before, method, circle)
        to_beat = MATERIALLY_LOWER * circle.fs
        polyline = self._polylines.weakest(section, before, SPENCER, to_beat=to_beat)
        if polyline.fs >= to_beat:
            return circle
        return polyline._replace(other_method=polyline.other_method or SPENCER, converged=True)


def _is_loaded(section: Section) -> bool:
    return bool(section.seismic or len(section.surcharges) or len(section.line_loads))


def _is_even(section: Section) -> bool:
    """A trend, a random field or a lens may put a weak layer into one soil."""
    strengths = section.pieces[:, [COHESION, TAN_PHI, RU]]
    return bool(np.all(strengths == strengths[0]))
