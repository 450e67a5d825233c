"""From a search for a value to the results of a design."""

import math
from typing import Any, Literal

import numpy as np

from slopewrap.core.errors import InputError, error_context
from slopewrap.core.warning import StudyWarning
from slopewrap.model.project import Project
from slopewrap.runs.assessment import assumptions, eurocode
from slopewrap.runs.assessment.family import StudyFamily, Workspace
from slopewrap.runs.assessment.point import with_design_point
from slopewrap.runs.assessment.results import Designed, DesignOutcome, Optimum, Trial, interval
from slopewrap.runs.assessment.search import Attempt, DesignSearch
from slopewrap.runs.assessment.summary import summary
from slopewrap.runs.assessment.variables import Variables
from slopewrap.study.analysis import Analysis
from slopewrap.study.assessment import Assessment, Design

MOST_COST_TRIALS = 3  # that are added to find the least cost


def design(
    workspace: Workspace, project: Project, key: str, low: float, high: float, index: float | None
) -> Designed:
    """Find the value of `key`, between `low` and `high`, at which the slope just meets its target.

    The target is the reliability index `index`, or else that of [assessment]. Pf is over the design life if
    that table has a hazard and a target, and otherwise for the study's own loads.
    """
    study = project.study
    analysis = project.analysis
    with error_context(project.path):
        eurocode.check_features(study)
        table, doubts = _assessment_of_trials(study.assessment, key)
        index = _target_index(study.assessment, index)
        if study.design and not min(study.design.costs)[0] <= low < high <= max(study.design.costs)[0]:
            raise InputError(
                f"design.costs: must span the range of {key}, from {low:g} to {high:g}. Add rows."
            )
    family = StudyFamily(workspace, key, {})
    search = DesignSearch(family, low, high, index, table)
    best = search.nearest
    solution = _solution(search, best, analysis.kind.has_samples)
    outcome: Literal["found", "none", "all"]
    if math.isfinite(search.root(best.margins[0])):
        outcome = "found"
    else:
        outcome = "none" if solution.value is None else "all"
    safest_end = search.values[-1] if search.safer > 0 else search.values[0]
    nearest, ratio = search.from_nearest(safest_end if solution.value is None else solution.value)
    pf = nearest.whole_probability(ratio)
    safe_value = _safe_value(search, best)
    if solution.value is not None and safe_value is None:
        problem = (
            "No value in the range meets the target once the errors of sampling and of the mesh are counted."
        )
        doubts.append(StudyWarning("target-in-doubt", key, problem, "Widen the range."))
    optimum = _optimum(search, study.design) if study.design else None
    value_on_mesh = _root_in_range(search, best, best.margin_on_mesh)
    attempts = list(search.attempts)  # the trial that is only checked is not listed
    if safe_value is not None and not analysis.kind.has_samples:
        safe_value = _past_the_target(search, safe_value)
    checked = best if safe_value is None else _attempt_at(search, safe_value)
    checks = _checks(checked)
    checks["warnings"] = [*project.warnings, *family.warnings.values(), *checks["warnings"], *doubts]
    return Designed(
        **solution.given(),
        **checks,
        format=1,
        title=study.title,
        method=analysis.method,
        seed=workspace.seed,
        key=key,
        range=(low, high),
        outcome=outcome,
        pf=pf[0],
        pf_interval=interval(pf, analysis),
        target_reliability_index=index,
        years=table.target.years if table and table.target else None,
        pf_on_mesh=nearest.on_mesh(ratio)[0],
        value_on_mesh=value_on_mesh,
        mesh_check=solution if best.mesh_study else None,
        safe_value=safe_value,
        trials=[_trial(attempt, analysis) for attempt in attempts],
        checked_value=checked.value,
        optimum=optimum,
        evaluations=workspace.evaluations,
    )


def _safe_value(search: DesignSearch, best: Attempt) -> float | None:
    """The value at which the high end of Pf's interval meets the target, or None if there is none."""
    value = _root_in_range(search, best, best.whole_margins[2])
    if value is None or search.is_tried_near(value):
        return value
    # The value to build must not rest on a long step from the trials.
    nearer = search.attempt(float(f"{value:.6g}"))
    return _root_in_range(search, nearer, nearer.whole_margins[2])


def _past_the_target(search: DesignSearch, value: float) -> float:
    """Move a value that just misses the target to as far on its safe side.

    FORM and FOSM have no interval, so the search's own tolerance would decide the verdict.
    """
    attempt = _attempt_at(search, value)
    root = _root_in_range(search, attempt, attempt.whole_margins[2])
    if root is None or search.safer * (root - value) <= 0:
        return value
    return float(np.clip(2 * root - value, search.values[0], search.values[-1]))


