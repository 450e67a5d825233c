"""Write a study to edit."""

import runpy
from importlib.resources import files
from importlib.resources.abc import Traversable
from pathlib import Path

from slopewrap.core.errors import InputError
from slopewrap.core.tables.table import suggest

_SURVEY_SCRIPT = "make_survey.py"  # an example's grid is too large to ship, so this script writes it
_SURVEY_GRID = "ground.asc"


def choices(package: str) -> list[str]:
    """The names of the studies in a package of examples or of templates."""
    return sorted(entry.name for entry in files(package).iterdir() if (entry / "study.toml").is_file())


def init(
    folder: Path, example: str | None, solver: str | None, from_file: Path | None, units: str | None = None
) -> Path:
    """Write an example, a solver's template or a draft from a user's file, and return the study's path."""
    if example and (solver or from_file):
        raise InputError("An example is complete as it is. Give --example alone, or leave it out.")
    if units and not (from_file and from_file.suffix.lower() == ".dxf"):
        raise InputError("--units is for --from with a DXF drawing. Remove it.")
    contents = _example_files(example) if example else _template_files(solver or "builtin")
    if from_file:
        from slopewrap.api.imports.drafts import drafts_of

        drafts = drafts_of(from_file, folder, contents["study.toml"].decode(), solver, units)
        contents |= {name: text.encode() for name, text in drafts.items()}
    makes_survey = _SURVEY_SCRIPT in contents
    new_names = [*contents, _SURVEY_GRID] if makes_survey else list(contents)
    for name in new_names:
        if (folder / name).exists():
            raise InputError(f"{folder / name}: is already there. Give another folder, or remove it.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be made ({error.strerror}). Give another folder.") from None
    for name, content in contents.items():
        (folder / name).write_bytes(content)
    if makes_survey:
        runpy.run_path(str(folder / _SURVEY_SCRIPT), run_name="__main__")
    return folder / "study.toml"


def _example_files(name: str) -> dict[str, bytes]:
    published = _published_studies()
    if name in published:
        return {"study.toml": published[name].read_bytes()}
    examples = choices("slopewrap.examples")
    if name not in examples:
        raise InputError(f"There is no example named '{name}'. {suggest(name, [*examples, *published])}")
    return _files_in(files("slopewrap.examples") / name)


def _template_files(solver: str) -> dict[str, bytes]:
    solvers = choices("slopewrap.templates")
    if solver not in solvers:
        raise InputError(f"There is no solver named '{solver}'. {suggest(solver, solvers)}")
    return _files_in(files("slopewrap.templates") / solver)


def _published_studies() -> dict[str, Traversable]:
    entries = sorted((files("slopewrap.examples") / "published").iterdir(), key=lambda entry: entry.name)
    return {entry.name.removesuffix(".toml"): entry for entry in entries if entry.name != "answers.toml"}


def _files_in(folder: Traversable) -> dict[str, bytes]:
    return {entry.name: entry.read_bytes() for entry in folder.iterdir() if entry.is_file()}
