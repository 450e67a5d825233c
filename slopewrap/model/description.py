"""A study and its models in figures: what `check` shows, and a run stores."""

from collections.abc import Mapping
from typing import Any

from slopewrap.actions.strength.kinds import TABLES
from slopewrap.core import machine
from slopewrap.ground.marginals import Marginal
from slopewrap.model.adaptive import adapts
from slopewrap.model.ground_checks import describe_fields
from slopewrap.model.model import MeshedModel
from slopewrap.model.project import Project
from slopewrap.model.results import ModelFacts, Plan, StagePlan
from slopewrap.model.runout.grid import RunoutGrid
from slopewrap.study.soil import PROPERTIES, Soil
from slopewrap.study.study import StudyDefinition

_ECHOED_IF_GIVEN = {
    "seepage",
    "pressure_grid",
    "piezometric_lines",
    "drawdown",
    "crack",
    "reinforcement",
    "history",
    "terrain",
}


def describe(project: Project, models: Mapping[str, MeshedModel]) -> Plan:
    """The plan of a run: the study's fields, models and stages, and all the warnings known so far."""
    study = project.study
    chain = project.ground.strata.chain
    warnings = list(project.warnings)
    for model in models.values():
        warnings += model.warnings
    return Plan(
        study=study,
        echo=_echo(study),
        title=study.title,
        dimension=project.dimension,
        fields=describe_fields(project.ground),
        lenses=chain.describe() | {"host": study.lenses.host} if study.lenses and chain else None,
        variables=project.ground.size,
        models={name: _facts(project, model) for name, model in models.items()},
        stages=_stages(project, models),
        workers=machine.cores(),
        window=project.window,
        warnings=list(dict.fromkeys(warnings)),
    )


def _facts(project: Project, model: MeshedModel) -> ModelFacts:
    table = project.study.models[model.name]
    mesh = model.mesh
    return ModelFacts(
        solver=table.solver,
        elements=mesh.elements,
        nodes=len(mesh.nodes),
        element_size=model.element_size,
        order=mesh.order,
        flow=model.adapter.flow(),
        memory=model.memory,
        file=table.file,
        is_start=adapts(project, model.name) and not model.adaptation,
        axes=["xyz"[axis] for axis in mesh.origin.axes] if mesh.origin else None,
    )


def _stages(project: Project, models: Mapping[str, MeshedModel]) -> list[StagePlan]:
    if not (analysis := project.study.analysis):
        return []
    names = list(project.study.stages.values())
    rows = zip(project.study.stages.items(), project.planned(analysis), strict=True)
    stages = [StagePlan(name=name, model=model, evaluations=total) for (name, model), total in rows]
    if table := analysis.surrogate:
        stages[0] = stages[0].model_copy(update={"model": table.name(names[0])})
        stages.insert(0, StagePlan(name="training", model=names[0], evaluations=table.all_runs))
    if runout := project.study.runout:
        grid = RunoutGrid(runout, models[names[-1]].mesh).describe()
        stages.append(
            StagePlan(name="runout", model=None, evaluations=runout.runs + runout.spot_checks, **grid)
        )
    return stages


def _echo(study: StudyDefinition) -> dict[str, Any]:
    """The study's tables as `check` repeats them."""
    optional_tables = _ECHOED_IF_GIVEN & study.model_fields_set
    return study.model_dump(mode="json", include=optional_tables, exclude_none=True) | {
        "slope": study.slope.model_dump() if study.slope else None,
        "soils": {name: _properties(soil) for name, soil in study.soils.items()},
        "water": study.water.model_dump(exclude_none=True) if study.water else None,
        "loads": study.loads.model_dump(exclude_none=True),
        "boundaries": [boundary.model_dump(exclude_none=True) for boundary in study.boundaries],
        "analysis": study.analysis.model_dump() if study.analysis else None,
    }


def _properties(soil: Soil) -> dict[str, Any]:
    """A soil's properties. A truncated normal one also has the moments that are left after truncation."""
    keys = {*PROPERTIES, *TABLES, "dilation_angle", "tensile_strength"}
    properties = soil.model_dump(include=keys, exclude_none=True)
    for key, distribution in soil.random.items():
        is_truncated = distribution.distribution == "truncated_normal"
        if key in properties and is_truncated and not getattr(distribution, "trends", False):
            mean, std = Marginal(key, distribution).moments()
            properties[key]["truncated"] = {"mean": mean, "std": std}
    if soil.cross_correlation:
        properties["cross_correlation"] = soil.cross_correlation
    if soil.cross_correlation_of == "values":
        properties["cross_correlation_of"] = "values"
    if soil.tan_friction_angle is None:
        properties = {"friction_angle": 0.0} | properties
    return properties
