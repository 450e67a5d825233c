"""A set of members in one sample, and the force that each can give at each point of its length."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from slopewrap.actions.loads.load import Load, SliceLoads, SoilState
from slopewrap.actions.reinforcement.pile_modes import pile_capacity
from slopewrap.actions.reinforcement.piles import row_resistance
from slopewrap.core.errors import InputError
from slopewrap.core.warning import StudyWarning
from slopewrap.mesh.integrals import Integrals
from slopewrap.mesh.locate import elements_at
from slopewrap.mesh.mesh import Mesh
from slopewrap.water.action import MeanGround, Sketch

STATIONS = np.linspace(0, 1, 129)  # along a member
NO_LIMIT = 1e9
_SLACK = 1e-3  # m, outside the mesh
_SECTIONS = 9  # along the slope, over which the soil's grip is averaged


@dataclass(frozen=True, eq=False)
class Members(Load):
    feature = "reinforcement"
    phrase = "reinforcement"
    is_driving = False
    table: Any
    amounts: Mapping[str, float]
    # (rows, 2, STATIONS): what the part towards the head can hold, and the part towards the tip.
    capacities: np.ndarray = field(default_factory=lambda: np.empty(0))
    pile_modes: np.ndarray | None = None  # (rows, STATIONS): how a pile fails, if the soil limits it

    @property
    def name(self) -> str:
        return self.place.partition(".")[2]

    @cached_property
    def ends(self) -> np.ndarray:
        """(rows, 2, 2): the head and the tip of each."""
        return (
            np.array(self.table.line)
            + np.outer(np.arange(self.table.count), self.table.step or [0, 0])[:, None]
        )

    @property
    def length(self) -> float:
        return float(np.linalg.norm(np.subtract(*self.table.line)))

    @property
    def limit(self) -> float:
        """That of the member's own section."""
        return self.amounts.get("shear" if self.table.is_pile else "tensile", NO_LIMIT)

    @property
    def per_metre(self) -> float:
        return 1 / (self.table.spacing or 1)

    def points(self, shares: np.ndarray) -> np.ndarray:
        """(rows, shares, 2)"""
        return self.ends[:, :1] + shares[:, None] * np.diff(self.ends, axis=1)

    def limits(self, row: np.ndarray, shares: np.ndarray) -> np.ndarray:
        """At some points, three rows: of the section, of the part towards the head, and towards the tip."""
        station, part = np.divmod(np.minimum(shares, 1 - 1e-9) * (len(STATIONS) - 1), 1)
        low, high = (self.capacities[row, :, station.astype(int) + k].T for k in (0, 1))
        return np.vstack([np.full(len(row), self.limit), low + part * (high - low)])

    def positions(self, start: float, end: float) -> tuple[np.ndarray, np.ndarray]:
        """In 3D, z where each member of a row starts and ends. A sheet is one member."""
        low, high = sorted(self.table.z or (start, end))
        spacing = self.table.spacing
        if not spacing:
            return np.array([low]), np.array([high])
        count = int((high - low) / spacing + 1e-6) + bool(self.table.z) or 1
        z = (low + high) / 2 + spacing * (np.arange(count) - (count - 1) / 2)
        return z, z

    @property
    def needs_placing(self) -> bool:
        return True

    @property
    def varies_along(self) -> bool:
        return bool(self.table.z)

    def in_soil(self, soil: SoilState) -> Self:
        table = self.table
        amounts = self.amounts
        middles = (STATIONS[1:] + STATIONS[:-1]) / 2
        elements, is_held = soil.mesh.once(_surroundings, MemberLayout.of(self))
        grip = self._grip(soil, elements, self.points(middles)[..., 1]).mean(axis=0)
        bonded = np.clip((STATIONS[1:] - table.free_length / self.length) / STATIONS[1], 0, 1)
        step = is_held * bonded * self.length * STATIONS[1]
        if table.is_pile and (table.diameter or "lateral" in amounts):
            return self._as_piles(grip * step)
        front = np.cumsum(amounts.get("front_pullout", grip) * step, axis=1)
        back = np.cumsum((grip * step)[:, ::-1], axis=1)[:, ::-1]
        head = amounts.get("head", NO_LIMIT * (table.kind == "anchor"))
        parts = [head + np.pad(front, [(0, 0), (1, 0)]), amounts["tip"] + np.pad(back, [(0, 0), (0, 1)])]
        return replace(self, capacities=np.minimum(np.stack(parts, axis=1), NO_LIMIT))

    def _as_piles(self, resistances: np.ndarray) -> Self:
        """The two parts of a pile fail together, so they have one capacity."""
        amounts = self.amounts
        limits = amounts.get("head", 0.0), amounts["tip"], amounts.get("moment", np.inf)
        rows = [pile_capacity(STATIONS * self.length, steps, *limits) for steps in resistances]
        return replace(
            self,
            capacities=np.minimum([[row.shear, row.shear] for row in rows], NO_LIMIT),
            pile_modes=np.array([row.modes for row in rows]),
        )

    def _grip(self, soil: SoilState, elements: np.ndarray, y: np.ndarray) -> np.ndarray:
        """The most force that each metre of a member can pass to the soil."""
        table = self.table
        amounts = self.amounts
        lower = soil.mesh.mesh.centroids[elements, 1] - y
        stress = np.maximum(soil.effective_stress[elements] + lower * soil.effective_weight[elements], 0)
        cohesion = soil.cohesion[elements]
        tan_phi = soil.tan_friction_angle[elements]
        if "interaction" in amounts:
            return 2 * amounts["interaction"] * (cohesion + stress * tan_phi)
        if "bond" in amounts:
            return np.full(stress.shape, amounts["bond"] * np.pi * table.diameter)
        if table.is_pile and table.diameter and "lateral" not in amounts:
            return row_resistance(cohesion, tan_phi, stress, table.diameter, table.spacing)
        return np.full(
            stress.shape, amounts.get("lateral", NO_LIMIT) if table.is_pile else amounts.get("pullout", 0)
        )

    def forces(self, mesh: Integrals, unit_weight: np.ndarray) -> np.ndarray:
        """None: a member is no load until the ground moves."""
        return np.zeros(mesh.mesh.nodes.shape)

    def on_slices(self) -> SliceLoads:
        return SliceLoads(members=(self,))

    def check(self, ground: MeanGround) -> Iterator[StudyWarning]:
        mesh = ground.mesh
        z = self.table.z
        if z and mesh.dimension == 2:
            raise InputError(f"{self.place}.z: the study is in plane strain. Remove it.")
        low = mesh.nodes[:, -1].min()
        high = mesh.nodes[:, -1].max()
        if z and not low - 0.01 <= min(z) <= max(z) <= high + 0.01:
            raise InputError(f"{self.place}.z: is off the slope, which runs from {low:.10g} to {high:.10g}.")
        for row, is_held in enumerate(_surroundings(Integrals(mesh), MemberLayout.of(self))[1], start=1):
            which = f"row {row} " * (len(self.ends) > 1)
            if not is_held.any():
                raise InputError(f"{self.place}.line: {which}is not in the ground. Check its coordinates.")
            if (
                self.table.is_pile
                and "lateral" not in self.amounts
                and _ends_on_base(mesh, self.ends[row - 1, 1])
            ):
                problem = f"{self.place}: {which}ends at the base, so a slide can pass under it."
                yield StudyWarning(
                    "pile-on-base", self.place, problem, "Carry it into the base, or give lateral."
                )
            if is_held[0] and not is_held[-1]:
                problem = f"{self.place}: {which}has its tip outside the soil, where nothing grips it."
                yield StudyWarning(
                    "member-outside", self.place, problem, "Give the head first, and check its length."
                )

    def sketch(self, x: np.ndarray, ground: Callable[[np.ndarray], np.ndarray], tall: float) -> Sketch:
        across, up = np.pad(self.ends, [(0, 0), (0, 1), (0, 0)], constant_values=np.nan).reshape(-1, 2).T
        return Sketch(f"{self.name} ({self.table.kind})", across, up, is_solid=True)


