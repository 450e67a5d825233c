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
_ROUNDED = (
    0.02  # m of suction. With n < 2, Mualem's kr falls infinitely fast at 0, so it is straight to here.
)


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
    points: list[Annotated[list[Annotated[float, Field(ge=0)]], Field(min_length=2, max_length=3)]] | None = (
        None
    )
    """For a table: `[suction in m, kr, Se]`, with the suction rising. Steady flow needs no Se. Between the
    points ln(kr) and Se are straight, and beyond the last they are level."""

    @model_validator(mode="after")
    def _possible(self) -> Self:
        given = {key for key in ("alpha", "n", "points") if getattr(self, key) is not None}
        for key in sorted(given ^ _KEYS[self.model]):
            fix = "is not used by {}. Remove it." if key in given else "is missing. Model {} needs it."
            raise Mistake(key, fix.format(f"'{self.model}'"))
        if self.alpha is not None and not 1e-4 <= mean(self.alpha) <= 200:
            raise Mistake("alpha", "must be from 0.0001 to 200, in 1/m. Multiply a value in 1/kPa by 9.81.")
        if self.n is not None and not 1 < mean(self.n) <= 20:
            raise Mistake("n", "must be greater than 1, and at most 20.")
        if self.theta_s is not None and not mean(self.theta_r) < mean(self.theta_s) <= 1:
            raise Mistake("theta_s", "must be more than theta_r, and at most 1. Write 40% as 0.4.")
        if self.points is not None:
            if len({len(row) for row in self.points}) != 1:
                raise Mistake("points", "needs two numbers in every row, or three in every row.")
            suction, *shares = np.array(self.points).T
            if np.any(np.diff(suction) <= 0) or np.any(np.diff(shares, prepend=1) > 0) or not shares[0].all():
                raise Mistake(
                    "points", "must have the suction rising, and kr and Se falling from 1, with kr > 0."
                )
            if suction[0] == 0 and min(row[0] for row in shares) < 1:
                raise Mistake("points", "must have kr and Se of 1 where there is no suction.")
        return self

    @property
    def holds_water(self) -> bool:
        """Whether it gives the water content."""
        return self.theta_s is not None and not (self.points and len(self.points[0]) < 3)

    def amounts(self) -> dict[str, float | Distribution]:
        return {
            key: value or 0.0
            for key in ("alpha", "n", "theta_s", "theta_r")
            for value in [getattr(self, key)]
        }

    def shares(self, amounts: Mapping[str, float], suction: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """kr and Se, with one sample's amounts."""
        if self.points:
            own, kr, *held = np.array([[0, 1, 1][: len(self.points[0])], *self.points]).T
            kr = np.exp(np.interp(suction, own, np.log(kr)))
            return kr, np.interp(suction, own, held[0]) if held else 1 + 0 * kr
        if self.model == "gardner":
            return (kr := np.exp(-amounts["alpha"] * suction)), kr
        n = max(amounts["n"], 1.01)
        power = (amounts["alpha"] * np.maximum(suction, _ROUNDED)) ** n
        kr = (1 + power) ** ((1 / n - 1) / 2) * np.expm1((1 / n - 1) * np.log1p(1 / (power + 1e-300))) ** 2
        saturation = (1 + (amounts["alpha"] * suction) ** n) ** (1 / n - 1)
        return kr + (1 - kr) * np.maximum(1 - suction / _ROUNDED, 0), saturation

    def curve(self, amounts: Mapping[str, float], suction: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """kr, and the water content above the residual one."""
        kr, saturation = self.shares(amounts, suction)
        return kr, saturation * np.clip(amounts["theta_s"] - amounts["theta_r"], 1e-3, 1)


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
