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

SOIL_COLOURS = ["#d9c7a0", "#a9b8a0", "#c9a08c", "#a7b4c9", "#c7b3cf", "#e0d68a", "#9fc7c1", "#bdbdbd"]
LINE_COLOURS = ["#111827", "#b91c1c", "#6d28d9", "#047857"]
MESH_EDGES: dict[str, Any] = {"edgecolors": "#00000050", "linewidths": 0.25}


def soil_colours(soils: np.ndarray) -> np.ndarray:
    """Give the colour of each soil number. The colours repeat if there are many soils."""
    return np.take(SOIL_COLOURS, soils, mode="wrap")


def soil_legend(names: list[str]) -> list[Any]:
    """Make the legend's entry for each soil."""
    colours = soil_colours(np.arange(len(names)))
    return [Patch(color=colour, label=as_text(name)) for name, colour in zip(names, colours, strict=True)]


def with_gaps(name: str) -> Colormap:
    """Give a colour map that is grey at masked values, where a soil has no such property."""
    return colormaps[name].with_extremes(bad="#d4d4d4")


def section_height(mesh: Mesh, width: float = 8) -> float:
    """Choose the height, in inches, of a figure that shows the section `width` inches wide and to scale."""
    across, up = np.ptp(mesh.nodes[:, :2], axis=0)
    return float(np.clip(width * up / across, 1.0, 3.8)) + 0.8


def draw_section(
    axes: Any, mesh: Mesh, z: float | None, values: np.ndarray, axis: int = 2, **style: Any
) -> PolyCollection:
    """Colour the elements that the plane at z cuts, by their values or by the names of colours.

    In plane strain, `z` is None. With `axis` 0, the plane is at that x instead.
    """
    outlines = []
    is_cut = np.ones(mesh.elements, dtype=bool) if z is None else mesh.cut_by(z, axis)
    for kind, cells in mesh.cells_where(is_cut).items():
        corners = mesh.nodes[cells[:, : SHAPES[kind].corners]]
        if kind.startswith("tetra") and z is not None:
            corners = _cut_tetrahedra(corners, z, axis)
        projected = corners[..., [2 - axis, 1]]
        offsets = projected - projected.mean(axis=1, keepdims=True)
        anticlockwise = np.argsort(np.arctan2(offsets[..., 1], offsets[..., 0]))
        outlines += list(np.take_along_axis(projected, anticlockwise[..., None], axis=1))
    if values.dtype.kind == "U":
        polygons = PolyCollection(outlines, facecolors=values[is_cut], **style)
    else:
        polygons = PolyCollection(outlines, array=values[is_cut], **style)
    return _add_polygons(axes, polygons, "x (m)", "y (m)")


def _cut_tetrahedra(corners: np.ndarray, at: float, axis: int) -> np.ndarray:
    """Find where a plane cuts the six edges of each tetrahedron. An edge that it misses repeats another."""
    start, end = (corners[:, ends] for ends in np.triu_indices(4, 1))
    is_cut = (start[..., axis] <= at) != (end[..., axis] <= at)
    shares = (at - start[..., axis]) / np.where(is_cut, (end - start)[..., axis], 1)
    edges = np.where(is_cut, np.arange(6), is_cut.argmax(axis=1, keepdims=True))
    return np.take_along_axis(start + shares[..., None] * (end - start), edges[..., None], axis=1)


def _add_polygons(axes: Any, polygons: PolyCollection, xlabel: str, ylabel: str) -> PolyCollection:
    polygons.set_rasterized(True)
    axes.add_collection(polygons)
    axes.autoscale()
    axes.set(aspect="equal", xlabel=xlabel, ylabel=ylabel)
    axes.ticklabel_format(useOffset=False, style="plain")
    return polygons


def section_drawing(mesh: Mesh, loads: Loading, soils: list[str], flow: FlowField | None = None) -> Figure:
    """Draw the soils, the mesh, the water and the loads. In 3D, the section is that at the middle."""
    figure, [axes] = new_figure(height=section_height(mesh) + 0.4)
    z = None if mesh.dimension == 2 else float(np.median(mesh.centroids[:, 2]))
    draw_section(axes, mesh, z, soil_colours(mesh.regions), **MESH_EDGES)
    handles = soil_legend(soils)
    handles += [_draw_sketch(axes, sketch) for sketch in _sketches(mesh, loads, flow, z)]
    figure.legend(handles=handles, loc="outside upper center", ncols=6, frameon=False)
    return figure


def _sketches(mesh: Mesh, loads: Loading, flow: FlowField | None, z: float | None) -> list[Sketch]:
    x = np.linspace(mesh.nodes[:, 0].min(), mesh.nodes[:, 0].max(), 400)
    surface = mesh.nodes[mesh.depths == 0]
    surface = surface[np.argsort(surface[:, 0])]

    def ground_level(at: np.ndarray) -> np.ndarray:
        return np.interp(at, surface[:, 0], surface[:, 1])

    load_height = np.ptp(mesh.nodes[:, 1]) / 15
    sketches = [action.sketch(x, ground_level, load_height) for action in loads.actions]
    if flow:
        flow_z = z if flow.mesh.dimension == 3 else None
        sketches += water_sketches(flow.mesh, flow.heads, flow.standing, flow_z)
    for water in loads.water:
        heads = water.given_heads(mesh)
        if heads is not None:
            sketches += water_sketches(mesh, heads, heads, z)
    return [sketch for sketch in sketches if sketch]


