"""What a kind of load must answer, and all the water and loads of one sample."""

from abc import abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple, Protocol, Self

import numpy as np

from slopewrap.actions.member_set import MemberSet
from slopewrap.mesh.integrals import Integrals
from slopewrap.mesh.mesh import Mesh
from slopewrap.water.action import Action
from slopewrap.water.water import PoreWater, Setting

Track = tuple[tuple[tuple[float, ...], ...], float, float]  # points [x, z], a width and a pressure


class Strip(NamedTuple):
    """A vertical pressure in kPa on a strip of the ground, or on a rectangle if it has `z`."""

    pressure: float  # downwards, on each m2 of plan
    x: tuple[float, float]
    z: tuple[float, float] | None = None  # None: the whole length

    def covers(self, points: np.ndarray) -> np.ndarray:
        """Return True for each point that lies under it."""
        is_under = (self.x[0] < points[:, 0]) & (points[:, 0] < self.x[1])
        if self.z:
            is_under &= (self.z[0] < points[:, -1]) & (points[:, -1] < self.z[1])
        return is_under


class Pond(NamedTuple):
    """A liquid that stands on the ground and does not enter it."""

    unit_weight: float
    level: float
    x: tuple[float, float]

    def pressure(
        self, x: np.ndarray, y: np.ndarray, water_level: np.ndarray, water_unit_weight: float
    ) -> np.ndarray:
        """Return its pressure in kPa at points of the ground, less that of the ponded water it displaces."""
        of_liquid = self.unit_weight * np.maximum(self.level - y, 0)
        of_water = water_unit_weight * np.maximum(np.minimum(water_level, self.level) - y, 0)
        is_under = (self.x[0] - 0.01 < x) & (x < self.x[1] + 0.01)
        return (of_liquid - of_water) * is_under


class PointForce(NamedTuple):
    """A line load, on each metre along the slope."""

    point: tuple[float, float]
    force: tuple[float, float]  # along x and y
    width: float  # of the ground that it is spread over


class TensionCrack(Protocol):
    """What a solver may read of a tension crack in one sample."""

    @property
    def depth(self) -> float | None:
        """Its depth in m, or None if that is to be found."""

    @property
    def share(self) -> float:
        """The share of its depth that is filled with water."""

    @property
    def as_numbers(self) -> tuple[float, float, float, float]:
        """The depth, the share of water and the span, for compiled code."""

    def zone(self, mesh: Mesh) -> np.ndarray:
        """Return True for each element in which it may open."""

    def pressures(self, mesh: Integrals) -> PoreWater:
        """Return the pressures of its water, where they exceed the ground's own."""


class SliceLoads(NamedTuple):
    """A load in the terms of a solver with no nodes: slices, the infinite slope or particles."""

    horizontal: float = 0.0  # the force along +x, over the soil's weight
    strips: tuple[Strip, ...] = ()
    ponds: tuple[Pond, ...] = ()
    points: tuple[PointForce, ...] = ()
    members: tuple[MemberSet, ...] = ()
    crack: TensionCrack | None = None
    axial: float = 0.0  # the force along +z, over the soil's weight


class Load(Action):
    """An action other than pore water: a pressure, a force, a crack or a set of reinforcement."""

    is_driving: ClassVar[bool] = True  # whether it alone can make level ground fail

    @abstractmethod
    def on_slices(self) -> SliceLoads:
        """Return the load in the terms of a solver with no nodes."""

    @property
    def tracks(self) -> tuple[Track, ...]:
        """On a terrain, each path in plan along which it presses, with its width and its pressure."""
        return ()

    @property
    def edges(self) -> tuple[float, ...]:
        """The values of x at which a mesh should have a line."""
        return ()

    @property
    def nodal(self) -> np.ndarray | None:
        """Its nodal forces if it was given as such, and otherwise None."""
        return None

    def in_section(self, z: float) -> Self | None:
        """Return the load as a plane section at z has it, or None if it does not reach there."""
        return self

    def beside(self, water: "Loading") -> Self:
        """Return the load with what it must know of the sample's water. Most need nothing."""
        return self

    @property
    def needs_placing(self) -> bool:
        """Whether it depends on the mesh, through `with_excess` or `in_soil`."""
        return False

    def with_excess(self, setting: Setting, water: tuple[PoreWater, ...]) -> tuple[PoreWater, ...]:
        """Return the sample's water, with any excess pore pressure that the load raises."""
        return water

    def consolidating(self, points: np.ndarray) -> np.ndarray | float:
        """Return the vertical stress that it adds at some points, if the soil gains strength from that."""
        return 0.0

    def in_soil(self, soil: "SoilState") -> Self:
        """Return the load with what it draws from the strength and the stresses around it."""
        return self


