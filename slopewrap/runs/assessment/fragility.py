"""From Pf at some loads to Pf at any load, given the evidence, and over the years.

The ground has one load at which it just fails, and the fragility F is the distribution of that load. So
over n years, Pf is the mean of F at the most severe of n annual loads. Each array here has three rows: the
estimate, and the two ends of its 95% interval.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.interpolate import PchipInterpolator

from slopewrap.runs.assessment.hazard import Hazard

_PERIODS = np.geomspace(1, 1e13, 6001)
MIDDLES = np.sqrt(_PERIODS[1:] * _PERIODS[:-1])


@dataclass(frozen=True)
class Fragility:
    values: np.ndarray  # from the mildest to the most severe
    rows: np.ndarray
    sign: float  # the way in which the load grows more severe
    survived: float | None = None
    failed: float | None = None
    sections: float = 1.0  # the number that are independent, given the load
    is_cut: bool = (
        False  # whether the study cannot take a more severe load, which is then counted as a failure
    )

    def __call__(self, values: np.ndarray) -> np.ndarray:
        found = self.prior(values)
        if self.survived is not None or self.failed is not None:
            found = self._updated(found)
        return found

    def prior(self, values: np.ndarray) -> np.ndarray:
        """It never falls, since a load passes through the milder ones."""
        x = self.sign * np.asarray(values, dtype=float)
        known = self.sign * self.values
        found = np.array([_between(x, known, row) for row in np.maximum.accumulate(self.rows, axis=1)])
        found[:, x > known[-1]] = self._beyond(x[x > known[-1]])
        found[1:] = np.minimum(found[1], found[0]), np.maximum(found[2], found[0])
        return in_series(found, self.sections)

    def _beyond(self, x: np.ndarray) -> np.ndarray:
        """Past the last point, the reliability index goes on falling as it did over the last third of the
        curve."""
        known = self.sign * self.values
        rows = np.maximum.accumulate(self.rows, axis=1)
        odds = special.ndtri(np.clip(rows, 1e-300, 1 - 1e-12))
        start = int(np.argmax(known > known[-1] - np.ptp(known) / 3)) - 1
        rate = (
            (odds[0, -1] - odds[0, start]) / (known[-1] - known[start])
            if rows[0, start] and len(known) > 1
            else 0.0
        )
        found = np.maximum(
            special.ndtr(odds[:, -1:] + rate * (x - known[-1])) * (rows[:, -1:] > 0), rows[:, -1:]
        )
        return np.maximum(found, [[1], [0], [1]]) if self.is_cut else found

    def over(self, hazard: Hazard, years: int, beyond: str | None = None) -> np.ndarray:
        """What each of the return periods MIDDLES adds to Pf over so many years."""
        within = np.append(1, -np.expm1(years * np.log1p(-1 / _PERIODS[1:-1])))
        return self(hazard.load(MIDDLES, beyond)) * -np.diff(within, append=0)

    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """F at the load that was survived, and at the one that was not. The load at failure is between
        them."""
        low, high = (
            np.full((3, 1), usual) if own is None else self.prior(np.array([own]))
            for own, usual in ((self.survived, 0.0), (self.failed, 1.0))
        )
        return low, high

    def _updated(self, found: np.ndarray) -> np.ndarray:
        low, high = self.bounds()
        updated = np.clip((found - low) / np.maximum(high - low, 1e-300), 0, 1)
        # A difference rests on fewer samples than either of its terms, by their ratio.
        fewer = np.sqrt(np.maximum(found[0] / np.maximum(found[0] - low[0], 1e-300), 1))
        odds = special.logit(np.clip([found[0], found[1], found[2], updated[0]], 1e-300, 1 - 1e-12))
        ends = special.expit(odds[3] + np.clip((odds[1:3] - odds[0]) * fewer, -30, 4))
        ends = np.where((updated[0] > 0) & (updated[0] < 1), ends, updated[0])
        return np.array([updated[0], np.minimum(ends[0], updated[1]), np.maximum(ends[1], updated[2])])


def in_series(pf: np.ndarray, sections: float) -> np.ndarray:
    return pf if sections == 1 else -np.expm1(sections * np.log1p(-np.minimum(pf, 1 - 1e-16)))


def _between(x: np.ndarray, known: np.ndarray, pf: np.ndarray) -> np.ndarray:
    """A monotone cubic in the reliability index; and straight in Pf next to a point where that is 0 or 1."""
    found = np.interp(x, known, pf)
    inner = (pf > 0) & (pf < 1)
    if inner.sum() > 1:
        within = (known[inner][0] < x) & (x < known[inner][-1])
        found[within] = special.ndtr(PchipInterpolator(known[inner], special.ndtri(pf[inner]))(x[within]))
    return found


def joined(found: np.ndarray, others: Sequence[float]) -> np.ndarray:
    """An interval, widened by an independent error that would move the estimate to each of two `others`."""
    pf, low, high = found
    below, above = others
    if min(low, below) <= 0 or max(high, above) >= 1:
        return np.array([pf, min(low, below), max(high, above)])
    odds = special.logit(pf)
    down, up = np.hypot(*(special.logit([[low, high], [below, above]]) - odds))
    return special.expit(odds + np.array([0, -down, up]))
