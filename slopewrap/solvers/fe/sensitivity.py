"""What a mechanism tells beside its FS: how FS depends on each element, and the forces in the members."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from slopewrap.actions.reinforcement.forces import MemberForce, in_segments
from slopewrap.solvers.fe.problem import CollapseProblem
from slopewrap.solvers.fe.soil import SoilValues
from slopewrap.solvers.fe.solution import SolverResult


def with_sensitivity(problem: CollapseProblem, solution: SolverResult, soil: SoilValues) -> SolverResult:
    """Return the solution with its sensitivities and its members' forces, if it has a mechanism."""
    step = solution.last_step
    if not (solution.exists and step):
        return solution

    def sensitivity() -> np.ndarray:
        return sensitivity_rows(problem, step.dissipation(), solution.displacements, soil)

    return solution._replace(sensitivity=sensitivity, member_forces=_member_forces(problem, solution))


def sensitivity_rows(
    problem: CollapseProblem, dissipation: np.ndarray, displacements: np.ndarray, soil: SoilValues
) -> np.ndarray:
    """Return d ln F / d ln of c, tan(phi), the unit weight and ru, with a column for each element.

    At collapse, dissipation equals the work of the loads. The mechanism is the weakest, so to first order
    it may be held fixed while a property changes. For a curved or an anisotropic strength, two more rows
    have the normal stress and sin(2 alpha) of the slip.
    """
    by_cohesion, by_friction, by_factor, *states = dissipation
    by_element = partial(np.bincount, problem.stiffness.owners, minlength=len(soil.cohesion))
    work = problem.integrals.work_rates(displacements, soil.unit_weight, soil.ru, problem.loads)
    rows = np.vstack([by_element(by_cohesion), by_element(by_friction), -work]) / by_factor.sum()
    if soil.curves is None and soil.anisotropy is None:
        return rows
    shares = np.abs(by_cohesion + by_friction) + 1e-300
    means = [by_element(state * shares) / (by_element(shares) + 1e-300) for state in states]
    return np.vstack([rows, means])


def _member_forces(problem: CollapseProblem, solution: SolverResult) -> Sequence[MemberForce]:
    frame = problem.stiffness.frame
    bars = solution.last_step.bars if solution.last_step else None
    if not (frame and bars):
        return ()
    bars.project(solution.fs)
    slips = bars.slips / np.linalg.norm(solution.displacements, axis=1).max()
    return in_segments(problem.loads.members, frame.segments, slips, solution.fs)