def _draw_sketch(axes: Any, sketch: Sketch) -> Any:
    """Draw one action, and give its entry in the legend."""
    if sketch.x is None:
        return Patch(color="none", label=sketch.label)
    if sketch.is_solid:
        solid_lines = sum(line.get_linestyle() == "-" for line in axes.lines)
        colour = LINE_COLOURS[solid_lines % len(LINE_COLOURS)]
        [line] = axes.plot(sketch.x, sketch.low, color=colour, linewidth=1.6, label=as_text(sketch.label))
        return line
    if sketch.high is None:
        dashes = ["--", ":", "-."][len(axes.lines) % 3]
        [line] = axes.plot(
            sketch.x, sketch.low, color=COLOURS[0], linestyle=dashes, label=as_text(sketch.label)
        )
        return line
    hatched = {"facecolor": "none", "edgecolor": COLOURS[1], "hatch": "||"}
    style = {"color": COLOURS[0], "alpha": 0.25} if sketch.is_liquid else hatched
    return axes.fill_between(sketch.x, sketch.low, sketch.high, label=sketch.label, **style)


def map_drawing(findings: Findings) -> Figure | None:
    """Draw each element's probability of sliding. In 3D, it is shown in plan and along the slope too."""
    mesh = findings.mesh
    probability = findings.probability
    if not probability.any():
        return None
    style: Any = {
        "cmap": "YlOrRd",
        "norm": Normalize(0, probability.max()),
        "edgecolors": "face",
        "linewidths": 0.2,
    }
    if mesh.dimension == 2:
        figure, panels = new_figure(height=section_height(mesh, 7))
        colours = draw_section(panels[0], mesh, None, probability, **style)
    else:
        figure, panels = new_figure(rows=3, height=7.5)
        plan, profile, section = panels
        faces = free_faces(mesh)
        outlines = list(mesh.nodes[faces.nodes][..., [2, 0]])
        colours = PolyCollection(outlines, array=probability[faces.elements], **style)
        _add_polygons(plan, colours, "", "x (m)")
        plan.set(aspect="auto", title="In plan, at the surface")
        greatest, edges = _greatest_along_slope(mesh, probability)
        profile.stairs(greatest, edges, color=COLOURS[1], baseline=None)
        profile.set(
            xlabel="z, along the slope (m)",
            ylabel="Greatest in the section",
            xlim=plan.get_xlim(),
            ylim=(0, None),
        )
        worst_z = float(mesh.centroids[probability.argmax(), 2])
        draw_section(section, mesh, worst_z, probability, **style)
        section.set_title(f"The section at z = {worst_z:.4g} m")
    figure.colorbar(colours, ax=panels, label="Probability of sliding", shrink=0.8)
    return figure


def _greatest_along_slope(mesh: Mesh, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give the greatest value in each of up to 100 slices along z, and the slices' edges."""
    z = mesh.centroids[:, 2]
    slices = min(len(np.unique(z.round(6))), 100)
    edges = np.linspace(mesh.nodes[:, 2].min(), mesh.nodes[:, 2].max(), slices + 1)
    greatest = np.full(slices, np.nan)
    np.fmax.at(greatest, np.searchsorted(edges, z) - 1, values)
    return greatest, edges


def failure_drawing(mesh: Mesh, failure: Failure) -> Figure:
    """Draw the strengths of a failure in plane strain, with the outline of its sliding mass."""
    fields = failure.fields
    figure, panels = new_figure(len(fields), section_height(mesh, 7 / len(fields) ** 1.2))
    sliding_cells = mesh.cells_where(failure.sliding >= 0.5)
    outline = [side for sides in boundary(sliding_cells) for side in mesh.nodes[sides]]
    for axes, (label, values) in zip(panels, fields.items(), strict=True):
        shown = np.ma.masked_equal(values, 0) if label in PARAMETERS else values
        colours = draw_section(
            axes, mesh, None, shown, cmap=with_gaps("viridis"), edgecolors="face", linewidths=0.2
        )
        axes.add_collection(LineCollection(outline, colors="#e11d48"))
        figure.colorbar(colours, ax=axes, label=label, shrink=0.8)
    return figure


def solid_drawing(mesh: Mesh, failure: Failure, is_map: bool = False) -> Figure:
    """Draw a 3D failure as the page first shows it, with the sliding mass lifted out."""
    label, values = next(iter(failure.fields.items()))
    faces = solid(mesh, failure, is_map)
    yaw = faces.yaw
    right = np.array([np.cos(yaw), 0, -np.sin(yaw)])
    to_eye = np.array([np.sin(yaw) * np.cos(PITCH), np.sin(PITCH), np.cos(yaw) * np.cos(PITCH)])
    up = np.cross(to_eye, right)
    lift = [0, faces.lift * np.ptp(mesh.nodes[:, 1]), 0]
    corners = faces.corners + np.outer(faces.sliding, lift)[:, None]
    # The faces are painted from the back to the front, and the sliding mass last.
    visible = np.flatnonzero(faces.normals @ to_eye > 0)
    nearness = corners[visible].mean(axis=1) @ to_eye
    visible = visible[np.lexsort((nearness, faces.sliding[visible]))]
    colours = colormaps["viridis"](faces.shades[visible])[:, :3]
    if is_map:
        stays = ~faces.sliding[visible]
        colours[stays] += PALE * (1 - colours[stays])
    light = 0.7 + 0.3 * np.abs(faces.normals[visible] @ (0.6 * to_eye + 0.8 * up))
    outlines = list(corners[visible] @ np.column_stack([right, up]))
    polygons = PolyCollection(
        outlines, facecolors=colours * light[:, None], edgecolors="face", linewidths=0.3
    )
    figure, [axes] = new_figure(height=4.8)
    _add_polygons(axes, polygons, "", "")
    axes.set_axis_off()
    scale = ScalarMappable(Normalize(values.min(), values.max()), "viridis")
    figure.colorbar(scale, ax=axes, label=label, shrink=0.6)
    return figure
