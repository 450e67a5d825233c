"""The shear that a rigid-plastic pile can carry across a slip surface (Viggiani 1981).

The soil may flow round the part above the slip, or round the part below it. Or the pile may rotate, with a
hinge in one part, in both or in neither. To carry a shear, each part needs the other to restrain it with some
least moment, and a part that has moment to spare gives a negative one. The capacity is the shear at which the
two add up to 0. This holds for any resistance along the pile, and so in layered ground.
"""

from typing import NamedTuple

import numpy as np

_HALVINGS = 40


class PileCapacity(NamedTuple):
    """The shear that a pile can carry, for a slip surface at each station along it."""

    shear: np.ndarray
    modes: np.ndarray  # the name of the way in which it fails


class _Resistance:
    """The soil's greatest forces on a pile, summed from its head."""

    def __init__(self, stations: np.ndarray, steps: np.ndarray, head: float, tip: float) -> None:
        places = np.concatenate([stations[:1], stations, stations[-1:]])
        forces = np.concatenate([[head], steps, [tip]])
        self._starts = places[:-1]
        self._length_per_force = np.diff(places) / np.where(forces > 0, forces, np.inf)
        self._forces = np.append(0, np.cumsum(forces))
        self._moments = np.append(0, np.cumsum(forces * (places[1:] + places[:-1]) / 2))
        self.above_stations = self._forces[1:-1]
        self.total = self._forces[-1]

    def moment(self, force: np.ndarray) -> np.ndarray:
        """Return the moment about the head of the upper length of soil that gives this much force."""
        step = np.searchsorted(self._forces[1:-1], force, side="right")
        within_step = force - self._forces[step]
        return self._moments[step] + within_step * (
            self._starts[step] + within_step * self._length_per_force[step] / 2
        )


def pile_capacity(
    stations: np.ndarray, steps: np.ndarray, head: float, tip: float, plastic_moment: float
) -> PileCapacity:
    """Return the pile's capacity for a slip at each station, which is found by bisection.

    `stations` are distances from the head, and `steps` are the soil's greatest forces between them. `head`
    and `tip` are the greatest forces on the two ends, which are free to turn.
    """
    resistance = _Resistance(stations, steps, head, tip)
    above = resistance.above_stations
    below = resistance.total - above
    at_slip = resistance.moment(above)
    at_tip = resistance.moment(resistance.total)

    def least_moments(shear: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the moment that each part needs if it turns whole, and if it hinges where its shear is 0."""
        upper_turning = 2 * resistance.moment((above - shear) / 2) - at_slip
        lower_turning = 2 * resistance.moment(above + (below + shear) / 2) - at_slip - at_tip
        upper_hinging = resistance.moment(above - shear) - at_slip - plastic_moment
        lower_hinging = resistance.moment(above + shear) - at_slip - plastic_moment
        # These are about the head. Moved to the slip, the two parts' changes cancel.
        return np.array([upper_turning, lower_turning]), np.array([upper_hinging, lower_hinging])

    def holds(shear: np.ndarray) -> np.ndarray:
        return np.maximum(*least_moments(shear)).sum(axis=0) <= 0

    flowing = np.minimum(above, below)
    shear = np.zeros(len(stations))
    for halving in range(1, _HALVINGS + 1):
        increment = flowing / 2**halving
        shear += increment * holds(shear + increment)
    turning, hinging = least_moments(shear)
    modes = np.where((hinging > turning).any(axis=0), "moment", "rotation")
    flow_modes = np.where(above <= below, "soil above", "soil below")
    return PileCapacity(shear, np.where(shear >= (1 - 1e-9) * flowing, flow_modes, modes))
