"""What `seepage` prints, and what the report says of the flow."""

from collections.abc import Sequence

from slopewrap.model.results import FlowFigures, Seeped
from slopewrap.reporting.text.layout import Rows, number, paragraphs, table


def seepage_text(result: Seeped) -> str:
    """Write what `seepage` prints: the flow, its history if it is transient, and the files written."""
    effort = f"{result.iterations:,} iterations"
    if result.time_steps:
        effort += f" in {result.time_steps:,} steps"
    rows = [*flow_rows(result), ("Model", f"{result.model}: {result.nodes:,} nodes, {effort}")]
    written = [f"Wrote {file}" for file in result.files]
    return paragraphs(table(rows, left=2), table(_history_rows(result), left=0), written)


def flow_rows(figures: FlowFigures) -> Rows:
    """Tabulate a flow at one time: its discharge, exit gradient, uplift and heads at the chosen points."""
    per_metre = "" if figures.dimension == 3 else " per metre"
    is_transient = figures.hours is not None
    rows = []
    if is_transient:
        rows.append(("Time", f"{figures.hours:.4g} hours"))
    rows.append(("Inflow", f"{figures.flow:.4g} m3/s{per_metre}, or {86400 * figures.flow:.4g} m3 a day"))
    if is_transient:
        rows.append(("Outflow", f"{figures.outflow:.4g} m3/s{per_metre}"))
    rows.append(("Unaccounted for", f"{100 * figures.balance:.2g}% of the water"))
    if figures.runoff > 5e-4:
        rows.append(("Run-off", f"{figures.runoff:.1%} of the rain"))
    if figures.exit_point:
        rows.append(("Top of the seepage face", _point(figures.exit_point)))
    if figures.exit_gradient is not None and figures.exit_gradient_at:
        place = _point(figures.exit_gradient_at)
        rows.append(("Greatest exit gradient", f"{figures.exit_gradient:.3g}, at {place}"))
    if figures.uplift_factor is not None and figures.uplift_factor_at:
        place = _point(figures.uplift_factor_at)
        rows.append(("Least factor against uplift", f"{figures.uplift_factor:.3g}, at {place}"))
    if figures.uplift_force is not None:
        rows.append(("Uplift on closed ground", f"{number(figures.uplift_force)} kN{per_metre}"))
    for point, head in zip(figures.points, figures.pressure_heads, strict=True):
        total_head = head + point[1]
        rows.append((f"At {_point(point)}", f"pressure head {head:.4g} m, total head {total_head:.3f} m"))
    return rows


def _point(point: Sequence[float]) -> str:
    return "(" + ", ".join(f"{round(x, 2):.10g}" for x in point) + ")"


def _history_rows(figures: FlowFigures) -> Rows:
    if not figures.history:
        return []
    rows = [["Hours", "Inflow", "Outflow", "Exit gradient", "Uplift factor", *map(_point, figures.points)]]
    for moment in figures.history:
        values = [moment.flow, moment.outflow, moment.exit_gradient, moment.uplift_factor]
        rows.append([number(moment.hours, ".4g"), *map(number, values), *map(number, moment.pressure_heads)])
    return rows
