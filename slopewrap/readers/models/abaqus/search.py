"""Which of a deck's steps are its own search for collapse, by strength reduction or by raising gravity."""

from collections.abc import Sequence

import numpy as np

from slopewrap.readers.models.abaqus.steps import StepState
from slopewrap.readers.models.materials import is_usual_gravity, is_usual_weight


def last_step(states: Sequence[StepState]) -> tuple[int, list[str]]:
    """Return the number of the step that ends with the slope as designed, and notes on those after it."""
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
        changes_a_field = any(len(values) for values in _new_values(design, later[-1]))
        if growths.max() < 1.001 and changes_a_field:  # a strength reduction
            return number, []
    return last, []


def _growth(design: StepState, state: StepState) -> float:
    """Return what a later step multiplies the weight by, or NaN if more than a uniform field differs too."""
    if not _has_same_conditions(design, state):
        return np.nan
    growths = {}
    for load, before in design.loads.items():
        after = state.loads[load]
        growths[load] = float(after @ before / (before @ before)) if before.any() else 1.0
        if not np.allclose(after, growths[load] * before, rtol=1e-3, atol=0):
            return np.nan
    weight_growth = next((growth for load, growth in growths.items() if not load.face), 1.0)
    for load, growth in growths.items():
        is_steady_pressure = load.face and growth == 1  # a pressure need not grow with the weight
        if not (is_steady_pressure or np.isclose(growth, weight_growth, 1e-3)):
            return np.nan
    return weight_growth if weight_growth > 0.999 else np.nan


def _has_same_conditions(design: StepState, state: StepState) -> bool:
    """Return whether two steps differ only in the sizes of their loads, and in uniform fields."""
    if state.beyond != design.beyond or state.loads.keys() != design.loads.keys():
        return False
    for name in ("fixed", "active", "held_pressure"):
        if not np.array_equal(getattr(state, name), getattr(design, name), equal_nan=True):
            return False
    return all(len(np.unique(values)) <= 1 for values in _new_values(design, state))


def _new_values(before: StepState, after: StepState) -> list[np.ndarray]:
    """Return, for each field variable, its values at the nodes where it has changed."""
    return [values[values != before.fields.get(number, 0)] for number, values in after.fields.items()]


def _has_full_weight(state: StepState) -> bool:
    """Return whether the soil is as heavy as on earth, so that the step is no stage on the way to that."""
    gravities = [np.abs(sizes).max() for load, sizes in state.loads.items() if load.kind == "GRAV"]
    if gravities:
        return any(is_usual_gravity(gravity) for gravity in gravities)
    unit_weights = [np.abs(sizes).max() for load, sizes in state.loads.items() if load.kind == "BODY"]
    return is_usual_weight(max(unit_weights, default=0))
