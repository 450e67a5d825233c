"""The [analysis] table."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from slopewrap.study.distribution import Property, Signed, mean
from slopewrap.study.table import Count, Mistake, Table

_SUBSET_KEYS = {"p0", "levels", "max_levels"}
_OWN_KEYS = {
    "monte_carlo": {"model"},
    "subset": {"model", *_SUBSET_KEYS},
    "arfem": {"preliminary", "target", "sub_bins", *_SUBSET_KEYS},
}


class Analysis(Table):
    method: Literal["monte_carlo", "subset", "arfem"]
    model: str | None = None
    preliminary: str | None = None
    target: str | None = None
    samples: Count = 500
    p0: Annotated[float, Field(gt=0, le=0.5)] = 0.1
    levels: Annotated[Count, Field(le=50)] | None = None
    max_levels: Annotated[Count, Field(le=50)] = 8
    sub_bins: Count = 25
    response: Literal["fs", "load_factor"] = "fs"
    threshold: float = 1.0
    repeats: Count = 1
    model_factor: Property = 1.0  # the actual response is model_factor times the solver's, plus model_error
    model_error: Signed = 0.0

    @property
    def bins(self) -> int:
        """`sub_bins`, whose default gives way to a small last subset."""
        return self.sub_bins if "sub_bins" in self.model_fields_set else min(self.sub_bins, self.chains)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        unused = self.model_fields_set & set().union(*_OWN_KEYS.values()) - _OWN_KEYS[self.method]
        if unused:
            rest = f", with {', '.join(sorted(unused)[1:])}" if len(unused) > 1 else ""
            raise Mistake(min(unused), f"is not used by method '{self.method}'. Remove it{rest}.")
        if not 0.2 <= mean(self.model_factor) <= 5:
            raise Mistake(
                "model_factor", "multiplies FS, so it must be near 1. To add to FS, use model_error."
            )
        if abs(mean(self.model_error)) >= 1:
            raise Mistake(
                "model_error", "is added to FS, so it must be near 0. To multiply, use model_factor."
            )
        if self.method == "monte_carlo":
            return self
        chains = self.samples * self.p0
        if abs(chains - self.chains) > 1e-6 or self.chains < 2:
            raise Mistake(
                "samples",
                f"samples times p0 is the number of chains, and must be a whole number of at least 2; "
                f"it is {chains:g}. Use, for example, samples = 500 with p0 = 0.1.",
            )
        if self.levels and "max_levels" in self.model_fields_set and self.levels > self.max_levels:
            raise Mistake("levels", "is more than max_levels. Remove one of the two.")
        if self.method == "arfem":
            for key in ("preliminary", "target"):
                if getattr(self, key) is None:
                    raise Mistake(key, "is missing. Give the name of a model.")
            if not 2 <= self.bins <= self.chains:
                raise Mistake(
                    "sub_bins",
                    f"must be from 2 to {self.chains} (samples times p0, the size of the last subset); "
                    f"it is {self.sub_bins}.",
                )
        return self

    @property
    def chains(self) -> int:
        return round(self.samples * self.p0)
