"""The results of a run. `Summary` is summary.json."""

from typing import Any

from pydantic import Field

from slopewrap.core.result import Result, WarnedResult
from slopewrap.model.results import FieldFacts, FlowFigures, MemberAtFailure
from slopewrap.reliability.risk.results import (
    Answer,
    Interval,
    Mode,
    ModelCorrelation,
    Quantities,
    SubsetShare,
)
from slopewrap.runs.runout.results import Loss, RunoutSummary


class StageSummary(Answer):
    """The estimate of one stage, and what it cost."""

    name: str
    model: str
    evaluations: int  # distinct analyses
    seconds: float
    flow: str | None
    elements: int
    unconverged: int
    subsets: list[SubsetShare]


class FirstOrderSummary(Result):
    """How FORM or FOSM ended, and the one point that it analysed."""

    steps: int
    converged: bool
    point: dict[str, float | None]  # each quantity, at the one point that was analysed
    mean: float | None = None  # these three are FOSM's
    std: float | None = None
    pf_if_normal: float | None = None


class Errors(Result):
    """The errors of a surrogate's FS, on runs that it has not seen."""

    runs: int
    bias: float
    rms: float
    r2: float | None
    mean_fs: float


class SurrogateSummary(Result):
    """A surrogate's kind, its training and its errors."""

    kind: str
    model: str
    runs: int
    modes: int | None
    seconds: float
    held_out: Errors
    near_threshold: Errors
    corrected: bool = False  # by a target model


class MeshStudy(Result):
    """Ground near failure, solved on finer meshes."""

    fs_ratio: float  # the FS at no size of element, over the model's own
    fs_ratio_std: float
    scales: list[float]  # of the element size
    fs_ratios: list[float]  # on each of those meshes
    evaluations: int
    seconds: float


class MeshCheck(MeshStudy):
    """A mesh study, and Pf once its ratio is applied. The interval includes the ratio's own error."""

    pf: float
    pf_interval: Interval | None


class SearchedMode(Result):
    """A mode of failure at its design point."""

    reliability_index: float  # to first order, if no other mode came first
    rate: float  # the fall of ln FS there, for each unit of that index
    fs_ratio: float  # the FS at no size of element, over the model's own. It is 1 if it was not found.
    sliding_volume: float | None
    sliding_length: float | None
    sliding_width: float | None
    sliding_depth: float | None
    sliding_x: float | None
    sliding_z: float | None


class ModeSearch(Result):
    """The search for failure modes."""

    model: str
    is_of_the_answer: bool  # whether the solver that was searched is the one that gives the answer
    threshold: float
    radius: float  # in standard deviations
    unsolved_pf: float  # the probability of ground within it for which the solver gave no answer
    modes: list[SearchedMode]
    evaluations: int
    seconds: float


class Conventions(Result):
    """FS at the likeliest design point, where it is the threshold, under other assumptions."""

    is_associated: bool  # these two say what the study has
    has_cut_off: bool
    fs_with_no_dilation: float | None  # None if the solve did not converge
    fs_with_no_tension: float | None


class ErrorBudget(Result):
    """The factor by which each error may change Pf, or None if it is not known."""

    sampling: float | None
    mesh: float | None
    mean: float | None
    pf_with_known_means: float | None
    largest: str | None


class ThroughTime(Result):
    """Pf and the mean FS through a transient flow, with a value at each of `hours`."""

    hours: list[float]
    pf: list[float]  # that the slope is unstable at that time
    pf_so_far: list[float]  # that it has been so by then
    mean_fs: list[float]


class Summary(Answer, Quantities, WarnedResult):
    """The results of a run, as in summary.json. The last stage gives the answer and the moments."""

    format: int
    title: str
    method: str
    seed: int
    response: str
    threshold: float
    dimension: int
    pf_on_mesh: float  # with no correction for the mesh
    failures: Quantities
    modes: list[Mode]
    modes_risk_cov: float | None
    stages: list[StageSummary]
    equivalent_cost: float | None
    fields: dict[str, FieldFacts]
    hours: float | None
    notes: list[str] = Field(default_factory=list)  # the method's own, on how it went
    method_figures: dict[str, Any] = Field(default_factory=dict)
    mesh_check: MeshCheck | None = None
    mode_search: ModeSearch | None = None
    conventions: Conventions | None = None
    errors: ErrorBudget | None = None
    repeats: list[Answer] | None = None
    correlation: ModelCorrelation | None = None
    first_order: FirstOrderSummary | None = None
    surrogate: SurrogateSummary | None = None
    reinforcement: list[MemberAtFailure] | None = None  # in the typical failure
    seepage: FlowFigures | None = None  # of the mean values
    through_time: ThroughTime | None = None
    runout: RunoutSummary | None = None
    consequence: Loss | None = None

    @property
    def is_on_mesh(self) -> bool:
        """Whether `pf` is for the model's own mesh, and not for elements of no size."""
        return not self.mesh_check or self.mesh_check.pf != self.pf


class StageProgress(Result):
    """How many of a stage's samples are done."""

    name: str
    model: str
    done: int
    total: int


class Status(Result):
    """Whether a run is running, finished or interrupted, and how far it has come."""

    state: str
    title: str
    seed: int
    stages: list[StageProgress]
    summary: Summary | None
