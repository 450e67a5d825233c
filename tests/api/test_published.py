"""Published slopes, and changes of a slope that must not change its FS."""

import numpy as np
import pytest
from slopes import fs, outcome, soil

import slopewrap
from slopewrap.reporting.text.verification import verification_text


@pytest.mark.slow
def test_every_published_case_passes():
    result = slopewrap.verify()
    assert [row for row in result["published"] if row["result"] != "pass"] == []
    assert "All 44 checks passed." in verification_text(result)


def test_a_published_case_can_be_written_out_and_refined(tmp_path):
    result = slopewrap.solve(slopewrap.init(tmp_path, example="griffiths_lane_1"), model="fe", refine=True)
    factors = [mesh["fs"] for mesh in result["refinement"]]
    assert factors == sorted(factors, reverse=True)
    assert factors[2] == result["fs"] == pytest.approx(1.38, rel=0.01)


@pytest.mark.parametrize("solver", ["builtin", "bishop"])
@pytest.mark.slow
def test_failure_turns_from_deep_to_shallow_near_a_strength_ratio_of_one_and_a_half(solver):
    """Griffiths, Huang and Fenton, Fig. 9."""
    slope = soil([[0, 10], [40, 10], [20, 20], [0, 20]], 30.6)
    deep, shallow, stronger = (
        outcome([slope, soil([[0, 0], [60, 0], [60, 10], [0, 10]], 30.6 * ratio)], {"solver": solver})
        for ratio in (1.4, 1.6, 3)
    )
    assert deep["sliding_depth"] > 14 and shallow["sliding_depth"] < 10.5
    assert deep["fs"] < 0.97 * shallow["fs"]
    assert (shallow["fs"], stronger["fs"]) == pytest.approx((1.25, 1.25), rel=0.012)


def moved(solver, scale=1.0, way=1, shift=(0, 0), **more):
    """Three soils with a pinch-out and a seam, under every kind of load."""

    def place(points):
        return (np.array(points) * [way * scale, scale] + shift).tolist()

    soils = [
        soil(place([[0, 9], [23, 9], [14, 15], [0, 15]]), 8 * scale, 32, 19, ru=0.1),
        soil(place([[0, 8.5], [23, 9], [0, 9]]), 6 * scale, 20, 18),
        soil(place([[0, 0], [40, 0], [40, 5], [29, 5], [23, 9], [0, 8.5]]), 20 * scale, 22),
    ]
    loads = {
        "seismic": {"coefficient": 0.08, "direction": "+x" if way > 0 else "-x"},
        "surcharge": {"x": [x for x, _ in place([[6, 0], [12, 0]])], "pressure": 15 * scale},
    }
    water = {"table": place([[0, 8], [20, 7], [27, 6], [40, 6]])}
    return fs(soils, {"solver": solver}, water=water, loads=loads, **more)


@pytest.mark.parametrize("solver", ["builtin", "bishop", "spencer"])
@pytest.mark.slow
def test_mirroring_translating_rescaling_and_extruding_keep_fs(solver):
    changes = [{"way": -1}, {"shift": (654_321.5, 1234)}, {"scale": 7}, {"scale": 0.05}]
    changes += [{"slope": {"length": 12, "ends": "smooth"}}] if solver == "builtin" else []
    assert [moved(solver, **change) for change in changes] == pytest.approx(
        [moved(solver)] * len(changes), rel=0.002
    )


def test_three_methods_agree_under_every_load():
    assert [moved("bishop"), moved("spencer")] == pytest.approx([moved("builtin")] * 2, rel=0.04)


def test_a_small_slope_in_a_huge_section_gets_small_elements_where_it_needs_them():
    huge = [[-400, -60], [400, -60], [400, 5], [20, 5], [10, 15], [-400, 15]]
    assert fs(soil(huge, 10, 30)) == pytest.approx(1.204, rel=0.02)  # Cho (2010)
