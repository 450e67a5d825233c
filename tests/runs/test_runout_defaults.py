"""The run-out for cells of no size, the screen and the duration that a study gets unasked, and the base."""

import numpy as np
import pandas
import pytest
from hypothesis import given
from hypothesis import strategies as st
from slopes import runout_study, soil, write

import slopewrap
from slopewrap.model.project import Project
from slopewrap.model.runout.particles import Particles, extrapolated
from slopewrap.solvers.mpm import flow

SLOPE = [[0, 0], [60, 0], [60, 2], [35, 2], [25, 12], [0, 12]]


def slide(folder, runout, cohesion, polygon=SLOPE):
    strength = {"distribution": "normal", "mean": cohesion, "std": 1e-3}
    clay = soil(polygon, strength, unit_weight=19, youngs_modulus=2e4)
    path = write(folder, clay, {"element_size": 2}, analysis={"method": "monte_carlo"}, runout=runout)
    project = Project(path)
    job = Particles(project.study.runout, project.ground, project.mesh("m"))
    return job.prepare()((np.zeros(project.ground.size), False))[0]


def test_the_default_cells_give_the_run_out_of_far_finer_ones(tmp_path):
    """Cells of 0.17 and 0.083 m give 15.9 and 16.1 m in benchmarks/runout.py, which tends to 16.25 m."""
    result = slide(tmp_path, {"reach": 0}, 20)
    assert result["runout"] == pytest.approx(16.25, rel=0.02)
    assert result["runout_on_cells"] < 0.96 * 16.25


@given(limit=st.floats(5, 50), loss=st.floats(0, 0.15), other=st.floats(0, 100))
def test_an_error_in_proportion_to_the_cells_is_removed_and_no_run_out_is_shortened(limit, loss, other):
    fine = {"runout": limit * (1 - loss), "displacement": limit}
    assert extrapolated(fine, {"runout": limit * (1 - 2 * loss)}) == pytest.approx(limit)
    assert fine["runout"] <= extrapolated(fine, {"runout": other}) <= fine["runout"] + 0.2001 * limit


def test_the_default_screen_rises_above_every_failure(tmp_path, monkeypatch):
    """FS is in proportion to the strength, and here a slope moves if it is under 1.45."""
    study = slopewrap.Study.load(
        runout_study(tmp_path, analysis={"method": "latin_hypercube", "samples": 60})
    )
    study = study.replace({"runout.screen": None, "runout.runs": 60, "analysis.mesh_check": False})
    study = study.replace({"soils.s0.cohesion.mean": 26})
    mean_fs = study.solve().fs

    def moves(self, vector, filmed):
        cohesion = float(self._material(vector).cohesion[0])
        result = {"failed": mean_fs * cohesion / 26 < 1.45, "mode": "deep", "at_rest": True}
        result |= dict.fromkeys(["runout", "retrogression", "sliding_volume", "sliding_depth"], 1.0)
        return result | {"peak_velocity": 1.0, "at_front": False, "backwards": False}, {}

    monkeypatch.setattr(Particles, "_flow", moves)
    summary = slopewrap.run(study, out=tmp_path / "run", workers=1)
    samples = pandas.read_csv(tmp_path / "run/samples.csv")
    assert summary["runout"]["pf"] == pytest.approx(np.mean(samples.fs < 1.45))
    assert summary["runout"]["pf"] > 1.5 * np.mean(samples.fs < 1.2)
    assert not [warning for warning in summary["warnings"] if "screen" in warning]


def test_debris_that_has_not_come_to_rest_is_refused_unless_a_duration_is_given(tmp_path, monkeypatch):
    monkeypatch.setattr(flow, "LONGEST", 1.5)
    runout = {"runs": 2, "spot_checks": 0, "residual": 0.3}
    with pytest.raises(slopewrap.InputError, match=r"runout\.duration: debris was still moving"):
        slopewrap.run(runout_study(tmp_path, runout), workers=1)
    summary = slopewrap.run(runout_study(tmp_path, runout | {"duration": 1.5}), workers=1)
    assert "had not come to rest" in " ".join(summary["warnings"])


def test_clay_spreads_on_a_base_only_if_its_friction_is_too_low(tmp_path):
    """The bank stands on a fixed base. On a smooth one it is squeezed out, since gamma H exceeds 4 c."""
    wedge = [[0, 0], [32, 0], [12, 10], [0, 10]]
    table = {"cell_size": 1}
    fixed = slide(tmp_path, table, 35, wedge)
    rough = slide(tmp_path, table | {"base_friction": 45}, 35, wedge)
    smooth = slide(tmp_path, table | {"base_friction": 0}, 35, wedge)
    assert [fixed["failed"], rough["failed"], smooth["failed"]] == [False, False, True]


@pytest.mark.parametrize(
    ("depths", "mode"), [([1.3, 1.4], "shallow"), ([0.8, 1.3], "intermediate"), ([0.5, 0.8], "deep")]
)
def test_mode_depths_name_a_slide_by_its_lowest_point(tmp_path, depths, mode):
    """In clay the slide reaches the toe, and cannot pass the base, which is 1.2 heights below the crest."""
    assert slide(tmp_path, {"cell_size": 1, "reach": 0, "mode_depths": depths}, 27)["mode"] == mode
