"""Pf at one value of a key, and a whole run of the study's method that gives it."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from slopewrap.model.model import MeshedModel
from slopewrap.reliability.risk.statistics import merge
from slopewrap.reliability.samples import steepness
from slopewrap.runs.answer import answer
from slopewrap.runs.assessment.family import StudyFamily
from slopewrap.runs.evaluator import Stage
from slopewrap.runs.stages.mesh_check import rows_near_failure
from slopewrap.runs.stages.sequence import sample_stages, with_surrogate
from slopewrap.runs.storage.record import make_record
from slopewrap.runs.summary import full_summary

# From a threshold to the probability that FS is below it, with the two ends of its 95% interval.
Probability = Callable[[float], np.ndarray]
# A curve drops these warnings and gives its own, since most of its points matter little.
_PRECISION_WARNINGS = ("no-failures", "all-failed", "few-failures", "wide-interval")


class Point(NamedTuple):
    """Pf at one value of a key, with the samples near failure that the later checks use."""

    value: float
    probability: Probability
    model: MeshedModel  # the one that answers
    vectors: np.ndarray  # of some samples near failure, which that model has solved
    outcomes: np.ndarray
    stages: list[Stage]  # the work that it rests on
    steepness: float  # d ln Pf / d ln threshold


def run_at(family: StudyFamily, value: float) -> Point:
    """Run the study's whole method at one value of the key."""
    project = family.project(value)
    seed = family.workspace.seed
    first = family.model(value, 0)
    target = family.model(value, -1)
    solved_models = {first.name: first, target.name: target}
    models = with_surrogate(project, solved_models)
    evaluator = family.evaluator(value, _empty_stages(family, value, models), *models.values())
    evaluator = family.aimed(evaluator, value)
    with family.at(value):
        record = make_record(project, solved_models)
        stages, analysis, record = sample_stages(project, seed, record, evaluator, family.workspace.note)
        warnings = full_summary(record, analysis, seed, stages).warnings
    for warning in warnings:
        if warning.code not in _PRECISION_WARNINGS and warning not in project.warnings:
            family.warn(value, warning)
    last = stages[-1]
    samples = merge(last.runs)
    unsampled_pf = family.unsampled(value, target)

    def probability(threshold: float) -> np.ndarray:
        if last.approximation:
            index = analysis.kind.first_order(last.approximation, threshold).reliability_index
            return np.full(3, ndtr(-index))
        estimate = answer(last.runs, threshold)
        sampled_pf = np.array([estimate.pf, *(estimate.pf_interval or ())])
        return np.minimum(sampled_pf + unsampled_pf, 1)

    if last.approximation:
        near_failure = samples.outcomes
        pf_steepness = 0.0
    else:
        near_failure = samples.outcomes[rows_near_failure(last, analysis.threshold)]
        pf_steepness = steepness(samples.outcomes["response"], samples.weights, analysis.threshold)
    vectors = evaluator.vectors_of(near_failure)
    return Point(value, probability, models[last.model.name], vectors, near_failure, stages, pf_steepness)


def _empty_stages(family: StudyFamily, value: float, models: dict[str, MeshedModel]) -> list[Stage]:
    """The stages of a run before any sampling. A surrogate is the last of the models, and the first stage."""
    project = family.project(value)
    totals = zip(project.study.stages.values(), project.planned(project.analysis), strict=True)
    stages = [family.stage(value, models[name], total) for name, total in totals]
    if project.analysis.surrogate:
        surrogate = list(models.values())[-1]
        stages[0] = family.stage(value, surrogate, stages[0].total)
    if len(stages) == 1:
        return stages
    named = zip(stages, project.study.stages, strict=True)
    return [replace(stage, name=f"{stage.name}, {name}") for stage, name in named]


def with_design_point(family: StudyFamily, point: Point) -> tuple[StudyFamily, Point]:
    """A family and a point that have a design point: these, or for FOSM the same by FORM.

    FOSM solves only the mean ground, and knows no fractiles.
    """
    if not family.project(point.value).study.is_linear:
        return family, point
    by_form = StudyFamily(family.workspace, family.key, family.changes | {"analysis.method": "form"})
    form_point = run_at(by_form, point.value)
    for warning in by_form.warnings.values():
        family.keep(warning)
    return by_form, form_point
