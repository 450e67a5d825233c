"""The weighted samples that all the points of a curve share, and their FS at any anchor of it."""

import math
from dataclasses import replace

import numpy as np

from slopewrap.reliability.methods.mechanisms.correction import Reason, Unsuited
from slopewrap.reliability.methods.mechanisms.learning import learn
from slopewrap.reliability.methods.mechanisms.method import HOPELESS_SCATTER
from slopewrap.reliability.methods.mechanisms.sampler import Sampler
from slopewrap.reliability.methods.mechanisms.stretch import stretched
from slopewrap.reliability.methods.streams import stream
from slopewrap.reliability.risk.statistics import merge
from slopewrap.reliability.samples import WeightedSamples
from slopewrap.runs.assessment.family import StudyFamily
from slopewrap.runs.evaluator import Stage
from slopewrap.runs.sampling import StageWorker, sample
from slopewrap.runs.warnings import solver_warnings


class SolvedPool:
    """The first model's samples, drawn by the study's method at the mildest load.

    The mildest load has the smallest Pf, so its samples cover the rest.
    """

    runs: list[WeightedSamples]
    vectors: np.ndarray
    stage: Stage
    is_solved = True

    def __init__(self, family: StudyFamily, mild: float, severe: float) -> None:
        self._family = family
        self._mild = mild
        project = family.project(mild)
        model = family.model(mild, 0)
        analysis = project.analysis
        # The first stage of a method with two models is a subset simulation.
        analysis = analysis.model_copy(update={"method": "subset"} if analysis.kind.stage_models else {})
        self.stage = family.stage(mild, model, project.planned(analysis)[0])
        evaluator = family.aimed(family.evaluator(mild, [self.stage], model), mild)
        if evaluator.modes and severe != mild:
            # A mode that only the severe load brings out needs samples too, as far below its median.
            share_of_median = min(analysis.threshold / family.median(mild), 1)
            threshold = min(analysis.threshold, math.sqrt(share_of_median) * family.median(severe))
            if searched := family.search(severe, threshold):
                evaluator = replace(evaluator, modes=evaluator.modes.with_points_of(searched.modes))
        with family.at(mild):
            sample(analysis, project.ground.size, family.workspace.seed, evaluator)
        self.runs = self.stage.runs
        self._most_solves = 2 * analysis.samples * analysis.repeats
        self._samples = merge(self.runs)
        self.vectors = evaluator.vectors_of(self._samples.outcomes)
        family.warn(mild, *solver_warnings(self.stage, self.stage))

    def anchor(self, value: float, guess: np.ndarray | None = None) -> np.ndarray:
        """The outcomes of all the samples at one load.

        Only the samples that weigh most are solved. With a `guess` of each one's FS, those near failure or in
        it come first. The FS of the others is scaled by the ratio that the weakest solved ones show.
        """
        outcomes = self._samples.outcomes.copy()
        ranks = -np.log(self._samples.weights)
        if guess is not None:
            outcomes["response"] = guess
            threshold = self._family.project(value).analysis.threshold
            ranks += np.log(np.maximum(guess / threshold, 1)) / 0.02
        if value != self._mild:
            rows = np.argsort(ranks, kind="stable")[: self._most_solves]
            solved = self._family.solve(value, self._family.model(value, 0), self.vectors[rows])
            fs_before = np.maximum(outcomes["response"][rows], 1e-6)
            ratios = solved["response"] / fs_before
            weakest = np.argsort(fs_before)[:100]
            outcomes["response"] *= np.median(ratios[weakest])
            outcomes[rows] = solved
        return outcomes


class BankPool:
    """Samples along the directions in which the mechanisms fail, under the mildest and the severest load."""

    is_solved = False

    def __init__(self, family: StudyFamily, mild: float, severe: float) -> None:
        self._family = family
        self._mild = mild
        self._samplers: dict[float, Sampler] = {}
        analysis = family.project(mild).analysis
        self._threshold = analysis.threshold
        self._most_solves = analysis.learning_runs
        ends = {value: self._trained_sampler(value) for value in dict.fromkeys([mild, severe])}
        for value, sampler in ends.items():  # each is aimed as far below its median as the first
            sampler.aim(self._threshold * family.median(value) / family.median(mild), again=True)
        samples, self.vectors = stretched(list(ends.values()), self._threshold, analysis.repeats)
        self.runs = [samples]

    def anchor(self, value: float, guess: np.ndarray | None = None) -> np.ndarray:
        """The outcomes of all the samples at one load, as a bank of mechanisms predicts them."""
        if value == self._mild:
            return self.runs[0].outcomes
        sampler = self._samplers.get(value) or self._trained_sampler(value)
        return sampler.evaluate(self.vectors)

    def _trained_sampler(self, value: float) -> Sampler:
        """A sampler whose bank has learnt the mechanisms at one load. It may raise `Unsuited`."""
        family = self._family
        project = self._family.project(value)
        model = self._family.model(value, 0)
        stage = family.stage(value, model, self._most_solves)
        # Under a severe load most ground fails, but the points between need the mechanisms of weak ground.
        share_of_median = math.sqrt(min(self._threshold / family.median(self._mild), 1))
        threshold = min(self._threshold, share_of_median * family.median(value))
        evaluator = family.aimed(family.evaluator(value, [stage], model), value, threshold)
        worker = StageWorker(stage, project.analysis.kind, evaluator)
        modes = worker.design_points(project.ground.size)
        if modes.is_sudden.any():
            raise Unsuited(Reason.SUDDEN)
        random = stream(family.workspace.seed, len(self._samplers), 11)
        sampler = Sampler(worker.bank(), project.ground.size, random, modes)
        with family.at(value):
            scatter = learn(sampler, threshold, self._most_solves)
        worker.expect(stage.done)
        if not len(sampler.bank.sources):
            raise Unsuited(Reason.NO_MECHANISM)
        if scatter > HOPELESS_SCATTER:
            raise Unsuited(Reason.POOR)
        if not self._samplers:
            self.stage = stage
        self._samplers[value] = sampler
        return sampler


def with_outcomes(runs: list[WeightedSamples], outcomes: np.ndarray) -> list[WeightedSamples]:
    """The same runs with other outcomes, which are given for all the runs in turn."""
    ends = np.cumsum([len(run.weights) for run in runs])
    parts = np.split(outcomes, ends[:-1])
    return [replace(run, outcomes=part) for run, part in zip(runs, parts, strict=True)]
