"""Envelopes that flatten as the effective normal stress grows. The solvers get each as a line of points."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from slopewrap.actions.strength.strength import (
    Envelope,
    InSituStrength,
    Strength,
    StrengthParameters,
    Stresses,
)
from slopewrap.core.tables.distribution import Show, SoilProperty, mean
from slopewrap.core.tables.table import Point

POINTS = 48  # between them, a chord is at most 0.2% below a smooth envelope
_STEPS = np.append(0, np.geomspace(1e-5, 1, POINTS - 1))
_REACH = 10.0  # of an envelope, in the greatest vertical stress. Beyond, it goes straight on.


class PowerLaw(StrengthParameters):
    """The shear strength is a (s + d)^b, where s is the effective normal stress in kPa."""

    coefficient: SoilProperty
    """a, for stresses in kPa."""
    exponent: SoilProperty
    """b, which is more than 0 and at most 1."""
    shift: SoilProperty = 0.0
    """d, in kPa."""


class HoekBrown(StrengthParameters):
    """The generalised Hoek-Brown criterion for a rock mass (Hoek, Carranza-Torres and Corkum 2002)."""

    intact_strength: SoilProperty
    """The uniaxial compressive strength of the intact rock, in kPa."""
    gsi: SoilProperty
    """The geological strength index, up to 100."""
    mi: SoilProperty
    """The constant of the intact rock."""
    disturbance: SoilProperty = 0.0
    """D, from 0 to 1."""


class StrengthTable(StrengthParameters):
    """The shear strength as a table against the effective normal stress."""

    points: Annotated[list[Point], Field(min_length=2, max_length=POINTS)]
    """Pairs of normal stress and shear strength, in kPa. The line goes straight on beyond its ends, and may
    not steepen."""
    factor: SoilProperty = 1.0
    """A factor on every strength of the table. Give it a distribution to make them uncertain."""


def tangents(points: np.ndarray, normal: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The intercept and the slope of each envelope, at its own normal stress."""
    rows = np.arange(len(points))
    k = np.sum(points[:, 0, 1:-1] < normal[:, None], axis=1)
    low, strength = points[rows, :, k].T
    high, more = points[rows, :, k + 1].T
    slope = (more - strength) / (high - low)
    return strength - slope * low, slope


class Curved(Strength):
    feature = "curved_strength"

    @classmethod
    def is_chosen(cls, keys: Mapping[str, Any]) -> bool:
        return keys.get(cls.key) is not None

    @abstractmethod
    def points(self, values: Mapping[str, np.ndarray], reach: float) -> tuple[np.ndarray, np.ndarray]:
        """Normal stresses and strengths, from a column of each of the table's own keys."""

    def mistakes(self) -> Iterator[tuple[str, str]]:
        keys = ("cohesion", "friction_angle", "tan_friction_angle", "dilation_angle", "undrained")
        for key in (key for key in keys if getattr(self.soil, key) not in (None, 0)):
            yield key, f"cannot go with {self.key}, which gives the whole strength. Remove one of the two."
        if self.soil.suction_angle == "saturation":
            yield "suction_angle", f"needs one friction angle, which {self.key} lacks. Give it as an angle."
        for key, value in getattr(self.soil, self.key).amounts().items():
            if not mean(value) and key not in ("shift", "disturbance"):
                yield f"{self.key}.{key}", "must be greater than 0."

    def envelope(self, values: Mapping[str, np.ndarray]) -> Envelope:
        """It is not known until the stresses are."""
        return Envelope(values["cohesion"], values["friction_angle"], values["tan_friction_angle"])

    def in_situ(self, values: Mapping[str, np.ndarray], stresses: Stresses) -> InSituStrength:
        own = {key.partition(".")[2]: value[:, None] for key, value in values.items()}
        points = np.stack(np.broadcast_arrays(*self.points(own, _REACH * stresses.greatest)), axis=1)
        return InSituStrength(*tangents(points, stresses.now), points)

    @property
    def typical(self) -> tuple[float, float]:
        own = {key: np.array([[mean(v)]]) for key, v in getattr(self.soil, self.key).amounts().items()}
        points = np.stack(np.broadcast_arrays(*self.points(own, 1e3)), axis=1)
        intercept, slope = tangents(points, np.array([30.0]))
        return float(intercept[0]), float(slope[0])

    def rows(self, show: Show) -> list[tuple[str, str]]:
        tension = self.soil.tensile_strength
        own = getattr(self.soil, self.key).rows(self.key, show)
        return own if tension is None else [*own, ("tensile_strength", show(tension, " kPa"))]


