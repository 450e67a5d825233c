import json
import math
import shutil

import numpy as np
import pytest
from conftest import edit, needs
from scipy import integrate, optimize
from scipy.special import ndtr, ndtri
from slopes import XIAO, lognormal, soil

import slopewrap as sw
from slopewrap.api.cli import app

# On an infinite slope of clay at 45 degrees, FS = 2 c / (unit weight x depth). With the weight as the load,
# the fragility is lognormal.
LOAD = "soils.clay.unit_weight"
SIGMA = math.sqrt(math.log(1.04))
MEDIAN = 30 / math.sqrt(1.04)
COLUMN = {"solver": "infinite_slope", "depth": 2, "angle": 45, "element_size": 2}
POWER_LAW = [[period, 8 * period ** (1 / 8)] for period in (10, 100, 10_000)]
TARGET = {"reliability_index": 3.8, "years": 50}


def column(method="form", analysis=(), cohesion=30, **assessment):
    clay = {"unit_weight": 15, "cohesion": lognormal(cohesion, 0.2)}
    tables = {"analysis": {"method": method, **dict(analysis)}, "assessment": {"load": LOAD} | assessment}
    return sw.Study(soils={"clay": clay}, models={"m": COLUMN}, seed=1, **tables)


def exact(weight):
    return ndtr(np.log(np.asarray(weight) / MEDIAN) / SIGMA)


def clay_slope(cohesion=60, model=(), analysis=(), **tables):
    return sw.Study(
        soils={"clay": soil(XIAO, lognormal(cohesion, 0.2))},
        models={"m": {"solver": "builtin", "element_size": 2, **dict(model)}},
        analysis={"method": "mechanisms", "mesh_check": False, **dict(analysis)},
        **tables,
    )


@pytest.fixture
def assess(tmp_path):
    return lambda study, **more: sw.assess(study, **{"out": tmp_path / "out", "report": False} | more)


def values_of(result, key="pf"):
    return np.array([point[key] for point in result["fragility"]])


def test_a_lognormal_fragility_with_a_power_law_hazard_has_cornells_closed_form(assess):
    result = assess(column(hazard=POWER_LAW, target=TARGET))
    assert result["hazard"]["extension"] == "power"
    assert result["annual_pf"] == pytest.approx((MEDIAN / 8) ** -8 * math.exp((8 * SIGMA) ** 2 / 2), rel=0.01)
    assert values_of(result) == pytest.approx(exact(values_of(result, "value")), rel=0.02)
    assert len(result["fragility"]) == 10 and result["meets"] == "no"


@pytest.mark.parametrize("survived", [None, 19])
def test_a_simulation_of_the_years_gives_the_same(assess, survived):
    random = np.random.default_rng(1)
    limits = MEDIAN * np.exp(SIGMA * random.standard_normal(400_000))
    limits = limits[limits > (survived or 0)]
    fails = np.array([10 * random.random(len(limits)) ** -0.1 > limits for _ in range(50)])
    hazard = [[period, 10 * period**0.1] for period in (10, 100, 1000)]
    result = assess(column(hazard=hazard, target=TARGET, survived=survived))
    assert result["annual_pf"] == pytest.approx(fails.mean(), rel=0.05)
    assert result["design_life_pf"] == pytest.approx(fails.any(axis=0).mean(), rel=0.05)
    if not survived:  # the soil is the same in every year
        assert result["design_life_pf"] < 0.95 * (1 - (1 - result["annual_pf"]) ** 50)


@pytest.mark.parametrize(
    ("method", "keys"),
    [
        ("monte_carlo", {"samples": 1500}),
        ("latin_hypercube", {}),
        ("importance", {}),
        ("subset", {}),
        ("arfem", {"preliminary": "m", "target": "m"}),
    ],
)
def test_every_sampling_method_covers_the_exact_curve_and_never_falls(assess, method, keys):
    values = [20, 22, 25, 29, 34]
    result = assess(column(method, keys | {"mesh_check": False}, values=values))
    low, high = values_of(result, "pf_interval").T
    errors = np.log(values_of(result) / exact(values)) / (np.log(high / low) / 3.92)  # in standard deviations
    assert np.all(np.abs(errors) < 3) and np.all(high < 3 * exact(values))
    assert list(values_of(result, "value")) == values and np.all(np.diff(values_of(result)) > 0)
    assert [result[key] for key in ("annual_pf", "design_life_pf", "meets")] == [None] * 3
    assert (
        result["evaluations"]["m"]
        < 3 * sw.check(column(method, keys, values=values))["stages"][0]["evaluations"]
    )


