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
    """The ground at its mean values, which actions are checked against. Arrays are by element."""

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
    is_solid: bool = False  # a solid line, as for a member; NaN makes a gap in it


@dataclass(frozen=True, eq=False)
class Action(ABC):
    """Water or a load, with the values of one sample."""

    feature: ClassVar[str]  # its name in `core/capabilities.py`
    phrase: ClassVar[str]  # it follows "the study has"
    place: str  # of its table in the study, for messages

    @property
    def is_present(self) -> bool:
        """Whether it acts at all, which a load of size zero does not."""
        return True

    @property
    def varies_along(self) -> bool:
        """Whether its table's `z` keeps it to a part of the length."""
        return False

    def check(self, ground: MeanGround) -> Iterator[StudyWarning]:
        """Yield warnings, and raise InputError if it misses the mesh or cannot be what the user meant."""
        return iter(())

    def check_slope(self, faces: Faces, loose: np.ndarray) -> Iterator[StudyWarning]:
        """Yield the warnings that apply to a solver of the whole slope.

        `loose` marks the free faces whose soil has no cohesion.
        """
        return iter(())

    def variants(self) -> list[Self]:
        """Return altered copies, with which to test that a user's deck responds to this action.

        The deck is also tested with the action left out, so most kinds need none.
        """
        return []

    def sketch(self, x: np.ndarray, ground: Callable[[np.ndarray], np.ndarray], tall: float) -> Sketch | None:
        """Return how the report draws it, or None if it is not shown.

        `x` spans the section, `ground` gives the surface's level at any x, and `tall` is a symbol's height
        in m.
        """
        return None

    @abstractmethod
    def forces(self, mesh: Integrals, unit_weight: np.ndarray) -> np.ndarray:
        """Return the consistent nodal forces on the soil's skeleton, shaped like the nodes.

        `unit_weight` is that of each element, in kN/m3. The forces are in kN, or kN/m in plane strain.
        """


class ActionTable(StudyTable):
    """The keys of an action in the study."""

    displaces_ponds: ClassVar[bool] = False  # then it must know their level, which only a water table gives

    def amounts(self) -> dict[str, float | Distribution]:
        """Return the values that may be random, by key. They use a sample's vector in this order."""
        return {}

    def action(self, place: str, amounts: Mapping[str, float]) -> Action:
        """Return the action in one sample, which has a number for each key of `amounts()`."""
        raise NotImplementedError

    def rows(self, show: Show) -> list[tuple[str, str]]:
        """Return the labels and texts with which `check` and the report describe it."""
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
        """The features that it needs besides its action's own, each with the key that asks for it."""
        return {}

    @property
    def is_variable(self) -> bool:
        """Whether it comes and goes, so that a check by partial factors raises it or leaves it out."""
        return False

    def subject(self, key: str) -> str:
        """Return what a refusal calls the table at this dotted key."""
        return re.sub(r"\.\d+$", "", key)


def place_of(key: str) -> str:
    """Return a dotted key as messages write it: `loads.line.2` becomes `loads.line, entry 2`."""
    return key if key.startswith("reinforcement.") else re.sub(r"\.(\d+)$", r", entry \1", key)


def entries(tables: Mapping[str, ActionTable | list | None]) -> dict[str, ActionTable]:
    """Return the tables that are given, by dotted key. The entries of a list are numbered from 1."""
    by_key: dict[str, ActionTable] = {}
    for key, table_or_list in tables.items():
        if isinstance(table_or_list, list):
            for number, table in enumerate(table_or_list, start=1):
                by_key[f"{key}.{number}"] = table
        elif table_or_list:
            by_key[key] = table_or_list
    return by_key
