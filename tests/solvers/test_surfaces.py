"""Searches beyond the circle."""

import numpy as np
import pytest
from slopes import XIAO, fs, soil, write

import slopewrap

SEAM = [soil(XIAO, 25, 15), {"seam": [[0, 3], [40, 3]], "thickness": 0.3, "unit_weight": 20, "cohesion": 12}]


def test_two_arcs_with_one_centre_are_bishops_circle():
    arcs = {"solver": "uplift_van", "arcs": {"centres": [[26, 17], [26, 17]], "tangent": 2}}
    circle = {"solver": "bishop", "circle": {"centre": [26, 17], "radius": 15}}
    assert fs(soil(XIAO, 10, 20), arcs) == pytest.approx(fs(soil(XIAO, 10, 20), circle), rel=0.002)


def test_every_free_shape_follows_a_seam_as_the_bundled_solver_does():
    expected = fs(SEAM, {"element_size": 0.3, "order": 2})
    assert fs(SEAM, {"solver": "bishop", "search": "circle"}) > 1.08 * expected
    for model in [{"solver": name, "search": "polyline"} for name in ("spencer", "morgenstern_price")]:
        assert 0.92 < fs(SEAM, model) / expected < 1.02
    assert fs(SEAM, {"solver": "uplift_van"}) == pytest.approx(expected, rel=0.08)


def test_a_search_between_two_lines_finds_no_less_than_a_free_one_and_no_more_than_either():
    lines = [[[16, 10], [20, 6], [25, 4.2], [30, 4]], [[10, 10], [18, 2], [28, 1], [35, 4]]]
    ground = soil(XIAO, 15, 10)
    least_fs = fs(ground, {"solver": "spencer", "between": lines})
    assert fs(ground, {"solver": "spencer", "search": "polyline"}) < least_fs
    assert least_fs < min(fs(ground, {"solver": "spencer", "surface": line}) for line in lines)


def test_a_grid_that_moves_reaches_the_critical_circle_and_a_fixed_one_is_warned_of(tmp_path):
    grid = {"corner": [18, 20], "step": 0.5, "count": [4, 4], "tangents": np.arange(2, 5, 0.25).tolist()}
    ground = soil(XIAO, 10, 20)
    assert fs(ground, {"solver": "bishop", "grid": grid}) == pytest.approx(
        fs(ground, {"solver": "bishop"}), rel=0.01
    )
    study = write(tmp_path, ground, {"solver": "bishop", "grid": grid | {"moves": False}})
    [warning] = slopewrap.solve(study)["warnings"]
    assert "grid limits" in warning
