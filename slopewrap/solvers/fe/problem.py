"""One set of loads on a factorised mesh, and the attempts that it may take to find its collapse."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from slopewrap.actions.loads.forces import Forces
from slopewrap.actions.loads.load import NO_LOADS, Loading
from slopewrap.solvers.fe.bars import Bars
from slopewrap.solvers.fe.collapse import CollapseStep, iterate
from slopewrap.solvers.fe.one_way import OneWay
from slopewrap.solvers.fe.shallow_slide import ShallowSlide
from slopewrap.solvers.fe.soil import SoilValues
from slopewrap.solvers.fe.solution import SolverResult
from slopewrap.solvers.fe.stiffness import Stiffness
from slopewrap.solvers.fe.stopping import StoppingRule

BISECTED = (0.1, 10.0)  # the range of FS in the last resort. Below it, FS is 0.
DAMPINGS = (1.0, 4.0, 16.0)  # times the first flow


@dataclass(frozen=True)
class CollapseProblem:
    """A factorised mesh under one set of loads, which can be solved for any soil."""

    stiffness: Stiffness
    rule: StoppingRule
    shallow: ShallowSlide
    integrals: Forces
    loads: Loading = NO_LOADS
    forces: np.ndarray | None = None  # on the nodes, beside the weight
    with_friction: bool = True  # whether F divides tan(phi) too. If not, F is the collapse load factor.

    def steps(self, soil: SoilValues, damping: float = 1.0) -> Iterator[CollapseStep]:
        """Start the collapse iteration, with its first plastic flow multiplied by `damping`."""
        stiffness = self.stiffness
        load = stiffness.load(soil.unit_weight, self.forces)
        soil = self.shallow.with_least_tension(soil).at(stiffness.owners)
        flow = self.rule.flow._replace(first=damping * self.rule.flow.first)
        bars = None
        if stiffness.frame and soil.capacities:
            bars = Bars(stiffness.frame, soil.capacities, self.with_friction)
        one_way = OneWay(stiffness.ratchets) if stiffness.ratchets else None
        return iterate(stiffness.body, soil, load, flow, self.with_friction, bars, one_way)

    def attempt(
        self, soil: SoilValues, damping: float = 1.0, is_patient: bool = False, is_lifted: bool = False
    ) -> SolverResult:
        """Run the iteration once, until the stopping rule ends it. It may not have converged."""
        may_stop_early = self.with_friction and not (is_patient or is_lifted)
        known_fs = soil.known_fs if may_stop_early else math.inf
        stop = self.rule(self.steps(soil, damping), is_patient, is_lifted, known_fs)
        displacements = self.stiffness.nodal(stop.step.displacements)
        return SolverResult(stop.fs, displacements, stop.converged, stop.iterations, stop.step)

    def solve(self, soil: SoilValues) -> SolverResult:
        """Find the collapse, by ever slower and surer attempts until one converges.

        With a small flow F may swing for ever, so an attempt that fails is repeated with a larger one.
        """
        solution = self.attempt(soil, DAMPINGS[0])
        for damping in DAMPINGS[1:]:
            if not solution.converged:
                solution = self.attempt(soil, damping).after(solution)
        if not solution.converged and self.with_friction and self.forces is not None:
            solution = self._bisected(soil, solution)
        if solution.converged:
            return solution
        # F also swings for a while as a small slide in very weak soil takes over.
        return self.attempt(soil, is_patient=True).after(solution)

    def is_wet(self, soil: SoilValues) -> np.ndarray:
        """Return True for each element with a pore pressure."""
        ru = np.zeros_like(soil.cohesion) if soil.ru is None else soil.ru
        return self.integrals.pore_pressure(soil.unit_weight, ru, self.loads) > 0

    def _bisected(self, soil: SoilValues, unsettled: SolverResult) -> SolverResult:
        """Find FS by bisection, as the reduction of strength at which the load factor is 1.

        Where water pulls the soil apart, F hardly matters and cannot settle, since the cone's apex does
        not move with it. The load factor does settle.
        """
        by_load = replace(self, with_friction=False)
        stands_at = 0.0
        falls_at = math.inf
        factor = 1.0
        displacements = None
        while falls_at > 1.005 * stands_at and BISECTED[0] < factor < BISECTED[1]:
            trial = by_load.attempt(soil.reduced(factor))
            unsettled = unsettled.after(trial)
            if not trial.converged:
                break
            if trial.fs >= 1:
                stands_at = factor
            else:
                falls_at = factor
                displacements = trial.displacements
            if stands_at and falls_at < math.inf:
                factor = math.sqrt(stands_at * falls_at)
            elif stands_at:
                factor = 1.4 * stands_at
            else:
                factor = 0.7 * falls_at
        # Steep cones do not settle either. If no strength has held it by then, it is taken to fail at any.
        if displacements is None or 0 < 1.005 * stands_at < falls_at:
            return unsettled
        return SolverResult(factor if stands_at else 0.0, displacements, True, unsettled.iterations)
