"""Non-convergence is not collapse: a program that stops must show a mechanism.

Its last converged state carries the loads, so FS is at least that. Either of two things bounds FS from above:

- Its own last increment is plastic flow: at that pace, the strain there doubles within a small rise of F.
- The bundled solver finds a mechanism at nearly the same F, on the same mesh and ground.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from slopewrap.actions.loads.nodal import file_loading
from slopewrap.actions.reinforcement.forces import in_segments
from slopewrap.actions.reinforcement.segments import segments_of
from slopewrap.mesh.integrals import Integrals
from slopewrap.mesh.mesh import Origin
from slopewrap.mesh.shapes import SHAPES
from slopewrap.plugin import Fault, InputError, Program, Response, Sample
from slopewrap.solvers.adapter import AS_PLAIN_VALUES, ON_THE_MESH
from slopewrap.solvers.fe.soil import soil_of
from slopewrap.solvers.programs.decks import Template

if TYPE_CHECKING:
    from slopewrap.solvers.fe.solver import Solver

MOST_RESERVE = 0.03


@dataclass(frozen=True)
class LastConvergedState(Response):
    """The last state that converged."""

    reserve: float = math.inf


def stop(
    integrals: Integrals, before: tuple[float, np.ndarray], last: tuple[float, np.ndarray]
) -> LastConvergedState:
    """Return the last converged state, given the factor and the total displacements of the last two.

    The reserve is the rise of ln F in which the last increment's shear strain would double what is already
    there: about 1 in elastic ground under a growing load, and 0 at collapse.
    """
    factor_before, total_before = before
    factor, total = last
    increment = total - total_before
    new_strain = _shear(integrals, increment)
    overlap = abs(np.vdot(new_strain, _shear(integrals, total)))
    pace = np.vdot(new_strain, new_strain) / overlap if overlap else 0.0
    rise = math.log(factor / factor_before) if factor > factor_before > 0 else math.inf
    reserve = float(rise / pace) if pace else math.inf
    return LastConvergedState(factor, increment, reserve=reserve)


def _shear(integrals: Integrals, displacements: np.ndarray) -> np.ndarray:
    """The deviatoric strain at each integration point, times the root of its volume."""
    parts = []
    dimension = integrals.mesh.dimension
    for kind, cells in integrals.mesh.cells.items():
        local = np.einsum("eni,pnj->epij", displacements[cells], SHAPES[kind].gradients, optimize=True)
        strain = local @ integrals.once(_weighted_inverses, kind)
        strain += strain.swapaxes(2, 3).copy()
        diagonal = np.einsum("epii->epi", strain)  # a view
        diagonal -= diagonal.sum(axis=2, keepdims=True) / dimension
        parts.append(strain)
    return np.concatenate(parts, axis=None)


def _weighted_inverses(integrals: Integrals, kind: str) -> np.ndarray:
    """Return the inverse of each Jacobian, times the root of its point's volume."""
    roots = np.sqrt(integrals.point_volumes(kind))[..., None, None]
    return np.linalg.inv(integrals.mesh.jacobians(kind)) * roots


class Incremental(Program):
    """A program that raises the loads or lowers the strength in steps, until it cannot go on."""

    honours = Program.honours | {"fluid", "nodal"} | ON_THE_MESH | AS_PLAIN_VALUES
    most_shortfall = 0.06  # of the bundled solver's FS; yield surfaces and flow rules differ a little

    @property
    def _origin(self) -> Origin | None:
        """The file that the mesh came from, if that is a deck which runs as it is."""
        return self.mesh.origin if self.mesh.origin and self.mesh.origin.as_it_is else None

    def _check_template(self, needs: Mapping[str, object], template: Template | None = None) -> None:
        """A copy of an earlier template lacks the variables that some decks need."""
        template = template or self.template
        for word, is_needed in needs.items():
            if is_needed and word not in template.text:
                raise InputError(
                    f"this deck needs the variable {word}, which {template.name} does not use. Remove the "
                    "key template, or start from the one that `slopewrap init` writes now."
                )

    def analyse(self, sample: Sample) -> Response:
        """Run the program, and add the forces in any reinforcement from its mechanism."""
        response = super().analyse(sample)
        sets = sample.loads.members
        if not sets or response.displacements is None:
            return response
        segments = segments_of(self._integrals, sets)
        moved = response.displacements
        slips = np.maximum(segments.stretch @ moved.ravel(), 0) / np.linalg.norm(moved, axis=1).max()
        return replace(response, member_forces=in_segments(sets, segments, slips, response.fs))

    @cached_property
    def _integrals(self) -> Integrals:
        return Integrals(self.mesh)

    def confirm(self, sample: Sample, response: Response) -> None:
        """Accept a stop only if it shows plastic flow, or if the bundled solver agrees with it."""
        reserve = getattr(response, "reserve", math.inf)
        if response.lower_bound or reserve < MOST_RESERVE:
            return
        loads = file_loading(self._origin.loads) if self._origin else sample.loads
        bundled = self._bundled.solve(soil_of(sample), loads) if self._bundled else None
        if bundled and bundled.converged and response.fs > (1 - self.most_shortfall) * bundled.fs:
            return
        other = f", and the bundled solver finds none below F = {bundled.fs:.3f}" if bundled else ""
        raise Fault(
            "no mechanism",
            f"it stopped converging at F = {response.fs:.3f}, but its last step shows no collapse{other}. "
            "Look for an odd stiffness or a poor element, or allow more iterations in the template.",
        )

    @cached_property
    def _bundled(self) -> "Solver | None":
        from slopewrap.solvers.fe.solver import Solver

        if self.mesh.origin and not self.mesh.origin.is_soil_alone:
            return None
        try:
            return Solver(self.mesh, soil_of(self.mean), self.mean.loads.members)
        except InputError:
            return None
