"""Reinforcement in the collapse iteration. Each segment is one more point, whose stress is its force."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from slopewrap.actions.member_set import MemberSet
from slopewrap.actions.reinforcement.segments import segments_of
from slopewrap.core.compiled import kernel
from slopewrap.mesh.integrals import Integrals
from slopewrap.solvers.fe.body import Body, from_nodes, times

# A segment yields at this many of the soil's yield strains, but its stiffness is within these bounds of its
# element's. They set the pace of convergence, not its limit.
YIELD_STRAINS = 1.0
STIFFNESS = (0.02, 30.0)


class Capacities(NamedTuple):
    """The greatest force that each segment can carry, split by whether its member is passive or active."""

    passive: np.ndarray  # F divides these, as it does the soil's strength
    active: np.ndarray  # F leaves these whole


class MemberFrame:
    """The segments of reinforcement and their stiffness, which all samples share.

    It is made before the body, whose stiffness includes it.
    """

    def __init__(
        self,
        integrals: Integrals,
        members: Sequence[MemberSet],
        moduli: np.ndarray,
        yield_strain: float,
        first_z: float,
    ) -> None:
        """`yield_strain` is the soil's strength over its modulus. The mesh's z = 0 is at `first_z`."""
        segments = segments_of(integrals, members, first_z)
        self.segments = segments
        self._is_active = segments.flags(members, "is_active")
        self.is_pile = segments.flags(members, "is_pile").astype(float)
        self.arms = segments.lengths * segments.is_balanced  # 0 unless the member is a pile that can turn
        self.line_starts = np.flatnonzero(np.diff(segments.lines, prepend=-1, append=-1))
        extrusion = integrals.mesh.extrusion

        # A segment's stiffness follows the greatest capacity of its line, so that a pull-out length is as
        # stiff as the rest. In an extrusion it must also be the same in every layer.
        groups = segments.sets * (segments.rows.max() + 1) + segments.rows if extrusion else segments.lines
        greatest_capacity = np.zeros(groups.max() + 1)
        np.maximum.at(greatest_capacity, groups, segments.capacities(members))
        stiffness = greatest_capacity[groups] / (YIELD_STRAINS * yield_strain * segments.lengths)
        soil_stiffness = (moduli * integrals.mesh.volumes)[segments.elements] / segments.lengths**2
        soil_stiffness *= segments.lengths / np.sqrt(_section_areas(integrals)[segments.elements])
        self.stiffness = np.clip(stiffness, STIFFNESS[0] * soil_stiffness, STIFFNESS[1] * soil_stiffness)

        # The stiffness matrix is that of the whole mesh, or of an extrusion's first layer.
        layers = extrusion.layers if extrusion else 1
        in_first_layer = np.flatnonzero(segments.elements % layers == 0)
        stretch = segments.stretch[in_first_layer]
        if extrusion:
            layer_unknowns = 3 * extrusion.nodes[:, :1] + np.arange(3)
            stretch = stretch[:, layer_unknowns.ravel()]
        self.matrix = sparse.csr_array(
            stretch.T @ sparse.diags_array(self.stiffness[in_first_layer]) @ stretch
        )

    def attach(self, body: Body, layout: np.ndarray) -> None:
        """Renumber the segments' matrices for the body. `layout` is any of the body's arrays of forces."""
        self.stretch = sparse.csr_array(self.segments.stretch @ from_nodes(body, layout))
        self.shape = layout.shape
        self.loaded_unknowns = np.unique(self.stretch.indices)
        self.pull = sparse.csr_array(self.stretch[:, self.loaded_unknowns].T)

    def capacities(self, members: Sequence[MemberSet]) -> Capacities:
        """Return the segments' capacities for one sample's members."""
        capacities = self.segments.capacities(members)
        return Capacities(passive=capacities * ~self._is_active, active=capacities * self._is_active)


def _section_areas(integrals: Integrals) -> np.ndarray:
    """Return each element's area in the plane of the section."""
    mesh = integrals.mesh
    thickness = np.ptp(mesh.nodes[integrals.corners, 2], axis=1) if mesh.dimension == 3 else 1
    return mesh.volumes / thickness


