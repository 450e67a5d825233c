"""What all tables of a study share: strict types, and errors that name the key and the fix."""

import difflib
import json
import os
import re
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    model_validator,
)

from slopewrap.core.errors import InputError


def _whole(value: Any) -> Any:
    """Accept 1e5 as a count."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


Positive = Annotated[float, Field(gt=0)]
Whole = Annotated[int, BeforeValidator(_whole)]
MOST_SAMPLES = 1_000_000_000
MOST_ANALYSES = 1_000_000
MOST_WORKERS = 100_000
Count = Annotated[Whole, Field(ge=1)]
# One piece of text, or a list of them.
Words = Annotated[list[str], BeforeValidator(_as_list), Field(min_length=1)]
Point = Annotated[list[float], Field(min_length=2, max_length=2)]
MOST_TABLES = 1000  # in one list, such as of surcharges


def _as_tables(value: Any) -> Any:
    """Take one table for a list of one, and refuse a list that is too long."""
    if isinstance(value, list) and len(value) > MOST_TABLES:
        raise ValueError(f"has {len(value):,} entries, and may have at most {MOST_TABLES:,}. Join some.")
    return [value] if isinstance(value, dict) else value


one_or_many = BeforeValidator(_as_tables)


class Mistake(ValueError):
    """A validator's complaint about `key` in its table."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


class Table(BaseModel):
    """A TOML table. Text is never taken for a number, and an unknown key is an error."""

    model_config = ConfigDict(
        strict=True, frozen=True, extra="forbid", allow_inf_nan=False, protected_namespaces=()
    )
    refused: ClassVar[Mapping[str, str]] = {}  # keys that people may expect, and what to tell them

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any, info: ValidationInfo) -> Any:
        if isinstance(data, dict) and cls.model_config["extra"] == "forbid":
            for key in data:
                if key in cls.refused:
                    raise Mistake(key, cls.refused[key])
                if key not in cls.model_fields:
                    known = [*cls.model_fields, *(info.context or ())]
                    raise Mistake(key, f"unknown key. {suggest(key, known)}")
        return data


if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(BaseModel)


class _ValidatingMetaclass(ModelMetaclass):
    def __call__(cls: Any, **values: Any) -> Any:
        """Only a call of the class comes here, and not pydantic's validation of a table inside another."""
        return validate(cls, as_toml_values(values))


class StudyTable(Table, metaclass=_ValidatingMetaclass):
    """A table of the study. A call of its class takes Python's other types too, and raises InputError."""

    def __repr_args__(self) -> Any:
        return [(key, value) for key, value in super().__repr_args__() if key in self.model_fields_set]


def as_toml_values(value: Any) -> Any:
    """Turn tables, mappings, tuples, arrays and paths into what TOML gives. None leaves a key out."""
    if isinstance(value, BaseModel):
        value = {key: entry for key, entry in value if key in value.model_fields_set}
    if isinstance(value, Mapping):
        return {key: as_toml_values(entry) for key, entry in value.items() if entry is not None}
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if hasattr(value, "tolist"):
        value = value.tolist()
    return list(map(as_toml_values, value)) if isinstance(value, list | tuple) else value


def whole_number(name: str, argument: Any, least: int, most: int) -> int:
    """An argument of a command as Python's own integer, which NumPy's and 1e3 are not."""
    value = _whole(as_toml_values(argument))
    if type(value) is not int:
        raise InputError(f"{name}: must be a whole number; it is {_shown(value)}.")
    if not least <= value <= most:
        raise InputError(f"{name}: must be from {least:,} to {most:,}; it is {_shown(value)}.")
    return value


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the known word nearest to a wrong one, or else all the choices."""
    known = list(known)
    nearest = difflib.get_close_matches(word.lower(), known, n=1)
    if nearest:
        return f"Did you mean '{nearest[0]}'?"
    return f"The choices are {', '.join(known)}." if known else "Remove it."


T = TypeVar("T", bound=Table)


def validate(kind: type[T], data: Any, place: str = "", beside: Iterable[str] = ()) -> T:
    """Build a table that stands at `place` in the study, or raise with a line for each mistake.

    `beside` names keys that were already taken from the table, for suggestions.
    """
    try:
        return kind.model_validate(data, context=list(beside))
    except ValidationError as error:
        lines = dict.fromkeys(_error_line(problem, place) for problem in error.errors())
        raise InputError("\n".join(lines)) from None


_MESSAGES = {
    "missing": "is missing. Add it",
    "float_type": "must be a number, without quotes or units",
    "int_type": "must be a whole number, without quotes",
    "string_type": "must be text in quotes",
    "list_type": "must be a list in square brackets",
    "dict_type": "must be a table",
    "model_type": "must be a table",
    "finite_number": "must be a finite number",
    "greater_than": "must be greater than {gt:g}",
    "greater_than_equal": "must be at least {ge:g}",
    "less_than": "must be less than {lt:g}",
    "less_than_equal": "must be at most {le:,.12g}",
    "too_short": "needs at least {min_length} entries",
    "too_long": "takes at most {max_length} entries",
}


def _error_line(problem: Any, place: str) -> str:
    """One of pydantic's errors as a line that names the key, the cause and the fix."""
    kind = problem["type"]
    context = problem.get("ctx", {})
    value = problem["input"]
    # Tags in angle brackets name the branch of a union, which is no key.
    path = [part for part in problem["loc"] if not re.fullmatch("<.*>", str(part))]
    if kind == "value_error":
        message = str(context["error"])
        if isinstance(context["error"], Mistake):
            path.append(context["error"].key)
    elif kind == "literal_error":
        choices = [choice.strip("'") for choice in re.split(", | or ", context["expected"])]
        message = f"cannot be {_shown(value)}. {suggest(str(value), choices)}"
    else:
        message = _MESSAGES[kind].format(**context) if kind in _MESSAGES else problem["msg"]
        message += "." if kind == "missing" else f"; it is {_shown(value)}."
    key = place + "".join(f", entry {part + 1}" if isinstance(part, int) else f".{part}" for part in path)
    return f"{key.lstrip('.')}: {message}"


def _shown(value: Any) -> str:
    text = json.dumps(value, default=str, ensure_ascii=False)
    return text if len(text) < 60 else text[:56] + " ..."
