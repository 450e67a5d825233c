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
_STEPS = np.append(0, np.geomspace(1e-5, 1, POINTS - 1))  # shares of the range of stress
_REACH = 10.0  # The points reach this many times the greatest vertical stress. Beyond, the line is straight.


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
    """Return the intercept c and the slope tan(phi) of each envelope, at its own normal stress.

    `points` is shaped (envelopes, 2, points), and has rising normal stresses and then their strengths.
    """
    envelopes = np.arange(len(points))
    chord = np.sum(points[:, 0, 1:-1] < normal[:, None], axis=1)
    low_stress, low_strength = points[envelopes, :, chord].T
    high_stress, high_strength = points[envelopes, :, chord + 1].T
    slope = (high_strength - low_strength) / (high_stress - low_stress)
    return low_strength - slope * low_stress, slope


class Curved(Strength):
    """A model whose shear strength is a concave curve against the effective normal stress."""

    feature = "curved_strength"

    @classmethod
    def is_chosen(cls, keys: Mapping[str, Any]) -> bool:
        """Return whether the soil has this model's table."""
        return keys.get(cls.key) is not None

    @abstractmethod
    def points(self, values: Mapping[str, np.ndarray], reach: float) -> tuple[np.ndarray, np.ndarray]:
        """Return POINTS rising normal stresses up to about `reach`, and the strengths at them, in kPa.

        `values` has a column for each key of the model's table, with a row for each envelope.
        """

    def mistakes(self) -> Iterator[tuple[str, str]]:
        """Yield any other strength that the soil gives, and any parameter that is 0."""
        keys = ("cohesion", "friction_angle", "tan_friction_angle", "dilation_angle", "undrained")
        for key in keys:
            if getattr(self.soil, key) not in (None, 0):
                yield (
                    key,
                    f"cannot go with {self.key}, which gives the whole strength. Remove one of the two.",
                )
        if self.soil.suction_angle == "saturation":
            yield "suction_angle", f"needs one friction angle, which {self.key} lacks. Give it as an angle."
        for key, value in self._parameters.amounts().items():
            if not mean(value) and key not in ("shift", "disturbance"):
                yield f"{self.key}.{key}", "must be greater than 0."

    def envelope(self, values: Mapping[str, np.ndarray]) -> Envelope:
        """Return a placeholder, since the line is not known until the stresses are."""
        return Envelope(values["cohesion"], values["friction_angle"], values["tan_friction_angle"])

    def in_situ(self, values: Mapping[str, np.ndarray], stresses: Stresses) -> InSituStrength:
        """Return each point's curve, and its tangent at the vertical effective stress."""
        columns = {key.partition(".")[2]: value[:, None] for key, value in values.items()}
        curves = self._curves(columns, _REACH * stresses.greatest)
        intercept, slope = tangents(curves, stresses.now)
        return InSituStrength(intercept, slope, curves)

    @property
    def typical(self) -> tuple[float, float]:
        """The tangent to the mean envelope, at a normal stress of 30 kPa."""
        columns = {key: np.array([[mean(value)]]) for key, value in self._parameters.amounts().items()}
        intercept, slope = tangents(self._curves(columns, 1e3), np.array([30.0]))
        return float(intercept[0]), float(slope[0])

    def rows(self, show: Show) -> list[tuple[str, str]]:
        """Describe the envelope's parameters, and any tension cut-off."""
        rows = self._parameters.rows(self.key, show)
        if self.soil.tensile_strength is not None:
            rows.append(("tensile_strength", show(self.soil.tensile_strength, " kPa")))
        return rows

    @property
    def _parameters(self) -> StrengthParameters:
        return getattr(self.soil, self.key)

    def _curves(self, columns: Mapping[str, np.ndarray], reach: float) -> np.ndarray:
        """Return `points` as one array, shaped (envelopes, 2, POINTS)."""
        normal, strength = self.points(columns, reach)
        return np.stack(np.broadcast_arrays(normal, strength), axis=1)


