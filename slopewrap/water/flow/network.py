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
    """The network with one sample's soils in it.

    A link has a pipe for each soil beside it. A node has a cell for each soil that meets there.
    """

    tops: np.ndarray  # the cell at each pipe's top
    bottoms: np.ndarray  # the cell at its bottom
    links: np.ndarray  # its link in the network
    drops: np.ndarray  # the height from its top to its bottom
    is_slanted: np.ndarray
    conductances: np.ndarray
    firsts: np.ndarray  # each node's first cell, and then the number of cells
    at_nodes: np.ndarray  # the pipes at each node in turn
    at_firsts: np.ndarray  # where each node starts in `at_nodes`
    nodes: np.ndarray  # each cell's node
    soils: np.ndarray  # each cell's soil
    volumes: np.ndarray  # each cell's volume
    totals: np.ndarray  # the sum of the conductances of each cell's pipes
    falls: np.ndarray  # the sum of conductance times drop, over the pipes that lead down from each cell
    depths: np.ndarray  # the greatest drop from each cell
    curves: np.ndarray
    storage: np.ndarray  # each soil's specific storage


class Network:
    """The links between the nodes of a linear mesh and their geometry, which all samples share."""

    def __init__(self, mesh: Mesh) -> None:
        self.mesh = mesh
        y = mesh.nodes[:, 1]
        count = len(mesh.nodes)
        places = mesh.nodes - mesh.nodes[0]
        parts = []
        first = 0
        for kind, corners in mesh.cells.items():
            natural, weight = _corner_rule(kind)
            parts.append(_element_pipes(places, corners.astype(np.int64), natural, weight, first))
            first += len(corners)
        keys, self._elements, shares, self._volumes = map(np.concatenate, zip(*parts, strict=True))
        keys, self._links = np.unique(keys, return_inverse=True)
        self._shares = shares.T.copy()
        a, b = np.divmod(keys, count)
        self.links = np.where(y[a] >= y[b], [a, b], [b, a]).T  # the top, and the bottom
        self._drops = y[self.links[:, 0]] - y[self.links[:, 1]]
        self._drops[self._drops < 1e-7 * np.ptp(y)] = 0
        horizontal_axes = places.T[::2]
        across = sum(np.abs(axis[self.links[:, 0]] - axis[self.links[:, 1]]) for axis in horizontal_axes)
        self._is_slanted = across > 0.05 * self._drops
        sizes = np.concatenate([np.full(len(cells), cells.shape[1]) for cells in mesh.cells.values()])
        self._corners = np.concatenate(list(mesh.cells.values()), axis=None).astype(np.int64)
        self._owners = np.repeat(np.arange(mesh.elements), sizes)
        self.lu = SparseLU(places, self.links)

    def pipes(
        self, soils: np.ndarray, permeability: np.ndarray, curves: np.ndarray, storage: np.ndarray
    ) -> Pipes:
        """Return the pipes and cells for one sample's soils.

        `permeability` has a row of the elements' horizontal values, and a row of the vertical.
        """
        soil_count = len(curves)
        node_count = len(self.mesh.nodes)
        # A pipe's key is its link * soil_count + its soil. A cell's key is made from its node in that way.
        element_conductances = self._element_conductances(permeability).sum(axis=0)
        conductance_by_key = np.bincount(self._pipe_keys(soils, soil_count), element_conductances)
        pipe_keys = np.flatnonzero(conductance_by_key)
        links, pipe_soils = np.divmod(pipe_keys, soil_count)
        conductances = conductance_by_key[pipe_keys]
        drops = self._drops[links]

        volume_by_key = np.bincount(self._corners * soil_count + soils[self._owners], self._volumes)
        cell_keys = np.flatnonzero(volume_by_key)
        cell_count = len(cell_keys)
        nodes, cell_soils = np.divmod(cell_keys, soil_count)
        cell_by_key = np.cumsum(volume_by_key != 0) - 1
        end_nodes = self.links[links]
        tops = cell_by_key[end_nodes[:, 0] * soil_count + pipe_soils]
        bottoms = cell_by_key[end_nodes[:, 1] * soil_count + pipe_soils]

        positive = np.maximum(conductances, 0)
        depths = np.zeros(cell_count)
        np.maximum.at(depths, tops, drops * (positive > 0))
        end_pipes = np.repeat(np.arange(len(links)), 2)
        incidence = sparse.csr_array(
            (np.ones(len(end_pipes)), (end_nodes.ravel(), end_pipes)), (node_count, len(links))
        )
        return Pipes(
            tops=tops,
            bottoms=bottoms,
            links=links,
            drops=drops,
            is_slanted=self._is_slanted[links],
            conductances=conductances,
            firsts=np.searchsorted(nodes, np.arange(node_count + 1)),
            at_nodes=incidence.indices.astype(np.int64),
            at_firsts=incidence.indptr,
            nodes=nodes,
            soils=cell_soils,
            volumes=volume_by_key[cell_keys],
            totals=np.bincount(tops, positive, cell_count) + np.bincount(bottoms, positive, cell_count),
            falls=np.bincount(tops, positive * drops, cell_count),
            depths=depths,
            curves=curves,
            storage=storage,
        )

    def by_permeability(
        self, pipes: Pipes, soils: np.ndarray, permeability: np.ndarray, rates: np.ndarray
    ) -> np.ndarray:
        """Turn derivatives by the pipes' conductances into those by the logarithms of the permeabilities."""
        soil_count = len(pipes.curves)
        rate_by_key = np.zeros(len(self.links) * soil_count)
        rate_by_key[pipes.links * soil_count + pipes.soils[pipes.tops]] = rates
        parts = self._element_conductances(permeability) * rate_by_key[self._pipe_keys(soils, soil_count)]
        return np.array([np.bincount(self._elements, row, self.mesh.elements) for row in parts])

    @cached_property
    def bodies(self) -> np.ndarray:
        """The number of the connected part of the mesh that each node is in."""
        graph = sparse.coo_array((np.ones(len(self.links)), self.links.T), (len(self.mesh.nodes),) * 2)
        return sparse.csgraph.connected_components(graph, directed=False)[1]

    def _pipe_keys(self, soils: np.ndarray, soil_count: int) -> np.ndarray:
        return self._links * soil_count + soils[self._elements]

    def _element_conductances(self, permeability: np.ndarray) -> np.ndarray:
        return self._shares * permeability.take(self._elements, axis=1)


