"""The parts of the manual that are made from the code and the README.

MkDocs uses this file as a hook. `python docs/generate.py` rewrites the tables in the pages under docs/.
"""

import json
import re
from importlib.metadata import distribution
from pathlib import Path

import typer

import slopewrap
from slopewrap import plugin
from slopewrap.api.cli import app
from slopewrap.core.capabilities import FEATURES
from slopewrap.core.tables.meanings import meanings, tables_in
from slopewrap.solvers.adapter import GROUP
from slopewrap.solvers.choice import NOT_ASKED_OF_SOLVERS, solver_consumer
from slopewrap.study import consumers
from slopewrap.study.study import StudyDefinition


def on_files(files, config):
    from mkdocs.structure.files import File

    readme = (Path(__file__).parents[1] / "README.md").read_text(encoding="utf-8")
    pages = {
        "index.md": readme.replace("](docs/", "](").replace("[MIT licence](LICENSE)", "MIT licence"),
        "options.md": _options(),
        "api.md": _api(),
        "study.schema.json": json.dumps(slopewrap.schema(), indent=1),
    }
    for name, text in pages.items():
        files.append(File.generated(config, name, content=text))
    return files


def _options():
    lines = ["# Command options"]
    for name, command in typer.main.get_command(app).commands.items():
        lines += ["", f"## slopewrap {name}", "", command.help, "", "| Argument | Meaning |", "|---|---|"]
        for parameter in command.params:
            words = (
                [*parameter.opts, *parameter.secondary_opts]
                if parameter.opts[0][0] == "-"
                else [parameter.metavar or parameter.name]
            )
            lines.append(f"| `{' / '.join(words)}` | {parameter.help or ''} |")
    return "\n".join(lines)


def _api():
    classes = {name: getattr(slopewrap, name) for name in slopewrap.__all__ if name[0].isupper()}
    tables = [name for name, cls in classes.items() if issubclass(cls, plugin.Table)]
    lines = ["# Python API"]
    for title, module, names in [
        ("Studies and results", slopewrap, sorted(classes.keys() - tables, reverse=True)),
        ("Tables of a study", slopewrap, tables),
        ("Functions", slopewrap, [name for name in slopewrap.__all__ if name not in classes]),
        ("For adapters", plugin, [name for name in plugin.__all__ if name not in classes]),
    ]:
        lines += [f"## {title}", *(_entry(getattr(module, name)) for name in names)]
    return "\n\n".join(lines)


def _entry(definition):
    """Of a table, only its keys are public."""
    entry = f"::: {definition.__module__}.{definition.__name__}"
    if not (
        isinstance(definition, type) and issubclass(definition, plugin.Table) and definition.model_fields
    ):
        return entry
    return f"{entry}\n    options:\n      members: false\n\n{_keys(definition)}"


def _keys(table):
    lines, words = ["| Key | Default | Meaning |", "|---|---|---|"], meanings(table)
    for key, field in table.model_fields.items():
        default = (
            f"`{json.dumps(field.default)}`" if isinstance(field.default, int | float | str | list) else ""
        )
        lines.append(f"| `{key}` | {'required' if field.is_required() else default} | {words.get(key, '')} |")
    return "\n".join(lines)


def with_keys(text):
    """A page, with the current table under each comment that names a class of the study."""
    tables = tables_in(StudyDefinition)
    return re.sub(
        r"(<!-- keys of (\w+) -->)\n(\n(?:\|.*\n)+)?", lambda m: f"{m[1]}\n\n{_keys(tables[m[2]])}\n", text
    )


def _matrix(consumers, features, every_row=False):
    """Those that honour the same features share a column, and what all honour needs no row."""
    columns = {}
    for consumer in consumers:
        name = f"`{consumer.name}`" if consumer.key else consumer.name
        columns.setdefault(consumer.honours.intersection(features), []).append(name)
    complete = columns.pop(frozenset(features), [])
    headings = ["Feature", "Name", *(", ".join(names) for names in columns.values())]
    lines = [f"| {' | '.join(headings)} |", "|---" * len(headings) + "|"]
    common = []
    for feature in features:
        if not every_row and all(feature in honours for honours in columns):
            common.append(feature)
            continue
        words = FEATURES[feature]
        cells = ["yes" if feature in honours else "**no**" for honours in columns]
        lines.append(f"| {words[0].upper()}{words[1:]} | `{feature}` | {' | '.join(cells)} |")
    notes = []
    if common:
        notes.append("They all honour the features that have no row.")
    if complete:
        notes.append(f"These honour every feature, and so have no column: {', '.join(complete)}.")
    return "\n".join([*lines, "", " ".join(notes)]).rstrip()


def _capabilities():
    entries = distribution("slopewrap").entry_points.select(group=GROUP)
    solvers = [solver_consumer(entry.name, entry.load()) for entry in entries]
    solvers.sort(key=lambda solver: (solver.name != "builtin", -len(solver.honours), solver.name))
    asked_of_solvers = [feature for feature in FEATURES if feature not in NOT_ASKED_OF_SOLVERS]
    # A study has only the features of its own tables. A model file's are checked when that is read.
    in_study = [feature for feature in FEATURES if feature != "nodal"]
    methods = [*consumers.method_consumers().values(), *consumers.SURROGATES.values()]
    others = [consumers.RUNOUT, consumers.WINDOW, consumers.OWN_DECK, consumers.EUROCODE, consumers.DRAWINGS]
    return "\n\n".join(
        [
            "## Solvers",
            _matrix(solvers, asked_of_solvers, every_row=True),  # plug-ins need all the names
            "## Methods and surrogates",
            _matrix(methods, in_study),
            "## Run-out, windows, decks, checks and drawings",
            _matrix(others, in_study),
        ]
    )


def with_capabilities(text):
    """A page, with the current matrix after its comment, up to a closing comment that is written too."""
    start = "<!-- capabilities -->"
    end = "<!-- end of capabilities -->"
    return re.sub(
        f"(?ms)^{start}$(.*?{end})?", lambda _: f"{start}\n\n{_capabilities()}\n\n{end}", text, count=1
    )


if __name__ == "__main__":
    for page in Path(__file__).parent.rglob("*.md"):
        text = with_capabilities(with_keys(page.read_text(encoding="utf-8")))
        page.write_text(text, encoding="utf-8", newline="\n")
