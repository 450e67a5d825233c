import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

from slopewrap import InputError
from slopewrap.ground.correlation import KERNELS
from slopewrap.ground.eole import Eole
from slopewrap.ground.ground import Ground
from slopewrap.study.study import Study

BOX = np.array([[0, 0, 0], [40, 10, 30.0]])
FORMULAS = {
    "squared_exponential": lambda r: np.exp(-(r**2)),
    "exponential": lambda r: np.exp(-r),
    "second_order_markov": lambda r: (1 + r) * np.exp(-r),
}


def covariance(field, points):
    """The field is linear in its vector, so its covariance needs no sampling."""
    at = field.at(points)
    terms = np.array([at(np.eye(1, field.size, k)[0]) for k in range(field.size)])
    return terms.T @ terms


def ground(length=1, **soil):
    soil = {"polygon": [[0, 0], [40, 0], [40, 10], [0, 10]], "unit_weight": 20} | soil
    study = Study.model_validate({"soils": {"a": soil}, "models": {"m": {"solver": "x"}}})
    return Ground(study, {"a": np.array([[0, 0, 0], [40, 10, length]])})


@pytest.mark.parametrize("model", FORMULAS)
@pytest.mark.parametrize("dimension", [2, 3])
def test_the_field_has_unit_variance_and_the_stated_correlation(model, dimension):
    kernel, lengths = KERNELS[model], np.array([30, 3, 30.0])[:dimension]
    field = Eole(kernel.function, lengths, BOX[:, :dimension], kernel.variance_error)
    points = np.random.default_rng(0).uniform(*BOX, (40, 3))[:, :dimension]
    found = covariance(field, points)
    expected = FORMULAS[model](np.abs(points[:, None] - points) / lengths).prod(axis=2)
    assert field.variance_error <= kernel.variance_error
    assert np.allclose(np.diag(found), 1)
    assert np.abs(found - expected).max() < 2 * kernel.variance_error
    assert found.mean() == pytest.approx(expected.mean(), rel=0.01)  # the variance of a spatial average


@settings(max_examples=15)
@given(st.sampled_from(list(FORMULAS)), st.floats(8, 1e7), st.floats(1, 1e4))
def test_variance_is_kept_at_corners_for_any_lengths(model, horizontal, vertical):
    field = Eole(KERNELS[model].function, np.array([horizontal, vertical]), BOX[:, :2], 0.1)
    assert np.allclose(np.diag(covariance(field, np.array([[0, 0], [40, 10], [20, 5.0]]))), 1)


def test_the_reported_error_is_the_tail_of_the_exact_eigenvalues():
    """Over a line, no expansion can lose less than the Karhunen-Loeve one with as many terms."""
    field = Eole(FORMULAS["squared_exponential"], np.array([1e9, 2]), BOX[:, :2], 0.01)
    y = (np.arange(500) + 0.5) / 50
    eigenvalues = np.linalg.eigvalsh(np.exp(-(((y[:, None] - y) / 2) ** 2)))[::-1] / 500
    least = eigenvalues[field.size :].sum()
    assert least <= field.variance_error <= min(least + 0.003, 0.01)


@pytest.mark.parametrize("model", FORMULAS)
def test_scale_of_fluctuation_is_the_integral_of_the_correlation(model):
    assert KERNELS[model].scale == pytest.approx(2 * integrate.quad(FORMULAS[model], 0, np.inf)[0])


def test_one_vector_is_the_same_ground_on_any_mesh_of_a_long_levee():
    correlation = {"model": "squared_exponential", "distance": {"horizontal": 20, "vertical": 2}}
    law = {"distribution": "lognormal", "mean": 30, "cov": 0.3}
    levee = ground(1000, cohesion=law, correlation=correlation)
    random = np.random.default_rng(0)
    vector, points = random.normal(size=levee.size), random.uniform(0, [40, 10, 1000], (300, 3))
    many, few = (levee.at(p, np.zeros(len(p), int))(vector)["cohesion"] for p in (points, points[:7]))
    assert np.allclose(many[:7], few)
    assert 0.2 < stats.variation(many) < 0.4


def test_single_variables_have_their_marginals_and_are_independent():
    soil = ground(
        cohesion={"distribution": "lognormal", "mean": 30, "std": 15},
        tan_friction_angle={"distribution": "normal", "mean": 0.5, "cov": 0.4},
    )
    draw, sigma = soil.at(np.zeros((2, 2)), np.zeros(2, int)), np.sqrt(np.log(1.25))
    found = draw(np.array([-1.0, 2.0]))
    law = stats.lognorm(sigma, scale=30 / np.sqrt(1.25))
    assert (law.mean(), law.std()) == pytest.approx((30, 15))
    assert found["cohesion"] == pytest.approx([law.ppf(stats.norm.cdf(-1))] * 2)
    assert found["friction_angle"] == pytest.approx([np.degrees(np.arctan(0.9))] * 2)
    assert draw(np.array([0.0, -3.0]))["tan_friction_angle"] == pytest.approx([0.0005] * 2)


@pytest.mark.parametrize("coefficient", [-0.5, 1])
@pytest.mark.parametrize("correlation", [None, {"model": "squared_exponential", "distance": 20}])
def test_cross_correlation_is_that_of_the_logarithms(coefficient, correlation):
    law = {"distribution": "lognormal", "mean": 20, "cov": 0.2}
    pairs = [["friction_angle", "cohesion", coefficient]]
    own = ground(
        cohesion=law, friction_angle=law, unit_weight=law, correlation=correlation, cross_correlation=pairs
    )
    draw = own.at(np.array([[7, 3, 0.5]]), np.zeros(1, dtype=int))

    def logs(vector):
        return np.log([draw(vector)[name][0] for name in ("cohesion", "friction_angle", "unit_weight")])

    terms = np.array([logs(unit) - logs(0 * unit) for unit in np.eye(own.size)])
    expected = np.array([[1, coefficient, 0], [coefficient, 1, 0], [0, 0, 1]])
    assert terms.T @ terms == pytest.approx(np.log(1.04) * expected, abs=1e-8)


def test_impossible_cross_correlations_are_named():
    law = {"distribution": "lognormal", "mean": 20, "cov": 0.2}
    pairs = [["cohesion", name, 0.9] for name in ("friction_angle", "unit_weight")]
    with pytest.raises(InputError, match=r"soils.a.cross_correlation: no ground can have"):
        ground(cohesion=law, friction_angle=law, unit_weight=law, cross_correlation=pairs)
