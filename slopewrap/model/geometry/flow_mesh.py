"""The mesh on which the flow of a drawn model is solved. It need not be a slope, or have supports."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import compress

import numpy as np
import shapely

from slopewrap.core.errors import InputError
from slopewrap.core.tables.distribution import mean
from slopewrap.mesh.derive import extrude
from slopewrap.mesh.drawn import outline
from slopewrap.mesh.drawn.triangles import Sizes, triangulate
from slopewrap.mesh.mesh import Mesh
from slopewrap.model.geometry.mesh_size import shortest_scales
from slopewrap.model.geometry.meshing import MeshPlan
from slopewrap.model.geometry.pieces import owners, polygons
from slopewrap.study.model import Model
from slopewrap.study.study import StudyDefinition
from slopewrap.water.flow.lines import with_cut_offs

FEWEST = 2500  # nodes, of a flow that is solved only once
MOST = 40_000  # nodes of such a flow, if its model asks for small elements
LIMIT = 2e6  # nodes, beyond which a mesh is refused
SKIN = 1 / 12  # the first row under ground that rain wets, over the usual size
SKIN_GROWTH = 1.45  # of each further row


def flow_mesh(study: StudyDefinition, model: Model, plan: MeshPlan, scale: float, exits: np.ndarray) -> Mesh:
    """Linear elements for a section's seepage, with its cut-offs.

    They are finer at the ends of the boundaries' lines, at re-entrant corners, and at `exits`.
    """
    table = study.seepage
    assert table
    drawn = polygons(study)
    is_3d = bool(plan.layers and study.flow_varies_along)
    size = _size(study, model, plan, scale)
    gap = _gap(drawn)
    area = sum(map(outline.area, drawn.values()))
    planes = plan.layers + 1 if is_3d else 1
    if area / size**2 * planes > LIMIT:
        raise InputError(
            f"seepage.element_size: {size:.3g} m gives over {LIMIT:,.0f} nodes. Give a larger one."
        )
    lines = [np.array(entry.line) for entry in table.boundaries if entry.line]
    ends = [end for line in lines for end in line[[0, -1]]]
    corners = _inward_corners(drawn, gap) + _inward_corners(_permeable_polygons(study, drawn), gap)
    fine_points = np.reshape([*ends, *corners, *exits], (-1, 2))
    if is_3d:
        least_size = size / 2
    elif study.flow_is_random or table.duration:
        least_size = size / 8
    else:
        least_size = size / 32
    row_depths = []
    if table.duration and table.rain:
        row_depths = np.cumsum(size * SKIN * SKIN_GROWTH ** np.arange(6)).tolist()
    mesh = triangulate(list(drawn.values()), lines, Sizes(size, fine_points, least_size, row_depths), gap)
    mesh = with_cut_offs(replace(mesh, regions=owners(study)[mesh.regions]), table, {})[0]
    if is_3d and study.slope and study.slope.length:
        mesh = extrude(mesh, study.slope.length, plan.layers, False)
    return mesh


def _size(study: StudyDefinition, model: Model, plan: MeshPlan, scale: float) -> float:
    """A random flow gets about as many nodes as the model has, so that it costs little beside it."""
    if study.seepage and study.seepage.element_size:
        return scale * study.seepage.element_size
    area = sum(map(outline.area, plan.shapes))
    height = np.ptp(np.concatenate(plan.shapes)[:, 1])
    size = min((area / plan.section_elements) ** 0.5 / plan.order, scale * height / 10)
    if study.flow_is_random:
        finest = shortest_scales(study)[:2].min() / 2 if study.flow_varies_along else size
        return float(np.clip(scale * finest, size / 3, size))
    most_nodes = MOST if model.element_size else FEWEST
    smallest = scale * (area / most_nodes) ** 0.5
    largest = scale * (area / FEWEST) ** 0.5
    return float(np.clip(min(size, *plan.size[:2]), smallest, largest))


def _gap(drawn: Mapping[str, np.ndarray]) -> float:
    """The distance within which points are merged.

    A wall may be a thin soil. A slot as thin would be closed unseen, so it is refused.
    """
    gap = min(outline.tolerance(drawn), 0.3 * min(map(outline.thickness, drawn.values())))
    if len(drawn) == 1:  # then no neighbour needs the slack
        gap = float(np.clip(0.3 * shapely.Polygon(*drawn.values()).minimum_clearance, 1e-3 * gap, gap))
    for name, points in drawn.items():
        shape = shapely.Polygon(points)
        closed = shape.buffer(0.6 * gap, join_style="mitre").buffer(-0.6 * gap, join_style="mitre")
        if closed.length < 0.99 * shape.length:
            raise InputError(
                f"{name}: has a slot too narrow to mesh. For a wall, close the slot, and give "
                "seepage.boundaries a line with closed = true."
            )
    return gap


def _permeable_polygons(study: StudyDefinition, drawn: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The polygons that carry most of the flow. To them, the others are walls."""
    by_soil = np.array([mean(soil.value("permeability")) for soil in study.placed.values()])
    by_polygon = by_soil[owners(study)]
    is_permeable = by_polygon > 0.02 * by_polygon.max()
    return dict(compress(drawn.items(), is_permeable))


def _inward_corners(drawn: Mapping[str, np.ndarray], gap: float) -> list[np.ndarray]:
    """The re-entrant corners of the outline that turn by over 45 degrees. Flow crowds round them."""
    gap /= 2
    grown = [shapely.Polygon(points).buffer(gap, join_style="mitre") for points in drawn.values()]
    body = shapely.union_all(grown).buffer(-gap, join_style="mitre").simplify(gap)
    corners = []
    for part in shapely.get_parts(shapely.orient_polygons(body)):
        for ring in shapely.get_rings(part):
            points = shapely.get_coordinates(ring)[:-1]
            sides = (np.roll(points, -1, axis=0) - points) @ [1, 1j]  # as complex numbers
            turns = np.angle(sides / np.roll(sides, 1))
            corners += list(points[turns < -0.8])
    return corners
