"""Newton's method on the nodes' balances, for steady flow or for one time step."""

from typing import NamedTuple

import numpy as np

from slopewrap.core.compiled import leaf_kernel
from slopewrap.water.flow.equations import SATURATED, Balance, balance
from slopewrap.water.flow.moves import advance, driest, sweep
from slopewrap.water.flow.network import Network, Pipes

TOLERANCE = 1e-3  # m, on the last change of a pressure head
IMBALANCE = 1e-4  # the sum of the nodes' errors, over the water that moves
ROUNDING = 1e-14  # of a pressure head times a conductance


class Conditions(NamedTuple):
    """What the outside does to each node, at one time."""

    fixed: np.ndarray  # its pressure head, or NaN
    caps: np.ndarray  # the pressure head at which water seeps out or runs off, or infinity
    sources: np.ndarray  # m3/s that are offered
    pools: np.ndarray  # the area on which rain may stand


class Storing(NamedTuple):
    """The storage in a time step: each node takes up `rate` * (its water - `before`) each second."""

    rate: float = 0.0
    before: np.ndarray | float = 0.0


STEADY = Storing()


class FlowState(NamedTuple):
    """The pressure heads that Newton's method reached, with the water and the inflow that go with them."""

    heads: np.ndarray  # pressure heads
    water: np.ndarray  # that each node holds
    inflow: np.ndarray  # from outside, at each node
    is_held: np.ndarray  # whether its pressure is given, or it seeps
    iterations: int
    converged: bool


