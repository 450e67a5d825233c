"""Random permeability, levels and rain, through each method."""

from dataclasses import replace

import numpy as np
import pytest
import pyvista
from flows import LOAM, box, ground, study
from scipy.optimize import brentq
from scipy.special import ndtr

import slopewrap
from slopewrap.failure.bank.bank import MechanismBank
from slopewrap.ground.draw import Draw
from slopewrap.model.build import build_model
from slopewrap.model.model import sample_on
from slopewrap.model.project import Project
from slopewrap.reliability.methods.streams import normals, stream
from slopewrap.reliability.samples import COLUMNS, KEYED
from slopewrap.water.flow.flow import GroundwaterFlow

SLOPE = [[0, 0], [30, 0], [30, 3], [22, 3], [10, 9], [0, 9]]
COARSE = {"element_size": 1}
FIELD = {
    "model": "squared_exponential",
    "scale_of_fluctuation": {"horizontal": 15, "vertical": 4, "axial": 15},
}


def lognormal(mean, cov):
    return {"distribution": "lognormal", "mean": mean, "cov": cov}


def model_of(wet_study, count=1):
    project = Project(wet_study._source())
    return build_model(project, "m", project.folder), normals(stream(3, 0, 0), count, project.ground.size)


def flow_of(model, vector):
    return model.water.flow.solve(vector).moments[0].inflow.clip(0).sum()


@pytest.mark.slow
def test_a_lognormal_field_in_the_plane_conducts_as_its_geometric_mean():
    field = {"model": "squared_exponential", "scale_of_fluctuation": {"horizontal": 2, "vertical": 2}}
    soil = ground([[0, 0], [20, 0], [20, 19.9], [0, 20]], lognormal(1e-6, 1.0), correlation=field)
    seepage = {"left": 41, "right": 40, "boundaries": [{"line": [[20, 19.9], [0, 20]], "closed": True}]}
    model, vectors = model_of(study(soil, seepage, {"element_size": 0.4}), 40)
    assert np.exp(np.mean(np.log([flow_of(model, vector) for vector in vectors]))) == pytest.approx(
        1e-6 / np.sqrt(2), rel=0.04
    )


def test_permeability_is_correlated_with_strength_and_keeps_its_anisotropy():
    pair = {"horizontal": lognormal(4e-6, 1.0), "vertical": lognormal(1e-6, 1.0)}
    soil = ground(
        SLOPE,
        pair,
        cohesion=lognormal(10, 0.3),
        correlation=FIELD,
        cross_correlation=[["cohesion", "permeability", -0.7]],
    )
    model, vectors = model_of(study(soil, {"left": 8}, COARSE), 200)
    drawn = list(map(Draw.on(model.ground, model.mesh), vectors))
    cohesion, across, up = (
        np.ravel([properties[key] for properties in drawn])
        for key in ("cohesion", "permeability", "vertical_permeability")
    )
    assert across == pytest.approx(4 * up, rel=1e-4)
    assert np.corrcoef(np.log(cohesion), np.log(across))[0, 1] == pytest.approx(-0.7, abs=0.04)


def test_a_flow_that_nothing_random_touches_is_solved_once(monkeypatch):
    model, vectors = model_of(
        study(ground(SLOPE, cohesion=lognormal(20, 0.3)), {"left": 8, "element_size": 1}, COARSE), 3
    )
    monkeypatch.delattr(GroundwaterFlow, "solve")
    assert len({outcome[0] for outcome in map(model.prepare(), vectors)}) == 3


@pytest.mark.parametrize("timed", [{}, {"duration": 48, "rain": 6, "steps": 2}])
@pytest.mark.slow
def test_the_sensitivity_to_a_field_of_permeability_is_that_of_differences(timed):
    soil = ground(
        SLOPE, lognormal(2e-6, 1.0), friction_angle=25, correlation=FIELD, retention=LOAM, suction_angle=12
    )
    model, [vector] = model_of(study(soil, {"left": 8, "right": 3} | timed, {"element_size": 0.7}))
    draw, analyse = Draw.on(model.ground, model.mesh), model.prepare()
    dry = sample_on(model.mesh, draw(vector))
    water, time = model.water.of(dry, draw.soils(vector), vector), len(model.water.hours) - 1
    response = water.by_own_properties(time, sample := water.at(time), model.adapter.analyse(sample))
    gradient = draw.back(vector, response.sensitivity())
    up, down = (
        analyse(vector + way * 0.4 * gradient / np.linalg.norm(gradient))[COLUMNS.index("fs")]
        for way in (1, -1)
    )
    assert np.linalg.norm(gradient) == pytest.approx(np.log(up / down) / 0.8, rel=0.1)


def run(wet_study, folder, **analysis):
    return wet_study.replace({"analysis": analysis | {"mesh_check": False}}).run(folder, report=False)


@pytest.mark.slow
@pytest.mark.parametrize(
    "analysis",
    [
        {"method": "monte_carlo", "samples": 1500},
        {"method": "subset", "samples": 400},
        {"method": "form"},
        {"method": "mechanisms"},
    ],
)
def test_a_random_level_fails_where_a_root_of_fs_says(tmp_path, analysis):
    level = {"distribution": "normal", "mean": 6.3, "std": 1.0}
    wet_study = study(
        ground(SLOPE, cohesion=4, friction_angle=21), {"left": level, "right": 3, "element_size": 1}, COARSE
    )
    root = brentq(lambda y: wet_study.replace({"seepage.left": y}).solve().fs - 1, 5, 8.9, xtol=0.005)
    assert 0.005 < ndtr(6.3 - root) < 0.2
    assert run(wet_study, tmp_path, **analysis).pf == pytest.approx(
        ndtr(6.3 - root), rel=0.12 if analysis["method"] == "form" else 0.3
    )


