"""Plan the stages of a run, and carry them out in order."""

import sys
from collections.abc import Callable, Mapping
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from slopewrap.core import machine
from slopewrap.model.fingerprint import fingerprint
from slopewrap.model.model import MeshedModel
from slopewrap.model.project import Project
from slopewrap.runs.evaluator import Evaluator, Stage, facts_of
from slopewrap.runs.results import Summary
from slopewrap.runs.shown_samples import shown_keys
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
)
from slopewrap.runs.storage.archive import Archive
from slopewrap.runs.storage.packing import pack_stages
from slopewrap.runs.storage.record import RunRecord
from slopewrap.runs.storage.store import Store, StoredRun
from slopewrap.runs.summary import full_summary


class CompletedRun(NamedTuple):
    """A run whose analyses are all done. It counts as interrupted until `finish` is called."""

    summary: Summary
    archive: Archive
    stage_records: list[dict[str, Any]]  # of the sampling stages and of any run-out stage
    runout_rows: list[dict[str, Any]] | None  # for runout.csv, if the study has a [runout] table


def plan_stages(
    project: Project,
    models: Mapping[str, MeshedModel],
    most_workers: int | None,
    is_local: bool,
    note: Callable[[str], None],
) -> list[Stage]:
    """The sampling stages, each with its samples and as many workers as memory and licences allow."""
    stages: list[Stage] = []
    totals = project.planned(project.analysis)
    for (stage_name, model_name), total in zip(project.study.stages.items(), totals, strict=True):
        model = models[model_name]
        if is_local:
            workers = most_workers or machine.cores()
            room = machine.room_for(model.memory)
            if room < workers:
                note(f"Memory has room for {room} of the {workers} workers on model '{model_name}'.")
                workers = room
        else:
            workers = most_workers or sys.maxsize
        if model.adapter.jobs:
            workers = min(workers, model.adapter.jobs)
        if project.analysis.surrogate and not stages:  # the first stage samples the surrogate
            model = list(models.values())[-1]
        stages.append(Stage(stage_name, facts_of(model), total, workers))
    return stages


def new_stored_run(project: Project, seed: int, stages: list[Stage], record: RunRecord) -> StoredRun:
    """The store's entry for a run that starts now. A run with the same fingerprint can continue it."""
    study = project.study
    stage_records = [stage.record() for stage in stages]
    settings = study.model_dump(include={"analysis", "runout", "consequence"}, exclude_defaults=True)
    lengths = record.lengths or ()  # the mesh of a window does not show the slope's length
    key = fingerprint(study.title, seed, settings, stage_records, *lengths)
    now = datetime.now(UTC).isoformat(timespec="seconds")
    return StoredRun(
        key, study.title, project.text, seed, version("slopewrap"), now, stage_records, record.as_dict()
    )


def carry_out(
    project: Project,
    folder: Path,
    seed: int,
    record: RunRecord,
    evaluator: Evaluator,
    note: Callable[[str], None],
) -> CompletedRun:
    """Search for the failure modes, sample, check the errors, and follow any run-out."""
    record, evaluator = find_modes(project, record, evaluator, note)
    stages, analysis, record = sample_stages(project, seed, record, evaluator, note)
    store = evaluator.store
    stage_records = [stage.record() for stage in stages]
    store.update(stages=stage_records)
    archive = Archive(folder, store, stages)
    record = correct_samples(project, archive, record, evaluator, note)

    # The vectors of the samples that the report draws are stored, so that it needs no replay.
    keys = [*shown_keys(stages[-1], analysis.threshold), *checked_samples(project, archive)]
    store.save_vectors(dict(zip(keys, archive.vectors(keys), strict=True)))
    record = check_errors(project, archive, record, evaluator)
    record = keep_flow(project, archive, record, evaluator)
    record = keep_relief(project, archive, record, evaluator)
    if project.study.reinforcement:
        [typical_vector] = archive.vectors(keys[:1])
        record = keep_member_forces(project, typical_vector, record, evaluator)

    runout_rows = None
    if project.study.runout:
        runout_stage, record, runout_rows = run_out(project, archive, record, evaluator)
        stage_records.append(runout_stage.record())
    summary = full_summary(record, analysis, seed, stages)
    return CompletedRun(summary, archive, stage_records, runout_rows)


def finish(run: CompletedRun, store: Store) -> None:
    """Mark the run as finished in its store. Call this once its result files are written."""
    store.finish(run.stage_records, run.summary.as_dict(), pack_stages(run.archive.stages))
