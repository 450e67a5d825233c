"""The mesh on which the flow of a drawn model is solved. It need not be a slope, or have supports."""

from collections.abc import Mapping
from dataclasses import replace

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

FEWEST, MOST = 2500, 40_000  # nodes of a flow that is solved only once: more only if its model asks for them
LIMIT = 2e6  # nodes
SKIN, SKIN_GROWTH = 1 / 12, 1.45  # of the rows under ground that rain wets: the first, over the usual size


def flow_mesh(study: StudyDefinition, model: Model, plan: MeshPlan, scale: float, exits: np.ndarray) -> Mesh:
    """It is finer at the ends of the boundaries' lines, at inward corners, and at `exits`."""
    table = study.seepage
    assert table
    drawn = polygons(study)
    is_3d = bool(plan.layers and study.flow_varies_along)
    size = _size(study, model, plan, scale)
    gap = _gap(drawn)
    area = sum(map(outline.area, drawn.values()))
    if area / size**2 * (1 + plan.layers * is_3d) > LIMIT:
        raise InputError(
            f"seepage.element_size: {size:.3g} m gives over {LIMIT:,.0f} nodes. Give a larger one."
        )
    lines = [np.array(entry.line) for entry in table.boundaries if entry.line]
    ends = [end for line in lines for end in line[[0, -1]]]
    points = np.reshape(
        [*ends, *_inward_corners(drawn, gap), *_inward_corners(_open(study, drawn), gap), *exits], (-1, 2)
    )
    least = size / (2 if is_3d else 8 if study.flow_is_random or table.duration else 32)
    skin = (
        np.cumsum(size * SKIN * SKIN_GROWTH ** np.arange(6)).tolist() if table.duration and table.rain else []
    )
    mesh = triangulate(list(drawn.values()), lines, Sizes(size, points, least, skin), gap)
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
    return float(
        np.clip(
            min(size, *plan.size[:2]),
            scale * (area / (MOST if model.element_size else FEWEST)) ** 0.5,
            scale * (area / FEWEST) ** 0.5,
        )
    )


def _gap(drawn: Mapping[str, np.ndarray]) -> float:
    """Places closer than this are one. A wall may be a thin soil, but a slot as thin would be closed
    unseen."""
    gap = min(outline.tolerance(drawn), 0.3 * min(map(outline.thickness, drawn.values())))
    if len(drawn) == 1:  # then no neighbour needs the slack
        gap = float(np.clip(0.3 * shapely.Polygon(*drawn.values()).minimum_clearance, 1e-3 * gap, gap))
    for name, shape in ((name, shapely.Polygon(points)) for name, points in drawn.items()):
        if (
            shape.buffer(0.6 * gap, join_style="mitre").buffer(-0.6 * gap, join_style="mitre").length
            < 0.99 * shape.length
        ):
            raise InputError(
                f"{name}: has a slot too narrow to mesh. For a wall, close the slot, and give "
                "seepage.boundaries "
                "a line with closed = true."
            )
    return gap


def _open(study: StudyDefinition, drawn: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The soils that carry most of the flow. To them, the others are walls."""
    values = np.array([mean(soil.value("permeability")) for soil in study.placed.values()])[owners(study)]
    return {
        name: drawn[name] for name, value in zip(drawn, values, strict=True) if value > 0.02 * max(values)
    }


def _inward_corners(drawn: Mapping[str, np.ndarray], gap: float) -> list[np.ndarray]:
    """Flow crowds round those that turn by over 45 degrees."""
    gap /= 2
    grown = shapely.union_all(
        [shapely.Polygon(own).buffer(gap, join_style="mitre") for own in drawn.values()]
    )
    found = []
    for part in shapely.get_parts(
        shapely.orient_polygons(grown.buffer(-gap, join_style="mitre").simplify(gap))
    ):
        for ring in shapely.get_rings(part):
            points = shapely.get_coordinates(ring)[:-1]
            sides = (np.roll(points, -1, axis=0) - points) @ [1, 1j]
            found += list(points[np.angle(sides / np.roll(sides, 1)) < -0.8])
    return found
