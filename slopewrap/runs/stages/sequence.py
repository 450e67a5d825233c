"""A run's stages: the search for modes, training, sampling, the checks of its errors, and run-out."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from slopewrap.core.errors import error_context
from slopewrap.mesh.packing import pack_mesh
from slopewrap.model.adaptive import answering_model
from slopewrap.model.fingerprint import fingerprint
from slopewrap.model.model import MeshedModel
from slopewrap.model.project import Project
from slopewrap.model.results import MemberAtFailure
from slopewrap.model.runout.particles import Particles, unused_dilation
from slopewrap.model.terrain.relief import KEY, Relief
from slopewrap.model.water.summary import flow_field, flow_figures
from slopewrap.reliability.risk.statistics import merge
from slopewrap.reliability.samples import steepness
from slopewrap.runs import errors
from slopewrap.runs.evaluator import Evaluator, Facts, Stage, facts_of
from slopewrap.runs.probes import Prober
from slopewrap.runs.results import SurrogateSummary
from slopewrap.runs.runout.consequence import runout_summary, runout_warnings
from slopewrap.runs.sampling import sample
from slopewrap.runs.sliding import place_warnings
from slopewrap.runs.stages import goals, mesh_check, runout, search, surrogate
from slopewrap.runs.storage.archive import FLOW, Archive
from slopewrap.runs.storage.record import RunRecord
from slopewrap.runs.through_time import worst_hours
from slopewrap.study.analysis import Analysis


def stage_models(project: Project, out: Path) -> dict[str, MeshedModel]:
    """The meshed models of the stages, by name. A surrogate comes last, with the mesh that it learns."""
    analysis = project.analysis
    names = project.study.stages.values()
    is_always_sensitive = analysis.kind.needs_gradients or analysis.kind.needs_mechanisms
    sensitive_below = math.inf if is_always_sensitive else analysis.threshold
    # A gradient, a surrogate or a run-out can make nothing of a sample with no FS.
    counts_unconverged = analysis.kind.has_samples and not (analysis.surrogate or project.study.runout)
    models = {
        name: replace(
            answering_model(project, name, out.absolute() / "jobs"),
            extra_outputs="mass",
            sensitive_below=sensitive_below,
            counts_unconverged=counts_unconverged,
        )
        for name in dict.fromkeys(names)
    }
    for model in models.values():  # the search, the mesh check and the sampling each prepare it
        model.adapter.reuses_factorisation = True
    return with_surrogate(project, models)


def with_surrogate(project: Project, models: dict[str, MeshedModel]) -> dict[str, MeshedModel]:
    """The models, and last the surrogate of the first one if the study asks for it."""
    table = project.analysis.surrogate
    if not table:
        return models
    solved = next(iter(models.values()))
    threshold = project.analysis.threshold
    identity = fingerprint(
        solved.fingerprint, table.kind, table.training_runs, threshold, project.study.seed, surrogate.REVISION
    )
    name = table.name(solved.name)
    return models | {name: replace(solved, name=name, fingerprint=identity)}


def find_modes(
    project: Project, record: RunRecord, evaluator: Evaluator, note: Callable[[str], None]
) -> tuple[RunRecord, Evaluator]:
    """Search for the failure modes, and find the error of the mesh for each. The evaluator then has them."""
    models = [evaluator.models[name] for name in project.study.stages.values()]
    model = search.model_to_search(project, models)
    if not model:
        return record, evaluator
    store = evaluator.store
    workers = max(stage.workers for stage in evaluator.stages)
    searcher = Prober("modes", evaluator, workers)
    searched = search.search_modes(project, model, searcher, project.analysis.threshold)
    is_of_the_answer = search.is_bundled_elements(project, project.target)
    if is_of_the_answer:
        record = record.with_results(conventions=search.without_conventions(searched, searcher))
    searcher.finish()
    if mesh_check.is_wanted(project) and mesh_check.is_by_mode(project, searched):
        checker = Prober("mesh check", evaluator, workers)
        searched, mesh_study = mesh_check.check_modes(project, searched, models[-1], checker, store, note)
        record = record.with_results(mesh_study=mesh_study, is_corrected=bool(mesh_study))
        checker.finish()
    run = store.last_run()
    assert run
    store.save_mesh(model.fingerprint, pack_mesh(model.mesh))
    store.save_extras(model.fingerprint, {run.fingerprint.encode(): searched.modes.packed()})
    record = record.with_results(
        mode_search=search.describe(searched, searcher, is_of_the_answer),
        searched_fingerprint=model.fingerprint,
    )
    return record, replace(evaluator, modes=searched.modes)


def sample_stages(
    project: Project, seed: int, record: RunRecord, evaluator: Evaluator, note: Callable[[str], None]
) -> tuple[list[Stage], Analysis, RunRecord]:
    """Train any surrogate, and then sample until the study's goals are met.

    It gives the stages with their samples, the settings to which the run has grown, and the record.
    """
    asked = project.analysis
    store = evaluator.store
    training_hours = 0.0
    if asked.surrogate:
        record, evaluator, training_hours = _train_surrogate(project, record, evaluator, note)
    counts: dict[str, int] = dict(asked.kind.first_counts()) if asked.hours else {}
    while True:
        analysis = asked.model_copy(update=counts)
        totals = zip(evaluator.stages, project.planned(analysis), strict=True)
        stages = [Stage(stage.name, stage.model, total, stage.workers) for stage, total in totals]
        if asked.surrogate:
            stages[0].workers = 1
        store.update(record=record.with_results(counts=counts).as_dict())
        sample(analysis, project.ground.size, seed, replace(evaluator, stages=stages))
        larger = goals.next_counts(asked, analysis, stages, training_hours)
        if not larger:
            break
        counts |= larger
        note("Going on, with " + ", ".join(f"{key} = {value:,}" for key, value in larger.items()) + ".")
    record = record.with_results(counts=counts, hours=training_hours + goals.hours_used(stages))
    store.update(record=record.as_dict())
    return stages, analysis, record


def _train_surrogate(
    project: Project, record: RunRecord, evaluator: Evaluator, note: Callable[[str], None]
) -> tuple[RunRecord, Evaluator, float]:
    """The record with the surrogate's errors, an evaluator that uses it, and the hours that training took."""
    table = project.analysis.surrogate
    assert table
    solved = evaluator.models[next(iter(project.study.stages.values()))]
    first = evaluator.stages[0]  # its model is the surrogate
    training = Stage("training", facts_of(solved), table.all_runs, first.workers, certain=True)
    trained = surrogate.SurrogateModel(table, solved, project.analysis.threshold, project.study.seed)
    figures = trained.learn(partial(evaluator, training), evaluator.store, first.model.fingerprint, note)
    seconds = math.fsum(training.seconds.values())
    record = record.with_results(surrogate=SurrogateSummary(**figures, model=solved.name, seconds=seconds))
    evaluator = replace(evaluator, surrogates={first.model.name: trained})
    return record, evaluator, goals.hours_used([training])


