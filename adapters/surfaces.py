"""From the keys of a limit-equilibrium model to what finds its slip surface."""

from typing import TYPE_CHECKING, Protocol

import numpy as np

from slopewrap.actions.reinforcement.facing import has_bare_head
from slopewrap.actions.strength.elastic import UNYIELDING
from slopewrap.mesh.mesh import Mesh
from slopewrap.mesh.strips import Strips
from slopewrap.plugin import InputError, Sample
from slopewrap.solvers.lem.extent import cropped, without_sides
from slopewrap.solvers.lem.layers import outcrops, undersides
from slopewrap.water.table import in_order

from .slice_options import SliceOptions, UpliftVanOptions

if TYPE_CHECKING:
    from slopewrap.solvers.lem.analysis import SlipSurface, SurfaceLimits
    from slopewrap.solvers.lem.section import Section

_WAYS: dict[str | None, float] = {"left": -1.0, "right": 1.0}
# Any slide that is all in a soil with no strength has an FS of 0. So a search needs this share of a surface
# in other soils.
LEAST_STRONG_SHARE = 0.1


class SurfaceFinder(Protocol):
    """A search for slip surfaces, or one given surface."""

    def critical(self, section: "Section", before: "Section", method: int, /) -> "SlipSurface":
        """Return its surface of least FS, by the method of slices that has this code."""


def critical_surface(
    finders: list[SurfaceFinder], sections: tuple["Section", "Section"], method: int
) -> "SlipSurface":
    """Return the surface of least FS that any of the finders has."""
    surfaces = [finder.critical(*sections, method) for finder in finders]
    return min(surfaces, key=lambda surface: surface.fs)


def surface_finders(options: SliceOptions, mesh: Mesh, mean: Sample, strips: Strips) -> list[SurfaceFinder]:
    """Return the given surface, or a search for each direction of sliding."""
    floor = _floor(options, mean, strips)
    if options.given_key:
        return [_given_surface(options, strips.ground(), floor)]
    return _searches(options, mesh, mean, strips, floor)


def _given_surface(options: SliceOptions, ground: np.ndarray, floor: np.ndarray) -> SurfaceFinder:
    from slopewrap.solvers.lem.analysis import SurfaceLimits
    from slopewrap.solvers.lem.families import FamilySearch
    from slopewrap.solvers.lem.given import GivenSurface, lower_half
    from slopewrap.solvers.lem.uplift import GivenArcs

    if options.circle:
        x, y = options.circle.centre
        circle = (x, y, options.circle.radius)
        return GivenSurface(lower_half(circle, options.circle.x), circle, ground, floor, options.axis)
    if options.surface:
        return GivenSurface(np.array(options.surface), None, ground, floor, options.axis)
    assert isinstance(options, UpliftVanOptions) and options.arcs
    arcs = GivenArcs(np.array(options.arcs.centres, dtype=float), options.arcs.tangent, ground, floor)
    return FamilySearch(arcs, floor, SurfaceLimits(), 1)


def _searches(
    options: SliceOptions, mesh: Mesh, mean: Sample, strips: Strips, floor: np.ndarray
) -> list[SurfaceFinder]:
    from slopewrap.solvers.lem.analysis import SurfaceLimits
    from slopewrap.solvers.lem.areas import AreaSearch
    from slopewrap.solvers.lem.families import Between, FamilySearch
    from slopewrap.solvers.lem.grid import GridSearch

    ground = searched_ground(options, strips)
    lowest = (min(options.lowest), max(options.lowest)) if options.lowest else SurfaceLimits().lowest
    seeds = _mechanism(mesh, mean, strips) if options.seed else []
    strong_share = LEAST_STRONG_SHARE if has_strengthless_soil(mesh, mean) else 0.0
    effort = options.search_effort
    searches: list[SurfaceFinder] = []
    for way, ends in _ranges(options, ground):
        limits = SurfaceLimits(options.least_depth, way, lowest, least_strong_share=strong_share)
        if isinstance(options, UpliftVanOptions) and (areas := options.areas):
            end_ranges = _on_ground(ends, ground)
            searches.append(
                AreaSearch(areas.ranges, areas.moves, (ground, floor), limits, end_ranges, effort)
            )
        elif options.between:
            family = Between(_between_lines(options), ground)
            searches.append(FamilySearch(family, floor, limits, effort))
        elif grid := options.grid:
            layout = grid.corner, grid.step, grid.count, grid.moves
            tangents = np.array(grid.tangents, dtype=float)
            searches.append(GridSearch(layout, tangents, [ground, floor], limits, ends))
        else:
            searches.append(_free_search(options, mesh, mean, strips, limits, ends, seeds))
    return searches


def _on_ground(ends: np.ndarray | None, ground: np.ndarray) -> np.ndarray:
    """Clip the ranges of x of a surface's two ends to the ground. With none given, each is all of it."""
    span = ground[[0, -1], 0]
    return np.clip([span, span] if ends is None else ends, *span)


def has_strengthless_soil(mesh: Mesh, mean: Sample) -> bool:
    """Whether any soil has neither cohesion nor friction."""
    is_strong = (mean.cohesion > 0) | (mean.tan_friction_angle > 0)
    return len(np.unique(mesh.regions[is_strong])) < len(np.unique(mesh.regions))