class Newton:
    """Newton's method for the flow through one sample's pipes."""

    def __init__(self, network: Network, pipes: Pipes) -> None:
        self.network = network
        self.pipes = pipes
        self.floors = driest(pipes)
        self.conductances = np.add.reduceat(pipes.totals, pipes.firsts[:-1])  # of the pipes at each node
        self.noise = (
            ROUNDING * self.conductances.sum() * np.ptp(network.mesh.nodes[:, 1])
        )  # in a sum of flows
        self._downwards = np.argsort(-network.mesh.nodes[:, 1], kind="stable")

    def balance(self, heads: np.ndarray, conditions: Conditions, fit: float = 1.0) -> Balance:
        """Evaluate every node's balance, with the rain that stands on the ground counted among its water."""
        balances = balance(self.pipes, heads, fit, len(self.network.links))
        if conditions.pools.any():
            balances.water[:] += conditions.pools * np.maximum(heads, 0)
            balances.capacity[:] += conditions.pools * (heads >= 0)
        return balances

    def linear_solve(
        self, balances: Balance, rate: float, is_held: np.ndarray, right: np.ndarray, transposed: bool = False
    ) -> np.ndarray:
        """Solve with the Jacobian of the balances, in which the nodes that are held do not move."""
        # A trace keeps the level of a pocket of still water from being free.
        diagonal = (balances.diagonal + rate * balances.capacity) * (1 + 1e-13) + 1e-24 * self.conductances
        held = np.flatnonzero(is_held)
        diagonal[held] = 1
        _decouple(self.pipes, held, balances.off)
        return self.network.lu.solve(diagonal, balances.off[:, ::-1] if transposed else balances.off, right)

    @np.errstate(all="ignore")  # what overflows does not converge
    def solve(
        self,
        heads: np.ndarray,
        conditions: Conditions,
        fit: float = 1.0,
        storing: Storing = STEADY,
        most: int = 30,
        looseness: float = 1.0,
    ) -> FlowState:
        """Iterate from these heads until the nodes balance, or for `most` iterations.

        `fit` is the share of equation (1) of `equations`, or SATURATED. `looseness` multiplies the
        tolerances.
        """
        is_fixed = ~np.isnan(conditions.fixed)
        floors = np.fmin(self.floors, conditions.fixed) if fit != SATURATED else np.full(len(heads), -np.inf)
        heads = np.where(is_fixed, conditions.fixed, np.clip(heads, floors, conditions.caps))
        change = np.inf
        relaxation = 1.0
        last_move = np.zeros(len(heads))
        for count in range(most + 1):
            balances = self.balance(heads, conditions, fit)
            stored = storing.rate * (balances.water - storing.before)
            needed = balances.outflow + stored
            errors = needed - conditions.sources
            is_held = is_fixed | ((heads >= conditions.caps) & (errors <= 0))
            errors[is_held | ((heads <= floors) & (errors > 0))] = 0
            inflow = np.where(is_held, needed, conditions.sources)
            error_sizes = np.abs(errors)
            moving = np.abs(inflow).sum() + np.abs(stored).sum()
            # With no storage, a node's error says little of how far it will move, unless it is tiny.
            caution = 0.1 if storing.rate else 1e-5
            slopes = (balances.diagonal + storing.rate * balances.capacity) * caution
            is_still = change < looseness * TOLERANCE or np.all(error_sizes <= looseness * TOLERANCE * slopes)
            is_balanced = error_sizes.sum() <= looseness * IMBALANCE * moving + self.noise
            converged = bool(is_still and is_balanced)
            if converged or count == most or not np.isfinite(moving):
                break
            steps = self.linear_solve(balances, storing.rate, is_held, -errors)
            if not np.isfinite(steps).all():
                break
            # Most time steps need no sweep, and close to the answer it only adds its own error.
            sweeps = (count > 1 or not storing.rate) and change > 0.1 * TOLERANCE
            moved = self._moved(heads, steps, conditions, floors, fit, storing, sweeps)
            suction = -np.minimum(np.minimum(heads, moved), 0)
            move = (moved - heads) / (1 + suction)
            is_swinging = move @ last_move < -0.5 * np.sqrt((move @ move) * (last_move @ last_move))
            relaxation = max(relaxation / 2, 0.03) if is_swinging and count > 3 else min(1.3 * relaxation, 1)
            if relaxation < 1:
                moved = np.where(moved >= conditions.caps, moved, heads + relaxation * (moved - heads))
            heads = moved
            change = np.abs(move).max()
            last_move = move
        return FlowState(heads, balances.water, inflow, is_held, count, converged)

    def _moved(
        self,
        heads: np.ndarray,
        steps: np.ndarray,
        conditions: Conditions,
        floors: np.ndarray,
        fit: float,
        storing: Storing,
        sweeps: bool,
    ) -> np.ndarray:
        """Return the heads after Newton's step and, if it `sweeps`, after a sweep from the top down.

        The sweep passes a change along a whole seepage face, which Newton's step cannot.
        """
        is_free = np.isnan(conditions.fixed)
        if fit == SATURATED:
            moved = heads + steps
        else:
            moved = heads.copy()
            advance(self.pipes, moved, steps, floors, fit, storing.rate)
        moved = np.where(is_free, np.minimum(moved, conditions.caps), heads)
        if sweeps and fit != SATURATED:
            is_swept = (moved <= 0) & is_free
            order = self._downwards[is_swept[self._downwards]]
            bounds = np.array([floors, conditions.caps])
            offered = conditions.sources + storing.rate * storing.before
            ends = np.empty((len(self.pipes.nodes), 4))
            sweep(self.pipes, moved, order, bounds, offered, fit, storing.rate, ends)
        return moved

    def drop_obtuse_pipes(self, heads: np.ndarray) -> bool:
        """Close the pipes beside obtuse angles in unsaturated soil, and return whether there were any.

        They can leave the equations with no solution. Without them, those few elements are less
        anisotropic.
        """
        pipes = self.pipes
        is_dry = heads[pipes.nodes] < 0
        dropped = (pipes.conductances < 0) & (is_dry[pipes.tops] | is_dry[pipes.bottoms])
        pipes.conductances[dropped] = 0
        return bool(dropped.any())


@leaf_kernel
def _decouple(pipes: Pipes, nodes: np.ndarray, off: np.ndarray) -> None:
    """Zero the Jacobian's entries between these nodes and their neighbours."""
    for node in nodes:
        for pipe in pipes.at_nodes[pipes.at_firsts[node] : pipes.at_firsts[node + 1]]:
            off[pipes.links[pipe], 0] = off[pipes.links[pipe], 1] = 0.0
