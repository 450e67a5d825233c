"""The bundled solver on one mesh, and when it stops."""

import copy
import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from slopewrap.errors import InputError
from slopewrap.fe.bars import Bars, Frame
from slopewrap.fe.body import Body, PlainBody
from slopewrap.fe.collapse import LAME, Flow, Step, iterate
from slopewrap.fe.kept import kept_body
from slopewrap.fe.lifting import tensile_strength, vertical_tension
from slopewrap.fe.prism import PrismBody
from slopewrap.fe.shallow_slide import ShallowSlide
from slopewrap.fe.soil import Soil, cracked
from slopewrap.loads.forces import Forces
from slopewrap.loads.load import NO_LOADS, Loading
from slopewrap.mesh.integrals import Integrals
from slopewrap.mesh.mesh import Mesh
from slopewrap.mesh.recognise import as_extrusion
from slopewrap.reinforcement.forces import MemberForce, in_segments
from slopewrap.reinforcement.members import Members
from slopewrap.strength.elastic import UNYIELDING

MOST_ITERATIONS = 12_000
RANGE = (1e-3, 1e3)  # below it a slope cannot stand, and FS is 0; above it a slope cannot fail
# A band along a rigid boundary sharpens for ever, so the tolerance grows with the iterations, up to a limit.
CREEP, MOST_CREEP = 7e-7, 2.1e-3
MECHANISM_CHANGE = 0.02  # over ten iterations
# By order and dimension: the tolerances on FS and on the residual. On quadratic elements a shear band goes on
# sharpening for long. The large flow that this needs can hide a rival mechanism, most of all in a section.
TOLERANCES = {(1, 2): (1e-3, 0.05), (1, 3): (1e-3, 0.05), (2, 2): (5e-4, 5e-4), (2, 3): (1.5e-3, 5e-4)}
BISECTED = (0.1, 10.0)  # the range of FS in the last resort. Below it, FS is 0.
DAMPINGS = (1.0, 4.0, 16.0)
SLACK = 1e-3  # the stiffness of soil that water has opened, over its usual one
# A slab over a gap sags for very long. Once its FS is below 1 and holds within this, the rest is no matter.
FAILED_TOLERANCE = 0.01
NEARLY_OPEN = 0.05  # of the weight of the soil above: a gap spreads a little beyond the elastic tension
# Taking the trace of cohesion away lowers FS by up to TRACE_GAIN times its share of the dissipation. That is
# worth a second solve unless the share is small, or FS would stay near the skin's, which elements get wrong.
TRACE_SHARE, TRACE_GAIN, SKIN_MARGIN = 0.003, 4.0, 0.97


