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
MOST_MODES = {2: 5, 3: 2}  # that are checked, by dimension
WORST_ERROR = 0.15  # of FS: a mode is checked if so large an error would make it matter
PF_ERROR = 0.08  # refinement stops once the error of its FS would change Pf by no more than this share
ALLOWED_ERRORS = (0.0027, 0.015)  # but that error is kept in this range
LARGE_CORRECTION = 0.03  # of FS: a larger one is found again at the design point that it gives
LEAST_SHARE = 0.1  # of Pf, for a mode to be worth that
SUDDEN_RATE = 3.0  # a rate at which even the worst error of FS hardly moves the design point
EXACT = Limit(1.0, 0.001, [], [])  # a shallow slide in closed form


def is_wanted(project: Project) -> bool:
    """Whether the run checks its mesh: by default with a bundled solver, and only if it can be refined."""
    analysis = project.analysis
    name = project.target
    is_asked = project.solvers[name].kind.is_bundled if analysis.mesh_check is None else analysis.mesh_check
    return is_asked and (project.geometries[name].is_drawn or adapts(project, name))


def is_by_mode(project: Project, searched: Searched | None) -> bool:
    """Whether the mesh can be checked for each failure mode, before any sampling."""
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
    """Find the error of the mesh for each mode that matters. Others take that of the most alike.

    It gives the modes with their ratios of FS, and the combined check. That is None if the error of the
    likeliest mode could not be found.
    """
    modes = searched.modes.modes
    check = _ModeCheck(project, searched, target, prober, store)
    to_target = np.ones(len(modes.slides))
    to_limit = np.ones(len(modes.slides))
    checked: dict[int, Limit] = {}
    for mode in range(len(modes.slides)):
        known = modes._replace(to_target=to_target, to_limit=to_limit)
        if not check.is_needed(mode, checked, known):
            continue
        note(f"Checking the mesh for the slide at x = {modes.slides['sliding_x'][mode]:.1f}.")
        least_index = known.corrected_indices[[*checked, mode]].min()
        to_target[mode], limit = check(mode, least_index)
        if not (limit or checked):
            return searched, None
        if limit:
            checked[mode] = limit
            to_limit[mode] = limit.ratio
    for mode in set(range(len(modes.slides))) - checked.keys():
        twin = check.most_alike(mode, list(checked))
        if twin is not None:
            to_target[mode] = to_target[twin]
            to_limit[mode] = to_limit[twin]
    searched = searched._replace(modes=searched.modes.with_ratios(to_target.round(5), to_limit.round(5)))
    return searched, _combined(searched.modes.modes, checked, prober)


