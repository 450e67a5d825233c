"""A boundary between two soils: its drawn line, plus a normal field in plan that passes through its picks."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
import shapely

from slopewrap.core.errors import InputError, error_context
from slopewrap.ground.fields.generators import Generator, make_generator
from slopewrap.ground.fields.kriging import Kriging, Scores
from slopewrap.ground.fields.normal import Fields
from slopewrap.ground.soil import structure_of
from slopewrap.mesh.drawn.outline import spans, tolerance
from slopewrap.study.boundary import Boundary
from slopewrap.study.correlation import FieldSettings
from slopewrap.study.study import StudyDefinition


class RandomBoundary:
    """An uncertain boundary between two soils, at y = line(x) + std H(x, z).

    H is a standard normal field in plan, conditioned on the picks.
    """

    def __init__(self, study: StudyDefinition, table: Boundary, box: np.ndarray) -> None:
        """`box` holds the low and the high corner of the two soils together."""
        self.table = table
        self._box = _in_plan(box)
        self.line = np.array(sorted(table.line)) if table.line else _shared_line(study, table)
        self._structure = structure_of(table.correlation, [0, 2] if box.shape[1] == 3 else [0, 0])
        self.kriging = self._krige_picks(box) if table.picks else None

    def _krige_picks(self, box: np.ndarray) -> Kriging:
        """Check the picks, and condition the field on how far they are from the drawn line."""
        table = self.table
        for pick in table.picks:
            if len(pick) != box.shape[1]:
                raise InputError(f"picks: {pick} must be [{', '.join('xyz'[: box.shape[1]])}] in this study.")
            if np.any((pick < box[0] - 0.01) | (pick > box[1] + 0.01)):
                raise InputError(
                    f"picks: {pick} is outside the two soils. Give model coordinates, not depths."
                )
        picks = np.unique(table.picks, axis=0)
        count = len(picks)
        shifts = (picks[:, 1] - self._drawn_level(picks)) / table.std
        furthest = np.abs(shifts).argmax()
        if abs(shifts[furthest]) > 5:
            raise InputError(
                f"picks: {picks[furthest].tolist()} is {abs(shifts[furthest]):.2g} standard "
                "deviations from the drawn boundary. Draw it nearer, or raise std."
            )
        cells = self._structure.cells(_in_plan(picks))
        noise = np.full(count, table.pick_error / table.std)
        scores = Scores(cells, np.zeros(count, dtype=int), shifts, noise, np.empty((count, 0)))
        return Kriging(self._structure, scores, np.eye(1))

    @cached_property
    def _generator(self) -> Generator:
        settings = FieldSettings.model_validate({"variance_error": self._structure.model.variance_error / 5})
        with error_context("correlation"):
            return make_generator(self._structure, self._box, settings, None)

    @property
    def size(self) -> int:
        """The number of standard normals that it takes: the field's terms, and the picks' errors."""
        return self._generator.size + (self.kriging.size if self.kriging else 0)

    def at(self, points: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        """The function from a vector to the boundary's level above or below each point."""
        cells = self._structure.cells(_in_plan(points))
        drawn = self._drawn_level(points)
        fields = Fields(self._structure, self._generator, np.eye(1), self.kriging, cells)
        return lambda vector: drawn + self.table.std * fields(vector)[0]

    def mean(self, points: np.ndarray) -> np.ndarray:
        """The boundary's mean level above or below each point, given its picks."""
        shift = 0
        if self.kriging:
            means, _ = self.kriging.moments(self._structure.cells(_in_plan(points)))
            shift = means[0]
        return self._drawn_level(points) + self.table.std * shift

    def _drawn_level(self, points: np.ndarray) -> np.ndarray:
        return np.interp(points[:, 0], *self.line.T)


def _in_plan(points: np.ndarray) -> np.ndarray:
    """The x and z of each point. In 2D, z is 0."""
    return np.column_stack([points[:, 0], points[:, 2:].sum(axis=1)])


def _shared_line(study: StudyDefinition, table: Boundary) -> np.ndarray:
    """The line along which the upper soil's polygons rest on the lower soil's."""
    drawn = [study.soils[name].outlines for name in (table.above, table.below)]
    if not all(drawn):
        raise InputError(
            "line: is missing. With no polygons, give the boundary's mean level as [[x, y], ...]."
        )
    shapes = [np.array(polygon) for outlines in drawn for polygon in outlines]
    upper_count = len(drawn[0])
    gap = tolerance({str(number): shape for number, shape in enumerate(shapes)})
    corners = np.unique(np.concatenate(shapes)[:, 0])
    line = []
    beside_corners = corners[:-1, None] + np.outer(np.diff(corners), [1e-6, 1 - 1e-6])
    for x in beside_corners.ravel():
        pieces = spans(shapes, x)
        tops = [top for _, top, shape_number in pieces if shape_number >= upper_count]
        bottoms = [bottom for bottom, _, shape_number in pieces if shape_number < upper_count]
        levels = [bottom for bottom in bottoms if any(abs(bottom - top) <= gap for top in tops)]
        if len(levels) > 1:
            raise InputError(
                f"line: is missing. The soils meet twice at x = {x:.10g}, so give the one meant."
            )
        line += [(x, level) for level in levels]
    if len(line) < 2:
        raise InputError(
            f"above: '{table.above}' does not lie on '{table.below}'. Name two that do, in order."
        )
    return shapely.get_coordinates(shapely.LineString(line).simplify(gap / 10))
