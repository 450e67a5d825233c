"""The sliding mass: the faster of two k-means clusters of nodal displacement (Xiao et al. 2016)."""

import math
import zlib
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from slopewrap.mesh.mesh import Mesh
from slopewrap.mesh.strips import cut_into_strips

SPECK = 0.02  # of the largest mass: a smaller piece adds to the volume, but is not counted or measured


class SlidingMass(NamedTuple):
    """The size and the place of what slides, in metres. A figure that does not apply is NaN."""

    volume: float = math.nan  # per metre in plane strain
    length: float = math.nan  # along z, summed over the masses
    width: float = math.nan  # along x, of the widest mass
    depth: float = math.nan  # below the ground surface, of the deepest
    x: float = math.nan  # the centroid of the largest
    y: float = math.nan
    z: float = math.nan
    masses: float = math.nan


def two_means(values: np.ndarray) -> np.ndarray:
    """Split values into two k-means clusters, and give True for those in the upper one.

    In one dimension every cut can be tried, so no random start is needed.
    """
    ordered = np.sort(values)
    if ordered[0] == ordered[-1]:
        return values > 0
    lower_counts = np.arange(1, len(values))
    sums = np.cumsum((ordered - ordered.mean()) / ordered[-1])[:-1]
    between_clusters = sums**2 / (lower_counts * (len(values) - lower_counts))
    return values > ordered[np.argmax(between_clusters * (np.diff(ordered) > 0))]


def pack_nodes(sliding: np.ndarray) -> bytes:
    """Compress a mask of the sliding nodes, for the store."""
    return zlib.compress(np.packbits(sliding).tobytes())


def unpack_nodes(packed: bytes, count: int) -> np.ndarray:
    """The mask of `count` nodes that `pack_nodes` stored."""
    return np.unpackbits(np.frombuffer(zlib.decompress(packed), dtype=np.uint8), count=count).astype(bool)


class SlidingMassFinder:
    """Finds and measures the sliding mass of solves on one mesh.

    With `whole_elements`, the volume is that of the elements of which most corners slide.
    """

    def __init__(self, mesh: Mesh, whole_elements: bool = False) -> None:
        self._mesh = mesh
        self._whole_elements = whole_elements
        corners = mesh.corners()
        counts = np.concatenate([np.full(len(cells), cells.shape[1]) for cells in corners])
        nodes = np.concatenate(corners, axis=None)
        starts = np.append(0, np.cumsum(counts))
        # 1 where a node is a corner of an element.
        self._corners = sparse.csr_array(
            (np.ones(len(nodes)), nodes, starts), shape=(mesh.elements, len(mesh.nodes))
        )
        self._corner_counts = counts
        # A mass ends halfway from a sliding node to the furthest corner of the elements round it.
        places = np.column_stack([mesh.nodes, mesh.depths])
        low = places.copy()
        high = places.copy()
        for cells in corners:
            np.minimum.at(low, cells, places[cells].min(axis=1, keepdims=True))
            np.maximum.at(high, cells, places[cells].max(axis=1, keepdims=True))
        self._low = (places + low) / 2
        self._high = (places + high) / 2

    @cached_property
    def _ground(self) -> np.ndarray:
        return cut_into_strips(self._mesh).ground()

    def above(self, surface: np.ndarray) -> SlidingMass:
        """The mass between a slip surface and the ground, in plane strain."""
        x, y = surface.T
        corners = self._ground[:, 0]
        corners = corners[(x[0] < corners) & (corners < x[-1])]
        edges = np.union1d(np.append(x, np.linspace(x[0], x[-1], 50)), corners)
        middles = (edges[1:] + edges[:-1]) / 2
        low = np.interp(middles, x, y)
        high = np.interp(middles, *self._ground.T)
        areas = np.maximum(high - low, 1e-12) * np.diff(edges)
        centroid = np.average([middles, (low + high) / 2], axis=1, weights=areas)
        return SlidingMass(
            volume=areas.sum(),
            width=x[-1] - x[0],
            depth=np.max(high - low),
            x=centroid[0],
            y=centroid[1],
            masses=1,
        )

    def nodes(self, displacements: np.ndarray | None, surface: np.ndarray | None) -> np.ndarray | None:
        """True where a node slides, from whichever of the two a solver gave."""
        if surface is not None:
            x, y = self._mesh.nodes.T
            return y >= np.interp(x, surface[:, 0], surface[:, 1], left=np.inf, right=np.inf)
        if displacements is None:
            return None
        by_node = np.reshape(displacements, (len(displacements), -1))
        return two_means(np.linalg.norm(by_node, axis=1))

    def measure(self, sliding: np.ndarray) -> SlidingMass:
        """The sliding mass, from a mask of the nodes that slide."""
        mesh = self._mesh
        # An element counts by the share of its corners that slide, which does not depend on its size.
        sliding_corners = self._corners @ sliding
        volumes = mesh.volumes * sliding_corners / self._corner_counts
        elements = np.flatnonzero(volumes)
        nodes = np.flatnonzero(sliding)
        if not len(elements):
            return SlidingMass(0.0, 0.0 if mesh.dimension == 3 else math.nan, 0.0, 0.0, masses=0)
        of_element, of_node = self._connected_masses(elements, nodes)
        sizes = np.bincount(of_element, volumes[elements])
        masses = [nodes[of_node == mass] for mass in np.flatnonzero(sizes >= SPECK * sizes.max())]
        low = np.array([self._low[mass].min(axis=0) for mass in masses])
        high = np.array([self._high[mass].max(axis=0) for mass in masses])
        largest = elements[of_element == sizes.argmax()]
        centroid = np.average(mesh.centroids[largest], axis=0, weights=volumes[largest])
        if self._whole_elements:
            volume = mesh.volumes @ (2 * sliding_corners > self._corner_counts)
        else:
            volume = volumes.sum()
        return SlidingMass(
            volume=volume,
            length=np.sum(high[:, 2] - low[:, 2]) if mesh.dimension == 3 else math.nan,
            width=np.max(high[:, 0] - low[:, 0]),
            depth=high[:, -1].max(),
            x=centroid[0],
            y=centroid[1],
            z=centroid[2] if mesh.dimension == 3 else math.nan,
            masses=len(masses),
        )

    def _connected_masses(self, elements: np.ndarray, nodes: np.ndarray) -> list[np.ndarray]:
        """The number of the mass that each element is in, and that each sliding node is in."""
        links = self._corners[elements][:, nodes]
        count = len(elements) + len(nodes)
        starts = np.append(links.indptr, np.full(len(nodes), links.nnz))
        graph = sparse.csr_array((links.data, links.indices + len(elements), starts), shape=(count, count))
        _, labels = connected_components(graph, directed=False)
        return np.split(labels, [len(elements)])
