"""What real dikes have: steep exits, soils with no strength, leaning ends and search areas."""

import numpy as np
import pytest
from scipy.optimize import brentq
from slopes import fs, soil, write

import slopewrap

DIKE = soil([[10, 0], [40, 0], [25, 5], [20, 5]], 25, 0, 18)
CLAY = soil([[0, 0], [10, 0], [40, 0], [40, -0.15], [70, -0.15], [70, -10], [0, -10]], 16, 0, 16)
CRUST = [[40, 0], [70, 0], [70, -0.15], [40, -0.15]]
BANK = soil([[0, 10], [20, 10], [30, 5], [45, 5], [45, 4], [60, 4], [60, 0], [0, 0]], 20, 0, 18)
CIRCLES = {"solver": "bishop", "search": "circle"}


def test_a_thin_crust_of_sand_at_a_steep_exit_changes_little():
    """It is under 1% of the surface, and weaker than the clay in its place."""
    arcs = {"centres": [[32, 10], [42, 0.5]], "tangent": -6}
    model = {"solver": "uplift_van", "arcs": arcs, "element_size": [0.6, 0.3]}
    sandy = fs([DIKE, soil(CRUST, 0.01, 30, 16), CLAY], model)
    assert sandy == pytest.approx(fs([DIKE, soil(CRUST, 16, 0, 16), CLAY], model), rel=0.015)


@pytest.mark.parametrize("solver", ["bishop", "uplift_van"])
def test_the_cap_on_a_half_circle_under_a_load(solver):
    """In level sand the weight has no moment, so only the load drives. Thin slices give the reference."""
    tan_phi = np.tan(np.radians(35))
    radius = np.hypot(4, 0.2)
    x = np.linspace(-4, 4, 40_001)[1:] - 1e-4
    alpha = np.arcsin(-x / radius)
    weight = 20 * (radius * np.cos(alpha) - 0.2) + 400 * (x < 0)

    def surplus(factor):
        least = 0.5 if solver == "bishop" else 1 / (1 + np.sin(np.arctan(tan_phi / factor)))
        share = np.maximum(1 + np.tan(alpha) * tan_phi / factor, least)
        return np.sum(weight * tan_phi / np.cos(alpha) / share) / (weight @ np.sin(alpha)) - factor

    surface = (
        {"circle": {"centre": [0, 0.2], "radius": radius}}
        if solver == "bishop"
        else {"arcs": {"centres": [[0, 0.2], [0, 0.2]], "tangent": 0.2 - radius}}
    )
    sand = soil([[-10, -6], [10, -6], [10, 0], [-10, 0]], 0, 35)
    loads = {"surcharge": {"pressure": 400, "x": [-6, 0]}}
    assert fs(sand, {"solver": solver, **surface}, loads=loads) == pytest.approx(
        brentq(surplus, 0.1, 10), rel=0.005
    )


def test_spencer_refuses_a_given_surface_that_locks(tmp_path):
    model = {"solver": "spencer", "surface": [[18, 4], [24, -6], [44, -6], [44.5, 0]], "element_size": 0.5}
    with pytest.raises(slopewrap.RunError, match="locks in soil with friction"):
        slopewrap.solve(write(tmp_path, [DIKE, soil(CRUST, 0.01, 30, 16), CLAY], model))


@pytest.mark.parametrize("lean", [0.03, -0.03])
def test_an_end_out_of_plumb_is_no_cliff(lean):
    def section(top):
        clay = soil([[top, 10], [40, 10], [50, 5], [80, 5], [80, 0], [top, 0]], 20, 0, 18)
        return [clay, soil([[top, 0], [80, 0], [80, -5], [0, -5]], 0, 32)]

    assert fs(section(lean), CIRCLES) == pytest.approx(fs(section(0), CIRCLES), rel=0.005)


@pytest.mark.parametrize("top", [5, 5.2, 4.8])
def test_a_soil_with_no_strength_beyond_the_slide_changes_nothing(top):
    lifted = [[45, 5], [60, top], [60, 4], [45, 4]]

    def solved(cohesion):
        loads = {"surcharge": {"pressure": 10, "x": [15, 18], "consolidation": {"s0": 0.2, "s1": 0.2}}}
        return fs([BANK, soil(lifted, cohesion, 0, 14)], CIRCLES, loads=loads)

    assert solved(0) == pytest.approx(solved(20), rel=0.005)


def test_a_buried_soil_with_no_strength_is_the_limit_of_a_weak_one(tmp_path):
    def section(cohesion):
        upper = soil([[0, 10], [20, 10], [30, 5], [60, 5], [60, 4], [0, 4]], 20)
        lower = soil([[0, 4], [25, 4], [25, 2], [40, 2], [40, 4], [60, 4], [60, 0], [0, 0]], 20)
        return [upper, lower, soil([[25, 4], [40, 4], [40, 2], [25, 2]], cohesion)]

    assert fs(section(0), CIRCLES) == pytest.approx(fs(section(0.01), CIRCLES), rel=0.01)
    with pytest.raises(slopewrap.InputError, match=r"soils\.s2, which has no strength: cannot be honoured"):
        slopewrap.solve(write(tmp_path, section(0)))


def test_a_forgotten_friction_angle_is_not_taken_as_none(tmp_path):
    sand = {"polygon": [[45, 5], [60, 6], [60, 4], [45, 4]], "unit_weight": 18, "cohesion": 0}
    with pytest.raises(slopewrap.InputError, match="has no strength"):
        slopewrap.solve(write(tmp_path, [BANK, sand], CIRCLES))


def test_areas_keep_the_search_from_a_far_bank_and_follow_a_minimum_on_their_edge():
    bank = soil([[62, 0], [70, 0], [70, 3], [64, 3]], 0.5, 30)
    ground = [DIKE, soil(CRUST, 16, 0, 16), CLAY]
    model = {"solver": "uplift_van", "toward": "right", "element_size": 1}
    free = fs(ground, model)
    areas = {"centres": [[[24, 8], [28, 12]], [[34, 3], [38, 7]]], "tangents": [-5, -2]}
    assert fs([*ground, bank], {"solver": "uplift_van", "element_size": 1}) < 0.8 * free
    wide = {"centres": [[[20, 5], [35, 25]], [[28, 2], [45, 25]]], "tangents": [-10, -2]}
    assert fs([*ground, bank], model | {"areas": wide}) == pytest.approx(free, rel=0.01)
    moved = fs([*ground, bank], model | {"areas": areas})
    assert free < moved < 0.99 * fs([*ground, bank], model | {"areas": areas | {"moves": False}})


def test_areas_of_no_size_are_the_given_arcs():
    ground = [DIKE, soil(CRUST, 16, 0, 16), CLAY]
    areas = {"centres": [[[32, 10], [32, 10]], [[42, 3], [42, 3]]], "tangents": [-6, -6]}
    given = fs(ground, {"solver": "uplift_van", "arcs": {"centres": [[32, 10], [42, 3]], "tangent": -6}})
    assert fs(ground, {"solver": "uplift_van", "areas": areas}) == pytest.approx(given, rel=0.002)


def test_too_many_corners_are_refused(tmp_path):
    x = np.linspace(40, 0, 20_001)
    polygon = [[0, 0], [40, 0], *np.column_stack([x, 10 - x / 8]).tolist()]
    with pytest.raises(slopewrap.InputError, match=r"polygon: has 20,003 points, and the limit is 20,000"):
        slopewrap.solve(write(tmp_path, soil(polygon, 20), CIRCLES))