@pytest.mark.slow
def test_the_methods_agree_on_a_field_of_permeability(tmp_path):
    soil = ground(
        SLOPE, lognormal(2e-6, 2.0), cohesion=lognormal(6.5, 0.1), friction_angle=24, correlation=FIELD
    )
    wet_study = study(soil, {"left": 8, "right": 3}, COARSE)
    by_monte_carlo = 0.0075  # of 4,000 samples
    assert run(wet_study, tmp_path, method="mechanisms").pf == pytest.approx(by_monte_carlo, rel=0.3)


def test_a_mechanism_follows_a_field_of_permeability():
    soil = ground(SLOPE, lognormal(2e-6, 0.5), cohesion=6, friction_angle=24, correlation=FIELD)
    model, vectors = model_of(study(soil, {"left": 8, "right": 3}, COARSE), 20)
    analyse = replace(model, extra_outputs="mechanism", sensitive_below=np.inf).prepare()

    def solve(rows):
        outcomes = list(map(analyse, rows))
        return np.array([(*outcome[0], bytes(16), 1) for outcome in outcomes], dtype=KEYED), [
            outcome[3] for outcome in outcomes
        ]

    bank, solved = MechanismBank(model.ground, model.mesh, solve), solve(vectors)[0]["fs"]
    bank.learn(0 * vectors[:1], 1.0)
    assert np.std(solved - bank.predict_fs(vectors)[0]) < 0.25 * np.std(solved)


def storm():
    rain = {"rain": [[0, 0], [6, 12], [30, 0]], "rain_factor": lognormal(1, 0.3), "duration": 72, "steps": 12}
    soil = ground(
        SLOPE, 5e-6, cohesion=lognormal(2, 0.3), friction_angle=25, retention=LOAM, suction_angle=15
    )
    return study(soil, {"left": 4, "right": 2, "element_size": 1.5} | rain, COARSE)


@pytest.mark.slow
def test_the_search_for_the_worst_time_finds_the_least_of_all_the_times():
    model, vectors = model_of(storm(), 6)
    draw, analyse = Draw.on(model.ground, model.mesh), model.prepare()
    for vector in vectors:
        water = model.water.of(sample_on(model.mesh, draw(vector)), draw.soils(vector), vector)
        every = [model.adapter.analyse(water.at(time)).fs for time in range(len(model.water.hours))]
        assert analyse(vector)[0] == pytest.approx(min(every), rel=1e-3)


@pytest.mark.slow
def test_a_storm_in_a_run_its_report_and_its_exports(tmp_path):
    result = run(storm(), tmp_path, method="monte_carlo", samples=40)
    times = result.summary["through_time"]
    assert times["pf"][0] == 0 < result.pf == pytest.approx(times["pf_so_far"][-1])
    assert np.all(np.diff(times["pf_so_far"]) >= 0) and times["pf"][-1] < result.pf
    assert result.samples["worst_hours"].between(24, 48).all()
    assert slopewrap.results(result, threshold=1.1)["summary"]["through_time"]["pf_so_far"][
        -1
    ] == pytest.approx(np.mean(result.samples["fs"] < 1.1))
    assert "Greatest exit gradient" in slopewrap.report(result).read_text(encoding="utf-8")
    files = {path.name: path for path in slopewrap.export(result)}
    grid = pyvista.read(files["seepage.vtu"])
    assert grid["total_head"] - grid["pressure_head"] == pytest.approx(grid.points[:, 1])
    assert (
        pyvista.read(files["flow-lines.vtp"]).n_cells > 5
        and pyvista.read(files["free-surface.vtp"]).n_cells > 5
    )
    assert result.plot("time") and result.plot("seepage")


@pytest.mark.slow
def test_a_field_in_3d_has_a_flow_in_3d(tmp_path):
    soil = ground(SLOPE, lognormal(2e-6, 0.01), friction_angle=25, correlation=FIELD)
    tables = {"slope": {"length": 10, "ends": "smooth"}, "model": {"element_size": [1, 1, 5]}}
    model, [vector] = model_of(study(soil, {"left": 8, "right": 3}, **tables))
    plane = study(ground(SLOPE, 2e-6, friction_angle=25), {"left": 8, "right": 3}, COARSE)
    assert model.water.flow.flow.mesh.dimension == 3
    assert flow_of(model, vector) == pytest.approx(10 * slopewrap.seepage(plane)["flow"], rel=0.02)
    assert model.prepare()(vector)[0] == pytest.approx(plane.solve().fs, rel=0.01)
    assert len(slopewrap.seepage(study(soil, {"left": 8, "right": 3}, **tables), out=tmp_path)["files"]) == 4


def test_a_changed_rain_file_changes_the_fingerprint(tmp_path):
    keys = set()
    for rate in (1, 2):
        (tmp_path / "rain.csv").write_text(f"hours,mm/h\n0,{rate}\n1,0", encoding="utf-8")
        seepage = {"left": 1, "rain": str(tmp_path / "rain.csv"), "duration": 2, "element_size": 2}
        keys.add(
            model_of(study(ground([*box(8, 3)[:3], [0, 5]], retention=LOAM), seepage, COARSE))[0].fingerprint
        )
    assert len(keys) == 2
