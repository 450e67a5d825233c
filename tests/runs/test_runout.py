from contextlib import nullcontext

import numpy as np
import pandas
import pytest
import pyvista
from conftest import edit
from decks import RANDOM, own_deck, study_on
from scipy import stats
from slopes import XIAO, lognormal, runout_study, soil, write

import slopewrap
from slopewrap import InputError
from slopewrap.model.project import Project
from slopewrap.model.runout.grid import RunoutGrid
from slopewrap.model.runout.particles import Particles
from slopewrap.reliability.methods.monte_carlo import independent, monte_carlo
from slopewrap.reliability.methods.streams import stream
from slopewrap.reliability.methods.subset import SubsetPlan, subset_simulation
from slopewrap.reliability.risk.screening import expected, screen
from slopewrap.reliability.risk.statistics import merge
from slopewrap.reliability.samples import OUTCOME
from slopewrap.runs.runout.consequence import MEASURES, Flows, runout_summary, runout_warnings
from slopewrap.study.runout import Consequence, Runout

TABLE = {"volume": [0, 400, 1600], "runout": [0, 20, 40], "values": [[0.01, 0.15], [0.1, 0.25]]}
HOUSES = {
    "elements": [{"distance": 20, "people": 60}, {"distance": 35, "people": 10}],
    "vulnerability": TABLE,
}


def worked(table=TABLE):
    """FS is uniform from 0.9 to 1.9. Below 1, a share u of the way down gives 30 u m and 800 u m3/m."""
    outcomes = np.zeros(3000, OUTCOME)
    outcomes["response"] = 0.9 + (np.arange(3000) + 0.5) / 3000
    samples = [independent(outcomes)]
    screening = screen(merge(samples), 1.1, 600, 10, 0)
    results = [
        {
            "failed": u > 0,
            "runout": 30 * u,
            "sliding_volume": 800 * u,
            "mode": "deep" if u > 0.5 else "shallow",
        }
        | dict.fromkeys(["retrogression", "sliding_depth", "peak_velocity", "at_rest"], 1)
        | {"backwards": False}
        for u in 10 * (1 - outcomes["response"][screening.rows])
    ]
    consequence = Consequence.model_validate(HOUSES | {"vulnerability": table})
    flows = Flows(screening, results)
    facts = dict.fromkeys(["evaluations", "seconds", "crest", "toe", "cell_size"], 1)
    assert not list(runout_warnings(samples, flows))
    return runout_summary(samples, flows, consequence, facts).as_dict()


def test_the_risk_of_a_case_worked_by_hand():
    """The nearer house loses 0.6 up to u = 1/2, 6 up to 2/3 and then 15. The other loses 1 from u = 1/2."""
    summary = worked()
    shallow, _, deep, _ = summary["modes"]
    assert [summary["pf"], shallow["pf"], deep["pf"]] == pytest.approx([0.1, 0.05, 0.05])
    assert [shallow["risk"], deep["risk"]] == pytest.approx([0.05 * 0.6, 0.1 * (7 / 6 + 16 / 3)])
    assert summary["risk"] == pytest.approx(0.68) and deep["risk_share"] == pytest.approx(0.65 / 0.68)
    assert np.array(summary["fn"]) == pytest.approx(np.array([[0.6, 0.1], [7, 0.05], [16, 0.1 / 3]]))
    assert np.interp(12, *np.transpose(summary["exceedance"])) == pytest.approx(0.06, abs=0.002)
    assert deep["runout"] == pytest.approx(22.5, abs=0.3)
    assert summary["pf_cov"] == pytest.approx((0.9 / 300) ** 0.5, rel=0.01)


@pytest.mark.parametrize("method", ["monte_carlo", "subset"])
def test_few_picks_are_unbiased_and_their_error_bars_are_honest(method):
    """FS is N(1.25, 0.1), and a slope moves if FS + N(0, 0.04) < 1.03."""
    estimates = []
    for seed in range(200):
        if method == "subset":
            run = subset_simulation(evaluate, 2, SubsetPlan(1000, 100, 1.0), stream(seed, 0, 0))[0]
        else:
            run = monte_carlo(evaluate, 2, 2000, stream(seed, 0, 0))
        screening = screen(samples := merge([run]), 1.2, 60, 5, seed)
        assert len(screening.rows) <= 65 and len(set(screening.rows)) == len(screening.rows)
        estimates.append(expected([run], screening, samples.outcomes["fs"][screening.rows] < 1.03))
    values, variances, _ = np.array(estimates).T
    assert values.mean() == pytest.approx(stats.norm.cdf(-0.22 / np.hypot(0.1, 0.04)), rel=0.05)
    assert variances.mean() ** 0.5 == pytest.approx(values.std(), rel=0.2)


