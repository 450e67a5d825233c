"""The public surface of the installed slopewrap, as lines of text. A release's must never go missing."""

import dataclasses
import inspect
import typing
from importlib.metadata import distribution

import pandas
import typer
from pydantic import BaseModel

import slopewrap
from slopewrap import plugin
from slopewrap.api.cli import app
from slopewrap.solvers.programs.decks import Element, Node
from slopewrap.study.study import StudyDefinition


def names():
    """Functions, classes, arguments, flags, solvers, study keys and the fields that templates read."""
    for module in (slopewrap, plugin):
        for name in module.__all__:
            yield from _of_object(f"{module.__name__}.{name}", getattr(module, name))
    for verb, command in typer.main.get_command(app).commands.items():
        for option in command.params:
            flags = [*option.opts, *option.secondary_opts]
            yield from (f"command {verb} {flag}" for flag in flags)
            yield from [f"command {verb} may leave out {flags[0]}"] * (not option.required)
    yield from _of_table("study", StudyDefinition)
    for entry in distribution("slopewrap").entry_points:
        yield f"{entry.group} {entry.name}"
        if entry.group == "slopewrap.adapters":
            yield from _of_table(f"solver {entry.name}", entry.load().Options)
    yield from (f"template {kind.__name__}.{field}" for kind in (Node, Element) for field in kind._fields)


def _of_object(name, thing):
    yield name
    if inspect.isfunction(thing):
        yield from _of_signature(name, thing)
    elif issubclass(thing, BaseModel):
        yield from _of_table(name, thing)
    elif dataclasses.is_dataclass(thing) or issubclass(thing, tuple):
        yield from _of_signature(name, thing)
    else:
        for key, member in vars(thing).items():
            if not key.startswith("_"):
                yield f"{name}.{key}"
                yield from _of_signature(f"{name}.{key}", member) if inspect.isfunction(member) else ()
        yield f"{name} must be given {sorted(getattr(thing, '__abstractmethods__', ()))}"


def _of_signature(name, function):
    parameters = inspect.signature(function).parameters.values()
    for place, each in enumerate(parameters):
        default = "" if each.default is each.empty else f" = {each.default!r}"
        yield f"{name}({'*' if each.kind is each.KEYWORD_ONLY else place}: {each.name}{default})"
    yield f"{name} needs {[each.name for each in parameters if each.default is each.empty]}"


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
