"""Validate a study and say what a run would do."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from slopewrap.execution import machine
from slopewrap.ground.correlation import KERNELS, distances
from slopewrap.study.soil import PROPERTIES, Soil
from slopewrap.workflow.model import Model
from slopewrap.workflow.project import Project
from slopewrap.workflow.sampling import planned_analyses
from slopewrap.workflow.summary import plain


def check(path: Path) -> dict[str, Any]:
    project = Project(path)
    return describe(project, {name: project.model(name, Path()) for name in project.study.models})


def describe(project: Project, models: Mapping[str, Model]) -> dict[str, Any]:
    study = project.study
    totals = planned_analyses(study.analysis) if study.analysis else []
    return plain(
        {
            "title": study.title,
            "dimension": project.dimension,
            "slope": study.slope and study.slope.model_dump(),
            "soils": {name: _properties(soil) for name, soil in study.soils.items()},
            "water": study.water and study.water.model_dump(exclude_none=True),
            "loads": study.loads.model_dump(exclude_none=True),
            "fields": _fields(project),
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
    given |= {"cross_correlation": soil.cross_correlation} if soil.cross_correlation else {}
    return (
        given
        if soil.tan_friction_angle is not None
        else given | {"friction_angle": given.get("friction_angle", 0.0)}
    )


def _fields(project: Project) -> dict[str, dict[str, Any]]:
    described = {}
    for name, field in project.ground.fields.items():
        correlation = project.study.soils[name].correlation
        assert correlation
        kernel, (horizontal, vertical, _) = KERNELS[correlation.model], distances(correlation)
        described[name] = {
            "model": correlation.model,
            "formula": kernel.formula,
            "distance": {"horizontal": horizontal, "vertical": vertical},
            "scale_of_fluctuation": {
                "horizontal": horizontal * kernel.scale,
                "vertical": vertical * kernel.scale,
            },
            "grid": field.grid,
            "terms": field.size,
            "variance_error": field.variance_error,
        }
    return described
