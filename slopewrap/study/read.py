"""From a file to a valid study."""

import json
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from slopewrap.core.errors import InputError, error_context
from slopewrap.core.snapshot import read_once
from slopewrap.core.tables.table import validate
from slopewrap.core.text import decode
from slopewrap.core.warning import StudyWarning
from slopewrap.study.changes import with_changes
from slopewrap.study.nesting import parse_toml
from slopewrap.study.parameters import unused
from slopewrap.study.study import StudyDefinition

NO_WEIGHT = 19.999_999  # kN/m3. It marks a unit weight that a study of flow alone does not give.


class StudyFile(NamedTuple):
    """A study that has been read and validated, with its text and the warnings from reading it."""

    path: Path
    text: str
    study: StudyDefinition
    warnings: list[StudyWarning]


class Unsaved(NamedTuple):
    """A study's text, which stands in for the file at `path`. Its own paths are from that file's folder."""

    path: Path
    text: str


Source = Path | Unsaved


def file_of(source: Source) -> Path:
    """Return the path of a study's file. A folder stands for its study.toml."""
    if isinstance(source, Unsaved):
        return source.path
    return source / "study.toml" if source.is_dir() and (source / "study.toml").is_file() else source


def read_study(
    source: Source, changes: Mapping[str, Any] | None = None, flow_only: bool = False
) -> StudyFile:
    """Read and validate a study, with any dotted keys of `changes` set. Raise InputError if it is wrong.

    With `flow_only`, the study need not have the weights, strengths and models that only stability uses.
    """
    path = file_of(source)
    if isinstance(source, Unsaved):
        text = source.text
        code_page = None
    else:
        text, code_page = read_once(decode, path)
    try:
        with error_context(path):
            data = parse_toml(text)
    except ValueError as error:  # TOML's own, or Python's for a number of thousands of digits
        guess = f" The file was read as {code_page}. If that is wrong, save it as UTF-8." if code_page else ""
        raise InputError(f"{path}: {_syntax_error(text, str(error))}{guess}") from None
    warnings = []
    if code_page and not json.dumps(data, default=str, ensure_ascii=False).isascii():
        remedy = "If names look wrong, save it as UTF-8."
        warnings.append(StudyWarning("encoding", path.name, f"{path.name} was read as {code_page}.", remedy))
    with error_context(path):
        data = with_changes(data, changes or {})
        study = validate(StudyDefinition, _for_flow(data) if flow_only else data)
    for name in unused(data):
        place = f"parameters.{name}"
        remedy = 'Use it in a formula such as "=30 + berm", or remove it.'
        warnings.append(StudyWarning("unused-key", place, f"{place} has no effect.", remedy))
    return StudyFile(path, text, study, warnings)


def _for_flow(data: dict[str, Any]) -> dict[str, Any]:
    """Add stand-ins for what only stability needs: a weight of NO_WEIGHT, an elastic soil and a solver."""
    with suppress(TypeError, AttributeError):  # these are reported later
        soils = {}
        strengths = {"cohesion", "friction_angle", "tan_friction_angle", "elastic"}
        for name, soil in data.get("soils", {}).items():
            stand_ins = {"unit_weight": NO_WEIGHT}
            if strengths.isdisjoint(soil):
                stand_ins["elastic"] = True
            soils[name] = stand_ins | soil
        typed_models = data.get("models") or {"flow": {}}
        models = {name: {"solver": "builtin"} | model for name, model in typed_models.items()}
        return data | {"soils": soils, "models": models}
    return data


_HINTS = [
    ("[\u201c\u201d\u201e\u2018\u2019]", 'Use straight quotes (").'),
    ("[\u2212\u2013]", "Use a plain minus sign (-)."),
    (r'"[^"]*\\', "In a path, write / for \\, or use single quotes."),
    (r"=\s*-?\d+,\d", "Write numbers with a decimal point and no commas."),
    (r"[=\[,]\s*-?\.\d|\d\.(?!\d)", "Put a digit on both sides of a decimal point, as in 0.3."),
    (r"=\s*[\d.]+\s*[A-Za-z%\u00b0]", "Write the number alone; units are m, kPa, kN/m3 and degrees."),
    (r"=\s*[A-Za-z]", "Put text in quotes."),
    (r"\{[^}]*$", "Keep a table in braces on one line."),
]


def _syntax_error(text: str, message: str) -> str:
    """Word TOML's own message for the user, with the line at fault and a hint."""
    line_number = re.search(r"at line (\d+)", message)
    line = text.split("\n")[int(line_number[1]) - 1].strip() if line_number else ""
    if not line.expandtabs().isprintable() or len(line) > 500:
        return "is not a text file. A study is plain text in TOML; `slopewrap init` writes one."
    where = f" in `{line}`" if line else ""
    return f"is not valid TOML: {message}{where}. {_hint(line, message)}"


def _hint(line: str, message: str) -> str:
    if "overwrite" in message or "twice" in message:
        return "Give each key and each table once."
    before_comment = line.split("#")[0]
    for pattern, hint in _HINTS:
        if re.search(pattern, before_comment):
            return hint
    return "Check the quotes, commas and brackets there."
