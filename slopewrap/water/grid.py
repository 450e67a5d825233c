"""Pore pressures at scattered points, from another program."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from slopewrap.action import ActionTable
from slopewrap.errors import InputError, error_context
from slopewrap.mesh.integrals import Integrals
from slopewrap.mesh.mesh import Mesh
from slopewrap.tables.distribution import Show
from slopewrap.tables.table import Mistake
from slopewrap.water.nodal import PlacedWater
from slopewrap.water.table import WaterWeight
from slopewrap.water.water import PoreWater, Setting, Unplaced

REACH = 0.02  # of the section's size: how far the grid may fall short of wet soil


class PressureGrid(ActionTable):
    """[pressure_grid]: pore pressures at any points, with straight lines between them.

    Where the pressure at the ground is positive, that water stands on the ground and loads it. Soil above all
    the points is dry if the nearest of them is.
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

    def action(self, place: str, amounts: Mapping[str, float]) -> "UnplacedGrid":
        return UnplacedGrid(place, self, amounts)

    def rows(self, show: Show) -> list[tuple[str, str]]:
        return [("Pressure grid", self.file or f"{self.quantity} at {len(self.points or []):,} points")]

    def on_nodes(self, nodes: np.ndarray) -> np.ndarray:
        """In kPa."""
        from scipy import interpolate, spatial

        rows = np.array(self.points)
        places, values, scale = (
            rows[:, :-1],
            rows[:, -1],
            1 if self.quantity == "pressure" else self.unit_weight,
        )
        values = scale * (values - places[:, 1] * (self.quantity == "total_head"))
        if places.shape[1] > nodes.shape[1]:
            raise InputError("has z, but the study is in plane strain. Give x and y alone.")
        if values.std() and np.ptp(places[:, 1]) and np.corrcoef(places[:, 1], values)[0, 1] > 0.3:
            raise InputError("falls with depth. Give it with compression positive, and with y up.")
        own, places = nodes[:, : places.shape[1]] - places[0], places - places[0]
        try:
            found = interpolate.griddata(places, values, own)
        except (spatial.QhullError, ValueError):
            raise InputError(
                "has all its points in one line or plane. Give a grid that covers the soil."
            ) from None
        gaps, nearest = spatial.KDTree(places).query(own[outside := np.isnan(found)])
        rises = own[outside, 1] - places[nearest, 1]
        found[outside] = values[nearest] - self.unit_weight * rises
        is_far = gaps > REACH * np.ptp(own[:, :2], axis=0).max()
        for node in nodes[outside][is_far & ((values[nearest] > 1e-6) | (rises < 0))][:1]:
            where = ", ".join(f"{x:.6g}" for x in node)
            raise InputError(
                f"does not reach ({where}), where the soil may be wet. Extend it over all the soil."
            )
        return found


class UnplacedGrid(Unplaced):
    feature = phrase = "pressure_grid"

    def __hash__(self) -> int:
        return hash(self.place)

    def __eq__(self, other: object) -> bool:
        """Every sample has the same, so it is interpolated once."""
        return isinstance(other, UnplacedGrid) and other.table is self.table

    def given_heads(self, mesh: Mesh) -> np.ndarray:
        return self.table.on_nodes(mesh.nodes) / self.table.unit_weight

    def placed(self, setting: Setting, earlier: tuple[PoreWater, ...]) -> tuple[PoreWater, ...]:
        return (*earlier, PlacedWater(self.place, setting.mesh.once(_on_nodes, self), self.table.unit_weight))


def _on_nodes(mesh: Integrals, grid: UnplacedGrid) -> np.ndarray:
    with error_context(grid.place):
        return grid.table.on_nodes(mesh.mesh.nodes)
