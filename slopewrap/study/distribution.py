"""A value that is a number or a distribution."""

from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from slopewrap.study.table import Mistake, Positive, Table


def branch(value: Any) -> str:
    return "<table>" if isinstance(value, dict | Table) else "<number>"


class Distribution(Table):
    distribution: Literal["normal", "lognormal"]
    mean: float
    cov: Annotated[float, Field(ge=0)] | None = None
    std: Annotated[float, Field(ge=0)] | None = None

    @model_validator(mode="after")
    def _one_spread(self) -> Self:
        if (self.cov is None) == (self.std is None):
            raise ValueError("give either cov or std, and not both.")
        if self.mean <= 0 and (self.std is None or self.distribution != "normal"):
            raise Mistake("mean", "must be greater than 0, unless the distribution is normal with a std.")
        return self

    @property
    def deviation(self) -> float:
        """The standard deviation, however it was given."""
        return self.std or (self.cov or 0) * self.mean


class PositiveDistribution(Distribution):
    mean: Positive

    @model_validator(mode="after")
    def _plausible(self) -> Self:
        variation = self.deviation / self.mean
        if variation > 10 or (self.cov or 0) >= 5:
            key = "std" if self.cov is None else "cov"
            raise Mistake(key, f"gives a c.o.v. of {variation:.0%}. Write a cov of 30% as 0.3.")
        return self


Property = Annotated[
    Annotated[float, Field(ge=0), Tag("<number>")] | Annotated[PositiveDistribution, Tag("<table>")],
    Discriminator(branch),
]
Signed = Annotated[
    Annotated[float, Tag("<number>")] | Annotated[Distribution, Tag("<table>")], Discriminator(branch)
]


def mean(value: float | Distribution | None) -> float:
    return value.mean if isinstance(value, Distribution) else value or 0.0


def random_ones(values: dict[str, Any]) -> dict[str, Distribution]:
    return {name: v for name, v in values.items() if isinstance(v, Distribution) and v.deviation > 0}
