"""From a run's weighted samples to its summary."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from slopewrap.reliability.risk import statistics
from slopewrap.reliability.risk.modes import mode_table
from slopewrap.reliability.risk.results import UNDEFINED, Answer, Moments, Quantities
from slopewrap.reliability.risk.uncertainty import pf_interval, pooled_loss
from slopewrap.reliability.samples import Approximation, WeightedSamples, is_unsolved
from slopewrap.runs.errors import error_budget, with_left_out, with_mesh_error, with_unsearched
from slopewrap.runs.evaluator import Stage
from slopewrap.runs.hidden_modes import with_hidden_modes
from slopewrap.runs.results import FirstOrderSummary, MeshCheck, StageSummary, Summary
from slopewrap.runs.runout.consequence import consequence_summary
from slopewrap.runs.storage.record import RunRecord
from slopewrap.runs.through_time import through_time
from slopewrap.runs.warnings import reasons_to_warn
from slopewrap.study.analysis import Analysis

FORMAT = 1


def full_summary(record: RunRecord, analysis: Analysis, seed: int, stages: Sequence[Stage]) -> Summary:
    runs = stages[-1].runs
    threshold = analysis.threshold
    samples = statistics.merge(runs)
    parts = [_stage(stage, threshold) for stage in stages]
    modes, modes_risk_cov = mode_table([_faults_at(run, threshold) for run in runs], threshold)
    modes, hidden_risk = with_hidden_modes(
        modes, samples, record.mode_search, threshold, bool(record.study.terrain)
    )
    headline, errors = _headline(record, analysis, stages[-1], hidden_risk)
    summary = Summary(
        **headline.given(),
        **errors,
        **_moments(runs).given(),
        **_occasional_parts(record, stages, threshold),
        format=FORMAT,
        title=record.title,
        method=analysis.method,
        seed=seed,
        response=analysis.response,
        threshold=threshold,
        dimension=record.dimension,
        failures=statistics.quantities(samples.where(samples.outcomes["response"] < threshold)),
        modes=modes,
        modes_risk_cov=modes_risk_cov,
        stages=parts,
        equivalent_cost=_equivalent_cost(record, parts),
        fields=record.fields,
        hours=record.hours,
        notes=analysis.kind.notes(stages[-1].figures) if stages[-1].figures else [],
        warnings=[],
    )
    if approximation := stages[0].approximation:
        summary = _approximated(summary, approximation, analysis, headline)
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


def _occasional_parts(record: RunRecord, stages: Sequence[Stage], threshold: float) -> dict[str, Any]:
    """Those that only some summaries have."""
    runs = stages[-1].runs
    study = record.study
    parts = dict[str, Any]()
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


def _headline(
    record: RunRecord, analysis: Analysis, last: Stage, hidden_risk: float
) -> tuple[Answer, dict[str, Any]]:
    """The answer with all its known errors, and the parts of the summary that set those out."""
    threshold = analysis.threshold
    study = record.mesh_study
    at = partial(answer, last.runs)
    if plane := last.approximation:
        at = partial(_first_order_answer, plane, analysis)
        on_mesh = (
            at(threshold * plane.outcome["mesh_ratio"][0]).pf if record.is_corrected else at(threshold).pf
        )
    else:
        on_mesh = answer([run.on_mesh for run in last.runs], threshold).pf
    headline = sampled = at(threshold)
    if study and record.is_corrected:
        headline = with_mesh_error(at, threshold, study)
    if record.mode_search:
        headline = with_unsearched(headline, record.mode_search)
        on_mesh = min(on_mesh + record.mode_search.unsolved_pf, 1.0)
    headline = with_left_out(headline, record.left_out_pf)
    if hidden_risk and headline.risk:
        headline = headline.model_copy(update={"risk": headline.risk + hidden_risk})
    check = None
    if study:
        in_limit = headline if record.is_corrected else with_mesh_error(at, threshold / study.fs_ratio, study)
        check = MeshCheck(**study.given(), pf=in_limit.pf, pf_interval=in_limit.pf_interval)
    parts: dict[str, Any] = {"pf_on_mesh": on_mesh}
    if analysis.mesh_check is not False:
        parts["mesh_check"] = check
    if analysis.kind.has_samples:
        parts["errors"] = error_budget(sampled, on_mesh, check, record.mean_share)
    return headline, parts


def _first_order_answer(approximation: Approximation, analysis: Analysis, threshold: float) -> Answer:
    index = analysis.kind.first_order(approximation, threshold).reliability_index
    risk = ndtr(-index) * approximation.outcome["sliding_volume"][0]
    return Answer(
        pf=ndtr(-index), pf_cov=None, pf_interval=None, reliability_index=index, risk=risk, risk_cov=None
    )


def _equivalent_cost(record: RunRecord, stages: Sequence[StageSummary]) -> float | None:
    """Xiao et al. (2016), Eq. 8: all the work, counted in analyses of the last model."""
    if (record.surrogate and len(stages) == 1) or not stages[-1].seconds:
        return None
    seconds = sum(stage.seconds for stage in stages) + (record.surrogate.seconds if record.surrogate else 0)
    return seconds / stages[-1].seconds * stages[-1].evaluations


def _approximated(
    summary: Summary, approximation: Approximation, analysis: Analysis, headline: Answer
) -> Summary:
    """With a first-order answer in place of the statistics of its one point. It has no sampling error."""
    point = {name: getattr(summary, name).mean for name in Quantities.model_fields}
    others = analysis.kind.first_order(approximation, analysis.threshold).figures
    unknown = dict.fromkeys(point, UNDEFINED)
    found = headline.given()
    changes: dict[str, Any] = (
        found | unknown | {"failures": Quantities(**unknown), "modes": [], "modes_risk_cov": None}
    )
    if "std" in others:
        changes[analysis.response] = Moments(mean=others["mean"], cov=others["std"] / others["mean"])
    changes["stages"] = [summary.stages[0].model_copy(update=found | {"subsets": []})]
    changes["first_order"] = FirstOrderSummary(
        steps=approximation.steps, converged=approximation.converged, point=point, **others
    )
    return summary.model_copy(update=changes)


def answer(runs: Sequence[WeightedSamples], threshold: float) -> Answer:
    """Pf and risk take samples with no answer to fail. The interval and the bounds also let them hold."""
    if any(run.outcomes["fault"].any() for run in runs):
        best = answer([_faults_at(run, threshold) for run in runs], threshold)
        worst = answer([_faults_failing(run, threshold) for run in runs], threshold)
        assert best.pf_interval and worst.pf_interval
        bounds = {
            "pf_interval": (best.pf_interval[0], worst.pf_interval[1]),
            "pf_bounds": (best.pf, worst.pf),
        }
        return worst.model_copy(update=bounds)
    pf = pooled_loss(runs, threshold)
    risk = pooled_loss(runs, threshold, statistics.merge(runs).outcomes["sliding_volume"])
    low, high = pf_interval(runs, threshold, pf)
    if any(is_unsolved(run.outcomes).any() for run in runs):  # they may as well have stood
        standing = [_unsolved_at(run, threshold) for run in runs]
        low = min(low, pf_interval(standing, threshold, pooled_loss(standing, threshold))[0])
    return Answer(
        pf=pf.value,
        pf_cov=pf.cov,
        pf_interval=(low, high),
        reliability_index=-ndtri(pf.value),
        risk=risk.value,
        risk_cov=risk.cov,
    )


def _unsolved_at(run: WeightedSamples, fs: float) -> WeightedSamples:
    outcomes = run.outcomes.copy()
    outcomes["response"][is_unsolved(outcomes)] = fs
    return replace(run, outcomes=outcomes)


def _faults_at(run: WeightedSamples, fs: float) -> WeightedSamples:
    outcomes = run.outcomes.copy()
    outcomes["response"][outcomes["fault"] == 1] = fs
    outcomes["fault"] = 0
    return replace(run, outcomes=outcomes)


def _faults_failing(run: WeightedSamples, threshold: float) -> WeightedSamples:
    """Each takes the mean volume of the samples that failed, or of all that were solved if none did."""
    failing = _faults_at(run, threshold - 1e-9)
    volumes = run.outcomes["sliding_volume"]
    is_known = np.isfinite(volumes)
    if np.any(has_failed := is_known & (run.response < threshold)):
        is_known = has_failed
    if is_known.any():
        mean_volume = np.average(volumes[is_known], weights=run.weights[is_known])
        failing.outcomes["sliding_volume"][run.outcomes["fault"] == 1] = mean_volume
    return failing


def _stage(stage: Stage, threshold: float) -> StageSummary:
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
