"""Pressure on the faces of elements, as consistent nodal forces."""

from collections.abc import Callable

import numpy as np

from slopewrap.mesh.mesh import Mesh
from slopewrap.mesh.shapes import SHAPES

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(4)
_STEP = 1e-4  # of the central differences that give the tangents of a facet


def face_forces(
    mesh: Mesh,
    elements: np.ndarray,
    faces: np.ndarray,
    pressure: Callable[[np.ndarray, np.ndarray], np.ndarray],
    field: np.ndarray | None = None,
) -> np.ndarray:
    """Return the nodal forces of a pressure on some faces, shaped like the nodes.

    Each row of `faces` holds the corners of a face of the same row of `elements`. `pressure` takes some
    rows' numbers and a nodal `field` at points on those faces. By default that field is the position,
    shaped (faces, points, dimension). A positive pressure pushes on the element.
    """
    forces = np.zeros(mesh.nodes.shape)
    first = 0
    field = mesh.nodes if field is None else field
    for kind, connectivity in mesh.cells.items():
        shape = SHAPES[kind]
        rows = np.flatnonzero((first <= elements) & (elements < first + len(connectivity)))
        cells = connectivity[elements[rows] - first]
        first += len(connectivity)
        for facet in shape.facets:
            shared = cells[:, facet, None] == faces[rows, None]
            is_this_facet = shared.any(axis=1).all(axis=1) & shared.any(axis=2).all(axis=1)
            nodes = cells[is_this_facet]
            values, areas = _areas(kind, facet, mesh.nodes[nodes])
            field_at_points = np.einsum("pn,en...->ep...", values, field[nodes])
            pressures = pressure(rows[is_this_facet], field_at_points)
            np.add.at(forces, nodes, -np.einsum("pn,ep,epi->eni", values, pressures, areas))
    return forces


def _areas(kind: str, facet: tuple[int, ...], places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The shape functions at a facet's integration points, and the outward area that each stands for."""
    shape = SHAPES[kind]
    places = places - places.mean(axis=1, keepdims=True)

    def values(first: float, second: float) -> np.ndarray:
        steps = (_POINTS + 1) / 2
        points = facet_grid(shape.places[list(facet)], steps + first, steps + second)
        return shape.at(points.reshape(-1, shape.dimension))

    along = (values(_STEP, 0) - values(-_STEP, 0)) @ places / (2 * _STEP)
    if shape.dimension == 2:
        areas = along @ np.array([[0, 1], [-1, 0]]) * _WEIGHTS[:, None] / 2
    else:
        across = (values(0, _STEP) - values(0, -_STEP)) @ places / (2 * _STEP)
        areas = np.cross(along, across) * np.outer(_WEIGHTS, _WEIGHTS).reshape(-1, 1) / 4
    outwards = np.sign(np.sum(areas.sum(axis=1) * places[:, facet].mean(axis=1), axis=1))
    return values(0, 0), areas * outwards[:, None, None]


def facet_grid(corners: np.ndarray, along: np.ndarray, across: np.ndarray) -> np.ndarray:
    """Return points over a side or a face, on two new first axes, at shares `along` and `across` it.

    A triangle is taken as a quadrilateral that repeats its last corner.
    """
    first = np.multiply.outer(1 - along, corners[0]) + np.multiply.outer(along, corners[1])
    if len(corners) == 2:
        return first[:, None]
    last = np.multiply.outer(1 - along, corners[-1]) + np.multiply.outer(along, corners[2])
    return np.multiply.outer(1 - across, first) + np.multiply.outer(across, last)
