"""From a run's weighted samples to its summary."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from slopewrap.reliability.risk import statistics
from slopewrap.reliability.risk.modes import mode_table
from slopewrap.reliability.risk.results import UNDEFINED, Answer, Moments, Quantities
from slopewrap.reliability.samples import Approximation, WeightedSamples
from slopewrap.runs.answer import answer, with_faults_at
from slopewrap.runs.evaluator import Stage
from slopewrap.runs.headline import find_headline
from slopewrap.runs.hidden_modes import with_hidden_modes
from slopewrap.runs.results import FirstOrderSummary, StageSummary, Summary
from slopewrap.runs.runout.consequence import consequence_summary
from slopewrap.runs.storage.record import RunRecord
from slopewrap.runs.through_time import through_time
from slopewrap.runs.warnings import reasons_to_warn
from slopewrap.study.analysis import Analysis

FORMAT = 1  # of summary.json


def full_summary(record: RunRecord, analysis: Analysis, seed: int, stages: Sequence[Stage]) -> Summary:
    """Everything in summary.json. The last stage gives the answer, the moments and the modes."""
    runs = stages[-1].runs
    threshold = analysis.threshold
    samples = statistics.merge(runs)
    stage_summaries = [_stage_summary(stage, threshold) for stage in stages]
    modes, modes_risk_cov = mode_table([with_faults_at(run, threshold) for run in runs], threshold)
    modes, hidden_risk = with_hidden_modes(
        modes, samples, record.mode_search, threshold, along_z=bool(record.study.terrain)
    )
    headline = find_headline(record, analysis, stages[-1], hidden_risk)
    failures = samples.where(samples.outcomes["response"] < threshold)
    summary = Summary(
        **headline.answer.given(),
        **headline.error_fields,
        **_moments(runs).given(),
        **_optional_fields(record, stages, threshold),
        format=FORMAT,
        title=record.title,
        method=analysis.method,
        seed=seed,
        response=analysis.response,
        threshold=threshold,
        dimension=record.dimension,
        failures=statistics.quantities(failures),
        modes=modes,
        modes_risk_cov=modes_risk_cov,
        stages=stage_summaries,
        equivalent_cost=_equivalent_cost(record, stage_summaries),
        fields=record.fields,
        hours=record.hours,
        notes=analysis.kind.notes(stages[-1].figures) if stages[-1].figures else [],
        warnings=[],
    )
    if approximation := stages[0].approximation:
        summary = _as_first_order(summary, approximation, analysis, headline.answer)
    warnings = [
        *record.warnings,
        *reasons_to_warn(summary, stages, analysis),
        *record.place_warnings,
        *record.runout_warnings,
    ]
    return summary.model_copy(update={"warnings": warnings})


def _moments(runs: Sequence[WeightedSamples]) -> Quantities:
    if not runs[0].adaptive:
        return statistics.quantities(statistics.merge(runs))
    return Quantities(**{name: statistics.regressed_moments(runs, name) for name in Quantities.model_fields})


def _optional_fields(record: RunRecord, stages: Sequence[Stage], threshold: float) -> dict[str, Any]:
    """The fields that only some summaries have."""
    runs = stages[-1].runs
    study = record.study
    parts: dict[str, Any] = {}
    if len(runs) > 1:
        parts["repeats"] = [answer([run], threshold) for run in runs]
    if stages[-1].figures:
        parts["method_figures"] = stages[-1].figures
    if runs[0].parent:
        parts["correlation"] = statistics.correlations(runs)
    if record.surrogate:
        parts["surrogate"] = record.surrogate.model_copy(update={"corrected": len(stages) > 1})
    if record.mode_search:
        parts["mode_search"] = record.mode_search
    if record.conventions:
        parts["conventions"] = record.conventions
    if record.member_forces:
        parts["reinforcement"] = record.member_forces
    if record.mean_flow:
        parts["seepage"] = record.mean_flow
    if stages[-1].histories:
        parts["through_time"] = through_time(stages[-1], threshold)
    if record.runout:
        parts["runout"] = record.runout
    elif study.consequence and not study.runout:
        parts["consequence"] = consequence_summary(runs, threshold, study.consequence)
    return parts


def _equivalent_cost(record: RunRecord, stages: Sequence[StageSummary]) -> float | None:
    """Xiao et al. (2016), Eq. 8: all the work, counted in analyses of the last model."""
    if (record.surrogate and len(stages) == 1) or not stages[-1].seconds:
        return None
    seconds = sum(stage.seconds for stage in stages)
    if record.surrogate:
        seconds += record.surrogate.seconds
    return seconds / stages[-1].seconds * stages[-1].evaluations


def _as_first_order(
    summary: Summary, approximation: Approximation, analysis: Analysis, headline: Answer
) -> Summary:
    """Replace the statistics of the one analysed point by the first-order answer."""
    point = {name: getattr(summary, name).mean for name in Quantities.model_fields}
    figures = analysis.kind.first_order(approximation, analysis.threshold).figures
    undefined = dict.fromkeys(point, UNDEFINED)
    changes: dict[str, Any] = headline.given() | undefined
    changes |= {"failures": Quantities(**undefined), "modes": [], "modes_risk_cov": None}
    if "std" in figures:
        changes[analysis.response] = Moments(mean=figures["mean"], cov=figures["std"] / figures["mean"])
    changes["stages"] = [summary.stages[0].model_copy(update=headline.given() | {"subsets": []})]
    changes["first_order"] = FirstOrderSummary(
        steps=approximation.steps, converged=approximation.converged, point=point, **figures
    )
    return summary.model_copy(update=changes)


def _stage_summary(stage: Stage, threshold: float) -> StageSummary:
    samples = statistics.merge(stage.runs)
    # Each repeat has bounds of its own, so a pooled table has none.
    bounds = stage.runs[0].bounds if len(stage.runs) == 1 and not stage.runs[0].is_scaled else None
    return StageSummary(
        **answer(stage.runs, threshold).given(),
        name=stage.name,
        model=stage.model.name,
        evaluations=len(stage.seconds),
        seconds=math.fsum(stage.seconds.values()),
        flow=stage.model.flow,
        elements=stage.model.elements,
        unconverged=int(np.sum(samples.outcomes["converged"] == 0)),
        subsets=statistics.by_subset(samples, threshold, bounds),
    )
