"""The [seepage] table. The package `flow` solves the flow."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from slopewrap.core.tables.distribution import Distribution, Property, Show, Signed, mean
from slopewrap.core.tables.table import Mistake, Point, Positive, StudyTable, Whole, one_or_many
from slopewrap.water.action import ActionTable
from slopewrap.water.series import Level, Rain, in_words, random_parts, series
from slopewrap.water.table import Line, WaterWeight
from slopewrap.water.water import Unplaced

SIDES = {"left": (0, 1), "right": (0, -1), "south": (2, 1), "north": (2, -1)}  # the axis, and the way inwards
# The keys that the summary shows only if they are given.
_UNITS = {
    "level_factor": "",
    "rain_factor": "",
    "antecedent_rain": " mm/h",
    "ponding": " m",
    "initial_rise": " m",
    "initial_suction": " m",
}


class FlowBoundary(StudyTable):
    """A line on the outside of the soil or within it, and what water does there.

    It replaces what a level, the rain or an earlier entry would do on that line. In 3D it runs the whole
    length.
    """

    line: Annotated[list[Point], Field(min_length=1)] | None = None
    """Its points `[x, y]`. One point alone stands for one node."""
    nodes: str | None = None
    """In place of `line`, the name of a node set in the model's file."""
    head: Level | None = None
    """The total head in m, as an elevation. It is given as a level is. Where it is above the ground, that
    water stands on the ground and loads it."""
    flux: Level | None = None
    """The flow into the soil through each m2, in m/s. It is given as a level is."""
    closed: bool = False
    """If true, no water crosses the line. Within the soil, that makes it a cut-off wall."""
    drain: bool = False
    """If true, water may leave there at no pressure, and none enters. It may go with `flux`."""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        kinds = [key for key in ("head", "flux") if getattr(self, key) is not None]
        if self.closed:
            kinds.append("closed")
        if self.drain and self.flux is None:
            kinds.append("drain")
        if (self.line is None) == (self.nodes is None):
            raise ValueError("give either line or nodes, and not both.")
        if len(kinds) != 1:
            raise ValueError("give one of head, flux, closed = true and drain = true.")
        is_one_point = self.line and len(set(map(tuple, self.line))) == 1
        if is_one_point and kinds[0] in ("flux", "closed"):
            purpose = "given a flux" if kinds[0] == "flux" else "closed"
            raise Mistake("line", f"needs two different points to be {purpose}.")
        return self

    def row(self, show: Show) -> tuple[str, str]:
        """Return its row of the summary: where it is, and what water does there."""
        points = self.line or []
        ends = [points[0], points[-1]] if len(points) > 1 else points
        where = self.nodes or " to ".join(f"({x:.10g}, {y:.10g})" for x, y in ends)
        conditions = []
        if self.head is not None:
            conditions.append(f"head {in_words(self.head, ' m', show)}")
        if self.flux is not None:
            conditions.append(f"flux {in_words(self.flux, ' m/s', show)}")
        if self.closed:
            conditions.append("closed")
        if self.drain:
            conditions.append("drain")
        return f"  on {where}", ", ".join(conditions)


