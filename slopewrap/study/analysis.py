"""The [analysis] table."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from slopewrap.core import capabilities
from slopewrap.core.tables.distribution import Property, Signed, mean
from slopewrap.core.tables.table import MOST_ANALYSES, MOST_SAMPLES, Count, Mistake, Positive, StudyTable
from slopewrap.reliability.methods.kinds import METHODS
from slopewrap.reliability.methods.method import Method
from slopewrap.study.consumers import SURROGATES, method_consumers

MethodName: Any = Literal[tuple(METHODS)]


class Surrogate(StudyTable):
    """A function that is fitted to some analyses, and is then sampled in place of the model."""

    kind: Literal["chaos", "cnn"]
    """`"chaos"` for polynomial surfaces, or `"cnn"` for a convolutional network."""
    runs: Annotated[Count, Field(ge=40, le=MOST_ANALYSES)] | None = None
    """The number of analyses that it learns from. The default is 1,000 for `chaos` and 400 for `cnn`."""
    held_out: Annotated[Count, Field(ge=10, le=MOST_ANALYSES)] = 100
    """The number of further analyses that it is tested on."""

    def name(self, model: str) -> str:
        """Return what the results call this surrogate of a model."""
        return f"{self.kind} surrogate of {model}"

    @property
    def training_runs(self) -> int:
        """The number of analyses that it learns from, with the default for its kind."""
        return self.runs or {"chaos": 1000, "cnn": 400}[self.kind]

    @property
    def near_runs(self) -> int:
        """The number of further held-out analyses, where it predicts an FS near the threshold."""
        return min(max(self.held_out // 3, 10), 100)

    @property
    def all_runs(self) -> int:
        """The number of analyses that it needs in all, for learning and for testing."""
        return self.training_runs + self.held_out + self.near_runs


class Analysis(StudyTable):
    """[analysis]: the method that finds Pf = P(response < threshold), and its settings.

    The response is the factor of safety unless `response` says. A key that the method does not use is an
    error.
    """

    method: MethodName
    """The name of the method."""
    model: str | None = None
    """The model to analyse. It may be left out if there is only one."""
    preliminary: str | None = None
    """For a method with two models, the cheap one. With a surrogate, it is the target by default."""
    target: str | None = None
    """For a method with two models, the one whose answer is wanted."""
    surrogate: Surrogate | None = None
    """A function that learns the first model's FS, and is then sampled in its place."""
    samples: Annotated[Count, Field(le=MOST_SAMPLES)] = 500
    """The number of samples. For `subset` and `arfem`, it is the number in each level. For `line_sampling`
    it is the number of lines, which is 100 by default. `mechanisms` uses it only if it falls back."""
    p0: Annotated[float, Field(gt=0, le=0.5)] = 0.1
    """For `subset` and `arfem`, the probability of each level given the one before. `samples` times `p0` must
    be a whole number."""
    levels: Annotated[Count, Field(le=50)] | None = None
    """For `subset` and `arfem`, the exact number of levels. By default, levels are added until they pass the
    threshold."""
    max_levels: Annotated[Count, Field(le=50)] = 8
    """The most levels that are added in that way."""
    sub_bins: Annotated[Count, Field(le=MOST_ANALYSES)] | None = None
    """For `arfem`, the number of equal bins in each subset, as in Xiao et al. (2016). It replaces
    `target_runs`, and is at most `samples` times `p0`."""
    target_runs: Annotated[Count, Field(ge=20, le=MOST_ANALYSES)] = 60
    """The number of analyses of the target model in each repeat. It is at least 20. For
    `mechanisms`, the default is 40."""
    learning_runs: Annotated[Count, Field(ge=40, le=MOST_ANALYSES)] = 150
    """For `mechanisms`, the most analyses that are spent on finding mechanisms."""
    window: Positive | None = None
    """For `mechanisms`, the length in m of the part of a long slope that is meshed. By default it is chosen,
    and a value of the slope's own length or more meshes all of it."""
    mesh_check: bool | None = None
    """Whether to correct the results to elements of no size, by solving ground near failure on finer meshes.
    By default this is done for the bundled solvers only."""
    cov: Annotated[float, Field(ge=0.001, lt=1)] | None = None
    """The run grows until Pf has this coefficient of variation."""
    hours: Positive | None = None
    """The run grows until its analyses have taken this many hours."""
    response: Literal["fs", "load_factor"] = "fs"
    """What decides failure: `"fs"` for the factor of safety, or `"load_factor"`."""
    threshold: float = 1.0
    """The slope fails when the response is below this."""
    repeats: Annotated[Count, Field(le=10_000)] = 1
    """The number of independent runs. They are reported one by one, and pooled."""
    model_factor: Property = 1.0
    """A factor on the solver's response, for the solver's own error. It may be a distribution."""
    model_error: Signed = 0.0
    """A term that is then added to the response. It may be a distribution."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        keys_of_methods = set().union(*(kind.keys for kind in METHODS.values()))
        unused = sorted((self.model_fields_set & keys_of_methods) - self.kind.keys)
        if unused:
            first, *others = unused
            also = f", with {', '.join(others)}" if others else ""
            raise Mistake(first, f"is not used by method '{self.method}'. Remove it{also}.")
        if not 0.2 <= mean(self.model_factor) <= 5:
            raise Mistake("model_factor", "multiplies FS, so it must be near 1. To add, use model_error.")
        if abs(mean(self.model_error)) >= 1:
            raise Mistake(
                "model_error", "is added to FS, so it must be near 0. To multiply, use model_factor."
            )
        self.refuse_unhonoured(self.features)
        mistake = next(self.kind.mistakes(), None)
        if mistake:
            raise Mistake(*mistake)
        return self

    @property
    def features(self) -> dict[str, str]:
        """The features that this table asks for, each with its key."""
        features = {}
        if self.model_error != 0:
            features["model_error"] = "analysis.model_error"
        if self.response == "load_factor":
            features["load_factor"] = "analysis.response"
        return features

    def refuse_unhonoured(self, features: Mapping[str, str]) -> None:
        """Raise InputError if the method or the surrogate does not take one of a study's features."""
        methods = method_consumers()
        capabilities.refuse_unhonoured(features, methods[self.method], methods.values())
        if self.surrogate:
            capabilities.refuse_unhonoured(features, SURROGATES[self.surrogate.kind], SURROGATES.values())

    @property
    def kind(self) -> Method:
        """The method, with these settings."""
        return METHODS[self.method](self)
