"""What would take for ever, or overflow the stack, is refused by name."""

import tomllib

import pytest
import tomlkit
from conftest import STUDY
from hypothesis import given
from hypothesis import strategies as st
from slopes import XIAO, soil, write

import slopewrap
from slopewrap.study.changes import parse_settings
from slopewrap.study.nesting import parse_toml

DEEP = 5000


@pytest.mark.parametrize(
    "line",
    [
        "a = " + "[" * DEEP + "]" * DEEP,
        "a = " + "{b = " * DEEP + "1" + "}" * DEEP,
        "a." * DEEP + "b = 1",
        "[" + '"a" . ' * DEEP + "b]",
        "a = " + ("{" + "b." * 40 + "c = ") * 40 + "1" + "}" * 40,
    ],
    ids=["lists", "tables", "a key", "a header", "both"],
)
def test_deep_nesting_is_refused(site, line):
    with pytest.raises(slopewrap.InputError, match=r"study\.toml: (line 1|a): .* more than 50 deep"):
        slopewrap.check(site.write(text=f"{line}\n{STUDY}"))


def test_deep_nesting_is_refused_from_outside_the_file_too(site):
    deep = []
    for _ in range(DEEP):
        deep = [deep]
    study = slopewrap.Study.load(site.study)
    for attempt in (
        lambda: study.replace({"title": deep}),
        lambda: study.replace({"a b." * DEEP + "c": 1}),
        lambda: slopewrap.Study(title=deep),
        lambda: parse_settings(["title=" + "[" * DEEP + "]" * DEEP]),
    ):
        with pytest.raises(slopewrap.InputError, match="more than 50"):
            attempt()


@pytest.mark.parametrize(
    "value", ["9" * DEEP, '"=' + "(" * DEEP + '"', '"=' + "-" * 4 * DEEP + '1"'], ids=len
)
def test_a_monstrous_number_is_a_mistake_in_the_study(site, value):
    with pytest.raises(slopewrap.InputError, match=r"study\.toml"):
        slopewrap.check(site.write({"seed = 3": f"parameters = {{ a = {value} }}"}))


@given(st.lists(st.sampled_from(["[" * 60, "a." * 60, '"', "'", "\\", "#", "\n", "}"])), st.booleans())
def test_brackets_and_dots_in_text_and_comments_do_not_count(pieces, is_multiline):
    text = "".join(pieces)
    quoted = tomlkit.string(text, multiline=is_multiline).as_string()
    source = f"# {'[' * 60} it's\na = [{quoted}, '{'{' * 60}', '''it's {'[' * 60}''']\n"
    assert parse_toml(source) == tomllib.loads(source)
    with pytest.raises(slopewrap.InputError, match="deep"):
        parse_toml(source + "b = " + "[" * DEEP)


@pytest.mark.parametrize(
    "key",
    [
        *(f"analysis.{key}" for key in ("learning_runs", "target_runs", "samples", "repeats", "sub_bins")),
        *("analysis.surrogate.runs", "analysis.surrogate.held_out", "runout.runs", "runout.spot_checks"),
        *("cluster.jobs", "cluster.cores", "models.fine.max_unknowns"),
    ],
)
def test_a_count_of_a_million_million_is_refused(site, key):
    with pytest.raises(slopewrap.InputError, match=rf"{key}: must be at most 10?(,000)+;"):
        slopewrap.Study.load(site.study).replace({key: 1e12})


def test_a_sweep_of_too_many_runs_is_refused(site):
    keys = ("seed", "analysis.samples", "soils.clay.cohesion.mean")
    with pytest.raises(slopewrap.InputError, match="1,000,000,000 runs, and a sweep takes 10,000"):
        slopewrap.sweep(site.study, dict.fromkeys(keys, range(1, 1001)))


def test_a_list_of_very_many_tables_is_refused(tmp_path):
    strips = [{"x": [number / 1000, number / 1000 + 0.001], "pressure": 10} for number in range(1001)]
    with pytest.raises(
        slopewrap.InputError, match="surcharge: has 1,001 entries, and may have at most 1,000"
    ):
        slopewrap.check(write(tmp_path, soil(XIAO, 30), loads={"surcharge": strips}))
