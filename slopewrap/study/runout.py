"""The [runout] and [consequence] tables."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from slopewrap.core.tables.distribution import Spread, branch
from slopewrap.core.tables.table import (
    MOST_ANALYSES,
    Count,
    Mistake,
    Point,
    Positive,
    StudyTable,
    Whole,
    one_or_many,
)

Share = Annotated[float, Field(ge=0, le=1)]


def _by_soil(kind: Any) -> Any:
    """Return the type of a key that takes one number, or a table with one for each soil."""
    return Annotated[
        Annotated[kind, Tag("<number>")] | Annotated[dict[str, kind], Tag("<table>")], Discriminator(branch)
    ]


ShareBySoil: Any = _by_soil(Share)
PositiveBySoil: Any = _by_soil(Positive)
BY_SOIL = "residual", "softening_slip", "softening_strain"


class Runout(StudyTable):
    """[runout]: samples near or past failure are followed by the material point method, in plane strain.

    The strength falls to `residual` times its peak over a slip of `softening_slip`.
    """

    cell_size: Positive | None = None
    """The size of the grid's cells in m. Each holds four particles. The default is a thirtieth of the slope's
    height, or a sixtieth if a soil softens. The run-out is extrapolated to cells of no size."""
    residual: ShareBySoil = 1.0
    """The residual strength over the peak. c, tan(phi) and the tensile strength fall to it in a straight
    line. It is one number, or a table with one for each soil."""
    softening_slip: PositiveBySoil | None = None
    """The slip in m across a shear band at which the residual strength is reached. It is one number, or a
    table with one for each soil."""
    softening_strain: PositiveBySoil | None = None
    """In place of that, the plastic shear strain at which it is reached, in a band that is a fifteenth of the
    slope's height thick."""
    base_friction: Annotated[float, Field(ge=0, lt=89)] | None = None
    """The friction angle of the base. By default the base is fixed."""
    reach: Spread | None = None
    """How far the grid must go beyond the toe, in m. The default is three heights of the slope, and twice
    that for a flow that needs it. Past the section, the ground at its edge continues level."""
    direction: Literal["+x", "-x"] | None = None
    """The way that the slope faces: `"+x"` or `"-x"`. A dam needs it, and a slide down its other face gets a
    warning."""
    crest: float | None = None
    """The x of the crest. The default is the last high point. `check` prints it; give it yourself for a
    hillside or for benches."""
    toe: float | None = None
    """The x of the toe. The default is the first low point after the crest."""
    displacement: Positive = 1.0
    """Ground that moves further than this, in m, has slid."""
    duration: Positive | None = None
    """The most seconds of flow. A flow that has not ended by then gets a warning. By default each flow goes
    on until it rests. A slide that still moves after 200 sqrt(height / g) stops the run with a message."""
    mode_depths: Point = Field(default=[0.8, 1.05])
    """Two depths below the crest, in heights of the slope. They part shallow, intermediate and deep slides,
    by the lowest point of the first slide."""
    screen: Positive | None = None
    """Samples whose FS is below this are analysed, and the rest are taken to hold. Softening can bring down a
    slope whose FS is above 1.1. By default it starts at 1.2, and rises until no spot check fails."""
    runs: Annotated[Count, Field(ge=2, le=MOST_ANALYSES)] = 200
    """The most samples to analyse. Beyond that, neighbours in FS are grouped, and one from each group carries
    its weight. Groups grow tenfold from an FS of 1 to `screen`. The estimate stays unbiased, and its error
    bars allow for this."""
    spot_checks: Annotated[Whole, Field(ge=0, le=MOST_ANALYSES)] = 10
    """The number of further samples above `screen`. If one of them fails above a `screen` that is given, a
    warning says to raise it."""

    @property
    def softens(self) -> bool:
        """Whether any soil's residual strength is below its peak."""
        residuals = self.residual.values() if isinstance(self.residual, dict) else [self.residual]
        return min(residuals, default=1) < 1

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.softens and self.softening_strain is None and self.softening_slip is None:
            raise Mistake(
                "softening_slip",
                "is missing. Give the slip in m that reaches the residual, or softening_strain.",
            )
        if self.softening_strain is not None and self.softening_slip is not None:
            raise Mistake("softening_strain", "cannot go with softening_slip. Remove one.")
        if self.screen is not None and self.screen < 1:
            raise Mistake("screen", "must be at least 1, or failures would be screened out.")
        if not 0 < self.mode_depths[0] <= self.mode_depths[1]:
            raise Mistake(
                "mode_depths", "must be two rising shares of the slope's height, as in [0.8, 1.05]."
            )
        return self


class AtRisk(StudyTable):
    """People or a value, at a distance in m beyond the toe."""

    name: str = ""
    """What the report calls it."""
    distance: Spread | None = None
    """Its distance beyond the toe, in m."""
    people: Positive | None = None
    """The number of people in it. Give this or `value`."""
    value: Positive | None = None
    """Its value, in any currency."""

    @model_validator(mode="after")
    def _one_loss(self) -> Self:
        if (self.people is None) == (self.value is None):
            raise ValueError("give either people or value, and not both.")
        return self


def _rows(values: Any) -> Any:
    """Take a plain number in the list for a row of one."""
    if not isinstance(values, list):
        return values
    return [row if isinstance(row, list) else [row] for row in values]


class Vulnerability(StudyTable):
    """A row for each class of volume, and a column for each class of run-out."""

    volume: list[Spread]
    """The edges of the classes of sliding volume, rising from 0. With one edge fewer, the last class has no
    end. A failure beyond the last edge stops the run with a message."""
    runout: list[Spread] | None = None
    """The edges of the classes of run-out, in the same form."""
    values: Annotated[list[list[Share]], BeforeValidator(_rows), Field(min_length=1)]
    """The share that is lost, with a row for each class of volume and a column for each class of run-out."""

    @model_validator(mode="after")
    def _rectangular(self) -> Self:
        if len({len(row) for row in self.values}) > 1:
            raise Mistake(
                "values", "has rows of different lengths. Give each a value for each class of run-out."
            )
        for key, count in (("volume", len(self.values)), ("runout", len(self.values[0]))):
            edges = getattr(self, key) or [0]
            if edges[0] != 0 or any(low >= high for low, high in pairwise(edges)):
                raise Mistake(key, "must be the edges of the classes, rising from 0.")
            if len(edges) not in (count, count + 1):
                raise Mistake(
                    key,
                    f"needs {count + 1} edges for its {count} classes, or {count} if the last has no end.",
                )
        return self


class Consequence(StudyTable):
    """[consequence]: the loss in a failure is each element's people or value, times its vulnerability."""

    elements: Annotated[list[AtRisk], one_or_many, Field(min_length=1)]
    """The buildings or other things at risk. Either all have `people`, or all have a `value`."""
    vulnerability: Vulnerability
    """The share of each that a slide destroys."""

    @model_validator(mode="after")
    def _alike(self) -> Self:
        if len({element.people is None for element in self.elements}) > 1:
            raise Mistake(
                "elements", "mixes people and value, which one table cannot serve. Run them in turn."
            )
        if self.vulnerability.runout and any(element.distance is None for element in self.elements):
            raise Mistake(
                "elements", "each needs a distance from the toe, since vulnerability depends on run-out."
            )
        return self

    @property
    def unit(self) -> str:
        """What the loss is counted in: "people" or "value"."""
        return "people" if self.elements[0].people else "value"
