"""`inspect` and `init --from` know each kind of file."""

import tomllib

import ezdxf
import pytest
from terrains import CORNER, asc, bank, grid, tif

import slopewrap
from slopewrap.model.project import Project
from slopewrap.reporting.text.contents import contents_text


def xyz(path, header):
    rows = [f"{CORNER[0] + x},{CORNER[1] + y},{bank(x, y)}" for x in range(0, 41, 2) for y in (0, 10, 20)]
    path.write_text(header + "\n".join(rows))
    return path


@pytest.mark.parametrize(
    ("write", "format"),
    [
        (lambda folder: tif(folder / "g.tif", grid(bank)), "GeoTIFF"),
        (lambda folder: asc(folder / "g.asc", grid(bank)), "ESRI ASCII grid"),
        (lambda folder: xyz(folder / "g.xyz", ""), "XYZ"),
        (lambda folder: xyz(folder / "g.csv", "Easting (m),Northing (m),Elevation (m)\n"), "XYZ"),
    ],
)
def test_a_terrain(tmp_path, write, format):
    path = write(tmp_path)
    contents = slopewrap.inspect(path)
    assert contents["format"] == format and format in contents_text(contents)
    assert contents["low"] == pytest.approx([*CORNER, 4])
    assert contents["high"] == pytest.approx([CORNER[0] + 40, CORNER[1] + 20, 10])
    study = slopewrap.init(tmp_path / "study", from_file=path)
    study.write_text(study.read_text(encoding="utf-8").replace('= "?"', "= 20"), encoding="utf-8")
    assert Project(study, sampling=False).survey.ground.max() == pytest.approx(10)


def test_a_drawing(tmp_path):
    document = ezdxf.new()
    document.modelspace().add_lwpolyline([[0, 0], [9, 0], [0, 5]], close=True, dxfattribs={"layer": "clay"})
    document.saveas(tmp_path / "a.dxf")
    contents = slopewrap.inspect(tmp_path / "a.dxf")
    assert contents["layers"] == [{"name": "clay", "lines": 1, "hatches": 0}] and contents["high"] == [9, 5]
    assert "clay" in contents_text(contents)


def test_readings_with_places_are_site_data(tmp_path):
    path = tmp_path / "vanes.csv"
    path.write_text("x,y,depth (m),su (kPa)\n5,0,1,20\n5,0,2,24\n5,0,3,27\n")
    assert slopewrap.inspect(path)["readings"] == 3
    study = tomllib.loads(slopewrap.init(tmp_path / "study", from_file=path).read_text(encoding="utf-8"))
    assert study["site"]["data"][0]["file"] == "../vanes.csv"


@pytest.mark.parametrize(
    ("name", "program"), [("a.sli", "Slide2"), ("a.SLMD", "Slide2"), ("a.gsz", "GeoStudio")]
)
def test_another_programs_file_is_named(tmp_path, name, program):
    (tmp_path / name).write_bytes(b"PK\x03\x04")
    with pytest.raises(slopewrap.InputError, match=f"is a {program} file.*DXF"):
        slopewrap.inspect(tmp_path / name)
    with pytest.raises(slopewrap.InputError, match=f"is a {program} file.*DXF"):
        slopewrap.init(tmp_path / "study", from_file=tmp_path / name)
