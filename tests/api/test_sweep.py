import csv
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import lognorm
from slopes import toml

import slopewrap
from slopewrap.study.changes import parse_settings, with_changes

KEYS = 'method = "latin_hypercube"\nmodel = "fine"\nsamples = 200'
MEAN = "soils.clay.cohesion.mean"


def test_a_sweep_gives_each_exact_pf_and_adding_a_value_redoes_nothing(site):
    study = site.with_analysis(KEYS)
    table = slopewrap.sweep(
        study, {MEAN: [22, 28], "title": ["=1+1"]}, report=False, workers=1, out=site.folder / "b"
    )
    table = slopewrap.sweep(
        study, {MEAN: [22, 25, 28], "title": ["=1+1"]}, report=False, workers=1, out=site.folder / "b"
    )
    assert len(site.calls("fine")) == 3 * 200
    exact = lognorm.cdf(20, math.log(1.09) ** 0.5, scale=table[MEAN] / 1.09**0.5)
    assert table.pf.tolist() == pytest.approx(exact, abs=0.006)
    with (site.folder / "b/sweep.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert [(row[MEAN], row["title"]) for row in rows] == [(mean, "'=1+1") for mean in ("22", "25", "28")]
    assert slopewrap.results(site.folder / "b" / rows[1]["folder"])["summary"]["pf"] == float(rows[1]["pf"])
    assert (site.folder / "b/sweep.png").exists()


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({MEAN: [30, -1]}, "mean = -1: .*must be greater than 0"),
        ({"soils.clay.cohesoin.mean": [1]}, "Did you mean 'cohesion'"),
        ({"soils.clay.unit_weight.mean": [1]}, "plain value 20 before 'mean'"),
        ({"soils.clay.polygon.7.2": [1]}, "Give a number from 1 to 6"),
        ({"soils.clay.friction_angle": [10, math.nan]}, "friction_angle = NaN: "),  # it once removed the key
        ({}, "needs a key"),
    ],
)
def test_a_mistake_in_any_value_is_found_before_the_first_run(site, values, message):
    with pytest.raises(slopewrap.InputError, match=message):
        slopewrap.sweep(site.study, values)
    assert site.calls("coarse") == []


numbers = st.integers(-999, 999) | st.floats(-1e6, 1e6)


@given(st.lists(numbers | st.lists(numbers) | st.text("ab, =[", max_size=5), min_size=1))
def test_values_are_read_as_toml(values):
    assert parse_settings([f"a.b={','.join(map(toml, values))}"]) == {"a.b": values}


def test_bare_words_quoted_names_and_entries_of_lists():
    assert parse_settings(["e = fixed, smooth", "e=.5"]) == {"e": ["fixed", "smooth", 0.5]}
    changed = with_changes({"a.b": {"c": [[1, 2]]}}, {'"a.b".c.1.2': 5, "soft clay.x": 1})
    assert changed == {"a.b": {"c": [[1, 5]]}, "soft clay": {"x": 1}}
