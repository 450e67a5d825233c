"""The flow of one study on one mesh, for any sample."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from slopewrap.core.errors import InputError, RunError
from slopewrap.mesh.mesh import Mesh
from slopewrap.water.flow import times
from slopewrap.water.flow.boundary import BoundaryConditions
from slopewrap.water.flow.curves import Curve, tabulated
from slopewrap.water.flow.lines import Sets
from slopewrap.water.flow.moves import continued
from slopewrap.water.flow.network import Network
from slopewrap.water.flow.newton import Conditions, FlowState, Newton
from slopewrap.water.flow.steady import MOST_IMBALANCE, REMEDY, imbalance, steady
from slopewrap.water.flow.transient import TimeStep, march
from slopewrap.water.seepage import Seepage
from slopewrap.water.table import in_order


class FlowInputs(NamedTuple):
    """The soils' hydraulic properties and the amounts of water, in one sample."""

    soils: np.ndarray  # of the elements
    permeability: np.ndarray  # a row of the elements' horizontal ones, and a row of the vertical
    curves: Sequence[Curve | None]  # of the soils
    storage: np.ndarray
    amounts: Mapping[str, float]  # as in `Seepage.amounts`


class Moment(NamedTuple):
    """The flow at one time. Arrays have a value for each node."""

    hours: float
    heads: np.ndarray  # pressure heads. With no retention curve, they go on falling above the free surface.
    inflow: np.ndarray
    standing: np.ndarray  # the depth of the water on the ground
    seeps: np.ndarray  # whether water leaves there at no pressure
    balance: float  # the share of the water that is unaccounted for, so far
    runoff: float  # the share of the rain and the fluxes that has not stayed in the soil where it fell


@dataclass
class FlowHistory:
    """One sample's flow at each of the times that were asked for, and the work that it took."""

    inputs: FlowInputs
    newton: Newton
    moments: list[Moment] = field(default_factory=list)
    steps: list[TimeStep] = field(default_factory=list)  # the first; or all, if gradients are to be taken
    iterations: int = 0
    step_count: int = 0


