"""The water table of a terrain. Its level comes with the mesh."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from slopewrap.water.action import Sketch
from slopewrap.water.nodal import PlacedWater
from slopewrap.water.rising import LEAST_POND
from slopewrap.water.water import PoreWater, Setting, Unplaced


class TerrainTable(Protocol):
    """What the water reads of [terrain]."""

    @property
    def water_table(self) -> object:
        """The water table as it is given. Only a number is the level of a lake."""


class SurveyedTable(Unplaced[TerrainTable]):
    """A terrain's water table, with hydrostatic pressure below it."""

    feature = "terrain_water"
    phrase = "a water table"

    def sketch(self, x: np.ndarray, ground: Callable[[np.ndarray], np.ndarray], tall: float) -> Sketch:
        """Name it in the legend only, since no one line shows it."""
        return Sketch("Water table (not drawn)")

    def placed(self, setting: Setting, earlier: tuple[PoreWater, ...]) -> tuple[PoreWater, ...]:
        """Add the pressures at the nodes, under the mesh's water levels plus this sample's rise."""
        mesh = setting.mesh.mesh
        weight = setting.water_unit_weight
        assert mesh.water_levels is not None
        levels = mesh.water_levels + self.amounts["water_rise"]
        y = mesh.nodes[:, 1]
        ground = y + mesh.depths
        is_standing = mesh.water_levels > ground + LEAST_POND
        is_lake = isinstance(self.table.water_table, float) and is_standing.any()
        if not is_lake:  # groundwater that rises above a slope runs off
            levels = np.where(is_standing, levels, np.minimum(levels, ground))
        return (*earlier, PlacedWater(self.place, weight * (levels - y), weight))
