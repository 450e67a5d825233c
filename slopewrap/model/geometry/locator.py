"""The ground surface and the drawn soil at any point: from the polygons, or else from a model file's mesh."""

from typing import Protocol

import numpy as np
import shapely
from scipy import spatial

from slopewrap.mesh.drawn import outline
from slopewrap.mesh.mesh import Mesh

_NEAR = 0.01  # m


class Locator(Protocol):
    def level(self, points: np.ndarray) -> np.ndarray:
        """Of the ground above each point."""

    def regions(self, points: np.ndarray) -> np.ndarray:
        """The soil at each point, or -1 outside the model."""


class PolygonLocator:
    def __init__(self, polygons: list[np.ndarray], soils: np.ndarray, length: float | None) -> None:
        self._polygons = polygons
        self._soils = soils
        self._length = length

    def level(self, points: np.ndarray) -> np.ndarray:
        return np.interp(points[:, 0], *outline.ground_line(self._polygons).T)

    def regions(self, points: np.ndarray) -> np.ndarray:
        flat = shapely.points(points[:, :2])
        gaps = np.array([shapely.distance(shapely.Polygon(polygon), flat) for polygon in self._polygons])
        inside = gaps.min(axis=0) <= _NEAR
        if self._length:
            inside &= (points[:, 2] >= -_NEAR) & (points[:, 2] <= self._length + _NEAR)
        return np.where(inside, self._soils[gaps.argmin(axis=0)], -1)


class MeshLocator:
    def __init__(self, mesh: Mesh) -> None:
        self._mesh = mesh

    def level(self, points: np.ndarray) -> np.ndarray:
        from scipy import interpolate

        surface = self._mesh.nodes[self._mesh.depths == 0]
        if self._mesh.dimension == 2:
            return np.interp(points[:, 0], *surface[np.argsort(surface[:, 0])].T)
        plan = surface[:, ::2] - surface[0, ::2]
        wanted = points[:, ::2] - surface[0, ::2]
        levels = interpolate.griddata(plan, surface[:, 1], wanted)
        return np.where(
            np.isnan(levels), interpolate.griddata(plan, surface[:, 1], wanted, "nearest"), levels
        )

    def regions(self, points: np.ndarray) -> np.ndarray:
        """That of the nearest element whose bounding box holds the point."""
        mesh = self._mesh
        low, high = (
            np.concatenate([f(mesh.nodes[c], axis=1) for c in mesh.corners()]) for f in (np.min, np.max)
        )
        size = np.median(high - low, axis=0)
        tree = spatial.KDTree(mesh.centroids / size)
        near = tree.query(points / size, list(range(1, min(40, mesh.elements) + 1)))[1]
        holds = np.all(
            (low[near] - _NEAR <= points[:, None]) & (points[:, None] <= high[near] + _NEAR), axis=2
        )
        inside = holds.any(axis=1) & (points[:, 1] <= self.level(points) + _NEAR)
        return np.where(inside, mesh.regions[near[np.arange(len(near)), holds.argmax(axis=1)]], -1)
