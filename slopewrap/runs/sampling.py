"""Run a study's method through its stages."""

from functools import partial
from typing import Protocol

import numpy as np
from threadpoolctl import threadpool_limits

from slopewrap.core import machine
from slopewrap.core.plain import plain
from slopewrap.failure.bank.bank import MechanismBank
from slopewrap.failure.bank.mechanism import Mechanisms
from slopewrap.failure.modes.failure_modes import FailureModes
from slopewrap.ground.ground import Ground
from slopewrap.mesh.mesh import Mesh
from slopewrap.reliability.methods.design_points import DesignPoints
from slopewrap.reliability.methods.method import Figures, Method
from slopewrap.reliability.samples import Approximation, WeightedSamples, with_mesh_ratios
from slopewrap.runs.evaluator import Stage
from slopewrap.runs.gradients import Gradients
from slopewrap.study.analysis import Analysis


class OutcomeSource(Protocol):
    """Gives the outcomes of vectors: by analysis during a run, and from the store afterwards."""

    @property
    def stages(self) -> list[Stage]: ...

    @property
    def lengths(self) -> tuple[float, float] | None: ...

    @property
    def modes(self) -> FailureModes | None: ...

    def mechanisms(self, stage: Stage, vectors: np.ndarray) -> tuple[np.ndarray, list[Mechanisms | None]]: ...

    def keep_vectors(self, vectors: np.ndarray) -> None: ...

    def keys(self, vectors: np.ndarray) -> list[bytes]: ...

    def __call__(self, stage: Stage, vectors: np.ndarray) -> np.ndarray: ...

    def sensitivity(self, stage: Stage, vector: np.ndarray) -> np.ndarray | None: ...

    def ground(self, stage: Stage) -> tuple[Ground, Mesh]: ...

    def on_progress(self, stage: Stage, /) -> None: ...


@threadpool_limits.wrap(limits=1)  # so that a replay meets the same last digits
def sample(analysis: Analysis, size: int, seed: int, evaluator: OutcomeSource) -> None:
    """Fill each stage's runs."""
    method = analysis.kind
    method.sample([StageWorker(stage, method, evaluator) for stage in evaluator.stages], size, seed)


class StageWorker:
    """A `StageWork`. With the modes' ratios, the last stage's outcomes are for elements of no size."""

    def __init__(self, stage: Stage, method: Method, evaluator: OutcomeSource) -> None:
        self._stage = stage
        self._method = method
        self._evaluator = evaluator

    @property
    def done(self) -> int:
        return self._stage.done

    @property
    def lengths(self) -> tuple[float, float] | None:
        return self._evaluator.lengths

    def bank(self) -> MechanismBank:
        solve = partial(self._evaluator.mechanisms, self._stage)
        threads = min(self._stage.workers, machine.cores())
        bank = MechanismBank(*self._evaluator.ground(self._stage), solve, threads)
        if modes := self._evaluator.modes:
            modes.fill(bank)
        return bank

    def design_points(self, size: int) -> DesignPoints:
        modes = self._evaluator.modes
        return modes.design_points() if modes else DesignPoints.none(size)

    def report(self, figures: Figures) -> None:
        self._stage.figures = plain(dict(figures))

    def evaluate(self, vectors: np.ndarray, keep: bool = False) -> np.ndarray:
        stage = self._stage
        if keep:
            self._evaluator.keep_vectors(vectors)
        if stage.done + len(vectors) > stage.total and not stage.certain:
            stage.total += self._method.overrun(len(vectors))
        outcomes = self._evaluator(stage, vectors)
        modes = self._evaluator.modes
        if not modes or stage.name == "preliminary":
            return outcomes
        added = self._evaluator.ground(stage)[0].scalars.model_errors(vectors)[1]
        return with_mesh_ratios(outcomes, modes.mesh_ratios(vectors), added)

    def keys(self, vectors: np.ndarray) -> np.ndarray:
        return np.array(self._evaluator.keys(vectors), dtype="V16")

    def gradients(self) -> Gradients:
        sensitivity = partial(self._evaluator.sensitivity, self._stage)
        return Gradients(*self._evaluator.ground(self._stage), self.evaluate, sensitivity)

    def keep(self, samples: WeightedSamples, approximation: Approximation | None = None) -> None:
        self._stage.runs.append(samples)
        self._stage.approximation = approximation

    def expect(self, total: int, certain: bool = True) -> None:
        self._stage.total = total
        self._stage.certain = certain
        self._evaluator.on_progress(self._stage)
