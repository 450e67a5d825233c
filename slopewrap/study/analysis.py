"""The [analysis] table."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from slopewrap.study.distribution import Property, Signed, mean
from slopewrap.study.table import Count, Mistake, Positive, Table

FIRST_ORDER = ("fosm", "form")
BY_GRADIENT = (*FIRST_ORDER, "importance")
_SAMPLING = {"samples", "repeats", "cov", "hours"}
_CHAINS = {"p0", "levels", "max_levels", "surrogate", *_SAMPLING}
_OWN_KEYS = {
    "monte_carlo": {"model", "surrogate", *_SAMPLING},
    "latin_hypercube": {"model", "surrogate", *_SAMPLING},
    "importance": {"model", *_SAMPLING},
    "subset": {"model", *_CHAINS},
    "arfem": {"preliminary", "target", "sub_bins", "target_runs", *_CHAINS},
    "fosm": {"model"},
    "form": {"model"},
}


class Surrogate(Table):
    kind: Literal["chaos", "cnn"]
    runs: Annotated[Count, Field(ge=40)] | None = None
    held_out: Annotated[Count, Field(ge=10)] = 100

    def name(self, model: str) -> str:
        return f"{self.kind} surrogate of {model}"

    @property
    def training_runs(self) -> int:
        return self.runs or {"chaos": 1000, "cnn": 400}[self.kind]

    @property
    def near_runs(self) -> int:
        """Further held-out runs, where it predicts an FS near the threshold."""
        return min(max(self.held_out // 3, 10), 100)

    @property
    def all_runs(self) -> int:
        return self.training_runs + self.held_out + self.near_runs


class Analysis(Table):
    method: Literal["monte_carlo", "latin_hypercube", "importance", "subset", "arfem", "fosm", "form"]
    model: str | None = None
    preliminary: str | None = None
    target: str | None = None
    surrogate: Surrogate | None = None  # of the first stage's model
    samples: Count = 500
    p0: Annotated[float, Field(gt=0, le=0.5)] = 0.1
    levels: Annotated[Count, Field(le=50)] | None = None
    max_levels: Annotated[Count, Field(le=50)] = 8
    sub_bins: Count | None = None
    target_runs: Annotated[Count, Field(ge=20)] = 60
    cov: Annotated[float, Field(ge=0.001, lt=1)] | None = None
    hours: Positive | None = None
    response: Literal["fs", "load_factor"] = "fs"
    threshold: float = 1.0
    repeats: Count = 1
    model_factor: Property = 1.0  # the actual response is model_factor times the solver's, plus model_error
    model_error: Signed = 0.0

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        unused = self.model_fields_set & set().union(*_OWN_KEYS.values()) - _OWN_KEYS[self.method]
        if unused:
            rest = f", with {', '.join(sorted(unused)[1:])}" if len(unused) > 1 else ""
            raise Mistake(min(unused), f"is not used by method '{self.method}'. Remove it{rest}.")
        if not 0.2 <= mean(self.model_factor) <= 5:
            raise Mistake("model_factor", "multiplies FS, so it must be near 1. To add, use model_error.")
        if abs(mean(self.model_error)) >= 1:
            raise Mistake(
                "model_error", "is added to FS, so it must be near 0. To multiply, use model_factor."
            )
        if self.surrogate and self.response != "fs":
            raise Mistake("surrogate", "learns the factor of safety only. Remove response.")
        return self

    @model_validator(mode="after")
    def _chains_fit(self) -> Self:
        if not self.has_chains:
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
            for key in ["target"] if self.surrogate else ["preliminary", "target"]:
                if getattr(self, key) is None:
                    raise Mistake(key, "is missing. Give the name of a model.")
        if self.sub_bins and "target_runs" in self.model_fields_set:
            raise Mistake(
                "target_runs", "places the runs adaptively, and sub_bins equally. Remove one of the two."
            )
        if self.sub_bins and not 2 <= self.sub_bins <= self.chains:
            raise Mistake(
                "sub_bins",
                f"must be from 2 to {self.chains} (samples times p0, the size of the last subset); "
                f"it is {self.sub_bins}.",
            )
        return self

    @property
    def has_chains(self) -> bool:
        return self.method in ("subset", "arfem")

    @property
    def is_adaptive(self) -> bool:
        return self.method == "arfem" and not self.sub_bins

    @property
    def chains(self) -> int:
        return round(self.samples * self.p0)
