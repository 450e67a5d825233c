"""The [terrain] table: ground from a survey."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from slopewrap.core.tables.distribution import Distribution, Show, Signed
from slopewrap.core.tables.table import Mistake, Point, StudyTable, one_or_many
from slopewrap.water.action import ActionTable, place_of
from slopewrap.water.surveyed import SurveyedTable

Unit = Literal["m", "ft", "us-ft"]
_Depth = Annotated[float, Field(ge=0)]


def _branch(value: Any) -> str:
    return (
        "<table>" if isinstance(value, dict | Depth) else "<text>" if isinstance(value, str) else "<number>"
    )


class Depth(StudyTable):
    """A level that follows the ground."""

    depth: Annotated[
        Annotated[_Depth, Tag("<number>")] | Annotated[str, Tag("<text>")], Discriminator(_branch)
    ]
    """How far below the ground it is, in m; or a file of such depths."""


Level = Annotated[
    Annotated[float, Tag("<number>")] | Annotated[str, Tag("<text>")] | Annotated[Depth, Tag("<table>")],
    Discriminator(_branch),
]


class TerrainLog(StudyTable):
    """A borehole through the layers of a terrain."""

    at: Point
    """Its easting and northing, in the survey's coordinates."""
    bottoms: dict[str, _Depth] = Field(default_factory=dict)
    """The depth in m of each soil's bottom. A soil that it does not name is absent there."""
    water: _Depth | None = None
    """The depth in m of the water table."""


class Terrain(ActionTable):
    """[terrain]: the ground, from a survey. In the model, x is the easting, y the elevation and z the
    northing, all in m."""

    surface: str
    """The ground: an ESRI ASCII grid, a GeoTIFF, or a table of easting, northing and elevation."""
    base: Level
    """The firm base: an elevation in m, a file, or `{ depth = ... }`."""
    sides: Literal["smooth", "fixed"] = "smooth"
    """`"smooth"` lets the ground slide along the four sides. `"fixed"` holds it there."""
    window: Annotated[list[float], Field(min_length=4, max_length=4)] | None = None
    """The easting and northing of two opposite corners, in the survey's coordinates. By default it is the
    whole survey."""
    water_table: Level | None = None
    """An elevation in m, a file, or `{ depth = ... }`. By default it comes from the boreholes, if they have
    water."""
    water_rise: Signed = 0.0
    """A height in m that is added to the whole table. It may be a distribution. Water stands on the ground
    only where the table itself is above it, or is an elevation."""
    boreholes: Annotated[list[TerrainLog], one_or_many] = Field(default_factory=list)
    """Logs that give the bottom of each soil which has no `bottom`."""
    units: Unit | None = None
    """The unit of the files: `"m"`, `"ft"` or `"us-ft"`. By default it is that of their coordinate system, or
    else m."""
    vertical_units: Unit | None = None
    """That of the elevations and depths in each file that names none, if it differs."""

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.window and (self.window[0] == self.window[2] or self.window[1] == self.window[3]):
            raise Mistake("window", "has no area. Give [east, north, east, north] of two opposite corners.")
        if self.water_rise and not self.has_water:
            raise Mistake("water_rise", "has no effect without a water_table. Give one, or remove it.")
        if self.water_table is not None and any(log.water is not None for log in self.boreholes):
            raise Mistake("water_table", "cannot go with water in the boreholes. Remove one of the two.")
        return self

    @property
    def has_water(self) -> bool:
        return self.water_table is not None or any(log.water is not None for log in self.boreholes)

    def amounts(self) -> dict[str, float | Distribution]:
        return {"water_rise": self.water_rise}

    def action(self, place: str, amounts: Mapping[str, float]) -> SurveyedTable:
        return SurveyedTable(place, self, amounts)

    def rows(self, show: Show) -> list[tuple[str, str]]:
        rise = [("  rise", show(self.water_rise, " m"))] * bool(self.water_rise)
        return [("Water table", in_words(self.water_table)), *rise]

    def subject(self, key: str) -> str:
        return "terrain.water_table"


def in_words(level: float | str | Depth | None) -> str:
    if isinstance(level, Depth):
        return (
            f"at the depths in {level.depth}" if isinstance(level.depth, str) else f"{level.depth:g} m deep"
        )
    if level is None:
        return "from the boreholes"
    return f"from {level}" if isinstance(level, str) else f"at {level:.10g} m"


def check_terrain(study: Any) -> None:
    """It raises Mistake."""
    terrain = study.terrain
    names = list(study.placed)
    for key, table in study.action_tables.items():
        for own in (
            sorted(table.model_fields_set & {"bearing", "path", "south", "north"}) if not terrain else ()
        ):
            raise Mistake(f"{place_of(key)}.{own}", "is for a [terrain]. Add one, or remove it.")
        if terrain and "point" in table.model_fields_set:
            raise Mistake(f"{place_of(key)}.point", "cannot follow a terrain. Give a path in its place.")
    if not terrain:
        for name in (name for name, soil in study.soils.items() if soil.bottom is not None):
            raise Mistake(f"soils.{name}.bottom", "is for a [terrain]. Add one, or remove it.")
        return
    if study.slope:
        raise Mistake("slope", "cannot go with [terrain]. Remove one of the two.")
    for key in (
        key for key in ("water", "seepage", "pressure_grid") if getattr(study, key) and terrain.has_water
    ):
        raise Mistake(key, "cannot go with the terrain's water table. Remove one of the two.")
    if study.site and study.site.origin:
        raise Mistake("site.origin", "is not needed: a terrain is in the site's coordinates. Remove it.")
    for name, model in study.models.items():
        if model.file or model.solver == "infinite_slope" or model.order == 1:
            raise Mistake(
                f"models.{name}",
                "a terrain makes its own quadratic mesh. Give a finite-element solver, with no "
                "deck, mesh or order.",
            )
    logged = {name for log in terrain.boreholes for name in log.bottoms}
    for name in sorted(logged - {name for name in names[:-1] if study.soils[name].bottom is None}):
        raise Mistake("terrain.boreholes", f"'{name}' is no upper soil that lacks a bottom. Check its name.")
    for name, soil in study.soils.items():
        if soil.outlines or soil.seam or soil.elements:
            raise Mistake(f"soils.{name}", "lies in a [terrain], so it takes a bottom and no outline.")
        if soil.bottom is None and name in names[:-1] and name not in logged:
            raise Mistake(
                f"soils.{name}.bottom", "is missing. Each soil but the last needs it, or a borehole."
            )
        if soil.bottom is not None and name not in names[:-1]:
            raise Mistake(
                f"soils.{name}.bottom", "is not used: the last soil reaches terrain.base. Remove it."
            )
