"""What a kind of pore water must answer.

Water acts on the soil's skeleton as the body force -grad u: buoyancy and seepage. That includes the push of
ponded water, which equals u at the surface. The stresses of a dry analysis are then effective stresses.
"""

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, NoReturn

import numpy as np

from slopewrap.core.errors import InputError
from slopewrap.core.warning import StudyWarning
from slopewrap.mesh.integrals import Integrals
from slopewrap.mesh.mesh import Mesh
from slopewrap.water.action import Action, MeanGround


class Setting(NamedTuple):
    """The ground of one sample, on the mesh of one model."""

    mesh: Integrals
    names: list[str]  # of the soils
    soils: np.ndarray  # of the elements
    values: Mapping[str, float]  # under their dotted keys
    water_unit_weight: float

    def of_soils(self, key: str, default: float) -> np.ndarray:
        """A key that has one value in a soil, for each element."""
        return np.array([self.values.get(f"soils.{name}.{key}", default) for name in self.names])[self.soils]


class PoreWater(Action):
    """The pore pressures of several kinds add up. Suction is no load; a soil may draw strength from it."""

    def placed(self, setting: Setting, earlier: "tuple[PoreWater, ...]") -> "tuple[PoreWater, ...]":
        """The sample's water so far, once this is added to it."""
        return (*earlier, self)

    def on_ground(self, mesh: Mesh) -> "PoreWater":
        """For one that depends on where the ground surface is."""
        return self

    def check_beside(self, ground: MeanGround, earlier: "tuple[PoreWater, ...]") -> Iterator[StudyWarning]:
        """As `check`, before it is placed, for a kind that depends on the water before it."""
        return iter(())

    def at_corners(self, mesh: Integrals) -> np.ndarray:
        """Its pressure at `mesh.corners`. It is negative where there is suction."""
        return np.zeros(mesh.corners.shape)

    def given_heads(self, mesh: Mesh) -> np.ndarray | None:
        """The pressure head at each node, for a drawing, if it has no line and needs no solve."""
        return None

    def standing(self, mesh: Integrals) -> np.ndarray | None:
        """At each node of the ground, the depth of the water that stands there, if it has no free surface."""
        return None

    @property
    def free_surface(self) -> np.ndarray | None:
        """If its pressure is hydrostatic below a line: the points, with x rising."""
        return None

    @abstractmethod
    def pressure(self, mesh: Integrals, unit_weight: np.ndarray) -> np.ndarray:
        """At each element's centroid."""

    @abstractmethod
    def face_force(self, mesh: Integrals, unit_weight: np.ndarray) -> np.ndarray:
        """-grad u just under each of the mesh's free faces."""

    def emerging_force(self, mesh: Integrals) -> np.ndarray:
        """The same where water comes out at one end of a face that `face_force` takes as dry."""
        return np.zeros(mesh.faces.normals.shape)


@dataclass(frozen=True, eq=False)
class Unplaced(PoreWater):
    """Water that depends on the mesh or on the soils. It has no pressures until it is placed."""

    table: Any
    amounts: Mapping[str, float]

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise AssertionError(f"{self.place} has not been placed on a mesh")

    def placed(self, setting: Setting, earlier: tuple[PoreWater, ...]) -> tuple[PoreWater, ...]:
        self._refuse()

    at_corners = pressure = forces = face_force = _refuse


def check_wet_soil(
    ground: MeanGround, under: np.ndarray, unit_weight: float, source: str
) -> Iterator[StudyWarning]:
    """`under` marks the elements in which the pore pressure is positive."""
    for region, name in enumerate(ground.soils):
        wet = under & (ground.mesh.regions == region)
        if np.any(ground.unit_weight[wet] <= unit_weight):
            raise InputError(
                f"soils.{name}.unit_weight: is no more than water's, so the soil floats under the table. "
                "Give the saturated unit weight, and not the buoyant one."
            )
        if ground.ru[wet].any():
            yield StudyWarning(
                "double-pore-pressure",
                f"soils.{name}.ru",
                f"soils.{name}.ru adds to the pore pressure of {source}.",
                "Remove it if that has all the pressure.",
            )


def wet_share(heads: np.ndarray) -> np.ndarray:
    """From the heads at each element's corners. One with all of them on the table counts as dry."""
    return np.maximum(heads, 0).sum(axis=1) / (np.abs(heads).sum(axis=1) + 1e-9)


def wet_shares(mesh: Integrals, pressures: np.ndarray) -> np.ndarray:
    """The same, from the pressures at `mesh.corners`."""
    return np.concatenate([wet_share(own) for own in mesh.by_kind(pressures).values()])
