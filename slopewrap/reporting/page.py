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
from slopewrap.reporting.text.effort import effort_lines
from slopewrap.reporting.text.errors import error_rows, first_remedy
from slopewrap.reporting.text.layout import number
from slopewrap.reporting.text.seepage import flow_rows
from slopewrap.reporting.text.solve import member_rows

_MOST_ELEMENTS = 100_000  # for more than one 3D view
_SUPERSCRIPTS = str.maketrans(
    "-0123456789", "\u207b\u2070\u00b9\u00b2\u00b3\u2074\u2075\u2076\u2077\u2078\u2079"
)


def page(findings: Findings) -> str:
    """Make the HTML of a run's report, which needs no other file and no network."""
    mesh = findings.mesh
    record = findings.record
    summary = findings.summary
    analysis = record.study.analysis
    failures = findings.failures[:1] if mesh.elements > _MOST_ELEMENTS else findings.failures
    scenes = []
    if mesh.dimension == 3:
        scenes = [scene(mesh, failure, is_map=bool(findings.maps)) for failure in failures]
    figures = all_figures(findings, with_solids=False)
    return render(
        "report.html.j2",
        findings=findings,
        summary=summary,
        record=record,
        method=METHODS[summary.method],
        response=text.RESPONSES[summary.response],
        figures={name: data_url(figure) for name, figure in figures.items()},
        failures=failures,
        scenes=scenes,
        palette=colormaps["viridis"](range(256), bytes=True)[:, :3].tolist(),
        shape=plan.shape(record),
        soils=plan.soil_tables(record),
        loads=plan.load_rows(record),
        flow=flow_rows(summary.seepage) if summary.seepage else [],
        members=member_rows(summary.reinforcement) if summary.reinforcement else [],
        models=plan.model_rows(record),
        subsets=text.subset_rows(summary),
        moments=text.moment_rows(summary),
        modes=_mode_rows(findings),
        runout=text.runout_rows(summary),
        loss=text.consequence_rows(summary),
        film=film(findings.debris.frames) if findings.debris else None,
        player=_asset("film.js"),
        errors=error_rows(summary),
        remedy=first_remedy(summary),
        conventions=" ".join(text.convention_lines(summary)),
        hidden_note=text.hidden_note(summary),
        source=analysis.kind.source(summary.method_figures) if analysis else None,
        effort=effort_lines(summary),
        script=_asset("viewer.js"),
    )


def render(template: str, **values: object) -> str:
    """Fill a template from assets/. Values are escaped, so that a user's words stay text."""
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


def _mode_rows(findings: Findings) -> list[list[str]]:
    """Tabulate the failure modes, with a last column of each one's Pf alone where that is known."""
    rows = text.mode_rows(findings.summary)
    if not findings.bounds:
        return rows
    hidden_pfs = [mode.pf for mode in findings.summary.modes if mode.is_hidden]
    cells = ["Pf alone", *(f"{pf:.2e}" for pf in [*findings.bounds["alone"], *hidden_pfs])]
    return [[*row, cell] for row, cell in zip(rows, cells, strict=False)]


def _odds(probability: float) -> str:
    if probability > 0.1:
        return f"{probability:.0%}"
    rounded = float(f"{1 / probability:.2g}")
    return f"1 in {rounded:,.0f}"


def _scientific(value: float) -> str:
    if value == 0 or value >= 0.01:
        return f"{value:.3g}"
    digits, power = f"{value:.1e}".split("e")
    superscript = str(int(power)).translate(_SUPERSCRIPTS)
    return f"{digits} \u00d7 10{superscript}"
