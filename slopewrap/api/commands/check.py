"""Validate a study and say what a run would do."""

import math
from collections.abc import Mapping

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

PILOT = 4  # analyses of each model


@snapshot()
def check(source: Source, pilot: bool = False) -> Plan:
    project = Project(source)
    if project.study.assessment:
        with error_context(project.path):
            hazard_of(project.study.assessment, project.folder)
    models = {name: build_model(project, name, project.jobs_folder) for name in project.study.models}
    plan = describe(project, models)
    return _timed(plan, project, models) if pilot else plan


def _timed(plan: Plan, project: Project, models: Mapping[str, MeshedModel]) -> Plan:
    vectors = list(normals(stream(project.study.seed, 0, 2), PILOT, project.ground.size))
    real = [name for name in models if any(stage.model == name for stage in plan.stages)]
    times = {name: float(analyse(models[name], vectors, project.folder)["seconds"].mean()) for name in real}
    stages = []
    for stage in plan.stages:
        if model := models.get(stage.model or ""):
            workers = min(plan.workers, machine.room_for(model.memory), model.adapter.jobs or plan.workers)
            each = times[model.name]
            rounds = math.ceil(stage.evaluations / workers)
            stage = stage.model_copy(update={"seconds_each": each, "seconds": each * rounds})
        stages.append(stage)
    return plan.model_copy(update={"stages": stages, "seconds": sum(stage.seconds or 0 for stage in stages)})
