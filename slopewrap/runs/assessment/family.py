"""One study at any value of one of its keys. All its analyses share one store and one pool of workers."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from slopewrap.core import machine
from slopewrap.core.errors import InputError, error_context
from slopewrap.core.warning import StudyWarning
from slopewrap.model import run_limits as limits
from slopewrap.model.adaptive import adapts, answering_model
from slopewrap.model.build import build_model
from slopewrap.model.model import MeshedModel, Probe
from slopewrap.model.project import Project
from slopewrap.reliability.methods.streams import normals, stream
from slopewrap.runs.evaluator import Evaluator, Stage, facts_of, sample_key
from slopewrap.runs.probes import Prober
from slopewrap.runs.stages.search import Searched, model_to_search, search_modes
from slopewrap.runs.storage.store import Store
from slopewrap.runs.workers.pool import Workers
from slopewrap.study.read import Source

PILOT_SAMPLES = 12  # ordinary samples, which show roughly how far FS scatters


class Workspace(NamedTuple):
    """What all the analyses of one assessment or design share: the seed, the store and the workers."""

    source: Source
    seed: int
    store: Store
    pool: Workers
    jobs_folder: Path
    workers: int | None  # None: as many as this machine has room for
    show: Callable[[Stage], None]
    note: Callable[[str], None]
    solves: dict[tuple[str, bytes], str]  # the model of each distinct analysis

    @property
    def evaluations(self) -> dict[str, int]:
        """The number of distinct analyses so far, for each model's name."""
        return dict(Counter(self.solves.values()))


@dataclass(frozen=True)
class RecordingEvaluator(Evaluator):
    """An evaluator that also keeps the vectors of the samples and counts the analyses."""

    vectors: dict[bytes, np.ndarray] = field(default_factory=dict)
    solves: dict[tuple[str, bytes], str] = field(default_factory=dict)

    def __call__(self, stage: Stage, vectors: np.ndarray, with_mechanisms: bool = False) -> np.ndarray:
        outcomes = super().__call__(stage, vectors, with_mechanisms)
        keys = outcomes["key"].tolist()
        model = stage.model
        self.vectors.update(zip(keys, vectors.copy(), strict=True))
        if model.name not in self.surrogates:
            self.solves.update(((model.fingerprint, key), model.name) for key in keys)
        return outcomes

    def vectors_of(self, outcomes: np.ndarray) -> np.ndarray:
        """The vectors that gave these outcomes, with a row for each."""
        return np.array([self.vectors[key] for key in outcomes["key"].tolist()])


