import numpy as np
import pytest
from scipy import stats
from slopes import soil, write

import slopewrap
from slopewrap import InputError
from slopewrap.ground.draw import Draw
from slopewrap.ground.places import Places
from slopewrap.model.project import Project

CORRELATION = {"model": "squared_exponential", "distance": 10}
LAYERS = [
    [[0, 7], [24, 7], [18, 10], [0, 10]],
    [[0, 5], [28, 5], [24, 7], [0, 7]],
    [[0, 0], [40, 0], [40, 4], [30, 4], [28, 5], [0, 5]],
]
SOILS = [soil(polygon, strength) for polygon, strength in zip(LAYERS, (10, 20, 30), strict=True)]


def boundary(above=0, **more):
    return {"above": f"s{above}", "below": f"s{above + 1}", "std": 1, "correlation": CORRELATION} | more


def draws(path, x, ys, count=4000):
    ys, ground = np.array(ys, dtype=float), Project(path).ground
    points = np.column_stack([x + 0 * ys, ys])
    draw = Draw(ground, Places(points, (ys < 7) + 1 * (ys < 5), 10 - ys, 0 * points))
    return np.array([draw(v)["cohesion"] for v in np.random.default_rng(0).normal(size=(count, ground.size))])


def test_a_boundary_passes_through_its_pick_and_scatters_away_from_it(tmp_path):
    path = write(tmp_path, SOILS, boundaries=boundary(picks=[[2, 8]]))
    assert np.all(draws(path, 2, [8.01, 7.99], 50) == [10, 20])
    rho, ys = np.exp(-1), [6, 7, 8.5]
    expected = stats.norm(7 + rho, (1 - rho**2) ** 0.5).cdf(ys)
    assert (draws(path, 12, ys) == 10).mean(axis=0) == pytest.approx(expected, abs=0.03)


def test_a_pick_with_an_error_is_weighed_against_the_drawn_line(tmp_path):
    """A prior of N(7, 1) and a reading of 8 with a deviation of 0.5 give N(7.8, 0.2)."""
    path = write(tmp_path, SOILS, boundaries=boundary(picks=[[2, 8]], pick_error=0.5))
    ys = [7.3, 7.8, 8.3]
    expected = stats.norm(7.8, 0.2**0.5).cdf(ys)
    assert (draws(path, 2, ys, 2000) == 10).mean(axis=0) == pytest.approx(expected, abs=0.03)


def test_crossing_boundaries_pinch_a_layer_out_and_keep_the_order(tmp_path):
    ys = np.linspace(1.05, 9.95, 90)
    drawn = draws(write(tmp_path, SOILS, boundaries=[boundary(1), boundary(0)]), 5, ys)
    assert np.all(np.diff(drawn, axis=1) <= 0)
    assert (drawn == 10).mean(axis=0) == pytest.approx(stats.norm(7, 1).cdf(ys), abs=0.03)
    assert (drawn != 20).all(axis=1).mean() == pytest.approx(stats.norm.cdf(-1.95 / 2**0.5), abs=0.02)


def test_an_uncertain_depth_of_clay_has_its_closed_form(tmp_path):
    """On an infinite slope, undrained clay fails where it is deeper than c / (gamma sin cos) = 4 m."""
    soils = [soil([[0, 7], [1, 7], [1, 10], [0, 10]], 40), soil([[0, 0], [1, 0], [1, 7], [0, 7]], 500)]
    model = {"solver": "infinite_slope", "depth": 10, "angle": 45, "element_size": 0.02}
    path = write(
        tmp_path, soils, model, boundaries=boundary(), analysis={"method": "monte_carlo", "samples": 3000}
    )
    assert slopewrap.run(path, workers=1)["pf"] == pytest.approx(stats.norm.cdf(-1), abs=0.022)


@pytest.mark.parametrize(
    ("boundaries", "message"),
    [
        (boundary(above=1) | {"below": "s0"}, "'s1' does not lie on 's0'"),
        (boundary() | {"below": "s7"}, "no soil is named 's7'"),
        (boundary(picks=[[50, 7]]), "outside the two soils"),
        (boundary(picks=[[5, 7], [5, 8]]), "two levels at x = 5"),
        (boundary(picks=[[5, 9]], std=0.1), "20 standard deviations"),
        ([boundary(), boundary()], "between the same soils"),
    ],
)
def test_bad_boundaries_are_named(tmp_path, boundaries, message):
    with pytest.raises(InputError, match=message):
        slopewrap.check(write(tmp_path, SOILS, boundaries=boundaries))


def lensed(folder, lens, model=(), **tables):
    lenses = {"host": "s3", "soils": {"s0": {"share": 0.2, "thickness": 1.0}}, "elongation": 5}
    return write(folder, [lens, *SOILS], {"element_size": 0.5, **dict(model)}, lenses=lenses, **tables)


@pytest.mark.validation
def test_lenses_take_their_share_of_the_host_alone(tmp_path):
    distribution = {"distribution": "lognormal", "mean": 3, "cov": 0.1}
    path = lensed(
        tmp_path,
        soil(None, distribution, correlation=CORRELATION),
        analysis={"method": "monte_carlo", "samples": 8},
    )
    drawn = draws(path, 20, [8, 6, 2], 1000)
    assert np.all(drawn[:, :2] == [10, 20])
    assert np.mean(drawn[:, 2] != 30) == pytest.approx(0.2, abs=0.04)
    assert drawn[drawn < 10].mean() == pytest.approx(3, rel=0.03)
    assert slopewrap.field(path)["strata"][-1]["achieved"] == pytest.approx(0.2 * 189 / 304, rel=0.1)
    plain = slopewrap.solve(path)
    assert "no lenses" in plain["warnings"][-1]
    assert slopewrap.run(path, workers=1, report=True)["fs"]["mean"] < plain["fs"]
    assert "Entropy is 0" in (tmp_path / "study-run/report.html").read_text(encoding="utf-8")


def test_a_solver_refuses_a_lens_that_it_cannot_honour(tmp_path):
    path = lensed(tmp_path, soil(None, 5, 30), {"solver": "calculix", "command": ["{python}"]})
    with pytest.raises(InputError, match=r"with the lenses of s0.*friction"):
        slopewrap.check(path)
