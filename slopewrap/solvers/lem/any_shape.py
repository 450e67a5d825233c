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
    """A search of circles, and also of polylines where layers, members or loads may favour another shape."""

    def __init__(self, circles: CircleSearch, polylines: PolylineSearch, is_layered: bool) -> None:
        self._circles = circles
        self._polylines = polylines
        self._is_layered = is_layered

    def critical(self, section: Section, before: Section, method: int) -> SlipSurface:
        """Return the weakest surface. For a method that needs a circle, a polyline's FS is by Spencer's."""
        circle = self._circles.critical(section, before, method)
        needs_circle = method in (BISHOP, ORDINARY)
        is_plain = not self._is_layered and len(section.members) == 0 and _is_uniform(section)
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


def _is_uniform(section: Section) -> bool:
    """Return whether the strength is the same everywhere. Even one soil may have a trend or a field."""
    strengths = section.pieces[:, [COHESION, TAN_PHI, RU]]
    return bool(np.all(strengths == strengths[0]))
