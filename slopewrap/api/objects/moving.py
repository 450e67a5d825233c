"""Keep the paths in a study right when it is saved in another folder."""

import os
from pathlib import Path
from typing import Any

from slopewrap.solvers.sources import SCRIPTS

_MODEL_PATH_KEYS = ("deck", "mesh", "template", "depends", "function")
_PATH_KEY_BY_TABLE = {"seepage": "rain", "pressure_grid": "file", "assessment": "hazard"}


def moved(data: dict[str, Any], old_folder: Path, new_folder: Path) -> dict[str, Any]:
    """A copy of a study's tables, with the paths that start from `old_folder` made to start from the new."""
    try:
        way_back = Path(os.path.relpath(old_folder, new_folder))
    except ValueError:  # on another drive
        way_back = old_folder
    data = dict(data)
    data["models"] = {
        name: _moved_model(model, old_folder, way_back) for name, model in data["models"].items()
    }
    for table, key in _PATH_KEY_BY_TABLE.items():
        if isinstance(data.get(table, {}).get(key), str):
            data[table] = data[table] | {key: _moved_path(data[table][key], way_back)}
    if terrain := data.get("terrain"):
        data["terrain"] = _moved_levels(terrain, ("surface", "base", "water_table"), way_back)
        data["soils"] = {
            name: _moved_levels(soil, ("bottom",), way_back) for name, soil in data["soils"].items()
        }
    if site := data.get("site"):
        sources = [site["data"]] if isinstance(site["data"], dict) else site["data"]
        sources = [source | {"file": _moved_path(source["file"], way_back)} for source in sources]
        data["site"] = site | {"data": sources}
    return data


def _moved_path(value: Any, way_back: Path) -> Any:
    """Move a path or a list of paths. A number or a live function stays as it is."""
    if isinstance(value, list):
        return [_moved_path(item, way_back) for item in value]
    if not isinstance(value, str):
        return value
    path = way_back / value.replace("\\", "/")
    return Path(os.path.normpath(path)).as_posix()


def _moved_model(model: dict[str, Any], old_folder: Path, way_back: Path) -> dict[str, Any]:
    model = model | {key: _moved_path(model[key], way_back) for key in _MODEL_PATH_KEYS if key in model}
    if command := model.get("command"):
        words = [command] if isinstance(command, str) else command
        model["command"] = _moved_command(words, old_folder, way_back)
    return model


def _moved_command(words: list[str], old_folder: Path, way_back: Path) -> list[str]:
    """Move the program and the scripts that lie beside the study, and each word with {study} in it."""
    study_folder = old_folder.as_posix() if way_back.is_absolute() else f"{{study}}/{way_back.as_posix()}"
    moved_words = []
    for number, word in enumerate(words):
        may_be_file = number == 0 or word.lower().endswith(SCRIPTS)
        if may_be_file and os.path.isfile(old_folder / word):  # noqa: PTH113  # any text is safe here
            moved_words.append(_moved_path(word, way_back))
        else:
            moved_words.append(word.replace("{study}", study_folder))
    return moved_words


def _moved_levels(table: dict[str, Any], keys: tuple[str, ...], way_back: Path) -> dict[str, Any]:
    """A level of a terrain is a number, a file, or a table whose `depth` is one of those."""
    table = dict(table)
    for key in keys:
        if isinstance(table.get(key), dict):
            table[key] = _moved_levels(table[key], ("depth",), way_back)
        elif key in table:
            table[key] = _moved_path(table[key], way_back)
    return table
