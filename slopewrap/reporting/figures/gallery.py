"""The figures of a run, under the names of their files."""

from matplotlib.figure import Figure

from slopewrap.reporting.figures import charts, drawings
from slopewrap.reporting.figures.flow import flow_drawing, time_chart
from slopewrap.reporting.figures.ground import ground_drawing, influence_drawing
from slopewrap.reporting.figures.runout import consequence_chart, profiles_drawing
from slopewrap.reporting.figures.terrain import site_drawing, slides_drawing
from slopewrap.reporting.findings import Findings
from slopewrap.reporting.text.results import RESPONSES


def all_figures(findings: Findings, with_solids: bool = True) -> dict[str, Figure]:
    """Make every figure that applies to a run, in the order of the report.

    The page leaves out the solids, which are the 3D failures. It draws those itself, so that they can turn.
    """
    summary = findings.summary
    mesh = findings.mesh
    maps = findings.maps
    is_sampled = not summary.first_order
    history = summary.through_time
    seepage = findings.record.study.seepage
    if maps:
        section = site_drawing(findings, maps)
    else:
        section = drawings.section_drawing(mesh, findings.loads, findings.drawn_soils, findings.flow)
    figures = {
        "section": section,
        "ground": ground_drawing(findings.ground) if findings.ground else None,
        "seepage": flow_drawing(findings.flow) if findings.flow else None,
        "time": time_chart(history, seepage, RESPONSES[summary.response]) if history and seepage else None,
        "curves": charts.curves_chart(findings) if is_sampled else None,
        "length": charts.length_chart(summary),
        "models": charts.pair_chart(findings),
        "convergence": charts.convergence_chart(findings) if is_sampled else None,
        "map": slides_drawing(maps) if maps else drawings.map_drawing(findings),
        "influence": influence_drawing(mesh, findings.influence.elements) if findings.influence else None,
        "harm": consequence_chart(summary),
        "profiles": profiles_drawing(findings.debris) if findings.debris else None,
        "sections": charts.sections_chart(findings.sections) if findings.sections else None,
    }
    for number, failure in enumerate(findings.failures, start=1):
        if mesh.dimension == 2:
            figures[f"failure-{number}"] = drawings.failure_drawing(mesh, failure)
        elif with_solids:
            figures[f"failure-{number}"] = drawings.solid_drawing(mesh, failure, is_map=bool(maps))
    return {name: figure for name, figure in figures.items() if figure}
