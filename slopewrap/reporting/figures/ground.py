"""Drawings of the random ground, and of where it matters."""

from typing import Any

import numpy as np
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from slopewrap.mesh.mesh import Mesh
from slopewrap.reporting.figures.canvas import COLOURS, new_figure
from slopewrap.reporting.figures.drawings import (
    draw_section,
    section_height,
    soil_colours,
    soil_legend,
    with_gaps,
)
from slopewrap.reporting.findings import LABELS, Preview, for_colours


def ground_drawing(preview: Preview) -> Figure:
    """Draw a realisation, the mean and the spread of each random property, and of any uncertain strata."""
    rows = len(preview.fields) + (1 if preview.strata else 0)
    row_height = section_height(preview.mesh, 2.6) + 0.7
    figure, panels = new_figure(3, row_height * rows + 0.3, rows)
    for row, key in enumerate(preview.fields):
        _draw_property(figure, panels[3 * row : 3 * row + 3], preview, key)
    if preview.strata:
        realisation, likeliest, entropy = preview.strata
        left, middle, right = panels[-3:]
        _draw_panel(left, preview, "One realisation", soil_colours(realisation))
        _draw_panel(middle, preview, "The likeliest soil", soil_colours(likeliest))
        norm = Normalize(0, max(entropy.max(), 1))
        colours = _draw_panel(right, preview, "Entropy", entropy, cmap="Purples", norm=norm)
        figure.colorbar(
            colours, ax=panels[-3:], label="Bits", location="bottom", aspect=25, shrink=0.27, anchor=(1, 1)
        )
        figure.legend(handles=soil_legend(preview.soils), loc="outside lower left", ncols=6, frameon=False)
    if preview.z is not None:
        figure.suptitle(f"The section at z = {preview.z:.4g} m")
    return figure


def _draw_property(figure: Figure, panels: list[Any], preview: Preview, key: str) -> None:
    left, middle, right = panels
    realisation, mean, deviation = preview.fields[key]
    label, realisation = for_colours(key, realisation)
    _, mean = for_colours(key, mean)
    norm = Normalize(min(realisation.min(), mean.min()), max(realisation.max(), mean.max()))
    _draw_panel(left, preview, "One realisation", realisation, cmap=with_gaps("viridis"), norm=norm)
    colours = _draw_panel(middle, preview, "Mean", mean, cmap=with_gaps("viridis"), norm=norm)
    figure.colorbar(colours, ax=[left, middle], label=label, location="bottom", aspect=50, shrink=0.7)
    norm = Normalize(0, deviation.max() or 1)
    colours = _draw_panel(
        right, preview, "Standard deviation", deviation, cmap=with_gaps("Purples"), norm=norm
    )
    figure.colorbar(colours, ax=right, label=LABELS[key], location="bottom", aspect=25, shrink=0.9)
    middle.plot(*preview.readings.T, ".", color="#e11d48", markersize=1.5, rasterized=True)


def _draw_panel(axes: Any, preview: Preview, title: str, values: np.ndarray, **style: Any) -> Any:
    """Draw values that are given only for the elements of the preview's section."""
    mesh = preview.mesh
    in_section = slice(None) if preview.z is None else mesh.cut_by(preview.z)
    all_values = np.ma.zeros(mesh.elements, dtype=values.dtype)
    all_values[in_section] = values
    colours = draw_section(axes, mesh, preview.z, all_values, edgecolors="face", linewidths=0.2, **style)
    axes.set(xlabel="", ylabel="", title=title)
    return colours


def influence_drawing(mesh: Mesh, shares: np.ndarray) -> Figure:
    """Draw each element's share of the variance, and its sum down each vertical."""
    figure, (section, plan) = new_figure(2, section_height(mesh, 4) + 1.3)
    x_middles, x_spread = _spread_over_strips(mesh, 0)
    if mesh.dimension == 2:
        density = 100 * shares @ x_spread
        z = None
        plan.fill_between(x_middles, density, color=COLOURS[1], alpha=0.6, linewidth=0)
        x = x_middles[density.argmax()]
        plan.set(xlabel="x (m)", ylabel="% in each m", title=f"Greatest at x = {x:.1f} m")
    else:
        z_middles, z_spread = _spread_over_strips(mesh, 2)
        density = 100 * (x_spread.T * shares) @ z_spread
        i, k = np.unravel_index(density.argmax(), density.shape)
        x = x_middles[i]
        z = z_middles[k]
        colours = plan.pcolormesh(z_middles, x_middles, density, cmap="YlOrRd", rasterized=True)
        plan.set(xlabel="z (m)", ylabel="x (m)", title=f"Greatest at x = {x:.1f} m, z = {z:.1f} m")
        figure.colorbar(colours, ax=plan, label="% in each m\u00b2 of plan", location="bottom", aspect=30)
    colours = draw_section(
        section, mesh, z, 100 * shares / mesh.volumes, cmap="YlOrRd", edgecolors="face", linewidths=0.2
    )
    for axes in (section, plan):  # map coordinates are long
        axes.locator_params(axis="x", nbins=4)
        axes.ticklabel_format(style="plain", useOffset=False)
    unit = "m\u00b2" if mesh.dimension == 2 else "m\u00b3"
    figure.colorbar(colours, ax=section, label=f"% in each {unit}", location="bottom", aspect=30)
    return figure


def _spread_over_strips(mesh: Mesh, axis: int) -> tuple[np.ndarray, np.ndarray]:
    """Cut an axis into 30 strips. Give their middles, and each element's share per metre of each strip."""
    corners = [mesh.nodes[cells, axis] for cells in mesh.corners()]
    low = np.concatenate([coordinates.min(axis=1) for coordinates in corners])
    high = np.concatenate([coordinates.max(axis=1) for coordinates in corners])
    edges = np.linspace(low.min(), high.max(), 31)
    share_before_edge = np.clip((edges - low[:, None]) / (high - low)[:, None], 0, 1)
    middles = (edges[1:] + edges[:-1]) / 2
    return middles, np.diff(share_before_edge, axis=1) / (edges[1] - edges[0])
