"""What a strength model must answer. `kinds.py` has the table of them."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np

from slopewrap.core.tables.distribution import Distribution, Show, SoilProperty
from slopewrap.core.tables.table import StudyTable
from slopewrap.water.soil import SuctionAngle

_UNITS = dict.fromkeys(["pop", "minimum", "shift", "intact_strength"], " kPa")  # the other keys have none


class StrengthParameters(StudyTable):
    """A table within a soil's. Each of its numbers may be a distribution, and so a random field."""

    @classmethod
    def numbers(cls) -> list[str]:
        """Return the keys that may be random, in the order in which they use a sample's vector."""
        return [key for key in cls.model_fields if key != "points"]

    def amounts(self) -> dict[str, float | Distribution]:
        """Return the value of each of its `numbers` that it has."""
        values = {key: getattr(self, key) for key in self.numbers()}
        return {key: value for key, value in values.items() if value is not None}

    def rows(self, name: str, show: Show) -> list[tuple[str, str]]:
        """Describe each of its numbers. `name` is the table's key in the soil."""
        return [(f"{name}.{key}", show(value, _UNITS.get(key, ""))) for key, value in self.amounts().items()]


class Stresses(NamedTuple):
    """The effective vertical stress at some points, in each stage of the ground's history and then now."""

    stages: np.ndarray  # (stages, points)
    wet: np.ndarray  # the share of each that is under the water
    stage: np.ndarray  # in which the soil's state was measured
    state: np.ndarray  # (2, points): an OCR and a POP in place of the soil's own, or NaN
    greatest: float  # the greatest total vertical stress anywhere

    @property
    def now(self) -> np.ndarray:
        """Today's effective vertical stress at each point, in kPa."""
        return self.stages[-1]

    def at_yield(self, ocr: np.ndarray | float, pop: np.ndarray | float) -> np.ndarray:
        """Return the yield stress: OCR s + POP when the state was measured, or any greater stress since.

        `ocr` and `pop` are the soil's own, which hold wherever `state` gives no others.
        """
        state_ocr, state_pop = self.state
        ocr = np.where(np.isnan(state_ocr), ocr, state_ocr)
        pop = np.where(np.isnan(state_pop), pop, state_pop)
        when_measured = self.stages[self.stage, np.arange(len(self.stage))]
        is_since = np.arange(len(self.stages))[:, None] >= self.stage
        greatest_since = np.where(is_since, self.stages, 0).max(axis=0)
        return np.maximum(ocr * when_measured + pop, greatest_since)

    def where(self, chosen: np.ndarray) -> "Stresses":
        """Return the stresses at the chosen points only."""
        return Stresses(
            self.stages[:, chosen], self.wet[chosen], self.stage[chosen], self.state[:, chosen], self.greatest
        )


class Curves(NamedTuple):
    """The curved envelopes of a sample."""

    elements: np.ndarray  # the elements that have a curve
    points: np.ndarray  # (elements, 2, points): rising normal stresses, and strengths


class InSituStrength(NamedTuple):
    """The strength at some points. With `curves`, the line is their tangent at the vertical stress."""

    cohesion: np.ndarray
    tan_friction_angle: np.ndarray
    curves: np.ndarray | None = None


class Envelope(NamedTuple):
    """The Mohr-Coulomb line that the solvers get, at some points."""

    cohesion: np.ndarray
    friction_angle: np.ndarray
    tan_friction_angle: np.ndarray


class SoilTable(Protocol):
    """What a strength model reads of a soil's table, besides its own table under `Strength.key`."""

    cohesion: SoilProperty
    friction_angle: SoilProperty | None
    tan_friction_angle: SoilProperty | None
    dilation_angle: float | None
    tensile_strength: float | None
    suction_angle: SuctionAngle | None
    elastic: bool

    @property
    def has_no_strength(self) -> bool:
        """Whether its cohesion and its friction are both given as 0."""

    def value(self, key: str) -> float | Distribution | None:
        """Return a property, by its name or by its dotted key."""


class Strength(ABC):
    """A strength model with its settings, which are the soil's table."""

    # The key of its own table within the soil's. A model that has one depends on the stresses.
    key: ClassVar[str] = ""
    feature: ClassVar[str] = ""  # its name in `core/capabilities.py`

    def __init__(self, soil: SoilTable) -> None:
        self.soil = soil

    @classmethod
    @abstractmethod
    def is_chosen(cls, keys: Mapping[str, Any]) -> bool:
        """Return whether a soil's keys ask for this model."""

    @staticmethod
    def completed(keys: dict[str, Any]) -> dict[str, Any]:
        """Return the keys as they were typed, with any that they imply. It may raise Mistake."""
        return keys

    def mistakes(self) -> Iterator[tuple[str, str]]:
        """Yield a key and a message for each value that no soil has."""
        return iter(())

    @abstractmethod
    def envelope(self, values: Mapping[str, np.ndarray]) -> Envelope:
        """Return the line from the soil's properties at some points, before the stresses are known."""

    def in_situ(self, values: Mapping[str, np.ndarray], stresses: Stresses) -> InSituStrength:
        """Return the strength at these stresses.

        `values` has the line of `envelope`, and the values of the model's own table under their dotted
        keys.
        """
        return InSituStrength(values["cohesion"], values["tan_friction_angle"])

    @property
    def is_undrained(self) -> bool:
        """Whether it has no friction anywhere."""
        return not self.typical[1]

    @property
    def undrained_keys(self) -> list[str]:
        """The properties that an undrained strength is in proportion to."""
        return ["cohesion"] if self.is_undrained and not self.soil.elastic else []

    @property
    @abstractmethod
    def typical(self) -> tuple[float, float]:
        """The cohesion and tan(phi) at the mean values, for the choice of a mesh and for checks."""

    @abstractmethod
    def rows(self, show: Show) -> list[tuple[str, str]]:
        """Return the labels and texts with which `check` and the report describe it."""
