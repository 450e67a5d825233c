"""The flow alone, at the mean values."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from slopewrap.core.errors import InputError, error_context
from slopewrap.core.snapshot import snapshot
from slopewrap.model.project import Project
from slopewrap.model.results import Seeped
from slopewrap.model.water.checks import flow_warnings
from slopewrap.model.water.flow import ModelFlow
from slopewrap.model.water.summary import FlowField, flow_field, flow_figures
from slopewrap.runs.storage.outfiles import staged
from slopewrap.study.read import Source

_STABILITY_WARNINGS = ("assumed-supports", "sloping-base", "differs-from-file")  # not of the flow


@snapshot()
def seepage(
    source: Source, name: str | None, points: Sequence[Sequence[float]], hours: float | None, out: Path | None
) -> Seeped:
    """Solve the flow at the mean values, and give its figures with the pressure head at each of `points`.

    With `out`, a picture and files for ParaView are written to that folder.
    """
    project, name, flow = solved_flow(source, name, hours)
    with error_context(project.path):
        figures = flow_figures(flow, len(flow.hours) - 1, points).given()
    slope = project.study.slope
    if slope and slope.length and figures["dimension"] == 2:
        figures = _times_the_length(figures, slope.length) | {"dimension": 3}
    warnings = [warning for warning in project.warnings if warning.code not in _STABILITY_WARNINGS]
    paths = _write_files(flow_field(flow, -1), out) if out else []
    warnings += flow_warnings(flow)
    return Seeped(**figures, model=name, files=list(map(str, paths)), warnings=warnings)


def solved_flow(
    source: Source, name: str | None, hours: float | None = None
) -> tuple[Project, str, ModelFlow]:
    """The project, the name of the chosen model, and its flow up to `hours` or else to the end."""
    project = Project(source, sampling=False, flow_only=True)
    name = project.chosen(name)
    settings = project.study.seepage
    with error_context(project.path):
        if not settings:
            raise InputError("seepage: is missing. Add a [seepage] table, with a level such as left = 10.")
        if hours is not None:
            if not settings.duration:
                raise InputError(f"time: needs seepage.duration; it is {hours:g}.")
            if not 0 <= hours <= settings.duration:
                raise InputError(f"time: must be from 0 to {settings.duration:g} hours; it is {hours:g}.")
        return project, name, ModelFlow(project.ground, project.geometries[name], 1.0, True, hours)


def _times_the_length(figures: dict[str, Any], length: float) -> dict[str, Any]:
    """Turn figures per metre into totals. A flow that is the same in every section is solved in one."""
    totals = dict(figures)
    for key in ("flow", "outflow", "uplift_force"):
        if figures[key] is not None:
            totals[key] = figures[key] * length
    if history := figures.get("history"):
        totals["history"] = [
            moment.model_copy(update=_times_the_length(moment.given(), length)) for moment in history
        ]
    return totals


def _write_files(field: FlowField, out: Path) -> list[Path]:
    from slopewrap.reporting.figures.canvas import save
    from slopewrap.reporting.figures.flow import flow_drawing
    from slopewrap.reporting.flow_lines import write_flow

    with staged(out) as draft:
        written = [save(flow_drawing(field), draft / "seepage.png"), *write_flow(field, draft)]
    return [out / path.relative_to(draft) for path in written]
