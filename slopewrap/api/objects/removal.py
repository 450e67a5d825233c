"""A key that is removed never reaches validation, so a mistake in its name is found here."""

from typing import Any

from pydantic import BaseModel

from slopewrap.core.errors import InputError
from slopewrap.core.tables.table import suggest, validate
from slopewrap.solvers.adapter import find_adapter
from slopewrap.study.changes import key_parts
from slopewrap.study.model import Model
from slopewrap.study.study import StudyDefinition


def check_removal(key: str, before: dict[str, Any], after: dict[str, Any]) -> None:
    """Raise unless the study had the dotted key, or its table takes a key of that name."""
    *parents, name = key_parts(key)
    if name in _key_names(_table_at(before, parents)):
        return
    valid_names = _key_names(_table_at(validate(StudyDefinition, after), parents))
    if name not in valid_names:
        raise InputError(f"{key}: there is no such key to remove. {suggest(name, valid_names)}")


def _table_at(table: Any, parts: list[str]) -> Any:
    """The table at the parts of a dotted key, or None where there is no such table."""
    for part in parts:
        if isinstance(table, list) and part.isdecimal():
            table = dict(enumerate(table, start=1)).get(int(part))
        elif isinstance(table, list) and table:  # a list of one table may be written as that table
            table = _table_at(table[0], [part])
        elif isinstance(table, dict | BaseModel):
            table = dict(table).get(part)
        else:
            return None
    return table


def _key_names(table: Any) -> list[str]:
    """The keys that a validated table takes, or that a plain one has."""
    if isinstance(table, list) and len(table) == 1:
        return _key_names(table[0])
    if isinstance(table, Model):
        return [*Model.model_fields, *find_adapter(table.solver).Options.model_fields]
    if isinstance(table, BaseModel):
        return list(type(table).model_fields)
    return list(table) if isinstance(table, dict) else []
