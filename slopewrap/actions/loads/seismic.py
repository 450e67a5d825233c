"""A pseudo-static earthquake load."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from slopewrap.actions.loads.load import Load, SliceLoads
from slopewrap.core.tables.distribution import Distribution, Property, Show, mean
from slopewrap.core.tables.table import Mistake
from slopewrap.core.warning import StudyWarning
from slopewrap.mesh.faces import Faces
from slopewrap.mesh.integrals import Integrals
from slopewrap.water.action import ActionTable, Sketch


class Seismic(ActionTable):
    """A pseudo-static load: `coefficient` times the soil's weight, along x. The water is not shaken."""

    coefficient: Property
    """The horizontal acceleration as a share of gravity. It may be a distribution."""
    direction: Literal["+x", "-x", "x"] | None = None
    """The way that the force acts: `"+x"` or `"-x"`."""
    bearing: Annotated[float, Field(ge=0, le=360)] | None = None
    """On a terrain, that way in degrees clockwise from north, in place of `direction`."""

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if mean(self.coefficient) > 1:
            raise Mistake("coefficient", "is a share of gravity. Write 15% as 0.15.")
        if (self.direction is None) == (self.bearing is None):
            problem = "cannot go with bearing" if self.direction else "is missing"
            raise Mistake("direction", f'{problem}. Give "+x" or "-x", or else a bearing on a terrain.')
        return self

    def amounts(self) -> dict[str, float | Distribution]:
        """Return the coefficient."""
        return {"coefficient": self.coefficient}

    def action(self, place: str, amounts: Mapping[str, float]) -> "SeismicLoad":
        """Return the load, with its coefficient resolved along x (east) and z (north)."""
        size = amounts["coefficient"]
        if self.bearing is None:
            return SeismicLoad(place, -size if self.direction == "-x" else size)
        angle = math.radians(self.bearing)
        # These are rounded, so that a load due east has nothing at all along z.
        east = round(math.sin(angle), 12)
        north = round(math.cos(angle), 12)
        return SeismicLoad(place, size * east, size * north)

    def rows(self, show: Show) -> list[tuple[str, str]]:
        """Describe the coefficient and its direction."""
        direction = (
            f"along {self.direction}" if self.direction else f"on a bearing of {self.bearing:g} degrees"
        )
        return [("Seismic load", f"{show(self.coefficient, ' g')}, {direction}")]


@dataclass(frozen=True)
class SeismicLoad(Load):
    """A horizontal body force: a coefficient times the soil's total unit weight."""

    feature = "seismic"
    phrase = "a seismic load"
    coefficient: float  # along +x
    axial: float = 0.0  # along +z

    @property
    def is_present(self) -> bool:
        """Whether either coefficient is not 0."""
        return bool(self.coefficient or self.axial)

    def forces(self, mesh: Integrals, unit_weight: np.ndarray) -> np.ndarray:
        """Return the soil's weight, times the coefficient along each horizontal axis."""
        forces = np.zeros(mesh.mesh.nodes.shape)
        forces[:, 0] = mesh.weights @ (self.coefficient * unit_weight)
        if self.axial:
            forces[:, 2] = mesh.weights @ (self.axial * unit_weight)
        return forces

    def on_slices(self) -> SliceLoads:
        """Return its two coefficients."""
        return SliceLoads(horizontal=self.coefficient, axial=self.axial)

    def check_slope(self, faces: Faces, loose: np.ndarray) -> Iterator[StudyWarning]:
        """Warn if it points into every sloping face, since its sign is then probably wrong."""
        direction = np.array([self.coefficient, 0, self.axial])[: faces.normals.shape[1]]
        outwards = faces.normals @ direction
        outwards = outwards[np.abs(outwards) > 0.1 * np.linalg.norm(direction)]
        if len(outwards) and outwards.max() < 0:
            key = f"{self.place}.direction"
            problem = f"{key} points into the slope, which steadies it."
            yield StudyWarning("seismic-direction", key, problem, "Check the sign.")

    def sketch(self, x: np.ndarray, ground: Callable[[np.ndarray], np.ndarray], tall: float) -> Sketch | None:
        """Give its size and its direction in the legend."""
        if self.axial:
            size = math.hypot(self.coefficient, self.axial)
            bearing = math.degrees(math.atan2(self.coefficient, self.axial)) % 360
            return Sketch(f"Seismic, {size:g} g towards {bearing:g}\u00b0")
        if not self.coefficient:
            return None
        arrow = "\u2192" if self.coefficient > 0 else "\u2190"
        return Sketch(f"{arrow} seismic, {abs(self.coefficient):g} g")
