"""An order of a mesh's nodes that keeps the factor of its stiffness small: nested dissection."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from slopewrap.mesh.mesh import Mesh

LEAF = 32  # a part whose elements have no more nodes than this, with repeats, is not cut
LARGE = 2000  # a part with more is worth the least cut
BAND = 0.3  # the share of a part's elements among which that is sought
NEAR = 1.1  # it is sought across each axis whose plane cut is within this of the least

Halves = tuple[np.ndarray, np.ndarray]


def dissection(mesh: Mesh) -> np.ndarray:
    """Each node's rank: those of two halves of the elements, and then the nodes that they share."""
    width = max(cells.shape[1] for cells in mesh.cells.values())
    cells = np.concatenate([c[:, np.minimum(np.arange(width), c.shape[1] - 1)] for c in mesh.cells.values()])
    done, marks = np.zeros((2, len(mesh.nodes)), dtype=bool)
    done |= mesh.fixed.all(axis=1)
    backwards = [np.flatnonzero(done)]

    def shared(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        marks[cells[first]] = True
        nodes = cells[second].ravel()
        nodes = np.unique(nodes[marks[nodes] & ~done[nodes]])
        marks[cells[first]] = False
        return nodes

    def cuts(part: np.ndarray) -> Iterator[Halves]:
        orders = part[np.argsort(mesh.centroids[part].T, kind="stable")]
        halves = [(order[: len(part) // 2], order[len(part) // 2 :]) for order in orders]
        if len(part) * width <= LARGE:
            yield from halves
            return
        sizes = np.array([len(shared(*pair)) for pair in halves])
        for order in orders[sizes <= NEAR * sizes.min()]:
            is_first = _least_cut(cells[order], done)
            yield order[is_first], order[~is_first]

    parts = [np.arange(mesh.elements)]
    while parts:
        part = parts.pop()
        if len(part) * width <= LEAF:
            line = shared(part, part)
        else:
            found = ((shared(*pair), pair) for pair in cuts(part))
            line, pair = min(found, key=lambda cut: len(cut[0]) / (len(cut[1][0]) * len(cut[1][1])))
            parts += pair
        done[line] = True
        backwards.append(line)
    return np.argsort(np.concatenate(backwards)[::-1])


def _least_cut(cells: np.ndarray, done: np.ndarray) -> np.ndarray:
    """Which elements go with the first ones, so that they share the fewest nodes with the last ones.

    A plane cuts tetrahedra raggedly. This is the least cut of a flow that each node passes one unit of.
    """
    side = round(len(cells) * (1 - BAND) / 2)
    inner = np.arange(len(cells) - 2 * side) + 2
    vertex = np.concatenate([np.zeros(side, dtype=int), inner, np.ones(side, dtype=int)])  # of each element
    is_open = np.zeros(len(done), dtype=bool)
    is_open[cells[side:-side]] = True
    is_open &= ~done
    count = int(is_open.sum())
    elements, places = np.nonzero(is_open[cells])
    inlets = len(inner) + 2 + np.arange(count)
    own = inlets[np.cumsum(is_open)[cells[elements, places]] - 1]
    tails = np.concatenate([inlets, vertex[elements], own + count], dtype=np.int32)
    heads = np.concatenate([inlets + count, own, vertex[elements]], dtype=np.int32)
    capacities = np.where(np.arange(len(tails)) < count, 1, 2).astype(np.int32)
    graph = sparse.csr_matrix((capacities, (tails, heads)), shape=(len(inner) + 2 + 2 * count,) * 2)
    spare = graph - maximum_flow(graph, 0, 1).flow
    spare.eliminate_zeros()
    return np.isin(vertex, breadth_first_order(spare, 0, return_predecessors=False))
