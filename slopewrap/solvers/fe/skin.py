"""The choice between the elements' slide and that of the skin, which `shallow_slide` finds in closed form."""

import numpy as np

from slopewrap.solvers.fe.lifting import collapse_or_lift
from slopewrap.solvers.fe.problem import CollapseProblem
from slopewrap.solvers.fe.sensitivity import with_sensitivity
from slopewrap.solvers.fe.shallow_slide import NO_SLIDE
from slopewrap.solvers.fe.soil import SoilValues
from slopewrap.solvers.fe.solution import SolverResult
from slopewrap.solvers.fe.stopping import RANGE

# Taking the trace of cohesion away lowers FS by up to TRACE_GAIN times its share of the dissipation. That is
# worth a second solve unless the share is small, or FS would stay near the skin's, which elements get wrong.
TRACE_SHARE = 0.003
TRACE_GAIN = 4.0
SKIN_MARGIN = 0.97
SHEARING = 0.02  # of the greatest dissipation in an element
OTHER_WORK = 0.003  # of the dissipation: water and loads that do less play no part in a slide


def weakest_deep_slide(problem: CollapseProblem, soil: SoilValues) -> SolverResult:
    """Return the weakest slide that the elements can hold, with its sensitivities."""
    traced = problem.shallow.with_trace(soil)
    solution = collapse_or_lift(problem, traced)
    if problem.with_friction and traced is not soil and solution.exists:
        solution = _without_trace_if_weaker(problem, solution, soil, traced)
    return with_sensitivity(problem, solution, soil)


def _without_trace_if_weaker(
    problem: CollapseProblem, solution: SolverResult, soil: SoilValues, traced: SoilValues
) -> SolverResult:
    """Solve again without the trace of cohesion, if that may hold up a slide that is weaker than the skin."""
    if not solution.last_step:
        return solution
    slides = problem.shallow.weakest(soil, problem.loads, solution.fs / SKIN_MARGIN)
    skin_fs = float(slides.factors().min()) if slides else NO_SLIDE
    fs_to_beat = SKIN_MARGIN * skin_fs
    by_cohesion, _, by_factor = solution.last_step.dissipation()[:3]
    trace_shares = (traced.cohesion - soil.cohesion) / np.maximum(traced.cohesion, 1e-300)
    share = by_cohesion @ trace_shares[problem.stiffness.owners] / by_factor.sum()
    if share > TRACE_SHARE and solution.fs * (1 - TRACE_GAIN * share) < fs_to_beat:
        bare = collapse_or_lift(problem, soil)
        if bare.fs < fs_to_beat and not _imitates_the_skin(problem, bare, soil):
            return bare.after(solution)
    return solution


def weaker_of_deep_and_skin(problem: CollapseProblem, deep: SolverResult, soil: SoilValues) -> SolverResult:
    """Return the weaker of the elements' slide and the skin's, which is in closed form."""
    fs_to_beat = max(deep.fs, 2 * RANGE[0]) if problem.with_friction else 1.0
    slides = problem.shallow.weakest(soil, problem.loads, fs_to_beat)
    if slides is None:
        return deep
    factors = slides.factors() if problem.with_friction else slides.load_factors()
    least = float(factors.min())
    if least <= RANGE[0]:  # the skin cannot stand, whatever the deep slide does
        deep = deep._replace(converged=True)
    if least >= deep.fs:
        return deep
    # A sample's consequence is that of all that fails in it, and the deep slide is the greater harm.
    displacements = deep.displacements
    if deep.fs >= 1:
        displacements = problem.shallow.movement(slides.patches, factors <= max(1.001 * least, 1.0))
    has_cohesion = slides.soil.cohesion[factors.argmin()] > 0
    return SolverResult(
        least if least > RANGE[0] else 0.0,
        displacements,
        deep.converged,
        deep.iterations,
        deep_sensitivity=deep.sensitivity if has_cohesion else None,
        skin_displacements=problem.shallow.movement(slides.patches, factors <= 1.001 * least),
        deep_fs=deep.fs,
    )


def _imitates_the_skin(problem: CollapseProblem, solution: SolverResult, soil: SoilValues) -> bool:
    """Tell whether a slide is all in one loose soil, driven only by its weight and any earthquake.

    No such slide is weaker than the skin.
    """
    if not solution.last_step or problem.stiffness.frame:
        return False
    rates = np.bincount(problem.stiffness.owners, solution.last_step.dissipation()[2], len(soil.cohesion))
    shears = rates > SHEARING * rates.max()
    if problem.forces is not None:
        shaking = problem.loads.on_unit_weight(solution.displacements.shape[1])
        shaking[1] += 1
        other_forces = problem.forces - np.outer(problem.integrals.weights @ soil.unit_weight, shaking)
        if np.abs(other_forces * solution.displacements).sum() > OTHER_WORK * rates.sum():
            return False
    return bool(shears.any() and not soil.cohesion[shears].any() and not np.ptp(soil.tan_phi[shears]))
