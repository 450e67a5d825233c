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

NO_WEIGHT = 19.999_999


class StudyFile(NamedTuple):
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
    """A folder stands for its study.toml."""
    if isinstance(source, Unsaved):
        return source.path
    return source / "study.toml" if source.is_dir() and (source / "study.toml").is_file() else source


def read_study(
    source: Source, changes: Mapping[str, Any] | None = None, flow_only: bool = False
) -> StudyFile:
    path = file_of(source)
    text, page = (source.text, None) if isinstance(source, Unsaved) else read_once(decode, path)
    try:
        with error_context(path):
            data = parse_toml(text)
    except ValueError as error:  # TOML's own, or Python's for a number of thousands of digits
        guess = f" The file was read as {page}. If that is wrong, save it as UTF-8." if page else ""
        raise InputError(f"{path}: {_syntax(text, str(error))}{guess}") from None
    warnings = []
    if page and not json.dumps(data, default=str, ensure_ascii=False).isascii():
        remedy = "If names look wrong, save it as UTF-8."
        warnings.append(StudyWarning("encoding", path.name, f"{path.name} was read as {page}.", remedy))
    with error_context(path):
        data = with_changes(data, changes or {})
        study = validate(StudyDefinition, _for_flow(data) if flow_only else data)
    for place in (f"parameters.{name}" for name in unused(data)):
        remedy = 'Use it in a formula such as "=30 + berm", or remove it.'
        warnings.append(StudyWarning("unused-key", place, f"{place} has no effect.", remedy))
    return StudyFile(path, text, study, warnings)


def _for_flow(data: dict[str, Any]) -> dict[str, Any]:
    """With stand-ins for what only stability needs. Such a soil is elastic, and has a weight of NO_WEIGHT."""
    with suppress(TypeError, AttributeError):  # these are reported later
        soils = {}
        strengths = {"cohesion", "friction_angle", "tan_friction_angle", "elastic"}
        for name, soil in data.get("soils", {}).items():
            soils[name] = (
                {"unit_weight": NO_WEIGHT} | ({} if strengths & set(soil) else {"elastic": True}) | soil
            )
        models = {
            name: {"solver": "builtin"} | model
            for name, model in (data.get("models") or {"flow": {}}).items()
        }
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


def _syntax(text: str, message: str) -> str:
    found = re.search(r"at line (\d+)", message)
    line = text.split("\n")[int(found[1]) - 1].strip() if found else ""
    if not line.expandtabs().isprintable() or len(line) > 500:
        return "is not a text file. A study is plain text in TOML; `slopewrap init` writes one."
    hint = next((hint for pattern, hint in _HINTS if re.search(pattern, line.split("#")[0])), "")
    if "overwrite" in message or "twice" in message:
        hint = "Give each key and each table once."
    hint = hint or "Check the quotes, commas and brackets there."
    return f"is not valid TOML: {message}{f' in `{line}`' if line else ''}. {hint}"
