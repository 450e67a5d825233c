"""A pile's capacity against closed forms, and against limit analysis as a linear programme."""

from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import linprog

import slopewrap
from slopewrap.actions.reinforcement.pile_modes import pile_capacity

CASE = Path(__file__).parents[1] / "cases/engineering/pile.toml"


@pytest.mark.parametrize(
    ("above", "below", "moment", "shear", "mode"),
    [
        (4, 4, 2000, 400 * (np.sqrt(2) - 1), "rotation"),
        (4, 12, 800, 288.3, "moment"),
        (8, 8, 200, np.sqrt(2 * 200 * 100), "moment"),
        (2, 14, np.inf, 200, "soil above"),
        (14, 2, np.inf, 200, "soil below"),
    ],
)
def test_viggianis_modes_in_uniform_soil(above, below, moment, shear, mode):
    stations = np.arange(above + below + 1.0)
    capacity = pile_capacity(stations, np.full(above + below, 100.0), 0, 0, moment)
    assert (capacity.shear[above], capacity.modes[above]) == (pytest.approx(shear, rel=1e-3), mode)


@pytest.mark.parametrize("seed", range(15))
def test_layered_ground_agrees_with_a_linear_programme(seed):
    random = np.random.default_rng(seed)
    stations = np.linspace(0, random.uniform(5, 20), 121)
    steps = np.repeat(random.lognormal(5, 1, 4), 30) * stations[1]
    steps[: random.integers(20)] = 0  # above the ground
    head, tip = random.uniform(0, 400, 2) * random.integers(2, size=2)
    moment, slip = random.lognormal(6.5, 1), random.integers(25, 110)
    places = np.concatenate([[0], (stations[1:] + stations[:-1]) / 2, stations[-1:]])
    arms = np.maximum(stations[:, None] - places, 0)
    best = linprog(
        -1.0 * (places < stations[slip]),
        A_ub=np.vstack([arms, -arms]),
        b_ub=np.full(2 * len(arms), moment),
        A_eq=[np.ones(len(places)), places],
        b_eq=[0, 0],
        bounds=[(-most, most) for most in (head, *steps, tip)],
    )
    assert pile_capacity(stations, steps, head, tip, moment).shear[slip] == pytest.approx(
        -best.fun, rel=0.005
    )


@pytest.mark.parametrize(
    ("model", "fs"), [(None, 1.37), ({"solver": "builtin", "element_size": 0.6}, 1.25)], ids=["slices", "fe"]
)
def test_a_short_stiff_pile_rotates(model, fs):
    solution = slopewrap.Study.load(CASE).replace({"models.s": model} if model else {}).solve()
    [row] = solution.details["reinforcement"]
    assert solution.fs == pytest.approx(fs, abs=0.01)
    assert (row["capacity"], row["limited_by"]) == (pytest.approx(166, abs=1), "rotation")
