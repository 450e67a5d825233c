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
        return {} if self.depth is None else {"depth": self.depth}

    def action(self, place: str, amounts: Mapping[str, float]) -> "Cracking":
        span = (min(self.x), max(self.x)) if self.x else (-1e30, 1e30)
        return Cracking(place, amounts.get("depth"), self.water, span)

    def rows(self, show: Show) -> list[tuple[str, str]]:
        depth = "as deep as the tension reaches" if self.depth is None else show(self.depth, " m deep")
        span = "; between x = {:.10g} and {:.10g}".format(*self.x) if self.x else ""
        return [
            (
                "Tension crack",
                f"{depth}; " + (f"{self.water:.0%} full of water" if self.water else "dry") + span,
            )
        ]


@dataclass(frozen=True, eq=False)
class Cracking(Load):
    """To a mesh it is a zone that takes no tension, in which the crack's water presses in all directions."""

    feature = "crack"
    phrase = "a tension crack"
    is_driving = False
    depth: float | None
    share: float
    x: tuple[float, float]
    water: tuple[PoreWater, ...] = ()
    water_unit_weight: float = 9.81

    @property
    def in_figures(self) -> tuple[float, ...]:
        return tuple(map(float, (self.depth or -1, self.share, *self.x)))

    def on_slices(self) -> SliceLoads:
        return SliceLoads(crack=self)

    def beside(self, water: Loading) -> Self:
        return replace(self, water=water.water, water_unit_weight=water.water_unit_weight)

    def zone(self, mesh: Mesh) -> np.ndarray:
        x = mesh.centroids[:, 0]
        return (self.x[0] <= x) & (x <= self.x[1]) & (mesh.corner_mean(mesh.depths) < (self.depth or np.inf))

    def pressures(self, mesh: Integrals) -> Replacement:
        """Those of its water, where they are above the ground's own."""
        old = total_at_corners(mesh, self.water)
        dry = (1 - self.share) * (self.depth or 0)
        own = self.water_unit_weight * (mesh.mesh.depths[mesh.corners] - dry)
        is_wet = self.zone(mesh.mesh)[:, None] & (self.share > 0)
        return Replacement(self.place, np.where(is_wet, np.maximum(own, old), old), old)

    def forces(self, mesh: Integrals, unit_weight: np.ndarray) -> np.ndarray:
        return (
            self.pressures(mesh).forces(mesh, unit_weight) if self.share else np.zeros(mesh.mesh.nodes.shape)
        )

    def check(self, ground: MeanGround) -> Iterator[StudyWarning]:
        x = ground.mesh.nodes[:, 0]
        if self.x[1] <= x.min() or self.x[0] >= x.max():
            raise InputError(
                f"{self.place}.x: is off the ground, which runs from {x.min():.10g} to {x.max():.10g}."
            )
        return iter(())

    def sketch(self, x: np.ndarray, ground: Callable[[np.ndarray], np.ndarray], tall: float) -> Sketch:
        if not self.depth:
            return Sketch("Tension crack, as deep as is found")
        x = np.linspace(max(x[0], self.x[0]), min(x[-1], self.x[1]), len(x))
        return Sketch(f"Cracks to {self.depth:.3g} m", x, ground(x) - self.depth, is_solid=True)
