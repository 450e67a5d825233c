"""Choose the samples that a costly model analyses, and estimate from those alone."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from slopewrap.reliability.risk.statistics import Merged, merge
from slopewrap.reliability.risk.uncertainty import Estimate, pooled_loss
from slopewrap.reliability.samples import WeightedSamples

THINNING = 10  # at the limit, picks are so many times as far apart as below an FS of 1


class Screening(NamedTuple):
    """The picks, in order of FS. Spot checks come last, and have no weight."""

    rows: np.ndarray
    weights: np.ndarray
    groups: np.ndarray  # for every sample, the pick that stands for it, or -1
    limit: float


def screen(samples: Merged, limit: float, most: int, checks: int, seed: int) -> Screening:
    """Past `most` samples below `limit`, neighbours in FS are grouped, and one of each is drawn by weight."""
    response = samples.outcomes["response"]
    weights = samples.weights
    order = np.argsort(response, kind="stable")
    below, above = np.split(order, [np.count_nonzero(response < limit)])
    own = np.arange(len(below))
    if len(below) > most:
        sizes = weights[below] / THINNING ** (np.maximum(response[below] - 1, 0) / max(limit - 1, 1e-9))
        own = np.unique((np.cumsum(sizes) - sizes / 2) * most // sizes.sum(), return_inverse=True)[1]
    random = np.random.RandomState(seed % 2**32)
    groups = np.full(len(response), -1)
    groups[below], totals = own, np.bincount(own, weights[below])
    members = np.split(below, np.flatnonzero(np.diff(own)) + 1)
    rows = [
        random.choice(each, p=weights[each] / total) for each, total in zip(members, totals, strict=False)
    ]
    # The samples just above the limit are the likeliest to fail, so the checks thin out from there.
    above = above[np.isfinite(response[above])]
    above = above[np.unique(response[above], return_index=True)[1]]
    checks = min(checks, len(above))
    reach = min(1 + len(below), 1 + len(above) - checks)
    spots = above[np.arange(checks) + np.geomspace(1, reach, checks).astype(int) - 1]
    return Screening(np.append(rows, spots).astype(int), np.append(totals, np.zeros(checks)), groups, limit)


def expected(runs: Sequence[WeightedSamples], screening: Screening, values: np.ndarray) -> Estimate:
    """The mean of `values`, which has one for each pick, and of zero above the limit.

    The sampling's variance is that with each pick's value given to its whole group. The picking adds its
    own, with a group's scatter taken from the differences between neighbouring picks.
    """
    groups = screening.groups
    kept = screening.groups >= 0
    found = pooled_loss(runs, screening.limit, np.append(values, 0.0)[groups])
    weights = merge(runs).weights
    unseen = np.bincount(groups[kept], weights[kept]) ** 2 - np.bincount(groups[kept], weights[kept] ** 2)
    steps = np.diff(np.asarray(values[: len(unseen)], dtype=float)) ** 2 / 2
    return found._replace(variance=found.variance + max(steps @ (unseen[1:] + unseen[:-1]) / 2, 0.0))
