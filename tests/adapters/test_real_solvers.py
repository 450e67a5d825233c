"""CalculiX and OpenSees themselves. They are skipped where absent, except in CI."""

import importlib.util
import os
import shutil

import pytest
from conftest import WATER_AND_LOADS, edit
from terrains import asc, bank, grid

import slopewrap

pytestmark = pytest.mark.slow
PRESENT = {
    "calculix": shutil.which("ccx"),
    "opensees": importlib.util.find_spec("openseespy"),
    "tcl": importlib.util.find_spec("opensees"),
}


def study_for(tmp_path, solver, changes=()):
    if not PRESENT[solver]:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{solver} is not installed")
    study = slopewrap.init(tmp_path / "sl\u00f6pe one", solver=solver.replace("tcl", "opensees"))
    if solver == "tcl":
        edit(
            study, {'"job.py.j2"': '"job.tcl.j2"\nlanguage = "tcl"\ncommand = ["{python}", "-m", "opensees"]'}
        )
    return edit(study, dict(changes))


@pytest.mark.parametrize(("solver", "tolerance"), [("calculix", 0.03), ("opensees", 0.06), ("tcl", 0.06)])
def test_it_agrees_with_the_bundled_solver(tmp_path, solver, tolerance):
    comparison = slopewrap.verify(study_for(tmp_path, solver), samples=1)["models"][1]
    assert comparison["fs"][0] == pytest.approx(1.524, rel=0.03)  # by Bishop's method
    assert comparison["fs"] == pytest.approx(comparison["bundled_fs"], rel=tolerance)
    assert comparison["sliding_volume"] == pytest.approx(comparison["bundled_sliding_volume"], rel=0.25)


@pytest.mark.parametrize(
    ("solver", "size", "tolerance"), [("calculix", "[4, 4, 10]", 0.06), ("opensees", "[2, 2, 5]", 0.12)]
)
def test_it_solves_bricks_and_wedges(tmp_path, solver, size, tolerance):
    changes = {"element_size = 1": f"element_size = {size}", "seed = 1": "[slope]\nlength = 20"}
    comparison = slopewrap.verify(study_for(tmp_path, solver, changes), samples=0)["models"][1]
    assert comparison["fs"] == pytest.approx(comparison["bundled_fs"], rel=tolerance)


@pytest.mark.workers
@pytest.mark.parametrize("solver", ["calculix", "opensees"])
def test_a_small_arfem_run(tmp_path, solver):
    changes = {
        "element_size = 1": "element_size = 2",
        'method = "mechanisms"': 'method = "arfem"',
        "target_runs = 40": "samples = 100\nsub_bins = 4",
    }
    summary = slopewrap.run(study_for(tmp_path, solver, changes))
    assert summary["correlation"]["fs"] > 0.95
    assert summary["stages"][1]["subsets"][-1]["failures"] > 0  # so FS below 1 is found
    assert 50 < summary["failures"]["sliding_volume"]["mean"] < 200


@pytest.mark.workers
def test_mechanisms_corrected_by_a_real_program(tmp_path):
    changes = {"element_size = 1": "element_size = 2", "target_runs = 40": "target_runs = 20"}
    study = study_for(tmp_path, "calculix", changes)
    summary = slopewrap.run(study)
    assert (summary["method"], summary["stages"][1]["evaluations"]) == ("mechanisms", 20)
    bundled = summary["stages"][0]["pf"]
    assert 0.00999 < bundled < 0.01166  # the 95% interval of 60,000 Monte Carlo runs of the bundled model
    assert 1 < summary["pf"] / bundled < 1.3  # CalculiX's FS is 0.1 to 0.9% lower on the same fields


@pytest.mark.parametrize("solver", ["calculix", "opensees"])
def test_no_collapse_is_a_lower_bound(tmp_path, solver):
    study = study_for(tmp_path, solver, {"timeout = 600": "highest_fs = 1.25", "size = 1": "size = 2"})
    result = slopewrap.solve(study)
    assert (result["fs"], result["lower_bound"], result["sliding_volume"]) == (1.25, True, None)


@pytest.mark.parametrize("solver", ["calculix", "opensees", "tcl"])
def test_water_and_loads_reach_the_program(tmp_path, solver):
    dry = slopewrap.solve(study := study_for(tmp_path, solver), model="coarse")["fs"]
    comparison = slopewrap.verify(edit(study, {"seed = 1": WATER_AND_LOADS}), samples=0)["models"][1]
    assert comparison["fs"] == pytest.approx(comparison["bundled_fs"], rel=0.03)
    assert comparison["fs"][0] < 0.85 * dry


