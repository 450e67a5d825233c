"""Direct Monte Carlo."""

import numpy as np

from slopewrap.methods.streams import normals
from slopewrap.samples import Evaluate, WeightedSamples


def monte_carlo(
    evaluate: Evaluate, size: int, samples: int, random: np.random.RandomState
) -> WeightedSamples:
    """A longer run begins with the samples of a shorter one, so adding samples loses no work."""
    batch = max(64, min(10_000, 10_000_000 // size))
    counts = [min(batch, samples - done) for done in range(0, samples, batch)]
    outcomes = np.concatenate([evaluate(normals(random, count, size)) for count in counts])
    return WeightedSamples(
        outcomes, np.full(samples, 1 / samples), np.zeros(samples, dtype=int), np.arange(samples), samples
    )
