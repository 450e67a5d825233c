"""The folder of a run: keep the user's files in it safe, and set earlier results aside."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from slopewrap.core.errors import InputError, RunError
from slopewrap.reporting import files
from slopewrap.reporting.text.progress import Progress
from slopewrap.runs.storage.folder import set_aside
from slopewrap.runs.storage.opening import open_store
from slopewrap.runs.storage.store import NAME, Store, StoredRun
from slopewrap.study.read import Source, file_of


def results_folder(source: Source, out: Path | None, ending: str) -> Path:
    """The folder that the user gave, or else NAME-ENDING beside the study file NAME.toml."""
    study_file = file_of(source)
    return out or study_file.with_name(f"{study_file.stem}-{ending}")


def refuse_clashing_files(folder: Path) -> None:
    """Raise if a folder with no run in it holds a file that a run would write over."""
    if _holds_a_run(folder) or files.holds_results(folder):
        return
    for name in _result_names(folder):
        if (folder / name).exists():
            raise InputError(
                f"{folder / name}: is not from a run of slopewrap, which writes a file of that name. "
                "Give another --out, or move it."
            )


def begin_or_continue(store: Store, folder: Path, new_run: StoredRun, progress: Progress) -> None:
    """Continue the stored run if it is the same one. Otherwise set its results aside, and begin anew."""
    last_run = store.last_run()
    if last_run and last_run.fingerprint == new_run.fingerprint:
        progress.note(f"Continuing the run in {folder}")
        # The files may have moved. Until it ends again, a sample that had no answer is merely missing.
        store.update(record=last_run.record | {"path": new_run.record["path"]}, summary=None)
        return
    last_study = last_run.study if last_run else None
    if previous := set_aside(folder, _result_names(folder), last_study):
        progress.note(
            f"The study, the seed or the version has changed. The earlier results are now in {previous}"
        )
    store.begin(new_run)


@contextmanager
def advising_to_continue(folder: Path) -> Iterator[None]:
    """Add to the error of a solver or of the machine that the finished analyses are kept."""
    try:
        yield
    except (RunError, OSError) as error:
        advice = f"Finished analyses are kept in {folder}; the same command continues from there."
        raise RunError(f"{error}\n{advice}") from error


def note_results(folder: Path, has_report: bool, progress: Progress) -> None:
    """Tell the user where the results are."""
    hint = f"; open {folder / 'report.html'}" if has_report else ""
    progress.note(f"Results are in {folder}{hint}")


def _holds_a_run(folder: Path) -> bool:
    with suppress(InputError, RunError):  # a damaged store is reported when the run opens it
        if (folder / NAME).is_file():
            with open_store(folder, write=False) as store:
                return store.last_run() is not None
    return False


def _result_names(folder: Path) -> list[str]:
    other_reports = [path.name for path in folder.glob("report-*.html")]
    return [*files.NAMES, "export", *other_reports]
