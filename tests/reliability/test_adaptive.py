import numpy as np
import pytest
from scipy import stats

import slopewrap
from slopewrap.reliability.methods.adaptive import adaptive
from slopewrap.reliability.methods.monte_carlo import latin_hypercube
from slopewrap.reliability.methods.streams import stream
from slopewrap.reliability.methods.subset import SubsetPlan, subset_simulation
from slopewrap.reliability.risk.statistics import regressed_moments
from slopewrap.reliability.samples import OUTCOME

SIGMA = np.log(1.09) ** 0.5
EXACT = stats.norm.cdf((SIGMA**2 / 2 - np.log(2)) / SIGMA)  # of the test study


def plane(index, correlation):
    def evaluate(vectors):
        outcomes = np.zeros(len(vectors), OUTCOME)
        outcomes["fs"] = np.exp(0.15 * (index - vectors @ [correlation, (1 - correlation**2) ** 0.5]))
        outcomes["response"] = outcomes["fs"]
        return outcomes

    return evaluate


@pytest.fixture(scope="module")
def parent():
    return subset_simulation(plane(3, 1), 2, SubsetPlan(200, 20, 1.0), stream(1, 0, 0))


@pytest.mark.parametrize("correlation", [0.99, 0.8])
def test_the_picks_are_unbiased_for_analysing_every_sample(parent, correlation):
    (samples, vectors), target = parent, plane(2.5, correlation)
    whole = samples.weights @ (target(vectors)["response"] < 1)
    runs = [adaptive(target, samples, vectors, 30, 1.0, stream(seed, 0, 1)) for seed in range(150)]
    assert all(len(run.weights) == 30 and run.weights.sum() == pytest.approx(1) for run in runs)
    pf = np.array([run.weights @ (run.response < 1) for run in runs])
    assert pf.mean() == pytest.approx(whole, abs=3.5 * stats.sem(pf))
    assert correlation < 0.9 or stats.variation(pf) < 0.2
    assert regressed_moments(runs[:1], "fs").mean == pytest.approx(np.exp(0.375 + 0.15**2 / 2), rel=0.1)


def test_more_runs_keep_every_earlier_one(parent):
    few, many = (adaptive(plane(2.5, 0.97), *parent, runs, 1.0, stream(0, 0, 1)) for runs in (25, 70))
    assert set(few.picks) < set(many.picks)


def test_a_latin_hypercube_fills_every_interval():
    seen = []
    latin_hypercube(lambda vectors: seen.append(vectors) or plane(3, 1)(vectors), 2, 50, stream(0, 0, 0))
    assert np.all(np.sort(np.floor(50 * stats.norm.cdf(seen[0])), axis=0) == np.arange(50)[:, None])


def test_a_finished_run_is_extended_without_losing_work(site):
    first = slopewrap.run(site.write({"sub_bins = 10": "target_runs = 25"}), workers=1)
    assert len(site.calls("fine")) == first["stages"][1]["evaluations"] <= 25
    coarse, second = len(site.calls("coarse")), slopewrap.run(site.write({"sub_bins = 10": ""}), workers=1)
    assert len(site.calls("fine")) == second["stages"][1]["evaluations"] > 50
    assert len(site.calls("coarse")) == coarse
    assert second["pf_interval"][0] < EXACT < second["pf_interval"][1]
    assert second["fs"]["mean"] == pytest.approx(2, rel=0.05)


@pytest.mark.parametrize("method", ['"monte_carlo"', '"latin_hypercube"', '"subset"\nsamples = 100'])
def test_a_run_grows_to_the_precision_asked_for(site, method):
    summary = slopewrap.run(site.with_analysis(f'method = {method}\nmodel = "fine"\ncov = 0.25'), workers=1)
    assert 0.1 < summary["pf_cov"] <= 0.25
    assert summary["pf"] == pytest.approx(EXACT, rel=0.75)
    assert len(site.calls("fine")) == summary["stages"][0]["evaluations"]
    assert slopewrap.results(site.out)["summary"] == summary


def test_a_run_keeps_to_its_hours(site):
    site.model("fine", extra="time.sleep(0.01)")
    path = site.with_analysis('method = "monte_carlo"\nmodel = "fine"\ncov = 0.01\nhours = 0.0003')
    summary = slopewrap.run(path, workers=1)
    assert 4 < summary["stages"][0]["evaluations"] <= 108
    assert "not reached within the hours" in " ".join(summary["warnings"])
    forecast = slopewrap.check(path, pilot=True)["stages"][0]
    assert forecast["seconds_each"] >= 0.01 and forecast["seconds"] >= forecast["seconds_each"]
