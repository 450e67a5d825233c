"""A water table that is drawn as a line."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Annotated, Self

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
_RISE_DEVIATIONS = 6  # standard deviations, to which a random rise is checked


def _one_level(points: list[list[float]]) -> list[list[float]]:
    direction = points[-1][0] - points[0][0]
    for before, point in pairwise(points):
        if (point[0] - before[0]) * direction <= 0 and (point != before or not direction):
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
    """Return a line's points with x rising, lifted by `rise`."""
    return np.unique(line, axis=0) + np.array([0, rise])


def _level_at(x: np.ndarray, line: list[list[float]], rise: float = 0.0) -> np.ndarray:
    return np.interp(x, *in_order(line, rise).T)


def _range_of_levels(line: list[list[float]]) -> str:
    levels = [y for _, y in line]
    return f"{min(levels):.6g} to {max(levels):.6g}"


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
        """Whether the pore pressure follows from the depth below the table alone."""
        return not (self.inclined or self.heads)

    def amounts(self) -> dict[str, float | Distribution]:
        """Return the table's rise, and then that of each line of heads."""
        amounts = {"rise": self.rise}
        for number, line in enumerate(self.heads, start=1):
            amounts[f"heads.{number}.rise"] = line.rise
        return amounts

    @property
    def features(self) -> dict[str, str]:
        """A table that is not hydrostatic needs a solver that takes piezometric lines."""
        if self.is_hydrostatic:
            return {}
        return {"piezometric_lines": "heads" if self.heads else "inclined"}

    def action(self, place: str, amounts: Mapping[str, float]) -> PoreWater:
        """Return the water. Unless it is hydrostatic, it must still be placed on a mesh."""
        if self.is_hydrostatic:
            return self.hydrostatic(place, amounts)
        return UnplacedTable(place, self, amounts)

    def hydrostatic(self, place: str, amounts: Mapping[str, float]) -> "WaterTable":
        """Return the table with one sample's rise. It has not yet been stopped at the ground."""
        rise = self.rise
        greatest = rise.centre + _RISE_DEVIATIONS * rise.deviation if isinstance(rise, Distribution) else rise
        points = in_order(self.table, amounts["rise"])
        return WaterTable(place, points, self.unit_weight, amounts["rise"], greatest)

    def at_corners(
        self,
        mesh: Integrals,
        table: "WaterTable",
        amounts: Mapping[str, float],
        ground: np.ndarray | None = None,
    ) -> np.ndarray:
        """Return the pore pressures in kPa at `mesh.corners`, with `inclined` or `heads` applied.

        `ground` is the level of the surface over each corner, if that is not the mesh's own.
        """
        corners = mesh.mesh.nodes[mesh.corners, :2]
        elevation = corners[..., 1]
        if ground is None:
            ground = elevation + mesh.mesh.depths[mesh.corners]
        # A head may jump at a corner, so it is taken just inside the element.
        inside = corners + 1e-3 * (mesh.mesh.centroids[:, None, :2] - corners)
        x, y = np.moveaxis(inside, 2, 0)
        level = table.level(corners[..., 0])
        top_of_wet_soil = np.minimum(level, ground)
        if self.inclined:
            slope = (table.level(x + 1e-6) - table.level(x - 1e-6)) / 2e-6
            slope = np.where(level <= ground + 1e-6, slope, 0)  # under a pond it is hydrostatic
            pond_depth = level - top_of_wet_soil
            return self.unit_weight * (pond_depth + (top_of_wet_soil - elevation) / (1 + slope**2))
        lines = [(top_of_wet_soil, level, level)]
        for number, line in enumerate(self.heads, start=1):
            rise = amounts[f"heads.{number}.rise"]
            line_level = np.minimum(_level_at(x, line.at), ground)
            above = _level_at(x, line.head, rise)
            below = _level_at(x, line.head_below or line.head, rise)
            lines.append((line_level, above, below))
        return self.unit_weight * (head_at(y, lines) - elevation)

    def rows(self, show: Show) -> list[tuple[str, str]]:
        """Describe the table and each line of heads."""
        levels = [y for _, y in self.table]
        words = f"y = {min(levels):.10g} to {max(levels):.10g}, {self.unit_weight:g} kN/m3"
        if self.inclined:
            words += ", inclined"
        rows = [("Water table", words)]
        if self.rise:
            rows.append(("  rise", show(self.rise, " m")))
        for line in self.heads:
            rows.append(("  head", f"{_range_of_levels(line.head)}, at y = {_range_of_levels(line.at)}"))
            if line.rise:
                rows.append(("    rise", show(line.rise, " m")))
        return rows


class UnplacedTable(Unplaced[Water]):
    """A water table with `inclined` or `heads`, whose pressures depend on the mesh."""

    feature = phrase = "water"

    def placed(self, setting: Setting, earlier: tuple[PoreWater, ...]) -> tuple[PoreWater, ...]:
        """Add the hydrostatic table, and then the correction to its pressures."""
        mesh = setting.mesh
        table = self.table.hydrostatic(self.place, self.amounts).on_ground(mesh.mesh)
        pressures = self.table.at_corners(mesh, table, self.amounts)
        return (*earlier, table, Replacement(self.place, pressures, table.at_corners(mesh)))

    def sketch(self, x: np.ndarray, ground: Callable[[np.ndarray], np.ndarray], tall: float) -> Sketch:
        """Draw the table alone, without its lines of heads."""
        return self.table.hydrostatic(self.place, self.amounts).sketch(x, ground, tall)


