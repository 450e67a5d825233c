"""Rain records and grids of pressures, as gauges and programs save them."""

from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from slopewrap import InputError
from slopewrap.readers.site.pressures import read_pressures
from slopewrap.readers.site.rain import read_rain

RAIN = [[0, 2], [0.5, 5], [1, 0], [1.5, 1], [2, 0]]  # 1, 2.5, 0 and 0.5 mm in half hours
RECORDS = [
    "hours,mm/h\n0,2\n0.5,5\n1,0\n1.5,1\n",
    "Cumulative gauge in inches,\nhours,mm/h\n0,2\n0.5,5\n1,0\n1.5,1\n",
    "time cm/h\n0 0.2\n0.5 0.5\n1 0\n1.5 0.1\n",
    "Rain gauge,Time zone UTC\nLat,52,Lon,4\nhours,mm/h\n0,2\n0.5,5\n1,0\n1.5,1\n",
    "hours,rain,units\n0.5,0.1,cm\n1,0.25,cm\n1.5,0,cm\n2,0.05,cm",
    "0 2\n0.5 5\n1 0\n1.5 1\n",
    "Time (min)\tIntensity (cm/h)\n0\t0.2\n30\t0.5\n60\t0\n90\t0.1",
    "elapsed (h),rain (mm)\n0.5,1\n1,2.5\n1.5,0\n2,0.5",
    "Station 12, Hill Farm\n\nTime,Rain (mm),Quality\n2024-02-29T23:30Z,1,1\n2024-03-01T00:00Z,2.5,1\n"
    "2024-03-01T00:30Z,0,1\n2024-03-01T01:00Z,0.5,1",
    "Datum;Zeit;Niederschlag [mm]\r\n31.01.2024;23:30;1,0\r\n31.01.2024;24:00;2,5\r\n01.02.2024;00:30;0\r\n"
    "01.02.2024;01:00;0,5\r\nSumme;;4",
    '"#","Date Time","Cumulative rain (mm)","Temp"\n1,01/02/24 11:00:00 PM,7,3\n2,01/02/24 11:30:00 PM,8,3\n'
    "3,01/03/24 12:00:00 AM,10.5,2\n4,01/03/24 12:30:00 AM,10.5,2\n5,01/03/24 01:00:00 AM,0.5,2",
    '"TOA5","CR300"\n"TIMESTAMP","RECORD","Rain_mm_Tot"\n"TS","RN","mm"\n"","","Tot"\n'
    '"2024-05-01 10:30:00",0,1\n"2024-05-01 11:00:00",1,2.5\n"2024-05-01 11:30:00",2,0\n'
    '"2024-05-01 12:00:00",3,0.5',
    "STATIONS_ID;MESS_DATUM;QN;RR (0.1 "
    "mm)\n44;202401011030;3;10\n44;202401011100;3;25\n44;202401011130;3;0\n44;202401011200;3;5",
    "date,rain (mm)\n3 Mar 2024 12:00,0.5\n3 Mar 2024 11:30,0\n3 Mar 2024 11:00,2.5\n3 Mar 2024 10:30,1",
    "time,precip_mm\n2024-10-27 02:00+02:00,1\n2024-10-27 02:30+02:00,2.5\n2024-10-27 "
    "02:00+01:00,0\n2024-10-27 02:30+01:00,0.5",
    "Year,Month,Day,Hour,Minute,Rainfall "
    "(mm)\n2024,1,1,9,30,1\n2024,1,1,10,0,2.5\n2024,1,1,10,30,0\n2024,1,1,11,0,0.5",
    "time (mm:ss),rain (mm)\n30:00,1\n60:00,2.5\n90:00,0\n120:00,0.5",
    "time,rain (mm)\n2024-10-27 02:00 CEST,1\n2024-10-27 02:30 CEST,2.5\n2024-10-27 02:00 CET,0\n"
    "2024-10-27 02:30 CET,0.5",
    "time,tz_cd,rain (mm)\n2024-03-10 01:00,EST,1\n2024-03-10 01:30,EST,2.5\n2024-03-10 03:00,EDT,0\n"
    "2024-03-10 03:30,EDT,0.5",
    "TOA5,CR1000\nTIMESTAMP,RECORD,BattV_Min,Rain_mm_Tot\nTS,RN,Volts,mm\n,,Min,Tot\n"
    "2024-05-01 10:30,0,12.6,1\n2024-05-01 11:00,1,NAN,2.5\n2024-05-01 11:30,2,-6999,0\n"
    "2024-05-01 12:00,3,12,0.5",
    "flag,hours,rain (mm)\n,0.5,1\nmax,1,2.5\nmin,1.5,0\n,2,0.5\nTotal,,4",
]


