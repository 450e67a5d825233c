"""The bundled solver on one mesh."""

import copy
import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from slopewrap.errors import InputError, Unconverged
from slopewrap.fe.bars import Bars, Frame
from slopewrap.fe.body import Body, PlainBody
from slopewrap.fe.collapse import LAME, Step, iterate
from slopewrap.fe.depths import Depths
from slopewrap.fe.kept import kept_body
from slopewrap.fe.least_depth import FLOOR, Trial, deep_enough, dilating_more
from slopewrap.fe.lifting import opened_weight, tensile_strength, under_caps, vertical_tension
from slopewrap.fe.limits import NO_LIMITS, SlideLimits
from slopewrap.fe.load_edges import EasedForces, is_edge_wedge
from slopewrap.fe.one_way import OneWay, Ratchets
from slopewrap.fe.prism import PrismBody
from slopewrap.fe.shallow_slide import NO_SLIDE, ShallowSlide
from slopewrap.fe.soil import Soil, cracked
from slopewrap.fe.stopping import RANGE, StoppingRule
from slopewrap.fe.twins import cropped, softening
from slopewrap.loads.forces import Forces
from slopewrap.loads.load import NO_LOADS, Loading
from slopewrap.mesh.integrals import Integrals
from slopewrap.mesh.mesh import Mesh
from slopewrap.mesh.recognise import as_extrusion
from slopewrap.reinforcement.forces import MemberForce, in_segments
from slopewrap.reinforcement.members import Members
from slopewrap.strength.elastic import UNYIELDING

BISECTED = (0.1, 10.0)  # the range of FS in the last resort. Below it, FS is 0.
DAMPINGS = (1.0, 4.0, 16.0)
MOST_TWINS = {2: 12, 3: 1}  # that are kept, by dimension
NEAR_BASE = 0.98  # of the depth of the deepest element
SLACK = 1e-3  # the stiffness of soil that water has opened, over its usual one
NEARLY_OPEN = 0.05  # of the weight of the soil above: a gap spreads a little beyond the elastic tension
# Taking the trace of cohesion away lowers FS by up to TRACE_GAIN times its share of the dissipation. That is
# worth a second solve unless the share is small, or FS would stay near the skin's, which elements get wrong.
TRACE_SHARE, TRACE_GAIN, SKIN_MARGIN = 0.003, 4.0, 0.97
SHEARING = 0.02  # of the greatest dissipation in an element


class Solution(NamedTuple):
    fs: float
    displacements: np.ndarray  # of the nodes, to an arbitrary scale
    converged: bool
    iterations: int
    sensitivity: Callable[[], np.ndarray] | None = None
    member_forces: Sequence[MemberForce] = ()
    # If a shallow slide in cohesive soil is the weakest, this is of the elements' own mechanism.
    deep_sensitivity: Callable[[], np.ndarray] | None = None
    has_eased_edges: bool = False  # of its surcharges

    @property
    def stands(self) -> bool:
        """Whether nothing would make it fail."""
        return self.fs >= RANGE[1]

    @property
    def exists(self) -> bool:
        """Whether there is a mechanism at some strength."""
        return 0 < self.fs < RANGE[1]


