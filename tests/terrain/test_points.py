"""Tables of points, which read the same at every size."""

import numpy as np
import pytest

from slopewrap import InputError
from slopewrap.terrain import points
from slopewrap.terrain.points import Wanted
from slopewrap.terrain.read import read_raster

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
    ],
)
def test_every_point_is_read(read, header, row, between):
    assert read(header, row, between) == pytest.approx(HEIGHTS)


def test_units_are_converted_to_the_terrains(read):
    assert read("x (m),y (m),z (ft)") == pytest.approx(0.3048 * HEIGHTS)
    assert read("x (m),y (m),z,unit", "{x},{y},{z},ft") == pytest.approx(0.3048 * HEIGHTS)
    assert read("x_ft,y_ft,z_ft", unit=1200 / 3937) == pytest.approx(HEIGHTS)
    assert read("x,y,z (m)", unit=0.3048) == pytest.approx(HEIGHTS / 0.3048)


def test_depths_are_the_right_way_up(read):
    assert read("easting,northing,depth") == pytest.approx(-HEIGHTS)
    assert read("x,y,Water depth (m)", "{x},{y},-{z}") == pytest.approx(-HEIGHTS)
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
    ],
)
def test_what_is_unclear_is_refused(read, header, between, role, message):
    with pytest.raises(InputError, match=rf"g\.xyz: .*{message}"):
        read(header, between=between, role=role)
