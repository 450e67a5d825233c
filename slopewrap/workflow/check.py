"""Validate a study and say what a run would do."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from slopewrap.execution import machine
from slopewrap.ground.marginals import Marginal
from slopewrap.study.soil import PROPERTIES, Soil
from slopewrap.workflow.model import Model
from slopewrap.workflow.project import Project
from slopewrap.workflow.sampling import planned_analyses
from slopewrap.workflow.summary import plain
from slopewrap.workflow.survey import describe_fields


def check(path: Path) -> dict[str, Any]:
    project = Project(path)
    return describe(project, {name: project.model(name, Path()) for name in project.study.models})


def describe(project: Project, models: Mapping[str, Model]) -> dict[str, Any]:
    study, chain = project.study, project.ground.strata.chain
    totals = planned_analyses(study.analysis) if study.analysis else []
    return plain(
        {
            "title": study.title,
            "dimension": project.dimension,
            "slope": study.slope and study.slope.model_dump(),
            "soils": {name: _properties(soil) for name, soil in study.soils.items()},
            "water": study.water and study.water.model_dump(exclude_none=True),
            "loads": study.loads.model_dump(exclude_none=True),
            "fields": describe_fields(project.ground),
            "boundaries": [boundary.model_dump(exclude_none=True) for boundary in study.boundaries],
            "lenses": study.lenses and chain and chain.describe() | {"host": study.lenses.host},
            "variables": project.ground.size,
            "models": {
                name: {
                    "solver": study.models[name].solver,
                    "elements": model.mesh.elements,
                    "nodes": len(model.mesh.nodes),
                    "element_size": model.element_size,
                    "order": model.mesh.order,
                    "flow": model.adapter.flow(),
                    "memory": model.memory,
                    "file": study.models[name].file,
                    "axes": model.mesh.origin and ["xyz"[axis] for axis in model.mesh.origin.axes],
                }
                for name, model in models.items()
            },
            "analysis": study.analysis and study.analysis.model_dump(),
            "stages": [
                {"name": name, "model": model, "evaluations": total * project.analysis.repeats}
                for (name, model), total in zip(study.stages.items(), totals, strict=True)
            ],
            "workers": machine.cores(),
            "warnings": project.warnings,
        }
    )


def _properties(soil: Soil) -> dict[str, Any]:
    given = soil.model_dump(include={*PROPERTIES, "dilation_angle", "tensile_strength"}, exclude_none=True)
    for key, law in soil.random.items():
        if law.distribution == "truncated_normal" and not getattr(law, "trends", False):
            given[key]["truncated"] = dict(zip(("mean", "std"), Marginal(key, law).moments(), strict=True))
    given |= {"cross_correlation": soil.cross_correlation} if soil.cross_correlation else {}
    return (
        given
        if soil.tan_friction_angle is not None
        else given | {"friction_angle": given.get("friction_angle", 0.0)}
    )
