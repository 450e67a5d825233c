"""What each kind of water does to FS, against closed forms, papers and a plain water table."""

import numpy as np
import pytest
from flows import LOAM, box
from slopes import outcome, soil, write

import slopewrap

SLOPE = [[0, 0], [40, 0], [40, 4], [28, 4], [16, 10], [0, 10]]
LAYERS = [box(40, 4), [[0, 4], [28, 4], [16, 10], [0, 10]]]
SOLVERS = [
    {"solver": "builtin", "element_size": 0.5},
    {"solver": "builtin", "element_size": 1, "order": 2},
    {"solver": "bishop"},
]
FEET, POUNDS = 0.3048, 0.04788026


def fs(*arguments, **tables):
    return outcome(*arguments, **tables)["fs"]


def level(y, **more):
    return {"table": [[0, y], [200, y]]} | more


@pytest.mark.parametrize("model", SOLVERS)
@pytest.mark.parametrize("y", [3, 7.2, 13])
def test_still_water_is_the_same_from_a_table_a_flow_or_a_grid(model, y):
    table = fs(soil(SLOPE, 8, 25), model, water=level(y))
    assert fs(soil(SLOPE, 8, 25, permeability=1e-6), model, seepage={"left": y, "right": y}) == pytest.approx(
        table, rel=0.002
    )
    points = [[x, z, y] for x in (0, 40) for z in (0, 10)]
    assert fs(
        soil(SLOPE, 8, 25), model, pressure_grid={"points": points, "quantity": "total_head"}
    ) == pytest.approx(table, rel=0.002)


def test_elements_and_slices_agree_under_seepage():
    material, seepage = soil(SLOPE, 8, 25, permeability=1e-6), {"left": 9, "right": 5}
    elements, slices = (
        fs(material, model, seepage=seepage)
        for model in ({"order": 2, "element_size": 0.5}, {"solver": "spencer"})
    )
    assert elements == pytest.approx(slices, rel=0.02)
    assert slices < 0.9 * fs(material, {"solver": "spencer"}, water=level(5))


@pytest.mark.parametrize("model", SOLVERS[::2])
def test_a_pond_on_sealed_ground_presses_as_a_fluid_does(model):
    sides = {
        "left": 0.5,
        "right": 8,
        "boundaries": [{"line": [[40, 0], [40, 4], [28, 4], [16, 10]], "closed": True}],
    }
    fluid = {"fluid": {"polygon": [[40, 4], [28, 4], [20, 8], [40, 8]], "unit_weight": 9.81}}
    sealed = fs(soil(SLOPE, 8, 25, permeability=1e-6), model, seepage=sides)
    assert sealed == pytest.approx(fs(soil(SLOPE, 8, 25), model, loads=fluid, water=level(0.5)), rel=0.01)


@pytest.mark.parametrize("model", SOLVERS)
def test_a_line_for_each_soil(model):
    soils = [soil(layer, 8, 22) for layer in LAYERS]
    both = [{"soils": ["s0", "s1"], "line": level(3.5)["table"]}]
    assert fs(soils, model, piezometric_lines=both) == pytest.approx(
        fs(soils, model, water=level(3.5)), rel=0.01
    )
    artesian = {"water": level(4), "piezometric_lines": [{"soils": "s0", "line": [[0, 9], [28, 5], [40, 5]]}]}
    computed_fs = fs(soils, model, **artesian)
    assert computed_fs == pytest.approx(fs(soils, {"solver": "spencer"}, **artesian), rel=0.04)
    assert computed_fs < 0.9 * fs(soils, model, water=level(4))


@pytest.mark.parametrize(("share", "published"), [(1, 1.20), (0.5, 1.41)])
@pytest.mark.parametrize("model", [{"solver": "bishop"}, {"order": 2}])
def test_morgensterns_drawdown_by_b_bar(share, published, model):
    """Morgenstern (1963): a 3:1 slope, 100 ft high, on a rigid base."""
    fill = soil(
        (FEET * np.array([[0, 0], [300, 100], [400, 100], [400, 0]])).tolist(),
        312 * POUNDS,
        30,
        2 * 9.802,
        b_bar=1,
    )
    tables = {
        "water": level(100 * FEET, unit_weight=9.802),
        "drawdown": {"method": "b_bar", "level": 100 * FEET * (1 - share)},
    }
    assert fs(fill, model, **tables) == pytest.approx(published, rel=0.02 if "solver" in model else 0.035)


