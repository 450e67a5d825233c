"""A mesh as a network of pipes between the corners of its elements.

The conductances are those of linear finite elements, integrated at their corners. What leaves one node then
enters another, so mass is conserved exactly.
"""

from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from slopewrap.core.compiled import kernel
from slopewrap.mesh.mesh import Mesh
from slopewrap.mesh.shapes import SHAPES
from slopewrap.water.flow.lu import SparseLU


class Pipes(NamedTuple):
    """Those of one sample. A link has a pipe for each soil beside it, and a node a cell for each at it."""

    tops: np.ndarray  # the cells at a pipe's two ends
    bottoms: np.ndarray
    links: np.ndarray
    drops: np.ndarray  # from its top to its bottom
    is_slanted: np.ndarray
    conductances: np.ndarray
    firsts: np.ndarray  # each node's first cell, and then the number of cells
    at_nodes: np.ndarray  # the pipes at each node in turn,
    at_firsts: np.ndarray  # and where each node's start
    nodes: np.ndarray  # of the cells
    soils: np.ndarray
    volumes: np.ndarray
    totals: np.ndarray  # for each cell: the conductance of its pipes,
    falls: np.ndarray  # the sum of that times the drop, over those that lead down,
    depths: np.ndarray  # and the greatest drop
    curves: np.ndarray
    storage: np.ndarray  # each soil's specific storage


class Network:
    """What all samples share. The mesh is linear."""

    def __init__(self, mesh: Mesh) -> None:
        self.mesh = mesh
        y = mesh.nodes[:, 1]
        count = len(mesh.nodes)
        places = mesh.nodes - mesh.nodes[0]
        parts = []
        first = 0
        for kind, corners in mesh.cells.items():
            parts.append(_element_pipes(places, corners.astype(np.int64), *_rule(kind), first))
            first += len(corners)
        keys, self._elements, shares, self._volumes = map(np.concatenate, zip(*parts, strict=True))
        keys, self._links = np.unique(keys, return_inverse=True)
        self._shares = shares.T.copy()
        a, b = np.divmod(keys, count)
        self.links = np.where(y[a] >= y[b], [a, b], [b, a]).T  # the top, and the bottom
        self._drops = y[self.links[:, 0]] - y[self.links[:, 1]]
        self._drops[self._drops < 1e-7 * np.ptp(y)] = 0
        across = sum(np.abs(np.diff(own.take(self.links))[:, 0]) for own in places.T[::2])
        self._is_slanted = across > 0.05 * self._drops
        sizes = np.concatenate([np.full(len(own), own.shape[1]) for own in mesh.cells.values()])
        self._corners = np.concatenate(list(mesh.cells.values()), axis=None).astype(np.int64)
        self._owners = np.repeat(np.arange(mesh.elements), sizes)
        self.lu = SparseLU(places, self.links)

    def pipes(
        self, soils: np.ndarray, permeability: np.ndarray, curves: np.ndarray, storage: np.ndarray
    ) -> Pipes:
        """`permeability` has a row of the elements' horizontal ones, and a row of the vertical."""
        kinds = len(curves)
        count = len(self.mesh.nodes)
        every = np.bincount(self._keys(soils, kinds), self._parts(permeability).sum(axis=0))
        links, own = np.divmod(keys := np.flatnonzero(every), kinds)
        volumes = np.bincount(self._corners * kinds + soils[self._owners], self._volumes)
        nodes, cell_soils = np.divmod(cells := np.flatnonzero(volumes), kinds)
        tops, bottoms = (np.cumsum(volumes != 0) - 1)[self.links[links].T * kinds + own]
        drops = self._drops[links]
        open_ones = np.maximum(every[keys], 0)
        depths = np.zeros(len(cells))
        totals = np.bincount(tops, open_ones, len(cells)) + np.bincount(bottoms, open_ones, len(cells))
        np.maximum.at(depths, tops, drops * (open_ones > 0))
        ends = self.links[links].ravel(), np.repeat(np.arange(len(links)), 2)
        at = sparse.csr_array((np.ones(2 * len(links)), ends), (count, len(links)))
        return Pipes(
            *(tops.copy(), bottoms.copy(), links, drops, self._is_slanted[links], every[keys]),
            *(
                np.searchsorted(nodes, np.arange(count + 1)),
                at.indices.astype(np.int64),
                at.indptr,
                nodes,
                cell_soils,
                volumes[cells],
            ),
            *(totals, np.bincount(tops, open_ones * drops, len(cells)), depths, curves, storage),
        )

    def by_permeability(
        self, pipes: Pipes, soils: np.ndarray, permeability: np.ndarray, rates: np.ndarray
    ) -> np.ndarray:
        """From rates by the pipes' conductances to those by the logarithms of the permeabilities."""
        kinds = len(pipes.curves)
        every = np.zeros(len(self.links) * kinds)
        every[pipes.links * kinds + pipes.soils[pipes.tops]] = rates
        parts = self._parts(permeability) * every[self._keys(soils, kinds)]
        return np.array([np.bincount(self._elements, row, self.mesh.elements) for row in parts])

    @cached_property
    def bodies(self) -> np.ndarray:
        """For each node, the number of the part of the mesh that it is joined to."""
        graph = sparse.coo_array((np.ones(len(self.links)), self.links.T), (len(self.mesh.nodes),) * 2)
        return sparse.csgraph.connected_components(graph, directed=False)[1]

    def _keys(self, soils: np.ndarray, kinds: int) -> np.ndarray:
        return self._links * kinds + soils[self._elements]

    def _parts(self, permeability: np.ndarray) -> np.ndarray:
        return self._shares * permeability.take(self._elements, axis=1)


