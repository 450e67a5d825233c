"""The default mesh of a terrain sees its faces, large and small."""

import re
from contextlib import nullcontext

import numpy as np
import pytest
from scipy.stats import lognorm
from terrains import CORNER, asc, grid, study

import slopewrap
from slopewrap.mesh.simplices import bisected
from slopewrap.model.geometry.steep_spots import Spot, crude_pf
from slopewrap.model.left_out import left_out_faces, refuse_narrow_loads
from slopewrap.model.project import Project
from slopewrap.reliability.risk.results import Answer
from slopewrap.runs.errors import with_left_out

SOIL = {"cohesion": 8, "friction_angle": 30, "unit_weight": 20}
ANALYSIS = {"analysis": {"method": "mechanisms"}}


def road(across):
    """A cut 4 m high, from 60 to 62 m, in a hillside of 1:5."""
    return np.interp(across, [0, 60, 62, 70, 170], [41, 29, 25, 25, 5])


def terrain(tmp_path, values, soil=SOIL, cell=1.0, **model):
    return study(asc(tmp_path / "g.asc", values, cell), {"soil": soil}, {"solver": "builtin", **model})


def geometry_of(tmp_path, values):
    return Project(terrain(tmp_path, values).save(tmp_path / "s.toml"), sampling=False).geometries["m"]


def test_a_plain_slope_has_its_published_fs(tmp_path):
    """Cho (2010) gives 1.204. This has a fifth of the default budget."""
    values = grid(lambda east, _: np.interp(east, [10, 20], [15, 5]), (30, 20))
    result = slopewrap.solve(terrain(tmp_path, values, SOIL | {"cohesion": 10}, max_unknowns=20_000))
    assert result["fs"] == pytest.approx(1.204, rel=0.02)
    assert result["fs"] * (1 + result["adaptation"]["error"]) == pytest.approx(
        result["adaptation"]["mesh_fs"]
    )


@pytest.mark.slow
def test_a_small_cut_below_a_large_hillside(tmp_path):
    """The cut is Chen's (1975) slope at a fifth of its size, so its FS is 1. The hillside's is about 2."""
    values = grid(lambda east, _: np.interp(east, [0, 100, 110, 112], [30, 10, 10, 8]), (130, 20))
    soil = SOIL | {"cohesion": 12.38 / 5, "friction_angle": 20}
    result = slopewrap.solve(terrain(tmp_path, values, soil, max_unknowns=30_000))
    assert result["fs"] == pytest.approx(1, rel=0.02)
    assert result["sliding_x"] - CORNER[0] == pytest.approx(111, abs=1.5)


def test_a_narrow_load_that_would_punch_in_is_refused(tmp_path):
    """Prandtl's FS is 5.14 c / q."""
    values = grid(lambda east, _: np.interp(east, [30, 42], [14, 8]), (60, 20))
    track = {"x": [CORNER[0] + 10.2, CORNER[0] + 11], "pressure": 200}
    clay = {"cohesion": 45, "unit_weight": 19}
    loaded = terrain(tmp_path, values, clay, max_unknowns=3000).replace({"loads": {"surcharge": track}})
    with pytest.raises(slopewrap.InputError, match=r"FS of about 1\.16 in bearing"):
        slopewrap.solve(loaded)


@pytest.mark.parametrize("degrees", [0, 25])
def test_a_cut_has_a_zone_at_any_bearing(tmp_path, degrees):
    down = np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])
    values = grid(lambda east, north: road(east * down[0] + north * down[1]), (150, 30))
    geometry = geometry_of(tmp_path, values)
    balls = np.array(geometry.zones()[2].within)
    assert (balls[:, [0, 2]] - CORNER) @ down == pytest.approx(61, abs=1)
    assert geometry.metric() @ [-down[1], 0, down[0]] @ [-down[1], 0, down[0]] < 0.5


def test_a_cut_in_a_thin_clay_has_a_zone(tmp_path):
    """A deep slide of the hillside would be far weaker than the cut, but the base prevents one."""
    surface = asc(tmp_path / "g.asc", grid(lambda east, _: road(east), (170, 60)))
    thin = study(surface, model={"solver": "builtin"}, terrain={"base": {"depth": 3}})
    zones = Project(thin.save(tmp_path / "s.toml"), sampling=False).geometries["m"].zones()
    assert zones[2].within.holds(np.array([[CORNER[0] + 61, 27, CORNER[1] + 30]]))


