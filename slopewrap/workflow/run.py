"""The main job."""

from collections.abc import Callable
from contextlib import closing
from importlib.metadata import version
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from slopewrap.errors import InputError, RunError
from slopewrap.execution import folder as run_folder
from slopewrap.execution import machine
from slopewrap.execution.pool import Pool
from slopewrap.execution.store import Run, Store, open_store
from slopewrap.report import files
from slopewrap.report.progress import Progress
from slopewrap.risk.statistics import merge
from slopewrap.workflow import summary as summaries
from slopewrap.workflow.check import describe_fields
from slopewrap.workflow.doubts import doubts
from slopewrap.workflow.evaluator import Evaluator, Stage
from slopewrap.workflow.project import Project, fingerprint
from slopewrap.workflow.sampling import planned_analyses, sample
from slopewrap.workflow.status import default_folder


# With more threads, sums change order, and the same seed could give other last digits.
@threadpool_limits.wrap(limits=1)
def run(path: Path, out: Path | None, workers: int | None, seed: int | None, progress: Progress) -> dict:
    if workers is not None and workers < 1:
        raise InputError(f"workers: must be at least 1; it is {workers}.")
    if seed is not None and not 0 <= seed < 2**63:
        raise InputError(f"seed: must be a whole number from 0 to 2^63 - 1; it is {seed}.")
    project = Project(path)
    study, analysis = project.study, project.analysis
    seed = study.seed if seed is None else seed
    out = out or default_folder(project.path)
    stages = _stages(project, out.absolute() / "jobs", workers, progress.note)
    for warning in project.warnings:
        progress.warn(warning)
    records = [stage.record() for stage in stages]
    key = fingerprint(study.title, seed, analysis.model_dump(exclude_defaults=True), records)
    try:
        with run_folder.claim(out), open_store(out, write=True) as store:
            _begin(
                store, out, Run(key, study.title, project.text, seed, version("slopewrap"), records), progress
            )
            with run_folder.tidy_jobs(out / "jobs"), closing(Pool(project.folder)) as pool:
                evaluator = Evaluator(
                    stages,
                    store,
                    pool,
                    analysis.threshold,
                    lambda s: progress.update(s.record(), s.computed, s.certain),
                )
                sample(analysis, project.ground.size, seed, evaluator)
            summary = _summary(project, seed, stages)
            files.write_results(out, summary, {stage.name: merge(stage.runs) for stage in stages})
            store.finish([stage.record() for stage in stages], summary)
    except (RunError, OSError) as error:
        advice = f"Finished analyses are kept in {out}; the same command continues from there."
        raise RunError(f"{error}\n{advice}") from error
    for warning in summary["warnings"][len(project.warnings) :]:
        progress.warn(warning)
    progress.note(f"Results are in {out}")
    return summary


def _stages(project: Project, jobs: Path, workers: int | None, note: Callable[[str], None]) -> list[Stage]:
    models = {name: project.model(name, jobs) for name in dict.fromkeys(project.study.stages.values())}
    stages, wanted = [], workers or machine.cores()
    for (name, model), total in zip(
        project.study.stages.items(), planned_analyses(project.analysis), strict=True
    ):
        fitting = machine.room_for(models[model].memory)
        if fitting < wanted:
            note(f"Memory has room for {fitting} of the {wanted} workers on model '{model}'.")
        stages.append(
            Stage(
                name,
                models[model],
                min(wanted, fitting, models[model].adapter.jobs or wanted),
                total * project.analysis.repeats,
            )
        )
    return stages


def _begin(store: Store, out: Path, new: Run, progress: Progress) -> None:
    last = store.last_run()
    if last and last.fingerprint == new.fingerprint:
        progress.note(f"Continuing the run in {out}")
        return
    if shelf := run_folder.set_aside(out, files.NAMES, last.study if last else None):
        progress.note(f"The study or seed has changed. The earlier results are now in {shelf}")
    store.begin(new)


def _summary(project: Project, seed: int, stages: list[Stage]) -> dict[str, Any]:
    study, analysis = project.study, project.analysis
    summary = summaries.plain(
        {
            "format": summaries.FORMAT,
            "title": study.title,
            "method": analysis.method,
            "seed": seed,
            "response": analysis.response,
            "threshold": analysis.threshold,
            "dimension": project.dimension,
            **summaries.summarise(stages, analysis.threshold),
            "fields": describe_fields(project),
        }
    )
    return summary | {"warnings": [*project.warnings, *doubts(summary, stages, analysis)]}
