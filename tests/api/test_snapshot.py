"""A command works on its files as they were at its start, and replaces no file of the user's."""

import json
import math
import os

import numpy as np
import pytest
from conftest import STUDY, edit
from scipy.special import ndtr
from slopes import XIAO, lognormal, soil, write

import slopewrap as sw
from slopewrap.core.snapshot import confirm, files_read, read_once, snapshot
from slopewrap.runs.storage.outfiles import LIST
from slopewrap.runs.workers.pool import Pool

FORM = 'method = "form"\nmodel = "fine"\n'
FEW = 'method = "latin_hypercube"\nmodel = "fine"\nsamples = 20\n'
ASSESSMENT = '[assessment]\nload = "soils.clay.unit_weight"\nhazard = "floods.csv"\ntarget = "RC1"\n'
MEAN = "soils.clay.cohesion.mean"


@pytest.fixture
def meanwhile(monkeypatch):
    """Do something when the first analyses start."""

    def arrange(action):
        pending = [action]
        analyse = Pool.map

        def interrupted(*arguments):
            while pending:
                pending.pop()()
            return analyse(*arguments)

        monkeypatch.setattr(Pool, "map", interrupted)

    return arrange


@pytest.fixture
def assessed(site):
    (site.folder / "floods.csv").write_text("T,weight\n10,18\n100,21\n", encoding="utf-8")
    site.model("fine", demand="(1.0 * sample.unit_weight.mean())")
    return site.with_analysis(FORM + ASSESSMENT)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("command", ["assess", "design"])
def test_saving_the_files_meanwhile_changes_nothing(site, assessed, meanwhile, command):
    def carry_out(out):
        vary = [{MEAN: (30, 300)}] if command == "design" else []
        return getattr(sw, command)(assessed, *vary, out=site.folder / out, report=False)

    def save():
        edit(assessed, {"cov = 0.3": "cov = 0.1"})
        edit(site.folder / "floods.csv", {"21": "19"})
        edit(site.folder / "fine.py", {"(1.0 *": "(0.2 *"})

    undisturbed = carry_out("first")
    meanwhile(save)
    assert carry_out("second") == undisturbed
    assert carry_out("third") != undisturbed


def test_a_sweep_is_of_the_study_at_its_start(site, meanwhile):
    study = site.with_analysis(FORM)
    text = study.read_text(encoding="utf-8")
    meanwhile(lambda: (edit(study, {"cov = 0.3": "cov = 0.1"}), site.model("fine", demand=5)))
    table = sw.sweep(study, {MEAN: [30, 40]}, report=False)
    sigma = math.sqrt(math.log(1.09))
    exact = [ndtr(math.log(20 / mean) / sigma + sigma / 2) for mean in (30, 40)]
    assert list(table["pf"]) == pytest.approx(exact, rel=0.01)
    assert sw.Run.open(site.folder / "study-sweep" / table["folder"][1]).pf == table["pf"][1]
    assert text != study.read_text(encoding="utf-8")


