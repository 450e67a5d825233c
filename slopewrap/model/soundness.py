"""Water, loads and ground that cannot be what the user meant, and slopes that cannot fail or stand."""

from collections.abc import Iterator

import numpy as np

from slopewrap.actions.reinforcement.facing import faced
from slopewrap.core.errors import InputError
from slopewrap.core.tables.distribution import mean as typical
from slopewrap.core.warning import StudyWarning
from slopewrap.mesh.faces import free_faces
from slopewrap.mesh.mesh import Mesh
from slopewrap.solvers.adapter import Sample
from slopewrap.study.study import StudyDefinition
from slopewrap.water.action import MeanGround


def check_units(study: StudyDefinition) -> Iterator[StudyWarning]:
    """Warn of a rock strength, a unit weight or a friction angle that seems to be in other units."""
    for name, soil in study.soils.items():
        if soil.hoek_brown and typical(soil.hoek_brown.intact_strength) < 500:
            problem = f"is {typical(soil.hoek_brown.intact_strength):g} kPa, which is weak for a rock."
            warning = StudyWarning("units", "", problem, "If it is in MPa, multiply it by 1000.")
            yield warning.about(f"soils.{name}.hoek_brown.intact_strength")
        weight = typical(soil.unit_weight)
        if weight < 3 or weight > 60:
            likely = "t/m3, multiply it by 9.81" if weight < 3 else "lb/ft3, multiply it by 0.157"
            warning = StudyWarning(
                "units", "", f"is {weight:g} kN/m3, unlike soil.", f"If it is in {likely}."
            )
            yield warning.about(f"soils.{name}.unit_weight")
        angle = typical(soil.friction_angle)
        if 0 < angle < 1.5:
            remedy = (
                f"If it is in radians, give {np.degrees(angle):.3g}; if it is a tangent, call it "
                "tan_friction_angle."
            )
            warning = StudyWarning("units", "", f"is {angle:g} degrees.", remedy)
            yield warning.about(f"soils.{name}.friction_angle")


def check_loads(study: StudyDefinition, mesh: Mesh, mean: Sample) -> Iterator[StudyWarning]:
    """Check each load and each water against the mean ground. One that misses the slope is refused."""
    ground = _mean_ground(study, mesh, mean)
    for action in mean.loads.actions:
        yield from action.check(ground)


def check_unplaced(study: StudyDefinition, mesh: Mesh, mean: Sample) -> Iterator[StudyWarning]:
    """Check the water that is not on the mesh yet, each beside the water that comes before it."""
    ground = _mean_ground(study, mesh, mean)
    water = mean.loads.water
    for number, source in enumerate(water):
        yield from source.check_beside(ground, water[:number])


def _mean_ground(study: StudyDefinition, mesh: Mesh, mean: Sample) -> MeanGround:
    return MeanGround(mesh, list(study.placed), mean.unit_weight, mean.ru, mesh.is_column)


def check_slope(
    study: StudyDefinition, mesh: Mesh, mean: Sample, counts_shallow_slides: bool
) -> Iterator[StudyWarning]:
    """Refuse a slope that cannot fail or cannot stand, and warn of faces that topple or slide thinly."""
    faces = free_faces(mesh)
    elements = faces.elements
    sines = np.linalg.norm(np.delete(faces.normals, 1, axis=1), axis=1)  # of the faces' angles
    is_sloping = sines.max(initial=0) > 1e-6
    is_loaded = any(load.is_driving and load.is_present for load in mean.loads.applied)
    if not (is_sloping or is_loaded):
        raise InputError(
            "soils: the ground is level and unloaded, so it cannot fail. Draw a slope, or check which axis "
            "is up. The outer sides are held, so a vertical cut needs ground in front of its toe."
        )
    is_loose = (mean.cohesion[elements] == 0) & (mean.loads.fluid_pressure(*faces.middles.T) == 0)
    is_loose &= ~faced(mesh, faces, mean.loads.members)
    is_vertical = faces.normals[:, 1] < 1e-3
    if np.any(is_vertical & is_loose):
        face = np.argmax(is_vertical & is_loose)
        x, y = faces.middles[face, :2]
        name = list(study.placed)[mesh.regions[elements[face]]]
        raise InputError(
            f"soils.{name}: has no cohesion, so its vertical face at ({x:.10g}, {y:.10g}) cannot stand. "
            "Give it some, or slope the face."
        )
    has_little_tension = mean.tensile_strength[elements] < mean.cohesion[elements] / 10
    if np.any(is_vertical & has_little_tension):
        yield StudyWarning(
            "toppling-face",
            "soils",
            "A vertical face with little tensile strength topples in a slab as thin as the mesh allows, so "
            "FS is several per cent too high.",
            "See how it falls with `slopewrap solve --refine`.",
        )
    if counts_shallow_slides and np.any(is_loose & (sines > 0.1)):
        yield StudyWarning(
            "shallow-slide",
            "soils",
            "A face has no cohesion, so it fails in a very shallow slide wherever it is weakest. Such "
            "failures count in Pf, with a small volume that depends on the mesh.",
            "A least_depth leaves only deeper slides.",
        )
    for action in mean.loads.actions:
        yield from action.check_slope(faces, is_loose)
