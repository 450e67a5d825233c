"""Correct Pf from a cheap model by a few solves of a costly one, near failure.

FS is in proportion to the strength. So a solved sample, with its strength scaled, is a sample of any other FS
with the same mechanism. Each solve i therefore stands for a straight line from the cheap ln FS to the true
one. The line crosses the threshold t where the cheap FS is

    limit_i = cheap_i (t / costly_i) ^ (1 / slope).

As in line sampling, Pf is the mean over the lines of F(limit_i), where F is the distribution of the cheap FS.
The method of mechanisms takes a slope of 1. A fragility curve fits it, since its cheap FS is only a blend.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from slopewrap.reliability.samples import WeightedSamples, steepness


class ResponseDistribution:
    """The cumulative distribution F of the response of weighted samples."""

    def __init__(self, response: np.ndarray, weights: np.ndarray) -> None:
        self.order = np.argsort(response, kind="stable")
        self.values = response[self.order]
        self.weights = weights[self.order]
        self.cumulative = np.append(0, np.cumsum(self.weights))  # before each sample, and after the last

    def probability_below(self, limits: np.ndarray | float) -> np.ndarray:
        """Return the total weight of the samples whose response is less than each limit."""
        return self.cumulative[np.searchsorted(self.values, limits)]

    def place_of(self, probabilities: np.ndarray | float) -> np.ndarray:
        """Return the place, in `values`, of the quantile at each cumulative probability."""
        return np.clip(np.searchsorted(self.cumulative, probabilities), 1, len(self.values)) - 1


class CorrectionLines(NamedTuple):
    """The FS of the same samples by two models. Each pair is one line, and both values are above 0."""

    cheap: np.ndarray
    costly: np.ndarray
    slope: float = 1.0  # of the costly ln FS on the cheap one

    @property
    def ratios(self) -> np.ndarray:
        """The costly FS over the cheap one, for each solve."""
        return self.costly / self.cheap

    @property
    def log_ratios(self) -> np.ndarray:
        """The error of the cheap model in ln FS, for each solve."""
        return np.log(self.costly) - np.log(self.cheap)

    def take(self, rows: slice) -> "CorrectionLines":
        """Return the lines of some of the solves."""
        return self._replace(cheap=self.cheap[rows], costly=self.costly[rows])

    def limits(self, threshold: float) -> np.ndarray:
        """Return the cheap FS at which each line just fails."""
        return np.exp(np.log(self.cheap) + (math.log(threshold) - np.log(self.costly)) / self.slope)

    def trend(self) -> tuple[float, float]:
        """Return the least-squares slope of `log_ratios` on the cheap ln FS, and its variance."""
        dx = np.log(self.cheap) - np.log(self.cheap).mean()
        dy = self.log_ratios - self.log_ratios.mean()
        squares = dx @ dx + 1e-300
        trend = dx @ dy / squares
        variance = np.sum((dy - trend * dx) ** 2) / (len(dx) - 2) / squares
        return trend, variance

    def with_fitted_slope(self) -> "CorrectionLines":
        """Return the lines with a slope that departs from 1 only as far as the trend exceeds its scatter."""
        count = len(self.cheap)
        if count < 4 or count * np.log(self.cheap).var() < 1e-10:
            return self
        trend, variance = self.trend()
        shrunk = trend**3 / (trend**2 + 4 * variance + 1e-12)
        return self._replace(slope=1 + float(np.clip(shrunk, -0.5, 1)))


def log_pf_change(samples: WeightedSamples, old_limit: float, new_limit: float) -> float:
    """Estimate how far ln Pf moves between two limits. A pilot that moves it far was aimed badly."""
    return abs(math.log(new_limit / old_limit)) * steepness(samples.response, samples.weights, old_limit)


def picks_about(
    samples: WeightedSamples,
    log_odds: float,
    band: tuple[float, float],
    count: int,
    random: np.random.RandomState,
) -> np.ndarray:
    """Pick the rows to solve, from a band of log odds of the cumulative probability about `log_odds`."""
    low = special.expit(log_odds + band[0])
    high = special.expit(log_odds + band[1])
    return picks_between(samples, low, high, count, random)


def picks_between(
    samples: WeightedSamples, low: float, high: float, count: int, random: np.random.RandomState
) -> np.ndarray:
    """Pick rows by weight between two cumulative probabilities, in strata of their sliding volume."""
    distribution = ResponseDistribution(samples.response, samples.weights)
    weights = np.diff(np.clip(distribution.cumulative, low, high))
    rows = distribution.order[weights > 0]
    weights = weights[weights > 0]
    by_volume = np.lexsort((random.random_sample(len(rows)), samples.outcomes["sliding_volume"][rows]))
    cumulative = np.cumsum(weights[by_volume])
    strata = (np.arange(count) + random.random_sample(count)) / count
    return rows[by_volume[np.searchsorted(cumulative, strata * cumulative[-1])]]
