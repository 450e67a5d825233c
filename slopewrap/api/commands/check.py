"""Validate a study and say what a run would do."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from slopewrap.api.commands.direct import analyse
from slopewrap.core import machine
from slopewrap.core.errors import error_context
from slopewrap.core.snapshot import snapshot
from slopewrap.model.build import build_model
from slopewrap.model.description import describe
from slopewrap.model.model import MeshedModel
from slopewrap.model.project import Project
from slopewrap.model.results import Plan
from slopewrap.reliability.methods.streams import normals, stream
from slopewrap.runs.assessment.hazard import hazard_of
from slopewrap.study.read import Source

PILOT_ANALYSES = 4  # of each model


class CheckedStudy(NamedTuple):
    """The plan of a run, with the project and the models that it describes."""

    plan: Plan
    project: Project
    models: dict[str, MeshedModel]


def check(source: Source, pilot: bool = False) -> Plan:
    """Validate a study, and give the plan of its run. A `pilot` times a few analyses to forecast the cost."""
    return checked_study(source, pilot).plan


@snapshot()
def checked_study(source: Source, pilot: bool) -> CheckedStudy:
    """Do the work of `check`, and keep the models that it builds."""
    project = Project(source)
    if project.study.assessment:
        with error_context(project.path):
            hazard_of(project.study.assessment, project.folder)
    models = {name: build_model(project, name, project.jobs_folder) for name in project.study.models}
    plan = describe(project, models)
    if pilot:
        plan = _with_forecast(plan, project, models)
    return CheckedStudy(plan, project, models)


def _with_forecast(plan: Plan, project: Project, models: Mapping[str, MeshedModel]) -> Plan:
    vectors = list(normals(stream(project.study.seed, 0, 2), PILOT_ANALYSES, project.ground.size))
    used_names = {stage.model for stage in plan.stages}
    seconds_by_model = {
        name: float(analyse(model, vectors, project.folder)["seconds"].mean())
        for name, model in models.items()
        if name in used_names
    }
    stages = []
    for stage in plan.stages:
        if model := models.get(stage.model or ""):
            workers = min(plan.workers, machine.room_for(model.memory), model.adapter.jobs or plan.workers)
            seconds_each = seconds_by_model[model.name]
            rounds = math.ceil(stage.evaluations / workers)
            stage = stage.model_copy(update={"seconds_each": seconds_each, "seconds": seconds_each * rounds})
        stages.append(stage)
    total_seconds = sum(stage.seconds or 0 for stage in stages)
    return plan.model_copy(update={"stages": stages, "seconds": total_seconds})
