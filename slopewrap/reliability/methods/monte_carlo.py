"""Direct Monte Carlo, and Latin hypercube sampling."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import ndtri

from slopewrap.reliability.methods.method import BY_RESPONSE_ALONE, SAMPLING_KEYS, Method, StageWork
from slopewrap.reliability.methods.streams import normals, stream
from slopewrap.reliability.samples import Evaluate, WeightedSamples


class Independent(Method):
    """A method whose repeats are each one call of `draw`."""

    honours = BY_RESPONSE_ALONE
    keys = SAMPLING_KEYS | {"model", "surrogate"}
    is_steered = False

    def planned(self, differenced: int) -> list[int]:
        return [self.settings.samples * self.settings.repeats]

    def sample(self, stages: Sequence[StageWork], size: int, seed: int) -> None:
        [stage] = stages
        for repeat in range(self.settings.repeats):
            stage.keep(self.draw(stage, size, seed, repeat))
        stage.expect(stage.done)

    @abstractmethod
    def draw(self, stage: StageWork, size: int, seed: int, repeat: int) -> WeightedSamples: ...


class MonteCarlo(Independent):
    description = "Monte Carlo sampling"
    grows_by = "samples"

    def draw(self, stage: StageWork, size: int, seed: int, repeat: int) -> WeightedSamples:
        return monte_carlo(stage.evaluate, size, self.settings.samples, stream(seed, repeat, 0))

    def first_counts(self) -> dict[str, int]:
        return {} if "samples" in self.settings.model_fields_set else {"samples": 4}

    def unfinished(self, done: int) -> dict[str, Any] | None:
        return {"repeats": 1, "samples": done} if done > 1 else None


class LatinHypercube(Independent):
    description = "Latin hypercube sampling"

    def draw(self, stage: StageWork, size: int, seed: int, repeat: int) -> WeightedSamples:
        return latin_hypercube(stage.evaluate, size, self.settings.samples, stream(seed, repeat, 0))

    def memory(self, size: int) -> float:
        return super().memory(size) + 4 * size * self.settings.samples


def monte_carlo(
    evaluate: Evaluate, size: int, samples: int, random: np.random.RandomState
) -> WeightedSamples:
    """A longer run begins with the samples of a shorter one, so adding samples loses no work."""
    counts = [rows.stop - rows.start for rows in batches(samples, size)]
    return independent(np.concatenate([evaluate(normals(random, count, size)) for count in counts]))


def latin_hypercube(
    evaluate: Evaluate, size: int, samples: int, random: np.random.RandomState
) -> WeightedSamples:
    """Each variable has one value in each of `samples` intervals of equal probability."""
    vectors = np.empty((samples, size), dtype=np.float32)
    for column in vectors.T:
        column[:] = ndtri((random.permutation(samples) + random.uniform(1e-9, 1, samples)) / samples)
    return independent(np.concatenate([evaluate(vectors[rows]) for rows in batches(samples, size)]))


def batches(samples: int, size: int) -> list[slice]:
    step = max(64, min(10_000, 10_000_000 // size))
    return [slice(start, min(start + step, samples)) for start in range(0, samples, step)]


def independent(outcomes: np.ndarray, weights: np.ndarray | None = None) -> WeightedSamples:
    count = len(outcomes)
    weights = np.full(count, 1 / count) if weights is None else weights
    return WeightedSamples(outcomes, weights, np.zeros(count, dtype=int), np.arange(count), count)
