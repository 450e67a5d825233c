"""The flow alone, at the mean values."""

from collections.abc import Sequence
from pathlib import Path

from slopewrap.core.errors import InputError, error_context
from slopewrap.core.snapshot import snapshot
from slopewrap.model.project import Project
from slopewrap.model.results import Seeped
from slopewrap.model.water.checks import flow_warnings
from slopewrap.model.water.flow import ModelFlow
from slopewrap.model.water.summary import FlowField, flow_field, flow_figures
from slopewrap.runs.storage.outfiles import staged
from slopewrap.study.read import Source

_STRUCTURAL = ("assumed-supports", "sloping-base", "differs-from-file")  # warnings that only stability has


@snapshot()
def seepage(
    source: Source, name: str | None, points: Sequence[Sequence[float]], hours: float | None, out: Path | None
) -> Seeped:
    """With `out`, a picture and files for ParaView are written to that folder."""
    project, name, flow = solved_flow(source, name, hours)
    with error_context(project.path):
        figures = flow_figures(flow, len(flow.hours) - 1, points).given()
    if project.study.slope and project.study.slope.length and figures["dimension"] == 2:
        figures = _for_the_length(figures, project.study.slope.length) | {"dimension": 3}
    warnings = [each for each in project.warnings if each.code not in _STRUCTURAL]
    files = _written(flow_field(flow, -1), out) if out else []
    return Seeped(
        **figures, model=name, files=list(map(str, files)), warnings=[*warnings, *flow_warnings(flow)]
    )


def solved_flow(
    source: Source, name: str | None, hours: float | None = None
) -> tuple[Project, str, ModelFlow]:
    project = Project(source, sampling=False, flow_only=True)
    name = project.chosen(name)
    table = project.study.seepage
    with error_context(project.path):
        if not table:
            raise InputError("seepage: is missing. Add a [seepage] table, with a level such as left = 10.")
        if hours is not None and not (table.duration and 0 <= hours <= table.duration):
            limit = (
                f"must be from 0 to {table.duration:g} hours" if table.duration else "needs seepage.duration"
            )
            raise InputError(f"time: {limit}; it is {hours:g}.")
        return project, name, ModelFlow(project.ground, project.geometries[name], 1.0, True, hours)


def _for_the_length(figures: dict, length: float) -> dict:
    """A flow that is the same in every section is solved in one."""
    scaled = {key: figures[key] and figures[key] * length for key in ("flow", "outflow", "uplift_force")}
    history = [
        own.model_copy(update=_for_the_length(own.given(), length)) for own in figures.get("history", [])
    ]
    return figures | scaled | ({"history": history} if history else {})


def _written(field: FlowField, out: Path) -> list[Path]:
    from slopewrap.reporting.figures.canvas import save
    from slopewrap.reporting.figures.flow import flow_drawing
    from slopewrap.reporting.flow_lines import write_flow

    with staged(out) as stage:
        written = [save(flow_drawing(field), stage / "seepage.png"), *write_flow(field, stage)]
    return [out / path.relative_to(stage) for path in written]