def test_mechanisms_give_one_lognormal_strength_its_closed_form(assess):
    shaken = {"seismic": {"coefficient": 0.1, "direction": "+x"}}
    values = [0.02, 0.1, 0.2, 0.3, 0.5]
    study = clay_slope(loads=shaken, assessment={"load": "loads.seismic.coefficient", "values": values})
    fs = np.array(
        [study.replace({"loads.seismic.coefficient": coefficient}).solve().fs for coefficient in values]
    )
    assert values_of(assess(study)) == pytest.approx(ndtr(SIGMA / 2 - np.log(fs) / SIGMA), rel=0.03)


def test_a_second_mode_that_takes_over_is_counted_before_it_does(assess, tmp_path):
    """Each mode has its own strength, so the two are independent."""

    def fs(sample):
        deep, shallow = sample.cohesion[sample.centroids[:, 1].argsort()[[0, -1]]]
        return min(deep / 20, shallow / sample.unit_weight.max())

    upper = [[0, 4], [30, 4], [18, 10], [0, 10]]
    lower = [[0, 0], [40, 0], [40, 4], [0, 4]]
    study = sw.Study(
        soils={
            "clay": soil(upper, lognormal(40, 0.2)),
            "deep": soil(lower, lognormal(30, 0.2), unit_weight=12),
        },
        models={"m": {"solver": "python", "function": fs, "element_size": 4}},
        analysis={"method": "latin_hypercube", "samples": 3000},
        assessment={"load": LOAD, "values": (values := [13, 22, 26, 30, 45])},
    )
    wanted = 1 - (1 - exact(20)) * (1 - exact(np.array(values) * 0.75))
    result = assess(study.save(tmp_path / "study.toml"))
    assert values_of(result) == pytest.approx(wanted, rel=0.15)


def test_evidence_updates_the_curve_and_the_strength(assess):
    values = [20, 26, 28, 33]
    keys = {"samples": 3000, "mesh_check": False}
    result = assess(column("latin_hypercube", keys, values=values, survived=24, failed=30))
    wanted = np.clip((exact(values) - exact(24)) / (exact(30) - exact(24)), 0, 1)
    assert values_of(result) == pytest.approx(wanted, abs=0.005)
    [row] = result["updated"]
    ends = ndtri(exact([24, 30]))
    mean = 30 * np.diff(ndtr(ends - SIGMA))[0] / np.diff(ndtr(ends))[0]
    assert [row["prior_mean"], row["prior_std"], row["mean"]] == pytest.approx([30, 6, mean], rel=0.01)


def test_the_design_point_and_the_partial_factor_check(assess):
    result = assess(column(values=[15]))
    [row] = result["design_point"]
    characteristic = MEDIAN * math.exp(-1.645 * SIGMA)
    assert [row["characteristic"], row["design"]] == pytest.approx([characteristic, 15], rel=0.005)
    assert row["partial_factor"] == pytest.approx(characteristic / 15, rel=0.005)
    assert result["eurocode_7"]["overdesign_factor"] == pytest.approx(characteristic / 1.4 / 15, rel=0.005)


def test_the_partial_factor_check_is_a_solve_with_design_values(assess):
    road = {"surcharge": {"x": [8, 18], "pressure": 20}}
    study = clay_slope(24, loads=road, assessment={"load": "loads.surcharge.pressure", "values": [20]})
    study = study.replace({"soils.clay.friction_angle": 25, "analysis": {"method": "form"}})
    design = {
        "soils.clay.cohesion": 24 / math.sqrt(1.04) * math.exp(-1.645 * SIGMA) / 1.25,
        "soils.clay.friction_angle": math.degrees(math.atan(math.tan(math.radians(25)) / 1.25)),
        "loads.surcharge.pressure": 26,
    }
    factor = assess(study)["eurocode_7"]["overdesign_factor"]
    assert factor == pytest.approx(study.replace(design).solve().fs, rel=0.005)