def evaluate(vectors):
    outcomes = np.zeros(len(vectors), OUTCOME)
    outcomes["response"] = 1.25 + 0.1 * vectors[:, 0]
    outcomes["fs"] = outcomes["response"] + 0.04 * vectors[:, 1]
    return outcomes


def test_a_value_outside_the_table_is_refused():
    with pytest.raises(InputError, match=r"vulnerability.runout: ends at 25, but a failure has 29\.9"):
        worked(TABLE | {"runout": [0, 20, 25]})


def test_a_consequence_of_volume_needs_no_runout(tmp_path):
    """On this infinite slope FS = c / 40, and all 4 m slide."""
    clay = soil(None, {"distribution": "normal", "mean": 50, "std": 8})
    consequence = {"elements": {"value": 1000}, "vulnerability": {"volume": [0, 1, 10], "values": [0.1, 0.5]}}
    analysis = {"method": "latin_hypercube", "samples": 500}
    model = {"solver": "infinite_slope", "depth": 4, "angle": 45}
    summary = slopewrap.run(
        write(tmp_path, clay, model, analysis=analysis, consequence=consequence), workers=1
    )
    assert summary["consequence"]["risk"] == pytest.approx(500 * stats.norm.cdf(-1.25), rel=0.02)


@pytest.mark.workers
@pytest.mark.slow
def test_the_stage_resumes_and_shows_its_failures(tmp_path, page):
    summary = slopewrap.run(runout_study(tmp_path), workers=1)
    runout = summary["runout"]
    out = tmp_path / "study-run"
    flows = pandas.read_csv(out / "runout.csv")
    assert runout["pf"] == pytest.approx(flows.weight @ flows.failed) and runout["pf"] > 0
    assert runout["risk"] == pytest.approx(flows.weight @ flows.sliding_volume)
    assert flows.weight.sum() == pytest.approx(slopewrap.results(out, threshold=1.1)["summary"]["pf"])
    assert sum(mode["pf"] for mode in runout["modes"]) == pytest.approx(runout["pf"])
    assert set(flows.failed[flows.weight == 0]) == {0}
    houses = {
        "elements": {"name": "<b>Inn", "distance": 2, "people": 10},
        "vulnerability": {"volume": [0], "values": [0.5]},
    }
    again = slopewrap.run(runout_study(tmp_path, consequence=houses), workers=1, report=True)["runout"]
    assert (again["seconds"], again["risk"]) == (runout["seconds"], pytest.approx(5 * runout["pf"]))
    [collection] = slopewrap.export(out, "particles")
    reader = pyvista.get_reader(collection)
    reader.set_active_time_point(reader.number_time_points - 1)
    assert np.linalg.norm(reader.read()[0]["displacement"], axis=1).max() > 1
    page.goto((out / "report.html").as_uri())
    last = page.locator(".film canvas").screenshot()
    page.locator(".film input").fill("0")
    assert page.locator(".film output").inner_text() == "0.0 s"
    assert page.locator(".film canvas").screenshot() != last


def test_a_mirrored_slope_runs_out_alike_and_the_edge_is_refused(tmp_path):
    def flow(polygon, loaded, pressure=20):
        loads = {"surcharge": {"x": list(loaded), "pressure": pressure}}
        project = Project(runout_study(tmp_path, polygon=polygon, loads=loads))
        analyse = Particles(project.study.runout, project.ground, project.mesh("m")).prepare()
        result, _ = analyse((np.array([-1.0]), False))
        return [result[key] for key in ("runout", "sliding_volume", "peak_velocity")]

    mirrored = flow([[500_000 - x, y + 70] for x, y in XIAO], [500_000 - 17, 500_000 - 10])
    assert mirrored == pytest.approx(flow(XIAO, [10, 17]), rel=0.01)
    assert mirrored[2] > 1.1 * flow(XIAO, [10, 17], 0)[2]
    short = [[0, 0], [32, 0], [32, 4], *XIAO[3:]]
    with pytest.raises(InputError, match=r"runout\.reach: debris reached the edge"):
        slopewrap.run(runout_study(tmp_path, {"reach": 0}, short), workers=1)


@pytest.mark.parametrize(
    ("limit", "warning"),
    [(1.2, "spot checks above the screening limit failed"), (0.96, "FS below 1 moved less")],
)
def test_movement_that_disagrees_with_the_screening_model_gets_a_warning(limit, warning):
    outcomes = np.zeros(100, OUTCOME)
    outcomes["response"] = np.linspace(0.91, 1.2, 100)
    screening = screen(merge([independent(outcomes)]), 1.1, 200, 10, 0)
    results = [
        dict.fromkeys([*MEASURES, "mode", "at_rest"], 1) | {"failed": fs < limit, "backwards": False}
        for fs in outcomes["response"][screening.rows]
    ]
    [message] = map(str, runout_warnings([independent(outcomes)], Flows(screening, results)))
    assert warning in message


