"""The factorised stiffness of a mesh, with that of its reinforcement and its ratchets.

Stiffness does not affect collapse. In proportion to strength, it makes all soil yield at a like strain, and
the iteration converges soonest.
"""

import copy
from collections.abc import Sequence
from functools import partial

import numpy as np

from slopewrap.actions.reinforcement.members import Members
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
    def __init__(
        self,
        mesh: Mesh,
        strength: np.ndarray,
        unit_weight: np.ndarray,
        members: Sequence[Members],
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
            moduli = np.repeat(moduli[elements].reshape(-1, self._layers).mean(axis=1), self._layers)

        self.frame = (
            MemberFrame(Integrals(mesh), members, moduli, strength.max(), first_z) if members else None
        )
        self.ratchets = Ratchets(Integrals(mesh), moduli, toward) if toward else None
        links = [link for link in (self.frame, self.ratchets) if link]
        bars = sum((link.matrix for link in links[1:]), links[0].matrix) if links else None
        self.can_be_remade = not (links or recognised)

        self._body_of = partial(PrismBody if mesh.extrusion else PlainBody, lame=LAME, bars=bars, b_bar=b_bar)
        self._mesh = mesh
        self._moduli = moduli
        self._slackened: tuple[np.ndarray, Body] | None = None
        make = partial(self._body_of, mesh, moduli)
        self.body: Body = kept_body(mesh, moduli, make) if is_kept and not (links or b_bar) else make()
        self.owners = elements[self.body.elements]  # the element of each integration point
        weight = self.load(unit_weight, None)
        for link in links:
            link.attach(self.body, weight)
        self._check_restraint(weight)

    def load(self, unit_weight: np.ndarray, forces: np.ndarray | None) -> np.ndarray:
        """In the body's layout, from each element's unit weight and any other forces on the nodes."""
        load = self.body.gravity(unit_weight[self.owners])
        if forces is not None:
            renumbered = np.empty_like(forces)
            renumbered[self._nodes] = forces
            load += self.body.applied(renumbered)
        return load

    def nodal(self, displacements: np.ndarray) -> np.ndarray:
        """From the body's layout to the mesh's nodes."""
        return self.body.nodal(displacements)[self._nodes]

    def remade(self, part: Mesh, is_in_part: np.ndarray, strength: np.ndarray) -> "Stiffness":
        """For a part of the mesh whose nodes keep their numbers, and for other strengths."""
        other = copy.copy(self)
        other._mesh = part
        other._moduli = _moduli(strength)[is_in_part]
        other._slackened = None
        other.body = self._body_of(part, other._moduli)
        other.owners = np.flatnonzero(is_in_part)[other.body.elements]
        return other

    def with_slack(self, is_open: np.ndarray) -> "Stiffness":
        """With the marked points soft. At their usual stiffness, a gap takes thousands of iterations to open,
        and meanwhile another mechanism may pass for the weakest."""
        is_slack = np.bincount(self.body.elements, is_open) > 0
        is_slack = np.repeat(is_slack.reshape(-1, self._layers).any(axis=1), self._layers)
        if self._slackened is None or not np.array_equal(is_slack, self._slackened[0]):
            self._slackened = None  # first, to free its memory
            self._slackened = is_slack, self._body_of(self._mesh, np.where(is_slack, SLACK, 1) * self._moduli)
        other = copy.copy(self)
        other.body = self._slackened[1]
        return other

    def _check_restraint(self, weight: np.ndarray) -> None:
        """The weight must do its work on strains, and not on an hourglass mode that is merely pinned."""
        body = self.body
        displacements = body.solve(weight)
        strain = body.strain(displacements)
        density = (strain[:3] ** 2).sum(axis=0) + (strain[3:] ** 2).sum(axis=0) / 2
        density += body.lame * strain[:3].sum(axis=0) ** 2
        energy = density @ (body.weights * body.moduli)
        if self.frame:
            energy += self.frame.stiffness @ (self.frame.stretch @ displacements.ravel()) ** 2
        if self.ratchets:
            energy += self.ratchets.stiffness @ (self.ratchets.advance @ displacements.ravel()) ** 2
        if self._mesh.fixed.all() or not energy > 0.9 * np.vdot(weight, displacements):
            raise InputError(
                "part of the mesh is free to move without straining, or none of it can move; this happens "
                "where it is one element across. Use a smaller element_size, or order = 2."
            )


def _moduli(strength: np.ndarray) -> np.ndarray:
    return np.maximum(strength / strength.max(), 1e-3)