class Bars:
    """The state of the segments in one solve, which takes the steps of `collapse.iterate`."""

    def __init__(self, frame: MemberFrame, capacities: Capacities, with_friction: bool) -> None:
        self._frame = frame
        self._scaled = capacities.passive
        self._constant = capacities.active
        if not with_friction:  # then F multiplies the loads
            self._scaled = capacities.passive + capacities.active
            self._constant = np.zeros_like(capacities.active)
        count = len(self._scaled)
        self.trial = np.zeros(count)
        self.plastic = np.zeros(count)
        self.slips = np.zeros(count)

    def project(self, factor: float) -> tuple[float, float]:
        """Write `plastic` and `slips` at F = `factor`. Return the segments' part of `plastic_part`'s sums."""
        frame = self._frame
        return _project(
            self.trial,
            self._scaled / factor,
            self._constant,
            frame.stiffness,
            frame.is_pile,
            frame.arms,
            frame.line_starts,
            self.plastic,
            self.slips,
        )

    def forces(self) -> np.ndarray:
        """Return the nodal forces of the reflected forces t - 2 p, in the body's layout."""
        forces = np.zeros(self._frame.shape)
        forces.ravel()[self._frame.loaded_unknowns] = times(self._frame.pull, self.trial - 2 * self.plastic)
        return forces

    def advance(self, displacements: np.ndarray, relaxation: float) -> tuple[float, float, float]:
        """Update the trial forces. Return the work, and the squared norms of the misfit and of `plastic`."""
        stretch = times(self._frame.stretch, displacements.ravel())
        return _advance(self.trial, self.plastic, stretch, self._frame.stiffness, relaxation)


@kernel
def _project(
    trial: np.ndarray,
    scaled: np.ndarray,
    constant: np.ndarray,
    stiffness: np.ndarray,
    is_pile: np.ndarray,
    arms: np.ndarray,
    starts: np.ndarray,
    plastic: np.ndarray,
    slips: np.ndarray,
) -> tuple[float, float]:
    """Find the nearest forces that the segments can carry, and write the excess over them to `plastic`.

    A tie's force is from 0 to its capacity, and a pile's is within that either way. A pile that can turn
    is first turned by the angle that leaves it no moment, which is found by bisection.
    """
    rate = curvature = 0.0
    for line in range(len(starts) - 1):
        first = starts[line]
        last = starts[line + 1]
        turn = 0.0
        turn_bound = 0.0
        if arms[first]:
            for i in range(first, last):
                turn_bound = max(
                    turn_bound, (abs(trial[i]) + scaled[i] + constant[i]) / (stiffness[i] * arms[i])
                )
        bisections = 45 if turn_bound else 0
        for _ in range(bisections):
            moment = 0.0
            turn_bound = turn_bound / 2
            for i in range(first, last):
                capacity = scaled[i] + constant[i]
                moment += arms[i] * min(max(trial[i] - turn * stiffness[i] * arms[i], -capacity), capacity)
            turn += math.copysign(turn_bound, moment)
        for i in range(first, last):
            capacity = scaled[i] + constant[i]
            turned = trial[i] - turn * stiffness[i] * arms[i]
            force = min(max(turned, -capacity * is_pile[i]), capacity)
            overload = max(abs(turned) * is_pile[i], turned, capacity) - capacity
            plastic[i] = trial[i] - force
            slips[i] = overload
            slips[i] /= stiffness[i]
            rate += scaled[i] * slips[i]
            curvature += scaled[i] * scaled[i] / stiffness[i] * (slips[i] > 0)
    return rate, curvature


@kernel
def _advance(
    trial: np.ndarray, plastic: np.ndarray, stretch: np.ndarray, stiffness: np.ndarray, relaxation: float
) -> tuple[float, float, float]:
    work = misfit = size = 0.0
    for i in range(len(trial)):
        gap = stiffness[i] * stretch[i] - plastic[i]
        work += (trial[i] - plastic[i]) * stretch[i]
        trial[i] += relaxation * gap
        misfit = misfit + gap * gap / stiffness[i]
        size = size + plastic[i] * plastic[i] / stiffness[i]
    return work, misfit, size
