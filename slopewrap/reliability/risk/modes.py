"""Failure modes, and bounds on the system that they make (Li et al. 2022, Section 5.4)."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from slopewrap.reliability.risk.results import Mode
from slopewrap.reliability.risk.statistics import Merged, merge
from slopewrap.reliability.risk.uncertainty import pooled_loss
from slopewrap.reliability.samples import WeightedSamples

MOST_MODES = 6
FEWEST = 2  # samples in a mode
# Two modes differ in a quantity by at least this share of the mean of another.
_APART = {
    "sliding_depth": (0.25, "sliding_depth"),
    "sliding_x": (0.25, "sliding_width"),
    "sliding_z": (1.0, "sliding_length"),
}


def find_modes(samples: Merged, threshold: float) -> np.ndarray:
    """Each sample's mode, from 0 for the likeliest, or -1 where it holds or has no sliding mass.

    Groups are cut in two by depth or by place, where that parts them most, while the halves differ enough.
    """
    outcomes = samples.outcomes
    weights = samples.weights
    failed = np.flatnonzero(
        (outcomes["response"] < threshold) & np.isfinite(outcomes["sliding_x"]) & (weights > 0)
    )
    labels = np.full(len(weights), -1)
    groups = [failed] if len(failed) else []
    features = [
        outcomes[key] / (share * np.average(outcomes[size][failed], weights=weights[failed]) + 1e-9)
        for key, (share, size) in _APART.items()
        if groups and np.isfinite(outcomes[key][failed]).all()
    ]
    while groups and len(groups) < MOST_MODES:
        cuts = [
            (*_best_cut(rows, values, weights), i) for i, rows in enumerate(groups) for values in features
        ]
        gain, halves, number = max(cuts, key=lambda cut: cut[0])
        if not gain:
            break
        groups[number : number + 1] = halves
    for label, rows in enumerate(sorted(groups, key=lambda rows: -weights[rows].sum())):
        labels[rows] = label
    return labels


def _best_cut(rows: np.ndarray, values: np.ndarray, weights: np.ndarray) -> tuple[float, list[np.ndarray]]:
    if len(rows) < 2 * FEWEST:
        return 0.0, []
    rows = rows[np.argsort(values[rows], kind="stable")]
    terms = np.array([weights[rows], weights[rows] * (values[rows] - values[rows[0]])])
    before = np.cumsum(terms, axis=1)[:, :-1]
    after = np.cumsum(terms[:, ::-1], axis=1)[:, -2::-1]
    apart = after[1] / after[0] - before[1] / before[0]
    gains = before[0] * after[0] / (before[0] + after[0]) * apart**2 * (np.diff(values[rows]) > 0)
    best = int(np.argmax(gains[FEWEST - 1 : len(rows) - FEWEST])) + FEWEST - 1
    return gains[best] * (apart[best] >= 1), np.split(rows, [best + 1])


def mode_table(runs: Sequence[WeightedSamples], threshold: float) -> tuple[list[Mode], float]:
    """Eqs. 15 to 17. The last is the c.o.v. of risk, where each failure has the mean volume of its mode."""
    samples = merge(runs)
    labels = find_modes(samples, threshold)
    rows = []
    typical = np.zeros(len(samples.weights))

    for label in range(labels.max() + 1):
        own = samples.where(labels == label)
        pf = pooled_loss(runs, threshold, 1.0 * (labels == label))
        keys = [f"sliding_{key}" for key in ("volume", "depth", "x", "z")]
        means = {key: np.average(own.outcomes[key], weights=own.weights) for key in keys}
        typical[labels == label] = means["sliding_volume"]
        row: dict[str, Any] = {
            "mode": label + 1,
            "failures": own.analysed.sum(),
            "pf": pf.value,
            "pf_cov": pf.cov,
        }
        rows.append(row | means | {"risk": pf.value * means["sliding_volume"]})
    total = math.fsum(row["risk"] for row in rows)
    modes = [Mode(**row, risk_share=row["risk"] / total if total else None, is_hidden=False) for row in rows]
    return modes, pooled_loss(runs, threshold, typical).cov if rows else math.nan


def ditlevsen(joint: np.ndarray, consequences: np.ndarray) -> tuple[float, float]:
    """Bounds on the risk, or on Pf (Eq. 18) with consequences of 1. `joint` has each mode's own probability
    on its diagonal.

    Where several modes fail, the least of their consequences gives one bound and the greatest the other.
    Eq. 19 takes their mean, and its bounds can cross.
    """
    rising = np.argsort(consequences, kind="stable")
    falling = np.argsort(-consequences, kind="stable")
    # Each bounds the probability that a mode fails, and that none before it in the order does.
    least = np.diag(joint)[rising] - np.tril(joint[np.ix_(rising, rising)], -1).sum(axis=1)
    most = np.diag(joint)[falling] - np.tril(joint[np.ix_(falling, falling)], -1).max(axis=1)
    return float(np.maximum(least, 0) @ consequences[rising]), float(most @ consequences[falling])
