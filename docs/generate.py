"""The parts of the manual that are made from the code and the README.

MkDocs uses this file as a hook. `python docs/generate.py` rewrites the tables of keys in the pages under docs/.
"""

import json
import re
from pathlib import Path

import typer

import slopewrap
from slopewrap import plugin
from slopewrap.api.cli import app
from slopewrap.core.tables.meanings import meanings, tables_in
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


def on_page_markdown(markdown, **_):
    return markdown.replace("](../README.md", "](index.md")


def _options():
    lines = ["# Command options"]
    for name, command in typer.main.get_command(app).commands.items():
        lines += ["", f"## slopewrap {name}", "", command.help, "", "| Argument | Meaning |", "|---|---|"]
        for own in command.params:
            words = [*own.opts, *own.secondary_opts] if own.opts[0][0] == "-" else [own.metavar or own.name]
            lines.append(f"| `{' / '.join(words)}` | {own.help or ''} |")
    return "\n".join(lines)


def _api():
    classes = {name: getattr(slopewrap, name) for name in slopewrap.__all__ if name[0].isupper()}
    tables = [name for name, own in classes.items() if issubclass(own, plugin.Table)]
    lines = ["# Python API"]
    for title, module, names in [
        ("Studies and results", slopewrap, sorted(classes.keys() - tables, reverse=True)),
        ("Tables of a study", slopewrap, tables),
        ("Functions", slopewrap, [name for name in slopewrap.__all__ if name not in classes]),
        ("For adapters", plugin, [name for name in plugin.__all__ if name not in classes]),
    ]:
        lines += [f"## {title}", *(_entry(getattr(module, name)) for name in names)]
    return "\n\n".join(lines)


def _entry(thing):
    """Of a table, only its keys are public."""
    entry = f"::: {thing.__module__}.{thing.__name__}"
    if not (isinstance(thing, type) and issubclass(thing, plugin.Table) and thing.model_fields):
        return entry
    return f"{entry}\n    options:\n      members: false\n\n{_keys(thing)}"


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


if __name__ == "__main__":
    for page in Path(__file__).parent.rglob("*.md"):
        page.write_text(with_keys(page.read_text(encoding="utf-8")), encoding="utf-8", newline="\n")
