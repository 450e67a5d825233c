"""A field is linear in its vector, so its covariance needs no sampling."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, optimize
from slopes import CHO, XIAO, at, soil, write

import slopewrap
from slopewrap import InputError
from slopewrap.ground.fields.axes import karhunen_loeve
from slopewrap.ground.fields.correlation import MODELS, Exponential
from slopewrap.ground.fields.expansion import truncated_expansion
from slopewrap.ground.fields.generators import make_generator
from slopewrap.ground.fields.structure import Structure
from slopewrap.ground.places import elements_of
from slopewrap.mesh.derive import extrude
from slopewrap.mesh.drawn.section import mesh_section
from slopewrap.model.project import Project
from slopewrap.study.correlation import FieldSettings

BOX = np.array([[0, 0, 0], [40, 10, 30.0]])
LENGTHS = np.array([30, 3, 50.0])
FORMULAS = {
    "squared_exponential": lambda r: np.exp(-(r**2).sum(axis=-1)),
    "exponential": lambda r: np.exp(-r.sum(axis=-1)),
    "second_order_markov": lambda r: ((1 + r) * np.exp(-r)).prod(axis=-1),
    "markov": lambda r: np.exp(-np.linalg.norm(r, axis=-1)),
}
METHODS = ["eole", "karhunen_loeve", "spectral", "cholesky", "stepwise"]
CASES = [
    (method, model) for method in METHODS for model in FORMULAS if (method, model) != ("stepwise", "markov")
]
LAW = {"distribution": "lognormal", "mean": 10, "cov": 0.3}


def covariance(field, cells):
    linear = field.at(cells)
    rows = np.array([linear.T @ unit for unit in np.eye(len(cells))])
    vector = np.random.default_rng(0).normal(size=field.size)
    assert linear @ vector == pytest.approx(rows @ vector)
    return rows @ rows.T


@pytest.mark.parametrize("model", ["squared_exponential", "markov"])
@pytest.mark.parametrize("is_scattered", [True, False])
def test_many_vectors_at_once_give_what_each_does_alone(model, is_scattered):
    structure, random = Structure(MODELS[model], 3 * LENGTHS), np.random.default_rng(0)
    points = random.uniform(*BOX, (60, 3)) * [1, 1, is_scattered]
    linear = truncated_expansion(structure, BOX, 0.05).at(structure.cells(points))
    for operator in (linear, linear.T):
        columns = random.standard_normal((operator.shape[1], 3), dtype=np.float32)
        assert np.allclose(operator.matmat(columns).T, [operator @ column for column in columns.T], atol=1e-4)


@pytest.mark.parametrize(("method", "model"), CASES)
@pytest.mark.parametrize("dimension", [2, 3])
def test_each_generator_has_unit_variance_and_the_stated_correlation(method, model, dimension):
    structure, box = Structure(MODELS[model], LENGTHS[:dimension]), BOX[:, :dimension]
    points = np.random.default_rng(0).uniform(*box, (40, dimension))
    spacing = {"spacing": [2.0, 0.25, 3.0][:dimension]} if method == "stepwise" else {}
    points = (points // spacing["spacing"] + 0.5) * spacing["spacing"] if spacing else points
    cells = structure.cells(points)
    field = make_generator(structure, box, FieldSettings(method=method, **spacing), cells)
    covariances, expected = (
        covariance(field, cells),
        FORMULAS[model](np.abs(points[:, None] - points) / structure.distances),
    )
    assert field.variance_error <= MODELS[model].variance_error
    assert np.allclose(np.diag(covariances), 1)
    assert np.abs(covariances - expected).max() < (
        0.002 if method in METHODS[3:] else max(2 * field.variance_error, 0.01)
    )
    assert covariances.mean() == pytest.approx(expected.mean(), rel=0.01)  # the variance of a spatial average


@pytest.mark.parametrize(("method", "model"), CASES)
def test_local_averages_have_the_variance_function_and_add_up(method, model):
    """Four elements of 10 x 2 m make one of 20 x 4 m, whose variance tests their covariances."""

    def gamma(sides):
        def integrand(u, v):
            return 4 * (1 - u) * (1 - v) * FORMULAS[model](np.array([u, v]) * sides / LENGTHS[:2])

        return integrate.dblquad(integrand, 0, 1, 0, 1, epsabs=1e-5)[0]

    structure, points = (
        Structure(MODELS[model], LENGTHS[:2]),
        np.array([[15, 3], [25, 3], [15, 5], [25, 5.0]]),
    )
    cells = structure.cells(points, 0 * points + [10, 2])
    covariances = covariance(
        make_generator(structure, BOX[:, :2], FieldSettings(method=method, local_average=True), cells), cells
    )
    assert np.diag(covariances) == pytest.approx([gamma([10, 2])] * 4, abs=0.002)
    assert covariances.mean() == pytest.approx(gamma([20, 4]), abs=0.006)


def test_an_elements_box_has_its_second_moments():
    section = mesh_section([np.array(XIAO, dtype=float)], [2, 1], 0.01)
    for mesh in (section, extrude(section, 10, 2, True)):
        places = elements_of(mesh, averaged=True)
        flat = places.points[:, 1] < 3
        assert np.allclose(places.sizes[flat], [2, 1, 5][: mesh.dimension])
    corners = section.nodes[section.cells["triangle3"]]
    box_sizes = elements_of(section, averaged=True).sizes[
        np.concatenate([[k == "triangle3"] * len(c) for k, c in section.cells.items()])
    ]
    assert box_sizes**2 / 12 == pytest.approx(
        ((corners - corners.mean(axis=1, keepdims=True)) ** 2).sum(axis=1) / 12
    )


def test_karhunen_loeve_has_the_exact_eigenvalues():
    """For exp(-d) on a line 2a long they are 2 / (1 + w^2), where w a + atan(w) = k pi / 2."""
    roots = np.array(
        [optimize.brentq(lambda w, k=k: 2.5 * w + np.arctan(w) - k * np.pi / 2, 0, 99) for k in range(1, 7)]
    )
    assert 5 * karhunen_loeve(Exponential(), 2.0, 0, 10, 200).shares[:6] == pytest.approx(
        2 / (1 + roots**2), rel=0.003
    )


def test_dipping_bedding_and_separate_lengths(tmp_path):
    lengths = {"lateral": 20, "vertical": 2, "axial": 5}
    clay = soil(XIAO, LAW, correlation={"model": "squared_exponential", "distance": lengths, "dip": 30})
    ground = Project(write(tmp_path, clay, {"element_size": 4}, slope={"length": 10})).ground
    cos, sin = 3**0.5 / 2, 0.5
    steps = np.array([[0, 0, 0], [10 * cos, -10 * sin, 0], [sin, cos, 0], [0, 0, 2.5]])  # each half of its l
    fields = ground.soils["s0"].fields(at(steps + np.array([5, 8, 3])))
    rows = np.array([fields.back(unit[None]) for unit in np.eye(4)])
    assert rows[1:] @ rows[0] == pytest.approx([np.exp(-0.25)] * 3, abs=0.01)


@settings(max_examples=15)
@given(st.sampled_from(list(FORMULAS)), st.floats(8, 1e7), st.floats(1, 1e4), st.sampled_from(METHODS[:3]))
def test_variance_is_kept_at_corners_for_any_lengths(model, horizontal, vertical, method):
    structure = Structure(MODELS[model], np.array([horizontal, vertical]))
    corners = structure.cells(np.array([[0, 0], [40, 10], [20, 5.0]]))
    assert np.allclose(
        np.diag(covariance(truncated_expansion(structure, BOX[:, :2], 0.1, method), corners)), 1
    )


def test_the_reported_error_is_the_tail_of_the_exact_eigenvalues():
    """Over a line, no expansion can lose less than the Karhunen-Loeve one with as many terms."""
    field = truncated_expansion(
        Structure(MODELS["squared_exponential"], np.array([1e9, 2])), BOX[:, :2], 0.01
    )
    y = (np.arange(500) + 0.5) / 50
    eigenvalues = np.linalg.eigvalsh(np.exp(-(((y[:, None] - y) / 2) ** 2)))[::-1] / 500
    least = eigenvalues[field.size :].sum()
    assert least <= field.variance_error <= min(least + 0.003, 0.01)


@pytest.mark.parametrize("model", FORMULAS)
def test_scale_of_fluctuation_is_the_integral_of_the_correlation(model):
    integral = integrate.quad(lambda r: FORMULAS[model](np.array([r])), 0, np.inf)[0]
    assert MODELS[model].scale == pytest.approx(2 * integral)


def cho(folder, model="exponential", **tables):
    correlation = {"model": model, "scale_of_fluctuation": {"horizontal": 10, "vertical": 2}}
    pairs = [["cohesion", "friction_angle", -0.5]]
    silt = soil(CHO, LAW, LAW | {"mean": 30, "cov": 0.2}, correlation=correlation, cross_correlation=pairs)
    return write(folder, silt, {"element_size": 1}, **tables)


@pytest.mark.parametrize("method", METHODS)
def test_field_finds_what_was_asked_for(tmp_path, method):
    result = slopewrap.field(cho(tmp_path, field={"method": method}), samples=300)
    rows = {
        row["statistic"]: row["achieved"] for row in result["statistics"] if row["property"] == "cohesion"
    }
    assert rows["mean"] == pytest.approx(10, rel=0.02)
    assert rows["standard deviation"] == pytest.approx(3, rel=0.04)
    assert rows["correlation with friction_angle"] == pytest.approx(-0.5, abs=0.03)
    assert len(rows) >= 7
    assert not result["warnings"]
    assert (tmp_path / "study-field.png").stat().st_size > 10_000


def test_field_notices_a_crude_generator(tmp_path):
    result = slopewrap.field(cho(tmp_path, field={"method": "stepwise", "spacing": 8}))
    assert any("correlation at" in warning for warning in result["warnings"])
    with pytest.raises(InputError, match="not a product over the axes"):
        slopewrap.check(cho(tmp_path, "markov", field={"method": "stepwise"}))


def test_two_models_share_the_midpoints_of_the_target(site):
    correlation = 'correlation = { model = "exponential", distance = 20 }\n'
    correlation += '[field]\nmethod = "cholesky"\n[models.coarse]'
    summary = slopewrap.run(site.write({"[models.coarse]": correlation}), workers=1, report=True)
    assert "at the elements of model 'fine'" in summary["warnings"][0]
    assert summary["correlation"]["fs"] > 0.98
