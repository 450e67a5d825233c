import numpy as np
import pytest
from decks import own_deck
from slopes import XIAO, at, soil, write

import slopewrap
from slopewrap import InputError
from slopewrap.ground import readings
from slopewrap.ground.draw import Draw
from slopewrap.model.project import Project

NORMAL = {"distribution": "normal", "mean": 50, "std": 5}
LOGNORMAL = {"distribution": "lognormal", "mean": 50, "cov": 0.3}
EXPONENTIAL = {"model": "exponential", "distance": {"horizontal": 20, "vertical": 2}}


def study(folder, table, data=(), distribution=NORMAL, correlation=EXPONENTIAL, site=(), more=(), **tables):
    text = table if isinstance(table, str) else "\n".join(",".join(map(str, row)) for row in table)
    (folder / "data.csv").write_text(text + "\n", encoding="utf-8")
    clay = soil(XIAO, distribution, correlation=correlation, **dict(more))
    return write(
        folder,
        clay,
        {"element_size": 1},
        site={"data": {"file": "data.csv", **dict(data)}, **dict(site)},
        **tables,
    )


def moments(ground, places, key="cohesion"):
    """Of the underlying field, from the linear map that samples go through."""
    random_soil = ground.soils["s0"]
    fields, row = random_soil.fields(places), list(random_soil.soil.random).index(key)
    units = np.eye(len(random_soil.mixing) * len(places.points)).reshape(
        -1, len(random_soil.mixing), len(places.points)
    )
    rows = np.array([fields.back(unit) for unit in units if unit[row].any()])
    mean, vector = (
        fields(np.zeros(random_soil.size))[row],
        np.random.default_rng(0).normal(size=random_soil.size),
    )
    assert fields(vector)[row] == pytest.approx(mean + rows @ vector)
    return mean, (rows**2).sum(axis=1)


@pytest.mark.parametrize(
    ("model", "method", "error"),
    [
        ("squared_exponential", "eole", 0),
        ("squared_exponential", "stepwise", 2),
        ("markov", "karhunen_loeve", 2),
        ("squared_exponential", "spectral", 2),
        ("markov", "cholesky", 0),
    ],
)
@pytest.mark.parametrize("dimension", [2, 3])
def test_conditioned_fields_match_gstools(tmp_path, model, method, error, dimension):
    gstools = pytest.importorskip("gstools")
    random, lengths = np.random.default_rng(1), [20, 3, 20][:dimension]
    points = random.uniform(0, [40, 4, 3], (8, 3))[:, :dimension]
    values = 50 + 5 * np.sin(points[:, 0] / 8 + points[:, 1] / 2)
    table = [[*"xyz"[:dimension], "su"], *np.column_stack([points, values])]
    correlation = {"model": model, "distance": {"horizontal": 20, "vertical": 3}}
    slope = {"slope": {"length": 3}} if dimension == 3 else {}
    project = Project(
        study(
            tmp_path, table, {"error_std": error}, correlation=correlation, field={"method": method}, **slope
        )
    )
    places = project.ground.places(project.mesh("m")).where(slice(None, None, 11))
    kind = gstools.Exponential if model == "markov" else gstools.Gaussian
    peer = gstools.krige.Simple(
        kind(dim=dimension, var=25, len_scale=lengths, rescale=1),
        points.T,
        values,
        50,
        cond_err=error**2 + 25e-5,
    )
    expected, variance = peer(places.points.T)
    field_moments = moments(project.ground, places)
    assert 50 + 5 * field_moments[0] == pytest.approx(expected, abs=0.03)
    assert field_moments[1] == pytest.approx(
        variance / 25, abs={"stepwise": 0.07, "karhunen_loeve": 0.06}.get(method, 0.01)
    )
    assert field_moments[1].mean() == pytest.approx(variance.mean() / 25, abs=0.015)
    mean, deviation = project.ground.soils["s0"].moments(places)["cohesion"]
    assert (mean, deviation) == (pytest.approx(expected, abs=0.03), pytest.approx(variance**0.5, abs=0.03))


