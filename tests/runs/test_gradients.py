from types import SimpleNamespace

import numpy as np
import pytest
from scipy import integrate, stats
from slopes import CHO, XIAO, soil, write

import slopewrap
from slopewrap import InputError
from slopewrap.ground.draw import Draw
from slopewrap.model.build import build_model
from slopewrap.model.model import sample_on
from slopewrap.model.project import Project
from slopewrap.reliability.methods.design_points import DesignPoints
from slopewrap.reliability.methods.first_order import form
from slopewrap.reliability.methods.importance import importance
from slopewrap.reliability.methods.streams import stream
from slopewrap.reliability.samples import OUTCOME
from slopewrap.runs.answer import answer

CORRELATION = {"model": "squared_exponential", "distance": {"horizontal": 15, "vertical": 4}}
WET = {"water": {"table": [[0, 9], [30, 4]]}, "loads": {"seismic": {"coefficient": 0.05, "direction": "+x"}}}


def lognormal(mean, cov=0.3):
    return {"distribution": "lognormal", "mean": mean, "cov": cov}


@pytest.mark.parametrize(
    ("more", "tables"),
    [
        ({"friction_angle": 0, "cohesion": lognormal(40)}, {"slope": {"length": 30}}),
        ({"cross_correlation": [["cohesion", "friction_angle", -0.5]]}, {}),
        ({"ru": lognormal(0.1), "tensile_strength": 2, "dilation_angle": 5}, WET),
        ({}, {"analysis": {"method": "form", "response": "load_factor"}}),
    ],
)
def test_the_solvers_gradient_matches_finite_differences(tmp_path, more, tables):
    silt = soil(CHO, lognormal(15), lognormal(25, 0.2), lognormal(19, 0.1), correlation=CORRELATION) | more
    size = [2, 2, 6] if "slope" in tables else 1
    project = Project(write(tmp_path, silt, {"element_size": size}, **tables))
    model, draw = build_model(project, "m", tmp_path), Draw.on(project.ground, project.mesh("m"))
    model.adapter.prepare()

    def analysed(vector):
        response = model.adapter.analyse(sample_on(model.mesh, draw(vector)))
        return np.log(response.load_factor or response.fs), response

    vector = np.random.default_rng(0).normal(size=project.ground.size) / 2
    gradient = draw.back(vector, analysed(vector)[1].sensitivity())
    for part in np.split(np.arange(len(vector)), len(project.study.soils["s0"].random)):
        step = np.zeros(len(vector))
        step[part] = 0.3 * gradient[part] / np.linalg.norm(gradient[part])
        assert (analysed(vector + step)[0] - analysed(vector - step)[0]) / 2 == pytest.approx(
            gradient @ step, rel=0.06
        )


def test_fosm_on_the_infinite_slope_of_griffiths_huang_and_fenton(tmp_path):
    material = {"unit_weight": 17, "cohesion": lognormal(10), "tan_friction_angle": lognormal(0.5774)}
    model = {"solver": "infinite_slope", "depth": 5, "angle": 30}
    summary = slopewrap.run(write(tmp_path, material, model, analysis={"method": "fosm"}), workers=1)
    assert summary["fs"]["mean"] == pytest.approx(1.27, abs=0.005)
    assert summary["first_order"]["std"] == pytest.approx(0.311, abs=0.001)
    assert summary["pf"] == pytest.approx(0.19, abs=0.002)
    assert summary["pf_interval"] is None
    assert slopewrap.results(tmp_path / "study-run", threshold=0.8)["summary"]["pf"] == pytest.approx(
        0.036, abs=0.001
    )


def test_form_on_their_undrained_slope(tmp_path):
    clay = soil([[0, 0], [40, 0], [20, 10], [0, 10]], lognormal(30.6))
    summary = slopewrap.run(
        write(tmp_path, clay, analysis={"method": "form", "mesh_check": False}), workers=1, report=True
    )
    assert summary["pf"] == pytest.approx(0.266, abs=0.005)
    assert summary["stages"][0]["evaluations"] <= 3
    assert "sees one mechanism" in summary["warnings"][0]
    page = (tmp_path / "study-run/report.html").read_text(encoding="utf-8")
    assert "To first order" in page and "What matters most" in page
    with pytest.raises(InputError, match="design point belongs"):
        slopewrap.report(tmp_path / "study-run", threshold=1.1)


