import csv
import json
import re

import numpy as np
import openpyxl
import pytest
from decks import own_deck
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import slopewrap
from slopewrap import InputError
from slopewrap.api.cli import app
from slopewrap.api.imports.formats import format_of
from slopewrap.readers.site.read import read_site
from slopewrap.readers.site.values import column, net_cone_resistance

NAN = np.nan
GEF = """\
#GEFID= 1, 1, 0
#COLUMNINFO= 1, m, length, 1
#COLUMNINFO= 2, MPa (megaPascal), cone, 2
#COLUMNINFO= 3, kPa, water, 6
#COLUMNINFO= 4, m, true depth, 11
#COLUMNVOID= 3, 99.9
#COLUMNSEPARATOR= ;
#RECORDSEPARATOR= !
#MEASUREMENTVAR= 3, 0.75, -, area ratio
#LASTSCAN= 2
#TESTID= S1
#XYID= 31000, 1000.5, 2000.5
#ZID= 31000, -1.25
#EOH=
1.00;1.234;99.9;0.99;!
2.10;0.750;200;2.00;!
"""
AGS = """\
"GROUP","LOCA"
"HEADING","LOCA_ID","LOCA_NATE","LOCA_NATN","LOCA_GL"
"UNIT","","m","m","m"
"DATA","B1","100.5","200.5","3.25"

"GROUP","GEOL"
"HEADING","LOCA_ID","GEOL_TOP","GEOL_BASE","GEOL_DESC"
"UNIT","","m","m",""
"DATA","B1","0.0","4.5","Soft, grey CLAY"

"GROUP","IVAN"
"HEADING","LOCA_ID","IVAN_DPTH","IVAN_IVAN"
"UNIT","","m","kPa"
"DATA","B1","1.0","21.5"
"DATA","B1","2.0",">130"

"GROUP","SCPG"
"HEADING","LOCA_ID","SCPG_TESN","SCPG_CAR"
"DATA","C1","1","0.75"
"DATA","C1","2","0.50"

"GROUP","SCPT"
"HEADING","LOCA_ID","SCPG_TESN","SCPT_DPTH","SCPT_RES","SCPT_PWP2"
"UNIT","","","m","MN/m2","kN/m2"
"DATA","C1","1","1.0","0.5","100"
"DATA","C1","2","2.0","0.6","100"
"""


@pytest.fixture
def read(tmp_path):
    def read(text, **units):
        (tmp_path / "site.txt").write_text(text, encoding="utf-8")
        return read_site(tmp_path / "site.txt", units)

    return read


@pytest.mark.parametrize(
    "text",
    [
        "depth,su\n0.5,20\n1.5,\n2.5,1250.5",
        "Depth, strength and more\n\nDepth [m];Undrained strength, Su [kN/m²]\n0,5;20\n1,5;n/a\n2,5;1.250,5",
        "Depth\tCU\n(cm)\t(MPa)\n50\t0.02\n150\t-9999\n250\t1.2505\nAverage\t0.6\n",
        "depth_m,su_kPa,,\n-0.5,20,,\n-1.5,-999999,,\n\u22122.5,1 250.5,,",
        "# depth (m)  c (kPa)\n0.5  20\n1.5  -\n2.5  1250.5\nEnd of test 2",
        'depth,su\n0.5 m,20 kPa\n1.5 m,\n2500 mm,"1,2505 MPa"',
        "depth,su,unit\n0.5,20,kPa\n1.5,-9999,MPa\n2.5,1.2505,MPa",
        "depth,su\nm,kPa\n0.5,20\n1.5,\ndepth,su\nm,kPa\n2.5,1250.5",
        "id,from,to,su\nB,0,1,20\n,1,2,\n,2,3,1250.5\nTotal,3,6,1270.5",
    ],
)
def test_a_table_reads_the_same_however_it_is_typed(read, text):
    [sounding] = read(text).soundings
    assert_allclose(sounding.columns["depth"], [0.5, 1.5, 2.5])
    assert_allclose(sounding.columns["cohesion"], [20, NAN, 1250.5])


