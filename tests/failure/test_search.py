"""Slopes whose likeliest mode is not that of the mean ground, against closed forms and root-finding."""

import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, stats
from slopes import XIAO, fs, lognormal, soil, write

import slopewrap
from slopewrap.adapters.builtin import Builtin
from slopewrap.core.errors import Unconverged
from slopewrap.model.project import Project

CASES = Path(__file__).parents[1] / "cases" / "modes"
FILL = [[0, 4], [30, 4], [18, 10], [0, 10]]
FOUNDATION = [[0, 0], [40, 0], [40, 4], [0, 4]]
COARSE = {"element_size": 1.6}


def run(name, tmp_path, **changes):
    study = slopewrap.Study.load(CASES / f"{name}.toml").replace(changes)
    return slopewrap.run(study, out=tmp_path / name)


def codes(summary):
    return [warning["code"] for warning in summary["warning_details"]]


def prandtl_pf(strength, strength_cov, pressure, pressure_cov):
    """That 5.14 c is below q, where both are lognormal."""
    strength_variance, pressure_variance = np.log1p(np.square([strength_cov, pressure_cov]))
    margin = np.log((2 + np.pi) * strength / pressure) - strength_variance / 2 + pressure_variance / 2
    return stats.norm.cdf(-margin / np.sqrt(strength_variance + pressure_variance))


def test_a_narrow_load_fails_as_prandtl_says_and_the_slope_is_listed_too(tmp_path):
    summary, truth = run("track", tmp_path), prandtl_pf(42, 0.1, 85, 0.25)
    assert summary["pf_interval"][0] < truth < summary["pf_interval"][1] < 1.4 * truth
    under_load, slope = summary["modes"]
    assert under_load["sliding_volume"] < 1 and not under_load["is_hidden"]
    assert slope["sliding_volume"] > 100 and slope["is_hidden"] and slope["pf"] < truth / 100


def test_a_mode_that_needs_a_weak_soil_and_a_high_load_together(tmp_path):
    summary = run("pad", tmp_path, **{"analysis.mesh_check": False})
    assert summary["pf"] == pytest.approx(prandtl_pf(50, 0.3, 45, 0.3), rel=0.2)


@pytest.fixture(scope="module")
def hidden_foundation():
    """A fill that never quite fails, on a foundation that is far stronger on average. With its exact Pf."""
    fill = soil(FILL, 4, lognormal(28, 0.03))
    weakest = optimize.brentq(
        lambda c: fs([soil(FILL, 4, 28), soil(FOUNDATION, c)], COARSE) - 1, 10, 40, xtol=0.02
    )
    truth = stats.lognorm.cdf(weakest, np.sqrt(np.log1p(0.4**2)), scale=110 / np.sqrt(1 + 0.4**2))
    assert 1e-6 < truth < 1e-4
    return [fill, soil(FOUNDATION, lognormal(110, 0.4))], truth


@pytest.mark.parametrize(
    ("analysis", "factor"),
    [
        ({"method": "mechanisms"}, 1.15),
        ({"method": "subset", "samples": 200}, 4),
        ({"method": "importance", "samples": 200}, 1.5),
        ({"method": "line_sampling", "samples": 20}, 1.2),
        ({"method": "form"}, 1.1),
    ],
)
def test_every_method_that_aims_starts_from_the_hidden_mode(tmp_path, hidden_foundation, analysis, factor):
    soils, truth = hidden_foundation
    summary = slopewrap.run(write(tmp_path, soils, COARSE, analysis=analysis | {"mesh_check": False}))
    assert truth / factor < summary["pf"] < truth * factor
    assert slopewrap.results(tmp_path)["summary"] == summary


def test_slices_are_aimed_by_the_bundled_solver(tmp_path, hidden_foundation):
    soils, truth = hidden_foundation
    model = COARSE | {"solver": "bishop", "search": "circle"}
    summary = slopewrap.run(write(tmp_path, soils, model, analysis={"method": "subset", "samples": 100}))
    assert truth / 10 < summary["pf"] < truth * 10


