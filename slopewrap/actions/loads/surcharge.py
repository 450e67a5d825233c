"""A pressure on a strip or a rectangle of the ground."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Self

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from slopewrap.actions.loads.load import Load, SliceLoads, Strip
from slopewrap.core.errors import InputError
from slopewrap.core.tables.distribution import Distribution, Property, Show, branch
from slopewrap.core.tables.table import Mistake, Point
from slopewrap.core.warning import StudyWarning
from slopewrap.mesh.faces import Faces
from slopewrap.mesh.integrals import Integrals
from slopewrap.mesh.pressure import facet_grid
from slopewrap.mesh.shapes import SHAPES
from slopewrap.mesh.surface import outer_facets
from slopewrap.water.action import ActionTable, MeanGround, Sketch
from slopewrap.water.excess import Replacement, total_at_corners
from slopewrap.water.water import PoreWater, Setting, wet_shares

Span = tuple[float, float]
_Share = Annotated[float, Field(ge=0, le=1)]
Degree = Annotated[
    Annotated[_Share, Tag("<number>")] | Annotated[dict[str, _Share], Tag("<table>")], Discriminator(branch)
]
_PATCHES = 16  # along each side of a loaded facet


class Surcharge(ActionTable):
    """A downward pressure on the ground, between two values of x and perhaps of z."""

    pressure: Property
    """The pressure in kPa on each m2 of plan. It may be a distribution."""
    x: Point
    """The two values of x between which it acts."""
    z: Point | None = None
    """In 3D, the two values of z between which it acts. Without them it covers the whole length."""
    consolidation: Degree | None = None
    """The degree of consolidation under it, from 0 to 1: one number, or a table by soil, in which the other
    soils have 1. The rest of the load is excess pore pressure below the water. Without it, the load raises no
    pore pressure, and adds nothing to a SHANSEP strength."""
    permanent: bool = False
    """If true, the Eurocode 7 check takes it as it is. A variable load is times 1.3, or 0 where it helps."""

    @property
    def is_variable(self) -> bool:
        """It is variable unless it is marked as permanent."""
        return not self.permanent

    @model_validator(mode="after")
    def _has_width(self) -> Self:
        for key, ends in (("x", self.x), ("z", self.z)):
            if ends and ends[0] == ends[1]:
                raise Mistake(key, "has no width. Give where the load starts and where it ends.")
        return self

    def amounts(self) -> dict[str, float | Distribution]:
        """Return the pressure."""
        return {"pressure": self.pressure}

    def action(self, place: str, amounts: Mapping[str, float]) -> "SurchargeLoad":
        """Return the load, with the ends of its spans in rising order."""
        x = (min(self.x), max(self.x))
        z = (min(self.z), max(self.z)) if self.z else None
        return SurchargeLoad(place, amounts["pressure"], x, z, self.consolidation)

    def rows(self, show: Show) -> list[tuple[str, str]]:
        """Describe the pressure, where it acts, and the consolidation under it."""
        where = "x = {:.10g} to {:.10g}".format(*self.x)
        if self.z:
            where += " and z = {:.10g} to {:.10g}".format(*self.z)
        rows = [("Surcharge", f"{show(self.pressure, ' kPa')}, on {where}")]
        if self.permanent:
            rows.append(("  permanent", "yes"))
        if isinstance(self.consolidation, dict):
            degrees = [f"{degree:g} in {name}" for name, degree in self.consolidation.items()]
            rows.append(("  consolidation", ", ".join(degrees)))
        elif self.consolidation is not None:
            rows.append(("  consolidation", f"{self.consolidation:g}"))
        return rows

    @property
    def named_soils(self) -> dict[str, list[str]]:
        """The soils that have their own degree of consolidation."""
        return {"consolidation": list(self.consolidation)} if isinstance(self.consolidation, dict) else {}

    @property
    def features(self) -> dict[str, str]:
        """A degree of consolidation is a feature of its own."""
        return {} if self.consolidation is None else {"consolidation": "consolidation"}


@dataclass(frozen=True)
class SurchargeLoad(Load):
    """A vertical pressure q in kPa, on each m2 of plan within the spans `x` and `z`."""

    feature = "surcharge"
    phrase = "a surcharge"
    pressure: float
    x: Span
    z: Span | None = None
    consolidation: float | dict[str, float] | None = None

    @property
    def needs_placing(self) -> bool:
        """Whether it has a degree of consolidation, and so may raise pore pressure."""
        return self.consolidation is not None

    def degrees(self, setting: Setting) -> np.ndarray:
        """Return the degree of consolidation under it in each element, which is 1 by default."""
        degree = 1.0 if self.consolidation is None else self.consolidation
        by_soil = [degree.get(name, 1.0) if isinstance(degree, dict) else degree for name in setting.names]
        return np.array(by_soil)[setting.soils]

    def under(self, points: np.ndarray) -> np.ndarray:
        """Return the vertical stress that it adds at some points: straight down, with no spreading."""
        return self.pressure * Strip(self.pressure, self.x, self.z).covers(points)

    def with_excess(self, setting: Setting, water: tuple[PoreWater, ...]) -> tuple[PoreWater, ...]:
        """Add the excess pore pressure (1 - U) q in the wet soil under it, where U is the consolidation."""
        if self.consolidation is None:
            return water
        mesh = setting.mesh
        old = total_at_corners(mesh, water)
        excess = wet_shares(mesh, old) * (1 - self.degrees(setting)) * self.under(mesh.mesh.centroids)
        if not excess.any():
            return water
        new = np.where(excess[:, None] > 0, np.maximum(old, 0) + excess[:, None], old)
        return (*water, Replacement(self.place, new, old))

    def consolidating(self, points: np.ndarray) -> np.ndarray | float:
        """Return its stress, but only if it has a degree of consolidation."""
        return 0.0 if self.consolidation is None else self.under(points)

    @property
    def is_present(self) -> bool:
        """Whether its pressure is not 0."""
        return bool(self.pressure)

    @property
    def edges(self) -> Span:
        """The two ends of its span in x."""
        return self.x

    @property
    def varies_along(self) -> bool:
        """Whether it has a span in z."""
        return bool(self.z)

    def forces(self, mesh: Integrals, unit_weight: np.ndarray) -> np.ndarray:
        """Return the pressure times each node's share of the loaded area, downwards."""
        forces = np.zeros(mesh.mesh.nodes.shape)
        forces[:, 1] = -self.pressure * mesh.once(loaded_areas, self.x, self.z)
        return forces

    def on_slices(self) -> SliceLoads:
        """Return it as a strip."""
        return SliceLoads(strips=(Strip(self.pressure, self.x, self.z),))

    def in_section(self, z: float) -> Self | None:
        """Return it as a strip, or None if the section passes beside it."""
        if self.z and not self.z[0] < z < self.z[1]:
            return None
        return replace(self, z=None)

    def check(self, ground: MeanGround) -> Iterator[StudyWarning]:
        """Refuse a span that runs off the ground, or one along z in plane strain."""
        if ground.is_column:
            return iter(())
        if self.z and ground.mesh.dimension == 2:
            raise InputError(f"{self.place}.z: the study is in plane strain. Remove it.")
        low = ground.mesh.nodes.min(axis=0)
        high = ground.mesh.nodes.max(axis=0)
        for axis, ends in ((0, self.x), (2, self.z)):
            if ends and not low[axis] - 0.01 <= ends[0] < ends[1] <= high[axis] + 0.01:
                raise InputError(
                    f"{self.place}.{'xyz'[axis]}: is off the ground surface, which runs "
                    f"from {low[axis]:.10g} to {high[axis]:.10g}. Keep the load within that."
                )
        return iter(())

    def check_slope(self, faces: Faces, loose: np.ndarray) -> Iterator[StudyWarning]:
        """Warn if it stands on soil with no cohesion, and has an edge on the ground."""
        is_under = (self.x[0] < faces.middles[:, 0]) & (faces.middles[:, 0] < self.x[1])
        if np.any(loose & is_under) and not is_under.all():
            yield StudyWarning(
                "load-on-sand",
                self.place,
                f"{self.place} stands on soil with no cohesion, which fails in a wedge at the load's edge. "
                "The bundled finite-element solver gives that edge the capacity of a smooth footing as wide "
                "as the load, up to 4 m. In any other solver the wedge is as small as the model allows.",
                "To leave such slides out, give the model a least_depth, or the top soil a little cohesion.",
            )

    def sketch(self, x: np.ndarray, ground: Callable[[np.ndarray], np.ndarray], tall: float) -> Sketch:
        """Draw a band on the ground."""
        under = np.linspace(*self.x, 50)
        return Sketch(f"{self.pressure:g} kPa", under, ground(under), ground(under) + tall)