def test_the_verdict_counts_the_sampling_and_says_what_would_decide_it(assess):
    hazard = [[period, 10 * period**0.1] for period in (10, 100, 1000)]
    keys = {"mesh_check": False}
    pf = assess(column(hazard=hazard, target=TARGET))["design_life_pf"]
    results = [assess(column("subset", keys, hazard=hazard, target={"pf": k * pf})) for k in (0.2, 1.15, 5)]
    assert [result["meets"] for result in results] == ["no", "undecided", "yes"]
    assert results[1]["to_decide"] and not results[2]["to_decide"]
    few = assess(column("monte_carlo", keys, cohesion=90, hazard=hazard, target="RC2"))
    assert few["meets"] == "undecided" and "mechanisms" in few["to_decide"][0]


@pytest.mark.parametrize(("years", "index"), [(1, 4.7), (50, 3.8), (100, 3.65)])
def test_the_classes_of_en_1990(years, index):
    table = sw.Assessment(load=LOAD, target={"reliability_class": "RC2", "years": years})
    assert table.target.index == pytest.approx(index, abs=0.01)


def test_the_verdict_counts_the_mesh(assess):
    table = {"load": LOAD, "hazard": [[10, 18], [100, 20], [1000, 22]], "target": TARGET}
    study = clay_slope(44, analysis={"mesh_check": True}, assessment=table)
    result = assess(study)
    assert result["design_life_pf"] == result["mesh_check"]["design_life_pf"]
    assert result["design_life_pf_interval"][0] > 1.4 * result["design_life_pf_on_mesh"]
    between = 1.3 * result["design_life_pf_on_mesh"]
    assert assess(study.replace({"assessment.target": {"pf": between}}))["meets"] == "no"


def test_a_load_that_is_more_severe_as_it_falls_and_an_exponential_hazard(assess):
    study = column(hazard=[[10, 36], [100, 30], [1000, 24]]).replace(
        {"assessment.load": "soils.clay.cohesion.mean"}
    )
    annual = integrate.quad(lambda x: math.exp(-x) * exact(450 / (42 - 6 * x / math.log(10))), 0, 16)[0]
    result = assess(study)
    assert result["hazard"]["extension"] == "exponential"
    assert result["annual_pf"] == pytest.approx(annual, rel=0.03)


def test_an_extension_that_decides_the_result_is_warned_of(assess):
    def codes(hazard):
        return [warning["code"] for warning in assess(column(hazard=hazard))["warning_details"]]

    assert "hazard-extended" in codes([[2, 9], [10, 11]])
    assert "hazard-extended" not in codes([[period, 8 * period ** (1 / 8)] for period in (1, 100, 1e8)])


def test_the_dutch_rule_and_the_annual_risk(assess):
    table = {"load": LOAD, "hazard": POWER_LAW, "length": 5000}
    study = clay_slope(45, assessment=table).replace({"analysis": {"method": "form"}})
    one = assess(study.replace({"assessment.length": None}))
    whole = assess(study)
    assert whole["length"]["dutch_annual_pf"] == pytest.approx(4.3 * one["annual_pf"], rel=0.02)
    assert one["annual_pf"] < whole["annual_pf"] < whole["length"]["dutch_annual_pf"]
    assert one["annual_risk"] == pytest.approx(one["annual_pf"] * study.solve().sliding_volume, rel=0.02)
    homes = {"elements": [{"people": 8}], "vulnerability": {"volume": [0], "values": [0.25]}}
    result = assess(study.replace({"analysis": {"method": "subset", "samples": 50}, "consequence": homes}))
    assert (result["annual_risk"], result["risk_unit"]) == (
        pytest.approx(2 * result["annual_pf"], rel=0.01),
        "people",
    )


