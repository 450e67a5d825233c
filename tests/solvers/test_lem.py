"""Limit equilibrium, against closed forms and a plain Bishop written here."""

import math

import numpy as np
import pytest
import shapely
from conftest import edit
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import differential_evolution
from slopes import CHO, CUT, XIAO, at, fs, outcome, soil, write

import slopewrap
from slopewrap.ground.draw import Draw
from slopewrap.model.build import build_model
from slopewrap.model.project import Project


def plain_bishop(x0, y0, radius, strength):
    """On Cho's section, with thin slices. `strength` gives c and tan(phi) at points."""
    x = np.linspace(0, 30, 3001)[1:] - 0.005
    y = y0 - np.sqrt(np.maximum(radius**2 - (x - x0) ** 2, 0))
    height = np.interp(x, [10, 20], [15, 5]) - y
    inside = np.flatnonzero((height > 0) & (np.abs(x - x0) < radius))
    if len(inside) < 100 or y.min() < 0 or y0 < 15 or inside[0] == 0 or inside[-1] == len(x) - 1:
        return 9.0
    inside = np.split(inside, np.flatnonzero(np.diff(inside) > 1) + 1)[0]
    cohesion, tan_phi = strength(x[inside], y[inside])
    weight = 20 * height[inside]
    alpha = np.arcsin((x0 - x[inside]) / radius)
    factor = 2.0
    for _ in range(25):
        resisting = (cohesion + weight * tan_phi) / (np.cos(alpha) + np.sin(alpha) * tan_phi / factor)
        factor = resisting.sum() / max(weight @ np.sin(alpha), 1e-9)
    return factor


@settings(max_examples=15)
@given(st.floats(16, 20), st.floats(17, 20), st.floats(0.5, 7), st.floats(0, 35))
def test_a_given_circle_through_two_soils(x, y, bottom, degrees):
    soils = [
        soil([[0, 9], [16, 9], [10, 15], [0, 15]], 5, 30),
        soil([[0, 0], [30, 0], [30, 5], [20, 5], [16, 9], [0, 9]], 25, degrees),
    ]
    expected = plain_bishop(
        x,
        y,
        y - bottom,
        lambda _, y: (np.where(y > 9, 5, 25), np.tan(np.radians(np.where(y > 9, 30, degrees)))),
    )
    if expected < 9:
        model = {"solver": "bishop", "element_size": 2, "circle": {"centre": [x, y], "radius": y - bottom}}
        assert fs(soils, model) == pytest.approx(expected, rel=0.003)


@pytest.mark.slow
def test_the_search_finds_what_a_global_optimiser_does_in_random_ground(tmp_path):
    ground = soil(CHO, {"distribution": "lognormal", "mean": 25, "cov": 0.4}, 15)
    ground["correlation"] = {"model": "squared_exponential", "distance": {"horizontal": 15, "vertical": 2}}
    project = Project(write(tmp_path, ground, {"solver": "bishop", "search": "circle", "element_size": 0.25}))
    model = build_model(project, "m", tmp_path)
    points = np.mgrid[0:30.01:0.25, 0:15.01:0.05]
    analyse = model.prepare()
    on_grid = Draw(project.ground, at(points.reshape(2, -1).T))
    for vector in np.random.default_rng(0).normal(size=(4, project.ground.size)):
        cohesion = on_grid(vector)["cohesion"].reshape(points[0].shape)

        def strength(x, y, cohesion=cohesion):
            return cohesion[np.rint(x * 4).astype(int), np.rint(y * 20).astype(int)], math.tan(math.pi / 12)

        best = differential_evolution(
            lambda p, s=strength: plain_bishop(p[0], p[1], p[1] - p[2], s),
            [(10, 28), (15, 35), (0, 13)],
            seed=1,
            tol=1e-3,
            polish=False,
        )
        assert analyse(vector)[0] == pytest.approx(best.fun, rel=0.01)


@pytest.mark.parametrize("solver", ["bishop", "spencer"])
def test_taylors_vertical_cut(solver):
    assert fs(soil(CUT, 50), {"solver": solver}) * 20 * 10 / 50 == pytest.approx(3.83, rel=0.002)


