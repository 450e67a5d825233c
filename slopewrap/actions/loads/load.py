"""What a kind of load must answer, and all the water and loads of one sample."""

from abc import abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from slopewrap.mesh.integrals import Integrals
from slopewrap.mesh.mesh import Mesh
from slopewrap.water.action import Action
from slopewrap.water.water import PoreWater, Setting


class Strip(NamedTuple):
    pressure: float  # downwards, on each m2 of plan
    x: tuple[float, float]
    z: tuple[float, float] | None = None  # None: the whole length

    def covers(self, points: np.ndarray) -> np.ndarray:
        """True for each point that lies under it."""
        is_under = (self.x[0] < points[:, 0]) & (points[:, 0] < self.x[1])
        return is_under & (self.z[0] < points[:, -1]) & (points[:, -1] < self.z[1]) if self.z else is_under


class Pond(NamedTuple):
    """A liquid that stands on the ground and does not enter it."""

    unit_weight: float
    level: float
    x: tuple[float, float]

    def pressure(self, x: np.ndarray, y: np.ndarray, table: np.ndarray, water: float) -> np.ndarray:
        """At points of the ground, beyond that of the water which a table at this level puts in its place."""
        own = self.unit_weight * np.maximum(self.level - y, 0)
        replaced = water * np.maximum(np.minimum(table, self.level) - y, 0)
        return (own - replaced) * ((self.x[0] - 0.01 < x) & (x < self.x[1] + 0.01))


class PointForce(NamedTuple):
    """A line load, on each metre along the slope."""

    point: tuple[float, float]
    force: tuple[float, float]  # along x and y
    width: float  # of the ground that it is spread over


class SliceLoads(NamedTuple):
    """A load in the terms of a solver with no nodes: slices, the infinite slope or particles."""

    horizontal: float = 0.0  # the force along +x, over the soil's weight
    strips: tuple[Strip, ...] = ()
    ponds: tuple[Pond, ...] = ()
    points: tuple[PointForce, ...] = ()
    members: tuple[Any, ...] = ()  # groups of reinforcement
    crack: Any = None
    axial: float = 0.0  # as `horizontal`, along +z


class Load(Action):
    is_driving: ClassVar[bool] = True  # whether it alone can make level ground fail

    @abstractmethod
    def on_slices(self) -> SliceLoads: ...

    @property
    def tracks(self) -> tuple[tuple[Any, float, float], ...]:
        """On a terrain: each path in plan along which it presses, with its width and its pressure."""
        return ()

    @property
    def edges(self) -> tuple[float, ...]:
        """The values of x at which a mesh should have a line."""
        return ()

    @property
    def nodal(self) -> np.ndarray | None:
        """Its forces, if it was given as such."""
        return None

    def in_section(self, z: float) -> Self | None:
        """What a plane section at z has of it."""
        return self

    def beside(self, water: "Loading") -> Self:
        """For one that depends on the sample's water."""
        return self

    @property
    def needs_placing(self) -> bool:
        """Whether it has a use for `with_excess` or `in_soil`."""
        return False

    def with_excess(self, setting: Setting, water: tuple[PoreWater, ...]) -> tuple[PoreWater, ...]:
        """The sample's water, with any pore pressure that the load raises."""
        return water

    def consolidating(self, points: np.ndarray) -> np.ndarray | float:
        """The vertical stress that it adds at points of the ground, if the soil gains strength from that."""
        return 0.0

    def in_soil(self, soil: "SoilState") -> Self:
        """For one that depends on the strength and the stresses around it."""
        return self


class SoilState(NamedTuple):
    """The arrays have a value for each element."""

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
        given = list(actions)
        water = cls(tuple(each for each in given if isinstance(each, PoreWater)))
        return cls(water.water, tuple(each.beside(water) for each in given if isinstance(each, Load)))

    @property
    def actions(self) -> tuple[Action, ...]:
        return self.water + self.applied

    @property
    def present(self) -> bool:
        return any(each.is_present for each in self.actions)

    @cached_property
    def water_table(self) -> np.ndarray | None:
        return next((each.free_surface for each in self.water if each.free_surface is not None), None)

    @property
    def water_unit_weight(self) -> float:
        return next((getattr(each, "unit_weight", 9.81) for each in self.water), 9.81)

    @property
    def is_on_mesh(self) -> bool:
        """Whether any of its water is given element by element, so that the water table is not all of it."""
        return any(each.free_surface is None for each in self.water)

    def water_level(self, x: np.ndarray) -> np.ndarray:
        """Minus infinity where there is no water table."""
        return np.full_like(x, -np.inf) if self.water_table is None else np.interp(x, *self.water_table.T)

    @cached_property
    def seismic(self) -> float:
        return sum((each.on_slices().horizontal for each in self.applied), 0.0)

    def on_unit_weight(self, dimension: int) -> np.ndarray:
        """The force of gravity and of an earthquake."""
        return np.array([self.seismic, -1, sum(each.on_slices().axial for each in self.applied)])[:dimension]

    @cached_property
    def surcharges(self) -> tuple[Strip, ...]:
        return sum((each.on_slices().strips for each in self.applied), ())

    @cached_property
    def fluids(self) -> tuple[Pond, ...]:
        return sum((each.on_slices().ponds for each in self.applied), ())

    @cached_property
    def line_loads(self) -> tuple[PointForce, ...]:
        return sum((each.on_slices().points for each in self.applied), ())

    @cached_property
    def members(self) -> tuple[Any, ...]:
        return sum((each.on_slices().members for each in self.applied), ())

    @cached_property
    def crack(self) -> Any:
        return next(filter(None, (each.on_slices().crack for each in self.applied)), None)

    @property
    def nodal(self) -> np.ndarray | None:
        given = [each.nodal for each in self.applied if each.nodal is not None]
        return np.sum(given, axis=0) if given else None

    def fluid_pressure(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """That of all the fluids, at points of the ground."""
        own = (pond.pressure(x, y, self.water_level(x), self.water_unit_weight) for pond in self.fluids)
        return sum(own, np.zeros(x.shape))

    def on_ground(self, mesh: Mesh) -> "Loading":
        """With a risen water table stopped at the ground."""
        return Loading.of([*(each.on_ground(mesh) for each in self.water), *self.applied])

    def in_section(self, z: float) -> "Loading":
        return Loading.of([*self.water, *(each.in_section(z) for each in self.applied)])


NO_LOADS = Loading()
