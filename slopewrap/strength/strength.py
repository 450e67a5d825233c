"""What a strength model must answer. `kinds.py` has the table of them."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from slopewrap.tables.distribution import Show


class Envelope(NamedTuple):
    """The Mohr-Coulomb line that the solvers get, at some points."""

    cohesion: np.ndarray
    friction_angle: np.ndarray
    tan_friction_angle: np.ndarray


class Strength(ABC):
    """A strength model with its settings, which are the soil's table."""

    def __init__(self, soil: Any) -> None:
        self.soil = soil

    @staticmethod
    @abstractmethod
    def is_chosen(keys: Mapping[str, Any]) -> bool:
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

    @property
    @abstractmethod
    def typical(self) -> tuple[float, float]:
        """c and tan(phi) at the mean values, for the choice of a mesh and for checks."""

    @abstractmethod
    def rows(self, show: Show) -> list[tuple[str, str]]:
        """What `check` and the report say of it."""
