"""The mesh of one model of a study, and what can be said of it before it is made."""

from typing import NamedTuple

import numpy as np

from slopewrap.errors import InputError
from slopewrap.ground.correlation import KERNELS, distances
from slopewrap.mesh import outline
from slopewrap.mesh.derive import extrude, quadratic
from slopewrap.mesh.mesh import Mesh
from slopewrap.mesh.section import divisions, mesh_section
from slopewrap.study.model import Model
from slopewrap.study.study import Study


class MeshPlan(NamedTuple):
    size: list[float]  # along x, y and, in 3D, z
    section_elements: float  # estimated
    layers: int  # 0 in plane strain
    order: int


def polygons(study: Study) -> dict[str, np.ndarray]:
    return {
        f"soils.{name}.polygon": np.array(soil.polygon) for name, soil in study.soils.items() if soil.polygon
    }


def shortest_scales(study: Study) -> np.ndarray:
    """The least scale of fluctuation of any random field, along each axis."""
    fields = [soil.correlation for soil in study.soils.values() if soil.random and soil.correlation]
    scales = [distances(field) * KERNELS[field.model].scale for field in fields]
    return np.min([np.full(3, np.inf), *scales], axis=0)


def plan_mesh(study: Study, model: Model, order: int) -> MeshPlan:
    length = study.slope.length if study.slope else None
    shapes = list(polygons(study).values())
    width, height = np.ptp(np.concatenate(shapes), axis=0)
    if model.element_size is not None:
        size = np.broadcast_to(model.element_size, 3 if length else 2)
    else:
        step = min(width, height) * order / (12 if study.slope else 30)
        size = np.array([step, step, length / 20] if length else [step, step])
        size = np.maximum(np.minimum(size, shortest_scales(study)[: len(size)] / 2), size / 4)
    layers = divisions(length, max(size[2], 1e-9)) if length else 0
    if study.slope and study.slope.ends == "fixed":
        layers = max(layers, 2)  # one layer would be all supports
    across, up = np.maximum(size[:2], 1e-9)
    elements = sum(max(outline.area(p) / up, np.ptp(p[:, 0])) / across for p in shapes)
    return MeshPlan(size.tolist(), elements, layers, order)


def make_mesh(study: Study, plan: MeshPlan) -> Mesh:
    shapes = polygons(study)
    mesh = mesh_section(list(shapes.values()), plan.size, outline.tolerance(shapes))
    for key, area in zip(shapes, np.bincount(mesh.regions, mesh.volumes, len(shapes)), strict=True):
        if area < 0.8 * outline.area(shapes[key]):
            raise InputError(f"{key}: is too thin to mesh. Make it thicker, or leave it out.")
    if plan.order == 2:
        mesh = quadratic(mesh)
    if not study.slope or not study.slope.length:
        return mesh
    return extrude(mesh, study.slope.length, plan.layers, study.slope.ends == "fixed")


def typical_size(mesh: Mesh) -> list[float]:
    """The median extent of an element along each axis."""
    return np.median(np.concatenate([np.ptp(mesh.nodes[c], axis=1) for c in mesh.corners()]), axis=0).tolist()


def mesh_warnings(study: Study, name: str, size: list[float]) -> list[str]:
    """For a model whose answers are final. A preliminary model is meant to be coarse."""
    found = []
    scales = shortest_scales(study)
    for axis in np.flatnonzero(np.array(size) > scales[: len(size)])[:1]:
        found.append(
            f"models.{name} has elements of {size[axis]:.3g} m along {'xyz'[axis]}, more than the scale of "
            f"fluctuation ({scales[axis]:.3g} m). The mesh cannot follow the field; use smaller elements."
        )
    return found
