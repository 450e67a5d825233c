"""One set of samples that serves every probability, from near 1 down to that of a bank's design points.

Each is plain noise, except along the direction of one design point. There it is spread evenly, in strata.
"""

from collections.abc import Sequence

import numpy as np

from slopewrap.reliability.methods.importance import to_unit_sum
from slopewrap.reliability.methods.mechanisms.sampler import FURTHEST, MOST_NUMBERS, BankSamples, Sampler
from slopewrap.reliability.methods.monte_carlo import independent

COUNT = 16_000
PLAIN = 0.12  # the share that is not stretched, which bounds every weight
NEAREST = -3.0  # where the stretch begins, in standard deviations
BEYOND = 2.5  # how far it goes past the design points


def stretched(samplers: Sequence[Sampler], threshold: float, repeats: int) -> BankSamples:
    """Draw samples that are stretched along every sampler's directions, with the first one's response."""
    first = samplers[0]
    if not first.bank.is_smooth:
        return first.draw(COUNT * repeats // 2, threshold)
    mixtures = [sampler.directions() for sampler in samplers]
    directions, shares = map(np.concatenate, zip(*mixtures, strict=True))
    shares = shares / shares.sum()
    far = float(np.clip(first.indices.min(), 1, FURTHEST)) + BEYOND
    count = max(min(COUNT * repeats, MOST_NUMBERS // directions.shape[1]), 1000)
    vectors = first.noise(count)
    stretched_count = round((1 - PLAIN) * count)
    random = first.random
    chosen = directions[random.choice(len(shares), stretched_count, p=shares)]
    along = (
        NEAREST
        + (far - NEAREST)
        * (random.permutation(stretched_count) + random.random_sample(stretched_count))
        / stretched_count
    )
    shifts = along - np.einsum("mn,mn->m", vectors[:stretched_count], chosen)
    vectors[:stretched_count] += shifts[:, None].astype(np.float32) * chosen
    weights = np.empty(count)
    for rows in np.array_split(np.arange(count), 1 + count // 500):
        places = (vectors[rows] @ directions.T).astype(float)
        is_in_stretch = (places >= NEAREST) & (places <= far)
        # The uniform density over the standard normal one.
        ratios = np.exp(places * places / 2) * is_in_stretch * np.sqrt(2 * np.pi) / (far - NEAREST)
        weights[rows] = 1 / (PLAIN + (1 - PLAIN) * ratios @ shares)
    weights = to_unit_sum(weights / count, np.ones(count, dtype=bool))
    return BankSamples(independent(first.evaluate(vectors), weights), vectors)
