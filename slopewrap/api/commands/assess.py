"""`assess` and `design`: each gives one JSON file and one report."""

import math
from pathlib import Path
from typing import TypeVar

from threadpoolctl import threadpool_limits

from slopewrap.api.commands.run import Options
from slopewrap.api.commands.workspace import input_files, open_workspace, writing_results
from slopewrap.core.errors import InputError
from slopewrap.core.snapshot import snapshot
from slopewrap.model.project import Project
from slopewrap.reporting.assessment import write_decision
from slopewrap.reporting.text.progress import Progress
from slopewrap.runs.assessment import design as designing
from slopewrap.runs.assessment.assess import Assessor
from slopewrap.runs.assessment.family import StudyFamily
from slopewrap.runs.assessment.results import Assessed, Designed
from slopewrap.runs.assessment.summary import summary
from slopewrap.study.read import Source

Decision = TypeVar("Decision", Assessed, Designed)


@threadpool_limits.wrap(limits=1)
@snapshot()
def assess(source: Source, out: Path | None, options: Options, progress: Progress) -> Assessed:
    project = Project(source)
    if not (table := project.study.assessment):
        raise InputError(
            f'{project.path}: assessment: is missing. Add that table, with a load such as "water.rise".'
        )
    _refuse_goals(project)
    out = out or project.path.with_name(f"{project.path.stem}-assessment")
    with open_workspace(source, project, out, options, progress, "assess") as workspace:
        assessor = Assessor(workspace, project, table)
        found = summary(assessor)
        at = assessor.governing.value
        shown = assessor.family.project(at), assessor.governing.model
        with writing_results(out, project) as stage:
            write_decision(stage, found, *shown, input_files(project), options.report)
    return _ended(found, project, out, options, progress)


@threadpool_limits.wrap(limits=1)
@snapshot()
def design(
    source: Source,
    key: str,
    ends: tuple[float, float],
    index: float | None,
    out: Path | None,
    options: Options,
    progress: Progress,
) -> Designed:
    low, high = sorted(map(float, ends))
    if not -math.inf < low < high < math.inf:
        raise InputError(f"{key}: needs a range of two different numbers, as in --vary {key}=0:10.")
    if key.split(".")[0] in ("analysis", "assessment", "design", "seed", "field"):
        raise InputError(f"{key}: is no part of the slope. Vary a parameter, a strength, a load or a member.")
    project = Project(source, changes={key: low})
    if (table := project.study.assessment) and table.hazard and table.target:
        _refuse_goals(project)
    out = out or project.path.with_name(f"{project.path.stem}-design")
    with open_workspace(source, project, out, options, progress, [key, low, high, index]) as workspace:
        found = designing.design(workspace, project, key, low, high, index)
        load = {found.assessment.load: found.assessment.design_load} if found.assessment else {}
        family = StudyFamily(workspace, key, load)
        shown = family.project(found.checked_value), family.unrefined_model(found.checked_value, -1)
        with writing_results(out, project) as stage:
            write_decision(stage, found, *shown, input_files(project), options.report)
    return _ended(found, project, out, options, progress)


def parse_range(text: str) -> tuple[str, tuple[float, float]]:
    """From KEY=LOW:HIGH."""
    key, _, ends = text.rpartition("=")
    try:
        low, high = map(float, ends.split(":") if key.strip() else ())
    except ValueError:
        raise InputError(f"--vary {text}: must be a key and a range, as in parameters.berm=0:12.5.") from None
    return key.strip(), (low, high)


def _refuse_goals(project: Project) -> None:
    for key in ("cov", "hours"):
        if getattr(project.analysis, key):
            raise InputError(
                f"{project.path}: analysis.{key}: is a goal for one Pf, and not for a curve. Remove it, "
                "and give samples or repeats."
            )


def _ended(found: Decision, project: Project, out: Path, options: Options, progress: Progress) -> Decision:
    for warning in dict.fromkeys(found.warnings):
        if warning not in project.warnings:
            progress.warn(warning)
    progress.note(f"Results are in {out}" + (f"; open {out / 'report.html'}" if options.report else ""))
    return found
