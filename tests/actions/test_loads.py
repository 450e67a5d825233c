"""Water, loads, the tension cut-off, dilation and the load factor, against closed forms."""

import math
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import lognorm, norm
from slopes import CHO, CUT, XIAO, fs, outcome, soil, write

import slopewrap
from slopewrap.actions.loads.forces import Forces
from slopewrap.actions.loads.load import NO_LOADS, Loading
from slopewrap.actions.loads.surcharge import SurchargeLoad
from slopewrap.mesh.derive import extrude, quadratic
from slopewrap.mesh.drawn.section import mesh_section

METHODS = [{"solver": name, "element_size": 0.5} for name in ("builtin", "bishop", "spencer")]
COARSE = {"element_size": 1}
SLOPE, TAN_35 = math.atan(0.5), math.tan(math.radians(35))


@pytest.mark.parametrize("model", METHODS, ids=str)
@pytest.mark.parametrize("level", [15, 500])
def test_a_drowned_slope_is_a_dry_one_of_buoyant_soil(model, level):
    drowned = fs(soil(CHO, 10, 30), model, water={"table": [[0, level], [30, level]]})
    assert drowned == pytest.approx(fs(soil(CHO, 10, 30, 20 - 9.81), model), rel=0.002)


@pytest.mark.parametrize("model", METHODS, ids=str)
def test_a_table_on_the_surface_is_the_same_as_its_ru(model):
    by_table = fs(soil(XIAO, 8, 25), model, water={"table": XIAO[2:]})
    assert by_table == pytest.approx(fs(soil(XIAO, 8, 25, ru=9.81 / 20), model), rel=0.005)


@pytest.mark.parametrize("model", METHODS, ids=str)
def test_sand_is_an_infinite_slope_when_wet_or_shaken(model):
    wet = fs(soil(XIAO, 0, 35, ru=0.2), model)
    shaken = fs(soil(XIAO, 0, 35), model, loads={"seismic": {"coefficient": 0.1, "direction": "+x"}})
    assert wet == pytest.approx((1 - 0.2 / math.cos(SLOPE) ** 2) * TAN_35 / 0.5, rel=0.005)
    assert shaken == pytest.approx(TAN_35 / math.tan(SLOPE + math.atan(0.1)), rel=0.005)


@pytest.mark.parametrize("run", [1.2, 3, 5])
def test_dry_sand_at_any_angle(run):
    polygon = [[0, -3], [20 + 8 * run, -3], [20 + 8 * run, 0], [10 + 8 * run, 0], [10, 8], [0, 8]]
    assert fs(soil(polygon, 0, 35)) == pytest.approx(run * TAN_35, rel=0.005)


@given(st.floats(0, 39), st.floats(0.01, 1), st.sampled_from([1, 2]), st.booleans())
def test_a_surcharge_keeps_its_total_and_its_centre(start, share, order, in_3d):
    mesh = mesh_section([np.array(XIAO, dtype=float)], [3, 3], 0.01)
    mesh = quadratic(mesh) if order == 2 else mesh
    mesh = extrude(mesh, 9, 2, True) if in_3d else mesh
    end, ones = start + share * (40 - start), np.ones(mesh.elements)
    load = SurchargeLoad("", 7.0, (start, end), (1, 6) if in_3d else None)
    down = -Forces(mesh).beyond_weight(ones, 0 * ones, Loading.of([load]))[:, 1]
    assert down.sum() == pytest.approx(7 * (end - start) * (5 if in_3d else 1))
    assert mesh.nodes[:, 0] @ down / down.sum() == pytest.approx((start + end) / 2, abs=0.1)


def test_ru_uses_the_weight_of_each_layer_above():
    upper, lower = (
        np.array([[0, 4], [9, 4], [9, 10], [0, 10.0]]),
        np.array([[0, 0], [9, 0], [9, 4], [0, 4.0]]),
    )
    mesh = mesh_section([upper, lower], [1, 1], 0.01)
    pressure = Forces(mesh).pore_pressure(
        np.where(mesh.regions, 22, 16), np.full(mesh.elements, 0.3), NO_LOADS
    )
    depth = 10 - mesh.centroids[:, 1]
    assert pressure == pytest.approx(0.3 * (16 * depth + 6 * np.maximum(depth - 6, 0)), rel=0.012)


def test_with_no_tension_a_vertical_cut_stands_half_as_high():
    """Drucker's bounds meet at gamma H / c = 2. A slab falls that is as thin as the mesh allows."""
    coarse, fine = (fs(soil(CUT, 100, tensile_strength=0), {"element_size": size}) for size in (1, 0.5))
    assert 1 < fine < coarse < 0.7 * fs(soil(CUT, 100), {"element_size": 0.5})
    assert 2 * fine - coarse == pytest.approx(1, rel=0.1)


@pytest.mark.parametrize("degrees", [0, 12, 30])
def test_davis_is_associated_flow_with_the_reduced_strength(degrees):
    computed_fs = fs(soil(CHO, 10, 30, dilation_angle=degrees), COARSE)
    phi, psi = (math.atan(math.tan(math.radians(angle)) / computed_fs) for angle in (30, degrees))
    beta = math.cos(psi) * math.cos(phi) / (1 - math.sin(psi) * math.sin(phi))
    reduced = soil(CHO, beta * 10 / computed_fs, math.degrees(math.atan(beta * math.tan(phi))))
    assert fs(reduced, COARSE) == pytest.approx(1, rel=0.002)


