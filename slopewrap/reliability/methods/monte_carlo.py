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
        """Count one analysis for each sample."""
        return [self.settings.samples * self.settings.repeats]

    def sample(self, stages: Sequence[StageWork], size: int, seed: int) -> None:
        """Draw each repeat in turn."""
        [stage] = stages
        for repeat in range(self.settings.repeats):
            stage.keep(self.draw(stage, size, seed, repeat))
        stage.expect(stage.done)

    @abstractmethod
    def draw(self, stage: StageWork, size: int, seed: int, repeat: int) -> WeightedSamples:
        """Evaluate the samples of one repeat."""


class MonteCarlo(Independent):
    """Direct Monte Carlo sampling: Pf is the share of the samples that fail."""

    description = "Monte Carlo sampling"
    grows_by = "samples"

    def draw(self, stage: StageWork, size: int, seed: int, repeat: int) -> WeightedSamples:
        """Draw independent standard normal vectors."""
        return monte_carlo(stage.evaluate, size, self.settings.samples, stream(seed, repeat, 0))

    def first_counts(self) -> dict[str, int]:
        """Start with a few samples, unless the study gives their number."""
        return {} if "samples" in self.settings.model_fields_set else {"samples": 4}

    def unfinished(self, done: int) -> dict[str, Any] | None:
        """Keep the samples so far, since any first part of a run is a run too."""
        return {"repeats": 1, "samples": done} if done > 1 else None


class LatinHypercube(Independent):
    """Monte Carlo sampling with each variable in strata of equal probability."""

    description = "Latin hypercube sampling"

    def draw(self, stage: StageWork, size: int, seed: int, repeat: int) -> WeightedSamples:
        """Draw one whole hypercube."""
        return latin_hypercube(stage.evaluate, size, self.settings.samples, stream(seed, repeat, 0))

    def memory(self, size: int) -> float:
        """Add the vectors, which are all drawn at once."""
        return super().memory(size) + 4 * size * self.settings.samples


def monte_carlo(
    evaluate: Evaluate, size: int, samples: int, random: np.random.RandomState
) -> WeightedSamples:
    """Evaluate independent samples. A longer run begins with those of a shorter one, and loses no work."""
    counts = [rows.stop - rows.start for rows in batches(samples, size)]
    return independent(np.concatenate([evaluate(normals(random, count, size)) for count in counts]))


def latin_hypercube(
    evaluate: Evaluate, size: int, samples: int, random: np.random.RandomState
) -> WeightedSamples:
    """Evaluate samples in which each variable has one value in each interval of equal probability."""
    vectors = np.empty((samples, size), dtype=np.float32)
    for column in vectors.T:
        column[:] = ndtri((random.permutation(samples) + random.uniform(1e-9, 1, samples)) / samples)
    return independent(np.concatenate([evaluate(vectors[rows]) for rows in batches(samples, size)]))


def batches(samples: int, size: int) -> list[slice]:
    """Split samples into batches whose vectors fit easily in memory."""
    step = max(64, min(10_000, 10_000_000 // size))
    return [slice(start, min(start + step, samples)) for start in range(0, samples, step)]


def independent(outcomes: np.ndarray, weights: np.ndarray | None = None) -> WeightedSamples:
    """Return samples that are each a family of their own, with equal weights unless others are given."""
    count = len(outcomes)
    weights = np.full(count, 1 / count) if weights is None else weights
    return WeightedSamples(outcomes, weights, np.zeros(count, dtype=int), np.arange(count), count)
