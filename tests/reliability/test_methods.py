"""The sampling methods and their error bars, on limit states with exact answers."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from slopewrap.reliability.methods.conditioning import condition, select
from slopewrap.reliability.methods.monte_carlo import monte_carlo
from slopewrap.reliability.methods.streams import stream
from slopewrap.reliability.methods.subset import SubsetPlan, subset_simulation
from slopewrap.reliability.risk import statistics
from slopewrap.reliability.samples import OUTCOME
from slopewrap.runs.answer import answer

PLAN = SubsetPlan(samples=500, chains=50, threshold=1.0)


def model(fs):
    def evaluate(vectors):
        outcomes = np.zeros(len(vectors), OUTCOME)
        outcomes["response"] = outcomes["fs"] = fs(vectors.astype(float).T)
        outcomes["sliding_volume"] = 100 + 20 * vectors[:, 2]
        return outcomes

    return evaluate


def plane(pf, correlation=1.0):
    index = stats.norm.isf(pf)
    return model(lambda x: 1 + 0.1 * (index + correlation * x[0] + np.sqrt(1 - correlation**2) * x[1]))


def run(first, target=None, seed=0, plan=PLAN, sub_bins=25):
    samples, vectors = subset_simulation(first, 3, plan, stream(seed, 0, 0))
    return condition(target, select(samples, vectors, sub_bins, stream(seed, 0, 1))) if target else samples


@pytest.mark.parametrize(
    ("exact", "first", "target"),
    [
        (1e-3, plane(1e-3), None),
        (1e-4, plane(1e-4), None),
        (1e-3, plane(3e-4), plane(1e-3, 0.96)),
        (stats.norm.cdf(-3), model(lambda x: 2.5 + np.floor(2 * x[0]) / 4), None),  # steps, so ties abound
    ],
)
def test_estimates_are_unbiased_and_their_error_bars_honest(exact, first, target):
    answers = [answer([run(first, target, seed)], 1.0) for seed in range(300)]
    for key, truth in (("pf", exact), ("risk", 100 * exact)):
        values = [getattr(estimate, key) for estimate in answers]
        assert np.mean(values) == pytest.approx(truth, rel=0.1)
        assert np.mean(
            [cov for estimate in answers if (cov := getattr(estimate, f"{key}_cov"))]
        ) == pytest.approx(stats.variation(values), rel=0.2)
    assert np.mean([low < exact < high for low, high in (estimate.pf_interval for estimate in answers)]) > 0.9


@given(st.integers(2, 12), st.integers(0, 40), st.integers(1, 4), st.integers(2, 12))
def test_weights_sum_to_one_and_subsets_are_in_order(chains, extra, levels, sub_bins):
    plan = SubsetPlan(2 * chains + extra, chains, 1.0, levels)
    target = run(plane(0.01), plane(0.01, 0.9), plan=plan, sub_bins=min(sub_bins, chains))
    first = target.parent
    assert (first.weights.sum(), target.weights.sum()) == pytest.approx((1, 1))
    assert len(first.response) == plan.samples + (levels - 1) * (plan.samples - chains)
    assert np.allclose(np.bincount(target.subsets, target.weights), np.bincount(first.subsets, first.weights))
    for k, bound in enumerate(first.bounds):
        assert (
            first.response[first.subsets == k].min() >= bound >= first.response[first.subsets == k + 1].max()
        )


def test_monte_carlo_has_the_binomial_error_and_interval():
    samples = monte_carlo(plane(0.02), 3, 5000, stream(0, 0, 0))
    estimate, failures = answer([samples], 1.0), int(np.sum(samples.response < 1))
    assert estimate.pf == pytest.approx(failures / 5000)
    assert estimate.pf_cov == pytest.approx(np.sqrt((1 - estimate.pf) / failures), rel=1e-3)
    assert estimate.pf_interval == pytest.approx(tuple(stats.binomtest(failures, 5000).proportion_ci()))


def test_a_longer_monte_carlo_run_begins_with_the_shorter_one():
    short, long = (monte_carlo(plane(0.02), 3, count, stream(0, 0, 0)).response for count in (101, 20_000))
    assert np.array_equal(short, long[:101])


@pytest.mark.parametrize("target", [None, plane(1e-9, 0.98)])
def test_the_cap_on_levels_gives_a_bound(target):
    estimate = answer([run(plane(1e-9), target, plan=SubsetPlan(500, 50, 1.0, max_levels=3))], 1.0)
    assert estimate.pf == 0
    assert 1e-9 < estimate.pf_interval[1] < 2e-3


def test_a_flat_response_claims_no_more_than_its_first_level_shows():
    estimate = answer([run(model(lambda x: 2 + 0 * x[0]))], 1.0)
    assert estimate.pf_interval == pytest.approx((0, 1 - 0.025 ** (1 / 500)))


def test_a_plateau_does_not_shrink_the_bound_below_the_truth():
    rare_drop = model(lambda x: np.where(x[0] < -3.5, 0.5, np.maximum(2 + x[1], 1.5)))
    intervals = [answer([run(rare_drop, seed=seed)], 1.0).pf_interval for seed in range(40)]
    assert np.mean([high > stats.norm.cdf(-3.5) for _, high in intervals]) > 0.9


@pytest.mark.parametrize("target", [None, model(lambda x: 0.6 + 0.01 * x[0])])
def test_certain_failure(target):
    estimate = answer([run(model(lambda x: 0.5 + 0.01 * x[0]), target)], 1.0)
    assert (estimate.pf, estimate.pf_interval[1]) == (1, 1)
    assert 0.8 < estimate.pf_interval[0] < 1


def test_pooled_repeats_recover_the_moments_and_the_whole_curve():
    runs = [run(plane(1e-3), seed=seed) for seed in range(40)]
    samples, index = statistics.merge(runs), stats.norm.isf(1e-3)
    assert dict(statistics.moments(samples, "fs")) == pytest.approx(
        {"mean": 1.309, "cov": 0.1 / 1.309}, rel=0.02
    )
    failures = samples.where(samples.outcomes["response"] < 1)
    tail_mean = 1 + 0.1 * (index - stats.norm.pdf(index) / 1e-3)
    assert statistics.moments(failures, "fs").mean == pytest.approx(tail_mean, abs=0.002)
    fs, cdf, risk = statistics.curves(samples)
    exact = stats.norm.cdf((fs[fs > 1] - 1) / 0.1 - index)
    assert cdf[fs > 1] == pytest.approx(exact, rel=0.15)
    assert risk[fs > 1] == pytest.approx(100 * exact, rel=0.15)
    assert answer(runs, 1.0).pf_cov == pytest.approx(0.33 / np.sqrt(40), rel=0.2)
