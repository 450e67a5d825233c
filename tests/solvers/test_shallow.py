"""Slides that are thinner than an element: on a face, and at the edge of a load."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import pyvista
from scipy import optimize, stats
from slopes import XIAO, fs, lognormal, soil, write

import slopewrap
from slopewrap.model.build import build_model
from slopewrap.model.project import Project

COARSE = {"element_size": 1}
GENTLE = [[0, 0], [46, 0], [46, 4], [32, 4], [14, 10], [0, 10]]
STEEP = [[0, 0], [30, 0], [30, 4], [20, 4], [14, 10], [0, 10]]


@pytest.mark.parametrize(
    ("ground", "tables"),
    [
        (soil(XIAO, 0.002, 36), {}),
        (soil(XIAO, 0.05, 36), {}),
        (soil(XIAO, 0.2, 36), {}),
        (soil(STEEP, 0.05, 50), {}),
        (soil(GENTLE, 0.05, 35), {"water": {"table": [[0, 10], [14, 10], [32, 4], [46, 4]]}}),
        (soil(GENTLE, 0.05, 35), {"loads": {"seismic": {"coefficient": 0.2, "direction": "+x"}}}),
    ],
)
def test_a_little_cohesion_adds_what_it_does_in_spencer_s_method(ground, tables):
    assert fs(ground, COARSE, **tables) == pytest.approx(
        fs(ground, {"solver": "spencer"}, **tables), rel=0.002
    )


def test_fs_rises_smoothly_from_the_infinite_slope_s(tmp_path):
    adapter = build_model(
        Project(write(tmp_path, soil(XIAO, 0, 36), COARSE), sampling=False), "m", Path()
    ).adapter
    adapter.prepare()
    cohesions = np.linspace(0, 1.5, 31) ** 3
    factors = [
        adapter.analyse(replace(adapter.mean, cohesion=adapter.mean.cohesion + c)).fs for c in cohesions
    ]
    assert factors[0] == pytest.approx(2 * np.tan(np.radians(36)))
    assert np.all(np.diff(factors) > 0)
    assert np.diff(np.log(factors)).max() < 0.03


def test_unyielding_elements_have_no_skin_slide(tmp_path):
    dike = [[0, 0], [60, 0], [60, 4], [45, 4], [33, 10], [30, 10], [12, 4], [0, 4]]
    adapter = build_model(
        Project(write(tmp_path, soil(dike, 0, 35), COARSE), sampling=False), "m", Path()
    ).adapter
    adapter.prepare()
    confined = replace(adapter.mean, unyielding=adapter.mean.centroids[:, 0] > 32)
    assert adapter.analyse(confined).fs == pytest.approx(3 * np.tan(np.radians(35)))


def test_the_bank_follows_a_random_cohesion_towards_zero(tmp_path):
    """The face is a little too steep for its friction, so it fails below one cohesion."""
    needed = optimize.brentq(
        lambda c: fs(soil(XIAO, c, 26), {"solver": "spencer"}) - 1, 0.001, 0.2, rtol=1e-3
    )
    spread = np.sqrt(np.log(1 + 0.8**2))
    expected = stats.norm.cdf(np.log(needed / 0.25) / spread + spread / 2)
    analysis = {"method": "mechanisms", "mesh_check": False}
    study = write(tmp_path, soil(XIAO, lognormal(0.25, 0.8), 26), COARSE, analysis=analysis)
    run = slopewrap.Study.load(study).run(workers=1, report=False)
    assert run.pf == pytest.approx(expected, rel=0.25)


@pytest.mark.parametrize(("span", "width"), [([5, 7], 2), ([0, 6], 4)])
def test_the_edge_of_a_load_on_sand_fails_as_a_smooth_footing_does(span, width):
    """q = gamma B N / 2. By the method of characteristics, a smooth strip has N = 1.579 at 20 degrees."""
    loads = {"surcharge": [{"pressure": 20 * width * 1.579 / 2, "x": span}]}
    sand = soil([[0, 0], [12, 0], [12, 2], [0, 2]], 0, 35)
    for size in (0.25, 0.17):
        factor = fs(sand, {"element_size": size}, loads=loads)
        assert factor == pytest.approx(np.tan(np.radians(35)) / np.tan(np.radians(20)), rel=0.015)


def test_a_load_far_from_a_face_of_dry_sand_leaves_it_the_infinite_slope():
    """On this mesh the elements find a slide of the face that is 3% too weak."""
    study = slopewrap.Study.load(Path(__file__).parents[1] / "cases" / "modes" / "far_load.toml")
    infinite_slope = np.tan(np.radians(39.58)) * (106.46 - 54.47) / 26.5
    assert slopewrap.solve(study)["fs"] == pytest.approx(infinite_slope, rel=1e-3)


def test_the_sliding_mass_is_that_of_the_slide_whose_fs_is_given(tmp_path):
    """A bank of sand on clay. Dividing every strength changes no slide, though it makes the deep one fail."""

    def solved(factor):
        angle = np.degrees(np.arctan(0.8 / factor))
        sand = soil([[0, 8], [22, 8], [20, 10], [0, 10]], 0, angle)
        clay = soil([[0, 0], [40, 0], [40, 4], [30, 4], [22, 8], [0, 8]], 25 / factor)
        return slopewrap.solve(write(tmp_path, [sand, clay], {"element_size": 0.5}))

    strong, weak = solved(1), solved(1.5)
    assert [strong["fs"], weak["fs"]] == pytest.approx([0.8, 0.8 / 1.5], rel=0.002)
    assert weak["sliding_volume"] == pytest.approx(strong["sliding_volume"]) and weak["sliding_volume"] < 2
    deeper = ["A deeper slide fails too" in " ".join(each["warnings"]) for each in (strong, weak)]
    assert deeper == [False, True]


@pytest.mark.slow
def test_a_real_dam_with_no_dilation_slides_as_its_authors_solver_found(real_files):
    """The file has the displacements of another program that also uses Davis's approach."""
    path = real_files / "vtu/Franz_dam.vtu"
    rock = {"unit_weight": 27, "friction_angle": 42}
    soils = {0: rock | {"cohesion": 50}, 6: rock | {"cohesion": 75}}
    fills = [(22, 0.5, 41), (23, 0.5, 40), (23, 0, 38), (22, 10, 25)]
    fills += [(22, 0.5, 41), (23, 0, 38), (23, 0.5, 41), (21, 0.5, 41)]
    for zone, (weight, cohesion, angle) in zip([1, 2, 3, 4, 5, 7, 8, 9], fills, strict=True):
        soils[zone] = soil(None, cohesion, angle, weight, dilation_angle=0)
    study = slopewrap.Study(
        soils={f"s{zone}": keys | {"elements": f"material_id={zone}"} for zone, keys in soils.items()},
        models={"m": {"solver": "builtin", "mesh": str(path), "pore_pressure": "pore_pressure"}},
    )
    reference = pyvista.read(path).compute_cell_sizes().point_data_to_cell_data()
    movement = reference["displacement_magnitude"]
    expected = reference["Area"][movement > movement.max() / 2].sum()
    assert study.solve().sliding_volume == pytest.approx(expected, rel=0.25)
