"""Make ever finer meshes for one slide, by halving the elements in which its mechanism dissipates."""

from collections.abc import Generator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from slopewrap.core.errors import Unconverged
from slopewrap.ground.draw import Draw, weakening
from slopewrap.ground.places import elements_of
from slopewrap.mesh.mesh import Mesh
from slopewrap.mesh.simplices import bisected
from slopewrap.model.build import build_model
from slopewrap.model.geometry.drawn import THINNER
from slopewrap.model.geometry.mesh_size import shortest_scales
from slopewrap.model.model import MeshedModel, Probe
from slopewrap.model.project import Project
from slopewrap.model.results import AdaptiveStep
from slopewrap.reliability.methods.streams import normals, stream
from slopewrap.reliability.samples import COLUMNS
from slopewrap.solvers.adapter import Response
from slopewrap.solvers.choice import bundled_choice

GROWTH = {2: 1.4, 3: 1.65}  # of the number of elements at each step, by dimension
MOST_STEPS = 16
SAMPLES = 3  # of random ground at each step
SPREAD = 1.5  # times their usual scatter, which brings out the rarer mechanisms
VERY_WEAK = 4.0  # standard deviations, of one soil in place of a random sample

Answer = tuple[tuple, Response]  # an outcome, with the response


class SolvedSlide(NamedTuple):
    """The weakest slide of one solve, with each element's share of its dissipation."""

    fs: float
    answer: Answer
    shares: np.ndarray | None  # None for a shallow slide in closed form, or if nothing slides

    @property
    def depth(self) -> float:
        """The depth of the sliding mass, in m."""
        return self.answer[0][COLUMNS.index("sliding_depth")]


class Refined(NamedTuple):
    """One mesh of a refinement, and its solution."""

    mesh: Mesh
    step: AdaptiveStep
    size: list[float] | None  # of the elements where the slide dissipates; None if it has no mechanism
    answer: Answer
    rivals: tuple[AdaptiveStep, ...] = ()  # of the other zones on this mesh, if it is for any sample


def refinements(
    project: Project, name: str, most_unknowns: int, probe: Probe, for_any_sample: bool = False
) -> Generator[Refined, None, None]:
    """Ever finer meshes of a model for the slide of one probe, as the bundled solver finds it.

    With `for_any_sample`, they also follow the slide of every zone, and those of some random ground.
    """
    geometry = project.geometries[name]
    solver = bundled_choice(project.study, name)
    simplices = geometry.start()
    scales = shortest_scales(project.study)
    is_random = bool(for_any_sample and project.ground.size)
    metric = geometry.metric()
    if metric is None:
        metric = np.eye(simplices.dimension)
    if is_random and scales[1] < np.inf:  # flat elements follow a field that changes faster with depth
        metric[1, 1] = np.clip(np.sqrt(min(scales[::2]) / scales[1]), 1, 3)
    mesh = geometry.finished(simplices, 0)
    if not project.study.models[name].max_unknowns:
        most_unknowns = max(most_unknowns, 3 * _unknowns(mesh))
    zones = geometry.zones()[1:] if for_any_sample else []
    probes = [probe, *(Probe(None, zone) for zone in zones)]
    weak_soils = _weak_soils(project, mesh) if is_random else []
    for number in range(MOST_STEPS):
        model = build_model(project, name, Path(), refined=(mesh, [0.0] * mesh.dimension), solver=solver)
        guides = _guide_vectors(project, number, weak_soils) if is_random else []
        solved = solve_slides(model, probes, guides)
        step, *rivals = (_step(mesh, slide) for slide in solved[: len(probes)])
        slides = [slide for slide in solved if slide.shares is not None]
        sides = elements_of(mesh, averaged=True).sizes
        size = None
        if solved[0].shares is not None:
            size = np.mean([slide.shares @ sides for slide in slides], axis=0).tolist()
        yield Refined(mesh, step, size, solved[0].answer, tuple(rivals))
        if not slides or step.unknowns > most_unknowns / 1.35:
            return
        # A slide's error is the size of its elements over its own size, so a small one counts for more.
        depths = np.fmax([slide.depth for slide in slides], 0.02 * mesh.depths.max())
        shares = np.average([slide.shares for slide in slides], axis=0, weights=1 / depths)
        if is_random:
            shares *= 1 + sides[:, 1] / scales[1]
        shares = shares.reshape(simplices.elements, -1).sum(axis=1)  # an extrusion is refined in its section
        growth = min(GROWTH[mesh.dimension], most_unknowns / step.unknowns)
        if mesh.extrusion:  # its layers take a part of the growth
            growth /= THINNER
        simplices = _finer(simplices, shares, metric, growth)
        mesh = geometry.finished(simplices, number + 1)


