"""A water table that is drawn as a line."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Annotated, Any, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from slopewrap.core.errors import InputError
from slopewrap.core.tables.distribution import Distribution, Show, Signed
from slopewrap.core.tables.table import Mistake, Point, Positive, StudyTable, one_or_many
from slopewrap.core.warning import StudyWarning
from slopewrap.mesh.integrals import Integrals
from slopewrap.mesh.mesh import Mesh
from slopewrap.water.action import ActionTable, MeanGround, Sketch
from slopewrap.water.excess import Replacement
from slopewrap.water.heads import head_at
from slopewrap.water.rising import LEAST_POND, raised_table
from slopewrap.water.water import PoreWater, Setting, Unplaced, check_wet_soil, wet_share

LEAST_DEPTH = 0.002  # m of water on a face, from which it counts as coming out there
_FAR = 6  # standard deviations, to which a random rise is checked


def _one_level(points: list[list[float]]) -> list[list[float]]:
    way = points[-1][0] - points[0][0]
    for before, point in pairwise(points):
        if (point[0] - before[0]) * way <= 0 and (point != before or not way):
            fault = "is vertical" if point[0] == before[0] else "doubles back"
            raise ValueError(
                f"{fault} at ({point[0]:.10g}, {point[1]:.10g}). It must have one level at each x; "
                "list its points from one side of the section to the other."
            )
    return points


def _of_water(unit_weight: float) -> float:
    if not 5 <= unit_weight <= 20:
        raise ValueError("is not that of water. Give it in kN/m3, as in 9.81.")
    return unit_weight


Line = Annotated[list[Point], Field(min_length=2), AfterValidator(_one_level)]
WaterWeight = Annotated[Positive, AfterValidator(_of_water)]


def in_order(line: list[list[float]], rise: float = 0.0) -> np.ndarray:
    """Its points with x rising."""
    return np.unique(line, axis=0) + np.array([0, rise])


class Heads(StudyTable):
    """The head along a line in the ground, such as the top of an aquifer."""

    at: Line
    """The line as points `[x, y]`. It is level beyond its ends, and is no higher than the ground."""
    head: Line
    """The level to which the water on that line would rise, as points `[x, y]`."""
    head_below: Line | None = None
    """The same just below the line, if it differs there."""
    rise: Signed = 0.0
    """A height in m that is added to its heads. It may be a distribution."""


class Water(ActionTable):
    """[water]: a water table. The pore pressure is `unit_weight` times the depth below it."""

    table: Line
    """The water table as points `[x, y]`, with one elevation at each x. It is level beyond its ends. Where it
    is above the ground, the water is ponded and presses on the ground."""
    unit_weight: WaterWeight = 9.81
    """The unit weight of the water, in kN/m3."""
    rise: Signed = 0.0
    """A height in m that is added to the whole table. It may be negative, and may be a distribution. The
    table stops at the ground, unless it joins water that stands there already."""
    inclined: bool = False
    """If true, the water flows parallel to the table, so the pressure is times cos^2 of the table's slope."""
    heads: Annotated[list[Heads], one_or_many] = Field(default_factory=list)
    """Lines on which the head differs from the table's level. In each vertical the head is linear from one
    line to the next, the table being one, and is constant below the lowest."""

    @model_validator(mode="after")
    def _one_correction(self) -> Self:
        if self.inclined and self.heads:
            raise Mistake("inclined", "cannot go with heads, which give the pressures too. Remove one.")
        return self

    @property
    def is_hydrostatic(self) -> bool:
        return not (self.inclined or self.heads)

    def amounts(self) -> dict[str, float | Distribution]:
        return {"rise": self.rise} | {
            f"heads.{k}.rise": own.rise for k, own in enumerate(self.heads, start=1)
        }

    @property
    def features(self) -> dict[str, str]:
        return {} if self.is_hydrostatic else {"piezometric_lines": "heads" if self.heads else "inclined"}

    def action(self, place: str, amounts: Mapping[str, float]) -> PoreWater:
        return (
            self.hydrostatic(place, amounts) if self.is_hydrostatic else UnplacedTable(place, self, amounts)
        )

    def hydrostatic(self, place: str, amounts: Mapping[str, float]) -> "WaterTable":
        """It has not yet been stopped at the ground."""
        rise = self.rise
        greatest = rise.centre + _FAR * rise.deviation if isinstance(rise, Distribution) else rise
        points = in_order(self.table, amounts["rise"])
        return WaterTable(place, points, self.unit_weight, amounts["rise"], greatest)

    def at_corners(
        self, mesh: Integrals, table: "WaterTable", amounts: Mapping[str, float], ground: Any = None
    ) -> np.ndarray:
        """The pore pressures. Each is taken just inside its element, since a head may jump."""
        nodes = mesh.mesh.nodes[mesh.corners, :2]
        ground = nodes[..., 1] + mesh.mesh.depths[mesh.corners] if ground is None else ground
        x, y = np.moveaxis(nodes + 1e-3 * (mesh.mesh.centroids[:, None, :2] - nodes), 2, 0)
        level = table.level(nodes[..., 0])
        if self.inclined:
            slope = (table.level(x + 1e-6) - table.level(x - 1e-6)) / 2e-6
            top = np.minimum(level, ground)
            return self.unit_weight * (
                level - top + (top - nodes[..., 1]) / (1 + (slope * (level <= ground + 1e-6)) ** 2)
            )
        lines = [(np.minimum(level, ground), level, level)]
        for k, own in enumerate(self.heads, start=1):
            heads = (
                in_order(line, amounts[f"heads.{k}.rise"]) for line in (own.head, own.head_below or own.head)
            )
            above, below = (np.interp(x, *line.T) for line in heads)
            lines.append((np.minimum(np.interp(x, *in_order(own.at).T), ground), above, below))
        return self.unit_weight * (head_at(y, lines) - nodes[..., 1])

    def rows(self, show: Show) -> list[tuple[str, str]]:
        levels = [y for _, y in self.table]
        span = f"y = {min(levels):.10g} to {max(levels):.10g}, {self.unit_weight:g} kN/m3"
        rows = [
            ("Water table", span + ", inclined" * self.inclined),
            *[("  rise", show(self.rise, " m"))] * bool(self.rise),
        ]
        for own in self.heads:
            head, at = (
                "{:.6g} to {:.6g}".format(*np.sort(line, axis=0)[[0, -1], 1]) for line in (own.head, own.at)
            )
            rows += [
                ("  head", f"{head}, at y = {at}"),
                *[("    rise", show(own.rise, " m"))] * bool(own.rise),
            ]
        return rows


