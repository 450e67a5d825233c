"""A run's final Pf: that of its samples, with the errors of the mesh and of ground that was not solved."""

from functools import partial
from typing import Any, NamedTuple

from scipy.special import ndtr

from slopewrap.reliability.risk.results import Answer
from slopewrap.reliability.samples import Approximation
from slopewrap.runs.answer import answer
from slopewrap.runs.errors import error_budget, with_left_out, with_mesh_error, with_unsearched
from slopewrap.runs.evaluator import Stage
from slopewrap.runs.results import MeshCheck
from slopewrap.runs.storage.record import RunRecord
from slopewrap.study.analysis import Analysis


class Headline(NamedTuple):
    """The answer with all its known errors, and the fields of the summary that set those out."""

    answer: Answer
    error_fields: dict[str, Any]


def find_headline(record: RunRecord, analysis: Analysis, last: Stage, hidden_risk: float) -> Headline:
    """The headline of the last stage. `hidden_risk` is what the modes that the samples miss add."""
    threshold = analysis.threshold
    mesh_study = record.mesh_study
    if last.approximation:
        answer_at = partial(_first_order_answer, last.approximation, analysis)
        mesh_ratio = last.approximation.outcome["mesh_ratio"][0] if record.is_corrected else 1.0
        pf_on_mesh = answer_at(threshold * mesh_ratio).pf
    else:
        answer_at = partial(answer, last.runs)
        pf_on_mesh = answer([run.on_mesh for run in last.runs], threshold).pf

    sampled = answer_at(threshold)
    final = sampled
    if mesh_study and record.is_corrected:
        final = with_mesh_error(answer_at, threshold, mesh_study)
    if record.mode_search:
        final = with_unsearched(final, record.mode_search)
        pf_on_mesh = min(pf_on_mesh + record.mode_search.unsolved_pf, 1.0)
    final = with_left_out(final, record.left_out_pf)
    if hidden_risk and final.risk:
        final = final.model_copy(update={"risk": final.risk + hidden_risk})

    mesh_check = None
    if mesh_study:
        corrected = final
        if not record.is_corrected:
            corrected = with_mesh_error(answer_at, threshold / mesh_study.fs_ratio, mesh_study)
        mesh_check = MeshCheck(**mesh_study.given(), pf=corrected.pf, pf_interval=corrected.pf_interval)
    error_fields: dict[str, Any] = {"pf_on_mesh": pf_on_mesh}
    if analysis.mesh_check is not False:
        error_fields["mesh_check"] = mesh_check
    if analysis.kind.has_samples:
        error_fields["errors"] = error_budget(sampled, pf_on_mesh, mesh_check, record.mean_share)
    return Headline(final, error_fields)


def _first_order_answer(approximation: Approximation, analysis: Analysis, threshold: float) -> Answer:
    index = analysis.kind.first_order(approximation, threshold).reliability_index
    pf = ndtr(-index)
    risk = pf * approximation.outcome["sliding_volume"][0]
    return Answer(pf=pf, pf_cov=None, pf_interval=None, reliability_index=index, risk=risk, risk_cov=None)
