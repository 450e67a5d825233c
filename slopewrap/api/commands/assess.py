"""`assess` and `design`: each gives one JSON file and one report."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

from threadpoolctl import threadpool_limits

from slopewrap.api.commands.options import RunOptions
from slopewrap.api.commands.run_folder import note_results, results_folder
from slopewrap.api.commands.workspace import input_files, open_workspace, writing_results
from slopewrap.core.errors import InputError
from slopewrap.core.snapshot import snapshot
from slopewrap.core.warning import StudyWarning
from slopewrap.model.project import Project
from slopewrap.reporting.assessment import write_assessment_files
from slopewrap.reporting.text.progress import Progress, showing
from slopewrap.runs.assessment import design as designing
from slopewrap.runs.assessment.assess import Assessor
from slopewrap.runs.assessment.family import StudyFamily
from slopewrap.runs.assessment.results import Assessed, Designed
from slopewrap.runs.assessment.summary import summary
from slopewrap.study.read import Source


@threadpool_limits.wrap(limits=1)
@snapshot()
def assess(source: Source, out: Path | None, options: RunOptions) -> Assessed:
    """Find Pf against the load of [assessment] and over the years, and write the results to `out`."""
    project = Project(source)
    assessment = project.study.assessment
    if not assessment:
        raise InputError(
            f'{project.path}: assessment: is missing. Add that table, with a load such as "water.rise".'
        )
    _refuse_goals(project)
    out = results_folder(source, out, "assessment")
    with showing(options.progress) as progress:
        with open_workspace(source, project, out, options, progress, "assess") as workspace:
            assessor = Assessor(workspace, project, assessment)
            result = summary(assessor)
            drawn_project = assessor.family.project(assessor.governing.value)
            drawn_model = assessor.governing.model
            with writing_results(out, project) as draft:
                write_assessment_files(
                    draft, result, drawn_project, drawn_model, input_files(project), options.report
                )
        _show_new_warnings(result.warnings, project, progress)
        note_results(out, options.report, progress)
    return result


@threadpool_limits.wrap(limits=1)
@snapshot()
def design(
    source: Source,
    vary: Mapping[str, Sequence[float]],
    reliability_index: float | None,
    out: Path | None,
    options: RunOptions,
) -> Designed:
    """Find the value of one key that just meets a target reliability, and write the results to `out`.

    `vary` holds the dotted key and the two ends of its range.
    """
    key, low, high = _key_and_range(vary)
    if reliability_index is not None:
        reliability_index = float(reliability_index)  # NumPy's numbers cannot be written as JSON
    project = Project(source, changes={key: low})
    assessment = project.study.assessment
    if assessment and assessment.hazard and assessment.target:
        _refuse_goals(project)
    out = results_folder(source, out, "design")
    request = [key, low, high, reliability_index]
    with showing(options.progress) as progress:
        with open_workspace(source, project, out, options, progress, request) as workspace:
            result = designing.design(workspace, project, key, low, high, reliability_index)
            design_load = {result.assessment.load: result.assessment.design_load} if result.assessment else {}
            family = StudyFamily(workspace, key, design_load)
            drawn_project = family.project(result.checked_value)
            drawn_model = family.unrefined_model(result.checked_value, -1)
            with writing_results(out, project) as draft:
                write_assessment_files(
                    draft, result, drawn_project, drawn_model, input_files(project), options.report
                )
        _show_new_warnings(result.warnings, project, progress)
        note_results(out, options.report, progress)
    return result


def _key_and_range(vary: Mapping[str, Sequence[float]]) -> tuple[str, float, float]:
    try:
        [(key, ends)] = vary.items()
        low, high = sorted(map(float, ends))
    except (AttributeError, TypeError, ValueError):
        raise InputError('vary: must be one key and its range, as in {"parameters.berm": (0, 12)}.') from None
    if not -math.inf < low < high < math.inf:
        raise InputError(f"{key}: needs a range of two different numbers, as in --vary {key}=0:10.")
    if key.split(".")[0] in ("analysis", "assessment", "design", "seed", "field"):
        raise InputError(f"{key}: is no part of the slope. Vary a parameter, a strength, a load or a member.")
    return key, low, high


def _refuse_goals(project: Project) -> None:
    for key in ("cov", "hours"):
        if getattr(project.analysis, key):
            raise InputError(
                f"{project.path}: analysis.{key}: is a goal for one Pf, and not for a curve. Remove it, "
                "and give samples or repeats."
            )


def _show_new_warnings(warnings: list[StudyWarning], project: Project, progress: Progress) -> None:
    """The study's own warnings were shown at the start, so this leaves them out."""
    for warning in dict.fromkeys(warnings):
        if warning not in project.warnings:
            progress.warn(warning)
