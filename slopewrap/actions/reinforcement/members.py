"""A set of members in one sample, and the force that each can give at each point of its length."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from slopewrap.actions.loads.load import Load, SliceLoads, SoilState
from slopewrap.actions.member_set import MemberSet, MemberTable
from slopewrap.actions.reinforcement.pile_modes import pile_capacity
from slopewrap.actions.reinforcement.piles import row_resistance
from slopewrap.core.errors import InputError
from slopewrap.core.warning import StudyWarning
from slopewrap.mesh.integrals import Integrals
from slopewrap.mesh.locate import elements_at
from slopewrap.mesh.mesh import Mesh
from slopewrap.water.action import MeanGround, Sketch

STATIONS = np.linspace(0, 1, 129)  # shares of a member's length, from its head
_MIDDLES = (STATIONS[1:] + STATIONS[:-1]) / 2  # of the steps between the stations
NO_LIMIT = 1e9
_SLACK = 1e-3  # m, outside the mesh
_SECTIONS = 9  # along the slope, over which the soil's grip is averaged


@dataclass(frozen=True, eq=False)
class Members(Load):
    """One [reinforcement.NAME] in one sample: rows of like members.

    Forces are in kN for one member, or in kN/m for a sheet or a wall. `in_soil` fills in the capacities.
    """

    feature = "reinforcement"
    phrase = "reinforcement"
    is_driving = False
    table: MemberTable
    amounts: Mapping[str, float]
    # (rows, 2, STATIONS): what the part towards the head can hold, and the part towards the tip.
    capacities: np.ndarray = field(default_factory=lambda: np.empty(0))
    pile_modes: np.ndarray | None = None  # (rows, STATIONS): how a pile fails, if the soil limits it

    @property
    def name(self) -> str:
        """The NAME of its table."""
        return self.place.partition(".")[2]

    @cached_property
    def ends(self) -> np.ndarray:
        """The head and the tip of each row as points [x, y], shaped (rows, 2, 2)."""
        shifts = np.outer(np.arange(self.table.count), self.table.step or [0, 0])
        return np.array(self.table.line) + shifts[:, None]

    @property
    def has_head(self) -> bool:
        """Whether a plate or a facing holds the head. By default only an anchor has one."""
        return bool(self.amounts.get("head", self.table.kind == "anchor"))

    @property
    def length(self) -> float:
        """The length of each member, in m."""
        head, tip = self.table.line
        return float(np.linalg.norm(np.subtract(head, tip)))

    @property
    def limit(self) -> float:
        """The capacity of the member's own section: in shear for a pile, and in tension for a tie."""
        return self.amounts.get("shear" if self.table.is_pile else "tensile", NO_LIMIT)

    @property
    def per_metre(self) -> float:
        """The number of members in each metre along the slope, which is 1 for a sheet or a wall."""
        return 1 / (self.table.spacing or 1)

    def points(self, shares: np.ndarray) -> np.ndarray:
        """Return the points [x, y] at these shares of each row's length, shaped (rows, shares, 2)."""
        return self.ends[:, :1] + shares[:, None] * np.diff(self.ends, axis=1)

    def limits(self, row: np.ndarray, shares: np.ndarray) -> np.ndarray:
        """Return three capacities at some points, each given by its row and its share of the length.

        They are those of the section, of the part towards the head, and of the part towards the tip, shaped
        (3, points). The least of them governs.
        """
        position = np.minimum(shares, 1 - 1e-9) * (len(STATIONS) - 1)
        whole, fraction = np.divmod(position, 1)
        station = whole.astype(int)
        before = self.capacities[row, :, station].T
        after = self.capacities[row, :, station + 1].T
        return np.vstack([np.full(len(row), self.limit), before + fraction * (after - before)])

    def positions(self, start: float, end: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the z at which each member of a row starts, and the z at which it ends.

        The slope runs from `start` to `end`. Spaced members are centred on it, or on the table's `z`, and
        have no width. A sheet or a wall is one member.
        """
        low, high = sorted(self.table.z or (start, end))
        spacing = self.table.spacing
        if not spacing:
            return np.array([low]), np.array([high])
        count = int((high - low) / spacing + 1e-6)
        if self.table.z:  # then there is a member at each end
            count += 1
        count = max(count, 1)
        z = (low + high) / 2 + spacing * (np.arange(count) - (count - 1) / 2)
        return z, z

    @property
    def needs_placing(self) -> bool:
        """True, since its capacities depend on the ground round it."""
        return True

    @property
    def varies_along(self) -> bool:
        """Whether it has a span in z."""
        return bool(self.table.z)

    def in_soil(self, soil: SoilState) -> Self:
        """Return the set with its `capacities` in this sample's soil.

        Each part of a tie holds what its end holds, plus the grip along its bonded length.
        """
        table = self.table
        amounts = self.amounts
        elements, is_held = soil.mesh.once(_surroundings, MemberLayout.of(self))
        grip = self._grip(soil, elements, self.points(_MIDDLES)[..., 1]).mean(axis=0)
        bonded_shares = np.clip((STATIONS[1:] - table.free_length / self.length) / STATIONS[1], 0, 1)
        bonded_lengths = is_held * bonded_shares * self.length * STATIONS[1]
        resistances = grip * bonded_lengths
        if table.is_pile and (table.diameter or "lateral" in amounts):
            return self._as_piles(resistances)
        front_grip = amounts.get("front_pullout", grip)
        from_head = np.cumsum(front_grip * bonded_lengths, axis=1)
        from_tip = np.cumsum(resistances[:, ::-1], axis=1)[:, ::-1]
        head = amounts.get("head", NO_LIMIT if table.kind == "anchor" else 0.0)
        front = head + np.pad(from_head, [(0, 0), (1, 0)])
        back = amounts["tip"] + np.pad(from_tip, [(0, 0), (0, 1)])
        return replace(self, capacities=np.minimum(np.stack([front, back], axis=1), NO_LIMIT))

    def _as_piles(self, resistances: np.ndarray) -> Self:
        """Return the set with the capacities of piles, whose two parts fail together and so share one."""
        head = self.amounts.get("head", 0.0)
        tip = self.amounts["tip"]
        moment = self.amounts.get("moment", np.inf)
        rows = [pile_capacity(STATIONS * self.length, steps, head, tip, moment) for steps in resistances]
        return replace(
            self,
            capacities=np.minimum([[row.shear, row.shear] for row in rows], NO_LIMIT),
            pile_modes=np.array([row.modes for row in rows]),
        )

    def _grip(self, soil: SoilState, elements: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Return the most force that each metre of a member can pass to the soil, at points in `elements`.

        A sheet has 2 `interaction` (c + s tan(phi)) at a vertical effective stress s, and a grouted hole has
        `bond` pi `diameter`.
        """
        table = self.table
        amounts = self.amounts
        below_centroid = soil.mesh.mesh.centroids[elements, 1] - y
        stress = soil.effective_stress[elements] + below_centroid * soil.effective_weight[elements]
        stress = np.maximum(stress, 0)
        cohesion = soil.cohesion[elements]
        tan_phi = soil.tan_friction_angle[elements]
        if "interaction" in amounts:
            return 2 * amounts["interaction"] * (cohesion + stress * tan_phi)
        if table.diameter and "bond" in amounts:
            return np.full(stress.shape, amounts["bond"] * np.pi * table.diameter)
        if not table.is_pile:
            return np.full(stress.shape, amounts.get("pullout", 0))
        if table.diameter and table.spacing and "lateral" not in amounts:
            return row_resistance(cohesion, tan_phi, stress, table.diameter, table.spacing)
        return np.full(stress.shape, amounts.get("lateral", NO_LIMIT))

    def forces(self, mesh: Integrals, unit_weight: np.ndarray) -> np.ndarray:
        """Return zeros, since a member is no load until the ground moves."""
        return np.zeros(mesh.mesh.nodes.shape)

    def on_slices(self) -> SliceLoads:
        """Return the set itself, whose forces a solver of slices finds where the slip crosses it."""
        return SliceLoads(members=(self,))

    def check(self, ground: MeanGround) -> Iterator[StudyWarning]:
        """Refuse a row that misses the ground, and warn of a tip that is outside it or just on the base."""
        mesh = ground.mesh
        self._check_z(mesh)
        _, held_by_row = _surroundings(Integrals(mesh), MemberLayout.of(self))
        is_pile_in_soil = self.table.is_pile and "lateral" not in self.amounts
        for row, is_held in enumerate(held_by_row):
            which = f"row {row + 1} " if len(self.ends) > 1 else ""
            if not is_held.any():
                raise InputError(f"{self.place}.line: {which}is not in the ground. Check its coordinates.")
            if is_pile_in_soil and _ends_on_base(mesh, self.ends[row, 1]):
                problem = f"{self.place}: {which}ends at the base, so a slide can pass under it."
                remedy = "Carry it into the base, or give lateral."
                yield StudyWarning("pile-on-base", self.place, problem, remedy)
            if is_held[0] and not is_held[-1]:
                problem = f"{self.place}: {which}has its tip outside the soil, where nothing grips it."
                remedy = "Give the head first, and check its length."
                yield StudyWarning("member-outside", self.place, problem, remedy)

    def _check_z(self, mesh: Mesh) -> None:
        z = self.table.z
        if not z:
            return
        if mesh.dimension == 2:
            raise InputError(f"{self.place}.z: the study is in plane strain. Remove it.")
        low = mesh.nodes[:, -1].min()
        high = mesh.nodes[:, -1].max()
        if not low - 0.01 <= min(z) <= max(z) <= high + 0.01:
            raise InputError(f"{self.place}.z: is off the slope, which runs from {low:.10g} to {high:.10g}.")

    def sketch(self, x: np.ndarray, ground: Callable[[np.ndarray], np.ndarray], tall: float) -> Sketch:
        """Draw a line for each row."""
        with_gaps = np.pad(self.ends, [(0, 0), (0, 1), (0, 0)], constant_values=np.nan)
        across, up = with_gaps.reshape(-1, 2).T
        return Sketch(f"{self.name} ({self.table.kind})", across, up, is_solid=True)


@dataclass(frozen=True)
class MemberLayout:
    """Sets of members, as a key under which a mesh keeps what all their samples share."""

    places: tuple[str, ...]
    sets: Sequence[MemberSet] = field(compare=False)

    @classmethod
    def of(cls, *sets: MemberSet) -> "MemberLayout":
        """Return the key for these sets. It compares by their places in the study alone."""
        return cls(tuple(members.place for members in sets), sets)


def _surroundings(integrals: Integrals, layout: MemberLayout) -> tuple[np.ndarray, np.ndarray]:
    """Return the element round each step of each row, and whether that step is in the ground.

    These are shaped (sections, rows, steps) and (rows, steps). A step below the base is in rock, which
    grips it as the nearest soil does.
    """
    from scipy.spatial import KDTree  # slow to import, and most workers never need it

    mesh = integrals.mesh
    members = layout.sets[0]
    points = members.points(_MIDDLES)[None]
    if mesh.dimension == 3:
        starts, ends = members.positions(mesh.nodes[:, 2].min(), mesh.nodes[:, 2].max())
        sections = starts[0] + (ends[-1] - starts[0]) * (np.arange(_SECTIONS) + 0.5) / _SECTIONS
        points = np.array([in_section_at(z, points[0]) for z in sections])
    flat = points.reshape(-1, mesh.dimension)
    elements = elements_at(mesh, flat, _SLACK)
    is_held = elements >= 0
    outside = np.flatnonzero(elements < 0)
    if len(outside):
        elements[outside] = KDTree(mesh.centroids).query(flat[outside])[1]
        is_held[outside] = is_below_base(mesh, flat[outside])
    return elements.reshape(points.shape[:-1]), is_held.reshape(points.shape[:-1]).max(axis=0)


def in_section_at(z: float, points: np.ndarray) -> np.ndarray:
    """Return points [x, y], shaped (rows, points, 2), as points [x, y, z]."""
    return np.pad(points, [(0, 0), (0, 0), (0, 1)], constant_values=z)


def _ends_on_base(mesh: Mesh, tip: np.ndarray) -> bool:
    """Return whether the tip is at the base, or above it by less than 2% of the mesh's height."""
    lower = tip - [0, 0.02 * np.ptp(mesh.nodes[:, 1])]
    tip_is_in_rock, lower_is_in_rock = is_below_base(mesh, np.array([tip, lower]))
    return lower_is_in_rock and not tip_is_in_rock


def is_below_base(mesh: Mesh, points: np.ndarray) -> np.ndarray:
    """Return True for each point that lies under the mesh's fixed base."""
    from scipy.spatial import KDTree

    base = mesh.nodes[mesh.fixed[:, 1]]
    x = mesh.nodes[:, 0]
    flatten = [1, 1e-3]  # the nearest node is chosen by x, and y only breaks a tie
    _, rows = KDTree(base[:, :2] * flatten).query(points[:, :2] * flatten)
    nearest = base[rows]
    return (points[:, 1] < nearest[:, 1] - _SLACK) & (x.min() <= points[:, 0]) & (points[:, 0] <= x.max())
