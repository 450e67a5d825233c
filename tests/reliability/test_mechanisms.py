"""The method of mechanisms, against closed forms. benchmarks/calibration.py has the long checks."""

import itertools

import numpy as np
import pytest
from scipy import stats
from slopes import XIAO, fs, lognormal, soil, write

import slopewrap
from slopewrap.adapters.builtin import Builtin
from slopewrap.core.errors import Unconverged
from slopewrap.failure.bank.bank import MechanismBank
from slopewrap.failure.bank.mechanism import MechanismFinder
from slopewrap.reliability.methods.mechanisms.length import lengthened
from slopewrap.reliability.methods.mechanisms.scaling import scaled_samples
from slopewrap.reliability.methods.monte_carlo import independent
from slopewrap.reliability.samples import OUTCOME
from slopewrap.runs.answer import answer
from slopewrap.runs.workers.pool import Pool

ANALYSIS = {"method": "mechanisms", "learning_runs": 60, "target_runs": 20, "mesh_check": False}
SIGMA = np.sqrt(np.log1p(0.2**2))
FIELD = {"model": "squared_exponential", "distance": {"horizontal": 12, "vertical": 4}}


def exact(mean, size):
    """FS is in proportion to the one lognormal strength."""
    return stats.norm.cdf(SIGMA / 2 - np.log(fs(soil(XIAO, mean), {"element_size": size})) / SIGMA)


def test_a_small_probability_is_found_stored_and_shown(tmp_path, monkeypatch):
    study = write(tmp_path, soil(XIAO, lognormal(52, 0.2)), {"element_size": 3}, analysis=ANALYSIS)
    summary, truth = slopewrap.run(study, report=True), exact(52, 3)
    assert truth < 1e-6 and summary["pf"] == pytest.approx(truth, rel=0.1)
    assert [each["code"] for each in summary["warning_details"]] == ["coarse-mesh", "slide-on-base"]
    assert summary["pf_interval"][0] < truth < summary["pf_interval"][1] < 1.25 * truth
    assert summary["risk"] == pytest.approx(truth * slopewrap.solve(study)["sliding_volume"], rel=0.12)
    assert summary["fs"]["mean"] == pytest.approx(slopewrap.solve(study)["fs"], rel=0.03)
    rows = slopewrap.results(study)["samples"].query("stage == 'target'")
    assert rows.weight.sum() == pytest.approx(1) and rows.analysed.sum() == 20
    assert rows.query("fs < 1").weight.sum() == pytest.approx(summary["pf"])
    assert slopewrap.results(study, threshold=1.2)["summary"]["pf"] == pytest.approx(
        exact(52 / 1.2, 3), rel=0.2
    )
    with pytest.raises(slopewrap.InputError, match="no ground of its own"):
        slopewrap.export(study, "vtu", sample=int(rows.query("analysed == 0")["sample"].iloc[0]))
    assert slopewrap.export(study, "vtu")[0].exists()
    monkeypatch.setattr(
        Pool, "map", lambda _, job, inputs, workers: [pytest.fail("solved again") for _ in inputs]
    )
    assert slopewrap.run(study) == summary


def test_any_target_corrects_the_bank_however_biased(tmp_path):
    (tmp_path / "own.py").write_text(
        "def fs(sample):\n    return sample.cohesion.mean() / 24\n", encoding="utf-8"
    )
    models = {
        "m": {"solver": "builtin", "element_size": 3},
        "own": {"solver": "python", "function": "own.py:fs", "element_size": 3},
    }
    pair = ANALYSIS | {"preliminary": "m", "target": "own", "repeats": 2}
    summary = slopewrap.run(write(tmp_path, soil(XIAO, lognormal(52, 0.2)), models=models, analysis=pair))
    assert summary["pf"] == pytest.approx(stats.norm.cdf(SIGMA / 2 - np.log(52 / 24) / SIGMA), rel=0.1)
    assert summary["stages"][1]["evaluations"] == 40 and summary["stages"][0]["pf"] < summary["pf"] / 20
    with pytest.raises(slopewrap.InputError, match="'own' gives none"):
        slopewrap.check(
            write(
                tmp_path, soil(XIAO, lognormal(52, 0.2)), models=models, analysis=ANALYSIS | {"model": "own"}
            )
        )


def test_a_mode_that_ordinary_ground_never_shows_is_found(tmp_path):
    """The foundation is far the stronger at its mean, but is all that can fail."""
    upper, lower = [[0, 4], [30, 4], [18, 10], [0, 10]], [[0, 0], [40, 0], [40, 4], [0, 4]]
    low, high = 1.0, 30.0
    for _ in range(9):
        middle = (low * high) ** 0.5
        is_weak = fs([soil(upper, 30), soil(lower, middle)], {"element_size": 1.5}) < 1
        low, high = (middle, high) if is_weak else (low, middle)
    truth = stats.lognorm.cdf(low, np.sqrt(np.log1p(0.5**2)), scale=110 / 1.25**0.5)
    soils = [soil(upper, lognormal(30, 0.01)), soil(lower, lognormal(110, 0.5))]
    summary = slopewrap.run(write(tmp_path, soils, {"element_size": 1.5}, analysis=ANALYSIS))
    assert truth < 1e-3 and summary["pf"] == pytest.approx(truth, rel=0.15)


