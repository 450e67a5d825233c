"""The files of an assessment or a design, with its report."""

import csv
import json
import platform
from importlib.metadata import version
from pathlib import Path

import numpy as np

from slopewrap.core.capabilities import refuse_unhonoured
from slopewrap.core.snapshot import digest
from slopewrap.model.description import describe
from slopewrap.model.model import MeshedModel
from slopewrap.model.project import Project
from slopewrap.model.water.summary import FlowField, flow_field
from slopewrap.reporting.files import replacing
from slopewrap.reporting.text import assessment as text
from slopewrap.reporting.text import plan
from slopewrap.runs.assessment.results import Assessed, Designed
from slopewrap.study.consumers import DRAWINGS


def write_decision(
    out: Path,
    found: Assessed | Designed,
    project: Project,
    model: MeshedModel,
    files: list[Path],
    with_report: bool,
) -> None:
    """`project` and `model` are the ones to draw. The JSON comes last, so it is there only when the rest
    is."""
    assessed = found if isinstance(found, Assessed) else found.assessment
    if assessed:
        with replacing(out / "fragility.csv") as file:
            rows = [
                [
                    own.value,
                    own.pf,
                    *(own.pf_interval or (None, None)),
                    own.mesh_pf,
                    own.median_fs,
                    own.return_period,
                    own.pf_on_mesh,
                ]
                for own in assessed.curve
            ]
            csv.writer(file).writerows(
                [
                    [
                        "value",
                        "pf",
                        "pf_low",
                        "pf_high",
                        "mesh_pf",
                        "median_fs",
                        "return_period",
                        "pf_on_mesh",
                    ],
                    *rows,
                ]
            )
    if with_report:
        with replacing(out / "report.html") as file:
            file.write(_page(found, assessed, project, model, files))
    with replacing(out / ("assessment.json" if found is assessed else "design.json")) as file:
        file.write(json.dumps(found.as_dict(), indent=2, allow_nan=False) + "\n")


def _page(
    found: Assessed | Designed,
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
    designed = found if isinstance(found, Designed) else None
    inputs = describe(project, {model.name: model})
    figures = {
        "section": section_drawing(
            model.mesh, project.ground.scalars.loads(), list(project.study.placed), _wettest_flow(model)
        ),
        "fragility": assessed and charts.fragility_chart(assessed),
        "hazard": assessed and charts.hazard_chart(assessed),
        "design": designed and charts.design_chart(designed),
    }
    return render(
        "assessment.html.j2",
        found=found,
        assessed=assessed,
        designed=designed,
        text=text,
        figures={name: data_url(figure) for name, figure in figures.items() if figure},
        changes=project.changes,
        has_model_file="model_file" in project.study.features,
        shape=plan.shape(inputs),
        soils={
            name: plan.soil_rows(soil, inputs.fields.get(name)) for name, soil in project.study.soils.items()
        },
        loads=plan.load_rows(inputs),
        models=plan.model_rows(inputs),
        method=project.analysis.kind.description,
        versions=f"slopewrap {version('slopewrap')}, Python {platform.python_version()}",
        hashes=[(path.name, digest(path)) for path in dict.fromkeys([*files, *model.adapter.files()])],
        study_text=project.text,
    )


def _wettest_flow(model: MeshedModel) -> FlowField | None:
    """That of the mean values, when its heads are highest."""
    if not (model.water and (flow := model.water.flow)):
        return None
    return flow_field(flow, int(np.argmax([moment.heads.mean() for moment in flow.mean.moments])))
