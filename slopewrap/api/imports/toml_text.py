"""The lines of a drafted study. Names from a user's file stay text in it."""

import json
import os
import re
import textwrap
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from slopewrap.core.plain import plain
from slopewrap.reporting.text.contents import NOTE

UNKNOWN = "?"  # it stops the study until the user gives a value
RUN_ADVICE = "# For `slopewrap run`, make a property random above and take the # off these lines."


def quoted(value: object) -> str:
    """JSON's strings are TOML's too."""
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{toml_key(name)} = {quoted(item)}" for name, item in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(quoted, value)) + "]"
    if isinstance(value, float):
        return f"{round(value, 6) + 0:.12g}"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", " ")


def toml_key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else quoted(name)


def note(text: str) -> str:
    return NOTE + " ".join("".join(each if each.isprintable() else " " for each in text).split())


def table(header: str, values: Mapping[str, Any]) -> Iterator[str]:
    """Keys whose value is None are left out, and long lists of points are folded."""
    yield from ("", header)
    for name, value in plain(dict(values)).items():
        if value is None:
            continue
        line = f"{toml_key(name)} = {quoted(value)}"
        if len(line) > 110 and isinstance(value, list) and '"' not in line:
            inner = quoted(value)[1:-1].replace(", [", ",\0[").replace(" ", "\1").replace("\0", " ")
            rows = textwrap.wrap(inner, 106, break_long_words=False, break_on_hyphens=False)
            line = "\n    ".join([f"{toml_key(name)} = [", *rows]).replace("\1", " ") + ",\n]"
        yield line


def path_from(folder: Path, path: Path) -> str:
    """As a study in that folder names it."""
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return path.resolve().as_posix()


def outlines(polygons: list[Any]) -> dict[str, Any]:
    return {"polygon": polygons[0]} if len(polygons) == 1 else {"polygons": polygons}


def solver_keys(template: str, solver: str) -> dict[str, Any]:
    """Those of the solver's own study that suit any section."""
    own = next(each for each in tomllib.loads(template)["models"].values() if each["solver"] == solver)
    return {key: value for key, value in own.items() if key not in ("element_size", "order", "timeout")}
