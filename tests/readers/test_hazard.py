import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import slopewrap as sw
from slopewrap.runs.assessment.fragility import Fragility
from slopewrap.runs.assessment.hazard import Hazard, hazard_of

ROWS = [[10, 2.5], [100, 3.4], [1000, 4]]


def read(folder, text):
    (folder / "h.csv").write_text(text, encoding="utf-8")
    hazard = hazard_of(sw.Assessment(load="water.rise", hazard="h.csv"), folder)
    return np.column_stack([hazard.periods, hazard.loads])


@pytest.mark.parametrize(
    "text",
    [
        "10,2.5\n100,3.4\n1000,4\n",
        "\ufeffRiver gauge 12\n\nReturn period (years);Level (m)\r\n10;2,5\r\n100;3,4\r\n1000;4,0\r\n",
        "Level [m]\tARI\n4\t1000\n3.4\t100\n2.5\t10\n",
        "AEP (%),stage\n10,2.5\n1,3.4\n0.1,4\n",
        "AEP,stage\n10%,2.5\n1%,3.4\n0.1%,4\n",
        "Annual exceedance probability,PGA (g)\n1E-1,2.5\n1e-2,3.4\n0.001,4\n",
        'Event,level,Notes\n1 in 10,2.5,seen\n1:100,3.4,\n"1/1000",4,modelled\n',
        "Frequency (1/year),level\n1/10,2.5\n1/100,3.4\n1/1000,4\n",
        "T,AEP,Level\n10 years,0.1,2.5\n100-year,0.01,3.4\n1000 yr,0.001,4\n",
        "Return period (years),Level (m)\n10,2.5\nextrapolated below,\n100,3.4\n1000,4\n",
        "T,Level\n10,2.5\n100,3.4\nLevel,T\n3.4,100\n4,1000\n",
        "Return,Water\nperiod,level\n(years),(m)\n10,2.5\n100,3.4\n1000,4\n",
        "Return period,Rain rate (mm/h)\n10,2.5\n100,3.4\n1000,4\n",
        'Return period,Level\n10,2.5\n100,3.4\n"1,000",4\n',
        "Name,T,Level\nFrequent,10,2.5\nDesign,100,3.4\nMaximum,1000,4\n",
        "Name,T,Level\nMinimum,10,2.5\nAverage,100,3.4\nMax,1000,4\n",
        "From 50 years of records\nAnnual probability,Level\n0.1,2.5\n0.01,3.4\n0.001,4\n",
    ],
)
def test_a_table_as_people_save_it(tmp_path, text):
    assert read(tmp_path, text) == pytest.approx(np.array(ROWS))


@pytest.mark.parametrize(
    ("header", "size"),
    [
        ("Stage (ft NAVD88)", 0.3048),
        ("Stage feet", 0.3048),
        ("Stage (ft, above sea level)", 0.3048),
        ("Waterstand (cm NAP)", 0.01),
        ("Waterstand [m+NAP]", 1),
        ("Level mAOD", 1),
        ("level_mm", 0.001),
        ("PGA (m/s²)", 1 / 9.80665),
        ("PGA [cm s-2]", 1 / 980.665),
        ("PGA (gal)", 1 / 980.665),
        ("PGA (%g)", 0.01),
        ("Rain (in/day)", 25.4 / 24),
        ("Surcharge (psf)", 0.04788026),
    ],
)
def test_a_load_is_converted(tmp_path, header, size):
    rows = read(tmp_path, f"Return period (years);{header}\n10;2.5\n100;3.4\n1000;4")
    assert rows == pytest.approx(np.array(ROWS) * [1, size])


@pytest.mark.parametrize(
    ("header", "cells", "years"),
    [
        ("Return period (months)", [6, 12, 120], [0.5, 1, 10]),
        ("Annual non-exceedance probability", [0.5, 0.9, 0.999], [2, 10, 1000]),
        ("Cumulative probability (%)", [50, 90, 99], [2, 10, 100]),
        ("Exceedance probability in 50 a", [0.5, 0.1, 0.02], [72.13, 474.6, 2475]),  # -50 / ln(1 - p)
        ("PoE in 50.0 years", [0.5, 0.1, 0.02], [72.13, 474.6, 2475]),
        ("Investigation time: 50 years\nPoE", [0.5, 0.1, 0.02], [72.13, 474.6, 2475]),
        ("Investigation time:,50\nPoE", [0.5, 0.1, 0.02], [72.13, 474.6, 2475]),
        (
            "#,\"kind='mean', investigation_time=50.0, imt='PGA'\"\npoe",
            [0.5, 0.1, 0.02],
            [72.13, 474.6, 2475],
        ),
        ("PoE_50yr", [0.5, 0.1, 0.02], [72.13, 474.6, 2475]),
        ("Frequency (1/month)", [1, 0.1, 0.01], [1 / 12, 10 / 12, 100 / 12]),
        ("T", ["6 months", "2 years", 10], [0.5, 2, 10]),
    ],
)
def test_the_odds_are_converted(tmp_path, header, cells, years):
    text = f"{header},Level (m)\n" + "".join(f"{cell},{k}\n" for k, cell in enumerate(cells))
    assert read(tmp_path, text)[:, 0] == pytest.approx(years, rel=1e-3)


