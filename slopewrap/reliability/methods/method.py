"""What a method of finding Pf must answer. `kinds.py` has the table of them.

Nothing outside this package asks which method a study has; it asks the method.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, Protocol, Self

import numpy as np

from slopewrap.core.capabilities import feature_set
from slopewrap.core.tables.table import StudyTable
from slopewrap.core.warning import StudyWarning
from slopewrap.reliability.methods.bank import Bank
from slopewrap.reliability.methods.design_points import DesignPoints
from slopewrap.reliability.samples import Approximation, Differentiate, WeightedSamples

SAMPLING_KEYS = frozenset({"samples", "repeats", "cov", "hours"})
# What is honoured by anything that sees only the response of each sample.
BY_RESPONSE_ALONE = feature_set("""
    water ru piezometric_lines seepage pressure_grid terrain_water b_bar three_stage
    suction saturated_unit_weight
    seismic surcharge consolidation line_load fluid nodal crack part_length
    reinforcement active_reinforcement piles
    tensile_strength dilation_angle shansep curved_strength anisotropy no_strength
    three_dimensions terrain model_file site_data boundaries lenses strength_in_uncertain_soil
    model_error load_factor runout consequence
""")
# The response jumps where one soil takes the place of another, so it has no gradient there.
BY_GRADIENTS = BY_RESPONSE_ALONE - {"boundaries", "lenses", "strength_in_uncertain_soil"}
Figures = Mapping[str, Any]  # a method's own findings: numbers, lists of them, or text


class StageWork(Protocol):
    """One model's part of a run, as a method sees it."""

    @property
    def done(self) -> int:
        """The number of vectors that have been evaluated."""

    @property
    def lengths(self) -> tuple[float, float] | None:
        """The lengths of the mesh and of the slope, if the mesh is only a window of a longer slope."""

    def evaluate(self, vectors: np.ndarray, keep: bool = False) -> np.ndarray:
        """The outcome of each standard normal vector. With `keep`, the vectors are stored too."""

    def keys(self, vectors: np.ndarray) -> np.ndarray:
        """Return the keys by which vectors that are not solved can be asked for later."""

    def bank(self) -> Bank:
        """A bank of this model's mechanisms, with those that the search for modes found."""

    def design_points(self, size: int) -> DesignPoints:
        """Return the design points of the modes that matter, if modes were searched for."""

    def report(self, figures: Figures) -> None:
        """Hand over what `warnings` and `notes` will need. Only those of the last stage are kept."""

    def gradients(self) -> Differentiate:
        """A function that gives the gradients of the response too."""

    def keep(self, samples: WeightedSamples, approximation: Approximation | None = None) -> None:
        """Hand over the result of one repeat."""

    def expect(self, total: int, certain: bool = True) -> None:
        """Say how many vectors there will be in all, for the display of progress."""


class Settings(Protocol):
    """What a method reads of the study's [analysis] table, which documents the keys."""

    model: str | None
    preliminary: str | None
    target: str | None
    samples: int
    p0: float
    levels: int | None
    max_levels: int
    sub_bins: int | None
    target_runs: int
    learning_runs: int
    window: float | None
    threshold: float
    repeats: int

    @property
    def method(self) -> str:
        """The name of the method."""

    @property
    def surrogate(self) -> StudyTable | None:
        """The surrogate's table, if one stands in for the first model."""

    @property
    def model_fields_set(self) -> set[str]:
        """The keys that the study gives."""

    def model_copy(self, *, update: Mapping[str, Any]) -> Self:
        """Return a copy with these keys changed."""


class FirstOrder(NamedTuple):
    """The answer of a method that draws no samples."""

    reliability_index: float
    figures: dict[str, float]  # any others, such as the mean and the std of the response


class Method(ABC):
    """A method with its settings, which are the study's [analysis] table."""

    description: ClassVar[str]  # it follows "The figures come from"
    keys: ClassVar[frozenset[str]]  # those of [analysis] that it uses, besides the ones that all do
    honours: ClassVar[frozenset[str]] = frozenset()  # a study with any other feature is refused
    stage_models: ClassVar[dict[str, str]] = {}  # with several stages: each one's name and its model's key
    has_samples: ClassVar[bool] = True
    shares_samples: ClassVar[bool] = True  # whether its samples, solved again, serve under another load
    has_chains: ClassVar[bool] = False
    needs_gradients: ClassVar[bool] = False
    needs_mechanisms: ClassVar[bool] = False  # from its first model; its samples are then scaled from a few
    is_linear: ClassVar[bool] = False  # whether the ground must be linear in the vector, with its mean at 0
    is_steered: ClassVar[bool] = True  # whether the first model's results decide which samples come next
    is_tied_to_threshold: ClassVar[bool] = False  # whether its run says nothing of another threshold
    grows_by: ClassVar[str] = "repeats"  # the key that is raised for more precision
    point: ClassVar[str] = ""  # with no samples: a label for the one point that it analyses

    def __init__(self, settings: Settings) -> None:
        self.settings = settings

    @abstractmethod
    def planned(self, differenced: int) -> list[int]:
        """Return the number of analyses of each stage, in all repeats.

        `differenced` is the number of variables in which a gradient takes central differences.
        """

    @abstractmethod
    def sample(self, stages: Sequence[StageWork], size: int, seed: int) -> None:
        """Evaluate vectors of this size. The same seed and outcomes must always give the same vectors."""

    def mistakes(self) -> Iterator[tuple[str, str]]:
        """Settings that cannot go together, as a key and a message."""
        return iter(())

    def objection(self, size: int, planned: int) -> str | None:
        """Why it cannot be run, given the size of a vector and the first stage's analyses."""
        return None

    @property
    def is_count_known(self) -> bool:
        """Whether `planned` is exact."""
        return True

    def plan_notes(self) -> list[str]:
        """What `check` says of it, after the numbers of analyses."""
        return []

    def memory(self, size: int) -> float:
        """Return the bytes that the method holds, for vectors of this size."""
        return 800.0 * self.settings.samples * self.settings.repeats

    def overrun(self, batch: int) -> int:
        """How many analyses to add to the plan when a batch goes beyond it."""
        return batch

    def first_counts(self) -> dict[str, int]:
        """Smaller settings to start from when there is a budget of hours, since no cost is known yet."""
        return {}

    def refined(self, asked: Settings, affordable: float) -> dict[str, int] | None:
        """Settings to raise before `grows_by`: none if empty, or None to stop.

        `asked` holds the study's own settings. The hours that are left allow `affordable` times the last
        stage's work so far.
        """
        return {}

    def source(self, figures: Figures) -> str:
        """The description of the method that gave a result, which may be another."""
        return self.description

    def advice(self, subsets: int, is_reached: bool) -> str:
        """What to change when too few samples fail. With `is_reached`, enough did in the first stage."""
        return 'Use more samples, or method = "subset".'

    def warnings(self, approximation: Approximation | None, figures: Figures) -> Iterable[StudyWarning]:
        """Return the method's own reasons to doubt a result."""
        return []

    def notes(self, figures: Figures) -> list[str]:
        """What the results say of how it went."""
        return []

    def unfinished(self, done: int) -> dict[str, Any] | None:
        """The settings of a sound, smaller run within the first `done` samples of its first repeat."""
        return None

    def first_order(self, approximation: Approximation, threshold: float) -> FirstOrder:
        """Return the reliability index from a tangent plane. Only a method with no samples has one."""
        raise NotImplementedError
