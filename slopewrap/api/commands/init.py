"""Write a study to edit."""

import runpy
from importlib.resources import files
from importlib.resources.abc import Traversable
from pathlib import Path

from slopewrap.core.errors import InputError
from slopewrap.core.tables.table import suggest


def choices(package: str) -> list[str]:
    return sorted(entry.name for entry in files(package).iterdir() if (entry / "study.toml").is_file())


def _published() -> dict[str, Traversable]:
    entries = sorted((files("slopewrap.examples") / "published").iterdir(), key=lambda entry: entry.name)
    return {entry.name.removesuffix(".toml"): entry for entry in entries if entry.name != "answers.toml"}


def init(
    folder: Path, example: str | None, solver: str | None, model: Path | None, units: str | None = None
) -> Path:
    if example and (solver or model):
        raise InputError("An example is complete as it is. Give --example alone, or leave it out.")
    if units and not (model and model.suffix.lower() == ".dxf"):
        raise InputError("--units is for --from with a DXF drawing. Remove it.")
    kind, package = ("example", "slopewrap.examples") if example else ("solver", "slopewrap.templates")
    name = example or solver or "builtin"
    published = _published() if example else {}
    if name in published:
        contents = {"study.toml": published[name].read_bytes()}
    elif name in choices(package):
        contents = {e.name: e.read_bytes() for e in (files(package) / name).iterdir() if e.is_file()}
    else:
        raise InputError(
            f"There is no {kind} named '{name}'. {suggest(name, [*choices(package), *published])}"
        )
    if model:
        from slopewrap.api.imports.drafts import drafts_of

        drafts = drafts_of(model, folder, contents["study.toml"].decode(), solver, units)
        contents |= {file: text.encode() for file, text in drafts.items()}
    for file in [*contents, *["ground.asc"] * ("make_survey.py" in contents)]:
        if (folder / file).exists():
            raise InputError(f"{folder / file}: is already there. Give another folder, or remove it.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be made ({error.strerror}). Give another folder.") from None
    for file, content in contents.items():
        (folder / file).write_bytes(content)
    if example and "make_survey.py" in contents:  # a grid is too large to ship
        runpy.run_path(str(folder / "make_survey.py"), run_name="__main__")
    return folder / "study.toml"
