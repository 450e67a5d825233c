"""Runs that cannot be done, or would not fit in memory."""

import importlib.util
from collections.abc import Mapping

import numpy as np

from slopewrap.core import machine
from slopewrap.core.errors import InputError
from slopewrap.ground.ground import Ground
from slopewrap.mesh.mesh import Mesh
from slopewrap.model.geometry.geometry import Forecast, Geometry
from slopewrap.solvers.adapter import MeshSize
from slopewrap.solvers.choice import SolverChoice
from slopewrap.study.analysis import Analysis, Surrogate
from slopewrap.study.study import StudyDefinition


def check_first_solver(study: StudyDefinition, solvers: Mapping[str, SolverChoice]) -> None:
    """Refuse a first model that gives no mechanisms, if the method needs them."""
    if not (study.analysis and study.analysis.kind.needs_mechanisms):
        return
    name = next(iter(study.stages.values()))
    if not solvers[name].kind.is_sensitive or getattr(solvers[name].options, "load_factor", False):
        raise InputError(
            f"analysis.method: '{study.analysis.method}' needs the mechanisms of FS from its first model, "
            f"and '{name}' gives none. Give a model with solver = \"builtin\" and no load_factor as "
            f"preliminary, and '{name}' as target; or use another method."
        )


def check_same_slides(study: StudyDefinition, solvers: Mapping[str, SolverChoice]) -> None:
    """Refuse a first model that allows other slides than the target, since the modes are found in it."""
    names = list(study.stages.values()) if study.analysis else []
    if not names:
        return
    first = solvers[names[0]]
    target = solvers[names[-1]]
    if not (first.kind.is_sensitive and target.kind.is_sensitive and target.kind.is_bundled):
        return
    for key in ("least_depth", "toward", "within"):
        in_first = getattr(first.options, key, None) or None
        in_target = getattr(target.options, key, None) or None
        if in_first != in_target:
            raise InputError(
                f"models.{names[0]}.{key}: differs from that of the target, '{names[-1]}', so the two "
                f"models would fail in different ways. Give both the same {key}."
            )


def check_sampling(analysis: Analysis, size: int, planned: int) -> None:
    """Refuse a study with nothing random, or one that its method or this machine cannot sample.

    A vector has `size` variables, and `planned` counts the first stage's analyses.
    """
    if not size:
        raise InputError(
            "soils: nothing is random, so there is nothing to sample. Give a property a distribution, as "
            'in cohesion = { distribution = "lognormal", mean = 30, cov = 0.3 }.'
        )
    if objection := analysis.kind.objection(size, planned):
        raise InputError(f"analysis.method: {objection}")
    if analysis.surrogate:
        _check_installed(analysis.surrogate)
    refuse_beyond_memory(
        f"analysis.samples: asks for {analysis.samples * analysis.repeats:,} samples of {size:,} variables",
        analysis.kind.memory(size),
        "Use fewer, or raise field.variance_error.",
    )


def worker_memory(
    geometry: Geometry, scale: float, ground: Ground | None, refined: Mesh | None = None
) -> float:
    """The bytes that a worker will need for a mesh that is not made yet. It raises if they are not free."""
    forecast = _forecast_of_refined(refined, geometry.name) if refined else geometry.forecast(scale)
    if not forecast:
        return 2e8
    size, section_elements, key = forecast
    elements = section_elements * max(size.layers, 1)
    memory = 1e8 + 1200 * elements * size.order + geometry.solver.kind.memory(size)
    if ground:
        memory += sum(soil.memory(section_elements) for soil in ground.soils.values())
    refuse_beyond_memory(
        f"{key}: gives about {elements:,.0f} elements",
        memory,
        "Allow fewer." if refined else "Use larger ones.",
    )
    return memory


def _forecast_of_refined(mesh: Mesh, name: str) -> Forecast:
    section = mesh.extrusion.section if mesh.extrusion else mesh
    layers = mesh.extrusion.layers if mesh.extrusion else 0
    corners = np.unique(np.concatenate(section.corners(), axis=None))
    size = MeshSize(mesh.dimension, mesh.order, len(corners), layers)
    return Forecast(size, section.elements, f"models.{name}.max_unknowns")


def refuse_beyond_memory(what: str, needed: float, advice: str) -> None:
    """Refuse work that needs more bytes than are free, with a message that begins with `what`."""
    if needed > machine.memory():
        raise InputError(
            f"{what}, which need about {needed / 1e9:,.1f} GB of memory; {machine.memory() / 1e9:.1f} GB "
            f"are free. {advice}"
        )


def _check_installed(table: Surrogate) -> None:
    if table.kind == "cnn" and not importlib.util.find_spec("torch"):
        raise InputError(
            'analysis.surrogate.kind: needs PyTorch. In slopewrap\'s folder, run `pip install ".[cnn]"`.'
        )
