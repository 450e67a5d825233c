"""Reinforcement in the collapse iteration. Each segment is one more point, whose stress is its force."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from slopewrap.actions.reinforcement.members import Members
from slopewrap.actions.reinforcement.segments import segments_of
from slopewrap.core.compiled import kernel
from slopewrap.mesh.integrals import Integrals
from slopewrap.solvers.fe.body import Body, from_nodes, times

# A segment yields at this many of the soil's yield strains, but its stiffness is within these bounds of its
# element's. They set the pace of convergence, not its limit.
YIELD_STRAINS = 1.0
STIFFNESS = (0.02, 30.0)


class Capacities(NamedTuple):
    passive: np.ndarray  # of each segment
    active: np.ndarray


class MemberFrame:
    """What all samples share. It is made before the body, whose stiffness includes it."""

    def __init__(
        self, mesh: Integrals, sets: Sequence[Members], moduli: np.ndarray, strain: float, start: float
    ) -> None:
        """`strain` is the soil's strength over its modulus, and `start` is the study's z where the mesh has
        0."""
        self.segments = own = segments_of(mesh, sets, start)
        self._is_active = own.flags(sets, "is_active")
        self._is_pile = own.flags(sets, "is_pile")
        capacities = own.capacities(sets)
        extrusion = mesh.mesh.extrusion
        layers = extrusion.layers if extrusion else 1
        # Each line's greatest, so that a pull-out length is as stiff as the rest; the same in every layer.
        key = own.lines if not extrusion else own.sets * (own.rows.max() + 1) + own.rows
        greatest = np.zeros(key.max() + 1)
        np.maximum.at(greatest, key, capacities)
        soil = (moduli * mesh.mesh.volumes)[own.elements] / own.lengths**2
        soil *= own.lengths / np.sqrt(_areas(mesh)[own.elements])
        self.stiffness = np.clip(
            greatest[key] / (YIELD_STRAINS * strain * own.lengths), *np.outer(STIFFNESS, soil)
        )
        first = np.flatnonzero(own.elements % layers == 0)
        stretch = own.stretch[first]
        if extrusion:
            stretch = stretch[:, (3 * extrusion.nodes[:, :1] + np.arange(3)).ravel()]
        # Of the mesh, or of an extrusion's first layer.
        self.matrix = sparse.csr_array(stretch.T @ sparse.diags_array(self.stiffness[first]) @ stretch)
        self.starts = np.flatnonzero(np.diff(own.lines, prepend=-1, append=-1))

    def attach(self, body: Body, layout: np.ndarray) -> None:
        """`layout` is any of the body's arrays of forces."""
        self.stretch = sparse.csr_array(self.segments.stretch @ from_nodes(body, layout))
        self.shape = layout.shape
        self.rows = np.unique(self.stretch.indices)
        self.pull = sparse.csr_array(self.stretch[:, self.rows].T)
        self.bounds = self._is_pile.astype(float), self.segments.lengths * self.segments.is_balanced

    def capacities(self, sets: Sequence[Members]) -> Capacities:
        own = self.segments.capacities(sets)
        return Capacities(own * ~self._is_active, own * self._is_active)


def _areas(mesh: Integrals) -> np.ndarray:
    """Of the elements, in the section."""
    depth = np.ptp(mesh.mesh.nodes[mesh.corners, 2], axis=1) if mesh.mesh.dimension == 3 else 1
    return mesh.mesh.volumes / depth


class Bars:
    """The segments in one solve. The steps are those of `collapse.iterate`."""

    def __init__(self, frame: MemberFrame, capacities: Capacities, with_friction: bool) -> None:
        self._frame, self._scaled, self._constant = frame, *capacities
        if not with_friction:  # then F multiplies the loads
            self._scaled = self._scaled + self._constant
            self._constant = 0 * self._constant
        self.trial, self.plastic, self.slips = np.zeros((3, len(self._scaled)))

    def project(self, factor: float) -> tuple[float, float]:
        frame = self._frame
        own = self.trial, self._scaled / factor, self._constant, frame.stiffness, *frame.bounds, frame.starts
        return _project(*own, self.plastic, self.slips)

    def forces(self) -> np.ndarray:
        forces = np.zeros(self._frame.shape)
        forces.ravel()[self._frame.rows] = times(self._frame.pull, self.trial - 2 * self.plastic)
        return forces

    def advance(self, displacements: np.ndarray, relaxation: float) -> tuple[float, float, float]:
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
    """A tie's force is from 0 to its capacity, and a pile's is within that either way.

    A pile that can turn is first turned by the angle that leaves it no moment, which is found by bisection.
    """
    rate = curvature = 0.0
    for line in range(len(starts) - 1):
        first = starts[line]
        last = starts[line + 1]
        turn = 0.0
        reach = 0.0
        for i in range(first, last if arms[first] else first):
            reach = max(reach, (abs(trial[i]) + scaled[i] + constant[i]) / (stiffness[i] * arms[i]))
        for _ in range(45 if reach else 0):
            moment = 0.0
            reach = reach / 2
            for i in range(first, last):
                most = scaled[i] + constant[i]
                moment += arms[i] * min(max(trial[i] - turn * stiffness[i] * arms[i], -most), most)
            turn += math.copysign(reach, moment)
        for i in range(first, last):
            most = scaled[i] + constant[i]
            turned = trial[i] - turn * stiffness[i] * arms[i]
            force = min(max(turned, -most * is_pile[i]), most)
            plastic[i], slips[i] = trial[i] - force, max(abs(turned) * is_pile[i], turned, most) - most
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
        r = stiffness[i] * stretch[i] - plastic[i]
        work += (trial[i] - plastic[i]) * stretch[i]
        trial[i] += relaxation * r
        misfit = misfit + r * r / stiffness[i]
        size = size + plastic[i] * plastic[i] / stiffness[i]
    return work, misfit, size
