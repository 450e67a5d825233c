import json
import tomllib

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

import slopewrap
from slopewrap.api.cli import app
from slopewrap.ground.site.likelihood import whiten

KERNELS = {
    "exponential": lambda d: np.exp(-2 * d),
    "squared_exponential": lambda d: np.exp(-np.pi * d**2),
    "second_order_markov": lambda d: (1 + 4 * d) * np.exp(-4 * d),
}


def markov(noise, step):
    """An AR(1) recursion along the first axis, with steps in scales of fluctuation."""
    field, keep = noise.copy(), np.exp(-2 * step)
    for i in range(1, len(field)):
        field[i] = keep * field[i - 1] + np.sqrt(1 - keep**2) * noise[i]
    return field


def lognormal(normal, cov):
    return np.exp(np.sqrt(np.log1p(cov**2)) * normal) / np.sqrt(1 + cov**2)


def clay(seed, count=1, readings=200, step=0.1, scale=1.0, across=np.inf):
    """Depths, and su with a mean of 20 + 1.5 depth, a c.o.v. of 0.3 and an error of 0.1."""
    soil, error = np.random.default_rng(seed).standard_normal((2, count, readings))
    depth = step * np.arange(1, readings + 1)
    soil = markov(markov(soil, across).T, step / scale).T
    return depth, (20 + 1.5 * depth) * lognormal(soil, 0.3) * lognormal(error, 0.1)


@pytest.fixture
def save(tmp_path):
    def save(depth, values, header="su (kPa)", apart=None):
        lines = [f"name,easting (m),northing (m),depth (m),{header}"]
        for i, sounding in enumerate(values):
            place = "," if apart is None else f"{0.6 * apart * i},{0.8 * apart * i}"
            lines += [f"B{i},{place},{d:.4f},{v:.6f}" for d, v in zip(depth, sounding, strict=True)]
        (tmp_path / "site.csv").write_text("\n".join(lines), encoding="utf-8")
        return tmp_path / "site.csv"

    return save


def figures(fitted):
    return fitted | fitted["scale_of_fluctuation"]


def warned(fitted, words):
    return any(words in warning for warning in fitted["warnings"])


@pytest.mark.parametrize("model", KERNELS)
def test_the_recursion_is_a_cholesky_solve(model):
    rng = np.random.default_rng(1)
    depth, columns, second = np.sort(rng.uniform(0, 6, 80)), rng.normal(size=(80, 2)), np.arange(80) >= 50
    matrix = 4 * KERNELS[model](np.abs(depth[:, None] - depth) / 1.5) * (second[:, None] == second)
    lower = np.linalg.cholesky(matrix + 0.49 * np.eye(80))
    gaps = np.diff(depth, prepend=-np.inf)
    gaps[50] = np.inf
    white, log_det = whiten(model, gaps, columns, 1.5, 2.0, 0.7)
    tolerance = 0.03 if model == "squared_exponential" else 1e-4
    assert_allclose(white, np.linalg.solve(lower, columns), atol=tolerance)
    assert log_det == pytest.approx(2 * np.log(np.diag(lower)).sum(), abs=10 * tolerance)


def test_the_recursion_is_stable_on_a_long_smooth_record():
    depth = 0.02 * np.arange(600)
    gaps = np.diff(depth, prepend=-np.inf)
    for scale in (0.18, 0.19, 0.2, 1.0):
        matrix = KERNELS["squared_exponential"](np.abs(depth[:, None] - depth) / scale) + 0.02 * np.eye(600)
        log_det = whiten("squared_exponential", gaps, np.ones((600, 1)), scale, 1.0, 0.02**0.5)[1]
        assert log_det == pytest.approx(np.linalg.slogdet(matrix)[1], rel=0.005)


def test_readings_that_a_cone_has_smoothed_are_thinned(save):
    depth = 0.02 * np.arange(1000)
    soil = markov(np.random.default_rng(12).standard_normal((1004, 4)), 0.02)
    smooth = np.array([np.convolve(sounding, np.ones(5) / 5, "valid") for sounding in soil.T])
    fitted = figures(slopewrap.fit(save(depth, 30 * lognormal(smooth, 0.3))))
    assert warned(fitted, "cone smooths") and 0.8 < fitted["vertical"]["estimate"] < 2