def test_a_method_that_cannot_aim_is_told_what_it_has_missed(tmp_path, hidden_foundation):
    summary = slopewrap.run(
        write(tmp_path, hidden_foundation[0], COARSE, analysis={"method": "fosm", "mesh_check": False})
    )
    assert "mode-missed" in codes(summary)


def test_an_assessment_starts_from_the_hidden_mode(tmp_path, hidden_foundation):
    soils, truth = hidden_foundation
    tables = {
        "loads": {"surcharge": {"x": [0, 18], "pressure": 0.1}},
        "assessment": {"load": "loads.surcharge.pressure", "values": [0.1, 1]},
        "analysis": {"method": "mechanisms", "mesh_check": False},
    }
    assessed = slopewrap.assess(write(tmp_path, soils, COARSE, **tables), report=False)
    assert assessed["fragility"][0]["pf"] == pytest.approx(truth, rel=0.3)


def test_ground_that_lifts_is_found(tmp_path):
    """The blanket weighs as much as a head 4.2 deviations up, and spans the gap for under a metre more."""
    summary = run("uplift", tmp_path, **{"analysis.samples": 100})
    assert stats.norm.cdf(-5) < summary["pf"] < 1.5 * stats.norm.cdf(-4.2)


def test_ground_that_cannot_be_solved_is_never_counted_as_safe(tmp_path, monkeypatch):
    analyse, limit = Builtin.analyse, 30

    def fails_when_weak(self, sample):
        if sample.cohesion.mean() < limit:
            raise Unconverged("did not converge")
        return analyse(self, sample)

    monkeypatch.setattr(Builtin, "analyse", fails_when_weak)
    analysis = {"method": "monte_carlo", "samples": 20, "mesh_check": False}
    summary = slopewrap.run(write(tmp_path, soil(XIAO, lognormal(60, 0.2)), COARSE, analysis=analysis))
    unsolved = stats.lognorm.cdf(limit, np.sqrt(np.log1p(0.2**2)), scale=60 / np.sqrt(1 + 0.2**2))
    assert unsolved / 3 < summary["pf"] < 3 * unsolved and "unsolved-ground" in codes(summary)


def test_a_run_says_where_its_model_holds_the_slides_back(tmp_path):
    changes = {"models.fe.element_size": 1.5, "analysis.mesh_check": False, "analysis.learning_runs": 40}
    assert "narrow-section" in codes(run("narrow", tmp_path, **changes))
    shallow_base = soil([[0, 3], [40, 3], [40, 4], [30, 4], [18, 10], [0, 10]], lognormal(30, 0.2))
    analysis = {"method": "form", "mesh_check": False}
    assert "slide-on-base" in codes(
        slopewrap.run(write(tmp_path, shallow_base, {"element_size": 1}, analysis=analysis))
    )


def test_the_conventions_are_stated_with_what_they_are_worth(tmp_path):
    """Davis's approach with no dilation divides tan(phi) / F by sqrt(1 + (tan(phi) / F)^2)."""
    sand = soil(XIAO, 0, lognormal(34, 0.08))
    summary = slopewrap.run(
        write(tmp_path, sand, {"element_size": 1}, analysis={"method": "importance", "samples": 20}),
        report=True,
    )
    assert summary["conventions"]["fs_with_no_dilation"] == pytest.approx(np.sqrt(1 - 0.5**2), rel=0.02)
    assert "with no dilation" in (tmp_path / "study-run/report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_a_small_cut_governs_and_does_not_hide_the_hill(tmp_path):
    """A log spiral gives 0.92 for the cut alone."""
    summary = run("toecut", tmp_path)
    assert slopewrap.solve(CASES / "toecut.toml")["fs"] == pytest.approx(0.92, rel=0.015)
    assert summary["fs"]["mean"] == pytest.approx(0.92, rel=0.04) and 0.6 < summary["pf"] < 0.9
    assert [mode["sliding_volume"] > 100 for mode in summary["modes"]] == [False, True]


@pytest.fixture
def generated(tmp_path, monkeypatch):
    """From a seed to the study of that generated slope, and its reference."""
    monkeypatch.setattr(sys, "path", [str(Path(__file__).parents[2] / "benchmarks"), *sys.path])
    from generated_studies import read_references, study_text

    def write(seed):
        [reference] = (line for line in read_references() if line["seed"] == seed)
        study = tmp_path / "study.toml"
        study.write_text(study_text(reference), encoding="utf-8")
        return study, reference

    return write


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1097, 1181])
def test_generated_slopes_agree_with_their_references(generated, seed):
    study, reference = generated(seed)
    assert slopewrap.solve(study)["fs"] == pytest.approx(reference["fs"], rel=0.03)
    assert slopewrap.run(study)["pf"] == pytest.approx(reference["pf"], rel=0.1 + 2 * reference["pf_error"])


