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
    """The undrained strength su = S s OCR^m, where OCR is the yield stress over the effective stress s."""

    key = feature = "shansep"

    @classmethod
    def is_chosen(cls, keys: Mapping[str, Any]) -> bool:
        """Return whether the soil has a `shansep` table."""
        return keys.get("shansep") is not None

    @property
    def is_drained_above(self) -> bool:
        """Whether the soil has a cohesion or a friction too, which holds above the water."""
        return any(MohrCoulomb(self.soil).typical)

    @property
    def is_undrained(self) -> bool:
        """Whether it has no friction above the water either."""
        return not MohrCoulomb(self.soil).typical[1]

    @property
    def undrained_keys(self) -> list[str]:
        """The ratio and the minimum, and the cohesion if that is undrained too."""
        keys = [key for key in ("shansep.ratio", "shansep.minimum") if self.soil.value(key) is not None]
        return [*keys, *super().undrained_keys]

    def mistakes(self) -> Iterator[tuple[str, str]]:
        """Yield the faults of any drained strength, and then those of the `shansep` table."""
        shansep = self._table
        if self.is_drained_above:
            yield from super().mistakes()
        if shansep.ocr is not None and shansep.pop is not None:
            yield (
                "shansep.pop",
                "cannot go with ocr, which gives the yield stress too. Remove one of the two.",
            )
        if not 0 < mean(shansep.ratio) <= 3:
            yield "shansep.ratio", "is su over the effective vertical stress, usually 0.2 to 0.5. Check it."
        if shansep.points and (
            np.any(np.diff(shansep.points, axis=0)[:, 0] <= 0) or np.min(shansep.points) < 0
        ):
            yield "shansep.points", "must have rising stresses, and no value below 0."
        if mean(shansep.exponent) > 1:
            yield "shansep.exponent", "must be at most 1."
        if shansep.ocr is not None and mean(shansep.ocr) < 1:
            yield "shansep.ocr", "must be at least 1."

    def in_situ(self, values: Mapping[str, np.ndarray], stresses: Stresses) -> InSituStrength:
        """Return su with no friction. A point with a drained strength too has that in its dry share."""
        stress = stresses.now
        yield_stress = stresses.at_yield(values.get("shansep.ocr", 1.0), values.get("shansep.pop", 0.0))
        normally_consolidated = values["shansep.ratio"] * self._base_strength(stress)
        su = normally_consolidated * (yield_stress / stress) ** values["shansep.exponent"]
        su = np.maximum(su, values.get("shansep.minimum", 0.0))
        drained_share = (
            1 - stresses.wet if self.is_drained_above else np.zeros_like(stresses.wet, dtype=float)
        )
        cohesion = su + drained_share * (values["cohesion"] - su)
        return InSituStrength(cohesion, drained_share * values["tan_friction_angle"])

    @property
    def _table(self) -> Shansep:
        table = getattr(self.soil, self.key)
        assert isinstance(table, Shansep)
        return table

    def _base_strength(self, stress: np.ndarray) -> np.ndarray:
        """Return what `ratio` multiplies: the stress itself, or su from `points` at that stress."""
        if not self._table.points:
            return stress
        curve = np.transpose(self._table.points)
        intercept, slope = tangents(np.broadcast_to(curve, (len(stress), *curve.shape)), stress)
        return intercept + slope * stress

    @property
    def typical(self) -> tuple[float, float]:
        """A rough straight line for su against the vertical effective stress."""
        shansep = self._table
        ratio = mean(shansep.ratio) * max(mean(shansep.ocr), 1) ** mean(shansep.exponent)
        ratio *= float(self._base_strength(np.array([50.0]))[0]) / 50
        return max(ratio * 0.7 * mean(shansep.pop), mean(shansep.minimum)), ratio

    def rows(self, show: Show) -> list[tuple[str, str]]:
        """Describe the undrained strength, and then any drained one above the water."""
        shansep = self._table
        rows = []
        if shansep.points:
            points = ", ".join(f"{su:g} at {stress:g}" for stress, su in shansep.points)
            rows.append(("shansep.points", f"{points} kPa"))
        rows += shansep.rows("shansep", show)
        if self.is_drained_above:
            rows += [(f"{key} above water", text) for key, text in super().rows(show)]
        return rows
