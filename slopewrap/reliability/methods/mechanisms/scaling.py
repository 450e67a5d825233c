"""Correct a bank's samples by a few solves of the target model.

FS is in proportion to the strength. So a solved sample, with its strength scaled, is a sample of any other FS
with the same mechanism. Each solve stands for a line of such samples: the bank's whole distribution of FS,
times that solve's ratio of the true FS to the bank's. Pf is the mean over the lines, as in line sampling.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from slopewrap.reliability.likeness import separation
from slopewrap.reliability.samples import WeightedSamples

_STEP = 0.5  # in the log odds of the cumulative probability, between the samples of a line
_DEPTH = 12  # in the same, from the threshold down to the lowest sample


def bulk_start(parent: WeightedSamples, threshold: float) -> float:
    """The cumulative probability beyond which samples are ordinary, and need solves of their own."""
    pf = np.clip(parent.weights @ (parent.response < threshold), 1e-300, 0.99)
    return float(special.expit(max(special.logit(pf) + 3.5, -2.0)))


def _most_alike(slides: np.ndarray, of_lines: np.ndarray, line: int) -> np.ndarray:
    """For each of the bank's slides, the line whose sliding mass stands for it: this one, unless it is of
    another mode. The modes' shares change along a line, so its own mass would not do for all of it."""
    gaps = separation(slides, of_lines)
    return np.where((gaps[:, line] < 1) | (gaps.min(axis=1) >= 1), line, gaps.argmin(axis=1))


def scaled_samples(
    pool: WeightedSamples, priced: np.ndarray, solved: np.ndarray, near: int, split: float, threshold: float
) -> WeightedSamples:
    """`priced` and `solved` are the bank's and the target's outcomes of the same vectors.

    The first `near` of them are near failure, and serve up to the cumulative probability `split`.
    """
    order = np.argsort(pool.response, kind="stable")
    values = pool.response[order]
    total = np.append(0, np.cumsum(pool.weights[order]))
    odds = special.logit(np.clip(total, 1e-300, 1 - 1e-9))
    ratios = np.maximum(solved["response"], 1e-6) / priced["response"]
    parts = []
    lowest = max(odds[1], min(odds[np.searchsorted(values, threshold / np.median(ratios))], 0) - _DEPTH)
    for line, (outcome, ratio) in enumerate(zip(solved, ratios, strict=True)):
        is_near = line < near
        count = near if is_near else len(solved) - near
        ends = (0, split) if is_near else (split, total[-1])
        marks = np.arange(lowest + (0.618 * line % 1) * _STEP, min(odds[-1], 9), _STEP)
        cuts = total[np.append(np.searchsorted(odds, marks), np.searchsorted(values, threshold / ratio))]
        edges = np.unique(np.clip([*ends, *cuts], *ends))
        middles = np.searchsorted(total, (edges[1:] + edges[:-1]) / 2).clip(1, len(values)) - 1
        rows = np.repeat(outcome, len(middles))
        if is_near:
            rows = solved[_most_alike(pool.outcomes[order[middles]], priced[:near], line)]
        rows["response"] = rows["fs"] = ratio * values[middles]
        rows["solver_fs"] = np.nan
        is_alike = (rows["response"] < threshold) == (outcome["response"] < threshold)
        weights = np.diff(edges) / count
        analysed = np.zeros(len(rows), dtype=bool)
        if not is_alike.any():  # the solved sample is beyond its own part of the line
            rows = np.append(rows, outcome)
            weights = np.append(weights, 0)
            is_alike = np.append(is_alike, True)
            analysed = np.append(analysed, False)
        own = np.where(is_alike, np.abs(rows["response"] - outcome["response"]), np.inf).argmin()
        rows[own] = outcome
        analysed[own] = True
        parts.append((rows, weights, analysed, np.full(len(rows), line)))
    outcomes, weights, analysed, lines = map(np.concatenate, zip(*parts, strict=True))
    zeros = np.zeros(len(priced), dtype=int)
    parent = replace(
        pool,
        outcomes=np.append(pool.outcomes, priced),
        weights=np.append(pool.weights, zeros),
        subsets=np.append(pool.subsets, zeros),
        families=np.append(pool.families, zeros),
        analysed=np.zeros(len(order) + len(priced), dtype=bool),
    )
    picks = len(order) + lines
    subsets = (lines < near).astype(int)
    return WeightedSamples(
        outcomes, weights, subsets, lines, len(solved), (), parent, picks, analysed=analysed
    )
