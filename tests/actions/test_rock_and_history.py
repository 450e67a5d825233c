"""Hoek-Brown rock and the stress history, against Mohr circles, a paper and closed forms."""

import numpy as np
import pytest
from scipy import optimize
from slopes import XIAO, fs, write

from slopewrap.model.build import build_model
from slopewrap.model.project import Project

SLOPE = [[0, 0], [35, 0], [35, 5], [25, 5], [15, 15], [0, 15]]


def mohr_envelope(normal, intact_strength, gsi, mi, disturbance):
    """The highest Mohr circle over this normal stress, from the criterion in principal stresses."""
    mb = mi * np.exp((gsi - 100) / (28 - 14 * disturbance))
    s = np.exp((gsi - 100) / (9 - 3 * disturbance))
    a = 1 / 2 + (np.exp(-gsi / 15) - np.exp(-20 / 3)) / 6

    def minus_squared_shear(minor):
        major = minor + intact_strength * (mb * minor / intact_strength + s) ** a
        return (normal - major) * (normal - minor)

    bounds = -0.999999 * s * intact_strength / mb, normal
    return float(np.sqrt(-optimize.minimize_scalar(minus_squared_shear, bounds=bounds, method="bounded").fun))


def mean_sample(folder, soils, **tables):
    project = Project(write(folder, soils, {"element_size": 1}, **tables), sampling=False)
    return build_model(project, "m", folder).adapter.mean


@pytest.mark.parametrize("seed", range(6))
def test_hoek_browns_envelope_touches_its_mohr_circles(tmp_path, seed):
    random = np.random.default_rng(seed)
    rock = {
        "intact_strength": 10 ** random.uniform(3, 5),
        "gsi": random.uniform(5, 100),
        "mi": random.uniform(2, 35),
        "disturbance": random.uniform(0, 1),
    }
    sample = mean_sample(tmp_path, {"polygon": SLOPE, "unit_weight": 25, "hoek_brown": rock})
    normals = [0, 5, 30, 100, 400]
    expected = [mohr_envelope(normal, **rock) for normal in normals]
    assert np.interp(normals, *sample.curves.points[0]) == pytest.approx(expected, rel=0.005)


@pytest.mark.parametrize(
    "model", [{"solver": "bishop"}, {"solver": "spencer"}, {"element_size": 0.5, "order": 2}]
)
def test_a_slope_of_very_weak_rock(model):
    """Example 1 of Hammah et al. (2005): 1.153 by Bishop, 1.152 by Spencer and 1.15 by finite elements."""
    rock = {"intact_strength": 30_000, "gsi": 5, "mi": 2}
    ground = {"polygon": SLOPE, "unit_weight": 25, "hoek_brown": rock}
    assert fs(ground, model) == pytest.approx(1.152, rel=0.005 if "solver" in model else 0.02)


def clay(**shansep):
    return {"polygon": XIAO, "unit_weight": 20, "shansep": {"ratio": 0.25, "exponent": 0.8} | shansep}


def under_the_crest(sample):
    """The depths and the strengths there."""
    x, y = sample.centroids.T
    return 10 - y[x < 10], sample.cohesion[x < 10]


def test_shansep_gives_no_less_than_its_minimum(tmp_path):
    depths, strengths = under_the_crest(mean_sample(tmp_path, clay(minimum=18)))
    assert strengths == pytest.approx(np.maximum(5 * depths, 18))


def test_ground_that_was_dug_away_leaves_its_weight_as_a_pop(tmp_path):
    history = {"stages": {"ground": [[0, 13], [40, 13]], "removed_unit_weight": 17}}
    depths, strengths = under_the_crest(mean_sample(tmp_path, clay(), history=history))
    assert strengths == pytest.approx(5 * depths * (1 + 3 * 17 / (20 * depths)) ** 0.8)


@pytest.mark.parametrize("key", ["pop", "ocr"])
def test_a_state_runs_from_its_top_to_its_base(tmp_path, key):
    state = {"polygon": [[0, 4], [40, 4], [40, 10], [0, 10]], key: 8, "at_base": 2}
    depths, strengths = under_the_crest(mean_sample(tmp_path, clay(), history={"states": state}))
    ocr = 8 - depths if key == "ocr" else 1 + (8 - depths) / (20 * depths)
    assert strengths == pytest.approx(5 * depths * np.where(depths < 6, ocr, 1) ** 0.8)


@pytest.mark.parametrize(("stage", "pop"), [(1, 30 + 51), (2, 30)])
def test_a_state_holds_in_its_own_stage(tmp_path, stage, pop):
    """The 51 kPa that were dug away add to a pop of the stage before, and not to one of today."""
    history = {
        "stages": {"ground": [[0, 13], [40, 13]], "removed_unit_weight": 17},
        "states": {"polygon": XIAO, "pop": 30, "stage": stage},
    }
    depths, strengths = under_the_crest(mean_sample(tmp_path, clay(), history=history))
    assert strengths == pytest.approx(5 * depths * (1 + pop / (20 * depths)) ** 0.8)
