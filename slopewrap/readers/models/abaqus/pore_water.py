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
    """Return the permeability along x, y and z, or None unless it is one value or one for each axis."""
    count = {"": 1, "ISOTROPIC": 1, "ORTHOTROPIC": 3}.get(keyword.value("TYPE"))
    if not count:
        return None
    rows = {tuple(line.reals(count)) for line in keyword.data}
    if len(rows) != 1:
        return None
    [row] = rows
    return list(np.broadcast_to(row, 3)) if min(row) > 0 else None


def steady_heads(
    nodes: np.ndarray, cells: Mapping[str, np.ndarray], k: np.ndarray, held: np.ndarray, initial: np.ndarray
) -> np.ndarray:
    """Solve div(k grad h) = 0 for the head h, on the corners of the elements whose `k` is not NaN.

    `k` has each element's permeability along each axis. `held` is NaN where the head is free. Ground with no
    held head keeps the `initial` one, and other nodes get NaN.
    """
    matrix = _conductance(nodes, cells, k)
    is_wet = matrix.diagonal() > 0
    _, piece = connected_components(matrix, directed=False)
    is_held = is_wet & ~np.isnan(held)
    heads = np.where(is_wet, initial, np.nan)
    heads[is_held] = held[is_held]
    free = np.flatnonzero(is_wet & ~is_held & np.isin(piece, piece[is_held]))
    if len(free):
        inflow = -matrix[free][:, is_held] @ heads[is_held]
        heads[free] = spsolve(matrix[free][:, free].tocsc(), inflow)
    return heads


def _conductance(nodes: np.ndarray, cells: Mapping[str, np.ndarray], k: np.ndarray) -> sparse.csr_matrix:
    """Assemble the integral of grad N . k grad N, with linear shape functions N."""
    entries = []
    first = 0
    for kind, elements in cells.items():
        shape = SHAPES[_LINEAR.get(kind, kind)]
        block_k = k[first : first + len(elements), : nodes.shape[1]]
        is_wet = ~np.isnan(block_k[:, 0])
        corners = elements[is_wet, : shape.corners]
        # The probes are nearly Gauss's points. One point would leave patterns of head that drive no flow.
        jacobians = np.einsum("eni,pnj->epij", nodes[corners] - nodes[corners[:, :1]], shape.probes)
        gradients = np.einsum("pnj,epji->epni", shape.probes, np.linalg.inv(jacobians))
        weights = np.linalg.det(jacobians) * shape.weights.sum() / len(shape.probes)
        matrices = np.einsum(
            "ep,ei,epni,epmi->enm", weights, block_k[is_wet], gradients, gradients, optimize=True
        )
        entries.append(np.broadcast_arrays(matrices, corners[:, :, None], corners[:, None]))
        first += len(elements)
    values, rows, columns = (np.concatenate(parts, axis=None) for parts in zip(*entries, strict=True))
    return sparse.csr_matrix((values, (rows, columns)), shape=(len(nodes), len(nodes)))