def test_halved_elements_keep_the_shape_of_a_cut(tmp_path):
    geometry = geometry_of(tmp_path, grid(lambda east, _: road(east), (170, 60)))
    start = geometry.start()
    mesh = geometry.finished(bisected(start, np.full(start.elements, 2), geometry.metric()), 1)
    east, elevation = (mesh.nodes[mesh.depths < 1e-9, :2] - [CORNER[0], 0]).T
    at_the_cut = np.abs(east - 61) < 4
    assert elevation[at_the_cut] == pytest.approx(road(east[at_the_cut]), abs=0.05)


def test_a_turned_survey_gets_the_same_mesh(tmp_path):
    values = grid(lambda east, _: road(east), (170, 30))
    assert len({geometry_of(tmp_path, np.rot90(values, turn)).start().elements for turn in range(4)}) == 1


def test_a_cut_that_is_too_long_for_the_mesh_is_named(tmp_path):
    values = grid(lambda east, north: road(np.hypot(east, north)), (120, 120))
    project = Project(terrain(tmp_path, values).save(tmp_path / "s.toml"), sampling=False)
    [warning] = left_out_faces(project, "m", 1.2).warnings
    assert warning.code == "unresolved-face"
    place = np.array(re.search(r"at \((\d+), (\d+)\)", warning.problem).groups(), dtype=float)
    assert np.linalg.norm(place - CORNER) == pytest.approx(61, abs=1.5)


def test_the_crude_pf_of_a_face_in_clay_is_lognormal(tmp_path):
    clay = {"cohesion": {"distribution": "lognormal", "mean": 40, "cov": 0.3}, "unit_weight": 20}
    hillside = terrain(tmp_path, grid(lambda east, _: road(east), (170, 30)), clay).replace(ANALYSIS)
    project = Project(hillside.save(tmp_path / "s.toml"))
    spot = Spot(CORNER[0] + 61, CORNER[1] + 15, 27, height=4, run=2, least_fs=2, most_fs=2, weak_fs=0.1)
    expected = lognorm.cdf(1 / 2, 0.2936, scale=1 / np.hypot(1, 0.3))
    assert crude_pf(project.study, project.survey, spot, 1.0) == pytest.approx(expected, rel=0.2)


def test_the_interval_holds_a_cut_that_is_left_out(tmp_path):
    values = grid(lambda east, north: road(np.hypot(east, north)), (120, 120))
    soil = SOIL | {"cohesion": {"distribution": "lognormal", "mean": 8, "cov": 0.3}}
    winding = terrain(tmp_path, values, soil)
    project = Project(winding.replace(ANALYSIS).save(tmp_path / "s.toml"))
    left_out = left_out_faces(project, "m", 1.2)
    sampled = Answer(pf=0, pf_cov=None, pf_interval=(0, 1e-3), reliability_index=None, risk=0, risk_cov=None)
    assert left_out.pf > 0.05  # the crude FS of the cut is near 1
    assert with_left_out(sampled, left_out.pf).pf_interval == (0, pytest.approx(min(left_out.pf + 1e-3, 1)))


@pytest.mark.parametrize(("pressure", "is_refused"), [(100, True), (20, False)])
def test_a_run_refuses_a_narrow_load_that_weak_soil_would_fail(tmp_path, pressure, is_refused):
    """By Prandtl, 100 kPa fails below a cohesion of 19.5 kPa, which has a probability of 3.4e-3."""
    values = grid(lambda east, _: np.interp(east, [30, 42], [14, 8]), (60, 20))
    track = {"x": [CORNER[0] + 10.2, CORNER[0] + 11], "pressure": pressure}
    clay = {"cohesion": {"distribution": "lognormal", "mean": 45, "cov": 0.3}, "unit_weight": 19}
    loaded = terrain(tmp_path, values, clay).replace({"loads": {"surcharge": track}, **ANALYSIS})
    project = Project(loaded.save(tmp_path / "s.toml"))
    with pytest.raises(slopewrap.InputError, match=r"Pf of about 3\.\de-03") if is_refused else nullcontext():
        refuse_narrow_loads(project, "m", fs=2.0, element_width=3.0)
