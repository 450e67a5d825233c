"""Estimates with error bars, from a single run.

Samples that descend from different first draws are independent, or nearly so. So the variance of a weighted
sum follows from the scatter of the families' own sums (Chan and Lai 2013). That counts the correlation
within chains, between chains and between levels.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from slopewrap.reliability.samples import WeightedSamples

SCALING_ERROR = 0.03  # in Pf, from taking a solve's ratio to the bank as the same at a slightly other FS


class Estimate(NamedTuple):
    """An estimated mean, with the variance of its error."""

    value: float
    variance: float
    freedom: float  # the degrees of freedom of `variance`

    @property
    def cov(self) -> float:
        """The standard error over the value, or NaN unless the value is above 0."""
        return math.sqrt(self.variance) / self.value if self.value > 0 else math.nan


def expected_loss(
    samples: WeightedSamples, threshold: float, consequence: np.ndarray | None = None
) -> Estimate:
    """The mean of `consequence` where FS < `threshold`, and of zero elsewhere. With none, that is Pf."""
    failed = samples.response < threshold
    if consequence is None and failed.all():
        return Estimate(1.0, 0.0, 1.0)
    consequence = np.ones(len(failed)) if consequence is None else consequence
    loss = np.where(failed, consequence, 0.0)
    value = math.fsum(samples.weights * loss)
    if np.isnan(consequence).all():
        return Estimate(math.nan, math.nan, 1)
    if samples.is_scaled and failed.any():
        return Estimate(value, *_variance_of_lines(samples, threshold, loss))
    if samples.parent is None or not failed.any():
        return Estimate(value, *_scatter(_family_sums(samples, loss)))
    return Estimate(value, *_variance_of_bins(samples, samples.parent, threshold, loss))


def _family_sums(samples: WeightedSamples, values: np.ndarray) -> np.ndarray:
    return np.bincount(samples.families, samples.weights * values, samples.draws)


def _scatter(sums: np.ndarray) -> tuple[float, float]:
    """The variance of the total of independent sums, and its degrees of freedom (Satterthwaite)."""
    squares = (sums - sums.mean()) ** 2
    if not squares.any():
        return 0.0, 1.0
    variance = squares.sum() * len(sums) / max(len(sums) - 1, 1)
    freedom = 2 / np.sum((squares / squares.sum()) ** 2)
    return variance, freedom


def _variance_of_lines(samples: WeightedSamples, threshold: float, loss: np.ndarray) -> tuple[float, float]:
    """Return the variance of scaled samples, and its degrees of freedom (Satterthwaite).

    It is the sum of the scatter of the lines in each subset, the parent's sampling error and
    SCALING_ERROR.
    """
    assert samples.parent
    sums = _family_sums(samples, loss)
    value = samples.weights @ loss
    parts = []
    if value:
        for subset in np.unique(samples.subsets):
            lines = np.unique(samples.families[samples.subsets == subset])
            variance, freedom = _scatter(sums[lines])
            # Lines are skewed, so a run that misses the heavy ones understates their scatter too.
            inflation = 1 + min(variance * samples.draws / value**2, 2)
            parts.append((variance * inflation, freedom))
    predicted, solved = samples.pairs
    parent_limit = threshold * np.median(predicted["response"] / np.maximum(solved["response"], 1e-6))
    parent_pf = expected_loss(samples.parent, parent_limit)
    pf = min(samples.weights @ (samples.response < threshold), 1.0)
    parts += [
        (np.nan_to_num(parent_pf.cov * value, nan=value) ** 2, parent_pf.freedom),
        ((SCALING_ERROR * value * (1 - pf)) ** 2, 100),
    ]
    variances, freedoms = np.array(parts).T
    total = variances.sum()
    return total, 1 / np.sum((variances / total) ** 2 / freedoms) if total else 1.0


def _variance_of_bins(
    samples: WeightedSamples, parent: WeightedSamples, threshold: float, loss: np.ndarray
) -> tuple[float, float]:
    """The variance when one sample stands for each bin of the parent.

    One sample shows nothing of its bin's scatter, and a heavy bin that happened to hold would add nothing
    to a count of what was seen. So a regression on the parent's FS gives each sample a failure probability.
    """
    assert samples.picks is not None and samples.bins is not None
    failed = samples.response < threshold
    probability = failure_probability(samples, threshold)
    mean_loss = np.average(loss[failed], weights=samples.weights[failed])
    mean_square_loss = np.average(loss[failed] ** 2, weights=samples.weights[failed])
    in_bin = np.bincount(samples.bins, parent.weights * probability) / samples.weights
    picking = np.sum(samples.weights**2 * (in_bin * mean_square_loss - (in_bin * mean_loss) ** 2))
    expected = _family_sums(parent, probability * mean_loss)
    sampling, freedom = _scatter(expected)
    # Relatives share what the parent's model cannot see, so their surprises add up.
    surprise = loss - mean_loss * probability[samples.picks]
    seen = np.sum((samples.weights * surprise) ** 2)
    related = np.sum(_family_sums(samples, surprise) ** 2) - seen
    # The c.o.v. is that of the regression's own total, which is steadier than the estimate.
    value = samples.weights @ loss
    scale = (value / max(expected.sum(), value / 20, 1e-300)) ** 2
    sampling *= scale
    variance = sampling + max(picking * scale, seen) + max(related, 0.0)
    return variance, freedom * (variance / sampling) ** 2 if sampling > 1e-12 * variance else math.inf


def failure_probability(samples: WeightedSamples, threshold: float) -> np.ndarray:
    """For each of the parent's samples, the probability that the second model fails.

    A straight line is fitted, with most weight on the samples that are about as likely to fail as to hold.
    """
    assert samples.parent is not None and samples.picks is not None
    parent_fs = samples.parent.response
    y = samples.response
    if min(parent_fs.min(), y.min(), threshold) > 0:  # errors in FS are mostly in proportion to it
        parent_fs = np.log(parent_fs)
        y = np.log(y)
        threshold = math.log(threshold)
    x = parent_fs[samples.picks]
    rank = np.argsort(np.argsort(x, kind="stable"))
    weights = np.exp(-0.5 * ((rank - np.sum(y < threshold)) / max(len(x) / 3, 10)) ** 2)
    weights /= weights.sum()
    dx = x - weights @ x
    dy = y - weights @ y
    slope = weights @ (dx * dy) / max(weights @ dx**2, 1e-300)
    spread = math.sqrt(weights @ (dy - slope * dx) ** 2 / max(1 - 2 * weights @ weights, 0.1))
    margin = threshold - weights @ y - slope * (parent_fs - weights @ x)
    return special.ndtr(margin / max(spread, 1e-12))


def pooled(estimates: Sequence[Estimate]) -> Estimate:
    """The mean of independent runs. Its variance is the runs' own or their scatter, whichever is larger."""
    if len(estimates) == 1:
        return estimates[0]
    values, variances, freedoms = np.array(estimates).T
    mean_variance = variances.mean()
    scatter = values.var(ddof=1)
    return Estimate(
        math.fsum(values) / len(values), max(mean_variance, scatter) / len(values), freedoms.sum()
    )