@dataclass(frozen=True, eq=False)
class WaterTable(PoreWater):
    """A water table with hydrostatic pressure: u = `unit_weight` (level - y)."""

    feature = phrase = "water"
    points: np.ndarray
    unit_weight: float
    rise: float = 0.0  # `points` include this rise, until they are stopped at the ground
    greatest_rise: float = 0.0  # in any likely sample
    unstopped: "WaterTable | None" = None  # as it was before it was stopped at the ground

    def on_ground(self, mesh: Mesh) -> Self:
        """Return the table stopped at the mesh's ground, if that is the same in every section."""
        if self.rise <= 0 or mesh.profile is None:
            return self
        return self.stopped_at(mesh.profile)

    def stopped_at(self, ground: np.ndarray) -> Self:
        """Return the risen table stopped at `ground`, which is a line of points with x rising."""
        if self.rise <= 0:
            return self
        points = raised_table(self.points - [0, self.rise], self.rise, ground)
        return replace(self, points=points, rise=0.0, unstopped=self)

    @property
    def free_surface(self) -> np.ndarray:
        """The table's own points."""
        return self.points

    def level(self, x: np.ndarray) -> np.ndarray:
        """Return the table's elevation at each x. It is level beyond its ends."""
        return np.interp(x, *self.points.T)

    def at_corners(self, mesh: Integrals) -> np.ndarray:
        """Return the hydrostatic pressure, which goes on as suction above the table."""
        x, y = mesh.mesh.nodes.T[:2]
        return (self.unit_weight * (self.level(x) - y))[mesh.corners]

    def pressure(self, mesh: Integrals, unit_weight: np.ndarray) -> np.ndarray:
        """Return the hydrostatic pressure, which is 0 above the table."""
        x, y = mesh.mesh.centroids.T[:2]
        return self.unit_weight * np.maximum(self.level(x) - y, 0)

    def forces(self, mesh: Integrals, unit_weight: np.ndarray) -> np.ndarray:
        """Return the forces of -grad u in each element, times its share under the table."""
        x, y = mesh.mesh.nodes.T[:2]
        level = self.level(x)
        body_forces = []
        forces = np.zeros(mesh.mesh.nodes.shape)
        for corners in mesh.mesh.corners():
            wet_shares = wet_share((level - y)[corners])
            x_offsets = x[corners] - x[corners].mean(axis=1, keepdims=True)
            slope = (x_offsets * level[corners]).sum(axis=1) / (x_offsets * x_offsets).sum(axis=1)
            body_forces.append(np.column_stack([-slope * wet_shares, wet_shares]))
        forces[:, :2] = mesh.weights @ (self.unit_weight * np.concatenate(body_forces))
        return forces

    def face_force(self, mesh: Integrals, unit_weight: np.ndarray) -> np.ndarray:
        """Return -grad u under each face whose middle is at or below the table."""
        x, y = mesh.faces.middles.T
        return self._body_force(mesh, x) * (self.level(x) > y - 1e-6)[:, None]

    def emerging_force(self, mesh: Integrals) -> np.ndarray:
        """Return -grad u where the table leaves the ground within a face."""
        if self.unstopped:  # that table shows where the water comes out, and at what slope
            return self.unstopped.emerging_force(mesh)

        def depth(points: np.ndarray) -> np.ndarray:
            return self.level(points[..., 0]) - points[..., 1]

        corners = mesh.mesh.nodes[mesh.faces.nodes, :2]
        wet = corners[np.arange(len(corners)), depth(corners).argmax(axis=1)]
        dry = mesh.faces.middles
        emerges = (depth(wet) > LEAST_DEPTH) & (depth(dry) <= -1e-6)
        if not emerges.any():
            return super().emerging_force(mesh)
        for _ in range(12):  # bisect for where the table leaves the ground, since it may bend there
            middle = (wet + dry) / 2
            is_wet = depth(middle)[:, None] > LEAST_DEPTH
            wet = np.where(is_wet, middle, wet)
            dry = np.where(is_wet, dry, middle)
        return self._body_force(mesh, wet[:, 0]) * emerges[:, None]

    def _body_force(self, mesh: Integrals, x: np.ndarray) -> np.ndarray:
        """Return -grad u at one x on each face: buoyancy, and seepage down the table's slope."""
        force = np.zeros(mesh.faces.normals.shape)
        force[:, 0] = -self.unit_weight * (self.level(x + 1e-3) - self.level(x - 1e-3)) / 2e-3
        force[:, 1] = self.unit_weight
        return force

    def variants(self) -> list[Self]:
        """Return a table that is far above the ground."""
        return [replace(self, points=self.points + 1e4)]

    def sketch(self, x: np.ndarray, ground: Callable[[np.ndarray], np.ndarray], tall: float) -> Sketch:
        """Draw the table, stopped at the ground."""
        stopped = self.stopped_at(np.column_stack([x, ground(x)]))
        return Sketch("Water table", x, stopped.level(x), is_liquid=True)

    def check(self, ground: MeanGround) -> Iterator[StudyWarning]:
        """Check the table's span, its rise, and the soils under it."""
        yield from self.check_span(ground, f"{self.place}.table")
        self._check_rise(ground.mesh)
        is_wet = self.level(ground.mesh.centroids[:, 0]) > ground.mesh.centroids[:, 1]
        yield from check_wet_soil(ground, is_wet, self.unit_weight, "the water table")

    def _check_rise(self, mesh: Mesh) -> None:
        """Refuse a rise out of ground that changes along z, where a line cannot be stopped.

        A lake needs no stopping.
        """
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
        """Refuse a line that is beside the section, and warn of one that is short or too low."""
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
