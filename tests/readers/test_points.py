"""Tables of points, which read the same at every size."""

import numpy as np
import pytest
from rasterio.crs import CRS

from slopewrap import InputError
from slopewrap.readers.survey import points
from slopewrap.readers.survey.points import Wanted
from slopewrap.readers.survey.read import read_raster

PLACES = np.mgrid[0:41:4, 0:21:4].reshape(2, -1).T
HEIGHTS = 30 - 0.4 * PLACES[:, 0] + 0.1 * PLACES[:, 1]


@pytest.fixture(params=[10, 10_000], ids=["in blocks", "at once"])
def read(request, tmp_path, monkeypatch):
    monkeypatch.setattr(points, "_BLOCK", request.param)

    def read(header, row="{x},{y},{z}", between=(), **wanted):
        rows = [row.format(x=x, y=y, z=f"{z:.2f}") for (x, y), z in zip(PLACES, HEIGHTS, strict=True)]
        (tmp_path / "g.xyz").write_text("\n".join([header, *rows[:35], *between, *rows[35:]]), "utf-8")
        return read_raster(tmp_path / "g.xyz", None, Wanted(**wanted)).values.T.ravel()

    return read


@pytest.mark.parametrize(
    ("header", "row", "between"),
    [
        ("Easting,Northing,Elevation", "{x},{y},{z}", ["Easting,Northing,Elevation"]),
        ("Easting (m) Northing (m) Elevation (m)", "{x} {y} {z}", ["after lunch"]),
        ("Survey,2024\nId,Northing,Easting,Elevation,Code", "P1,{y},{x},{z},GND", ["", "# 1,2,3"]),
        ("N,E,Cota", "{y},{x},{z}", ["0,0,30", "0,2,-9999", "2,0,nan"]),
        ("", "{x};{y};{z}", ["X;Y;Z"]),
        ("easting,northing,depth,elevation", "{x},{y},5,{z}", []),
        ("x,y,hoogte mv (m NAP)", "{x},{y},{z}", ["0,2,9999", "2,0,-999", "2,2,-99.99", "1,1,3.4e38"]),
    ],
)
def test_every_point_is_read(read, header, row, between):
    assert read(header, row, between) == pytest.approx(HEIGHTS)


def test_a_point_may_be_coded_max(read):
    assert read("code,x,y,z", "MAX,{x},{y},{z}") == pytest.approx(HEIGHTS)


@pytest.mark.parametrize(("low", "last"), [(40, np.nan), (995, 999)])
def test_999_is_a_void_only_far_from_the_ground(tmp_path, low, last):
    header = "ncols 2\nnrows 2\nxllcorner 500\nyllcorner 500\ncellsize 1\n"
    (tmp_path / "g.asc").write_text(f"{header}{low} {low + 1}\n{low + 2} 999", "utf-8")
    assert read_raster(tmp_path / "g.asc", None).values[1, 1] == pytest.approx(last, nan_ok=True)


@pytest.mark.parametrize("name", ["G.PRJ", "g.Prj"])
def test_a_projection_is_found_in_any_case(tmp_path, name):
    (tmp_path / "G.XYZ").write_text("6000000 2100000 1\n6000009 2100000 2\n6000000 2100009 3", "utf-8")
    (tmp_path / name).write_text(CRS.from_epsg(2227).to_wkt(), "utf-8")
    assert "ftUS" in read_raster(tmp_path / "G.XYZ", None).crs


def test_units_are_converted_to_the_terrains(read):
    assert read("x (m),y (m),z (ft)") == pytest.approx(0.3048 * HEIGHTS)
    assert read("x (m),y (m),z,unit", "{x},{y},{z},ft") == pytest.approx(0.3048 * HEIGHTS)
    assert read("x_ft,y_ft,z_ft", unit=1200 / 3937) == pytest.approx(HEIGHTS)
    assert read("x,y,z (m)", unit=0.3048) == pytest.approx(HEIGHTS / 0.3048)


def test_depths_are_the_right_way_up(read):
    assert read("easting,northing,depth") == pytest.approx(-HEIGHTS)
    assert read("x,y,Water depth (m)", "{x},{y},-{z}") == pytest.approx(-HEIGHTS)
    assert read("x,y,depth (m below CD)") == pytest.approx(-HEIGHTS)
    assert read("x,y,elevation,depth", "{x},{y},7,{z}", role="depth") == pytest.approx(HEIGHTS)


@pytest.mark.parametrize(
    ("header", "between", "role", "message"),
    [
        (
            "Easting (ft),Northing (ft),Elevation (ft)",
            [],
            "ground",
            r"Easting \(ft\) is in ft.*terrain.units",
        ),
        ("x,y,z (ft)", [], "ground", "the eastings have no unit"),
        ("x,y,z (fathoms)", [], "ground", 'is in "fathoms"'),
        ("Units: feet\nx,y,z", [], "ground", "line 1 mentions feet"),
        ("x,y,z", ["1,2"], "ground", "line 37"),
        ("x,y,z", ["1,two,3"], "ground", "line 37: column 2"),
        ("x,y,z", ["0,0,1", "4,0,1"], "ground", "several surveys"),
        ("x,y,z", ["x,y,depth"], "ground", "depths under one header"),
        ("x,y,depth", ["1,1,-3"], "ground", "both signs"),
        ("x,y,depth", [], "level", "where elevations are wanted"),
        ("x,y,elevation", [], "depth", "where depths are wanted"),
        ("x,y,elevation (m below CD)", [], "ground", "may not hold elevations"),
        ("x,y,height above ground", [], "level", "may not hold elevations"),
        ("x,y,depth (m bgl)", [], "ground", "may not hold elevations"),
        ("x,y,depth (m AOD)", [], "ground", "may not hold elevations"),
        ("x,y,depth (m AOD)", [], "depth", "may not hold depths"),
    ],
)
def test_what_is_unclear_is_refused(read, header, between, role, message):
    with pytest.raises(InputError, match=rf"g\.xyz: .*{message}"):
        read(header, between=between, role=role)