class PowerStrength(Curved):
    """The envelope tau = a (s + d)^b, at an effective normal stress s."""

    key = "power_law"

    def mistakes(self) -> Iterator[tuple[str, str]]:
        """Yield an exponent above 1 too."""
        yield from super().mistakes()
        if mean(self.soil.value("power_law.exponent")) > 1:
            yield "power_law.exponent", "must be at most 1, or the envelope would steepen."

    def points(self, values: Mapping[str, np.ndarray], reach: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the envelope from s = -d, where it has no strength."""
        shifted = (reach + values["shift"]) * _STEPS
        return shifted - values["shift"], values["coefficient"] * shifted ** values["exponent"]


class HoekBrownStrength(Curved):
    """The envelope of s1 = s3 + sci (mb s3 / sci + s)^a, by Hoek, Carranza-Torres and Corkum (2002).

    s1 and s3 are the principal effective stresses, with compression positive, and sci is
    `intact_strength`.
    """

    key = "hoek_brown"

    def mistakes(self) -> Iterator[tuple[str, str]]:
        """Yield a GSI above 100 or a disturbance above 1 too."""
        yield from super().mistakes()
        for key, most in (("gsi", 100), ("disturbance", 1)):
            if mean(getattr(self._parameters, key)) > most:
                yield f"hoek_brown.{key}", f"must be at most {most}."

    def points(self, values: Mapping[str, np.ndarray], reach: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the envelope of the Mohr circles, by Balmer's equations.

        With k = ds1/ds3, the normal stress is s3 + (s1 - s3) / (k + 1), and tau = (s1 - s3) sqrt(k) / (k +
        1).
        """
        intact = values["intact_strength"]
        gsi = values["gsi"]
        disturbance = values["disturbance"]
        mb = values["mi"] * np.exp((gsi - 100) / (28 - 14 * disturbance))
        s = np.exp((gsi - 100) / (9 - 3 * disturbance))
        a = 0.5 + (np.exp(-gsi / 15) - np.exp(-20 / 3)) / 6
        base = (mb * reach / intact + s) * _STEPS**1.3 + 1e-30
        minor = (base - s) * intact / mb
        deviator = intact * base**a
        derivative = 1 + a * mb * base ** (a - 1)
        return minor + deviator / (derivative + 1), deviator * np.sqrt(derivative) / (derivative + 1)


class TableStrength(Curved):
    """An envelope that is straight between the user's points."""

    key = "strength_table"

    @property
    def undrained_keys(self) -> list[str]:
        """The table's factor if the table ends level, since it is undrained there."""
        before, last = self._table.points[-2:]
        return ["strength_table.factor"] if last[1] == before[1] else []

    def mistakes(self) -> Iterator[tuple[str, str]]:
        """Yield the faults of a table that falls, steepens or has no strength at low stress."""
        points = np.array(self._table.points)
        place = "strength_table.points"
        run, rise = np.diff(points, axis=0).T
        if run.min() <= 0 or rise.min() < 0:
            yield place, "must have rising normal stresses, and strengths that do not fall. Sort them."
        slopes = np.append(rise / run, 0)
        steepens = slopes[1:] > 1.001 * slopes[:-1] + 1e-9
        for stress in points[1:, 0][steepens]:
            yield (
                place,
                f"steepens at a normal stress of {stress:g} kPa, as no envelope does. Smooth it there.",
            )
        intercept = points[0, 1] - slopes[0] * points[0, 0]
        if intercept < -1e-6 or not points[-1, 1]:
            yield place, "gives no strength at low stress. Start it at a normal stress of 0."
        yield from super().mistakes()

    def points(self, values: Mapping[str, np.ndarray], reach: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the table, carried back to no stress, and carried on until it has POINTS points."""
        points = np.array(self._table.points)
        points[0] -= (points[1] - points[0]) * max(points[0, 0], 0) / (points[1, 0] - points[0, 0])
        further = points[-1] + np.outer(np.arange(1, POINTS + 1 - len(points)), points[-1] - points[-2])
        normal, strength = np.vstack([points, further]).T
        return normal, values["factor"] * strength

    def rows(self, show: Show) -> list[tuple[str, str]]:
        """List the points before the other parameters."""
        pairs = ", ".join(f"{strength:g} at {normal:g}" for normal, strength in self._table.points)
        return [("strength_table", f"{pairs} kPa"), *super().rows(show)]

    @property
    def _table(self) -> StrengthTable:
        table = self._parameters
        assert isinstance(table, StrengthTable)
        return table
