"""The files of an assessment or a design, with its report."""

import csv
import json
import platform
from importlib.metadata import version
from pathlib import Path

from slopewrap.core.capabilities import refuse_unhonoured
from slopewrap.core.snapshot import digest
from slopewrap.model.description import describe
from slopewrap.model.model import MeshedModel
from slopewrap.model.project import Project
from slopewrap.model.water.summary import wettest_flow
from slopewrap.reporting.files import replacing
from slopewrap.reporting.text import assessment as text
from slopewrap.reporting.text import plan
from slopewrap.runs.assessment.results import Assessed, Designed
from slopewrap.study.consumers import DRAWINGS

_FRAGILITY_COLUMNS = [
    "value",
    "pf",
    "pf_low",
    "pf_high",
    "mesh_pf",
    "median_fs",
    "return_period",
    "pf_on_mesh",
]


def write_assessment_files(
    out: Path,
    result: Assessed | Designed,
    project: Project,
    model: MeshedModel,
    files: list[Path],
    with_report: bool,
) -> None:
    """Write fragility.csv, report.html, and assessment.json or design.json.

    `project` and `model` are the ones to draw, and `files` are the inputs whose hashes the report lists. The
    JSON comes last, so it is there only when the rest is.
    """
    assessed = result if isinstance(result, Assessed) else result.assessment
    if assessed:
        _write_fragility(out / "fragility.csv", assessed)
    if with_report:
        with replacing(out / "report.html") as file:
            file.write(_page(result, assessed, project, model, files))
    name = "assessment.json" if isinstance(result, Assessed) else "design.json"
    with replacing(out / name) as file:
        file.write(json.dumps(result.as_dict(), indent=2, allow_nan=False) + "\n")


def _write_fragility(path: Path, assessed: Assessed) -> None:
    with replacing(path) as file:
        writer = csv.DictWriter(file, _FRAGILITY_COLUMNS, extrasaction="ignore")
        writer.writeheader()
        for point in assessed.curve:
            low, high = point.pf_interval or (None, None)
            writer.writerow(dict(point, pf_low=low, pf_high=high))


def _page(
    result: Assessed | Designed,
    assessed: Assessed | None,
    project: Project,
    model: MeshedModel,
    files: list[Path],
) -> str:
    from slopewrap.reporting.figures import assessment as charts
    from slopewrap.reporting.figures.canvas import data_url
    from slopewrap.reporting.figures.drawings import section_drawing
    from slopewrap.reporting.page import render

    refuse_unhonoured(project.study.features, DRAWINGS)
    designed = result if isinstance(result, Designed) else None
    inputs = describe(project, {model.name: model})
    loads = project.ground.scalars.loads()
    flow = wettest_flow(model.water.flow if model.water else None)
    figures = {"section": section_drawing(model.mesh, loads, list(project.study.placed), flow)}
    if assessed:
        figures["fragility"] = charts.fragility_chart(assessed)
        if hazard := charts.hazard_chart(assessed):
            figures["hazard"] = hazard
    if designed:
        figures["design"] = charts.design_chart(designed)
    input_files = dict.fromkeys([*files, *model.adapter.files()])
    return render(
        "assessment.html.j2",
        result=result,
        assessed=assessed,
        designed=designed,
        text=text,
        figures={name: data_url(figure) for name, figure in figures.items()},
        changes=project.changes,
        has_model_file="model_file" in project.study.features,
        shape=plan.shape(inputs),
        soils=plan.soil_tables(inputs),
        loads=plan.load_rows(inputs),
        models=plan.model_rows(inputs),
        method=project.analysis.kind.description,
        versions=f"slopewrap {version('slopewrap')}, Python {platform.python_version()}",
        hashes=[(path.name, digest(path)) for path in input_files],
        study_text=project.text,
    )
