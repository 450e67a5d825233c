"""Which facets of a mesh lie on the lines of [seepage]."""

from collections.abc import Mapping

import numpy as np
import shapely

from slopewrap.core.errors import InputError, error_context
from slopewrap.core.tables.table import suggest
from slopewrap.mesh.cut import Facets, facets_of, slit
from slopewrap.mesh.locate import interpolation
from slopewrap.mesh.mesh import Mesh
from slopewrap.water.seepage import FlowBoundary, Seepage

Sets = Mapping[str, np.ndarray]  # the numbers of the nodes in each set of a model file
FOLLOWED = 0.9  # the least share of a line, within the soil, that the sides of elements must follow


def tolerance(mesh: Mesh) -> float:
    """Return the distance within which two points are one. Coordinates are often typed to the centimetre."""
    return min(0.01, 1e-3 * float(np.ptp(mesh.nodes[:, 1])))


def on_line(mesh: Mesh, facets: Facets, entry: FlowBoundary, sets: Sets) -> tuple[np.ndarray, np.ndarray]:
    """Return the facets and the nodes that lie on a boundary's line, or in its node set."""
    gap = 1.01 * tolerance(mesh)
    in_section = mesh.nodes[:, :2]
    if entry.nodes is not None:
        if entry.nodes not in sets:
            raise InputError(
                f"nodes: the model has no node set '{entry.nodes}'. {suggest(entry.nodes, sets)}"
            )
        chosen = np.flatnonzero(np.isin(facets.nodes, sets[entry.nodes]).all(axis=1))
        if not len(chosen) and (entry.closed or entry.flux is not None):
            raise InputError(
                f"nodes: '{entry.nodes}' holds no whole side of an element. Give a set that does."
            )
        return chosen, sets[entry.nodes]
    points = np.array(entry.line)
    if not np.ptp(points, axis=0).any():
        gaps = np.hypot(*(in_section - points[0]).T)
        if gaps.min() > gap:
            raise InputError("line: the mesh has no node at that point. Give a point in the soil, at a node.")
        return np.empty(0, dtype=int), np.flatnonzero(gaps <= gaps.min() + 1e-9)
    line = shapely.LineString(points)
    gaps = shapely.distance(line, shapely.points(in_section))
    chosen = np.flatnonzero((gaps <= gap)[facets.nodes].all(axis=1))
    places = in_section[facets.nodes[chosen]]
    sizes = np.hypot(*np.ptp(places, axis=1).T)
    middle_gaps = shapely.distance(line, shapely.points(places.mean(axis=1)))
    along = shapely.line_locate_point(line, shapely.points(places))
    # Near a sharp corner other facets are as close, but they are not parallel to it.
    spread = np.ptp(np.column_stack([gaps[facets.nodes[chosen]], middle_gaps]), axis=1)
    is_parallel = spread <= 0.03 * sizes
    is_outer = facets.twins[chosen] < 0
    is_along = is_parallel & (middle_gaps <= gap) & (is_outer | (middle_gaps <= 0.1 * sizes))
    chosen = chosen[is_along]
    along = along[is_along]
    if not len(chosen):
        raise InputError(
            "line: follows no side of an element. Put it on the soil's outline, or within the soil."
        )
    if mesh.origin:
        _check_followed(mesh, line, along)
    return chosen, np.unique(facets.nodes[chosen])


def _check_followed(mesh: Mesh, line: shapely.LineString, along: np.ndarray) -> None:
    """Raise InputError unless the facets follow the line. A cut-off with a hole would pass for whole."""
    stations = (np.arange(200) + 0.5) / 200 * line.length
    points = shapely.get_coordinates(shapely.line_interpolate_point(line, stations))
    if mesh.dimension == 3:
        points = np.column_stack([points, np.full(len(stations), mesh.centroids[:, 2].mean())])
    inside = interpolation(mesh, points, tolerance(mesh)).sum(axis=1) > 0
    on_facet = (along.min(axis=1) <= stations[:, None]) & (stations[:, None] <= along.max(axis=1))
    followed = on_facet.any(axis=1)
    has_hole = np.any(inside & ~followed & (along.min() < stations) & (stations < along.max()))
    if has_hole or followed[inside].mean() < FOLLOWED:
        raise InputError(
            f"line: the sides of the elements follow only {followed[inside].mean():.0%} of it. Draw it from "
            "node to node along them, or give a node set."
        )


def with_cut_offs(mesh: Mesh, table: Seepage, sets: Sets) -> tuple[Mesh, Sets]:
    """Return the mesh slit along each closed line within the soil, and its node sets renumbered."""
    if not any(entry.closed for entry in table.boundaries):
        return mesh, sets
    facets = facets_of(mesh)
    is_cut = np.zeros(len(facets.twins), dtype=bool)
    for number, entry in enumerate(table.boundaries, start=1):
        with error_context(f"seepage.boundaries, entry {number}", "."):
            is_cut[on_line(mesh, facets, entry, sets)[0]] = entry.closed
    is_cut &= facets.twins >= 0
    if not is_cut.any():
        return mesh, sets
    mesh, sources = slit(mesh, facets, is_cut)
    return mesh, {name: np.flatnonzero(np.isin(sources, nodes)) for name, nodes in sets.items()}
