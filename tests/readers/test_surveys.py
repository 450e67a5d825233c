"""Each kind of file must give the same ground, which is known from its formula."""

import numpy as np
import pytest
import rasterio
import rasterio.warp
from hypothesis import given
from hypothesis import strategies as st
from terrains import CLAY, CORNER, asc, grid, study, tif

import slopewrap
from slopewrap.model.project import Project
from slopewrap.model.terrain.survey import Survey
from slopewrap.readers.survey.read import read_raster

PLACES = np.array([[3.2, 4.1], [21.5, 9.3], [36.1, 17.7]])


def plane(east, north):
    return 30 - 0.4 * east + 0.1 * north


def survey(tmp_path, surface, soils=None, **terrain):
    study(surface, soils, terrain=terrain).save(tmp_path / "study.toml")
    return Survey(Project(tmp_path / "study.toml", sampling=False).study, tmp_path)


def assert_is_the_plane(terrain, places=PLACES):
    assert terrain.at(terrain.ground, CORNER + places) == pytest.approx(plane(*places.T), abs=1e-3)


def test_ascii_and_geotiff(tmp_path):
    for write, name in ((asc, "g.asc"), (tif, "g.tif")):
        assert_is_the_plane(terrain := survey(tmp_path, write(tmp_path / name, grid(plane))))
        assert terrain.bounds - CORNER == pytest.approx(np.array([[0, 0], [40, 20]]))
        assert not terrain.warnings


@pytest.mark.parametrize(
    ("header", "row"),
    [("", "{0} {1} {2}"), ("Id,Northing,Easting,Elevation\n", "7,{1},{0},{2}"), ("X;Y;Z\n", "{0};{1};{2}")],
)
@pytest.mark.parametrize("is_scattered", [False, True])
def test_points(tmp_path, header, row, is_scattered):
    places = np.mgrid[0:41:2, 0:21:2].reshape(2, -1).T.astype(float)
    inside = np.all((places > 0) & (places < [40, 20]), axis=1)
    places[inside] += is_scattered * np.random.default_rng(1).uniform(-0.8, 0.8, (inside.sum(), 2))
    rows = [row.format(*(CORNER + place), plane(*place)) for place in places]
    text = "\r\n".join(rows)
    (tmp_path / "g.xyz").write_text(header + text.replace(".", "," if ";" in row else "."), "utf-8-sig")
    assert_is_the_plane(survey(tmp_path, str(tmp_path / "g.xyz")))


def test_a_turned_geotiff(tmp_path):
    turn = rasterio.Affine.translation(*(CORNER + np.array([20, -50]))) * rasterio.Affine.rotation(40)
    east, north = turn * np.meshgrid(np.arange(90) + 0.5, np.arange(90) + 0.5)
    path = tif(tmp_path / "g.tif", plane(east - CORNER[0], north - CORNER[1]), transform=turn)
    assert_is_the_plane(survey(tmp_path, path, window=[*CORNER, *(CORNER + np.array([40, 20]))]))


@pytest.mark.parametrize(
    ("crs", "keys", "across", "up"),
    [
        (None, {"units": "ft"}, 0.3048, 0.3048),
        ("EPSG:2285", {"vertical_units": "m"}, 1200 / 3937, 1),
        ("EPSG:2285", {}, 1200 / 3937, 1200 / 3937),
        ("EPSG:26910+6360", {}, 1, 1200 / 3937),  # metres, with elevations in US feet
    ],
)
def test_feet(tmp_path, crs, keys, across, up):
    corner = np.array([400_000, 80_000]) if crs == "EPSG:2285" else CORNER  # in Washington's northern zone
    path = tif(tmp_path / "g.tif", grid(plane) / up, 1 / across, corner / across, crs)
    terrain = survey(tmp_path, path, **keys)
    assert terrain.at(terrain.ground, corner + PLACES) == pytest.approx(plane(*PLACES.T), abs=1e-3)


