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
    """A time step: each node stores `rate` times its water less `before`."""

    rate: float = 0.0
    before: np.ndarray | float = 0.0


STEADY = Storing()


class FlowState(NamedTuple):
    heads: np.ndarray  # pressure heads
    water: np.ndarray  # that each node holds
    inflow: np.ndarray  # from outside, at each node
    is_held: np.ndarray  # whether its pressure is given, or it seeps
    iterations: int
    converged: bool


class Newton:
    def __init__(self, network: Network, pipes: Pipes) -> None:
        self.network = network
        self.pipes = pipes
        self.floors = driest(pipes)
        self.sizes = np.add.reduceat(pipes.totals, pipes.firsts[:-1])
        self.noise = ROUNDING * self.sizes.sum() * np.ptp(network.mesh.nodes[:, 1])  # in a sum of flows
        self._downwards = np.argsort(-network.mesh.nodes[:, 1], kind="stable")

    def balance(self, heads: np.ndarray, given: Conditions, fit: float = 1.0) -> Balance:
        found = balance(self.pipes, heads, fit, len(self.network.links))
        if given.pools.any():
            found.water[:] += given.pools * np.maximum(heads, 0)
            found.capacity[:] += given.pools * (heads >= 0)
        return found

    def linear_solve(
        self, found: Balance, rate: float, is_held: np.ndarray, right: np.ndarray, transposed: bool = False
    ) -> np.ndarray:
        """With the derivative of the balances, where the nodes that are held do not move."""
        # A trace keeps the level of a pocket of still water from being free.
        diagonal = (found.diagonal + rate * found.capacity) * (1 + 1e-13) + 1e-24 * self.sizes
        held = np.flatnonzero(is_held)
        diagonal[held] = 1
        _cut_off(self.pipes, held, found.off)
        return self.network.lu.solve(diagonal, found.off[:, ::-1] if transposed else found.off, right)

    @np.errstate(all="ignore")  # what overflows does not converge
    def solve(
        self,
        heads: np.ndarray,
        given: Conditions,
        fit: float = 1.0,
        storing: Storing = STEADY,
        most: int = 30,
        looseness: float = 1.0,
    ) -> FlowState:
        """`looseness` multiplies the tolerances."""
        is_fixed = ~np.isnan(given.fixed)
        floors = np.fmin(self.floors, given.fixed) if fit != SATURATED else np.full(len(heads), -np.inf)
        heads = np.where(is_fixed, given.fixed, np.clip(heads, floors, given.caps))
        change = np.inf
        share = 1.0
        last = 0 * heads
        for count in range(most + 1):
            found = self.balance(heads, given, fit)
            stored = storing.rate * (found.water - storing.before)
            needed = found.outflow + stored
            errors = needed - given.sources
            is_held = is_fixed | ((heads >= given.caps) & (errors <= 0))
            errors[is_held | ((heads <= floors) & (errors > 0))] = 0
            inflow = np.where(is_held, needed, given.sources)
            size = np.abs(errors)
            moving = np.abs(inflow).sum() + np.abs(stored).sum()
            # With no storage, a node's error says little of how far it will move, unless it is tiny.
            slopes = (found.diagonal + storing.rate * found.capacity) * (0.1 if storing.rate else 1e-5)
            is_still = change < looseness * TOLERANCE or np.all(size <= looseness * TOLERANCE * slopes)
            converged = bool(is_still and size.sum() <= looseness * IMBALANCE * moving + self.noise)
            if converged or count == most or not np.isfinite(moving):
                break
            steps = self.linear_solve(found, storing.rate, is_held, -errors)
            if not np.isfinite(steps).all():
                break
            # Most time steps need no sweep, and close to the answer it only adds its own error.
            sweeps = (count > 1 or not storing.rate) and change > 0.1 * TOLERANCE
            moved = self._moved(heads, steps, given, floors, fit, storing, sweeps)
            move = (moved - heads) / (1 - np.minimum(np.minimum(heads, moved), 0))
            is_swinging = move @ last < -0.5 * np.sqrt((move @ move) * (last @ last))
            share = max(share / 2, 0.03) if is_swinging and count > 3 else min(1.3 * share, 1)
            heads = (
                np.where(moved >= given.caps, moved, heads + share * (moved - heads)) if share < 1 else moved
            )
            change = np.abs(move).max()
            last = move
        return FlowState(heads, found.water, inflow, is_held, count, converged)

    def _moved(
        self,
        heads: np.ndarray,
        steps: np.ndarray,
        given: Conditions,
        floors: np.ndarray,
        fit: float,
        storing: Storing,
        sweeps: bool,
    ) -> np.ndarray:
        """A sweep from the top down passes a change along a whole seepage face, which Newton's step
        cannot."""
        is_free = np.isnan(given.fixed)
        moved = heads + steps * (fit == SATURATED)
        if fit != SATURATED:
            advance(self.pipes, moved, steps, floors, fit, storing.rate)
        moved = np.where(is_free, np.minimum(moved, given.caps), heads)
        if sweeps and fit != SATURATED:
            order = self._downwards[((moved <= 0) & is_free)[self._downwards]]
            offered = given.sources + storing.rate * storing.before
            sweep(
                self.pipes,
                moved,
                order,
                np.array([floors, given.caps]),
                offered,
                fit,
                storing.rate,
                np.empty((len(self.pipes.nodes), 4)),
            )
        return moved

    def drop_obtuse_pipes(self, heads: np.ndarray) -> bool:
        """Those beside obtuse angles, where the soil is not saturated. It returns whether there were any.

        They can leave the equations with no solution. Without them, those few elements are less anisotropic.
        """
        pipes = self.pipes
        is_dry = heads[pipes.nodes] < 0
        dropped = (pipes.conductances < 0) & (is_dry[pipes.tops] | is_dry[pipes.bottoms])
        pipes.conductances[dropped] = 0
        return bool(dropped.any())


@leaf_kernel
def _cut_off(pipes: Pipes, nodes: np.ndarray, off: np.ndarray) -> None:
    for node in nodes:
        for pipe in pipes.at_nodes[pipes.at_firsts[node] : pipes.at_firsts[node + 1]]:
            off[pipes.links[pipe], 0] = off[pipes.links[pipe], 1] = 0.0
