"""Piezometric lines, each for its own soils."""

from collections.abc import Callable, Iterator, Mapping

import numpy as np

from slopewrap.core.tables.distribution import Distribution, Show, Signed
from slopewrap.core.tables.table import Words
from slopewrap.core.warning import StudyWarning
from slopewrap.water.action import ActionTable, MeanGround, Sketch
from slopewrap.water.excess import Replacement, total_at_corners
from slopewrap.water.table import Line, WaterTable, in_order
from slopewrap.water.water import PoreWater, Setting, Unplaced


class PiezometricLine(ActionTable):
    """[[piezometric_lines]]: the head in some soils, such as an aquifer under clay.

    In those soils it replaces the pore pressure of [water], [seepage] or a grid. It makes no pond, even where
    it is above the ground.
    """

    soils: Words
    """The name of a soil, or a list of names."""
    line: Line
    """The line as points `[x, y]`, with one elevation at each x. It is level beyond its ends."""
    rise: Signed = 0.0
    """A height in m that is added to the whole line. It may be a distribution."""

    def amounts(self) -> dict[str, float | Distribution]:
        """Return the line's rise."""
        return {"rise": self.rise}

    def action(self, place: str, amounts: Mapping[str, float]) -> "UnplacedLine":
        """Return the line, which must still be placed on a mesh."""
        return UnplacedLine(place, self, amounts)

    def rows(self, show: Show) -> list[tuple[str, str]]:
        """Describe the line's levels, its soils and its rise."""
        levels = [y for _, y in self.line]
        span = f"y = {min(levels):.10g} to {max(levels):.10g}, in {', '.join(self.soils)}"
        rows = [("Piezometric line", span)]
        if self.rise:
            rows.append(("  rise", show(self.rise, " m")))
        return rows


class UnplacedLine(Unplaced[PiezometricLine]):
    """A piezometric line that has not yet been applied to the elements of its soils."""

    feature = phrase = "piezometric_lines"

    def _as_table(self, unit_weight: float = 9.81) -> WaterTable:
        return WaterTable(self.place, in_order(self.table.line, self.amounts["rise"]), unit_weight)

    def placed(self, setting: Setting, earlier: tuple[PoreWater, ...]) -> tuple[PoreWater, ...]:
        """Replace the pore pressure in the line's soils with the hydrostatic pressure under it."""
        under_line = self._as_table(setting.water_unit_weight).at_corners(setting.mesh)
        old = total_at_corners(setting.mesh, earlier)
        is_in_soils = np.isin(setting.names, self.table.soils)[setting.soils, None]
        new = np.where(is_in_soils, under_line, old)
        return (*earlier, Replacement(self.place, new, old))

    def sketch(self, x: np.ndarray, ground: Callable[[np.ndarray], np.ndarray], tall: float) -> Sketch:
        """Draw the line, labelled with its soils."""
        return Sketch(f"Head in {', '.join(self.table.soils)}", x, self._as_table().level(x), is_liquid=True)

    def check_beside(self, ground: MeanGround, earlier: tuple[PoreWater, ...]) -> Iterator[StudyWarning]:
        """Check that the line spans the section."""
        return self._as_table().check_span(ground, f"{self.place}.line")