@given(
    values=st.lists(st.none() | st.integers(1, 50_000), min_size=1, max_size=8).filter(any),
    style=st.sampled_from([",.", ";,", ";.", "\t,", "\t.", "|."]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    titles=st.lists(st.sampled_from(["", "Sondé 4, west; 2020", "Depth,12"]), max_size=3),
    void=st.sampled_from(["", "-9999", "-999999", "n/a", "NaN"]),
    sign=st.sampled_from([1, -1]),
    mega=st.booleans(),
)
def test_any_way_of_saving(tmp_path_factory, values, style, encoding, end, titles, void, sign, mega):
    rows = [["Depth (m)", "qc (MPa)" if mega else "qc (kPa)"]]
    for i, value in enumerate(values):
        rows.append(
            [f"{sign * (i + 0.5)}", void if value is None else f"{value / 1000:.3f}" if mega else f"{value}"]
        )
    lines = [style[0].join(cell.replace(".", style[1]) for cell in row) for row in rows]
    path = tmp_path_factory.getbasetemp() / "any.txt"
    path.write_bytes(end.join(titles + lines).encode(encoding))
    [sounding] = read_site(path).soundings
    assert format_of(path) == "site"
    assert_allclose(sounding.columns["qc"], np.array(values, dtype=float))
    assert_allclose(sounding.columns["depth"], np.arange(len(values)) + 0.5)
    assert sounding.lines[0] == len(titles) + 2


@given(
    text=st.sampled_from([GEF, AGS, "id,depth,su\n,m,kPa\nA,1,2\nA,2,3\n", "depth su\n1 2\n2 3\n"]),
    edits=st.lists(
        st.tuples(st.floats(0, 1), st.integers(0, 9), st.text('",;\n-.09e#= ', max_size=3)), max_size=3
    ),
)
def test_a_damaged_file_is_read_or_named(tmp_path_factory, text, edits):
    for share, cut, new in edits:
        at = int(share * len(text))
        text = text[:at] + new + text[at + cut :]
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_text(text, encoding="utf-8")
    try:
        assert all(
            len(v) == len(sounding.lines)
            for sounding in read_site(path).soundings
            for v in sounding.columns.values()
        )
    except InputError as error:
        assert str(error).startswith(str(path))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("depth;su\n1;1,250\n2;950", "line 2: 1,250 may be 1250 or 1.250"),
        ("depth;su\n0,5;1.250\n2;950", "line 2: 1.250 may be 1250 or 1.250"),
        ("depth,su\n0,5,20\n1,5,21", "line 2 has 3 cells"),
        ("depth,su\n1,20\n2,<5", 'line 3: su is "<5"'),
        ("depth,su\n1,20\n-2,25", "line 3: the depth is -2, but 1 on line 2"),
        ("depth su phi\n1 20 30\n2 30", "line 3 has 2 cells"),
        ("depth,qc\nm,MPa\n1,2\nm,kPa\n2,2000", "line 4: the units change"),
        ("depth (m),qc\nft,MPa\n1,2", 'depth is in "m and ft"'),
        ("depth (m aOD),su\n49,20\n48,25", "is no depth below the ground"),
        ("depth,su,condition\n1,5,remoulded", "only remoulded"),
        pytest.param("depth,su\n" + "1,2\n" * 500_001, "over 500,000 rows", id="too many rows"),
        ("depth,qc\n1,2 MPa\n2,2000", "line 3: column 2 has no unit"),
        ('depth,su,remark\n1,20,"soft\n2,21,\n3,22,', "line 2: a quotation mark"),
        ("depth,su,depth,su\n1,20,1,30", "different headers"),
        ("1,20\n2,30", "holds no readings"),
        (GEF[:-12], "line 16 has 2 values"),
        (AGS.replace('"21.5"', '"21","5"'), "line 14 has 4 values"),
        ('<!DOCTYPE a [<!ENTITY e SYSTEM "other.txt">]><a xmlns="broservices.nl">&e;</a>', "DOCTYPE"),
    ],
)
def test_an_ambiguous_or_broken_file_is_refused(read, text, message):
    with pytest.raises(InputError, match=rf"site\.txt: .*{re.escape(message)}"):
        read(text)


