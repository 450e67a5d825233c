"""A mechanism prices other ground as the solver would, to first order, and never too low without friction."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from slopes import CHO, XIAO, lognormal, soil, write

from slopewrap.failure.bank.bank import MechanismBank
from slopewrap.failure.bank.copies import copies
from slopewrap.ground.batch import Batch
from slopewrap.ground.draw import Draw
from slopewrap.mesh.mesh import Extrusion
from slopewrap.model.build import build_model
from slopewrap.model.project import Project
from slopewrap.reliability.samples import KEYED, SENSITIVE

FIELD = {"model": "squared_exponential", "distance": {"horizontal": 12, "vertical": 3}}
SILT = soil(
    CHO,
    lognormal(12, 0.3) | {"mean_cov": 0.1},
    {"distribution": "beta", "mean": 30, "cov": 0.1, "min": 15, "max": 45},
    lognormal(20, 0.05),
    ru={"distribution": "uniform", "min": 0, "max": 0.2},
    correlation=FIELD,
    cross_correlation=[["cohesion", "friction_angle", -0.5]],
)
ACTIONS = {
    "water": {
        "table": [[0, 13], [10, 11], [20, 4], [30, 4]],
        "rise": {"distribution": "normal", "mean": 0, "std": 1},
    },
    "loads": {
        "seismic": {"coefficient": lognormal(0.05, 0.4), "direction": "+x"},
        "surcharge": {"x": [4, 10], "pressure": lognormal(20, 0.5)},
    },
    "analysis": {"method": "mechanisms", "model_factor": lognormal(1, 0.05)},
}


def empty_bank(folder, soils, size, **tables):
    """With the solver's own response, and a source of vectors."""
    model = build_model(Project(write(folder, soils, {"element_size": size}, **tables)), "m", folder)
    analyse = replace(model, extra_outputs="mechanism").prepare()

    def solve(vectors):
        outcomes = [analyse(vector) for vector in vectors]
        return np.array([(*outcome[0], bytes(16), 1) for outcome in outcomes], KEYED), [
            outcome[3] for outcome in outcomes
        ]

    random = np.random.default_rng(1)
    return (
        MechanismBank(model.ground, model.mesh, solve),
        lambda vectors: solve(vectors)[0]["response"],
        lambda count: random.normal(size=(count, model.ground.size)).astype(np.float32),
    )


@pytest.mark.parametrize("ends", ["fixed", "smooth"])
def test_with_no_friction_every_row_and_copy_is_an_upper_bound(tmp_path, ends):
    clay = soil(XIAO, lognormal(30, 0.5), unit_weight=lognormal(20, 0.1), correlation=FIELD)
    bank, solve, draw = empty_bank(tmp_path, clay, [3, 3, 6], slope={"length": 90, "ends": ends})
    solver_fs = bank.learn(first := 1.5 * draw(6), 1.0)["response"]
    assert len(bank.sources) > 20 and len(set(bank.sources)) == 6
    assert bank.predict_fs(first)[0] == pytest.approx(solver_fs, rel=0.004)
    ratios = bank.predict_fs(others := draw(12))[0] / solve(others)
    assert ratios.min() > 0.997 and np.median(ratios) < 1.25


def test_a_row_has_the_solvers_gradient_in_every_kind_of_variable(tmp_path):
    bank, solve, draw = empty_bank(tmp_path, SILT, 1.5, **ACTIONS)
    solver_fs = bank.learn(point := 0.5 * draw(1), 9.0)["response"]
    level, [gradient] = bank.linearise(np.array([0]), point)
    assert np.exp(level) == pytest.approx(solver_fs, rel=1e-4)
    size = point.shape[1]
    steps = 0.5 * np.vstack([np.eye(size)[-5:], gradient / np.linalg.norm(gradient)]).astype(np.float32)
    true = np.log(solve(point + steps) / solve(point - steps))
    assert np.abs(true).min() > 0.003
    assert 2 * steps @ gradient == pytest.approx(true, rel=0.1, abs=0.002)
    assert np.log(bank.predict_fs(point + steps)[0] / bank.predict_fs(point - steps)[0]) == pytest.approx(
        true, rel=0.1, abs=0.002
    )


def test_one_shallow_slide_of_sand_gives_them_all(tmp_path):
    sand = soil(XIAO, 0, lognormal(35, 0.1), correlation=FIELD)
    bank, solve, draw = empty_bank(tmp_path, sand, 1.5)
    while not len(bank.sources) > 5:
        bank.learn(draw(1), 1.0)
    others = draw(9)
    assert np.median(bank.predict_fs(others)[0] / solve(others)) == pytest.approx(1, abs=1e-4)


def test_many_vectors_give_the_ground_that_each_does_with_site_data(tmp_path):
    (tmp_path / "data.csv").write_text("depth,cohesion\n1,9\n3,14\n5,11\n", encoding="utf-8")
    site = {"data": {"file": "data.csv", "x": 8, "error": 0.1, "factor": {"mean": 1, "cov": 0.1}}}
    project = Project(write(tmp_path, SILT, {"element_size": 2}, site=site))
    places = project.ground.places(project.mesh("m"))
    vectors = np.random.default_rng(0).normal(size=(3, project.ground.size)).astype(np.float32)
    singly = [
        [properties[key] for key in SENSITIVE] for properties in map(Draw(project.ground, places), vectors)
    ]
    assert Batch(project.ground, places, SENSITIVE)(vectors) == pytest.approx(np.array(singly), rel=1e-4)


@given(st.integers(0, 11), st.integers(1, 6), st.integers(1, 30), st.booleans())
def test_a_copy_keeps_all_its_dissipation_and_a_smooth_end_keeps_its_mechanism(first, length, most, fixed):
    weights = np.zeros((1, 2, 12), dtype=np.float32)
    weights[..., first : first + length] = 1 + np.arange(12)[first : first + length]
    moved, _, slid = copies(
        weights.reshape(1, -1), Extrusion(None, None, np.zeros((1, 12)), fixed), most, 0.3
    )
    assert np.array_equal(moved[0, 0], weights.ravel()) and len(moved) <= most + 1
    assert np.array_equal(np.sort(moved, axis=2), np.sort(moved[[0] * len(moved)], axis=2))
    assert fixed or not (first == 0 or first + length >= 12) or not slid.any()
