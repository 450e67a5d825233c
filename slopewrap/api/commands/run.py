"""Run a study: open its folder, have the stages carried out, and write the results and the report."""

from collections.abc import Mapping
from contextlib import closing
from pathlib import Path

from threadpoolctl import threadpool_limits

from slopewrap.api.commands.options import RunOptions
from slopewrap.api.commands.run_folder import (
    advising_to_continue,
    begin_or_continue,
    note_results,
    refuse_clashing_files,
)
from slopewrap.core.snapshot import snapshot
from slopewrap.mesh.packing import pack_mesh
from slopewrap.model.adaptive import adapts
from slopewrap.model.model import MeshedModel
from slopewrap.model.project import Project
from slopewrap.reliability.risk.statistics import merge
from slopewrap.reporting import files
from slopewrap.reporting.maps import make_maps, write_maps
from slopewrap.reporting.report import report
from slopewrap.reporting.text.progress import Progress, showing
from slopewrap.runs.carry_out import CompletedRun, carry_out, finish, new_stored_run, plan_stages
from slopewrap.runs.evaluator import Evaluator, Stage
from slopewrap.runs.results import Summary
from slopewrap.runs.shown_samples import typical_rows
from slopewrap.runs.stages.sections import Sections, has_sections
from slopewrap.runs.stages.sequence import stage_models
from slopewrap.runs.storage.archive import Archive
from slopewrap.runs.storage.folder import claim
from slopewrap.runs.storage.opening import default_folder, open_store
from slopewrap.runs.storage.record import make_record
from slopewrap.runs.storage.store import Store
from slopewrap.runs.workers.pool import Workers
from slopewrap.runs.workers.start import runs_locally, start_workers
from slopewrap.solvers.programs.jobs import tidy_jobs
from slopewrap.study.read import Source, file_of


def run(source: Source, out: Path | None, options: RunOptions) -> Summary:
    """Run a study, or continue it, in the folder `out`: by default, NAME-run beside NAME.toml."""
    with showing(options.progress) as progress:
        return run_in_folder(source, out or default_folder(file_of(source)), options, progress)


# With more threads, sums change order, and the same seed could give other last digits.
@threadpool_limits.wrap(limits=1)
@snapshot()
def run_in_folder(
    source: Source, folder: Path, options: RunOptions, progress: Progress, changes: Mapping | None = None
) -> Summary:
    """Run a study with other values for the dotted keys in `changes`, on a display that is open already."""
    refuse_clashing_files(folder)
    project = Project(source, changes=changes)
    model_names = project.study.stages.values()
    threshold = project.analysis.threshold
    seed = project.seed(options.seed)
    if any(adapts(project, name) for name in model_names):
        progress.note("Refining the mesh.")
    models = stage_models(project, folder)
    is_local = runs_locally(project, options.scheduler)
    stages = plan_stages(project, models, options.workers, is_local, progress.note)
    record = make_record(project, {name: models[name] for name in model_names})
    for warning in record.warnings:
        progress.warn(warning)

    with advising_to_continue(folder), claim(folder), open_store(folder, write=True) as store:
        with (
            tidy_jobs(folder / "jobs"),
            closing(start_workers(project, options.scheduler, progress.note)) as pool,
        ):
            for model in models.values():
                store.save_mesh(model.fingerprint, pack_mesh(model.mesh))
            begin_or_continue(store, folder, new_stored_run(project, seed, stages, record), progress)

            def show(stage: Stage) -> None:
                progress.update(stage.record(), stage.computed, stage.certain)

            evaluator = Evaluator(stages, models, store, pool, threshold, show, lengths=record.lengths)
            completed = carry_out(project, folder, seed, record, evaluator, progress.note)
            _write_results(folder, completed)
            finish(completed, store)
            last_model = models[stages[-1].model.name]
            if options.report and last_model.name in project.study.models and has_sections(last_model):
                _store_sections(completed.archive, store, last_model, pool)
        if options.report:
            report(folder, None, None)

    for warning in completed.summary.warnings[len(record.warnings) :]:
        progress.warn(warning)
    note_results(folder, options.report, progress)
    return completed.summary


def _write_results(folder: Path, run: CompletedRun) -> None:
    if maps := make_maps(run.archive, run.summary.threshold):
        write_maps(folder, maps)
    if run.runout_rows is not None:
        files.write_runout_samples(folder / "runout.csv", run.runout_rows)
    files.write_results(folder, run.summary, run.archive.stages)


def _store_sections(archive: Archive, store: Store, model: MeshedModel, pool: Workers) -> None:
    """Store the 2D FS of each section through the typical failure, so that the report needs no solver."""
    samples = merge(archive.stages[-1].runs)
    rows = typical_rows(samples, archive.analysis.threshold)
    row = next(iter(rows.values()))
    outcome = samples.outcomes[row]
    stored = archive.run.sections or {}
    if stored.get("number") == row + 1 or outcome["fault"]:
        return
    vectors = archive.vectors([bytes(outcome["key"])])
    [[(_, sections)]] = pool.map(Sections(model), vectors, 1)
    if sections:
        sections = sections | {"whole": float(outcome["solver_fs"]), "number": row + 1}
    store.update(sections=sections)
