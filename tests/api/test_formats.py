"""`inspect` and `init --from` know each kind of file."""

import re
import shutil
import tomllib
from pathlib import Path

import ezdxf
import openpyxl
import pytest
from slopes import XIAO
from terrains import CORNER, asc, bank, grid, tif

import slopewrap
from slopewrap.api.imports.formats import format_of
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


def test_points_in_feet_give_the_terrain_its_unit(tmp_path):
    path = xyz(tmp_path / "g.csv", "Easting (ft),Northing (ft),Elevation (ft)\n")
    assert slopewrap.inspect(path)["metres_in_its_unit"] == 0.3048
    study = slopewrap.init(tmp_path / "study", from_file=path)
    study.write_text(study.read_text(encoding="utf-8").replace('= "?"', "= 20"), encoding="utf-8")
    assert Project(study, sampling=False).survey.ground.max() == pytest.approx(3.048)


@pytest.mark.parametrize(
    ("header", "format"),
    [
        ("Id,Northing,Easting,Elevation", "XYZ"),
        ("x,y,h", "XYZ"),
        ("x,y,depth", "XYZ"),
        ("x,y,z,Pore pressure (kPa)", "pressure grid"),
        ("Piezometer,x,y,Head (m)", "pressure grid"),
        ("x,y,depth,Pore pressure (kPa)", "site"),
        ("x,y,elevation,su", "site"),
        ("x,y,depth,water content", "site"),
        ("depth,year,w", "site"),
        ("Year,Month,Day,Rain (mm)", "rain record"),
        ("Tijd,Neerslag (mm/uur)", "rain record"),
        ("Terugkeertijd (jaar),Neerslag (mm)", "hazard curve"),
        ("T (years),Rain (mm)", "hazard curve"),
        ("T,Level", "hazard curve"),
    ],
)
def test_a_header_says_what_a_table_is(tmp_path, header, format):
    row = ["7"] * len(header.split(","))
    (tmp_path / "a.txt").write_text(f"Site,12\n{header}\n{','.join(row)}", encoding="utf-16")
    book = openpyxl.Workbook()
    book.active.append(["About this file"])
    sheet = book.create_sheet("Data")
    sheet.append(header.split(","))
    sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    assert format_of(tmp_path / "a.txt") == format_of(tmp_path / "a.xlsx") == format


def test_a_table_of_anything_else_is_refused_with_the_headers_to_use(tmp_path):
    (tmp_path / "a.csv").write_text("a,b\n1,2\n3,4")
    with pytest.raises(slopewrap.InputError, match=r"a\.csv: has no header that says.*return period"):
        slopewrap.inspect(tmp_path / "a.csv")


@pytest.mark.parametrize(
    ("name", "key", "shown"),
    [
        ("rain_plain.csv", "seepage.rain", r"Total in mm +136\n"),
        ("haz_cm_nap.csv", "assessment.hazard", r"1000 +4\n"),
        ("grid_Nm2.csv", "pressure_grid.file", r"Range +-39.24, 58.86"),
    ],
)
def test_a_study_starts_from_a_table_and_lacks_only_what_it_marks(tmp_path, name, key, shown):
    path = shutil.copy(Path(__file__).parents[1] / "cases" / "tables" / name, tmp_path)
    assert re.search(shown, contents_text(slopewrap.inspect(path)))
    study = slopewrap.init(tmp_path, from_file=path)
    text = study.read_text(encoding="utf-8")
    table, file_key = key.split(".")
    assert tomllib.loads(text)[table][file_key] == name
    values = {
        "polygon": XIAO,
        "unit_weight": 19,
        "cohesion": 30,
        "friction_angle": 25,
        "mean": 30,
        "cov": 0.3,
    }
    values |= {"permeability": 1e-6, "alpha": 0.5, "n": 1.8, "theta_s": 0.4, "theta_r": 0.05}
    values |= {"left": 3, "right": 2, "load": '"water.rise"'}
    text = re.sub(r'(\w+) = "\?"', lambda blank: f"{blank[1]} = {values[blank[1]]}", text)
    if table == "assessment":
        text += "[water]\ntable = [[0, 1], [40, 1]]\n"
    study.write_text(text, encoding="utf-8")
    assert getattr(Project(study, sampling=False).study, table)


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
