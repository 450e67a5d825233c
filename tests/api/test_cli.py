import json
import os
import re
import subprocess
import sys

import pytest
from conftest import edit
from typer.testing import CliRunner

import slopewrap
from slopewrap.api.cli import app
from slopewrap.api.commands.init import choices

OWN = ("bishop", "spencer", "morgenstern_price", "janbu", "ordinary", "uplift_van", "infinite_slope")


def cli(*arguments, **environment):
    command = [sys.executable, "-m", "slopewrap", *map(str, arguments)]
    return subprocess.run(
        command, capture_output=True, text=True, errors="replace", env=os.environ | environment
    )


@pytest.mark.parametrize(
    "option",
    [
        {"example": name}
        for name in ("small", "xiao2016", "cho2010", "runout", "nails", "embankment", "dike", "terrain")
    ]
    + [{"solver": name} for name in ("builtin", "command", "python", *OWN)],
    ids=str,
)
def test_every_shipped_study_is_valid_and_never_overwrites(tmp_path, option):
    warnings = slopewrap.check(slopewrap.init(tmp_path, **option))["warnings"]
    assert not warnings
    assert next(iter(option.values())) in CliRunner().invoke(app, ["init", "--help"]).stdout
    with pytest.raises(slopewrap.InputError, match="is already there"):
        slopewrap.init(tmp_path, **option)


def test_circles_get_no_warning_where_no_wedge_is_weaker(tmp_path):
    """Bishop's circle is within 1% of finite elements here."""
    edit(
        study := slopewrap.init(tmp_path, example="runout"), {'"builtin"': '"bishop"', "mechanisms": "subset"}
    )
    assert slopewrap.check(study)["warnings"] == []


@pytest.mark.parametrize("solver", sorted(set(choices("slopewrap.templates")) - {"builtin", "python", *OWN}))
def test_each_program_has_an_example_whose_deck_renders(tmp_path, solver):
    study = slopewrap.init(tmp_path, example=solver)
    if solver != "command":
        edit(study, {f'solver = "{solver}"': f'solver = "{solver}"\ncommand = "{{python}}"'})
    assert solver in [model["solver"] for model in slopewrap.check(study)["models"].values()]


def test_the_papers_slope_at_its_mean_values(tmp_path):
    assert cli("init", tmp_path, "--example", "xiao2016").returncode == 0
    study = tmp_path / "study.toml"
    coarse, fine = (
        json.loads(cli("solve", study, "--model", m, "--json").stdout) for m in ("coarse", "fine")
    )
    assert (coarse["fs"], fine["fs"]) == pytest.approx((1.651, 1.593), rel=0.03)
    assert fine["sliding_volume"] == pytest.approx(9068, rel=0.2)
    assert fine["sliding_length"] == pytest.approx(91, rel=0.1)
    plan = cli("check", study).stdout
    assert "exp(-(d/l)^2)" in plan
    assert "35.45 m horizontal" in plan  # the scale of fluctuation, 20 sqrt(pi)


def test_with_one_random_strength_the_bundled_solver_is_in_proportion_to_it(site):
    keys = 'method = "monte_carlo"\nmodel = "fine"\nsamples = 60\nmesh_check = false'
    changes = {"seed = 3": "[slope]\nlength = 20", "size = 2": "size = [2, 2, 5]", "mean = 40": "mean = 20"}
    bundled = site.with_analysis(keys, changes | {'"python"\nfunction = "fine.py:fs"': '"builtin"'})
    site.model("fine", demand=20 / slopewrap.solve(bundled)["fs"])
    result = slopewrap.run(bundled)
    expected = slopewrap.run(site.with_analysis(keys, changes))
    assert result["pf"] == expected["pf"] > 0
    assert result["fs"] == pytest.approx(expected["fs"], rel=0.002)
    assert result["sliding_volume"]["cov"] < 0.03


def test_results_go_to_stdout_and_plain_progress_to_stderr(site):
    run = cli("run", site.write({"Test slope": "[bold]\u659c\u9762"}), PYTHONIOENCODING="cp1252")
    assert run.returncode == 0
    assert run.stdout.startswith("[bold]")
    assert re.search(r"3 +below [\d.]+ +0.001 +20/20 +1.00e-03 +[\d.]+ +10/10", run.stdout)
    assert "preliminary (coarse): 560/560, done" in run.stderr
    assert "\x1b" not in run.stderr
    assert run.stdout in cli("status", site.out, PYTHONIOENCODING="cp1252").stdout


def test_exit_codes_and_tracebacks(site):
    site.model("fine", extra="1 / 0")
    for arguments, code in (
        (["solve", site.study], 1),
        (["solve", site.study, "--model", "medium"], 2),
        (["run", site.folder / "gone.toml"], 2),
        (["run", site.study, "--workers", "0"], 2),
        (["run", site.study, "--out", site.study], 2),
        (["status", site.folder], 2),
    ):
        run = cli(*arguments)
        assert (run.returncode, run.stdout) == (code, "")
        assert run.stderr.startswith("Error: ")
        assert "Traceback" not in run.stderr
    assert "Traceback" in cli("--debug", "solve", site.study).stderr
    assert "Traceback" in cli("solve", site.study, "--debug").stderr


def test_the_bundled_solver_refuses_level_ground_and_doubts_a_crude_mesh(site):
    bundled = {'"python"\nfunction = "fine.py:fs"': '"builtin"'}
    [warning] = slopewrap.solve(site.write(bundled | {"size = 2": "size = 5"}))["warnings"]
    assert warning.startswith("models.fine has so few elements")
    with pytest.raises(slopewrap.InputError, match=r"soils: the ground is level"):
        slopewrap.check(site.write(bundled | {"[40, 4], [30, 4], [18, 10]": "[40, 10]"}))
