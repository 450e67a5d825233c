"""The figures of a run, under the names of their files."""

from functools import partial
from typing import Any

from matplotlib.figure import Figure

from slopewrap.reporting.figures import charts, drawings
from slopewrap.reporting.figures.flow import flow_drawing, time_chart
from slopewrap.reporting.figures.ground import ground_drawing, influence_drawing
from slopewrap.reporting.figures.runout import consequence_chart, profiles_drawing
from slopewrap.reporting.figures.terrain import site_drawing, slides_drawing
from slopewrap.reporting.findings import Findings
from slopewrap.reporting.text.results import RESPONSES


def all_figures(found: Findings, with_solids: bool = True) -> dict[str, Figure]:
    """The page draws 3D failures itself, so that they can be turned."""
    sampled = not found.summary.first_order
    times = found.summary.through_time
    table = found.record.study.seepage
    figures = {
        "section": site_drawing(found, found.maps)
        if found.maps
        else drawings.section_drawing(found.mesh, found.loads, found.drawn_soils, found.flow),
        "ground": found.ground and ground_drawing(found.ground),
        "seepage": found.flow and flow_drawing(found.flow),
        "time": time_chart(times, table, RESPONSES[found.summary.response]) if times and table else None,
        "curves": charts.curves_chart(found) if sampled else None,
        "length": charts.length_chart(found.summary),
        "models": charts.pair_chart(found),
        "convergence": charts.convergence_chart(found) if sampled else None,
        "map": slides_drawing(found.maps) if found.maps else drawings.map_drawing(found),
        "influence": found.influence and influence_drawing(found.mesh, found.influence.elements),
        "harm": consequence_chart(found.summary),
        "profiles": found.debris and profiles_drawing(found.debris),
        "sections": charts.sections_chart(found.sections) if found.sections else None,
    }
    if found.mesh.dimension == 2 or with_solids:
        solid = partial(drawings.solid_drawing, is_map=bool(found.maps))
        draw: Any = drawings.failure_drawing if found.mesh.dimension == 2 else solid
        figures |= {
            f"failure-{i}": draw(found.mesh, failure) for i, failure in enumerate(found.failures, start=1)
        }
    return {name: figure for name, figure in figures.items() if figure}
