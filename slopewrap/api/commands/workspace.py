"""The folder of an assessment or a design, and the checks that both make of a study."""

import json
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from importlib.metadata import version
from pathlib import Path

from slopewrap.api.commands.options import RunOptions
from slopewrap.api.commands.run_folder import advising_to_continue
from slopewrap.core.errors import InputError, RunError, error_context
from slopewrap.core.snapshot import digest, files_read
from slopewrap.model.build import build_model
from slopewrap.model.fingerprint import fingerprint
from slopewrap.model.project import Project
from slopewrap.reporting.text.progress import Progress
from slopewrap.runs.assessment.family import Workspace
from slopewrap.runs.assessment.hazard import hazard_of
from slopewrap.runs.evaluator import Stage
from slopewrap.runs.storage.folder import claim, set_aside
from slopewrap.runs.storage.opening import open_store
from slopewrap.runs.storage.outfiles import is_same, refuse_users_files, reserve, staged
from slopewrap.runs.storage.store import NAME
from slopewrap.runs.workers.start import runs_locally, start_workers
from slopewrap.solvers.programs.jobs import tidy_jobs
from slopewrap.study.read import Source

RESULTS = ("assessment.json", "design.json", "fragility.csv", "report.html")
STORE_FOLDER = "analyses"
INPUTS_FILE = "inputs.json"  # in that folder: what the results were made from


@contextmanager
def open_workspace(
    source: Source, project: Project, out: Path, options: RunOptions, progress: Progress, request: object
) -> Iterator[Workspace]:
    """Open the store and start the workers of an assessment or a design in the folder `out`.

    `request` stands for the command and its arguments. The results of another request are set aside.
    """
    with error_context(project.path):
        _check_study(project)
    if (out / NAME).exists():
        raise InputError(f"{out}: holds other results, which these would replace. Give another --out.")
    for warning in project.warnings:
        progress.warn(warning)
    seed = project.seed(options.seed)
    jobs_folder = out.absolute() / "jobs"
    store_folder = out / STORE_FOLDER
    has_store = (store_folder / NAME).is_file()
    if not has_store and (store_folder / INPUTS_FILE).exists():
        raise InputError(f"{store_folder / INPUTS_FILE}: was not written by slopewrap. Give another --out.")
    reserve(out, RESULTS, holds_results=has_store)
    key = fingerprint(project.text, [seed, request], _read_inputs(project, jobs_folder))
    workers = options.workers
    if workers is None and not runs_locally(project, options.scheduler):
        workers = sys.maxsize

    def show(stage: Stage) -> None:
        progress.update(stage.record(), stage.computed, stage.certain)

    with advising_to_continue(out), claim(store_folder), open_store(store_folder, write=True) as store:
        _continue_or_set_aside(project, out, key, progress)
        with (
            tidy_jobs(jobs_folder),
            closing(start_workers(project, options.scheduler, progress.note)) as pool,
        ):
            yield Workspace(source, seed, store, pool, jobs_folder, workers, show, progress.note, {})


def input_files(project: Project) -> list[Path]:
    """The user's files that this command has read, other than the study file."""
    return [*project.site_files, *_other_files_read(project)]


@contextmanager
def writing_results(out: Path, project: Project) -> Iterator[Path]:
    """Give a folder to write results into, and move them into `out` once they are complete.

    An earlier report stays only beside the figures that it was made from.
    """
    with staged(out) as draft:
        yield draft
        refuse_users_files(out, RESULTS)
        is_unchanged = all(is_same(path, out / path.name) for path in draft.iterdir())
        would_keep_report = (out / "report.html").exists() and not (draft / "report.html").exists()
        if would_keep_report and not is_unchanged:
            set_aside(out, RESULTS, project.text)


def _other_files_read(project: Project) -> list[Path]:
    return [path for path in files_read() if path != project.path]


def _read_inputs(project: Project, jobs_folder: Path) -> list[str]:
    """Read the hazard and the models' files now, for the snapshot. Return hashes that stand for them all."""
    hashes = [version("slopewrap")]
    # The command may never use the hazard, or this value of its key. It reports a mistake where it does.
    if project.study.assessment:
        with suppress(InputError):
            hazard_of(project.study.assessment, project.folder)
    for name in project.study.stages.values():
        with suppress(InputError, RunError):
            hashes.append(build_model(project, name, jobs_folder).fingerprint)
    return hashes + [digest(path) for path in _other_files_read(project)]


def _check_study(project: Project) -> None:
    if project.study.runout:
        raise InputError(
            "runout: is for `slopewrap run` alone. Remove it; [consequence] can use the volumes."
        )
    if project.analysis.threshold <= 0:
        raise InputError(
            "analysis.threshold: must be above 0, since FS is scaled to it. Give FS and not a margin."
        )


def _continue_or_set_aside(project: Project, out: Path, key: str, progress: Progress) -> None:
    path = out / STORE_FOLDER / INPUTS_FILE
    last_inputs = {}
    with suppress(OSError, ValueError):
        last_inputs = json.loads(path.read_bytes())
    if last_inputs.get("key") == key:
        progress.note(f"Continuing in {out}")
    elif previous := set_aside(out, RESULTS, last_inputs.get("study")):
        progress.note(f"The inputs have changed. The earlier results are now in {previous}")
    path.write_text(json.dumps({"key": key, "study": project.text}), encoding="utf-8")
