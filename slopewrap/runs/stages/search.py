"""The stage that searches for the failure modes, before any sample is drawn."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from slopewrap.actions.strength.elastic import UNYIELDING
from slopewrap.core.errors import InputError
from slopewrap.failure.bank.bank import MechanismBank
from slopewrap.failure.modes.directions import directions
from slopewrap.failure.modes.failure_modes import FailureModes, unsolved_pf
from slopewrap.failure.modes.search import ModeFinder, Solve
from slopewrap.mesh.box import Zone
from slopewrap.model.build import build_model
from slopewrap.model.fingerprint import fingerprint
from slopewrap.model.model import MeshedModel, Probe
from slopewrap.model.project import Project
from slopewrap.reliability.likeness import separation
from slopewrap.reliability.methods.streams import stream
from slopewrap.runs.probes import Prober
from slopewrap.runs.results import Conventions, ModeSearch, SearchedMode
from slopewrap.solvers.choice import bundled_choice

SAME_FS = 1.005  # the most by which a zone may raise the FS of a slide that it holds


class Searched(NamedTuple):
    """The failure modes that a search found, with the model and the zones in which it looked."""

    modes: FailureModes
    model: MeshedModel
    zones: list[Zone]
    radius: float
    unsolved_pf: float

    def probe(self, mode: int, prober: Prober) -> Probe:
        """The solved ground nearest to a mode's design point, in the narrowest zone that holds its slide."""
        solves = self.modes.solves
        modes = self.modes.modes
        nearest = solves[modes.solves[mode]]
        outcomes = np.array([solve.outcome for solve in solves])
        is_alike = separation(modes.slides[[mode]], outcomes)[0] < 1
        zones = [self.zones[solve.zone] for solve, alike in zip(solves, is_alike, strict=True) if alike]
        masks = {zone: zone.unyielding(self.model.mesh) for zone in zones if zone.within}
        unyielding_counts = {zone: int(mask.sum()) for zone, mask in masks.items() if mask is not None}
        for zone in sorted(unyielding_counts, key=lambda zone: -unyielding_counts[zone]):
            # A neighbour's zone may have a part of the slide, which is like it but stronger.
            [solved] = prober(self.model, [Probe(nearest.vector, zone)], with_mechanisms=True)
            if solved.outcome["solver_fs"] <= SAME_FS * nearest.outcome["solver_fs"]:
                return Probe(nearest.vector, zone)
        return Probe(nearest.vector, self.zones[nearest.zone])

    def is_shallow(self, mode: int) -> bool:
        """Whether a mode's mechanism is a shallow slide of a face."""
        mechanisms = self.modes.solves[self.modes.modes.solves[mode]].mechanisms
        return bool(mechanisms and mechanisms.is_shallow[0])


def gives_mechanisms(project: Project, name: str) -> bool:
    """Whether a model's solver gives the mechanism of FS with each solve."""
    solver = project.solvers[name]
    return solver.kind.is_sensitive and not getattr(solver.options, "load_factor", False)


def is_bundled_elements(project: Project, name: str) -> bool:
    """Whether a model uses the bundled finite elements to find FS, and not a load factor."""
    return gives_mechanisms(project, name) and project.solvers[name].kind.is_bundled


def model_to_search(project: Project, models: Sequence[MeshedModel]) -> MeshedModel | None:
    """The model in which to search for the failure modes, or None.

    It is the first of the stages' models that gives mechanisms. Failing that, it is the bundled solver on
    the first one's mesh, if the method aims its samples and that solver can analyse the same slope.
    """
    for model in models:
        if gives_mechanisms(project, model.name):
            return model
    first = models[0]
    analysis = project.analysis
    is_same_failure = analysis.response == "fs" or analysis.threshold == 1
    is_users_deck = first.mesh.origin and first.mesh.origin.as_it_is
    is_aimed = analysis.kind.is_steered and not analysis.kind.is_linear
    if not (is_aimed and first.adapter.needs_slope and is_same_failure) or is_users_deck:
        return None
    try:
        solver = bundled_choice(project.study, first.name)
        meshed = (first.mesh, first.element_size)
        twin = build_model(project, first.name, first.adapter.jobs_folder, refined=meshed, solver=solver)
    except InputError:  # it cannot honour the study
        return None
    return replace(twin, fingerprint=fingerprint(twin.fingerprint, first.fingerprint, "bundled"))