def test_form_joins_the_solvers_gradient_to_differences(tmp_path):
    """FS is in proportion to strength over weight, so with lognormal factors its logarithm is linear."""
    clay = soil(XIAO, lognormal(40), unit_weight=lognormal(20, 0.1))
    path = write(
        tmp_path,
        clay,
        {"element_size": 2},
        analysis={"method": "form", "model_factor": lognormal(1, 0.2), "mesh_check": False},
    )
    a, b, c = np.log1p(np.array([0.3, 0.1, 0.2]) ** 2)
    solved = slopewrap.solve(path)
    assert solved["sensitivity"]["s0"] == pytest.approx(
        {"cohesion": 1, "tan_friction_angle": 0, "unit_weight": -1, "ru": 0}, abs=0.02
    )
    expected = (np.log(solved["fs"]) - (a - b + c) / 2) / (a + b + c) ** 0.5
    assert slopewrap.run(path, workers=1)["reliability_index"] == pytest.approx(expected, rel=0.005)


def analytic(margin):
    """From a function that gives each vector's margin and its gradient."""

    def differentiate(vectors):
        values, gradients = margin(vectors.astype(float))
        outcomes = np.zeros(len(vectors), OUTCOME)
        outcomes["response"] = np.exp(0.2 * values)
        return outcomes, 0.2 * outcomes["response"][:, None] * gradients

    return differentiate


def test_form_finds_the_nearest_point_of_a_curved_limit():
    """The circle of radius 2 round (3, 4) is 3 from the origin."""

    def margin(x):
        distance = np.linalg.norm(x - [3, 4], axis=1)
        return distance - 2, (x - [3, 4]) / distance[:, None]

    result = form(analytic(margin), 2, 1.0)
    assert result.converged
    assert result.point == pytest.approx([1.8, 2.4], abs=0.02)


def test_importance_sampling_finds_every_mode_and_has_honest_intervals():
    indices = np.array([3.6, 3.6, 3.8, 3.8, 4.0, 4.0])
    exact = 1 - stats.norm.cdf(indices).prod()
    model = analytic(
        lambda x: ((indices - x[:, :6]).min(axis=1), -np.eye(30)[(indices - x[:, :6]).argmin(axis=1)])
    )
    runs = [importance(lambda x: model(x)[0], model, 30, 400, 1.0, stream(seed, 0, 0)) for seed in range(60)]
    assert all(run.weights.sum() == pytest.approx(1) and run.weights.min() >= 0 for run in runs)
    pf, (low, high) = (
        np.array([getattr(answer([run], 1.0), key) for run in runs]).T for key in ("pf", "pf_interval")
    )
    assert pf.mean() == pytest.approx(exact, rel=0.05)
    assert stats.variation(pf) < 0.2
    assert np.mean((low < exact) & (exact < high)) >= 0.88


def lines_through(margin, seed):
    model, kept = analytic(margin), {}
    stage = SimpleNamespace(
        evaluate=lambda x: model(x)[0],
        gradients=lambda: model,
        report=kept.update,
        design_points=DesignPoints.none,
    )
    method = slopewrap.Analysis(method="line_sampling").kind
    return method.draw(stage, 30, seed, 0), list(method.warnings(None, kept))


def test_line_sampling_follows_a_curved_limit_with_honest_intervals():
    def margin(x):
        return 4 - x[:, 0] - 0.05 * x[:, 1] ** 2, -np.eye(30)[0] - 0.1 * x[:, 1:2] * np.eye(30)[1]

    exact = integrate.quad(lambda y: stats.norm.pdf(y) * stats.norm.cdf(0.05 * y * y - 4), -9, 9)[0]
    runs = [lines_through(margin, seed)[0] for seed in range(60)]
    assert all(run.weights.sum() == pytest.approx(1) for run in runs)
    pf, (low, high) = (
        np.array([getattr(answer([run], 1.0), key) for run in runs]).T for key in ("pf", "pf_interval")
    )
    assert pf.mean() == pytest.approx(exact, rel=0.04) and np.mean((low < exact) & (exact < high)) >= 0.85
    assert np.mean([run.weights @ np.log(run.response) for run in runs]) == pytest.approx(
        0.2 * 3.95, rel=0.02
    )


def test_line_sampling_warns_where_modes_compete():
    def margin(x):
        return (4 - x[:, :6]).min(axis=1), -np.eye(30)[x[:, :6].argmax(axis=1)]

    assert all(lines_through(margin, seed)[1] for seed in range(10))
    assert not lines_through(lambda x: (4 - x[:, 0], -np.eye(30)[[0] * len(x)]), 0)[1]