class Seepage(ActionTable):
    """[seepage]: pore pressures from the flow of groundwater.

    A level sets the head on its side and on the ground that it covers, and loads that ground. Above it, and
    on all other ground, water may seep out. The base, the ends, and a side with no level are closed.
    """

    left: Level | None = None
    """The water level on the side of least x, in m: a number, a distribution, or `[[hours, level], ...]`.
    Such a list is straight between its entries, whose levels may be distributions."""
    right: Level | None = None
    """The same on the side of greatest x."""
    south: Level | None = None
    """On a terrain, the same on the side of least z. `left` is then the west, and `right` the east."""
    north: Level | None = None
    """The same on the side of greatest z."""
    level_factor: Property = 1.0
    """It multiplies how far each listed level or head moves from its first value. As a distribution, it makes
    the height of a whole flood uncertain."""
    rain: Rain | None = None
    """In mm/h on each m2 of plan: a number, a distribution, `[[hours, mm/h], ...]`, or the path of a gauge's
    file. Each rate in a list holds from its time until the next."""
    rain_factor: Property = 1.0
    """It multiplies all of `rain`. It may be a distribution."""
    ponding: Annotated[float, Field(ge=0, le=1)] = 0.0
    """The depth in m to which water may stand on the ground before it runs off."""
    duration: Positive | None = None
    """In hours. Without it, the flow is steady."""
    antecedent_rain: Property = 0.0
    """Transient flow starts from the steady flow under the first levels and this rain, in mm/h."""
    initial: Line | None = None
    """A water table as points `[x, y]`. Transient flow then starts from still water under it instead."""
    initial_rise: Signed = 0.0
    """A height in m that is added to `initial`. It may be a distribution."""
    initial_suction: Positive | None = None
    """The greatest suction above `initial`, in m of water."""
    steps: Annotated[Whole, Field(ge=1, le=10_000)] = 24
    """FS is found at the ends of so many equal parts of the duration, and where a level turns or heavy rain
    ends. The flow chooses its own, shorter steps."""
    boundaries: Annotated[list[FlowBoundary], one_or_many] = Field(default_factory=list)
    """Lines with a head or a flux, drains and cut-offs."""
    element_size: Positive | None = None
    """The size of the flow's own triangles in a drawn model, in m. By default it follows the model's."""
    unit_weight: WaterWeight = 9.81
    """The unit weight of the water, in kN/m3."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        changing = [key for key, value in self.given.items() if isinstance(value, list | str)]
        timed = [*changing, *sorted(self.model_fields_set & {"antecedent_rain", "initial", "steps"})]
        if timed and not self.duration:
            raise Mistake("duration", f"is missing, and {timed[0]} needs it. Give it in hours.")
        needs = {"rain_factor": "rain", "initial_rise": "initial", "initial_suction": "initial"}
        for key in sorted(self.model_fields_set & set(needs)):
            if getattr(self, needs[key]) is None:
                raise Mistake(key, f"has no effect without {needs[key]}. Give that, or remove it.")
        changing_levels = [key for key in changing if not key.endswith(("rain", "flux"))]
        if self.level_factor != 1 and not changing_levels:
            raise Mistake("level_factor", "has no effect, since no level changes with time. Remove it.")
        if self.initial and self.antecedent_rain:
            raise Mistake("antecedent_rain", "cannot go with initial. Remove one of the two.")
        if not (self.given or self.initial):
            raise ValueError("has no water. Give left, right, rain, or a boundary with a head.")
        if not isinstance(self.rain, str) and series("", self.rain, {})[1].max() > 3000:
            raise Mistake("rain", "is more than has ever fallen. Give it in mm/h.")
        return self

    @property
    def given(self) -> dict[str, Any]:
        """The levels, rain, heads and fluxes that the table has, under their dotted keys."""
        settings = {key: getattr(self, key) for key in (*SIDES, "rain")}
        for number, boundary in enumerate(self.boundaries, start=1):
            settings[f"boundaries.{number}.head"] = boundary.head
            settings[f"boundaries.{number}.flux"] = boundary.flux
        return {key: value for key, value in settings.items() if value is not None}

    def amounts(self) -> dict[str, float | Distribution]:
        """Return the factors and the starting values, and then each distribution in `given`."""
        keys = ("level_factor", "rain_factor", "antecedent_rain", "initial_rise")
        amounts = {key: getattr(self, key) for key in keys}
        for key, setting in self.given.items():
            amounts |= random_parts(key, setting)
        return amounts

    def schedule(self, amounts: Mapping[str, float]) -> dict[str, np.ndarray]:
        """Return `given` in one sample, as rows of hours and of values, with the factors applied."""
        schedule = {key: series(key, setting, amounts) for key, setting in self.given.items()}
        for key, (_, values) in schedule.items():
            if key == "rain":
                values *= amounts["rain_factor"]
            elif not key.endswith("flux"):
                values += (amounts["level_factor"] - 1) * (values - values[0])
        return schedule

    def action(self, place: str, amounts: Mapping[str, float]) -> "UnsolvedFlow":
        """Return the flow, which must still be solved."""
        return UnsolvedFlow(place, self, amounts)

    def rows(self, show: Show) -> list[tuple[str, str]]:
        """Describe the levels, the rain, the boundaries and the start of the flow."""
        rows = [("Seepage", f"transient, for {self.duration:g} hours" if self.duration else "steady")]
        for side in SIDES:
            level = getattr(self, side)
            if level is not None:
                rows.append((f"  {side}", in_words(level, " m", show)))
        if self.rain is not None:
            rows.append(("  rain", in_words(self.rain, " mm/h", show)))
        rows += [boundary.row(show) for boundary in self.boundaries]
        for key, unit in _UNITS.items():
            if key in self.model_fields_set:
                rows.append((f"  {key}", show(getattr(self, key), unit)))
        if self.duration:
            rows.append(("  it starts from", self._start_in_words()))
        return rows

    def _start_in_words(self) -> str:
        if self.initial:
            return "still water under initial"
        return "the steady flow" if mean(self.antecedent_rain) else "the steady flow with no rain"


class UnsolvedFlow(Unplaced[Seepage]):
    """The [seepage] of one sample, which stands in for its pressures until the flow is solved."""

    feature = phrase = "seepage"