def test_water_that_pulls_the_soil_apart_is_a_failure_and_not_a_fault():
    """Half of the 55 kPa that leave the toe stay in its pores. The soil's tensile strength is c / tan(phi) =
    10 kPa."""
    tables = {"water": level(9.6), "drawdown": {"method": "b_bar", "level": 4}}
    assert fs(soil(SLOPE, 5, 27, b_bar=0.5), {"element_size": 1}, **tables) == 0


def test_with_no_b_bar_to_speak_of_the_pressure_stays_and_with_none_it_drains():
    tables = {"water": level(9), "drawdown": {"method": "b_bar", "level": 4}}
    stiff, mixed = (
        [soil(LAYERS[0], 30, 30, b_bar=0), soil(LAYERS[1], 15, 25, **b_bar_keys)]
        for b_bar_keys in ({"b_bar": 0}, {})
    )
    kept = {"water": level(4), "piezometric_lines": [{"soils": ["s0", "s1"], "line": level(9)["table"]}]}
    plain, model = [soil(LAYERS[0], 30, 30), soil(LAYERS[1], 15, 25)], {"solver": "bishop"}
    assert fs(stiff, model, **tables) == pytest.approx(fs(plain, model, **kept), rel=1e-6)
    kept["piezometric_lines"][0]["soils"] = ["s0"]
    assert fs(mixed, model, **tables) == pytest.approx(fs(plain, model, **kept), rel=1e-6)


@pytest.mark.parametrize("solver", ["bishop", "spencer"])
def test_pilarcitos_dam_in_three_stages(solver):
    """Duncan, Wright and Wong (1990) give 1.05."""
    outline = FEET * np.array([[0, 0], [145, 58], [205, 78], [240, 78], [240, 0]])
    fill = soil(outline.tolist(), 0, 45, 21.207, undrained={"intercept": 64 * POUNDS, "angle": 24.4})
    tables = {
        "water": level(72 * FEET, unit_weight=9.802),
        "drawdown": {"method": "three_stage", "level": 37 * FEET},
    }
    assert fs(fill, {"solver": solver}, **tables) == pytest.approx(1.05, rel=0.015)
    with pytest.raises(slopewrap.InputError, match=r"three_stage.*cannot be honoured.*bishop"):
        fs(fill, **tables)


def test_the_third_stage_keeps_the_drained_strength_where_that_is_less():
    strong, model = {"undrained": {"intercept": 500, "angle": 20}}, {"solver": "bishop"}
    computed_fs = fs(
        soil(SLOPE, 8, 25, **strong), model, water=level(9), drawdown={"method": "three_stage", "level": 5}
    )
    assert computed_fs == pytest.approx(fs(soil(SLOPE, 8, 25), model, water=level(5)), rel=0.005)


@pytest.mark.parametrize(
    ("keys", "gain"),
    [
        ({}, 0),
        ({"suction_angle": 15}, np.tan(np.radians(15))),
        ({"suction_angle": "saturation"}, 0.25 * np.tan(np.radians(30))),
    ],
)
def test_suction_in_an_infinite_slope_under_steady_rain(keys, gain):
    """Far above the table, rain of a quarter of ks leaves Se = kr = 0.25."""
    layers = [box(1, 8), box(1, 10, 8)]
    hydraulic = {"permeability": 1e-6, "retention": {"model": "gardner", "alpha": 2.0}} | keys
    seepage = {"rain": 0.9, "boundaries": [{"line": [[0, 0], [1, 0]], "head": 0}]}
    computed_fs = fs(
        [soil(each, 3, 30, **hydraulic) for each in layers],
        {"solver": "infinite_slope", "depth": 2, "angle": 35},
        seepage=seepage,
    )
    angle, suction = np.radians(35), 9.81 * np.log(4) / 2
    assert computed_fs == pytest.approx(
        np.tan(np.radians(30)) / np.tan(angle) + (3 + gain * suction) / (20 * np.sin(2 * angle)), rel=1e-3
    )


