"""One sample of a plane slope, in the arrays that the compiled code reads."""

from typing import NamedTuple

import numpy as np

from slopewrap.compiled import kernel
from slopewrap.loads.load import Loading
from slopewrap.mesh.strips import Strips

# The columns of `pieces`. A quantity that varies across the strip has its left and then its right value.
BOTTOM, TOP, WEIGHT, MOMENT, COHESION, TAN_PHI, UNIT_WEIGHT, RU = 0, 2, 4, 6, 8, 9, 10, 11


class Section(NamedTuple):
    xs: np.ndarray
    starts: np.ndarray
    pieces: np.ndarray  # WEIGHT is the vertical stress at the piece's top, and MOMENT its first moment in y
    water: np.ndarray  # the table's level at each of xs
    water_unit_weight: float
    seismic: float
    surcharges: np.ndarray  # rows of pressure, and x where it starts and ends
    fluids: np.ndarray  # rows of unit weight, level, and x where it starts and ends


def make_section(strips: Strips, properties: np.ndarray, loads: Loading) -> Section:
    """`properties` has a row for each element: c, tan(phi), unit weight and ru."""
    pieces = _pieces(strips.starts, strips.elements, strips.bottoms, strips.tops, properties)
    water = np.maximum(loads.water_level(strips.xs), strips.bottoms.min() - 1)
    surcharges = np.array([(load.pressure, *load.x) for load in loads.surcharges], dtype=float).reshape(-1, 3)
    fluids = np.array([(*fluid[:2], *fluid.x) for fluid in loads.fluids], dtype=float).reshape(-1, 4)
    return Section(
        strips.xs, strips.starts, pieces, water, loads.water_unit_weight, loads.seismic, surcharges, fluids
    )


@kernel
def _pieces(
    starts: np.ndarray, elements: np.ndarray, bottoms: np.ndarray, tops: np.ndarray, properties: np.ndarray
) -> np.ndarray:
    pieces = np.empty((len(elements), RU + 1))
    for strip in range(len(starts) - 1):
        for side in range(2):
            weight = moment = 0.0
            for p in range(starts[strip + 1] - 1, starts[strip] - 1, -1):
                low, high = bottoms[p, side], tops[p, side]
                pieces[p, BOTTOM + side], pieces[p, TOP + side] = low, high
                pieces[p, WEIGHT + side], pieces[p, MOMENT + side] = weight, moment
                own = properties[elements[p], 2] * (high - low)
                weight, moment = weight + own, moment + own * (low + high) / 2
    for p in range(len(elements)):
        for k in range(4):
            pieces[p, COHESION + k] = properties[elements[p], k]
    return pieces
