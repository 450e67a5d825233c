"""What the report's drawings show of strength and of water."""

import numpy as np
import pytest
from slopes import XIAO, lognormal, soil, write

import slopewrap
from slopewrap.actions.loads.load import Loading
from slopewrap.actions.loads.path import PathLoad
from slopewrap.actions.loads.seismic import SeismicLoad
from slopewrap.reporting.figures.canvas import new_figure
from slopewrap.reporting.figures.drawings import section_drawing
from slopewrap.reporting.figures.terrain import draw_actions
from slopewrap.reporting.report import gather
from slopewrap.runs.storage.opening import open_archive
from slopewrap.water.surveyed import SurveyedTable

MODEL = {"solver": "bishop", "search": "circle", "element_size": 1}
FEW = {"method": "monte_carlo", "samples": 4, "mesh_check": False}


def run_and_gather(folder, soils, **tables):
    path = write(folder, soils, MODEL, analysis=FEW, **tables)
    slopewrap.run(path, workers=1)
    with open_archive(path) as archive:
        return gather(archive)


def test_a_failure_in_shansep_soil_shows_its_undrained_strength(tmp_path):
    clay = {
        "polygon": XIAO,
        "unit_weight": 20,
        "shansep": {"ratio": lognormal(0.3, 0.2), "exponent": 1, "pop": 40},
    }
    findings = run_and_gather(tmp_path, clay)
    failure = findings.failures[0]
    x, y = findings.mesh.centroids.T
    expected = failure.properties["shansep.ratio"] * (20 * (np.interp(x, [18, 30], [10, 4]) - y) + 40)
    assert failure.fields["Cohesion (kPa)"] == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    "water",
    [{"seepage": {"left": 6, "right": 6}}, {"pressure_grid": {"file": "heads.csv"}}],
    ids=["seepage", "grid"],
)
def test_the_section_shows_water_that_has_no_line(tmp_path, water):
    (tmp_path / "heads.csv").write_text(
        "x,y,total head (m)\n0,0,6\n40,0,6\n40,10,6\n0,10,6\n", encoding="utf-8"
    )
    findings = run_and_gather(tmp_path, soil(XIAO, lognormal(15, 0.2), 25, permeability=1e-6), **water)
    figure = section_drawing(findings.mesh, findings.loads, findings.drawn_soils, findings.flow)
    [axes] = figure.axes
    [surface] = axes.lines
    pond = axes.collections[-1].get_paths()[0].vertices
    assert surface.get_ydata()[:-1] == pytest.approx(6, abs=0.02)
    assert np.nanmax(surface.get_xdata()) == pytest.approx(26, abs=0.3)
    assert pond[:, 1].max() == pytest.approx(6, abs=0.02) and pond[:, 0].max() == 40


def test_the_plan_of_a_terrain_draws_a_path_and_names_the_other_actions():
    road = PathLoad("loads.line", ((10, 20), (30, 20)), force=40, width=4)
    earthquake = SeismicLoad("loads.seismic", 0, axial=0.1)
    _, [plan] = new_figure()
    outline, others = draw_actions(plan, Loading.of([SurveyedTable("terrain", None, {}), earthquake, road]))
    assert outline.get_label() == "10 kPa on 4 m"
    assert set(outline.get_xdata()) == {10, 30} and set(outline.get_ydata()) == {18, 22}
    assert others.get_label() == "Not drawn: a water table, a seismic load"
