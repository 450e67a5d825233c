"""Refine a mesh where its mechanism dissipates, until FS is near the value on a perfect mesh."""

import math
from collections.abc import Generator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from slopewrap.core.errors import InputError, RunError, Unconverged
from slopewrap.ground.draw import Draw, weakening
from slopewrap.ground.places import elements_of
from slopewrap.mesh.box import EVERYWHERE, Zone
from slopewrap.mesh.mesh import Mesh
from slopewrap.mesh.simplices import bisected
from slopewrap.model.build import build_model
from slopewrap.model.extrapolation import extrapolated
from slopewrap.model.geometry.drawn import THINNER
from slopewrap.model.geometry.mesh_size import shortest_scales
from slopewrap.model.left_out import left_out_faces, refuse_narrow_loads
from slopewrap.model.model import MeshedModel, Probe
from slopewrap.model.project import Project
from slopewrap.model.refinement_warnings import refinement_warnings
from slopewrap.model.results import Adaptation, AdaptiveStep
from slopewrap.reliability.methods.streams import normals, stream
from slopewrap.reliability.samples import COLUMNS
from slopewrap.solvers.adapter import Response
from slopewrap.solvers.choice import bundled_choice

# By dimension: the tolerance, and the most unknowns for one solve and for a run.
DEFAULTS = {2: (0.01, 50_000, 20_000), 3: (0.02, 110_000, 50_000)}
GROWTH = {2: 1.4, 3: 1.65}
MOST_STEPS = 16
SAMPLES, SPREAD = 3, 1.5  # of random ground at each step. A wider spread brings out the rarer mechanisms.
VERY_WEAK = 4.0  # standard deviations, of one soil in place of a random sample
RIVAL = 1.2  # a slide within this factor of the weakest on the plain mesh may be the weakest on a fine one
TERRAIN_RIVAL = 1.6  # the same on a terrain, whose first mesh is much coarser
DOUBT = 2.0  # a rival is dropped if it would lose even with this many times its estimated error
SAME_SLIDE = 0.003  # between the FS of two zones

Answer = tuple[tuple, Response]  # an outcome, with the response


class SolvedSlide(NamedTuple):
    fs: float
    answer: Answer
    shares: np.ndarray | None  # of the dissipation. None for a shallow slide in closed form, or for none.

    def of_slide(self, column: str) -> float:
        return self.answer[0][COLUMNS.index(column)]


class Refined(NamedTuple):
    """One mesh of a refinement."""

    mesh: Mesh
    step: AdaptiveStep
    size: list[float] | None  # of its elements where it dissipates. None where `shares` is.
    answer: Answer
    rivals: tuple[AdaptiveStep, ...] = ()  # of the other zones on this mesh, if it is for any sample


class _Refinement:
    """That of one zone, which goes on a mesh at a time."""

    def __init__(self, project: Project, name: str, zone: Zone, tolerance: float) -> None:
        table = project.study.models[name]
        most = table.max_unknowns or int(DEFAULTS[project.dimension][2 if project.sampling else 1])
        self._meshes = refinements(project, name, most, Probe(None, zone), for_any_sample=project.sampling)
        self._tolerance = tolerance
        # On a terrain's coarsest meshes FS may hardly move, although it is still too high.
        self._fewest_unknowns = most / 4 if project.study.terrain else 0
        # A run goes on to its budget, since other samples fail elsewhere.
        self._stops_if_settled = bool(table.tolerance or not project.sampling)
        self.series: list[Refined] = []
        self.limit = math.nan
        self.is_done = False

    @property
    def fs(self) -> float:
        """The best estimate."""
        return self.series[-1].step.fs if math.isnan(self.limit) else self.limit

    @property
    def least_fs(self) -> float:
        """The least that it might yet prove to be."""
        if math.isnan(self.limit):
            return -math.inf
        fs = self.series[-1].step.fs
        return fs - DOUBT * (fs - self.limit)

    def advance(self, must_solve: bool) -> None:
        try:
            self.series.append(next(self._meshes))
        except (StopIteration, RunError, InputError):  # the last mesh that could be solved stands
            if must_solve and not self.series:
                raise
            self.is_done = True
            return
        before = self.limit
        last = self.series[-1]
        self.limit = _limit(self.series)
        allowed = self._tolerance * self.limit
        is_settled = last.step.fs - self.limit < allowed and abs(before - self.limit) < allowed
        is_settled = is_settled and last.step.unknowns >= self._fewest_unknowns
        if not last.size or (is_settled and self._stops_if_settled):
            self.is_done = True
            self._meshes.close()  # which frees its factorisation


