"""What the bundled solver finds for one sample."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from slopewrap.actions.reinforcement.forces import MemberForce
from slopewrap.solvers.fe.collapse import CollapseStep
from slopewrap.solvers.fe.stopping import RANGE


class SolverResult(NamedTuple):
    """The factor of safety of one sample, with its mechanism and how the solve went."""

    fs: float
    displacements: np.ndarray  # of the nodes, to an arbitrary scale
    converged: bool
    iterations: int
    last_step: CollapseStep | None = None  # None unless the mechanism is that of one iteration
    sensitivity: Callable[[], np.ndarray] | None = None
    member_forces: Sequence[MemberForce] = ()
    # If a shallow slide in cohesive soil is the weakest, this is the sensitivity of the elements' slide.
    deep_sensitivity: Callable[[], np.ndarray] | None = None
    has_eased_edges: bool = False  # whether the edges of the surcharges were eased
    # If FS is that of a shallow slide in closed form: that slide alone, and the FS of the elements' own.
    skin_displacements: np.ndarray | None = None
    deep_fs: float | None = None

    @property
    def stands(self) -> bool:
        """Whether nothing would make it fail."""
        return self.fs >= RANGE[1]

    @property
    def exists(self) -> bool:
        """Whether there is a mechanism at some strength."""
        return 0 < self.fs < RANGE[1]

    def after(self, earlier: "SolverResult") -> "SolverResult":
        """Return this result with the iterations of an earlier attempt counted in."""
        return self._replace(iterations=self.iterations + earlier.iterations)