def test_exact_readings_are_honoured_with_a_trend_and_inform_a_correlated_property(tmp_path):
    more = {
        "friction_angle": NORMAL | {"mean": 30},
        "cross_correlation": [["cohesion", "friction_angle", -0.5]],
    }
    ground = Project(
        study(tmp_path, "x,depth,su\n5,4,68", distribution=NORMAL | {"gradient": 2}, more=more)
    ).ground
    drawn = Draw(ground, at([[5, 6]]))(np.random.default_rng(0).normal(size=ground.size))
    assert drawn["cohesion"] == pytest.approx([68], abs=1e-3)
    assert np.ravel(moments(ground, at([[5, 6]]), "friction_angle")) == pytest.approx([-1, 0.75], abs=1e-3)


@pytest.mark.parametrize("files", [1, 5])
def test_an_uncertain_cone_factor_is_not_averaged_away(tmp_path, files):
    """In uniform ground, any number of soundings is one reading of ln(su) with the error of ln(Nkt)."""
    data = {"nkt": {"mean": 15, "cov": 0.2}, "unit_weight": 20}
    for x in range(files):
        rows = "".join(f"{depth},{(900 + 20 * depth) / 1000}\n" for depth in range(1, 9))
        (tmp_path / f"{x}.csv").write_text(f"depth (m),qt (MPa)\n{rows}", encoding="utf-8")
    clay = soil(XIAO, LOGNORMAL, correlation={"model": "squared_exponential", "distance": 1e5})
    entries = [data | {"file": f"{x}.csv", "x": 1 + x} for x in range(files)]
    ground = Project(write(tmp_path, clay, site={"data": entries})).ground
    prior, error = np.log(1.09), np.log(1.04)
    score = (np.log(60 / 50) + error / 2 + prior / 2) / prior**0.5
    expected = [score * prior / (prior + error), error / (prior + error)]
    assert np.ravel(moments(ground, at([[30, 2]]))) == pytest.approx(expected, abs=2e-3)


def test_averaging_dense_readings_changes_little(tmp_path, monkeypatch):
    random, field = np.random.default_rng(0), [0.0]
    for _ in range(899):
        field.append(np.exp(-0.005) * field[-1] + (1 - np.exp(-0.01)) ** 0.5 * random.normal())
    table = [
        ["depth", "su"],
        *zip(np.arange(900) / 100, 50 + 5 * np.array(field) + random.normal(size=900), strict=True),
    ]
    path, places = (
        study(tmp_path, table, {"x": 5, "error_std": 1}),
        at([[x, y] for x in (9, 20) for y in range(9)]),
    )
    whole = moments(Project(path).ground, places)
    monkeypatch.setattr(readings, "MOST_DATA", 100)
    ground = Project(path).ground
    assert len(ground.soils["s0"].kriging.scores.values) <= 100
    assert moments(ground, places)[0] == pytest.approx(whole[0], abs=0.2)
    assert moments(ground, places)[1] == pytest.approx(whole[1], abs=0.02)


def test_site_coordinates_are_mapped(tmp_path):
    """With x to the north, z is to the east."""
    site = {"origin": [155_000, 463_000], "bearing": 0, "datum": -12}
    path = study(
        tmp_path, "easting,northing,elevation,su\n155007,463003,-4,52", site=site, slope={"length": 10}
    )
    [readings] = Project(path).ground.readings
    assert (readings.points, readings.depths) == (pytest.approx(np.array([[3, 8, 7]])), pytest.approx([2]))