@pytest.mark.slow
def test_a_solve_waits_while_a_small_ditch_takes_over_from_a_loaded_bank(generated):
    study, reference = generated(1190)
    assert slopewrap.solve(study)["fs"] == pytest.approx(reference["fs"], rel=0.03)


def test_a_buried_corner_does_not_cut_a_straight_face_into_features(generated):
    """This slope has two faces with a berm between. The corners of a pocket lie below the upper face."""
    geometry = Project(generated(3002)[0]).geometries["fe"]
    assert len(geometry.zones()) <= 4


def test_a_lift_that_nothing_drives_in_ordinary_ground_is_found(tmp_path):
    """A slab with a plastic moment of 70 kNm/m spans 32 m until the head is 0.11 m over its weight."""
    soils = [
        soil([[0, 3], [40, 3], [40, 5], [24, 5], [16, 9], [0, 9]], 35, 0, 17),
        soil([[0, 0], [40, 0], [40, 3], [0, 3]], 0, 35),
    ]
    rise = {"distribution": "normal", "mean": 0, "std": 0.4}
    water = {
        "table": [[0, 5], [40, 5]],
        "heads": [{"at": [[0, 3], [40, 3]], "head": [[0, 5.5], [40, 5.5]], "rise": rise}],
    }
    analysis = {"method": "line_sampling", "mesh_check": False, "samples": 4}
    summary = slopewrap.run(write(tmp_path, soils, {"element_size": 1}, water=water, analysis=analysis))
    failing_head = 3 + (2 * 17 + 4 * 70 / 16**2) / 9.81
    index = (failing_head - 5.5) / 0.4
    assert summary["mode_search"]["modes"][0]["reliability_index"] == pytest.approx(index, abs=0.05)
    assert summary["pf"] == pytest.approx(stats.norm.sf(index), rel=0.15)


def test_a_pair_of_models_must_allow_the_same_slides(tmp_path):
    models = {"a": {"solver": "builtin"} | COARSE, "b": {"solver": "builtin", "least_depth": 1}}
    analysis = {"method": "mechanisms", "preliminary": "a", "target": "b"}
    study = slopewrap.Study(soils={"clay": soil(XIAO, lognormal(30, 0.2))}, models=models, analysis=analysis)
    with pytest.raises(slopewrap.InputError, match="least_depth: differs"):
        slopewrap.run(study, out=tmp_path)


def test_a_thin_wedge_of_sand_fails_as_the_infinite_slope_and_the_interval_has_the_meshs_error(tmp_path):
    clay = soil([[0, 0], [40, 0], [40, 3], [30, 3], [22, 8], [0, 8]], 60)
    sand = {"polygon": [[0, 8], [10, 8], [9, 8.5], [0, 8.5]], "unit_weight": 19}
    sand["tan_friction_angle"] = lognormal(0.62, 0.06)
    analysis = {"method": "line_sampling", "samples": 4}
    summary = slopewrap.run(write(tmp_path, [clay, sand], {"element_size": 1}, analysis=analysis))
    truth = stats.lognorm.cdf(0.5, np.sqrt(np.log1p(0.06**2)), scale=0.62 / np.sqrt(1 + 0.06**2))
    low, high = summary["pf_interval"]
    assert 0.7 * truth < low < 0.98 * truth and 1.02 * truth < high < 1.4 * truth