def test_a_sweep_keeps_the_data_and_the_included_files_that_it_began_with(tmp_path, meanwhile):
    nodes = "1, 0, 0\n2, 30, 0\n3, 30, 4\n4, 0, 10\n"
    files = {
        "deck.inp": "*NODE\n*INCLUDE, INPUT=nodes.txt\n*ELEMENT, TYPE=CPE4\n1, 1, 2, 3, 4\n",
        "nodes.txt": nodes,
        "grid.csv": "x,y,pressure\n-1,-1,10\n31,-1,10\n31,30,10\n-1,30,10\n",
        "model.py": "def fs(s):\n    return s.pore_pressure.mean() + s.nodes.max(axis=0)[1]\n",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    model = {"solver": "python", "function": "model.py:fs", "mesh": "deck.inp"}
    tables = {"pressure_grid": {"file": "grid.csv"}, "analysis": {"method": "monte_carlo", "samples": 2}}
    study = write(tmp_path, soil(None, lognormal(30, 0.2)), model, **tables)
    meanwhile(lambda: [edit(tmp_path / name, {"10": "15"}) for name in ("nodes.txt", "grid.csv")])
    assert list(sw.sweep(study, {"seed": [1, 2]}, report=False)["mean_fs"]) == pytest.approx([20, 20])
    assert list(sw.sweep(study, {"seed": [1, 2]}, report=False)["mean_fs"]) == pytest.approx([30, 30])


def test_a_module_that_is_edited_between_two_runs_of_a_sweep_stops_it(site, monkeypatch):
    (site.folder / "demand.txt").write_text("20", encoding="utf-8")
    study = site.with_analysis(FEW, {'"fine.py:fs"': '"fine.py:fs"\ndepends = ["demand.txt"]'})

    def note(_, text):
        if text.startswith("Run 2"):
            (site.folder / "demand.txt").write_text("10", encoding="utf-8")

    monkeypatch.setattr("slopewrap.reporting.text.progress.Progress.note", note)
    with pytest.raises(sw.RunError, match=r"demand\.txt: was changed"):
        sw.sweep(study, {MEAN: [30, 40]}, report=False)


def test_a_changed_file_is_never_read_in_a_second_way(tmp_path):
    def words(path, count):
        return path.read_text(encoding="utf-8").split()[:count]

    path = tmp_path / "a.txt"
    other = tmp_path / "b.txt"
    for file in (path, other):
        file.write_text("one two", encoding="utf-8")
    with snapshot():
        read_once(words, path, 1).clear()
        confirm([path, other])
        for file in (path, other):
            file.write_text("three four", encoding="utf-8")
        with snapshot():
            assert files_read() == []
            assert read_once(words, path, 1) == ["one"] and files_read() == [path]
        with pytest.raises(sw.RunError, match=r"a\.txt: was changed"):
            read_once(words, path, 2)
        with pytest.raises(sw.RunError, match=r"b\.txt: was changed"):
            confirm([path, other])
    assert read_once(words, path, 1) == ["three"]


def test_no_report_leaves_no_report_of_another_model(site, assessed):
    out = site.folder / "study-assessment"
    site.model("fine", demand="(0.1 * sample.unit_weight.mean())")
    assert sw.assess(assessed)["meets"] == "yes"
    sw.assess(assessed, report=False)
    page = (out / "report.html").read_bytes()
    site.model("fine", demand="sample.unit_weight.mean()")
    assert sw.assess(assessed, report=False)["meets"] == "no"
    assert not (out / "report.html").exists() and (out / "previous/1/report.html").read_bytes() == page
    assert json.loads((out / "previous/1/assessment.json").read_bytes())["meets"] == "yes"


def test_a_deck_is_not_exported_once_a_data_file_has_changed(tmp_path):
    rows = "x,y,pressure\n-1,-1,10\n99,-1,10\n99,30,10\n-1,30,10\n"
    (tmp_path / "grid.csv").write_text(rows, encoding="utf-8")
    (tmp_path / "model.py").write_text("def fs(s):\n    return s.cohesion.mean() / 30\n", encoding="utf-8")
    model = {"solver": "python", "function": "model.py:fs", "element_size": 5}
    tables = {"pressure_grid": {"file": "grid.csv"}, "analysis": {"method": "monte_carlo", "samples": 2}}
    sw.run(study := write(tmp_path, soil(XIAO, lognormal(30, 0.2), 10), model, **tables))
    assert sw.export(study, solver="abaqus")[0].is_file()
    edit(tmp_path / "grid.csv", {"10": "15"})
    with pytest.raises(sw.InputError, match=r"grid\.csv: has changed since the run"):
        sw.export(study, solver="abaqus", out=tmp_path / "new")
    assert not (tmp_path / "new").exists()


@pytest.mark.parametrize(
    ("name", "command"),
    [
        ("latin_hypercube-1.vtu", lambda study, out: sw.export(study, ["map", "vtu"], sample=1, out=out)),
        ("latin_hypercube-1-deck/job.inp", lambda s, out: sw.export(s, sample=1, solver="abaqus", out=out)),
        ("page.html", lambda study, out: sw.report(study, out=out / "page.html")),
        ("ground.png", lambda study, out: sw.field(study, samples=10, out=out / "ground.png")),
        ("sweep.png", lambda study, out: sw.sweep(study, {MEAN: [30]}, out=out, report=False)),
        ("fragility.csv", lambda study, out: sw.assess(study, out=out, report=False)),
    ],
    ids=["export", "deck", "report", "field", "sweep", "assess"],
)
def test_out_replaces_only_what_slopewrap_wrote(site, assessed, name, command):
    study = site.with_analysis(FEW + ASSESSMENT)
    sw.run(study)
    out = site.folder / "mine"
    (out / "analyses").mkdir(parents=True)
    (out / name).parent.mkdir(exist_ok=True)
    (out / name).write_bytes(b"mine")
    with pytest.raises(sw.InputError, match=f"{os.path.basename(name)}: was not written by"):  # noqa: PTH119
        command(study, out)
    assert contents(out) == {out / name: b"mine"}
    (out / name).unlink()
    command(study, out)
    command(study, out)
    edited = (out / name).read_bytes() + b"my note"
    (out / name).write_bytes(edited)
    with pytest.raises(sw.InputError, match="or has been edited since"):
        command(study, out)
    assert (out / name).read_bytes() == edited


def test_an_assessment_from_before_the_list_of_files_continues(site, assessed):
    first = sw.assess(assessed, report=False)
    (site.folder / "study-assessment" / LIST).unlink()
    assert sw.assess(assessed, report=False) == first


def test_numpys_numbers_are_arguments_like_any_other(site):
    study = site.with_analysis(FEW)
    plain = sw.run(study, seed=5, out=site.folder / "plain")
    assert sw.run(study, seed=np.int64(5), workers=np.int32(1))["fs"] == plain["fs"]
    assert sw.results(study, threshold=np.float32(1.5))["summary"]["threshold"] == 1.5
    assert sw.export(study, "vtu", sample=np.int64(2))[0].name == "latin_hypercube-2.vtu"
    for seed in (1.5, "5", True, -1):
        with pytest.raises(sw.InputError, match="seed: must be"):
            sw.run(study, seed=seed)


@pytest.mark.parametrize(
    ("key", "meant"),
    [
        ("watr", "water"),
        ("soils.caly", "clay"),
        ("soils.clay.cohesion.gradeint", "gradient"),
        ("models.fine.element_sise", "element_size"),
        ("models.fine.depend", "depends"),
    ],
)
def test_removing_a_misspelt_key_is_an_error(site, key, meant):
    with pytest.raises(sw.InputError, match=f"{key}: there is no such key.*Did you mean '{meant}"):
        sw.Study.load(site.study).replace({key: None})


def test_a_key_may_be_removed_whether_or_not_it_is_there(site):
    study = sw.Study.load(site.write(text=STUDY))
    assert study.replace({"water": None, "models.fine.depends": None, "soils.clay.ru": None}) == study
    assert study.replace({"analysis": None, "models.coarse": None}).models.keys() == {"fine"}