@pytest.mark.parametrize(
    ("load", "words"), [("loads.seismic.coefficient", "in g"), ("seepage.rain_factor", "plain")]
)
def test_a_unit_must_suit_the_load(tmp_path, load, words):
    (tmp_path / "h.csv").write_text("T,size (mm)\n10,1\n100,2", encoding="utf-8")
    with pytest.raises(sw.InputError, match=words):
        hazard_of(sw.Assessment(load=load, hazard="h.csv"), tmp_path)


def test_a_workbook_and_a_probability_in_fifty_years(tmp_path):
    book = openpyxl.Workbook()
    for row in [["Probability of exceedance in 50 years", "PGA"], [0.1, 0.2], [0.02, 0.35]]:
        book.active.append(row)
    book.save(tmp_path / "h.xlsx")
    hazard = hazard_of(sw.Assessment(load="loads.seismic.coefficient", hazard="h.xlsx"), tmp_path)
    assert hazard.periods == pytest.approx([475, 2475], abs=0.5)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("T,low,high\n10,1,2\n100,2,3\n", "one of the load"),
        ("T,level (fathoms)\n10,1\n100,2\n", 'is in "fathoms"'),
        ("T,flow (m3/s)\n10,1\n100,2\n", 'is in "m3/s"'),
        ("T (tides),level\n10,1\n100,2\n", 'is in "tides"'),
        ("T,level\n10,1 ft\n100,2\n", "line 3: column 2 has no unit"),
        ("Levels in feet\nT,level\n10,1\n100,2\n", "line 1 mentions feet"),
        ("Probability,level\n0.5,1\n0.99,2\n", "non-exceedance"),
        ("Exceedance probability in the design life,level\n0.5,1\n0.1,2\n", "not for one year"),
        ("T,level\n10,1\n100,2\nT,PGA\n1000,3\n", "line 4 starts a table"),
        ("T,level\n10,1\n100,\n1000,3\n", "line 3"),
        ("T,level\n10,1\n100,3\n1000,2\n", "more severe"),
        ("AEP,level\n50,1\n10,2\n0.5,3\n", "per cent"),
        ("AEP,level\n50,1\n10,2\n1,3\n", "per cent"),
        ("Year,Peak level (m)\n1990,2\n1991,3\n", "calendar years"),
        ("0.1,1\n0.01,2\n", "no header"),
        ("PoE,level\n0.1,1\n0.02,2\nAll are for fifty years\n", "line 4 names a span"),
        ("50-year hazard\nPoE,level\n0.1,1\n0.02,2\n", "line 1 names a span"),
        ("T,level\n10,1\n100,2\nMaximum,7\n", "line 4: Maximum is no point"),
        ("T,level\n10,1\n100,2\n1000,999\n", "line 4: level is 999, which marks"),
        ("T,level (m bgl)\n10,2\n100,1\n", "is measured downwards"),
        pytest.param("T,level\n" + "10,1\n" * 10_001, "over 10,000 rows", id="too many rows"),
    ],
)
def test_a_table_that_may_mean_something_else_is_refused(tmp_path, text, words):
    with pytest.raises(sw.InputError, match=words):
        read(tmp_path, text)


steps = st.lists(st.floats(0.05, 1), min_size=3, max_size=6).map(np.cumsum)


@given(steps, st.sampled_from(["power", "exponential"]))
def test_a_hazard_passes_through_its_rows(loads, form):
    hazard = Hazard(np.column_stack([periods := 5.0 ** np.arange(1, len(loads) + 1), loads]).tolist(), form)
    assert hazard.load(periods) == pytest.approx(loads) and hazard.period(loads) == pytest.approx(periods)


@given(st.lists(st.floats(0, 1), min_size=2, max_size=8), st.integers(2, 200))
def test_pf_over_the_years_is_between_that_of_one_and_of_independent_ones(pf, years):
    fragility = Fragility(np.linspace(1, 6, len(pf)), np.array([sorted(pf)] * 3), 1)
    annual, life = (fragility.over(Hazard(ROWS), span)[0].sum() for span in (1, years))
    assert np.all(np.diff(fragility(np.linspace(0, 7, 50))[0]) > -1e-12)
    assert annual * (1 - 1e-9) <= life <= -np.expm1(years * np.log1p(-min(annual, 1 - 1e-12))) * (1 + 1e-6)
