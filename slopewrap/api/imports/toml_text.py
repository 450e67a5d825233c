"""The lines of a drafted study. Tomlkit writes each key and value, so a user's names stay text."""

import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomlkit

from slopewrap.core.plain import plain
from slopewrap.reporting.text.contents import NOTE

UNKNOWN = "?"  # it stops the study until the user gives a value
_WIDTH = 110  # of a line
_INDENT = "    "


def toml_value(value: object) -> str:
    """A value as it is written after `=`, with tables in braces and numbers rounded to 6 decimals."""
    return tomlkit.item(_rounded_and_inline(value)).as_string()


def toml_key(name: str) -> str:
    """A key as it is written in a header or before `=`: in quotes, if it needs them."""
    return tomlkit.key(name).as_string()


def note_line(text: str) -> str:
    """A comment of one line, which `init` also prints."""
    printable = "".join(character if character.isprintable() else " " for character in text)
    return NOTE + " ".join(printable.split())


def table_lines(header: str, values: Mapping[str, Any]) -> list[str]:
    """A blank line, a header and its keys. A key whose value is None is left out."""
    lines = ["", header]
    for name, value in plain(dict(values)).items():
        if value is None:
            continue
        text = toml_value(value)
        line = f"{toml_key(name)} = {text}"
        if len(line) > _WIDTH and isinstance(value, list) and '"' not in line:
            line = f"{toml_key(name)} = {_folded(text)}"
        lines.append(line)
    return lines


def default_method(solver: str) -> str:
    """The reliability method that a draft suggests for a solver."""
    return "mechanisms" if solver == "builtin" else "subset"


def commented_analysis(method: str) -> list[str]:
    """An [analysis] table in comments, for a study in which nothing is random yet."""
    return [
        "",
        "# For `slopewrap run`, make a property random above and take the # off these lines.",
        "# [analysis]",
        f"# method = {toml_value(method)}",
    ]


def path_from(folder: Path, path: Path) -> str:
    """A file's path as a study in `folder` names it."""
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return path.resolve().as_posix()


def polygon_keys(polygons: list[Any]) -> dict[str, Any]:
    """A soil's `polygon`, or its `polygons` if it has several."""
    return {"polygon": polygons[0]} if len(polygons) == 1 else {"polygons": polygons}


def solver_keys(template: str, solver: str) -> dict[str, Any]:
    """The keys of the model in a solver's template study that suit any section."""
    models = tomllib.loads(template)["models"].values()
    model = next(model for model in models if model["solver"] == solver)
    return {key: value for key, value in model.items() if key not in ("element_size", "order", "timeout")}


def _rounded_and_inline(value: object) -> Any:
    if isinstance(value, dict):
        table = tomlkit.inline_table()
        table.update({key: _rounded_and_inline(item) for key, item in value.items()})
        return table
    if isinstance(value, list):
        array = tomlkit.array()
        array.extend(map(_rounded_and_inline, value))
        return array
    if isinstance(value, float):
        number = float(f"{round(value, 6):.12g}")
        return int(number) if number.is_integer() and abs(number) < 1e12 else number
    return value


def _folded(array: str) -> str:
    """Spread the text of a long list of points over several lines, with no point split."""
    rows: list[str] = []
    for point in re.split(r"(?<=,) (?=\[)", array[1:-1]):
        if rows and len(f"{_INDENT}{rows[-1]} {point}") <= _WIDTH:
            rows[-1] += f" {point}"
        else:
            rows.append(point)
    body = "\n".join(_INDENT + row for row in rows)
    return f"[\n{body},\n]"