@pytest.mark.parametrize("solver", ["calculix", "opensees"])
def test_seepage_reaches_the_program(tmp_path, solver):
    """CalculiX takes no friction, so there the river's weight is what counts."""
    study = slopewrap.Study.load(study_for(tmp_path, solver))
    [name] = study.soils
    soil = {"permeability": 1e-6} | (
        {"cohesion.mean": 10, "friction_angle": 25} if solver == "opensees" else {}
    )
    plain = study.replace({f"soils.{name}.{key}": value for key, value in soil.items()})
    comparison = slopewrap.verify(plain.replace({"seepage": {"left": 9.5, "right": 6.5}}), samples=0)[
        "models"
    ][1]
    assert comparison["fs"] == pytest.approx(comparison["bundled_fs"], rel=0.04)
    assert comparison["fs"][0] != pytest.approx(plain.solve("coarse").fs, rel=0.1)


def test_calculix_refuses_friction(tmp_path):
    study = study_for(tmp_path, "calculix", {"unit_weight = 20": "unit_weight = 20\nfriction_angle = 5"})
    with pytest.raises(slopewrap.InputError, match="friction angle is refused"):
        slopewrap.check(study)


def frictional(tmp_path, solver, size):
    changes = {
        "[40, 0], [40, 4], [30, 4], [18, 10]": "[32, 0], [12, 10]",
        "mean = 30, cov = 0.3 }": "mean = 10, cov = 0.3 }\nfriction_angle = 20",
        "seed = 1": "[water]\ntable = [[0, 3], [32, 3]]",
        "element_size = 1": f"element_size = {size}",
    }
    return slopewrap.solve(study_for(tmp_path / solver, solver, changes))


def test_opensees_finds_collapse_with_friction(tmp_path):
    result = frictional(tmp_path, "opensees", 1.5)
    assert result["fs"] == pytest.approx(1.30, rel=0.05)  # Griffiths and Lane (1999), Example 5
    assert 40 < result["sliding_volume"] < 110
    assert "Drucker-Prager" in result["warnings"][0]


def test_the_tcl_deck_does_the_same_with_friction(tmp_path):
    in_tcl, in_python = (frictional(tmp_path, solver, 4)["fs"] for solver in ("tcl", "opensees"))
    assert in_tcl == pytest.approx(in_python, rel=0.015)


@pytest.mark.parametrize(
    ("changes", "kind"),
    [
        ({"*PLASTIC": "*MOHR COULOMB"}, "input error"),
        ({"INC=1000": "INC=3"}, "increment limit"),
        ({"EALL, GRAV": "NOWHERE, GRAV"}, "input error"),
    ],
)
def test_calculix_faults_are_not_collapses(tmp_path, changes, kind):
    study = study_for(tmp_path, "calculix", {"timeout = 600": "retries = 0", "size = 1": "size = 2"})
    edit(study.with_name("job.inp.j2"), changes)
    with pytest.raises(slopewrap.RunError, match=kind):
        slopewrap.solve(study)


def test_calculix_holds_a_slope_with_a_sheet_as_the_bundled_solver_does(tmp_path):
    sheet = '[reinforcement.g]\nkind = "geosynthetic"\nline = [[27, 5], [3, 5]]\ntensile = 400\npullout = 150'
    comparison = slopewrap.verify(study_for(tmp_path, "calculix", {"seed = 1": sheet}), samples=0)["models"][
        1
    ]
    assert comparison["fs"][0] > 1.56 and comparison["fs"] == pytest.approx(
        comparison["bundled_fs"], rel=0.03
    )


def test_a_terrain_reaches_calculix(tmp_path):
    study = slopewrap.Study.load(study_for(tmp_path, "calculix"))
    [name], [coarse, fine] = study.soils, study.models
    terrain = {"surface": asc(tmp_path / "g.asc", grid(bank, (40, 3))), "base": 0}
    changes = {"terrain": terrain, f"soils.{name}.polygon": None, f"models.{fine}.element_size": 3}
    comparison = slopewrap.verify(study.replace(changes | {f"models.{coarse}.element_size": 3}), samples=0)[
        "models"
    ][1]
    assert comparison["fs"] == pytest.approx(comparison["bundled_fs"], rel=0.05)
    assert comparison["fs"][0] == pytest.approx(1.524, rel=0.12)  # by Bishop's method on the section
