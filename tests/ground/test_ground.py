import numpy as np
import pytest
from scipy import stats
from slopes import XIAO, at, fs, soil, write

import slopewrap
from slopewrap import InputError
from slopewrap.ground.cross import mixing
from slopewrap.ground.draw import Draw
from slopewrap.ground.ground import Ground
from slopewrap.model.project import Project
from slopewrap.study.soil import Soil
from slopewrap.study.study import StudyDefinition

LAW = {"distribution": "lognormal", "mean": 30, "cov": 0.3}


def ground(length=1, **soil):
    soil = {"polygon": [[0, 0], [40, 0], [40, 10], [0, 10]], "unit_weight": 20} | soil
    study = StudyDefinition.model_validate({"soils": {"a": soil}, "models": {"m": {"solver": "x"}}})
    return Ground(study, {"a": np.array([[0, 0, 0], [40, 10, length]])})


def cohesion(distribution, normal, depths=(0,)):
    return Draw(ground(cohesion=distribution), at([[0, 10 - d, 0] for d in depths]))(np.array([normal]))[
        "cohesion"
    ]


@pytest.mark.parametrize(
    ("distribution", "expected"),
    [
        ({"distribution": "uniform", "min": 10, "max": 40}, stats.uniform(10, 30)),
        ({"distribution": "uniform", "mean": 25, "std": 75**0.5}, stats.uniform(10, 30)),
        ({"distribution": "truncated_normal", "mean": 10, "std": 8}, stats.truncnorm(-1.25, np.inf, 10, 8)),
        (
            {"distribution": "truncated_normal", "mean": 20, "cov": 0.5, "min": 15, "max": 40},
            stats.truncnorm(-0.5, 2, 20, 10),
        ),
        (
            {"distribution": "beta", "mean": 20, "std": stats.beta(2, 6, 10, 40).std(), "min": 10, "max": 50},
            stats.beta(2, 6, 10, 40),
        ),
    ],
)
def test_bounded_marginals(distribution, expected):
    normals = np.array([-4, -1, 0.3, 2, 4])
    cohesions = np.array([cohesion(distribution, normal)[0] for normal in normals])
    assert cohesions == pytest.approx(expected.ppf(stats.norm.cdf(normals)), rel=1e-5)
    random_ground = ground(cohesion=distribution)
    assert random_ground.means(at([[0, 0, 0]]))["cohesion"] == pytest.approx(expected.mean(), rel=1e-5)
    assert random_ground.soils["a"].marginals(at([[0, 0, 0]]))["cohesion"].normal(cohesions) == pytest.approx(
        normals, abs=1e-4
    )
    assert all(
        expected.support()[0] - 1e-9 <= cohesion(distribution, n)[0] <= min(expected.support()[1] + 1e-9, 99)
        for n in (-40, 40)
    )


def test_mean_and_spread_follow_depth():
    distribution = {"distribution": "normal", "mean": 20, "gradient": 2}
    assert cohesion(distribution | {"cov": 0.1}, 1, [0, 5]) == pytest.approx([22, 33])
    assert cohesion(distribution | {"std": 1, "std_gradient": 0.4}, -1, [0, 5]) == pytest.approx([19, 27])
    assert cohesion(distribution | {"std": 1, "datum": 8}, 1, [0, 5]) == pytest.approx([21, 27])
    assert cohesion(LAW | {"mean": 0, "gradient": 2}, 0, [5]) == pytest.approx([10 / 1.09**0.5])
    assert ground(cohesion={"mean": 5, "gradient": 2}).means(at([[0, 4, 0]]))["cohesion"] == pytest.approx(
        [17]
    )
    with pytest.raises(InputError, match=r"soils.a.cohesion: at a depth of 9 m, the mean.*-7"):
        cohesion(distribution | {"gradient": -3, "std": 1}, 0, [1, 9])


@pytest.mark.parametrize(
    ("distribution", "message"),
    [
        (LAW | {"max": 50}, "needs a bounded distribution"),
        (LAW | {"distribution": "beta", "min": 0}, "needs both min and max"),
        (LAW | {"distribution": "beta", "min": 25, "max": 35}, "below 5 only"),
        (LAW | {"distribution": "truncated_normal", "min": 35}, "must lie between 35"),
        (LAW | {"distribution": "uniform", "cov": 0.7}, "goes below 0"),
        (LAW | {"distribution": "uniform", "min": 0, "max": 60}, "cannot go with min and max"),
        (LAW | {"std_gradient": 1}, "needs std"),
        (LAW | {"lower": 1}, "min and max"),
    ],
)
def test_impossible_marginals_are_named(distribution, message):
    with pytest.raises(ValueError, match=message):
        ground(cohesion=distribution)


def test_solvers_see_a_trend():
    """With c = k d, every plane of an infinite slope has FS = k / (gamma sin cos)."""
    model = {"solver": "infinite_slope", "depth": 5, "angle": 45}
    assert fs(soil(None, {"mean": 0, "gradient": 15}), model) == pytest.approx(1.5, rel=0.006)
    clay = soil(XIAO, {"mean": 10, "gradient": 3})
    assert fs(clay) == pytest.approx(fs(clay, {"solver": "bishop"}), rel=0.03)