@pytest.mark.parametrize("pair", [{}, {"preliminary": "m", "target": "fine"}])
def test_it_falls_back_and_says_so_when_no_solve_gives_a_mechanism(tmp_path, monkeypatch, pair):
    monkeypatch.setattr(MechanismFinder, "__call__", lambda *_: None)
    models = {"m": {"solver": "builtin", "element_size": 3}} | (
        {"fine": {"solver": "builtin", "element_size": 3}} if pair else {}
    )
    study = write(
        tmp_path, soil(XIAO, lognormal(30, 0.2)), models=models, analysis=ANALYSIS | pair | {"samples": 100}
    )
    summary = slopewrap.run(study, report=not pair)
    assert "fell-back" in [each["code"] for each in summary["warning_details"]]
    assert summary["pf_interval"][0] < exact(30, 3) < summary["pf_interval"][1]
    assert slopewrap.results(study)["summary"] == summary


def test_it_falls_back_when_the_bank_predicts_poorly(tmp_path, monkeypatch):
    price = MechanismBank.predict_fs

    def spoilt(bank, vectors):
        response, rows = price(bank, vectors)
        return response * np.exp(0.4 * np.sin(1000 * vectors[:, 0])), rows

    monkeypatch.setattr(MechanismBank, "predict_fs", spoilt)
    study = write(
        tmp_path, soil(XIAO, lognormal(36, 0.2)), {"element_size": 3}, analysis=ANALYSIS | {"samples": 100}
    )
    summary = slopewrap.run(study)
    assert "does not suit this slope" in summary["warnings"][1]
    assert summary["pf_interval"][0] < exact(36, 3) < summary["pf_interval"][1]


def test_a_search_for_a_mechanism_may_fail_to_converge_but_a_sample_may_not(tmp_path, monkeypatch):
    study = write(tmp_path, soil(XIAO, lognormal(40, 0.2)), {"element_size": 3}, analysis=ANALYSIS)
    truth, analyse, calls = exact(40, 3), Builtin.analyse, itertools.count()

    def fails(self, sample):
        if is_stuck(next(calls)):
            raise Unconverged("did not converge")
        return analyse(self, sample)

    monkeypatch.setattr(Builtin, "analyse", fails)
    is_stuck = {4, 5, 20}.__contains__
    summary = slopewrap.run(study, workers=1)
    assert summary["pf"] == pytest.approx(truth, rel=0.1)
    assert slopewrap.results(study)["summary"] == summary and slopewrap.export(study, "vtu")[0].exists()
    is_stuck = (next(calls) + 25).__lt__
    with pytest.raises(slopewrap.RunError, match="did not converge"):
        slopewrap.run(study, out=tmp_path / "other", workers=1)


def outcomes_of(response, **columns):
    outcomes = np.zeros(len(response), OUTCOME)
    for key, values in (columns | {"response": response, "fs": response}).items():
        outcomes[key] = values
    return outcomes


def test_scaled_samples_are_unbiased_and_their_interval_covers():
    """ln FS is N(0.4, 0.1) by the bank, and the target adds N(-0.03, 0.02)."""
    random, truth, answers = np.random.default_rng(0), stats.norm.cdf(-0.37 / np.hypot(0.1, 0.02)), []
    for _ in range(120):
        normals = random.normal(size=1500) - 3.5
        weights = stats.norm.pdf(normals) / stats.norm.pdf(normals, -3.5) / 1500
        pool = independent(outcomes_of(np.exp(0.4 + 0.1 * normals)), weights)
        priced = np.exp(0.03 + random.uniform(-0.02, 0.02, 24))
        solved = outcomes_of(priced * np.exp(random.normal(-0.03, 0.02, 24)))
        answers.append(answer([scaled_samples(pool, outcomes_of(priced), solved, 22, 0.1, 1.0)], 1.0))
    assert np.mean([each.pf for each in answers]) == pytest.approx(truth, rel=0.05)
    assert 0.9 <= np.mean([each.pf_interval[0] < truth < each.pf_interval[1] for each in answers]) < 1


@pytest.mark.parametrize("share", [0.0, 0.5])
def test_a_window_gives_a_long_chain_of_links_that_share_a_variable(share):
    random, link_weight = np.random.default_rng(0), np.sqrt(1 - share)
    shared, links = random.normal(size=(60_000, 1)), random.normal(size=(60_000, 20))
    response = np.exp(0.35 + 0.1 * (np.sqrt(share) * shared[:, 0] + link_weight * links.min(axis=1)))
    window = independent(outcomes_of(response, sliding_z=links.argmin(axis=1) + 0.5))
    long, normals = lengthened(window, shared, (20, 1000), 1.0), np.linspace(-8, 8, 801)
    for limit in (1.0, 1.05):
        holds = (
            stats.norm.cdf(((0.35 - np.log(limit)) / 0.1 + np.sqrt(share) * normals) / link_weight) ** 1000
        )
        truth = 1 - np.average(holds, weights=stats.norm.pdf(normals))
        assert long.weights @ (response < limit) == pytest.approx(truth, rel=0.15)