class SoilState(NamedTuple):
    """The strength and the stresses of one sample's soil. The arrays have a value for each element."""

    mesh: Integrals
    cohesion: np.ndarray
    tan_friction_angle: np.ndarray
    effective_stress: np.ndarray  # vertical
    effective_weight: np.ndarray


@dataclass(frozen=True, eq=False)
class Loading:
    """The water and the loads of one sample, apart from ru. Templates and users' functions get it as `loads`.

    What they may read of it is `water_table`, `water_unit_weight`, `water_level`, `seismic`, `surcharges`,
    `fluids`, `line_loads`, `nodal` and `present`.
    """

    water: tuple[PoreWater, ...] = ()
    applied: tuple[Load, ...] = ()

    @classmethod
    def of(cls, actions: Iterable[Action | None]) -> "Loading":
        """Sort actions into water and loads, and tell each load of the water. None is skipped."""
        actions = list(actions)
        water = tuple(action for action in actions if isinstance(action, PoreWater))
        water_alone = cls(water)
        loads = tuple(action.beside(water_alone) for action in actions if isinstance(action, Load))
        return cls(water, loads)

    @property
    def actions(self) -> tuple[Action, ...]:
        """The water, and then the loads."""
        return self.water + self.applied

    @property
    def present(self) -> bool:
        """Whether any water or load acts at all."""
        return any(action.is_present for action in self.actions)

    @cached_property
    def water_table(self) -> np.ndarray | None:
        """The water table as points [x, y] with x rising, or None."""
        return next((source.free_surface for source in self.water if source.free_surface is not None), None)

    @property
    def water_unit_weight(self) -> float:
        """The unit weight of the pore water, in kN/m3."""
        return getattr(self.water[0], "unit_weight", 9.81) if self.water else 9.81

    @property
    def is_on_mesh(self) -> bool:
        """Whether any of its water is given element by element, so that the water table is not all of it."""
        return any(source.free_surface is None for source in self.water)

    def water_level(self, x: np.ndarray) -> np.ndarray:
        """Return the water table's elevation at each x, or minus infinity if there is none."""
        return np.full_like(x, -np.inf) if self.water_table is None else np.interp(x, *self.water_table.T)

    @cached_property
    def seismic(self) -> float:
        """The pseudo-static coefficient along +x, as a share of gravity."""
        return sum((load.on_slices().horizontal for load in self.applied), 0.0)

    def on_unit_weight(self, dimension: int) -> np.ndarray:
        """Return the force of gravity and of an earthquake on a unit weight, along x, y and perhaps z."""
        axial = sum(load.on_slices().axial for load in self.applied)
        return np.array([self.seismic, -1, axial])[:dimension]

    @cached_property
    def surcharges(self) -> tuple[Strip, ...]:
        """The strips of pressure on the ground."""
        return sum((load.on_slices().strips for load in self.applied), ())

    @cached_property
    def fluids(self) -> tuple[Pond, ...]:
        """The bodies of slurry that stand on the ground."""
        return sum((load.on_slices().ponds for load in self.applied), ())

    @cached_property
    def line_loads(self) -> tuple[PointForce, ...]:
        """The forces at points of the section."""
        return sum((load.on_slices().points for load in self.applied), ())

    @cached_property
    def members(self) -> tuple[MemberSet, ...]:
        """Each set of reinforcement."""
        return sum((load.on_slices().members for load in self.applied), ())

    @cached_property
    def crack(self) -> TensionCrack | None:
        """The tension crack, or None."""
        cracks = (load.on_slices().crack for load in self.applied)
        return next(filter(None, cracks), None)

    @property
    def nodal(self) -> np.ndarray | None:
        """The sum of the loads that were given as nodal forces, or None if there are none."""
        forces = [load.nodal for load in self.applied if load.nodal is not None]
        return np.sum(forces, axis=0) if forces else None

    def fluid_pressure(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Return the pressure of all the fluids at points of the ground, beyond that of ponded water."""
        pressures = (pond.pressure(x, y, self.water_level(x), self.water_unit_weight) for pond in self.fluids)
        return sum(pressures, np.zeros(x.shape))

    def on_ground(self, mesh: Mesh) -> "Loading":
        """Return the loading with any risen water table stopped at the ground."""
        water = [source.on_ground(mesh) for source in self.water]
        return Loading.of([*water, *self.applied])

    def in_section(self, z: float) -> "Loading":
        """Return the loading that a plane section at z has."""
        loads = [load.in_section(z) for load in self.applied]
        return Loading.of([*self.water, *loads])


NO_LOADS = Loading()