def adapts(project: Project, name: str) -> bool:
    """Unasked, a section is refined only for one solve, and only if FS is known to settle."""
    study = project.study
    table = project.study.models[name]
    solver = project.solvers[name]
    if table.tolerance or table.max_unknowns:
        return True
    if table.element_size is not None or table.file:
        return False
    is_own = (
        solver.kind.is_sensitive and solver.kind.is_bundled and not getattr(solver.options, "load_factor", 0)
    )
    return bool(study.terrain) or (study.settles and not table.order and is_own and not project.sampling)


def answering_model(project: Project, name: str, jobs_folder: Path) -> MeshedModel:
    return refined_model(project, name, jobs_folder)[0]


@threadpool_limits.wrap(limits=1)  # the mesh must not depend on the machine's cores
def refined_model(project: Project, name: str, jobs_folder: Path) -> tuple[MeshedModel, Answer | None]:
    """With its answer at the mean values, if that is known. The bundled solver refines for any solver."""
    plain = build_model(project, name, jobs_folder)  # so that any mistake is found at once
    if not adapts(project, name):
        return plain, None
    table = project.study.models[name]
    is_asked = bool(table.tolerance or table.max_unknowns or project.study.terrain)
    tolerance = table.tolerance or DEFAULTS[project.dimension][0]
    zones, on_plain = ([EVERYWHERE], None) if project.sampling else _rival_zones(project, plain, is_asked)
    best = _weakest([_Refinement(project, name, zone, tolerance) for zone in zones], tolerance, is_asked)
    if not best:
        return plain, None
    steps = [each.step for each in best.series]
    last = best.series[-1]
    limit = best.limit
    # A section's own mesh is kept where it is as good, so that results which were right do not move.
    if on_plain and on_plain.fs <= max(last.step.fs, limit * (1 + tolerance)):
        model = plain
        answer = on_plain.answer
    else:
        model = build_model(project, name, jobs_folder, refined=(last.mesh, last.size or plain.element_size))
        answer = last.answer
    mesh_fs = answer[1].fs
    if model is plain and on_plain and on_plain.shares is None:  # a closed form has no error of the mesh
        limit = mesh_fs
    adaptation = Adaptation(
        mesh_fs=mesh_fs, error=mesh_fs / limit - 1, extrapolated_fs=limit, tolerance=tolerance, steps=steps
    )
    fs = adaptation.extrapolated_fs or mesh_fs
    refuse_narrow_loads(project, name, fs, plain.element_size[0])
    left_out = left_out_faces(project, name, fs)
    of_refinement = refinement_warnings(project, name, adaptation, answer[0])
    warnings = (*model.warnings, *of_refinement, *left_out.warnings)
    model = replace(model, adaptation=adaptation, warnings=warnings, left_out_pf=left_out.pf)
    return model, answer if table.solver == "builtin" and not table.model_extra else None


def limit_ratio(project: Project, adaptation: Adaptation) -> float:
    """The FS that `solve` gives, over that of the model's mesh."""
    if adaptation.error is None or not project.study.settles:
        return 1.0
    is_plain = adaptation.mesh_fs != adaptation.steps[-1].fs
    if is_plain and project.dimension == 2 and adaptation.error <= adaptation.tolerance:
        return 1.0
    return 1 / (1 + adaptation.error)


