"""The [[boundaries]] tables: a boundary between two soils whose level is uncertain."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from slopewrap.core.tables.distribution import Spread
from slopewrap.core.tables.table import Mistake, Point, Positive, StudyTable
from slopewrap.study.correlation import Correlation, Lengths


class Boundary(StudyTable):
    """[[boundaries]]: the level between two soils, as its drawn line plus a normal field in plan.

    `std` is in m. Each pick is [x, y] or [x, y, z], and every realisation passes through it, to `pick_error`.
    """

    above: str
    """The name of the soil above the boundary."""
    below: str
    """The name of the soil below it."""
    std: Positive
    """The standard deviation of its level, in m. The level is a normal field in plan."""
    correlation: Correlation
    """The correlation of its level in plan."""
    line: Annotated[list[Point], Field(min_length=2)] | None = None
    """Its mean level as points `[x, y]`. The default is the line where the two polygons meet, so a study with
    no polygons needs it."""
    picks: list[Annotated[list[float], Field(min_length=2, max_length=3)]] = Field(default_factory=list)
    """The points `[x, y]` or `[x, y, z]` where boreholes met it."""
    pick_error: Spread = 0.0
    """The standard deviation of the error in each pick, in m."""

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.above == self.below:
            raise Mistake("below", "is the soil above too. Name two soils.")
        lengths = getattr(self.correlation, self.correlation.key)
        if self.correlation.dip or (isinstance(lengths, Lengths) and lengths.vertical):
            raise Mistake("correlation", "is in plan here. Remove vertical and dip.")
        if self.line and len({x for x, _ in self.line}) < len(self.line):
            raise Mistake("line", "must have one level at each x.")
        levels: dict[tuple[float, ...], float] = {}
        for x, y, *z in self.picks:
            if levels.setdefault((x, *z), y) != y and not self.pick_error:
                raise Mistake("picks", f"has two levels at x = {x:.10g}. Remove one, or give a pick_error.")
        return self
