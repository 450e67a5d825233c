"""Patches of the ground surface that are flat enough for one shallow slide."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from slopewrap.mesh.faces import Faces
from slopewrap.mesh.mesh import Mesh

FLATNESS = 0.05  # the most by which a component of the normal varies on one plane
SHORTER = 1.5  # the ratio of each length of patch to the next
SHIFTS = 3  # the overlapping tilings of each size


class Patches(NamedTuple):
    """Patches of the surface, with a row for each. The two matrices take means of the facets' values."""

    by_area: sparse.csr_array
    by_depth: sparse.csr_array  # weighted by a parabola down the slope, as the depth of a slide is
    lengths: np.ndarray  # down the slope
    widths: np.ndarray  # along the slope; infinite in plane strain

    def where(self, rows: np.ndarray) -> "Patches":
        """Return the patches in these rows."""
        return Patches(self.by_area[rows], self.by_depth[rows], self.lengths[rows], self.widths[rows])


class Surface:
    """The free facets of a mesh, each with its extent down the slope and along it."""

    def __init__(self, mesh: Mesh, faces: Faces) -> None:
        self._mesh = mesh
        self._faces = faces
        corners = mesh.nodes[faces.nodes]
        if mesh.dimension == 2:
            self.areas = np.linalg.norm(corners[:, 1] - corners[:, 0], axis=1)
        else:
            diagonals = np.cross(corners[:, 2] - corners[:, 0], corners[:, 3] - corners[:, 1])
            self.areas = np.linalg.norm(diagonals, axis=1) / 2

    def facets(self) -> Patches:
        """Return one patch for each facet."""
        down, along = self._extents(self._faces.normals)
        return self._patches([np.arange(len(self.areas))], down, along)

    def runs(self, is_alone: np.ndarray) -> Patches:
        """Return a patch for each facet, and longer ones up to the whole of each plane.

        The facets that are marked in `is_alone` join no others.
        """
        planes = self._planes(is_alone)
        first_facets = np.unique(planes, return_index=True)[1]
        down, along = self._extents(self._faces.normals[first_facets][planes])
        down_starts, plane_lengths = _span(down, planes)
        along_starts, plane_widths = _span(along, planes)
        distance_down = down.mean(axis=1) - down_starts[planes]
        distance_along = along.mean(axis=1) - along_starts[planes]
        tilings = [np.arange(len(planes)), planes]
        length = plane_lengths[planes]
        while np.any(length > SHORTER * np.ptp(down, axis=1)):
            for shift in np.arange(SHIFTS) / SHIFTS:
                rows = np.floor(distance_down / length + shift)
                tilings.append(_numbered(planes, rows))
                if np.any(plane_widths[planes] > length):
                    columns = np.floor(distance_along / length + shift)
                    tilings.append(_numbered(planes, rows, columns))
            length = length / SHORTER
        return self._patches(tilings, down, along)

    def _planes(self, is_alone: np.ndarray) -> np.ndarray:
        """Return the number of each facet's plane. A plane is made of facets that touch and have like
        normals.
        """
        count = len(is_alone)
        rounded_normals = np.round(self._faces.normals / FLATNESS)
        lone_numbers = np.where(is_alone, np.arange(1, count + 1), 0)
        kinds = _numbered(*rounded_normals.T, lone_numbers)
        joints = _numbered(np.repeat(kinds, 4), self._faces.nodes.ravel())
        touches = sparse.csr_array((np.ones(4 * count), (np.repeat(np.arange(count), 4), joints)))
        return connected_components(touches @ touches.T, directed=False)[1]

    def _extents(self, normals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each facet's least and greatest coordinate, down the plane with this normal and along it."""
        corners = self._mesh.nodes[self._faces.nodes]
        if self._mesh.dimension == 2:
            dip = normals[:, ::-1] * [1, -1]
            strike = np.zeros(normals.shape)
        else:
            strike = np.cross(normals, [0, 1, 0])
            strike[np.linalg.norm(strike, axis=1) < 1e-6] = [0, 0, 1]
            strike /= np.linalg.norm(strike, axis=1, keepdims=True)
            dip = np.cross(normals, strike)

        def extent(directions: np.ndarray) -> np.ndarray:
            coordinates = np.einsum("fni,fi->fn", corners, directions)
            return np.sort(coordinates)[:, [0, -1]]

        return extent(dip), extent(strike)

    def _patches(self, tilings: list[np.ndarray], down: np.ndarray, along: np.ndarray) -> Patches:
        """Build the patches of all the tilings, without repeats. A tiling numbers each facet's patch."""
        count = len(self.areas)
        firsts = np.cumsum([0, *(tiling.max() + 1 for tiling in tilings)])
        patches = np.concatenate([tiling + first for tiling, first in zip(tilings, firsts, strict=False)])
        facets = np.tile(np.arange(count), len(tilings))
        starts, lengths = _span(down[facets], patches)
        widths = _span(along[facets], patches)[1]
        widths[self._is_plane_strain(widths)] = np.inf
        place = (down.mean(axis=1)[facets] - starts[patches]) / lengths[patches]

        def means(weights: np.ndarray) -> sparse.csr_array:
            shares = weights / np.bincount(patches, weights)[patches]
            return sparse.csr_array((shares, (patches, facets)), (len(lengths), count))

        areas = self.areas[facets]
        with_repeats = Patches(means(areas), means(areas * place * (1 - place)), lengths, widths)
        # Patches count as one if their facets' numbers have the same count, sum and sum of squares.
        moments = [np.bincount(patches, facets.astype(float) ** power) for power in range(3)]
        first_of_each = np.unique(_numbered(*moments), return_index=True)[1]
        return with_repeats.where(np.sort(first_of_each))

    def _is_plane_strain(self, widths: np.ndarray) -> np.ndarray:
        """Tell whether a patch of each width runs from one smooth end to the other."""
        mesh = self._mesh
        if mesh.dimension == 2:
            return np.ones(len(widths), dtype=bool)
        z = mesh.nodes[:, 2]
        has_smooth_ends = not any(mesh.fixed[z == end, 1].all() for end in (z.min(), z.max()))
        return has_smooth_ends & np.isclose(widths, np.ptp(z))


def _numbered(*keys: np.ndarray) -> np.ndarray:
    """Number the distinct combinations of the keys, from 0."""
    numbers = np.zeros(len(keys[0]), dtype=np.int64)
    for key in keys:
        values, places = np.unique(key, return_inverse=True)
        numbers = np.unique(numbers * len(values) + places, return_inverse=True)[1]
    return numbers


def _span(extents: np.ndarray, groups: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return where each group of extents starts, and its size."""
    starts = np.full(groups.max() + 1, np.inf)
    ends = np.full(groups.max() + 1, -np.inf)
    np.minimum.at(starts, groups, extents[:, 0])
    np.maximum.at(ends, groups, extents[:, 1])
    return starts, ends - starts
