"""Meshes that refine themselves, against closed forms and published limits."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from slopes import CHO, XIAO, lognormal, soil, write

import slopewrap
from slopewrap.mesh.simplices import bisected
from slopewrap.mesh.surface import outer_facets
from slopewrap.model.extrapolation import extrapolated
from slopewrap.model.model import Probe
from slopewrap.model.project import Project
from slopewrap.model.refinement import refinements
from slopewrap.model.results import AdaptiveStep


def start(tmp_path, **tables):
    return Project(write(tmp_path, soil(XIAO, 30), **tables), sampling=False).geometries["m"].start()


def outside(mesh):
    return sum(len(rows) for _, _, rows, _ in outer_facets(mesh.nodes, mesh.cells))


@settings(max_examples=10)
@given(st.integers(0, 1000))
def test_halving_keeps_the_body_its_supports_and_leaves_no_crack(tmp_path_factory, seed):
    mesh = start(tmp_path_factory.mktemp("halved"))
    times = np.random.default_rng(seed).choice(4, mesh.elements, p=[0.85, 0.05, 0.05, 0.05])
    finer = bisected(mesh, times)
    assert finer.elements >= np.sum(2**times) and finer.volumes.min() > 0
    assert finer.volumes.sum() == pytest.approx(304)
    assert len(finer.nodes) == (finer.elements + outside(finer)) / 2 + 1  # Euler's formula
    assert np.array_equal(finer.fixed[:, 1], finer.nodes[:, 1] < 1e-9)


def test_a_slope_with_a_published_limit(tmp_path):
    """Chen's (1975) log spiral gives exactly 1 for this slope."""
    solved = slopewrap.solve(write(tmp_path, soil(CHO, 12.38, 20), {"tolerance": 0.01}))
    assert 0.997 < solved["adaptation"]["mesh_fs"] < 1.015
    assert solved["fs"] == pytest.approx(1, abs=0.008)
    assert solved["adaptation"]["error"] < 0.01
    assert solved["adaptation"]["extrapolated_fs"] == pytest.approx(1, abs=0.008)


def test_a_missed_tolerance_is_warned_of(tmp_path):
    solved = slopewrap.solve(
        write(tmp_path, soil(CHO, 12.38, 20), {"tolerance": 0.001, "max_unknowns": 5000})
    )
    assert any("stopped refining" in warning for warning in solved["warnings"])
    assert solved["fs"] == pytest.approx(solved["adaptation"]["extrapolated_fs"])


@pytest.mark.parametrize("first_values", [(2.0, 1.4), (1.0, 1.2)], ids=["too high", "too low"])
def test_coarse_meshes_do_not_bend_the_line(first_values):
    bands = [2.0, 1.6, 0.8, 0.6, 0.45]
    values = [*first_values, *(1.2 + 0.1 * band for band in bands[2:])]
    steps = [
        AdaptiveStep(elements=1, unknowns=1, fs=fs, band=band) for fs, band in zip(values, bands, strict=True)
    ]
    assert extrapolated(steps) == pytest.approx(1.2)


def test_an_extrusion_between_smooth_ends_has_the_limit_of_its_section(tmp_path):
    path = write(
        tmp_path, soil(CHO, 12.38, 20), {"max_unknowns": 17_000}, slope={"length": 40, "ends": "smooth"}
    )
    assert slopewrap.solve(path)["fs"] == pytest.approx(1, abs=0.008)


def test_a_run_refines_the_slide_of_a_soil_that_is_very_weak(tmp_path):
    """The foundation fails only at 4 deviations below its mean, where its cohesion is 11 kPa."""
    soils = {
        "fill": {"polygon": [[0, 4], [30, 4], [18, 10], [0, 10]], "cohesion": 15, "unit_weight": 20},
        "foundation": {
            "polygon": [[0, 0], [45, 0], [45, 4], [0, 4]],
            "cohesion": lognormal(50, 0.38),
            "unit_weight": 20,
        },
    }
    study = slopewrap.Study(
        soils=soils, models={"m": {"solver": "builtin"}}, analysis={"method": "monte_carlo", "samples": 2}
    )
    project = Project(study.save(tmp_path / "study.toml"))
    first, *_, last = refinements(project, "m", 0, Probe(None), for_any_sample=True)
    before, after = (np.sum(refined.mesh.centroids[:, 1] < 2) for refined in (first, last))
    assert after > 1.5 * before


def test_a_given_size_is_kept(tmp_path):
    assert not slopewrap.solve(write(tmp_path, soil(CHO, 12.38, 20), {"element_size": 1})).get("adaptation")


def test_a_run_on_a_refined_mesh_resumes_and_exports(tmp_path):
    clay = soil(XIAO, lognormal(30, 0.3), correlation={"model": "exponential", "scale_of_fluctuation": 10})
    path = write(tmp_path, clay, {"max_unknowns": 2500}, analysis={"method": "monte_carlo", "samples": 8})
    assert slopewrap.run(path)["pf"] == slopewrap.run(path)["pf"]
    [file] = slopewrap.export(tmp_path / "study-run", ["vtu"])
    assert file.stat().st_size
