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

_MODE_COLOURS = {"shallow": "#1f5fa8", "intermediate": "#2a9d6f", "deep": "#c2410c", "progressive": "#7c3aed"}
_LOSS_LABELS = {"people": "N, lives lost", "value": "Value lost", "m3/m": "Sliding volume (m\u00b3/m)"}
_MOST_DRAWN = 12_000  # particles in the page's film


def consequence_chart(summary: Summary) -> Figure | None:
    """Plot the probability of each run-out or more, and the F-N curve of the loss."""
    loss = summary.runout or summary.consequence
    if not loss:
        return None
    loss_label = _LOSS_LABELS[loss.unit]
    curves = {}
    if summary.runout and summary.runout.exceedance:
        curves["Run-out beyond the toe (m)"] = np.array(summary.runout.exceedance)
    if loss.fn:
        curves[loss_label] = np.array(loss.fn)
    if not curves:
        return None
    figure, panels = new_figure(len(curves), 3.0)
    for axes, (label, curve) in zip(panels, curves.items(), strict=True):
        lead_in = curve[0] * [0.7, 1]  # it gives the first step a length
        outcomes, probabilities = np.vstack([lead_in, curve]).T
        axes.step(outcomes, probabilities, where="pre", color=COLOURS[0])
        axes.set(xlabel=label, ylabel="Probability of this or more", yscale="log")
        if label == loss_label:
            decades = np.array([np.floor(np.log10(outcomes[0])), np.ceil(np.log10(outcomes[-1]))])
            axes.set(xscale="log", xlim=10**decades)
            axes.xaxis.set_minor_formatter(NullFormatter())
        axes.grid(alpha=0.25, which="both")
    return figure


def profiles_drawing(debris: Debris) -> Figure:
    """Draw the ground at rest after each failure, coloured by its mode, and mark the elements at risk."""
    width, height = np.ptp(debris.ground, axis=0)
    figure, [axes] = new_figure(height=float(np.clip(8 * height / width, 1, 3.5)) + 1.4)
    for mode, colour in _MODE_COLOURS.items():
        profiles = [profile for its_mode, profile in debris.profiles if its_mode == mode]
        for number, profile in enumerate(profiles):
            axes.plot(*profile.T, color=colour, linewidth=0.7, alpha=0.6, label="" if number else mode)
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
    """Pack a failure's frames for film.js, with places in thousandths of the width.

    The particles are thinned on their lattice, and shaded by their cohesion, or else by their first height.
    """
    stride = math.ceil(math.sqrt(len(arrays["start"]) / _MOST_DRAWN))
    lattice = np.array([np.unique(coordinates, return_inverse=True)[1] for coordinates in arrays["start"].T])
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
    """Write a .vtp of the particles in each frame, and the .pvd that ParaView plays."""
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
        frame_path = save(cloud, folder / f"{number}.vtp")
        ElementTree.SubElement(frames, "DataSet", timestep=f"{time:.6g}", file=frame_path.name)
    path = folder / "particles.pvd"
    ElementTree.ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)
    return [path]
