"""Every kind of pore water, by where it comes from."""

import numpy as np

from slopewrap.mesh.mesh import FileLoads
from slopewrap.water.action import ActionTable
from slopewrap.water.drawdown import Drawdown
from slopewrap.water.grid import PressureGrid
from slopewrap.water.lines import PiezometricLine
from slopewrap.water.nodal import NodalWater
from slopewrap.water.ratio import PoreRatio
from slopewrap.water.seepage import Seepage
from slopewrap.water.table import Water
from slopewrap.water.water import PoreWater

# The kinds that have a table in the study, under its key. That key is also a field of `Study`.
# They are placed in this order, and a later one may change what an earlier one gave.
WATER_TABLES: dict[str, type[ActionTable]] = {
    "water": Water,
    "seepage": Seepage,
    "pressure_grid": PressureGrid,
    "piezometric_lines": PiezometricLine,
    "drawdown": Drawdown,
}


def water_from_ru(ru: np.ndarray | None) -> tuple[PoreRatio, ...]:
    """Return the pore water that the elements' ratios ru give, or nothing if they are all 0."""
    return (PoreRatio("soils", ru),) if ru is not None and ru.any() else ()


def water_from_file(file_loads: FileLoads) -> tuple[PoreWater, ...]:
    """Return the pore water that a model file gives at its nodes, or nothing if it gives none."""
    return () if file_loads.pore_pressure is None else (NodalWater("models", file_loads.pore_pressure),)