@pytest.mark.validation
def test_the_whole_length_from_the_field_is_what_a_run_of_it_gives(assess, tmp_path):
    field = {"model": "squared_exponential", "distance": {"horizontal": 12, "vertical": 4}}
    table = {"load": LOAD, "values": [18, 20, 22], "length": 2000}
    study = clay_slope(28, {"element_size": [2, 2, 5]}, slope={"length": 60}, assessment=table)
    study = study.replace({"soils.clay.correlation": field})
    result = assess(study)
    run = study.replace({"slope.length": 2000}).run(tmp_path / "run", report=False)
    assert (
        result["fragility"][1]["pf"] == pytest.approx(run.pf, rel=0.35)
        and result["length"]["source"] == "field"
    )
    assert all(0 < point["dutch_pf"] < 1 for point in result["fragility"])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"assessment": None}, "assessment: is missing"),
        ({"assessment.load": "soils.clay.unit_wieght"}, "Did you mean 'unit_weight'"),
        ({"assessment.load": "soils.clay.youngs_modulus", "assessment.hazard": None}, "changes FS"),
        ({"assessment.hazard": [[10, 20], [100, 12]]}, "make the slope safer"),
        ({"assessment.hazard": "absent.csv"}, "no such file"),
        ({"assessment.failed": 20}, "needs samples"),
        ({"assessment.survived": 20, "assessment.failed": 15}, "is milder"),
        ({"analysis": {"method": "monte_carlo", "samples": 20}, "assessment.failed": 9}, "no sample agrees"),
        ({"analysis": {"method": "monte_carlo", "cov": 0.1}}, "goal for one Pf"),
    ],
)
def test_what_cannot_be_assessed_is_refused_by_name(assess, changes, words):
    with pytest.raises(sw.InputError, match=words):
        assess(column(hazard=POWER_LAW).replace(changes))


def test_the_command_resumes_keeps_earlier_results_and_keeps_text_as_text(site, capsys):
    table = f'[assessment]\nload = "{LOAD}"\nhazard = "floods.csv"\ntarget = "RC1"\n'
    (site.folder / "floods.csv").write_text("T;weight\n10;18,5\n100;21\n", encoding="utf-8")
    site.model("fine", demand="sample.unit_weight.mean()")
    study = site.with_analysis(
        f'method = "subset"\nmodel = "fine"\nsamples = 50\n{table}', {"Test slope": "<i>A"}
    )
    out = site.folder / "study-assessment"
    assert not app(["assess", str(study)], standalone_mode=False)
    assert "No: the slope does not meet a reliability index of 3.3" in capsys.readouterr().out
    first = (out / "assessment.json").read_bytes()
    calls = len(site.calls("fine"))
    page = (out / "report.html").read_text(encoding="utf-8")
    assert "&lt;i&gt;A" in page and "<i>" not in page and "independent" in page and page.count("<img") == 3
    assert sw.assess(study, report=False) == json.loads(first) and len(site.calls("fine")) == calls
    edit(site.folder / "floods.csv", {"21": "25"})
    assert sw.assess(study, report=False)["annual_pf"] > json.loads(first)["annual_pf"]
    assert (out / "previous/1/assessment.json").read_bytes() == first
    sw.run(study)
    with pytest.raises(sw.InputError, match="holds other results"):
        sw.assess(study, out=site.out)


@pytest.mark.slow
def test_an_outside_program_corrects_the_bundled_solvers_curve(assess):
    needs(shutil.which("ccx"), "CalculiX")
    study = clay_slope(40, assessment={"load": LOAD, "values": [28, 36]})
    analysis = {
        "method": "mechanisms",
        "preliminary": "m",
        "target": "ccx",
        "mesh_check": False,
        "target_runs": 20,
    }
    result = assess(
        study.replace({"models.ccx": {"solver": "calculix", "element_size": 2}, "analysis": analysis})
    )
    fs = (
        study.replace({"models.m.solver": "calculix", "soils.clay.cohesion": 40 / math.sqrt(1.04)}).solve().fs
    )
    weight = study.soils["clay"].unit_weight
    assert values_of(result) == pytest.approx(
        ndtr(np.log(values_of(result, "value") / weight / fs) / SIGMA), rel=0.15
    )
    assert result["evaluations"]["ccx"] > 0


def test_a_load_that_does_not_weaken_the_slope_steadily_is_refused(assess):
    study = column().replace(
        {"parameters": {"load": 0}, LOAD: "=15 + 3 * sin(90 * load)", "assessment.load": "parameters.load"}
    )
    with pytest.raises(sw.InputError, match="does not fall steadily"):
        assess(study)


@pytest.mark.validation
def test_d_stabilitys_reliability_index(real_files, tmp_path):
    study = sw.Study.load(sw.init(tmp_path, from_file=real_files / "stix/fragility_waterlevel.stix"))
    result = sw.assess(study.replace({"assessment": {"load": "water.rise", "values": [0]}}), report=False)
    assert -ndtri(result["fragility"][0]["pf"]) == pytest.approx(-1.21, abs=0.15)


@pytest.fixture
def design(tmp_path):
    def run_design(study, key, ends, index=None, **more):
        return sw.design(
            study, {key: ends}, reliability_index=index, **{"out": tmp_path / "out", "report": False} | more
        )

    return run_design