@pytest.mark.parametrize("three_d", [False, True])
def test_readings_are_placed_in_a_model_file(tmp_path, three_d):
    (tmp_path / "slope.inp").write_text(own_deck(three_d), encoding="utf-8")
    (tmp_path / "data.csv").write_text("depth,su\n1,52\n5,48\n9,50\n", encoding="utf-8")
    soils = [soil(None, NORMAL, correlation=EXPONENTIAL, elements=name) for name in ("Upper", "Lower")]
    model = {"deck": "slope.inp", "units": {"stress": "Pa"}}
    project = Project(write(tmp_path, soils, model, site={"data": {"file": "data.csv", "x": 24, "z": 0}}))
    assert [(each.soil, *each.points[:, 1].round(6)) for each in project.ground.readings] == [
        ("s0", 6),
        ("s1", 2),
    ]
    assert any(
        "1 of 3 readings are outside the model" in w and "line 4" in w for w in map(str, project.warnings)
    )


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("x,y,su\n50,2,50", r"no usable reading.*outside the model.*line 2, at \(50, 2\)"),
        ("x,y,su\n5,2,50\n5,2,55", r"line 3 is at \(5, 2\), like data.csv line 2, with another value"),
        ("x,y,su\n5,2,50000", "standard deviations from soils.s0.cohesion. Check their units"),
        ("x,y,su\n5,2,-5", "impossible for soils.s0.cohesion"),
        ("x,y,su\n5,2,40\n5,2.001,60", "scatter"),
        ("depth,su\n2,50", "has no coordinates"),
        ("x,y,depth,su\n5,5,2,50", "must be in plan"),
        ("easting,northing,depth,su\n5,5,2,50", "Give site.origin and site.bearing"),
    ],
)
def test_bad_readings_are_named(tmp_path, table, message):
    with pytest.raises(InputError, match=message):
        Project(study(tmp_path, table))


def test_a_run_keeps_its_readings_and_notices_new_ones(tmp_path):
    analysis = {"method": "monte_carlo", "samples": 12}
    table = [["x", "y", "su"], *([x, y, 35] for x in (10, 20, 30) for y in (1, 3))]
    path = study(tmp_path, [*table, table[-1]], distribution=LOGNORMAL, analysis=analysis)
    weak = slopewrap.run(path, workers=1)
    assert any("1 points are repeated" in warning for warning in weak["warnings"])
    assert slopewrap.solve(path)["fs"] == pytest.approx(weak["fs"]["mean"], rel=0.06)
    (tmp_path / "data.csv").unlink()
    assert "given the site data" in slopewrap.report(tmp_path / "study-run").read_text(encoding="utf-8")
    study(
        tmp_path,
        [[*row[:2], 70] if row[2] == 35 else row for row in table],
        distribution=LOGNORMAL,
        analysis=analysis,
    )
    assert slopewrap.run(path, workers=1)["fs"]["mean"] > 1.4 * weak["fs"]["mean"]


def test_an_area_ratio_corrects_the_cone_for_the_pore_pressure(tmp_path):
    """qt = 700 + (1 - 0.75) 400 = 800 kPa, so su = (800 - 20 x 4) / 12 = 60 kPa: two deviations high."""
    table = [["depth (m)", "qc (kPa)", "u2 (kPa)"], [4, 700, 400]]
    path = study(tmp_path, table, {"x": 5, "nkt": 12, "unit_weight": 20, "area_ratio": 0.75})
    assert moments(Project(path).ground, at([[5, 6]]))[0] == pytest.approx([2], abs=0.01)


def test_a_sounding_off_the_section_is_not_taken_as_exact_on_it(tmp_path):
    table = [["depth", "su"], [4, 60]]
    with pytest.raises(InputError, match=r"data\.csv: is 15 m off the section.*Give them an error"):
        slopewrap.check(study(tmp_path, table, {"x": 5, "z": 15}))
    ground = Project(study(tmp_path, table, {"x": 5, "z": 15, "error_std": 5})).ground
    assert np.ravel(moments(ground, at([[5, 6]]))) == pytest.approx([1, 0.5], abs=0.03)