def solve_slides(
    model: MeshedModel, probes: list[Probe], guides: Sequence[np.ndarray] = ()
) -> list[SolvedSlide]:
    """The slide of each probe, and then of each guide.

    A guide is a sample that only steers the refinement, so one that cannot be solved is left out.
    """
    analyse = replace(model, extra_outputs="response").prepare()
    answers = [analyse(probe) for probe in probes]
    for vector in guides:
        with suppress(Unconverged):
            answers.append(analyse(vector))
    return [
        SolvedSlide(response.fs, (outcome, response), _dissipation_shares(response))
        for outcome, response in answers
    ]


def _weak_soils(project: Project, mesh: Mesh) -> list[np.ndarray]:
    """For each random soil, a vector that makes it alone very weak."""
    draw = Draw.on(project.ground, mesh)
    directions = {soil: weakening(properties) for soil, (_, _, properties) in draw.random.items()}
    return [VERY_WEAK * draw.shift(soil, direction) for soil, direction in directions.items() if direction]


def _guide_vectors(project: Project, step: int, weak_soils: list[np.ndarray]) -> list[np.ndarray]:
    """The samples that steer one step. The weak soils take turns, and at least one sample stays random."""
    vectors = list(SPREAD * normals(stream(0, step, 9), SAMPLES, project.ground.size))
    count = min(len(weak_soils), SAMPLES - 1)
    for place in range(count):
        vectors[-1 - place] = weak_soils[(step * count + place) % len(weak_soils)]
    return vectors


def _step(mesh: Mesh, slide: SolvedSlide) -> AdaptiveStep:
    refined_part = mesh
    # A single layer never gets thinner, and its length says nothing of the band.
    if mesh.extrusion and mesh.extrusion.layers == 1:
        refined_part = mesh.extrusion.section
    band = 0.0
    if slide.shares is not None:
        band = float(slide.shares @ refined_part.volumes ** (1 / refined_part.dimension))
    return AdaptiveStep(elements=mesh.elements, unknowns=_unknowns(mesh), fs=slide.fs, band=band)


def _finer(simplices: Mesh, shares: np.ndarray, metric: np.ndarray, growth: float) -> Mesh:
    """Halve the elements with the largest errors, so that their number grows by at most `growth`.

    An element's error is its dissipation times its size. Its neighbours are halved too, so the least error
    that is refined is found by bisection.
    """
    log_errors = np.log2(shares * simplices.volumes ** (1 / simplices.dimension) + 1e-300)
    high = log_errors.max()
    low = high - 24
    finer = simplices
    for _ in range(9):
        least = (low + high) / 2
        halvings = np.ceil((log_errors - least) / 1.4).clip(0, 2 * simplices.dimension).astype(int)
        if np.mean(2.0**halvings) > growth:  # too many even without the neighbours
            low = least
            continue
        trial = bisected(simplices, halvings, metric)
        if trial.elements > growth * simplices.elements:
            low = least
        else:
            high = least
            finer = trial
    return finer


def _unknowns(mesh: Mesh) -> int:
    return int(np.sum(~mesh.fixed))


def _dissipation_shares(response: Response) -> np.ndarray | None:
    sensitivity = response.solver_sensitivity or response.sensitivity
    if not sensitivity:
        return None
    dissipation = np.abs(sensitivity()[:2].sum(axis=0))  # by cohesion and by friction
    return dissipation / dissipation.sum() if dissipation.any() else None
