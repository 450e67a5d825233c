"""The Code_Aster adapter, with a stand-in for the program."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from conftest import edit
from slopewrap.adapters.code_aster import like_groups

import slopewrap
from slopewrap.mesh.files.read import read_model
from slopewrap.plugin import Fault
from slopewrap.workflow.project import Project


@pytest.fixture
def study(tmp_path):
    command = json.dumps(["{python}", str(Path(__file__).with_name("aster_stand_in.py"))])
    changes = {"timeout = 600": f"command = {command}\nretries = 0", "size = 1": "size = 2"}
    return edit(slopewrap.init(tmp_path, solver="code_aster"), changes)


@pytest.mark.parametrize("cohesion", [30, 11])
def test_the_reduction_loop_finds_fs_on_either_side_of_one(study, cohesion):
    result = slopewrap.solve(edit(study, {"mean = 30": f"mean = {cohesion}"}))
    assert result["fs"] == pytest.approx(cohesion / 20, rel=0.004)
    assert result["sliding_volume"] == pytest.approx(114, rel=0.03)  # the section beyond x = 19


def test_loads_reach_the_command_file_and_their_nodes_have_groups(study, tmp_path):
    loads = "[loads]\nsurcharge = { x = [3, 8], pressure = 10 }"
    adapter = Project(edit(study, {"seed = 1": loads})).model("fine", tmp_path).adapter
    adapter.write(adapter.mean, tmp_path)
    forces = re.findall(r'\("(P\d+)", 0, (\S+)\)', (tmp_path / "job.comm").read_text(encoding="utf-8"))
    file = read_model(tmp_path / "job.mail")
    x, force = np.array([(file.nodes[file.node_sets[name][0], 0], float(f)) for name, f in forces]).T
    assert (force.sum(), x @ force / force.sum()) == pytest.approx((-50, 5.5))


def test_the_ends_of_the_range(study):
    assert slopewrap.solve(edit(study, {"mean = 30": "mean = 200"}))["lower_bound"]
    with pytest.raises(slopewrap.RunError, match="did not converge even"):
        slopewrap.solve(edit(study, {"mean = 200": "mean = 2"}))


def test_the_mesh_reads_back_and_fits_80_columns(study, tmp_path):
    adapter = Project(edit(study, {"seed = 1": "[slope]\nlength = 8"})).model("fine", tmp_path).adapter
    adapter.write(adapter.mean, tmp_path)
    file = read_model(tmp_path / "job.mail")
    assert all(np.array_equal(file.cells[kind], cells) for kind, cells in adapter.mesh.cells.items())
    assert np.array_equal(file.node_sets["HELD_X"], np.flatnonzero(adapter.mesh.fixed[:, 0]))
    assert max(map(len, (tmp_path / "job.mail").read_text(encoding="utf-8").splitlines())) <= 80


def test_too_many_materials_are_grouped_finely():
    values = np.random.default_rng(0).lognormal(0, [0.3, 0.2], (31_000, 2))
    groups = like_groups(values, 9999)
    means = np.column_stack([np.bincount(groups, column) / np.bincount(groups) for column in values.T])
    assert len(means) <= 9999
    assert np.abs(means[groups] / values - 1).max() < 0.02


@pytest.mark.parametrize(
    ("verdict", "kind"),
    [("<S>_CPU_LIMIT", "time-out"), ("<S>_ERROR", "input error"), ("<S>_NO_CONVERGENCE", "input error")],
)
def test_a_failed_job_is_no_collapse(study, tmp_path, verdict, kind):
    (tmp_path / "output.log").write_text(f"ARRET NORMAL\nDIAGNOSTIC JOB : {verdict}", encoding="utf-8")
    with pytest.raises(Fault, match=kind):
        Project(study).model("fine", tmp_path).adapter.read(tmp_path, 1)


def test_a_real_message_file_with_no_verdict_is_cut_short(study, tmp_path, real_files):
    (tmp_path / "job.mess").write_bytes((real_files / "aster/nonlinear_v16.mess").read_bytes())
    with pytest.raises(Fault, match="truncated output"):
        Project(study).model("fine", tmp_path).adapter.read(tmp_path, 0)
