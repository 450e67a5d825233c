"""What a kind of pore water must answer.

Water acts on the soil's skeleton as the body force -grad u: buoyancy and seepage. That includes the push of
ponded water, which equals u at the surface. The stresses of a dry analysis are then effective stresses.
"""

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, NoReturn, TypeVar

import numpy as np

from slopewrap.core.errors import InputError
from slopewrap.core.warning import StudyWarning
from slopewrap.mesh.integrals import Integrals
from slopewrap.mesh.mesh import Mesh
from slopewrap.water.action import Action, MeanGround

TableT = TypeVar("TableT")  # the table of the study that a kind of water comes from


class Setting(NamedTuple):
    """The ground of one sample, on the mesh of one model."""

    mesh: Integrals
    names: list[str]  # of the soils
    soils: np.ndarray  # of the elements
    values: Mapping[str, float]  # under their dotted keys
    water_unit_weight: float

    def of_soils(self, key: str, default: float) -> np.ndarray:
        """Return each element's value of a key that has one value in a whole soil."""
        return np.array([self.values.get(f"soils.{name}.{key}", default) for name in self.names])[self.soils]


class PoreWater(Action):
    """A source of pore pressure u in kPa, with compression positive.

    The pressures of several sources add up. Suction is no load, but a soil may draw strength from it.
    """

    def placed(self, setting: Setting, earlier: "tuple[PoreWater, ...]") -> "tuple[PoreWater, ...]":
        """Return all the sample's water so far, once this is added to the `earlier` sources."""
        return (*earlier, self)

    def on_ground(self, mesh: Mesh) -> "PoreWater":
        """Return it fitted to the mesh's ground surface. Most kinds do not depend on that."""
        return self

    def check_beside(self, ground: MeanGround, earlier: "tuple[PoreWater, ...]") -> Iterator[StudyWarning]:
        """Check it as `check` does, but before it is placed, and with the `earlier` sources."""
        return iter(())

    def at_corners(self, mesh: Integrals) -> np.ndarray:
        """Return its pressure at `mesh.corners`, which is negative where there is suction."""
        return np.zeros(mesh.corners.shape)

    def given_heads(self, mesh: Mesh) -> np.ndarray | None:
        """Return the pressure head in m at each node, for a drawing.

        It is None for water that is drawn as a line, or that needs a flow to be solved.
        """
        return None

    def standing(self, mesh: Integrals) -> np.ndarray | None:
        """Return the depth in m of the water that stands at each node of the ground.

        It is None for water that makes no pond, or whose `free_surface` shows its ponds.
        """
        return None

    @property
    def free_surface(self) -> np.ndarray | None:
        """The line below which its pressure is hydrostatic, as points with x rising, or None."""
        return None

    @abstractmethod
    def pressure(self, mesh: Integrals, unit_weight: np.ndarray) -> np.ndarray:
        """Return its pressure at each element's centroid, with suction taken as 0."""

    @abstractmethod
    def face_force(self, mesh: Integrals, unit_weight: np.ndarray) -> np.ndarray:
        """Return the body force -grad u just under each of the mesh's free faces, in kN/m3."""

    def emerging_force(self, mesh: Integrals) -> np.ndarray:
        """Return -grad u where water comes out at one end of a face that counts as dry."""
        return np.zeros(mesh.faces.normals.shape)


@dataclass(frozen=True, eq=False)
class Unplaced(PoreWater, Generic[TableT]):
    """Water that depends on the mesh or on the soils. It has no pressures until it is placed."""

    table: TableT
    amounts: Mapping[str, float]

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise AssertionError(f"{self.place} has not been placed on a mesh")

    def placed(self, setting: Setting, earlier: tuple[PoreWater, ...]) -> tuple[PoreWater, ...]:
        """Fail, since each kind must say how it is placed."""
        self._refuse()

    at_corners = pressure = forces = face_force = _refuse


def check_wet_soil(
    ground: MeanGround, is_wet: np.ndarray, unit_weight: float, source: str
) -> Iterator[StudyWarning]:
    """Refuse a wet soil that would float, and warn of one whose ru adds to this water's pressure.

    `is_wet` marks the elements in which the pore pressure is positive. `unit_weight` is the water's.
    """
    for region, name in enumerate(ground.soils):
        is_wet_soil = is_wet & (ground.mesh.regions == region)
        if np.any(ground.unit_weight[is_wet_soil] <= unit_weight):
            raise InputError(
                f"soils.{name}.unit_weight: is no more than water's, so the soil floats under the table. "
                "Give the saturated unit weight, and not the buoyant one."
            )
        if ground.ru[is_wet_soil].any():
            yield StudyWarning(
                "double-pore-pressure",
                f"soils.{name}.ru",
                f"soils.{name}.ru adds to the pore pressure of {source}.",
                "Remove it if that has all the pressure.",
            )


def wet_share(heads: np.ndarray) -> np.ndarray:
    """Return the share of each element that is under water, from the pressure heads at its corners.

    An element with all its corners on the table counts as dry.
    """
    return np.maximum(heads, 0).sum(axis=1) / (np.abs(heads).sum(axis=1) + 1e-9)


def wet_shares(mesh: Integrals, pressures: np.ndarray) -> np.ndarray:
    """Return `wet_share` for every element of a mesh, from the pressures at `mesh.corners`."""
    return np.concatenate([wet_share(at_corners) for at_corners in mesh.by_kind(pressures).values()])
