"""The [terrain] table: ground from a survey."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from slopewrap.core.tables.distribution import Distribution, Show, Signed
from slopewrap.core.tables.table import Mistake, Point, StudyTable, one_or_many
from slopewrap.water.action import ActionTable
from slopewrap.water.surveyed import SurveyedTable

Unit = Literal["m", "ft", "us-ft"]
_Depth = Annotated[float, Field(ge=0)]


def _branch(value: Any) -> str:
    if isinstance(value, dict | Depth):
        return "<table>"
    return "<text>" if isinstance(value, str) else "<number>"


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
        """Whether it has a water table, from its own key or from the boreholes."""
        return self.water_table is not None or any(log.water is not None for log in self.boreholes)

    def amounts(self) -> dict[str, float | Distribution]:
        """Return the rise of the water table."""
        return {"water_rise": self.water_rise}

    def action(self, place: str, amounts: Mapping[str, float]) -> SurveyedTable:
        """Return the water table, which must still be placed on a mesh."""
        return SurveyedTable(place, self, amounts)

    def rows(self, show: Show) -> list[tuple[str, str]]:
        """Describe the water table and its rise."""
        rows = [("Water table", in_words(self.water_table))]
        if self.water_rise:
            rows.append(("  rise", show(self.water_rise, " m")))
        return rows

    def subject(self, key: str) -> str:
        """Name the water table, which is the only action that a terrain has."""
        return "terrain.water_table"


def in_words(level: float | str | Depth | None) -> str:
    """Describe a level of a terrain: an elevation, a file, a depth, or None for the boreholes."""
    if level is None:
        return "from the boreholes"
    if isinstance(level, str):
        return f"from {level}"
    if not isinstance(level, Depth):
        return f"at {level:.10g} m"
    if isinstance(level.depth, str):
        return f"at the depths in {level.depth}"
    return f"{level.depth:g} m deep"
