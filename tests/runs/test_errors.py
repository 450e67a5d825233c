"""The errors of the mesh and of the soils' means."""

import numpy as np
import pytest
from scipy import stats
from slopes import CHO, XIAO, lognormal, soil, write

import slopewrap
from slopewrap.runs.mesh_limits import extrapolated

SIGMA = np.sqrt(np.log1p(0.2**2))
# Its FS is 2% too high for each metre of the elements' height.
MODEL = """\
import numpy as np


def fs(sample):
    with open("calls", "a") as calls:
        calls.write("x")
    size = np.median(np.diff(np.unique(sample.nodes[sample.nodes[:, 0] == 0, 1])))
    return sample.cohesion.mean() / 20 * (1 + 0.02 * size)
"""


def own_model(folder, cohesion, **analysis):
    (folder / "own.py").write_text(MODEL, encoding="utf-8")
    model = {"solver": "python", "function": "own.py:fs", "element_size": 2}
    return write(folder, soil(XIAO, cohesion), model, analysis=analysis)


@pytest.mark.parametrize(
    "method", ["monte_carlo", "latin_hypercube", "subset", "importance", "line_sampling"]
)
def test_a_known_error_of_the_mesh_is_taken_out_when_that_is_asked_for(tmp_path, method):
    summary = slopewrap.run(
        own_model(tmp_path, lognormal(27, 0.2), method=method, samples=600, mesh_check=True)
    )
    check, truth = summary["mesh_check"], stats.norm.cdf(SIGMA / 2 - np.log(27 / 20) / SIGMA)
    assert check["fs_ratio"] == pytest.approx(1 / 1.04, abs=0.002)
    assert summary["pf_on_mesh"] < summary["pf"] == check["pf"]
    assert summary["pf_interval"][0] < truth < summary["pf_interval"][1]
    assert slopewrap.results(tmp_path)["summary"] == summary


def test_a_users_own_solver_is_never_run_for_it_unasked(tmp_path):
    summary = slopewrap.run(own_model(tmp_path, lognormal(27, 0.2), method="monte_carlo", samples=50))
    assert summary["mesh_check"] is None and (tmp_path / "calls").stat().st_size == 50
    assert summary["pf"] == summary["pf_on_mesh"]


def test_the_bundled_solver_is_checked_towards_bishops_answer_unless_that_is_refused(tmp_path):
    def run(**keys):
        analysis = {"method": "mechanisms", "learning_runs": 40, "target_runs": 20} | keys
        study = write(tmp_path, soil(XIAO, lognormal(30, 0.2)), {"element_size": 2.5}, analysis=analysis)
        return slopewrap.solve(study)["fs"], slopewrap.run(study)

    fs, summary = run()
    assert abs(fs * summary["mesh_check"]["fs_ratio"] - 1.51) < abs(fs - 1.51) / 2  # 1.524 by circles
    assert summary["errors"]["mesh"] == pytest.approx(summary["pf"] / summary["pf_on_mesh"])
    without = run(mesh_check=False)[1]
    assert "mesh_check" not in without and without["pf"] == without["pf_on_mesh"]
    assert without["pf"] == pytest.approx(summary["pf_on_mesh"], rel=0.1)


@pytest.mark.slow
def test_an_even_extrusion_is_checked_in_its_section(tmp_path):
    """Between smooth ends, Cho's slope has its published FS of 1.204."""
    tables = {
        "slope": {"length": 20, "ends": "smooth"},
        "analysis": {"method": "importance", "samples": 20, "threshold": 1.22},
    }
    study = write(tmp_path, soil(CHO, lognormal(10, 0.05), 30), {"element_size": [1.6, 1.6, 10]}, **tables)
    on_mesh = slopewrap.solve(study)["fs"]
    check = slopewrap.run(study)["mesh_check"]
    assert check["scales"][:2] == [0.5, 0.25]
    assert on_mesh > 1.23 and on_mesh * check["fs_ratio"] == pytest.approx(1.204, rel=0.01)


@pytest.mark.parametrize(("step", "meshes"), [(0.5, 1), (0.5, 3), (0.5**0.5, 1)])
def test_any_series_of_finer_meshes_extrapolates_alike(step, meshes):
    fs = 1 + 0.03 * step ** np.arange(meshes + 1)
    drops = [np.full(4, drop) for drop in np.diff(np.log(fs))]
    assert extrapolated(drops, step, 30).ratio == pytest.approx(1 / 1.03, abs=0.001)


@pytest.mark.parametrize("method", ["mechanisms", "importance", "form"])
def test_an_uncertain_mean_is_one_more_lognormal_factor(tmp_path, method):
    analysis = {"method": method, "mesh_check": False}
    analysis |= {"samples": 300} if method == "importance" else {}
    study = write(
        tmp_path, soil(XIAO, lognormal(42, 0.2) | {"mean_cov": 0.15}), {"element_size": 3}, analysis=analysis
    )
    margin, both = np.log(slopewrap.solve(study)["fs"]), np.hypot(SIGMA, np.sqrt(np.log1p(0.15**2)))
    summary = slopewrap.run(study)
    assert summary["pf"] == pytest.approx(
        stats.norm.cdf(both / 2 - margin / both), rel=0.3 if method == "importance" else 0.1
    )
    if method != "form":
        known = stats.norm.isf(summary["errors"]["pf_with_known_means"])
        assert (
            known == pytest.approx(margin / SIGMA - SIGMA / 2, rel=0.12)
            and summary["errors"]["largest"] == "mean"
        )


def test_spatial_averaging_does_not_reduce_it(tmp_path):
    clay = soil(
        XIAO, lognormal(30, 0.3) | {"mean_cov": 0.2}, correlation={"model": "exponential", "distance": 0.7}
    )
    (tmp_path / "own.py").write_text(
        "def fs(sample):\n    return sample.cohesion.mean() / 30\n", encoding="utf-8"
    )
    model = {"solver": "python", "function": "own.py:fs", "element_size": 1}
    summary = slopewrap.run(
        write(
            tmp_path,
            clay,
            model,
            field={"variance_error": 0.3},
            analysis={"method": "monte_carlo", "samples": 300},
        )
    )
    assert summary["fs"] == pytest.approx({"mean": 1, "cov": 0.2}, abs=0.035)
