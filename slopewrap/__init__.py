"""Probability of slope failure and sliding risk in spatially variable soil.

The names in `__all__` and in `slopewrap.plugin` are public. Everything else may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

from slopewrap.api.functions import (
    assess,
    check,
    design,
    export,
    field,
    fit,
    init,
    inspect,
    report,
    results,
    run,
    schema,
    seepage,
    solve,
    status,
    sweep,
    verify,
    view,
)
from slopewrap.core.errors import InputError, RunError

if TYPE_CHECKING:
    from slopewrap.actions.loads.crack import Crack
    from slopewrap.actions.loads.kinds import Loads
    from slopewrap.actions.loads.line import LineLoad
    from slopewrap.actions.loads.seismic import Seismic
    from slopewrap.actions.loads.surcharge import Surcharge
    from slopewrap.actions.reinforcement.table import Reinforcement
    from slopewrap.api.objects.run import Run
    from slopewrap.api.objects.solution import Solution
    from slopewrap.api.objects.study import Study
    from slopewrap.core.tables.distribution import Distribution, SoilDistribution
    from slopewrap.study.analysis import Analysis
    from slopewrap.study.assessment import Assessment, Design
    from slopewrap.study.boundary import Boundary
    from slopewrap.study.correlation import Correlation, FieldSettings
    from slopewrap.study.history import StressHistory
    from slopewrap.study.lenses import Lenses
    from slopewrap.study.model import Model
    from slopewrap.study.runout import Consequence, Runout
    from slopewrap.study.site import Site
    from slopewrap.study.soil import Soil
    from slopewrap.study.study import Cluster, Slope
    from slopewrap.study.terrain import Terrain
    from slopewrap.water.drawdown import Drawdown
    from slopewrap.water.grid import PressureGrid
    from slopewrap.water.lines import PiezometricLine
    from slopewrap.water.seepage import Seepage
    from slopewrap.water.table import Water

# The classes load NumPy and pydantic, so each is imported when it is first used.
_HOMES = {
    "Analysis": "study.analysis",
    "Assessment": "study.assessment",
    "Design": "study.assessment",
    "Boundary": "study.boundary",
    "Cluster": "study.study",
    "Consequence": "study.runout",
    "Correlation": "study.correlation",
    "Crack": "actions.loads.crack",
    "Terrain": "study.terrain",
    "Distribution": "core.tables.distribution",
    "Drawdown": "water.drawdown",
    "FieldSettings": "study.correlation",
    "Lenses": "study.lenses",
    "LineLoad": "actions.loads.line",
    "Loads": "actions.loads.kinds",
    "Model": "study.model",
    "PiezometricLine": "water.lines",
    "PressureGrid": "water.grid",
    "Reinforcement": "actions.reinforcement.table",
    "Run": "api.objects.run",
    "Runout": "study.runout",
    "Seepage": "water.seepage",
    "Seismic": "actions.loads.seismic",
    "Site": "study.site",
    "Slope": "study.study",
    "Soil": "study.soil",
    "SoilDistribution": "core.tables.distribution",
    "Solution": "api.objects.solution",
    "StressHistory": "study.history",
    "Study": "api.objects.study",
    "Surcharge": "actions.loads.surcharge",
    "Water": "water.table",
}

__all__ = [
    "Analysis",
    "Assessment",
    "Boundary",
    "Cluster",
    "Consequence",
    "Correlation",
    "Crack",
    "Design",
    "Distribution",
    "Drawdown",
    "FieldSettings",
    "InputError",
    "Lenses",
    "LineLoad",
    "Loads",
    "Model",
    "PiezometricLine",
    "PressureGrid",
    "Reinforcement",
    "Run",
    "RunError",
    "Runout",
    "Seepage",
    "Seismic",
    "Site",
    "Slope",
    "Soil",
    "SoilDistribution",
    "Solution",
    "StressHistory",
    "Study",
    "Surcharge",
    "Terrain",
    "Water",
    "assess",
    "check",
    "design",
    "export",
    "field",
    "fit",
    "init",
    "inspect",
    "report",
    "results",
    "run",
    "schema",
    "seepage",
    "solve",
    "status",
    "sweep",
    "verify",
    "view",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'slopewrap' has no attribute '{name}'")
    return getattr(importlib.import_module(f"slopewrap.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
