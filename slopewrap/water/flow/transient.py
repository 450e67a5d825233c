"""Transient flow, by the second-order backward difference of each node's water, with adaptive steps.

What the nodes gain is what has crossed the boundary, whatever the step (Celia et al. 1990).
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from slopewrap.core.errors import RunError
from slopewrap.water.flow.newton import Conditions, FlowState, Newton, Storing
from slopewrap.water.flow.steady import REMEDY

BEND = 0.12  # how far a step may end from the straight line through the last two, over its own change
FRESH = 1 / 8  # of the time between two stops: the most for a step that has no earlier one to be checked by
SHORT = 3e-5  # of that time. Pressures can jump, so a bend alone never makes a step shorter.
SHORTEST = 1e-10  # of the duration
PATIENCE = 4  # steps that fail
MOST_STEPS = 200_000
_DRY = 20.0  # m of suction, beyond which its changes do not steer the steps


class TimeStep(NamedTuple):
    """The flow at the end of one time step, and the coefficients of that step's difference formula."""

    hours: float
    state: FlowState
    given: Conditions
    rate: float  # the step solved rate (W - (1 + lag) W_last + lag W_before) = inflow
    lag: float
    volumes: np.ndarray  # that entered at each node during it


def march(
    newton: Newton,
    first: TimeStep,
    conditions: Callable[[float, float], Conditions],
    stops: np.ndarray,
    turns: np.ndarray,
) -> Iterator[TimeStep]:
    """Yield every time step, with one that ends at each of `stops`.

    `conditions` takes the hours at which a step starts and ends. At `turns` the conditions change course.
    """
    before = first
    last = first
    length = stops[-1] / 1000
    taken = 0
    volumes = np.add.reduceat(newton.pipes.volumes, newton.pipes.firsts[:-1])
    total_change = np.zeros(2)
    is_fresh = True  # whether the last step is no guide to the next
    failures = 0.0  # a count of the steps that failed, which fades
    for stop in stops[stops > 0]:
        span = stop - last.hours
        if is_fresh:
            length = min(length, FRESH * span)
        while last.hours < stop:
            parts = np.ceil((stop - last.hours) / length - 0.1)
            hours = stop if parts <= 1 else last.hours + (stop - last.hours) / parts
            ratio = 0.0 if is_fresh else (hours - last.hours) / (last.hours - before.hours)
            step = _step(newton, before, last, hours, conditions(last.hours, hours), ratio)
            length = hours - last.hours
            taken += 1
            if length < SHORTEST * stops[-1] or taken > MOST_STEPS:
                raise RunError(
                    f"seepage: the flow did not converge at {last.hours:.4g} hours, so there are no pore "
                    f"pressures. {REMEDY}"
                )
            if not step.state.converged:
                length = length / 4
                is_fresh = is_fresh or ratio < 0.1
                failures += 1
                if failures > PATIENCE:
                    newton.drop_obtuse_pipes(last.state.heads)
                continue
            new = _watched(step, volumes)
            old = _watched(last, volumes)
            older = _watched(before, volumes)
            change = np.abs(new - old).sum(axis=1)
            bend = np.abs(new - old - ratio * (old - older)).sum(axis=1)
            scale = change + 0.02 * total_change + np.array([1e-7, 1e-4]) * volumes.sum()
            error = 0.5 if is_fresh else float(np.max(bend / scale)) / BEND
            most_growth = 0.7 if step.state.iterations > 7 else 2.0
            length *= np.clip(0.95 / max(error, 1e-9) ** 0.7, 0.4, most_growth)
            length = max(length, min(1.5 * (hours - last.hours), SHORT * span))
            before = last
            last = step
            total_change += change
            is_fresh = False
            failures *= 0.9
            yield step
        if stop in turns:
            length = length / 4
            is_fresh = True


def _watched(step: TimeStep, volumes: np.ndarray) -> np.ndarray:
    """Return the two rows that steer the steps: each node's water, and its pressure head times its volume."""
    return np.array([step.state.water, volumes * step.state.heads.clip(-_DRY)])


def _step(
    newton: Newton, before: TimeStep, last: TimeStep, hours: float, conditions: Conditions, ratio: float
) -> TimeStep:
    """Take one step to `hours`. `ratio` is its length over the last one's, or 0 for the first order."""
    guess = last.state.heads + ratio * np.clip(last.state.heads - before.state.heads, -0.3, 0.3)
    ratio = ratio if ratio < 3 else 0.0
    lag = ratio**2 / (1 + 2 * ratio)
    seconds = 3600 * (hours - last.hours) * (1 + ratio) / (1 + 2 * ratio)
    water = last.state.water + lag * (last.state.water - before.state.water)
    if np.any(water < 0):  # a node that has just drained cannot go on as it did
        lag = 0.0
        seconds = 3600 * (hours - last.hours)
        water = last.state.water
    state = newton.solve(guess, conditions, storing=Storing(1 / seconds, water), most=12)
    volumes = seconds * state.inflow + lag * last.volumes
    return TimeStep(hours, state, conditions, 1 / seconds, lag, volumes)
