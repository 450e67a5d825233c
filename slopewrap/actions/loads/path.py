"""A line load that follows the ground of a terrain, as that of a road or a wall does."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import shapely

from slopewrap.actions.loads.load import Load, SliceLoads
from slopewrap.core.errors import InputError
from slopewrap.core.warning import StudyWarning
from slopewrap.mesh.integrals import Integrals
from slopewrap.mesh.shapes import SHAPES
from slopewrap.water.action import MeanGround, Sketch

_ALONG, _ACROSS = 400, 5  # points on which it stands


@dataclass(frozen=True)
class PathLoad(Load):
    feature = "line_load"
    phrase = "a line load"
    path: tuple[tuple[float, ...], ...]
    force: float  # downwards, on each metre of plan
    width: float

    @property
    def is_present(self) -> bool:
        return bool(self.force)

    @property
    def tracks(self) -> tuple[tuple[tuple, float, float], ...]:
        return ((self.path, self.width, self.force / self.width),)

    def forces(self, mesh: Integrals, unit_weight: np.ndarray) -> np.ndarray:
        return np.outer(mesh.once(_lengths, self.path, self.width), [0, -self.force, 0])

    def on_slices(self) -> SliceLoads:
        """None: a terrain has only solvers with nodes."""
        return SliceLoads()

    def sketch(self, x: np.ndarray, ground: Callable[[np.ndarray], np.ndarray], tall: float) -> Sketch:
        return Sketch(f"{self.force:.4g} kN/m along a path (not drawn)")

    def check(self, ground: MeanGround) -> Iterator[StudyWarning]:
        plan = ground.mesh.nodes[:, ::2]
        if np.any((self.path < plan.min(axis=0) - 0.01) | (self.path > plan.max(axis=0) + 0.01)):
            raise InputError(f"{self.place}.path: leaves the terrain's window. Keep it within that, in m.")
        return iter(())


def _lengths(integrals: Integrals, path: tuple, width: float) -> np.ndarray:
    """Each node's share of the path."""
    mesh = integrals.mesh
    line = shapely.LineString(path)
    ends = shapely.get_coordinates(line.interpolate(np.linspace(0, 1, _ALONG + 1), normalized=True)) @ [1, 1j]
    aside = width * ((np.arange(_ACROSS) + 0.5) / _ACROSS - 0.5)
    places = (
        ((ends[1:] + ends[:-1]) / 2)[:, None] + np.outer(1j * np.exp(1j * np.angle(np.diff(ends))), aside)
    ).ravel()
    plan = np.column_stack([places.real, places.imag]).clip(
        mesh.nodes[:, ::2].min(axis=0), mesh.nodes[:, ::2].max(axis=0)
    )
    faces = integrals.faces
    [(kind, cells)] = mesh.cells.items()
    tree = shapely.STRtree(shapely.polygons(mesh.nodes[faces.nodes[:, :3]][..., ::2]))
    under = tree.nearest(shapely.points(plan))
    corner = mesh.nodes[faces.nodes[under, 0]]
    normals = faces.normals[under]
    level = corner[:, 1] - np.sum((plan - corner[:, ::2]) * normals[:, ::2], axis=1) / normals[:, 1]
    own = cells[faces.elements[under]]
    points = np.insert(plan, 1, level, axis=1)
    edges = mesh.nodes[own[:, 1:4]] - mesh.nodes[own[:, :1]]
    natural = np.einsum("pi,pij->pj", points - mesh.nodes[own[:, 0]], np.linalg.inv(edges))
    return (
        np.bincount(own.ravel(), SHAPES[kind].at(natural).ravel(), len(mesh.nodes)) * line.length / len(plan)
    )
