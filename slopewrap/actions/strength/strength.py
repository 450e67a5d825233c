"""What a strength model must answer. `kinds.py` has the table of them."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar, NamedTuple

import numpy as np

from slopewrap.core.tables.distribution import Distribution, Show
from slopewrap.core.tables.table import StudyTable

_STRESSES = ("pop", "minimum", "shift", "intact_strength")


class StrengthParameters(StudyTable):
    """A table within a soil's. Each of its numbers may be a distribution, and so a random field."""

    @classmethod
    def numbers(cls) -> list[str]:
        return [key for key in cls.model_fields if key != "points"]

    def amounts(self) -> dict[str, float | Distribution]:
        return {key: value for key in self.numbers() if (value := getattr(self, key)) is not None}

    def rows(self, name: str, show: Show) -> list[tuple[str, str]]:
        return [(f"{name}.{key}", show(v, " kPa" * (key in _STRESSES))) for key, v in self.amounts().items()]


class Stresses(NamedTuple):
    """The effective vertical stress at some points, in each stage of the ground's history and then now."""

    stages: np.ndarray  # (stages, points)
    wet: np.ndarray  # the share of each that is under the water
    stage: np.ndarray  # in which the soil's state was measured
    state: np.ndarray  # (2, points): an OCR and a POP in place of the soil's own, or NaN
    greatest: float  # total, anywhere

    @property
    def now(self) -> np.ndarray:
        return self.stages[-1]

    def at_yield(self, ocr: Any, pop: Any) -> np.ndarray:
        """That of the soil's state, or any greater stress that it has had since."""
        ocr, pop = (
            np.where(np.isnan(own), usual, own) for own, usual in zip(self.state, (ocr, pop), strict=True)
        )
        since = np.where(np.arange(len(self.stages))[:, None] >= self.stage, self.stages, 0).max(axis=0)
        return np.maximum(ocr * self.stages[self.stage, np.arange(len(self.stage))] + pop, since)

    def where(self, chosen: np.ndarray) -> "Stresses":
        return Stresses(
            self.stages[:, chosen], self.wet[chosen], self.stage[chosen], self.state[:, chosen], self.greatest
        )


class Curves(NamedTuple):
    """The curved envelopes of a sample."""

    elements: np.ndarray  # those that have one
    points: np.ndarray  # (those, 2, points): rising normal stresses, and strengths


class InSituStrength(NamedTuple):
    """At some points. With `curves`, the line is their tangent at the vertical stress."""

    cohesion: np.ndarray
    tan_friction_angle: np.ndarray
    curves: np.ndarray | None = None


class Envelope(NamedTuple):
    """The Mohr-Coulomb line that the solvers get, at some points."""

    cohesion: np.ndarray
    friction_angle: np.ndarray
    tan_friction_angle: np.ndarray


class Strength(ABC):
    """A strength model with its settings, which are the soil's table."""

    key: ClassVar[str] = ""  # of its table in the soil's, if it has one: then it depends on the stresses
    feature: ClassVar[str] = ""  # its name in `core/capabilities.py`

    def __init__(self, soil: Any) -> None:
        self.soil = soil

    @classmethod
    @abstractmethod
    def is_chosen(cls, keys: Mapping[str, Any]) -> bool:
        """Whether a soil's keys ask for this model."""

    @staticmethod
    def completed(keys: dict[str, Any]) -> dict[str, Any]:
        """The keys as they were typed, with any that they imply. It may raise Mistake."""
        return keys

    def mistakes(self) -> Iterator[tuple[str, str]]:
        """Values that no soil has, as a key and a message."""
        return iter(())

    @abstractmethod
    def envelope(self, values: Mapping[str, np.ndarray]) -> Envelope:
        """From the soil's properties at some points, as they were drawn."""

    def in_situ(self, values: Mapping[str, np.ndarray], stresses: Stresses) -> InSituStrength:
        """From that line and its own table's values, under their dotted keys."""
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
        """c and tan(phi) at the mean values, for the choice of a mesh and for checks."""

    @abstractmethod
    def rows(self, show: Show) -> list[tuple[str, str]]:
        """What `check` and the report say of it."""