def with_band_unit(path, unit):
    with rasterio.open(path, "r+") as file:
        file.units = [unit]
    return path


@pytest.mark.parametrize(
    ("unit", "metres"),
    [("ft", 0.3048), ("US survey foot", 1200 / 3937), ("Foot_US", 1200 / 3937), ("mm", 0.001)],
)
def test_the_unit_of_a_band(tmp_path, unit, metres):
    path = with_band_unit(tif(tmp_path / "g.tif", (grid(plane) + 100) / metres), unit)
    terrain = survey(tmp_path, path)
    assert terrain.at(terrain.ground, CORNER + PLACES) == pytest.approx(plane(*PLACES.T) + 100, abs=1e-3)


def test_a_local_system_in_feet(tmp_path):
    crs = 'LOCAL_CS["site",UNIT["foot",0.3048],AXIS["Easting",EAST],AXIS["Northing",NORTH]]'
    path = tif(tmp_path / "g.tif", grid(plane) / 0.3048, 1 / 0.3048, CORNER / 0.3048, crs)
    assert_is_the_plane(survey(tmp_path, path))


def test_a_vertical_system_of_depths(tmp_path):
    assert_is_the_plane(survey(tmp_path, tif(tmp_path / "g.tif", -grid(plane), crs="EPSG:32610+5715")))


def test_each_file_is_in_its_own_unit(tmp_path):
    ground = tif(tmp_path / "g.tif", grid(plane) * 3937 / 1200, crs="EPSG:26910+6360")
    named = tif(tmp_path / "w.tif", grid(plane) - 8, crs="EPSG:26910+5703")
    bare = asc(tmp_path / "w.asc", grid(plane) - 8)
    for keys in ({"water_table": named}, {"water_table": bare, "vertical_units": "m"}):
        terrain = survey(tmp_path, ground, **keys)
        assert_is_the_plane(terrain)
        assert terrain.ground - terrain.water == pytest.approx(8, abs=1e-3)
    with pytest.raises(slopewrap.InputError, match=r"w\.asc names no unit"):
        survey(tmp_path, ground, water_table=bare)
    with pytest.raises(slopewrap.InputError, match=r"vertical_units: is m, but g\.tif names another"):
        survey(tmp_path, ground, vertical_units="m")


def test_a_band_that_holds_no_lengths_is_refused(tmp_path):
    with pytest.raises(slopewrap.InputError, match=r"g\.tif: has values in 'degrees'"):
        survey(tmp_path, with_band_unit(tif(tmp_path / "g.tif", grid(plane)), "degrees"))


@pytest.mark.parametrize(
    ("crs", "latitude", "scale"),
    [
        ("EPSG:3395", 52, "1.62"),  # Mercator's scale is about 1 / cos(latitude)
        ("EPSG:3857", 52, "1.62"),
        ("EPSG:4087", 60, "1.99"),  # so is that of the plate carree, along a parallel
        ("EPSG:3413", 89, "0.97"),  # (1 + sin(70)) / 2 at the pole
        ("EPSG:3395", 2, None),
        ("EPSG:28992", 52, None),
    ],
)
def test_a_projection_is_judged_by_its_scale(tmp_path, crs, latitude, scale):
    corner = np.ravel(rasterio.warp.transform("EPSG:4326", crs, [5], [latitude]))
    path = tif(tmp_path / "g.tif", grid(plane), corner=corner, crs=crs)
    if scale is None:
        assert np.ptp(survey(tmp_path, path).bounds, axis=0) == pytest.approx([40, 20])
        return
    with pytest.raises(slopewrap.InputError, match=rf"g\.tif: .* at {scale}\d times.*EPSG:32631"):
        survey(tmp_path, path)


def test_a_hole_is_spanned_and_named(tmp_path):
    values = grid(plane)
    values[8:14, 18:25] = np.nan
    terrain = survey(tmp_path, asc(tmp_path / "g.asc", values))
    assert terrain.at(terrain.ground, CORNER + PLACES) == pytest.approx(plane(*PLACES.T), abs=0.05)
    assert "has no data in 4.9%" in terrain.warnings[0].problem


