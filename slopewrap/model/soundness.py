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
    for name, soil in study.soils.items():
        if soil.hoek_brown and typical(soil.hoek_brown.intact_strength) < 500:
            problem = f"is {typical(soil.hoek_brown.intact_strength):g} kPa, which is weak for a rock."
            found = StudyWarning("units", "", problem, "If it is in MPa, multiply it by 1000.")
            yield found.about(f"soils.{name}.hoek_brown.intact_strength")
        weight = typical(soil.unit_weight)
        angle = typical(soil.friction_angle)
        if weight < 3 or weight > 60:
            likely = "t/m3, multiply it by 9.81" if weight < 3 else "lb/ft3, multiply it by 0.157"
            found = StudyWarning("units", "", f"is {weight:g} kN/m3, unlike soil.", f"If it is in {likely}.")
            yield found.about(f"soils.{name}.unit_weight")
        if 0 < angle < 1.5:
            remedy = (
                f"If it is in radians, give {np.degrees(angle):.3g}; if it is a tangent, call it "
                "tan_friction_angle."
            )
            yield StudyWarning("units", "", f"is {angle:g} degrees.", remedy).about(
                f"soils.{name}.friction_angle"
            )


def check_loads(study: StudyDefinition, mesh: Mesh, mean: Sample) -> Iterator[StudyWarning]:
    """It raises for water or a load that misses the slope."""
    ground = MeanGround(mesh, list(study.placed), mean.unit_weight, mean.ru, mesh.is_column)
    return (each for action in mean.loads.actions for each in action.check(ground))


def check_unplaced(study: StudyDefinition, mesh: Mesh, mean: Sample) -> Iterator[StudyWarning]:
    """The same for water that is not on the mesh yet."""
    ground = MeanGround(mesh, list(study.placed), mean.unit_weight, mean.ru, mesh.is_column)
    water = mean.loads.water
    for number, each in enumerate(water):
        yield from each.check_beside(ground, water[:number])


def check_slope(
    study: StudyDefinition, mesh: Mesh, mean: Sample, counts_the_skin: bool
) -> Iterator[StudyWarning]:
    faces = elements, normals, places, _ = free_faces(mesh)
    leaning = np.linalg.norm(np.delete(normals, 1, axis=1), axis=1)
    if not (leaning.max(initial=0) > 1e-6 or any(a.is_driving and a.is_present for a in mean.loads.applied)):
        raise InputError(
            "soils: the ground is level and unloaded, so it cannot fail. Draw a slope, or check which axis "
            "is up. The outer sides are held, so a vertical cut needs ground in front of its toe."
        )
    loose = (mean.cohesion[elements] == 0) & (mean.loads.fluid_pressure(*places.T) == 0)
    loose &= ~faced(mesh, faces, mean.loads.members)
    for face in np.flatnonzero((normals[:, 1] < 1e-3) & loose)[:1]:
        name = list(study.placed)[mesh.regions[elements[face]]]
        raise InputError(
            f"soils.{name}: has no cohesion, so its vertical face at "
            f"({places[face, 0]:.10g}, {places[face, 1]:.10g}) cannot stand. Give it some, or slope the face."
        )
    if np.any((normals[:, 1] < 1e-3) & (mean.tensile_strength[elements] < mean.cohesion[elements] / 10)):
        yield StudyWarning(
            "toppling-face",
            "soils",
            "A vertical face with little tensile strength topples in a slab as thin as the mesh allows, so "
            "FS is several per cent too high.",
            "See how it falls with `slopewrap solve --refine`.",
        )
    if counts_the_skin and np.any(loose & (leaning > 0.1)):
        yield StudyWarning(
            "shallow-slide",
            "soils",
            "A face has no cohesion, so it fails in a very shallow slide wherever it is weakest. Such "
            "failures count in Pf, with a small volume that depends on the mesh.",
            "A least_depth leaves only deeper slides.",
        )
    for action in mean.loads.actions:
        yield from action.check_slope(faces, loose)