def test_spencer_on_a_plane_is_a_wedge_and_returns_its_area():
    result = outcome(soil(CHO, 10, 30), {"solver": "spencer", "surface": [[20, 5], [4, 15]]})
    angle = math.atan2(10, 16)
    weight = 20 * 30
    resisting = 10 * math.hypot(10, 16) + weight * math.cos(angle) * math.tan(math.pi / 6)
    assert result["fs"] == pytest.approx(resisting / (weight * math.sin(angle)), rel=1e-4)
    assert [result[f"sliding_{key}"] for key in ("volume", "x", "y")] == pytest.approx(
        [30, 34 / 3, 35 / 3], rel=1e-3
    )


def test_solve_returns_the_slip_surface_and_the_area_above_it(tmp_path):
    result = slopewrap.solve(write(tmp_path, soil(XIAO, 30), {"solver": "bishop"}))
    centre = result["slip_circle"]["centre"]
    radius = result["slip_circle"]["radius"]
    assert np.hypot(*np.subtract(result["slip_surface"], centre).T) == pytest.approx(radius)
    assert centre[1] == pytest.approx(radius, abs=0.01)  # clay fails as deep as the base allows
    disc = shapely.Point(centre).buffer(radius, 256)
    assert result["sliding_volume"] == pytest.approx(disc.intersection(shapely.Polygon(XIAO)).area, rel=0.002)


def test_least_depth_keeps_sand_from_failing_in_its_skin():
    result = outcome(soil(XIAO, 0, 30), {"solver": "bishop", "least_depth": 2})
    assert result["sliding_depth"] == pytest.approx(2, abs=0.05)
    assert 1.17 < result["fs"] < 1.4


def test_the_infinite_slope_fails_under_its_weakest_layer():
    tops = [5, 3.5, 3, 0]
    strengths = [40, 12, 40]
    soils = [
        soil([[0, b], [9, b], [9, a], [0, a]], c) for a, b, c in zip(tops, tops[1:], strengths, strict=False)
    ]
    result = outcome(soils, {"solver": "infinite_slope", "depth": 4.5, "angle": 45})
    assert (result["fs"], result["sliding_depth"]) == pytest.approx((12 / (20 * 2 * 0.5), 2))


@pytest.mark.slow
def test_bishop_leads_an_arfem_run_that_finite_elements_correct(tmp_path):
    summary = slopewrap.run(
        edit(slopewrap.init(tmp_path, solver="bishop"), {"samples = 500": "samples = 100"})
    )
    assert summary["correlation"]["fs_rank"] > 0.9 and summary["correlation"]["sliding_volume"] > 0.5
    assert [stage["flow"] for stage in summary["stages"]] == [None, "associated"]


@pytest.mark.parametrize(
    ("model", "more", "message"),
    [
        ({"circle": {"centre": [20, 40], "radius": 5}}, {}, "m.circle: does not pass through the ground"),
        ({"circle": {"centre": [15, 9], "radius": 6}}, {}, "m.circle: ends inside the soil"),
        ({"surface": [[4, 15], [20, 5]]}, {}, "m.surface: Bishop's method needs a circle"),
        ({"solver": "spencer", "surface": [[4, 15], [20, 3]]}, {}, r"ends inside the soil, at \(20, 3\)"),
        (
            {"solver": "spencer", "surface": [[4, 15], [3, 9], [20, 5]]},
            {},
            "m.surface: is vertical or doubles",
        ),
        ({"least_depth": 99}, {}, "least_depth: no circle is that deep"),
        ({}, {"slope": {"length": 9}}, "m.solver: works in plane strain only"),
        (
            {"solver": "infinite_slope", "depth": 12, "angle": 30},
            {},
            "m.depth: is more than the 10 m of soil",
        ),
    ],
)
def test_mistakes(tmp_path, model, more, message):
    with pytest.raises(slopewrap.InputError, match=message):
        slopewrap.solve(write(tmp_path, soil(CHO, 10, 30), {"solver": "bishop"} | model, **more))


def test_a_circular_search_warns_of_a_seam(tmp_path):
    study = slopewrap.init(tmp_path, example="acads_3")
    assert slopewrap.check(study)["warnings"] == []
    assert "only circles" in slopewrap.check(edit(study, {"surface =": 'search = "circle" #'}))["warnings"][0]
