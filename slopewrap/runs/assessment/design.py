"""From a search for a value to the results of a design."""

import math
from typing import Any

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
from slopewrap.study.assessment import Assessment, Design


def design(
    workspace: Workspace, project: Project, key: str, low: float, high: float, index: float | None
) -> Designed:
    study = project.study
    analysis = project.analysis
    with error_context(project.path):
        eurocode.check_features(study)
        table, doubts = _over_the_years(study.assessment, key)
        index = _index(study.assessment, index)
        if study.design and not min(study.design.costs)[0] <= low < high <= max(study.design.costs)[0]:
            raise InputError(
                f"design.costs: must span the range of {key}, from {low:g} to {high:g}. Add rows."
            )
    search = DesignSearch(family := StudyFamily(workspace, key, {}), low, high, index, table)
    best = search.nearest
    is_sampled = analysis.kind.has_samples
    found = _found(search, best, best.whole_margins, is_sampled)
    is_inside = math.isfinite(search.root(best.margins[0]))
    nearest, ratio = search.from_nearest(
        search.values[:: int(search.safer)][-1] if found.value is None else found.value
    )
    pf = nearest.whole_probability(ratio)
    # The value to build must not rest on a long step from the trials.
    safe = _within(search, best, best.whole_margins[2])
    if safe is not None and not search.is_tried_near(safe):
        last = search.attempt(float(f"{safe:.6g}"))
        safe = _within(search, last, last.whole_margins[2])
    if found.value is not None and safe is None:
        problem = (
            "No value in the range meets the target once the errors of sampling and of the mesh are counted."
        )
        doubts.append(StudyWarning("target-in-doubt", key, problem, "Widen the range."))
    optimum = _optimum(search, study.design) if study.design else None
    value_on_mesh = _within(search, best, best.margin_on_mesh)
    trials = list(search.attempts)
    checked = best if safe is None else _trial_at(search, safe)
    checks = _checks(checked)
    checks["warnings"] = [*project.warnings, *family.warnings.values(), *checks["warnings"], *doubts]
    return Designed(
        **found.given(),
        **checks,
        format=1,
        title=study.title,
        method=analysis.method,
        seed=workspace.seed,
        key=key,
        range=(low, high),
        outcome="found" if is_inside else "none" if found.value is None else "all",
        pf=pf[0],
        pf_interval=interval(pf, analysis),
        target_reliability_index=index,
        years=table.target.years if table and table.target else None,
        pf_on_mesh=nearest.on_mesh(ratio)[0],
        value_on_mesh=value_on_mesh,
        mesh_check=found if best.mesh_study else None,
        safe_value=safe,
        trials=[
            Trial(
                value=own.value,
                pf=each[0],
                pf_interval=interval(each, analysis),
                pf_on_mesh=own.on_mesh(1)[0],
                median_fs=family.median(own.value),
            )
            for own in trials
            for each in [own.whole_probability()]
        ],
        checked_value=checked.value,
        optimum=optimum,
        evaluations=workspace.evaluations,
    )


def _trial_at(search: DesignSearch, value: float) -> Attempt:
    return next((trial for trial in search.attempts if trial.value == value), None) or search.attempt(value)


def _index(table: Assessment | None, given: float | None) -> float:
    if given is None and not (table and table.target):
        raise InputError("has no target. Give --reliability-index, or a target in [assessment].")
    if given is not None and not 0 < given <= 7:
        raise InputError(f"the reliability index must be above 0 and at most 7; it is {given:g}.")
    return table.target.index if given is None and table and table.target else given or 0.0


def _over_the_years(table: Assessment | None, key: str) -> tuple[Assessment | None, list[StudyWarning]]:
    """The table that each trial is assessed by, if it has what that needs."""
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
    problem = "assessment.survived is not used, since it is of the slope as it was."
    unused = StudyWarning("unused-key", "assessment.survived", problem, "That errs on the safe side.")
    return table.model_copy(update={"survived": None, "values": None}), [unused] * (
        table.survived is not None
    )


def _within(search: DesignSearch, own: Attempt, margin: float) -> float | None:
    """The root; the least safe end if all values meet the target; or None if none does."""
    root = search.rounded(search.root(margin, own))
    return (
        None if root == search.safer * math.inf else float(np.clip(root, search.values[0], search.values[-1]))
    )


def _found(search: DesignSearch, own: Attempt, margins: np.ndarray, is_sampled: bool) -> DesignOutcome:
    value, *ends = (_within(search, own, margin) for margin in margins)
    low, high = ends[:: int(search.safer)]
    return DesignOutcome(
        value=value, value_interval=(low, high) if is_sampled and value is not None else None
    )


def _checks(best: Attempt) -> dict[str, Any]:
    if best.assessor:
        own = summary(best.assessor)
        keys = "design_point", "eurocode_7", "assumptions", "warnings"
        return {key: getattr(own, key) for key in keys} | {"assessment": own}
    assert best.point
    family, point = with_design_point(best.family, best.point)
    variables = Variables(family, point)
    rows = variables.design_point()
    return {
        "design_point": rows,
        "eurocode_7": eurocode.check(family, best.value, variables, rows),
        "assumptions": list(assumptions.of_the_model(best.family.project(best.value), bool(best.mesh_study))),
        "warnings": [],
        "assessment": None,
    }


def _optimum(search: DesignSearch, table: Design) -> Optimum:
    """Trials are added until one is near it."""
    values = np.linspace(search.values[0], search.values[-1], 201)
    values = np.unique(values.round()) if search.is_whole else values
    costs = np.interp(values, *np.transpose(sorted(table.costs)))
    for is_last in (False, False, False, True):
        pf = np.array([search.predicted(value) for value in values])
        best = int(np.argmin(costs + table.failure_cost * pf))
        if is_last or search.is_tried_near(values[best]):
            break
        search.attempt(float(f"{values[best]:.6g}"))
    return Optimum(
        value=values[best],
        pf=pf[best],
        cost=costs[best],
        total=costs[best] + table.failure_cost * pf[best],
        meets_target=bool(pf[best] <= search.target),
        curve=np.column_stack([values, costs, table.failure_cost * pf])[:: 1 + len(values) // 60].tolist(),
    )