@dataclass(frozen=True)
class MemberLayout:
    """Sets of members, as a key under which a mesh keeps what all their samples share."""

    places: tuple[str, ...]
    sets: Sequence[Members] = field(compare=False)

    @classmethod
    def of(cls, *sets: Members) -> "MemberLayout":
        return cls(tuple(each.place for each in sets), sets)


def _surroundings(integrals: Integrals, layout: MemberLayout) -> tuple[np.ndarray, np.ndarray]:
    """The element round each step of each row, in a few sections; and whether the step is in the ground.

    A step below the base is in rock, which grips it as the nearest soil does.
    """
    from scipy.spatial import KDTree  # slow to import, and most workers never need it

    mesh = integrals.mesh
    members = layout.sets[0]
    points = members.points((STATIONS[1:] + STATIONS[:-1]) / 2)[None]
    if mesh.dimension == 3:
        starts, ends = members.positions(mesh.nodes[:, 2].min(), mesh.nodes[:, 2].max())
        z = starts[0] + (ends[-1] - starts[0]) * (np.arange(_SECTIONS) + 0.5) / _SECTIONS
        points = np.array([np.pad(points[0], [(0, 0), (0, 0), (0, 1)], constant_values=own) for own in z])
    flat = points.reshape(-1, mesh.dimension)
    elements = elements_at(mesh, flat, _SLACK)
    is_held = elements >= 0
    outside = np.flatnonzero(elements < 0)
    if len(outside):
        elements[outside] = KDTree(mesh.centroids).query(flat[outside])[1]
        is_held[outside] = is_below_base(mesh, flat[outside])
    return elements.reshape(points.shape[:-1]), is_held.reshape(points.shape[:-1]).max(axis=0)


def _ends_on_base(mesh: Mesh, tip: np.ndarray) -> bool:
    above, below = is_below_base(mesh, np.array([tip, tip - [0, 0.02 * np.ptp(mesh.nodes[:, 1])]]))
    return below and not above


def is_below_base(mesh: Mesh, points: np.ndarray) -> np.ndarray:
    """For points outside the mesh."""
    from scipy.spatial import KDTree

    base = mesh.nodes[mesh.fixed[:, 1]]
    x = mesh.nodes[:, 0]
    nearest = base[KDTree(base[:, :2] * [1, 1e-3]).query(points[:, :2] * [1, 1e-3])[1]]
    return (points[:, 1] < nearest[:, 1] - _SLACK) & (x.min() <= points[:, 0]) & (points[:, 0] <= x.max())
