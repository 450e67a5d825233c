"""The ground surface and the drawn soil at any point: from the polygons, or else from a model file's mesh."""

from typing import Protocol

import numpy as np
import shapely
from scipy import spatial

from slopewrap.mesh.drawn import outline
from slopewrap.mesh.mesh import Mesh

_NEAR = 0.01  # m


class Locator(Protocol):
    """Looks up points, which are given as rows of x, y and perhaps z, with y up."""

    def level(self, points: np.ndarray) -> np.ndarray:
        """The level of the ground above each point."""

    def regions(self, points: np.ndarray) -> np.ndarray:
        """The soil at each point, or -1 outside the model."""


class PolygonLocator:
    """A `Locator` for drawn polygons. `soils` has the soil of each, and `length` is the slope's in 3D."""

    def __init__(self, polygons: list[np.ndarray], soils: np.ndarray, length: float | None) -> None:
        self._polygons = polygons
        self._soils = soils
        self._length = length

    def level(self, points: np.ndarray) -> np.ndarray:
        """The level of the polygons' top outline at each point's x."""
        return np.interp(points[:, 0], *outline.ground_line(self._polygons).T)

    def regions(self, points: np.ndarray) -> np.ndarray:
        """The soil of the nearest polygon, or -1 if none is within a centimetre."""
        flat = shapely.points(points[:, :2])
        gaps = np.array([shapely.distance(shapely.Polygon(polygon), flat) for polygon in self._polygons])
        inside = gaps.min(axis=0) <= _NEAR
        if self._length:
            inside &= (points[:, 2] >= -_NEAR) & (points[:, 2] <= self._length + _NEAR)
        return np.where(inside, self._soils[gaps.argmin(axis=0)], -1)


class MeshLocator:
    """A `Locator` for a mesh that comes from a file."""

    def __init__(self, mesh: Mesh) -> None:
        self._mesh = mesh

    def level(self, points: np.ndarray) -> np.ndarray:
        """The level above each point, interpolated between the nodes of the ground surface."""
        from scipy import interpolate

        surface = self._mesh.nodes[self._mesh.depths == 0]
        if self._mesh.dimension == 2:
            return np.interp(points[:, 0], *surface[np.argsort(surface[:, 0])].T)
        plan = surface[:, ::2] - surface[0, ::2]
        wanted = points[:, ::2] - surface[0, ::2]
        levels = interpolate.griddata(plan, surface[:, 1], wanted)
        nearest_levels = interpolate.griddata(plan, surface[:, 1], wanted, "nearest")
        return np.where(np.isnan(levels), nearest_levels, levels)

    def regions(self, points: np.ndarray) -> np.ndarray:
        """The soil of the nearest element whose bounding box holds each point, or -1 if none does."""
        mesh = self._mesh
        corners = [mesh.nodes[cells] for cells in mesh.corners()]
        low = np.concatenate([of_kind.min(axis=1) for of_kind in corners])
        high = np.concatenate([of_kind.max(axis=1) for of_kind in corners])
        size = np.median(high - low, axis=0)
        tree = spatial.KDTree(mesh.centroids / size)
        ranks = list(range(1, min(40, mesh.elements) + 1))
        _, near = tree.query(points / size, ranks)
        is_between = (low[near] - _NEAR <= points[:, None]) & (points[:, None] <= high[near] + _NEAR)
        holds = is_between.all(axis=2)
        elements = near[np.arange(len(near)), holds.argmax(axis=1)]
        inside = holds.any(axis=1) & (points[:, 1] <= self.level(points) + _NEAR)
        return np.where(inside, mesh.regions[elements], -1)
