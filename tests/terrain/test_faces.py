"""The default mesh of a terrain sees its faces, large and small."""

import re

import numpy as np
import pytest
from terrains import CORNER, asc, grid, study

import slopewrap
from slopewrap.mesh.simplices import bisected
from slopewrap.model.project import Project
from slopewrap.model.refinement_warnings import refinement_warnings
from slopewrap.model.results import Adaptation
from slopewrap.samples import NO_ANSWER

SOIL = {"cohesion": 8, "friction_angle": 30, "unit_weight": 20}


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
    adaptation = Adaptation(mesh_fs=1.2, error=0, extrapolated_fs=1.2, tolerance=0.02, steps=[])
    [warning] = refinement_warnings(project, "m", adaptation, NO_ANSWER)
    assert warning.code == "unresolved-face"
    place = np.array(re.search(r"at \((\d+), (\d+)\)", warning.problem).groups(), dtype=float)
    assert np.linalg.norm(place - CORNER) == pytest.approx(61, abs=1.5)
