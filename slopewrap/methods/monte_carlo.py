"""Direct Monte Carlo, and Latin hypercube sampling."""

import numpy as np
from scipy.special import ndtri

from slopewrap.methods.streams import normals
from slopewrap.samples import Evaluate, WeightedSamples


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
