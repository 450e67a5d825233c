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
_CELLS = 16  # along each side of a loaded facet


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
        return not self.permanent

    @model_validator(mode="after")
    def _has_width(self) -> Self:
        for key, ends in (("x", self.x), ("z", self.z)):
            if ends and ends[0] == ends[1]:
                raise Mistake(key, "has no width. Give where the load starts and where it ends.")
        return self

    def amounts(self) -> dict[str, float | Distribution]:
        return {"pressure": self.pressure}

    def action(self, place: str, amounts: Mapping[str, float]) -> "SurchargeLoad":
        along = (min(self.z), max(self.z)) if self.z else None
        return SurchargeLoad(
            place, amounts["pressure"], (min(self.x), max(self.x)), along, self.consolidation
        )

    def rows(self, show: Show) -> list[tuple[str, str]]:
        spans = (f"{axis} = {e[0]:.10g} to {e[1]:.10g}" for axis, e in (("x", self.x), ("z", self.z)) if e)
        rows = [("Surcharge", f"{show(self.pressure, ' kPa')}, on {' and '.join(spans)}")]
        rows += [("  permanent", "yes")] if self.permanent else []
        if isinstance(degree := self.consolidation, dict):
            return [
                *rows,
                ("  consolidation", ", ".join(f"{own:g} in {name}" for name, own in degree.items())),
            ]
        return rows if degree is None else [*rows, ("  consolidation", f"{degree:g}")]

    @property
    def named_soils(self) -> dict[str, list[str]]:
        return {"consolidation": list(self.consolidation)} if isinstance(self.consolidation, dict) else {}

    @property
    def features(self) -> dict[str, str]:
        return {} if self.consolidation is None else {"consolidation": "consolidation"}


@dataclass(frozen=True)
class SurchargeLoad(Load):
    feature = "surcharge"
    phrase = "a surcharge"
    pressure: float
    x: Span
    z: Span | None = None
    consolidation: float | dict[str, float] | None = None

    @property
    def needs_placing(self) -> bool:
        return self.consolidation is not None

    def degrees(self, setting: Setting) -> np.ndarray:
        """Of consolidation, in each element."""
        degree = 1.0 if self.consolidation is None else self.consolidation
        own = [degree.get(name, 1.0) if isinstance(degree, dict) else degree for name in setting.names]
        return np.array(own)[setting.soils]

    def under(self, points: np.ndarray) -> np.ndarray:
        """The vertical stress that it adds: straight down, with no spreading."""
        return self.pressure * Strip(self.pressure, self.x, self.z).covers(points)

    def with_excess(self, setting: Setting, water: tuple[PoreWater, ...]) -> tuple[PoreWater, ...]:
        if self.consolidation is None:
            return water
        old = total_at_corners(setting.mesh, water)
        mesh = setting.mesh
        excess = wet_shares(mesh, old) * (1 - self.degrees(setting)) * self.under(mesh.mesh.centroids)
        new = np.where(excess[:, None] > 0, np.maximum(old, 0) + excess[:, None], old)
        return (*water, Replacement(self.place, new, old)) if excess.any() else water

    def consolidating(self, points: np.ndarray) -> np.ndarray | float:
        return 0.0 if self.consolidation is None else self.under(points)

    @property
    def is_present(self) -> bool:
        return bool(self.pressure)

    @property
    def edges(self) -> Span:
        return self.x

    @property
    def varies_along(self) -> bool:
        return bool(self.z)

    def forces(self, mesh: Integrals, unit_weight: np.ndarray) -> np.ndarray:
        forces = np.zeros(mesh.mesh.nodes.shape)
        forces[:, 1] = -self.pressure * mesh.once(loaded_areas, self.x, self.z)
        return forces

    def on_slices(self) -> SliceLoads:
        return SliceLoads(strips=(Strip(self.pressure, self.x, self.z),))

    def in_section(self, z: float) -> Self | None:
        return replace(self, z=None) if not self.z or self.z[0] < z < self.z[1] else None

    def check(self, ground: MeanGround) -> Iterator[StudyWarning]:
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
        under = (self.x[0] < faces.middles[:, 0]) & (faces.middles[:, 0] < self.x[1])
        if np.any(loose & under) and not under.all():
            yield StudyWarning(
                "load-on-sand",
                self.place,
                f"{self.place} stands on soil with no cohesion, which fails in a wedge at the load's edge. "
                "The bundled finite-element solver gives that edge the capacity of a smooth footing as wide "
                "as the load, up to 4 m. In any other solver the wedge is as small as the model allows.",
                "To leave such slides out, give the model a least_depth, or the top soil a little cohesion.",
            )

    def sketch(self, x: np.ndarray, ground: Callable[[np.ndarray], np.ndarray], tall: float) -> Sketch:
        under = np.linspace(*self.x, 50)
        return Sketch(f"{self.pressure:g} kPa", under, ground(under), ground(under) + tall)


def loaded_areas(
    integrals: Integrals, x: Span, z: Span | None, factor: Callable[[np.ndarray], np.ndarray] | None = None
) -> np.ndarray:
    """Each node's share of the loaded area, in plan, times any `factor` of the place. The facets that face up
    are cut into small cells."""
    mesh = integrals.mesh
    areas = np.zeros(len(mesh.nodes))
    edges = np.linspace(0, 1, _CELLS + 1)
    for facets in outer_facets(mesh.nodes, mesh.cells):
        shape = SHAPES[facets.kind]
        cells = mesh.cells[facets.kind][facets.rows[facets.normals[:, 1] > 0]]
        grid = facet_grid(mesh.nodes[cells[:, facets.corners]].transpose(1, 0, 2), edges, edges)
        if mesh.dimension == 2:
            outline = np.array([grid[:-1, 0], grid[1:, 0]])[:, :, None]
            area = np.ptp(outline[..., 0], axis=0)
        else:
            outline = np.array([grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]])
            area = np.abs(np.cross(outline[2] - outline[0], outline[3] - outline[1])[..., 1]) / 2
        for axis, (start, end) in [(0, x), (2, z)] if z else [(0, x)]:
            low = outline[..., axis].min(axis=0)
            high = outline[..., axis].max(axis=0)
            area *= (np.clip(high, start, end) - np.clip(low, start, end)) / np.maximum(high - low, 1e-300)
        if factor:
            area *= factor(outline.mean(axis=0))
        middles = facet_grid(shape.places[list(facets.corners)], *[edges[1:] - 0.5 / _CELLS] * 2)
        values = shape.at(middles.reshape(-1, mesh.dimension))
        np.add.at(areas, cells, area.reshape(len(values), len(cells)).T @ values)
    return areas
