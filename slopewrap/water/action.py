"""What water and loads have in common. Both are actions on the soil, and each has a table in the study."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Self

import numpy as np

from slopewrap.core.tables.distribution import Distribution, Show
from slopewrap.core.tables.table import StudyTable
from slopewrap.core.warning import StudyWarning
from slopewrap.mesh.faces import Faces
from slopewrap.mesh.integrals import Integrals
from slopewrap.mesh.mesh import Mesh


class MeanGround(NamedTuple):
    """What an action is checked against. The arrays have a value for each element."""

    mesh: Mesh
    soils: list[str]
    unit_weight: np.ndarray
    ru: np.ndarray
    is_column: bool  # a column is only a part of the section


class Sketch(NamedTuple):
    """How the report draws an action: as a band, as a line if it has no `high`, or only in the legend."""

    label: str
    x: np.ndarray | None = None
    low: np.ndarray | None = None
    high: np.ndarray | None = None
    is_liquid: bool = False
    is_solid: bool = False  # a line that is no level of water; NaN parts it


@dataclass(frozen=True, eq=False)
class Action(ABC):
    """Water or a load, with the values of one sample."""

    feature: ClassVar[str]  # its name in `core/capabilities.py`
    phrase: ClassVar[str]  # it follows "the study has"
    place: str  # of its table in the study, for messages

    @property
    def is_present(self) -> bool:
        """False if its size is zero."""
        return True

    @property
    def varies_along(self) -> bool:
        """Whether its table's `z` keeps it to a part of the length."""
        return False

    def check(self, ground: MeanGround) -> Iterator[StudyWarning]:
        """Raise InputError if it misses the mesh or cannot be what the user meant."""
        return iter(())

    def check_slope(self, faces: Faces, loose: np.ndarray) -> Iterator[StudyWarning]:
        """For a solver of the whole slope. `loose` marks the faces that have no cohesion."""
        return iter(())

    def variants(self) -> list[Self]:
        """Others of its kind, besides none at all, that a deck which honours it should tell from it."""
        return []

    def sketch(self, x: np.ndarray, ground: Callable[[np.ndarray], np.ndarray], tall: float) -> Sketch | None:
        """`x` spans the section, `ground` gives its level, and `tall` is a fair height for a symbol."""
        return None

    @abstractmethod
    def forces(self, mesh: Integrals, unit_weight: np.ndarray) -> np.ndarray:
        """Consistent forces on the soil's skeleton, shaped like the nodes."""


class ActionTable(StudyTable):
    """The keys of an action in the study."""

    displaces_ponds: ClassVar[bool] = False  # then it must know their level, which only a water table gives

    def amounts(self) -> dict[str, float | Distribution]:
        """Its keys that may be random."""
        return {}

    def action(self, place: str, amounts: Mapping[str, float]) -> Action:
        """With one sample's amounts."""
        raise NotImplementedError

    def rows(self, show: Show) -> list[tuple[str, str]]:
        """What `check` and the report say of it."""
        raise NotImplementedError

    def check_drawing(self, soils: Mapping[str, np.ndarray]) -> Iterator[StudyWarning]:
        """Raise InputError if it does not fit the soils' polygons."""
        return iter(())

    @property
    def named_soils(self) -> dict[str, list[str]]:
        """The soils that each of its keys names."""
        return {}

    @property
    def features(self) -> dict[str, str]:
        """Those that it asks for besides its action's feature, each with the key that does."""
        return {}

    @property
    def is_variable(self) -> bool:
        """Whether it comes and goes, so that a check by partial factors raises it or leaves it out."""
        return False

    def subject(self, key: str) -> str:
        """What a refusal calls it."""
        return re.sub(r"\.\d+$", "", key)


def place_of(key: str) -> str:
    """A dotted key as messages write it."""
    return key if key.startswith("reinforcement.") else re.sub(r"\.(\d+)$", r", entry \1", key)


def entries(tables: Mapping[str, ActionTable | list | None]) -> dict[str, ActionTable]:
    """Those that are given, with each entry of a list under its number."""
    found: dict[str, ActionTable] = {}
    for key, given in tables.items():
        if isinstance(given, list):
            found |= {f"{key}.{number}": table for number, table in enumerate(given, start=1)}
        elif given:
            found[key] = given
    return found