def read(tmp_path, text, encoding="utf-8", duration=1):
    (tmp_path / "gauge.csv").write_bytes(text.encode(encoding))
    return read_rain(tmp_path / "gauge.csv", duration)


@pytest.mark.parametrize("text", RECORDS)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_one_storm_however_it_is_saved(tmp_path, text, encoding):
    assert read(tmp_path, text, encoding)[0] == pytest.approx(np.array(RAIN))


STORM = [0, 20, 35, 40, 25, 10, 2, 0, 0, 1, 0, 0, 2, 1, 0, 0]  # 136 in all


def storm(minutes=60):
    start = datetime(2024, 11, 4)
    return [f"{start + timedelta(minutes=k * minutes)},{value}" for k, value in enumerate(STORM)]


def total(rain):
    return rain[:-1, 1] @ np.diff(rain[:, 0])


@pytest.mark.parametrize(
    ("header", "minutes", "millimetres"),
    [
        ("Rain (mm)", 60, 136),
        ("Rain (mm / h)", 180, 408),
        ("Neerslag (mm/uur)", 180, 408),
        ("Rain (mm) per hour", 180, 408),
        ("Rain [mm h⁻¹]", 180, 408),
        ("rain_mm_hr", 180, 408),
        ("Rain (mm/10min)", 60, 816),
        ("Precipitation (kg m-2 d-1)", 60, 136 / 24),
        ("Niederschlag (l/m²)", 60, 136),
        ("1-hour rainfall accumulation (mm)", 60, 136),
        ("Hourly accumulated rain (mm)", 60, 136),
        ("Rain H (mm)", 10, 136),
        ("Rain (1/10 mm)", 60, 13.6),
        ("Rain in tenths of mm", 60, 13.6),
        ("Rain (hundredths of an inch)", 60, 1.36 * 25.4),
        ("Rain inches total", 1440, 136 * 25.4),
        ("RainIn", 1440, 136 * 25.4),
        ("Rain gauge 2 mm", 60, 136),
    ],
)
def test_the_header_gives_the_unit(tmp_path, header, minutes, millimetres):
    rain, _ = read(tmp_path, "\n".join([f"Time,{header}", *storm(minutes)]))
    assert total(rain) == pytest.approx(millimetres)


@settings(max_examples=40)
@given(
    st.lists(
        st.tuples(
            st.integers(1, len(STORM)),
            st.sampled_from(
                [
                    "Time,Rain (mm)",
                    "Gauge cleaned,",
                    "Cleaned, by JS",
                    "# 2,3",
                    "",
                    ",",
                    "Total,9",
                    "Site,12",
                    None,
                ]
            ),
        ),
        max_size=4,
    )
)
def test_nothing_between_the_rows_loses_any(tmp_path_factory, extras):
    rows = storm()
    for at, extra in sorted(extras, key=lambda extra: -extra[0]):
        rows.insert(at, rows[at - 1] if extra is None else extra)  # None is a row that comes twice
    rain, _ = read(tmp_path_factory.mktemp("rain"), "\n".join(["Site,12", "Time,Rain (mm)", *rows]))
    assert total(rain) == pytest.approx(136)