def _trial(attempt: Attempt, analysis: Analysis) -> Trial:
    pf = attempt.whole_probability()
    return Trial(
        value=attempt.value,
        pf=pf[0],
        pf_interval=interval(pf, analysis),
        pf_on_mesh=attempt.on_mesh(1)[0],
        median_fs=attempt.family.median(attempt.value),
    )


def _attempt_at(search: DesignSearch, value: float) -> Attempt:
    for attempt in search.attempts:
        if attempt.value == value:
            return attempt
    return search.attempt(value)


def _target_index(table: Assessment | None, index: float | None) -> float:
    if index is None:
        if not (table and table.target):
            raise InputError("has no target. Give --reliability-index, or a target in [assessment].")
        return table.target.index
    if not 0 < index <= 7:
        raise InputError(f"the reliability index must be above 0 and at most 7; it is {index:g}.")
    return index


def _assessment_of_trials(table: Assessment | None, key: str) -> tuple[Assessment | None, list[StudyWarning]]:
    """The table by which each trial is assessed, or None, and warnings of what is not used."""
    if not table:
        return None, []
    if not (table.hazard and table.target) or table.load == key:
        reason = (
            "its load is the key that is varied" if table.load == key else "it lacks a hazard or a target"
        )
        problem = f"[assessment] is not used, since {reason}. Pf is for the study's own loads and length."
        return None, [StudyWarning("unused-key", "assessment", problem, "Check that this is meant.")]
    if table.failed is not None:
        raise InputError(
            "assessment.failed: is of the slope as it was, and not of a new design. Put the updated "
            "parameters from `slopewrap assess` in the soils, and remove it."
        )
    warnings = []
    if table.survived is not None:
        problem = "assessment.survived is not used, since it is of the slope as it was."
        warnings.append(
            StudyWarning("unused-key", "assessment.survived", problem, "That errs on the safe side.")
        )
    return table.model_copy(update={"survived": None, "values": None}), warnings


def _root_in_range(search: DesignSearch, attempt: Attempt, margin: float) -> float | None:
    """The value at which a trial's margin would be 0.

    It is the least safe end of the range if all values meet the target, and None if none does.
    """
    root = search.rounded(search.root(margin, attempt))
    if root == search.safer * math.inf:
        return None
    return float(np.clip(root, search.values[0], search.values[-1]))


def _solution(search: DesignSearch, attempt: Attempt, has_samples: bool) -> DesignOutcome:
    """The value that just meets the target, with its interval."""
    value, bold, cautious = (_root_in_range(search, attempt, margin) for margin in attempt.whole_margins)
    if value is None or not has_samples:
        return DesignOutcome(value=value, value_interval=None)
    ends = (bold, cautious) if search.safer > 0 else (cautious, bold)
    return DesignOutcome(value=value, value_interval=ends)


def _checks(attempt: Attempt) -> dict[str, Any]:
    """The fields of `Designed` that describe one trial, such as its design point and its Eurocode check."""
    if attempt.assessor:
        assessed = summary(attempt.assessor)
        return {
            "design_point": assessed.design_point,
            "eurocode_7": assessed.eurocode_7,
            "assumptions": assessed.assumptions,
            "warnings": assessed.warnings,
            "assessment": assessed,
        }
    assert attempt.point
    family, point = with_design_point(attempt.family, attempt.point)
    variables = Variables(family, point)
    design_point = variables.design_point()
    project = attempt.family.project(attempt.value)
    return {
        "design_point": design_point,
        "eurocode_7": eurocode.check(family, attempt.value, variables, design_point),
        "assumptions": list(assumptions.of_the_model(project, bool(attempt.mesh_study))),
        "warnings": [],
        "assessment": None,
    }


def _optimum(search: DesignSearch, table: Design) -> Optimum:
    """The value with the least total of cost + failure_cost * Pf. Trials are added until one is near it."""
    values = np.linspace(search.values[0], search.values[-1], 201)
    if search.is_whole:
        values = np.unique(values.round())
    listed_values, listed_costs = np.transpose(sorted(table.costs))
    costs = np.interp(values, listed_values, listed_costs)
    for added in range(MOST_COST_TRIALS + 1):
        pf = np.array([search.predicted(value) for value in values])
        risks = table.failure_cost * pf
        cheapest = int(np.argmin(costs + risks))
        if added == MOST_COST_TRIALS or search.is_tried_near(values[cheapest]):
            break
        search.attempt(float(f"{values[cheapest]:.6g}"))
    stride = 1 + len(values) // 60
    return Optimum(
        value=values[cheapest],
        pf=pf[cheapest],
        cost=costs[cheapest],
        total=costs[cheapest] + risks[cheapest],
        meets_target=bool(pf[cheapest] <= search.target),
        curve=np.column_stack([values, costs, risks])[::stride].tolist(),
    )
