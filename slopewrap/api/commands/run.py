"""The main job."""

import importlib.util
import sys
from collections.abc import Callable, Mapping
from contextlib import closing, suppress
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from threadpoolctl import threadpool_limits

from slopewrap.core import machine
from slopewrap.core.errors import InputError, RunError
from slopewrap.core.snapshot import snapshot
from slopewrap.core.tables.table import MOST_WORKERS, whole_number
from slopewrap.mesh.packing import pack_mesh
from slopewrap.model.adaptive import adapts
from slopewrap.model.fingerprint import fingerprint
from slopewrap.model.model import MeshedModel
from slopewrap.model.project import Project
from slopewrap.reliability.risk.statistics import merge
from slopewrap.reporting import files
from slopewrap.reporting.maps import make_maps, write_maps
from slopewrap.reporting.report import drawn_samples, report, typical_rows
from slopewrap.reporting.text.progress import Progress
from slopewrap.runs.evaluator import Evaluator, Stage, facts_of
from slopewrap.runs.results import Summary
from slopewrap.runs.stages.sections import Sections, has_sections
from slopewrap.runs.stages.sequence import (
    check_errors,
    checked_samples,
    correct_samples,
    find_modes,
    keep_flow,
    keep_member_forces,
    keep_relief,
    run_out,
    sample_stages,
    stage_models,
)
from slopewrap.runs.storage import folder as run_folder
from slopewrap.runs.storage.archive import Archive
from slopewrap.runs.storage.packing import pack_stages
from slopewrap.runs.storage.record import RunRecord, make_record
from slopewrap.runs.storage.status import default_folder
from slopewrap.runs.storage.store import NAME, Store, StoredRun, open_store
from slopewrap.runs.summary import full_summary
from slopewrap.runs.workers.pool import Pool, Workers
from slopewrap.solvers.programs.jobs import tidy_jobs
from slopewrap.study.read import Source, file_of


class Options(NamedTuple):
    workers: int | None = None
    seed: int | None = None
    scheduler: str | None = None
    report: bool = True

    def checked(self) -> "Options":
        if self.workers is None:
            return self
        return self._replace(workers=whole_number("workers", self.workers, 1, MOST_WORKERS))


# With more threads, sums change order, and the same seed could give other last digits.
@threadpool_limits.wrap(limits=1)
@snapshot()
def run(
    source: Source, out: Path | None, options: Options, progress: Progress, changes: Mapping | None = None
) -> Summary:
    options = options.checked()
    out = out or default_folder(file_of(source))
    _refuse_users_files(out)
    project = Project(source, changes=changes)
    study = project.study
    analysis = project.analysis
    seed = project.seed(options.seed)
    if any(adapts(project, name) for name in study.stages.values()):
        progress.note("Refining the mesh.")
    models = stage_models(project, out)
    stages = _stages(project, models, options, progress.note)
    record = make_record(project, {name: models[name] for name in study.stages.values()})
    for warning in record.warnings:
        progress.warn(warning)
    try:
        with run_folder.claim(out), open_store(out, write=True) as store:
            with (
                tidy_jobs(out / "jobs"),
                closing(start_workers(project, options, progress)) as pool,
            ):
                for model in models.values():
                    store.save_mesh(model.fingerprint, pack_mesh(model.mesh))
                _begin(store, out, _new_run(project, seed, stages, record), progress)

                def show(stage: Stage) -> None:
                    progress.update(stage.record(), stage.computed, stage.certain)

                evaluator = Evaluator(
                    stages, models, store, pool, analysis.threshold, show, lengths=record.lengths
                )
                summary, archive = _carry_out(project, out, seed, record, evaluator, progress.note)
                last = models[stages[-1].model.name]
                if options.report and last.name in study.models and has_sections(last):
                    _store_sections(archive, store, last, pool)
            if options.report:
                report(out, None, None)
    except (RunError, OSError) as error:
        advice = f"Finished analyses are kept in {out}; the same command continues from there."
        raise RunError(f"{error}\n{advice}") from error
    for warning in summary.warnings[len(record.warnings) :]:
        progress.warn(warning)
    progress.note(f"Results are in {out}" + (f"; open {out / 'report.html'}" if options.report else ""))
    return summary


def _new_run(project: Project, seed: int, stages: list[Stage], record: RunRecord) -> StoredRun:
    study = project.study
    records = [stage.record() for stage in stages]
    settings = study.model_dump(include={"analysis", "runout", "consequence"}, exclude_defaults=True)
    key = fingerprint(
        study.title, seed, settings, records, *record.lengths or ()
    )  # a window hides the length
    now = datetime.now(UTC).isoformat(timespec="seconds")
    return StoredRun(
        key, study.title, project.text, seed, version("slopewrap"), now, records, record.as_dict()
    )