def _rival_zones(
    project: Project, plain: MeshedModel, is_asked: bool
) -> tuple[list[Zone], SolvedSlide | None]:
    """A zone for each slide that might prove the weakest, and the plain mesh's weakest if that may stand.

    Refinement follows only the slide that wins, so each must be refined by itself.
    """
    zones = project.geometries[plain.name].zones()
    if is_asked and len(zones) == 1:
        return zones, None
    model = build_model(project, plain.name, Path(), solver=bundled_choice(project.study, plain.name))
    solved = _solved(model, [Probe(None, zone) for zone in zones])
    weakest = min(solved, key=lambda each: each.fs)
    most_fs = (TERRAIN_RIVAL if project.study.terrain else RIVAL) * weakest.fs
    rivals: dict[Zone, float] = {}
    for zone, each in zip(zones[::-1], solved[::-1], strict=True):  # the narrowest zone of a slide is kept
        is_known = any(abs(each.fs - fs) <= SAME_SLIDE * fs for fs in rivals.values())
        if each.fs <= most_fs and not (is_known and zone.within is None):
            rivals[zone] = each.fs
    return list(rivals), None if is_asked else weakest


def _weakest(rivals: list[_Refinement], tolerance: float, is_asked: bool) -> _Refinement | None:
    """The slide that might be the weakest is refined next, until no other could beat one that is done."""
    while True:
        done = [each for each in rivals if each.is_done and each.series and 0 < each.fs < 1000]
        best = min(done, key=lambda each: each.fs, default=None)
        fs_to_beat = best.fs * (1 + tolerance) if best else math.inf
        going = [each for each in rivals if not each.is_done and each.least_fs <= fs_to_beat]
        if not going:
            return best
        min(going, key=lambda each: each.least_fs).advance(must_solve=is_asked)


def _limit(series: list[Refined]) -> float:
    """A run's mesh serves every zone, and a slide with a larger error may be the weakest in the limit."""
    last = series[-1]
    if not last.size:
        return last.step.fs
    limit = extrapolated([each.step for each in series])
    for steps in zip(*(each.rivals for each in series), strict=True):
        is_other_slide = steps[-1].fs > (1 + SAME_SLIDE) * last.step.fs
        if is_other_slide and all(step.band for step in steps):
            limit = min(limit, extrapolated(steps))
    return limit


def refinements(
    project: Project, name: str, most: int, probe: Probe, for_any_sample: bool = False
) -> Generator[Refined, None, None]:
    """Ever finer meshes for the slide of one probe, up to `most` unknowns."""
    geometry = project.geometries[name]
    solver = bundled_choice(project.study, name)
    simplices = geometry.start()
    scales = shortest_scales(project.study)
    is_random = bool(for_any_sample and project.ground.size)
    metric = geometry.metric()
    metric = np.eye(simplices.dimension) if metric is None else metric
    if is_random and scales[1] < np.inf:  # flat elements follow a field that changes faster with depth
        metric[1, 1] = np.clip(np.sqrt(min(scales[::2]) / scales[1]), 1, 3)
    mesh = geometry.finished(simplices, 0)
    if not project.study.models[name].max_unknowns:
        most = max(most, 3 * _unknowns(mesh))
    zones = geometry.zones()[1:] if for_any_sample else []
    weak_soils = _weak_soils(project, mesh) if is_random else []
    for number in range(MOST_STEPS):
        model = build_model(project, name, Path(), refined=(mesh, [0.0] * mesh.dimension), solver=solver)
        vectors = _samples(project, number, weak_soils) if is_random else []
        solved = _solved(model, [probe, *(Probe(None, zone) for zone in zones)], vectors)
        step, *rivals = (_step(mesh, each) for each in solved[: 1 + len(zones)])
        slides = [each for each in solved if each.shares is not None]
        sides = elements_of(mesh, averaged=True).sizes
        size = None
        if solved[0].shares is not None:
            size = np.mean([each.shares @ sides for each in slides], axis=0).tolist()
        yield Refined(mesh, step, size, solved[0].answer, tuple(rivals))
        if not slides or step.unknowns > most / 1.35:
            return
        # A slide's error is the size of its elements over its own size, so a small one counts for more.
        depths = np.fmax([each.of_slide("sliding_depth") for each in slides], 0.02 * mesh.depths.max())
        errors = np.average([each.shares for each in slides], axis=0, weights=1 / depths)
        if is_random:
            errors *= 1 + sides[:, 1] / scales[1]
        errors = errors.reshape(simplices.elements, -1).sum(axis=1)  # an extrusion is refined in its section
        growth = min(GROWTH[mesh.dimension], most / step.unknowns)
        simplices = _finer(simplices, errors, metric, growth / (THINNER if mesh.extrusion else 1))
        mesh = geometry.finished(simplices, number + 1)


