"""Every door takes the options of a run as `RunOptions` defines them."""

import inspect
import subprocess
import sys
from dataclasses import fields

import pytest
import typer

import slopewrap as sw
from slopewrap.api.cli import app
from slopewrap.api.commands.options import MEANINGS, RunOptions

VERBS = ["run", "sweep", "assess", "design"]


@pytest.fixture(autouse=True)
def no_report_unless_asked():
    """The fixture of this name in conftest.py changes a default, so this one replaces it."""


@pytest.mark.parametrize("door", [sw, sw.Study])
@pytest.mark.parametrize("verb", VERBS)
def test_python_has_each_option_with_its_type_default_and_meaning(door, verb):
    function = getattr(door, verb)
    parameters = inspect.signature(function).parameters
    for option in fields(RunOptions):
        parameter = parameters[option.name]
        assert (parameter.annotation, parameter.default) == (option.type, option.default)
        assert f"{option.name}: {MEANINGS[option.name]}" in function.__doc__


@pytest.mark.parametrize("verb", VERBS)
def test_the_command_line_has_each_option_but_progress(verb):
    flags = {flag.name: flag for flag in typer.main.get_command(app).commands[verb].params}
    for option in fields(RunOptions):
        if option.name != "progress":
            flag = flags[option.name]
            assert (flag.default, flag.help) == (option.default, MEANINGS[option.name])


def test_a_wrong_count_of_workers_is_refused_before_anything_is_read():
    with pytest.raises(sw.InputError, match="workers: must be from 1 to"):
        sw.design("missing.toml", {"parameters.berm": (0, 1)}, workers=0)


def test_the_command_line_starts_without_numpy():
    code = "import sys, slopewrap.api.cli; print(*{'numpy', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code]).strip() == b""
