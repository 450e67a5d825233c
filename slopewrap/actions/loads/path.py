"""A line load that follows the ground of a terrain, as that of a road or a wall does."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import shapely

from slopewrap.actions.loads.load import Load, SliceLoads, Track
from slopewrap.core.errors import InputError
from slopewrap.core.warning import StudyWarning
from slopewrap.mesh.integrals import Integrals
from slopewrap.mesh.shapes import SHAPES
from slopewrap.water.action import MeanGround, Sketch

# The load stands on a grid of so many points.
_ALONG = 400
_ACROSS = 5


@dataclass(frozen=True)
class PathLoad(Load):
    """A downward force in kN/m along a path of points [x, z], spread over `width`."""

    feature = "line_load"
    phrase = "a line load"
    path: tuple[tuple[float, ...], ...]
    force: float  # downwards, on each metre of plan
    width: float

    @property
    def is_present(self) -> bool:
        """Whether its force is not 0."""
        return bool(self.force)

    @property
    def tracks(self) -> tuple[Track, ...]:
        """Its one path, with its width and the pressure on that."""
        return ((self.path, self.width, self.force / self.width),)

    def forces(self, mesh: Integrals, unit_weight: np.ndarray) -> np.ndarray:
        """Return its force, shared between the nodes under the path."""
        return np.outer(mesh.once(_lengths, self.path, self.width), [0, -self.force, 0])

    def on_slices(self) -> SliceLoads:
        """Return nothing, since a terrain has only solvers with nodes."""
        return SliceLoads()

    def sketch(self, x: np.ndarray, ground: Callable[[np.ndarray], np.ndarray], tall: float) -> Sketch:
        """Name it in the legend only."""
        return Sketch(f"{self.force:.4g} kN/m along a path (not drawn)")

    def check(self, ground: MeanGround) -> Iterator[StudyWarning]:
        """Refuse a path that leaves the terrain."""
        plan = ground.mesh.nodes[:, ::2]
        if np.any((self.path < plan.min(axis=0) - 0.01) | (self.path > plan.max(axis=0) + 0.01)):
            raise InputError(f"{self.place}.path: leaves the terrain's window. Keep it within that, in m.")
        return iter(())


def _lengths(integrals: Integrals, path: tuple, width: float) -> np.ndarray:
    """Return the length of the path, in plan, that each node carries."""
    mesh = integrals.mesh
    line = shapely.LineString(path)
    window = mesh.nodes[:, ::2]
    plan = _points_in_plan(line, width).clip(window.min(axis=0), window.max(axis=0))
    points, elements = _on_surface(integrals, plan)
    [(kind, cells)] = mesh.cells.items()
    tetrahedra = cells[elements]
    edges = mesh.nodes[tetrahedra[:, 1:4]] - mesh.nodes[tetrahedra[:, :1]]
    natural = np.einsum("pi,pij->pj", points - mesh.nodes[tetrahedra[:, 0]], np.linalg.inv(edges))
    shares = np.bincount(tetrahedra.ravel(), SHAPES[kind].at(natural).ravel(), len(mesh.nodes))
    return shares * line.length / len(plan)


def _points_in_plan(line: shapely.LineString, width: float) -> np.ndarray:
    """Return points [x, z] that are spread evenly along the line and across its width."""
    stations = line.interpolate(np.linspace(0, 1, _ALONG + 1), normalized=True)
    ends = shapely.get_coordinates(stations) @ [1, 1j]  # as x + iz
    middles = (ends[1:] + ends[:-1]) / 2
    normals = 1j * np.exp(1j * np.angle(np.diff(ends)))
    offsets = width * ((np.arange(_ACROSS) + 0.5) / _ACROSS - 0.5)
    places = (middles[:, None] + np.outer(normals, offsets)).ravel()
    return np.column_stack([places.real, places.imag])


def _on_surface(integrals: Integrals, plan: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the point of the ground's surface at each place in plan, and the element under it."""
    nodes = integrals.mesh.nodes
    faces = integrals.faces
    triangles = shapely.polygons(nodes[faces.nodes[:, :3]][..., ::2])
    under = shapely.STRtree(triangles).nearest(shapely.points(plan))
    corner = nodes[faces.nodes[under, 0]]
    normals = faces.normals[under]
    level = corner[:, 1] - np.sum((plan - corner[:, ::2]) * normals[:, ::2], axis=1) / normals[:, 1]
    return np.insert(plan, 1, level, axis=1), faces.elements[under]