class UnplacedTable(Unplaced):
    feature = phrase = "water"

    def placed(self, setting: Setting, earlier: tuple[PoreWater, ...]) -> tuple[PoreWater, ...]:
        mesh = setting.mesh
        table = self.table.hydrostatic(self.place, self.amounts).on_ground(mesh.mesh)
        pressures = self.table.at_corners(mesh, table, self.amounts)
        return (*earlier, table, Replacement(self.place, pressures, table.at_corners(mesh)))

    def sketch(self, x: np.ndarray, ground: Callable[[np.ndarray], np.ndarray], tall: float) -> Sketch:
        return self.table.hydrostatic(self.place, self.amounts).sketch(x, ground, tall)


@dataclass(frozen=True, eq=False)
class WaterTable(PoreWater):
    feature = phrase = "water"
    points: np.ndarray
    unit_weight: float
    rise: float = 0.0  # that which `points` include, until they are stopped at the ground
    greatest_rise: float = 0.0  # in any likely sample
    unstopped: "WaterTable | None" = None  # as it was before it was stopped at the ground

    def on_ground(self, mesh: Mesh) -> Self:
        if self.rise <= 0 or mesh.profile is None:
            return self
        return self.stopped_at(mesh.profile)

    def stopped_at(self, ground: np.ndarray) -> Self:
        """`ground` is a line of points with x rising."""
        if self.rise <= 0:
            return self
        points = raised_table(self.points - [0, self.rise], self.rise, ground)
        return replace(self, points=points, rise=0.0, unstopped=self)

    @property
    def free_surface(self) -> np.ndarray:
        return self.points

    def level(self, x: np.ndarray) -> np.ndarray:
        return np.interp(x, *self.points.T)

    def at_corners(self, mesh: Integrals) -> np.ndarray:
        x, y = mesh.mesh.nodes.T[:2]
        return (self.unit_weight * (self.level(x) - y))[mesh.corners]

    def pressure(self, mesh: Integrals, unit_weight: np.ndarray) -> np.ndarray:
        x, y = mesh.mesh.centroids.T[:2]
        return self.unit_weight * np.maximum(self.level(x) - y, 0)

    def forces(self, mesh: Integrals, unit_weight: np.ndarray) -> np.ndarray:
        """Each element takes -grad u, times the share of it that is under the table."""
        x, y = mesh.mesh.nodes.T[:2]
        level = self.level(x)
        parts = []
        forces = np.zeros(mesh.mesh.nodes.shape)
        for corners in mesh.mesh.corners():
            under = wet_share((level - y)[corners])
            run = x[corners] - x[corners].mean(axis=1, keepdims=True)
            slope = (run * level[corners]).sum(axis=1) / (run * run).sum(axis=1)
            parts.append(np.column_stack([-slope * under, under]))
        forces[:, :2] = mesh.weights @ (self.unit_weight * np.concatenate(parts))
        return forces

    def face_force(self, mesh: Integrals, unit_weight: np.ndarray) -> np.ndarray:
        x, y = mesh.faces.middles.T
        return self._body_force(mesh, x) * (self.level(x) > y - 1e-6)[:, None]

    def emerging_force(self, mesh: Integrals) -> np.ndarray:
        if self.unstopped:  # it shows where the water comes out, and at what slope
            return self.unstopped.emerging_force(mesh)

        def depth(points: np.ndarray) -> np.ndarray:
            return self.level(points[..., 0]) - points[..., 1]

        corners = mesh.mesh.nodes[mesh.faces.nodes, :2]
        wet = corners[np.arange(len(corners)), depth(corners).argmax(axis=1)]
        dry = mesh.faces.middles
        emerges = (depth(wet) > LEAST_DEPTH) & (depth(dry) <= -1e-6)
        if not emerges.any():
            return super().emerging_force(mesh)
        for _ in range(12):  # the table may bend where it leaves the ground, so that place is found
            middle = (wet + dry) / 2
            is_wet = depth(middle)[:, None] > LEAST_DEPTH
            wet = np.where(is_wet, middle, wet)
            dry = np.where(is_wet, dry, middle)
        return self._body_force(mesh, wet[:, 0]) * emerges[:, None]

    def _body_force(self, mesh: Integrals, x: np.ndarray) -> np.ndarray:
        force = np.zeros(mesh.faces.normals.shape)
        force[:, 0] = -self.unit_weight * (self.level(x + 1e-3) - self.level(x - 1e-3)) / 2e-3
        force[:, 1] = self.unit_weight
        return force

    def variants(self) -> list[Self]:
        return [replace(self, points=self.points + 1e4)]

    def sketch(self, x: np.ndarray, ground: Callable[[np.ndarray], np.ndarray], tall: float) -> Sketch:
        return Sketch(
            "Water table", x, self.stopped_at(np.column_stack([x, ground(x)])).level(x), is_liquid=True
        )

    def check(self, ground: MeanGround) -> Iterator[StudyWarning]:
        yield from self.check_span(ground, f"{self.place}.table")
        self._check_rise(ground.mesh)
        under = self.level(ground.mesh.centroids[:, 0]) > ground.mesh.centroids[:, 1]
        yield from check_wet_soil(ground, under, self.unit_weight, "the water table")

    def _check_rise(self, mesh: Mesh) -> None:
        """A line cannot be stopped at ground that changes along z. A lake needs no stopping."""
        if self.greatest_rise <= 0 or mesh.profile is not None:
            return
        x, y = mesh.nodes[mesh.depths == 0].T[:2]
        levels = self.level(x) - self.rise
        is_lake = np.ptp(levels) < LEAST_POND and np.any(levels > y + LEAST_POND)
        if not is_lake and np.any(levels + self.greatest_rise > y + LEAST_POND):
            raise InputError(
                f"{self.place}.rise: can lift the table out of ground that changes along z, where one line "
                "cannot follow the surface. Give the water as [seepage], or as terrain.water_table."
            )

    def check_span(self, ground: MeanGround, key: str) -> Iterator[StudyWarning]:
        mesh = ground.mesh
        first, last = self.points[[0, -1], 0]
        left = mesh.nodes[:, 0].min()
        right = mesh.nodes[:, 0].max()
        if not ground.is_column and (last <= left or first >= right):
            raise InputError(
                f"{key}: lies beside the section, which runs from x = {left:.10g} to {right:.10g}. "
                "Give it in the same coordinates."
            )
        if not ground.is_column and (first > left + 0.01 or last < right - 0.01):
            problem = f"{key} does not span the section. It is taken as level beyond its ends."
            yield StudyWarning("short-water-table", key, problem, "Extend it if it is not.")
        if np.all(self.level(mesh.nodes[:, 0]) < mesh.nodes[:, 1] - 0.01):
            problem = f"{key} lies below all the soil."
            yield StudyWarning("low-water-table", key, problem, "Give elevations, not depths.")