def test_every_sheet_is_read_in_any_order(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Latitude", 52.1])
    for name, rows in (("Late", storm()[3:]), ("Early", storm()[:5])):
        sheet = book.create_sheet(name)
        for row in ["Time,Rain (mm)", *rows]:
            sheet.append(row.split(","))
    book.save(tmp_path / "gauge.xlsx")
    assert total(read_rain(tmp_path / "gauge.xlsx", 1)[0]) == pytest.approx(136)
    sheet["B3"] = "#REF!"
    book.save(tmp_path / "gauge.xlsx")
    with pytest.raises(InputError, match='line 3 of sheet Early: column 2 is "#REF!"'):
        read_rain(tmp_path / "gauge.xlsx", 1)


@pytest.mark.parametrize(
    ("totals", "millimetres"),
    [
        ([412.3, 412.3, 415, 420.1, 420, 420.1, 424], 11.7),
        ([990, 995, 999.9], 9.9),
        ([0, 0.4, 0, 0.2, 6, 20, 3, 4], 24.4),
    ],
)
def test_a_running_total_has_noise_and_resets(tmp_path, totals, millimetres):
    text = "hours,Cumulative rain (mm)\n" + "".join(f"{k},{value}\n" for k, value in enumerate(totals))
    assert total(read(tmp_path, text)[0]) == pytest.approx(millimetres)


def test_the_worlds_records_are_rain(tmp_path):
    for hours, depth in ((1 / 60, 38), (0.7, 305), (24, 1825), (96, 4936)):
        text = f"hours,rain (mm)\n0,0\n{hours},{depth}"
        assert total(read(tmp_path, text)[0]) == pytest.approx(depth)


def test_two_tips_of_a_bucket_in_one_minute_both_count(tmp_path):
    text = "minutes,rain (mm)\n" + "".join(f"{minute},0.2\n" for minute in (3, 7, 7, 8, 15))
    assert total(read(tmp_path, text)[0]) == pytest.approx(1)


def test_a_million_rows_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"gauge\.csv: has over 200,000 rows"):
        read(tmp_path, "hours,rain (mm)\n" + "1,0\n" * 10**6)


def test_a_workbook_in_inches(tmp_path):
    book = openpyxl.Workbook()
    for row in [["Date", "Precipitation (in)"], *([datetime(2024, 1, day), day / 10] for day in (1, 2))]:
        book.active.append(row)
    book.save(tmp_path / "gauge.xlsx")
    assert read_rain(tmp_path / "gauge.xlsx", 48)[0] == pytest.approx(
        np.array([[0, 2.54 / 24], [24, 5.08 / 24], [48, 0]])
    )


