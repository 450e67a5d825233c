"""Drawings of the ground: its section, where it slides, and single failures."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import Colormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from slopewrap.actions.loads.load import Loading
from slopewrap.actions.strength.kinds import PARAMETERS
from slopewrap.mesh.faces import free_faces
from slopewrap.mesh.mesh import Mesh
from slopewrap.mesh.shapes import SHAPES
from slopewrap.mesh.surface import boundary
from slopewrap.model.water.summary import FlowField
from slopewrap.reporting.figures.canvas import COLOURS, as_text, new_figure
from slopewrap.reporting.figures.solid import PALE, PITCH, solid
from slopewrap.reporting.figures.water import water_sketches
from slopewrap.reporting.findings import Failure, Findings
from slopewrap.water.action import Sketch

SOILS = ["#d9c7a0", "#a9b8a0", "#c9a08c", "#a7b4c9", "#c7b3cf", "#e0d68a", "#9fc7c1", "#bdbdbd"]
SOLIDS = ["#111827", "#b91c1c", "#6d28d9", "#047857"]


def with_gaps(name: str) -> Colormap:
    """Grey where a soil has no such property."""
    return colormaps[name].with_extremes(bad="#d4d4d4")


def section_height(mesh: Mesh, width: float = 8) -> float:
    across, up = np.ptp(mesh.nodes[:, :2], axis=0)
    return float(np.clip(width * up / across, 1.0, 3.8)) + 0.8


def draw_section(
    axes: Any, mesh: Mesh, z: float | None, values: np.ndarray, axis: int = 2, **style: Any
) -> PolyCollection:
    """Colour the elements that the plane at z cuts, by their values or their colours."""
    outlines = []
    chosen = np.ones(mesh.elements, dtype=bool) if z is None else mesh.cut_by(z, axis)
    for kind, cells in mesh.cells_where(chosen).items():
        places = mesh.nodes[cells[:, : SHAPES[kind].corners]]
        if kind.startswith("tetra") and z is not None:
            places = _on_plane(places, z, axis)
        flat = places[..., [2 - axis, 1]]
        x, y = (flat - flat.mean(axis=1, keepdims=True)).transpose(2, 0, 1)
        outlines += list(np.take_along_axis(flat, np.argsort(np.arctan2(y, x))[..., None], axis=1))
    own = {"facecolors" if values.dtype.kind == "U" else "array": values[chosen]}
    return _add(axes, PolyCollection(outlines, **own, **style), "x (m)", "y (m)")


def _on_plane(corners: np.ndarray, at: float, axis: int) -> np.ndarray:
    """Where it cuts each edge of some tetrahedra. An edge that it misses repeats one that it cuts."""
    start, end = (corners[:, own] for own in np.triu_indices(4, 1))
    is_cut = (start[..., axis] <= at) != (end[..., axis] <= at)
    shares = (at - start[..., axis]) / np.where(is_cut, (end - start)[..., axis], 1)
    edges = np.where(is_cut, np.arange(6), is_cut.argmax(axis=1, keepdims=True))
    return np.take_along_axis(start + shares[..., None] * (end - start), edges[..., None], axis=1)


def _add(axes: Any, polygons: PolyCollection, across: str, up: str) -> PolyCollection:
    polygons.set_rasterized(True)
    axes.add_collection(polygons)
    axes.autoscale()
    axes.set(aspect="equal", xlabel=across, ylabel=up)
    axes.ticklabel_format(useOffset=False, style="plain")
    return polygons


def section_drawing(mesh: Mesh, loads: Loading, soils: list[str], flow: FlowField | None = None) -> Figure:
    figure, [axes] = new_figure(height=section_height(mesh) + 0.4)
    z = None if mesh.dimension == 2 else float(np.median(mesh.centroids[:, 2]))
    draw_section(
        axes, mesh, z, np.take(SOILS, mesh.regions, mode="wrap"), edgecolors="#00000050", linewidths=0.25
    )
    names = enumerate(soils)
    keys: list[Any] = [Patch(color=SOILS[i % len(SOILS)], label=as_text(name)) for i, name in names]
    x = np.linspace(mesh.nodes[:, 0].min(), mesh.nodes[:, 0].max(), 400)
    surface = mesh.nodes[mesh.depths == 0]
    surface = surface[np.argsort(surface[:, 0])]
    tall = np.ptp(mesh.nodes[:, 1]) / 15
    sketches = [each.sketch(x, lambda at: np.interp(at, *surface.T[:2]), tall) for each in loads.actions]
    if flow:
        sketches += water_sketches(
            flow.mesh, flow.heads, flow.standing, z if flow.mesh.dimension == 3 else None
        )
    for water in loads.water:
        if (heads := water.given_heads(mesh)) is not None:
            sketches += water_sketches(mesh, heads, heads, z)
    keys += [_draw_sketch(axes, sketch) for sketch in sketches if sketch]
    figure.legend(handles=keys, loc="outside upper center", ncols=6, frameon=False)
    return figure


def _draw_sketch(axes: Any, sketch: Sketch) -> Any:
    """Returns its key in the legend."""
    if sketch.x is None:
        return Patch(color="none", label=sketch.label)
    if sketch.is_solid:
        colour = SOLIDS[sum(line.get_linestyle() == "-" for line in axes.lines) % len(SOLIDS)]
        return axes.plot(sketch.x, sketch.low, color=colour, linewidth=1.6, label=as_text(sketch.label))[0]
    if sketch.high is None:
        dashes = ["--", ":", "-."][len(axes.lines) % 3]
        return axes.plot(
            sketch.x, sketch.low, color=COLOURS[0], linestyle=dashes, label=as_text(sketch.label)
        )[0]
    hatched = {"facecolor": "none", "edgecolor": COLOURS[1], "hatch": "||"}
    style = {"color": COLOURS[0], "alpha": 0.25} if sketch.is_liquid else hatched
    return axes.fill_between(sketch.x, sketch.low, sketch.high, label=sketch.label, **style)


def map_drawing(found: Findings) -> Figure | None:
    """Each element's probability of sliding: in plan and along the slope too, in 3D."""
    mesh = found.mesh
    probability = found.probability
    if not probability.any():
        return None
    style: Any = {
        "cmap": "YlOrRd",
        "norm": Normalize(0, probability.max()),
        "edgecolors": "face",
        "linewidths": 0.2,
    }
    if mesh.dimension == 2:
        figure, axes = new_figure(height=section_height(mesh, 7))
        colours = draw_section(axes[0], mesh, None, probability, **style)
    else:
        figure, axes = new_figure(rows=3, height=7.5)
        faces = free_faces(mesh)
        z = mesh.centroids[:, 2]
        plan = PolyCollection(
            list(mesh.nodes[faces.nodes][..., [2, 0]]), array=probability[faces.elements], **style
        )
        colours = _add(axes[0], plan, "", "x (m)")
        axes[0].set(aspect="auto", title="In plan, at the surface")
        edges = np.linspace(
            mesh.nodes[:, 2].min(), mesh.nodes[:, 2].max(), min(len(np.unique(z.round(6))), 100) + 1
        )
        most = np.full(len(edges) - 1, np.nan)
        np.fmax.at(most, np.searchsorted(edges, z) - 1, probability)
        axes[1].stairs(most, edges, color=COLOURS[1], baseline=None)
        axes[1].set(
            xlabel="z, along the slope (m)",
            ylabel="Greatest in the section",
            xlim=axes[0].get_xlim(),
            ylim=(0, None),
        )
        worst = float(z[probability.argmax()])
        draw_section(axes[2], mesh, worst, probability, **style)
        axes[2].set_title(f"The section at z = {worst:.4g} m")
    figure.colorbar(colours, ax=axes, label="Probability of sliding", shrink=0.8)
    return figure