@pytest.mark.parametrize("method", ["form", "subset"])
def test_a_design_finds_the_strength_of_the_closed_form(design, method):
    result = design(column(method).replace({"assessment": None}), "soils.clay.cohesion.mean", (15, 80), 3)
    wanted = 15 * math.sqrt(1.04) * math.exp(3 * SIGMA)
    low, high = result["value_interval"] or (0.998 * result["value"], 1.002 * result["value"])
    assert low < wanted < high < 1.15 * low and result["pf"] == pytest.approx(ndtr(-3), rel=0.05)
    assert len(result["trials"]) <= 4 and result["safe_value"] >= result["value"]
    assert result["checked_value"] == result["safe_value"]
    characteristic = result["safe_value"] / math.sqrt(1.04) * math.exp(-1.645 * SIGMA)
    assert result["eurocode_7"]["overdesign_factor"] == pytest.approx(characteristic / 1.4 / 15, rel=0.005)


def test_a_design_of_a_key_that_leaves_the_median_alone(design):
    normal = {"distribution": "normal", "mean": 30, "std": 3}
    study = column().replace({"assessment": None, "soils.clay.cohesion": normal})
    assert design(study, "soils.clay.cohesion.std", (2, 8), 3)["value"] == pytest.approx(5, rel=0.01)


def test_a_design_says_when_no_value_or_every_value_meets_the_target(design, tmp_path, capsys):
    study = column().replace({"assessment": None})
    assert (result := design(study, LOAD, (5, 8), 3))["outcome"] == "all" and result["value"] == 8
    words = [
        "design",
        str(study.save(tmp_path / "a.toml")),
        "--vary",
        f"{LOAD}=20:25",
        "--reliability-index",
        "3",
    ]
    assert not app(words, standalone_mode=False) and "No value of" in capsys.readouterr().out
    result = json.loads((tmp_path / "a-design/design.json").read_bytes())
    assert result["value"] is None and result["pf"] == pytest.approx(exact(20), rel=0.02)
    assert "No value of" in (tmp_path / "a-design/report.html").read_text(encoding="utf-8")


def test_a_design_for_the_design_life_with_its_least_cost(design):
    costs = {"costs": [[20, 0], [120, 1000]], "failure_cost": 1e6}
    study = column(hazard=POWER_LAW, target={"reliability_index": 3.8, "years": 1}).replace({"design": costs})

    def annual(mean):
        return (mean / math.sqrt(1.04) / 8) ** -8 * math.exp((8 * SIGMA) ** 2 / 2)

    result = design(study, "soils.clay.cohesion.mean", (20, 120))
    assert annual(result["value"]) == pytest.approx(ndtr(-3.8), rel=0.05)
    cheapest = optimize.minimize_scalar(lambda mean: 10 * mean + 1e6 * annual(mean), bounds=(20, 120)).x
    assert result["optimum"]["value"] == pytest.approx(cheapest, rel=0.02)


def test_a_design_of_the_slopes_angle_meets_its_target_in_a_run(design, tmp_path):
    outline = [[0, 0], [40, 0], [40, 4], ["=10 + 6 / tan(angle)", 4], [10, 10], [0, 10]]
    study = clay_slope(14, {"element_size": 1}).replace(
        {"parameters.angle": 30, "soils.clay.polygon": outline, "soils.clay.friction_angle": 18}
    )
    result = design(study, "parameters.angle", (22, 60), 3)
    run = study.replace({"parameters.angle": result["value"]}).run(tmp_path / "run", report=False)
    assert 25 < result["value"] < 57 and run.reliability_index == pytest.approx(3, abs=0.1)
    assert result["evaluations"]["m"] < 5 * sum(stage["evaluations"] for stage in run.summary["stages"])


@pytest.mark.parametrize(
    ("key", "ends", "index", "words"),
    [
        (LOAD, (5, 5), 3, "two different numbers"),
        (LOAD, (5, 30), None, "has no target"),
        (LOAD, (5, 30), 4, "too few to show"),
        ("parameters.berm", (0, 5), 2, "no formula uses"),
        ("analysis.threshold", (1, 2), 2, "no part of the slope"),
    ],
)
def test_what_cannot_be_designed_is_refused_by_name(design, key, ends, index, words):
    with pytest.raises(sw.InputError, match=words):
        design(column("monte_carlo").replace({"assessment": None}), key, ends, index)
