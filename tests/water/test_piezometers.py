"""A few readings that do not cover the soil, against the water that they were taken from."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from slopes import XIAO, fs, soil, write

import slopewrap
from slopewrap.water.piezometers import spline_heads

SOIL = soil(XIAO, 8, 25)
MODEL = {"solver": "bishop", "search": "circle", "element_size": 0.5}


def readings(places, line):
    points = [[x, y, float(np.interp(x, *np.transpose(line)))] for x, y in places]
    return {"points": points, "quantity": "total_head"}


@pytest.mark.parametrize("places", [[(8, 2), (20, 4), (26, 1), (14, 5)], [(8, 4), (17, 3), (26, 2)]])
def test_they_give_the_fs_of_their_table(tmp_path, places):
    table = [[0, 8], [40, 2]]
    result = slopewrap.solve(write(tmp_path, SOIL, MODEL, pressure_grid=readings(places, table)))
    assert result["fs"] == pytest.approx(fs(SOIL, MODEL, water={"table": table}), rel=0.005)
    assert any("thin-plate spline" in warning for warning in result["warnings"])


def test_a_pond_stands_only_where_a_reading_is_in_it():
    level = [[0, 7], [40, 7]]
    ponded = fs(SOIL, MODEL, water={"table": level})
    assert fs(SOIL, MODEL, pressure_grid=readings([(8, 2), (20, 4), (36, 5)], level)) == pytest.approx(
        ponded, rel=0.005
    )
    in_the_soil = readings([(8, 2), (20, 4), (12, 6)], level)
    assert fs(SOIL, MODEL, pressure_grid=in_the_soil) < 0.95 * ponded  # no water props the toe


FEW = [(2, 8), (10, 6), (18, 7), (18, 2), (26, 3), (26, 1), (34, 3), (38, 2)]
MANY = [(x, y) for x in range(0, 41, 2) for y in range(11)]


@pytest.mark.parametrize(
    ("places", "lengths", "pressures", "message"),
    [
        (FEW, 1, -1, "falls with depth.*quantity"),
        ([(5, 2), (15, 2), (25, 2)], 1, -1, "no point under water.*quantity"),
        (MANY, 1000, 1, "1,000 times as wide"),
        (MANY, 1, 1e-3, r"is at most 0.013 m of water.*\(MPa\)"),
        (FEW, 1, 1000, "1,000 times as fast"),
    ],
)
def test_a_wrong_sign_or_unit_is_refused(places, lengths, pressures, message):
    points = [[lengths * x, lengths * y, pressures * 9.81 * (13 - x / 4 - y)] for x, y in places]
    with pytest.raises(slopewrap.InputError, match=message):
        fs(SOIL, MODEL, pressure_grid={"points": points, "quantity": "pressure"})


@settings(max_examples=20)
@given(st.integers(0, 10**6), st.integers(1, 12))
def test_the_spline_honours_each_reading_and_makes_no_pond(seed, count):
    random = np.random.default_rng(seed)
    nodes = np.mgrid[0:41, 0:11].reshape(2, -1).T.astype(float)
    ground = np.flatnonzero(nodes[:, 1] == 10)
    chosen = random.choice(np.flatnonzero(nodes[:, 1] < 9), count, replace=False)
    heads = random.uniform(6, 13, count)
    result = spline_heads(nodes[chosen], heads, nodes, ground)
    assert result[chosen] == pytest.approx(heads, abs=1e-3)
    assert result[ground].max() <= 10
