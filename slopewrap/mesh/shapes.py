"""Element kinds: node order (as in VTK), shape functions and reduced integration rules."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from itertools import combinations, product

import numpy as np


@dataclass(frozen=True)
class Shape:
    """An element kind, evaluated at its integration points."""

    corners: int
    edges: list[tuple[int, int]]  # those with a mid-side node, in the order of these nodes
    facets: list[tuple[int, ...]]  # the corners of each side or face, in order round it
    mirror: np.ndarray  # the order of nodes that turns the element inside out
    values: np.ndarray  # (points, nodes)
    gradients: np.ndarray  # (points, nodes, dimension), in natural coordinates
    weights: np.ndarray  # (points,)
    probes: np.ndarray  # gradients near each corner, where a twisted element shows
    places: np.ndarray  # of the nodes, in natural coordinates
    at: Callable[[np.ndarray], np.ndarray]  # the shape functions at any natural coordinates

    @property
    def dimension(self) -> int:
        """The number of natural coordinates, 2 or 3."""
        return self.gradients.shape[2]


def ring(corners: int, start: int = 0) -> list[tuple[int, int]]:
    """The edges round a face, in the order of their mid-side nodes."""
    return [(start + i, start + (i + 1) % corners) for i in range(corners)]


def padded(corners: np.ndarray, width: int = 4) -> np.ndarray:
    """Return rows of corners at one width, with the last corner of a shorter row repeated."""
    return corners[:, np.minimum(np.arange(width), corners.shape[1] - 1)]


def split_by_kind(cells: Mapping[str, np.ndarray], values: np.ndarray) -> dict[str, np.ndarray]:
    """Split an array with a row for each element into a part for each kind of element."""
    ends = np.cumsum([len(connectivity) for connectivity in cells.values()])
    return dict(zip(cells, np.split(values, ends), strict=False))


def _shape(corners: list, edges: list, facets: list, powers: list, rule: list) -> Shape:
    """Build shape functions as the combinations of monomials that are 1 at one node and 0 at the rest.

    `powers` has the exponents of each monomial, and `rule` has each integration point with its weight.
    """
    middles = [np.add(corners[a], corners[b]) / 2 for a, b in edges]
    nodes = np.array(corners + middles, dtype=float)
    points = np.array([point for point, _ in rule])
    weights = np.array([weight for _, weight in rule], dtype=float)
    exponents = np.array(powers)

    def monomials(at: np.ndarray, exponents: np.ndarray) -> np.ndarray:
        return np.prod(at[:, None, :] ** np.maximum(exponents, 0), axis=2)

    coefficients = np.linalg.inv(monomials(nodes, exponents))

    def gradients(at: np.ndarray) -> np.ndarray:
        steps = np.eye(nodes.shape[1], dtype=int)
        derivatives = [monomials(at, exponents - step) * (exponents @ step) for step in steps]
        return np.stack([derivative @ coefficients for derivative in derivatives], axis=2)

    swapped = np.column_stack([nodes[:, 1], nodes[:, 0], nodes[:, 2:]])
    mirror = (swapped[:, None] == nodes).all(axis=2).argmax(axis=1)
    probes = gradients(0.6 * np.array(corners) + 0.4 * np.mean(corners, axis=0))

    def values(at: np.ndarray) -> np.ndarray:
        return monomials(at, exponents) @ coefficients

    return Shape(
        corners=len(corners),
        edges=edges,
        facets=facets,
        mirror=mirror,
        values=values(points),
        gradients=gradients(points),
        weights=weights,
        probes=probes,
        places=nodes,
        at=values,
    )


def _family(corners: list, linear: list, quadratic: list, one_point: list, reduced: list) -> list[Shape]:
    """Return a plane element and its prism, each linear and then quadratic.

    `linear` and `quadratic` are the plane monomials, and `one_point` and `reduced` are their integration
    rules.
    """
    n = len(corners)
    prism = [(*corner, z) for z in (-1, 1) for corner in corners]
    edges = ring(n) + ring(n, n) + [(i, i + n) for i in range(n)]
    faces = [tuple(range(n)), tuple(range(n, 2 * n)), *((a, b, b + n, a + n) for a, b in ring(n))]
    prism_linear = [(*powers, k) for powers in linear for k in (0, 1)]
    prism_quadratic = [(*powers, k) for powers in quadratic for k in (0, 1)]
    prism_quadratic += [(*powers, 2) for powers in linear]
    prism_one_point = [((*point, 0), 2 * weight) for point, weight in one_point]
    prism_reduced = [((*point, z), weight) for point, weight in reduced for z in _GAUSS]
    return [
        _shape(corners, [], ring(n), linear, one_point),
        _shape(corners, ring(n), ring(n), quadratic, reduced),
        _shape(prism, [], faces, prism_linear, prism_one_point),
        _shape(prism, edges, faces, prism_quadratic, prism_reduced),
    ]


def fully_integrated(shape: Shape) -> Shape:
    """Return a linear element with two integration points along each of its straight axes."""
    if shape.corners == shape.dimension + 1:  # one point is exact for a triangle or a tetrahedron
        return shape
    plane = [(1 / 3, 1 / 3)] if shape.corners == 6 else list(product(_GAUSS, repeat=2))
    points = np.array(plane if shape.dimension == 2 else [(*p, z) for p in plane for z in _GAUSS])
    slopes = [shape.at(points + step / 2) - shape.at(points - step / 2) for step in np.eye(shape.dimension)]
    weights = np.full(len(points), shape.weights.sum() / len(points))
    return replace(shape, values=shape.at(points), gradients=np.stack(slopes, axis=2), weights=weights)


def _tetrahedra() -> list[Shape]:
    corners = [(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)]
    edges = [*ring(3), (0, 3), (1, 3), (2, 3)]
    faces = list(combinations(range(4), 3))
    quadratic = [powers for powers in product(range(3), repeat=3) if sum(powers) <= 2]
    four_points = [(1 / 4 + (np.array(corner) - 1 / 4) / 5**0.5, 1 / 24) for corner in corners]
    return [
        _shape(corners, [], faces, corners, [((1 / 4, 1 / 4, 1 / 4), 1 / 6)]),
        _shape(corners, edges, faces, quadratic, four_points),
    ]


_GAUSS = (-(3**-0.5), 3**-0.5)
_LINEAR = [(0, 0), (1, 0), (0, 1)]
_SQUARES = [*_LINEAR, (1, 1), (2, 0), (0, 2)]
_TRIANGLES = _family(
    corners=[(0, 0), (1, 0), (0, 1)],
    linear=_LINEAR,
    quadratic=_SQUARES,
    one_point=[((1 / 3, 1 / 3), 1 / 2)],
    reduced=[(p, 1 / 6) for p in [(1 / 6, 1 / 6), (2 / 3, 1 / 6), (1 / 6, 2 / 3)]],
)
_QUADS = _family(
    corners=[(-1, -1), (1, -1), (1, 1), (-1, 1)],
    linear=[*_LINEAR, (1, 1)],
    quadratic=[*_SQUARES, (2, 1), (1, 2)],
    one_point=[((0, 0), 4)],
    reduced=[(p, 1) for p in product(_GAUSS, repeat=2)],
)
_NAMES = ["triangle3", "triangle6", "wedge6", "wedge15", "quad4", "quad8", "brick8", "brick20"]
_NAMES += ["tetra4", "tetra10"]
SHAPES = dict(zip(_NAMES, _TRIANGLES + _QUADS + _tetrahedra(), strict=True))
QUADRATIC = dict(zip(_NAMES[0::2], _NAMES[1::2], strict=True))  # of each linear kind
LINEAR = {quadratic: kind for kind, quadratic in QUADRATIC.items()}
