"""Each strength model, against a closed form or the same soil said in another way."""

import numpy as np
import pytest
from slopes import CUT, XIAO, fs, soil, write

import slopewrap

COLUMN = {"solver": "infinite_slope", "depth": 4, "angle": 25}
SIN, COS = np.sin(np.radians(25)), np.cos(np.radians(25))
WEDGE = {"solver": "spencer", "surface": [[5, 13], [15, 3]]}  # 45 degrees, under 1,000 kN/m of CUT
FE = {"element_size": 1, "order": 2}


def clay(polygon, **keys):
    return ({"polygon": polygon} if polygon else {}) | {"unit_weight": 20} | keys


@pytest.mark.parametrize("state", [{"ocr": 2}, {"pop": 80}])
def test_shansep_on_an_infinite_slope(state):
    computed_fs = fs(clay(None, shansep={"ratio": 0.3, "exponent": 0.8} | state), COLUMN)
    assert computed_fs == pytest.approx(0.3 * 2**0.8 / (SIN * COS), rel=0.006)  # half a layer of 100


@pytest.mark.parametrize("model", [{"solver": "bishop"}, FE])
def test_shansep_with_a_pop_is_a_linear_trend_if_its_exponent_is_one(model):
    material = clay(XIAO, shansep={"ratio": 0.25, "exponent": 1, "pop": 60})
    assert fs(material, model) == pytest.approx(fs(soil(XIAO, {"mean": 15, "gradient": 5}), model), rel=0.003)


def test_an_earlier_surcharge_raises_the_yield_stress_as_a_pop_does():
    shansep, model = {"ratio": 0.25, "exponent": 0.8}, {"solver": "bishop"}
    history = {"stages": [{"surcharge": {"x": [0, 40], "pressure": 50}}]}
    computed_fs = fs(clay(XIAO, shansep=shansep), model, history=history)
    assert computed_fs == pytest.approx(fs(clay(XIAO, shansep=shansep | {"pop": 50}), model), rel=0.003)


@pytest.mark.parametrize("model", [{"solver": "spencer"}, FE])
def test_a_straight_curve_is_mohr_coulomb(model):
    expected = fs(soil(XIAO, 10, np.degrees(np.arctan(0.5))), model)
    for keys in [
        {"power_law": {"coefficient": 0.5, "exponent": 1, "shift": 20}},
        {"strength_table": {"points": [[0, 10], [100, 60]]}},
    ]:
        assert fs(clay(XIAO, **keys), model) == pytest.approx(expected, rel=0.005)


@pytest.mark.parametrize(("a", "b"), [(2, 0.65), (4, 0.5)])
def test_a_curved_envelope_is_alike_in_both_solvers(a, b):
    material = clay(XIAO, power_law={"coefficient": a, "exponent": b})
    assert fs(material, FE) == pytest.approx(
        fs(material, {"solver": "spencer", "search": "polyline"}), rel=0.03
    )


def test_a_plane_at_45_degrees_has_the_active_strength():
    material = soil(CUT, 60) | {"anisotropy": {"active": 0.9, "direct": 0.7, "passive": 0.4}}
    assert fs(material, WEDGE) == pytest.approx(0.9 * 60 * 20 / 1000, rel=0.002)


def test_anisotropy_lowers_both_solvers_alike():
    material = soil(XIAO, 30) | {"anisotropy": {"direct": 0.7, "passive": 0.4}}
    fe, slices = (fs(material, model) / fs(soil(XIAO, 30), model) for model in (FE, {"solver": "spencer"}))
    assert fe < 0.8 and fe == pytest.approx(slices, rel=0.04)


@pytest.mark.parametrize("water", [0, 1])
def test_a_crack_on_a_plane_gives_hoek_and_brays_fs(water):
    weight, length, thrust = 20 * (100 - 9) / 2, 7 * 2**0.5, water * 9.81 * 9 / 2
    expected = 60 * length / ((weight + thrust) * 0.5**0.5)
    model = WEDGE | {"solver": "janbu"}
    assert fs(soil(CUT, 60), model, crack={"depth": 3, "water": water}) == pytest.approx(expected, rel=0.003)


def test_two_strengths_in_one_soil_are_refused():
    with pytest.raises(slopewrap.InputError, match="power_law"):
        fs(clay(XIAO, power_law={"coefficient": 2, "exponent": 0.6}, shansep={"ratio": 0.3}))


def test_sensitivities_are_the_finite_differences_beside_a_soil_with_no_cohesion(tmp_path):
    def soils(direct=0.8, ratio=0.3):
        strength = {"shansep": {"ratio": ratio, "pop": 40}, "anisotropy": {"direct": direct, "passive": 0.6}}
        return [
            soil([[0, 4], [30, 4], [18, 8], [0, 8]], 0, 40),
            clay([[0, 0], [45, 0], [45, 4], [0, 4]], **strength),
        ]

    model = {"element_size": 0.5}
    sensitivity = slopewrap.solve(write(tmp_path, soils(), model))["sensitivity"]
    assert sensitivity["s0"]["cohesion"] == sensitivity["s0"]["anisotropy.direct"] == 0
    for key, name, value in [("anisotropy.direct", "direct", 0.8), ("shansep.ratio", "ratio", 0.3)]:
        high, low = (fs(soils(**{name: value * np.exp(step)}), model) for step in (0.05, -0.05))
        assert sensitivity["s1"][key] == pytest.approx(np.log(high / low) / 0.1, rel=0.06)
