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
    ground above it. `"three_stage"` is the method of Duncan, Wright and Wong, for the methods of slices."""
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
        """Return the level, unless a whole table is given in its place."""
        return {} if self.level is None else {"level": self.level}

    def action(self, place: str, amounts: Mapping[str, float]) -> "BBarDrawdown":
        """Return the drawdown by the chosen method."""
        kind = BBarDrawdown if self.method == "b_bar" else ThreeStageDrawdown
        return kind(place, self, amounts)

    def subject(self, key: str) -> str:
        """Name the method too, since a solver may take one method and not the other."""
        return f"{key}.method = '{self.method}'"

    def rows(self, show: Show) -> list[tuple[str, str]]:
        """Describe the method, and the level to which the water falls."""
        target = "a new table" if self.level is None else f"y = {show(self.level, ' m')}"
        return [("Rapid drawdown", f"by {self.method}, to {target}")]


class BBarDrawdown(Unplaced[Drawdown]):
    """A rapid drawdown by Bishop's (1954) pore pressure coefficient B-bar.

    In a soil that does not drain, u = u0 - B-bar gamma_w dh. Here u0 is the pore pressure before the
    drawdown, and dh is the depth of ponded water that has left the ground above the point.
    """

    feature = phrase = "b_bar"

    def placed(self, setting: Setting, earlier: tuple[PoreWater, ...]) -> tuple[PoreWater, ...]:
        """Return the lowered table, and the pressures that stay in the soils which do not drain."""
        before, after = self._before_and_after(earlier)
        mesh = setting.mesh
        x = mesh.mesh.nodes[:, 0]
        ground = mesh.mesh.nodes[:, 1] + mesh.mesh.depths
        pond_before = np.maximum(before.level(x) - ground, 0)
        pond_after = np.maximum(after.level(x) - ground, 0)
        unloading = before.unit_weight * (pond_before - pond_after)
        b_bar = np.minimum(setting.of_soils("b_bar", np.nan), 1)[:, None]
        drained = after.at_corners(mesh)
        undrained = total_at_corners(mesh, earlier) - b_bar * unloading[mesh.corners]
        pressures = np.where(np.isnan(b_bar), drained, undrained)
        return after, Replacement(self.place, pressures, drained)

    def _before_and_after(self, earlier: tuple[PoreWater, ...]) -> tuple[WaterTable, WaterTable]:
        """Return the water tables before and after the drawdown."""
        [before] = earlier
        assert isinstance(before, WaterTable)
        if self.table.table:
            return before, replace(before, points=in_order(self.table.table), unstopped=None)
        return before, _lowered(before, self.amounts["level"])

    def sketch(self, x: np.ndarray, ground: Callable[[np.ndarray], np.ndarray], tall: float) -> Sketch:
        """Draw the level after the drawdown."""
        if self.table.table:
            level = np.interp(x, *in_order(self.table.table).T)
        else:
            level = np.full(x.shape, self.amounts["level"], dtype=float)
        return Sketch("After drawdown", x, level, is_liquid=True)

    def check_beside(self, ground: MeanGround, earlier: tuple[PoreWater, ...]) -> Iterator[StudyWarning]:
        """Refuse a drawdown that lowers no ponded water."""
        before, after = self._before_and_after(earlier)
        x, y = ground.mesh.nodes.T[:2]
        surface_after = np.maximum(after.level(x), y + ground.mesh.depths)
        if not np.any(before.level(x) > surface_after + 1e-6):
            raise InputError(
                f"{self.place}: takes no water off the ground. Give [water] as it stands before the "
                "drawdown, and a lower level here."
            )
        return iter(())


def _lowered(table: WaterTable, level: float) -> WaterTable:
    """Return the table with all that is above `level` brought down to it."""
    x, y = table.points.T
    crossed = np.flatnonzero((y[:-1] - level) * (y[1:] - level) < 0)
    crossings = x[crossed] + np.diff(x)[crossed] * (level - y[crossed]) / np.diff(y)[crossed]
    x = np.sort(np.append(x, crossings))
    points = np.column_stack([x, np.minimum(table.level(x), level)])
    # The unstopped table says where water comes out of the ground, so it must fall too.
    unstopped = _lowered(table.unstopped, level) if table.unstopped else None
    return replace(table, points=points, unstopped=unstopped)


class ThreeStageDrawdown(BBarDrawdown):
    """A rapid drawdown by Duncan, Wright and Wong (1990). The solver carries out the stages."""

    feature = phrase = "three_stage"

    def placed(self, setting: Setting, earlier: tuple[PoreWater, ...]) -> tuple[PoreWater, ...]:
        """Return the lowered table, and the state in which the soil consolidated."""
        before, after = self._before_and_after(earlier)
        intercept = setting.of_soils("undrained.intercept", np.nan)
        angle = np.minimum(setting.of_soils("undrained.angle", np.nan), 89)
        envelopes = np.column_stack([intercept, np.tan(np.radians(angle))])
        return after, Consolidation(self.place, before, envelopes)


@dataclass(frozen=True, eq=False)
class Consolidation(PoreWater):
    """The state before a three-stage drawdown, in which the soil consolidated.

    It adds no pressure, so only a solver that names its feature may take it.
    """

    feature = phrase = "three_stage"
    before: WaterTable
    envelopes: np.ndarray  # d and tan(psi) of each element, or NaN where it drains freely

    def pressure(self, mesh: Integrals, unit_weight: np.ndarray) -> np.ndarray:
        """Return zeros, since the lowered table has all the pressure."""
        return np.zeros(mesh.mesh.elements)

    def forces(self, mesh: Integrals, unit_weight: np.ndarray) -> np.ndarray:
        """Fail, since a solver with nodes must have refused the study."""
        raise AssertionError("a three-stage drawdown has no nodal forces")

    face_force = forces