@threadpool_limits.wrap(limits=1)  # so that a continued run meets the same last digits
def search_modes(project: Project, model: MeshedModel, prober: Prober, threshold: float) -> Searched:
    """Search a model for the modes in which its FS falls to the threshold."""
    assert model.ground
    zones = project.geometries[model.name].zones()
    if not model.adapter.is_bundled:
        zones = zones[:1]

    def solve(vectors: Sequence[np.ndarray], zone_numbers: Sequence[int]) -> list[Solve]:
        probes = [
            Probe(vector, zones[zone_number])
            for vector, zone_number in zip(vectors, zone_numbers, strict=True)
        ]
        solved = prober(model, probes, with_mechanisms=True)
        rows = zip(vectors, zone_numbers, solved, strict=True)
        return [
            Solve(vector, zone_number, result.outcome, result.mechanisms)
            for vector, zone_number, result in rows
        ]

    empty_bank = partial(MechanismBank, model.ground, model.mesh)
    bank = empty_bank()
    # The modes are the slope's own, so every seed has the same.
    random = stream(0, 0, 17)
    search = ModeFinder(bank, solve, directions(model.ground, bank.draw), len(zones), threshold, random)
    modes = FailureModes.of(search, threshold, empty_bank)
    return Searched(modes, model, zones, search.radius(), unsolved_pf(search))


def describe(searched: Searched, prober: Prober, is_of_the_answer: bool) -> ModeSearch:
    """The search as a run's results show it. Its `is_of_the_answer` says if the target has those modes."""
    modes = searched.modes.modes
    columns = zip(modes.slides, modes.corrected_indices, modes.rates, modes.to_limit, strict=True)
    rows = []
    for slide, index, rate, ratio in columns:
        mass = {name: slide[name] for name in SearchedMode.model_fields if name.startswith("sliding")}
        rows.append(SearchedMode(**mass, reliability_index=index, rate=rate, fs_ratio=ratio))
    return ModeSearch(
        model=searched.model.name,
        is_of_the_answer=is_of_the_answer,
        threshold=searched.modes.threshold,
        radius=searched.radius,
        unsolved_pf=searched.unsolved_pf,
        modes=rows,
        evaluations=len(prober.seconds),
        seconds=prober.total_seconds,
    )


def without_conventions(searched: Searched, prober: Prober) -> Conventions | None:
    """FS at the likeliest design point with no dilation, and with no tensile strength."""
    model = searched.model
    modes = searched.modes.modes
    if not len(modes.slides) or getattr(model.adapter.options, "drucker_prager", None):
        return None
    likeliest = int(modes.corrected_indices.argmin())
    mean = model.adapter.mean
    is_soil = mean.cohesion < UNYIELDING
    has_friction = bool(mean.tan_friction_angle[is_soil].any())
    zeroed_keys = ["dilation_angle"] if has_friction and mean.dilation_angle[is_soil].any() else []
    if not searched.is_shallow(likeliest) and mean.tensile_strength[is_soil].any():
        zeroed_keys.append("tensile_strength")
    probe = searched.probe(likeliest, prober)
    probes = [probe._replace(zeroed=key) for key in ("", *zeroed_keys)]
    usual, *solved = prober(model, probes, with_mechanisms=True)
    ratios = {"dilation_angle": 1.0, "tensile_strength": 1.0}
    for key, solve in zip(zeroed_keys, solved, strict=True):
        ratios[key] = solve.outcome["solver_fs"] / (usual.outcome["solver_fs"] or math.nan)
    return Conventions(
        is_associated=not mean.dilates_less,
        has_cut_off=bool(np.isfinite(mean.tensile_strength).any()),
        fs_with_no_dilation=searched.modes.threshold * ratios["dilation_angle"],
        fs_with_no_tension=searched.modes.threshold * ratios["tensile_strength"],
    )
