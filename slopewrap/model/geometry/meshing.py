"""The mesh of one model of a study, and what can be said of it before it is made."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from slopewrap.core.errors import InputError
from slopewrap.core.tables.distribution import mean
from slopewrap.mesh.derive import extrude, quadratic
from slopewrap.mesh.drawn import outline
from slopewrap.mesh.drawn.focus import CloseUp, LocalSizes
from slopewrap.mesh.drawn.grading import EVEN, Grading, divisions
from slopewrap.mesh.drawn.section import MeshNeeds, mesh_section
from slopewrap.mesh.drawn.tidy import tidied
from slopewrap.mesh.mesh import Mesh
from slopewrap.model.geometry.features import Feature
from slopewrap.model.geometry.mesh_size import (
    chosen_size,
    foci_of,
    graded_area,
    graded_towards,
    shortest_scales,
)
from slopewrap.model.geometry.pieces import owners, polygons
from slopewrap.study.model import Model
from slopewrap.study.study import StudyDefinition


class MeshPlan(NamedTuple):
    """All the choices for a drawn mesh, which are known before it is made."""

    size: list[float]  # along x, y and, in 3D, z
    section_elements: float  # estimated
    layers: int  # 0 in plane strain
    order: int
    gradings: list[Grading]  # along x and y
    shapes: list[np.ndarray]
    local: LocalSizes


def shapes(study: StudyDefinition) -> list[np.ndarray]:
    """The study's polygons, tidied for meshing."""
    drawn = polygons(study)
    return tidied(list(drawn.values()), outline.tolerance(drawn))


def plan_mesh(
    study: StudyDefinition,
    shapes: list[np.ndarray],
    features: Sequence[Feature],
    model: Model,
    order: int,
    scale: float | CloseUp,
) -> MeshPlan:
    """Choose the sizes of a drawn mesh. `scale` multiplies them: everywhere, or in the box of a close-up."""
    length = study.slope.length if study.slope else None
    if model.element_size is not None:
        size = np.broadcast_to(model.element_size, 3 if length else 2)
        gradings = [EVEN, EVEN]
    else:
        size, gradings = chosen_size(study, shapes, order, _is_rough(study, model))
    foci = foci_of(features, shapes, float(max(size[:2])), order)
    box = None
    if isinstance(scale, CloseUp):
        gradings = graded_towards(scale, gradings)
        box, scale = scale
        foci = [focus for focus in foci if focus.box.overlaps(box)]
    size = scale * size
    layers = divisions(length, max(size[2], 1e-9)) if length else 0
    if study.slope and study.slope.ends == "fixed":
        layers = max(layers, 2)  # one layer would be all supports
    across, up = np.maximum(size[:2], 1e-9)
    elements = 0.0
    for shape in shapes:
        one_row = np.ptp(gradings[0].shrunk(shape[:, 0]))  # even a thin polygon has that
        elements += max(graded_area([shape], gradings) / up, one_row) / across
    return MeshPlan(size.tolist(), elements, layers, order, gradings, shapes, LocalSizes(foci, scale, box))


def _is_rough(study: StudyDefinition, model: Model) -> bool:
    """Whether a coarser mesh will do. It will in uniform soils, where finer meshes correct each slide."""
    is_even = not (np.isfinite(shortest_scales(study)).any() or study.boundaries or study.lenses)
    is_checked = bool(
        study.analysis and study.analysis.mesh_check is not False and study.analysis.response == "fs"
    )
    is_plain = model.solver == "builtin" and not (model.order or model.model_extra or study.runout)
    return is_even and is_checked and is_plain and study.converges_with_mesh


def make_mesh(study: StudyDefinition, plan: MeshPlan) -> Mesh:
    """Mesh the section by a plan, and extrude it if the slope has a length."""
    shapes = dict(zip(polygons(study), plan.shapes, strict=True))
    mesh = mesh_section(list(shapes.values()), plan.size, outline.tolerance(shapes), _needs(study, plan))
    for key, area in zip(shapes, np.bincount(mesh.regions, mesh.volumes, len(shapes)), strict=True):
        if area < 0.8 * outline.area(shapes[key]):
            raise InputError(f"{key}: is too thin to mesh. Make it thicker, or leave it out.")
    mesh = replace(mesh, regions=owners(study)[mesh.regions])
    if plan.order == 2:
        mesh = quadratic(mesh)
    if not study.slope or not study.slope.length:
        return mesh
    return extrude(mesh, study.slope.length, plan.layers, study.slope.ends == "fixed")


def _needs(study: StudyDefinition, plan: MeshPlan) -> MeshNeeds:
    """A slip runs in a thin soil and shears it unevenly; in a loose one it runs just under the face."""
    shapes = plan.shapes
    size = plan.size[1]
    soils = [list(study.placed.values())[number] for number in owners(study)]
    cohesion, friction = np.array([soil.strength.typical for soil in soils]).T
    friction *= [mean(soil.unit_weight) for soil in soils]
    strength = cohesion + friction * np.ptp(np.concatenate(shapes)[:, 1]) / 2
    thickness = np.array([outline.thickness(shape) for shape in shapes])
    # A thin layer that is strong on average may still be the weakest in some samples.
    is_random = np.array([bool(soil.random) and len(study.placed) > 1 for soil in soils])
    may_slip = (strength < 0.9 * strength.max()) | is_random | (thickness < thickness.max() / 4)
    return MeshNeeds(
        marks=[x for load in study.loading().applied for x in load.edges],
        seams=np.flatnonzero((thickness < 2 * size) & may_slip).tolist(),
        loose=np.flatnonzero(cohesion < friction * size / 2).tolist(),
        across=plan.gradings[0],
        up=plan.gradings[1],
        local=plan.local,
    )


def typical_size(mesh: Mesh) -> list[float]:
    """The median extent of an element along each axis."""
    extents = np.concatenate([np.ptp(mesh.nodes[cells], axis=1) for cells in mesh.corners()])
    return np.median(extents, axis=0).tolist()
