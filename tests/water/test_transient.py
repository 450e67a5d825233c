"""Transient flow against closed forms, and the gradient of a flow against differences."""

import numpy as np
import pytest
from flows import LOAM, box, flow, gardner_step, ground, study
from scipy.special import erfc

from slopewrap.api.commands.seepage import solved_flow
from slopewrap.water.flow.times import with_fewer_bursts

BASE = [{"line": [[0, 0], [0.2, 0]], "head": 0}]


@pytest.mark.parametrize(
    ("alpha", "height", "before", "after", "size"), [(10, 1, 0.1, 0.9, 0.02), (1, 5, 0, 0.5, 0.05)]
)
@pytest.mark.parametrize("hours", [3, 30])
def test_a_step_in_the_rain_on_gardners_soil(alpha, height, before, after, size, hours):
    soil = ground(
        box(0.2, height),
        0.01 / 3600,
        retention={"model": "gardner", "alpha": alpha, "theta_s": 0.4, "theta_r": 0.06},
    )
    seepage = {
        "rain": 10 * after,
        "antecedent_rain": 10 * before,
        "duration": 100,
        "boundaries": BASE,
        "element_size": size,
    }
    z = height * np.array([0.1, 0.3, 0.5, 0.7, 0.9, 1])
    result = flow(soil, seepage, [(0.1, y) for y in z], hours)
    assert result["pressure_heads"] == pytest.approx(
        gardner_step(z, height, alpha, 0.01 * hours / 0.34, before, after), rel=0.01
    )
    assert result["balance"] < 1e-4


def test_a_rise_of_the_level_diffuses_into_a_confined_layer():
    soil = ground(box(100, 2), 1e-5, retention=LOAM, specific_storage=1e-3)
    lid = [{"line": [[0, 2], [100, 2]], "closed": True}]
    seepage = {"left": [[0, 10], [1e-4, 14]], "duration": 5, "boundaries": lid, "element_size": 0.5}
    x = np.array([2, 10, 25])
    result = flow(soil, seepage, [(distance, 0) for distance in x])
    assert np.array(result["pressure_heads"]) - 10 == pytest.approx(
        4 * erfc(x / np.sqrt(4 * 0.01 * 5 * 3600)), rel=0.01
    )


@pytest.mark.parametrize("ponding", [0, 0.1])
def test_rain_beyond_the_permeability_ponds_and_runs_off(ponding):
    seepage = {"rain": 36, "duration": 400, "boundaries": BASE, "ponding": ponding, "element_size": 0.1}
    result = flow(ground(box(0.2, 2), 1e-6, retention=LOAM), seepage, [(0.1, 2)])
    assert result["pressure_heads"][0] == pytest.approx(ponding, abs=1e-9)
    assert result["flow"] == pytest.approx(0.2e-6 * (2 + ponding) / 2, rel=1e-3)
    assert 0.87 < result["runoff"] < 0.9 and result["balance"] < 1e-4


def test_a_closed_column_keeps_all_the_rain_that_falls_on_it():
    """At rest again, it holds the rain more than it did. The depth to its table then follows from the
    curve."""
    retention = {"model": "gardner", "alpha": 1.0, "theta_s": 0.35}
    seepage = {
        "rain": [[1, 10], [5, 0], [9, 20], [12, 0]],
        "duration": 3000,
        "initial": [[0, 1], [1, 1]],
        "element_size": 0.05,
    }
    result = flow(ground(box(0.2, 3), 1e-5, retention=retention, specific_storage=0), seepage, [(0.1, 0)])
    depth = 3 - result["pressure_heads"][0]
    assert 0.35 * (2 + np.exp(-2) - depth - np.exp(-depth)) == pytest.approx(0.1, rel=0.002)


def test_a_slow_drawdown_ends_at_the_steady_flow():
    soil, at = ground([[0, 0], [24, 12], [28, 12], [52, 0]], retention=LOAM), [(20, 1), (30, 6)]
    late = flow(soil, {"left": [[0, 10], [10, 6]], "duration": 1e6, "element_size": 1}, at)
    assert late["pressure_heads"] == pytest.approx(
        flow(soil, {"left": 6, "element_size": 1}, at)["pressure_heads"], abs=0.03
    )
    assert max(each["balance"] for each in late["history"]) < 1e-3


def test_joining_a_gauges_readings_keeps_its_running_total():
    hours, rates = np.arange(864) / 12, np.random.default_rng(0).gamma(0.3, 10, 864)
    joined_hours, joined = with_fewer_bursts({"rain": np.array([hours, rates])}, 72)["rain"]
    totals = np.interp(
        np.append(hours, 72),
        np.append(joined_hours, 72),
        np.append(0, np.cumsum(joined * np.diff(joined_hours, append=72))),
    )
    assert len(joined_hours) < 200
    assert totals[1:] == pytest.approx(np.cumsum(rates) / 12, abs=1.001)
    assert totals[-1] == pytest.approx(rates.sum() / 12)


@pytest.mark.parametrize("timed", [{}, {"duration": 48, "rain": 1, "left": [[0, 10], [20, 7]], "steps": 2}])
def test_the_adjoint_gives_the_gradient_of_differences(timed):
    soil = ground([[0, 0], [24, 12], [28, 12], [52, 0]], 2e-6, retention=LOAM)
    problem = solved_flow(study(soil, {"left": 10, "element_size": 1.5} | timed)._source(), None)[2]
    inputs, (x, y) = problem.mean.inputs, problem.flow.mesh.centroids.T
    rates, change = np.exp(-np.hypot(*(problem.flow.mesh.nodes - [30, 2]).T)), np.array([x > 30, y > 4]) * 0.1

    def value(way):
        moved = inputs._replace(permeability=inputs.permeability * np.exp(way * change))
        return rates @ problem.flow.solve(moved, problem.hours).moments[-1].heads

    gradient = problem.flow.gradient(problem.flow.solve(inputs, problem.hours, keeps_steps=True), -1, rates)
    assert np.sum(gradient * change) == pytest.approx((value(1) - value(-1)) / 2, rel=0.03)


def test_a_short_burst_after_a_long_dry_spell_is_resolved():
    soil = ground(box(0.2, 2), 0.01 / 3600, retention={"model": "gardner", "alpha": 2, "theta_s": 0.34})
    seepage = {"rain": [[8000, 9]], "duration": 8002, "boundaries": BASE, "element_size": 0.04}
    z = np.array([1.5, 1.8, 2])
    result = flow(soil, seepage, [(0.1, y) for y in z])
    assert result["pressure_heads"] == pytest.approx(gardner_step(z, 2, 2, 0.02 / 0.34, 0, 0.9), rel=0.01)
