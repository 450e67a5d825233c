"""How far the run in a folder has come."""

from pathlib import Path

from slopewrap.core.errors import InputError
from slopewrap.runs.results import StageProgress, Status, Summary
from slopewrap.runs.storage import store
from slopewrap.runs.storage.folder import is_busy


def default_folder(study: Path) -> Path:
    """The run folder beside a study: NAME-run for NAME.toml."""
    return study.with_name(f"{study.stem}-run")


def find_folder(path: Path) -> Path:
    """The run folder for a path: that folder, its store, or a study whose run is in the default folder."""
    places = [path, default_folder(path / "study.toml")]
    if path.is_file():
        places.insert(0, path.parent if path.name == store.NAME else default_folder(path))
    folder = next((place for place in places if (place / store.NAME).is_file()), None)
    if folder is None:
        raise InputError(f"{path}: holds no run. Give the folder that `slopewrap run` wrote to.")
    return folder


def status(path: Path) -> Status:
    """The state of a run, which may still be going."""
    folder = find_folder(path)
    busy = is_busy(folder)
    with store.open_store(folder, write=False) as opened:
        run = opened.last_run()
    if run is None:
        raise InputError(f"{folder}: holds no run yet. Start one with `slopewrap run`.")
    if busy:
        state = "running"
    elif run.summary:
        state = "finished"
    else:
        state = "interrupted"
    return Status(
        state=state,
        title=run.title,
        seed=run.seed,
        stages=list(map(StageProgress.model_validate, run.stages)),
        summary=Summary.model_validate(run.summary) if run.summary else None,
    )
