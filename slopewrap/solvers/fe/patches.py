"""Patches of the ground surface that are flat enough for one shallow slide."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from slopewrap.mesh.faces import Faces
from slopewrap.mesh.mesh import Mesh

FLATNESS = 0.05  # the most by which a component of the normal varies on one plane
SHORTER = 1.5  # each size of patch, beside the one before
SHIFTS = 3  # the overlapping tilings of each size


class Patches(NamedTuple):
    """A row for each. The two matrices take means of the facets' values."""

    by_area: sparse.csr_array
    by_depth: sparse.csr_array  # weighted by a parabola down the slope, as the depth of a slide is
    lengths: np.ndarray  # down the slope
    widths: np.ndarray  # along the slope; infinite in plane strain

    def where(self, rows: np.ndarray) -> "Patches":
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
        """Each facet by itself."""
        each = np.arange(len(self.areas))
        return self._patches([each], *self._extents(self._faces.normals))

    def runs(self, is_alone: np.ndarray) -> Patches:
        """Each facet by itself, and then longer patches up to the whole of each plane. The facets that are
        marked join no others."""
        planes = self._planes(is_alone)
        first_facets = np.unique(planes, return_index=True)[1]
        down, along = self._extents(self._faces.normals[first_facets][planes])
        down_start, plane_length = (values[planes] for values in _span(down, planes))
        along_start, plane_width = (values[planes] for values in _span(along, planes))
        distance_down = down.mean(axis=1) - down_start
        distance_along = along.mean(axis=1) - along_start
        tilings = [np.arange(len(planes)), planes]
        length = plane_length
        while np.any(length > SHORTER * np.ptp(down, axis=1)):
            for shift in np.arange(SHIFTS) / SHIFTS:
                rows = np.floor(distance_down / length + shift)
                tilings.append(_numbered(planes, rows))
                if np.any(plane_width > length):
                    tilings.append(_numbered(planes, rows, np.floor(distance_along / length + shift)))
            length = length / SHORTER
        return self._patches(tilings, down, along)

    def _planes(self, is_alone: np.ndarray) -> np.ndarray:
        """The number of each facet's plane: facets that touch, and have like normals."""
        count = len(is_alone)
        kinds = _numbered(*np.round(self._faces.normals / FLATNESS).T, is_alone * np.arange(1, count + 1))
        joints = _numbered(np.repeat(kinds, 4), self._faces.nodes.ravel())
        touches = sparse.csr_array((np.ones(4 * count), (np.repeat(np.arange(count), 4), joints)))
        return connected_components(touches @ touches.T, directed=False)[1]

    def _extents(self, normals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The least and the greatest coordinate of each facet: down the plane with this normal, and along."""
        corners = self._mesh.nodes[self._faces.nodes]
        if self._mesh.dimension == 2:
            directions = normals[:, ::-1] * [1, -1], np.zeros(normals.shape)
        else:
            strike = np.cross(normals, [0, 1, 0])
            strike[np.linalg.norm(strike, axis=1) < 1e-6] = [0, 0, 1]
            strike /= np.linalg.norm(strike, axis=1, keepdims=True)
            directions = np.cross(normals, strike), strike
        down, along = (np.sort(np.einsum("fni,fi->fn", corners, axis))[:, [0, -1]] for axis in directions)
        return down, along

    def _patches(self, tilings: list[np.ndarray], down: np.ndarray, along: np.ndarray) -> Patches:
        """A tiling gives each facet the number of its patch. A patch that comes again is left out."""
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
        every = Patches(means(areas), means(areas * place * (1 - place)), lengths, widths)
        signatures = _numbered(*(np.bincount(patches, facets.astype(float) ** power) for power in range(3)))
        return every.where(np.sort(np.unique(signatures, return_index=True)[1]))

    def _is_plane_strain(self, widths: np.ndarray) -> np.ndarray:
        """Whether a patch of this width runs from one smooth end to the other."""
        mesh = self._mesh
        if mesh.dimension == 2:
            return np.ones(len(widths), dtype=bool)
        z = mesh.nodes[:, 2]
        has_smooth_ends = not any(mesh.fixed[z == end, 1].all() for end in (z.min(), z.max()))
        return has_smooth_ends & np.isclose(widths, np.ptp(z))


def _numbered(*keys: np.ndarray) -> np.ndarray:
    """A number from 0 for each unlike combination of the keys."""
    numbers = np.zeros(len(keys[0]), dtype=np.int64)
    for key in keys:
        values, places = np.unique(key, return_inverse=True)
        numbers = np.unique(numbers * len(values) + places, return_inverse=True)[1]
    return numbers


def _span(extents: np.ndarray, groups: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each group starts, and its size."""
    starts = np.full(groups.max() + 1, np.inf)
    ends = np.full(groups.max() + 1, -np.inf)
    np.minimum.at(starts, groups, extents[:, 0])
    np.maximum.at(ends, groups, extents[:, 1])
    return starts, ends - starts
