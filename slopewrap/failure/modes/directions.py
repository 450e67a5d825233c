"""The directions in which the search marches. One unit along each moves its variables by one deviation."""

from typing import NamedTuple

import numpy as np

from slopewrap.ground.draw import EITHER_WAY, HARMFUL, Draw, weakening
from slopewrap.ground.ground import Ground

TOGETHER = 0.8  # of a unit, for each variable where all move at once


class Directions(NamedTuple):
    """The vectors along which the search marches from the median ground."""

    alone: list[np.ndarray]  # each property, each soil and each load
    together: list[np.ndarray]  # all soils weak, with each load at each extreme


def directions(ground: Ground, draw: Draw) -> Directions:
    """The directions that weaken each property, each soil and all soils, and that move each load."""
    alone = []
    weak_soils = []
    for name, (_, _, properties) in draw.random.items():
        strengths = weakening(properties)
        if strengths:
            weak_soils.append(draw.shift(name, strengths))
        if len(strengths) > 1:
            alone += [draw.shift(name, {key: way}) for key, way in strengths.items()]
        for key in properties:
            if key in EITHER_WAY:
                alone += [draw.shift(name, {key: way}) for way in (1.0, -1.0)]
    loads = []
    for column, key in enumerate(ground.scalars.random, start=ground.size - ground.scalars.size):
        unit = np.zeros(ground.size)
        unit[column] = 1.0
        if key.endswith("mean_cov"):
            weak_soils.append(unit if key.split(".")[-2] in HARMFUL else -unit)
        elif not key.startswith("analysis"):  # the model's error scales every mode alike
            loads.append(unit)
    all_weak = sum(weak_soils, np.zeros(ground.size))
    extremes = [way * load for load in loads for way in (1, -1)]
    if len(loads) > 1:
        extremes.append(sum(loads, np.zeros(ground.size)))
    together = [TOGETHER * (all_weak + extreme) for extreme in extremes] or [TOGETHER * all_weak]
    alone += [*weak_soils, *extremes]
    return Directions(_distinct(alone), _distinct(together))


def _distinct(vectors: list[np.ndarray]) -> list[np.ndarray]:
    """The vectors that are not zero, without repeats."""
    return list({vector.round(6).tobytes(): vector for vector in vectors if vector.any()}.values())
