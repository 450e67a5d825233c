"""Subset simulation (Au and Beck 2001) with adaptive conditional sampling (Papaioannou et al. 2015).

Samples are ranked by FS and then by a uniform tie-breaker that is part of a chain's state. So every level
keeps exactly p0 of the probability, even where states repeat or a model returns the same FS for many.
Where a mode of failure is hidden behind another, the nearness of its design point lowers the rank too.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from slopewrap.reliability.methods.design_points import DesignPoints
from slopewrap.reliability.methods.method import BY_RESPONSE_ALONE, SAMPLING_KEYS, Method, StageWork
from slopewrap.reliability.methods.streams import normals, stream
from slopewrap.reliability.samples import Evaluate, WeightedSamples

ACCEPTANCE = 0.44  # the rate that the proposal's spread is steered to
USUAL_LEVELS = 3  # for the forecast of time
MANY_LEVELS = 5  # for the forecast of memory


class Subset(Method):
    """Subset simulation: after m levels, Pf is p0^(m - 1) times the share of the last level that fails."""

    description = "subset simulation"
    honours = BY_RESPONSE_ALONE
    keys = SAMPLING_KEYS | {"model", "surrogate", "p0", "levels", "max_levels"}
    has_chains = True

    @property
    def chains(self) -> int:
        """The number of Markov chains in a level, which is samples times p0."""
        return round(self.settings.samples * self.settings.p0)

    @property
    def usual_levels(self) -> int:
        """The number of levels that the forecast of time assumes."""
        return self.settings.levels or min(USUAL_LEVELS, self.settings.max_levels)

    @property
    def most_levels(self) -> int:
        """The number of levels that the forecast of memory assumes."""
        return self.settings.levels or min(MANY_LEVELS, self.settings.max_levels)

    @property
    def is_count_known(self) -> bool:
        """The count is known only if the study fixes the levels."""
        return bool(self.settings.levels)

    def planned(self, differenced: int) -> list[int]:
        """Count the first level whole, and each later one without its seeds."""
        return [(self.settings.samples + (self.usual_levels - 1) * self.overrun(0)) * self.settings.repeats]

    def overrun(self, batch: int) -> int:
        """Count the analyses of one more level."""
        return self.settings.samples - self.chains

    def sample(self, stages: Sequence[StageWork], size: int, seed: int) -> None:
        """Run the simulation of each repeat."""
        for _ in self.simulations(stages[0], size, seed):
            pass

    def simulations(
        self, stage: StageWork, size: int, seed: int
    ) -> Iterator[tuple[WeightedSamples, np.ndarray]]:
        """Run and keep each repeat, and yield its samples and their vectors."""
        settings = self.settings
        plan = SubsetPlan(
            settings.samples, self.chains, settings.threshold, settings.levels, settings.max_levels
        )
        for repeat in range(settings.repeats):
            random = stream(seed, repeat, 0)
            modes = stage.design_points(size)
            samples, vectors = subset_simulation(stage.evaluate, size, plan, random, modes)
            stage.keep(samples)
            stage.expect(
                stage.done * settings.repeats // (repeat + 1), certain=repeat + 1 == settings.repeats
            )
            yield samples, vectors

    def mistakes(self) -> Iterator[tuple[str, str]]:
        """Require a whole number of chains, and levels within their cap."""
        settings = self.settings
        if abs(settings.samples * settings.p0 - self.chains) > 1e-6 or self.chains < 2:
            yield (
                "samples",
                "samples times p0 is the number of chains, and must be a whole number of at least 2; "
                f"it is {settings.samples * settings.p0:g}. Use, for example, samples = 500 with p0 = 0.1.",
            )
        if (
            settings.levels
            and "max_levels" in settings.model_fields_set
            and settings.levels > settings.max_levels
        ):
            yield "levels", "is more than max_levels. Remove one of the two."

    def plan_notes(self) -> list[str]:
        """Say that the number of levels is open, if it is."""
        if self.settings.levels:
            return []
        return [f"Levels are added until the threshold is passed, up to {self.settings.max_levels}."]

    def memory(self, size: int) -> float:
        """Count the outcomes and the vectors of every level."""
        return (
            self.most_levels * super().memory(size)
            + 8 * size * (self.most_levels + 1) * self.settings.samples
        )

    def advice(self, subsets: int, is_reached: bool) -> str:
        """Advise more levels."""
        if self.settings.levels or subsets <= self.settings.max_levels:
            return f"Set levels above {subsets - 1} to reach further."
        return f"The cap of {subsets - 1} levels was reached; raise max_levels to reach further."

    def unfinished(self, done: int) -> dict[str, Any] | None:
        """Keep the levels that are complete."""
        if done < self.settings.samples:  # the first level is plain Monte Carlo
            return {"method": "monte_carlo", "repeats": 1, "samples": done} if done > 1 else None
        return {"repeats": 1, "levels": 1 + (done - self.settings.samples) // self.overrun(0)}


class _States(NamedTuple):
    vectors: np.ndarray
    outcomes: np.ndarray
    ranks: np.ndarray  # the response, as it guides the chains
    ties: np.ndarray
    families: np.ndarray

    def take(self, index: np.ndarray | slice) -> "_States":
        """Return the states in some rows."""
        return _States(*(array[index] for array in self))


def _joined(parts: Sequence[_States]) -> _States:
    return _States(*map(np.concatenate, zip(*parts, strict=True)))


@dataclass(frozen=True)
class SubsetPlan:
    """The sizes of one subset simulation, and when it stops."""

    samples: int  # in each level
    chains: int  # samples times p0
    threshold: float
    levels: int | None = None  # None: until the threshold is passed, or `max_levels` is reached
    max_levels: int = 8


def subset_simulation(
    evaluate: Evaluate,
    size: int,
    plan: SubsetPlan,
    random: np.random.RandomState,
    modes: DesignPoints | None = None,
) -> tuple[WeightedSamples, np.ndarray]:
    """Run one simulation, and return its samples and their vectors.

    m levels give m + 1 subsets: the last is the last level's seeds. A sample of level k, from 0, has the
    weight p0^k / samples.
    """

    def ranked(vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        outcomes = evaluate(vectors)
        response = outcomes["response"].copy()
        return outcomes, modes.guide(vectors, response, plan.threshold) if modes else response

    vectors = normals(random, plan.samples, size)
    outcomes, ranks = ranked(vectors)
    ties = random.random_sample(plan.samples)
    level = _States(vectors, outcomes, ranks, ties, families=np.arange(plan.samples))
    subsets = []
    bounds = []
    acceptance = []
    spread = 0.6
    while True:
        level = level.take(np.lexsort((level.ties, level.ranks)))
        bound = float(level.ranks[plan.chains]), float(level.ties[plan.chains])
        seeds = level.take(random.permutation(plan.chains))
        subsets.append(level.take(slice(plan.chains, None)))
        bounds.append(bound[0])
        is_last_level = len(bounds) == (plan.levels or plan.max_levels)
        if is_last_level or (not plan.levels and bound[0] < plan.threshold):
            break
        level, spread, moved = _run_chains(ranked, seeds, bound, plan.samples, spread, random)
        acceptance.append(moved / (plan.samples - plan.chains))
    states = _joined([*subsets, seeds])
    subset = np.repeat(np.arange(len(subsets) + 1), [len(part.ties) for part in [*subsets, seeds]])
    weights = (plan.chains / plan.samples) ** np.minimum(subset, len(subsets) - 1) / plan.samples
    samples = WeightedSamples(
        states.outcomes,
        weights,
        subset,
        states.families,
        plan.samples,
        tuple(bounds),
        acceptance=tuple(acceptance),
    )
    return samples, states.vectors


def _run_chains(
    ranked: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]],
    seeds: _States,
    bound: tuple[float, float],
    samples: int,
    spread: float,
    random: np.random.RandomState,
) -> tuple[_States, float, int]:
    """Run a chain from each seed, all in step so that each step is one parallel batch.

    Returns the states, the proposal's last spread, and the number of steps that moved.
    """
    steps = [seeds]
    count = len(seeds.ties)
    moved = 0
    while count < samples:
        current = steps[-1].take(slice(samples - count))
        sigma = round(spread, 6)  # rounded so that a resumed run meets the same vectors on any machine
        noise = _balanced(normals(random, *current.vectors.shape))
        vectors = math.sqrt(1 - sigma**2) * current.vectors + sigma * noise
        outcomes, ranks = ranked(vectors)
        inside = (ranks < bound[0]) | ((ranks == bound[0]) & (current.ties < bound[1]))
        for proposed, last in (
            (vectors, current.vectors),
            (outcomes, current.outcomes),
            (ranks, current.ranks),
        ):
            proposed[~inside] = last[~inside]
        ties = random.random_sample(len(inside)) * np.where(ranks == bound[0], bound[1], 1.0)
        steps.append(_States(vectors, outcomes, ranks, ties, current.families))
        count += len(inside)
        moved += int(inside.sum())
        spread = min(spread * math.exp((inside.mean() - ACCEPTANCE) / math.sqrt(len(steps) - 1)), 1.0)
    return _joined(steps), spread, moved


def _balanced(steps: np.ndarray) -> np.ndarray:
    """Steps that sum to zero over the chains, so that luck in one chain is offset in the others.

    Each is still standard normal and independent of the past, so each chain is exact. The c.o.v. of Pf
    falls by about a tenth.
    """
    count = len(steps)
    return (steps - steps.mean(axis=0)) * math.sqrt(count / (count - 1)) if count >= 10 else steps