@cache
def _rule(kind: str) -> tuple[np.ndarray, float]:
    """The natural gradients of the shape functions at the corners, and the weight of each corner."""
    shape = SHAPES[kind]
    steps = np.eye(shape.dimension) / 2
    natural = np.stack([shape.at(shape.places + step) - shape.at(shape.places - step) for step in steps], 2)
    if shape.corners == shape.dimension + 1:  # they are the same at all the corners of a simplex
        natural = natural[:1]
    return np.pad(natural, ((0, 0), (0, 0), (0, 3 - shape.dimension))), shape.weights.sum() / len(natural)


@kernel
def _element_pipes(
    places: np.ndarray, cells: np.ndarray, natural: np.ndarray, weight: float, first: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """For each pair of corners that conducts: its nodes as one number, its element, and its conductance for a
    unit of horizontal and of vertical permeability. Then each corner's volume.
    """
    size = cells.shape[1]
    dimension = places.shape[1]
    most = len(cells) * size * (size - 1) // 2
    used = 0
    keys = np.empty(most, np.int64)
    elements = np.empty(most, np.int64)
    shares = np.empty((most, 2))
    volumes = np.empty(cells.shape)
    matrix = np.empty((size, size, 2))
    slopes = np.empty((size, 3))
    j = np.eye(3)
    for e in range(len(cells)):
        matrix[:] = 0.0
        total = 0.0
        for point in range(len(natural)):
            for a in range(dimension):
                for b in range(dimension):
                    j[a, b] = 0.0
                    for n in range(size):
                        j[a, b] += (places[cells[e, n], a] - places[cells[e, 0], a]) * natural[point, n, b]
            slopes[:] = 0.0
            determinant = 0.0
            for a in range(3):
                for b in range(3):
                    c = (a + 1) % 3
                    d = (a + 2) % 3
                    f = (b + 1) % 3
                    g = (b + 2) % 3
                    cofactor = j[c, f] * j[d, g] - j[c, g] * j[d, f]
                    determinant += cofactor * j[a, b] / 3
                    for n in range(size):
                        slopes[n, a] += natural[point, n, b] * cofactor
            if determinant > 1e-14:  # the corner of a collapsed element has none
                total += weight * determinant
                for m in range(size):
                    for n in range(m, size):
                        for a in range(dimension):
                            matrix[m, n, a % 2] -= weight * slopes[m, a] * slopes[n, a] / determinant
        noise = -1e-9 * (matrix[0, 0, 0] + matrix[0, 0, 1])
        volumes[e] = total / size
        for m in range(size):
            for n in range(m + 1, size):
                low = min(cells[e, m], cells[e, n])
                high = max(cells[e, m], cells[e, n])
                if abs(matrix[m, n, 0]) + abs(matrix[m, n, 1]) > noise and low < high:
                    keys[used], elements[used] = low * len(places) + high, first + e
                    shares[used, 0], shares[used, 1], used = matrix[m, n, 0], matrix[m, n, 1], used + 1
        if size == 3:  # by the circumcentre, as its pipes are, so that a level wetting front stays level
            for m in range(3):
                across = (matrix[1, 2], matrix[0, 2], matrix[0, 1])[m]
                ends = cells[e, (m + 1) % 3], cells[e, (m + 2) % 3]
                square = (places[ends[0], 0] - places[ends[1], 0]) ** 2 + (
                    places[ends[0], 1] - places[ends[1], 1]
                ) ** 2
                volumes[e, m] = max(1 - (across[0] + across[1]) * square / (2 * total), 0.1)
            volumes[e] *= total / volumes[e].sum()
    return keys[:used], elements[:used], shares[:used], volumes.ravel()