def correct_samples(
    project: Project, archive: Archive, record: RunRecord, evaluator: Evaluator, note: Callable[[str], None]
) -> RunRecord:
    """Where the modes have no ratios of their own, correct all the samples for the mesh by one."""
    if record.is_corrected or not mesh_check.is_wanted(project):
        return record
    note("Checking the error of the mesh.")
    last = archive.stages[-1]
    threshold = archive.analysis.threshold
    samples = merge(last.runs)
    checker = Prober("mesh check", evaluator, last.workers)
    rows = mesh_check.rows_near_failure(last, threshold, mesh_check.sample_count(project))
    vectors = archive.vectors(samples.outcomes["key"][rows].tolist())
    pf_steepness = (
        0.0 if last.approximation else steepness(samples.outcomes["response"], samples.weights, threshold)
    )
    mesh_study = mesh_check.check_samples(
        project, evaluator.models[project.target], vectors, checker, pf_steepness
    )
    checker.finish()
    if not mesh_study:
        return record
    mesh_check.correct_stage(last, mesh_study.fs_ratio)
    return record.with_results(mesh_study=mesh_study, is_corrected=True)


def checked_samples(project: Project, archive: Archive) -> list[bytes]:
    """The keys of the samples whose vectors `check_errors` needs."""
    last = archive.stages[-1]
    threshold = archive.analysis.threshold
    if not project.ground.scalars.means:
        return []
    rows, _, _ = errors.rows_for_means(last, threshold)
    return merge(last.runs).outcomes["key"][rows].tolist()


