"""Drawings of the random ground, and of where it matters."""

from typing import Any

import numpy as np
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from slopewrap.mesh.mesh import Mesh
from slopewrap.reporting.figures.canvas import COLOURS, as_text, new_figure
from slopewrap.reporting.figures.drawings import SOILS, draw_section, section_height, with_gaps
from slopewrap.reporting.findings import LABELS, Preview, for_colours

_TITLES = ("One realisation", "Mean", "Standard deviation")


def ground_drawing(found: Preview) -> Figure:
    mesh = found.mesh
    rows = len(found.fields) + bool(found.strata)
    figure, axes = new_figure(3, (section_height(mesh, 2.6) + 0.7) * rows + 0.3, rows)

    def draw(axis: Any, title: str, values: np.ndarray, **style: Any) -> Any:
        whole = np.ma.zeros(mesh.elements, dtype=values.dtype)
        whole[slice(None) if found.z is None else mesh.cut_by(found.z)] = values
        colours = draw_section(axis, mesh, found.z, whole, edgecolors="face", linewidths=0.2, **style)
        axis.set(xlabel="", ylabel="", title=title)
        return colours

    for row, (key, (drawn, mean, deviation)) in enumerate(found.fields.items()):
        own = axes[3 * row : 3 * row + 3]
        label, drawn = for_colours(key, drawn)
        _, mean = for_colours(key, mean)
        norm = Normalize(min(drawn.min(), mean.min()), max(drawn.max(), mean.max()))
        for axis, title, values in zip(own, _TITLES, (drawn, mean), strict=False):
            colours = draw(axis, title, values, cmap=with_gaps("viridis"), norm=norm)
        figure.colorbar(colours, ax=own[:2], label=label, location="bottom", aspect=50, shrink=0.7)
        colours = draw(
            own[2], _TITLES[2], deviation, cmap=with_gaps("Purples"), norm=Normalize(0, deviation.max() or 1)
        )
        figure.colorbar(colours, ax=own[2], label=LABELS[key], location="bottom", aspect=25, shrink=0.9)
        own[1].plot(*found.readings.T, ".", color="#e11d48", markersize=1.5, rasterized=True)
    if found.strata:
        drawn, likeliest, entropy = found.strata
        draw(axes[-3], "One realisation", np.take(SOILS, drawn, mode="wrap"))
        draw(axes[-2], "The likeliest soil", np.take(SOILS, likeliest, mode="wrap"))
        colours = draw(axes[-1], "Entropy", entropy, cmap="Purples", norm=Normalize(0, max(entropy.max(), 1)))
        figure.colorbar(
            colours, ax=axes[-3:], label="Bits", location="bottom", aspect=25, shrink=0.27, anchor=(1, 1)
        )
        keys = [Patch(color=SOILS[i % len(SOILS)], label=as_text(name)) for i, name in enumerate(found.soils)]
        figure.legend(handles=keys, loc="outside lower left", ncols=6, frameon=False)
    if found.z is not None:
        figure.suptitle(f"The section at z = {found.z:.4g} m")
    return figure


def influence_drawing(mesh: Mesh, shares: np.ndarray) -> Figure:
    """Each element's share of the variance, and its sum down each vertical."""
    figure, (section, plan) = new_figure(2, section_height(mesh, 4) + 1.3)
    corners = [mesh.nodes[own] for own in mesh.corners()]
    low, high = (np.concatenate([f(own, axis=1) for own in corners]) for f in (np.min, np.max))
    middles = []
    spread = []
    for axis in range(0, mesh.dimension, 2):
        edges = np.linspace(low[:, axis].min(), high[:, axis].max(), 31)
        before = np.clip((edges - low[:, axis, None]) / (high - low)[:, axis, None], 0, 1)
        middles.append((edges[1:] + edges[:-1]) / 2)
        spread.append(np.diff(before, axis=1) / (edges[1] - edges[0]))
    if mesh.dimension == 2:
        density = 100 * shares @ spread[0]
        z = None
        plan.fill_between(middles[0], density, color=COLOURS[1], alpha=0.6, linewidth=0)
        plan.set(
            xlabel="x (m)",
            ylabel="% in each m",
            title=f"Greatest at x = {middles[0][density.argmax()]:.1f} m",
        )
    else:
        density = 100 * (spread[0].T * shares) @ spread[1]
        x, z = (
            own[i] for own, i in zip(middles, np.unravel_index(density.argmax(), density.shape), strict=True)
        )
        colours = plan.pcolormesh(middles[1], middles[0], density, cmap="YlOrRd", rasterized=True)
        plan.set(xlabel="z (m)", ylabel="x (m)", title=f"Greatest at x = {x:.1f} m, z = {z:.1f} m")
        figure.colorbar(colours, ax=plan, label="% in each m\u00b2 of plan", location="bottom", aspect=30)
    colours = draw_section(
        section, mesh, z, 100 * shares / mesh.volumes, cmap="YlOrRd", edgecolors="face", linewidths=0.2
    )
    for axes in (section, plan):  # map coordinates are long
        axes.locator_params(axis="x", nbins=4)
        axes.ticklabel_format(style="plain", useOffset=False)
    figure.colorbar(
        colours,
        ax=section,
        label="% in each m" + "\u00b2\u00b3"[mesh.dimension - 2],
        location="bottom",
        aspect=30,
    )
    return figure
