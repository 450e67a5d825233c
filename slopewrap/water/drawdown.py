"""Rapid drawdown with no flow: by B-bar (Bishop 1954), or in three stages (Duncan, Wright and Wong 1990)."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from slopewrap.core.errors import InputError
from slopewrap.core.tables.distribution import Distribution, Show, Signed
from slopewrap.core.warning import StudyWarning
from slopewrap.mesh.integrals import Integrals
from slopewrap.water.action import ActionTable, MeanGround, Sketch
from slopewrap.water.excess import Replacement, total_at_corners
from slopewrap.water.table import Line, WaterTable, in_order
from slopewrap.water.water import PoreWater, Setting, Unplaced


class Drawdown(ActionTable):
    """[drawdown]: the water falls from that of [water], too fast for some soils to drain.

    A soil with no `b_bar`, or no `undrained` envelope, drains freely and has the pressure of the new table.
    """

    method: Literal["b_bar", "three_stage"]
    """With `"b_bar"`, a soil's pore pressure falls by its `b_bar` times the weight of water that has left the
    ground above it. `"three_stage"` is the method of Duncan, Wright and Wong, for `bishop` and `spencer`."""
    level: Signed | None = None
    """The level in m to which the water falls. The table stays where it is lower. It may be a
    distribution."""
    table: Line | None = None
    """In place of `level`, the water table afterwards as points `[x, y]`."""

    @model_validator(mode="after")
    def _one_level(self) -> Self:
        if (self.level is None) == (self.table is None):
            raise ValueError("give either level or table, and not both.")
        return self

    def amounts(self) -> dict[str, float | Distribution]:
        return {} if self.level is None else {"level": self.level}

    def action(self, place: str, amounts: Mapping[str, float]) -> "ByBBar":
        return (ByBBar if self.method == "b_bar" else InThreeStages)(place, self, amounts)

    def subject(self, key: str) -> str:
        return f"{key}.method = '{self.method}'"

    def rows(self, show: Show) -> list[tuple[str, str]]:
        to = "a new table" if self.level is None else f"y = {show(self.level, ' m')}"
        return [("Rapid drawdown", f"by {self.method}, to {to}")]


class ByBBar(Unplaced):
    feature = phrase = "b_bar"

    def placed(self, setting: Setting, earlier: tuple[PoreWater, ...]) -> tuple[PoreWater, ...]:
        before, after = self._tables(earlier)
        mesh = setting.mesh
        x = mesh.mesh.nodes[:, 0]
        ground = mesh.mesh.nodes[:, 1] + mesh.mesh.depths
        unloading = np.maximum(before.level(x) - ground, 0) - np.maximum(after.level(x) - ground, 0)
        b_bar = np.minimum(setting.of_soils("b_bar", np.nan), 1)[:, None]
        drained = after.at_corners(mesh)
        kept = total_at_corners(mesh, earlier) - b_bar * (before.unit_weight * unloading)[mesh.corners]
        return after, Replacement(self.place, np.where(np.isnan(b_bar), drained, kept), drained)

    def _tables(self, earlier: tuple[PoreWater, ...]) -> tuple[WaterTable, WaterTable]:
        [before] = earlier
        assert isinstance(before, WaterTable)
        if self.table.table:
            return before, replace(before, points=in_order(self.table.table))
        x, y = before.points.T
        level = self.amounts["level"]
        rows = np.flatnonzero((y[:-1] - level) * (y[1:] - level) < 0)
        x = np.sort(np.append(x, x[rows] + np.diff(x)[rows] * (level - y[rows]) / np.diff(y)[rows]))
        return before, replace(before, points=np.column_stack([x, np.minimum(before.level(x), level)]))

    def sketch(self, x: np.ndarray, ground: Callable[[np.ndarray], np.ndarray], tall: float) -> Sketch:
        level = (
            np.interp(x, *in_order(self.table.table).T) if self.table.table else 0 * x + self.amounts["level"]
        )
        return Sketch("After drawdown", x, level, is_liquid=True)

    def check_beside(self, ground: MeanGround, earlier: tuple[PoreWater, ...]) -> Iterator[StudyWarning]:
        before, after = self._tables(earlier)
        x, y = ground.mesh.nodes.T[:2]
        if not np.any(before.level(x) > np.maximum(after.level(x), y + ground.mesh.depths) + 1e-6):
            raise InputError(
                f"{self.place}: takes no water off the ground. Give [water] as it stands before the "
                "drawdown, "
                "and a lower level here."
            )
        return iter(())


class InThreeStages(ByBBar):
    feature = phrase = "three_stage"

    def placed(self, setting: Setting, earlier: tuple[PoreWater, ...]) -> tuple[PoreWater, ...]:
        before, after = self._tables(earlier)
        intercept, angle = (setting.of_soils(f"undrained.{key}", np.nan) for key in ("intercept", "angle"))
        envelopes = np.column_stack([intercept, np.tan(np.radians(np.minimum(angle, 89)))])
        return after, Consolidation(self.place, before, envelopes)


@dataclass(frozen=True, eq=False)
class Consolidation(PoreWater):
    """The state before a three-stage drawdown. It adds no pressure; only a solver that names it may take
    it."""

    feature = phrase = "three_stage"
    before: WaterTable
    envelopes: np.ndarray  # d and tan(psi) of each element, or NaN where it drains freely

    def pressure(self, mesh: Integrals, unit_weight: np.ndarray) -> np.ndarray:
        return np.zeros(mesh.mesh.elements)

    def forces(self, mesh: Integrals, unit_weight: np.ndarray) -> np.ndarray:
        raise AssertionError("a three-stage drawdown has no nodal forces")

    face_force = forces