@settings(max_examples=30)
@given(
    st.lists(st.tuples(st.integers(1, 300), st.integers(0, 400)), min_size=2, max_size=30),
    st.sampled_from(["%Y-%m-%d %H:%M", "%d/%m/%Y %H:%M", "%d.%m.%y %H:%M:%S", "%m/%d/%Y %I:%M %p"]),
    st.sampled_from([",.", ";,", "\t,", "\t."]),
)
def test_no_rain_is_lost_or_made(tmp_path_factory, readings, form, marks):
    minutes, tenths = np.array(readings).T
    times = (datetime(2024, 3, 25) + timedelta(minutes=int(elapsed)) for elapsed in np.cumsum(minutes))
    rows = [
        f"{time:{form}}{marks[0]}" + f"{depth / 10:.1f}".replace(".", marks[1])
        for time, depth in zip(times, tenths, strict=True)
    ]
    hours, rates = read(tmp_path_factory.mktemp("rain"), "\n".join([f"Time{marks[0]}Rain (mm)", *rows]))[0].T
    assert rates[:-1] @ np.diff(hours) == pytest.approx(tenths.sum() / 10)
    assert (hours[0], rates[-1]) == (0, 0)


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("date,rain\n2024-01-01,1\n2024-01-02,0", "read as mm in each interval"),
        ("date,rain (mm)\n01/03/2024,1\n02/03/2024,0", "day/month/year"),
        ("hours,rain (mm)\n1,1\n2,1\n3,0\n9,1", "1 gaps"),
        ("hours,rain (mm)\n1,1\n2,2\n3,4\n4,9", "running total"),
        ("hours,mm/h\n0,1\n2,1", "ends at 4 hours"),
    ],
)
def test_what_is_assumed_is_said(tmp_path, text, note):
    assert note in " ".join(map(str, read(tmp_path, text, duration=8)[1]))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("hours,rain (mm)\n1,1\n2,-999\n3,1", "line 3: .* is -999"),
        ("hours,rain (mm)\n1,1\n2,\n3,1\n4,1", "line 3: column 2 is empty"),
        ("hours,rain (mm)\n1,1\n2,1\n3,1\n4,n/a", 'line 5: column 2 is "n/a"'),
        ("hours,rain (mm)\n1,1\n3,1\n2,1\n4,1", "line 4: the time goes back"),
        ("date,rain (mm)\n2024-01-01,1\n2024-13-01,1", "line 3: .* is not a date"),
        ("hours,rain A (mm),rain B (mm)\n1,1,2\n2,1,2", "any of the columns"),
        ("hours,rain (mm)\n1,1\n#REF!,1\n3,1\n4,1", "line 3: column 1"),
        ("hours,rain (tips)\n1,1\n2,1", 'is in "tips"'),
        ("hours,rain (mm/shift)\n1,1\n2,1", 'is in "mm/shift"'),
        ("hours,rain (mm x 10)\n1,1\n2,1", 'is in "mm x 10"'),
        ("hours,rain x0.1 mm\n1,1\n2,1", "may be a scale"),
        ("hours,rain mm h\n1,1\n2,1", 'is in "mm h"'),
        ("# RH in 0.1 mm\nhours,RH\n1,1\n2,1", "line 1 mentions 0.1 mm"),
        ("hours,rain (mm)\n1,1\nThe rest is in inches\n2,1", "line 3 mentions inches"),
        ("hours,Evaporation (mm)\n1,1\n2,1", "no column of rain"),
        ("hours,snow (cm)\n1,1\n2,1", "no column of rain"),
        pytest.param("1" * 50_000 + "x," + "1 " * 20_000 + "x", "no rows of numbers", id="a very long line"),
        ("time (tides),rain (mm)\n1,1\n2,1", 'is in "tides"'),
        ("hours,rain (mm)\n1,1\n2,1\nhours,rain (in)\n3,1", "line 4 starts a table"),
        ("hours,rain (mm)\n1,1\n2,1\n3;1\n4,1", "line 4"),
        ("hours,rain (mm)\n1,1\n2,1\n2,3\n3,1", "lines 3 and 4 are different readings"),
        ("hours,Station,rain (mm)\n1,Upper,1\n1,Lower,1\n2,Upper,3\n2,Lower,3", "Upper and Lower"),
        ("hours,Where,rain (mm)\n1,Upper,1\n1,Lower,1\n2,Upper,3\n2,Lower,3", "lines 2 and 3"),
        ("hours,24h rain (mm)\n1,1\n2,3\n3,2", "is for 24 hours, but its rows are 1 hours apart"),
        ("hours,accumulation (mm)\n1,1\n2,3\n3,2", "may be a running total"),
        ("hours,cumulative (mm)\n1,400\n2,402\n3,150\n4,151", "line 4: the running total falls"),
        ("hours,cumulative (mm)\n1,400\n2,402\n3,0\n4,402", "line 4: the running total falls"),
        (
            "Time,Rain (mm/h)\n2024-11-04 00:00,5\n2024-11-04 01:00,10\n2024-11-04 02:00,8\n"
            "2024-11-08 04:00,3\n2024-11-08 05:00,2",
            "gap of 98 hours between lines 4 and 5",
        ),
        ("hours,rain (mm)\n1,1\n2,99.9\n3,6999\n4,4", r"line 4: rain \(mm\) is 6999, which marks"),
        ("days,rain (in)\n1,0.1\n2,99.99\n3,0", r"line 3: rain \(in\) is 99.99, which marks"),
        ("hours,rain (mm)\n1,1\n2,888\n3,1", "line 3: 888 mm in 1 hours is more rain than"),
        ("hours,rain (mm/h)\n0,1\n1,888\n2,1", "line 3: 888 mm in 1 hours is more rain than"),
        ("hours,cumulative (mm)\n1,1\n2,889\n3,890", "line 3: 888 mm in 1 hours is more rain than"),
        ("time,rain (mm)\n2024-10-27 01:00 GMT,1\n2024-10-27 03:00 IST,1", "line 3: .* no known time zone"),
        ("hours,rain (mm)\nh,in\n1,1\n2,1", 'is in "mm and in"'),
        ("", "no rows of numbers"),
    ],
)
def test_a_record_that_cannot_be_read_says_where(tmp_path, text, message):
    with pytest.raises(InputError, match=f"gauge.csv: .*{message}"):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "asked", "quantity", "last"),
    [
        (
            "Node,X (m),Y (m),Pore-Water Pressure (kPa),Total Head (m)\n1,0,0,9,1\n2,3,4,5.5,2",
            None,
            "pressure",
            [3, 4, 5.5],
        ),
        ("x [m];y [m];z [m];pressure head [ft]\n0;0;0;1\n3;4;0;10,0", None, "pressure_head", [3, 4, 3.048]),
        ("x\ty\tz\tu (Pa)\n0\t0\t0\t1\n3\t4\t5\t2000", None, "pressure", [3, 4, 5, 2]),
        ("x,y,u,head\n0,0,9,1\n3,4,5,2", "total_head", "total_head", [3, 4, 2]),
        ("x,y,Pore pressure N/m2\n0,0,1\n3,4,2000", None, "pressure", [3, 4, 2]),
        ("x/m,y/m,pressure/MPa\n0,0,1\n3,4,0.06", None, "pressure", [3, 4, 60]),
        ("X feet,Y feet,Total head feet\n0,0,1\n10,20,5", None, "total_head", [3.048, 6.096, 1.524]),
        ("x,y,Excess pressure,Pore pressure\n0,0,1,1\n3,4,5,6", None, "pressure", [3, 4, 6]),
        ("X,Y,Pore Pressure (K Pa)\n0,0,1\n3,4,6", None, "pressure", [3, 4, 6]),
        ("x,y,pressure,unit\n0,0,1,kPa\n3,4,0.06,MPa", None, "pressure", [3, 4, 60]),
        ("0 0 1\n3 4 2", "total_head", "total_head", [3, 4, 2]),
        ("x,y,head (m)\n0,0,1\n3,4,2", "pressure_head", "pressure_head", [3, 4, 2]),
        ("x,y (m AOD),head (m AOD)\n0,0,1\n3,4,2", None, "total_head", [3, 4, 2]),
        ("x,y,total head\n0,990,998\n3,991,999", None, "total_head", [3, 991, 999]),
        ("id,x,y,u\n#1,0,0,1\n#2,3,4,2", None, "pressure", [3, 4, 2]),
        ("piezometer,x,y,u\nP1,0,0,1\n#2,3,4,2", None, "pressure", [3, 4, 2]),
        ("id,x,y,u\n1,0,0,1\nMax,3,4,2", None, "pressure", [3, 4, 2]),
        ("id,x,y,u\nA,0,0,1\nB,3,4,2.5\nMean,1.5,2,1.8\nMax,3,4,2.5", None, "pressure", [3, 4, 2.5]),
    ],
)
def test_a_grid_of_pressures(tmp_path, text, asked, quantity, last):
    (tmp_path / "grid.csv").write_text(text, encoding="utf-8")
    points, read_quantity = read_pressures(tmp_path / "grid.csv", asked)
    assert (read_quantity, len(points)) == (quantity, 2)
    assert points[-1] == pytest.approx(last)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y,Excess pore pressure (kPa)\n0,0,1\n3,4,2", "Excess pore pressure .* is not the whole"),
        ("time (d),x,y,pressure (kPa)\n0,0,0,1\n10,0,0,5", "lines 2 and 3 give one point two values"),
        ("x,y,u\n0,0,1\n3,4,2\nx,y,u\n0,0,5\n3,4,6", "several times or stages"),
        ("x,y,Overburden pressure (kPa)\n0,0,1\n3,4,2", "Overburden .* is not the whole"),
        ("x,y,pressure/torr\n0,0,1\n3,4,2", 'is in "torr"'),
        ("x,y,pressure torr\n0,0,1\n3,4,2", 'ends in "torr"'),
        ("x,y,total head (kPa)\n0,0,1\n3,4,2", 'is in "kPa"'),
        ("x,y,u (MPa)\n0,0,1\n3,4,2\n5,5,-999", "line 4: .* marks a missing value"),
        ("x,y,total head\n0,0,1\n3,4,2\n5,5,9999", "line 4: .* marks a missing value"),
        ("x,y,u (Pa)\n0,0,-20000\n3,4,90000\n5,5,-9999", "line 4: .* marks a missing value"),
        ("x,y,head (m)\n0,0,1\n3,4,2", "total head or the pressure head.*quantity"),
        ("x,y,head (m below ground)\n0,0,1\n3,4,2", "is measured downwards"),
        ("x,y,total head above ground (m)\n0,0,1\n3,4,2", "from the ground"),
        ("x,y (m bgl),u\n0,0,1\n3,4,2", r"y \(m bgl\) is measured downwards"),
        ("x,y,pressure head (m AOD)\n0,0,1\n3,4,2", "is a level"),
        ("x,y,pressure (psf)\n0,0,1\n3,4,2", "x has no unit, but another is in psf"),
        ("x (mm),y,u (kPa)\n0,0,1\n3,4,2", "y has no unit, but another is in mm"),
        pytest.param("x,y,u\n" + "0,0,1\n" * 500_001, "over 500,000 rows", id="too many rows"),
    ],
)
def test_a_grid_that_may_hold_something_else_is_refused(tmp_path, text, message):
    (tmp_path / "grid.csv").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=f"grid.csv: .*{message}"):
        read_pressures(tmp_path / "grid.csv", None)
