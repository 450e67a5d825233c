"""The keys of a model that is solved by a method of slices."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from slopewrap.core.tables.table import Count, Mistake, Point, Positive
from slopewrap.plugin import Table
from slopewrap.water.table import Line

_SEARCH_KEYS = {
    "search",
    "grid",
    "between",
    "search_effort",
    "seed",
    "least_depth",
    "toward",
    "within",
    "entry",
    "exit",
    "lowest",
    "floor",
    "ceiling",
}
# The keys of a search that also suit a family of surfaces, such as those between two lines.
_FAMILY_KEYS = {"search_effort", "least_depth", "toward", "within", "floor"}


class GivenCircle(Table):
    """One circular slip surface."""

    centre: Point
    radius: Positive
    x: Point | None = None  # only the arc between these is used


class Grid(Table):
    """A grid of circles' centres, and the levels that the circles touch."""

    corner: Point  # the lower left centre
    step: Positive
    count: Annotated[list[Annotated[Count, Field(le=200)]], Field(min_length=2, max_length=2)]
    tangents: Annotated[list[float], Field(min_length=1, max_length=200)]
    moves: bool = True


class SliceOptions(Table):
    """The keys that give a slip surface, or that limit the search for one."""

    circle: GivenCircle | None = None
    surface: Annotated[list[Point], Field(min_length=2)] | None = None
    axis: Point | None = None
    search: Literal["circle", "composite", "polyline"] | None = None
    grid: Grid | None = None
    between: (
        Annotated[list[Annotated[list[Point], Field(min_length=3)]], Field(min_length=2, max_length=2)] | None
    ) = None
    search_effort: Annotated[float, Field(ge=0.5, le=10)] = 1.0
    seed: Literal["fe"] | None = None
    least_depth: Annotated[float, Field(ge=0)] = 0.0
    toward: Literal["left", "right"] | None = None
    within: Point | None = None
    entry: Point | None = None
    exit: Point | None = None
    lowest: Point | None = None
    floor: Line | None = None
    ceiling: Line | None = None

    @property
    def given_key(self) -> str | None:
        """The key that gives one slip surface, or None if the surface is searched for."""
        return next((key for key in ("circle", "surface", "arcs") if getattr(self, key, None)), None)

    def _refuse(self, keys: set[str], problem: str) -> None:
        """Refuse the first of these keys that the study gives."""
        present = self.model_fields_set & keys
        if present:
            raise Mistake(min(present), problem)

    @model_validator(mode="after")
    def _one_surface(self) -> Self:
        present = self.model_fields_set
        keys = sorted(present & {"circle", "surface"}) + sorted(present & _SEARCH_KEYS - {"floor"})
        if len(keys) > 1 and (self.circle or self.surface):
            raise Mistake(keys[1], f"cannot go with {keys[0]}. Remove one of the two.")
        if self.search != "polyline":
            self._refuse({"seed", "ceiling"}, 'is for search = "polyline". Give that, or remove it.')
        if self.grid:
            self._refuse({"search", "search_effort", "lowest"}, "cannot go with grid. Remove one of the two.")
        if self.between:
            self._refuse(
                _SEARCH_KEYS - _FAMILY_KEYS - {"between"}, "cannot go with between. Remove one of the two."
            )
        if self.between and len(self.between[0]) != len(self.between[1]):
            raise Mistake("between", "has lines with unlike numbers of points. Give both the same.")
        if self.within and self.within[0] >= self.within[1]:
            raise Mistake("within", "is no range of x. Give its left end and then its right, as [x0, x1].")
        if self.axis and not self.surface:
            raise Mistake("axis", "is for a given surface. Give one, or remove it.")
        steps = np.diff([x for x, _ in self.surface or []])
        if not (np.all(steps > 0) or np.all(steps < 0)):
            raise Mistake("surface", "is vertical or doubles back. Give it one level at each x.")
        return self


class JanbuOptions(SliceOptions):
    """The keys of Janbu's method, which may apply his correction for the depth of the slide."""

    corrected: bool = False


class Arcs(Table):
    """One surface of the Uplift-Van method: the centres of its two arcs, and the level of its bar."""

    centres: Annotated[list[Point], Field(min_length=2, max_length=2)]
    tangent: float


Box = Annotated[list[Point], Field(min_length=2, max_length=2)]  # two opposite corners


class Areas(Table):
    """The boxes in which the Uplift-Van method seeks its two centres, and the range of its bar's level."""

    centres: Annotated[list[Box], Field(min_length=2, max_length=2)]
    tangents: Point  # the range of the bar's level
    moves: bool = True

    @property
    def ranges(self) -> np.ndarray:
        """The range of x and of y of the left centre, those of the right one, and that of the level."""
        left, right = sorted(np.array(self.centres, dtype=float), key=lambda box: box[:, 0].sum())
        return np.sort([*left.T, *right.T, self.tangents])


class UpliftVanOptions(SliceOptions):
    """The keys of the Uplift-Van method, whose surfaces are given or sought as two arcs."""

    arcs: Arcs | None = None
    areas: Areas | None = None

    @model_validator(mode="after")
    def _own_surfaces(self) -> Self:
        if self.areas and (self.arcs or self.lowest):
            raise Mistake("arcs" if self.arcs else "lowest", "cannot go with areas. Remove one of the two.")
        allowed = {"floor"} if self.arcs else _FAMILY_KEYS | {"entry", "exit", "lowest"}
        problem = f"cannot go with {'arcs' if self.arcs else 'Uplift-Van'}. Remove it."
        self._refuse(SliceOptions.model_fields.keys() - allowed, problem)
        return self
