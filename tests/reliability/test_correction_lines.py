"""The correction of a cheap model's Pf by a few solves, against closed forms."""

import numpy as np
import pytest
from scipy import stats

from slopewrap.reliability.correction_lines import CorrectionLines, ResponseDistribution
from slopewrap.reliability.methods.mechanisms.scaling import scaled_samples
from slopewrap.reliability.methods.monte_carlo import independent
from slopewrap.reliability.samples import OUTCOME

COUNT = 20_000
CHEAP = stats.lognorm(0.2, scale=1.5)
QUANTILES = CHEAP.ppf((np.arange(COUNT) + 0.5) / COUNT)


def outcomes_of(response):
    outcomes = np.zeros(len(response), OUTCOME)
    outcomes["response"] = response
    return outcomes


def test_a_fitted_slope_finds_the_limit_of_a_power_law():
    cheap = np.array([0.9, 1.0, 1.1, 1.3, 1.4])
    lines = CorrectionLines(cheap, 0.8 * cheap**1.5).with_fitted_slope()
    assert lines.limits(1.1) == pytest.approx((1.1 / 0.8) ** (1 / 1.5))


def test_a_curve_and_scaled_samples_both_give_the_mean_over_the_lines():
    cheap = np.array([1.0, 1.05, 1.1, 1.15])
    ratios = np.array([0.85, 0.95, 0.9, 1.0])
    exact = CHEAP.cdf(1 / ratios).mean()
    pool = independent(outcomes_of(QUANTILES))
    limits = CorrectionLines(cheap, ratios * cheap).limits(1.0)
    line_pfs = ResponseDistribution(pool.response, pool.weights).probability_below(limits)
    assert line_pfs.mean() == pytest.approx(exact, abs=1 / COUNT)

    predicted = outcomes_of([*cheap, 1.8])  # the last is ordinary ground
    solved = outcomes_of([*(ratios * cheap), 1.7])
    scaled = scaled_samples(pool, predicted, solved, near=4, split=0.5, threshold=1.0)
    assert scaled.weights @ (scaled.response < 1) == pytest.approx(exact, abs=1 / COUNT)