@given(st.integers(0, 30), st.integers(0, 12), st.integers(2, 9), st.sampled_from(["g.asc", "g.tif"]))
def test_a_window_reads_only_its_part(tmp_path_factory, east, north, side, name):
    path = tmp_path_factory.mktemp("window") / name
    (asc if name == "g.asc" else tif)(path, grid(plane, (40, 22)))
    window = np.array([[east, north], [east + side, north + side]])
    raster = read_raster(path, CORNER + window)
    assert max(raster.values.shape) <= side + 6
    assert raster.at(CORNER + window)[0] == pytest.approx(plane(*window.T), abs=1e-4)


@pytest.mark.parametrize("crs", ["EPSG:4326", None])
def test_degrees_are_refused(tmp_path, crs):
    path = tif(tmp_path / "g.tif", grid(plane), 1e-5, [-122.2, 46.2], crs)
    with pytest.raises(slopewrap.InputError, match=r"g.tif.*degrees of latitude.*gdalwarp"):
        study(path).solve()


@pytest.mark.parametrize(
    ("terrain", "message"),
    [
        ({"window": [0, 0, 10, 10]}, "window"),
        ({"base": 100}, "terrain.base.*not below the ground"),
        ({"water_table": "none.asc"}, "none.asc.*no such file"),
    ],
)
def test_mistakes_are_named(tmp_path, terrain, message):
    with pytest.raises(slopewrap.InputError, match=message):
        study(asc(tmp_path / "g.asc", grid(plane)), terrain=terrain).solve()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_an_ascii_grid_with_folded_rows_and_decimal_commas(tmp_path, encoding):
    text = "NCOLS 3\nNROWS 2\nXLLCENTRE 500\nYLLCENTRE 500\nCELLSIZE 2\n1,5 2\n3 4 5\n6\n"
    (path := tmp_path / "g.asc").write_text(text, encoding)
    assert read_raster(path, None).values.tolist() == [[1.5, 2, 3], [4, 5, 6]]
    for wrong, message in ((text.replace("4", "x"), "row 2: 'x' is no number"), (text + "7", "has 7 values")):
        path.write_text(wrong, encoding)
        with pytest.raises(slopewrap.InputError, match=rf"g\.asc: {message}"):
            read_raster(path, None)


def test_a_short_file_is_refused(tmp_path):
    asc(path := tmp_path / "g.asc", grid(plane))
    path.write_bytes(path.read_bytes()[:-200])
    with pytest.raises(slopewrap.InputError, match="its header gives 861"):
        study(str(path)).solve()


def test_layers_from_logs_honour_them_and_pinch_out(tmp_path):
    logs = [
        {"at": (CORNER + at).tolist(), "bottoms": bottoms, "water": water}
        for at, bottoms, water in (([5, 5], {"top": 4}, 6), ([35, 5], {}, 2), ([20, 15], {"top": 2.5}, 3))
    ]
    terrain = survey(
        tmp_path, asc(tmp_path / "g.asc", grid(plane)), {"top": CLAY, "low": CLAY}, boreholes=logs
    )
    places = np.array([log["at"] for log in logs])
    ground, bottom, _ = terrain.levels_at(places)
    assert ground - bottom == pytest.approx([4, 0, 2.5], abs=1e-6)
    assert ground - terrain.at(terrain.water, places) == pytest.approx([6, 2, 3])


def test_a_window_far_wider_than_its_slopes_is_refused(tmp_path):
    path = asc(
        tmp_path / "g.asc", grid(lambda east, north: 5 + east / 1000 + 0 * north, (5000, 5000), 100), 100
    )
    with pytest.raises(slopewrap.InputError, match="Give a window round one slope"):
        study(path, model={"tolerance": 0.02}).solve()
