"""Every mistake names its key and a fix, and ordinary files just work."""

from contextlib import suppress

import pytest
from conftest import STUDY
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import slopewrap
from slopewrap.study.read import read_study

POLYGON = "[[0, 0], [40, 0], [40, 4], [30, 4], [18, 10], [0, 10]]"
COHESION = '{ distribution = "lognormal", mean = 40, cov = 0.3 }'


def soil(keys):
    return {"unit_weight = 20": f"unit_weight = 20\n{keys}"}


def top(tables):
    return {"seed = 3": tables}


def second_soil(polygon):
    sand = f"[soils.sand]\npolygon = {polygon}\nunit_weight = 18\ncohesion = 5"
    return {"[models.coarse]": f"{sand}\n[models.coarse]"}


MISTAKES = [
    ({"unit_weight": "unit_wieght"}, "soils.clay.unit_wieght: unknown key. Did you mean 'unit_weight'"),
    ({"[analysis]": "[analyses]"}, "analyses: unknown key. Did you mean 'analysis'"),
    ({"element_size = 4": "elementsize = 4"}, "models.coarse.elementsize: .*Did you mean 'element_size'"),
    ({"unit_weight = 20": ""}, "soils.clay.unit_weight: is missing"),
    ({"unit_weight = 20": 'unit_weight = "20"'}, "soils.clay.unit_weight: must be a number"),
    ({"unit_weight = 20": "unit_weight = true"}, "soils.clay.unit_weight: must be a number"),
    ({"unit_weight = 20": "unit_weight = nan"}, "soils.clay.unit_weight: must be"),
    ({"unit_weight = 20": "unit_weight = 20000"}, "soils.clay.unit_weight: .*kN/m3"),
    ({"unit_weight = 20": "unit_weight = 19,5"}, "line 6.*decimal point"),
    ({"unit_weight = 20": "unit_weight = 20 kN"}, "line 6.*number alone"),
    ({'"Test slope"': "\u201cTest\u201d"}, "line 1.*straight quotes"),
    ({"coarse.py": "C:\\Users\\me.py"}, "line 11.*single quotes"),
    ({COHESION: "-5"}, "soils.clay.cohesion: must be at least 0; it is -5"),
    ({COHESION: "0"}, "soils.clay.cohesion: the soil has no strength"),
    ({COHESION: "30"}, "soils: nothing is random"),
    ({"mean = 40": "mean = -40"}, "soils.clay.cohesion.mean: must be greater than 0"),
    ({"cov = 0.3": "cov = 30"}, "soils.clay.cohesion.cov: .*as 0.3"),
    ({"cov = 0.3": "cov = 0.3, std = 9"}, "soils.clay.cohesion: give either cov or std"),
    ({'"lognormal"': '"log-normal"'}, "soils.clay.cohesion.distribution: .*Did you mean 'lognormal'"),
    (soil("friction_angle = 90"), "soils.clay.friction_angle: must be less than 89"),
    (soil("friction_angle = 9\ntan_friction_angle = 0.2"), "tan_friction_angle: replaces friction_angle"),
    (
        soil("friction_angle = 30\ndilation_angle = 31"),
        "soils.clay.dilation_angle: is more than the friction",
    ),
    (soil('cross_correlation = [["cohesion", "ru", 0.5]]'), "cross_correlation: 'ru' is not a random"),
    (soil('cross_correlation = ["cohesion", "ru", 0.5]'), "entry 1: must be two properties and a coeff"),
    (soil('cross_correlation = [["cohesion", "cohesion", 0.5]]'), "cross_correlation: repeats cohesion"),
    (soil('cross_correlation = [["cohesion", "ru", 50]]'), "must be at most 1"),
    (soil("ru = 30"), "soils.clay.ru: must be less than 1"),
    (soil("tension_cutoff = 0"), "soils.clay.tension_cutoff: is called tensile_strength"),
    (soil('correlation = { model = "exponential", length = 2 }'), "correlation.length: is ambiguous"),
    (soil('correlation = { model = "exponential" }'), "correlation: give either distance or scale"),
    (soil('correlation = { model = "exponential", distance = 0 }'), "correlation.distance: must be greater"),
    (top("[water]\ntable = [[0, 5], [30, 4], [25, 3], [40, 3]]"), r"water.table: doubles back at \(25, 3\)"),
    (top("[water]\ntable = [[0, 5], [9, 5], [9, 3], [40, 3]]"), r"water.table: is vertical at \(9, 3\)"),
    (top("[water]\ntable = [[500, 5], [540, 4]]"), "water.table: lies beside the section"),
    (top("[water]\ntable = [[0, 5], [40, 4]]\nunit_weight = 1000"), "water.unit_weight: .*9.81"),
    (top("[water]\ntable = [[0, 5], [40, 4]]") | {"weight = 20": "weight = 9"}, "unit_weight: .*floats"),
    (top("[loads]\nsurcharge = { x = [35, 45], pressure = 9 }"), "entry 1.x: is off the ground surface"),
    (top("[loads]\nsurcharge = { x = [5, 5], pressure = 9 }"), "entry 1.x: has no width"),
    (top("[loads]\nsurcharge = { x = [1, 5], z = [0, 1], pressure = 9 }"), "entry 1.z: .*plane strain"),
    (top('[loads]\nseismic = { coefficient = 15, direction = "+x" }'), "coefficient: .*as 0.15"),
    (top("[loads]\nseismic = { coefficient = 0.1 }"), "loads.seismic.direction: is missing"),
    ({"levels = 3": 'response = "load_factor"'}, "analysis.response: cannot be honoured by solver 'python'"),
    ({"samples = 200": "samples = 205"}, "analysis.samples: .*whole number.*20.5"),
    ({"sub_bins = 10": "sub_bins = 21"}, "analysis.sub_bins: must be from 2 to 20"),
    ({"levels = 3": "p0 = 1"}, "analysis.p0: must be at most 0.5"),
    ({'"arfem"': '"subset"'}, "analysis.preliminary: is not used by method 'subset'"),
    ({'target = "fine"': 'target = "fin"'}, "analysis.target: .*Did you mean 'fine'"),
    ({'target = "fine"': ""}, "analysis.target: is missing"),
    ({'"python"': '"pyhton"'}, "models.coarse.solver: .*Did you mean 'python'"),
    ({"coarse.py:fs": "gone.py:fs"}, "models.coarse.function: there is no file"),
    ({"coarse.py:fs": "coarse.py:f"}, "models.coarse.*has no function 'f'"),
    ({"coarse.py:fs": "coarse.py"}, "models.coarse.function: must name a file and a function"),
    ({"element_size = 4": "element_size = [2, 2, 5]"}, "models.coarse.element_size: .*plane strain"),
    ({"element_size = 4": "element_size = [2, 0]"}, "models.coarse.element_size, entry 2: must be greater"),
    ({POLYGON: "[[0, 0], [40, 0], [0, 10], [40, 4]]"}, r"soils.clay.polygon: crosses itself at \(28.57"),
    ({POLYGON: "[[0, 0], [1, 1], [2, 2]]"}, "soils.clay.polygon: has no area"),
    ({POLYGON: "[[0, 0], [1, 0], [2, 0]]"}, "soils.clay.polygon: has no area"),
    ({POLYGON: "[[0, 0, 0], [1, 0], [2, 2]]"}, "soils.clay.polygon, entry 1: takes at most 2"),
    (second_soil("[[0, 9], [10, 9], [0, 12]]"), "soils.sand.polygon: overlaps soils.clay.polygon"),
    (second_soil("[[0, 11], [10, 11], [0, 12]]"), "soils.sand.polygon: .*free to move"),
    (second_soil("[[5, 10], [10, 12], [0, 12]]"), "soils.sand.polygon: .*free to move"),
    (second_soil("[[0, 10], [5, 10], [10, 10.2], [15, 10], [18, 10], [0, 12]]"), "polygon: leaves a gap"),
    (second_soil("[[0, 10], [10, 10], [18, 10.3], [0, 12]]"), "polygon: there is a gap or an overhang"),
]


