"""Moments, curves and tables, as weighted sums over the samples of one or more runs."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from slopewrap.reliability.risk.results import UNDEFINED, ModelCorrelation, Moments, Quantities, SubsetShare
from slopewrap.reliability.samples import WeightedSamples


class Merged(NamedTuple):
    """Independent runs as one set of samples whose weights sum to 1."""

    outcomes: np.ndarray
    weights: np.ndarray
    subsets: np.ndarray
    repeats: np.ndarray
    analysed: np.ndarray  # False for a sample whose outcome is inferred from others

    def where(self, chosen: np.ndarray) -> "Merged":
        """Return the chosen samples, with their weights unchanged."""
        return Merged(*(array[chosen] for array in self))


def merge(runs: Sequence[WeightedSamples]) -> Merged:
    """Join independent runs, each with an equal share of the weight."""
    return Merged(
        np.concatenate([run.outcomes for run in runs]),
        np.concatenate([run.weights for run in runs]) / len(runs),
        np.concatenate([run.subsets for run in runs]),
        np.repeat(np.arange(len(runs)), [len(run.response) for run in runs]),
        np.concatenate(
            [np.ones(len(r.weights), dtype=bool) if r.analysed is None else r.analysed for r in runs]
        ),
    )


def quantities(samples: Merged) -> Quantities:
    """Return the moments of every quantity that the results show."""
    return Quantities(**{name: moments(samples, name) for name in Quantities.model_fields})


def moments(samples: Merged, quantity: str) -> Moments:
    """Return the weighted mean and c.o.v. of a quantity, over the samples that have it."""
    samples = samples.where(~np.isnan(samples.outcomes[quantity]))
    values = samples.outcomes[quantity]
    if not len(values):
        return UNDEFINED
    mean = float(np.average(values, weights=samples.weights))
    deviation = math.sqrt(np.average((values - mean) ** 2, weights=samples.weights))
    return Moments(mean=mean, cov=deviation / abs(mean) if mean else None)


def regressed_moments(runs: Sequence[WeightedSamples], quantity: str) -> Moments:
    """Return the moments of a quantity from a straight line on the first model's values.

    Few picks stand for the safe bulk, so their own moments would be rough.
    """
    picked = merge(runs)
    parents = merge([run.parent for run in runs if run.parent])
    predictor = quantity if np.isfinite(parents.outcomes[quantity]).all() else "response"
    x = np.concatenate([run.parent.outcomes[predictor][run.picks] for run in runs if run.parent])
    y = picked.outcomes[quantity]
    weights = np.sqrt(picked.weights)
    has_value = np.isfinite(y)
    x = x[has_value]
    y = y[has_value]
    weights = (weights / weights.sum())[has_value]
    if len(x) < 4 or not np.ptp(x):
        return moments(picked, quantity)
    slope, intercept = np.polyfit(x, y, 1, w=np.sqrt(weights))
    fitted = intercept + slope * parents.outcomes[predictor]
    mean = float(parents.weights @ fitted)
    residual_variance = np.average((y - intercept - slope * x) ** 2, weights=weights)
    variance = parents.weights @ (fitted - mean) ** 2 + residual_variance
    return Moments(mean=mean, cov=math.sqrt(variance) / abs(mean) if mean else None)


def curves(samples: Merged) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each distinct FS, with the probability and the risk of the samples at or below it."""
    samples = samples.where(~np.isnan(samples.outcomes["response"]))
    fs, place = np.unique(samples.outcomes["response"], return_inverse=True)
    probability = np.cumsum(np.bincount(place, samples.weights))
    risk = np.cumsum(np.bincount(place, samples.weights * samples.outcomes["sliding_volume"]))
    return fs, np.minimum(probability, 1.0), risk


def by_subset(samples: Merged, threshold: float, bounds: Sequence[float] | None) -> list[SubsetShare]:
    """Return what each subset adds to Pf and to risk.

    `bounds` holds the FS that parts the subsets, if that is the same for all the samples.
    """
    rows = []
    has_volume = not np.isnan(samples.outcomes["sliding_volume"]).all()
    ends = None if bounds is None else [None, *bounds, None]
    for number, subset in enumerate(np.unique(samples.subsets)):
        part = samples.where(samples.subsets == subset)
        failed = part.outcomes["response"] < threshold
        is_counted = part.analysed | ~samples.analysed.any()
        risks = part.weights * part.outcomes["sliding_volume"]
        response_range = {"upper": ends[number], "lower": ends[number + 1]} if ends else {}
        rows.append(
            SubsetShare(
                subset=subset,
                probability=math.fsum(part.weights),
                samples=np.sum(is_counted),
                failures=np.sum(failed & is_counted),
                pf=math.fsum(part.weights * failed),
                risk=math.fsum(risks[failed]) if has_volume else None,
                **response_range,
            )
        )
    return rows


def correlations(runs: Sequence[WeightedSamples]) -> ModelCorrelation:
    """Return the correlations of the two models, over the samples that both have answered."""
    pairs = [run.pairs for run in runs]
    first, second = map(np.concatenate, zip(*pairs, strict=True))
    has_answer = second["fault"] == 0
    first = first[has_answer]
    second = second[has_answer]
    pearson = {
        name: _pearson(first[name], second[name]) for name in ("fs", "sliding_volume", "sliding_length")
    }
    return ModelCorrelation(
        **pearson, fs_rank=_pearson(_ranks(first["response"]), _ranks(second["response"]))
    )


def _pearson(a: np.ndarray, b: np.ndarray) -> float:
    has_both = ~np.isnan(a + b)
    a = a[has_both]
    b = b[has_both]
    if len(a) and np.ptp(a) > 0 and np.ptp(b) > 0:
        return float(np.corrcoef(a, b)[0, 1])
    return math.nan


def _ranks(values: np.ndarray) -> np.ndarray:
    _, place, counts = np.unique(values, return_inverse=True, return_counts=True)
    return (np.cumsum(counts) - counts / 2)[place]


def thinned(rows: np.ndarray, weights: np.ndarray, most: int) -> tuple[np.ndarray, np.ndarray]:
    """At most `most` of the rows, picked evenly by weight, and the weights that they then carry."""
    if len(rows) <= most:
        return rows, weights[rows]
    cumulative = np.cumsum(weights[rows])
    marks = (np.arange(most) + 0.5) / most * cumulative[-1]
    picked, counts = np.unique(np.searchsorted(cumulative, marks), return_counts=True)
    return rows[picked], counts * cumulative[-1] / most
