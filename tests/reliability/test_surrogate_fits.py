"""The numerics of the surrogates, against closed forms."""

import importlib.util
import io
from pathlib import Path

import numpy as np
import pytest
from conftest import needs
from scipy import stats
from slopes import lognormal, soil, write

from slopewrap.core.errors import InputError
from slopewrap.model.build import build_model
from slopewrap.model.project import Project
from slopewrap.reliability.surrogates import chaos
from slopewrap.runs.stages.pictures import CnnInput


@pytest.fixture(autouse=True)
def two_folds(monkeypatch):
    monkeypatch.setattr(chaos, "_FOLDS", 2)  # for speed


def normals(count, size, seed=0):
    return np.random.default_rng(seed).standard_normal((count, size), dtype=np.float32)


def no_masses(count):
    return np.full((count, 3), np.nan)


def saved(fitted):
    file = io.BytesIO()
    np.savez(file, **fitted)
    return dict(np.load(io.BytesIO(file.getvalue()), allow_pickle=False))


def r2(predicted, true):
    return 1 - np.mean((predicted - true) ** 2) / true.var()


@pytest.mark.parametrize("with_masses", [True, False])
def test_chaos_finds_the_pf_of_three_independent_lognormal_modes(with_masses):
    vectors, masses = normals(300, 12), no_masses(300)
    modes = np.exp(0.45 + 0.2 * vectors[:, [0, 4, 9]].astype(float))
    if with_masses:
        masses[:, 0] = modes.argmin(axis=1)
    fitted = saved(chaos.fit(vectors, modes.min(axis=1), masses, 1.0))
    pf = np.mean(chaos.predict(fitted, normals(100_000, 12, 1)) < 1)
    assert fitted["modes"] >= 3
    assert pf == pytest.approx(1 - stats.norm.cdf(0.45 / 0.2) ** 3, rel=0.1)


def test_chaos_finds_a_few_variables_and_their_product_among_more_than_there_are_runs():
    def fs(x):
        return np.exp(0.3 + 0.15 * x[:, 0] - 0.1 * x[:, 400] + 0.03 * x[:, 0] * x[:, 400]).astype(float)

    vectors, unseen = normals(160, 600), normals(1000, 600, 1)
    fitted = chaos.fit(vectors, fs(vectors), no_masses(160), 1.0)
    assert r2(chaos.predict(fitted, unseen), fs(unseen)) > 0.99


def test_chaos_follows_a_normal_fs_down_to_zero():
    vectors = normals(100, 1)
    fs = np.maximum(1.5 + 0.75 * vectors[:, 0].astype(float), 0)
    fitted = chaos.fit(vectors, fs, no_masses(100), 1.0)
    assert fs.min() == 0
    assert chaos.predict(fitted, np.float32([[-4], [-1], [0]])) == pytest.approx([0, 0.75, 1.5], abs=0.02)


def test_chaos_is_not_bent_by_a_few_runs_of_zero_and_repeats():
    vectors = normals(200, 3)
    fs = np.exp(0.3 + 0.15 * vectors[:, 0].astype(float))
    fs[:3] = 0
    fitted, again = (chaos.fit(vectors, fs, no_masses(200), 1.0) for _ in range(2))
    assert np.array_equal(fitted["coefficients"], again["coefficients"])
    assert chaos.predict(fitted, np.float32([[-2, 0, 0]])) == pytest.approx([1], abs=0.04)


def test_chaos_gives_back_a_constant_and_refuses_what_it_cannot_use():
    fitted = chaos.fit(normals(10, 2), np.full(10, 1.3), no_masses(10), 1.0)
    assert chaos.predict(fitted, normals(3, 2, 1)) == pytest.approx(1.3, abs=0.005)
    with pytest.raises(ValueError, match="2 variables"):
        chaos.predict(fitted, normals(3, 5))
    for fs in (np.ones(9), np.append(np.ones(20), np.nan)):
        with pytest.raises(InputError, match="at least 10 runs"):
            chaos.fit(normals(len(fs), 2), fs, no_masses(len(fs)), 1.0)


@pytest.fixture
def cnn():
    torch = pytest.importorskip("torch")
    from slopewrap.reliability.surrogates import cnn

    threads = torch.get_num_threads()
    torch.set_num_threads(1)  # other tests run beside these
    yield cnn
    torch.set_num_threads(threads)


def two_layers(count, seed):
    """FS is the mean strength of the weaker layer, over the load."""
    values = np.exp(normals(count, 3, seed) * np.float32([0.2, 0.2, 0.1]))
    images = np.empty((count, 2, 5, 4), dtype=np.float32)
    images[:, 0], images[:, 1] = values[:, None, [0, 0, 1, 1]], values[:, 2, None, None]
    return images, (1.5 * values[:, :2].min(axis=1) / values[:, 2]).astype(float)


