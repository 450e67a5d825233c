"""A tension crack, and the water in it."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from slopewrap.actions.loads.load import Load, Loading, SliceLoads
from slopewrap.core.errors import InputError
from slopewrap.core.tables.distribution import Distribution, Property, Show, mean
from slopewrap.core.tables.table import Mistake, Point
from slopewrap.core.warning import StudyWarning
from slopewrap.mesh.integrals import Integrals
from slopewrap.mesh.mesh import Mesh
from slopewrap.water.action import ActionTable, MeanGround, Sketch
from slopewrap.water.excess import Replacement, total_at_corners
from slopewrap.water.water import PoreWater


class Crack(ActionTable):
    """[crack]: a vertical tension crack at the top of the slide. It opens wherever it does most harm."""

    depth: Property | None = None
    """Its depth in m, which may be a distribution. Without it, the crack is as deep as the tension
    reaches."""
    water: Annotated[float, Field(ge=0, le=1)] = 0.0
    """The share of its depth that is filled with water. Below the water table it is filled in any case."""
    x: Point | None = None
    """The two values of x between which it may open. By default it may open anywhere."""

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.depth is not None and not mean(self.depth):
            raise Mistake("depth", "must be greater than 0. For no crack, remove [crack].")
        if self.depth is None and 0 < self.water < 1:
            raise Mistake("water", "must be 0 or 1 if the crack's depth is to be found. Give a depth.")
        return self

    def amounts(self) -> dict[str, float | Distribution]:
        """Return the depth, unless that is to be found."""
        return {} if self.depth is None else {"depth": self.depth}

    def action(self, place: str, amounts: Mapping[str, float]) -> "Cracking":
        """Return the crack. With no `x`, its span has no practical end."""
        span = (min(self.x), max(self.x)) if self.x else (-1e30, 1e30)
        return Cracking(place, amounts.get("depth"), self.water, span)

    def rows(self, show: Show) -> list[tuple[str, str]]:
        """Describe the crack's depth, its water, and where it may open."""
        depth = "as deep as the tension reaches" if self.depth is None else show(self.depth, " m deep")
        water = f"{self.water:.0%} full of water" if self.water else "dry"
        words = [depth, water]
        if self.x:
            words.append("between x = {:.10g} and {:.10g}".format(*self.x))
        return [("Tension crack", "; ".join(words))]


@dataclass(frozen=True, eq=False)
class Cracking(Load):
    """A tension crack in one sample.

    On a mesh it is a zone that takes no tension, in which the crack's water presses in all directions.
    """

    feature = "crack"
    phrase = "a tension crack"
    is_driving = False
    depth: float | None
    share: float  # of the depth, which is filled with water
    x: tuple[float, float]
    water: tuple[PoreWater, ...] = ()
    water_unit_weight: float = 9.81

    @property
    def as_numbers(self) -> tuple[float, float, float, float]:
        """The depth (-1 if it is to be found), the share of water and the span, for compiled code."""
        return float(self.depth or -1), float(self.share), float(self.x[0]), float(self.x[1])

    def on_slices(self) -> SliceLoads:
        """Return the crack itself, which a solver of slices opens at the top of each slide."""
        return SliceLoads(crack=self)

    def beside(self, water: Loading) -> Self:
        """Return the crack with the sample's pore water, which fills it below the table."""
        return replace(self, water=water.water, water_unit_weight=water.water_unit_weight)

    def zone(self, mesh: Mesh) -> np.ndarray:
        """Return True for each element in which the crack may open."""
        x = mesh.centroids[:, 0]
        is_in_span = (self.x[0] <= x) & (x <= self.x[1])
        is_shallow = mesh.corner_mean(mesh.depths) < (self.depth or np.inf)
        return is_in_span & is_shallow

    def pressures(self, mesh: Integrals) -> Replacement:
        """Return the pressures of the crack's water, where they exceed the ground's own pore pressure."""
        old = total_at_corners(mesh, self.water)
        dry_depth = (1 - self.share) * (self.depth or 0)
        in_crack = self.water_unit_weight * (mesh.mesh.depths[mesh.corners] - dry_depth)
        is_wet = self.zone(mesh.mesh)[:, None] & (self.share > 0)
        new = np.where(is_wet, np.maximum(in_crack, old), old)
        return Replacement(self.place, new, old)

    def forces(self, mesh: Integrals, unit_weight: np.ndarray) -> np.ndarray:
        """Return the forces of the crack's water."""
        if not self.share:
            return np.zeros(mesh.mesh.nodes.shape)
        return self.pressures(mesh).forces(mesh, unit_weight)

    def check(self, ground: MeanGround) -> Iterator[StudyWarning]:
        """Refuse a span that is off the ground."""
        x = ground.mesh.nodes[:, 0]
        if self.x[1] <= x.min() or self.x[0] >= x.max():
            raise InputError(
                f"{self.place}.x: is off the ground, which runs from {x.min():.10g} to {x.max():.10g}."
            )
        return iter(())

    def sketch(self, x: np.ndarray, ground: Callable[[np.ndarray], np.ndarray], tall: float) -> Sketch:
        """Draw the line down to which the ground may crack."""
        if not self.depth:
            return Sketch("Tension crack, as deep as is found")
        x = np.linspace(max(x[0], self.x[0]), min(x[-1], self.x[1]), len(x))
        return Sketch(f"Cracks to {self.depth:.3g} m", x, ground(x) - self.depth, is_solid=True)