def pooled_loss(
    runs: Sequence[WeightedSamples], threshold: float, consequence: np.ndarray | None = None
) -> Estimate:
    """Return the mean of `expected_loss` over independent runs.

    `consequence` has a value for each sample of each run, in order.
    """
    ends = np.cumsum([len(run.weights) for run in runs])[:-1]
    parts: Sequence[np.ndarray | None] = (
        [None] * len(runs) if consequence is None else np.split(consequence, ends)
    )
    return pooled([expected_loss(run, threshold, part) for run, part in zip(runs, parts, strict=True)])


def pf_interval(runs: Sequence[WeightedSamples], threshold: float, pf: Estimate) -> tuple[float, float]:
    """The 95% interval of `pf`, the pooled estimate of `runs`."""
    failures = sum(int(np.sum(run.response < threshold)) for run in runs)
    count = sum(len(run.response) for run in runs)
    if all(run.parent is None and not (run.bounds or np.ptp(run.weights)) for run in runs):
        return _binomial(failures, count)
    if failures == count:
        in_first_subset = sum(int(np.sum(run.subsets == 0)) for run in runs)
        return _binomial(in_first_subset, in_first_subset)[0], 1.0
    if failures == 0:
        return 0.0, min(_unseen_pf_bound(run, threshold) for run in runs)
    low, high = logistic_interval(pf)
    if all(run.adaptive for run in runs):  # after a poor pilot, a wide bin that happened to hold hides much
        fitted = np.mean(
            [run.parent.weights @ failure_probability(run, threshold) for run in runs if run.parent]
        )
        if fitted:
            by_regression = Estimate(fitted, (pf.cov * fitted) ** 2, pf.freedom)
            high = max(high, logistic_interval(by_regression)[1])
    if all(run.plateau is not None and run.bounds[run.plateau] >= threshold for run in runs):
        high = max(high, min(_unseen_pf_bound(run, threshold) for run in runs))
    return low, high


def _binomial(failures: int, count: int) -> tuple[float, float]:
    """Clopper and Pearson's interval."""
    low = special.betaincinv(failures, count - failures + 1, 0.025) if failures else 0.0
    high = special.betaincinv(failures + 1, count - failures, 0.975) if failures < count else 1.0
    return float(low), float(high)


def logistic_interval(p: Estimate) -> tuple[float, float]:
    """Return a probability's 95% interval, by Student's t in log odds.

    The errors of a product of levels multiply, and a probability stays below 1.
    """
    if p.value >= 1 - 1e-12:
        return p.value, 1.0
    width = special.stdtrit(p.freedom, 0.975) * math.sqrt(math.log1p((p.cov / (1 - p.value)) ** 2))
    low, high = special.expit(special.logit(p.value) + np.array([-width, width]))
    return float(low), float(high)


def _unseen_pf_bound(samples: WeightedSamples, threshold: float) -> float:
    """A bound on the probability of failures that a run did not meet.

    It is the upper end for the last subset's probability, times that for no failure among its families.
    """
    if samples.is_scaled:  # at least as unlikely as the lowest of them
        return min(4 * samples.weights[np.argsort(samples.response)[: samples.draws]].sum(), 1.0)
    source = samples.parent or samples
    # Once FS stops falling it leads the chains nowhere, and further levels show nothing.
    deepest = int(np.sum(np.array(source.bounds) > source.response.min()))
    deepest = deepest if source.plateau is None else source.plateau
    last = source.subsets >= deepest
    reach = Estimate(source.weights[last].sum(), *_scatter(_family_sums(source, last)))
    relatives = np.unique(samples.families[samples.subsets >= deepest])
    bound = logistic_interval(reach)[1] * _binomial(0, len(relatives))[1]
    if samples.parent:  # failures may hide in the other subsets, as far as the two models disagree
        bound += 3 * float(source.weights @ failure_probability(samples, threshold))
    return min(bound, 1.0)