def test_it_follows_arfem_and_each_flow_keeps_its_weight(tmp_path):
    analysis = {
        "method": "arfem",
        "preliminary": "m",
        "target": "m",
        "samples": 20,
        "p0": 0.25,
        "sub_bins": 3,
    }
    slopewrap.run(runout_study(tmp_path, {"runs": 20, "spot_checks": 0, "duration": 0.2}, analysis=analysis))
    flows, samples = (pandas.read_csv(tmp_path / f"study-run/{name}.csv") for name in ("runout", "samples"))
    screen = samples[(samples.stage == "target") & (samples.fs < 1.1)].sort_values("fs", kind="stable")
    assert len(flows) > 2 and flows[["fs", "weight"]].values == pytest.approx(screen[["fs", "weight"]].values)


@pytest.mark.parametrize(
    ("size", "residual", "warns"), [(0.2, 0.5, True), (0.1, 0.5, False), (0.2, 1, False), (0.4, 1, True)]
)
def test_cells_too_coarse_to_extrapolate_from_get_a_warning(tmp_path, size, residual, warns):
    table = {"cell_size": size, "residual": residual}
    project = Project(runout_study(tmp_path, runout=table))
    grid = RunoutGrid(project.study.runout, project.mesh(project.chosen(None)))
    messages = " ".join(map(str, grid.warnings(project.study.runout.softens)))
    assert (f"cell_size = {size / 2}. That takes about 8 times" in messages) == warns


@pytest.mark.parametrize(("residual", "cells"), [(1, 30), (0.5, 60)])
def test_a_softening_soil_gets_finer_cells_unasked(tmp_path, residual, cells):
    project = Project(runout_study(tmp_path))
    table = Runout(residual=residual, softening_slip=1 if residual < 1 else None)
    mesh = project.mesh("m")
    grid = RunoutGrid(table, mesh)
    assert grid.scene.size == pytest.approx(6 / cells) and not list(grid.warnings(table.softens))


def test_a_long_section_gets_cells_that_can_be_extrapolated_from_or_is_refused(tmp_path):
    mesh = Project(runout_study(tmp_path)).mesh("m")
    grid = RunoutGrid(Runout(residual=0.5, softening_slip=1, reach=60), mesh)
    assert grid.scene.size > 6 / 60 and grid.can_extrapolate
    with pytest.raises(
        InputError, match=r"runout\.cell_size: a softening soil needs cells of at most 0\.14 m"
    ):
        RunoutGrid(Runout(residual=0.5, softening_slip=1, reach=100), mesh)


@pytest.mark.parametrize(("reach", "fits"), [(20, True), (400, False)])
def test_the_warning_offers_only_cells_that_would_be_accepted(tmp_path, reach, fits):
    mesh = Project(runout_study(tmp_path)).mesh("m")
    table = Runout(residual=0.5, softening_slip=1, reach=reach, cell_size=0.3)
    [warning] = RunoutGrid(table, mesh).warnings(True)
    assert ("cell_size = 0.1." in warning.remedy, "Draw less ground" in warning.remedy) == (fits, not fits)
    with nullcontext() if fits else pytest.raises(InputError, match="must be from"):
        RunoutGrid(table.model_copy(update={"cell_size": 0.1}), mesh)


def test_spot_checks_pass_over_samples_that_only_taught_a_bank():
    outcomes = np.zeros(14, OUTCOME)
    outcomes["response"] = [*np.linspace(0.9, 1.15, 13), np.inf]
    assert 13 not in screen(merge([independent(outcomes)]), 1.1, 20, 5, 0).rows