@pytest.mark.parametrize(("changes", "message"), MISTAKES)
def test_a_mistake_names_the_file_the_key_and_the_fix(site, changes, message):
    with pytest.raises(slopewrap.InputError, match=message) as error:
        slopewrap.check(site.write(changes))
    assert str(error.value).startswith(str(site.study))


@pytest.mark.parametrize(
    "changes",
    [
        {"element_size = 2": "element_size = 0.0001"},
        {"seed = 3": "[slope]\nlength = 1e9"},
        {"samples = 200": "samples = 1e9"},
        soil('correlation = { model = "exponential", distance = 0.001 }'),
        soil('correlation = { model = "squared_exponential", distance = 0.02 }')
        | {"seed = 3": "[slope]\nlength = 40"},
    ],
)
def test_what_is_too_large_is_refused_with_an_estimate(site, changes):
    with pytest.raises(slopewrap.InputError, match=r"[\d,.]+ GB"):
        slopewrap.run(site.write(changes))
    assert not site.out.exists()


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_any_encoding_and_line_end_gives_the_same_study(site, encoding, ending):
    text = STUDY.replace("Test slope", "B\u00f6schung \u2013 30\u00b0")
    expected = read_study(site.write(text=text)).study
    site.study.write_bytes(text.replace("\n", ending).encode(encoding))
    assert read_study(site.study).study == expected
    assert expected.title == "B\u00f6schung \u2013 30\u00b0"


