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


def steady(newton: Newton, given: Conditions, guess: np.ndarray | None = None) -> FlowState:
    """It raises RunError unless the flow converges and balances."""
    spent = 0
    for state in _attempts(newton, given, guess):
        spent += state.iterations
        if state.converged and imbalance(newton, state) < MOST_IMBALANCE:
            return state._replace(iterations=spent)
    raise RunError(f"seepage: the steady flow did not converge, so there are no pore pressures. {REMEDY}")


def imbalance(newton: Newton, state: FlowState) -> float:
    """The share of the inflow that is unaccounted for. Still water has none."""
    moving = max(state.inflow.clip(0).sum(), -state.inflow.clip(None, 0).sum())
    return float(abs(state.inflow.sum()) / moving) if moving > newton.noise else 0.0


def _attempts(newton: Newton, given: Conditions, guess: np.ndarray | None) -> Iterator[FlowState]:
    """Each is slower and surer than the last."""
    if guess is not None:
        yield newton.solve(guess, given, most=15)
    is_sharp = not newton.pipes.curves[:, 0, KR].any()
    wet = newton.solve(np.zeros(len(given.caps)), given, SATURATED, most=1)
    yield (state := _through(newton, given, wet, [1.0] if is_sharp else [0.0, 1.0], 40))
    for _ in range(3):
        if np.isfinite(state.heads).all() and newton.drop_obtuse_pipes(state.heads):
            yield (state := _through(newton, given, state._replace(iterations=0), [1.0], 60))
    newton.drop_obtuse_pipes(np.fmin(state.heads, wet.heads) - 0.05 * np.ptp(newton.network.mesh.nodes[:, 1]))
    yield _through(newton, given, wet, [1.0] if is_sharp else [0.0, 0.5, 0.9, 0.99, 1.0], 100)
    yield from _marched(newton, given, wet.heads)


def _marched(newton: Newton, given: Conditions, heads: np.ndarray) -> Iterator[FlowState]:
    """Let the soil drain in time, with ever longer steps."""
    water = newton.balance(heads, given).water
    seconds = 1e-3 * water.sum() / newton.sizes.sum()
    for _ in range(MOST_STEPS):
        state = newton.solve(heads, given, storing=Storing(1 / seconds, water), most=15, looseness=10)
        seconds *= (3 if state.iterations < 6 else 1.2) if state.converged else 0.2
        if state.converged:
            heads = state.heads
            water = state.water
            if imbalance(newton, state) < 0.01:
                yield newton.solve(heads, given, most=10)


def _through(newton: Newton, given: Conditions, state: FlowState, fits: list[float], most: int) -> FlowState:
    """From the smooth form of the equations to the fitted one."""
    spent = state.iterations
    for fit in fits:
        state = newton.solve(state.heads, given, fit, most=most, looseness=1 if fit == 1 else 100)
        spent += state.iterations
    return state._replace(iterations=spent)