@pytest.fixture(scope="module")
def face_and_foundation():
    """Sand on clay, with the Pf of the face, and that of the clay against its mean strength."""
    sand = soil(FILL, 0, {"distribution": "normal", "mean": 31.5, "std": 1.5})
    weakest = optimize.brentq(
        lambda c: fs([soil(FILL, 0, 31.5), soil(FOUNDATION, c)], COARSE) - 1, 10, 22, xtol=0.02
    )

    def clay_pf(mean):
        return stats.lognorm.cdf(weakest, np.sqrt(np.log1p(0.35**2)), scale=mean / np.sqrt(1 + 0.35**2))

    return sand, stats.norm.cdf(np.degrees(np.arctan(0.5)), 31.5, 1.5), clay_pf


def test_modes_that_change_unlike_with_the_threshold_get_their_own_shares(tmp_path, face_and_foundation):
    sand, face_pf, clay_pf = face_and_foundation
    soils = [sand, soil(FOUNDATION, lognormal(60, 0.35))]
    analysis = {"method": "mechanisms", "mesh_check": False}
    face, deep = slopewrap.run(write(tmp_path, soils, COARSE, analysis=analysis))["modes"]
    assert face["pf"] == pytest.approx(face_pf, rel=0.2)
    assert deep["pf"] == pytest.approx(clay_pf(60), rel=0.2)


def test_a_design_is_not_held_up_by_a_mode_that_its_key_does_not_affect(tmp_path, face_and_foundation):
    sand, face_pf, clay_pf = face_and_foundation
    soils = [sand, soil(FOUNDATION, lognormal(60, 0.35))]
    study = write(tmp_path, soils, COARSE, analysis={"method": "mechanisms", "mesh_check": False})
    designed = slopewrap.design(
        study, {"soils.s1.cohesion.mean": (30, 80)}, reliability_index=2.5, report=False
    )
    needed = optimize.brentq(lambda mean: face_pf + clay_pf(mean) - stats.norm.sf(2.5), 30, 80)
    assert designed["value"] == pytest.approx(needed, rel=0.03)


def test_sand_slides_where_the_water_of_a_grid_wets_a_part_of_a_facet():
    """The head dips at 1:5, so the infinite slope has an FS of 0.914 wherever its face is wet."""
    sand = soil([[0, 0], [36, 0], [36, 5], [24, 5], [12, 11], [0, 11]], 0, 35)

    def with_head_at_the_toe(level):
        points = [[x, y, level + max(24 - x, 0) / 5] for x in (0, 24, 36) for y in (0, 11)]
        return fs(sand, COARSE, pressure_grid={"points": points, "quantity": "total_head"})

    assert with_head_at_the_toe(5.02) == pytest.approx(0.914, abs=0.005)
    assert with_head_at_the_toe(4.98) > 1.1


def test_sand_fails_as_soon_as_water_comes_out_at_its_toe(tmp_path):
    """The table dips at 1:5, and so the wet face has an FS of 0.91."""
    rise = {"distribution": "normal", "mean": 0.375, "std": 0.05}
    water = {"table": [[0, 9.3], [24, 4.5], [36, 4.5]], "rise": rise}
    sand = soil([[0, 0], [36, 0], [36, 5], [24, 5], [12, 11], [0, 11]], 0, 35)
    assert fs(sand, COARSE, water=water | {"rise": 0.51}) == pytest.approx(0.914, abs=0.002)
    assert fs(sand, COARSE, water=water | {"rise": 0.5}) > 1.1
    analysis = {"method": "mechanisms", "mesh_check": False}
    low, high = slopewrap.run(write(tmp_path, sand, COARSE, water=water, analysis=analysis))["pf_interval"]
    assert 0.003 < low < stats.norm.sf(2.5) < high < 0.012
