"""One analysis at the mean values."""

from pathlib import Path
from typing import Any

from slopewrap.errors import InputError, RunError
from slopewrap.samples import COLUMNS
from slopewrap.study.table import suggest
from slopewrap.workflow.direct import analyse
from slopewrap.workflow.project import Project
from slopewrap.workflow.summary import plain


def solve(path: Path, name: str | None) -> dict[str, Any]:
    project = Project(path, sampling=False)
    study = project.study
    if name is None:
        choices = list(study.stages.values())[-1:] or list(study.models)
        if len(choices) > 1:
            raise InputError(
                f"{project.path}: has several models. Give --model with one of {', '.join(choices)}."
            )
        name = choices[0]
    if name not in study.models:
        raise InputError(f"{project.path}: has no model named '{name}'. {suggest(name, study.models)}")
    jobs = project.jobs_folder
    model = project.model(name, jobs)
    outcome = analyse(model, [None], project.folder)[0].item()
    result = plain(dict(zip(COLUMNS, outcome, strict=True)))
    result |= {key: int(result[key]) for key in ("sliding_masses", "iterations") if result[key] is not None}
    result |= {key: bool(result[key]) for key in ("converged", "lower_bound")}
    if result.pop("fault"):
        raise RunError(
            f"{project.path}: models.{name}: the solver gave no answer. Its attempts are in {jobs}"
        )
    if result["lower_bound"]:
        project.warnings.append("The slope did not collapse within the solver's range. FS is a lower bound.")
    if not result["converged"]:
        project.warnings.append("The analysis did not converge. FS is its last estimate; do not rely on it.")
    about = {"model": name, "elements": model.mesh.elements, "dimension": project.dimension}
    return result | about | {"warnings": project.warnings}
