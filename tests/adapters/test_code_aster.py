"""The Code_Aster adapter: what it writes and reads, and the real program where that is installed."""

import re
import shutil

import numpy as np
import pytest
from conftest import edit, needs

import slopewrap
from slopewrap.adapters.code_aster import like_groups
from slopewrap.model.build import build_model
from slopewrap.model.project import Project
from slopewrap.plugin import Fault
from slopewrap.readers.models.read import read_model

COMM = """\
DEBUT(LANG="EN")
density = 2 * 1000.0
mesh = LIRE_MAILLAGE(FORMAT="ASTER", UNITE=20)
model = AFFE_MODELE(MAILLAGE=mesh, AFFE=(
    _F(TOUT="OUI", PHENOMENE="MECANIQUE", MODELISATION="D_PLAN"),
    _F(GROUP_MA="QUAD8", PHENOMENE="MECANIQUE", MODELISATION="D_PLAN_SI")))
clay = DEFI_MATERIAU(ELAS=_F(E=5e7, NU=0.3, RHO=density), MOHR_COULOMB=_F(PHI=0.0, ANGDIL=0.0, COHESION=30e3))
ground = AFFE_MATERIAU(MAILLAGE=mesh, AFFE=_F(TOUT="OUI", MATER=clay))
held = AFFE_CHAR_MECA(MODELE=model, DDL_IMPO=(_F(GROUP_NO="HELD_X", DX=0.0), _F(GROUP_NO="HELD_Y", DY=0.0)))
weight = AFFE_CHAR_MECA(MODELE=model, PESANTEUR=_F(GRAVITE=10.0, DIRECTION=(0.0, -1.0, 0.0)))
# slopewrap
result = MECA_STATIQUE(MODELE=model, CHAM_MATER=ground, EXCIT=(_F(CHARGE=held), _F(CHARGE=weight)))
FIN()
"""


@pytest.fixture
def study(tmp_path):
    """Any program will do for the tests that start none."""
    changes = {"timeout = 600": 'command = ["{python}"]\nretries = 0', "size = 1": "size = 2"}
    return edit(slopewrap.init(tmp_path, solver="code_aster"), changes)


@pytest.fixture
def real(study):
    needs(shutil.which("run_aster"), "Code_Aster")
    return edit(study, {'command = ["{python}"]\n': ""})


def own_study(study, solver, changes=()):
    """On a command file in Pa, with the mesh that we write for `study`."""
    adapter = build_model(Project(study), "fine", study.parent).adapter
    adapter.write(adapter.mean, study.parent)
    comm = study.with_name("job.comm")
    comm.write_text(COMM, encoding="utf-8")
    return slopewrap.init(study.with_name(solver), from_file=edit(comm, dict(changes)), solver=solver)


@pytest.mark.slow
def test_the_real_program_agrees_with_the_bundled_solver_on_either_side_of_one(real):
    changes = {"mean = 30": "mean = 8", "unit_weight = 20": "unit_weight = 20\nfriction_angle = 15"}
    comparison = slopewrap.verify(edit(real, changes), samples=1)["models"][1]
    assert comparison["fs"] == pytest.approx(comparison["bundled_fs"], rel=0.03)
    assert comparison["sliding_volume"] == pytest.approx(comparison["bundled_sliding_volume"], rel=0.2)


@pytest.mark.slow
def test_the_ends_of_the_real_programs_range(real):
    assert slopewrap.solve(edit(real, {"mean = 30": "mean = 200", "retries": "highest_fs = 1.1\nretries"}))[
        "lower_bound"
    ]
    with pytest.raises(slopewrap.RunError, match="did not converge even"):
        slopewrap.solve(edit(real, {"mean = 200": "mean = 2"}))


@pytest.mark.slow
def test_the_real_programs_boxed_error_is_quoted(real):
    edit(real.with_name("job.comm.j2"), {"HELD_{{": "NOWHERE_{{"})
    with pytest.raises(slopewrap.RunError, match=r"(?s)input error.*NOWHERE_X"):
        slopewrap.solve(real)