class Solver:
    """Factorises once, given the mean properties of each element, and then solves any sample."""

    def __init__(
        self,
        mesh: Mesh,
        mean: Soil,
        members: Sequence[Members] = (),
        is_kept: bool = False,
        b_bar: bool = False,
        limits: SlideLimits = NO_LIMITS,
    ) -> None:
        """If it `is_kept`, a later solver of the same mesh and mean strengths need not factorise again."""
        # Stiffness does not affect collapse. In proportion to strength, it makes all soil yield at a like
        # strain, and the iteration converges soonest.
        self._depths = mesh.corner_mean(mesh.depths)
        self._strength = strength = self._strength_of(mean)
        moduli = _moduli(strength)
        self._forces, self._eased_forces = Forces(mesh), EasedForces(mesh)
        self._limits, self._outside = limits, limits.outside(mesh)
        self._shallow, start = ShallowSlide(mesh, self._forces, members, limits), 0.0
        elements: np.ndarray | slice = slice(None)
        self._nodes: np.ndarray | slice = slice(None)
        if mesh.dimension == 3 and not mesh.extrusion and (twin := as_extrusion(mesh)):
            start, (mesh, elements, self._nodes) = float(mesh.nodes[:, 2].min()), twin
            assert mesh.extrusion
            layers = mesh.extrusion.layers
            moduli = np.repeat(moduli[elements].reshape(-1, layers).mean(axis=1), layers)
        self._frame = Frame(Integrals(mesh), members, moduli, strength.max(), start) if members else None
        bars = self._frame.matrix if self._frame else None
        self._ratchets = Ratchets(Integrals(mesh), moduli, limits.toward) if limits.toward else None
        if self._ratchets:
            bars = self._ratchets.matrix if bars is None else bars + self._ratchets.matrix
        kind = PrismBody if mesh.extrusion else PlainBody
        self._make_body = partial(kind, mesh, lame=LAME, bars=bars, b_bar=b_bar)
        self._moduli, self._layers = moduli, mesh.extrusion.layers if mesh.extrusion else 1
        self._slackened: tuple[np.ndarray, Body] | None = None
        self._twin_mesh = (
            mesh if bars is None and isinstance(elements, slice) else None
        )  # if it may have twins
        self._twins: dict[bytes, Solver | None] = {}
        make = partial(self._make_body, moduli)
        self.body: Body = kept_body(mesh, moduli, make) if is_kept and bars is None and not b_bar else make()
        self._rule = StoppingRule.of(mesh, mean, is_one_way=bool(self._ratchets))
        self._owners = np.arange(mesh.elements)[elements][self.body.elements]  # of the points
        if self._frame:
            self._frame.attach(self.body, self.body.gravity(mean.unit_weight[self._owners]))
        if self._ratchets:
            self._ratchets.attach(self.body, self.body.gravity(mean.unit_weight[self._owners]))
        self._check_restraint(mean.unit_weight[self._owners], bool(mesh.fixed.all()))

    def steps(
        self, soil: Soil, forces: np.ndarray | None = None, with_friction: bool = True, damping: float = 1.0
    ) -> Iterator[Step]:
        """`forces` act on the nodes, beside the weight. `damping` multiplies the first flow."""
        soil = self._shallow.with_least_tension(soil).at(self._owners)
        load = self._load(soil.unit_weight, forces)
        flow = self._rule.flow._replace(first=damping * self._rule.flow.first)
        bars = Bars(self._frame, soil.capacities, with_friction) if self._frame and soil.capacities else None
        one_way = OneWay(self._ratchets) if self._ratchets else None
        return iterate(self.body, soil, load, flow, with_friction, bars, one_way)

    def _load(self, unit_weight: np.ndarray, forces: np.ndarray | None) -> np.ndarray:
        """In the body's layout, given the unit weight at each point."""
        load = self.body.gravity(unit_weight)
        if forces is not None:
            renumbered = np.empty_like(forces)
            renumbered[self._nodes] = forces
            load += self.body.applied(renumbered)
        return load

    def solve(self, soil: Soil, loads: Loading = NO_LOADS, with_friction: bool = True) -> Solution:
        """The factor of safety or, if friction is not to be reduced, the collapse load factor."""
        assert with_friction or not self._limits.least_depth
        if twin := self._twin_for(soil):
            return twin.solve(soil, loads, with_friction)
        forces = self._forces.beyond_weight(soil.unit_weight, soil.ru, loads)
        if self._outside.any():
            soil = soil.unyielding_in(self._outside)
        if soil.is_confined is not None and soil.is_confined.all():
            return Solution(RANGE[1], np.zeros(self._forces.mesh.nodes.shape), True, 0)
        soil = self._shallow.with_facing(cracked(soil, self._forces, loads))
        if forces is not None and loads.water:
            soil = self._with_caps_free(soil, loads, forces)
        if self._frame:
            soil = soil._replace(capacities=self._frame.capacities(loads.members))
        if self._limits.least_depth:
            return self._or_shallow(self._deep_enough(soil, loads, forces), soil, loads, with_friction)
        deep = self._beneath_the_skin(soil, loads, forces, with_friction)
        if not deep.stands and is_edge_wedge(self._forces, soil, loads, deep.displacements):
            forces = self._eased_forces.beyond_weight(soil.unit_weight, soil.ru, loads)
            eased = self._beneath_the_skin(soil, loads, forces, with_friction)
            iterations = deep.iterations + eased.iterations
            # The load spreads as the ground carries it best, which with much cohesion is evenly.
            if eased.converged and (eased.fs > deep.fs or not deep.converged):
                deep = eased._replace(has_eased_edges=True)
            deep = deep._replace(iterations=iterations)
        return self._or_shallow(deep, soil, loads, with_friction)

    def _or_shallow(self, deep: Solution, soil: Soil, loads: Loading, with_friction: bool) -> Solution:
        """The weaker of the elements' slide and those in closed form."""
        slides = self._shallow.weakest(soil, loads, max(deep.fs, 2 * RANGE[0]) if with_friction else 1.0)
        if slides is None:
            return deep
        factors = slides.factors() if with_friction else slides.load_factors()
        least = float(factors.min())
        if least <= RANGE[0]:  # the skin cannot stand, whatever the deep slide does
            deep = deep._replace(converged=True)
        if least >= deep.fs:
            return deep
        # Where both fail, the deep slide is the greater harm.
        moved = deep.displacements
        if deep.fs >= 1:
            moved = self._shallow.movement(slides.patches, factors <= max(1.001 * least, 1.0))
        has_cohesion = slides.soil.cohesion[factors.argmin()] > 0
        return Solution(
            least if least > RANGE[0] else 0.0,
            moved,
            deep.converged,
            deep.iterations,
            deep_sensitivity=deep.sensitivity if has_cohesion else None,
        )

    def _beneath_the_skin(
        self, soil: Soil, loads: Loading, forces: np.ndarray | None, with_friction: bool
    ) -> Solution:
        traced = self._shallow.with_trace(soil)
        deep, last = self._collapse(traced, loads, forces, with_friction)
        if with_friction and traced is not soil and deep.exists and last:
            slides = self._shallow.weakest(soil, loads, deep.fs / SKIN_MARGIN)
            least = float(slides.factors().min()) if slides else NO_SLIDE
            share = self._added_share(last, soil, traced)
            if share > TRACE_SHARE and deep.fs * (1 - TRACE_GAIN * share) < SKIN_MARGIN * least:
                bare, step = self._collapse(soil, loads, forces, with_friction)
                if bare.fs < SKIN_MARGIN * least and not self._imitates_the_skin(step, soil, loads):
                    deep, last = bare._replace(iterations=deep.iterations + bare.iterations), step
        return self._described(deep, last, soil, loads)

    def _imitates_the_skin(self, last: Step | None, soil: Soil, loads: Loading) -> bool:
        """Whether a slide is all in one dry, loose soil with no load on it, where none is below the skin."""
        if not last or self._frame or any(each.is_present for each in loads.applied):
            return False
        rates = np.bincount(self._owners, last.dissipation()[2], len(soil.cohesion))
        shears = rates > SHEARING * rates.max()
        is_wet = self._is_wet(soil, loads)
        is_plain = (soil.cohesion == 0) & ~is_wet
        return bool(shears.any() and is_plain[shears].all() and not np.ptp(soil.tan_phi[shears]))

    def _deep_enough(self, soil: Soil, loads: Loading, forces: np.ndarray | None) -> Solution:
        depths = self._forces.once(Depths)
        may_yield = soil.cohesion < UNYIELDING
        # A slide along rigid ground shears in the elements above it, so it is measured at their middles.
        least_depth = min(self._limits.least_depth, NEAR_BASE * self._depths[may_yield].max(initial=1e-9))
        skin = depths.share_above(least_depth) * may_yield
        below_floor = depths.share_above(FLOOR * least_depth) == 0
        solutions: list[Solution] = []

        def solve(added: float, has_floor: bool) -> Trial[Solution]:
            held = soil.with_more_cohesion(added * skin)
            held = held.unyielding_in(below_floor) if has_floor else held
            solution, last = self._collapse(held, loads, forces, True)
            solutions.append(solution)
            if solution.stands:
                return Trial(added, solution.fs, 0.0 if added else math.inf, solution)
            if not (solution.converged or added):  # a skin with no cohesion may not settle
                return Trial(added, 0.0, 0.0, solution)
            described = self._described(solution, last, soil, loads, added * skin)
            return Trial(
                added, described.fs, depths.of_slide(solution.displacements) / least_depth, described
            )

        weakest: Trial[Solution] | None = solve(0.0, False)
        if weakest and weakest.reach < 1:
            unit_weight = float(np.average(soil.unit_weight, weights=skin + 1e-300))
            weakest = deep_enough(solve, weakest, least_depth * max(unit_weight, 1.0))
        if weakest is None:
            raise Unconverged(
                f"least_depth: the solver found no slide {self._limits.least_depth:g} m deep. Lower it."
            )
        return weakest.result._replace(
            fs=weakest.fs,
            converged=weakest.result.converged and all(each.converged for each in solutions[1:]),
            iterations=sum(each.iterations for each in solutions),
        )

    def _described(
        self,
        solution: Solution,
        last: Step | None,
        soil: Soil,
        loads: Loading,
        added: np.ndarray | None = None,
    ) -> Solution:
        """With its sensitivities and its members' forces, and without the help of an `added` cohesion."""
        if not (solution.exists and last):
            return solution
        if added is None or not added.any():
            return solution._replace(
                sensitivity=partial(self._sensitivity, last, soil, loads),
                member_forces=self._member_forces(solution, last, loads),
            )
        member_forces = self._member_forces(solution, last, loads)
        rates = last.dissipation()
        by_cohesion, by_friction, by_factor = rates[:3]
        by_added = by_cohesion * added[self._owners] / np.maximum(last.cohesion, 1e-300)
        kept = max(1 - by_added.sum() / by_factor.sum(), RANGE[0])
        applied = np.zeros(solution.displacements.shape)
        applied[:, 1] = -self._forces.weights @ soil.unit_weight
        if (beyond_weight := self._forces.beyond_weight(soil.unit_weight, soil.ru, loads)) is not None:
            applied += beyond_weight
        moved = dilating_more(solution.displacements, applied, by_friction.sum() * (1 / kept - 1))
        rates[0] = (by_cohesion - by_added) / kept
        rates[1] = by_friction / kept
        return solution._replace(
            fs=kept * solution.fs,
            displacements=moved,
            sensitivity=partial(self._rows, rates, moved, soil, loads),
            member_forces=member_forces,
        )

    def _member_forces(self, found: Solution, last: Step, loads: Loading) -> Sequence[MemberForce]:
        if not (self._frame and (bars := last.bars)):
            return ()
        bars.project(found.fs)
        slips = bars.slips / np.linalg.norm(found.displacements, axis=1).max()
        return in_segments(loads.members, self._frame.segments, slips, found.fs)

    def _added_share(self, last: Step, soil: Soil, traced: Soil) -> float:
        """The part of the dissipation that is due to the trace of cohesion."""
        by_cohesion, _, by_factor, *_ = last.dissipation()
        added = (traced.cohesion - soil.cohesion) / np.maximum(traced.cohesion, 1e-300)
        return float(by_cohesion @ added[self._owners] / by_factor.sum())

    def _collapse(
        self, soil: Soil, loads: Loading, forces: np.ndarray | None, with_friction: bool
    ) -> tuple[Solution, Step | None]:
        """Ground that water lifts has failed, unless a state is found in which it stands."""
        if forces is None or not (loads.water or np.any(soil.ru)):
            return self._attempts(soil, forces, with_friction)
        tension = self._tension(soil, forces)
        is_wet = self._is_wet(soil, loads)
        may_lift = (is_wet & (soil.cohesion < UNYIELDING))[self._owners]
        opening = tensile_strength(soil) - NEARLY_OPEN * soil.unit_weight * self._depths
        is_lifted = may_lift & (tension > 0)
        is_open = may_lift & (tension > opening[self._owners])
        spent = 0
        if is_open.any():
            steps = self._with_slack(is_open).steps(soil, forces, with_friction, DAMPINGS[1])
            solution, last = self._settle(steps, is_lifted=bool(is_lifted.any()))
            if solution.converged:
                return solution, last
            spent = solution.iterations
        solution, step = self._attempts(soil, forces, with_friction)
        solution = solution._replace(iterations=solution.iterations + spent)
        if is_lifted.any() and not solution.converged:
            return solution._replace(fs=0.0, converged=True), None
        return solution, step

    def _is_wet(self, soil: Soil, loads: Loading) -> np.ndarray:
        ru = np.zeros_like(soil.cohesion) if soil.ru is None else soil.ru
        return self._forces.pore_pressure(soil.unit_weight, ru, loads) > 0

    def _tension(self, soil: Soil, forces: np.ndarray) -> np.ndarray:
        return vertical_tension(self.body, self._load(soil.unit_weight[self._owners], forces))

    def _with_caps_free(self, soil: Soil, loads: Loading, forces: np.ndarray) -> Soil:
        """Loose soil is made weightless in water just under a cap that the water lifts."""
        mesh, strength = self._forces.mesh, tensile_strength(soil)
        is_loose = strength < soil.unit_weight * self._depths * NEARLY_OPEN
        is_wet = self._forces.pore_pressure(soil.unit_weight, 0 * strength, loads) > 0
        if is_loose.all() or not (is_loose & is_wet).any():
            return soil
        counts = np.bincount(self._owners, minlength=mesh.elements)
        sums = np.bincount(self._owners, self._tension(soil, forces), mesh.elements)
        gaps = under_caps(mesh, ~is_loose & (soil.cohesion < UNYIELDING)) * is_wet * (counts > 0)
        buoyant = np.maximum(soil.unit_weight - loads.water_unit_weight, 0)
        left_behind = opened_weight(buoyant, sums / np.maximum(counts, 1), gaps)
        return soil._replace(unit_weight=soil.unit_weight - left_behind) if left_behind.any() else soil

    def _twin_for(self, soil: Soil) -> "Solver | None":
        """One that solves this soil much sooner: without the ground that cannot move, or with a soil
        that is far weaker than its mean made softer. None if this solver will do."""
        if not self._twin_mesh:
            return None
        is_confined = (
            np.zeros(len(self._depths), dtype=bool) if soil.is_confined is None else soil.is_confined
        )
        shares = softening(self._twin_mesh.regions, self._strength, self._strength_of(soil), is_confined)
        key = np.packbits(is_confined).tobytes() + shares.tobytes()
        if key not in self._twins:
            self._twins = dict(list(self._twins.items())[-MOST_TWINS[self._twin_mesh.dimension] :])
            self._twins[key] = self._twin(is_confined, shares)
        return self._twins[key]

    def _twin(self, is_confined: np.ndarray, shares: np.ndarray) -> "Solver | None":
        whole = self._twin_mesh
        assert whole
        part = None if whole.extrusion else cropped(whole, is_confined)
        if not part and shares.min() == 1:
            return None
        mesh, is_kept = part or (whole, np.ones(whole.elements, dtype=bool))
        twin = copy.copy(self)
        twin._twin_mesh = twin._slackened = None
        twin._twins = {}
        twin._moduli = _moduli(self._strength * shares[whole.regions])[is_kept]
        twin._make_body = partial(self._make_body.func, mesh, **self._make_body.keywords)
        twin.body = twin._make_body(twin._moduli)
        twin._owners = np.flatnonzero(is_kept)[twin.body.elements]
        return twin

    def _strength_of(self, soil: Soil) -> np.ndarray:
        return soil.cohesion + soil.unit_weight * self._depths * soil.tan_phi / 2

    def _with_slack(self, is_open: np.ndarray) -> "Solver":
        """A twin in which the marked points are soft. At their usual stiffness, a gap takes thousands of
        iterations to open, and meanwhile another mechanism may pass for the weakest."""
        is_slack = np.bincount(self.body.elements, is_open) > 0
        is_slack = np.repeat(is_slack.reshape(-1, self._layers).any(axis=1), self._layers)
        if self._slackened is None or not np.array_equal(is_slack, self._slackened[0]):
            self._slackened = None  # first, to free its memory
            self._slackened = is_slack, self._make_body(np.where(is_slack, SLACK, 1) * self._moduli)
        twin = copy.copy(self)
        twin.body = self._slackened[1]
        return twin

    def _attempts(
        self, soil: Soil, forces: np.ndarray | None, with_friction: bool
    ) -> tuple[Solution, Step | None]:
        """With a small flow F may swing for ever, so a solve that fails starts again with a larger one."""
        spent = 0
        known_fs = soil.known_fs if with_friction and not self._limits.least_depth else math.inf
        for damping in DAMPINGS:
            found, last = self._settle(self.steps(soil, forces, with_friction, damping), known_fs=known_fs)
            spent += found.iterations
            if found.converged:
                break
        if with_friction and not found.converged and forces is not None:
            bisected, spent = self._bisect(soil, forces, spent)
            return (bisected or found)._replace(iterations=spent), last if bisected is None else None
        if not found.converged:  # F also swings for a while as a small slide in very weak soil takes over
            found, last = self._settle(self.steps(soil, forces, with_friction), is_patient=True)
            spent += found.iterations
        return found._replace(iterations=spent), last

    def _bisect(self, soil: Soil, forces: np.ndarray, spent: int) -> tuple[Solution | None, int]:
        """Where water pulls the soil apart, F hardly matters and cannot settle: the cone's apex does not move
        with it.

        The load factor does settle, and it is 1 at the factor of safety.
        """
        low, high, factor, moved = 0.0, math.inf, 1.0, None
        while high > 1.005 * low and BISECTED[0] < factor < BISECTED[1]:
            found = self._settle(self.steps(soil.reduced(factor), forces, False))[0]
            spent += found.iterations
            if not found.converged:
                break
            low, high, moved = (factor, high, moved) if found.fs >= 1 else (low, factor, found.displacements)
            factor = math.sqrt(low * high) if low and moved is not None else 1.4 * low or 0.7 * high
        # Steep cones do not settle either. If no strength has held it by then, it is taken to fail at any.
        is_known = high <= 1.005 * low or not low
        return Solution(low and factor, moved, True, spent) if moved is not None and is_known else None, spent

    def _settle(self, steps: Iterator[Step], **choices: Any) -> tuple[Solution, Step]:
        fs, converged, iterations, step = self._rule(steps, **choices)
        return Solution(fs, self.body.nodal(step.displacements)[self._nodes], converged, iterations), step

    def _sensitivity(self, last: Step, soil: Soil, loads: Loading) -> np.ndarray:
        """d ln F / d ln of c, tan(phi), the unit weight and ru, in each element.

        At collapse, dissipation equals the work of the loads. The mechanism is the weakest, so to first order
        it may be held fixed while a property changes. For a curved or an anisotropic strength, two more rows
        have the normal stress and sin(2 alpha) of the slip.
        """
        moved = self.body.nodal(last.displacements)[self._nodes]
        return self._rows(last.dissipation(), moved, soil, loads)

    def _rows(self, dissipation: np.ndarray, moved: np.ndarray, soil: Soil, loads: Loading) -> np.ndarray:
        by_cohesion, by_friction, by_factor, *states = dissipation
        count = len(soil.cohesion)
        strengths = [np.bincount(self._owners, rates, count) for rates in (by_cohesion, by_friction)]
        weights = self._forces.work_rates(moved, soil.unit_weight, soil.ru, loads)
        rows = np.vstack([strengths, -weights]) / by_factor.sum()
        if soil.curves is None and soil.anisotropy is None:
            return rows
        shares = np.abs(by_cohesion + by_friction) + 1e-300
        means = [np.bincount(self._owners, own * shares, count) for own in states]
        return np.vstack([rows, np.divide(means, np.bincount(self._owners, shares, count) + 1e-300)])

    def _check_restraint(self, unit_weight: np.ndarray, is_held: bool) -> None:
        """The weight must do its work on strains, and not on an hourglass mode that is merely pinned."""
        body = self.body
        load = body.gravity(unit_weight)
        displacements = body.solve(load)
        strain = body.strain(displacements)
        energy = (strain[:3] ** 2).sum(axis=0) + (strain[3:] ** 2).sum(axis=0) / 2
        energy += body.lame * strain[:3].sum(axis=0) ** 2
        stretch = self._frame.stretch @ displacements.ravel() if self._frame else np.zeros(0)
        in_bars = self._frame.stiffness @ stretch**2 if self._frame else 0.0
        if self._ratchets:
            in_bars += self._ratchets.stiffness @ (self._ratchets.advance @ displacements.ravel()) ** 2
        if is_held or not energy @ (body.weights * body.moduli) + in_bars > 0.9 * np.vdot(
            load, displacements
        ):
            raise InputError(
                "part of the mesh is free to move without straining, or none of it can move; this happens "
                "where it is one element across. Use a smaller element_size, or order = 2."
            )


def _moduli(strength: np.ndarray) -> np.ndarray:
    return np.maximum(strength / strength.max(), 1e-3)