def _carry_out(
    project: Project,
    out: Path,
    seed: int,
    record: RunRecord,
    evaluator: Evaluator,
    note: Callable[[str], None],
) -> tuple[Summary, Archive]:
    """Run every stage, and write the results."""
    record, evaluator = find_modes(project, record, evaluator, note)
    stages, analysis, record = sample_stages(project, seed, record, evaluator, note)
    store = evaluator.store
    records = [stage.record() for stage in stages]
    store.update(stages=records)
    archive = Archive(out, store, stages)
    record = correct_samples(project, archive, record, evaluator, note)
    keys = [*drawn_samples(archive), *checked_samples(project, archive)]
    store.save_vectors(dict(zip(keys, archive.vectors(keys), strict=True)))
    record = check_errors(project, archive, record, evaluator)
    record = keep_flow(project, archive, record, evaluator)
    record = keep_relief(project, archive, record, evaluator)
    if maps := make_maps(archive, analysis.threshold):
        write_maps(out, maps)
    if project.study.reinforcement:
        record = keep_member_forces(project, archive.vectors(keys[:1])[0], record, evaluator)
    if project.study.runout:
        own, record, rows = run_out(project, archive, record, evaluator)
        records.append(own.record())
        files.write_flows(out / "runout.csv", rows)
    summary = full_summary(record, analysis, seed, stages)
    files.write_results(out, summary, stages)
    store.finish(records, summary.as_dict(), pack_stages(stages))
    return summary, archive


def _refuse_users_files(out: Path) -> None:
    """A folder with no run in it may not hold files with the names of results."""
    with suppress(InputError, RunError):  # these are reported when the run opens it
        if (out / NAME).is_file():
            with open_store(out, write=False) as store:
                if store.last_run():
                    return
    if not files.holds_results(out):
        for name in filter(lambda name: (out / name).exists(), _derived(out)):
            raise InputError(
                f"{out / name}: is not from a run of slopewrap, which writes a file of that name. "
                "Give another --out, or move it."
            )


def _derived(out: Path) -> list[str]:
    return [*files.NAMES, "export", *(path.name for path in out.glob("report-*.html"))]


def _stages(
    project: Project, models: Mapping[str, MeshedModel], options: Options, note: Callable[[str], None]
) -> list[Stage]:
    stages = list[Stage]()
    is_local = not (options.scheduler or project.study.cluster)
    for (name, own), total in zip(
        project.study.stages.items(), project.planned(project.analysis), strict=True
    ):
        model = models[own]
        workers = options.workers or (machine.cores() if is_local else sys.maxsize)
        if is_local and (fitting := machine.room_for(model.memory)) < workers:
            note(f"Memory has room for {fitting} of the {workers} workers on model '{own}'.")
            workers = fitting
        facts = facts_of(list(models.values())[-1] if project.analysis.surrogate and not stages else model)
        stages.append(Stage(name, facts, total, min(workers, model.adapter.jobs or workers)))
    return stages


def start_workers(project: Project, options: Options, progress: Progress) -> Workers:
    table = project.study.cluster
    if not (options.scheduler or table):
        return Pool(project.folder)
    if not importlib.util.find_spec("distributed" if options.scheduler else "dask_jobqueue"):
        raise InputError('A cluster needs Dask. In slopewrap\'s folder, run `pip install ".[dask]"`.')
    from slopewrap.runs.workers.cluster import ClusterPool, start_queue

    if options.scheduler or not table:
        return ClusterPool(options.scheduler, progress.note)
    try:
        queue = start_queue(
            table.queue_system, table.jobs, {"cores": table.cores, "memory": table.memory} | table.options
        )
    except (TypeError, ValueError) as error:
        raise InputError(f"{project.path}: cluster: {error}. Correct the table.") from error
    return ClusterPool(queue, progress.note)


def _begin(store: Store, out: Path, new: StoredRun, progress: Progress) -> None:
    last = store.last_run()
    # The results of an older version are for the mesh, so they are set aside as those of another study are.
    is_outdated = last and last.summary and "pf_on_mesh" not in last.summary
    if last and last.fingerprint == new.fingerprint and not is_outdated:
        progress.note(f"Continuing the run in {out}")
        # The files may have moved. Until it ends again, a sample that had no answer is merely missing.
        store.update(record=last.record | {"path": new.record["path"]}, summary=None)
        return
    if shelf := run_folder.set_aside(out, _derived(out), last.study if last else None):
        progress.note(
            f"The study, the seed or the version has changed. The earlier results are now in {shelf}"
        )
    store.begin(new)


def _store_sections(archive: Archive, store: Store, model: MeshedModel, pool: Workers) -> None:
    """Of the typical failure, so that the report needs no solver."""
    samples = merge(archive.stages[-1].runs)
    row = next(iter(typical_rows(samples, archive.analysis.threshold).values()))
    outcome: Any = samples.outcomes[row]
    if (archive.run.sections or {}).get("number") != row + 1 and not outcome["fault"]:
        [[(_, found)]] = pool.map(Sections(model), archive.vectors([bytes(outcome["key"])]), 1)
        store.update(sections=found and found | {"whole": float(outcome["solver_fs"]), "number": row + 1})