def test_sand_that_does_not_dilate_has_a_friction_of_sin_phi():
    computed_fs = fs(soil(XIAO, 0, 35, dilation_angle=0), COARSE)
    assert math.sin(math.atan(TAN_35 / computed_fs)) == pytest.approx(0.5, rel=0.002)


def test_loads_times_the_load_factor_bring_fs_to_one():
    def loaded(factor):
        ground = soil(CHO, 14, 30, 20 * factor, ru=0.1, tensile_strength=3)
        loads = {"surcharge": {"x": [4, 9], "pressure": 20 * factor}}
        return outcome(ground, COARSE | {"load_factor": True}, loads=loads)

    first = loaded(1)
    assert first["load_factor"] > 1.1 * first["fs"] > 1.2
    assert loaded(first["load_factor"])["fs"] == pytest.approx(1, rel=0.002)


@pytest.mark.slow
def test_the_load_factor_fails_the_same_samples_as_fs(tmp_path):
    random = soil(CHO, {"distribution": "lognormal", "mean": 7, "cov": 0.4}, 30)
    analysis = {"method": "monte_carlo", "samples": 60, "mesh_check": False}
    by_fs = slopewrap.run(write(tmp_path, random, COARSE, analysis=analysis))
    analysis["response"] = "load_factor"
    by_load = slopewrap.run(write(tmp_path, random, COARSE, analysis=analysis))
    assert 0.1 < by_fs["pf"] == by_load["pf"]
    assert by_fs["fs"] == by_load["fs"] and by_fs["load_factor"]["mean"] is None
    assert by_load["load_factor"]["cov"] == pytest.approx(0.4, rel=0.25)  # it is in proportion to c
    stricter = slopewrap.run(write(tmp_path, random, COARSE, analysis=analysis | {"threshold": 1.5}))
    assert stricter["pf"] < 0.9  # FS is below 1.5 in every sample


COLUMN = {"solver": "infinite_slope", "depth": 4, "angle": 30}
SHEAR = 0.5 * math.cos(math.pi / 6)


@pytest.mark.parametrize(
    ("ground", "tables", "expected"),
    [
        (  # the table may rise by this much before c + (gamma H - gamma_w h) cos^2 tan(phi) is the shear
            soil(None, 0, 45),
            {"water": {"table": [[0, 3], [1, 3]], "rise": {"distribution": "normal", "mean": 0, "std": 0.4}}},
            norm.sf(80 * (1 - SHEAR / 0.75) / 9.81 - 3, scale=0.4),
        ),
        (
            soil(None, 50),
            {
                "loads": {
                    "surcharge": {"x": [0, 1], "pressure": {"distribution": "normal", "mean": 30, "std": 5}}
                }
            },
            norm.sf(50 / SHEAR - 80, 30, 5),
        ),
        (
            soil(None, 0, 40),
            {
                "loads": {
                    "seismic": {
                        "coefficient": {"distribution": "lognormal", "mean": 0.12, "cov": 0.5},
                        "direction": "x",
                    }
                }
            },
            lognorm.sf(math.tan(math.radians(10)), math.log(1.25) ** 0.5, scale=0.12 / 1.25**0.5),
        ),
    ],
)
def test_random_water_and_loads_give_the_exact_pf(tmp_path, ground, tables, expected):
    analysis = {"method": "monte_carlo", "samples": 3000}
    summary = slopewrap.run(write(tmp_path, ground, COLUMN, analysis=analysis, **tables))
    assert summary["pf"] == pytest.approx(expected, abs=3 * math.sqrt(expected / 3000))


@pytest.mark.parametrize(
    ("ground", "tables", "message"),
    [
        (soil(CUT, 0, 35), {}, r"soils.s0: has no cohesion, so its vertical face at \(15, "),
        (soil(CHO, 0, 35, ru=0.6), {}, "cannot stand at any strength.*pore pressure"),
        (soil(CHO, 0, 40, dilation_angle=0), {}, "cannot stand at any strength.*Davis"),
        (soil(CHO, 0.001), {}, "cannot stand at any strength.*units"),
        (soil([[0, 0], [9, 0], [9, 4], [0, 4]], 9), {}, "the ground is level and unloaded"),
    ],
)
def test_a_slope_that_cannot_stand_or_fail_is_told_why(tmp_path, ground, tables, message):
    with pytest.raises(slopewrap.InputError, match=message):
        slopewrap.solve(write(tmp_path, ground, COARSE, **tables))


@pytest.mark.parametrize(
    ("ground", "tables", "message"),
    [
        (soil(CHO, 1e6), {}, "did not collapse.*units"),
        (soil(CHO, 10), {}, "FS is below 1"),
        (soil(XIAO, 0, 35), {}, "is very shallow"),
        (soil([[8, 0], [22, 0], [22, 5], [20, 5], [10, 15], [8, 15]], 40), {}, "reaches the side at x = 8"),
        (soil(CHO, 10, 30), {"water": {"table": [[0, -3], [30, -3]]}}, "below all the soil"),
        (soil(CHO, 10, 30), {"water": {"table": [[0, 3], [20, 3]]}}, "level beyond its ends"),
        (
            soil(CHO, 10, 30),
            {"loads": {"seismic": {"coefficient": 0.1, "direction": "-x"}}},
            "into the slope",
        ),
        (soil(XIAO, 0, 35), {"loads": {"surcharge": {"x": [2, 6], "pressure": 5}}}, "at the load's edge"),
    ],
)
def test_a_doubtful_slope_is_not_given_a_quiet_number(tmp_path, ground, tables, message):
    warnings = " ".join(slopewrap.solve(write(tmp_path, ground, COARSE, **tables))["warnings"])
    assert re.search(message, warnings)