@pytest.mark.slow
def test_a_default_window_that_its_slides_fill_is_refused(tmp_path):
    """Nearly all the scatter is of the mean, so a slide is as long as it may be."""
    clay = soil(XIAO, lognormal(30, 0.02) | {"mean_cov": 0.2}, correlation=FIELD)
    study = write(tmp_path, clay, {"element_size": [3, 3, 12]}, slope={"length": 1000}, analysis=ANALYSIS)
    with pytest.raises(slopewrap.InputError, match=r"analysis.window: Many slides.*Give window = 2"):
        slopewrap.run(study)


@pytest.mark.slow
def test_a_long_slope_is_taken_from_a_window(tmp_path, monkeypatch):
    clay, size = soil(XIAO, lognormal(33, 0.3), correlation=FIELD), {"element_size": [3, 3, 8]}
    study = write(tmp_path, clay, size, slope={"length": 10_000}, analysis=ANALYSIS)
    assert slopewrap.check(study)["window"] == 120
    summary = slopewrap.run(study, report=True)
    lengths, pf = (summary["method_figures"][key] for key in ("lengths", "pf_by_length"))
    assert pf[-1] == pytest.approx(summary["pf"], rel=0.01)
    rates = np.diff(-np.log1p(-np.array(pf))) / np.diff(lengths)
    assert rates == pytest.approx(rates[0], rel=0.1)
    assert "Pf of a slope of each length" in (tmp_path / "study-run/report.html").read_text(encoding="utf-8")
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(MechanismBank, "learn", lambda *_: 1 / 0)
        slopewrap.run(write(tmp_path, clay, size, slope={"length": 5000}, analysis=ANALYSIS))
    assert (tmp_path / "study-run/previous").is_dir()  # the mesh is the same, but the run is another
    patch = {"surcharge": {"x": [0, 5], "z": [0, 9], "pressure": 5}}
    with pytest.raises(slopewrap.InputError, match=r"\.z: cannot be honoured by analysis.window"):
        slopewrap.check(
            write(
                tmp_path, clay, size, slope={"length": 900}, loads=patch, analysis=ANALYSIS | {"window": 99}
            )
        )


def test_an_interrupted_run_goes_on_to_the_same_result(tmp_path, monkeypatch):
    clay = soil(XIAO, lognormal(36, 0.3), correlation=FIELD)
    study, learn = write(tmp_path, clay, {"element_size": 2}, analysis=ANALYSIS), MechanismBank.learn
    whole = slopewrap.run(study, out=tmp_path / "whole")
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(
            MechanismBank,
            "learn",
            lambda bank, *rest: learn(bank, *rest) if len(bank.sources) < 20 else 1 / 0,
        )
        slopewrap.run(study)
    with pytest.raises(slopewrap.InputError, match="too few results yet"):
        slopewrap.results(study)
    assert slopewrap.run(study)["pf"] == whole["pf"]


@pytest.mark.slow
def test_lenses_are_priced_without_a_gradient(tmp_path):
    soils = [soil(XIAO, lognormal(30, 0.15)), soil(None, 2, 22)]
    lenses = {"host": "s0", "soils": {"s1": {"share": 0.2, "thickness": 2}}, "elongation": 6, "cell": [6, 1]}

    def run(analysis):
        return slopewrap.run(
            write(
                tmp_path, soils, {"element_size": 2}, lenses=lenses, analysis=analysis | {"threshold": 1.32}
            )
        )

    summary = run({"method": "mechanisms", "mesh_check": False})
    direct = run({"method": "monte_carlo", "samples": 1500, "mesh_check": False})
    assert "fallback" not in summary["method_figures"]
    assert (
        abs(np.log(summary["pf"] / direct["pf"])) < 2.5 * np.hypot(summary["pf_cov"], direct["pf_cov"]) < 0.6
    )


def test_a_target_that_the_bank_cannot_follow_gets_arfem_instead(tmp_path):
    """Its FS depends on the strength far less than in proportion."""
    source = "def fs(sample):\n    return (sample.cohesion.mean() / 19) ** 0.3\n"
    (tmp_path / "own.py").write_text(source, encoding="utf-8")
    python_model = {"solver": "python", "function": "own.py:fs", "element_size": 3}
    models = {"m": {"solver": "builtin", "element_size": 3}, "own": python_model}
    pair = ANALYSIS | {"preliminary": "m", "target": "own", "samples": 100}
    summary = slopewrap.run(write(tmp_path, soil(XIAO, lognormal(31, 0.2)), models=models, analysis=pair))
    assert "depends on FS" in summary["method_figures"]["fallback"]
    low, high = summary["pf_interval"]
    assert low < stats.norm.cdf(SIGMA / 2 - np.log(31 / 19) / SIGMA) < high
