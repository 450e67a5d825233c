"""The [assessment] and [design] tables."""

from collections.abc import Mapping
from itertools import pairwise
from statistics import NormalDist
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, model_validator

from slopewrap.core.tables.table import Count, Mistake, Point, Positive, StudyTable

# EN 1990's least reliability indices, for 1 and for 50 years.
CLASSES = {"RC1": (4.2, 3.3), "RC2": (4.7, 3.8), "RC3": (5.2, 4.3)}


class Target(StudyTable):
    """How safe the slope must be over its design life. Give one of the first three keys."""

    refused: ClassVar[Mapping[str, str]] = {
        "class": 'is called reliability_class here. Give that, as in "RC2".',
        "beta": "is called reliability_index here. Give that.",
    }

    reliability_index: Annotated[float, Field(gt=0, le=7)] | None = None
    """The least reliability index over `years`."""
    pf: Annotated[float, Field(ge=1e-12, lt=0.5)] | None = None
    """The greatest probability of failure over `years`."""
    reliability_class: Literal["RC1", "RC2", "RC3"] | None = None
    """A class of EN 1990. Its index is the tabulated one for 50 years. For any other life it follows from
    that for one year, as in Annex C."""
    years: Annotated[Count, Field(le=10_000)] = 50
    """The design life in years. Give 1 for an annual target."""

    @model_validator(mode="after")
    def _one(self) -> Self:
        choices = (self.reliability_index, self.pf, self.reliability_class)
        if sum(choice is not None for choice in choices) != 1:
            raise ValueError("give one of reliability_index, pf and reliability_class.")
        return self

    @property
    def index(self) -> float:
        """The reliability index beta over `years`, however the target was given.

        Pf is Phi(-beta). For a class, Phi(beta) over n years is Phi(beta for one year)^n, by EN 1990 Annex C.
        """
        normal = NormalDist()
        if self.reliability_class:
            for_1_year, for_50_years = CLASSES[self.reliability_class]
            if self.years == 1:
                return for_1_year
            if self.years == 50:
                return for_50_years
            return normal.inv_cdf(normal.cdf(for_1_year) ** self.years)
        if self.pf:
            return -normal.inv_cdf(self.pf)
        return self.reliability_index or 0.0


def _target(value: Any) -> Any:
    if isinstance(value, str):
        return {"reliability_class": value.upper()}
    return {"reliability_index": value} if type(value) in (int, float) else value


def hazard_rows(rows: list[list[float]]) -> list[list[float]]:
    """Sort rows of [return period, load]. Raise ValueError unless they make a hazard curve."""
    rows = sorted(rows)
    if rows[0][0] <= 0 or rows[-1][0] <= 1:
        raise ValueError(
            "must have a return period in years and then a load in each row, as in [[10, 0.03], [100, 0.08]]."
        )
    for (period, load), (next_period, next_load) in pairwise(rows):
        if period == next_period:
            raise ValueError(f"has the return period {period:g} twice. Give each once.")
        if (next_load - load) * (rows[-1][1] - rows[0][1]) <= 0:
            raise ValueError(
                f"has {load:g} at {period:g} years and {next_load:g} at {next_period:g}. The load must "
                "grow more severe with each return period."
            )
    return rows


Hazard = Annotated[
    Annotated[list[Point], Field(min_length=2), AfterValidator(hazard_rows), Tag("<list>")]
    | Annotated[str, Field(min_length=1), Tag("<file>")],
    Discriminator(lambda value: "<file>" if isinstance(value, str) else "<list>"),
]


class Assessment(StudyTable):
    """[assessment]: Pf against a load, and from a hazard curve, over a year and over the design life."""

    load: Annotated[str, Field(min_length=1)]
    """The dotted key of the load, such as `"loads.seismic.coefficient"`, `"seepage.left"` or
    `"parameters.level"`."""
    values: Annotated[list[float], Field(min_length=1, max_length=100)] | None = None
    """The loads at which Pf is wanted. By default about ten are chosen where they matter."""
    hazard: Hazard | None = None
    """Rows of `[return period in years, load]`, or the path of a CSV or Excel file with those."""
    extension: Literal["power", "exponential"] | None = None
    """The hazard's shape between and beyond its rows. Against the logarithm of the return period, `"power"`
    is straight in the logarithm of the load, and `"exponential"` in the load. By default it is the one in
    which the rows are straighter."""
    survived: float | None = None
    """A load that the slope is known to have withstood."""
    failed: float | None = None
    """A load under which the slope failed, for a back-analysis."""
    length: Positive | None = None
    """The length in m of the whole levee or cutting. All figures are then for that length."""
    target: Annotated[Target, BeforeValidator(_target)] | None = None
    """A table of the keys below. A number alone is a reliability index, and text is a class, for 50 years."""

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.extension and not self.hazard:
            raise Mistake("extension", "has no effect without a hazard. Give one, or remove it.")
        if self.load.split(".")[0] in ("analysis", "assessment", "design", "models", "seed", "field"):
            raise Mistake("load", "must be a key of the slope, its water or its loads.")
        if self.survived is not None and self.survived == self.failed:
            raise Mistake("failed", "is the load that was survived. Give survived a slightly milder one.")
        return self


class Design(StudyTable):
    """[design]: costs, from which `slopewrap design` also finds the value with the least expected total."""

    costs: Annotated[list[Point], Field(min_length=2)]
    """Rows of `[value of the key that is varied, cost of building]`. The cost is straight between them, and
    they must span the range."""
    failure_cost: Positive
    """The cost of a failure in the same currency, as a present value."""

    @model_validator(mode="after")
    def _one_cost_each(self) -> Self:
        if len({value for value, _ in self.costs}) < len(self.costs):
            raise Mistake("costs", "has a value twice. Give each once.")
        return self
