"""The folder of an assessment or a design, and the checks that both make of a study."""

import json
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from importlib.metadata import version
from pathlib import Path

from slopewrap.api.commands.run import Options, start_workers
from slopewrap.core.errors import InputError, RunError, error_context
from slopewrap.core.snapshot import digest, files_read
from slopewrap.model.build import build_model
from slopewrap.model.fingerprint import fingerprint
from slopewrap.model.project import Project
from slopewrap.reporting.text.progress import Progress
from slopewrap.runs.assessment.family import Workspace
from slopewrap.runs.assessment.hazard import hazard_of
from slopewrap.runs.evaluator import Stage
from slopewrap.runs.storage import folder as run_folder
from slopewrap.runs.storage.outfiles import is_same, refuse_users_files, reserve, staged
from slopewrap.runs.storage.store import NAME, open_store
from slopewrap.solvers.programs.jobs import tidy_jobs
from slopewrap.study.read import Source

RESULTS = ("assessment.json", "design.json", "fragility.csv", "report.html")
INNER = "analyses"  # the folder of the store
INPUTS = "inputs.json"  # in that folder: what the results were made from


@contextmanager
def open_workspace(
    source: Source, project: Project, out: Path, options: Options, progress: Progress, asked: object
) -> Iterator[Workspace]:
    """`asked` stands for the command and its arguments. Results of anything else are set aside."""
    with error_context(project.path):
        _check(project)
    options = options.checked()
    if (out / NAME).exists():
        raise InputError(f"{out}: holds other results, which these would replace. Give another --out.")
    for warning in project.warnings:
        progress.warn(warning)
    seed = project.seed(options.seed)
    jobs = out.absolute() / "jobs"
    is_local = not (options.scheduler or project.study.cluster)
    is_ours = (out / INNER / NAME).is_file()
    if not is_ours and (out / INNER / INPUTS).exists():
        raise InputError(f"{out / INNER / INPUTS}: was not written by slopewrap. Give another --out.")
    reserve(out, RESULTS, holds_results=is_ours)
    key = fingerprint(project.text, [seed, asked], _read_inputs(project, jobs))

    def show(stage: Stage) -> None:
        progress.update(stage.record(), stage.computed, stage.certain)

    try:
        with run_folder.claim(out / INNER), open_store(out / INNER, write=True) as store:
            _set_aside(project, out, key, progress)
            with tidy_jobs(jobs), closing(start_workers(project, options, progress)) as pool:
                workers = options.workers or (None if is_local else sys.maxsize)
                yield Workspace(source, seed, store, pool, jobs, workers, show, progress.note, {})
    except (RunError, OSError) as error:
        advice = f"Finished analyses are kept in {out}; the same command continues from there."
        raise RunError(f"{error}\n{advice}") from error


def input_files(project: Project) -> list[Path]:
    return [*project.site_files, *(path for path in files_read() if path != project.path)]


@contextmanager
def writing_results(out: Path, project: Project) -> Iterator[Path]:
    """The folder to write into. An earlier report stays only beside the figures that it was made from."""
    with staged(out) as stage:
        yield stage
        refuse_users_files(out, RESULTS)
        is_unchanged = all(is_same(path, out / path.name) for path in stage.iterdir())
        if not is_unchanged and not (stage / "report.html").exists() and (out / "report.html").exists():
            run_folder.set_aside(out, RESULTS, project.text)


def _read_inputs(project: Project, jobs: Path) -> list[str]:
    """Read the hazard and the models' files now, for the snapshot. Return hashes that stand for them all."""
    hashes = [version("slopewrap")]
    # The command may never use the hazard, or this value of its key. It reports a mistake where it does.
    if project.study.assessment:
        with suppress(InputError):
            hazard_of(project.study.assessment, project.folder)
    for name in project.study.stages.values():
        with suppress(InputError, RunError):
            hashes.append(build_model(project, name, jobs).fingerprint)
    return hashes + [digest(path) for path in files_read() if path != project.path]


def _check(project: Project) -> None:
    if project.study.runout:
        raise InputError(
            "runout: is for `slopewrap run` alone. Remove it; [consequence] can use the volumes."
        )
    if project.analysis.threshold <= 0:
        raise InputError(
            "analysis.threshold: must be above 0, since FS is scaled to it. Give FS and not a margin."
        )


def _set_aside(project: Project, out: Path, key: str, progress: Progress) -> None:
    path = out / INNER / INPUTS
    last = {}
    with suppress(OSError, ValueError):
        last = json.loads(path.read_bytes())
    if last.get("key") == key:
        progress.note(f"Continuing in {out}")
    if last.get("key") != key and (shelf := run_folder.set_aside(out, RESULTS, last.get("study"))):
        progress.note(f"The inputs have changed. The earlier results are now in {shelf}")
    path.write_text(json.dumps({"key": key, "study": project.text}), encoding="utf-8")
