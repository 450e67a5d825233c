"""The mesh of one model of a study, and what can be said of it before it is made."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from slopewrap.errors import InputError
from slopewrap.ground.correlation import KERNELS, distances
from slopewrap.mesh import outline
from slopewrap.mesh.derive import extrude, quadratic
from slopewrap.mesh.mesh import Mesh
from slopewrap.mesh.section import Needs, divisions, mesh_section, stack
from slopewrap.mesh.strips import cut_into_strips
from slopewrap.study.distribution import mean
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
    if model.element_size is not None:
        size = np.broadcast_to(model.element_size, 3 if length else 2)
    else:
        size = _default_size(study, shapes, order)
    layers = divisions(length, max(size[2], 1e-9)) if length else 0
    if study.slope and study.slope.ends == "fixed":
        layers = max(layers, 2)  # one layer would be all supports
    across, up = np.maximum(size[:2], 1e-9)
    elements = sum(max(outline.area(p) / up, np.ptp(p[:, 0])) / across for p in shapes)
    return MeshPlan(size.tolist(), elements, layers, order)


def _default_size(study: Study, shapes: list[np.ndarray], order: int) -> np.ndarray:
    """A share of the slope's height, within bounds on the number of elements; less if a field needs it."""
    slope, scales, area = study.slope, shortest_scales(study), sum(map(outline.area, shapes))
    # Between smooth ends, ground and loads that do not vary along the slope make a plane problem.
    varies = np.isfinite(scales[2]) or any(load.z for load in study.loads.surcharge)
    is_plane = not slope or (slope.ends == "smooth" and not varies)
    share, most, fewest = (30, 10_000, 2000) if is_plane else (12, 1000, 300)
    step = order * np.clip(outline.relief(shapes) / share, (area / most) ** 0.5, (area / fewest) ** 0.5)
    size = np.array(
        [step, step, slope.length / (2 if is_plane else 20)] if slope and slope.length else [step] * 2
    )
    return np.maximum(np.minimum(size, scales[: len(size)] / 2), size / 4)


def make_mesh(study: Study, plan: MeshPlan) -> Mesh:
    shapes = polygons(study)
    mesh = mesh_section(
        list(shapes.values()), plan.size, outline.tolerance(shapes), _needs(study, plan.size[1])
    )
    for key, area in zip(shapes, np.bincount(mesh.regions, mesh.volumes, len(shapes)), strict=True):
        if area < 0.8 * outline.area(shapes[key]):
            raise InputError(f"{key}: is too thin to mesh. Make it thicker, or leave it out.")
    if plan.order == 2:
        mesh = quadratic(mesh)
    if not study.slope or not study.slope.length:
        return mesh
    return extrude(mesh, study.slope.length, plan.layers, study.slope.ends == "fixed")


def _needs(study: Study, size: float) -> Needs:
    """A slip runs in a thin, weak soil and shears it unevenly; in a loose one it runs just under the face."""
    shapes, soils = list(polygons(study).values()), study.soils.values()
    cohesion, friction = np.array([(mean(s.cohesion), mean(s.unit_weight) * s.mean_tan_phi) for s in soils]).T
    strength = cohesion + friction * np.ptp(np.concatenate(shapes)[:, 1]) / 2
    thin = np.array([outline.thickness(shape) < 2 * size for shape in shapes])
    return Needs(
        marks=[x for load in study.loads.surcharge for x in load.x],
        seams=np.flatnonzero(thin & (strength < 0.9 * strength.max())).tolist(),
        loose=np.flatnonzero(cohesion < friction * size / 2).tolist(),
    )


def column_mesh(study: Study, model: Model, depth: float) -> Mesh:
    """One element across, 1 m wide: the soils under the middle of the section's highest face."""
    if study.slope or model.file:
        raise InputError(
            "solver: analyses a drawn column in plane strain. Remove [slope] and any model file."
        )
    shapes = polygons(study)
    section = mesh_section(list(shapes.values()), [np.inf, np.inf], outline.tolerance(shapes))
    strips = cut_into_strips(section)
    ground = strips.ground()
    face = np.argmax(
        np.abs(np.diff(ground[:, 1])) * (np.diff(ground[:, 0]) > 0) + 1e-9 * np.diff(ground[:, 0])
    )
    x = ground[face : face + 2, 0].mean()
    strip = np.searchsorted(strips.xs, x) - 1
    pieces = slice(*strips.starts[strip : strip + 2])
    lows, highs = (
        np.array([np.interp(x, strips.xs[strip : strip + 2], y) for y in ys[pieces]]) for ys in strips[3:]
    )
    if highs[-1] - lows[0] < depth - 0.01:
        raise InputError(
            f"depth: is more than the {highs[-1] - lows[0]:.4g} m of soil at x = {x:.10g}. Lower it."
        )
    lows = np.maximum(lows, highs[-1] - depth)
    kept = np.flatnonzero(highs - lows > 1e-6 * depth)
    size = np.ravel(model.element_size or min(depth / 100, shortest_scales(study)[1] / 10))[-1]
    if depth / size > 1e6:
        raise InputError("element_size: gives over a million layers. Use a larger one.")
    column = stack(x, [lows[kept[0]], *highs[kept]], size)
    return replace(column, regions=section.regions[strips.elements[pieces]][kept][column.regions])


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
