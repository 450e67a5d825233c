"""Pore pressures at scattered points, from another program or from piezometers."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from slopewrap.core.errors import InputError, error_context
from slopewrap.core.tables.distribution import Show
from slopewrap.core.tables.table import Mistake
from slopewrap.core.warning import StudyWarning
from slopewrap.mesh.integrals import Integrals
from slopewrap.mesh.mesh import Mesh
from slopewrap.water.action import ActionTable, MeanGround
from slopewrap.water.credible import check_extent, check_piezometers, check_scale, check_sign
from slopewrap.water.nodal import PlacedWater
from slopewrap.water.piezometers import spline_heads
from slopewrap.water.table import WaterWeight
from slopewrap.water.water import PoreWater, Setting, Unplaced

REACH = 0.02  # of the section's size: how far the grid may fall short of wet soil
MOST_PIEZOMETERS = 200  # more points are a computed grid, which is cut short if it does not cover the soil


class PressureGrid(ActionTable):
    """[pressure_grid]: pore pressures at any points, with straight lines between them.

    Where the pressure at the ground is positive, that water stands on the ground and loads it. Soil above all
    the points is dry if the nearest of them is. A few points that do not cover the soil get a thin-plate
    spline.
    """

    file: Annotated[str, Field(min_length=1)] | None = None
    """A CSV or Excel file with columns x, y and perhaps z, and one of the quantity."""
    points: list[Annotated[list[float], Field(min_length=3, max_length=4)]] | None = None
    """In place of a file, rows `[x, y, value]` or `[x, y, z, value]`."""
    quantity: Literal["pressure", "pressure_head", "total_head"] | None = None
    """`"pressure"` in kPa, or `"pressure_head"` or `"total_head"` in m. By default the file's header says."""
    unit_weight: WaterWeight = 9.81
    """The unit weight of the water, in kN/m3."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.file is None) == (self.points is None):
            raise ValueError("give either file or points, and not both.")
        if self.points is not None and len({len(row) for row in self.points}) != 1:
            raise Mistake("points", "needs three numbers in every row, or four in every row.")
        if self.points and not self.quantity:
            raise Mistake("quantity", "is missing. Give pressure, pressure_head or total_head.")
        return self

    @property
    def varies_along(self) -> bool:
        """Whether the points have a z, so that the pressure may change along the slope."""
        return bool(self.points and len(self.points[0]) == 4)

    def action(self, place: str, amounts: Mapping[str, float]) -> "UnplacedGrid":
        """Return the grid, which must still be placed on a mesh."""
        return UnplacedGrid(place, self, amounts)

    def rows(self, show: Show) -> list[tuple[str, str]]:
        """Name the file, or count the points."""
        return [("Pressure grid", self.file or f"{self.quantity} at {len(self.points or []):,} points")]

    def on_mesh(self, mesh: Integrals) -> np.ndarray:
        """Return the pore pressure in kPa at each node. Raise InputError if it is not credible."""
        nodes = mesh.mesh.nodes
        places, pressures = self._readings(nodes)
        at_nodes = self._between_points(nodes)
        needs_spline = bool(np.isnan(at_nodes).any()) and len(places) <= MOST_PIEZOMETERS
        check_extent(places, nodes)
        if self.quantity != "total_head":
            check_scale(places, pressures / self.unit_weight)
        # A high piezometer may well read more than a low one, but then none reads a suction.
        if not needs_spline or pressures.min() < 0:
            check_sign(places, pressures / self.unit_weight)
        if needs_spline:
            return self._by_spline(mesh)
        unreached = nodes[np.isnan(at_nodes)]
        if len(unreached):
            where = ", ".join(f"{x:.6g}" for x in unreached[0])
            raise InputError(
                f"does not reach ({where}), where the soil may be wet. Extend it over all the soil."
            )
        return at_nodes

    def falls_short(self, nodes: np.ndarray) -> bool:
        """Return whether the points fail to reach some soil that may be wet."""
        return bool(np.isnan(self._between_points(nodes)).any())

    def _readings(self, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the places of the points, and their pressures in kPa."""
        rows = np.array(self.points)
        places = rows[:, :-1]
        if places.shape[1] > nodes.shape[1]:
            raise InputError("has z, but the study is in plane strain. Give x and y alone.")
        values = rows[:, -1] - places[:, 1] if self.quantity == "total_head" else rows[:, -1]
        return places, values if self.quantity == "pressure" else self.unit_weight * values

    def _between_points(self, nodes: np.ndarray) -> np.ndarray:
        """Return the pressure at each node, by linear interpolation.

        Outside the points it is hydrostatic from the nearest one, or NaN if that is far and the soil may
        be wet.
        """
        from scipy import interpolate, spatial

        places, pressures = self._readings(nodes)
        targets = nodes[:, : places.shape[1]] - places[0]
        places = places - places[0]
        try:
            at_nodes = interpolate.griddata(places, pressures, targets)
        except (spatial.QhullError, ValueError):  # they are all in one line or plane
            return np.full(len(nodes), np.nan)
        outside = np.isnan(at_nodes)
        gaps, nearest = spatial.KDTree(places).query(targets[outside])
        rises = targets[outside, 1] - places[nearest, 1]
        is_far = gaps > REACH * np.ptp(targets[:, :2], axis=0).max()
        may_be_wet = (pressures[nearest] > 1e-6) | (rises < 0)
        hydrostatic = pressures[nearest] - self.unit_weight * rises
        at_nodes[outside] = np.where(is_far & may_be_wet, np.nan, hydrostatic)
        return at_nodes

    def _by_spline(self, mesh: Integrals) -> np.ndarray:
        """Return the pressure at each node, from a thin-plate spline through the total heads."""
        places, pressures = self._readings(mesh.mesh.nodes)
        nodes = mesh.mesh.nodes[:, : places.shape[1]]
        if len(np.unique(places, axis=0)) < len(places):
            raise InputError("has two readings at one place. Keep the one that is meant.")
        is_in_model = np.all((nodes.min(axis=0) <= places) & (places <= nodes.max(axis=0)), axis=1)
        if not is_in_model.any():
            raise InputError("has no point in the model. Give the model's x, and y as an elevation.")
        check_piezometers(pressures / self.unit_weight)
        heads = places[:, 1] + pressures / self.unit_weight
        heads = spline_heads(places, heads, nodes, np.unique(mesh.faces.nodes))
        return self.unit_weight * (heads - nodes[:, 1])