def check_errors(project: Project, archive: Archive, record: RunRecord, evaluator: Evaluator) -> RunRecord:
    """Record the share of variance from the soils' means, and warnings of where the failures lie."""
    last = archive.stages[-1]
    threshold = archive.analysis.threshold
    means = project.ground.scalars.means
    samples = merge(last.runs)
    keys = samples.outcomes["key"]
    target = evaluator.models[project.target]
    record = record.with_results(place_warnings=place_warnings(archive, target, bool(project.survey)))
    rows, weights, indices = errors.rows_for_means(last, threshold)
    if means and archive.analysis.kind.has_samples and len(rows) >= 5:
        normals = np.array(archive.vectors(keys[rows].tolist()), dtype=float)[:, -means:]
        record = record.with_results(mean_share=errors.mean_share(normals, weights, indices))
    evaluator.store.update(record=record.as_dict())
    return record


def keep_flow(project: Project, archive: Archive, record: RunRecord, evaluator: Evaluator) -> RunRecord:
    """Store the flow of the mean values, at the time that is most often the worst."""
    model = evaluator.models[project.target]
    flow = model.water.flow if model.water else None
    if not flow:
        return record
    worst = worst_hours(archive.stages[-1])
    counts = (worst[:, None] == flow.hours).sum(axis=0)
    time = int(np.flatnonzero(counts == counts.max())[-1])  # the latest, if some tie
    evaluator.store.save_extras(model.fingerprint, {FLOW: flow_field(flow, time).packed()})
    record = record.with_results(mean_flow=flow_figures(flow, time), flow_fingerprint=model.fingerprint)
    evaluator.store.update(record=record.as_dict())
    return record


def keep_relief(project: Project, archive: Archive, record: RunRecord, evaluator: Evaluator) -> RunRecord:
    """Store the relief of a surveyed terrain with the run."""
    if not project.survey:
        return record
    model = evaluator.models[project.target]
    evaluator.store.save_extras(model.fingerprint, {KEY: Relief.of(project.survey).packed()})
    record = record.with_results(relief_fingerprint=model.fingerprint)
    archive.record = record
    evaluator.store.update(record=record.as_dict())
    return record


def keep_member_forces(
    project: Project, vector: np.ndarray, record: RunRecord, evaluator: Evaluator
) -> RunRecord:
    """Record the forces in the reinforcement of one sample, which is solved again for them."""
    model = replace(evaluator.models[project.target], extra_outputs="response")
    [batch] = evaluator.pool.map(model, [vector], 1)
    [(_, result)] = batch
    _, response = result
    forces = [MemberAtFailure(**member._asdict()) for member in response.member_forces]
    record = record.with_results(member_forces=forces)
    evaluator.store.update(record=record.as_dict())
    return record


def run_out(
    project: Project, archive: Archive, record: RunRecord, evaluator: Evaluator
) -> tuple[Stage, RunRecord, list[dict[str, Any]]]:
    """The run-out stage, the record with its results, and a row for each sample."""
    study = project.study
    target = evaluator.models[project.target]
    assert study.runout
    job = Particles(study.runout, project.ground, target.mesh)
    workers = evaluator.stages[-1].workers
    model_facts = Facts("mpm", fingerprint(target.fingerprint, job.identity), elements=0, flow=None)
    stage = Stage("runout", model_facts, total=0, workers=workers)
    with error_context(project.path):
        flows = runout.run_flows(archive, evaluator.store, job, stage, evaluator.pool, evaluator.on_progress)
        figures = job.grid.describe() | {
            "evaluations": len(stage.seconds),
            "seconds": math.fsum(stage.seconds.values()),
        }
        _, runs = runout.candidates(archive)
        record = record.with_results(
            runout=runout_summary(runs, flows, study.consequence, figures),
            runout_warnings=[
                *runout_warnings(runs, flows),
                *job.grid.warnings(study.runout.softens),
                *unused_dilation(study),
            ],
            runout_fingerprint=stage.model.fingerprint,
        )
    evaluator.store.update(record=record.as_dict())
    return stage, record, runout.flow_rows(archive, flows)
