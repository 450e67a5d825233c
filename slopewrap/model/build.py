"""From a project to one of its models: mesh it, give it its solver, and check both."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from slopewrap.core.capabilities import refuse_unhonoured
from slopewrap.core.errors import InputError, error_context
from slopewrap.core.snapshot import digest
from slopewrap.core.warning import StudyWarning
from slopewrap.ground.places import elements_of
from slopewrap.mesh.drawn.focus import CloseUp
from slopewrap.mesh.mesh import Mesh
from slopewrap.model import ground_checks, soundness
from slopewrap.model import run_limits as limits
from slopewrap.model.fingerprint import model_fingerprint
from slopewrap.model.model import MeshedModel, sample_on
from slopewrap.model.project import Project
from slopewrap.model.runout.grid import RunoutGrid
from slopewrap.model.water.checks import flow_warnings
from slopewrap.model.water.flow import ModelFlow
from slopewrap.model.water.groundwater import Groundwater
from slopewrap.solvers.adapter import Adapter
from slopewrap.solvers.choice import SolverChoice
from slopewrap.solvers.sources import Watch
from slopewrap.study.consumers import OWN_DECK
from slopewrap.water.water import Unplaced

FINEST_FLOW = 0.5  # times the usual size: heads converge with its square, so much sooner than FS does


def build_model(
    project: Project,
    name: str,
    jobs_folder: Path,
    scale: float = 1.0,
    refined: tuple[Mesh, list[float]] | None = None,
    solver: SolverChoice | None = None,
) -> MeshedModel:
    """Mesh one of a project's models, give it its solver, and check both against the mean ground.

    The size of the elements that are drawn is multiplied by `scale`. A `refined` mesh, with the size of
    its elements, and a `solver` replace the model's own.
    """
    is_own_solver = solver is None
    study = project.study
    solver = solver or project.solvers[name]
    geometry = project.geometries[name]
    ground = project.ground if project.sampling else None
    with error_context(project.path):
        memory = limits.worker_memory(geometry, scale, ground, refined[0] if refined else None)
        mesh, element_size = refined or geometry.mesh(scale)
        adapter, water, warnings = _checked_adapter(project, name, solver, mesh, scale)
        adapter.jobs_folder = jobs_folder
        with error_context(f"models.{name}", "."):
            files = adapter.live_files()
            watch = Watch(files)
            solver_identity = adapter.identity() + "".join(map(digest, files))
            fingerprint = model_fingerprint(project, name, adapter, solver_identity)
        _check_solver(project, name, adapter)
        if study.runout and name in list(study.stages.values())[-1:]:
            RunoutGrid(study.runout, mesh).refuse_ponds(adapter.mean.loads)
    # A preliminary model is meant to be rough.
    is_preliminary = study.analysis and name == study.analysis.preliminary and name != study.analysis.target
    if not is_preliminary:
        warnings += _solver_warnings(name, adapter)
        is_starting_mesh = study.terrain and not (refined or study.models[name].element_size)
        if ground and not is_starting_mesh:
            warnings += ground_checks.resolution_warnings(ground, name, element_size, mesh.is_column)
    if water and water.flow:
        memory += water.flow.memory
    whole_elements = study.models[name].sliding_volume == "whole_elements"
    has_zones = is_own_solver and solver.kind.is_bundled and solver.kind.is_sensitive
    small_zones = geometry.small_zones() if has_zones else []
    return MeshedModel(
        study=project.path,
        name=name,
        fingerprint=fingerprint,
        mesh=mesh,
        ground=ground,
        adapter=adapter,
        element_size=element_size,
        memory=memory,
        response=solver.response,
        watch=watch,
        water=water,
        warnings=tuple(warnings),
        whole_elements=whole_elements,
        small_zones=small_zones,
    )


def close_up_model(project: Project, model: MeshedModel, close_up: CloseUp) -> MeshedModel:
    """Build a model again on a mesh that is finer in a box."""
    with error_context(project.path):
        meshed = project.geometries[model.name].close_up(close_up)
    flow_scale = max(close_up.scale, FINEST_FLOW)
    finer = build_model(project, model.name, model.adapter.jobs_folder, flow_scale, meshed)
    if model.adapter.reuses_factorisation:  # a worker then holds both
        return replace(finer, memory=finer.memory + model.memory)
    return finer


def _checked_adapter(
    project: Project, name: str, solver: SolverChoice, mesh: Mesh, scale: float
) -> tuple[Adapter, Groundwater | None, list[StudyWarning]]:
    """The solver on the mesh, once the mean ground and its loads have been checked there."""
    study = project.study
    ground = project.ground
    is_users_deck = mesh.origin and mesh.origin.as_it_is
    if is_users_deck:
        refuse_unhonoured(study.features, OWN_DECK)
    places = elements_of(mesh)
    soils = ground.strata.means(places)
    water = None
    mean = sample_on(mesh, ground.means(places, soils, not project.sampling))
    warnings = list(ground.warnings(places)) if project.sampling else []
    if (
        study.has_suction
        or study.has_wet_weights
        or study.needs_stresses
        or any(load.needs_placing for load in mean.loads.applied)
        or any(isinstance(source, Unplaced) for source in mean.loads.water)
    ):
        warnings += soundness.check_unplaced(study, mesh, mean)
        flow = None
        if study.seepage:
            flow = ModelFlow(ground, project.geometries[name], scale, not project.sampling)
        water = Groundwater(ground, mesh, mean, soils, flow)
        mean = water.of_the_mean().at(0)
        if flow:
            warnings += flow_warnings(flow)
    warnings += soundness.check_loads(study, mesh, mean)
    if solver.kind.needs_slope and not is_users_deck:
        counts_shallow_slides = project.sampling and not getattr(solver.options, "least_depth", 0)
        warnings += soundness.check_slope(study, mesh, mean, counts_shallow_slides)
    with error_context(f"models.{name}", "."):
        adapter = solver.kind(solver.options, mesh, mean, project.folder)
    return adapter, water, warnings


def _check_solver(project: Project, name: str, adapter: Adapter) -> None:
    study = project.study
    ground = project.ground
    mesh = adapter.mesh
    if adapter.continues_after_fault and _steers_sampling(project, name):
        raise InputError(
            f"models.{name}.on_fault: this method cannot go on past a sample with no FS. Use "
            '"continue" with monte_carlo, or for the target model of arfem.'
        )
    with error_context(f"models.{name}"):
        adapter.check()
    for lens in range(len(study.placed), len(study.soils)):  # the mean ground has none of these
        with error_context(f"models.{name}, with the lenses of {ground.strata.names[lens]}"):
            places = elements_of(mesh)
            soils = ground.strata.means(places)
            with_lenses = np.where(ground.strata.reach[lens, soils], lens, soils)  # wherever one can lie
            sample = sample_on(mesh, ground.means(places, with_lenses))
            sample = replace(sample, loads=adapter.mean.loads)
            kind = type(adapter)
            kind(adapter.options, mesh, sample, project.folder).check()


def _steers_sampling(project: Project, name: str) -> bool:
    """Whether the model's results decide which samples come next."""
    study = project.study
    stages = list(project.study.stages.values())
    all_stages_steer = study.runout or (study.analysis and study.analysis.kind.needs_mechanisms)
    if not (project.sampling and name in (stages if all_stages_steer else stages[:1])):
        return False
    return bool(project.analysis.surrogate or study.runout or project.analysis.kind.is_steered)


def _solver_warnings(name: str, adapter: Adapter) -> Iterator[StudyWarning]:
    """The solver's warnings, placed at its model. A plug-in may give only their text."""
    for warning in adapter.warnings():
        if isinstance(warning, str):
            warning = StudyWarning("solver", "", warning, "")
        yield warning.about(f"models.{name}")
