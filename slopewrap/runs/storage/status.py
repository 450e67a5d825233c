"""How far the run in a folder has come."""

from pathlib import Path

from slopewrap.core.errors import InputError
from slopewrap.runs.results import StageProgress, Status, Summary
from slopewrap.runs.storage import store
from slopewrap.runs.storage.folder import is_busy


def default_folder(study: Path) -> Path:
    return study.with_name(f"{study.stem}-run")


def find_folder(path: Path) -> Path:
    """`path` is a run folder, or a study whose run is in the default folder."""
    places = [path.parent if path.name == store.NAME else default_folder(path)] if path.is_file() else []
    places += [path, default_folder(path / "study.toml")]
    folder = next((place for place in places if (place / store.NAME).is_file()), None)
    if folder is None:
        raise InputError(f"{path}: holds no run. Give the folder that `slopewrap run` wrote to.")
    return folder


def status(path: Path) -> Status:
    folder = find_folder(path)
    busy = is_busy(folder)
    with store.open_store(folder, write=False) as opened:
        run = opened.last_run()
    if run is None:
        raise InputError(f"{folder}: holds no run yet. Start one with `slopewrap run`.")
    return Status(
        state="running" if busy else "finished" if run.summary else "interrupted",
        title=run.title,
        seed=run.seed,
        stages=list(map(StageProgress.model_validate, run.stages)),
        summary=Summary.model_validate(run.summary) if run.summary else None,
    )