@pytest.mark.parametrize("model", SOLVERS[::2])
def test_suction_above_a_table_is_a_cohesion_that_grows_with_height(model):
    trend = {
        "mean": 5 + 98.1 * np.tan(np.radians(10)),
        "gradient": -9.81 * np.tan(np.radians(10)),
        "datum": 10,
    }
    computed_fs = fs(soil(SLOPE, 5, 25, suction_angle=10), model, water=level(0))
    assert computed_fs == pytest.approx(fs(soil(SLOPE, trend, 25), model), rel=1e-3)
    capped = fs(soil(SLOPE, 5, 25, suction_angle=10, suction_limit=15), model, water=level(-5))
    assert capped == pytest.approx(fs(soil(SLOPE, 5 + 15 * np.tan(np.radians(10)), 25), model), rel=1e-3)


def test_a_saturated_weight_is_a_heavier_soil_under_the_table():
    parts, model = (
        [[[0, 0], [40, 0], [40, 4], [28, 4], [22, 7], [0, 7]], [[0, 7], [22, 7], [16, 10], [0, 10]]],
        {"solver": "bishop"},
    )
    split = fs([soil(parts[0], 8, 25, 21), soil(parts[1], 8, 25, 16)], model, water=level(7))
    assert fs(soil(SLOPE, 8, 25, 16, saturated_unit_weight=21), model, water=level(7)) == pytest.approx(
        split, rel=0.003
    )


def test_solve_gives_fs_against_time_and_the_worst_time(tmp_path):
    material, model = (
        soil(SLOPE, 8, 25, permeability=1e-6, retention=LOAM),
        {"solver": "bishop", "element_size": 1},
    )
    seepage = {"left": 8, "right": [[0, 8], [30, 8], [40, 4]], "duration": 400, "steps": 5, "element_size": 1}
    result = slopewrap.solve(write(tmp_path, material, model, seepage=seepage))
    history = {each["hours"]: each["fs"] for each in result["history"]}
    assert history[0] == pytest.approx(fs(soil(SLOPE, 8, 25), model, water=level(8)), rel=0.002)
    assert (result["worst_hours"], result["fs"]) == (40, min(history.values()))
    assert history[40] < history[400] < history[0]
    cut_short = slopewrap.solve(write(tmp_path, material, model, seepage=seepage | {"duration": 35}))
    assert {each["code"] for each in cut_short["warning_details"]} >= {"still-falling", "short-duration"}


@pytest.mark.parametrize(
    ("keys", "tables", "message"),
    [
        ({"b_bar": 1}, {"water": level(9)}, "b_bar: has no effect"),
        ({}, {"water": level(9), "drawdown": {"method": "b_bar", "level": 4}}, "needs a soil with b_bar"),
        (
            {"b_bar": 1},
            {"water": level(3), "drawdown": {"method": "b_bar", "level": 2}},
            "takes no water off",
        ),
        ({"suction_angle": 10}, {}, "no water"),
        ({"suction_angle": 30}, {"water": level(1)}, "more than the friction"),
        ({}, {"piezometric_lines": {"soils": "clay", "line": [[0, 1], [9, 1]]}}, "no soil is named 'clay'"),
        ({}, {"seepage": {"left": 5}}, "permeability: is missing"),
        (
            {},
            {
                "pressure_grid": {
                    "points": [[x, y / 5, 50] for x in range(15) for y in range(15)],
                    "quantity": "pressure",
                }
            },
            "does not reach",
        ),
        (
            {},
            {"pressure_grid": {"points": [[0, 0, -50], [40, 0, -50], [0, 10, 50]], "quantity": "pressure"}},
            "falls with depth",
        ),
    ],
)
def test_water_that_cannot_be_meant_is_refused(keys, tables, message):
    with pytest.raises(slopewrap.InputError, match=message):
        fs(soil(SLOPE, 8, 25, **keys), **tables)


def test_keys_for_water_that_nothing_uses_are_named(tmp_path):
    study = write(
        tmp_path, soil(SLOPE, 8, 25, permeability=1e-6, retention=LOAM), {"solver": "bishop"}, water=level(3)
    )
    warnings = slopewrap.solve(study)["warning_details"]
    assert [each["place"] for each in warnings] == ["soils.s0.permeability", "soils.s0.retention"]
