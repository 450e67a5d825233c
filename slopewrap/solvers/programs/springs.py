"""Reinforcement for another program's deck. Each segment is a spring on a node of its own, which an equation
ties to the stretch of the soil round it. So the mesh need not follow the members."""

from typing import NamedTuple

import numpy as np

from slopewrap.actions.reinforcement.segments import segments_of
from slopewrap.mesh.integrals import Integrals
from slopewrap.solvers.adapter import Sample

_YIELD_STRAINS = 0.5  # of the soil's, so that a member has its full force before the slope collapses


class Spring(NamedTuple):
    """One segment of reinforcement, as a template sees it."""

    number: int  # of its element
    node: int  # it moves along x by the segment's stretch; the next number is free for a fixed end
    terms: list[
        tuple[int, int, float]
    ]  # the node, the axis from 1 and the factor of each part of the stretch
    capacity: float  # in tension. It takes no compression.
    stretch: float  # at which it reaches that
    is_active: bool


def springs(integrals: Integrals, sample: Sample) -> list[Spring]:
    """Return a spring for each segment that has a capacity and is tied to a free node."""
    member_sets = sample.loads.members
    if not member_sets:
        return []
    mesh = integrals.mesh
    segments = segments_of(integrals, member_sets)
    deck_springs: list[Spring] = []
    stress = sample.unit_weight * mesh.corner_mean(mesh.depths)
    strain = np.median((sample.cohesion + stress * sample.tan_friction_angle) / sample.youngs_modulus)
    capacities = segments.capacities(member_sets)
    is_active = segments.flags(member_sets, "is_active")
    matrix = segments.stretch
    is_free = ~mesh.fixed.ravel()
    for row in np.flatnonzero(capacities > 0):
        part = slice(*matrix.indptr[row : row + 2])
        terms = [
            (int(dof) // mesh.dimension + 1, int(dof) % mesh.dimension + 1, float(factor))
            for dof, factor in zip(matrix.indices[part], matrix.data[part], strict=True)
            if is_free[dof] and abs(factor) > 1e-9
        ]
        if not terms:
            continue
        number = mesh.elements + len(deck_springs) + 1
        node = len(mesh.nodes) + 2 * len(deck_springs) + 1
        stretch = _YIELD_STRAINS * strain * segments.lengths[row]
        deck_springs.append(Spring(number, node, terms, capacities[row], stretch, bool(is_active[row])))
    return deck_springs
