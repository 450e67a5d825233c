"""Set keys of a study from outside its file, as a sweep does."""

import copy
import tomllib
from collections.abc import Mapping, Sequence
from typing import Any

from slopewrap.core.errors import InputError
from slopewrap.study.nesting import DEEPEST, parse_toml, refuse_deep


def parse_settings(texts: Sequence[str]) -> dict[str, list[Any]]:
    """Return the values for each key, from the texts of `--set KEY=V1,V2,...`."""
    settings: dict[str, list[Any]] = {}
    for key, values in map(_setting, texts):
        settings.setdefault(key, []).extend(values)
    return settings


def _setting(text: str) -> tuple[str, list[Any]]:
    """Split KEY=V1,V2,... into the key and its values. Values are TOML's, and a word needs no quotes."""
    key, _, values = (part.strip() for part in text.partition("="))
    if not key or not values:
        raise InputError(
            f"--set {text}: must be a key and its values, as in soils.clay.cohesion.cov=0.2,0.3."
        )
    try:
        return key, parse_toml(f"values = [{values}]")["values"]
    except tomllib.TOMLDecodeError:
        return key, [_value(word.strip()) for word in values.split(",")]


def _value(word: str) -> Any:
    try:
        return parse_toml(f"value = {word}")["value"]
    except tomllib.TOMLDecodeError:
        try:
            return float(word)  # such as .5
        except ValueError:
            return word


def with_changes(data: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Return a copy of a study's data with these keys set.

    Keys are dotted, as in TOML. A list's entries are numbered from 1.
    """
    refuse_deep(changes)
    data = copy.deepcopy(data)
    for key, value in changes.items():
        *parents, last = key_parts(key)
        container: Any = data
        for part in parents:
            index = _place(key, container, part)
            container = container.setdefault(index, {}) if isinstance(container, dict) else container[index]
        container[_place(key, container, last)] = value
    return data


def key_parts(key: str) -> list[str]:
    """Split a dotted key into its parts, which may be quoted as in TOML."""
    if key.count(".") >= DEEPEST:
        raise InputError(f"{key[:40]}...: has more than {DEEPEST} parts. Check the key.")
    try:
        table = parse_toml(f"{key} = 0")
        parts = []
    except tomllib.TOMLDecodeError:  # a name with spaces or accents, and no quotes
        return key.split(".")
    while isinstance(table, dict):
        [(part, table)] = table.items()
        parts.append(part)
    return parts


def _place(key: str, container: Any, part: str) -> Any:
    """Return the index in a list, or the key in a table, that one part of a dotted key stands for."""
    if isinstance(container, list) and part.isdecimal() and 1 <= int(part) <= len(container):
        return int(part) - 1
    if isinstance(container, list):
        raise InputError(
            f"{key}: '{part}' is not an entry of that list. Give a number from 1 to {len(container)}."
        )
    if not isinstance(container, dict):
        raise InputError(
            f"{key}: the study has the plain value {container!r} before '{part}'. End the key there."
        )
    return part