def test_the_fit_is_the_maximum_of_a_dense_restricted_likelihood(save):
    depth, [su] = clay(11, readings=120, step=0.05)
    design = np.column_stack([np.ones(120), depth])

    def solve(logs):
        scale, std, error = np.exp(logs)
        matrix = std**2 * np.exp(-2 * np.abs(depth[:, None] - depth) / scale) + error**2 * np.eye(120)
        weights = np.linalg.solve(matrix, design)
        trend = np.linalg.solve(design.T @ weights, weights.T @ su)
        rest = su - design @ trend
        logs = np.linalg.slogdet(matrix)[1] + np.linalg.slogdet(design.T @ weights)[1]
        return logs + rest @ np.linalg.solve(matrix, rest), trend

    best = minimize(lambda logs: solve(logs)[0], [0, 2, 1], method="Nelder-Mead")
    fitted = figures(slopewrap.fit(save(depth, [su]), distribution="normal"))
    estimates = [fitted[name]["estimate"] for name in ("vertical", "std", "mean", "gradient")]
    assert_allclose(estimates, [*np.exp(best.x[:2]), *solve(best.x)[1]], rtol=0.01)
    low = np.log(fitted["vertical"]["interval"][0])
    edge = minimize(lambda logs: solve([low, *logs])[0], best.x[1:], method="Nelder-Mead")
    assert edge.fun - best.fun == pytest.approx(1.96**2, abs=0.05)


@pytest.mark.slow
def test_estimates_are_unbiased_and_their_intervals_cover(save):
    fits = [figures(slopewrap.fit(save(*clay(seed, readings=500, step=0.05)))) for seed in range(20)]
    for name, truth in {"mean": 20, "gradient": 1.5, "cov": 0.3, "vertical": 1, "error": 0.1}.items():
        assert np.mean([fitted[name]["estimate"] for fitted in fits]) == pytest.approx(truth, rel=0.13)
        assert sum(low <= truth <= high for low, high in (fitted[name]["interval"] for fitted in fits)) >= 17
    assert not any(warned(fitted, "layers") for fitted in fits)
    means = np.array([fitted["mean"]["estimate"] + 12.5 * fitted["gradient"]["estimate"] for fitted in fits])
    assert np.mean([fitted["mean_cov"] for fitted in fits]) == pytest.approx(
        means.std() / means.mean(), rel=0.35
    )
    assert tomllib.loads(fits[0]["toml"])["cohesion"]["mean_cov"] == pytest.approx(
        fits[0]["mean_cov"], rel=0.05
    )


def test_placed_soundings_tell_the_horizontal_scale_and_widen_the_intervals(save):
    data = clay(1, count=12, readings=80, step=0.2, across=5 / 20)
    placed, unplaced = (figures(slopewrap.fit(save(*data, apart=apart))) for apart in (5, None))
    low, high = placed["horizontal"]["interval"]
    assert 10 < low < 20 < high < 40 and "ASSUMED" not in placed["toml"]
    assert unplaced["horizontal"]["estimate"] is None and warned(unplaced, "no single easting")
    # The mean of 12 values with a lag-one correlation of 0.61 has 3.5 times the variance.
    assert 1.5 < np.ptp(placed["mean"]["interval"]) / np.ptp(unplaced["mean"]["interval"]) < 2.5


def test_distant_soundings_only_bound_the_horizontal_scale(save):
    fitted = figures(slopewrap.fit(save(*clay(2, count=4, readings=80, step=0.2), apart=100)))
    assert fitted["horizontal"]["estimate"] is None and fitted["horizontal"]["interval"][1] < 200


