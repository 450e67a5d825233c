"""What must not change FS, and slopes that are hard on the mechanics."""

from pathlib import Path

import numpy as np
import pytest
from conftest import TESTS
from hypothesis import example, given, settings
from hypothesis import strategies as st
from slopes import CHO, XIAO, fs, soil, write

import slopewrap
from slopewrap.model.build import build_model
from slopewrap.model.project import Project
from slopewrap.solvers.fe import stopping

CASES = TESTS / "cases"
BY_THE_TOE = [[0, 4], [20, 4], [15, 9], [0, 9]], [[0, 0], [32, 0], [32, 4], [0, 4]]
SOLVERS = ["builtin", "bishop", "spencer"]


@st.composite
def slopes(draw):
    """Two soils and a water table, with a face from 18 to 80 degrees."""
    height = draw(st.integers(5, 12))
    run = draw(st.floats(0.18, 3))
    toe = round(15 + height * run, 2)
    upper = [[0, 4], [toe, 4], [15, 4 + height], [0, 4 + height]]
    lower = [[0, 0], [toe + 12, 0], [toe + 12, 4], [0, 4]]
    strengths = [(draw(st.integers(12, 40)), draw(st.sampled_from([0, 20, 32]))) for _ in range(2)]
    return [np.array(upper), np.array(lower)], strengths, np.array([[0, 6], [toe, 3], [toe + 12, 3]])


def analysed(name, polygons, strengths, table):
    soils = [soil(polygon.tolist(), *strength) for polygon, strength in zip(polygons, strengths, strict=True)]
    return fs(soils, {"solver": name, "element_size": 1}, water={"table": sorted(table.tolist())})


@pytest.mark.parametrize("name", SOLVERS[:2])
@settings(max_examples=12)
@example(
    ([np.array(polygon, float) for polygon in BY_THE_TOE], [(12, 0), (12, 20)], np.array([[0, 6], [20, 3]])),
    0,
    1,
    1e-4,
)
@given(slopes(), st.integers(0, 1), st.integers(0, 3), st.sampled_from([1e-4, 0.01, 0.37, 0.99]))
def test_an_extra_vertex(name, slope, number, side, share):
    polygons, strengths, table = slope
    polygon = polygons[number]
    vertex = (1 - share) * polygon[side] + share * polygon[(side + 1) % 4]
    changed = polygons.copy()
    changed[number] = np.insert(polygon, side + 1, vertex, axis=0)
    assert analysed(name, changed, strengths, table) == pytest.approx(analysed(name, *slope), rel=1e-3)


@pytest.mark.parametrize("name", SOLVERS[:2])
@settings(max_examples=12)
@given(slopes(), st.sampled_from([1, -1]), st.sampled_from([(0, 0), (-31.7, -120.3), (512_345.6, 1843.2)]))
def test_a_mirror_image_and_a_shift_of_origin(name, slope, sign, shift):
    polygons, strengths, table = slope
    *moved, wet = (points * [sign, 1] + shift for points in (*polygons, table))
    assert analysed(name, moved, strengths, wet) == pytest.approx(analysed(name, *slope), rel=5e-3)


@pytest.mark.parametrize("name", ["wall_plain", "wall_extra_point"])
def test_a_wall_with_a_vertex_by_its_corner(name):
    model = build_model(Project(CASES / f"{name}.toml", sampling=False), "builtin", Path())  # unrefined
    assert model.prepare()(None)[0] == pytest.approx(1.414, rel=0.005)


@pytest.mark.parametrize("order", [1, 2])
def test_wet_sand_is_as_weak_as_slices_find_it(order):
    sand = soil([[0, -5], [90, -5], [90, 0], [75, 0], [20, 20], [0, 20]], 0, 38, 22)
    water = {"table": [[0, 6], [58.5, 5.95], [75, -0.05], [90, -0.05]]}
    assert fs(sand, {"order": order}, water=water) == pytest.approx(1.17, rel=0.025)  # Bishop and Spencer


