"""Steady flow."""

from collections.abc import Iterator

import numpy as np

from slopewrap.core.errors import RunError
from slopewrap.water.flow.curves import KR
from slopewrap.water.flow.equations import SATURATED
from slopewrap.water.flow.newton import Conditions, FlowState, Newton, Storing

MOST_IMBALANCE = 1e-3  # of the inflow
MOST_STEPS = 400
REMEDY = (
    "Try another seepage.element_size, or a smaller contrast between the permeabilities; and check each "
    "retention curve and its units."
)


def steady(newton: Newton, conditions: Conditions, guess: np.ndarray | None = None) -> FlowState:
    """Return the steady flow. Raise RunError unless it converges and balances."""
    iterations = 0
    for state in _attempts(newton, conditions, guess):
        iterations += state.iterations
        if state.converged and imbalance(newton, state) < MOST_IMBALANCE:
            return state._replace(iterations=iterations)
    raise RunError(f"seepage: the steady flow did not converge, so there are no pore pressures. {REMEDY}")


def imbalance(newton: Newton, state: FlowState) -> float:
    """Return the share of the inflow that is unaccounted for. Still water has none."""
    moving = max(state.inflow.clip(0).sum(), -state.inflow.clip(None, 0).sum())
    return float(abs(state.inflow.sum()) / moving) if moving > newton.noise else 0.0


def _attempts(newton: Newton, conditions: Conditions, guess: np.ndarray | None) -> Iterator[FlowState]:
    """Yield the results of ever slower and surer ways to the steady flow."""
    if guess is not None:
        yield newton.solve(guess, conditions, most=15)
    is_sharp = not newton.pipes.curves[:, 0, KR].any()
    wet = newton.solve(np.zeros(len(conditions.caps)), conditions, SATURATED, most=1)
    state = _by_continuation(newton, conditions, wet, [1.0] if is_sharp else [0.0, 1.0], 40)
    yield state
    for _ in range(3):
        if np.isfinite(state.heads).all() and newton.drop_obtuse_pipes(state.heads):
            state = _by_continuation(newton, conditions, state._replace(iterations=0), [1.0], 60)
            yield state
    margin = 0.05 * np.ptp(newton.network.mesh.nodes[:, 1])
    newton.drop_obtuse_pipes(np.fmin(state.heads, wet.heads) - margin)
    yield _by_continuation(newton, conditions, wet, [1.0] if is_sharp else [0.0, 0.5, 0.9, 0.99, 1.0], 100)
    yield from _marched(newton, conditions, wet.heads)


def _marched(newton: Newton, conditions: Conditions, heads: np.ndarray) -> Iterator[FlowState]:
    """Let the soil drain in time, with ever longer steps."""
    water = newton.balance(heads, conditions).water
    seconds = 1e-3 * water.sum() / newton.conductances.sum()
    for _ in range(MOST_STEPS):
        state = newton.solve(heads, conditions, storing=Storing(1 / seconds, water), most=15, looseness=10)
        if not state.converged:
            seconds *= 0.2
            continue
        seconds *= 3 if state.iterations < 6 else 1.2
        heads = state.heads
        water = state.water
        if imbalance(newton, state) < 0.01:
            yield newton.solve(heads, conditions, most=10)


def _by_continuation(
    newton: Newton, conditions: Conditions, state: FlowState, fits: list[float], most: int
) -> FlowState:
    """Solve with each `fit` in turn, from the smooth form of the equations to the fitted one."""
    iterations = state.iterations
    for fit in fits:
        state = newton.solve(state.heads, conditions, fit, most=most, looseness=1 if fit == 1 else 100)
        iterations += state.iterations
    return state._replace(iterations=iterations)
