"""The water and the loads of one sample."""

from typing import NamedTuple

import numpy as np


class Surcharge(NamedTuple):
    pressure: float  # downwards, on each m2 of plan
    x: tuple[float, float]
    z: tuple[float, float] | None = None  # None: the whole length


class Loads(NamedTuple):
    water_table: np.ndarray | None = None  # (points, 2), with x rising; it is level beyond its ends
    water_unit_weight: float = 9.81
    seismic: float = 0.0  # the force along +x, over the soil's weight
    surcharges: tuple[Surcharge, ...] = ()
    nodal: np.ndarray | None = None  # further forces, shaped like the nodes

    @property
    def present(self) -> bool:
        """Whether there is water, a seismic load or a surcharge."""
        return self.water_table is not None or bool(self.seismic or self.surcharges)

    def water_level(self, x: np.ndarray) -> np.ndarray:
        """Minus infinity where there is no water."""
        return np.full_like(x, -np.inf) if self.water_table is None else np.interp(x, *self.water_table.T)


NO_LOADS = Loads()
