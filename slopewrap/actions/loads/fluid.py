"""Slurry or water that stands on the ground and does not enter it."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Self

import numpy as np
from pydantic import Field

from slopewrap.actions.loads.load import NO_LOADS, Load, Loading, Pond, SliceLoads
from slopewrap.core.errors import InputError
from slopewrap.core.tables.distribution import Show
from slopewrap.core.tables.table import Point, Positive
from slopewrap.core.warning import StudyWarning
from slopewrap.mesh.drawn import outline
from slopewrap.mesh.integrals import Integrals
from slopewrap.mesh.pressure import face_forces
from slopewrap.water.action import ActionTable, Sketch


class Fluid(ActionTable):
    """Slurry or tailings with a level top, which only press on the ground."""

    displaces_ponds = True
    name: str = "fluid"
    """What messages and the report call it."""
    polygon: Annotated[list[Point], Field(min_length=3)]
    """Its outline as points `[x, y]`. Its top must be level."""
    unit_weight: Annotated[Positive, Field(le=500)]
    """Its unit weight, in kN/m3."""

    def action(self, place: str, amounts: Mapping[str, float]) -> "FluidLoad":
        """Return a pond with the polygon's top level and its span."""
        x, y = zip(*self.polygon, strict=True)
        return FluidLoad(place, Pond(self.unit_weight, max(y), (min(x), max(x))))

    def rows(self, show: Show) -> list[tuple[str, str]]:
        """Describe the fluid's weight and its level."""
        level = max(y for _, y in self.polygon)
        return [(f"Fluid {self.name}", f"{self.unit_weight:g} kN/m3, up to y = {level:.10g}")]

    def subject(self, key: str) -> str:
        """Call it by its name, since the user may have given it as a soil."""
        return f"'{self.name}', which has no strength and so is a load"

    def check_drawing(self, soils: Mapping[str, np.ndarray]) -> Iterator[StudyWarning]:
        """Refuse a fluid that does not fit the soils or is not level, and warn that it is only a load."""
        name = f"the fluid '{self.name}'"
        polygon = np.array(self.polygon)
        outline.check_outline({**soils, name: polygon})
        top_levels = outline.ground_line([polygon])[:, 1]
        if np.ptp(top_levels) > 0.02:
            raise InputError(f"{name}: has no strength, so it cannot stand in a heap. Draw its top level.")
        problem = f"The fluid '{self.name}' has no strength, so it only presses on the ground under it."
        yield StudyWarning("fluid", "loads.fluid", problem, "If it is a soil, give it a strength.")


@dataclass(frozen=True)
class FluidLoad(Load):
    """The hydrostatic pressure of a fluid on the ground under it."""

    feature = "fluid"
    phrase = "a fluid"
    is_driving = False
    pond: Pond
    water: Loading = NO_LOADS  # the fluid displaces any pond that this water makes

    @property
    def edges(self) -> tuple[float, float]:
        """The two ends of the fluid."""
        return self.pond.x

    def beside(self, water: Loading) -> Self:
        """Return the load with the sample's water, whose pond it displaces."""
        return replace(self, water=water)

    def forces(self, mesh: Integrals, unit_weight: np.ndarray) -> np.ndarray:
        """Return the forces of its pressure, normal to the free faces."""

        def pressure(_: np.ndarray, points: np.ndarray) -> np.ndarray:
            x = points[..., 0]
            y = points[..., 1]
            return self.pond.pressure(x, y, self.water.water_level(x), self.water.water_unit_weight)

        return face_forces(mesh.mesh, mesh.faces.elements, mesh.faces.nodes, pressure)

    def on_slices(self) -> SliceLoads:
        """Return it as a pond."""
        return SliceLoads(ponds=(self.pond,))

    def sketch(self, x: np.ndarray, ground: Callable[[np.ndarray], np.ndarray], tall: float) -> Sketch:
        """Draw a band from the ground up to its level."""
        under = np.linspace(*self.pond.x, 200)
        weight, level, _ = self.pond
        label = f"Fluid, {weight:g} kN/m\u00b3"
        bottom = np.minimum(ground(under), level)
        top = np.full_like(under, level)
        return Sketch(label, under, bottom, top, is_liquid=True)
