"""A force on a line along the slope, such as that of a wall, a rail or an anchor's plate."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from slopewrap.actions.loads.load import Load, PointForce, SliceLoads
from slopewrap.actions.loads.path import PathLoad
from slopewrap.core.errors import InputError
from slopewrap.core.tables.distribution import Distribution, Property, Show
from slopewrap.core.tables.table import Mistake, Point, Positive
from slopewrap.core.warning import StudyWarning
from slopewrap.mesh.faces import free_faces
from slopewrap.mesh.integrals import Integrals
from slopewrap.mesh.mesh import Mesh
from slopewrap.mesh.pressure import face_forces
from slopewrap.water.action import ActionTable, MeanGround, Sketch

_SLACK = 0.05  # m, between the point and the ground


class LineLoad(ActionTable):
    """A force on each metre along the slope, at a point of the ground."""

    point: Point | None = None
    """Where it acts, as `[x, y]` on the ground surface."""
    path: Annotated[list[Point], Field(min_length=2)] | None = None
    """On a terrain, its line in plan as points `[x, z]`, in place of `point`. It then acts straight down."""
    force: Property
    """Its size in kN/m. It may be a distribution."""
    angle: float = 0.0
    """Its direction in degrees from straight down: 90 is along +x, and -90 is along -x."""
    width: Positive = 0.5
    """The width of ground that it is spread over, in m. No soil could carry it on a true line."""
    permanent: bool = False
    """If true, the Eurocode 7 check takes it as it is. A variable load is times 1.3, or 0 where it helps."""

    @property
    def is_variable(self) -> bool:
        """It is variable unless it is marked as permanent."""
        return not self.permanent

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        if (self.point is None) == (self.path is None):
            raise Mistake("point", "give it, or else a path on a terrain, and not both.")
        if self.path and self.angle:
            raise Mistake("angle", "cannot go with path, which acts straight down. Remove it.")
        return self

    def amounts(self) -> dict[str, float | Distribution]:
        """Return the force."""
        return {"force": self.force}

    def action(self, place: str, amounts: Mapping[str, float]) -> Load:
        """Return the load at a point of the section, or along a path on a terrain."""
        size = amounts["force"]
        if not self.point:
            path = tuple(map(tuple, self.path or ()))
            return PathLoad(place, path, size, self.width)
        x, y = self.point
        angle = np.radians(self.angle)
        force = (float(size * np.sin(angle)), float(-size * np.cos(angle)))
        return PointLoad(place, PointForce((x, y), force, self.width))

    def rows(self, show: Show) -> list[tuple[str, str]]:
        """Describe the force, its direction and its place."""
        direction = f"{self.angle:g} degrees from straight down" if self.angle else "downwards"
        points = self.path or [self.point or []]
        where = " to ".join("({:.10g}, {:.10g})".format(*point) for point in points)
        rows = [("Line load", f"{show(self.force, ' kN/m')}, {direction}, on {self.width:g} m at {where}")]
        if self.permanent:
            rows.append(("  permanent", "yes"))
        return rows


@dataclass(frozen=True)
class PointLoad(Load):
    """A line load, which acts at a point of the section."""

    feature = "line_load"
    phrase = "a line load"
    load: PointForce

    @property
    def is_present(self) -> bool:
        """Whether its force is not 0."""
        return any(self.load.force)

    @property
    def edges(self) -> tuple[float, ...]:
        """The x of its point."""
        return self.load.point[:1]

    def forces(self, mesh: Integrals, unit_weight: np.ndarray) -> np.ndarray:
        """Return its force, shared between the nodes under its width."""
        forces = np.zeros(mesh.mesh.nodes.shape)
        shares = mesh.once(_shares, self.load.point, self.load.width)
        forces[:, :2] = np.outer(shares, self.load.force)
        return forces

    def on_slices(self) -> SliceLoads:
        """Return it as a force at a point."""
        return SliceLoads(points=(self.load,))

    def check(self, ground: MeanGround) -> Iterator[StudyWarning]:
        """Refuse a point that is not on the ground's surface."""
        gap = _gaps(ground.mesh, self.load.point).min(initial=np.inf)
        if gap > _SLACK:
            raise InputError(f"{self.place}.point: is {gap:.3g} m from the ground surface. Put it on that.")
        return iter(())

    def sketch(self, x: np.ndarray, ground: Callable[[np.ndarray], np.ndarray], tall: float) -> Sketch:
        """Draw an arrow that ends at the point."""
        tip = complex(*self.load.point)
        force = complex(*self.load.force)
        back = -2 * tall * force / (abs(force) or 1)
        arrow = tip + back * np.array([1, 0, 0.3 + 0.15j, 0, 0.3 - 0.15j])
        return Sketch(f"{abs(force):.4g} kN/m", arrow.real, arrow.imag, is_solid=True)


def _gaps(mesh: Mesh, point: tuple[float, float]) -> np.ndarray:
    """Return the distance in the section from the point to each free face."""
    nodes = mesh.nodes[:, :2] @ [1, 1j]  # as x + iy
    starts = nodes[free_faces(mesh).nodes]
    sides = np.roll(starts, 1, axis=1) - starts
    to_point = complex(*point) - starts
    along = np.clip((to_point * sides.conj()).real / (np.abs(sides) ** 2 + 1e-300), 0, 1)
    return np.abs(to_point - along * sides).min(axis=1)


def _shares(integrals: Integrals, point: tuple[float, float], width: float) -> np.ndarray:
    """Return each node's share of a unit force on each metre along the slope.

    A load that is narrower than the faces is spread over those that it touches.
    """
    mesh = integrals.mesh
    gaps = _gaps(mesh, point)
    faces = integrals.faces.where(gaps < gaps.min() + width / 2)
    shares = np.zeros(len(mesh.nodes))
    sizes = np.linalg.norm(np.ptp(mesh.nodes[faces.nodes, :2], axis=1), axis=1)
    edge = sizes.max() / 4  # the load fades over this width, so that integration points cannot miss it

    def pressure(rows: np.ndarray, points: np.ndarray) -> np.ndarray:
        distances = np.linalg.norm(points[..., :2] - point, axis=-1)
        return np.clip((max(width / 2, edge) - distances) / edge + 0.5, 0, 1)

    for face, normal in enumerate(faces.normals):
        shares -= face_forces(mesh, faces.elements[[face]], faces.nodes[[face]], pressure) @ normal
    length = np.ptp(mesh.nodes[:, 2]) if mesh.dimension == 3 else 1
    return shares / shares.sum() * length