class PowerStrength(Curved):
    key = "power_law"

    def mistakes(self) -> Iterator[tuple[str, str]]:
        yield from super().mistakes()
        if mean(self.soil.power_law.exponent) > 1:
            yield "power_law.exponent", "must be at most 1, or the envelope would steepen."

    def points(self, values: Mapping[str, np.ndarray], reach: float) -> tuple[np.ndarray, np.ndarray]:
        shifted = (reach + values["shift"]) * _STEPS
        return shifted - values["shift"], values["coefficient"] * shifted ** values["exponent"]


class HoekBrownStrength(Curved):
    key = "hoek_brown"

    def mistakes(self) -> Iterator[tuple[str, str]]:
        yield from super().mistakes()
        for key, most in (("gsi", 100), ("disturbance", 1)):
            if mean(getattr(self.soil.hoek_brown, key)) > most:
                yield f"hoek_brown.{key}", f"must be at most {most}."

    def points(self, values: Mapping[str, np.ndarray], reach: float) -> tuple[np.ndarray, np.ndarray]:
        """The envelope of the Mohr circles, by Balmer's equations."""
        intact = values["intact_strength"]
        gsi = values["gsi"]
        disturbance = values["disturbance"]
        mb = values["mi"] * np.exp((gsi - 100) / (28 - 14 * disturbance))
        s = np.exp((gsi - 100) / (9 - 3 * disturbance))
        a = 0.5 + (np.exp(-gsi / 15) - np.exp(-20 / 3)) / 6
        base = (mb * reach / intact + s) * _STEPS**1.3 + 1e-30
        minor = (base - s) * intact / mb
        difference = intact * base**a
        rate = 1 + a * mb * base ** (a - 1)
        return minor + difference / (rate + 1), difference * np.sqrt(rate) / (rate + 1)


class TableStrength(Curved):
    key = "strength_table"

    @property
    def undrained_keys(self) -> list[str]:
        """A table that ends level is undrained there."""
        before, last = self.soil.strength_table.points[-2:]
        return ["strength_table.factor"] if last[1] == before[1] else []

    def mistakes(self) -> Iterator[tuple[str, str]]:
        points = np.array(self.soil.strength_table.points)
        place = "strength_table.points"
        run, rise = np.diff(points, axis=0).T
        if run.min() <= 0 or rise.min() < 0:
            yield place, "must have rising normal stresses, and strengths that do not fall. Sort them."
        slopes = np.append(rise / run, 0)
        for stress in points[1:, 0][slopes[1:] > 1.001 * slopes[:-1] + 1e-9]:
            yield (
                place,
                f"steepens at a normal stress of {stress:g} kPa, as no envelope does. Smooth it there.",
            )
        if points[0, 1] - slopes[0] * points[0, 0] < -1e-6 or not points[-1, 1]:
            yield place, "gives no strength at low stress. Start it at a normal stress of 0."
        yield from super().mistakes()

    def points(self, values: Mapping[str, np.ndarray], reach: float) -> tuple[np.ndarray, np.ndarray]:
        given = np.array(self.soil.strength_table.points)
        given[0] -= (given[1] - given[0]) * max(given[0, 0], 0) / (given[1, 0] - given[0, 0])
        further = given[-1] + np.outer(np.arange(1, POINTS + 1 - len(given)), given[-1] - given[-2])
        normal, strength = np.vstack([given, further]).T
        return normal, values["factor"] * strength

    def rows(self, show: Show) -> list[tuple[str, str]]:
        pairs = ", ".join(
            f"{strength:g} at {normal:g}" for normal, strength in self.soil.strength_table.points
        )
        return [("strength_table", f"{pairs} kPa"), *super().rows(show)]
