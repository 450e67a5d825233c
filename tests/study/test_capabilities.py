"""What each consumer refuses, and the remedy that it offers."""

import runpy

import pytest
from conftest import TESTS
from slopes import XIAO, lognormal, runout_study, soil, write

from slopewrap import InputError
from slopewrap.core.capabilities import FEATURES
from slopewrap.model.build import build_model
from slopewrap.model.project import Project
from slopewrap.model.runout.particles import unused_dilation
from slopewrap.solvers.adapter import Adapter, Response, find_adapter
from slopewrap.study.read import read_study

WATER = {"water": {"table": [[0, 3], [40, 3]]}}
STRIP = {"pressure": 10, "x": [0, 10]}
LINE = {"point": [10, 10], "force": 20}


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({"loads.line": LINE}, "loads.line"),
        ({"loads.line": LINE | {"force": 0}}, "loads.line"),
        ({"loads.surcharge": STRIP | {"consolidation": 0.5}}, "loads.surcharge, entry 1.consolidation"),
        ({"crack": {"depth": 2}}, "crack"),
        ({"water": WATER["water"] | {"inclined": True}}, "water.inclined"),
        ({"seepage": {"left": 3, "right": 3}, "soils.s0.permeability": 1e-6}, "seepage"),
        (WATER | {"soils.s0.saturated_unit_weight": 21}, "soils.s0.saturated_unit_weight"),
        (WATER | {"soils.s0.friction_angle": 30, "soils.s0.suction_angle": 15}, "soils.s0.suction_angle"),
        ({"soils.s0.anisotropy": {"direct": 0.7, "passive": 0.4}}, "soils.s0.anisotropy"),
        ({"analysis.model_error": 0.1}, "analysis.model_error"),
        ({"analysis.response": "load_factor"}, "analysis.response"),
    ],
)
def test_run_out_refuses_as_soon_as_the_study_is_read(tmp_path, changes, key):
    with pytest.raises(InputError, match=rf"{key}: cannot be honoured by \[runout\].*or remove \[runout\]"):
        read_study(runout_study(tmp_path), changes)


def test_run_out_takes_water_a_surcharge_and_an_earthquake_of_no_size(tmp_path):
    loads = {"surcharge": STRIP, "seismic": {"coefficient": 0, "direction": "+x"}}
    study = read_study(runout_study(tmp_path, loads=loads, **WATER)).study
    assert set(study.features) == {"water", "surcharge", "runout"}


@pytest.mark.parametrize(("angle", "count"), [(0, 0), (10, 1)])
def test_run_out_warns_of_a_dilation_that_it_does_not_use(tmp_path, angle, count):
    changes = {"soils.s0.friction_angle": 30, "soils.s0.dilation_angle": angle}
    assert len(list(unused_dilation(read_study(runout_study(tmp_path), changes).study))) == count


@pytest.mark.parametrize(("dilation", "is_less"), [(1, True), (45, False)])
def test_a_dilation_angle_is_compared_with_the_friction_angle_and_not_its_tangent(
    tmp_path, dilation, is_less
):
    gravel = {"polygon": XIAO, "unit_weight": 20, "tan_friction_angle": 1, "dilation_angle": dilation}
    features = read_study(write(tmp_path, gravel)).study.features
    assert ("dilation_angle" in features) == is_less


def test_the_remedy_names_the_methods_that_take_the_whole_study(tmp_path):
    soils = [
        soil([[0, 2], [40, 2], *XIAO[2:]], lognormal(30, 0.2)),
        soil([[0, 0], [40, 0], [40, 2], [0, 2]], 60),
    ]
    correlation = {"model": "squared_exponential", "scale_of_fluctuation": {"horizontal": 20}}
    boundary = {"above": "s0", "below": "s1", "std": 0.3, "correlation": correlation}
    path = write(tmp_path, soils, boundaries=boundary, analysis={"method": "form", "response": "load_factor"})
    remedy = 'use method = "monte_carlo" or "latin_hypercube" or "subset" or "arfem".'
    with pytest.raises(InputError, match=f"boundaries: cannot be honoured by method 'form'.*{remedy}"):
        read_study(path)


def test_the_remedy_names_no_solver_that_would_refuse_something_else(tmp_path):
    clay = soil(XIAO, lognormal(30, 0.2), undrained={"intercept": 5, "angle": 15})
    tables = {"water": {"table": [[0, 9], [40, 9]]}, "drawdown": {"method": "three_stage", "level": 5}}
    with pytest.raises(InputError, match=r'three stages\. Remove it, or use solver = "bishop" or "spencer"'):
        Project(write(tmp_path, clay, **tables))
    with pytest.raises(InputError, match=r"three stages\. Remove it\.$"):
        Project(write(tmp_path, clay, slope={"length": 50}, **tables))


class PlugIn(Adapter):
    honours = frozenset({"water"})

    def files(self):
        return [self.folder / "data.txt"]

    def analyse(self, sample):
        return Response(1.0)


@pytest.fixture
def plug_in(monkeypatch):
    def find(solver):
        return PlugIn if solver == "plug_in" else find_adapter(solver)

    monkeypatch.setattr("slopewrap.solvers.choice.find_adapter", find)
    return {"solver": "plug_in", "element_size": 4}


def test_a_plug_in_names_only_what_it_must_read(tmp_path, plug_in):
    clay = soil(XIAO, lognormal(30, 0.2), 30, suction_angle=15, saturated_unit_weight=21)
    analysis = {"method": "monte_carlo", "model_error": 0.1}
    Project(write(tmp_path, clay, plug_in, slope={"length": 50}, analysis=analysis, **WATER))
    with pytest.raises(InputError, match=r"loads\.surcharge: cannot be honoured by solver 'plug_in'"):
        Project(write(tmp_path, clay, plug_in, loads={"surcharge": STRIP}, **WATER))


def test_a_change_to_a_plug_ins_file_outdates_its_results(tmp_path, plug_in):
    project = Project(write(tmp_path, soil(XIAO, 30), plug_in), sampling=False)
    fingerprints = []
    for text in ("first", "first", "second"):
        (tmp_path / "data.txt").write_text(text, encoding="utf-8")
        fingerprints.append(build_model(project, "m", tmp_path).fingerprint)
    assert fingerprints[0] == fingerprints[1] != fingerprints[2]


def test_the_manuals_matrix_is_current():
    with_capabilities = runpy.run_path(str(TESTS.parent / "docs/generate.py"))["with_capabilities"]
    page = with_capabilities("<!-- capabilities -->\n\nText after it.\n")
    assert page.endswith("\n\nText after it.\n") and with_capabilities(page) == page
    assert "| A seismic load | `seismic` | **no** | yes | **no** |" in page
    assert all(f"`{feature}`" in page for feature in FEATURES)
    for path in (TESTS.parent / "docs").rglob("*.md"):
        text = path.read_text(encoding="utf-8")
        assert with_capabilities(text) == text, "run python docs/generate.py"
