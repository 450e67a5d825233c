"""From Pf at some loads to Pf at any load, given the evidence, and over the years.

The ground has one load at which it just fails, and the fragility F is the distribution of that load. So
over n years, Pf is the mean of F at the most severe of n annual loads. Each array of Pf here has three rows:
the estimate, and the low and high ends of its 95% interval.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.interpolate import PchipInterpolator

from slopewrap.runs.assessment.hazard import Hazard

# Pf over the years is a sum over bins of the return period. These are their edges and their middles.
_PERIOD_EDGES = np.geomspace(1, 1e13, 6001)
RETURN_PERIODS = np.sqrt(_PERIOD_EDGES[1:] * _PERIOD_EDGES[:-1])


@dataclass(frozen=True)
class Fragility:
    """The probability F(s) that the slope fails under a load s, interpolated between computed points."""

    values: np.ndarray  # the loads of the points, from the mildest to the most severe
    rows: np.ndarray  # Pf of one section at each, shaped (3, points)
    sign: float  # 1 if a greater load is more severe, and otherwise -1
    survived: float | None = None
    failed: float | None = None
    sections: float = 1.0  # the number that are independent, given the load
    is_cut: bool = False  # whether the study cannot take a more severe load, which then counts as a failure

    def __call__(self, values: np.ndarray) -> np.ndarray:
        """F at some loads, given the evidence, shaped (3, loads)."""
        pf = self.prior(values)
        if self.survived is None and self.failed is None:
            return pf
        return self._updated(pf)

    def prior(self, values: np.ndarray) -> np.ndarray:
        """F at some loads, before the evidence and for all the sections, shaped (3, loads).

        It never falls as the load grows, since a load passes through the milder ones.
        """
        severities = self.sign * np.asarray(values, dtype=float)
        known_severities = self.sign * self.values
        known_pf = np.maximum.accumulate(self.rows, axis=1)
        pf = np.array([_interpolated(severities, known_severities, row) for row in known_pf])
        is_beyond = severities > known_severities[-1]
        pf[:, is_beyond] = _extrapolated(severities[is_beyond], known_severities, known_pf)
        if self.is_cut:
            pf[0, is_beyond] = 1
            pf[2, is_beyond] = 1
        pf[1] = np.minimum(pf[1], pf[0])
        pf[2] = np.maximum(pf[2], pf[0])
        return in_series(pf, self.sections)

    def over(self, hazard: Hazard, years: int, beyond: str | None = None) -> np.ndarray:
        """What each of RETURN_PERIODS adds to Pf over some years, shaped (3, periods). Pf is a row's sum.

        Over n years, Pf is the integral of F(s(T)) dG. Here s(T) is the load of return period T, and
        G = (1 - 1 / T)^n is the probability that no year exceeds it. If `beyond` is given, the hazard is
        extended past its table in that form.
        """
        exceedances = -np.expm1(years * np.log1p(-1 / _PERIOD_EDGES[1:-1]))
        bin_probabilities = -np.diff(exceedances, prepend=1, append=0)
        return self(hazard.load(RETURN_PERIODS, beyond)) * bin_probabilities

    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """The prior F at the load that was survived, and at the one that failed the slope.

        Each is shaped (3, 1). They are 0 and 1 where there is no such evidence.
        """
        low = np.zeros((3, 1)) if self.survived is None else self.prior(np.array([self.survived]))
        high = np.ones((3, 1)) if self.failed is None else self.prior(np.array([self.failed]))
        return low, high

    def _updated(self, prior: np.ndarray) -> np.ndarray:
        """F given the evidence: (F(s) - F(survived)) / (F(failed) - F(survived)), kept within 0 and 1."""
        at_survived, at_failed = self.bounds()
        updated = np.clip((prior - at_survived) / np.maximum(at_failed - at_survived, 1e-300), 0, 1)
        # A difference rests on fewer samples than either of its terms, by their ratio.
        difference = np.maximum(prior[0] - at_survived[0], 1e-300)
        widening = np.sqrt(np.maximum(prior[0] / difference, 1))
        prior_log_odds = special.logit(np.clip(prior, 1e-300, 1 - 1e-12))
        updated_log_odds = special.logit(np.clip(updated[0], 1e-300, 1 - 1e-12))
        errors = np.clip((prior_log_odds[1:] - prior_log_odds[0]) * widening, -30, 4)
        is_uncertain = (updated[0] > 0) & (updated[0] < 1)
        low, high = np.where(is_uncertain, special.expit(updated_log_odds + errors), updated[0])
        return np.array([updated[0], np.minimum(low, updated[1]), np.maximum(high, updated[2])])


def in_series(pf: np.ndarray, sections: float) -> np.ndarray:
    """The probability that any of N independent sections fails: 1 - (1 - Pf)^N."""
    if sections == 1:
        return pf
    return -np.expm1(sections * np.log1p(-np.minimum(pf, 1 - 1e-16)))


def _interpolated(x: np.ndarray, known_x: np.ndarray, known_pf: np.ndarray) -> np.ndarray:
    """Pf by a monotone cubic in the reliability index. It is straight next to a point where Pf is 0 or 1."""
    pf = np.interp(x, known_x, known_pf)
    has_index = (known_pf > 0) & (known_pf < 1)
    if has_index.sum() > 1:
        knots = known_x[has_index]
        cubic = PchipInterpolator(knots, special.ndtri(known_pf[has_index]))
        is_inside = (knots[0] < x) & (x < knots[-1])
        pf[is_inside] = special.ndtr(cubic(x[is_inside]))
    return pf


def _extrapolated(x: np.ndarray, known_x: np.ndarray, known_pf: np.ndarray) -> np.ndarray:
    """Pf past the last point. The reliability index goes on falling as it did over the curve's last third."""
    probits = special.ndtri(np.clip(known_pf, 1e-300, 1 - 1e-12))
    start = int(np.argmax(known_x > known_x[-1] - np.ptp(known_x) / 3)) - 1
    rate = 0.0
    if known_pf[0, start] and len(known_x) > 1:
        rate = (probits[0, -1] - probits[0, start]) / (known_x[-1] - known_x[start])
    last_pf = known_pf[:, -1:]
    pf = special.ndtr(probits[:, -1:] + rate * (x - known_x[-1]))
    return np.maximum(np.where(last_pf > 0, pf, 0), last_pf)


def widened(estimate: np.ndarray, alternatives: Sequence[float]) -> np.ndarray:
    """Pf and its interval, widened by an independent error that would move Pf down and up to `alternatives`.

    On each side, the two errors in log odds are added in quadrature.
    """
    pf, low, high = estimate
    below, above = alternatives
    if min(low, below) <= 0 or max(high, above) >= 1:
        return np.array([pf, min(low, below), max(high, above)])
    log_odds = special.logit(pf)
    first_errors = special.logit([low, high]) - log_odds
    second_errors = special.logit([below, above]) - log_odds
    down, up = np.hypot(first_errors, second_errors)
    return special.expit(log_odds + np.array([0, -down, up]))
