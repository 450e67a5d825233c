"""Pf at one value of a key, and a whole run of the study's method that gives it."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from slopewrap.model.model import MeshedModel
from slopewrap.reliability.risk.statistics import merge
from slopewrap.reliability.samples import steepness
from slopewrap.runs.assessment.family import StudyFamily
from slopewrap.runs.evaluator import Stage
from slopewrap.runs.stages.mesh_check import rows_near_failure
from slopewrap.runs.stages.sequence import sample_stages, with_surrogate
from slopewrap.runs.storage.record import make_record
from slopewrap.runs.summary import answer, full_summary

# From a threshold to the probability that FS is below it, with the two ends of its 95% interval.
Probability = Callable[[float], np.ndarray]
# A curve has its own words for these, since most of its points matter little.
_OF_PRECISION = ("no-failures", "all-failed", "few-failures", "wide-interval")


class Point(NamedTuple):
    value: float
    probability: Probability
    model: MeshedModel  # the one that answers
    vectors: np.ndarray  # of some samples near failure, which that model has solved
    outcomes: np.ndarray
    stages: list[Stage]  # the work that it rests on
    steepness: float  # d ln Pf / d ln threshold


def run_at(family: StudyFamily, value: float) -> Point:
    project = family.project(value)
    note = family.workspace.note
    real = {own.name: own for own in (family.model(value, 0), family.model(value, -1))}
    models = with_surrogate(project, real)
    names = project.study.stages.values()
    totals = zip(names, project.planned(project.analysis), strict=True)
    blank = [family.stage(value, models[name], total) for name, total in totals]
    if project.analysis.surrogate:
        blank[0] = family.stage(value, list(models.values())[-1], blank[0].total)
    if len(blank) > 1:
        blank = [replace(own, name=f"{own.name}, {name}") for own, name in zip(blank, project.study.stages)]  # noqa: B905
    evaluator = family.aimed(family.evaluator(value, blank, *models.values()), value)
    seed = family.workspace.seed
    with family.at(value):
        stages, analysis, record = sample_stages(project, seed, make_record(project, real), evaluator, note)
        found = full_summary(record, analysis, seed, stages).warnings
    family.warn(
        value, *(own for own in found if own.code not in _OF_PRECISION and own not in project.warnings)
    )
    last = stages[-1]
    outcomes = merge(stages[-1].runs).outcomes
    unsolved = family.unsampled(value, list(real.values())[-1])

    def probability(threshold: float) -> np.ndarray:
        if last.approximation:
            return np.full(
                3, ndtr(-analysis.kind.first_order(last.approximation, threshold).reliability_index)
            )
        own = answer(last.runs, threshold)
        return np.minimum(np.array([own.pf, *(own.pf_interval or ())]) + unsolved, 1)

    near = outcomes if last.approximation else outcomes[rows_near_failure(last, analysis.threshold)]
    steep = (
        0.0
        if last.approximation
        else steepness(outcomes["response"], merge(last.runs).weights, analysis.threshold)
    )
    return Point(value, probability, models[last.model.name], evaluator.vectors_of(near), near, stages, steep)


def with_design_point(family: StudyFamily, point: Point) -> tuple[StudyFamily, Point]:
    """The same, or else by FORM: FOSM solves only the mean ground, and knows no fractiles."""
    if not family.project(point.value).study.is_linear:
        return family, point
    by_form = StudyFamily(family.workspace, family.key, family.changes | {"analysis.method": "form"})
    form_point = run_at(by_form, point.value)
    for warning in by_form.warnings.values():
        family.keep(warning)
    return by_form, form_point
