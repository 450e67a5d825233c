"""`Study.check`, `sweep`, `assess` and `design`, on a live function whose Pf has a closed form."""

import json
import math

import numpy as np
import pytest
from scipy.special import ndtr
from slopes import XIAO

import slopewrap as sw

MEAN = "soils.clay.cohesion.mean"
WEIGHT = "soils.clay.unit_weight"
SIGMA = math.sqrt(math.log(1 + 0.2**2))
MEDIAN_OVER_MEAN = math.exp(-(SIGMA**2) / 2)
POWER_LAW = [[period, 8 * period ** (1 / 8)] for period in (10, 100, 10_000)]


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def clay_study(**tables):
    """FS is the cohesion over the unit weight, and the cohesion is lognormal."""
    cohesion = {"distribution": "lognormal", "mean": 30, "cov": 0.2}
    clay = sw.Soil(polygon=XIAO, unit_weight=20, cohesion=cohesion)
    model = {"solver": "python", "function": lambda s: s.cohesion.mean() / s.unit_weight.mean()}
    model["element_size"] = 5
    return sw.Study(soils={"clay": clay}, models={"m": model}, **{"analysis": {"method": "form"}} | tables)


def exact_pf(mean=30, weight=20):
    return ndtr(np.log(weight / (MEDIAN_OVER_MEAN * mean)) / SIGMA)


def test_a_check_counts_the_work_and_draws_the_section():
    study = clay_study(analysis={"method": "monte_carlo", "samples": 70}, water={"table": [(0, 3), (40, 3)]})
    check = study.check(pilot=True)
    assert (check.dimension, check.variables) == (2, 1)
    assert check.stages.evaluations.tolist() == [70] and check.seconds > 0
    assert check.models.solver.to_dict() == {"m": "python"}
    assert "never mentions sample.loads" in check.warnings[0]
    assert "never mentions" in repr(check) and "never mentions" in check._repr_html_()
    assert study.check().as_dict() == sw.check(study)
    [axes] = check.plot().axes
    assert axes.dataLim.extents == pytest.approx([0, 0, 40, 10])
    assert axes.lines[0].get_ydata() == pytest.approx(3)
    with pytest.raises(sw.InputError, match="'n'"):
        check.plot("n")


def test_a_sweep_has_a_table_a_run_for_each_row_and_a_chart(tmp_path):
    means = np.array([25, 30])
    sweep = clay_study(water={"table": [(0, 3), (40, 3)]}).sweep({MEAN: means}, report=False)
    assert sweep.folder == tmp_path / "study-sweep"
    assert sweep.table.pf.tolist() == pytest.approx(exact_pf(means), rel=0.01)
    assert [run.pf for run in sweep.runs] == sweep.table.pf.tolist()
    assert sweep.plot().axes[0].lines[0].get_ydata() == pytest.approx(exact_pf(means), rel=0.01)
    assert sweep.warnings[0].startswith(f"With {MEAN} = 25: ")
    assert sweep.warnings[-1] in sweep._repr_html_().replace("&#x27;", "'")
    assert json.loads(json.dumps(sweep.as_dict()))["rows"][1][MEAN] == 30


def test_live_functions_can_be_swept():
    functions = [lambda s, demand=demand: s.cohesion.mean() / demand for demand in (18, 24)]
    sweep = clay_study().sweep({"models.m.function": functions}, "out", report=False)
    assert sweep.table.pf.tolist() == pytest.approx(exact_pf(weight=np.array([18, 24])), rel=0.01)


def test_an_assessment_has_cornells_annual_pf_and_draws_its_curves():
    target = {"reliability_index": 3.8, "years": 50}
    assessment = clay_study(assessment={"load": WEIGHT, "hazard": POWER_LAW, "target": target}).assess(
        "out", report=False
    )
    cornell = (30 * MEDIAN_OVER_MEAN / 8) ** -8 * math.exp((8 * SIGMA) ** 2 / 2)
    assert assessment.annual_pf == pytest.approx(cornell, rel=0.01)
    assert (assessment.load, assessment.verdict, assessment.years) == (WEIGHT, "no", 50)
    assert assessment.meets is False
    fragility = assessment.fragility
    assert fragility.pf.tolist() == pytest.approx(exact_pf(weight=fragility.value).tolist(), rel=0.02)
    assert fragility.pf_low.isna().all()  # FORM has no interval
    assert assessment.as_dict() == json.loads((assessment.folder / "assessment.json").read_bytes())
    assert assessment.plot().axes[0].get_xlabel() == WEIGHT
    assert assessment.plot("hazard").axes[0].get_ylabel() == WEIGHT
    assert "verdict='no'" in repr(assessment) and WEIGHT in assessment._repr_html_()


def test_an_assessment_with_no_hazard_has_no_annual_pf_and_no_such_chart():
    assessment = clay_study(assessment={"load": WEIGHT, "values": [20, 25]}).assess(report=False)
    assert assessment.annual_pf is None and "annual_pf=None" in repr(assessment)
    with pytest.raises(sw.InputError, match=r"no figure 'hazard'.*fragility"):
        assessment.plot("hazard")


def test_a_design_finds_the_exact_mean_and_keeps_its_table_of_costs():
    study = clay_study(design={"costs": [[25, 0], [60, 35]], "failure_cost": 1000})
    design = study.design({MEAN: (25, 60)}, reliability_index=np.float32(3), report=False)
    assert design.value == pytest.approx(20 * math.exp(3 * SIGMA) / MEDIAN_OVER_MEAN, rel=0.005)
    assert (design.key, design.outcome, design.assessment) == (MEAN, "found", None)
    assert design.pf == pytest.approx(ndtr(-3), rel=0.05)
    assert design.trials.pf.tolist() == pytest.approx(exact_pf(design.trials.value).tolist(), rel=0.05)
    assert design.design_point.design.tolist() == pytest.approx([20], rel=0.01)  # where FS is 1
    means = np.linspace(25, 60, 1000)
    assert design.optimum["value"] == pytest.approx(
        means[np.argmin(means + 1000 * exact_pf(means))], rel=0.02
    )
    assert design.as_dict() == json.loads((design.folder / "design.json").read_bytes())
    assert [axes.get_ylabel() for axes in design.plot().axes] == ["Pf", "Cost"]
    assert "outcome='found'" in repr(design) and MEAN in design._repr_html_()
    assert study.design_table.failure_cost == 1000 and clay_study().design_table is None


@pytest.mark.parametrize("values", [{MEAN: 30}, {"title": "ab"}, [MEAN]])
def test_a_sweep_needs_a_list_for_each_key(values):
    with pytest.raises(sw.InputError, match=r"needs a list|takes a dict"):
        clay_study().sweep(values)
    with pytest.raises(sw.InputError, match=r"needs a list|takes a dict"):
        sw.sweep(clay_study(), values, out="out")


@pytest.mark.parametrize("index", [1.5, 2, 3.8])
def test_the_value_to_build_by_form_is_on_the_safe_side(index):
    design = clay_study().design({MEAN: (20, 90)}, reliability_index=index, report=False)
    assert 0.98 * ndtr(-index) < exact_pf(design.safe_value) <= 1.0001 * ndtr(-index)
