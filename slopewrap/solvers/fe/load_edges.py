"""The edges of a surcharge on soil with little cohesion.

Such soil has no strength at the surface, so in theory the edge of any even pressure fails in a wedge of no
size. On a mesh that wedge shrinks with the elements, and FS falls without limit. A real load sheds pressure
from its edge inwards. Under a smooth footing on sand, the pressure at collapse rises in a straight line from
the edge to the middle, so that is how an edge is eased here.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from slopewrap.actions.loads.forces import Forces
from slopewrap.actions.loads.load import Loading, Strip
from slopewrap.actions.loads.surcharge import Span, loaded_areas
from slopewrap.mesh.integrals import Integrals
from slopewrap.solvers.fe.depths import Depths
from slopewrap.solvers.fe.soil import SoilValues

MOST_WIDTH = 2.0  # m, over which an edge is eased
WEDGE_DEPTH = 0.5  # of that width. A deeper slide is no artefact of the edge.
STEEP = 0.8  # the upward part of a face's normal, below which it may be a low bank that really fails


class Edge(NamedTuple):
    """One edge of a surcharge, with the width over which its pressure is eased."""

    axis: int  # the coordinate that runs across the edge
    place: float  # its value at the edge
    inwards: int  # the sign of the way under the load
    width: float

    def distances(self, points: np.ndarray) -> np.ndarray:
        """Return the points' distances from the edge, which are positive under the load."""
        return self.inwards * (points[..., self.axis] - self.place)


class EasedForces(Forces):
    """Nodal forces with the edges of every surcharge eased. Each surcharge keeps its total force."""

    def beyond_weight(
        self, unit_weight: np.ndarray, ru: np.ndarray | None, loads: Loading
    ) -> np.ndarray | None:
        """Return the usual nodal forces, with each surcharge's pressure moved in from its edges."""
        forces = super().beyond_weight(unit_weight, ru, loads)
        for surcharge in _surcharges(loads):
            assert forces is not None
            edges = tuple(_edges(self, surcharge))
            forces[:, 1] -= surcharge.pressure * self.once(_moved_areas, surcharge.x, surcharge.z, edges)
        return forces


def _moved_areas(integrals: Integrals, x: Span, z: Span | None, edges: tuple[Edge, ...]) -> np.ndarray:
    """Return the change that easing makes to each node's share of the loaded area."""

    def factor(points: np.ndarray) -> np.ndarray:
        shares = [np.maximum(edge.distances(points), 0) / edge.width for edge in edges]
        return np.prod([np.where(share < 1, 2 * share, 1) for share in shares], axis=0)

    even = integrals.once(loaded_areas, x, z)
    eased = loaded_areas(integrals, x, z, factor)
    if eased.sum() > 0:
        return eased * even.sum() / eased.sum() - even
    return np.zeros(len(even))


def is_edge_wedge(integrals: Integrals, soil: SoilValues, loads: Loading, displacements: np.ndarray) -> bool:
    """Tell whether the slide is a shallow one, in soil with friction, at the edge of a surcharge."""
    centroids = integrals.mesh.centroids
    for surcharge in _surcharges(loads):
        depths = integrals.once(Depths)
        is_loaded = depths.sliding(displacements) & surcharge.covers(centroids) & (soil.tan_phi > 0)
        widths = [
            edge.width
            for edge in _edges(integrals, surcharge)
            if np.any(edge.distances(centroids[is_loaded]) < edge.width)
        ]
        if widths and depths.of_slide(displacements) < WEDGE_DEPTH * max(widths):
            return True
    return False


def _surcharges(loads: Loading) -> list[Strip]:
    return [strip for strip in loads.surcharges if strip.pressure > 0]


def _edges(integrals: Integrals, surcharge: Strip) -> Iterator[Edge]:
    """Yield the edges of a surcharge that are not at an end of the mesh."""
    mesh = integrals.mesh
    faces = integrals.faces
    steep_corners = mesh.nodes[faces.nodes[faces.normals[:, 1] < STEEP].ravel()]
    for axis, span in ((0, surcharge.x), (2, surcharge.z)):
        if span is None:
            continue
        for place, inwards in zip(span, (1, -1), strict=True):
            if not mesh.nodes[:, axis].min() + 0.01 < place < mesh.nodes[:, axis].max() - 0.01:
                continue
            width = min((span[1] - span[0]) / 2, MOST_WIDTH)
            is_near = np.abs(steep_corners[:, axis] - place) < 2 * width
            bank_height = float(np.ptp(steep_corners[is_near, 1])) if is_near.any() else 0.0
            if bank_height > 0:
                width = min(width, bank_height)
            yield Edge(axis, place, inwards, width)
