"""The Python interface for scripts and notebooks."""

import shutil
import threading
import tomllib

import numpy as np
import pytest
from conftest import TESTS
from scipy.stats import lognorm
from slopes import XIAO

import slopewrap as sw

CLAY = {"polygon": XIAO, "unit_weight": 20, "cohesion": {"distribution": "lognormal", "mean": 30, "cov": 0.3}}
DEMAND = 20


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def by_function(function, samples=400):
    model = sw.Model(solver="python", function=function, element_size=5)
    analysis = sw.Analysis(method="monte_carlo", samples=samples)
    return sw.Study(soils={"clay": sw.Soil(**CLAY)}, models={"m": model}, analysis=analysis)


def test_a_study_solves_and_a_changed_one_leaves_it_alone():
    study = sw.Study(soils={"clay": CLAY | {"polygon": np.array(XIAO)}}, models={"m": {"solver": "bishop"}})
    weak = study.replace({"soils.clay.cohesion.mean": np.float64(15)})
    assert [weak.solve().fs, study.solve().fs] == pytest.approx([0.762, 1.524], rel=0.002)
    assert sw.solve(weak)["fs"] == weak.solve().fs and sw.check(study)["variables"] == 1
    assert isinstance(study.soils["clay"], sw.Soil) and study.soils["clay"].cohesion.mean == 30
    study.soils["clay"].polygon.clear()
    with pytest.raises(AttributeError, match="replace"):
        study.seed = 3
    assert study == weak.replace({"soils.clay.cohesion.mean": 30}) != weak


def test_mistakes_name_their_key():
    with pytest.raises(sw.InputError, match=r"cohesoin: unknown key. Did you mean 'cohesion'"):
        sw.Soil(unit_weight=20, cohesoin=3)
    with pytest.raises(sw.InputError, match="models: is missing"):
        sw.Study(soils={"clay": CLAY})
    with pytest.raises(sw.InputError, match=r"soils.clay.unit_weight: must be a number"):
        by_function(len).replace({"soils.clay.unit_weight": "20"})


def test_a_run_has_the_exact_pf_and_opens_again(tmp_path):
    run = by_function(lambda sample: sample.cohesion.mean() / DEMAND).run("out", report=False)
    exact = lognorm(np.log(1.09) ** 0.5, scale=30 / 1.09**0.5).cdf(DEMAND)
    assert run.pf_interval[0] < exact < run.pf_interval[1]
    assert run.samples.weight @ (run.samples.fs < 1) == pytest.approx(run.pf)
    assert sw.Run.open("out").summary == run.summary == sw.status(run)["summary"]
    assert run.plot("cdf")._repr_png_().startswith(b"\x89PNG")
    with pytest.raises(sw.InputError, match=r"no figure 'pdf'.*cdf"):
        run.plot("pdf")


@pytest.mark.workers
def test_a_function_is_taken_with_the_variables_that_it_uses(monkeypatch):
    study = by_function(lambda sample: sample.cohesion.mean() / DEMAND, samples=4)
    first = study.run(report=False, workers=1)
    monkeypatch.setitem(globals(), "DEMAND", 10)
    assert study.run(report=False, workers=1).summary["fs"]["mean"] == pytest.approx(
        2 * first.summary["fs"]["mean"]
    )
    with pytest.raises(sw.InputError, match="has changed since"):
        first.samples  # noqa: B018


def test_a_function_that_cannot_be_sent_or_ignores_the_loads_is_named():
    lock = threading.Lock()
    with pytest.raises(sw.InputError, match=r"models.m.function: .* cannot be sent"):
        by_function(lambda sample: lock).solve()
    wet = {"water.table": [(0, 4), (40, 4)]}
    assert "never mentions sample.loads" in by_function(lambda s: 2.0).replace(wet).solve().warnings[0]
    assert not by_function(lambda s: 2.0 - s.loads.seismic).replace(wet).solve().warnings


@pytest.mark.parametrize("example", ["site", "command", "abaqus", "runout"])
def test_a_study_saved_elsewhere_is_the_same_study(tmp_path, example):
    path = sw.init("first", example=example)
    study = sw.Study.load(path)
    assert study.save("first/copy.toml").read_bytes() == path.read_bytes()
    elsewhere = study.replace({"title": 'A "quoted" \u8fb9\u5761 \\'}).save("far/away/copy.toml")
    assert sw.Study.load(elsewhere).title == 'A "quoted" \u8fb9\u5761 \\'
    if example == "abaqus":
        assert "../../first/slope.inp" in elsewhere.read_text(encoding="utf-8")
    else:
        assert sw.solve(elsewhere)["fs"] == sw.solve(path)["fs"]


def test_a_saved_function_runs_from_the_command_line_too():
    path = by_function(lambda sample: sample.cohesion.mean() / DEMAND).save("saved/study.toml")
    assert sw.solve(path)["fs"] == pytest.approx(1.5)
    assert tomllib.loads(path.read_text(encoding="utf-8"))["soils"]["clay"] == CLAY


def test_users_text_stays_text_in_a_notebook():
    study = by_function(lambda sample: 2.0, samples=3).replace({"title": "<b>"})
    for shown in (study, study.run(report=False)):
        assert "&lt;b&gt;" in shown._repr_html_() and "<b>" not in shown._repr_html_()


@pytest.mark.slow
def test_the_example_notebook(tmp_path):
    import nbclient
    import nbformat

    notebook = nbformat.read(shutil.copy(TESTS.parent / "examples" / "first_study.ipynb", tmp_path), 4)
    nbclient.NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    kinds = [
        kind for cell in notebook.cells for out in cell.get("outputs", []) for kind in out.get("data", {})
    ]
    assert kinds.count("image/png") == 2 and kinds.count("text/html") >= 4
