"""Maps of a terrain, on its hillshade."""

from typing import Any

import numpy as np
import shapely
from matplotlib.colors import LightSource
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from slopewrap.actions.loads.load import Loading
from slopewrap.model.terrain.relief import Relief
from slopewrap.reporting.figures.canvas import as_text, new_figure
from slopewrap.reporting.figures.drawings import SOILS, SOLIDS, draw_section
from slopewrap.reporting.findings import Findings
from slopewrap.reporting.maps import Maps


def _hillshade(axes: Any, relief: Relief) -> dict[str, Any]:
    """Returns what places another grid on it."""
    east, north = relief.axes
    place: Any = {"origin": "lower", "extent": relief.bounds.T.ravel()}
    shade = LightSource(315, 45).hillshade(relief.ground[::-1], dx=east[1] - east[0], dy=north[1] - north[0])
    axes.imshow(shade[::-1], cmap="gray", vmin=-0.9, vmax=1.1, **place)
    if np.ptp(relief.ground):
        lines = axes.contour(east, north, relief.ground, 7, colors="#00000070", linewidths=0.4)
        axes.clabel(lines, fontsize=6)
    axes.set(xlabel="Easting (m)", ylabel="Northing (m)")
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.locator_params(nbins=4)
    return place


def site_drawing(found: Findings, maps: Maps) -> Figure:
    """The plan, and two sections through the place that is likeliest to slide."""
    figure, _ = new_figure(height=4.6)
    figure.clear()
    axes = figure.subplot_mosaic("pe;pn", width_ratios=[1, 1.2])
    mesh = found.mesh
    _hillshade(axes["p"], maps.relief)
    weights = found.probability**4 * mesh.volumes if found.probability.max() > 1e-60 else None
    x, _, z = np.average(mesh.centroids, axis=0, weights=weights)
    colours, style = (
        np.take(SOILS, mesh.regions, mode="wrap"),
        {"edgecolors": "#00000050", "linewidths": 0.25},
    )
    for name, axis, at, label in (("e", 2, z, "Easting (m)"), ("n", 0, x, "Northing (m)")):
        (axes["p"].axhline if axis else axes["p"].axvline)(at, color=SOLIDS[1], linewidth=0.8, linestyle="--")
        draw_section(axes[name], mesh, at, colours, axis, **style)
        axes[name].set(xlabel=label, ylabel="Elevation (m)")
        axes[name].locator_params(nbins=4)
    keys: list[Any] = [
        Patch(color=SOILS[i % len(SOILS)], label=as_text(name)) for i, name in enumerate(found.drawn_soils)
    ]
    keys += draw_actions(axes["p"], found.loads)
    figure.legend(handles=keys, loc="outside upper center", ncols=6, frameon=False)
    return figure


def draw_actions(plan: Any, loads: Loading) -> list[Any]:
    """Returns their keys in the legend, which names those that have no path in plan too."""
    keys = []
    for load in loads.applied:
        for path, width, pressure in load.tracks:
            outline = shapely.LineString(path).buffer(width / 2, cap_style="flat").exterior
            label = f"{pressure:.4g} kPa on {width:.3g} m"
            keys += plan.plot(*outline.xy, color=SOLIDS[2], label=label, scalex=False, scaley=False)
    others = [*loads.water, *(load for load in loads.applied if not load.tracks)]
    if phrases := dict.fromkeys(action.phrase for action in others if action.is_present):
        keys.append(Patch(color="none", label=f"Not drawn: {', '.join(phrases)}"))
    return keys


def slides_drawing(maps: Maps) -> Figure | None:
    if not maps.probability.any():
        return None
    figure, (left, right) = new_figure(2, 5.0)
    shown = np.where(np.isnan(maps.depth), np.nan, maps.probability)
    for axes, values, colours, label in (
        (left, shown, "YlOrRd", "Probability of being in a slide"),
        (right, maps.depth, "viridis_r", "Mean depth of that slide (m)"),
    ):
        image = axes.imshow(
            values, cmap=colours, alpha=0.8, vmin=0, zorder=1.5, **_hillshade(axes, maps.relief)
        )
        figure.colorbar(
            image, ax=axes, label=label, location="bottom", shrink=0.8, format="%.2g"
        ).ax.locator_params(nbins=4)
    for facts, shape in maps.outlines:
        for ring in shapely.get_rings(shapely.get_parts(shape)):
            left.plot(*ring.xy, color=SOLIDS[0], linewidth=0.8, scalex=False, scaley=False)
        left.annotate(str(facts["mode"]), shape.representative_point().coords[0], ha="center", weight="bold")
    return figure
