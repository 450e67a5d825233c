"""report.html: one page with its figures, style and script inside it."""

from importlib.resources import files

import jinja2
from matplotlib import colormaps

from slopewrap.reliability.methods.kinds import METHODS
from slopewrap.reporting.figures.canvas import data_url
from slopewrap.reporting.figures.gallery import all_figures
from slopewrap.reporting.figures.runout import film
from slopewrap.reporting.figures.solid import scene
from slopewrap.reporting.findings import Findings
from slopewrap.reporting.text import plan
from slopewrap.reporting.text import results as text
from slopewrap.reporting.text.errors import error_rows, first_remedy
from slopewrap.reporting.text.layout import number
from slopewrap.reporting.text.seepage import flow_rows
from slopewrap.reporting.text.solve import member_rows

_MOST_ELEMENTS = 100_000  # for more than one 3D view


def page(found: Findings) -> str:
    mesh = found.mesh
    record = found.record
    failures = found.failures[: 1 if mesh.elements > _MOST_ELEMENTS else None]
    return render(
        "report.html.j2",
        found=found,
        summary=found.summary,
        record=record,
        method=METHODS[found.summary.method],
        response=text.RESPONSES[found.summary.response],
        figures={name: data_url(figure) for name, figure in all_figures(found, with_solids=False).items()},
        failures=failures,
        scenes=[scene(mesh, failure, bool(found.maps)) for failure in failures]
        if mesh.dimension == 3
        else [],
        palette=colormaps["viridis"](range(256), bytes=True)[:, :3].tolist(),
        shape=plan.shape(record),
        soils={
            name: plan.soil_rows(soil, record.fields.get(name)) for name, soil in record.study.soils.items()
        },
        loads=plan.load_rows(record),
        flow=found.summary.seepage and flow_rows(found.summary.seepage),
        members=found.summary.reinforcement and member_rows(found.summary.reinforcement),
        models=plan.model_rows(record),
        subsets=text.subset_rows(found.summary),
        moments=text.moment_rows(found.summary),
        modes=_modes(found),
        runout=text.runout_rows(found.summary),
        loss=text.consequence_rows(found.summary),
        film=found.debris and film(found.debris.frames),
        player=_asset("film.js"),
        errors=error_rows(found.summary),
        remedy=first_remedy(found.summary),
        conventions=" ".join(text.convention_lines(found.summary)),
        hidden_note=text.hidden_note(found.summary),
        source=record.study.analysis and record.study.analysis.kind.source(found.summary.method_figures),
        effort=text.effort(found.summary),
        script=_asset("viewer.js"),
    )


def render(template: str, **values: object) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_asset),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    environment.filters |= {"number": number, "odds": _odds, "scientific": _scientific}
    return environment.get_template(template).render(style=_asset("report.css"), **values)


def _asset(name: str) -> str:
    return (files("slopewrap.reporting") / "assets" / name).read_text(encoding="utf-8")


def _modes(found: Findings) -> list[list[str]]:
    if not found.bounds:
        return text.mode_rows(found.summary)
    alone = [*found.bounds["alone"], *(mode.pf for mode in found.summary.modes if mode.is_hidden)]
    cells = ["Pf alone", *(f"{pf:.2e}" for pf in alone)]
    return [[*row, cell] for row, cell in zip(text.mode_rows(found.summary), cells, strict=False)]


def _odds(probability: float) -> str:
    return f"{probability:.0%}" if probability > 0.1 else f"1 in {float(f'{1 / probability:.2g}'):,.0f}"


def _scientific(value: float) -> str:
    if value == 0 or value >= 0.01:
        return f"{value:.3g}"
    digits, power = f"{value:.1e}".split("e")
    raised = str.maketrans(
        "-0123456789", "\u207b\u2070\u00b9\u00b2\u00b3\u2074\u2075\u2076\u2077\u2078\u2079"
    )
    return f"{digits} \u00d7 10{str(int(power)).translate(raised)}"
