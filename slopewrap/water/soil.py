"""The keys of a soil that only water uses."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from slopewrap.core.tables.distribution import (
    Distribution,
    Property,
    SoilDistribution,
    SoilProperty,
    branch,
    mean,
)
from slopewrap.core.tables.table import Mistake, StudyTable

_KEYS = {"van_genuchten": {"alpha", "n"}, "gardner": {"alpha"}, "table": {"points"}}
# With n < 2, Mualem's kr falls infinitely fast at no suction, so it is made straight up to this one, in m.
_STRAIGHT_UP_TO = 0.02
_CurvePoint = Annotated[list[Annotated[float, Field(ge=0)]], Field(min_length=2, max_length=3)]


class Anisotropic(StudyTable):
    """A permeability that differs between the horizontal and the vertical."""

    horizontal: SoilProperty
    """The permeability along x and z, in m/s. It may be a distribution."""
    vertical: SoilProperty
    """The permeability along y, in m/s. If both are distributions, they rise and fall together."""


def _kind(value: Any) -> str:
    is_pair = isinstance(value, dict) and {"horizontal", "vertical"} & set(value)
    return "<pair>" if is_pair or isinstance(value, Anisotropic) else branch(value)


Permeability = Annotated[
    Annotated[float, Field(ge=0), Tag("<number>")]
    | Annotated[SoilDistribution, Tag("<table>")]
    | Annotated[Anisotropic, Tag("<pair>")],
    Discriminator(_kind),
]


class Retention(StudyTable):
    """How a soil's water content and permeability fall with the suction s, in m of water.

    Van Genuchten: Se = (1 + (alpha s)^n)^-m with m = 1 - 1/n, and kr = Se^0.5 (1 - (1 - Se^(1/m))^m)^2.
    Gardner: Se = kr = exp(-alpha s). The water content is theta_r + Se (theta_s - theta_r).
    """

    model: Literal["van_genuchten", "gardner", "table"]
    """`"van_genuchten"`, `"gardner"` or `"table"`."""
    alpha: Property | None = None
    """In 1/m. Like `n` and the water contents it may be a distribution, with one value in the whole soil."""
    n: Property | None = None
    """Van Genuchten's exponent, which is above 1."""
    theta_s: Property | None = None
    """The volume of water in a unit volume of saturated soil. Only transient flow needs it."""
    theta_r: Property = 0.0
    """The same in dry soil."""
    points: list[_CurvePoint] | None = None
    """For a table: `[suction in m, kr, Se]`, with the suction rising. Steady flow needs no Se. Between the
    points ln(kr) and Se are straight, and beyond the last they are level."""

    @model_validator(mode="after")
    def _possible(self) -> Self:
        given_keys = {key for key in ("alpha", "n", "points") if getattr(self, key) is not None}
        wrong_keys = given_keys ^ _KEYS[self.model]
        if wrong_keys:
            key = min(wrong_keys)
            if key in given_keys:
                raise Mistake(key, f"is not used by '{self.model}'. Remove it.")
            raise Mistake(key, f"is missing. Model '{self.model}' needs it.")
        if self.alpha is not None and not 1e-4 <= mean(self.alpha) <= 200:
            raise Mistake("alpha", "must be from 0.0001 to 200, in 1/m. Multiply a value in 1/kPa by 9.81.")
        if self.n is not None and not 1 < mean(self.n) <= 20:
            raise Mistake("n", "must be greater than 1, and at most 20.")
        if self.theta_s is not None and not mean(self.theta_r) < mean(self.theta_s) <= 1:
            raise Mistake("theta_s", "must be more than theta_r, and at most 1. Write 40% as 0.4.")
        if self.points is not None:
            _check_curve(self.points)
        return self

    @property
    def holds_water(self) -> bool:
        """Whether it gives the water content, which transient flow needs."""
        return self.theta_s is not None and not (self.points and len(self.points[0]) < 3)

    def amounts(self) -> dict[str, float | Distribution]:
        """Return the keys that may be random, with 0 for one that is not given."""
        return {key: getattr(self, key) or 0.0 for key in ("alpha", "n", "theta_s", "theta_r")}

    def shares(self, amounts: Mapping[str, float], suction: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the relative permeability kr and the effective saturation Se, at suctions in m of water."""
        if self.points:
            return _from_table(self.points, suction)
        if self.model == "gardner":
            kr = np.exp(-amounts["alpha"] * suction)
            return kr, kr
        return _van_genuchten(amounts["alpha"], max(amounts["n"], 1.01), suction)

    def curve(self, amounts: Mapping[str, float], suction: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return kr, and the water content above the residual one, at suctions in m of water."""
        kr, saturation = self.shares(amounts, suction)
        return kr, saturation * np.clip(amounts["theta_s"] - amounts["theta_r"], 1e-3, 1)


def _check_curve(points: list[list[float]]) -> None:
    if len({len(row) for row in points}) != 1:
        raise Mistake("points", "needs two numbers in every row, or three in every row.")
    suction, *shares = np.array(points).T
    suction_rises = np.all(np.diff(suction) > 0)
    shares_fall = np.all(np.diff(shares, prepend=1) <= 0)
    if not (suction_rises and shares_fall and shares[0].all()):
        raise Mistake("points", "must have the suction rising, and kr and Se falling from 1, with kr > 0.")
    if suction[0] == 0 and min(points[0][1:]) < 1:
        raise Mistake("points", "must have kr and Se of 1 where there is no suction.")


def _from_table(points: list[list[float]], suction: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return kr and Se, with ln(kr) and Se straight between the points. Se is 1 if the table lacks it."""
    has_saturation = len(points[0]) == 3
    saturated = [0, 1, 1] if has_saturation else [0, 1]
    columns = np.array([saturated, *points]).T
    kr = np.exp(np.interp(suction, columns[0], np.log(columns[1])))
    saturation = np.interp(suction, columns[0], columns[2]) if has_saturation else np.ones_like(kr)
    return kr, saturation


def _van_genuchten(alpha: float, n: float, suction: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return Mualem's kr and van Genuchten's Se, by the formulas of `Retention`."""
    minus_m = 1 / n - 1
    power = (alpha * np.maximum(suction, _STRAIGHT_UP_TO)) ** n
    root_of_saturation = (1 + power) ** (minus_m / 2)
    # This is (1 - Se^(1/m))^m - 1, in a form that keeps its precision in dry soil.
    bracket = np.expm1(minus_m * np.log1p(1 / (power + 1e-300)))
    kr = root_of_saturation * bracket**2
    kr = kr + (1 - kr) * np.maximum(1 - suction / _STRAIGHT_UP_TO, 0)
    saturation = (1 + (alpha * suction) ** n) ** minus_m
    return kr, saturation


class Undrained(StudyTable):
    """The envelope of consolidated-undrained tests with Kc = 1, for a three-stage drawdown.

    The shear stress on the failure plane at failure is `intercept` + tan(`angle`) times the effective normal
    stress on it at consolidation.
    """

    intercept: Property
    """d, in kPa. It may be a distribution, with one value in the whole soil."""
    angle: Property
    """Psi, in degrees. It may be such a distribution too."""

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if mean(self.angle) >= 89:
            raise Mistake("angle", "must be less than 89 degrees.")
        return self


def _angle_or_word(value: Any) -> str:
    return "<word>" if isinstance(value, str) else "<angle>"


SuctionAngle = Annotated[
    Annotated[Property, Tag("<angle>")] | Annotated[Literal["saturation"], Tag("<word>")],
    Discriminator(_angle_or_word),
]