class GroundwaterFlow:
    """The steady or transient flow on one mesh, which can be solved for any sample."""

    def __init__(self, mesh: Mesh, table: Seepage, sets: Sets) -> None:
        """The mesh is linear, and has its cut-offs."""
        self.mesh = mesh
        self.table = table
        self.network = Network(mesh)
        self.boundary = BoundaryConditions(mesh, table, sets)
        top_heights = mesh.nodes[self.network.links[:, 0], 1]
        self._link_ranks = np.argsort(top_heights, kind="stable").argsort()  # from the lowest top up

    def solve(
        self,
        inputs: FlowInputs,
        hours: np.ndarray,
        like: FlowHistory | None = None,
        keeps_steps: bool = False,
    ) -> FlowHistory:
        """Find the flow at each of `hours`, the first of which is 0.

        `like` is another sample's flow, to start from. `gradient` needs a history that `keeps_steps`.
        """
        curves = tabulated(inputs.curves)
        pipes = self.network.pipes(inputs.soils, inputs.permeability, curves, inputs.storage)
        history = FlowHistory(inputs, Newton(self.network, pipes))
        schedule = self.table.schedule(inputs.amounts)
        first, values = self._initial_step(history, schedule, like)
        history.steps.append(first)
        history.iterations = first.state.iterations
        balance = 0.0 if self.table.initial else imbalance(history.newton, first.state)
        offered, rejected = _runoff(first.given.sources, first.state.inflow, first.given)
        runoff = rejected / (offered or 1)
        history.moments.append(self._moment(history.newton, first, values, balance, runoff))
        if hours[-1] > 0:
            history.moments += self._later_moments(history, schedule, hours, keeps_steps)
        return history

    def _initial_step(
        self, history: FlowHistory, schedule: times.Schedule, like: FlowHistory | None
    ) -> tuple[TimeStep, dict[str, float]]:
        """Return the state at time 0, which is given or else steady, and the boundary's values then."""
        table = self.table
        newton = history.newton
        amounts = history.inputs.amounts
        values = times.values_at(schedule, 0, 0)
        if table.duration:
            values["rain"] = amounts["antecedent_rain"]
        conditions = self.boundary.conditions(values)
        x, y = self.mesh.nodes.T[:2]
        if table.initial:
            water_table = in_order(table.initial, amounts["initial_rise"])
            heads = np.interp(x, *water_table.T) - y
            heads = np.maximum(heads, -(table.initial_suction or 1e4))
            state = FlowState(
                heads=heads,
                water=newton.balance(heads, conditions).water,
                inflow=np.zeros(len(y)),
                is_held=np.zeros(len(y), dtype=bool),
                iterations=0,
                converged=True,
            )
        else:
            guess = like.steps[0].state.heads if like else None
            state = steady(newton, self._with_datum(conditions, is_checked=like is None), guess)
        step = TimeStep(hours=0.0, state=state, given=conditions, rate=0.0, lag=0.0, volumes=np.zeros(len(y)))
        return step, values

    def _with_datum(self, conditions: Conditions, is_checked: bool) -> Conditions:
        """Fix a head in any body of soil that has no way in or out, and so no steady level.

        If it `is_checked`, such soil is an error instead. In a sample it is taken as drained.
        """
        bodies = self.network.bodies
        y = self.mesh.nodes[:, 1]
        is_fed = ~np.isnan(conditions.fixed) | (conditions.sources > 0) | self.boundary.is_drain
        has_outlet = ~np.isnan(conditions.fixed) | np.isfinite(conditions.caps)
        for body in np.setdiff1d(bodies, np.intersect1d(bodies[is_fed], bodies[has_outlet])):
            nodes = np.flatnonzero(bodies == body)
            if is_checked:
                where = "({:.6g}, {:.6g})".format(*self.mesh.nodes[nodes, :2].mean(axis=0))
                start = ", or a water table to start from as initial" if self.table.duration else ""
                raise InputError(
                    f"seepage: nothing sets the water level in the soil around {where}. Give it a level "
                    f"above its base, a head or a drain{start}."
                )
            lowest = nodes[y[nodes].argmin()]
            conditions.fixed[lowest] = 0
        return conditions

    def _later_moments(
        self, history: FlowHistory, schedule: times.Schedule, hours: np.ndarray, keeps_steps: bool
    ) -> Iterator[Moment]:
        """March through time, and yield the flow at each of `hours` after the first."""
        assert self.table.duration
        first = history.steps[0]
        schedule = times.with_fewer_bursts(schedule, self.table.duration)
        turning_hours = [series[0] for series in times.turns(schedule, self.table.duration).values()]
        turns = np.concatenate([[], *turning_hours])
        stops = np.union1d(hours, turns[turns < hours[-1]])

        def conditions(start: float, end: float) -> Conditions:
            return self.boundary.conditions(times.values_at(schedule, start, end))

        last = first
        entered = 0.0  # these four are volumes of water, so far
        left = 0.0
        offered = 0.0
        rejected = 0.0
        for step in march(history.newton, first, conditions, stops, turns):
            if keeps_steps:
                history.steps.append(step)
            history.iterations += step.state.iterations
            history.step_count += 1
            entered += step.volumes.clip(0).sum()
            left -= step.volumes.clip(None, 0).sum()
            supply = step.given.sources * 3600 * (step.hours - last.hours)
            step_offered, step_rejected = _runoff(supply, step.volumes, step.given)
            offered += step_offered
            rejected += step_rejected
            last = step
            if step.hours in hours:
                gained = float(np.sum(step.state.water - first.state.water))
                scale = max(entered, left, 1e-9 * self.mesh.volumes.sum())
                balance = abs(entered - left - gained) / scale
                if balance > MOST_IMBALANCE:
                    raise RunError(
                        f"seepage: {balance:.2%} of the water is lost by {step.hours:g} hours. {REMEDY}"
                    )
                values = times.values_at(schedule, step.hours, step.hours)
                yield self._moment(history.newton, step, values, balance, rejected / (offered or 1))

    def _moment(
        self, newton: Newton, step: TimeStep, values: Mapping[str, float], balance: float, runoff: float
    ) -> Moment:
        state = step.state
        pipes = newton.pipes
        is_free = np.isnan(step.given.fixed)
        upwards = np.argsort(self._link_ranks[pipes.links])
        heads = continued(pipes, state.heads, newton.floors, upwards)
        is_sealed = self.boundary.is_sealed & is_free
        standing = np.where(is_sealed, self.boundary.on_sealed_ground(values), heads.clip(0))
        seeps = state.is_held & is_free & (state.inflow < 0)
        return Moment(step.hours, heads, state.inflow, standing, seeps, balance, runoff)

    def gradient(self, history: FlowHistory, moment: int, rates: np.ndarray) -> np.ndarray:
        """Return a quantity's derivatives by ln(permeability) in each element, by the adjoint method.

        `rates` are its derivatives by the heads of one moment. The result has a horizontal and a vertical
        row.
        """
        newton = history.newton
        pipes = newton.pipes
        tops, bottoms = self.network.links[pipes.links].T
        steps = [step for step in history.steps if step.hours <= history.moments[moment].hours]
        if self.table.initial:  # a start that is given does not depend on the permeability
            steps = steps[1:]
        by_pipe = np.zeros(len(tops))
        # Later steps pass back the rates by the water of this step, and of the one before it.
        by_water = np.zeros(len(rates))
        by_earlier_water = np.zeros(len(rates))
        for step in reversed(steps):
            balance = newton.balance(step.state.heads, step.given)
            is_held = step.state.is_held
            by_head = balance.capacity * by_water
            if step is steps[-1]:
                by_head += rates
            by_head[is_held] = 0
            adjoint = newton.linear_solve(balance, step.rate, is_held, by_head, transposed=True)
            by_pipe -= balance.flows * (pipes.conductances != 0) * (adjoint[tops] - adjoint[bottoms])
            by_water = by_earlier_water + step.rate * (1 + step.lag) * adjoint
            by_earlier_water = -step.rate * step.lag * adjoint
        return self.network.by_permeability(pipes, history.inputs.soils, history.inputs.permeability, by_pipe)


def _runoff(offered: np.ndarray, taken: np.ndarray, conditions: Conditions) -> tuple[float, float]:
    """Return the water that is offered to ground that no water covers, and how much of it is not taken."""
    offered = offered.clip(0) * np.isnan(conditions.fixed)
    return offered.sum(), np.sum(offered - np.clip(taken, 0, offered))
