"""The pore pressures of a deck with pore-pressure elements, at rest or in steady, saturated flow."""

from collections.abc import Mapping

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import spsolve

from slopewrap.mesh.shapes import QUADRATIC, SHAPES
from slopewrap.readers.models.abaqus.keywords import Keyword

_LINEAR = {quadratic: linear for linear, quadratic in QUADRATIC.items()}


def permeability(keyword: Keyword) -> list[float] | None:
    """Along x, y and z, or None unless it is one value or one for each axis."""
    count = {"": 1, "ISOTROPIC": 1, "ORTHOTROPIC": 3}.get(keyword.value("TYPE"))
    rows = {tuple(line.reals(count)) for line in keyword.data} if count else set()
    return list(np.broadcast_to(min(rows), 3)) if len(rows) == 1 and min(min(rows)) > 0 else None


def steady_heads(
    nodes: np.ndarray, cells: Mapping[str, np.ndarray], k: np.ndarray, held: np.ndarray, initial: np.ndarray
) -> np.ndarray:
    """div(k grad h) = 0, on the corners of the elements whose `k` is not NaN. Other nodes get NaN.

    `held` is NaN where the head is free. Ground with no held head keeps the `initial` one.
    """
    entries = []
    first = 0
    for kind, table in cells.items():
        shape = SHAPES[_LINEAR.get(kind, kind)]
        own = k[first : first + len(table), : nodes.shape[1]]
        corners = table[~np.isnan(own[:, 0]), : shape.corners]
        own = own[~np.isnan(own[:, 0])]
        # The probes are nearly Gauss's points. One point would leave patterns of head that drive no flow.
        jacobians = np.einsum("eni,pnj->epij", nodes[corners] - nodes[corners[:, :1]], shape.probes)
        gradients = np.einsum("pnj,epji->epni", shape.probes, np.linalg.inv(jacobians))
        weights = np.linalg.det(jacobians) * shape.weights.sum() / len(shape.probes)
        matrices = np.einsum("ep,ei,epni,epmi->enm", weights, own, gradients, gradients, optimize=True)
        entries.append(np.broadcast_arrays(matrices, corners[:, :, None], corners[:, None]))
        first += len(table)
    values, rows, columns = (np.concatenate(parts, axis=None) for parts in zip(*entries, strict=True))
    matrix = sparse.csr_matrix((values, (rows, columns)), shape=(len(nodes),) * 2)
    is_wet = matrix.diagonal() > 0
    piece = connected_components(matrix, directed=False)[1]
    is_held = is_wet & ~np.isnan(held)
    heads = np.where(is_held, held, np.where(is_wet, initial, np.nan))
    free = np.flatnonzero(is_wet & ~is_held & np.isin(piece, piece[is_held]))
    if len(free):
        heads[free] = spsolve(matrix[free][:, free].tocsc(), -matrix[free][:, is_held] @ heads[is_held])
    return heads
