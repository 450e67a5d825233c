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
NEAREST, BEYOND = -3.0, 2.5  # where the stretch begins, and how far it goes past the design points


def stretched(samplers: Sequence[Sampler], threshold: float, repeats: int) -> BankSamples:
    """They have the first sampler's response."""
    first = samplers[0]
    if not first.bank.is_smooth:
        return first.draw(COUNT * repeats // 2, threshold)
    directions, shares = map(np.concatenate, zip(*(own.directions() for own in samplers), strict=True))
    shares = shares / shares.sum()
    far = float(np.clip(first.indices.min(), 1, FURTHEST)) + BEYOND
    count = max(min(COUNT * repeats, MOST_NUMBERS // directions.shape[1]), 1000)
    vectors = first.noise(count)
    moved = round((1 - PLAIN) * count)
    random = first.random
    chosen = directions[random.choice(len(shares), moved, p=shares)]
    along = NEAREST + (far - NEAREST) * (random.permutation(moved) + random.random_sample(moved)) / moved
    vectors[:moved] += (along - np.einsum("mn,mn->m", vectors[:moved], chosen))[:, None].astype("f") * chosen
    weights = np.empty(count)
    for rows in np.array_split(np.arange(count), 1 + count // 500):
        t = (vectors[rows] @ directions.T).astype(float)
        ratios = np.exp(t * t / 2) * ((t >= NEAREST) & (t <= far)) * np.sqrt(2 * np.pi) / (far - NEAREST)
        weights[rows] = 1 / (PLAIN + (1 - PLAIN) * ratios @ shares)
    weights = to_unit_sum(weights / count, np.ones(count, dtype=bool))
    return BankSamples(independent(first.evaluate(vectors), weights), vectors)
