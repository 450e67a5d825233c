"""Refine a mesh where its mechanism dissipates, until FS is near the value on a perfect mesh.

A shear band is as thick as its elements, so FS falls in proportion to their size there. A straight line
through the last few meshes gives FS at no size, and so the error.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from slopewrap.errors import InputError, RunError
from slopewrap.execution.adapter import Response
from slopewrap.execution.choice import bundled_choice
from slopewrap.geometry.drawn import THINNER
from slopewrap.geometry.mesh_size import shortest_scales
from slopewrap.ground.places import elements_of
from slopewrap.mesh.box import EVERYWHERE, Zone
from slopewrap.mesh.mesh import Mesh
from slopewrap.mesh.simplices import bisected
from slopewrap.methods.streams import normals, stream
from slopewrap.model.build import build_model
from slopewrap.model.model import Model, Probe
from slopewrap.model.project import Project
from slopewrap.model.results import Adaptation, AdaptiveStep
from slopewrap.study.study import Study
from slopewrap.warning import StudyWarning

# By dimension: the tolerance, and the most unknowns for one solve and for a run.
DEFAULTS = {2: (0.01, 50_000, 20_000), 3: (0.02, 110_000, 50_000)}
GROWTH, FITTED, MOST_STEPS = {2: 1.4, 3: 1.65}, 4, 16
SAMPLES, SPREAD = 3, 1.5  # of random ground at each step. A wider spread brings out the rarer mechanisms.
RIVAL = 1.2  # a slide within this factor of the weakest on the plain mesh may be the weakest on a fine one
SAME_SLIDE = 0.003  # between the FS of two zones

Answer = tuple[tuple, Response]  # an outcome, with the response


class Solved(NamedTuple):
    fs: float
    answer: Answer
    shares: np.ndarray | None  # of the dissipation. None for a shallow slide in closed form, or for none.


class Refined(NamedTuple):
    """One mesh of a refinement."""

    mesh: Mesh
    step: AdaptiveStep
    size: list[float] | None  # of its elements where it dissipates. None where `shares` is.
    answer: Answer


class _Outcome(NamedTuple):
    """Of the refinement of one zone."""

    steps: list[AdaptiveStep]
    last: Refined
    limit: float


def adapts(project: Project, name: str) -> bool:
    """Unasked, a section is refined only for one solve, and only if FS is known to settle."""
    study, table, solver = project.study, project.study.models[name], project.solvers[name]
    if table.tolerance or table.max_unknowns:
        return True
    if table.element_size is not None or table.file:
        return False
    is_own = (
        solver.kind.is_sensitive and solver.kind.is_bundled and not getattr(solver.options, "load_factor", 0)
    )
    return bool(study.terrain) or (settles(study) and not table.order and is_own and not project.sampling)


def settles(study: Study) -> bool:
    """Whether FS is known to settle as the elements shrink along its shear band."""
    return not (study.reinforcement or (study.seepage and study.seepage.duration))


def answering_model(project: Project, name: str, jobs_folder: Path) -> Model:
    return refined_model(project, name, jobs_folder)[0]


@threadpool_limits.wrap(limits=1)  # the mesh must not depend on the machine's cores
def refined_model(project: Project, name: str, jobs_folder: Path) -> tuple[Model, Answer | None]:
    """With its answer at the mean values, if that is known. The bundled solver refines for any solver."""
    plain = build_model(project, name, jobs_folder)  # so that any mistake is found at once
    if not adapts(project, name):
        return plain, None
    table = project.study.models[name]
    is_asked = bool(table.tolerance or table.max_unknowns or project.study.terrain)
    tolerance = table.tolerance or DEFAULTS[project.dimension][0]
    zones, on_plain = ([EVERYWHERE], None) if project.sampling else _rival_zones(project, plain, is_asked)
    outcomes = [_refine_zone(project, name, zone, tolerance, is_asked) for zone in zones]
    outcomes_with_fs = [outcome for outcome in outcomes if outcome and 0 < outcome.last.step.fs < 1000]
    if not outcomes_with_fs:
        return plain, None
    steps, (mesh, _, size, answer), limit = min(outcomes_with_fs, key=lambda outcome: outcome.last.step.fs)
    # A section's own mesh is kept where it is as good, so that results which were right do not move.
    if on_plain and on_plain.fs <= max(steps[-1].fs, limit * (1 + tolerance)):
        model, answer = plain, on_plain.answer
    else:
        model = build_model(project, name, jobs_folder, refined=(mesh, size or plain.element_size))
    error = answer[1].fs / limit - 1
    found = Adaptation(error=error, extrapolated_fs=limit, tolerance=tolerance, steps=steps)
    is_short = math.isnan(error) or (error > tolerance and not project.sampling)  # a run corrects its Pf
    model = replace(model, adaptation=found, warnings=(*model.warnings, *[_short(name, found)] * is_short))
    return model, answer if table.solver == "builtin" and not table.model_extra else None


def _rival_zones(project: Project, plain: Model, is_asked: bool) -> tuple[list[Zone], Solved | None]:
    """A zone for each slide that might prove the weakest, and the weakest on the plain mesh if that may stand.

    Refinement follows only the slide that wins, so each must be refined by itself.
    """
    zones = project.geometries[plain.name].zones()
    if is_asked and len(zones) == 1:
        return zones, None
    model = build_model(project, plain.name, Path(), solver=bundled_choice(project.study, plain.name))
    solved = _solved(model, [Probe(None, zone) for zone in zones])
    weakest = min(solved, key=lambda each: each.fs)
    rivals: dict[Zone, float] = {}
    for zone, each in reversed(
        list(zip(zones, solved, strict=True))
    ):  # the narrowest zone of a slide is kept
        is_known = any(abs(each.fs - fs) <= SAME_SLIDE * fs for fs in rivals.values())
        if each.fs <= RIVAL * weakest.fs and not (is_known and zone.within is None):
            rivals[zone] = each.fs
    return list(rivals), None if is_asked else weakest


def _refine_zone(
    project: Project, name: str, zone: Zone, tolerance: float, is_asked: bool
) -> _Outcome | None:
    table = project.study.models[name]
    most = table.max_unknowns or DEFAULTS[project.dimension][2 if project.sampling else 1]
    steps: list[AdaptiveStep] = []
    limit = math.nan
    try:
        for last in refinements(project, name, most, Probe(None, zone), for_any_sample=project.sampling):
            steps.append(last.step)
            before, limit = limit, extrapolated(steps) if last.size else last.step.fs
            # A run goes on to its budget, since other samples fail elsewhere.
            is_settled = last.step.fs < limit * (1 + tolerance) and abs(before - limit) < tolerance * limit
            if not last.size or (is_settled and (table.tolerance or not project.sampling)):
                break
    except (RunError, InputError):  # the last mesh that could be solved stands
        if is_asked and not steps:
            raise
    return _Outcome(steps, last, limit) if steps else None


def extrapolated(steps: list[AdaptiveStep]) -> float:
    """NaN until there are three. FS is taken to fall at least as far again as it last moved."""
    if len(steps) < 3:
        return math.nan
    sizes, values = np.array([(step.band, step.fs) for step in steps[-FITTED:]]).T
    # The first meshes may cut the corners of a terrain, so the line is drawn without the oldest too.
    # If FS rose that late, only the last two show how it falls.
    firsts = (0, -3, -2) if values[-3] < values[-2] and sizes[-2] > 1.1 * sizes[-1] else (0, -3)
    limit = min(np.polyfit(sizes[first:], values[first:], 1)[1] for first in firsts)
    return float(np.clip(limit, values[-1] / 2, values[-1] - abs(values[-1] - values[-2])))


def refinements(
    project: Project, name: str, most: int, probe: Probe, for_any_sample: bool = False
) -> Iterator[Refined]:
    """Ever finer meshes for the slide of one probe, up to `most` unknowns."""
    geometry, solver = project.geometries[name], bundled_choice(project.study, name)
    simplices, scales = geometry.start(), shortest_scales(project.study)
    is_random = for_any_sample and project.ground.size
    # Flat elements follow a field that changes faster with depth.
    stretch = (
        float(np.clip(np.sqrt(min(scales[::2]) / scales[1]), 1, 3))
        if is_random and scales[1] < np.inf
        else 1.0
    )
    mesh = geometry.finished(simplices, 0)
    most = most if project.study.models[name].max_unknowns else max(most, 3 * _unknowns(mesh))
    for number in range(MOST_STEPS):
        model = build_model(project, name, Path(), refined=(mesh, [0.0] * mesh.dimension), solver=solver)
        vectors = SPREAD * normals(stream(0, number, 9), SAMPLES, project.ground.size) if is_random else []
        zones = geometry.zones()[1:] if for_any_sample else []
        mean, *others = _solved(model, [probe, *map(Probe, vectors), *(Probe(None, zone) for zone in zones)])
        found = [own.shares for own in (mean, *others) if own.shares is not None]
        sides = elements_of(mesh, averaged=True).sizes
        band = 0.0 if mean.shares is None else float(mean.shares @ mesh.volumes ** (1 / mesh.dimension))
        shares = np.mean(found, axis=0) if found else None
        step = AdaptiveStep(elements=mesh.elements, unknowns=_unknowns(mesh), fs=mean.fs, band=band)
        yield Refined(
            mesh,
            step,
            None if shares is None or mean.shares is None else (shares @ sides).tolist(),
            mean.answer,
        )
        if shares is None or step.unknowns > most / 1.25:
            return
        errors = shares * (1 + sides[:, 1] / scales[1] * bool(is_random))
        errors = errors.reshape(simplices.elements, -1).sum(axis=1)  # an extrusion is refined in its section
        growth = min(GROWTH[mesh.dimension], most / step.unknowns)
        simplices = _finer(simplices, errors, stretch, growth / (THINNER if mesh.extrusion else 1))
        mesh = geometry.finished(simplices, number + 1)


def _finer(simplices: Mesh, shares: np.ndarray, stretch: float, growth: float) -> Mesh:
    """An element's error is its dissipation times its size. Neighbours are halved too, so the least error
    that is refined is found by trial."""
    errors = np.log2(shares * simplices.volumes ** (1 / simplices.dimension) + 1e-300)
    (low, high), finer = errors.max() - np.array([24, 0]), simplices
    for _ in range(9):
        least = (low + high) / 2
        times = np.ceil((errors - least) / 1.4).clip(0, 2 * simplices.dimension).astype(int)
        is_hopeless = np.mean(2.0**times) > growth
        if is_hopeless or (own := bisected(simplices, times, stretch)).elements > growth * simplices.elements:
            low = least
        else:
            high, finer = least, own
    return finer


def _unknowns(mesh: Mesh) -> int:
    return int(np.sum(~mesh.fixed))


def _solved(model: Model, probes: list[Probe]) -> list[Solved]:
    analyse, found = replace(model, beside="response").prepare(), []
    for probe in probes:
        response = (answer := analyse(probe))[1]
        rates = response.solver_sensitivity or response.sensitivity
        shares = np.abs(rates()[:2].sum(axis=0)) if rates else None
        found.append(
            Solved(
                response.fs, answer, shares / shares.sum() if shares is not None and shares.any() else None
            )
        )
    return found


def _short(name: str, found: Adaptation) -> StudyWarning:
    error = (
        "is not known"
        if found.error is None
        else f"is about {found.error:.1%}, so FS is nearer to {found.extrapolated_fs:.3f}"
    )
    problem = f"stopped refining at {found.steps[-1].unknowns:,} unknowns. The error of its mesh {error}."
    remedy = "Raise max_unknowns, or mesh less of the ground."
    return StudyWarning("tolerance-missed", "", problem, remedy).about(f"models.{name}")
