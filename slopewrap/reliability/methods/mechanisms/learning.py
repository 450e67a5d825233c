"""Fill a bank with the mechanisms that matter.

It starts with those of the search for modes. Each round solves ground near failure, and gives some of its
solves to rivals.
"""

import math

import numpy as np

from slopewrap.reliability.methods.mechanisms.sampler import Sampler, picks_near
from slopewrap.reliability.samples import steepness

ROUND, RIVALS = 18, 6  # solves in a round, and how many of them look for other modes
FEWEST_ROUNDS, SETTLED = 3, 0.04  # it stops once new mechanisms would change Pf by less than this
_POOL = 1200
_ALIKE = 0.85
_WIDENING = 2.0


def learn(sampler: Sampler, threshold: float, most: int) -> float:
    """Returns the scatter of ln Pf over the last round's solves, each as the bank had missed it."""
    bank = sampler.bank
    error = math.inf
    tried = set[int]()
    if not bank.solves:
        bank.learn(sampler.noise(6), threshold)
    solves = min(bank.solves, most // 3)
    fewest_rounds = 1 if bank.shared.all() else FEWEST_ROUNDS  # the search has all the modes of even soils
    for number in range(1, 1 + math.ceil((most - solves) / ROUND)):
        if not len(bank.sources):
            break
        sampler.aim(threshold)
        samples, vectors = sampler.draw(_POOL, threshold)
        count = min(ROUND, most - solves)
        rivals = _rivals(sampler, tried, number)[: count * RIVALS // ROUND]
        near = vectors[picks_near(samples, threshold, count - len(rivals), sampler.random)]
        expected = bank.predict_fs(chosen := np.vstack([near, rivals]))[0]
        found = np.maximum(bank.learn(chosen, threshold)["response"], 1e-6)
        misses = np.log(found / expected) * steepness(samples.response, samples.weights, threshold)
        solves += count
        close = misses[: len(near)][~np.isnan(misses[: len(near)])]
        if len(close) >= 6:
            error = float(np.std(close))
        is_surprised = np.any((misses < -0.5) & (found < 1.1 * threshold) & (expected > threshold))
        if number >= fewest_rounds and not is_surprised and np.mean(np.abs(misses[: len(near)])) < SETTLED:
            break
    return error


def _rivals(sampler: Sampler, tried: set[int], number: int) -> np.ndarray:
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
    leaders = list[int]()
    for k in range(len(rows)):
        if np.all(likeness[k, leaders] < _ALIKE):
            leaders.append(k)
    rows = rows[leaders]
    rows = rows[sampler.indices[rows] < max(sampler.indices[rows[0]], 0) * 1.5 + 1.5]
    fresh = [row for row in rows if row not in tried][: RIVALS - (3 if number < 3 else 1)]
    tried.update(fresh)
    vectors[: len(fresh)] = sampler.points[fresh] + 0.25 * vectors[: len(fresh)]
    for k, vector in enumerate(vectors[len(fresh) :]):
        for point in sampler.points[rows[: 1 + 2 * k + number // 3]]:
            if size := np.linalg.norm(point):
                vector -= point / size * max(vector @ point / size + 2, 0)
    return vectors