def _weak_soils(project: Project, mesh: Mesh) -> list[np.ndarray]:
    """For each random soil, a vector that makes it alone very weak."""
    draw = Draw.on(project.ground, mesh)
    ways = {soil: weakening(properties) for soil, (_, _, properties) in draw.random.items()}
    return [VERY_WEAK * draw.shift(soil, way) for soil, way in ways.items() if way]


def _samples(project: Project, number: int, weak_soils: list[np.ndarray]) -> list[np.ndarray]:
    """Those of one step. The weak soils take turns, and at least one sample stays random."""
    vectors = list(SPREAD * normals(stream(0, number, 9), SAMPLES, project.ground.size))
    count = min(len(weak_soils), SAMPLES - 1)
    for place in range(count):
        vectors[-1 - place] = weak_soils[(number * count + place) % len(weak_soils)]
    return vectors


def _step(mesh: Mesh, solved: SolvedSlide) -> AdaptiveStep:
    # A single layer never gets thinner, and its length says nothing of the band.
    is_plane = mesh.extrusion is not None and mesh.extrusion.layers == 1
    meshed = mesh.extrusion.section if mesh.extrusion and is_plane else mesh
    band = 0.0 if solved.shares is None else float(solved.shares @ meshed.volumes ** (1 / meshed.dimension))
    return AdaptiveStep(elements=mesh.elements, unknowns=_unknowns(mesh), fs=solved.fs, band=band)


def _finer(simplices: Mesh, shares: np.ndarray, metric: np.ndarray, growth: float) -> Mesh:
    """An element's error is its dissipation times its size. Neighbours are halved too, so the least error
    that is refined is found by trial."""
    errors = np.log2(shares * simplices.volumes ** (1 / simplices.dimension) + 1e-300)
    low, high = errors.max() - np.array([24, 0])
    finer = simplices
    for _ in range(9):
        least = (low + high) / 2
        times = np.ceil((errors - least) / 1.4).clip(0, 2 * simplices.dimension).astype(int)
        is_hopeless = np.mean(2.0**times) > growth
        if (
            is_hopeless
            or (trial := bisected(simplices, times, metric)).elements > growth * simplices.elements
        ):
            low = least
        else:
            high = least
            finer = trial
    return finer


def _unknowns(mesh: Mesh) -> int:
    return int(np.sum(~mesh.fixed))


def _solved(model: MeshedModel, probes: list[Probe], guides: Sequence[np.ndarray] = ()) -> list[SolvedSlide]:
    """The `guides` are samples that only steer refinement, so one that cannot be solved is left out."""
    analyse = replace(model, extra_outputs="response").prepare()
    answers = [analyse(probe) for probe in probes]
    for vector in guides:
        with suppress(Unconverged):
            answers.append(analyse(vector))
    return [SolvedSlide(answer[1].fs, answer, _dissipation_shares(answer[1])) for answer in answers]


def _dissipation_shares(response: Response) -> np.ndarray | None:
    if not (rates := response.solver_sensitivity or response.sensitivity):
        return None
    dissipation = np.abs(rates()[:2].sum(axis=0))
    return dissipation / dissipation.sum() if dissipation.any() else None
