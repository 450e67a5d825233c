"""A drawing of the random ground."""

from typing import Any

import numpy as np
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from slopewrap.show.canvas import as_text, new_figure
from slopewrap.show.drawings import SOILS, draw_section, section_height
from slopewrap.show.findings import LABELS, Portrait

_TITLES = ("One realisation", "Mean", "Standard deviation")


def ground_drawing(found: Portrait) -> Figure:
    mesh, rows = found.mesh, len(found.fields) + bool(found.strata)
    figure, axes = new_figure(3, (section_height(mesh, 2.6) + 0.7) * rows + 0.3, rows)

    def draw(axis: Any, title: str, values: np.ndarray, **style: Any) -> Any:
        whole = np.zeros(mesh.elements, dtype=values.dtype)
        whole[slice(None) if found.z is None else mesh.cut_by(found.z)] = values
        colours = draw_section(axis, mesh, found.z, whole, edgecolors="face", linewidths=0.2, **style)
        axis.set(xlabel="", ylabel="", title=title)
        return colours

    for row, (key, (drawn, mean, deviation)) in enumerate(found.fields.items()):
        own = axes[3 * row : 3 * row + 3]
        norm = Normalize(min(drawn.min(), mean.min()), max(drawn.max(), mean.max()))
        for axis, title, values in zip(own, _TITLES, (drawn, mean), strict=False):
            colours = draw(axis, title, values, cmap="viridis", norm=norm)
        figure.colorbar(colours, ax=own[:2], label=LABELS[key], location="bottom", aspect=50, shrink=0.7)
        colours = draw(own[2], _TITLES[2], deviation, cmap="Purples", norm=Normalize(0, deviation.max() or 1))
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
