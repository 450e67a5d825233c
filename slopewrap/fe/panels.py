"""The sparse factor of one matrix, as dense panels, and an order of the nodes that keeps it small."""

import numpy as np
from scipy import sparse

from slopewrap.compiled import kernel
from slopewrap.fe.factor import factorise
from slopewrap.mesh.mesh import Mesh


class Factor:
    """L D L', with each run of like columns as a panel. It solves several times as fast as SuperLU does.

    L is kept in single precision, as in `FactorStack`.
    """

    def __init__(self, matrix: sparse.sparray, order: np.ndarray) -> None:
        factor = factorise(sparse.csr_array(matrix)[order][:, order], "NATURAL")
        self._order, self._inverse_pivots = order[np.argsort(factor.perm_c)], 1 / factor.U.diagonal()
        lower = factor.L
        del factor
        lower.sort_indices()
        self._panels = _panels(lower.indptr, lower.indices, lower.data)

    def solve(self, forces: np.ndarray) -> np.ndarray:
        x, solution = forces[self._order], np.empty(len(forces))
        _substitute_panels(*self._panels, self._inverse_pivots, x)
        solution[self._order] = x
        return solution


def dissection(mesh: Mesh) -> np.ndarray:
    """Each node's rank in a nested dissection: two halves of the elements, and then the nodes they share."""
    width = max(cells.shape[1] for cells in mesh.cells.values())
    cells = np.concatenate([c[:, np.minimum(np.arange(width), c.shape[1] - 1)] for c in mesh.cells.values()])
    done, marks = np.zeros((2, len(mesh.nodes)), dtype=bool)
    backwards = []

    def shared(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        marks[cells[first]] = True
        nodes = cells[second].ravel()
        nodes = np.unique(nodes[marks[nodes] & ~done[nodes]])
        marks[cells[first]] = False
        return nodes

    parts = [np.arange(mesh.elements)]
    while parts:
        part = parts.pop()
        if len(part) * width <= 32:
            line = shared(part, part)
        else:
            orders = part[np.argsort(mesh.centroids[part].T, kind="stable")]
            shares = (0.5, 0.4, 0.45, 0.55, 0.6) if len(part) > 200 else (0.5,)
            halves = [np.split(order, [round(share * len(part))]) for order in orders for share in shares]
            line, pair = min(((shared(*pair), pair) for pair in halves), key=lambda cut: len(cut[0]))
            parts += pair
        done[line] = True
        backwards.append(line)
    return np.argsort(np.concatenate(backwards)[::-1])


@kernel
def _panels(starts: np.ndarray, rows: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, ...]:
    """The first column of each panel, its rows, and its columns' values below the diagonal, in order."""
    count = len(starts) - 1
    firsts, own_rows = [0], np.empty(len(rows), dtype=np.uint32)
    bounds, place = [0], np.full(count, -1)
    packed, used = np.zeros(len(values) + len(values) // 2, dtype=np.float32), 0
    while firsts[-1] < count:
        first = last = firsts[-1]
        height = starts[first + 1] - starts[first]
        for k in range(height):
            own_rows[bounds[-1] + k], place[rows[starts[first] + k]] = rows[starts[first] + k], k
        while last < count and place[last] == last - first:
            column = rows[starts[last] : starts[last + 1]]
            if 4 * len(column) < 3 * (height - place[last]) or np.any(place[column] < 0):
                break
            for k in range(1, len(column)):
                value = values[starts[last] + k]
                packed[used + place[column[k]] - place[last] - 1] = value if abs(value) > 1e-25 else 0.0
            used, last = used + height - place[last] - 1, last + 1
        place[rows[starts[first] : starts[first + 1]]] = -1
        firsts.append(last)
        bounds.append(bounds[-1] + height)
    return np.array(firsts), np.array(bounds), own_rows[: bounds[-1]].copy(), packed[:used].copy()


@kernel
def _substitute_panels(
    firsts: np.ndarray,
    bounds: np.ndarray,
    rows: np.ndarray,
    values: np.ndarray,
    inverse_pivots: np.ndarray,
    x: np.ndarray,
) -> None:
    own, used, one = np.empty(len(x)), np.uint64(0), np.uint64(1)  # unsigned indices need no check of sign
    for p in range(len(firsts) - 1):
        start, height = np.uint64(bounds[p]), np.uint64(bounds[p + 1] - bounds[p])
        for k in range(height):
            own[k] = x[rows[start + k]]
        for j in range(np.uint64(firsts[p + 1] - firsts[p])):
            pivot, below = own[j], np.uint64(j) + one
            for k in range(height - below):
                own[below + k] -= values[used + k] * pivot
            used += height - below
        for k in range(height):
            x[rows[start + k]] = own[k]
    x *= inverse_pivots
    for p in range(len(firsts) - 2, -1, -1):
        start, height = np.uint64(bounds[p]), np.uint64(bounds[p + 1] - bounds[p])
        for k in range(height):
            own[k] = x[rows[start + k]]
        for j in range(firsts[p + 1] - firsts[p] - 1, -1, -1):
            total, below = 0.0, np.uint64(j) + one
            used -= height - below
            for k in range(height - below):
                total += values[used + k] * own[below + k]
            own[j] -= total
            x[firsts[p] + j] = own[j]
