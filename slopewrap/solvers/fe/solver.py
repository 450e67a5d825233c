"""The bundled solver on one mesh."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from slopewrap.actions.loads.forces import Forces
from slopewrap.actions.loads.load import NO_LOADS, Loading
from slopewrap.actions.member_set import MemberSet
from slopewrap.core.errors import Unconverged
from slopewrap.mesh.mesh import Mesh
from slopewrap.solvers.fe.collapse import CollapseStep
from slopewrap.solvers.fe.least_depth import slide_of_least_depth
from slopewrap.solvers.fe.lifting import with_caps_free
from slopewrap.solvers.fe.limits import NO_LIMITS, SlideLimits
from slopewrap.solvers.fe.load_edges import EasedForces, is_edge_wedge
from slopewrap.solvers.fe.problem import CollapseProblem
from slopewrap.solvers.fe.shallow_slide import ShallowSlide
from slopewrap.solvers.fe.skin import weaker_of_deep_and_skin, weakest_deep_slide
from slopewrap.solvers.fe.soil import SoilValues, cracked
from slopewrap.solvers.fe.solution import SolverResult
from slopewrap.solvers.fe.stiffness import Stiffness
from slopewrap.solvers.fe.stopping import RANGE, StoppingRule
from slopewrap.solvers.fe.twins import Twins


class Solver:
    """The finite-element limit analysis of one mesh.

    It factorises once, given the mean properties of each element, and then solves any sample.
    """

    def __init__(
        self,
        mesh: Mesh,
        mean: SoilValues,
        members: Sequence[MemberSet] = (),
        is_kept: bool = False,
        b_bar: bool = False,
        limits: SlideLimits = NO_LIMITS,
    ) -> None:
        """If it `is_kept`, a later solver of the same mesh and mean strengths need not factorise again."""
        strength = mean.strength_at(mesh.corner_mean(mesh.depths))
        self.stiffness = Stiffness(mesh, strength, mean.unit_weight, members, limits.toward, b_bar, is_kept)
        self._twins = Twins(mesh, strength)
        self._forces = Forces(mesh)
        self._eased_forces = EasedForces(mesh)
        self._shallow = ShallowSlide(mesh, self._forces, members, limits)
        self._rule = StoppingRule.of(mesh, mean, is_one_way=bool(limits.toward))
        self._least_depth = limits.least_depth
        self._outside = limits.outside(mesh)
        # FS also climbs as a band of quadratic elements sharpens, or against the user's own limits.
        self._zones_may_stop_early = bool(mesh.extrusion) and mesh.order == 1 and limits == NO_LIMITS

    def steps(self, soil: SoilValues) -> Iterator[CollapseStep]:
        """Start the collapse iteration under the soil's weight alone."""
        return CollapseProblem(self.stiffness, self._rule, self._shallow, self._forces).steps(soil)

    def solve(self, soil: SoilValues, loads: Loading = NO_LOADS, with_friction: bool = True) -> SolverResult:
        """Find the factor of safety or, if friction is not to be reduced, the collapse load factor."""
        assert with_friction or not self._least_depth
        stiffness = self._twins.quickest(self.stiffness, soil)
        forces = self._forces.beyond_weight(soil.unit_weight, soil.ru, loads)
        is_in_zone = soil.is_confined is not None
        rule = self._rule._replace(stops_if_held=is_in_zone and self._zones_may_stop_early)
        problem = CollapseProblem(stiffness, rule, self._shallow, self._forces, loads, forces, with_friction)
        if self._outside.any():
            soil = soil.unyielding_in(self._outside)
        if soil.is_confined is not None and soil.is_confined.all():
            return self._standing()
        soil = cracked(soil, self._forces, loads)
        soil = self._shallow.with_facing(soil)
        soil = with_caps_free(problem, soil)
        if stiffness.frame:
            soil = soil._replace(capacities=stiffness.frame.capacities(loads.members))
        if self._least_depth:
            solution = slide_of_least_depth(problem, soil._replace(known_fs=math.inf), self._least_depth)
            if not (solution or is_in_zone):  # the zone of a small feature may well hold none
                raise Unconverged(
                    f"least_depth: the solver found no slide {self._least_depth:g} m deep. Lower it."
                )
            return weaker_of_deep_and_skin(problem, solution or self._standing(), soil)
        solution = weakest_deep_slide(problem, soil)
        if not solution.stands and is_edge_wedge(self._forces, soil, loads, solution.displacements):
            solution = self._stronger_of_even_and_eased(problem, soil, solution)
        return weaker_of_deep_and_skin(problem, solution, soil)

    def _standing(self) -> SolverResult:
        return SolverResult(RANGE[1], np.zeros(self._forces.mesh.nodes.shape), converged=True, iterations=0)

    def _stronger_of_even_and_eased(
        self, problem: CollapseProblem, soil: SoilValues, even: SolverResult
    ) -> SolverResult:
        """Solve with the surcharges' edges eased, and return the stronger of that and the even load.

        A load spreads as the ground carries it best, which with much cohesion is evenly.
        """
        forces = self._eased_forces.beyond_weight(soil.unit_weight, soil.ru, problem.loads)
        eased = weakest_deep_slide(replace(problem, forces=forces), soil)
        if eased.converged and (eased.fs > even.fs or not even.converged):
            return eased._replace(has_eased_edges=True).after(even)
        return even.after(eased)