def searched_ground(options: SliceOptions, strips: Strips) -> np.ndarray:
    """The part of the ground on which a search may begin and end its surfaces."""
    ground = without_sides(strips.ground())
    if not options.within:
        return ground
    left, right = ground[[0, -1], 0]
    if min(options.within[1], right) - max(options.within[0], left) < 1e-3:
        raise InputError(f"within: is off the ground, which runs from x = {left:.10g} to {right:.10g}.")
    return cropped(ground, *options.within)


def _free_search(
    options: SliceOptions,
    mesh: Mesh,
    mean: Sample,
    strips: Strips,
    limits: "SurfaceLimits",
    ends: np.ndarray | None,
    seeds: list[np.ndarray],
) -> SurfaceFinder:
    """Return the search that `search` names, or that for any shape. Each begins with circles."""
    from slopewrap.solvers.lem.any_shape import AnyShape
    from slopewrap.solvers.lem.polylines import PolylineSearch
    from slopewrap.solvers.lem.search import CircleSearch, Landmarks
    from slopewrap.solvers.lem.uplift_search import UpliftSearch

    ground = searched_ground(options, strips)
    floor = _floor(options, mean, strips)
    effort = options.search_effort
    boundaries = strips.boundaries(mesh.regions)
    marks = [x for load in mean.loads.applied for x in load.edges if load.is_driving]
    if options.search == "polyline":  # a layer may be left where it crops out
        marks += outcrops(boundaries[:8], ground).tolist()
    landmarks = Landmarks(boundaries, marks, _loaded_spans(mean), outcrops(boundaries, ground))
    base = floor if options.floor else strips.base()
    along = floor if options.search == "composite" else None
    circles = CircleSearch(ground, base, landmarks, effort, limits, ends, along)
    if isinstance(options, UpliftVanOptions):
        return UpliftSearch(circles, floor, _on_ground(ends, ground), effort)
    if options.search in ("circle", "composite"):
        return circles
    ceiling = in_order(options.ceiling) if options.ceiling else None
    layers = undersides(strips, mesh.regions)
    has_bare_heads = any(map(has_bare_head, mean.loads.members))
    polylines = PolylineSearch(circles, floor, ceiling, layers, effort, seeds, has_bare_heads)
    if options.search == "polyline":
        return polylines
    # A base that is not level is drawn bedrock, which a slide may follow as it does a layer.
    has_bedrock = np.ptp(without_sides(base)[:, 1]) > 1e-3 * np.ptp(mesh.nodes[:, 1])
    return AnyShape(circles, polylines, bool(has_bedrock or np.ptp(mesh.regions)))


def _loaded_spans(mean: Sample) -> list[tuple[float, float]]:
    """The range of x of each surcharge and line load."""
    spans = [(load.x[0], load.x[1]) for load in mean.loads.surcharges]
    for load in mean.loads.line_loads:
        spans.append((load.point[0] - load.width / 2, load.point[0] + load.width / 2))
    return spans


def _between_lines(options: SliceOptions) -> np.ndarray:
    lines = np.array(options.between, dtype=float)
    left, right = options.within or (-np.inf, np.inf)
    if lines[..., 0].min() < left or lines[..., 0].max() > right:
        raise InputError("between: reaches beyond within. Move its points, or remove within.")
    return lines


def _ranges(options: SliceOptions, ground: np.ndarray) -> list[tuple[float, np.ndarray | None]]:
    """Each direction of sliding, with the range of x of the left end and of the right."""
    toward = _WAYS.get(options.toward, 0.0)
    span = ground[[0, -1], 0]
    if not (options.entry or options.exit):
        return [(toward, None)]
    for key in ("entry", "exit"):
        limits = getattr(options, key)
        if limits and (max(limits) < span[0] or min(limits) > span[1]):
            place = "the ground that within leaves" if options.within else "the ground"
            raise InputError(f"{key}: is off {place}, which runs from x = {span[0]:.10g} to {span[1]:.10g}.")
    ends = np.sort([options.entry or span, options.exit or span]).astype(float)
    return [(way, ends[:: int(way)]) for way in (1.0, -1.0) if way != -toward]


def _floor(options: SliceOptions, mean: Sample, strips: Strips) -> np.ndarray:
    """Return the line that no surface may pass below.

    It is the base, or the top of the elastic soil that lies on it, or the study's line where that is
    higher.
    """
    floor = strips.base(mean.cohesion >= UNYIELDING)
    if not options.floor:
        return floor
    study_line = in_order(options.floor)
    x = np.union1d(floor[:, 0], study_line[:, 0].clip(*floor[[0, -1], 0]))
    y = np.minimum(np.interp(x, *study_line.T), np.interp(x, *strips.ground().T))
    return np.column_stack([x, np.maximum(np.interp(x, *floor.T), y)])


def _mechanism(mesh: Mesh, mean: Sample, strips: Strips) -> list[np.ndarray]:
    """The slip line that the bundled solver finds in the mean ground."""
    from slopewrap.solvers.fe.soil import soil_of
    from slopewrap.solvers.fe.solver import Solver
    from slopewrap.solvers.lem.trace import slip_line

    solution = Solver(mesh, soil_of(mean), mean.loads.members).solve(soil_of(mean), mean.loads)
    line = (
        slip_line(mesh, solution.displacements, strips.ground(), strips.base()) if solution.exists else None
    )
    return [] if line is None else [line]