@cache
def _corner_rule(kind: str) -> tuple[np.ndarray, float]:
    """Return the natural gradients of the shape functions at the corners, and the weight of each corner."""
    shape = SHAPES[kind]
    steps = np.eye(shape.dimension) / 2
    natural = np.stack([shape.at(shape.places + step) - shape.at(shape.places - step) for step in steps], 2)
    if shape.corners == shape.dimension + 1:  # they are the same at all the corners of a simplex
        natural = natural[:1]
    in_3d = np.pad(natural, ((0, 0), (0, 0), (0, 3 - shape.dimension)))
    return in_3d, shape.weights.sum() / len(natural)


@kernel
def _element_pipes(
    places: np.ndarray, cells: np.ndarray, natural: np.ndarray, weight: float, first: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Return each pair of an element's corners that conducts, and each corner's volume.

    A pair has its two nodes as one number, its element, and its conductance for a unit of horizontal and
    of vertical permeability.
    """
    corners = cells.shape[1]
    dimension = places.shape[1]
    most = len(cells) * corners * (corners - 1) // 2
    used = 0
    keys = np.empty(most, np.int64)
    elements = np.empty(most, np.int64)
    shares = np.empty((most, 2))
    volumes = np.empty(cells.shape)
    matrix = np.empty((corners, corners, 2))
    slopes = np.empty((corners, 3))
    jacobian = np.eye(3)
    for e in range(len(cells)):
        matrix[:] = 0.0
        volume = 0.0
        for point in range(len(natural)):
            for a in range(dimension):
                for b in range(dimension):
                    jacobian[a, b] = 0.0
                    for n in range(corners):
                        jacobian[a, b] += (places[cells[e, n], a] - places[cells[e, 0], a]) * natural[
                            point, n, b
                        ]
            slopes[:] = 0.0
            determinant = 0.0
            for a in range(3):
                for b in range(3):
                    c = (a + 1) % 3
                    d = (a + 2) % 3
                    f = (b + 1) % 3
                    g = (b + 2) % 3
                    cofactor = jacobian[c, f] * jacobian[d, g] - jacobian[c, g] * jacobian[d, f]
                    determinant += cofactor * jacobian[a, b] / 3
                    for n in range(corners):
                        slopes[n, a] += natural[point, n, b] * cofactor
            if determinant > 1e-14:  # the corner of a collapsed element has none
                volume += weight * determinant
                for m in range(corners):
                    for n in range(m, corners):
                        for a in range(dimension):
                            matrix[m, n, a % 2] -= weight * slopes[m, a] * slopes[n, a] / determinant
        noise = -1e-9 * (matrix[0, 0, 0] + matrix[0, 0, 1])
        volumes[e] = volume / corners
        for m in range(corners):
            for n in range(m + 1, corners):
                low = min(cells[e, m], cells[e, n])
                high = max(cells[e, m], cells[e, n])
                if abs(matrix[m, n, 0]) + abs(matrix[m, n, 1]) > noise and low < high:
                    keys[used] = low * len(places) + high
                    elements[used] = first + e
                    shares[used, 0] = matrix[m, n, 0]
                    shares[used, 1] = matrix[m, n, 1]
                    used += 1
        # A triangle is shared out by its circumcentre, as its pipes are, to keep a wetting front level.
        if corners == 3:
            for m in range(3):
                across = (matrix[1, 2], matrix[0, 2], matrix[0, 1])[m]
                start = cells[e, (m + 1) % 3]  # of the opposite side
                end = cells[e, (m + 2) % 3]
                square = (places[start, 0] - places[end, 0]) ** 2 + (places[start, 1] - places[end, 1]) ** 2
                volumes[e, m] = max(1 - (across[0] + across[1]) * square / (2 * volume), 0.1)
            volumes[e] *= volume / volumes[e].sum()
    return keys[:used], elements[:used], shares[:used], volumes.ravel()
