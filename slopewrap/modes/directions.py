"""The directions in which the search marches. One unit along each moves its variables by one deviation."""

from typing import NamedTuple

import numpy as np

from slopewrap.ground.draw import Draw
from slopewrap.ground.ground import Ground

TOGETHER = 0.8  # of a unit, for each variable where all move at once
_HARMFUL = ("unit_weight", "ru", "hoek_brown.disturbance")  # the others weaken the slope as they fall
_EITHER_WAY = ("unit_weight", "permeability", "vertical_permeability")  # these may drive or resist


class Directions(NamedTuple):
    alone: list[np.ndarray]  # each property, each soil and each load
    together: list[np.ndarray]  # all soils weak, with each load at each extreme


def directions(ground: Ground, draw: Draw) -> Directions:
    alone, weak_soils = [], []
    for name, (_, _, properties) in draw.random.items():
        harm = {key: 1.0 if key in _HARMFUL else -1.0 for key in properties}
        strengths = {key: way for key, way in harm.items() if key not in _EITHER_WAY}
        if strengths:
            weak_soils.append(_shift(ground, draw, name, strengths))
        if len(strengths) > 1:
            alone += [_shift(ground, draw, name, {key: way}) for key, way in strengths.items()]
        for key in (key for key in properties if key in _EITHER_WAY):
            alone += [_shift(ground, draw, name, {key: way}) for way in (1.0, -1.0)]
    loads = []
    for column, key in enumerate(ground.scalars.random, start=ground.size - ground.scalars.size):
        unit = 1.0 * (np.arange(ground.size) == column)
        if key.endswith("mean_cov"):
            weak_soils.append(unit if key.split(".")[-2] in _HARMFUL else -unit)
        elif not key.startswith("analysis"):  # the model's error scales every mode alike
            loads.append(unit)
    all_weak = sum(weak_soils, np.zeros(ground.size))
    extremes = [way * load for load in loads for way in (1, -1)]
    if len(loads) > 1:
        extremes.append(sum(loads, np.zeros(ground.size)))
    together = [TOGETHER * (all_weak + extreme) for extreme in extremes] or [TOGETHER * all_weak]
    alone += [*weak_soils, *extremes]
    return Directions(_distinct(alone), _distinct(together))


def _shift(ground: Ground, draw: Draw, soil: str, ways: dict[str, float]) -> np.ndarray:
    """The shortest vector that moves some of a soil's properties, all over it."""
    run, fields, properties = draw.random[soil]
    unmoved = fields(np.zeros(run.stop - run.start))
    steps, moves = [], []
    for row, key in enumerate(properties):
        if key in ways:
            step = fields.back(np.ones(unmoved.shape) * (np.arange(len(properties)) == row)[:, None])
            steps.append(step)
            moves.append((fields(step) - unmoved).mean(axis=1)[[key in ways for key in properties]])
    # Correlated properties pull each other along, so their steps are weighed together.
    wanted = [ways[key] for key in properties if key in ways]
    vector = np.zeros(ground.size)
    vector[run] = np.linalg.lstsq(np.transpose(moves), wanted, rcond=0.02)[0] @ np.array(steps)
    return vector


def _distinct(vectors: list[np.ndarray]) -> list[np.ndarray]:
    return list({vector.round(6).tobytes(): vector for vector in vectors if vector.any()}.values())