def test_a_cone_resistance_needs_a_unit(read):
    [sounding] = read("depth,qc\n1,2").soundings
    assert "qc" not in sounding.columns
    with pytest.raises(InputError, match="may be in MPa or kPa"):
        column(sounding, "qc")
    assert column(read("depth,qc\n1,2", QC="MPa").soundings[0], "Cone resistance") == [2000]
    with pytest.raises(InputError, match="in kPa, not MPa"):
        read("depth,qc (kPa)\n1,2", qc="MPa")
    with pytest.raises(InputError, match="no such column"):
        read("depth,su\n1,2", qc="MPa")
    assert "not MPa" in read("depth (m),qc (kPa)\n1,2").notes[0]
    assert "Line 3: qc is 2e+06" in read("depth (m),qc (MPa)\n1,2\n2,2000").notes[0]


def test_columns_are_found_by_any_name_but_never_guessed(read):
    [sounding] = read("depth,su,c',su (remoulded),Water content (%),φ' (°)\n1,20,5,8,40,28").soundings
    names = ["SU", "c'", "su (remoulded)", "water content", "phi"]
    assert [column(sounding, name)[0] for name in names] == [20, 5, 8, 40, 28]
    with pytest.raises(InputError, match="may be the column su or c'"):
        column(sounding, "cohesion")
    with pytest.raises(InputError, match='Did you mean "water content"'):
        column(sounding, "watr content")


def test_a_reading_with_no_depth_is_named(read):
    assert read("depth (m),su (kPa)\n1,20\n,21").notes == [
        "Readings with no depth, as on line 3, cannot be used."
    ]


def test_names_split_a_table(read):
    one, two = read("id,borehole,x,y,su\n1,A,5,-1,20\n2,B,9,2,30\n3,A,5,3,40").soundings
    assert (one.name, one.lines.tolist(), one.columns["y"].tolist(), two.name) == ("A", [2, 4], [-1, 3], "B")


def test_titles_and_layers(read):
    [sounding] = read(
        "Easting:,10.5,Northing:,20\nGround level (m),3\ntop,base,soil\n0,2,peat\n2,5,clay"
    ).soundings
    assert (sounding.place, sounding.level, sounding.layers) == (
        (10.5, 20),
        3,
        [(0, 2, "peat"), (2, 5, "clay")],
    )


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["About this site"])
    sheet = book.create_sheet("CPT 1")
    for row in (["Title"], ["Depth", "qc"], ["m", "MPa"], [1, 1.234], ["1,5", None]):
        sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    [sounding] = read_site(tmp_path / "a.xlsx").soundings
    assert (sounding.name, sounding.lines.tolist()) == ("CPT 1", [4, 5])
    assert_allclose([sounding.columns["depth"], sounding.columns["qc"]], [[1, 1.5], [1234, NAN]])
    sheet["B5"] = "=B4*2"
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match="formula in B5"):
        read_site(tmp_path / "a.xlsx")


def test_a_stray_cell_costs_nothing(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Depth", "su"], [1, 20]):
        book.active.append(row)
    book.active["XFD900000"].number_format = "0.00"
    book.save(tmp_path / "a.xlsx")
    assert read_site(tmp_path / "a.xlsx").soundings[0].columns["cohesion"] == [20]
    book.active["XFD900000"] = "x"
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match="as far as column XFD and row 900,000"):
        read_site(tmp_path / "a.xlsx")


@pytest.mark.parametrize(
    ("header", "encoding"),
    [
        ("Tiefe (m);su (kN/m²);gamma (kN/m³)", "cp1252"),
        ("Tiefe [m];su [kN/m²];gamma [kN/m³]", "cp1252"),
        ("Tiefe (m);su (kPa);Wassergehalt üblich", "cp1252"),
        ("Głębokość (m);su (kPa);Wilgotność", "cp1250"),
        ("Глубина (м);su (кПа);Влажность", "cp1251"),
        ("深度 (m);su (kPa);含水量", "gbk"),
    ],
)
def test_code_pages(tmp_path, header, encoding):
    (tmp_path / "a.csv").write_bytes(f"{header}\n1;20;18\n2;25;19".encode(encoding))
    [sounding] = read_site(tmp_path / "a.csv").soundings
    assert (sounding.columns["depth"].tolist(), sounding.columns["cohesion"].tolist()) == ([1, 2], [20, 25])


