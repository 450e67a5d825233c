"""The [site] table: measurements, and where they lie in the model."""

from typing import Annotated, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from slopewrap.core.tables.distribution import Elevation, Spread, branch
from slopewrap.core.tables.table import Mistake, Point, Positive, StudyTable, Words, one_or_many
from slopewrap.study.soil import PropertyName


class Uncertain(StudyTable):
    """One lognormal value, for all the readings that it converts."""

    distribution: Literal["lognormal"] = "lognormal"
    """Only `"lognormal"` is offered."""
    mean: Positive
    """The mean of the factor."""
    cov: Annotated[float, Field(ge=0, le=1)] | None = None
    """Its coefficient of variation. Give this or `std`."""
    std: Spread | None = None
    """Its standard deviation."""

    @model_validator(mode="after")
    def _one_spread(self) -> Self:
        if (self.cov is None) == (self.std is None):
            raise ValueError("give either cov or std, and not both.")
        return self


Factor = Annotated[
    Annotated[Positive, Tag("<number>")] | Annotated[Uncertain, Tag("<table>")], Discriminator(branch)
]


class Data(StudyTable):
    """Readings of one property, from site files."""

    file: Words
    """The path of a site file, a pattern such as `"cones/*.gef"`, or a list of them."""
    property: PropertyName = "cohesion"
    """The property that was measured. The soil needs a distribution of it, and a `correlation`."""
    column: str | None = None
    """The header of the column that holds the readings. By default it is the property's name."""
    units: dict[str, str] = Field(default_factory=dict)
    """Units for headers that state none, as in `{ qc = "MPa" }`."""
    soils: Words | None = None
    """The soils that the readings inform. By default these are all that can use them. A reading belongs to
    the soil at its place, with any boundaries at their mean."""
    depths: Point | None = None
    """Two depths. Only the readings between them are used. Readings in a lens need an entry of their own,
    with this key."""
    x: float | None = None
    """The sounding's x in the model, in place of the one from the file."""
    z: float | None = None
    """Its z in the model."""
    top: Elevation | None = None
    """The elevation in the model of its depth 0, or `"surface"` for the model's ground. A sounding where
    there may be fill needs this, or `site.datum`."""
    nkt: Factor | None = None
    """The cone factor. The cohesion is then (qt - `unit_weight` times depth) / `nkt`, and by default informs
    the soils with no friction."""
    unit_weight: Annotated[float, Field(gt=0, le=50)] | None = None
    """With `nkt`, the mean unit weight of the ground above the cone."""
    area_ratio: Annotated[float, Field(gt=0, le=1)] | None = None
    """With `nkt`, the cone's area ratio, if the file lacks it."""
    factor: Factor = 1.0
    """A factor on each reading, such as the correction of a vane test."""
    error: Annotated[float, Field(ge=0, le=1)] = 0.0
    """The coefficient of variation of each reading's own error."""
    error_std: Spread = 0.0
    """The standard deviation of each reading's own error, in the property's unit."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        cone_keys = self.model_fields_set & {"unit_weight", "area_ratio"}
        if self.nkt is None and cone_keys:
            raise Mistake(min(cone_keys), "is used with nkt only. Give nkt, or remove it.")
        if self.nkt and (self.property != "cohesion" or self.column):
            raise Mistake("nkt", "turns cone resistance into cohesion. Remove column and property.")
        if self.nkt and not self.unit_weight:
            raise Mistake("unit_weight", "is missing. nkt needs the mean unit weight above the cone.")
        if self.z is not None and self.x is None:
            raise Mistake("x", "is missing. Give it with z.")
        return self


class Site(StudyTable):
    """[site]: measurements that the random fields are conditioned on, and where they lie in the model."""

    origin: Point | None = None
    """The easting and the northing of the point x = 0, z = 0. Without it, a table's x, y and z are taken as
    the model's."""
    bearing: Annotated[float, Field(ge=0, le=360)] | None = None
    """The direction of +x, in degrees clockwise from north. +z is 90 degrees further round."""
    datum: float | None = None
    """The elevation of y = 0. With it, each sounding hangs from its surveyed level. Without it, each hangs
    from the model's ground surface."""
    data: Annotated[list[Data], one_or_many, Field(min_length=1)]
    """One table of readings, or a list of them."""

    @model_validator(mode="after")
    def _whole_map(self) -> Self:
        if (self.origin is None) != (self.bearing is None):
            raise ValueError("origin and bearing make the map from site coordinates. Give both.")
        return self
