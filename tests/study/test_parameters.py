import pytest
from hypothesis import given
from hypothesis import strategies as st
from slopes import XIAO, soil

import slopewrap as sw


def study(cohesion, **parameters):
    soils, models = {"clay": soil(XIAO, cohesion)}, {"m": {"solver": "builtin", "element_size": 2}}
    return sw.Study(soils=soils, models=models, parameters=parameters, title="=as typed")


@given(st.floats(1, 50), st.floats(0.1, 3))
def test_a_formula_has_the_value_that_python_gives_it(a, b):
    resolved = study("=max(a, 2) * b^2 + c / 4 - -1", a=a, b=b, c="=4 * tan(45) * sqrt(a)")
    assert resolved.soils["clay"].cohesion == pytest.approx(max(a, 2) * b**2 + a**0.5 + 1)
    assert resolved.title == "=as typed"


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("=2 * widht", "Did you mean 'width'"),
        ("=1 / (width - 3)", "has no value"),
        ("=9 ^ 9 ^ 9", "has no value"),
        ("=2,5 * width", "decimal point"),
        ("=width.real", "is not a formula"),
        ("=print(width)", "is not a formula"),
    ],
)
def test_a_wrong_formula_names_its_place(formula, words):
    with pytest.raises(sw.InputError, match=f"soils.clay.cohesion: .*{words}"):
        study(formula, width=3)


def test_formulas_survive_saving_and_an_unused_parameter_is_warned_of(tmp_path):
    path = study("=2 * a", a=10, b=1).save(tmp_path / "s.toml")
    assert [warning["place"] for warning in sw.check(path)["warning_details"]] == ["parameters.b"]
    with pytest.warns(UserWarning, match="no effect"):
        assert sw.Study.load(path).replace({"parameters.a": 15}).soils["clay"].cohesion == 30
