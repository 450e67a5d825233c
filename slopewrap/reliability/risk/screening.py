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
    """Pick up to `most` samples with an FS below `limit`, and `checks` spot checks above it.

    If more than `most` are below it, neighbours in FS are grouped. One of each group is drawn by weight,
    and carries the weight of the group, as in response conditioning (Au 2007).
    """
    response = samples.outcomes["response"]
    weights = samples.weights
    order = np.argsort(response, kind="stable")
    below, above = np.split(order, [np.count_nonzero(response < limit)])
    group_numbers = np.arange(len(below))
    if len(below) > most:
        towards_limit = np.maximum(response[below] - 1, 0) / max(limit - 1, 1e-9)
        sizes = weights[below] / THINNING**towards_limit
        slots = (np.cumsum(sizes) - sizes / 2) * most // sizes.sum()
        group_numbers = np.unique(slots, return_inverse=True)[1]
    random = np.random.RandomState(seed % 2**32)
    groups = np.full(len(response), -1)
    groups[below] = group_numbers
    totals = np.bincount(group_numbers, weights[below])
    group_members = np.split(below, np.flatnonzero(np.diff(group_numbers)) + 1)
    rows = [
        random.choice(members, p=weights[members] / total)
        for members, total in zip(group_members, totals, strict=False)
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
    estimate = pooled_loss(runs, screening.limit, np.append(values, 0.0)[groups])
    weights = merge(runs).weights
    pair_weights = np.bincount(groups[kept], weights[kept]) ** 2 - np.bincount(
        groups[kept], weights[kept] ** 2
    )
    group_variances = np.diff(np.asarray(values[: len(pair_weights)], dtype=float)) ** 2 / 2
    picking_variance = max(group_variances @ (pair_weights[1:] + pair_weights[:-1]) / 2, 0.0)
    return estimate._replace(variance=estimate.variance + picking_variance)