def test_spencer_says_why_it_has_no_answer():
    with pytest.raises(slopewrap.RunError, match=r"no solution on the critical surface.*bishop"):
        slopewrap.solve(CASES / "stiff_fill.toml", model="spencer")


@pytest.mark.parametrize("name", SOLVERS)
def test_a_water_table_on_the_ground(name):
    """A mesh of this crest has a triangle with all its corners on the table."""
    ground = [[0, 4], [10, 4], [20, 10], [21, 10.5], [22, 10], [40, 10]]
    clay = soil([[0, 0], *ground, [40, 0]], 25, 20)
    on, under = (
        fs(clay, {"solver": name}, water={"table": [[x, y - drop] for x, y in ground]}) for drop in (0, 0.002)
    )
    assert on == pytest.approx(under, rel=0.005)


@pytest.mark.parametrize("weight", [1e-3, 0.1])
def test_a_very_light_clay_under_a_strip_load(weight):
    clay = soil([[0, 0], [12, 0], [12, 5], [0, 5]], 10, 0, weight)
    loads = {"surcharge": {"x": [0, 2], "pressure": 10 * (2 + np.pi)}}  # Prandtl's
    assert fs(clay, {"element_size": 0.25}, loads=loads) == pytest.approx(1, rel=0.04)


def test_a_solve_that_does_not_converge_is_no_result(tmp_path, monkeypatch):
    monkeypatch.setattr(stopping, "MOST_ITERATIONS", 15)
    with pytest.raises(slopewrap.RunError, match="did not converge"):
        slopewrap.solve(write(tmp_path, soil(XIAO, 30), {"element_size": 2}))


def test_spencer_on_shaken_dry_sand():
    tan = np.tan(np.radians(35))
    slope = 0.5
    k = 0.15
    loads = {"seismic": {"coefficient": k, "direction": "+x"}}
    exact = tan * (1 - k * slope) / (slope + k)
    assert fs(soil(XIAO, 0, 35), {"solver": "spencer"}, loads=loads) == pytest.approx(exact, rel=0.005)


@pytest.mark.parametrize("name", SOLVERS)
def test_a_soil_with_no_strength_is_a_load(name):
    """With no friction, a drowned slope stands as one of the buoyant weight."""
    slurry = soil([[10, 15], [20, 5], [30, 5], [30, 15]], 0, 0, 12)
    drowned = fs([soil(CHO, 20), slurry], {"solver": name})
    assert drowned == pytest.approx(fs(soil(CHO, 20, 0, 8), {"solver": name}), rel=0.01)


@pytest.mark.parametrize("name", SOLVERS)
def test_an_elastic_soil_is_a_firm_base(name):
    upper = soil([[0, 4], [30, 4], [18, 10], [0, 10]], 20)
    rock = {"polygon": [[0, 0], [40, 0], [40, 4], [0, 4]], "unit_weight": 22, "elastic": True}
    assert fs([upper, rock], {"solver": name}) == pytest.approx(fs(upper, {"solver": name}), rel=0.02)


@pytest.mark.parametrize(
    ("ground", "word"), [(soil(XIAO, 10, 25, 1.9), "t/m3"), (soil(XIAO, 10, 0.436), "radians, give 25")]
)
def test_a_likely_wrong_unit_is_named(tmp_path, ground, word):
    assert word in slopewrap.check(write(tmp_path, ground))["warnings"][0]


def test_check_refuses_what_would_take_for_ever(tmp_path):
    with pytest.raises(slopewrap.InputError, match="not in mm"):
        slopewrap.check(write(tmp_path, soil((1000 * np.array(XIAO)).tolist(), 30), {"element_size": 1}))
    clay = soil(XIAO, {"distribution": "lognormal", "mean": 30, "cov": 0.3})
    clay["correlation"] = {"model": "markov", "scale_of_fluctuation": 1e-4}
    with pytest.raises(slopewrap.InputError, match="correlation"):
        slopewrap.check(write(tmp_path, clay))
