"""Write out the lines of `reliability/correction_lines.py` as weighted samples.

Each line holds the bank's whole distribution of FS, times one solve's ratio of the true FS to the bank's. As
samples, the lines give the risk and the moments too, and Pf at any other threshold.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from slopewrap.reliability.correction_lines import CorrectionLines, ResponseDistribution
from slopewrap.reliability.likeness import separation
from slopewrap.reliability.samples import WeightedSamples

_STEP = 0.5  # in the log odds of the cumulative probability, between the samples of a line
_DEPTH = 12  # in the log odds, from the threshold down to the lowest sample
_GOLDEN = 0.618  # staggers the lines' samples evenly


def bulk_start(parent: WeightedSamples, threshold: float) -> float:
    """Return the cumulative probability beyond which samples are ordinary, and need solves of their own."""
    pf = np.clip(parent.weights @ (parent.response < threshold), 1e-300, 0.99)
    return float(special.expit(max(special.logit(pf) + 3.5, -2.0)))


def bank_lines(predicted: np.ndarray, solved: np.ndarray) -> CorrectionLines:
    """Return the lines from the bank's and the target's outcomes of the same vectors."""
    return CorrectionLines(predicted["response"], np.maximum(solved["response"], 1e-6))


def scaled_samples(
    pool: WeightedSamples,
    predicted: np.ndarray,
    solved: np.ndarray,
    near: int,
    split: float,
    threshold: float,
) -> WeightedSamples:
    """Scale the bank's samples, `pool`, by each solve. Each line is one family.

    `predicted` and `solved` are the bank's and the target's outcomes of the same vectors. The first `near` of
    them are near failure, and serve up to the cumulative probability `split`. The others serve beyond it.
    """
    distribution = ResponseDistribution(pool.response, pool.weights)
    cumulative = distribution.cumulative
    log_odds = special.logit(np.clip(cumulative, 1e-300, 1 - 1e-9))
    lines = bank_lines(predicted, solved)
    ratios = lines.ratios
    line_pfs = distribution.probability_below(lines.limits(threshold))
    at_failure = log_odds[np.searchsorted(distribution.values, threshold / np.median(ratios))]
    lowest = max(log_odds[1], min(at_failure, 0) - _DEPTH)
    parts = []
    for line, outcome in enumerate(solved):
        is_near = line < near
        line_count = near if is_near else len(solved) - near
        ends = (0, split) if is_near else (split, cumulative[-1])
        marks = np.arange(lowest + (_GOLDEN * line % 1) * _STEP, min(log_odds[-1], 9), _STEP)
        cuts = cumulative[np.searchsorted(log_odds, marks)]
        # One edge is where the line fails, so its failing samples weigh exactly its Pf.
        edges = np.unique(np.clip([*ends, *cuts, line_pfs[line]], *ends))
        middles = distribution.place_of((edges[1:] + edges[:-1]) / 2)
        if is_near:
            slides = pool.outcomes[distribution.order[middles]]
            outcomes = solved[_most_alike(slides, predicted[:near], line)]
        else:
            outcomes = np.repeat(outcome, len(middles))
        outcomes["response"] = outcomes["fs"] = ratios[line] * distribution.values[middles]
        outcomes["solver_fs"] = np.nan
        outcomes, weights, analysed = _with_solve(outcomes, np.diff(edges) / line_count, outcome, threshold)
        parts.append((outcomes, weights, analysed, np.full(len(outcomes), line)))
    outcomes, weights, analysed, families = map(np.concatenate, zip(*parts, strict=True))
    return WeightedSamples(
        outcomes,
        weights,
        subsets=(families < near).astype(int),
        families=families,
        draws=len(solved),
        parent=_with_weightless(pool, predicted),
        picks=len(pool.weights) + families,
        analysed=analysed,
    )


def _most_alike(slides: np.ndarray, line_slides: np.ndarray, line: int) -> np.ndarray:
    """For each of the bank's slides, return the line whose sliding mass stands for it.

    That is `line`, unless the slide is of another line's mode. The modes' shares change along a line, so one
    mass would not do for all of it.
    """
    gaps = separation(slides, line_slides)
    keeps_line = (gaps[:, line] < 1) | (gaps.min(axis=1) >= 1)
    return np.where(keeps_line, line, gaps.argmin(axis=1))


def _with_solve(
    outcomes: np.ndarray, weights: np.ndarray, solve: np.void, threshold: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Put the solved sample in place of the nearest one of its line. Return also the mask of that row."""
    is_same_side = (outcomes["response"] < threshold) == (solve["response"] < threshold)
    if not is_same_side.any():  # the solved sample is beyond its own part of the line
        outcomes = np.append(outcomes, solve)
        weights = np.append(weights, 0)
        is_same_side = np.append(is_same_side, True)
    nearest = np.where(is_same_side, np.abs(outcomes["response"] - solve["response"]), np.inf).argmin()
    outcomes[nearest] = solve
    return outcomes, weights, np.arange(len(outcomes)) == nearest


def _with_weightless(pool: WeightedSamples, predicted: np.ndarray) -> WeightedSamples:
    """Append the bank's outcomes of the solved vectors, so that each line has a partner in its parent."""
    zeros = np.zeros(len(predicted), dtype=int)
    return replace(
        pool,
        outcomes=np.append(pool.outcomes, predicted),
        weights=np.append(pool.weights, zeros),
        subsets=np.append(pool.subsets, zeros),
        families=np.append(pool.families, zeros),
        analysed=np.zeros(len(pool.weights) + len(predicted), dtype=bool),
    )