def test_a_command_file_gives_the_drawn_slopes_fs(study):
    result = slopewrap.solve(own_study(study, "builtin"))
    assert result["fs"] == pytest.approx(1.524, rel=0.03) and not result["warnings"]  # by Bishop's method


def by_slices(more=""):
    """Changes that leave the command file with limit equilibrium as its analysis."""
    search = 'GROUP_MA="TOP", X1_MINI=0, X1_MAXI=18, X2_MINI=30, X2_MAXI=40, NB_TRANCHE=20'
    analysis = f'CALC_STAB_PENTE(CHAM_MATER=ground, METHODE_STAB="LEM", METHODE_LEM="BISHOP", {search}{more})'
    return {COMM[COMM.index("held =") : COMM.index("FIN()")]: f"table = {analysis}\n"}


def test_a_command_file_for_limit_equilibrium_gives_its_slope(study):
    result = slopewrap.solve(own_study(study, "builtin", by_slices()))
    assert result["fs"] == pytest.approx(1.524 * 10 / 9.81, rel=0.03)  # by Bishop's method


@pytest.mark.parametrize(
    ("solver", "more", "words"),
    [("builtin", ", COEF_RU=_F(VALE=0.3)", "COEF_RU, which is not read"), ("code_aster", "", "no model")],
)
def test_the_advice_for_a_file_of_limit_equilibrium_can_be_followed(study, solver, more, words):
    path = own_study(study, solver, by_slices(more))
    if solver == "code_aster":
        edit(path, {"\ndeck =": '\ncommand = ["{python}"]\ndeck ='})
    with pytest.raises(slopewrap.InputError, match=f"{words}.*Give the file as (the model's )?mesh"):
        slopewrap.check(path)
    assert slopewrap.check(edit(path, {"\ndeck =": "\nmesh ="}))["dimension"] == 2


@pytest.mark.slow
def test_a_command_files_own_load_runs_only_in_the_real_program(real):
    load = {"PESANTEUR=": 'FORCE_NODALE=_F(GROUP_NO="HELD_Y", FY=-1.0), PESANTEUR='}
    with pytest.raises(slopewrap.InputError, match=r'(?s)job.comm, line 10: FORCE_NODALE.*"code_aster"'):
        slopewrap.check(own_study(real, "builtin", load))
    result = slopewrap.solve(own_study(real, "code_aster", load))
    assert result["fs"] == pytest.approx(1.524, rel=0.03)
    real.with_name("job.comm").write_text(COMM, encoding="utf-8")
    bundled = slopewrap.solve(real.with_name("builtin") / "study.toml")
    assert result["sliding_volume"] == pytest.approx(bundled["sliding_volume"], rel=0.1)


def test_loads_reach_the_command_file_and_their_nodes_have_groups(study, tmp_path):
    loads = "[loads]\nsurcharge = { x = [3, 8], pressure = 10 }"
    adapter = build_model(Project(edit(study, {"seed = 1": loads})), "fine", tmp_path).adapter
    adapter.write(adapter.mean, tmp_path)
    forces = re.findall(r'\("(P\d+)", 0, (\S+)\)', (tmp_path / "job.comm").read_text(encoding="utf-8"))
    file = read_model(tmp_path / "job.mail")
    x, force = np.array([(file.nodes[file.node_sets[name][0], 0], float(f)) for name, f in forces]).T
    assert (force.sum(), x @ force / force.sum()) == pytest.approx((-50, 5.5))


def test_the_mesh_reads_back_and_fits_80_columns(study, tmp_path):
    adapter = build_model(Project(edit(study, {"seed = 1": "[slope]\nlength = 8"})), "fine", tmp_path).adapter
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
        build_model(Project(study), "fine", tmp_path).adapter.read(tmp_path, 1)


def test_a_real_message_file_with_no_verdict_is_cut_short(study, tmp_path, real_files):
    (tmp_path / "job.mess").write_bytes((real_files / "aster/nonlinear_v16.mess").read_bytes())
    with pytest.raises(Fault, match="truncated output"):
        build_model(Project(study), "fine", tmp_path).adapter.read(tmp_path, 0)
