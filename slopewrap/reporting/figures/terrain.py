"""Maps of a terrain, on its hillshade."""

from typing import Any

import numpy as np
import shapely
from matplotlib.colors import LightSource
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from slopewrap.actions.loads.load import Loading
from slopewrap.model.terrain.relief import Relief
from slopewrap.reporting.figures.canvas import new_figure
from slopewrap.reporting.figures.drawings import (
    LINE_COLOURS,
    MESH_EDGES,
    draw_section,
    soil_colours,
    soil_legend,
)
from slopewrap.reporting.findings import Findings
from slopewrap.reporting.maps import Maps


def _hillshade(axes: Any, relief: Relief) -> dict[str, Any]:
    """Draw the shaded relief with its contours, and give the keywords that lay another image over it."""
    east, north = relief.axes
    placement: Any = {"origin": "lower", "extent": relief.bounds.T.ravel()}
    shade = LightSource(315, 45).hillshade(relief.ground[::-1], dx=east[1] - east[0], dy=north[1] - north[0])
    axes.imshow(shade[::-1], cmap="gray", vmin=-0.9, vmax=1.1, **placement)
    if np.ptp(relief.ground):
        lines = axes.contour(east, north, relief.ground, 7, colors="#00000070", linewidths=0.4)
        axes.clabel(lines, fontsize=6)
    axes.set(xlabel="Easting (m)", ylabel="Northing (m)")
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.locator_params(nbins=4)
    return placement


def site_drawing(findings: Findings, maps: Maps) -> Figure:
    """Draw the terrain in plan, and two sections through the place that is likeliest to slide."""
    figure, _ = new_figure(height=4.6)
    figure.clear()
    panels = figure.subplot_mosaic([["plan", "east"], ["plan", "north"]], width_ratios=[1, 1.2])
    plan = panels["plan"]
    mesh = findings.mesh
    _hillshade(plan, maps.relief)
    weights = findings.probability**4 * mesh.volumes if findings.probability.max() > 1e-60 else None
    x, _, z = np.average(mesh.centroids, axis=0, weights=weights)
    plan.axhline(z, color=LINE_COLOURS[1], linewidth=0.8, linestyle="--")
    plan.axvline(x, color=LINE_COLOURS[1], linewidth=0.8, linestyle="--")
    for name, axis, at, label in (("east", 2, z, "Easting (m)"), ("north", 0, x, "Northing (m)")):
        draw_section(panels[name], mesh, at, soil_colours(mesh.regions), axis, **MESH_EDGES)
        panels[name].set(xlabel=label, ylabel="Elevation (m)")
        panels[name].locator_params(nbins=4)
    handles = soil_legend(findings.drawn_soils) + draw_actions(plan, findings.loads)
    figure.legend(handles=handles, loc="outside upper center", ncols=6, frameon=False)
    return figure


def draw_actions(plan: Any, loads: Loading) -> list[Any]:
    """Outline the loads that have a path in plan, and give the legend's entries, which name the rest too."""
    handles = []
    for load in loads.applied:
        for path, width, pressure in load.tracks:
            outline = shapely.LineString(path).buffer(width / 2, cap_style="flat").exterior
            label = f"{pressure:.4g} kPa on {width:.3g} m"
            handles += plan.plot(*outline.xy, color=LINE_COLOURS[2], label=label, scalex=False, scaley=False)
    not_drawn = [*loads.water, *(load for load in loads.applied if not load.tracks)]
    phrases = dict.fromkeys(action.phrase for action in not_drawn if action.is_present)
    if phrases:
        handles.append(Patch(color="none", label=f"Not drawn: {', '.join(phrases)}"))
    return handles


def slides_drawing(maps: Maps) -> Figure | None:
    """Map the probability of being in a slide, with each mode's outline, and the mean depth of that slide."""
    if not maps.probability.any():
        return None
    figure, (left, right) = new_figure(2, 5.0)
    probability = np.where(np.isnan(maps.depth), np.nan, maps.probability)
    for axes, values, colours, label in (
        (left, probability, "YlOrRd", "Probability of being in a slide"),
        (right, maps.depth, "viridis_r", "Mean depth of that slide (m)"),
    ):
        placement = _hillshade(axes, maps.relief)
        image = axes.imshow(values, cmap=colours, alpha=0.8, vmin=0, zorder=1.5, **placement)
        bar = figure.colorbar(image, ax=axes, label=label, location="bottom", shrink=0.8, format="%.2g")
        bar.ax.locator_params(nbins=4)
    for facts, shape in maps.outlines:
        for ring in shapely.get_rings(shapely.get_parts(shape)):
            left.plot(*ring.xy, color=LINE_COLOURS[0], linewidth=0.8, scalex=False, scaley=False)
        left.annotate(str(facts["mode"]), shape.representative_point().coords[0], ha="center", weight="bold")
    return figure
