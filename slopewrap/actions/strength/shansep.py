"""Undrained strength from the effective vertical stress and its history (Ladd and Foott 1974)."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from slopewrap.actions.strength.curved import tangents
from slopewrap.actions.strength.mohr_coulomb import MohrCoulomb
from slopewrap.actions.strength.strength import InSituStrength, StrengthParameters, Stresses
from slopewrap.core.tables.distribution import Show, SoilProperty, mean
from slopewrap.core.tables.table import Point


class Shansep(StrengthParameters):
    """The undrained strength is su = S s OCR^m, where s is the effective vertical stress.

    If the soil has a cohesion or a friction angle too, those hold above the water, and this holds below it.
    """

    ratio: SoilProperty
    """S: su over the effective vertical stress, in normally consolidated soil."""
    exponent: SoilProperty = 0.8
    """m: the power of the overconsolidation ratio."""
    ocr: SoilProperty | None = None
    """The overconsolidation ratio. With neither this nor `pop`, the soil is normally consolidated."""
    pop: SoilProperty | None = None
    """The pre-overburden pressure in kPa: the yield stress less the effective vertical stress."""
    minimum: SoilProperty | None = None
    """The least su, in kPa."""
    points: Annotated[list[Point], Field(min_length=2)] | None = None
    """In place of s, su in normally consolidated soil as points `[s, su]`, carried on beyond the ends. Then
    `ratio` is a factor on it."""


class ShansepStrength(MohrCoulomb):
    key = feature = "shansep"

    @classmethod
    def is_chosen(cls, keys: Mapping[str, Any]) -> bool:
        return keys.get("shansep") is not None

    @property
    def is_drained_above(self) -> bool:
        return any(MohrCoulomb(self.soil).typical)

    @property
    def is_undrained(self) -> bool:
        return not MohrCoulomb(self.soil).typical[1]

    @property
    def undrained_keys(self) -> list[str]:
        keys = [key for key in ("shansep.ratio", "shansep.minimum") if self.soil.value(key) is not None]
        return [*keys, *super().undrained_keys]

    def mistakes(self) -> Iterator[tuple[str, str]]:
        own = self.soil.shansep
        yield from super().mistakes() if self.is_drained_above else ()
        if own.ocr is not None and own.pop is not None:
            yield (
                "shansep.pop",
                "cannot go with ocr, which gives the yield stress too. Remove one of the two.",
            )
        if not 0 < mean(own.ratio) <= 3:
            yield "shansep.ratio", "is su over the effective vertical stress, usually 0.2 to 0.5. Check it."
        if own.points and (np.any(np.diff(own.points, axis=0)[:, 0] <= 0) or np.min(own.points) < 0):
            yield "shansep.points", "must have rising stresses, and no value below 0."
        if mean(own.exponent) > 1:
            yield "shansep.exponent", "must be at most 1."
        if own.ocr is not None and mean(own.ocr) < 1:
            yield "shansep.ocr", "must be at least 1."

    def in_situ(self, values: Mapping[str, np.ndarray], stresses: Stresses) -> InSituStrength:
        now = stresses.now
        own = (values.get("shansep.ocr", 1.0), values.get("shansep.pop", 0.0))
        su = (
            values["shansep.ratio"]
            * self._table(now)
            * (stresses.at_yield(*own) / now) ** values["shansep.exponent"]
        )
        su = np.maximum(su, values.get("shansep.minimum", 0.0))
        dry = (1 - stresses.wet) * self.is_drained_above
        return InSituStrength(su + dry * (values["cohesion"] - su), dry * values["tan_friction_angle"])

    def _table(self, stress: np.ndarray) -> np.ndarray:
        if not self.soil.shansep.points:
            return stress
        given = np.transpose(self.soil.shansep.points)
        intercept, slope = tangents(np.broadcast_to(given, (len(stress), *given.shape)), stress)
        return intercept + slope * stress

    @property
    def typical(self) -> tuple[float, float]:
        own = self.soil.shansep
        ratio = mean(own.ratio) * max(mean(own.ocr), 1) ** mean(own.exponent)
        ratio *= float(self._table(np.array([50.0]))[0]) / 50
        return max(ratio * 0.7 * mean(own.pop), mean(own.minimum)), ratio

    def rows(self, show: Show) -> list[tuple[str, str]]:
        above = super().rows(show) if self.is_drained_above else []
        points = ", ".join(f"{su:g} at {stress:g}" for stress, su in self.soil.shansep.points or ())
        return [
            *[("shansep.points", f"{points} kPa")] * bool(points),
            *self.soil.shansep.rows("shansep", show),
            *((f"{key} above water", v) for key, v in above),
        ]
