"""The [soils.NAME] tables."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self, get_args

from pydantic import BeforeValidator, Field, model_validator

from slopewrap.actions.strength.anisotropy import StrengthAnisotropy
from slopewrap.actions.strength.curved import HoekBrown, PowerLaw, StrengthTable
from slopewrap.actions.strength.kinds import PARAMETERS, TABLES, strength_kind
from slopewrap.actions.strength.shansep import Shansep
from slopewrap.actions.strength.strength import Strength
from slopewrap.core.tables.distribution import (
    Distribution,
    Property,
    SoilProperty,
    mean,
    random_distributions,
)
from slopewrap.core.tables.table import Mistake, Point, Positive, StudyTable, Words, suggest
from slopewrap.reliability.samples import HYDRAULIC
from slopewrap.study.correlation import Correlation
from slopewrap.study.terrain import Level
from slopewrap.water.soil import Anisotropic, Permeability, Retention, SuctionAngle, Undrained

# The properties that may be random, in the order in which they use a sample's vector.
PropertyName = Literal["cohesion", "friction_angle", "tan_friction_angle", "unit_weight", "ru"]
PROPERTIES: tuple[str, ...] = (*get_args(PropertyName), *PARAMETERS, *HYDRAULIC)
MOST_CORNERS = 20_000  # of all the soils together


def _few_enough(points: Any) -> Any:
    if isinstance(points, list) and len(points) > MOST_CORNERS:
        raise ValueError(f"has {len(points):,} points, and the limit is {MOST_CORNERS:,}. Simplify the line.")
    return points


Outline = Annotated[list[Point], Field(min_length=3), BeforeValidator(_few_enough)]


def _pair(value: Any) -> Any:
    if not (isinstance(value, list | tuple) and len(value) == 3):
        raise ValueError(
            'must be two properties and a coefficient, as in [["cohesion", "friction_angle", -0.5]].'
        )
    return tuple(value)


Pair = Annotated[tuple[str, str, Annotated[float, Field(ge=-1, le=1)]], BeforeValidator(_pair)]


class Soil(StudyTable):
    """[soils.NAME]: a soil. By default its shear strength is c + (normal stress - u) tan(phi).

    Units are m, kPa, kN/m3 and degrees. The unit weight, `ru` and any number of the strength may each be a
    distribution. With a `correlation` they vary from place to place; without one, each has one value in the
    whole soil. Flow is associated unless `dilation_angle` is given.
    """

    refused: ClassVar[Mapping[str, str]] = {
        "tension_cutoff": "is called tensile_strength here. Give that, in kPa.",
    }

    polygon: Outline | None = None
    """The soil's outline as points `[x, y]`, in order, either way round. A drawn model needs it for every
    soil that is not a lens."""
    polygons: Annotated[list[Outline], Field(min_length=1)] | None = None
    """In place of `polygon`, the outlines of a soil that lies in several places."""
    seam: Annotated[list[Point], Field(min_length=2), BeforeValidator(_few_enough)] | None = None
    """In place of `polygon`, the middle line of a thin seam or an interface. It is cut out of the soils that
    it crosses."""
    thickness: Annotated[float, Field(ge=0.04)] = 0.1
    """The thickness of a `seam`, in m. It is at least 0.04."""
    bottom: Level | None = None
    """In a [terrain], where the soil ends: an elevation in m, a file, or `{ depth = ... }`. Soils are listed
    from the top down, and the last has none."""
    elements: Words | None = None
    """The name of the soil's element set in a model file, or a list of names."""
    unit_weight: SoilProperty
    """The unit weight in kN/m3. Give the total weight, not the buoyant one. It may be a
    distribution."""
    cohesion: SoilProperty = 0.0
    """The cohesion in kPa. In a soil with no friction, this is the undrained strength. It may be a
    distribution."""
    friction_angle: SoilProperty | None = None
    """The friction angle in degrees, which is 0 if it is not given. It may be a distribution."""
    tan_friction_angle: SoilProperty | None = None
    """The tangent of the friction angle, in place of the angle. It may be a distribution."""
    shansep: Shansep | None = None
    """An undrained strength that follows from the effective vertical stress."""
    power_law: PowerLaw | None = None
    """A curved envelope, in place of the cohesion and the friction angle."""
    hoek_brown: HoekBrown | None = None
    """The curved envelope of a rock mass, in place of those."""
    strength_table: StrengthTable | None = None
    """A curved envelope as points, in place of those."""
    anisotropy: StrengthAnisotropy | None = None
    """Factors on an undrained strength, for active, direct and passive shearing."""
    dilation_angle: Annotated[float, Field(ge=0)] | None = None
    """The dilation angle in degrees. By default it equals the friction angle. A smaller one makes the flow
    non-associated."""
    tensile_strength: Annotated[float, Field(ge=0)] | None = None
    """The greatest effective tension, in kPa. It is reduced with the cohesion. By default there is no tension
    cut-off."""
    ru: SoilProperty | None = None
    """The pore pressure as a share of the weight of the soil above. It adds to that of a water table, and may
    be a distribution."""
    youngs_modulus: Positive = 100_000.0
    """Young's modulus in kPa. Other programs and the run-out stage use it, but the bundled solver does
    not."""
    poissons_ratio: Annotated[float, Field(ge=0, lt=0.5)] = 0.3
    """Poisson's ratio. It is used where Young's modulus is."""
    elastic: bool = False
    """If true, the soil never yields, as with bedrock. Give it no strength."""
    saturated_unit_weight: Annotated[Positive, Field(le=500)] | None = None
    """It replaces `unit_weight` where the pore pressure is positive, or was before a [drawdown]. If that is
    random, this follows it in proportion."""
    permeability: Permeability | None = None
    """The saturated permeability in m/s, for [seepage]: a number, a distribution, or
    `{ horizontal = ..., vertical = ... }`. With a `correlation`, a distribution is a random field."""
    retention: Retention | None = None
    """The unsaturated soil's curves. Without them, steady flow is below the free surface only. Transient flow
    needs them."""
    specific_storage: Property = 1e-4
    """The water that a unit volume of saturated soil takes in for each metre of head, in 1/m: the water's
    unit weight over the oedometer modulus. It may be a distribution, with one value in the whole soil."""
    suction_angle: SuctionAngle | None = None
    """Suction adds itself times the tangent of this angle to the cohesion. It may be a distribution, with one
    value in the whole soil. `"saturation"` takes Se tan(phi) in place of that tangent. By default suction
    adds nothing."""
    suction_limit: Positive | None = None
    """The most suction that counts towards strength, in kPa."""
    b_bar: Property | None = None
    """For a [drawdown] by B-bar: 1 if the soil does not drain at all. It may be a distribution, with one
    value in the whole soil. Without it, the soil drains freely."""
    undrained: Undrained | None = None
    """For a three-stage [drawdown]. Without it, the soil drains freely."""
    correlation: Correlation | None = None
    """How the random properties are correlated from place to place. Without it, each has one value in the
    whole soil."""
    cross_correlation: list[Pair] = Field(default_factory=list)
    """Correlations between pairs of random properties, as in `[["cohesion", "friction_angle", -0.5]]`."""
    cross_correlation_of: Literal["normals", "values"] = "normals"
    """What those coefficients are between: the underlying `"normals"`, or the properties' own `"values"`."""

    @model_validator(mode="before")
    @classmethod
    def _implied(cls, data: Any) -> Any:
        return strength_kind(data).completed(data) if isinstance(data, dict) else data

    @model_validator(mode="after")
    def _pairs_are_random(self) -> Self:
        pairs = [{first, second} for first, second, _ in self.cross_correlation]
        for pair in pairs:
            not_random = pair - set(self.random)
            if not_random:
                name = min(not_random)
                advice = suggest(name, self.random) if name not in PROPERTIES else "Give it a distribution."
                raise Mistake("cross_correlation", f"'{name}' is not a random property of the soil. {advice}")
            if len(pair) == 1 or pairs.count(pair) > 1:
                raise Mistake(
                    "cross_correlation", f"repeats {' and '.join(sorted(pair))}. Give each pair once."
                )
        return self

    @model_validator(mode="after")
    def _one_of_each(self) -> Self:
        shapes = ["polygon", "polygons", "seam"]
        strengths = [key for key in ("elastic", *TABLES) if key != "anisotropy"]
        for alternatives in (shapes, strengths):
            chosen = [key for key in alternatives if getattr(self, key)]
            if len(chosen) > 1:
                raise Mistake(chosen[1], f"cannot go with {chosen[0]}. Remove one of the two.")
        if "thickness" in self.model_fields_set and not self.seam:
            raise Mistake("thickness", "is for a seam. Give its line as seam, or remove this.")
        if self.shansep and self.undrained:
            raise Mistake("undrained", "cannot go with shansep, which is undrained already. Remove one.")
        return self

    @model_validator(mode="after")
    def _possible(self) -> Self:
        mistake = next(self.strength.mistakes(), None)
        if mistake:
            raise Mistake(*mistake)
        if self.anisotropy and (self.elastic or not self.strength.is_undrained):
            raise Mistake("anisotropy", "is for an undrained strength. Remove it, or remove the friction.")
        factors = self.anisotropy.amounts() if self.anisotropy else {}
        for key, factor in factors.items():
            if not 0.05 <= mean(factor) <= 5:
                raise Mistake(f"anisotropy.{key}", "is a factor on the strength, as in 0.6. Check it.")
        if mean(self.unit_weight) == 0:
            raise Mistake("unit_weight", "must be greater than 0.")
        if mean(self.unit_weight) > 500:
            raise Mistake("unit_weight", "is too large for kN/m3. Give it in kN/m3 and cohesion in kPa.")
        if self.correlation and not self.correlation.lengths[1]:
            raise Mistake(f"correlation.{self.correlation.key}.vertical", "is missing. Add it.")
        if mean(self.ru) >= 1:
            raise Mistake("ru", "must be less than 1: the pore pressure would lift the soil.")
        return self

    @model_validator(mode="after")
    def _water_is_possible(self) -> Self:
        if any(value is not None and not mean(value) > 0 for value in map(self.value, HYDRAULIC)):
            raise Mistake(
                "permeability", "must be greater than 0. For a soil that passes no water, give 1e-12."
            )
        if self.suction_angle == "saturation":
            if not self.retention or (self.retention.points and len(self.retention.points[0]) < 3):
                raise Mistake(
                    "suction_angle", "needs Se, from a retention curve. Give one, or give an angle."
                )
        elif mean(self.suction_angle) > math.degrees(math.atan(self.strength.typical[1])) + 0.01:
            raise Mistake("suction_angle", "is more than the friction angle, which it cannot be. Lower it.")
        if self.suction_limit and not self.suction_angle:
            raise Mistake("suction_limit", "has no effect without a suction_angle. Give one, or remove it.")
        if (self.saturated_unit_weight or math.inf) < mean(self.unit_weight):
            raise Mistake(
                "saturated_unit_weight",
                "is less than unit_weight. Give the total weight, not the buoyant one.",
            )
        if mean(self.b_bar) > 1:
            raise Mistake("b_bar", "must be at most 1.")
        if mean(self.specific_storage) > 0.1:
            raise Mistake("specific_storage", "is too large for 1/m. A soft clay has about 0.01.")
        return self

    def value(self, key: str) -> Any:
        """Return the value of any key or of a name in PROPERTIES, or None if the soil lacks it.

        An isotropic soil has no vertical permeability of its own.
        """
        if key in PARAMETERS:
            table, _, inner_key = key.partition(".")
            return getattr(getattr(self, table), inner_key, None)
        if key not in HYDRAULIC:
            return getattr(self, key)
        is_horizontal = key == "permeability"
        if isinstance(self.permeability, Anisotropic):
            return self.permeability.horizontal if is_horizontal else self.permeability.vertical
        return self.permeability if is_horizontal else None

    def water_amounts(self) -> dict[str, float | Distribution]:
        """Return the values for water that hold in the whole soil and may be random, under their keys."""
        values = {key: getattr(self, key) for key in ("specific_storage", "suction_angle", "b_bar")}
        if self.retention:
            values |= {f"retention.{key}": value for key, value in self.retention.amounts().items()}
        if self.undrained:
            values |= {f"undrained.{key}": value for key, value in self.undrained}
        return {key: value for key, value in values.items() if value not in (None, "saturation")}

    @property
    def has_no_strength(self) -> bool:
        """Whether its cohesion and its friction are both given as 0, and not just forgotten."""
        frictions = (self.friction_angle, self.tan_friction_angle)
        is_plain = not (self.elastic or self.strength.key)
        return is_plain and "cohesion" in self.model_fields_set and self.cohesion == 0 and 0 in frictions

    @property
    def outlines(self) -> list[list[list[float]]]:
        """The soil's polygons as they were typed, before any seam is cut out."""
        return [self.polygon] if self.polygon else self.polygons or []

    @property
    def parameters(self) -> list[str]:
        """The dotted keys in PARAMETERS that the soil has."""
        return [key for key in PARAMETERS if self.value(key) is not None]

    @property
    def strength(self) -> Strength:
        """The strength model, with these settings."""
        return strength_kind(vars(self))(self)

    @property
    def random(self) -> dict[str, Distribution]:
        """The properties that are random, in the order in which they use a sample's vector."""
        return random_distributions({name: self.value(name) for name in PROPERTIES})
