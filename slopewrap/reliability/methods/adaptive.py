"""ARFEM's target stage, with bins that are narrow where the outcome is in doubt or the risk is large.

A pilot shows how the two models differ. Its samples stand for themselves alone. The rest are cut into bins,
and one is drawn from each with a probability in proportion to its weight. Whatever the pilot showed, the
estimate is then unbiased. More runs only split bins further, and each earlier pick stays the pick of its
part.
"""

import heapq
from dataclasses import replace

import numpy as np
from scipy import special

from slopewrap.reliability.methods.conditioning import Selection, condition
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
    order = np.lexsort((parent.families, parent.response, -parent.subsets))  # the least safe first
    clocks = random.standard_exponential(len(order)) / parent.weights
    pilot = _pilot(parent, vectors, order)
    tried = [members[0] for members in pilot]
    found = evaluate(vectors[tried])
    probability = _probability(parent.response[tried], found["response"], parent.response, threshold)
    rest = order[~np.isin(order, np.concatenate(pilot))]
    groups = pilot + sorted(_Bins(parent, probability).cut(rest, runs - len(pilot)), key=lambda rows: rows[0])
    bins = np.empty(len(order), dtype=int)
    for number, members in enumerate(groups):
        bins[members] = number
    picks = np.array([members[clocks[members].argmin()] for members in groups])
    selection = Selection(parent, bins, picks, vectors[picks[len(pilot) :]])
    samples = condition(lambda others: np.concatenate([found, evaluate(others)]), selection)
    return replace(samples, adaptive=True)


def _pilot(parent: WeightedSamples, vectors: np.ndarray, order: np.ndarray) -> list[np.ndarray]:
    """Samples that are evenly spread in log probability, each with its copies in the chains."""
    total = np.cumsum(parent.weights[order])
    groups = {}
    for sample in order[np.searchsorted(total, np.geomspace(total[min(5, len(total) // 4)], 0.7, PILOT))]:
        alike = np.flatnonzero(
            (parent.response == parent.response[sample]) & (parent.subsets == parent.subsets[sample])
        )
        copies = alike[np.all(vectors[alike] == vectors[sample], axis=1)]
        groups[copies[0]] = copies
    return list(groups.values())


def _probability(x: np.ndarray, y: np.ndarray, everywhere: np.ndarray, threshold: float) -> np.ndarray:
    """That the target fails, from the pilot's straight line. Errors in FS are mostly in proportion to it."""
    x = x[np.isfinite(y)]
    y = y[np.isfinite(y)]
    if len(x) < 4 or not np.ptp(x) or not np.ptp(y):
        return np.full(len(everywhere), 0.5)
    if min(everywhere.min(), y.min(), threshold) > 0:
        x = np.log(x)
        y = np.log(y)
        everywhere = np.log(everywhere)
        threshold = np.log(threshold)
    slope, level = np.polyfit(x, y, 1)
    squares = np.sum((x - x.mean()) ** 2)
    variance = np.sum((y - level - slope * x) ** 2) / (len(x) - 2) + 1e-4 * np.var(y)
    spread = np.sqrt(variance * (1 + 1 / len(x) + (everywhere - x.mean()) ** 2 / squares))
    return special.ndtr((threshold - level - slope * everywhere) / (CAUTION * spread))


class _Bins:
    """Cut where the variance of one draw from each bin falls most."""

    def __init__(self, parent: WeightedSamples, probability: np.ndarray) -> None:
        self._parent = parent
        mass = parent.weights * np.maximum(probability, 1e-30)
        volume = np.nan_to_num(parent.outcomes["sliding_volume"])
        volume = volume * mass.sum() / (mass @ volume) if mass @ volume > 0 else 1 + 0 * volume
        square = 1 - RISK + RISK * volume**2 * (1 + VOLUME_ERROR**2)
        self._terms = np.array([parent.weights, mass * square, mass, mass * volume])

    def cut(self, members: np.ndarray, count: int) -> list[np.ndarray]:
        subsets = np.split(members, np.flatnonzero(np.diff(self._parent.subsets[members])) + 1)
        queue = sorted(self._entry(each) for each in subsets if len(each))
        while queue and len(queue) < count and queue[0][2]:
            _, _, place, members = heapq.heappop(queue)
            for part in np.split(members, [place]):
                heapq.heappush(queue, self._entry(part))
        return [entry[-1] for entry in queue]

    def _entry(self, members: np.ndarray) -> tuple[float, int, int, np.ndarray]:
        """What the best cut adds to the variance, a tie-breaker, the cut's place or 0, and the members."""
        parent = self._parent
        terms = self._terms[:, members]
        differ = (np.diff(parent.response[members]) != 0) | (np.diff(parent.families[members]) != 0)
        if not differ.any():
            return np.inf, members[0], 0, members
        before, after = (self._variance(np.cumsum(each, axis=1)) for each in (terms, terms[:, ::-1]))
        change = np.where(differ, before[:-1] + after[-2::-1] - before[-1], np.inf)
        return change.min(), members[0], int(change.argmin()) + 1, members

    @staticmethod
    def _variance(sums: np.ndarray) -> np.ndarray:
        weight, square, pf, risk = sums
        return weight * square - (1 - RISK) * pf**2 - RISK * risk**2
