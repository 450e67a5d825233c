"""The limit on how deep a study's lists and tables go. Python's stack would overflow on a very deep one."""

import re
import tomllib
from collections.abc import Mapping
from typing import Any

from slopewrap.core.errors import InputError

DEEPEST = 50
_PROBLEM = f"lists and tables are nested more than {DEEPEST} deep. Check the brackets and the dotted keys."
# Each kind of string, and a comment. One with no end runs as far as it can, so the search is linear.
_TEXT = re.compile(
    r'''"""(?:[^"\\]|\\.|"(?!""))*+(?:"{3,5})?'''
    r"""|'''(?:[^']|'(?!''))*+(?:'{3,5})?"""
    r"""|"(?:[^"\\\n]|\\.)*+"?"""
    r"""|'[^'\n]*+'?"""
    r"|#[^\n]*",
    re.DOTALL,
)
_BRACKET_OR_LONG_KEY = re.compile(rf"[\[\]{{}}]|(?:\.[ \t]*+[\w-]++[ \t]*+){{{DEEPEST}}}")


def parse_toml(text: str) -> dict[str, Any]:
    """Parse TOML as `tomllib.loads` does, but refuse deep nesting first.

    That function recurses on brackets, and takes quadratic time over a dotted key.
    """
    bare = _TEXT.sub(lambda match: "text" + "\n" * match[0].count("\n"), text)
    depth = 0
    for match in _BRACKET_OR_LONG_KEY.finditer(bare):
        depth += -1 if match[0] in "]}" else 1
        if depth > DEEPEST or match[0].startswith("."):
            line = bare.count("\n", 0, match.start()) + 1
            raise InputError(f"line {line}: {_PROBLEM}")
    data = tomllib.loads(text)
    refuse_deep(data)
    return data


def refuse_deep(data: Mapping[str, Any]) -> None:
    """Raise InputError if any value has lists or tables that are nested more than DEEPEST deep."""
    for key, value in data.items():
        pending = [(value, 1)]
        while pending:
            value, depth = pending.pop()
            if not isinstance(value, Mapping | list | tuple):
                continue
            if depth > DEEPEST:
                raise InputError(f"{key}: {_PROBLEM}")
            entries = value.values() if isinstance(value, Mapping) else value
            pending += [(entry, depth + 1) for entry in entries]
