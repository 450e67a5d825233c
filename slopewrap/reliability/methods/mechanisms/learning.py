"""Fill a bank with the mechanisms that matter.

It starts with those of the search for modes. Each round solves ground near failure, and gives some of its
solves to rivals.
"""

import math

import numpy as np

from slopewrap.reliability.methods.mechanisms.sampler import Sampler, picks_near
from slopewrap.reliability.samples import steepness

ROUND = 18  # solves in a round
RIVALS = 6  # solves of each round that look for other modes
FEWEST_ROUNDS = 3
SETTLED = 0.04  # learning stops once new mechanisms would change ln Pf by less than this
_POOL = 1200
_ALIKE = 0.85
_WIDENING = 2.0


def learn(sampler: Sampler, threshold: float, most: int) -> float:
    """Solve up to `most` samples in rounds, and add their mechanisms to the sampler's bank.

    Return the standard deviation of the bank's errors in ln Pf in the last round, before it learnt from
    that.
    """
    bank = sampler.bank
    scatter = math.inf
    tried: set[int] = set()
    if not bank.solves:
        bank.learn(sampler.noise(6), threshold)
    solves = min(bank.solves, most // 3)
    fewest_rounds = 1 if bank.shared.all() else FEWEST_ROUNDS  # the search has all the modes of even soils
    for round_number in range(1, 1 + math.ceil((most - solves) / ROUND)):
        if not len(bank.sources):
            break
        sampler.aim(threshold)
        samples, vectors = sampler.draw(_POOL, threshold)
        count = min(ROUND, most - solves)
        rivals = _rivals(sampler, tried, round_number)[: count * RIVALS // ROUND]
        near = vectors[picks_near(samples, threshold, count - len(rivals), sampler.random)]
        chosen = np.vstack([near, rivals])
        predicted = bank.predict_fs(chosen)[0]
        solved = np.maximum(bank.learn(chosen, threshold)["response"], 1e-6)
        solves += count
        misses = np.log(solved / predicted) * steepness(samples.response, samples.weights, threshold)
        near_misses = misses[: len(near)]
        known_misses = near_misses[~np.isnan(near_misses)]
        if len(known_misses) >= 6:
            scatter = float(np.std(known_misses))
        is_surprised = np.any((misses < -0.5) & (solved < 1.1 * threshold) & (predicted > threshold))
        if round_number >= fewest_rounds and not is_surprised and np.mean(np.abs(near_misses)) < SETTLED:
            break
    return scatter


def _rivals(sampler: Sampler, tried: set[int], round_number: int) -> np.ndarray:
    """Ground for the modes that are not the likeliest so far.

    Some is the design point of a row that is unlike every likelier one, where a solve improves that row. The
    rest is rough ground that is strong where the known modes are, so that something else must fail.
    """
    bank = sampler.bank
    vectors = _WIDENING * sampler.noise(RIVALS)
    if not bank.is_smooth:
        return vectors
    rows = np.unique(bank.sources)
    rows = rows[np.argsort(sampler.indices[rows], kind="stable")][:400]
    likeness = bank.likeness(rows)
    leaders: list[int] = []
    for k in range(len(rows)):
        if np.all(likeness[k, leaders] < _ALIKE):
            leaders.append(k)
    rows = rows[leaders]
    rows = rows[sampler.indices[rows] < max(sampler.indices[rows[0]], 0) * 1.5 + 1.5]
    fewest_rough = 3 if round_number < 3 else 1
    untried = [row for row in rows if row not in tried][: RIVALS - fewest_rough]
    tried.update(untried)
    vectors[: len(untried)] = sampler.points[untried] + 0.25 * vectors[: len(untried)]
    for k, vector in enumerate(vectors[len(untried) :]):
        for point in sampler.points[rows[: 1 + 2 * k + round_number // 3]]:
            if size := np.linalg.norm(point):
                vector -= point / size * max(vector @ point / size + 2, 0)
    return vectors
