"""Which of a deck's steps are its own search for collapse, by strength reduction or by raising gravity."""

from collections.abc import Sequence

import numpy as np

from slopewrap.readers.models.abaqus.steps import StepState
from slopewrap.readers.models.materials import is_usual_gravity, is_usual_weight


def last_step(states: Sequence[StepState]) -> tuple[int, list[str]]:
    """The number of the step that ends with the slope as it is designed, and notes on those after it."""
    last = len(states) - 1
    for number in range(1, last):
        design = states[number]
        later = states[number + 1 :]
        growths = np.array([_growth(design, state) for state in later])
        if np.isnan(growths).any() or not design.loads:
            continue
        if growths.max() > 1.001 and _has_full_weight(design):
            return number, [
                f"{later[0].start} multiplies the weight by up to {growths.max():.3g}. That is taken as the "
                "deck's own search for collapse, and is left out."
            ]
        if growths.max() < 1.001 and any(map(len, _new_values(design, later[-1]))):
            return number, []
    return last, []


def _growth(design: StepState, state: StepState) -> float:
    """What the weight is multiplied by, or NaN if anything else but a uniform field differs."""
    same = state.beyond == design.beyond and state.loads.keys() == design.loads.keys()
    for name in ("fixed", "active", "held_pressure"):
        same = same and np.array_equal(getattr(state, name), getattr(design, name), equal_nan=True)
    if not same or any(len(np.unique(new)) > 1 for new in _new_values(design, state)):
        return np.nan
    growths = {}
    for load, before in design.loads.items():
        after = state.loads[load]
        growths[load] = growth = float(after @ before / (before @ before)) if before.any() else 1.0
        if not np.allclose(after, growth * before, rtol=1e-3, atol=0):
            return np.nan
    weights = [growth for load, growth in growths.items() if not load.face] or [1.0]
    # Pressures may stay as they are, or grow with the weight.
    fits = all(np.isclose(g, weights[0], 1e-3) or (load.face and g == 1) for load, g in growths.items())
    return weights[0] if fits and weights[0] > 0.999 else np.nan


def _new_values(before: StepState, after: StepState) -> list[np.ndarray]:
    return [values[values != before.fields.get(number, 0)] for number, values in after.fields.items()]


def _has_full_weight(state: StepState) -> bool:
    """Whether it is as heavy as soil on earth, and so is no stage on the way to that."""
    sizes = {
        kind: [np.abs(s).max() for load, s in state.loads.items() if load.kind == kind]
        for kind in ("GRAV", "BODY")
    }
    if sizes["GRAV"]:
        return any(is_usual_gravity(size) for size in sizes["GRAV"])
    return is_usual_weight(max(sizes["BODY"], default=0))
