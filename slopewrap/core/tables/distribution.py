"""A value that is a number or a distribution."""

import math
from collections.abc import Callable, Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from slopewrap.core.tables.table import Mistake, StudyTable, Table

Spread = Annotated[float, Field(ge=0)]
_BOUNDED = ("truncated_normal", "uniform", "beta")


def branch(value: Any) -> str:
    """The tag of the branch that a value takes in a union of a number and a table."""
    return "<table>" if isinstance(value, dict | Table) else "<number>"


class Distribution(StudyTable):
    """A random value, by its mean and either `cov` or `std`.

    These are of the value itself, and not of its logarithm. For "truncated_normal" they are before
    truncation.
    """

    refused: ClassVar[Mapping[str, str]] = dict.fromkeys(
        ["bounds", "low", "lower", "high", "upper"], "is not a key here. Give the bounds as min and max."
    )

    distribution: Literal["normal", "lognormal", "truncated_normal", "uniform", "beta"]
    """`"normal"`, `"lognormal"`, `"truncated_normal"`, `"uniform"` or `"beta"`."""
    mean: float | None = None
    """The mean of the value itself, and not of its logarithm. A uniform distribution may have `min` and `max`
    in its place."""
    cov: Spread | None = None
    """The coefficient of variation. Write 30% as 0.3. Give this or `std`."""
    std: Spread | None = None
    """The standard deviation, in the value's own unit."""
    min: float | None = None
    """The lower bound of a beta, uniform or truncated normal distribution."""
    max: float | None = None
    """The upper bound of a beta, uniform or truncated normal distribution."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        bounds = sorted(self.model_fields_set & {"min", "max"})
        if bounds and self.distribution not in _BOUNDED:
            raise Mistake(bounds[0], f"needs a bounded distribution: {', '.join(_BOUNDED)}.")
        is_uniform_by_bounds = self.distribution == "uniform" and bool(bounds)
        if len(bounds) < 2 and (self.distribution == "beta" or is_uniform_by_bounds):
            raise ValueError(f"a {self.distribution} distribution needs both min and max. Add them.")
        if self.bounds[0] >= self.bounds[1]:
            raise Mistake("max", f"must be greater than {self.bounds[0]:g}.")
        if is_uniform_by_bounds:
            if others := self.model_fields_set - {"distribution", "min", "max"}:
                raise Mistake(min(others), "cannot go with min and max, which fix a uniform distribution.")
            return self
        if self.mean is None:
            raise Mistake("mean", "is missing. Add it.")
        if (self.cov is None) == (self.std is None):
            raise ValueError("give either cov or std, and not both.")
        if self.typical <= 0 and (self.std is None or self.distribution == "lognormal"):
            raise Mistake("mean", "must be greater than 0 for a lognormal distribution, or with a cov.")
        if fault := self.fault(self.typical, self.deviation):
            raise ValueError(fault)
        return self

    @property
    def bounds(self) -> tuple[float, float]:
        """The lower and the upper bound, which are infinite where none is given."""
        low = -math.inf if self.min is None else self.min
        high = math.inf if self.max is None else self.max
        return low, high

    @property
    def centre(self) -> float:
        """The mean, however it was given. For a truncated normal it is that before truncation."""
        return sum(self.bounds) / 2 if self.mean is None else self.mean

    @property
    def typical(self) -> float:
        """A representative value, for checks. Without a trend it is the mean."""
        return self.centre

    @property
    def deviation(self) -> float:
        """The standard deviation at the typical value, however it was given."""
        if self.mean is None:
            return (self.bounds[1] - self.bounds[0]) / math.sqrt(12)
        return self.std or (self.cov or 0) * self.typical

    def fault(self, mean: float, deviation: float) -> str | None:
        """Why no such distribution has this mean and spread, or None if one has."""
        low, high = self.bounds
        if not low <= mean <= high:
            return f"the mean, {mean:.4g}, must lie between {low:g} and {high:g}."
        if self.distribution == "beta" and deviation**2 >= (mean - low) * (high - mean):
            most = math.sqrt((mean - low) * (high - mean))
            return f"these bounds and a mean of {mean:.4g} allow a standard deviation below {most:.4g} only."
        if self.distribution == "uniform" and mean - math.sqrt(3) * deviation < low - 1e-9 * abs(mean):
            return f"so wide a uniform distribution goes below {low:g}. Lower its spread."
        return None


class PositiveDistribution(Distribution):
    """A random value that cannot be negative."""

    min: Spread | None = None

    @property
    def bounds(self) -> tuple[float, float]:
        """The bounds, of which the lower is 0 unless it is given."""
        return self.min or 0.0, super().bounds[1]

    @model_validator(mode="after")
    def _plausible(self) -> Self:
        if self.typical <= 0:
            raise Mistake("mean", f"must be greater than 0; it is {self.centre:g}.")
        variation = self.deviation / self.typical
        if (variation > 10 and self.centre) or (self.cov or 0) >= 5:
            key = "std" if self.cov is None else "cov"
            raise Mistake(key, f"gives a c.o.v. of {variation:.0%}. Write a cov of 30% as 0.3.")
        return self


def _number_or_word(value: Any) -> str:
    return "<word>" if isinstance(value, str) else "<number>"


Elevation = Annotated[
    Annotated[float, Tag("<number>")] | Annotated[Literal["surface"], Tag("<word>")],
    Discriminator(_number_or_word),
]


class SoilDistribution(PositiveDistribution):
    """At depth d, the mean is mean + gradient d. The spread is cov times that, or std + std_gradient d."""

    gradient: float = 0.0
    """How much the mean of a soil's property grows with each metre of depth."""
    std_gradient: float = 0.0
    """How much `std` grows with each metre of depth."""
    datum: Elevation | None = None
    """The elevation that depth is measured from, or `"surface"` for today's ground. By default depth is
    measured from the ground without any fill that is drawn on the soil."""
    mean_cov: Annotated[float, Field(ge=0, le=1)] = 0.0
    """The coefficient of variation of the mean itself. In each sample, one lognormal factor with a mean of 1
    multiplies the property in the whole soil."""

    @model_validator(mode="before")
    @classmethod
    def _certain(cls, data: Any) -> Any:
        """A trend or an uncertain mean with no spread needs no distribution."""
        if not isinstance(data, dict) or {"distribution", "cov", "std"} & set(data):
            return data
        if {"gradient", "mean_cov"} & set(data):
            return data | {"distribution": "normal", "std": 0}
        return data

    @model_validator(mode="after")
    def _trend_is_whole(self) -> Self:
        if self.std_gradient and self.std is None:
            raise Mistake("std_gradient", "needs std. With cov, the spread follows the mean already.")
        if self.datum is not None and not self.trends:
            raise Mistake("datum", "has no effect without a gradient. Give one, or remove it.")
        return self

    @property
    def trends(self) -> bool:
        """Whether the mean or the spread changes with depth."""
        return bool(self.gradient or self.std_gradient)

    @property
    def typical(self) -> float:
        """The mean at the top, or 1 m down if it grows from nothing."""
        return self.centre or self.gradient

    @property
    def deviation(self) -> float:
        """The standard deviation at the typical value, or 1 m down if it grows from nothing."""
        return super().deviation or self.std_gradient


_Amount = Annotated[float, Field(ge=0), Tag("<number>")]
Property = Annotated[_Amount | Annotated[PositiveDistribution, Tag("<table>")], Discriminator(branch)]
SoilProperty = Annotated[_Amount | Annotated[SoilDistribution, Tag("<table>")], Discriminator(branch)]
Signed = Annotated[
    Annotated[float, Tag("<number>")] | Annotated[Distribution, Tag("<table>")], Discriminator(branch)
]

Show = Callable[[float | Distribution, str], str]  # a value and its unit, in words


def mean(value: float | Distribution | None) -> float:
    """A typical value, for checks. The ground has the exact mean at each depth."""
    return value.typical if isinstance(value, Distribution) else value or 0.0


def random_distributions(values: Mapping[str, Any]) -> dict[str, Distribution]:
    """The entries of a mapping that are distributions with a spread."""
    return {
        name: value
        for name, value in values.items()
        if isinstance(value, Distribution) and value.deviation > 0
    }