def test_a_unit_in_the_wrong_code_page_is_refused_by_name(read):
    [sounding] = read("depth (m);su (кПа)".encode("cp1251").decode("cp1252") + "\n1;20\n2;25").soundings
    with pytest.raises(InputError, match=r'su is in "êÏà.*save it as UTF-8'):
        column(sounding, "su")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("depth (fathoms),su\n1,20", 'depth is in "fathoms"'),
        ("1,20\n2,21\ndepth,su\n3,22", "line 1 starts a table with no header"),
    ],
)
def test_no_unit_or_row_is_passed_over(read, text, message):
    with pytest.raises(InputError, match=message):
        column(read(text).soundings[0], "depth")


def test_readings_in_a_predrilled_hole_are_left_out(read):
    site = read(GEF.replace("#LASTSCAN", "#MEASUREMENTVAR= 13, 150, cm, predrilled\n#LASTSCAN"))
    assert site.soundings[0].columns["qc"].tolist() == [750]
    assert "predrilled to 1.5 m" in site.notes[0]


def test_remoulded_tests_are_left_out(read):
    rows = ["GROUP,TRIG", "HEADING,LOCA_ID,SAMP_TOP,SPEC_REF,TRIG_COND", "UNIT,,m,,"]
    rows += [
        "DATA,B1,1.0,1,UNDISTURBED",
        "DATA,B1,1.0,2,REMOULDED",
        "DATA,B1,2.0,1,Remolded",
        "DATA,B1,2.0,2,",
    ]
    rows += ["GROUP,TRIT", "HEADING,LOCA_ID,SAMP_TOP,SPEC_REF,TRIT_CU", "UNIT,,m,,kPa"]
    rows += ["DATA,B1,1.00,1,38", "DATA,B1,1.00,2,10", "DATA,B1,2.00,1,9", "DATA,B1,2.00,2,42"]
    site = read("\n".join(rows))
    assert column(site.soundings[0], "su").tolist() == [38, 42]
    assert "left out: 2, from line 12" in site.notes[0]


@pytest.mark.parametrize(("header", "word"), [("Condition", "R"), ("test", "Remoulded")])
def test_so_are_those_of_a_table(read, header, word):
    site = read(
        f"id,depth (m),su (kPa),{header},soil\nB,1,5,{word},\n,2,38,undisturbed,compacted fill\n,3,42,,"
    )
    assert (site.soundings[0].name, column(site.soundings[0], "su").tolist()) == ("B", [38, 42])
    assert "left out: 1, from line 2" in " ".join(site.notes)


def test_each_borehole_may_have_its_average(read):
    text = "id,depth,su\nA,1,20\nA,2,25\nAverage,1.5,22.5\nB,1,30\nB,4,41\nAverage,2.5,36\nMax,4,41"
    assert [(each.name, len(each.lines)) for each in read(text).soundings] == [("A", 2), ("B", 2)]


def test_a_code_far_from_the_other_values_is_void(read):
    site = read("depth (m),qc (kPa),elevation (m)\n1,900,9\n2,999,9999\n3,6999,7\n4,950,6")
    assert_allclose(column(site.soundings[0], "qc"), [900, 999, NAN, 950])
    assert_allclose(column(site.soundings[0], "elevation"), [9, NAN, 7, 6])
    assert "Line 4: qc is 6999" in site.notes[0]


def test_a_level_below_the_ground_is_no_elevation(read):
    with pytest.raises(InputError, match="is no elevation"):
        column(read("level (m bgl),su\n1,20").soundings[0], "elevation")


