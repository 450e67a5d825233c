"""Drawings of a flow, and of what it does through time."""

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from matplotlib.tri import Triangulation

from slopewrap.mesh.cut import facets_of
from slopewrap.mesh.integrals import Integrals
from slopewrap.mesh.locate import simplices
from slopewrap.model.water.summary import FlowField
from slopewrap.reporting.figures.canvas import COLOURS, new_figure
from slopewrap.reporting.figures.drawings import section_height
from slopewrap.reporting.flow_lines import flow_grid, flow_lines
from slopewrap.runs.results import ThroughTime
from slopewrap.water.seepage import Seepage
from slopewrap.water.series import series

_FREE_SURFACE = "#0b3c8c"
_POND = "#9ecbf0"
_DRY = "#f1ece0"


def flow_drawing(field: FlowField) -> Figure:
    """Draw the total heads, the flow lines and the free surface. In 3D, the section is that at the middle."""
    figure, [axes] = new_figure(height=section_height(field.mesh, 7) + 0.5)
    triangles, pressure_heads = _section(field)
    is_dry_element = field.heads[Integrals(field.mesh).corners].max(axis=1) < 0
    is_saturated_only = not field.velocities[is_dry_element].any()  # nothing flows above the free surface
    colours = _draw_total_heads(axes, triangles, pressure_heads, is_saturated_only)
    handles: list[Any] = []
    least = pressure_heads.min()
    if is_saturated_only and least < -1e-6:
        axes.tricontourf(triangles, pressure_heads, [least - 1, -1e-9], colors=[_DRY], zorder=2.1)
    if least < -1e-6 < pressure_heads.max():
        axes.tricontour(
            triangles,
            pressure_heads,
            [-1e-9],
            colors=_FREE_SURFACE,
            linestyles="solid",
            linewidths=2,
            zorder=2.5,
        )
        handles.append(Line2D([], [], color=_FREE_SURFACE, linewidth=2, label="Free surface"))
    lines = flow_lines(field)
    paths = [lines.get_cell(number).points[:, :2] for number in range(lines.n_cells)]
    drawn_lines = LineCollection(paths, colors=COLOURS[1], linewidths=0.8, label="Flow lines", zorder=2.4)
    handles.append(axes.add_collection(drawn_lines))
    if field.mesh.dimension == 2:
        handles += _draw_edges_and_ponds(axes, field)
    axes.set(aspect="equal", xlabel="x (m)", ylabel="y (m)")
    axes.use_sticky_edges = False
    axes.margins(0.02, 0.05)
    axes.ticklabel_format(useOffset=False, style="plain")
    figure.colorbar(colours, ax=axes, label="Total head (m)", shrink=0.8, format="%.10g")
    figure.legend(handles=handles, loc="outside upper center", ncols=4, frameon=False)
    return figure


def _section(field: FlowField) -> tuple[Triangulation, np.ndarray]:
    """Give the triangles of the section to draw, and the pressure heads at their corners."""
    mesh = field.mesh
    if mesh.dimension == 2:
        return Triangulation(mesh.nodes[:, 0], mesh.nodes[:, 1], simplices(mesh)), field.heads
    grid = flow_grid(field)
    cut = grid.slice("z", origin=np.add(grid.center, [0, 0, 1e-4 * grid.length]), generate_triangles=True)
    triangles = Triangulation(cut.points[:, 0], cut.points[:, 1], cut.regular_faces)
    return triangles, np.array(cut["pressure_head"])


def _draw_total_heads(
    axes: Any, triangles: Triangulation, pressure_heads: np.ndarray, is_saturated_only: bool
) -> Any:
    """Draw the contours of total head, and give their colours for the colour bar."""
    total = pressure_heads + triangles.y
    is_wet = pressure_heads > -1e-9
    if is_saturated_only and is_wet[triangles.triangles].any():  # the soil above the free surface has no head
        total = np.clip(total, total[is_wet].min(), total[is_wet].max())
    highest = max(total.max(), total.min() + 0.01)
    levels = np.array(MaxNLocator(12, steps=[1, 2, 2.5, 5, 10]).tick_values(total.min(), highest))
    total = np.clip(total, levels[0] + 1e-9, levels[-1] - 1e-9)
    colours = axes.tricontourf(triangles, total, levels, cmap="YlGnBu", alpha=0.75)
    axes.tricontour(triangles, total, levels, colors="#00000040", linestyles="solid", linewidths=0.4)
    return colours


def _draw_edges_and_ponds(axes: Any, field: FlowField) -> list[Patch]:
    """Draw the soils' edges, any cut-off and the water on the ground, and give the legend's entries."""
    mesh = field.mesh
    facets = facets_of(mesh)
    regions = mesh.regions[facets.elements]
    is_outer = facets.twins < 0
    is_edge = is_outer | (regions < regions[facets.twins])
    edges = list(mesh.nodes[facets.nodes[is_edge, :2]])
    axes.add_collection(LineCollection(edges, colors="#333333", linewidths=0.8, zorder=2.3))
    on_ground = facets.nodes[is_outer & (facets.areas[:, 1] > 0), :2]
    flooded = on_ground[field.standing[on_ground].max(axis=1) > 1e-3]
    for ends in flooded:
        x, y = mesh.nodes[ends].T
        depths = field.standing[ends]
        level = (y + depths)[depths.argmax()]
        axes.fill_between(x, y, np.maximum(y, level), color=_POND, linewidth=0.3)
    return [Patch(color=_POND, label="Standing water")] if len(flooded) else []


def time_chart(history: ThroughTime, seepage: Seepage, response: str) -> Figure:
    """Plot the water levels and the rain, the mean response and the probability of failure, against time."""
    figure, panels = new_figure(rows=3, height=6.2)
    inputs, responses, probabilities = panels
    hours = np.array(history.hours)
    _plot_water(inputs, seepage, hours)
    responses.plot(hours, history.mean_fs, color=COLOURS[0], marker=".")
    responses.set(ylabel=f"Mean {response}")
    for pf, label, colour in (
        (history.pf_so_far, "Has failed by then", COLOURS[1]),
        (history.pf, "Is unstable then", COLOURS[0]),
    ):
        above_zero = np.where(np.array(pf) > 0, pf, np.nan)
        probabilities.plot(hours, above_zero, color=colour, marker=".", label=label)
    probabilities.set(xlabel="Hours", ylabel="Probability", yscale="log" if any(history.pf) else "linear")
    probabilities.legend(frameon=False)
    for axes in panels:
        axes.set_xlim(0, hours[-1])
    return figure


def _plot_water(axes: Any, seepage: Seepage, hours: np.ndarray) -> None:
    """Plot the levels that change with time, and the rain."""
    end = hours[-1]
    inputs = {key: series(key, value, {}) for key, value in seepage.given.items()}
    level_count = 0
    for key, (times, values) in inputs.items():
        if not key.endswith(("rain", "flux")) and np.ptp(values):
            all_times = np.union1d(hours, times[times < end])
            axes.plot(all_times, np.interp(all_times, times, values), label=key)
            level_count += 1
    axes.set(ylabel="Level (m)")
    if level_count > 1:
        axes.legend(frameon=False)
    if "rain" in inputs:
        rain_axes = axes.twinx() if level_count else axes
        starts, rates = inputs["rain"]
        is_shown = starts < end
        rain_axes.stairs(rates[is_shown], np.append(starts[is_shown], end), fill=True, color=_POND, alpha=0.8)
        rain_axes.set(ylabel="Rain (mm/h)")
