"""Charts, the film and the particles of the run-out stage."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from slopewrap.reporting.figures.canvas import COLOURS, as_text, new_figure
from slopewrap.reporting.findings import Debris
from slopewrap.runs.results import Summary

MODES = {"shallow": "#1f5fa8", "intermediate": "#2a9d6f", "deep": "#c2410c", "progressive": "#7c3aed"}
_LOSSES = {"people": "N, lives lost", "value": "Value lost", "m3/m": "Sliding volume (m\u00b3/m)"}
_MOST_DRAWN = 12_000  # particles in the page's film


def consequence_chart(summary: Summary) -> Figure | None:
    """The probability of each run-out or more, and the F-N curve."""
    if not (loss := summary.runout or summary.consequence):
        return None
    points = {
        "Run-out beyond the toe (m)": summary.runout and summary.runout.exceedance,
        _LOSSES[loss.unit]: loss.fn,
    }
    curves = {label: np.array(curve) for label, curve in points.items() if curve}
    if not curves:
        return None
    figure, axes = new_figure(len(curves), 3.0)
    for each, (label, curve) in zip(axes, curves.items(), strict=True):
        each.step(*np.vstack([curve[0] * [0.7, 1], curve]).T, where="pre", color=COLOURS[0])
        each.set(xlabel=label, ylabel="Probability of this or more", yscale="log")
        if label == _LOSSES[loss.unit]:
            each.set(
                xscale="log",
                xlim=10 ** np.array([np.floor(np.log10(0.7 * curve[0, 0])), np.ceil(np.log10(curve[-1, 0]))]),
            )
            each.xaxis.set_minor_formatter(NullFormatter())
        each.grid(alpha=0.25, which="both")
    return figure


def profiles_drawing(debris: Debris) -> Figure:
    left, low = debris.ground.min(axis=0)
    right, high = debris.ground.max(axis=0)
    figure, [axes] = new_figure(height=float(np.clip(8 * (high - low) / (right - left), 1, 3.5)) + 1.4)
    for mode, colour in MODES.items():
        for number, line in enumerate(line for own, line in debris.profiles if own == mode):
            axes.plot(*line.T, color=colour, linewidth=0.7, alpha=0.6, label="" if number else mode)
    axes.plot(*debris.ground.T, color="black", linewidth=1.5, label="before")
    for name, x in debris.marks:
        axes.axvline(x, color="black", linestyle=":", linewidth=1)
        axes.annotate(
            as_text(name),
            (x, 0.9),
            xycoords=("data", "axes fraction"),
            xytext=(4, 0),
            textcoords="offset points",
        )
    axes.set(aspect="equal", xlabel="x (m)", ylabel="y (m)")
    axes.ticklabel_format(useOffset=False, style="plain")
    figure.legend(loc="outside upper center", ncols=5, frameon=False)
    return figure


def film(arrays: Mapping[str, np.ndarray]) -> dict[str, Any]:
    """For the page's script: places in thousandths of the width, and a shade for each particle."""
    stride = math.ceil(math.sqrt(len(arrays["start"]) / _MOST_DRAWN))
    lattice = np.array([np.unique(along, return_inverse=True)[1] for along in arrays["start"].T])
    kept = ~np.any(lattice % stride, axis=0)
    points = (arrays["start"] + arrays["moved"])[:, kept]
    cohesion = arrays["cohesion"][kept]
    low = points.min(axis=(0, 1))
    width = np.ptp(points[..., 0])
    places = np.rint(1000 * (points - low) / width).astype(int)
    shades = cohesion if np.ptp(cohesion) else points[0, :, 1]
    spacing = np.diff(np.unique(arrays["start"][:, 1])).min() * stride
    return {
        "start": places[0].ravel().tolist(),
        "steps": np.diff(places, axis=0).reshape(len(places) - 1, -1).tolist(),
        "shades": np.rint(255 * (shades - shades.min()) / np.ptp(shades)).astype(int).tolist(),
        "times": arrays["times"].round(2).tolist(),
        "height": int(places[..., 1].max()),
        "size": 1000 * spacing / width + 1,  # rounding the places would leave hairlines
        "range": [cohesion.min(), cohesion.max()],
    }


def write_particles(folder: Path, arrays: Mapping[str, np.ndarray]) -> list[Path]:
    """A .vtp for each frame, and the .pvd that ParaView plays."""
    import pyvista

    from slopewrap.reporting.vtk import save

    folder.mkdir(exist_ok=True)
    root = ElementTree.Element("VTKFile", type="Collection")
    frames = ElementTree.SubElement(root, "Collection")
    for number, (time, moved) in enumerate(zip(arrays["times"], arrays["moved"], strict=True)):
        cloud = pyvista.PolyData(np.pad(arrays["start"] + moved, ((0, 0), (0, 1))))
        cloud.point_data.update({key: arrays[key] for key in ("cohesion", "soil")})
        cloud["displacement"] = np.pad(moved, ((0, 0), (0, 1)))
        cloud["plastic_strain"] = arrays["plastic_strain"][number].astype(float)
        ElementTree.SubElement(
            frames, "DataSet", timestep=f"{time:.6g}", file=save(cloud, folder / f"{number}.vtp").name
        )
    ElementTree.ElementTree(root).write(
        path := folder / "particles.pvd", encoding="utf-8", xml_declaration=True
    )
    return [path]
