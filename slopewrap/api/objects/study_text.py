"""Write the tables of a study as TOML, in the layout that people use."""

from pathlib import Path
from typing import Any

import tomlkit

from slopewrap.api.objects.functions import write_function
from slopewrap.core.errors import InputError, error_context

_TABLES_OF_TABLES = ("soils", "models", "reinforcement")


def study_text(data: dict[str, Any], folder: Path | None) -> str:
    """The text of a study file. Live functions are written to files in `folder`, or with none only named."""
    models = {}
    for name, model in data["models"].items():
        function = model.get("function")
        if callable(function):
            with error_context(f"models.{name}", "."):
                reference = write_function(function, folder) if folder else repr(function)
            model = model | {"function": reference}
        models[name] = model
    try:
        return tomlkit.dumps(_laid_out(data | {"models": models}))
    except (TypeError, ValueError) as error:
        raise InputError(
            f"models: holds a value that is not a number, text, list or table ({error})."
        ) from None


def _laid_out(data: dict[str, Any]) -> dict[str, Any]:
    """Give a header to each table, soil and model, and put the tables inside those in braces."""
    document = {}
    for key, value in data.items():
        if key in _TABLES_OF_TABLES:
            document[key] = {name: _under_a_header(table) for name, table in value.items()}
        else:
            document[key] = _under_a_header(value)
    return document


def _under_a_header(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    return {key: _in_braces(item) for key, item in value.items()}


def _in_braces(value: Any) -> Any:
    if isinstance(value, list):
        return [_in_braces(item) for item in value]
    if not isinstance(value, dict):
        return value
    table = tomlkit.inline_table()
    table.update({key: _in_braces(item) for key, item in value.items()})
    return table
