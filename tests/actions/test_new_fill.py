"""Fill that is later than the history loads a SHANSEP soil, and does not strengthen it."""

from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from slopes import fs, lognormal, soil, write

import slopewrap
from slopewrap.model.build import build_model
from slopewrap.model.project import Project

CASE = Path(__file__).parents[1] / "cases/engineering/new_fill.toml"
FILL = {
    "polygon": [[0, 0], [22, 0], [16, 2], [0, 2]],
    "unit_weight": 20,
    "cohesion": 10,
    "friction_angle": 34,
}
CLAY = {
    "polygon": [[0, -9], [50, -9], [50, 0], [0, 0]],
    "unit_weight": 15,
    "shansep": {"ratio": 0.3, "pop": 0},
}
BEFORE = {"ground": [[0, 0], [50, 0]], "water": {"table": [[0, 0], [50, 0]]}}


def test_an_embankment_that_is_placed_quickly():
    """The same strengths, typed in as four straight lines that lie just under them, give 0.747."""
    assert 0.747 < slopewrap.solve(CASE, model="lem")["fs"] < 0.77


@pytest.mark.parametrize(
    ("given", "degree"), [({}, 0), ({"consolidation": 1}, 1), ({"consolidation": {"s1": 0.4}}, 0.4)]
)
@pytest.mark.parametrize("level", [0, 1])
def test_the_clay_gains_its_degree_of_the_fills_effective_weight(tmp_path, given, degree, level):
    tables = {"water": {"table": [[0, level], [50, level]]}, "history": {"stages": BEFORE} | given}
    project = Project(write(tmp_path, [FILL, CLAY], {"element_size": 0.5}, **tables), sampling=False)
    sample = build_model(project, "m", tmp_path).adapter.mean
    x, y = sample.centroids.T
    under = (x < 10) & (y < 0)
    stress = -5.19 * y[under] + degree * (40 - 9.81 * level)
    assert sample.cohesion[under] == pytest.approx(0.3 * stress, rel=1e-3)


def test_the_gradient_knows_that_a_heavier_fill_adds_no_strength(tmp_path):
    fill = FILL | {"unit_weight": lognormal(20, 0.1), "cohesion": 2}
    clay = CLAY | {"shansep": {"ratio": 0.3, "exponent": 1, "pop": 30}}
    tables = {
        "history": {"stages": {"ground": BEFORE["ground"]}},
        "analysis": {"method": "fosm", "mesh_check": False},
    }
    study = slopewrap.Study.load(write(tmp_path, [fill, clay], {"element_size": 1}, **tables))
    light, mean, heavy = (
        study.replace({"soils.s0.unit_weight": weight}).solve().fs for weight in (19.5, 20, 20.5)
    )
    index = study.run(tmp_path / "run", report=False, workers=1).reliability_index
    variance = np.log1p((2 * (light - heavy) / mean) ** 2)
    assert index == pytest.approx((np.log(mean) - variance / 2) / np.sqrt(variance), rel=0.03)


@pytest.mark.parametrize(
    ("history", "message"),
    [
        ({"stages": {"name": "before"}, "consolidation": 0.5}, "Give that stage its ground"),
        ({"consolidation": 0}, "Give that stage its ground"),
        ({"stages": BEFORE, "consolidation": {"s0": 0.5}}, "'s0' is no soil with shansep"),
    ],
)
def test_a_consolidation_that_would_do_nothing_is_refused(tmp_path, history, message):
    with pytest.raises(slopewrap.InputError, match=message):
        Project(write(tmp_path, [FILL, CLAY], history=history))


@pytest.mark.parametrize("model", [{"solver": "spencer"}, {"element_size": 0.3}])
def test_new_fill_has_the_fs_of_its_strengths_typed_in(model):
    """Thin layers hold su = S s (1 + pop / s)^m, with no gain from the fill."""
    fill = {"polygon": [[0, 0], [22, 0], [15.75, 2.5], [0, 2.5]], "unit_weight": 20}
    fill |= {"cohesion": 1, "friction_angle": 34}
    water = {"table": [[0, 0], [50, 0]]}
    depths = np.array([0, 0.05, 0.15, 0.3, 0.6, 1.2, 2.4, 4.8, 9])
    layers = []
    for top, bottom in pairwise(depths):
        inside = np.linspace(top, bottom, 21)[1:]
        strengths = 0.28 * 5.19 * inside * (1 + 20 / (5.19 * inside)) ** 0.8
        gradient, at_top = np.polyfit(inside - top, strengths, 1)
        polygon = [[0, -bottom], [50, -bottom], [50, -top], [0, -top]]
        layers.append(soil(polygon, {"mean": at_top, "gradient": gradient, "datum": -top}, unit_weight=15))
    clay = CLAY | {"shansep": {"ratio": 0.28, "exponent": 0.8, "pop": 20}}
    history = {"stages": {"ground": BEFORE["ground"]}}
    typed_in = fs([fill, *layers], model, water=water)
    assert fs([fill, clay], model, water=water, history=history) == pytest.approx(typed_in, rel=0.008)
