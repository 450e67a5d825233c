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

_SURFACE, _POND, _DRY = "#0b3c8c", "#9ecbf0", "#f1ece0"


def flow_drawing(field: FlowField) -> Figure:
    """Total heads, flow lines and the free surface. In 3D, those of the section at the middle."""
    figure, [axes] = new_figure(height=section_height(field.mesh, 7) + 0.5)
    triangles, heads = _section(field)
    total = heads + triangles.y
    is_wet = heads[triangles.triangles].max(axis=1) > -1e-9
    is_sharp = not field.velocities[field.heads[Integrals(field.mesh).corners].max(axis=1) < 0].any()
    if is_sharp and is_wet.any():  # the soil above the free surface has no head
        total = np.clip(total, *np.sort(total[heads > -1e-9])[[0, -1]])
    levels = np.array(
        MaxNLocator(12, steps=[1, 2, 2.5, 5, 10]).tick_values(
            total.min(), max(total.max(), total.min() + 0.01)
        )
    )
    total = np.clip(total, levels[0] + 1e-9, levels[-1] - 1e-9)
    colours = axes.tricontourf(triangles, total, levels, cmap="YlGnBu", alpha=0.75)
    axes.tricontour(triangles, total, levels, colors="#00000040", linestyles="solid", linewidths=0.4)
    keys: list[Any] = []
    if is_sharp and heads.min() < -1e-6:
        axes.tricontourf(triangles, heads, [heads.min() - 1, -1e-9], colors=[_DRY], zorder=2.1)
    if heads.min() < -1e-6 < heads.max():
        axes.tricontour(
            triangles, heads, [-1e-9], colors=_SURFACE, linestyles="solid", linewidths=2, zorder=2.5
        )
        keys.append(Line2D([], [], color=_SURFACE, linewidth=2, label="Free surface"))
    lines = flow_lines(field)
    paths = [lines.get_cell(number).points[:, :2] for number in range(lines.n_cells)]
    keys.append(
        axes.add_collection(
            LineCollection(paths, colors=COLOURS[1], linewidths=0.8, label="Flow lines", zorder=2.4)
        )
    )
    keys += _outline(axes, field)
    axes.set(aspect="equal", xlabel="x (m)", ylabel="y (m)")
    axes.use_sticky_edges = False
    axes.margins(0.02, 0.05)
    axes.ticklabel_format(useOffset=False, style="plain")
    figure.colorbar(colours, ax=axes, label="Total head (m)", shrink=0.8, format="%.10g")
    figure.legend(handles=keys, loc="outside upper center", ncols=4, frameon=False)
    return figure


def _section(field: FlowField) -> tuple[Triangulation, np.ndarray]:
    if field.mesh.dimension == 2:
        return Triangulation(
            field.mesh.nodes[:, 0], field.mesh.nodes[:, 1], simplices(field.mesh)
        ), field.heads
    grid = flow_grid(field)
    cut = grid.slice("z", origin=np.add(grid.center, [0, 0, 1e-4 * grid.length]), generate_triangles=True)
    return Triangulation(cut.points[:, 0], cut.points[:, 1], cut.regular_faces), np.array(
        cut["pressure_head"]
    )


def _outline(axes: Any, field: FlowField) -> list[Patch]:
    """The soils' edges, any cut-off, and the water that stands on the ground."""
    mesh = field.mesh
    if mesh.dimension == 3:
        return []
    facets = facets_of(mesh)
    regions = mesh.regions[facets.elements]
    is_edge = (facets.twins < 0) | (regions < regions[facets.twins])
    axes.add_collection(
        LineCollection(
            list(mesh.nodes[facets.nodes[is_edge, :2]]), colors="#333333", linewidths=0.8, zorder=2.3
        )
    )
    ends = facets.nodes[(facets.twins < 0) & (facets.areas[:, 1] > 0), :2]
    ends = ends[field.standing[ends].max(axis=1) > 1e-3]
    for (x, y), depth in zip(mesh.nodes[ends].transpose(0, 2, 1), field.standing[ends], strict=True):
        axes.fill_between(x, y, np.maximum(y, (y + depth)[depth.argmax()]), color=_POND, linewidth=0.3)
    return [Patch(color=_POND, label="Standing water")] * bool(len(ends))


def time_chart(found: ThroughTime, table: Seepage, response: str) -> Figure:
    figure, (inputs, factors, chances) = new_figure(rows=3, height=6.2)
    hours = np.array(found.hours)
    shown = {key: series(key, own, {}) for key, own in table.given.items()}
    levels = {key: own for key, own in shown.items() if not key.endswith(("rain", "flux")) and np.ptp(own[1])}
    for key, own in levels.items():
        fine = np.union1d(hours, own[0][own[0] < hours[-1]])
        inputs.plot(fine, np.interp(fine, *own), label=key)
    inputs.set(ylabel="Level (m)")
    if len(levels) > 1:
        inputs.legend(frameon=False)
    if "rain" in shown:
        axis = inputs.twinx() if levels else inputs
        starts, rates = shown["rain"][:, shown["rain"][0] < hours[-1]]
        axis.stairs(rates, np.append(starts, hours[-1]), fill=True, color=_POND, alpha=0.8)
        axis.set(ylabel="Rain (mm/h)")
    factors.plot(hours, found.mean_fs, color=COLOURS[0], marker=".")
    factors.set(ylabel=f"Mean {response}")
    for values, label, colour in (
        (found.pf_so_far, "Has failed by then", COLOURS[1]),
        (found.pf, "Is unstable then", COLOURS[0]),
    ):
        chances.plot(
            hours, np.where(np.array(values) > 0, values, np.nan), color=colour, marker=".", label=label
        )
    chances.set(xlabel="Hours", ylabel="Probability", yscale="log" if any(found.pf) else "linear")
    chances.legend(frameon=False)
    for each in (inputs, factors, chances):
        each.set_xlim(0, hours[-1])
    return figure
