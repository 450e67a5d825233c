"""The results of `check` and `solve`."""

from typing import Any

from pydantic import Field

from slopewrap.core.result import Result, WarnedResult
from slopewrap.study.study import StudyDefinition


class CorrelationLengths(Result):
    """A length in m along each axis of a field, or None where the field does not vary."""

    horizontal: float | None
    vertical: float | None
    axial: float | None


class FieldFacts(Result):
    """How one soil's random field is drawn."""

    model: str
    formula: str
    distance: CorrelationLengths
    scale_of_fluctuation: CorrelationLengths
    dip: float
    method: str
    local_average: bool
    grid: list[int]
    terms: int
    variance_error: float | None
    readings: int
    data: int  # the readings, after any averaging


class AdaptiveStep(Result):
    """One mesh of a refinement, and the FS on it."""

    elements: int
    unknowns: int
    fs: float
    band: float  # the size of the elements in which the mechanism dissipates


class Adaptation(Result):
    """The refinement of a mesh, at the mean values."""

    mesh_fs: float  # on the model's own mesh
    error: float | None  # by which that is too high, as a share
    extrapolated_fs: float | None
    tolerance: float
    steps: list[AdaptiveStep]


class ModelFacts(Result):
    """A model's solver and the size of its mesh."""

    solver: str
    elements: int
    nodes: int
    element_size: list[float]
    order: int
    flow: str | None
    memory: float  # bytes in each worker
    file: str | None
    axes: list[str] | None  # the file's names for across, up and along
    is_start: bool = False  # whether a run will refine this mesh first


class StagePlan(Result):
    """The work that one stage of a run would do."""

    name: str
    model: str | None
    evaluations: int
    seconds_each: float | None = None  # from a pilot
    seconds: float | None = None
    crest: float | None = None  # these three are of the run-out stage
    toe: float | None = None
    cell_size: float | None = None


class Plan(WarnedResult):
    """A study and what a run of it would do."""

    study: StudyDefinition = Field(exclude=True)
    echo: dict[str, Any] = Field(default_factory=dict, exclude=True)  # the study's tables, for the dict alone
    title: str
    dimension: int
    fields: dict[str, FieldFacts]
    lenses: dict[str, Any] | None
    variables: int
    models: dict[str, ModelFacts]
    stages: list[StagePlan]
    workers: int
    seconds: float | None = None
    window: float | None = None  # the length that is meshed, if that is not the whole slope

    @property
    def lengths(self) -> tuple[float, float] | None:
        """The lengths of the window and of the slope, if only a window is meshed."""
        whole = self.study.slope.length if self.study.slope else None
        return (self.window, whole) if self.window and whole else None

    def as_dict(self) -> dict[str, Any]:
        """The plan as JSON values, with the study's tables."""
        return super().as_dict() | self.echo


class Circle(Result):
    """A circular slip surface."""

    centre: tuple[float, float]
    radius: float


class Refinement(Result):
    """The mean values on one mesh of a study of convergence."""

    element_size: list[float]
    elements: int
    fs: float
    sliding_volume: float | None
    converged: bool
    lower_bound: bool


class Analysed(Result):
    """The outcome of one analysis."""

    fs: float
    load_factor: float | None
    sliding_volume: float | None
    sliding_length: float | None
    sliding_width: float | None
    sliding_depth: float | None
    sliding_x: float | None
    sliding_y: float | None
    sliding_z: float | None
    sliding_masses: int | None
    converged: bool
    iterations: int | None
    lower_bound: bool
    seconds: float


class MemberAtFailure(Result):
    """The force at failure in one nail, anchor or pile, or in each metre of a sheet or a wall."""

    name: str
    row: int
    unit: str
    force: float  # a passive member's is its capacity over FS
    capacity: float | None  # these three are where the slip crosses it, if it does
    point: tuple[float, float] | None
    limited_by: str | None


class FsAtTime(Result):
    """FS at one time of a transient flow."""

    hours: float
    fs: float


class FlowMoment(Result):
    """The flow at one time. Flows are in m3/s, and per metre in 2D."""

    hours: float | None
    flow: float  # the inflow
    outflow: float
    balance: float  # the share of the water that is unaccounted for
    runoff: float  # the share of the rain that has run off
    pressure_heads: list[float]
    exit_point: list[float] | None  # the top of the highest seepage face
    exit_gradient: float | None
    exit_gradient_at: list[float] | None
    uplift_factor: float | None  # the least weight of soil over the pore pressure under it
    uplift_factor_at: list[float] | None
    uplift_force: float | None  # on ground that a closed line seals


class FlowFigures(FlowMoment):
    """The flow at one time, with its earlier times and the work that solving it took."""

    points: list[list[float]]  # of the pressure heads
    history: list[FlowMoment]
    dimension: int
    nodes: int
    iterations: int
    time_steps: int


class Seeped(FlowFigures, WarnedResult):
    """The flow of the mean values."""

    model: str
    files: list[str]


class Solved(Analysed, WarnedResult):
    """The analysis of the mean values."""

    model: str
    elements: int
    dimension: int
    flow: str | None
    slip_surface: list[tuple[float, float]] | None = None
    slip_circle: Circle | None = None
    crack_depth: float | None = None
    reinforcement: list[MemberAtFailure] = Field(default_factory=list)
    sensitivity: dict[str, dict[str, float | None]] = Field(default_factory=dict)  # by soil and property
    refinement: list[Refinement] = Field(default_factory=list)
    adaptation: Adaptation | None = None
    worst_hours: float | None = None  # these two are of a transient flow
    history: list[FsAtTime] = Field(default_factory=list)
    seepage: FlowFigures | None = None  # at the worst time
