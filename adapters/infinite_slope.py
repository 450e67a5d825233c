"""The infinite slope, on a column of soil. It fails on its weakest plane, at any depth."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field

from slopewrap.core.tables.table import Positive
from slopewrap.mesh.integrals import Integrals
from slopewrap.plugin import Adapter, Response, Sample, Table
from slopewrap.solvers.lem.infinite import plane_factors
from slopewrap.water.excess import total_at_corners


class InfiniteSlope(Adapter):
    """Finds the least FS of the planes that are parallel to the ground."""

    class Options(Table):
        """The depth of the column in m, and the angle of the ground in degrees."""

        depth: Positive
        angle: Annotated[float, Field(gt=0, lt=90)]

    honours = frozenset(
        {"water", "ru", "seismic", "surcharge", "dilation_angle", "seepage", "pressure_grid", "shansep"}
    )
    is_proportional = True
    is_bundled = True

    @staticmethod
    def column(options: Any) -> float:
        """Return the depth of the column."""
        return options.depth

    def identity(self) -> str:
        """Return the revision of the solver."""
        return "2"  # raise it with any change that moves results

    def analyse(self, sample: Sample) -> Response:
        """Return the FS of the weakest plane, and that plane as the slip surface."""
        left, _ = sample.nodes.min(axis=0)
        right, top = sample.nodes.max(axis=0)
        x = (left + right) / 2
        loads = sample.loads
        downwards = np.argsort(-sample.centroids[:, 1])
        # Values are those at an element's middle, so the planes lie there, and at the foot of each soil.
        is_soil_foot = np.diff(self.mesh.regions[downwards], append=-1) != 0
        is_plane = np.column_stack([np.ones_like(is_soil_foot), is_soil_foot]).ravel()
        downwards = np.repeat(downwards, 2)
        thickness = sample.volumes[downwards] / (right - left) / 2
        properties = [sample.cohesion, sample.tan_friction_angle, sample.unit_weight, sample.ru]
        factors = plane_factors(
            thickness,
            np.column_stack(properties)[downwards],
            self.options.angle,
            self._pore_pressure(sample, top - np.cumsum(thickness)),
            abs(loads.seismic),
            sum(load.pressure for load in loads.surcharges if load.x[0] <= x <= load.x[1]),
        )
        factors = np.where(is_plane, factors, np.inf)
        weakest = np.flatnonzero(factors <= factors.min() * (1 + 1e-9))[-1]  # of equal planes, the deepest
        y = top - thickness[: weakest + 1].sum()
        return Response(float(factors[weakest]), surface=np.array([[left, y], [right, y]]))

    def _pore_pressure(self, sample: Sample, levels: np.ndarray) -> np.ndarray:
        """Return the pore pressure on planes at these levels, beyond that of any pond.

        Under a water table, water seeps parallel to the ground.
        """
        loads = sample.loads
        x, y = sample.nodes.T
        if not loads.is_on_mesh:
            table = min(float(loads.water_level(np.array(x.mean()))), y.max())
            heads = np.maximum(table - levels, 0)
            return loads.water_unit_weight * heads * np.cos(np.radians(self.options.angle)) ** 2
        integrals = Integrals(self.mesh)
        nodal = np.zeros(len(y))
        nodal[integrals.corners] = total_at_corners(integrals, loads.water)
        return np.maximum(np.interp(levels, y[::2], nodal[::2]) - max(nodal[-1], 0), 0)
