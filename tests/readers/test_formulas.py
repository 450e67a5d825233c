"""What the formulas of Abaqus decks and of Code_Aster command files accept."""

from pathlib import Path

import pytest

from slopewrap.readers.models.abaqus.parameters import DeckParameters
from slopewrap.readers.models.commands import read_commands


@pytest.mark.parametrize(
    ("formula", "text"),
    [("6 / n", "2"), ("7. / 2", "3.5"), ("-n ** 2", "-9"), ("cos(pi)", "-1.0"), ("'CPE' + '4'", "CPE4")],
)
def test_a_decks_parameter_keeps_its_type(formula, text):
    parameters = DeckParameters()
    parameters.define(f"n = 3; x = {formula}  # a remark", "line 1")
    assert str(parameters.values["x"]) == text


@pytest.mark.parametrize(
    ("formula", "fault"),
    [
        ("7 / 2", "write 7./2"),
        ("2 * y", "y is not understood"),
        ("'a' * 3", "'a' * 3 is not understood"),
        ("len('a')", "len('a') is not understood"),
        ("9 ** 9 ** 9", "range"),
    ],
)
def test_a_decks_parameter_loses_its_value_to_a_wrong_formula(formula, fault):
    parameters = DeckParameters()
    parameters.define(f"x = 1; x = {formula}", "line 1")
    assert "x" not in parameters.values
    assert fault in parameters.faults["x"]


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("-n * math.cos(np.pi)", 3),
        ("degrees(atan(1)) + 7 / 2", 48.5),
        ("[0, n] + [2 ** 3]", [0, 3, 8]),
        ("'TOP' + '1'", "TOP1"),
        ("(False, unknown)", [False, None]),
        ("[0] * n", None),
        ("9 ** 9 ** 9", None),
        ("len('a')", None),
        ("in_loop + 1", None),
    ],
)
def test_a_commands_keyword_is_worked_out_or_unknown(formula, value):
    text = f"n = 3\nfor in_loop in (1, 2): pass\nDEFI_CONSTANTE(VALE={formula})"
    [command] = read_commands(Path("a.comm"), text)
    assert command.keywords["VALE"] == value
