"""How far the run in a folder has come."""

from pathlib import Path

from slopewrap.core.errors import InputError
from slopewrap.runs.results import StageProgress, Status, Summary
from slopewrap.runs.storage.folder import is_busy
from slopewrap.runs.storage.opening import find_folder, open_store


def status(path: Path) -> Status:
    """The state of a run, which may still be going."""
    folder = find_folder(path)
    busy = is_busy(folder)
    with open_store(folder, write=False) as opened:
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
