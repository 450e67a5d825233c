"""The flow of one study on one mesh, for any sample."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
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
    """Those of one sample."""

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
    inputs: FlowInputs
    newton: Newton
    moments: list[Moment] = field(default_factory=list)
    steps: list[TimeStep] = field(default_factory=list)  # the first; or all, if gradients are to be taken
    iterations: int = 0
    step_count: int = 0


class GroundwaterFlow:
    def __init__(self, mesh: Mesh, table: Seepage, sets: Sets) -> None:
        """The mesh is linear, and has its cut-offs."""
        self.mesh = mesh
        self.table = table
        self.network = Network(mesh)
        self.boundary = BoundaryConditions(mesh, table, sets)
        self._rising = np.argsort(mesh.nodes[self.network.links[:, 0], 1], kind="stable").argsort()

    def solve(
        self,
        inputs: FlowInputs,
        hours: np.ndarray,
        like: FlowHistory | None = None,
        keeps_steps: bool = False,
    ) -> FlowHistory:
        """At each of `hours`, the first of which is 0. `like` is another sample's flow, to start from."""
        pipes = self.network.pipes(
            inputs.soils, inputs.permeability, tabulated(inputs.curves), inputs.storage
        )
        history = FlowHistory(inputs, Newton(self.network, pipes))
        schedule = self.table.schedule(inputs.amounts)
        first, values = self._first(history, schedule, like)
        history.steps.append(first)
        history.iterations = first.state.iterations
        balance = 0.0 if self.table.initial else imbalance(history.newton, first.state)
        runoff = _runoff(first.given.sources, first.state.inflow, first.given)
        history.moments.append(
            self._moment(history.newton, first, values, balance, runoff[1] / (runoff[0] or 1))
        )
        if hours[-1] > 0:
            history.moments += self._later(history, schedule, hours, keeps_steps)
        return history

    def _first(
        self, history: FlowHistory, schedule: times.Schedule, like: FlowHistory | None
    ) -> tuple[TimeStep, dict]:
        table = self.table
        newton = history.newton
        amounts = history.inputs.amounts
        values = times.values_at(schedule, 0, 0) | (
            {"rain": amounts["antecedent_rain"]} if table.duration else {}
        )
        given = self.boundary.conditions(values)
        x, y = self.mesh.nodes.T[:2]
        if table.initial:
            heads = np.interp(x, *in_order(table.initial, amounts["initial_rise"]).T) - y
            heads = np.maximum(heads, -(table.initial_suction or 1e4))
            found = newton.balance(heads, given)
            state = FlowState(heads, found.water, 0 * heads, heads > np.inf, 0, True)
        else:
            state = steady(
                newton, self._with_datum(given, like is None), like.steps[0].state.heads if like else None
            )
        return TimeStep(0.0, state, given, 0.0, 0.0, 0 * y), values

    def _with_datum(self, given: Conditions, is_checked: bool) -> Conditions:
        """Soil with no way in or out has no steady level. In a sample it is taken as drained."""
        bodies = self.network.bodies
        y = self.mesh.nodes[:, 1]
        is_fed = ~np.isnan(given.fixed) | (given.sources > 0) | self.boundary.is_drain
        has_outlet = ~np.isnan(given.fixed) | np.isfinite(given.caps)
        for body in np.setdiff1d(bodies, np.intersect1d(bodies[is_fed], bodies[has_outlet])):
            own = np.flatnonzero(bodies == body)
            if is_checked:
                where = "({:.6g}, {:.6g})".format(*self.mesh.nodes[own, :2].mean(axis=0))
                start = ", or a water table to start from as initial" if self.table.duration else ""
                raise InputError(
                    f"seepage: nothing sets the water level in the soil around {where}. Give it a level "
                    "above "
                    f"its base, a head or a drain{start}."
                )
            given.fixed[own[y[own].argmin()]] = 0
        return given

    def _later(
        self, history: FlowHistory, schedule: times.Schedule, hours: np.ndarray, keeps: bool
    ) -> Iterator[Moment]:
        assert self.table.duration
        first = history.steps[0]
        schedule = times.with_fewer_bursts(schedule, self.table.duration)
        turns = np.concatenate([[], *(own[0] for own in times.turns(schedule, self.table.duration).values())])
        values = partial(times.values_at, schedule)
        last = first
        crossed, offered = np.zeros((2, 2))
        stops = np.union1d(hours, turns[turns < hours[-1]])
        for step in march(
            history.newton, first, lambda *span: self.boundary.conditions(values(*span)), stops, turns
        ):
            history.steps += [step] * keeps
            history.iterations, history.step_count = (
                history.iterations + step.state.iterations,
                history.step_count + 1,
            )
            crossed += step.volumes.clip(0).sum(), -step.volumes.clip(None, 0).sum()
            offered += _runoff(
                step.given.sources * 3600 * (step.hours - last.hours), step.volumes, step.given
            )
            last = step
            if step.hours in hours:
                gained = float(np.sum(step.state.water - first.state.water))
                scale = max(*crossed, 1e-9 * self.mesh.volumes.sum())
                balance = abs(crossed[0] - crossed[1] - gained) / scale
                at = values(step.hours, step.hours)
                if balance > MOST_IMBALANCE:
                    raise RunError(
                        f"seepage: {balance:.2%} of the water is lost by {step.hours:g} hours. {REMEDY}"
                    )
                yield self._moment(history.newton, step, at, balance, offered[1] / (offered[0] or 1))

    def _moment(
        self, newton: Newton, step: TimeStep, values: Mapping[str, float], balance: float, runoff: float
    ) -> Moment:
        state = step.state
        pipes = newton.pipes
        is_free = np.isnan(step.given.fixed)
        heads = continued(pipes, state.heads, newton.floors, np.argsort(self._rising[pipes.links]))
        standing = np.where(
            self.boundary.is_sealed & is_free, self.boundary.on_sealed_ground(values), heads.clip(0)
        )
        seeps = state.is_held & is_free & (state.inflow < 0)
        return Moment(step.hours, heads, state.inflow, standing, seeps, balance, runoff)

    def gradient(self, history: FlowHistory, moment: int, rates: np.ndarray) -> np.ndarray:
        """From the rates of a quantity by one moment's heads to its rates by ln(permeability), by the
        adjoint."""
        newton = history.newton
        pipes = history.newton.pipes
        tops, bottoms = self.network.links[history.newton.pipes.links].T
        steps = [step for step in history.steps if step.hours <= history.moments[moment].hours]
        by_pipe, later = np.zeros(len(tops)), np.zeros((2, len(rates)))  # what the next two steps pass back
        for step in reversed(steps[bool(self.table.initial) :]):
            found = newton.balance(step.state.heads, step.given)
            is_held = step.state.is_held
            right = np.where(is_held, 0, found.capacity * later[0] + rates * (step is steps[-1]))
            weights = newton.linear_solve(found, step.rate, is_held, right, transposed=True)
            by_pipe -= found.flows * (pipes.conductances != 0) * (weights[tops] - weights[bottoms])
            later = np.array(
                [later[1] + step.rate * (1 + step.lag) * weights, -step.rate * step.lag * weights]
            )
        return self.network.by_permeability(pipes, history.inputs.soils, history.inputs.permeability, by_pipe)


def _runoff(offered: np.ndarray, taken: np.ndarray, given: Conditions) -> np.ndarray:
    """What is offered on ground that no water covers, and how much of that is not taken."""
    offered = offered.clip(0) * np.isnan(given.fixed)
    return np.array([offered.sum(), np.sum(offered - np.clip(taken, 0, offered))])