class StudyFamily:
    """The studies that differ only in the value of one key, with their models and their searches.

    Each is made when it is first needed, and is then kept.
    """

    def __init__(self, workspace: Workspace, key: str, changes: Mapping[str, Any]) -> None:
        """The other keys in `changes` are set alike in every study."""
        self.workspace = workspace
        self.key = key
        self.changes = dict(changes)
        self._projects: dict[float, Project] = {}
        self._models: dict[tuple[float, str], MeshedModel] = {}
        self._searches: dict[tuple[float, float], Searched | None] = {}
        self._medians: dict[float, float] = {}
        self.impossible: set[float] = set()  # values that were tried in vain
        self.warnings: dict[tuple[str, str], StudyWarning] = {}  # one of each kind and place

    def label(self, value: float) -> str:
        """The key and its value, as messages and progress show them."""
        return f"{self.key} = {value:.6g}"

    @contextmanager
    def at(self, value: float) -> Iterator[None]:
        """A context that names the value in any error that is raised in it."""
        with error_context(f"With {self.label(value)}"):
            yield

    def warn(self, value: float, *warnings: StudyWarning) -> None:
        """Keep some warnings, each with the value at which it arose."""
        for warning in warnings:
            self.keep(replace(warning, problem=f"With {self.label(value)}: {warning.problem}"))

    def keep(self, warning: StudyWarning) -> None:
        """Keep a warning, unless there is one with the same code and place already."""
        self.warnings.setdefault((warning.code, warning.place), warning)

    def project(self, value: float) -> Project:
        """The study with the key set to this value."""
        if value not in self._projects:
            with self.at(value):
                changes = self.changes | {self.key: float(value)}
                project = Project(self.workspace.source, changes=changes)
            self._projects[value] = project
            if any(
                warning.code == "unused-key" and warning.place == self.key for warning in project.warnings
            ):
                raise InputError(
                    f"{project.path}: {self.key}: no formula uses such a parameter. Check its name, or use "
                    'it as in "=30 + berm".'
                )
        return self._projects[value]

    def model(self, value: float, stage: int) -> MeshedModel:
        """The meshed model of a stage, which is 0 for the first and -1 for the last."""
        project = self.project(value)
        name = list(project.study.stages.values())[stage]
        if (value, name) not in self._models:
            with self.at(value):
                model = answering_model(project, name, self.workspace.jobs_folder)
                self._models[value, name] = self._prepared(model, project)
        return self._models[value, name]

    def stage(self, value: float, model: MeshedModel, total: int) -> Stage:
        """An empty stage of `total` analyses, with as many workers as the model has room for."""
        workers = self.workspace.workers or machine.cores()
        if not self.workspace.workers or workers <= machine.cores():
            workers = min(workers, machine.room_for(model.memory))
        workers = min(workers, model.adapter.jobs or workers)
        return Stage(self.label(value), facts_of(model), total, workers)

    def evaluator(self, value: float, stages: list[Stage], *models: MeshedModel) -> RecordingEvaluator:
        """An evaluator for these stages and models. It refuses more vectors than fit in memory."""
        workspace = self.workspace
        project = self.project(value)
        needed_bytes = 4.0 * project.ground.size * sum(stage.total for stage in stages)
        limits.refuse_beyond_memory("analysis.samples: asks for samples", needed_bytes, "Use fewer.")
        models_by_name = {model.name: model for model in models}
        threshold = project.analysis.threshold
        return RecordingEvaluator(
            stages,
            models_by_name,
            workspace.store,
            workspace.pool,
            threshold,
            workspace.show,
            lengths=project.lengths,
            solves=workspace.solves,
        )

    def prober(self, value: float, label: str, model: MeshedModel) -> Prober:
        """A prober for single solves of a model, whose progress is shown under `label`."""
        workers = self.stage(value, model, 0).workers
        return Prober(f"{self.label(value)}, {label}", self.evaluator(value, [], model), workers)

    def search(self, value: float, threshold: float | None = None) -> Searched | None:
        """The failure modes on the mesh at one value, or None if no model can be searched."""
        project = self.project(value)
        threshold = threshold or project.analysis.threshold
        if (value, threshold) not in self._searches:
            model = model_to_search(project, [self.model(value, 0), self.model(value, -1)])
            searched = None
            if model:
                prober = self.prober(value, "modes", model)
                with self.at(value):
                    searched = search_modes(project, model, prober, threshold)
                prober.finish()
                self.workspace.solves.update(dict.fromkeys(prober.seconds, model.name))
            self._searches[value, threshold] = searched
        return self._searches[value, threshold]

    def aimed(
        self, evaluator: RecordingEvaluator, value: float, threshold: float | None = None
    ) -> RecordingEvaluator:
        """The evaluator with the failure modes, if its method aims its samples at them."""
        if not self.project(value).analysis.kind.is_steered:
            return evaluator
        searched = self.search(value, threshold)
        if not searched:
            return evaluator
        if searched.unsolved_pf > 1e-9:
            problem = (
                f"the solver gave no answer for weak ground that has a probability of about "
                f"{searched.unsolved_pf:.1e}. It is counted as failing."
            )
            self.warn(value, StudyWarning("unsolved-ground", "models", problem, "Try another element_size."))
        return replace(evaluator, modes=searched.modes)

    def unsampled(self, value: float, model: MeshedModel) -> np.ndarray:
        """What unsolved ground and left-out slides add to Pf, and to each end of its interval."""
        unsolved_pf = 0.0
        for (searched_value, _), searched in self._searches.items():
            if searched and searched_value == value:
                unsolved_pf = max(unsolved_pf, searched.unsolved_pf)
        return np.array([unsolved_pf, 0.0, unsolved_pf + model.left_out_pf])

    def solve(
        self, value: float, model: MeshedModel, vectors: np.ndarray, is_shown: bool = True
    ) -> np.ndarray:
        """The model's outcomes for some vectors. Their progress is hidden unless `is_shown`."""
        stage = replace(self.stage(value, model, len(vectors)), certain=True)
        evaluator = self.evaluator(value, [stage], model)
        if not is_shown:
            evaluator = replace(evaluator, on_progress=lambda _: None)
        with self.at(value):
            return evaluator(stage, vectors)

    def median(self, value: float) -> float:
        """The first model's FS with every variable at its median."""
        if value not in self._medians:
            model = self.unrefined_model(value)
            [outcome] = self.solve(value, model, self._median_vector(value)[None], is_shown=False)
            self._medians[value] = self._at_least_tiny(value, outcome["response"])
        return self._medians[value]

    def median_if_possible(self, value: float) -> float:
        """The median FS, or NaN if the study cannot take the value or be solved with it."""
        if value not in self._medians:
            try:
                model = self.unrefined_model(value)
            except InputError:
                self.impossible.add(value)
                return math.nan
            evaluator = replace(self.evaluator(value, [], model), on_progress=lambda _: None)
            prober = Prober("", evaluator, 1)
            vector = self._median_vector(value)
            [solved] = prober(model, [Probe(vector)])
            outcome = solved.outcome
            self.workspace.solves[model.fingerprint, sample_key(vector)] = model.name
            if math.isnan(outcome["response"]):
                self.impossible.add(value)
                return math.nan
            self._medians[value] = self._at_least_tiny(value, outcome["response"])
        return self._medians[value]

    def scatter(self, value: float) -> tuple[float, float]:
        """The mean and standard deviation of ln(FS / median FS), from a few antithetic samples."""
        random = stream(self.workspace.seed, 0, 10)
        half = normals(random, PILOT_SAMPLES // 2, self.project(value).ground.size)
        half /= np.sqrt(np.mean(half**2, axis=0))
        outcomes = self.solve(value, self.unrefined_model(value), np.vstack([half, -half]), is_shown=False)
        log_ratios = np.log(np.maximum(outcomes["response"] / self.median(value), 0.2))
        return float(log_ratios.mean()), max(float(log_ratios.std()), 0.01)

    def unrefined_model(self, value: float, stage: int = 0) -> MeshedModel:
        """A stage's model without adaptive refinement, which would cost far more than one solve."""
        project = self.project(value)
        name = list(project.study.stages.values())[stage]
        if not adapts(project, name):
            return self.model(value, stage)
        with self.at(value):
            return self._prepared(build_model(project, name, self.workspace.jobs_folder), project)

    def _prepared(self, model: MeshedModel, project: Project) -> MeshedModel:
        if model.adapter.continues_after_fault:
            raise InputError(
                f"{project.path}: models.{model.name}.on_fault: a verdict needs an FS for each sample. "
                "Remove it."
            )
        model.adapter.reuses_factorisation = True
        sensitive_below = math.inf if project.analysis.kind.needs_gradients else -math.inf
        return replace(model, extra_outputs="mass", sensitive_below=sensitive_below)

    def _median_vector(self, value: float) -> np.ndarray:
        return np.zeros(self.project(value).ground.size, dtype=np.float32)

    def _at_least_tiny(self, value: float, response: float) -> float:
        return max(float(response), 1e-3 * self.project(value).analysis.threshold)
