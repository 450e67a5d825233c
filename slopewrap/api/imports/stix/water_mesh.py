"""Pore pressures that D-Stability has taken from a flow analysis, at the nodes of its mesh."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from slopewrap.mesh.drawn.outline import ground_line

_COLUMNS = 200  # in which the phreatic line is found
_LEVELS = 400  # in each column


class WaterMesh:
    """The pore pressures of a stage at scattered nodes, in kPa. `polygons` are the stage's layers."""

    def __init__(self, part: dict[str, Any], polygons: list[np.ndarray]) -> None:
        rows = [
            (node["Point"]["X"], node["Point"]["Z"], node["TotalPorePressure"])
            for element in part["Elements"]
            for node in element["WaterMeshNodes"]
        ]
        nodes = np.array(rows, dtype=float).round(3)
        _, distinct = np.unique(nodes[:, :2], axis=0, return_index=True)
        self.nodes = nodes[distinct]  # x, y and the pressure
        self.unit_weight = float(part["UnitWeightWater"])
        self._polygons = polygons

    @cached_property
    def pressure(self) -> Callable[..., np.ndarray]:
        """The pore pressure as a function of x and y, which is 0 off the mesh."""
        from scipy.interpolate import LinearNDInterpolator

        return LinearNDInterpolator(self.nodes[:, :2], self.nodes[:, 2], fill_value=0.0)

    @cached_property
    def phreatic_line(self) -> np.ndarray:
        """The head at the highest wet point of each column, so it is the level of any pond too."""
        corners = np.concatenate(self._polygons)
        base = corners[:, 1].min()
        xs = np.linspace(corners[:, 0].min(), corners[:, 0].max(), _COLUMNS)
        ground = np.interp(xs, *ground_line(self._polygons).T)
        ys = np.linspace(ground - 0.005, base, _LEVELS)
        pressures = self.pressure(np.broadcast_to(xs, ys.shape), ys)
        highest_wet = (pressures > 0).argmax(axis=0), np.arange(_COLUMNS)
        heads = ys[highest_wet] + pressures[highest_wet] / self.unit_weight
        levels = np.where(pressures[highest_wet] > 0, heads, base)
        return np.column_stack([xs, levels]).round(3)
