"""The bundled solver on one mesh, and when it stops."""

import math
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from slopewrap.errors import InputError
from slopewrap.fe.body import Body, PlainBody
from slopewrap.fe.collapse import LAME, Step, iterate
from slopewrap.fe.prism import PrismBody
from slopewrap.mesh.mesh import Mesh
from slopewrap.mesh.recognise import as_extrusion

MOST_ITERATIONS = 3000
RANGE = (1e-3, 1e3)  # outside it, a slope cannot stand or cannot fail
MECHANISM_CHANGE = 0.02  # over ten iterations
# For each order: the first flow, and the tolerances on FS and on the residual. On quadratic elements a shear
# band goes on sharpening for long, and the large flow that this needs can hide a rival mechanism.
SETTINGS = {1: (2.0, 1e-3, 0.05), 2: (4.0, 5e-4, 5e-4)}


class Solution(NamedTuple):
    fs: float
    displacements: np.ndarray  # of the nodes, to an arbitrary scale
    converged: bool
    iterations: int


class Solver:
    """Factorises once, given the mean properties of each element, and then solves any sample."""

    def __init__(
        self, mesh: Mesh, cohesion: np.ndarray, tan_phi: np.ndarray, unit_weight: np.ndarray
    ) -> None:
        # Stiffness does not affect collapse. In proportion to strength, it makes all soil yield at a like
        # strain, and the iteration converges soonest.
        strength = cohesion + unit_weight * mesh.corner_mean(mesh.depths) * tan_phi / 2
        moduli = np.maximum(strength / strength.max(), 1e-3)
        self._elements: np.ndarray | slice = slice(None)
        self._nodes: np.ndarray | slice = slice(None)
        if mesh.dimension == 3 and not mesh.extrusion and (twin := as_extrusion(mesh)):
            mesh, self._elements, self._nodes = twin
            assert mesh.extrusion
            layers = mesh.extrusion.layers
            moduli = np.repeat(moduli[self._elements].reshape(-1, layers).mean(axis=1), layers)
        self.body: Body = (PrismBody if mesh.extrusion else PlainBody)(mesh, moduli, LAME)
        self._flow, self._tolerance, self._residual = SETTINGS[mesh.order]
        self._check_restraint(unit_weight[self._elements])

    def steps(self, cohesion: np.ndarray, tan_phi: np.ndarray, unit_weight: np.ndarray) -> Iterator[Step]:
        own = self._elements
        return iterate(self.body, cohesion[own], tan_phi[own], unit_weight[own], self._flow)

    def solve(self, cohesion: np.ndarray, tan_phi: np.ndarray, unit_weight: np.ndarray) -> Solution:
        """Stop when FS has held still for the last half of the iterations and the mechanism has too.

        FS alone can rest for long on one mechanism while a slightly weaker one grows.
        """
        estimates: list[float] = []
        recent: deque[np.ndarray] = deque(maxlen=11)
        for count, step in enumerate(self.steps(cohesion, tan_phi, unit_weight), start=1):
            estimates.append(step.fs)
            recent.append(step.displacements)
            half = estimates[count // 2 :]
            converged = (
                count > 20
                and max(half) - min(half) < self._tolerance * step.fs
                and step.residual < self._residual
                and _turn(recent[0], recent[-1]) < MECHANISM_CHANGE * math.sqrt(self._flow / step.flow)
            )
            if converged or count == MOST_ITERATIONS or not RANGE[0] < step.fs < RANGE[1]:
                break
        return Solution(step.fs, self.body.nodal(step.displacements)[self._nodes], bool(converged), count)

    def _check_restraint(self, unit_weight: np.ndarray) -> None:
        """The weight must do its work on strains, and not on an hourglass mode that is merely pinned."""
        body = self.body
        load = body.gravity(unit_weight[body.elements])
        displacements = body.solve(load)
        strain = body.strain(displacements)
        energy = (strain[:3] ** 2).sum(axis=0) + (strain[3:] ** 2).sum(axis=0) / 2
        energy += body.lame * strain[:3].sum(axis=0) ** 2
        if not energy @ (body.weights * body.moduli) > 0.9 * np.vdot(load, displacements):
            raise InputError(
                "part of the mesh is free to move without straining, or none of it can move; this happens "
                "where it is one element across. Use a smaller element_size, or order = 2."
            )


def _turn(a: np.ndarray, b: np.ndarray) -> float:
    """The distance between two shapes of unit length."""
    return float(np.linalg.norm(a / np.linalg.norm(a) - b / np.linalg.norm(b)))
