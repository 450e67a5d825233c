"""When the collapse iteration stops."""

import math
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from slopewrap.mesh.mesh import Mesh
from slopewrap.solvers.fe.collapse import CollapseStep, PlasticFlow
from slopewrap.solvers.fe.soil import SoilValues

MOST_ITERATIONS = 12_000
RANGE = (1e-3, 1e3)  # below it a slope cannot stand, and FS is 0; above it a slope cannot fail
LEAST_WHEN_LIFTED = 0.1  # below this, the FS of ground that water lifts is 0
# A band along a rigid boundary sharpens for ever, so the tolerance grows with the iterations, up to a limit.
CREEP = 7e-7
MOST_CREEP = 2.1e-3
MECHANISM_CHANGE = 0.02  # over ten iterations
# By order and dimension: the tolerances on FS and on the residual. On quadratic elements a shear band goes on
# sharpening for long. The large flow that this needs can hide a rival mechanism, most of all in a section.
TOLERANCES = {(1, 2): (1e-3, 0.05), (1, 3): (1e-3, 0.05), (2, 2): (5e-4, 5e-4), (2, 3): (1.5e-3, 5e-4)}
TRIANGLE_TOLERANCES = (7e-4, 5e-3)  # on quadratic triangles, FS settles long before the residual does
CLEARLY_STRONGER = ((50, 1.15), (150, 1.03))  # iterations, and then FS over a known slide's
HELD_AFTER = 200  # iterations, before a slide may be found to be held by confined ground
HELD_RISE = 0.015  # the rise of FS over their second half that shows it
LONG = 300  # iterations between the checks of a solve that goes on
LOCKED = 20.0  # where no ground can go the way that is asked, FS creeps upwards for ever from above this
# A slab over a gap sags for very long, and so does ground on a layer of no strength. The solve may stop once
# such an FS holds within this tolerance, and shows a failure beyond doubt.
FAILED_TOLERANCE = 0.01
FAR_FAILED = 0.85


class Stop(NamedTuple):
    """The FS at which the iteration stopped, and its last step."""

    fs: float
    converged: bool
    iterations: int
    step: CollapseStep


class StoppingRule(NamedTuple):
    """Stop when FS has held still for the last half of the iterations and the mechanism has too.

    FS alone can rest for long on one mechanism while a slightly weaker one grows.
    """

    flow: PlasticFlow
    tolerance: float
    residual: float
    is_one_way: bool
    stops_if_held: bool = False

    @classmethod
    def of(cls, mesh: Mesh, mean: SoilValues, is_one_way: bool) -> "StoppingRule":
        """Choose the tolerances and the plastic flow that suit a mesh and its mean soil."""
        is_triangles = mesh.cells.keys() == {"triangle6"}
        tolerance, residual = TRIANGLE_TOLERANCES if is_triangles else TOLERANCES[mesh.order, mesh.dimension]
        flow = PlasticFlow(1.0) if is_triangles and mean.tension is None else _quickest_flow(mesh, mean)
        return cls(flow, tolerance, residual, is_one_way)

    def __call__(
        self,
        steps: Iterator[CollapseStep],
        is_patient: bool = False,
        is_lifted: bool = False,
        known_fs: float = math.inf,
    ) -> Stop:
        """Take steps until FS converges, swings or runs out of iterations.

        A solve that `is_patient` sits out swings. Well above the `known_fs` of another slide, a rough FS
        will do.
        """
        estimates = np.empty(MOST_ITERATIONS)
        recent: deque[np.ndarray] = deque(maxlen=11)
        for count, step in enumerate(steps, start=1):
            estimates[count - 1] = step.fs
            recent.append(step.displacements)
            last_half = estimates[count // 2 : count]
            low = last_half.min()
            high = last_half.max()
            is_out_of_range = high < RANGE[0] or low > RANGE[1]
            converged = count > 20 and (
                self._has_settled(step, recent[0], high - low, count) or is_out_of_range
            )
            is_stronger = any(count > least and low > ratio * known_fs for least, ratio in CLEARLY_STRONGER)
            converged = converged or (is_stronger and low > 0.95 * high)
            if self.stops_if_held and not is_lifted and count >= HELD_AFTER and count % 50 == 0:
                converged = converged or _is_held(last_half)
            swings = False
            if count % LONG == 0:
                converged = converged or self._is_beyond_doubt(low, high, count, is_lifted)
                waits = is_patient or (is_lifted and count < 3 * LONG)  # F swings while a gap opens
                swings = not waits and np.abs(np.diff(np.log(last_half))).sum() > 1
            if converged or swings or count == MOST_ITERATIONS or not 1e-100 < step.fs < 1e100:
                break
        least = LEAST_WHEN_LIFTED if is_lifted else RANGE[0]
        fs = 0.0 if step.fs < least else min(step.fs, RANGE[1])
        return Stop(fs, bool(converged), count, step)

    def _has_settled(self, step: CollapseStep, earlier: np.ndarray, fs_range: float, count: int) -> bool:
        """Tell whether FS, the residual and the change from the earlier mechanism are within tolerance."""
        tolerance = max(self.tolerance, min(CREEP * count, MOST_CREEP))
        if not (fs_range < tolerance * step.fs and step.residual < self.residual):
            return False
        most_change = MECHANISM_CHANGE * math.sqrt(self.flow.first / step.flow)
        return _shape_change(earlier, step.displacements) < most_change

    def _is_beyond_doubt(self, low: float, high: float, count: int, is_lifted: bool) -> bool:
        """Tell whether the range of FS over the last half of a long solve already settles the outcome."""
        if self.is_one_way and low > LOCKED:
            return True
        is_steady = high - low < FAILED_TOLERANCE * high
        if is_lifted:
            return high < LEAST_WHEN_LIFTED or (high < 1 and is_steady)
        return count >= 3 * LONG and high < FAR_FAILED and high - low < FAILED_TOLERANCE


def _quickest_flow(mesh: Mesh, mean: SoilValues) -> PlasticFlow:
    """Return the flow that took the fewest iterations on random ground. It does not change the limit."""
    if mesh.order == 2:
        return PlasticFlow(4.0, most=32.0 if mesh.dimension == 2 else 128.0)
    if mesh.dimension == 2 and mean.tension is None:
        return PlasticFlow(1.0)
    has_fixed_ends = mesh.extrusion and mesh.extrusion.fixed_ends
    first = 5.0 if mean.tan_phi.any() and has_fixed_ends else 2.0
    # A long slope has many rival mechanisms, and the weakest takes over sooner with a small flow.
    length_over_height = np.ptp(mesh.nodes[:, 2]) / np.ptp(mesh.nodes[:, 1]) if mesh.extrusion else 0.0
    return PlasticFlow(first * max(length_over_height / 25, 1) ** -0.5)


def _is_held(estimates: np.ndarray) -> bool:
    """Tell whether FS climbs steadily, as it does while confined ground takes the load of a slide.

    That takes thousands of iterations. The slide is weaker where it is free, so its FS in the zone does
    not matter.
    """
    marks = estimates[np.linspace(0, len(estimates) - 1, 5).astype(int)]
    return bool(np.all(marks[1:] > (1 + HELD_RISE / 4) * marks[:-1]))


def _shape_change(a: np.ndarray, b: np.ndarray) -> float:
    """Return the distance between two mechanisms, each scaled to unit length."""
    return float(np.linalg.norm(a / np.linalg.norm(a) - b / np.linalg.norm(b)))
