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
        return Merged(*(array[chosen] for array in self))


def merge(runs: Sequence[WeightedSamples]) -> Merged:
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
    return Quantities(**{name: moments(samples, name) for name in Quantities.model_fields})


def moments(samples: Merged, quantity: str) -> Moments:
    """Over the samples that have the quantity."""
    samples = samples.where(~np.isnan(samples.outcomes[quantity]))
    values = samples.outcomes[quantity]
    if not len(values):
        return UNDEFINED
    mean = float(np.average(values, weights=samples.weights))
    deviation = math.sqrt(np.average((values - mean) ** 2, weights=samples.weights))
    return Moments(mean=mean, cov=deviation / abs(mean) if mean else None)


def regressed_moments(runs: Sequence[WeightedSamples], quantity: str) -> Moments:
    """Where few picks stand for the safe bulk, a straight line on the first model's values fills it in."""
    picked = merge(runs)
    parents = merge([run.parent for run in runs if run.parent])
    known = quantity if np.isfinite(parents.outcomes[quantity]).all() else "response"
    x = np.concatenate([run.parent.outcomes[known][run.picks] for run in runs if run.parent])
    y = picked.outcomes[quantity]
    weights = np.sqrt(picked.weights)
    x, y, weights = (each[np.isfinite(y)] for each in (x, y, weights / weights.sum()))
    if len(x) < 4 or not np.ptp(x):
        return moments(picked, quantity)
    slope, level = np.polyfit(x, y, 1, w=np.sqrt(weights))
    fitted = level + slope * parents.outcomes[known]
    mean = float(parents.weights @ fitted)
    variance = parents.weights @ (fitted - mean) ** 2 + np.average(
        (y - level - slope * x) ** 2, weights=weights
    )
    return Moments(mean=mean, cov=math.sqrt(variance) / abs(mean) if mean else None)


def curves(samples: Merged) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each distinct FS, with the probability and the risk of the samples at or below it."""
    samples = samples.where(~np.isnan(samples.outcomes["response"]))
    fs, place = np.unique(samples.outcomes["response"], return_inverse=True)
    probability = np.cumsum(np.bincount(place, samples.weights))
    risk = np.cumsum(np.bincount(place, samples.weights * samples.outcomes["sliding_volume"]))
    return fs, np.minimum(probability, 1.0), risk


def by_subset(samples: Merged, threshold: float, bounds: Sequence[float] | None) -> list[SubsetShare]:
    """`bounds` part the subsets, if they are the same for all the samples."""
    rows = []
    has_volume = not np.isnan(samples.outcomes["sliding_volume"]).all()
    ends = None if bounds is None else [None, *bounds, None]
    for number, subset in enumerate(np.unique(samples.subsets)):
        part = samples.where(samples.subsets == subset)
        failed = part.outcomes["response"] < threshold
        rows.append(
            SubsetShare(
                subset=subset,
                probability=math.fsum(part.weights),
                samples=np.sum(counted := part.analysed | ~samples.analysed.any()),
                failures=np.sum(failed & counted),
                pf=math.fsum(part.weights * failed),
                risk=math.fsum((part.weights * part.outcomes["sliding_volume"])[failed])
                if has_volume
                else None,
                **({"upper": ends[number], "lower": ends[number + 1]} if ends else {}),
            )
        )
    return rows


def correlations(runs: Sequence[WeightedSamples]) -> ModelCorrelation:
    first, second = map(np.concatenate, zip(*(run.pairs for run in runs), strict=True))
    first, second = (each[second["fault"] == 0] for each in (first, second))
    found = {name: _pearson(first[name], second[name]) for name in ("fs", "sliding_volume", "sliding_length")}
    return ModelCorrelation(**found, fs_rank=_pearson(_ranks(first["response"]), _ranks(second["response"])))


def _pearson(a: np.ndarray, b: np.ndarray) -> float:
    a, b = (each[~np.isnan(a + b)] for each in (a, b))
    return float(np.corrcoef(a, b)[0, 1]) if len(a) and np.ptp(a) > 0 and np.ptp(b) > 0 else math.nan


def _ranks(values: np.ndarray) -> np.ndarray:
    _, place, counts = np.unique(values, return_inverse=True, return_counts=True)
    return (np.cumsum(counts) - counts / 2)[place]


def thinned(rows: np.ndarray, weights: np.ndarray, most: int) -> tuple[np.ndarray, np.ndarray]:
    """At most `most` of the rows, picked evenly by weight, and the weights that they then carry."""
    if len(rows) <= most:
        return rows, weights[rows]
    total = np.cumsum(weights[rows])
    picked, counts = np.unique(
        np.searchsorted(total, (np.arange(most) + 0.5) / most * total[-1]), return_counts=True
    )
    return rows[picked], counts * total[-1] / most
