"""ARFEM's target stage, with bins that are narrow where the outcome is in doubt or the risk is large.

A pilot shows how the two models differ. Its samples stand for themselves alone. The rest are cut into bins,
and one is drawn from each with a probability in proportion to its weight. Whatever the pilot showed, the
estimate is then unbiased. More runs only split bins further, and each earlier pick stays the pick of its
part.
"""

import heapq
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from slopewrap.reliability.methods.conditioning import Selection, bin_numbers, condition
from slopewrap.reliability.samples import Evaluate, WeightedSamples

PILOT = 10
CAUTION = 1.25  # on the scatter that so small a pilot shows
RISK = 1 / 3  # the weight of risk's variance beside Pf's
VOLUME_ERROR = 0.3  # the c.o.v. that is assumed of a failure's volume, given the preliminary model's


def adaptive(
    evaluate: Evaluate,
    parent: WeightedSamples,
    vectors: np.ndarray,
    runs: int,
    threshold: float,
    random: np.random.RandomState,
) -> WeightedSamples:
    """Analyse about `runs` of the parent's samples with the target model, each for one bin.

    The estimator is that of `conditioning.condition`. Only the bins and the way of drawing from them
    differ.
    """
    order = np.lexsort((parent.families, parent.response, -parent.subsets))  # the least safe first
    # In any bin, the sample whose clock rings first is a draw in proportion to weight.
    clocks = random.standard_exponential(len(order)) / parent.weights
    pilot_bins = _pilot(parent, vectors, order)
    pilot_rows = [members[0] for members in pilot_bins]
    pilot_outcomes = evaluate(vectors[pilot_rows])
    probability = _failure_probability(
        parent.response[pilot_rows], pilot_outcomes["response"], parent.response, threshold
    )
    unpicked = order[~np.isin(order, np.concatenate(pilot_bins))]
    other_bins = _Bins(parent, probability).cut(unpicked, runs - len(pilot_bins))
    groups = pilot_bins + sorted(other_bins, key=lambda members: members[0])
    picks = np.array([members[clocks[members].argmin()] for members in groups])
    selection = Selection(parent, bin_numbers(groups), picks, vectors[picks[len(pilot_bins) :]])
    samples = condition(lambda others: np.concatenate([pilot_outcomes, evaluate(others)]), selection)
    return replace(samples, adaptive=True)


def _pilot(parent: WeightedSamples, vectors: np.ndarray, order: np.ndarray) -> list[np.ndarray]:
    """Return the pilot's bins, evenly spread in log probability. Each is one sample and its copies."""
    cumulative = np.cumsum(parent.weights[order])
    groups = {}
    probabilities = np.geomspace(cumulative[min(5, len(cumulative) // 4)], 0.7, PILOT)
    for sample in order[np.searchsorted(cumulative, probabilities)]:
        alike = np.flatnonzero(
            (parent.response == parent.response[sample]) & (parent.subsets == parent.subsets[sample])
        )
        copies = alike[np.all(vectors[alike] == vectors[sample], axis=1)]
        groups[copies[0]] = copies
    return list(groups.values())


def _failure_probability(x: np.ndarray, y: np.ndarray, parent_fs: np.ndarray, threshold: float) -> np.ndarray:
    """Return the probability that the target fails in each of the parent's samples.

    It comes from the prediction interval of a straight line through the pilot's FS by the preliminary
    model, x, and by the target, y. Errors in FS are mostly in proportion to it, so the line is in
    logarithms.
    """
    x = x[np.isfinite(y)]
    y = y[np.isfinite(y)]
    if len(x) < 4 or not np.ptp(x) or not np.ptp(y):
        return np.full(len(parent_fs), 0.5)
    if min(parent_fs.min(), y.min(), threshold) > 0:
        x = np.log(x)
        y = np.log(y)
        parent_fs = np.log(parent_fs)
        threshold = np.log(threshold)
    slope, intercept = np.polyfit(x, y, 1)
    squares = np.sum((x - x.mean()) ** 2)
    variance = np.sum((y - intercept - slope * x) ** 2) / (len(x) - 2) + 1e-4 * np.var(y)
    spread = np.sqrt(variance * (1 + 1 / len(x) + (parent_fs - x.mean()) ** 2 / squares))
    return special.ndtr((threshold - intercept - slope * parent_fs) / (CAUTION * spread))


class _Cut(NamedTuple):
    """The best way to cut a bin in two. Cuts sort with the most useful first."""

    variance_change: float
    first_member: int  # breaks ties
    place: int  # 0 if the bin cannot be cut
    members: np.ndarray


class _Bins:
    """Cuts samples into bins, at the places where the variance of one draw from each bin falls most."""

    def __init__(self, parent: WeightedSamples, probability: np.ndarray) -> None:
        self._parent = parent
        failing_weights = parent.weights * np.maximum(probability, 1e-30)
        volume = np.nan_to_num(parent.outcomes["sliding_volume"])
        risk = failing_weights @ volume
        volume = (
            volume * failing_weights.sum() / risk if risk > 0 else np.ones_like(volume)
        )  # over its mean in failures
        mean_square = 1 - RISK + RISK * volume**2 * (1 + VOLUME_ERROR**2)
        self._terms = np.array(
            [parent.weights, failing_weights * mean_square, failing_weights, failing_weights * volume]
        )

    def cut(self, members: np.ndarray, count: int) -> list[np.ndarray]:
        """Return up to `count` bins of rows. No bin spans two subsets."""
        subsets = np.split(members, np.flatnonzero(np.diff(self._parent.subsets[members])) + 1)
        queue = sorted(self._best_cut(subset) for subset in subsets if len(subset))
        while queue and len(queue) < count and queue[0].place:
            best = heapq.heappop(queue)
            for part in np.split(best.members, [best.place]):
                heapq.heappush(queue, self._best_cut(part))
        return [cut.members for cut in queue]

    def _best_cut(self, members: np.ndarray) -> _Cut:
        parent = self._parent
        terms = self._terms[:, members]
        differ = (np.diff(parent.response[members]) != 0) | (np.diff(parent.families[members]) != 0)
        if not differ.any():
            return _Cut(np.inf, members[0], 0, members)
        before = self._variance(np.cumsum(terms, axis=1))
        after = self._variance(np.cumsum(terms[:, ::-1], axis=1))
        change = np.where(differ, before[:-1] + after[-2::-1] - before[-1], np.inf)
        return _Cut(change.min(), members[0], int(change.argmin()) + 1, members)

    @staticmethod
    def _variance(sums: np.ndarray) -> np.ndarray:
        weight, square, pf, risk = sums
        return weight * square - (1 - RISK) * pf**2 - RISK * risk**2
