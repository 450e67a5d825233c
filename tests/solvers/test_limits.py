"""`within`, `toward` and `least_depth`, against Spencer's method with the same limits."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from slopes import fs, outcome, soil, write

from slopewrap import InputError
from slopewrap.model.build import build_model
from slopewrap.model.project import Project
from slopewrap.solvers.choice import bundled_choice

# Its left face is far steeper than its right, and the critical slide to the right starts on it.
BANK = [[0, 0], [60, 0], [60, 8], [45, 8], [36, 11], [35, 11], [30, 8], [0, 8]]
DIKE = [[0, 0], [60, 0], [60, 4], [45, 4], [27, 10], [22, 10], [20, 4], [0, 4]]
SLOPE = [[0, 0], [46, 0], [46, 6], [30, 6], [14, 14], [0, 14]]
FINE = {"element_size": 0.5}


@pytest.mark.parametrize("ground", [soil(BANK, 10), soil(DIKE, 6, 25)])
def test_a_slide_goes_the_way_that_is_asked(ground):
    limit = {"toward": "right"}
    expected = fs(ground, {"solver": "spencer"} | limit)
    assert fs(ground, FINE) < 0.95 * expected
    assert fs(ground, FINE | limit) == pytest.approx(expected, rel=0.015)


def test_a_slide_that_goes_that_way_already_keeps_its_fs():
    assert fs(soil(BANK, 10), FINE | {"toward": "left"}) == pytest.approx(fs(soil(BANK, 10), FINE), rel=0.002)


@pytest.mark.parametrize("limit", [{"toward": "right"}, {"within": [24, 60]}, {"least_depth": 7}])
def test_an_extrusion_with_smooth_ends_has_its_section_s_fs(limit):
    ground, model = soil(DIKE, 12, 25), {"element_size": 1.5} | limit
    extruded = fs(ground, model, slope={"length": 4, "ends": "smooth"})
    assert extruded == pytest.approx(fs(ground, model), rel=0.005)


def test_within_keeps_both_ends_of_the_slide_to_its_range():
    ground, span = soil(DIKE, 6, 25), [23, 60]
    expected = fs(ground, {"solver": "spencer", "entry": span, "exit": span})
    assert fs(ground, FINE | {"within": span}) == pytest.approx(expected, rel=0.015)


@pytest.mark.parametrize("limit", [{"toward": "right"}, {"within": [36, 60]}])
def test_the_skin_of_the_other_face_does_not_slide(limit):
    infinite_slope = np.tan(np.radians(35)) * 3
    assert fs(soil(BANK, 0, 35), FINE | limit) == pytest.approx(infinite_slope, rel=1e-4)


@pytest.mark.parametrize(("cohesion", "depth"), [(0, 0.2), (0, 2), (0, 4), (5, 5)])
def test_a_slide_is_as_deep_as_is_asked(cohesion, depth):
    ground, limit = soil(SLOPE, cohesion, 33), {"least_depth": depth}
    result = outcome(ground, FINE | limit)
    assert result["fs"] == pytest.approx(fs(ground, {"solver": "spencer"} | limit), rel=0.025)
    assert result["sliding_depth"] > 0.85 * depth


def test_a_deep_slide_in_clay_does_not_hide_a_weaker_one_that_is_just_deep_enough():
    sand = soil([[0, 6], [30, 6], [14, 14], [0, 14]], 0, 35)
    ground, limit = [sand, soil([[0, 0], [46, 0], [46, 6], [0, 6]], 48)], {"least_depth": 2}
    assert fs(ground, FINE | limit) == pytest.approx(fs(ground, {"solver": "spencer"} | limit), rel=0.025)


def test_a_least_depth_leaves_out_the_failure_under_a_narrow_load():
    ground = soil([[0, 0], [40, 0], [40, 3], [30, 3], [22, 8], [0, 8]], 30, 0, 19)
    loads, limit = {"surcharge": [{"x": [5, 5.5], "pressure": 150}]}, {"least_depth": 1.5}
    assert fs(ground, {"element_size": 1}, loads=loads) == pytest.approx(5.14 * 30 / 150, rel=0.03)
    by_slices = fs(ground, {"solver": "spencer"} | limit, loads=loads)
    assert 0.9 * by_slices < fs(ground, {"element_size": 1} | limit, loads=loads) < by_slices


@pytest.mark.parametrize("limit", [{"least_depth": 4}, {"toward": "right", "within": [17, 46]}])
def test_sensitivities_are_those_of_the_limited_slide(tmp_path, limit):
    study = write(
        tmp_path, soil(SLOPE, 1, 33), FINE | limit, water={"table": [[0, 12], [30, 5.9], [46, 5.9]]}
    )
    adapter = build_model(Project(study, sampling=False), "m", Path()).adapter
    adapter.prepare()
    mean = adapter.mean
    sums = adapter.analyse(mean).sensitivity().sum(axis=1)
    for key, rate in zip(("cohesion", "tan_friction_angle", "unit_weight"), sums, strict=False):
        low, high = (
            adapter.analyse(replace(mean, **{key: mean.value(key) * np.exp(k)})).fs for k in (-0.1, 0.1)
        )
        assert rate == pytest.approx(np.log(high / low) / 0.2, abs=0.04)


@pytest.mark.parametrize(
    "limit",
    [{"within": [50, 60]}, {"toward": "left"}, {"least_depth": 15}, {"least_depth": 1, "load_factor": True}],
)
def test_a_limit_that_cannot_be_kept_is_refused_by_name(limit):
    with pytest.raises(InputError, match=f"models.m: {next(iter(limit))}: "):
        fs(soil(SLOPE, 5, 30), limit)


def test_the_bundled_solver_takes_over_the_limits_of_slices(tmp_path):
    model = {"solver": "spencer", "toward": "right", "least_depth": 2, "search_effort": 2}
    options = bundled_choice(
        Project(write(tmp_path, soil(SLOPE, 5, 30), model), sampling=False).study, "m"
    ).options
    assert (options.toward, options.least_depth) == ("right", 2)


def test_ground_that_cannot_go_the_way_that_is_asked_does_not_fail(tmp_path):
    study = write(tmp_path, soil(DIKE, 25), {"element_size": 1, "toward": "right"})
    adapter = build_model(Project(study, sampling=False), "m", Path()).adapter
    adapter.prepare()
    x = adapter.mean.centroids[:, 0]
    assert adapter.analyse(replace(adapter.mean, unyielding=x > 22)).fs > 20
    assert adapter.analyse(replace(adapter.mean, unyielding=x > 0)).lower_bound
