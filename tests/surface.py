"""What the manual shows of the installed slopewrap, as lines of text. A release's must never go missing."""

import dataclasses
import inspect
import re
import typing
from importlib.metadata import distribution
from pathlib import Path

import pandas
import typer
from pydantic import BaseModel

import slopewrap
from slopewrap import plugin
from slopewrap.api.cli import app
from slopewrap.solvers.programs.decks import Element, Node
from slopewrap.study.study import StudyDefinition

DOCS = Path(__file__).parents[1] / "docs"


def names():
    """Functions, classes, arguments, flags, solvers, study keys and the fields that templates read."""
    words = _words_of_the_manual()
    for module in (slopewrap, plugin):
        for name in module.__all__:
            yield from _of_object(f"{module.__name__}.{name}", getattr(module, name), words)
    for verb, command in typer.main.get_command(app).commands.items():
        for option in command.params:
            flags = [*option.opts, *option.secondary_opts]
            yield from (f"command {verb} {flag}" for flag in flags)
            if not option.required:
                yield f"command {verb} may leave out {flags[0]}"
    yield from _of_table("study", StudyDefinition)
    for entry in distribution("slopewrap").entry_points:
        yield f"{entry.group} {entry.name}"
        if entry.group == "slopewrap.adapters":
            yield from _of_table(f"solver {entry.name}", entry.load().Options)
    for kind in (Node, Element):
        yield from (f"template {kind.__name__}.{field}" for field in kind._fields if field in words)


def _words_of_the_manual():
    """Those that it sets as code."""
    text = "".join(page.read_text(encoding="utf-8") for page in DOCS.rglob("*.md"))
    code = re.findall(r"```.*?```|`[^`\n]+`", text, flags=re.DOTALL)
    return set(re.findall(r"\w+", " ".join(code)))


def _of_object(name, exported, words):
    yield name
    if inspect.isfunction(exported):
        yield from _of_signature(name, exported)
    elif issubclass(exported, BaseModel):
        yield from _of_table(name, exported)
    elif dataclasses.is_dataclass(exported) or issubclass(exported, tuple):
        yield from _of_signature(name, exported)
    else:
        for key, member in vars(exported).items():
            if not key.startswith("_") and (key in words or _has_docstring(member)):
                yield f"{name}.{key}"
                if inspect.isfunction(member):
                    yield from _of_signature(f"{name}.{key}", member)
        yield f"{name} must be given {sorted(getattr(exported, '__abstractmethods__', ()))}"


def _has_docstring(member):
    """The manual's reference lists just these members of a class."""
    return (inspect.isroutine(member) or isinstance(member, property)) and bool(member.__doc__)


def _of_signature(name, function):
    parameters = inspect.signature(function).parameters.values()
    for position, parameter in enumerate(parameters):
        place = "*" if parameter.kind is parameter.KEYWORD_ONLY else position
        default = "" if parameter.default is parameter.empty else f" = {parameter.default!r}"
        yield f"{name}({place}: {parameter.name}{default})"
    required = [parameter.name for parameter in parameters if parameter.default is parameter.empty]
    yield f"{name} needs {required}"


def _of_table(place, kind):
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        for key, field in kind.model_fields.items():
            yield f"{place}.{key}"
            if isinstance(field.default, bool | int | float | str):
                yield f"{place}.{key} defaults to {field.default!r}"
            yield from _of_table(f"{place}.{key}", field.annotation)
    elif typing.get_origin(kind) is typing.Literal:
        yield from (f"{place} may be {word!r}" for word in typing.get_args(kind))
    else:
        for part in typing.get_args(kind):
            yield from _of_table(place, part)


def keys(place, result):
    """The dotted keys of a result."""
    if isinstance(result, pandas.DataFrame):
        result = dict.fromkeys(result.columns)
    if isinstance(result, dict):
        for key, value in result.items():
            yield f"{place}.{key}"
            yield from keys(f"{place}.{key}", value)
    elif isinstance(result, list):
        for value in result:
            yield from keys(place, value)


def result_keys(folder):
    """Of the commands that need no run. Those of runs are in the stored folders."""
    study = slopewrap.init(folder / "site", example="site")
    deck = slopewrap.init(folder / "deck", example="abaqus").with_name("slope.inp")
    slices = slopewrap.init(folder / "slices", solver="spencer")
    results = {
        "check": slopewrap.check(study),
        "solve": [slopewrap.solve(study), slopewrap.solve(slices, refine=True)],
        "field": slopewrap.field(study, samples=20),
        "fit": slopewrap.fit(study.with_name("cones.csv"), nkt=15, unit_weight=18),
        "inspect": [slopewrap.inspect(deck), slopewrap.inspect(study.with_name("cones.csv"))],
        "verify": [slopewrap.verify(slices, samples=0), slopewrap.verify(solver="bishop")],
    }
    return keys("result", results)
