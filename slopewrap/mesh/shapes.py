"""Element kinds: node order (as in VTK), shape functions and reduced integration rules."""

from dataclasses import dataclass
from itertools import product

import numpy as np


@dataclass(frozen=True)
class Shape:
    """An element kind, evaluated at its integration points."""

    corners: int
    values: np.ndarray  # (points, nodes)
    gradients: np.ndarray  # (points, nodes, dimension), in natural coordinates
    weights: np.ndarray  # (points,)


def ring(corners: int, start: int = 0) -> list[tuple[int, int]]:
    """The edges round a face, in the order of their mid-side nodes."""
    return [(start + i, start + (i + 1) % corners) for i in range(corners)]


def _shape(corners: list, edges: list, powers: list, rule: list) -> Shape:
    """Shape functions as the combinations of monomials that are 1 at one node and 0 at the rest."""
    nodes = np.array(corners + [np.add(corners[a], corners[b]) / 2 for a, b in edges], dtype=float)
    points, weights = np.array([p for p, _ in rule]), np.array([w for _, w in rule], dtype=float)
    exponents = np.array(powers)

    def monomials(at: np.ndarray, exponents: np.ndarray) -> np.ndarray:
        return np.prod(at[:, None, :] ** np.maximum(exponents, 0), axis=2)

    combine = np.linalg.inv(monomials(nodes, exponents))
    gradients = [
        (monomials(points, exponents - step) * (exponents @ step)) @ combine
        for step in np.eye(nodes.shape[1], dtype=int)
    ]
    return Shape(len(corners), monomials(points, exponents) @ combine, np.stack(gradients, axis=2), weights)


def _family(corners: list, linear: list, quadratic: list, one_point: list, reduced: list) -> list[Shape]:
    """A plane element and its prism, each linear and quadratic."""
    n = len(corners)
    prism = [(*corner, z) for z in (-1, 1) for corner in corners]
    edges = ring(n) + ring(n, n) + [(i, i + n) for i in range(n)]
    prism_linear = [(*p, k) for p in linear for k in (0, 1)]
    prism_quadratic = [(*p, k) for p in quadratic for k in (0, 1)] + [(*p, 2) for p in linear]
    return [
        _shape(corners, [], linear, one_point),
        _shape(corners, ring(n), quadratic, reduced),
        _shape(prism, [], prism_linear, [((*p, 0), 2 * w) for p, w in one_point]),
        _shape(prism, edges, prism_quadratic, [((*p, z), w) for p, w in reduced for z in _GAUSS]),
    ]


_GAUSS = (-(3**-0.5), 3**-0.5)
_LINEAR = [(0, 0), (1, 0), (0, 1)]
_QUADRATIC = [*_LINEAR, (1, 1), (2, 0), (0, 2)]
_TRIANGLES = _family(
    corners=[(0, 0), (1, 0), (0, 1)],
    linear=_LINEAR,
    quadratic=_QUADRATIC,
    one_point=[((1 / 3, 1 / 3), 1 / 2)],
    reduced=[(p, 1 / 6) for p in [(1 / 6, 1 / 6), (2 / 3, 1 / 6), (1 / 6, 2 / 3)]],
)
_QUADS = _family(
    corners=[(-1, -1), (1, -1), (1, 1), (-1, 1)],
    linear=[*_LINEAR, (1, 1)],
    quadratic=[*_QUADRATIC, (2, 1), (1, 2)],
    one_point=[((0, 0), 4)],
    reduced=[(p, 1) for p in product(_GAUSS, repeat=2)],
)
_NAMES = ["triangle3", "triangle6", "wedge6", "wedge15", "quad4", "quad8", "brick8", "brick20"]
SHAPES = dict(zip(_NAMES, _TRIANGLES + _QUADS, strict=True))
