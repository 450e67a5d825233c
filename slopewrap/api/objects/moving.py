"""Keep the paths in a study right when it is saved in another folder."""

import copy
import os
from pathlib import Path
from typing import Any

from slopewrap.solvers.sources import SCRIPTS


def moved(data: dict[str, Any], old: Path, new: Path) -> dict[str, Any]:
    """The tables of a study whose paths are from the folder `old`, with them from `new`."""
    try:
        way = Path(os.path.relpath(old, new))
    except ValueError:  # on another drive
        way = old

    def path(value: Any) -> Any:
        if isinstance(value, list):
            return list(map(path, value))
        return (
            Path(os.path.normpath(way / value.replace("\\", "/"))).as_posix()
            if isinstance(value, str)
            else value
        )

    def word(text: str, is_first: bool) -> str:
        if (is_first or text.lower().endswith(SCRIPTS)) and os.path.isfile(old / text):  # noqa: PTH113
            return path(text)
        return text.replace("{study}", old.as_posix() if way.is_absolute() else f"{{study}}/{way.as_posix()}")

    data = copy.copy(data)
    data["models"] = {name: dict(model) for name, model in data["models"].items()}
    for model in data["models"].values():
        model |= {
            key: path(model[key])
            for key in model.keys() & {"deck", "mesh", "template", "depends", "function"}
        }
        if words := model.get("command"):
            words = [words] if isinstance(words, str) else words
            model["command"] = [word(text, number == 0) for number, text in enumerate(words)]
    for table, key in (("seepage", "rain"), ("pressure_grid", "file"), ("assessment", "hazard")):
        if isinstance(data.get(table, {}).get(key), str):
            data[table] = data[table] | {key: path(data[table][key])}

    def levels(table: dict[str, Any], keys: set[str]) -> dict[str, Any]:
        own = {key: table[key] for key in table.keys() & keys}
        return table | {
            key: levels(v, {"depth"}) if isinstance(v, dict) else path(v) for key, v in own.items()
        }

    if terrain := data.get("terrain"):
        data["terrain"] = levels(terrain, {"surface", "base", "water_table"})
        data["soils"] = {name: levels(soil, {"bottom"}) for name, soil in data["soils"].items()}
    if site := data.get("site"):
        tables = [site["data"]] if isinstance(site["data"], dict) else site["data"]
        data["site"] = site | {"data": [table | {"file": path(table["file"])} for table in tables]}
    return data
