"""A trend with depth hangs from the ground without its fill."""

from pathlib import Path

import numpy as np
import pytest
from slopes import soil, write

import slopewrap
from slopewrap.ground.draw import Draw
from slopewrap.model.project import Project

CASE = Path(__file__).parents[1] / "cases/engineering/trend_under_fill.toml"
TREND = {"distribution": "lognormal", "mean": 12, "gradient": 2, "cov": 0.3}
FIELD = {"model": "exponential", "scale_of_fluctuation": {"horizontal": 30, "vertical": 1.5}}
BANK = [[0, 0], [26, 0], [16, 4], [0, 4]]


def layer(left_top, right_top, left_bottom=-9, right_bottom=-9):
    return [[0, left_bottom], [50, right_bottom], [50, right_top], [0, left_top]]


def test_a_trend_under_an_embankment_is_that_of_the_former_ground():
    study = slopewrap.Study.load(CASE)
    assert study.solve().fs == pytest.approx(study.replace({"soils.clay.cohesion.datum": 0}).solve().fs)
    assert study.replace({"soils.clay.cohesion.datum": "surface"}).solve().fs == pytest.approx(
        1.524, abs=0.005
    )


@pytest.mark.parametrize(
    ("clay", "others", "former"),
    [
        (layer(-2, -2), [BANK, layer(0, 0, -2, -2)], (0, 0)),
        (layer(-2, -6), [BANK, layer(0, 0, -2, -6)], (0, 0)),
        (layer(8, -2), [layer(10, 0, 8, -2)], (10, 0)),
        (layer(8, -2), [layer(10, 0, 8, -2), [[10, 8], [30, 4], [22, 8]]], (10, 0)),
    ],
    ids=["under a crust", "dipping", "hillside", "fill on a hillside"],
)
def test_only_the_fill_is_left_out(tmp_path, clay, others, former):
    soils = [soil(clay, TREND), *(soil(each, 5, 30) for each in others)]
    project = Project(write(tmp_path, soils, {"element_size": 1}))
    mesh = project.mesh("m")
    x, y = mesh.centroids[mesh.regions == 0].T
    drawn = Draw.on(project.ground, mesh)(np.zeros(1))["cohesion"][mesh.regions == 0]
    assert drawn * np.sqrt(1.09) == pytest.approx(12 + 2 * (np.interp(x, [0, 50], former) - y), abs=0.02)


def with_sounding(folder, **keys):
    (folder / "vane.csv").write_text("depth (m),su (kPa)\n5,22\n6,24\n", encoding="utf-8")
    soils = [soil(layer(0, 0), TREND, correlation=FIELD), soil(BANK, 1, 34)]
    return Project(write(folder, soils, site={"data": {"file": "vane.csv"} | keys}))


@pytest.mark.parametrize(
    ("keys", "depths"),
    [({"x": 40}, [5, 6]), ({"x": 8, "top": 0}, [5, 6]), ({"x": 8, "top": "surface"}, [1, 2])],
)
def test_readings_are_compared_with_the_same_trend(tmp_path, keys, depths):
    [readings] = with_sounding(tmp_path, **keys).ground.readings
    assert readings.depths == pytest.approx(depths) and -readings.points[:, 1] == pytest.approx(depths)


def test_a_sounding_at_fill_must_say_which_ground_it_was_made_from(tmp_path):
    with pytest.raises(slopewrap.InputError, match=r"under 4 m of fill.*top = 0 if"):
        with_sounding(tmp_path, x=8)
