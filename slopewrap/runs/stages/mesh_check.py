"""The error of the mesh: for each failure mode before sampling, or else for some samples after it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy.optimize import brentq
from scipy.special import log_ndtr, logsumexp, softmax

from slopewrap.failure.modes.failure_modes import Modes
from slopewrap.failure.modes.search import BEYOND, LISTED
from slopewrap.model.adaptive import adapts
from slopewrap.model.model import MeshedModel, Probe
from slopewrap.model.project import Project
from slopewrap.reliability.likeness import separation
from slopewrap.reliability.methods.first_order import rounded
from slopewrap.reliability.methods.streams import normals, stream
from slopewrap.reliability.risk.statistics import merge
from slopewrap.reliability.samples import with_mesh_ratios
from slopewrap.runs import mesh_limits as limits
from slopewrap.runs.evaluator import Stage
from slopewrap.runs.mesh_limits import Limit
from slopewrap.runs.probes import Prober
from slopewrap.runs.results import MeshStudy
from slopewrap.runs.stages.search import Searched, is_bundled_elements
from slopewrap.runs.storage.store import Store

MOST_SAMPLES = {2: 12, 3: 4}  # of a field, by dimension
MOST_CHECKED = {2: 5, 3: 2}  # modes
WORST_ERROR = 0.15  # of FS: a mode is checked if so large an error would make it matter
PF_ERROR = 0.08  # refinement stops once the error of its FS would change Pf by no more than this share
ALLOWED_ERRORS = (0.0027, 0.015)  # but that error is kept in this range
LARGE_CORRECTION = 0.03  # of FS, beyond which it is found again where it puts the design point
LEAST_SHARE = 0.1  # of Pf, for a mode to be worth that
SUDDEN = 3.0  # a rate at which even the worst error of FS hardly moves the design point
EXACT = Limit(1.0, 0.001, [], [])  # a shallow slide in closed form


def is_wanted(project: Project) -> bool:
    analysis = project.analysis
    name = project.target
    is_asked = project.solvers[name].kind.is_bundled if analysis.mesh_check is None else analysis.mesh_check
    return is_asked and (project.geometries[name].is_drawn or adapts(project, name))


def is_by_mode(project: Project, searched: Searched | None) -> bool:
    return bool(
        searched and len(searched.modes.modes.slides) and is_bundled_elements(project, project.target)
    )


def check_modes(
    project: Project,
    searched: Searched,
    target: MeshedModel,
    prober: Prober,
    store: Store,
    note: Callable[[str], None],
) -> tuple[Searched, MeshStudy | None]:
    """The modes with their ratios. The study is None if that of the likeliest could not be found."""
    modes = searched.modes.modes
    check = _ModeCheck(project, searched, target, prober, store)
    to_target, to_limit = np.ones((2, len(modes.slides)))
    checked: dict[int, Limit] = {}
    for mode in range(len(modes.slides)):
        known = modes._replace(to_target=to_target, to_limit=to_limit)
        if not check.is_needed(mode, checked, known):
            continue
        note(f"Checking the mesh for the slide at x = {modes.slides['sliding_x'][mode]:.1f}.")
        to_target[mode], limit = check(mode, least_index=known.corrected_indices[[*checked, mode]].min())
        if not (limit or checked):
            return searched, None
        if limit:
            checked[mode], to_limit[mode] = limit, limit.ratio
    for mode in set(range(len(modes.slides))) - checked.keys():
        if (twin := check.most_alike(mode, list(checked))) is not None:
            to_target[mode], to_limit[mode] = to_target[twin], to_limit[twin]
    searched = searched._replace(modes=searched.modes.with_ratios(to_target.round(5), to_limit.round(5)))
    return searched, _combined(searched.modes.modes, checked, prober)


class _ModeCheck:
    def __init__(
        self, project: Project, searched: Searched, target: MeshedModel, prober: Prober, store: Store
    ) -> None:
        self._project = project
        self._searched = searched
        self._target = target
        self._prober = prober
        self._store = store
        self._modes = searched.modes.modes
        self._is_even = bool(project.ground.shared.all())

    @property
    def _is_prismatic(self) -> bool:
        """Whether every section of an extrusion is the same, and cheap to solve by itself."""
        study = self._project.study
        is_varied = study.loads_vary_along or study.reinforcement or study.seepage or not self._is_even
        return bool(self._target.mesh.extrusion) and not is_varied

    def is_needed(self, mode: int, checked: dict[int, Limit], known: Modes) -> bool:
        if not checked:
            return True
        if len(checked) >= MOST_CHECKED[self._project.dimension] or self._target.adaptation:
            return False
        if known.rates[mode] > SUDDEN:
            return False
        least = max(known.corrected_indices[list(checked)].min(), 0)
        twin = self.most_alike(mode, list(checked))
        if twin is None:
            is_listed = self._project.dimension == 2 and (
                known.indices[mode] < LISTED or self._is_usual(mode)
            )
            return is_listed or known.indices[mode] - WORST_ERROR / known.rates[mode] < least + BEYOND
        # A field's slides shade into each other, so a lesser one can take the ratio of its neighbour.
        doubt, lag = (WORST_ERROR / 3, 1.0) if self._is_even else (0.0, 0.0)
        index = known.indices[mode] + (math.log(known.ratios[twin]) - doubt) / known.rates[mode]
        return bool(index < least + lag)

    def most_alike(self, mode: int, others: list[int]) -> int | None:
        """One whose mesh is about as good for it. None if their slides are too unlike."""
        slides = self._modes.slides
        is_shallow = self._searched.is_shallow
        gaps = separation(slides[[mode]], slides[others])[0]
        gaps[[is_shallow(other) != is_shallow(mode) for other in others]] = np.inf
        return others[gaps.argmin()] if gaps.min() < 2.5 or self._target.adaptation else None

    def __call__(self, mode: int, least_index: float) -> tuple[float, Limit | None]:
        """The mode's FS in the target over that in the model that was searched, and its limit."""
        project = self._project
        target = self._target
        probes = self._probes(mode)
        to_target = 1.0
        is_pair = target.fingerprint != self._searched.model.fingerprint
        if is_pair or self._is_even:
            on_mesh = first = np.array(
                [each.outcome for each in self._prober(self._searched.model, probes, True)]
            )
        if is_pair:
            on_mesh = np.array([each.outcome for each in self._prober(target, probes)])
            is_usable = (first["solver_fs"] > 0) & (on_mesh["solver_fs"] > 0)
            if is_usable.any():
                to_target = float(np.mean(on_mesh["solver_fs"][is_usable] / first["solver_fs"][is_usable]))
        if target.adaptation:
            return to_target, limits.of_adaptation(target.adaptation)
        if self._is_even and self._searched.is_shallow(mode) and not project.study.seepage:
            return to_target, EXACT
        index = self._modes.indices[mode]
        steepness = max(index, 1) / self._modes.rates[mode]
        share = min(
            math.exp(log_ndtr(WORST_ERROR / 4 / self._modes.rates[mode] - index) - log_ndtr(-least_index)), 1
        )
        allowed = float(np.clip(PF_ERROR / (steepness * share + 1e-12), *ALLOWED_ERRORS))
        can_adapt = self._is_even and project.dimension == 2 and project.study.settles
        can_adapt = can_adapt and not self._searched.is_shallow(mode) and on_mesh["solver_fs"][0] > 0
        if can_adapt and (limit := self._by_refinement(probes[0], on_mesh[0], allowed)):
            if share > LEAST_SHARE and abs(math.log(to_target * limit.ratio)) > LARGE_CORRECTION:
                ratio = to_target * limit.ratio
                limit = self._at_corrected_point(mode, probes[0], ratio, on_mesh[0], allowed) or limit
            return to_target, limit
        if self._is_prismatic and (
            limit := limits.by_its_section(project, target, probes[0], self._prober, steepness)
        ):
            return to_target, limit
        # One step alone may happen to change nothing.
        is_cheap = self._is_even or target.mesh.elements < limits.FEW_ELEMENTS
        fewest = 2 if is_cheap and project.dimension == 2 and not self._searched.is_shallow(mode) else 1
        return to_target, limits.by_finer_meshes(project, target, probes, self._prober, steepness, fewest)

    def _at_corrected_point(
        self, mode: int, probe: Probe, ratio: float, on_mesh: np.void, allowed: float
    ) -> Limit | None:
        """A large correction moves the design point to other ground, where the mesh has another error.

        None if the mesh has another slide there.
        """
        assert probe.vector is not None
        index = max(self._modes.indices[mode] + math.log(ratio) / self._modes.rates[mode], 0.0)
        probe = probe._replace(vector=rounded(probe.vector * index / (np.linalg.norm(probe.vector) + 1e-12)))
        [moved] = self._prober(self._target, [probe])
        is_alike = separation(np.array([moved.outcome]), np.array([on_mesh]))[0, 0] < 1
        if not (is_alike and moved.outcome["solver_fs"] > 0):
            return None
        return self._by_refinement(probe, moved.outcome, allowed)

    def _by_refinement(self, probe: Probe, on_mesh: np.void, allowed: float) -> Limit | None:
        table = self._target.fingerprint + " limits"
        key = bytes(on_mesh["key"])
        if (stored := self._store.extra(table, key)) is None:
            limit, seconds = limits.by_refinement(self._project, self._target, probe, on_mesh, allowed)
            stored = {"seconds": np.array(seconds)} | (limit._asdict() if limit else {})
            self._store.save_extras(table, {key: stored})
        for number, each in enumerate(stored["seconds"]):
            self._prober.seconds[table, key + bytes([number])] = float(each)
        return (
            Limit._make(np.asarray(stored[name]).tolist() for name in Limit._fields)
            if "ratio" in stored
            else None
        )

    def _probes(self, mode: int) -> list[Probe]:
        """In even soils, the design point. In a field, rough ground that lies as near to failure."""
        probe = self._searched.probe(mode, self._prober)
        assert probe.vector is not None
        if self._is_even:
            return [probe]
        is_cheap = self._target.mesh.elements < limits.FEW_ELEMENTS and not self._project.study.seepage
        pairs = max(sample_count(self._project) * (2 if is_cheap else 1) // (4 if mode else 2), 2)
        noise = normals(stream(0, mode, 18), pairs, len(probe.vector))
        direction = probe.vector / (np.linalg.norm(probe.vector) + 1e-12)
        noise -= np.outer(noise @ direction, direction)
        # Each mesh reads the field at other points. In opposite ground, the errors of that cancel.
        opposites = np.stack([noise, -noise], axis=1).reshape(2 * pairs, -1)
        return [probe._replace(vector=vector) for vector in rounded(probe.vector + opposites)]

    def _is_usual(self, mode: int) -> bool:
        """Whether it is the slide of the median ground."""
        median = np.array([self._searched.modes.solves[0].outcome])
        return bool(separation(self._modes.slides[[mode]], median)[0, 0] < 1)


def sample_count(project: Project) -> int:
    """Fewer in a small study, or where each sample is solved at many times."""
    most = MOST_SAMPLES[project.dimension]
    is_transient = project.study.seepage and project.study.seepage.duration
    return int(np.clip(project.planned(project.analysis)[-1] // 3, 2, most // 2 if is_transient else most))


def _combined(modes: Modes, checked: dict[int, Limit], prober: Prober) -> MeshStudy:
    """With the one ratio that would give the modes together the same Pf, to first order."""
    rows = list(checked)
    indices = modes.corrected_indices[rows]
    rates = modes.rates[rows]
    shifts = np.log(modes.to_limit[rows])

    def excess(shift: float) -> float:
        return logsumexp(log_ndtr(-(indices + (shift - shifts) / rates))) - logsumexp(log_ndtr(-indices))

    shares = softmax(-(np.maximum(indices, 0) ** 2) / 2 - np.log(rates))
    is_bracketed = excess(shifts.min()) > 1e-9 and excess(shifts.max()) < -1e-9
    shift = brentq(excess, shifts.min(), shifts.max()) if is_bracketed else shares @ shifts
    error = shares @ [limit.error for limit in checked.values()]
    return _study(checked[rows[indices.argmin()]]._replace(ratio=math.exp(shift), error=error), prober)


def _study(limit: Limit, prober: Prober) -> MeshStudy:
    return MeshStudy(
        fs_ratio=limit.ratio,
        fs_ratio_std=limit.ratio * limit.error,
        scales=limit.scales,
        fs_ratios=limit.ratios,
        evaluations=len(prober.seconds),
        seconds=prober.total_seconds,
    )


def rows_near_failure(stage: Stage, threshold: float, most: int = 32) -> np.ndarray:
    samples = merge(stage.runs)
    outcomes = samples.outcomes
    rows = np.flatnonzero(samples.analysed & (outcomes["lower_bound"] == 0) & (outcomes["response"] > 0))
    rows = rows[np.unique(outcomes["key"][rows], return_index=True)[1]]
    return rows[np.argsort(np.abs(outcomes["response"][rows] - threshold), kind="stable")][:most]


def check_samples(
    project: Project, target: MeshedModel, vectors: Sequence[np.ndarray], prober: Prober, steepness: float
) -> MeshStudy | None:
    """One ratio for all modes, from samples near failure. None if no finer mesh can be made or solved."""
    if target.adaptation:
        limit = limits.of_adaptation(target.adaptation)
    elif probes := [Probe(vector) for vector in vectors[: sample_count(project)]]:
        limit = limits.by_finer_meshes(project, target, probes, prober, steepness)
    else:
        limit = None
    return _study(limit, prober) if limit else None


def correct_stage(stage: Stage, ratio: float) -> None:
    """Take its samples from the mesh to elements of no size."""
    stage.runs = [
        replace(
            run, outcomes=with_mesh_ratios(run.outcomes, ratio), bounds=tuple(ratio * b for b in run.bounds)
        )
        for run in stage.runs
    ]
    if plane := stage.approximation:
        outcome = with_mesh_ratios(plane.outcome, ratio)
        stage.approximation = plane._replace(outcome=outcome, gradient=ratio * plane.gradient)
