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
    def stages(self) -> list[Stage]:
        """The stages that the method fills, in order."""

    @property
    def lengths(self) -> tuple[float, float] | None:
        """The lengths of the meshed window and of the whole slope, if they differ."""

    @property
    def modes(self) -> FailureModes | None:
        """The failure modes, if they were searched for."""

    def __call__(self, stage: Stage, vectors: np.ndarray) -> np.ndarray:
        """The outcome of each row of `vectors`, as an array of `KEYED`."""

    def mechanisms(self, stage: Stage, vectors: np.ndarray) -> tuple[np.ndarray, list[Mechanisms | None]]:
        """The outcomes of vectors, and the mechanisms of each, or None where its solve gave none."""

    def keep_vectors(self, vectors: np.ndarray) -> None:
        """Store vectors that would be costly to draw again."""

    def keys(self, vectors: np.ndarray) -> list[bytes]:
        """The hash of each vector, under which its analysis is stored."""

    def sensitivity(self, stage: Stage, vector: np.ndarray) -> np.ndarray | None:
        """The stored d ln FS / d ln(property) of a vector that has been evaluated, if it has one."""

    def ground(self, stage: Stage) -> tuple[Ground, Mesh]:
        """The random ground and the mesh of a stage's model."""

    def on_progress(self, stage: Stage, /) -> None:
        """Show that a stage's counts have changed."""


@threadpool_limits.wrap(limits=1)  # so that a replay meets the same last digits
def sample(analysis: Analysis, size: int, seed: int, evaluator: OutcomeSource) -> None:
    """Run the method on vectors of `size` variables, and fill each stage with its weighted samples."""
    method = analysis.kind
    method.sample([StageWorker(stage, method, evaluator) for stage in evaluator.stages], size, seed)


class StageWorker:
    """One stage as a method sees it; `StageWork` documents its members.

    If the modes have mesh ratios, the last stage's outcomes are for elements of no size.
    """

    def __init__(self, stage: Stage, method: Method, evaluator: OutcomeSource) -> None:
        self._stage = stage
        self._method = method
        self._evaluator = evaluator

    @property
    def done(self) -> int:
        """The number of samples that have been evaluated."""
        return self._stage.done

    @property
    def lengths(self) -> tuple[float, float] | None:
        """The lengths of the meshed window and of the whole slope, if they differ."""
        return self._evaluator.lengths

    def bank(self) -> MechanismBank:
        """A bank of mechanisms, which starts with those of the search for modes."""
        solve = partial(self._evaluator.mechanisms, self._stage)
        threads = min(self._stage.workers, machine.cores())
        bank = MechanismBank(*self._evaluator.ground(self._stage), solve, threads)
        if modes := self._evaluator.modes:
            modes.fill(bank)
        return bank

    def design_points(self, size: int) -> DesignPoints:
        """The design points of the search for modes, or none if there was no search."""
        modes = self._evaluator.modes
        return modes.design_points() if modes else DesignPoints.none(size)

    def report(self, figures: Figures) -> None:
        """Keep the method's own figures for the summary."""
        self._stage.figures = plain(dict(figures))

    def evaluate(self, vectors: np.ndarray, keep: bool = False) -> np.ndarray:
        """The outcome of each vector. With `keep`, the vectors are stored too."""
        stage = self._stage
        if keep:
            self._evaluator.keep_vectors(vectors)
        if stage.done + len(vectors) > stage.total and not stage.certain:
            stage.total += self._method.overrun(len(vectors))
        outcomes = self._evaluator(stage, vectors)
        modes = self._evaluator.modes
        if not modes or stage.name == "preliminary":
            return outcomes
        ground, _ = self._evaluator.ground(stage)
        _, added_errors = ground.scalars.model_errors(vectors)
        return with_mesh_ratios(outcomes, modes.mesh_ratios(vectors), added_errors)

    def keys(self, vectors: np.ndarray) -> np.ndarray:
        """The hash of each vector, as in the `key` column of an outcome."""
        return np.array(self._evaluator.keys(vectors), dtype="V16")

    def gradients(self) -> Gradients:
        """A function that gives outcomes with their gradients."""
        sensitivity = partial(self._evaluator.sensitivity, self._stage)
        return Gradients(*self._evaluator.ground(self._stage), self.evaluate, sensitivity)

    def keep(self, samples: WeightedSamples, approximation: Approximation | None = None) -> None:
        """Add the samples of one repeat to the stage."""
        self._stage.runs.append(samples)
        self._stage.approximation = approximation

    def expect(self, total: int, certain: bool = True) -> None:
        """Say how many samples the stage will take, and whether that number is final."""
        self._stage.total = total
        self._stage.certain = certain
        self._evaluator.on_progress(self._stage)
