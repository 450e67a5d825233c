"""The factorised stiffness of a mesh, with that of its reinforcement and its ratchets.

Stiffness does not affect collapse. In proportion to strength, it makes all soil yield at a like strain, and
the iteration converges soonest.
"""

import copy
import operator
from collections.abc import Sequence
from functools import partial, reduce

import numpy as np

from slopewrap.actions.member_set import MemberSet
from slopewrap.core.errors import InputError
from slopewrap.mesh.integrals import Integrals
from slopewrap.mesh.mesh import Mesh
from slopewrap.mesh.recognise import as_extrusion
from slopewrap.solvers.fe.bars import MemberFrame
from slopewrap.solvers.fe.body import Body, PlainBody
from slopewrap.solvers.fe.collapse import LAME
from slopewrap.solvers.fe.kept import kept_body
from slopewrap.solvers.fe.one_way import Ratchets
from slopewrap.solvers.fe.prism import PrismBody

SLACK = 1e-3  # the stiffness of soil that water has opened, over its usual one


class Stiffness:
    """A factorised body with its reinforcement and ratchets, seen in the numbering of the user's mesh.

    A 3D mesh that is recognised as an extrusion is renumbered, so that it can be solved by waves.
    """

    def __init__(
        self,
        mesh: Mesh,
        strength: np.ndarray,
        unit_weight: np.ndarray,
        members: Sequence[MemberSet],
        toward: int,
        b_bar: bool,
        is_kept: bool,
    ) -> None:
        """If it `is_kept`, a later one of the same mesh and strengths need not factorise again."""
        moduli = _moduli(strength)
        elements = np.arange(mesh.elements)
        self._nodes: np.ndarray | slice = slice(None)
        first_z = 0.0
        recognised = as_extrusion(mesh) if mesh.dimension == 3 and not mesh.extrusion else None
        if recognised:
            first_z = float(mesh.nodes[:, 2].min())
            mesh, elements, self._nodes = recognised
        self._layers = mesh.extrusion.layers if mesh.extrusion else 1
        if recognised:
            section_moduli = moduli[elements].reshape(-1, self._layers).mean(axis=1)
            moduli = np.repeat(section_moduli, self._layers)

        self.frame = None
        if members:
            self.frame = MemberFrame(Integrals(mesh), members, moduli, strength.max(), first_z)
        self.ratchets = Ratchets(Integrals(mesh), moduli, toward) if toward else None
        links = [link for link in (self.frame, self.ratchets) if link]
        bars = reduce(operator.add, [link.matrix for link in links]) if links else None
        self.can_be_remade = not (links or recognised)

        body_class = PrismBody if mesh.extrusion else PlainBody
        self._make_body = partial(body_class, lame=LAME, bars=bars, b_bar=b_bar)
        self._mesh = mesh
        self._moduli = moduli
        self._slackened: tuple[np.ndarray, Body] | None = None
        make = partial(self._make_body, mesh, moduli)
        may_be_shared = is_kept and not (links or b_bar)
        self.body: Body = kept_body(mesh, moduli, make) if may_be_shared else make()
        self.owners = elements[self.body.elements]  # the element of each integration point
        weight = self.load(unit_weight, None)
        for link in links:
            link.attach(self.body, weight)
        self._check_restraint(weight)

    def load(self, unit_weight: np.ndarray, forces: np.ndarray | None) -> np.ndarray:
        """Return the load in the body's layout, from the elements' unit weights and other nodal forces."""
        load = self.body.gravity(unit_weight[self.owners])
        if forces is not None:
            renumbered = np.empty_like(forces)
            renumbered[self._nodes] = forces
            load += self.body.applied(renumbered)
        return load

    def nodal(self, displacements: np.ndarray) -> np.ndarray:
        """Convert displacements from the body's layout to the mesh's nodes."""
        return self.body.nodal(displacements)[self._nodes]

    def remade(self, part: Mesh, is_in_part: np.ndarray, strength: np.ndarray) -> "Stiffness":
        """Factorise again, for other strengths and a part of the mesh whose nodes keep their numbers."""
        other = copy.copy(self)
        other._mesh = part
        other._moduli = _moduli(strength)[is_in_part]
        other._slackened = None
        other.body = self._make_body(part, other._moduli)
        other.owners = np.flatnonzero(is_in_part)[other.body.elements]
        return other

    def with_slack(self, is_open: np.ndarray) -> "Stiffness":
        """Return a copy in which the elements with a marked point are soft.

        At their usual stiffness, a gap takes thousands of iterations to open, and meanwhile another
        mechanism may pass for the weakest.
        """
        is_slack = np.bincount(self.body.elements, is_open) > 0
        is_slack = np.repeat(is_slack.reshape(-1, self._layers).any(axis=1), self._layers)
        if self._slackened is None or not np.array_equal(is_slack, self._slackened[0]):
            self._slackened = None  # first, to free its memory
            moduli = np.where(is_slack, SLACK, 1) * self._moduli
            self._slackened = is_slack, self._make_body(self._mesh, moduli)
        other = copy.copy(self)
        other.body = self._slackened[1]
        return other

    def _check_restraint(self, weight: np.ndarray) -> None:
        """Raise InputError unless the weight does its work on strains, and not on a pinned hourglass mode."""
        body = self.body
        displacements = body.solve(weight)
        strain = body.strain(displacements)
        energy_density = (strain[:3] ** 2).sum(axis=0) + (strain[3:] ** 2).sum(axis=0) / 2
        energy_density += body.lame * strain[:3].sum(axis=0) ** 2
        energy = energy_density @ (body.weights * body.moduli)
        if self.frame:
            energy += self.frame.stiffness @ (self.frame.stretch @ displacements.ravel()) ** 2
        if self.ratchets:
            energy += self.ratchets.stiffness @ (self.ratchets.movement @ displacements.ravel()) ** 2
        if self._mesh.fixed.all() or not energy > 0.9 * np.vdot(weight, displacements):
            raise InputError(
                "part of the mesh is free to move without straining, or none of it can move; this happens "
                "where it is one element across. Use a smaller element_size, or order = 2."
            )


def _moduli(strength: np.ndarray) -> np.ndarray:
    return np.maximum(strength / strength.max(), 1e-3)
