"""What a solver may read of reinforcement, which reaches it among the loads of a sample."""

from typing import Literal, Protocol

import numpy as np


class MemberTable(Protocol):
    """The layout and the kind of a set of members. `Reinforcement` documents the keys."""

    kind: Literal["geosynthetic", "nail", "anchor", "pile", "wall"]
    line: list[list[float]]
    count: int
    step: list[float] | None
    spacing: float | None
    z: list[float] | None
    diameter: float | None
    free_length: float
    direction: Literal["axial", "tangent"]

    @property
    def is_pile(self) -> bool:
        """Whether the members resist in shear, and not in tension."""

    @property
    def is_active(self) -> bool:
        """Whether their force acts in full, and is not divided by FS."""


class MemberSet(Protocol):
    """Rows of like members in one sample. `Members` has the units and the shapes."""

    @property
    def place(self) -> str:
        """Its dotted key in the study."""

    @property
    def name(self) -> str:
        """The NAME of its table."""

    @property
    def table(self) -> MemberTable:
        """Its layout and its kind."""

    @property
    def ends(self) -> np.ndarray:
        """The head and the tip of each row."""

    @property
    def has_head(self) -> bool:
        """Whether a plate or a facing holds the head."""

    @property
    def length(self) -> float:
        """The length of each member."""

    @property
    def per_metre(self) -> float:
        """The number of members in each metre along the slope."""

    @property
    def limit(self) -> float:
        """The capacity of the member's own section."""

    @property
    def capacities(self) -> np.ndarray:
        """What the parts towards the head and towards the tip can hold, along each row."""

    @property
    def pile_modes(self) -> np.ndarray | None:
        """How a pile fails along each row, if the soil limits it."""

    def points(self, shares: np.ndarray) -> np.ndarray:
        """Return the points at these shares of each row's length."""

    def limits(self, row: np.ndarray, shares: np.ndarray) -> np.ndarray:
        """Return the capacities of the section and of the two parts, at some points."""

    def positions(self, start: float, end: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the z at which each member of a row starts, and the z at which it ends."""
