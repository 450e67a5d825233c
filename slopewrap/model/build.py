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
from slopewrap.model import ground_checks as survey
from slopewrap.model import run_limits as limits
from slopewrap.model import soundness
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
    """`scale` multiplies the size of the elements that are drawn. A `refined` mesh, with the size of its
    elements, and a `solver` replace the model's own."""
    is_own_solver = solver is None
    study = project.study
    solver = solver or project.solvers[name]
    geometry = project.geometries[name]
    ground = project.ground if project.sampling else None
    with error_context(project.path):
        memory = limits.worker_memory(geometry, scale, ground, refined[0] if refined else None)
        mesh, size = refined or geometry.mesh(scale)
        adapter, water, warnings = _checked_adapter(project, name, solver, mesh, scale)
        adapter.jobs_folder = jobs_folder
        with error_context(f"models.{name}", "."):
            files = adapter.live_files()
            watch = Watch(files)
            key = model_fingerprint(project, name, adapter, adapter.identity() + "".join(map(digest, files)))
        _check_solver(project, name, adapter)
        if study.runout and name in list(study.stages.values())[-1:]:
            RunoutGrid(study.runout, mesh).refuse_ponds(adapter.mean.loads)
    # A preliminary model is meant to be rough.
    if not (study.analysis and name == study.analysis.preliminary != study.analysis.target):
        warnings += _solver_warnings(name, adapter)
        is_start = study.terrain and not (refined or study.models[name].element_size)
        if ground and not is_start:
            warnings += survey.resolution_warnings(ground, name, size, mesh.is_column)
    memory += water.flow.memory if water and water.flow else 0
    own = (key, mesh, ground, adapter, size, memory, solver.response)
    is_whole = study.models[name].sliding_volume == "whole_elements"
    has_zones = is_own_solver and solver.kind.is_bundled and solver.kind.is_sensitive
    small_zones = geometry.small_zones() if has_zones else []
    return MeshedModel(
        project.path,
        name,
        *own,
        watch=watch,
        water=water,
        warnings=tuple(warnings),
        whole_elements=is_whole,
        small_zones=small_zones,
    )


def close_up_model(project: Project, model: MeshedModel, close_up: CloseUp) -> MeshedModel:
    """The same model on a mesh that is finer in a box."""
    with error_context(project.path):
        meshed = project.geometries[model.name].close_up(close_up)
    flow_scale = max(close_up.scale, FINEST_FLOW)
    finer = build_model(project, model.name, model.adapter.jobs_folder, flow_scale, meshed)
    return replace(finer, memory=finer.memory + model.memory * model.adapter.reuses_factorisation)


def _checked_adapter(
    project: Project, name: str, solver: SolverChoice, mesh: Mesh, scale: float
) -> tuple[Adapter, Groundwater | None, list[StudyWarning]]:
    """The solver on the mesh, once the mean ground and its loads have been checked there."""
    study = project.study
    ground = project.ground
    kind, options, *_ = solver
    if mesh.origin and mesh.origin.as_it_is:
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
        or any(each.needs_placing for each in mean.loads.applied)
        or any(isinstance(each, Unplaced) for each in mean.loads.water)
    ):
        warnings += soundness.check_unplaced(study, mesh, mean)
        flow = (
            ModelFlow(ground, project.geometries[name], scale, not project.sampling)
            if study.seepage
            else None
        )
        water = Groundwater(ground, mesh, mean, soils, flow)
        mean = water.of_the_mean().at(0)
        warnings = [*warnings, *(flow_warnings(flow) if flow else ())]
    warnings += soundness.check_loads(study, mesh, mean)
    if kind.needs_slope and not (mesh.origin and mesh.origin.as_it_is):
        counts_the_skin = project.sampling and not getattr(options, "least_depth", 0)
        warnings += soundness.check_slope(study, mesh, mean, counts_the_skin)
    with error_context(f"models.{name}", "."):
        return kind(options, mesh, mean, project.folder), water, warnings


def _check_solver(project: Project, name: str, adapter: Adapter) -> None:
    study = project.study
    ground = project.ground
    mesh = adapter.mesh
    if adapter.continues_after_fault and _leads(project, name):
        raise InputError(
            f"models.{name}.on_fault: this method cannot go on past a sample with no FS. Use "
            '"continue" with monte_carlo, or for the target model of arfem.'
        )
    with error_context(f"models.{name}"):
        adapter.check()
    for lens in range(len(study.placed), len(study.soils)):  # the mean ground has none of these
        with error_context(f"models.{name}, with the lenses of {ground.strata.names[lens]}"):
            soils = ground.strata.means(places := elements_of(mesh))
            full = sample_on(
                mesh, ground.means(places, np.where(ground.strata.reach[lens, soils], lens, soils))
            )
            type(adapter)(
                adapter.options, mesh, replace(full, loads=adapter.mean.loads), project.folder
            ).check()


def _leads(project: Project, name: str) -> bool:
    """Whether the model's results decide which samples come next."""
    study = project.study
    stages = list(project.study.stages.values())
    do_all = study.runout or (study.analysis and study.analysis.kind.needs_mechanisms)
    if not (project.sampling and name in (stages if do_all else stages[:1])):
        return False
    return bool(project.analysis.surrogate or study.runout or project.analysis.kind.is_steered)


def _solver_warnings(name: str, adapter: Adapter) -> Iterator[StudyWarning]:
    """A plug-in gives only their text."""
    for each in adapter.warnings():
        yield (StudyWarning("solver", "", each, "") if isinstance(each, str) else each).about(
            f"models.{name}"
        )