def test_mechanisms_choose_flows_that_carry_the_exact_probability(tmp_path):
    """FS is in proportion to the one lognormal strength, so each flow's FS says which ground it had."""
    clay = soil(XIAO, lognormal(50, 0.2), youngs_modulus=8000)
    table = {"screen": 1.1, "cell_size": 1.2, "runs": 8, "spot_checks": 2, "duration": 0.2}
    analysis = {"method": "mechanisms", "mesh_check": False}
    study = write(tmp_path, clay, {"element_size": 2}, analysis=analysis, runout=table)
    fs = slopewrap.solve(study)["fs"]
    out = tmp_path / "study-run"
    slopewrap.run(study, workers=1)
    flows = pandas.read_csv(out / "runout.csv")
    sigma = np.log(1.04) ** 0.5
    assert flows.fs[flows.weight == 0].between(1.1, np.inf).all()
    assert flows.weight.sum() == pytest.approx(stats.norm.cdf(np.log(1.1 / fs) / sigma + sigma / 2), rel=0.1)
    for number, flow_fs in flows.iloc[[0, -1]][["sample", "fs"]].values:
        [path] = slopewrap.export(out, "vtu", stage="preliminary", sample=int(number))
        assert pyvista.read(path)["cohesion"].mean() / 50 * fs == pytest.approx(flow_fs, rel=0.005)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"slope": {"length": 50}}, "slope: cannot be honoured by .runout"),
        ({"water": {"table": [[0, 6], [40, 6]]}}, "water: stands 2 m above the ground at x = 30"),
        ({"loads": {"seismic": {"coefficient": 0.1, "direction": "+x"}}}, "seismic: cannot be honoured"),
        ({"runout": {"toe": 50}}, "runout.toe: x = 50 is outside"),
        ({"runout": {"toe": 10}}, "runout.toe: must lie below the crest"),
        ({"runout": {"cell_size": 4}}, "runout.cell_size: must be from"),
        ({"runout": {"residual": {"s1": 0.5}}}, "has no value for soil 's0'"),
        ({"polygon": [[0, 0], [40, 0], [22, 8], [18, 8]]}, "runout.direction: is missing"),
        ({"consequence": HOUSES | {"vulnerability": TABLE | {"volume": [0]}}}, "needs 3 edges"),
    ],
)
def test_bad_input_is_named(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        slopewrap.check(runout_study(tmp_path, **changes))


@pytest.mark.parametrize(("ratio", "moves"), [(0.95, False), (1.05, True)])
def test_a_slide_on_top_of_a_strong_soil_starts_on_time(tmp_path, ratio, moves):
    """Griffiths, Huang and Fenton's 2:1 embankment has an FS of 1.25 with 30.6 kPa, on a firm base."""
    distribution = {"distribution": "normal", "mean": 30.6 / 1.25 / ratio, "std": 0.01}
    soils = [
        soil([[0, 2], [32, 2], [12, 12], [0, 12]], distribution),
        soil([[0, 0], [36, 0], [36, 2], [0, 2]], 200),
    ]
    soils = [each | {"youngs_modulus": 1e4} for each in soils]
    tables = {"analysis": {"method": "monte_carlo"}, "runout": {"cell_size": 1, "reach": 0}}
    project = Project(write(tmp_path, soils, **tables))
    analyse = Particles(project.study.runout, project.ground, project.mesh("m")).prepare()
    result, _ = analyse((np.zeros(1), False))
    assert result["displacement"] > 0.2 if moves else result["displacement"] < 0.05


def test_the_crest_and_the_toe_are_shown_and_can_be_given(tmp_path):
    hillside = [[0, 0], [60, 0], [60, 2], *XIAO[3:]]
    for given, places in [({}, (18, 60)), ({"toe": 30, "crest": 17}, (17, 30))]:
        stage = slopewrap.check(runout_study(tmp_path, given, hillside))["stages"][-1]
        assert (stage["crest"], stage["toe"]) == pytest.approx(places)


def test_a_deck_with_more_than_soil_is_refused(tmp_path):
    study = study_on(tmp_path, own_deck(extra_step="*Cload\nSlope-1.2, 2, -9."), solver="abaqus")
    with pytest.raises(InputError, match=r"(?i)runout: takes soil alone.*cload"):
        slopewrap.check(edit(study, RANDOM | {"seed = 1": "[runout]"}))


def test_a_softening_slip_gives_the_same_run_out_on_finer_cells(tmp_path):
    def runout(size, **softening):
        clay = soil(
            [[0, 0], [60, 0], [60, 2], [35, 2], [25, 12], [0, 12]],
            {"distribution": "normal", "mean": 30, "std": 1e-3},
        )
        table = {"cell_size": size, "residual": 0.5, "reach": 0, **softening}
        clay |= {"unit_weight": 19, "youngs_modulus": 2e4}
        project = Project(
            write(tmp_path, clay, {"element_size": 2}, analysis={"method": "monte_carlo"}, runout=table)
        )
        job = Particles(project.study.runout, project.ground, project.mesh(project.chosen(None)))
        return job.prepare()((np.zeros(project.ground.size), False))[0]["runout"]

    assert runout(1, softening_slip=1) == pytest.approx(runout(1, softening_strain=1.5))  # over 10 / 15 m
    assert runout(2 / 3, softening_slip=0.3) == pytest.approx(runout(1 / 3, softening_slip=0.3), rel=0.05)
    with pytest.raises(InputError, match="cannot go with softening_slip"):
        runout(1, softening_slip=1, softening_strain=0.5)