def test_a_normal_fit_and_its_lines(save, capsys):
    depth = 0.1 * np.arange(1000)
    phi = 30 + 0.02 * depth + 2 * markov(np.random.default_rng(3).standard_normal((1000, 3)), 0.2).T
    command = ["fit", str(save(depth, phi, "phi (deg)")), "--distribution", "normal"]
    app([*command, "--json"], standalone_mode=False)
    fitted = json.loads(capsys.readouterr().out)
    lines = tomllib.loads(fitted["toml"])
    assert lines["friction_angle"] == {
        "distribution": "normal",
        "mean": pytest.approx(30, abs=0.5),
        "mean_cov": pytest.approx(2 / 31 / (3 * 100 / 0.5) ** 0.5, rel=0.5),
        "gradient": pytest.approx(0.02, abs=0.008),
        "std": pytest.approx(2, rel=0.08),
    }
    assert lines["correlation"]["scale_of_fluctuation"]["vertical"] == pytest.approx(0.5, rel=0.15)
    app(command, standalone_mode=False)
    assert "horizontal scale is ASSUMED" in capsys.readouterr().out


def test_su_from_the_cone_within_a_window(save):
    depth, su = clay(4)
    direct = slopewrap.fit(save(depth[49:150], su[:, 49:150]))
    path = save(depth, (14 * su + 17 * depth) / 1000, "qt (MPa)")
    cone = slopewrap.fit(path, nkt=14, unit_weight=17, top=5, bottom=15)
    for name in ("mean", "gradient", "cov"):
        assert cone[name]["estimate"] == pytest.approx(direct[name]["estimate"], rel=0.01)
    with pytest.raises(slopewrap.InputError, match="Give --nkt and --unit-weight"):
        slopewrap.fit(path)
    assert list(tomllib.loads(slopewrap.fit(path, column="qt")["toml"])) == ["correlation"]


def test_sparse_readings_put_all_scatter_in_the_soil(save):
    fitted = slopewrap.fit(save(*clay(5, count=10, readings=15, step=2, scale=0.2)))
    assert warned(fitted, "too far apart") and fitted["error"]["estimate"] is None
    assert fitted["cov"]["estimate"] == pytest.approx(np.hypot(0.3, 0.1), rel=0.15)
    assert "vertical scale is ASSUMED" in fitted["toml"]


def test_a_short_record_and_layers_are_named(save):
    assert warned(slopewrap.fit(save(*clay(6, step=0.02, scale=3))), "record is short")
    depth, su = clay(7)
    assert warned(slopewrap.fit(save(depth, su * np.where(depth > 8.05, 4, 1))), "boundary near 8.1 m")


def test_the_lines_never_have_a_negative_mean(save):
    depth, su = clay(8, count=4, readings=100)
    fitted = slopewrap.fit(save(depth + 40, su * (5 + 3 * depth) / (20 + 1.5 * depth)))
    assert fitted["mean"]["estimate"] < 0 and warned(fitted, "through zero")
    assert tomllib.loads(fitted["toml"])["cohesion"]["mean"] == 0


def test_a_file_given_twice_counts_once(save):
    path = save(*clay(9))
    assert slopewrap.fit([path, path])["readings"] == 200


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda su: su, {"nkt": 14}, "both --nkt and --unit-weight"),
        (lambda su: su, {"top": 5, "bottom": 2}, "must be the larger"),
        (lambda su: su, {"bottom": 0.5}, "5 readings"),
        (lambda su: su, {"column": "cohesoin"}, 'Did you mean "cohesion"'),
        (lambda su: su, {"model": "gauss"}, "squared_exponential"),
        (lambda su: su - 25, {}, "not positive"),
        (lambda su: 0 * su + 20, {}, "no scatter"),
    ],
)
def test_what_cannot_be_fitted_is_refused(save, change, options, message):
    depth, su = clay(10)
    with pytest.raises(slopewrap.InputError, match=message):
        slopewrap.fit(save(depth, change(su)), **options)


def test_a_real_sounding_through_several_soils_is_named(real_files):
    assert warned(slopewrap.fit(real_files / "site/pygef_cpt.gef", nkt=15, unit_weight=16), "several layers")
