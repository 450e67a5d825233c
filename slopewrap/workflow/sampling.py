"""Run a study's method through its stages."""

from functools import partial
from typing import Protocol

import numpy as np

from slopewrap.methods.conditioning import condition, select
from slopewrap.methods.monte_carlo import monte_carlo
from slopewrap.methods.streams import stream
from slopewrap.methods.subset import Plan, subset_simulation
from slopewrap.study.analysis import Analysis
from slopewrap.workflow.evaluator import Stage

USUAL_LEVELS = 3  # for forecasts, when the number is not given


class Evaluator(Protocol):
    """Gives the outcomes of vectors: by analysis during a run, and from the store afterwards."""

    @property
    def stages(self) -> list[Stage]: ...

    def __call__(self, stage: Stage, vectors: np.ndarray) -> np.ndarray: ...

    def on_progress(self, stage: Stage, /) -> None: ...


def planned_analyses(analysis: Analysis, levels: int | None = None) -> list[int]:
    """For each stage of one repeat."""
    if analysis.method == "monte_carlo":
        return [analysis.samples]
    levels = levels or analysis.levels or min(USUAL_LEVELS, analysis.max_levels)
    first = analysis.samples + (levels - 1) * (analysis.samples - analysis.chains)
    return [first, (levels + 1) * analysis.bins] if analysis.method == "arfem" else [first]


def sample(analysis: Analysis, size: int, seed: int, evaluator: Evaluator) -> None:
    """Fill each stage's runs. All repeats finish one stage first, so a worker prepares each model once."""
    first, last = evaluator.stages[0], evaluator.stages[-1]
    plan = Plan(analysis.samples, analysis.chains, analysis.threshold, analysis.levels, analysis.max_levels)

    def evaluate(vectors: np.ndarray) -> np.ndarray:
        if first.done + len(vectors) > first.total:  # one more level than was guessed
            first.total += analysis.samples - analysis.chains
        return evaluator(first, vectors)

    selections = []
    for repeat in range(analysis.repeats):
        if analysis.method == "monte_carlo":
            samples = monte_carlo(evaluate, size, analysis.samples, stream(seed, repeat, 0))
        else:
            samples, vectors = subset_simulation(evaluate, size, plan, stream(seed, repeat, 0))
            if analysis.method == "arfem":
                selections.append(select(samples, vectors, analysis.bins, stream(seed, repeat, 1)))
        first.runs.append(samples)
        first.total = first.done * analysis.repeats // (repeat + 1)
    _settle(first, first.done, evaluator)
    if selections:
        _settle(last, sum(len(selection.picks) for selection in selections), evaluator)
        last.runs.extend(condition(partial(evaluator, last), selection) for selection in selections)


def _settle(stage: Stage, total: int, evaluator: Evaluator) -> None:
    stage.total, stage.certain = total, True
    evaluator.on_progress(stage)
