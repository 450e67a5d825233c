"""Write a study to edit."""

from importlib.resources import files
from pathlib import Path

from slopewrap.errors import InputError
from slopewrap.study.table import suggest


def choices(package: str) -> list[str]:
    return sorted(entry.name for entry in files(package).iterdir() if (entry / "study.toml").is_file())


def init(folder: Path, example: str | None, solver: str | None) -> Path:
    if example and solver:
        raise InputError("An example names its own solvers. Give --example or --solver, and not both.")
    kind, package = ("example", "slopewrap.examples") if example else ("solver", "slopewrap.templates")
    name = example or solver or "builtin"
    if name not in choices(package):
        raise InputError(f"There is no {kind} named '{name}'. {suggest(name, choices(package))}")
    sources = [entry for entry in (files(package) / name).iterdir() if entry.is_file()]
    for source in sources:
        if (folder / source.name).exists():
            raise InputError(f"{folder / source.name}: is already there. Give another folder, or remove it.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be made ({error.strerror}). Give another folder.") from None
    for source in sources:
        (folder / source.name).write_bytes(source.read_bytes())
    return folder / "study.toml"