class _ModeCheck:
    """It finds the ratios that take one mode's FS to the target model, and then to elements of no size."""

    def __init__(
        self, project: Project, searched: Searched, target: MeshedModel, prober: Prober, store: Store
    ) -> None:
        self._project = project
        self._searched = searched
        self._target = target
        self._prober = prober
        self._store = store
        self._modes = searched.modes.modes
        self._has_no_field = bool(project.ground.shared.all())

    @property
    def _is_prismatic(self) -> bool:
        """Whether every section of an extrusion is the same, and cheap to solve by itself."""
        study = self._project.study
        is_varied = study.loads_vary_along or study.reinforcement or study.seepage or not self._has_no_field
        return bool(self._target.mesh.extrusion) and not is_varied

    def is_needed(self, mode: int, checked: dict[int, Limit], known: Modes) -> bool:
        """Whether a mode needs a check of its own, given the ratios that are `known` so far."""
        if not checked:
            return True
        if len(checked) >= MOST_MODES[self._project.dimension] or self._target.adaptation:
            return False
        rate = known.rates[mode]
        if rate > SUDDEN_RATE:
            return False
        index = known.indices[mode]
        least_index = max(known.corrected_indices[list(checked)].min(), 0)
        twin = self.most_alike(mode, list(checked))
        if twin is None:
            is_listed = self._project.dimension == 2 and (index < LISTED or self._is_median_slide(mode))
            return is_listed or index - WORST_ERROR / rate < least_index + BEYOND
        # A field's slides shade into each other, so a lesser one can take the ratio of its neighbour.
        ratio_error = WORST_ERROR / 3 if self._has_no_field else 0.0
        index_margin = 1.0 if self._has_no_field else 0.0
        corrected_index = index + (math.log(known.ratios[twin]) - ratio_error) / rate
        return bool(corrected_index < least_index + index_margin)

    def most_alike(self, mode: int, others: list[int]) -> int | None:
        """The other mode whose slide is most like this one's, or None if all are too unlike."""
        slides = self._modes.slides
        is_shallow = self._searched.is_shallow
        separations = separation(slides[[mode]], slides[others])[0]
        separations[[is_shallow(other) != is_shallow(mode) for other in others]] = np.inf
        return others[separations.argmin()] if separations.min() < 2.5 or self._target.adaptation else None

    def __call__(self, mode: int, least_index: float) -> tuple[float, Limit | None]:
        """The mode's FS in the target over that in the model that was searched, and its limit.

        The least reliability index of the modes so far shows how much this one matters.
        """
        project = self._project
        target = self._target
        probes = self._probes(mode)
        to_target, on_mesh = self._solve_in_target(probes)
        if target.adaptation:
            return to_target, limits.of_adaptation(target.adaptation)
        is_shallow = self._searched.is_shallow(mode)
        if self._has_no_field and is_shallow and not project.study.seepage:
            return to_target, EXACT
        index = self._modes.indices[mode]
        rate = self._modes.rates[mode]
        steepness = max(index, 1) / rate  # d ln Pf / d ln FS
        log_pf = log_ndtr(WORST_ERROR / 4 / rate - index)  # with a usual error of the mesh
        share_of_pf = min(math.exp(log_pf - log_ndtr(-least_index)), 1)
        allowed_error = float(np.clip(PF_ERROR / (steepness * share_of_pf + 1e-12), *ALLOWED_ERRORS))
        is_deep_in_plane = project.dimension == 2 and not is_shallow
        if (
            self._has_no_field
            and is_deep_in_plane
            and project.study.converges_with_mesh
            and on_mesh[0]["solver_fs"] > 0
        ):
            limit = self._by_refinement(probes[0], on_mesh[0], allowed_error)
            if limit:
                ratio = to_target * limit.ratio
                if share_of_pf > LEAST_SHARE and abs(math.log(ratio)) > LARGE_CORRECTION:
                    limit = (
                        self._at_corrected_point(mode, probes[0], ratio, on_mesh[0], allowed_error) or limit
                    )
                return to_target, limit
        if self._is_prismatic:
            limit = limits.by_its_section(project, target, probes[0], self._prober, steepness)
            if limit:
                return to_target, limit
        # One step alone may happen to change nothing.
        is_cheap = self._has_no_field or target.mesh.elements < limits.FEW_ELEMENTS
        fewest_steps = 2 if is_cheap and is_deep_in_plane else 1
        return to_target, limits.by_finer_meshes(
            project, target, probes, self._prober, steepness, fewest_steps
        )

    def _solve_in_target(self, probes: list[Probe]) -> tuple[float, np.ndarray]:
        """The mean ratio of FS in the target to that in the searched model, and the target's outcomes.

        If the two models are one, the ratio is 1. A field then needs no outcomes, and gets none.
        """
        searched_model = self._searched.model
        is_same_model = self._target.fingerprint == searched_model.fingerprint
        if is_same_model and not self._has_no_field:
            return 1.0, np.empty(0)
        solves = self._prober(searched_model, probes, with_mechanisms=True)
        in_searched = np.array([solve.outcome for solve in solves])
        if is_same_model:
            return 1.0, in_searched
        in_target = np.array([solve.outcome for solve in self._prober(self._target, probes)])
        is_usable = (in_searched["solver_fs"] > 0) & (in_target["solver_fs"] > 0)
        if not is_usable.any():
            return 1.0, in_target
        ratios = in_target["solver_fs"][is_usable] / in_searched["solver_fs"][is_usable]
        return float(np.mean(ratios)), in_target

    def _at_corrected_point(
        self, mode: int, probe: Probe, ratio: float, on_mesh: np.void, allowed_error: float
    ) -> Limit | None:
        """The limit at the design point that a correction gives, or None if another slide governs there.

        A large correction moves the design point to other ground, where the mesh has another error.
        """
        assert probe.vector is not None
        index = max(self._modes.indices[mode] + math.log(ratio) / self._modes.rates[mode], 0.0)
        vector = probe.vector * index / (np.linalg.norm(probe.vector) + 1e-12)
        probe = probe._replace(vector=rounded(vector))
        [moved] = self._prober(self._target, [probe])
        is_alike = separation(np.array([moved.outcome]), np.array([on_mesh]))[0, 0] < 1
        if not (is_alike and moved.outcome["solver_fs"] > 0):
            return None
        return self._by_refinement(probe, moved.outcome, allowed_error)

    def _by_refinement(self, probe: Probe, on_mesh: np.void, allowed_error: float) -> Limit | None:
        """The limit by adaptive refinement. It is stored, so that a continued run need not find it again."""
        store_name = self._target.fingerprint + " limits"
        key = bytes(on_mesh["key"])
        stored = self._store.extra(store_name, key)
        if stored is None:
            limit, seconds = limits.by_refinement(self._project, self._target, probe, on_mesh, allowed_error)
            stored = {"seconds": np.array(seconds)} | (limit._asdict() if limit else {})
            self._store.save_extras(store_name, {key: stored})
        for step, step_seconds in enumerate(stored["seconds"]):
            self._prober.seconds[store_name, key + bytes([step])] = float(step_seconds)
        if "ratio" not in stored:
            return None
        return Limit._make(np.asarray(stored[name]).tolist() for name in Limit._fields)

    def _probes(self, mode: int) -> list[Probe]:
        """The ground to solve: the design point, or in a field, rough ground that is as near to failure."""
        probe = self._searched.probe(mode, self._prober)
        assert probe.vector is not None
        if self._has_no_field:
            return [probe]
        is_cheap = self._target.mesh.elements < limits.FEW_ELEMENTS and not self._project.study.seepage
        samples = sample_count(self._project) * (2 if is_cheap else 1)
        if mode > 0:  # the likeliest mode needs the most
            samples //= 2
        pairs = max(samples // 2, 2)
        noise = normals(stream(0, mode, 18), pairs, len(probe.vector))
        direction = probe.vector / (np.linalg.norm(probe.vector) + 1e-12)
        noise -= np.outer(noise @ direction, direction)
        # Each mesh reads the field at other points. In opposite ground, the errors of that cancel.
        opposites = np.stack([noise, -noise], axis=1).reshape(2 * pairs, -1)
        return [probe._replace(vector=vector) for vector in rounded(probe.vector + opposites)]

    def _is_median_slide(self, mode: int) -> bool:
        """Whether a mode's slide is that of the median ground."""
        median = np.array([self._searched.modes.solves[0].outcome])
        return bool(separation(self._modes.slides[[mode]], median)[0, 0] < 1)


def sample_count(project: Project) -> int:
    """The number of samples to check, which is fewer in a small study or with transient seepage."""
    most = MOST_SAMPLES[project.dimension]
    is_transient = project.study.seepage and project.study.seepage.duration
    if is_transient:
        most //= 2
    planned = project.planned(project.analysis)[-1]
    return int(np.clip(planned // 3, 2, most))


def _combined(modes: Modes, checked: dict[int, Limit], prober: Prober) -> MeshStudy:
    """One check for all the modes, whose one ratio gives them the same Pf together, to first order."""
    rows = list(checked)
    indices = modes.corrected_indices[rows]
    rates = modes.rates[rows]
    shifts = np.log(modes.to_limit[rows])

    def log_pf_error(shift: float) -> float:
        shifted_indices = indices + (shift - shifts) / rates
        return logsumexp(log_ndtr(-shifted_indices)) - logsumexp(log_ndtr(-indices))

    shares = softmax(-(np.maximum(indices, 0) ** 2) / 2 - np.log(rates))
    is_bracketed = log_pf_error(shifts.min()) > 1e-9 and log_pf_error(shifts.max()) < -1e-9
    shift = brentq(log_pf_error, shifts.min(), shifts.max()) if is_bracketed else shares @ shifts
    error = shares @ [limit.error for limit in checked.values()]
    likeliest = checked[rows[indices.argmin()]]
    return _mesh_study(likeliest._replace(ratio=math.exp(shift), error=error), prober)


def _mesh_study(limit: Limit, prober: Prober) -> MeshStudy:
    return MeshStudy(
        fs_ratio=limit.ratio,
        fs_ratio_std=limit.ratio * limit.error,
        scales=limit.scales,
        fs_ratios=limit.ratios,
        evaluations=len(prober.seconds),
        seconds=prober.total_seconds,
    )


def rows_near_failure(stage: Stage, threshold: float, most: int = 32) -> np.ndarray:
    """The rows of the distinct solved samples whose FS is nearest to the threshold, nearest first."""
    samples = merge(stage.runs)
    outcomes = samples.outcomes
    rows = np.flatnonzero(samples.analysed & (outcomes["lower_bound"] == 0) & (outcomes["response"] > 0))
    _, firsts = np.unique(outcomes["key"][rows], return_index=True)
    rows = rows[firsts]
    distances = np.abs(outcomes["response"][rows] - threshold)
    return rows[np.argsort(distances, kind="stable")][:most]


def check_samples(
    project: Project, target: MeshedModel, vectors: Sequence[np.ndarray], prober: Prober, steepness: float
) -> MeshStudy | None:
    """Find one ratio for all modes, from samples near failure. It is None if no finer mesh is solved."""
    if target.adaptation:
        limit = limits.of_adaptation(target.adaptation)
    elif probes := [Probe(vector) for vector in vectors[: sample_count(project)]]:
        limit = limits.by_finer_meshes(project, target, probes, prober, steepness)
    else:
        limit = None
    return _mesh_study(limit, prober) if limit else None


def correct_stage(stage: Stage, ratio: float) -> None:
    """Multiply every FS of a stage by a ratio, in place, to take it from the mesh to elements of no size."""
    runs = []
    for run in stage.runs:
        bounds = tuple(ratio * bound for bound in run.bounds)
        runs.append(replace(run, outcomes=with_mesh_ratios(run.outcomes, ratio), bounds=bounds))
    stage.runs = runs
    if plane := stage.approximation:
        outcome = with_mesh_ratios(plane.outcome, ratio)
        stage.approximation = plane._replace(outcome=outcome, gradient=ratio * plane.gradient)