def loaded_areas(
    integrals: Integrals, x: Span, z: Span | None, factor: Callable[[np.ndarray], np.ndarray] | None = None
) -> np.ndarray:
    """Return each node's share of the loaded area in plan, times any `factor` of the place.

    The facets that face up are cut into small patches, so that the load may end within a facet.
    """
    mesh = integrals.mesh
    spans = {0: x, 2: z} if z else {0: x}
    at_nodes = np.zeros(len(mesh.nodes))
    edges = np.linspace(0, 1, _PATCHES + 1)
    middles = edges[1:] - 0.5 / _PATCHES
    for facets in outer_facets(mesh.nodes, mesh.cells):
        shape = SHAPES[facets.kind]
        faces_up = facets.normals[:, 1] > 0
        cells = mesh.cells[facets.kind][facets.rows[faces_up]]
        corners = mesh.nodes[cells[:, facets.corners]].transpose(1, 0, 2)
        outlines, areas = _patches(facet_grid(corners, edges, edges), mesh.dimension)
        for axis, (start, end) in spans.items():
            low = outlines[..., axis].min(axis=0)
            high = outlines[..., axis].max(axis=0)
            loaded = np.clip(high, start, end) - np.clip(low, start, end)
            areas *= loaded / np.maximum(high - low, 1e-300)
        if factor:
            areas *= factor(outlines.mean(axis=0))
        natural = facet_grid(shape.places[list(facets.corners)], middles, middles)
        shape_values = shape.at(natural.reshape(-1, mesh.dimension))
        np.add.at(at_nodes, cells, areas.reshape(len(shape_values), len(cells)).T @ shape_values)
    return at_nodes


def _patches(grid: np.ndarray, dimension: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the corners of the patches in a grid on some facets, and the patches' areas in plan."""
    if dimension == 2:
        outlines = np.array([grid[:-1, 0], grid[1:, 0]])[:, :, None]
        return outlines, np.ptp(outlines[..., 0], axis=0)
    outlines = np.array([grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]])
    normals = np.cross(outlines[2] - outlines[0], outlines[3] - outlines[1])
    return outlines, np.abs(normals[..., 1]) / 2