def test_the_network_learns_the_weaker_layer_and_by_scaling_a_tail_that_it_never_saw(cnn, monkeypatch):
    monkeypatch.setattr(cnn, "_ROUNDS", 8)
    monkeypatch.setattr(cnn, "_RATE", 0.01)
    (images, fs), (unseen, true) = two_layers(150, 0), two_layers(1000, 1)
    fitted = saved(cnn.fit(images[fs > 1.1], fs[fs > 1.1], [0], 1))
    predicted, tail = cnn.predict(fitted, unseen), true < 1
    assert r2(predicted, true) > 0.97
    assert predicted[tail].mean() == pytest.approx(true[tail].mean(), abs=0.03)


def test_the_network_repeats_in_3d_and_leaves_torch_and_its_input_alone(cnn, monkeypatch):
    monkeypatch.setattr(cnn, "_ROUNDS", 1)
    images, state = normals(20, 15).reshape(20, 1, 5, 3, 1), cnn.torch.get_rng_state()
    fs = 2 + 0.2 * images[:, 0, 0, 0, 0].astype(float)
    first, again, other = (cnn.predict(cnn.fit(images, fs, [], seed), images) for seed in (1, 1, 2))
    assert np.array_equal(first, again) and not np.array_equal(first, other)
    assert cnn.torch.equal(state, cnn.torch.get_rng_state()) and cnn.torch.get_num_threads() == 1
    assert np.array_equal(images.ravel(), normals(20, 15).ravel())


STUDY = """
[soils.silt]
polygon = [[0, 0], [30, 0], [30, 5], [20, 5], [10, 15], [0, 15]]
unit_weight = 20
cohesion = { distribution = "normal", mean = 10, cov = 0.1 }
friction_angle = 30
MORE
[loads.seismic]
direction = "+x"
coefficient = { distribution = "normal", mean = 0.1, cov = 0.1 }
[models.m]
solver = "builtin"
element_size = 1
[analysis]
method = "monte_carlo"
samples = 10
model_factor = { distribution = "lognormal", mean = 1, cov = 0.1 }
"""


def pictures(folder, more=""):
    path = folder / "study.toml"
    path.write_text(STUDY.replace("MORE", more), encoding="utf-8")
    project = Project(path)
    return CnnInput(project.ground, build_model(project, "m", Path()).mesh)


def test_a_picture_holds_the_strengths_and_the_load_within_the_soil(tmp_path):
    picture = pictures(tmp_path)
    (image,) = picture(np.float32([[1, -2, 3]]))
    soil = image[0] > 0
    assert picture.strengths == [0, 1] and image.dtype == np.float32
    assert soil.mean() == pytest.approx(300 / 450, abs=0.02) and not soil[-1, -1]
    assert np.allclose(image[:, soil].T, [11, 3**-0.5, 0.08], rtol=1e-4)
    assert not image[:, ~soil].any()


@pytest.mark.parametrize("more", ["tensile_strength = 2", "dilation_angle = 10"])
def test_nothing_is_scaled_where_fs_would_not_follow(tmp_path, more):
    assert pictures(tmp_path, more).strengths == []


def test_a_picture_changes_with_every_random_property(tmp_path):
    needs(importlib.util.find_spec("torch"), "PyTorch")
    text = (Path(__file__).parents[1] / "cases/engineering/cnn_shansep.toml").read_text(encoding="utf-8")
    text = text.replace("unit_weight = 16", "unit_weight = { mean = 16, mean_cov = 0.1 }")
    text = text.replace("pop = 30", 'pop = { distribution = "lognormal", mean = 30, cov = 0.3 }')
    (tmp_path / "study.toml").write_text(text, encoding="utf-8")
    project = Project(tmp_path / "study.toml")
    picture = CnnInput(project.ground, project.mesh("m"))
    median, *others = picture(np.eye(5, 4, -1, dtype=np.float32))
    changed = [np.array(picture.channels)[(image != median).any(axis=(1, 2))].tolist() for image in others]
    assert changed == [["cohesion"], ["shansep.ratio"], ["shansep.pop"], ["unit_weight"]]
    assert picture.strengths == []


def test_a_random_seam_between_the_pixels_is_refused(tmp_path):
    rock = soil([[0, 0], [300, 0], [300, 50], [200, 50], [100, 150], [0, 150]], 300, 35)
    field = {"model": "exponential", "distance": {"horizontal": 50, "vertical": 50}}
    seam = soil(None, lognormal(5, 0.3), seam=[[0, 20], [300, 20]], thickness=0.04, correlation=field)
    project = Project(write(tmp_path, [rock, seam], {"element_size": 10}))
    with pytest.raises(InputError, match="'s1' is thinner than the network's pixels"):
        CnnInput(project.ground, project.mesh("m"))
