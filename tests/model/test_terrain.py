"""Between smooth sides, a straight bank from a survey is its own section."""

import json

import numpy as np
import pytest
import rasterio
import shapely
from slopes import XIAO, fs, lognormal
from terrains import CLAY, CORNER, asc, bank, grid, study, tif

import slopewrap
from slopewrap.model.build import build_model
from slopewrap.model.project import Project

SILT = {"cohesion": 10, "friction_angle": 25, "unit_weight": 20}
E, N = CORNER.tolist()


@pytest.fixture
def ground(tmp_path):
    return tif(tmp_path / "g.tif", grid(bank, (40, 4)))


def mesh_of(terrain_study, tmp_path):
    return build_model(Project(terrain_study.save(tmp_path / "s.toml"), sampling=False), "m", tmp_path).mesh


def test_layers_that_pinch_out_keep_their_volumes(tmp_path):
    soils = {"top": CLAY | {"bottom": 7}, "low": CLAY}
    mesh = mesh_of(study(asc(tmp_path / "g.asc", grid(bank)), soils), tmp_path)
    assert mesh.volumes.min() > 0
    assert np.bincount(mesh.regions, mesh.volumes) / 20 == pytest.approx([63, 241], rel=2e-3)


@pytest.mark.parametrize(
    ("terrain", "tables", "section"),
    [
        ({}, {}, {}),
        ({"water_table": 4}, {}, {"water": {"table": [[0, 4], [40, 4]]}}),
        ({"water_table": 7}, {}, {"water": {"table": [[0, 7], [40, 7]]}}),
        (
            {},
            {"loads": {"seismic": {"coefficient": 0.15, "bearing": 90}}},
            {"loads": {"seismic": {"coefficient": 0.15, "direction": "+x"}}},
        ),
        (
            {},
            {"loads": {"surcharge": {"x": [E + 10, E + 18], "pressure": 30}}},
            {"loads": {"surcharge": {"x": [10, 18], "pressure": 30}}},
        ),
        (
            {},
            {"loads": {"line": {"path": [[E + 16, N], [E + 16, N + 4]], "force": 150, "width": 3}}},
            {"loads": {"line": {"point": [16, 10], "force": 150, "width": 3}}},
        ),
        ({}, {"seepage": {"left": 9, "right": 4}}, {"seepage": {"left": 9, "right": 4}}),
    ],
    ids=["dry", "table", "lake", "seismic", "surcharge", "line", "seepage"],
)
def test_water_and_loads_act_as_on_the_section(ground, terrain, tables, section):
    silt = SILT | ({"permeability": 1e-6} if "seepage" in tables else {})
    terrain_fs = study(ground, {"silt": silt}, {"element_size": [1, 1, 4]}, terrain, **tables).solve().fs
    by_circles = {"solver": "spencer", "search": "circle"}
    # Elements of 1 m are too strong, by up to 4%. Each action lowers FS by more than that.
    assert 1 < terrain_fs / fs({"polygon": XIAO} | silt, by_circles, **section) < 1.045


def test_facing_each_point_of_the_compass(tmp_path):
    values = grid(bank, (40, 4))
    factors = []
    for turn in range(4):
        path = asc(tmp_path / f"{turn}.asc", np.rot90(values, turn))
        loads = {"seismic": {"coefficient": 0.1, "bearing": (90 - 90 * turn) % 360}}
        factors.append(study(path, {"silt": SILT}, {"element_size": 1.5}, loads=loads).solve().fs)
    assert max(factors) / min(factors) < 1.001


def test_fixed_sides_hold_the_slide(ground):
    assert study(ground, {"silt": SILT}, {"element_size": 2}, {"sides": "fixed"}).solve().fs > 3


def test_limit_equilibrium_is_refused_by_name(ground):
    with pytest.raises(slopewrap.InputError, match=r"plane strain only.*\[terrain\]"):
        study(ground, model={"solver": "bishop"}).solve()


def test_a_slide_at_the_edge_is_warned_of(ground):
    assert any("edge" in warning for warning in study(ground).solve().warnings)


@pytest.mark.parametrize("method", ["mechanisms", "form"])
def test_one_lognormal_strength_has_its_closed_form(ground, tmp_path, method):
    from scipy.stats import norm

    clay = {"clay": CLAY | {"cohesion": lognormal(35, 0.2)}}
    bank_study = study(
        ground,
        clay,
        {"element_size": 4},
        analysis={"method": method, "mesh_check": False},
    )
    spread = np.sqrt(np.log(1.04))
    exact = norm.cdf(spread / 2 - np.log(bank_study.solve().fs) / spread)
    assert bank_study.run(tmp_path / "out").pf == pytest.approx(exact, rel=0.1)
    with rasterio.open(tmp_path / "out" / "slide_probability.tif") as file:
        assert file.crs.to_epsg() == 32610
        [[on_the_face], [far_behind]] = file.sample([(E + 24, N + 2), (E + 1, N + 2)])
    assert (on_the_face, far_behind) == pytest.approx((exact, 0), rel=0.1, abs=exact / 20)
    with rasterio.open(tmp_path / "out" / "slide_depth.tif") as file:
        assert 4 < next(file.sample([(E + 22, N + 2)]))[0] <= 8.1  # the circle touches the base
    [feature] = json.loads((tmp_path / "out" / "mechanisms.geojson").read_text(encoding="utf-8"))["features"]
    assert shapely.geometry.shape(feature["geometry"]).contains(shapely.Point(E + 24, N + 2))


def test_site_data_in_map_coordinates_pins_the_field(ground, tmp_path):
    rows = [f"{E + x},{N + 2},{y},{18 + 0.1 * y}" for x in range(10, 36, 3) for y in (1, 3)]
    (tmp_path / "su.csv").write_text("\n".join(["easting,northing,elevation,su", *rows]), encoding="utf-8")
    field = {"model": "squared_exponential", "scale_of_fluctuation": 20}
    clay = {"clay": CLAY | {"cohesion": lognormal(35, 0.3), "correlation": field}}
    analysis = {"method": "monte_carlo", "samples": 10, "mesh_check": False}
    site = {"data": {"file": str(tmp_path / "su.csv"), "column": "su", "error": 0.02}}
    run = study(ground, clay, {"element_size": 4}, analysis=analysis, site=site).run(tmp_path / "out")
    weak = study(ground, {"clay": CLAY | {"cohesion": 18.3}}, {"element_size": 4}).solve().fs
    assert np.mean(run.samples["fs"]) == pytest.approx(weak, rel=0.12)  # it would be 1.9 times that


def test_decks_for_other_programs(ground, tmp_path):
    clay = {"clay": CLAY | {"cohesion": lognormal(35, 0.2)}}
    analysis = {"method": "monte_carlo", "samples": 2}
    study(ground, clay, {"element_size": 4}, analysis=analysis | {"mesh_check": False}).run(
        tmp_path / "out", report=False
    )
    for solver, element in (("abaqus", b"C3D10"), ("code_aster", b"TETRA10")):
        files = slopewrap.export(tmp_path / "out", solver=solver, out=tmp_path / solver)
        assert any(element in file.read_bytes() for file in files)
    with pytest.raises(slopewrap.InputError, match=r"OpenSees needs .* A terrain"):
        slopewrap.export(tmp_path / "out", solver="opensees")
