"""Tables that are easy to misread. Each value follows from the file and the definition of its unit."""

from pathlib import Path

import numpy as np
import pytest

import slopewrap

TABLES = Path(__file__).parents[1] / "cases" / "tables"


@pytest.mark.parametrize(
    ("name", "millimetres"),
    [
        ("rain_plain.csv", 136),
        ("rain_two_downloads.csv", 136),
        ("rain_note_row.csv", 136),
        ("rain_two_sheets.xlsx", 136),
        ("rain_row_twice.csv", 136),
        ("rain_hourly_accumulation.csv", 136),
        ("rain_10min_hsuffix.csv", 136),
        ("rain_mm_sp_h.csv", 3 * 136),
        ("rain_mm_u.csv", 3 * 136),
        ("rain_tenths.csv", 13.6),
        ("rain_weighing_gauge.csv", 11.7),
    ],
)
def test_rain(name, millimetres):
    assert slopewrap.inspect(TABLES / name)["total_in_mm"] == pytest.approx(millimetres)


@pytest.mark.parametrize(
    ("name", "years", "first_load"),
    [
        ("haz_note.csv", [2, 100, 1000, 10_000], 1.6),
        ("haz_ft_navd.csv", [10, 100, 1000, 10_000], 8 * 0.3048),
        ("haz_cm_nap.csv", [10, 100, 1000, 10_000], 2.5),
        ("haz_ms2.csv", [10, 100, 1000, 10_000], 0.03 / 9.80665),
        ("haz_months.csv", [0.5, 1, 10, 100], 1),
        ("haz_nonexceed.csv", [2, 10, 100, 1000], 1.6),
        ("haz_poe_50a.csv", -50 / np.log([0.5, 0.9, 0.98]), 0.03),
        ("stray_B.xlsx", [10, 100, 1000], 0.03),
    ],
)
def test_hazard(name, years, first_load):
    rows = slopewrap.inspect(TABLES / name)["rows"]
    assert [row["return_period_in_years"] for row in rows] == pytest.approx(years)
    assert rows[0]["load"] == pytest.approx(first_load)


@pytest.mark.parametrize(
    ("name", "width", "greatest"),
    [("grid_Nm2.csv", 40, 58.86), ("grid_slash_MPa.csv", 40, 60), ("grid_feet.csv", 12.192, 5.89 * 0.3048)],
)
def test_pressures(name, width, greatest):
    contents = slopewrap.inspect(TABLES / name)
    assert contents["high"][0] == pytest.approx(width)
    assert contents["range"][1] == pytest.approx(greatest)


def test_a_survey_of_two_days_is_whole():
    contents = slopewrap.inspect(TABLES / "xyz_two_days.csv")
    assert np.subtract(contents["high"], contents["low"])[:2].tolist() == [39, 39]
    assert contents["share_without_data"] == 0


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("rain_two_stations.csv", "several gauges"),
        ("rain_rate_gap.csv", "gap of 98 hours"),
        ("grid_excess.csv", "not the whole pressure"),
        ("grid_times.csv", "several times"),
    ],
)
def test_what_is_ambiguous_is_refused(tmp_path, name, message):
    with pytest.raises(slopewrap.InputError, match=f"{name}: .*{message}"):
        slopewrap.inspect(TABLES / name)
    with pytest.raises(slopewrap.InputError, match=f"{name}: .*{message}"):
        slopewrap.init(tmp_path, from_file=TABLES / name)
