"""The run-out stage: samples near or past failure go to the material point method."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from slopewrap.core.errors import InputError
from slopewrap.model.runout.particles import Particles
from slopewrap.reliability.risk.screening import Screening, screen
from slopewrap.reliability.risk.statistics import Merged, merge
from slopewrap.reliability.samples import WeightedSamples
from slopewrap.runs.evaluator import Stage
from slopewrap.runs.runout.consequence import Flows
from slopewrap.runs.storage.archive import Archive
from slopewrap.runs.storage.store import Store
from slopewrap.runs.workers.pool import Workers

FIRST_SCREEN = 1.2
SCREEN_MARGIN = 1.1  # a screen that is raised goes this far above the strongest sample that failed


def candidates(archive: Archive) -> tuple[str, list[WeightedSamples]]:
    """The stage whose samples are screened, and its runs.

    Scaled samples have no ground of their own, so the bank's stand in, with their FS corrected. Those that
    only taught the bank have no weight, and an infinite response keeps them from being picked.
    """
    first = archive.stages[0]
    last = archive.stages[-1]
    if not last.runs[0].is_scaled:
        return last.name, last.runs
    runs = []
    for run in first.runs:
        outcomes = run.outcomes.copy()
        outcomes["fs"] *= last.figures["ratio"]
        outcomes["response"] = np.where(run.weights > 0, outcomes["fs"], np.inf)
        outcomes["key"] = run.keys
        runs.append(replace(run, outcomes=outcomes))
    return first.name, runs


def _merged_candidates(archive: Archive) -> Merged:
    _, runs = candidates(archive)
    return merge(runs)


def chosen(archive: Archive, limit: float) -> tuple[Screening, list[bytes]]:
    """The candidates that are to be analysed under this screening limit, and their keys."""
    table = archive.study.runout
    samples = _merged_candidates(archive)
    assert table
    screening = screen(samples, limit, table.runs, table.spot_checks, archive.run.seed)
    return screening, samples.outcomes["key"][screening.rows].tolist()


def run_flows(
    archive: Archive,
    store: Store,
    job: Particles,
    stage: Stage,
    pool: Workers,
    on_progress: Callable[[Stage], None],
) -> Flows:
    """Analyse the run-out of the screened samples, and film a typical one. Stored results are reused.

    Unless the study gives a screen, it is raised until it is above the FS of every sample that moves. The
    `stage` counts the analyses, and has their fingerprint.
    """
    table = archive.study.runout
    fingerprint = stage.model.fingerprint
    assert table
    responses = _merged_candidates(archive).outcomes["response"]
    results: dict[bytes, dict[str, Any]] = {}

    def check(result: dict[str, Any]) -> None:
        _refuse_clipped(job.reach, result)
        if table.duration is None:
            _refuse_endless(result)

    def analyse(missing: list[tuple[bytes, np.ndarray]], filmed: bool) -> None:
        inputs = [(vector, filmed) for _, vector in missing]
        for batch in pool.map(job, inputs, stage.workers):
            for index, (result, arrays) in batch:
                key, _ = missing[index]
                store.save_runout(fingerprint, key, result, arrays)
                results.setdefault(key, result)
                check(result)
                stage.done += 1
                stage.computed += 1
            store.update(stages=[*archive.run.stages[: len(archive.stages)], stage.record()])
            on_progress(stage)

    limit = table.screen or FIRST_SCREEN
    while True:
        screening, keys = chosen(archive, limit)
        vectors = dict(zip(keys, archive.vectors(keys), strict=True))
        store.save_vectors(vectors)
        for key in keys:
            if stored := store.runout(fingerprint, key):
                check(stored)
                results[key] = stored
        missing = [(key, vector) for key, vector in vectors.items() if key not in results]
        stage.total = len(results) + len(missing)
        stage.done = len(results)
        stage.certain = True
        on_progress(stage)
        analyse(missing, filmed=False)
        flows = Flows(screening, [results[key] for key in keys])
        has_failed = flows.column("failed") > 0
        strongest_failure = responses[screening.rows][has_failed].max(initial=0)
        if table.screen or strongest_failure < limit:
            break
        limit = SCREEN_MARGIN * float(strongest_failure)
    stage.seconds = {key: result["seconds"] for key, result in results.items()}
    if flows.typical is not None:
        typical_key = keys[flows.typical]
        if "times" not in store.runout_arrays(fingerprint, typical_key):  # it has no film yet
            stage.total += 1
            analyse([(typical_key, vectors[typical_key])], filmed=True)
    return flows


def flow_rows(archive: Archive, flows: Flows) -> list[dict[str, Any]]:
    """The rows of runout.csv: each analysed sample's number, weight and FS, with its run-out's results."""
    fs = _merged_candidates(archive).outcomes["fs"]
    rows = zip(flows.screening.rows.tolist(), flows.weights.tolist(), flows.results, strict=True)
    return [
        {"sample": row + 1, "weight": weight, "fs": float(fs[row])} | result for row, weight, result in rows
    ]


def _refuse_endless(result: dict[str, Any]) -> None:
    if result["failed"] and not result["at_rest"]:
        raise InputError(
            f"runout.duration: debris was still moving after {result['duration']:.0f} s, so its run-out is "
            "not known. Check the residual strength, or give the duration at which to measure it."
        )


def _refuse_clipped(reach: float, result: dict[str, Any]) -> None:
    if result["at_front"]:
        raise InputError(
            f"runout.reach: debris reached the edge of the grid, {reach:.3g} m beyond the toe, so its "
            f"run-out is not known. Give a larger one, such as reach = {2 * reach:.0f}."
        )