@pytest.mark.parametrize("key", ["model_error", "model_factor"])
def test_model_uncertainty_has_its_closed_form(site, key):
    """FS is 1.25 exactly before the error, or lognormal before the factor."""
    distribution = {
        "model_error": '"normal", mean = -0.05, std = 0.1',
        "model_factor": '"lognormal", mean = 0.9, cov = 0.2',
    }
    fixed = {'{ distribution = "lognormal", mean = 40, cov = 0.3 }': "25"} if key == "model_error" else {}
    keys = 'method = "monte_carlo"\nmodel = "fine"\nsamples = 2000\n'
    keys += f"{key} = {{ distribution = {distribution[key]} }}"
    summary = slopewrap.run(site.with_analysis(keys, fixed), workers=1)
    variance = np.log(1.09 * 1.04)
    expected = stats.norm.cdf(-2 if fixed else (variance / 2 - np.log(1.8)) / variance**0.5)
    assert summary["pf"] == pytest.approx(expected, abs=3.5 * (expected / 2000) ** 0.5)
    assert slopewrap.results(site.out)["samples"].solver_fs.mean() == pytest.approx(
        1.25 if fixed else 2, rel=0.02
    )


def test_one_vector_is_the_same_ground_on_any_mesh_of_a_long_levee():
    correlation = {"model": "squared_exponential", "distance": {"horizontal": 20, "vertical": 2}}
    distribution = {"distribution": "lognormal", "mean": 30, "cov": 0.3}
    levee = ground(1000, cohesion=distribution, correlation=correlation)
    random = np.random.default_rng(0)
    vector, points = random.normal(size=levee.size), random.uniform(0, [40, 10, 1000], (300, 3))
    many, few = (Draw(levee, at(p))(vector)["cohesion"] for p in (points, points[:7]))
    assert np.allclose(many[:7], few)
    assert 0.2 < stats.variation(many) < 0.4


def test_single_variables_have_their_marginals_and_are_independent():
    random_ground = ground(
        cohesion={"distribution": "lognormal", "mean": 30, "std": 15},
        tan_friction_angle={"distribution": "normal", "mean": 0.5, "cov": 0.4},
    )
    draw, sigma = Draw(random_ground, at(np.zeros((2, 3)))), np.sqrt(np.log(1.25))
    properties = draw(np.array([-1.0, 2.0]))
    distribution = stats.lognorm(sigma, scale=30 / np.sqrt(1.25))
    assert (distribution.mean(), distribution.std()) == pytest.approx((30, 15))
    assert properties["cohesion"] == pytest.approx([distribution.ppf(stats.norm.cdf(-1))] * 2)
    assert properties["friction_angle"] == pytest.approx([np.degrees(np.arctan(0.9))] * 2)
    assert draw(np.array([0.0, -3.0]))["tan_friction_angle"] == pytest.approx([0.0005] * 2)


@pytest.mark.parametrize("coefficient", [-0.5, 1])
@pytest.mark.parametrize("correlation", [None, {"model": "squared_exponential", "distance": 20}])
def test_cross_correlation_is_that_of_the_logarithms(coefficient, correlation):
    distribution = {"distribution": "lognormal", "mean": 20, "cov": 0.2}
    pairs = [["friction_angle", "cohesion", coefficient]]
    random_ground = ground(
        cohesion=distribution,
        friction_angle=distribution,
        unit_weight=distribution,
        correlation=correlation,
        cross_correlation=pairs,
    )
    draw = Draw(random_ground, at([[7, 3, 0.5]]))

    def logs(vector):
        return np.log([draw(vector)[name][0] for name in ("cohesion", "friction_angle", "unit_weight")])

    terms = np.array([logs(unit) - logs(0 * unit) for unit in np.eye(random_ground.size)])
    expected = np.array([[1, coefficient, 0], [coefficient, 1, 0], [0, 0, 1]])
    assert terms.T @ terms == pytest.approx(np.log(1.04) * expected, abs=1e-8)


@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        ("lognormal", np.log(1 - 0.7 * 0.3 * 0.2) / np.sqrt(np.log(1.09) * np.log(1.04))),
        ("uniform", 2 * np.sin(-0.7 * np.pi / 6)),
    ],
)
def test_a_correlation_of_the_values_has_its_closed_form(kind, expected):
    def mixed(coefficient, **more):
        return mixing(
            Soil(
                unit_weight=20,
                cohesion={"distribution": kind, "mean": 10, "cov": 0.3, **more},
                friction_angle={"distribution": kind, "mean": 30, "cov": 0.2},
                cross_correlation=[["cohesion", "friction_angle", coefficient]],
                cross_correlation_of="values",
            )
        )

    assert mixed(-0.7)[1, 0] == pytest.approx(expected, abs=1e-4)
    with pytest.raises(InputError, match="has a trend"):
        mixed(-0.7, gradient=1)
    if kind == "lognormal":
        with pytest.raises(InputError, match=r"from -0\.941"):
            mixed(-0.96)


def test_impossible_cross_correlations_are_named():
    distribution = {"distribution": "lognormal", "mean": 20, "cov": 0.2}
    pairs = [["cohesion", name, 0.9] for name in ("friction_angle", "unit_weight")]
    with pytest.raises(InputError, match=r"soils.a.cross_correlation: no ground can have"):
        ground(
            cohesion=distribution,
            friction_angle=distribution,
            unit_weight=distribution,
            cross_correlation=pairs,
        )


@pytest.mark.parametrize("dilation", [None, 25])
def test_dilation_follows_each_samples_own_friction(tmp_path, dilation):
    silt = soil(XIAO, 5, {"distribution": "lognormal", "mean": 30, "cov": 0.2})
    project = Project(
        write(tmp_path, silt | ({"dilation_angle": dilation} if dilation else {}), {"element_size": 4})
    )
    for normal in (-2.0, 2.0):
        drawn = Draw.on(project.ground, project.mesh("m"))(np.array([normal]))
        assert np.array_equal(drawn["dilation_angle"], np.minimum(drawn["friction_angle"], dilation or 90))