def test_gef_and_its_net_resistance(read):
    [sounding] = read(GEF).soundings
    assert (sounding.name, sounding.place, sounding.level) == ("S1", (1000.5, 2000.5), -1.25)
    assert_allclose(net_cone_resistance(sounding, 18)[0], [NAN, 750 + 0.25 * 200 - 36])
    assert_allclose(net_cone_resistance(sounding, 18, 0.5)[0], [NAN, 750 + 0.5 * 200 - 36])
    assert "promises 3" in read(GEF.replace("SCAN= 2", "SCAN= 3")).notes[0]


def test_net_resistance_from_qt_or_from_qc_alone(read):
    net, notes = net_cone_resistance(read("depth,qc (MPa),qt (MPa)\n2,1,1.1").soundings[0], 20)
    assert (net, notes) == ([1060], [])
    net, notes = net_cone_resistance(read("depth,qc (MPa),u2 (kPa)\n2,1,50").soundings[0], 20)
    assert net == [960] and "qc stands for qt" in notes[0]


def test_a_gef_borehole(read):
    header = (
        "#GEFID= 1\n#REPORTCODE= GEF-BORE-Report\n#COLUMNINFO= 1, m, a, 1\n#COLUMNINFO= 2, m, b, 2\n#EOH=\n"
    )
    assert read(header + "0 1.5 'Kz'\n1.5 4 'V'").soundings[0].layers == [(0, 1.5, "Kz"), (1.5, 4, "V")]


def test_ags(read):
    hole, cone = read(AGS).soundings
    assert (hole.place, hole.level, hole.layers) == ((100.5, 200.5), 3.25, [(0, 4.5, "Soft, grey CLAY")])
    assert_allclose(column(hole, "su"), [21.5, NAN])
    assert_allclose(net_cone_resistance(cone, 20)[0], [500 + 25 - 20, 600 + 50 - 40])


def test_a_repeated_ags_heading_is_refused(read):
    with pytest.raises(slopewrap.InputError, match="line 12 has the heading IVAN_IVAN twice"):
        read(AGS.replace('"IVAN_DPTH","IVAN_IVAN"', '"IVAN_DPTH","IVAN_IVAN","IVAN_IVAN"'))


def test_inspect(tmp_path, capsys):
    (tmp_path / "a.gef").write_text(GEF, encoding="utf-8")
    app(["inspect", str(tmp_path / "a.gef"), "--json"], standalone_mode=False)
    summary = json.loads(capsys.readouterr().out)
    assert (summary["readings"], summary["soundings"][0]["depth"]) == (2, [0.99, 2])
    assert summary["soundings"][0]["columns"]["u2"] == {"unit": "kPa", "range": [200, 200], "voids": 1}
    app(["inspect", str(tmp_path / "a.gef")], standalone_mode=False)
    assert re.search(r"qc +kPa +750 +1234 +0", capsys.readouterr().out)
    (tmp_path / "deck.txt").write_text("** depth, su\n** 1, 2\n" + own_deck(), encoding="utf-8")
    assert "nodes" in slopewrap.inspect(tmp_path / "deck.txt")


def test_real_files(real_files):
    with (real_files / "SOURCES.tsv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    sites = [row for row in rows if row["file"].startswith("site/")]
    files = [
        row for row in rows if (real_files / row["file"]).is_file() and row["file"][:3] not in ("fil", "out")
    ]
    assert sites and [row for row in files if format_of(real_files / row["file"]) == "site"] == sites
    for row in sites:
        expected = int(re.search(r"readings (\d+)", row["what it shows"])[1])
        assert slopewrap.inspect(real_files / row["file"])["readings"] == expected


def test_the_gef_and_the_xml_of_one_sounding_agree(real_files):
    [gef], [xml] = (read_site(path).soundings for path in sorted(real_files.glob("site/CPT000000217393*")))
    assert (gef.name, gef.place, gef.level, gef.area_ratio) == (
        xml.name,
        xml.place,
        xml.level,
        xml.area_ratio,
    )
    for name in ("depth", "qc", "qt", "fs", "u2"):
        assert_allclose(gef.columns[name], xml.columns[name])