def test_a_guessed_code_page_is_reported_only_where_it_matters(site):
    site.study.write_bytes(f"# \u8fb9\u5761\n{STUDY}".encode("gbk"))
    assert read_study(site.study).warnings == []
    site.study.write_bytes(STUDY.replace("Test slope", "边坡稳定分析").encode("gbk"))
    file = read_study(site.study)
    assert file.study.title == "边坡稳定分析" and "save it as UTF-8" in file.warnings[0].remedy
    site.study.write_bytes(STUDY.replace("Test slope", "\u8868").encode("cp932"))  # ends in a backslash byte
    with pytest.raises(slopewrap.InputError, match="save it as UTF-8"):
        read_study(site.study)


def test_a_closed_clockwise_polygon_is_the_same_section(site):
    expected = slopewrap.check(site.study)["models"]
    site.write({POLYGON: "[[0, 0], [0, 10], [18, 10], [30, 4], [40, 4], [40, 0], [0, 0]]"})
    assert slopewrap.check(site.study)["models"]["fine"]["elements"] == expected["fine"]["elements"]


def test_without_sub_bins_the_target_runs_are_adaptive(site):
    assert slopewrap.check(site.write({"sub_bins = 10": ""}))["stages"][1]["evaluations"] == 60


def test_a_normal_that_can_go_negative_is_reported(site):
    [warning] = slopewrap.check(site.write({'"lognormal"': '"normal"', "cov = 0.3": "std = 20"}))["warnings"]
    assert "probability 0.023" in warning  # two standard deviations
    assert "raised to 0.04" in warning
    [details] = slopewrap.check(site.study)["warning_details"]
    assert (details["code"], details["place"]) == ("negative-values", "soils.clay.cohesion")
    assert warning == f"{details['problem']} {details['remedy']}" and "lognormal" in details["remedy"]


VALUES = ["0", "-1", "1e300", "1e-300", '""', "[]", "{}", "[[]]", "true", "2020-01-01", "inf", "[1, 2]", "7"]


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=150)
@given(
    line=st.sampled_from([line for line in STUDY.splitlines() if "=" in line]), value=st.sampled_from(VALUES)
)
def test_no_value_gets_past_as_another_kind_of_error(site, line, value):
    with suppress(slopewrap.InputError):
        assert slopewrap.check(site.write({line: f"{line.partition('=')[0]}= {value}"}))["models"]