class Solution(NamedTuple):
    fs: float
    displacements: np.ndarray  # of the nodes, to an arbitrary scale
    converged: bool
    iterations: int
    sensitivity: Callable[[], np.ndarray] | None = None
    member_forces: Sequence[MemberForce] = ()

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
    ) -> None:
        """If it `is_kept`, a later solver of the same mesh and mean strengths need not factorise again."""
        # Stiffness does not affect collapse. In proportion to strength, it makes all soil yield at a like
        # strain, and the iteration converges soonest.
        self._depths = mesh.corner_mean(mesh.depths)
        strength = mean.cohesion + mean.unit_weight * self._depths * mean.tan_phi / 2
        moduli = np.maximum(strength / strength.max(), 1e-3)
        self._forces = Forces(mesh)
        self._shallow, start = ShallowSlide(mesh, self._forces, members), 0.0
        elements: np.ndarray | slice = slice(None)
        self._nodes: np.ndarray | slice = slice(None)
        if mesh.dimension == 3 and not mesh.extrusion and (twin := as_extrusion(mesh)):
            start, (mesh, elements, self._nodes) = float(mesh.nodes[:, 2].min()), twin
            assert mesh.extrusion
            layers = mesh.extrusion.layers
            moduli = np.repeat(moduli[elements].reshape(-1, layers).mean(axis=1), layers)
        self._frame = Frame(Integrals(mesh), members, moduli, strength.max(), start) if members else None
        bars = self._frame.matrix if self._frame else None
        kind = PrismBody if mesh.extrusion else PlainBody
        self._make_body = partial(kind, mesh, lame=LAME, bars=bars, b_bar=b_bar)
        self._moduli, self._layers = moduli, mesh.extrusion.layers if mesh.extrusion else 1
        self._slackened: tuple[np.ndarray, Body] | None = None
        make = partial(self._make_body, moduli)
        self.body: Body = kept_body(mesh, moduli, make) if is_kept and bars is None and not b_bar else make()
        self._flow = _flow(mesh, mean)
        self._tolerance, self._residual = TOLERANCES[mesh.order, mesh.dimension]
        self._owners = np.arange(mesh.elements)[elements][self.body.elements]  # of the points
        if self._frame:
            self._frame.attach(self.body, self.body.gravity(mean.unit_weight[self._owners]))
        self._check_restraint(mean.unit_weight[self._owners], bool(mesh.fixed.all()))

    def steps(
        self, soil: Soil, forces: np.ndarray | None = None, with_friction: bool = True, damping: float = 1.0
    ) -> Iterator[Step]:
        """`forces` act on the nodes, beside the weight. `damping` multiplies the first flow."""
        soil = self._shallow.with_least_tension(soil).at(self._owners)
        load = self._load(soil.unit_weight, forces)
        flow = self._flow._replace(first=damping * self._flow.first)
        bars = Bars(self._frame, soil.capacities, with_friction) if self._frame and soil.capacities else None
        return iterate(self.body, soil, load, flow, with_friction, bars)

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
        forces = self._forces.beyond_weight(soil.unit_weight, soil.ru, loads)
        soil = self._shallow.with_facing(cracked(soil, self._forces, loads))
        if self._frame:
            soil = soil._replace(capacities=self._frame.capacities(loads.members))
        traced, shallow = self._shallow.with_trace(soil), self._shallow.factors(soil, loads)
        least, (deep, last) = (
            float(shallow.min(initial=np.inf)),
            self._collapse(traced, loads, forces, with_friction),
        )
        if with_friction and traced is not soil and deep.exists and last:
            share = self._trace_share(last, soil, traced)
            if share > TRACE_SHARE and deep.fs * (1 - TRACE_GAIN * share) < SKIN_MARGIN * least:
                bare, step = self._collapse(soil, loads, forces, with_friction)
                if bare.fs < SKIN_MARGIN * least:
                    deep, last = bare._replace(iterations=deep.iterations + bare.iterations), step
        if least <= RANGE[0]:  # the skin cannot stand, whatever the deep slide does
            deep = deep._replace(converged=True)
        if least >= (deep.fs if with_friction else 1):
            if not (deep.exists and last):
                return deep
            sensitivity = partial(self._sensitivity, last, soil, loads)
            return deep._replace(
                sensitivity=sensitivity, member_forces=self._member_forces(deep, last, loads)
            )
        # Where both fail, the deep slide is the greater harm.
        moved = (
            deep.displacements if deep.fs < 1 else self._shallow.movement(shallow <= max(1.001 * least, 1.0))
        )
        return deep._replace(fs=least if with_friction and least > RANGE[0] else 0.0, displacements=moved)

    def _member_forces(self, found: Solution, last: Step, loads: Loading) -> Sequence[MemberForce]:
        if not (self._frame and (bars := last.bars)):
            return ()
        bars.project(found.fs)
        slips = bars.slips / np.linalg.norm(found.displacements, axis=1).max()
        return in_segments(loads.members, self._frame.segments, slips, found.fs)

    def _trace_share(self, last: Step, soil: Soil, traced: Soil) -> float:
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
        tension = vertical_tension(self.body, self._load(soil.unit_weight[self._owners], forces))
        ru = np.zeros_like(soil.cohesion) if soil.ru is None else soil.ru
        is_wet = self._forces.pore_pressure(soil.unit_weight, ru, loads) > 0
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
        for damping in DAMPINGS:
            found, last = self._settle(self.steps(soil, forces, with_friction, damping))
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

    def _settle(
        self, steps: Iterator[Step], is_patient: bool = False, is_lifted: bool = False
    ) -> tuple[Solution, Step]:
        """Stop when FS has held still for the last half of the iterations and the mechanism has too.

        FS alone can rest for long on one mechanism while a slightly weaker one grows.
        """
        estimates = np.empty(MOST_ITERATIONS)
        recent: deque[np.ndarray] = deque(maxlen=11)
        for count, step in enumerate(steps, start=1):
            estimates[count - 1] = step.fs
            recent.append(step.displacements)
            half = estimates[count // 2 : count]
            converged = (
                count > 20
                and np.ptp(half) < max(self._tolerance, min(CREEP * count, MOST_CREEP)) * step.fs
                and step.residual < self._residual
                and _turn(recent[0], recent[-1]) < MECHANISM_CHANGE * math.sqrt(self._flow.first / step.flow)
            )
            converged = converged or (count > 20 and (half.max() < RANGE[0] or half.min() > RANGE[1]))
            if is_lifted and count % 300 == 0 and half.max() < 1:
                converged = converged or np.ptp(half) < FAILED_TOLERANCE * step.fs
                converged = converged or half.max() < BISECTED[0]
            swings = not is_patient and count % 300 == 0 and np.abs(np.diff(np.log(half))).sum() > 1
            if converged or swings or count == MOST_ITERATIONS or not 1e-100 < step.fs < 1e100:
                break
        fs = 0.0 if step.fs < (BISECTED[0] if is_lifted else RANGE[0]) else min(step.fs, RANGE[1])
        return Solution(fs, self.body.nodal(step.displacements)[self._nodes], bool(converged), count), step

    def _sensitivity(self, last: Step, soil: Soil, loads: Loading) -> np.ndarray:
        """d ln F / d ln of c, tan(phi), the unit weight and ru, in each element.

        At collapse, dissipation equals the work of the loads. The mechanism is the weakest, so to first order
        it may be held fixed while a property changes. For a curved or an anisotropic strength, two more rows
        have the normal stress and sin(2 alpha) of the slip.
        """
        by_cohesion, by_friction, by_factor, *states = last.dissipation()
        count, moved = len(soil.cohesion), self.body.nodal(last.displacements)[self._nodes]
        strengths = [np.bincount(self._owners, rates, count) for rates in (by_cohesion, by_friction)]
        weights = self._forces.work_rates(moved, soil.unit_weight, soil.ru, loads)
        rows = np.vstack([strengths, -weights]) / by_factor.sum()
        if soil.curves is None and soil.anisotropy is None:
            return rows
        shares = np.abs(by_cohesion + by_friction) + 1e-300
        means = [np.bincount(self._owners, own * shares, count) for own in states]
        return np.vstack([rows, np.divide(means, np.bincount(self._owners, shares, count))])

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
        if is_held or not energy @ (body.weights * body.moduli) + in_bars > 0.9 * np.vdot(
            load, displacements
        ):
            raise InputError(
                "part of the mesh is free to move without straining, or none of it can move; this happens "
                "where it is one element across. Use a smaller element_size, or order = 2."
            )


def _flow(mesh: Mesh, mean: Soil) -> Flow:
    """That which took the fewest iterations on random ground. It does not change the limit."""
    if mesh.order == 2:
        return Flow(4.0, most=32.0 if mesh.dimension == 2 else 128.0)
    if mesh.dimension == 2 and mean.tension is None:
        return Flow(1.0)
    first = 5.0 if mean.tan_phi.any() and mesh.extrusion and mesh.extrusion.fixed_ends else 2.0
    # A long slope has many rival mechanisms, and the weakest takes over sooner with a small flow.
    heights = np.ptp(mesh.nodes[:, 2]) / np.ptp(mesh.nodes[:, 1]) if mesh.extrusion else 0.0
    return Flow(first * max(heights / 25, 1) ** -0.5)


def _turn(a: np.ndarray, b: np.ndarray) -> float:
    """The distance between two shapes of unit length."""
    return float(np.linalg.norm(a / np.linalg.norm(a) - b / np.linalg.norm(b)))