class UnplacedGrid(Unplaced[PressureGrid]):
    """A grid of pore pressures that has not yet been interpolated to a mesh."""

    feature = phrase = "pressure_grid"

    def check_beside(self, ground: MeanGround, earlier: tuple[PoreWater, ...]) -> Iterator[StudyWarning]:
        """Warn if the heads must be extrapolated by a spline."""
        with error_context(self.place):
            needs_spline = self.table.falls_short(ground.mesh.nodes)
        if needs_spline:
            problem = (
                "[pressure_grid] does not cover the soil, so a thin-plate spline carries its heads on. No "
                "water stands on the ground unless a point is in it."
            )
            remedy = "Add points where the head is known, such as in a pond or a drain."
            yield StudyWarning("extrapolated-water", "pressure_grid", problem, remedy)

    def __hash__(self) -> int:
        return hash(self.place)

    def __eq__(self, other: object) -> bool:
        """Compare by table, so that all the samples share one interpolation."""
        return isinstance(other, UnplacedGrid) and other.table is self.table

    def given_heads(self, mesh: Mesh) -> np.ndarray:
        """Return the interpolated pressure heads."""
        return self.table.on_mesh(Integrals(mesh)) / self.table.unit_weight

    def placed(self, setting: Setting, earlier: tuple[PoreWater, ...]) -> tuple[PoreWater, ...]:
        """Add the pressures at the nodes, which are interpolated once for each mesh."""
        pressures = setting.mesh.once(_on_nodes, self)
        return (*earlier, PlacedWater(self.place, pressures, self.table.unit_weight))


def _on_nodes(mesh: Integrals, grid: UnplacedGrid) -> np.ndarray:
    with error_context(grid.place):
        return grid.table.on_mesh(mesh)