def failure_drawing(mesh: Mesh, failure: Failure) -> Figure:
    """In plane strain, each strength with the outline of the sliding mass."""
    fields = failure.fields
    figure, axes = new_figure(len(fields), section_height(mesh, 7 / len(fields) ** 1.2))
    outline = [mesh.nodes[sides] for sides in boundary(mesh.cells_where(failure.sliding >= 0.5))]
    for each, (label, values) in zip(axes, fields.items(), strict=True):
        shown = np.ma.masked_equal(values, 0) if label in PARAMETERS else values
        colours = draw_section(
            each, mesh, None, shown, cmap=with_gaps("viridis"), edgecolors="face", linewidths=0.2
        )
        each.add_collection(LineCollection([side for sides in outline for side in sides], colors="#e11d48"))
        figure.colorbar(colours, ax=each, label=label, shrink=0.8)
    return figure


def solid_drawing(mesh: Mesh, failure: Failure, is_map: bool = False) -> Figure:
    """The report's first 3D view, with the sliding mass lifted out."""
    label, values = next(iter(failure.fields.items()))
    faces = solid(mesh, failure, is_map)
    colours = ScalarMappable(Normalize(values.min(), values.max()), "viridis")
    yaw = faces.yaw
    right = np.array([np.cos(yaw), 0, -np.sin(yaw)])
    towards = np.array([np.sin(yaw) * np.cos(PITCH), np.sin(PITCH), np.cos(yaw) * np.cos(PITCH)])
    up = np.cross(towards, right)
    corners = faces.corners + np.outer(faces.sliding, [0, faces.lift * np.ptp(mesh.nodes[:, 1]), 0])[:, None]
    seen = np.flatnonzero(faces.normals @ towards > 0)
    seen = seen[np.lexsort((corners[seen].mean(axis=1) @ towards, faces.sliding[seen]))]
    light = 0.7 + 0.3 * np.abs(faces.normals[seen] @ (0.6 * towards + 0.8 * up))
    shades = colormaps["viridis"](faces.shades[seen])[:, :3]
    shades = (shades + PALE * is_map * ~faces.sliding[seen, None] * (1 - shades)) * light[:, None]
    figure, [axes] = new_figure(height=4.8)
    flat = list(corners[seen] @ np.column_stack([right, up]))
    _add(axes, PolyCollection(flat, facecolors=shades, edgecolors="face", linewidths=0.3), "", "")
    axes.set_axis_off()
    figure.colorbar(colours, ax=axes, label=label, shrink=0.6)
    return figure
